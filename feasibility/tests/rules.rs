//! Each rule refutes what it should, and its near miss stays possible.

use std::collections::HashMap;

use espalier_feasibility::{
    Datalog, Dependency, Event, EventId, Facts, Kind, LocationId, Oracle, Rule, RuleSet, Ruling,
    ThreadId,
};
use espalier_memory_model::Model::{self, Armv8, Pso, Rmo, Sc, Tso};
use espalier_memory_model::{Access, Order, Pairs};

/// Builds facts from threads separated by `|`. In a thread:
///
/// - `Wx1` writes 1 to x, `Rx1` reads that store (`Rx0` the initial value, `Rx?` is left open), and
///   `Ux01` updates x from 0 to 1. `.acq`, `.rel` and `.sc` give an order;
/// - `.addr`, `.data` and `.ctrl` make an access depend on its thread's first one, and `.loose`
///   leaves it unsequenced with the one before;
/// - `LL`, `LS`, `SL`, `SS` and `F` are fences, `[` and `]` an atomic block;
/// - `+1` starts the second thread and `-1` joins it.
fn facts(model: Model, rules: RuleSet, program: &str) -> Facts {
    let mut facts = Facts::new(model, rules);
    let (mut stores, mut loads) = (HashMap::new(), Vec::new());
    for (index, name) in ['x', 'y', 'z'].into_iter().enumerate() {
        let initial = facts.add(Event::INITIAL);
        facts.at.push((initial, LocationId::new(index)));
        stores.insert((name, '0'), initial);
    }
    for (thread, text) in program.split('|').enumerate() {
        let (mut events, mut fences, mut atomic_block) = (Vec::new(), Pairs::NONE, None);
        for word in text.split_whitespace() {
            let letters: Vec<char> = word.chars().collect();
            let child = || ThreadId(letters[1].to_digit(10).unwrap());
            let kinds = match letters[0] {
                'R' | 'W' | 'U' => accesses(model, word),
                '+' => vec![Kind::Spawn(child())],
                '-' => vec![Kind::Join(child())],
                '[' | ']' => {
                    atomic_block = (word == "[").then_some(0);
                    continue;
                }
                _ => {
                    fences = fences.union(fence(word));
                    continue;
                }
            };
            let first = events.len();
            for kind in kinds {
                let sequence = events.len() as u32 - u32::from(word.contains(".loose"));
                let thread = Some(ThreadId::new(thread));
                let event = facts.add(Event { kind, thread, sequence, atomic_block });
                facts.steps.extend(events.last().map(|&last| (last, event, fences)));
                fences = Pairs::NONE;
                events.push(event);
            }
            let Some(location) = "xyz".find(letters[1]).map(LocationId::new) else { continue };
            facts.at.extend(events[first..].iter().map(|&event| (event, location)));
            let (load, store) = (events[first], events[events.len() - 1]);
            match letters[0] {
                'R' => loads.push((load, (letters[1], letters[2]), location)),
                'W' => drop(stores.insert((letters[1], letters[2]), store)),
                _ => {
                    loads.push((load, (letters[1], letters[2]), location));
                    stores.insert((letters[1], letters[3]), store);
                    facts.updates.push((load, store));
                }
            }
            let kinds = [
                (".addr", Dependency::Address),
                (".data", Dependency::Data),
                (".ctrl", Dependency::Control),
            ];
            let depends = kinds.into_iter().filter(|(suffix, _)| word.contains(suffix));
            facts.depends.extend(depends.map(|(_, how)| (events[0], store, how)));
        }
    }
    let chosen =
        loads.iter().filter_map(|(load, store, at)| Some((*load, *stores.get(store)?, *at)));
    facts.reads_from = chosen.collect();
    facts
}

fn accesses(model: Model, word: &str) -> Vec<Kind> {
    let orders = [(".acq", Order::Acquire), (".rel", Order::Release), (".sc", Order::SeqCst)];
    let order =
        orders.iter().find(|(suffix, _)| word.contains(suffix)).map_or(Order::Relaxed, |o| o.1);
    let parts = match &word[..1] {
        "R" => vec![Access::Load],
        "W" => vec![Access::Store],
        _ if model.splits(order) => vec![Access::UpdateLoad, Access::UpdateStore],
        _ => vec![Access::Update],
    };
    parts.into_iter().map(|part| Kind::Access(model.event(part, order))).collect()
}

fn fence(word: &str) -> Pairs {
    match word {
        "LL" => Pairs::LOAD_LOAD,
        "LS" => Pairs::LOAD_STORE,
        "SL" => Pairs::STORE_LOAD,
        "SS" => Pairs::STORE_STORE,
        "F" => Pairs::ALL,
        _ => panic!("no such fence: {word}"),
    }
}

/// The rules on the cycle that refutes `facts`; none if they are possible.
fn cycle(facts: &Facts) -> Vec<Rule> {
    match Datalog.rule_on(facts) {
        Ruling::Impossible(cycle) => {
            assert!(!cycle.is_empty());
            cycle.into_iter().map(|(_, rule)| rule).collect()
        }
        Ruling::Possible(_) => Vec::new(),
    }
}

