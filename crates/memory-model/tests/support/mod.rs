//! Small random execution graphs.

pub mod reference;

use espalier_execution::{Access, Event, Flow, Flows, Graph, Kind, Role};
use espalier_ir::{Fence, Order, Pairs, Span, Ty};
use fastrand::Rng;

const ORDERS: [Order; 7] = {
    use Order::{AcqRel, Acquire, Giving, Plain, Relaxed, Release, SeqCst};
    [Plain, Relaxed, Acquire, Release, Giving, AcqRel, SeqCst]
};

/// Whether an access reads, whether it writes, and its role.
pub type Shape = (bool, bool, Role);
pub const LOAD: Shape = (true, false, Role::Data);
pub const STORE: Shape = (false, true, Role::Data);
const UPDATE: Shape = (true, true, Role::Data);
const FAILED_SWAP: Shape = (true, false, Role::FailedSwap);

pub fn access((reads, writes, role): Shape, order: Order, address: u64, ty: Ty) -> Kind {
    Kind::Access(Access {
        address,
        ty,
        order,
        role,
        read: reads.then_some(0),
        written: writes.then_some(0),
        sources: Vec::new(),
        load_time: 0,
        extent: ty.bytes(),
        parts: Vec::new(),
    })
}

/// Every access of one byte at `address`.
pub fn all_accesses(address: u64) -> Vec<Kind> {
    let with_orders = |shape| ORDERS.map(|order| access(shape, order, address, Ty::U8));
    [LOAD, STORE, UPDATE, FAILED_SWAP].into_iter().flat_map(with_orders).collect()
}

pub fn all_fences() -> Vec<Fence> {
    let mut sets = vec![Pairs::NONE];
    for pair in [Pairs::LOAD_LOAD, Pairs::LOAD_STORE, Pairs::STORE_LOAD, Pairs::STORE_STORE] {
        sets.extend(sets.clone().into_iter().map(|set| set.union(pair)));
    }
    let others = ORDERS.map(Fence::Atomic).into_iter().chain([Fence::Mutex, Fence::Locked]);
    sets.into_iter().map(Fence::Exactly).chain(others).collect()
}

/// If `kind` is an access, it takes the place `slot`, from 1, in time.
pub fn event(thread: usize, slot: u32, mut kind: Kind) -> Event {
    let mut time = 0;
    if let Kind::Access(access) = &mut kind {
        time = 2 * slot;
        access.load_time = time - u32::from(access.read.is_some() && access.written.is_some());
    }
    Event { time, ..Event::new(thread, Span::default(), kind) }
}

fn random_access(random: &mut Rng, address: u64) -> Kind {
    let shape =
        random.choice([LOAD, LOAD, LOAD, STORE, STORE, STORE, UPDATE, FAILED_SWAP]).unwrap();
    let order = if random.u8(..3) == 0 { random.choice(ORDERS).unwrap() } else { Order::Relaxed };
    match random.u8(..8) {
        0 => access(shape, order, address & !1, Ty::unsigned(16)),
        _ => access(shape, order, address, Ty::U8),
    }
}

/// Two or three threads on three bytes, with fences, dependencies and accesses of two sizes.
fn random_graph(random: &mut Rng) -> Graph {
    let mut slots: Vec<u32> = (1..=12).collect();
    random.shuffle(&mut slots);
    let (mut events, mut flows, fences) = (Vec::new(), Flows::default(), all_fences());
    for thread in 0..random.usize(2..=3) {
        let (mut loaded, mut control) = (vec![Flow::default()], Flow::default());
        for _ in 0..random.usize(2..=4) {
            if random.u8(..8) == 0 {
                events.push(event(thread, 0, Kind::Fence(*random.choice(&fences).unwrap())));
            }
            let address = random.u64(8..11);
            let mut new = event(thread, slots.pop().unwrap(), random_access(random, address));
            let mut flow = |odds: u8| match random.u8(..odds) {
                0 => *random.choice(&loaded).unwrap(),
                _ => Flow::default(),
            };
            control = flows.union(control, flow(4));
            (new.address, new.control) = (flow(4), control);
            let access = new.access().unwrap();
            let (reads, writes) = (access.read.is_some(), access.written.is_some());
            new.data = if writes { flow(1) } else { Flow::default() };
            loaded.extend(reads.then(|| flows.single(events.len())));
            events.push(new);
        }
    }
    let mut graph = Graph::new(events, flows);
    for load in 0..graph.events.len() {
        let event = &graph.events[load];
        let Some(access) = event.access().filter(|it| it.read.is_some()) else { continue };
        // Mostly what it would read if the times were a global order.
        let is_visible = |store: usize| {
            let other = &graph.events[store];
            other.time < access.load_time || (other.thread == event.thread && store < load)
        };
        let positions = access.parts.iter().map(|part| {
            let stores = &graph.locations[part.location].stores;
            let latest = stores.iter().rposition(|&store| is_visible(store)).map_or(0, |it| it + 1);
            if random.u8(..6) == 0 { random.usize(..=stores.len()) } else { latest }
        });
        let positions: Vec<usize> = positions.collect();
        graph.set_reads_from(load, &positions);
    }
    graph
}

/// Random graphs that have a cycle. Few are incoherent, since those tell no two models apart.
pub fn random_graphs(seed: u64) -> impl Iterator<Item = Graph> {
    let mut random = Rng::with_seed(seed);
    std::iter::repeat_with(move || (random_graph(&mut random), random.u8(..100) == 0))
        .filter(|(graph, is_kept)| {
            *is_kept
                || (reference::is_coherent(graph)
                    && graph.components().iter().any(|it| !it.is_trivial))
        })
        .map(|(graph, _)| graph)
}
