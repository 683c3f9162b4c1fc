//! The fast forms and the declarations say what the `.cat` files do.

mod support;

use std::collections::HashSet;

use espalier_execution::{Event, Flows, Graph, Kind};
use espalier_ir::{Fence, Order, Ty};
use espalier_memory_model::{Inconsistency, MAX_COMPONENT, Model};
use support::{LOAD, STORE, access, all_accesses, all_fences, event, random_graphs, reference};

const SAMPLES: usize = 10_000;

/// The last of `code`, at address 9, takes effect before the first, at address 8: another thread stores
/// to 9 after the one, and then to 8 before the other.
fn overtaking(code: Vec<Kind>) -> Graph {
    let last = code.len() - 1;
    let slot = |index| if index == last { 1 } else { 4 + index as u32 };
    let mut events: Vec<Event> =
        code.into_iter().enumerate().map(|(index, kind)| event(0, slot(index), kind)).collect();
    events.push(event(1, 2, access(STORE, Order::Plain, 9, Ty::U8)));
    events.push(event(1, 0, Kind::Fence(Fence::FULL)));
    events.push(event(1, 3, access(STORE, Order::Plain, 8, Ty::U8)));
    let mut graph = Graph::new(events, Flows::default());
    if graph.events[0].access().unwrap().read.is_some() {
        graph.set_reads_from(0, &[1]);
    }
    graph
}

fn assert_agreement(model: Model, graph: &Graph) -> bool {
    let (file, fast) = (model.linearise(graph), reference::allows(model, graph));
    assert_eq!(file.is_ok(), fast, "{model}.cat gives {file:?} for {graph:#?}");
    fast
}

#[test]
fn every_pair_of_accesses_around_every_fence() {
    let mut allowed = [0; Model::ALL.len()];
    for first in all_accesses(8) {
        for second in all_accesses(9) {
            for fence in all_fences() {
                let graph = overtaking(vec![first.clone(), Kind::Fence(fence), second.clone()]);
                for (model, count) in Model::ALL.into_iter().zip(&mut allowed) {
                    *count += usize::from(assert_agreement(model, &graph));
                }
            }
        }
    }
    assert!(allowed[0] == 0 && allowed[1..].iter().all(|&count| count > 100), "{allowed:?}");
}

#[test]
fn the_fast_forms_allow_the_same_random_graphs() {
    let mut outcomes = HashSet::new();
    for graph in random_graphs(1).take(SAMPLES) {
        outcomes.extend(Model::ALL.map(|model| (model, assert_agreement(model, &graph))));
    }
    assert_eq!(outcomes.len(), 2 * Model::ALL.len());
}

#[test]
fn a_linearisation_has_each_access_once_and_keeps_what_the_model_does() {
    for graph in random_graphs(2).take(SAMPLES / 4) {
        for model in Model::ALL.into_iter().filter(|model| model.has_global_order()) {
            let Ok(order) = model.linearise(&graph) else { continue };
            let halves = reference::halves(model, &graph);
            assert_eq!(order.len(), halves.len());
            let place =
                |half: usize| order.iter().position(|&it| it == halves[half].moment).unwrap();
            for (a, b) in (0..halves.len()).flat_map(|a| (0..halves.len()).map(move |b| (a, b))) {
                let is_ordered = reference::is_ordered(model, &graph, &halves, a, b);
                assert!(!is_ordered || place(a) < place(b), "{model}: {order:?} for {graph:#?}");
            }
        }
    }
}

/// What is declared impossible never happens, and all else does.
#[test]
fn inclusions_load_buffering_and_thin_air_are_exactly_as_declared() {
    let (mut exceeds, mut buffers_loads) = (HashSet::new(), HashSet::new());
    let mut finds_thin_air = HashSet::new();
    for graph in random_graphs(3).take(SAMPLES) {
        let (allowing, forbidding): (Vec<Model>, Vec<Model>) =
            Model::ALL.into_iter().partition(|model| model.linearise(&graph).is_ok());
        exceeds.extend(allowing.iter().flat_map(|&a| forbidding.iter().map(move |&b| (a, b))));
        if reference::has_load_buffering(&graph) {
            buffers_loads.extend(allowing);
            let thin_air = Err(Inconsistency::Axiom("no-thin-air"));
            finds_thin_air
                .extend(forbidding.into_iter().filter(|it| it.linearise(&graph) == thin_air));
        }
    }
    for (index, model) in Model::ALL.into_iter().enumerate() {
        assert_eq!(model.allows_load_buffering(), buffers_loads.contains(&model), "{model}");
        assert_eq!(model.forbids_thin_air(), finds_thin_air.contains(&model), "{model}");
        for other in Model::ALL {
            assert_eq!(
                model.includes(other),
                !exceeds.contains(&(other, model)),
                "{model}, {other}"
            );
        }
        assert!(Model::ALL[index + 1..].iter().all(|&later| !model.includes(later)));
    }
}

#[test]
fn a_long_cycle_is_evaluated_up_to_the_limit() {
    let with_events = |count: usize| {
        let between = (0..count as u64 - 5).map(|it| access(LOAD, Order::Plain, 16 + it, Ty::U8));
        let (store, load) =
            (access(STORE, Order::Plain, 8, Ty::U8), access(LOAD, Order::Plain, 9, Ty::U8));
        overtaking([store].into_iter().chain(between).chain([load]).collect())
    };
    let (largest, too_large) = (with_events(MAX_COMPONENT), with_events(MAX_COMPONENT + 1));
    assert_eq!(Model::Sc.linearise(&largest), Err(Inconsistency::Axiom("order")));
    assert_eq!(Model::Armv8.linearise(&largest).map(|order| order.len()), Ok(MAX_COMPONENT - 1));
    assert_eq!(Model::Armv8.linearise(&too_large), Err(Inconsistency::TooLarge(MAX_COMPONENT + 1)));
}
