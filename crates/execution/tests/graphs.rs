//! Locations, components and dependencies, on graphs that are written out.

use espalier_execution::{Access, Event, Flows, Graph, Kind, Role};
use espalier_ir::{Order, Span, Ty};

fn event(thread: usize, time: u32, kind: Kind) -> Event {
    Event { time, ..Event::new(thread, Span::default(), kind) }
}

fn access(thread: usize, time: u32, address: u64, ty: Ty, writes: bool) -> Event {
    let access = Access {
        address,
        ty,
        order: Order::Plain,
        role: Role::Data,
        read: (!writes).then_some(0),
        written: writes.then_some(1),
        sources: Vec::new(),
        load_time: time,
        extent: ty.bytes(),
        parts: Vec::new(),
    };
    event(thread, time, Kind::Access(access))
}

fn load(thread: usize, time: u32, address: u64) -> Event {
    access(thread, time, address, Ty::U8, false)
}

fn store(thread: usize, time: u32, address: u64) -> Event {
    access(thread, time, address, Ty::U8, true)
}

/// The events of each component, and whether it is trivial.
fn components(graph: &Graph) -> Vec<(Vec<usize>, bool)> {
    graph.components().into_iter().map(|it| (it.events, it.is_trivial)).collect()
}

#[test]
fn accesses_of_different_sizes_split_memory_into_locations() {
    let events =
        vec![access(0, 2, 8, Ty::U32, true), access(0, 3, 8, Ty::U32, false), store(1, 1, 9)];
    let mut graph = Graph::new(events, Flows::default());
    let locations: Vec<_> =
        graph.locations.iter().map(|it| (it.bytes.clone(), &it.stores[..])).collect();
    assert_eq!(locations, [(8..9, &[0][..]), (9..10, &[2, 0]), (10..12, &[0])]);
    graph.set_reads_from(1, &[1, 1, 0]);
    assert_eq!(graph.events[1].access().unwrap().sources, [0, 2]);
}

#[test]
fn only_a_cycle_makes_a_component_that_is_not_trivial() {
    let events = vec![store(0, 3, 8), load(0, 1, 9), store(1, 4, 9), load(1, 2, 8), load(1, 5, 7)];
    let mut graph = Graph::new(events, Flows::default());
    assert_eq!(components(&graph), [(vec![0, 1, 2, 3], false), (vec![4], true)]);
    graph.set_reads_from(3, &[1]);
    assert_eq!(components(&graph), [0, 1, 2, 3, 4].map(|event| (vec![event], true)));
    graph.required_order.push((4, 3));
    assert_eq!(components(&graph)[3], (vec![3, 4], false));
}

#[test]
fn a_block_is_trivial_unless_an_edge_goes_back_in_it() {
    let (begin, end) = (event(0, 0, Kind::AtomicBegin), event(0, 0, Kind::AtomicEnd));
    let mut graph = Graph::new(vec![begin, store(0, 1, 8), load(0, 2, 8), end], Flows::default());
    assert_eq!(components(&graph), [(vec![0, 1, 2, 3], false)]);
    graph.set_reads_from(2, &[1]);
    assert_eq!(components(&graph), [(vec![0, 1, 2, 3], true)]);
}

#[test]
fn a_thread_with_no_events_is_still_started_before_it_is_joined() {
    let join = event(1, 1, Kind::Join { thread: 2, result: None });
    let graph = Graph::new(vec![event(0, 2, Kind::Spawn(2)), join], Flows::default());
    assert_eq!(components(&graph), [(vec![0], true), (vec![1], true)]);
}

#[test]
fn dependencies_are_found_among_the_events_of_a_component() {
    let mut flows = Flows::default();
    let mut events: Vec<Event> = (1..=100).map(|time| load(0, time, 8)).collect();
    let [outside, near, far] = [0, 2, 90].map(|event| flows.single(event));
    let first = flows.union(outside, near);
    events[99].address = flows.union(first, far);
    let mut graph = Graph::new(events, flows);
    graph.required_order.push((99, 1));
    let mut pairs = Vec::new();
    graph.components()[1].for_each_dependency(&graph, |it| it.address, |a, b| pairs.push((a, b)));
    assert_eq!(pairs, [(1, 98), (89, 98)]);
}