/// Checks that exactly `models` refute `program`, and that the last of them uses `rule` for it.
#[track_caller]
fn refuted(program: &str, models: &[Model], rule: Rule) {
    let cycle = |model| cycle(&facts(model, RuleSet::Full, program));
    let refuting: Vec<Model> = Model::ALL.into_iter().filter(|&m| !cycle(m).is_empty()).collect();
    assert_eq!(refuting, models, "{program}");
    if let Some(&last) = models.last() {
        assert!(cycle(last).contains(&rule), "{program}: {:?}", cycle(last));
    }
}

#[track_caller]
fn possible(program: &str) {
    refuted(program, &[], Rule::Case);
}

#[test]
fn program_order() {
    refuted("Wx1 Ry0 | Wy1 Rx0", &[Sc], Rule::ProgramOrder);
    refuted("Wx1 Wy1 | Ry1 Rx0", &[Sc, Tso], Rule::ProgramOrder);
    refuted("Rx1 Wy1 | Ry1 Wx1", &[Sc, Tso, Pso], Rule::ProgramOrder);
}

#[test]
fn unsequenced_loads_run_in_either_order() {
    possible("Wx1 F Wy1 | Ry1 Rx0.loose");
    possible("Wx1 | Rx1 Rx0.loose");
    refuted("Wx1 F Wy1 | Ry1 Rx0.loose.addr", &[Sc, Tso, Pso, Armv8], Rule::Dependency);
}

#[test]
fn each_membar_orders_its_own_pair() {
    refuted("Wx1 SL Ry0 | Wy1 SL Rx0", &Model::ALL, Rule::Fence);
    refuted("Wx1 SL Ry0 | Wy1 LL LS SS Rx0", &[Sc], Rule::ProgramOrder);
    refuted("Wx1 SS Wy1 | Ry1 LL Rx0", &Model::ALL, Rule::Fence);
    refuted("Wx1 LL LS SL Wy1 | Ry1 LL Rx0", &[Sc, Tso], Rule::ProgramOrder);
    refuted("Wx1 SS Wy1 | Ry1 LS SL SS Rx0", &[Sc, Tso, Pso], Rule::Fence);
    refuted("Rx1 LS Wy1 | Ry1 LS Wx1", &Model::ALL, Rule::Fence);
    refuted("Rx1 LS Wy1 | Ry1 LL SL SS Wx1", &[Sc, Tso, Pso], Rule::ProgramOrder);
}

#[test]
fn memory_order() {
    refuted("Wx1 Wy1.rel | Ry1.acq Rx0", &Model::ALL, Rule::MemoryOrder);
    refuted("Wx1.rel Ry0.acq | Wy1.rel Rx0.acq", &[Sc], Rule::ProgramOrder);
    refuted("Wx1.rel Ry0.sc | Wy1.rel Rx0.sc", &[Sc, Armv8], Rule::MemoryOrder);
}

#[test]
fn create_and_join() {
    refuted("Wx1 +1 | Rx0", &Model::ALL, Rule::Create);
    possible("+1 Wx1 | Rx0");
    refuted("-1 Rx0 | Wx1", &Model::ALL, Rule::Join);
    possible("Rx0 -1 | Wx1");
}

#[test]
fn order_passes_through_any_number_of_threads() {
    refuted("Wx1 | Rx1 F Wy1 | Ry1 F Wz1 | Rz1 F Rx0", &Model::ALL, Rule::ReadsFrom);
    refuted("Wx1 | Wy1 | Rx1 F Ry0 | Ry1 F Rx0", &Model::ALL, Rule::Overwrite);
}

#[test]
fn a_thread_reads_its_own_store_early() {
    refuted("Wx1 Rx1 LL Ry0 | Wy1 F Rx0", &[Sc], Rule::ProgramOrder);
    // The paper's sixth rule would refute this under every model.
    refuted("Wx1 Rx1 F Wy1 | Ry1 F Wx2 F Rx1", &Model::ALL, Rule::OwnStore);
    refuted("Wx1 Rx1 LS Wy1 | Ry1 F Wx2 F Rx1", &[Sc, Tso], Rule::OwnStore);
}

#[test]
fn coherence_in_one_thread() {
    refuted("Wx1 Rx0", &Model::ALL, Rule::Initial);
    refuted("Wx1 Wx2 Rx1", &Model::ALL, Rule::OwnStore);
    refuted("Rx1 Wx1", &Model::ALL, Rule::OwnStore);
    possible("Rx0 Wx1 Rx1");
}

#[test]
fn coherence_is_inferred_from_what_loads_saw() {
    let program = "Wx1 | Wx2 | Rx1 Rx2 | Rx2 Rx1";
    refuted(program, &Model::ALL, Rule::Observed);
    assert_eq!(cycle(&facts(Sc, RuleSet::Paper, program)), []);
    possible("Wx1 | Wx2 | Rx1 Rx2 | Rx1 Rx2");
}

