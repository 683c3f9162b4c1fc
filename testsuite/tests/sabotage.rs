//! The harness bites: it catches a verifier in which one rule is broken on purpose.

use std::sync::Arc;

use espalier::Model;
use espalier::feasibility::{Datalog, Dependency, EventId, Facts, Oracle, Ruling};
use espalier_ir::{Fence, Instr, Order, Pairs};
use espalier_oracle::Family;
use espalier_scoring::cores;
use espalier_testsuite::{Campaign, Contender, Finding, Kind, Tally};

/// How many programs a broken rule may survive.
const PROGRAMS: u64 = 600;
const BATCH: u64 = 10;

/// For each of `broken`, a program that shows it to be `kind`, though the sound one is right there.
fn catch(family: Family, kind: Kind, sound: &str, broken: Vec<Contender>) -> Vec<Finding> {
    let mut campaign = Campaign { family, contenders: broken, sought: vec![kind] };
    let mut tally = Tally::default();
    for first in (0..PROGRAMS).step_by(BATCH as usize) {
        campaign.run(first..first + BATCH, cores(), &mut tally);
        campaign.contenders.retain(|contender| {
            let is_caught = tally.count(contender.name, kind) > 0;
            if is_caught {
                println!("caught within {} programs: {}", first + BATCH, contender.name);
            }
            !is_caught
        });
        if campaign.contenders.is_empty() {
            break;
        }
    }
    let uncaught: Vec<&str> = campaign.contenders.iter().map(|contender| contender.name).collect();
    assert_eq!(uncaught, [""; 0]);

    campaign.contenders = vec![Contender::named(sound).unwrap()];
    let mut control = Tally::default();
    tally
        .findings
        .iter()
        .for_each(|found| campaign.run(found.seed..found.seed + 1, 1, &mut control));
    assert!(!control.has_defects(), "{control}");
    tally.findings
}

/// The built-in rules, run on facts that claim too much.
struct Misinformed(fn(&mut Facts));

impl Oracle for Misinformed {
    fn rule_on(&self, facts: &Facts) -> Ruling {
        let mut facts = facts.clone();
        self.0(&mut facts);
        Datalog.rule_on(&facts)
    }
}

fn misinformed(name: &'static str, lie: fn(&mut Facts)) -> Contender {
    let mut contender = Contender { name, ..Contender::named("full").unwrap() };
    contender.settings.oracle = Arc::new(Misinformed(lie));
    contender
}

fn mistake(facts: &mut Facts, model: Model, other: Model) {
    if facts.model == model {
        facts.model = other;
    }
}

#[test]
fn broken_rules_of_feasibility_are_caught() {
    let broken = vec![
        misinformed("tso keeps a store before a load", |f| mistake(f, Model::Tso, Model::Sc)),
        misinformed("pso keeps two stores in order", |f| mistake(f, Model::Pso, Model::Tso)),
        misinformed("rmo keeps a load before all", |f| mistake(f, Model::Rmo, Model::Pso)),
        misinformed("every fence is a full one", |facts| {
            facts.steps.iter_mut().filter(|s| s.2 != Pairs::NONE).for_each(|s| s.2 = Pairs::ALL);
        }),
        misinformed("a branch orders later loads", |facts| {
            let of_branches = facts.depends.iter_mut().filter(|d| d.2 == Dependency::Control);
            of_branches.for_each(|dependency| dependency.2 = Dependency::Address);
        }),
        misinformed("a store is before its own thread's load of it", |facts| {
            let thread = |id: EventId| facts.events[id.index()].thread;
            let own = facts.reads_from.iter().filter(|read| thread(read.0) == thread(read.1));
            let fences: Vec<_> = own.map(|&(load, store, _)| (store, load, Pairs::ALL)).collect();
            facts.steps.extend(fences);
        }),
    ];
    catch(Family::Cycles, Kind::WrongProof, "full", broken);
}

fn tampered(base: &str, name: &'static str, sabotage: fn(&mut Instr)) -> Contender {
    Contender { name, sabotage: Some(sabotage), ..Contender::named(base).unwrap() }
}

#[test]
fn a_lowering_that_loses_executions_is_caught() {
    let tampered = |name, sabotage| tampered("search", name, sabotage);
    let broken = vec![
        tampered("a relaxed load acquires", |instr| {
            if let Instr::Load { order: order @ Order::Relaxed, .. } = instr {
                *order = Order::Acquire;
            }
        }),
        tampered("a release store is sequentially consistent", |instr| {
            if let Instr::Store { order: order @ Order::Release, .. } = instr {
                *order = Order::SeqCst;
            }
        }),
        tampered("a relaxed read-modify-write releases", |instr| {
            if let Instr::Update { order: order @ Order::Relaxed, .. } = instr {
                *order = Order::Release;
            }
        }),
        tampered("a weak compare-and-swap never fails by itself", |instr| {
            if let Instr::CompareSwap { weak, .. } = instr {
                *weak = false;
            }
        }),
        tampered("operands run from left to right", |instr| {
            if let Instr::Load { unsequenced, .. } = instr {
                *unsequenced = false;
            }
        }),
    ];
    catch(Family::LoopFree, Kind::WrongProof, "search", broken);
}

#[test]
fn library_calls_that_order_too_much_are_caught() {
    let tampered = |name, sabotage| tampered("graphs", name, sabotage);
    let broken = vec![
        tampered("every lock is taken as a mutex is", |instr| {
            if let Instr::Lock { mutex, .. } = instr {
                *mutex = true;
            }
        }),
        tampered("every lock is given as a mutex is", |instr| {
            if let Instr::Unlock { mutex, .. } = instr {
                *mutex = true;
            }
        }),
    ];
    catch(Family::Calls, Kind::WrongProof, "graphs", broken);
}

#[test]
fn a_strategy_that_stops_at_a_lock_is_caught() {
    let never_unlocks = |strategy| {
        tampered(strategy, strategy, |instr| {
            if let Instr::Unlock { .. } = instr {
                *instr = Instr::Fence(Fence::Mutex);
            }
        })
    };
    catch(
        Family::Loops,
        Kind::WrongProof,
        "search",
        ["graphs", "states"].map(never_unlocks).into(),
    );
}

#[test]
fn a_silent_crash_is_caught() {
    let broken = tampered("search", "free does nothing", |instr| {
        if let Instr::Free { .. } = instr {
            *instr = Instr::Fence(Fence::Exactly(Pairs::NONE));
        }
    });
    catch(Family::Crashes, Kind::WrongProof, "search", vec![broken]);
}

#[test]
fn a_lost_fence_is_caught_and_shrunk() {
    let broken = tampered("search", "fences order nothing", |instr| {
        if let Instr::Fence(fence) = instr {
            *fence = Fence::Exactly(Pairs::NONE);
        }
    });
    let shrunk = catch(Family::Calls, Kind::WrongAlarm, "search", vec![broken])[0].shrunk();
    assert_eq!(shrunk.matches("  assert(").count(), 1, "{shrunk}");
    assert!(shrunk.contains(": violated") && shrunk.lines().count() < 70, "{shrunk}");
}
