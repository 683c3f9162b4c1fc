//! The graph itself: events, and the locations through which they communicate.

use std::ops::Range;

use crate::{Access, Event, Flows, Kind, Part};

/// An execution.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The events, thread by thread, in program order. Everything else names them by their index.
    pub events: Vec<Event>,
    /// What the events depend on. A flow holds only events that come before its user in program
    /// order, creation and joining.
    pub flows: Flows,
    /// The memory, by ascending address.
    pub locations: Vec<Location>,
    /// Pairs of events that must take effect in this order under any model, because the failure rests
    /// on that: an object's end and the accesses on either side of it.
    pub required_order: Vec<(usize, usize)>,
    blocks: Vec<Option<usize>>,
}

/// Bytes that every access covers wholly or not at all. What holds of each location holds byte by byte.
#[derive(Clone, Debug)]
pub struct Location {
    /// Its addresses.
    pub bytes: Range<u64>,
    /// The events that write it, in coherence order. That at index `n` has position `n + 1`.
    pub stores: Vec<usize>,
}

impl Location {
    /// The event at `position` in coherence order, unless that is the initial value or past the last.
    pub fn store(&self, position: usize) -> Option<usize> {
        self.stores.get(position.checked_sub(1)?).copied()
    }
}

/// An event, or one half of it, taking effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The event.
    pub event: usize,
    /// Whether it is only the load of a split read-modify-write, whose store comes later.
    pub is_early_load: bool,
}

impl Graph {
    /// The graph of `events`, in which stores are in coherence order by their times, and each load
    /// reads initial values until [`Graph::set_reads_from`] says otherwise.
    pub fn new(mut events: Vec<Event>, flows: Flows) -> Graph {
        assert!(events.is_sorted_by_key(|event| event.thread), "events go thread by thread");
        let ranges = events.iter().filter_map(Event::access).map(Access::bytes);
        let mut bounds: Vec<u64> = ranges.flat_map(|bytes| [bytes.start, bytes.end]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let location = |pair: &[u64]| Location { bytes: pair[0]..pair[1], stores: Vec::new() };
        let mut locations: Vec<Location> = bounds.windows(2).map(location).collect();

        let mut by_time: Vec<usize> = (0..events.len()).collect();
        by_time.sort_by_key(|&index| events[index].time);
        for index in by_time {
            let Kind::Access(access) = &mut events[index].kind else { continue };
            let bound = |address| bounds.partition_point(|&bound| bound < address);
            let covered = bound(access.bytes().start)..bound(access.bytes().end);
            let part = |location: usize| {
                let stores = &mut locations[location].stores;
                stores.extend(access.written.map(|_| index));
                let writes = access.written.map(|_| stores.len());
                Part { location, reads: access.read.map(|_| 0), writes }
            };
            access.parts = covered.map(part).collect();
            access.sources.clear();
        }
        let blocks = blocks(&events);
        Graph { events, flows, locations, required_order: Vec::new(), blocks }
    }

    /// Makes `load` read the store at one of `positions` in each of its parts.
    pub fn set_reads_from(&mut self, load: usize, positions: &[usize]) {
        let Kind::Access(access) = &mut self.events[load].kind else { panic!("not an access") };
        assert!(access.read.is_some() && access.parts.len() == positions.len());
        access.sources.clear();
        for (part, &position) in access.parts.iter_mut().zip(positions) {
            let location = &self.locations[part.location];
            assert!(position <= location.stores.len(), "no store has position {position}");
            part.reads = Some(position);
            access.sources.extend(location.store(position));
        }
        access.sources.sort_unstable();
        access.sources.dedup();
    }

    /// The events of `thread`.
    pub fn thread(&self, thread: usize) -> Range<usize> {
        let start = |thread| self.events.partition_point(|event| event.thread < thread);
        start(thread)..start(thread + 1)
    }

    /// The [`Kind::AtomicBegin`] of the atomic block that `event` is in. Both ends are in the block.
    pub fn block(&self, event: usize) -> Option<usize> {
        self.blocks[event]
    }

    /// Gives the events new times, by which they take effect in `order`. The times are even, which
    /// leaves room between any two for the events that have none.
    pub fn set_times(&mut self, order: &[Moment]) {
        let timed = || order.iter().zip((2..).step_by(2));
        for (moment, time) in timed().filter(|(moment, _)| !moment.is_early_load) {
            self.events[moment.event].time = time;
            self.set_load_time(moment.event, time);
        }
        for (moment, time) in timed().filter(|(moment, _)| moment.is_early_load) {
            self.set_load_time(moment.event, time);
        }
    }

    fn set_load_time(&mut self, event: usize, time: u32) {
        if let Kind::Access(access) = &mut self.events[event].kind {
            access.load_time = time;
        }
    }
}

fn blocks(events: &[Event]) -> Vec<Option<usize>> {
    let mut open: Option<usize> = None;
    let block = |(index, event): (usize, &Event)| {
        open = open.filter(|&begin| events[begin].thread == event.thread);
        match event.kind {
            Kind::AtomicBegin => Some(*open.get_or_insert(index)),
            Kind::AtomicEnd => open.take(),
            _ => open,
        }
    };
    events.iter().enumerate().map(block).collect()
}