#[test]
fn a_case_orders_two_stores() {
    let mut facts = facts(Rmo, RuleSet::Full, "Wx1 F Wy1 | Wy2 F Wx2");
    let (x, y) = (LocationId(0), LocationId(1));
    facts.coherence.push((EventId(4), EventId(5), y));
    assert_eq!(cycle(&facts), []);
    facts.coherence.push((EventId(6), EventId(3), x));
    assert!(cycle(&facts).contains(&Rule::Case));
}

#[test]
fn atomicity() {
    refuted("Ux01 | Ux02", &Model::ALL, Rule::Atomicity);
    possible("Ux01 | Ux12");
    possible("Rx0 Wx1 | Rx0 Wx2");
}

#[test]
fn an_atomic_block_stands_together() {
    refuted("[ Wx1 F Wx2 F Wy1 ] | Rx1", &Model::ALL, Rule::AtomicBlock);
    possible("[ Wx1 F Wx2 ] | Rx2");
    possible("[ Wx1 ] Wx2 | Rx1");
}

#[test]
fn dependencies_on_armv8() {
    let kept = [Sc, Tso, Pso, Armv8];
    refuted("Wx1 F Wy1 | Ry1 Rx0.addr", &kept, Rule::Dependency);
    refuted("Wx1 F Wy1 | Ry1 Rx0.ctrl", &[Sc, Tso, Pso], Rule::Fence);
    refuted("Rx1 F Wy1 | Ry1 Wx1.ctrl", &kept, Rule::Dependency);
    refuted("Rx1 F Wy1 | Ry1 Wx1.data", &kept, Rule::Dependency);
    refuted("Rx1 F Wy1 | Ry1 Rz0.addr Wx1", &kept, Rule::Dependency);
    refuted("Wx1 F Wy1 | Ry1 Wz1.data Rz1.acq Rx0", &kept, Rule::Dependency);
    refuted("Wx1 F Wy1 | Ry1 Wz1.ctrl Rz1.acq Rx0", &[Sc, Tso, Pso], Rule::Fence);
    refuted("Wx1 F Wy1 | Uy12 Ry2.acq Rx0", &Model::ALL, Rule::Dependency);
    refuted("Wx1 F Wy1 | Uy12 Ry2 Rz0 Rx0", &[Sc, Tso, Pso], Rule::Fence);
}

#[test]
fn loads_of_one_address_on_armv8() {
    let mut facts = facts(Armv8, RuleSet::Full, "Rx? Rx0 | Wx1 F Wy1 | Ry1 F Wz1 | Rz1");
    assert_eq!(cycle(&facts), []);
    // Put the last load, in the first thread, before the two loads of x, and only the first after it.
    facts.events[9].thread = Some(ThreadId(0));
    facts.events[9].sequence = 9;
    facts.steps.push((EventId(9), EventId(3), Pairs::NONE));
    facts.depends.push((EventId(9), EventId(3), Dependency::Address));
    assert!(cycle(&facts).contains(&Rule::SameAddressLoads));
}

#[test]
fn no_value_justifies_itself() {
    let program = "Rx1 Wy1.data | Ry1 Wx1.ctrl";
    refuted(program, &Model::ALL, Rule::Dependency);
    assert!(cycle(&facts(Rmo, RuleSet::Full, program)).contains(&Rule::NoThinAir));
    refuted("Rx1 Wy1.data | Ry1 Wx1", &[Sc, Tso, Pso], Rule::ProgramOrder);
}

/// The rules that name a choice in advance must agree with those that refute it once it is made.
#[test]
fn what_must_not_be_read_closes_a_cycle() {
    let programs = [
        "Wx1 F Wy1 | Ry1 F Rx? Wx2",
        "Wx1 Wx2 Rx? Wy1.rel | Ry1.acq Wx3",
        "Wx1 Rx? LS Wy1 | Ry1 F Wx2 F Rx?",
        "Ux01 | Ux?2 | Rx1 Rx?",
    ];
    let mut named = 0;
    for (program, model) in programs.iter().flat_map(|p| Model::ALL.map(|model| (p, model))) {
        for rules in [RuleSet::Paper, RuleSet::Full] {
            let open = facts(model, rules, program);
            let Ruling::Possible(deductions) = Datalog.rule_on(&open) else { panic!("{program}") };
            let is_open = |load| open.reads_from.iter().all(|chosen| chosen.0 != load);
            for (load, store) in deductions.must_not_read_from.into_iter().filter(|p| is_open(p.0))
            {
                let mut chosen = open.clone();
                chosen.reads_from.push((load, store, LocationId(0)));
                assert_ne!(cycle(&chosen), [], "{program} under {model}: {load:?} {store:?}");
                named += 1;
            }
        }
    }
    assert!(named > 50, "{named}");
}
