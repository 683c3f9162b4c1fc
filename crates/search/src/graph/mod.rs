//! An execution graph that grows and shrinks an event at a time.

mod linear;
mod order;
mod prefix;
mod program_order;
mod sequence;
mod swaps;
mod view;

use std::ops::Index;

use espalier_ir::PropertyId;
pub(crate) use linear::Order;
pub(crate) use order::Edges;
pub(crate) use prefix::{Failure, Prefix};
pub(crate) use program_order::{Frontier, Label, labels};
pub(crate) use view::View;

use crate::interpreter::{LocationId, ObjectId, ThreadId, Value};
use crate::sets::EventId;
use crate::solver::TermId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Load(LocationId),
    Store(LocationId),
    /// The end of the event's object.
    End,
    Spawn(ThreadId),
    Join(ThreadId),
    Exit,
    Choose,
    /// The event's value says whether the term is other than zero, or is the term's value.
    Decide(TermId),
    Concretize(TermId),
    Fault(Option<PropertyId>),
}

impl Kind {
    /// The location of a load or a store.
    pub fn location(self) -> Option<LocationId> {
        if let Kind::Load(location) | Kind::Store(location) = self { Some(location) } else { None }
    }
}

/// Where a load gets its value, or a join its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Initial,
    Event(EventId),
    /// Not from any event so far, or the event reads nothing.
    None,
}

#[derive(Clone)]
pub(crate) struct Event {
    pub label: Label,
    /// What it loads, stores, returns or chooses.
    pub value: Value,
    /// For the store of a read-modify-write, that of its load.
    pub source: Source,
    /// For a load, whether its swap fails spuriously. For a join, whether no other thread is left.
    pub flag: bool,
    /// Grows with each event that is added.
    pub stamp: u32,
    /// No edge out of it leads to an event with a lower stamp than this.
    pub reaches_back: u32,
    /// For a store, its place in coherence order, from 1.
    pub rank: u32,
    /// For a store, the load that it may have revisited.
    pub revisited: Option<EventId>,
    /// How many events of each other thread come before it by program order and reads-from.
    pub view: View,
    /// Of those, the ones that releases and acquires put before all later events of its thread. They
    /// spare most searches of the global order.
    pub acquired: View,
    /// The thread that its own has mirrored so far, and mirrors with its next event. For a spawn, the
    /// one that the new thread is to mirror.
    pub twin: Option<ThreadId>,
    /// The nodes of the thread's tree before and after it.
    pub nodes: [u32; 2],
}

impl Event {
    pub fn new(label: Label, value: Value, [view, acquired]: [View; 2]) -> Event {
        let (source, revisited) = (Source::None, None);
        let (stamp, reaches_back, rank, nodes) = (0, u32::MAX, 0, [0; 2]);
        Event {
            label,
            value,
            source,
            flag: false,
            stamp,
            reaches_back,
            rank,
            revisited,
            view,
            acquired,
            twin: None,
            nodes,
        }
    }

    pub fn is_store(&self) -> bool {
        matches!(self.label.kind, Kind::Store(_))
    }
}

#[derive(Default)]
pub(crate) struct Thread {
    pub events: Vec<Event>,
    /// Whether the number is in use.
    pub exists: bool,
    pub spawn: Option<EventId>,
    pub is_joined: bool,
}

#[derive(Default)]
pub(crate) struct Location {
    /// In the order in which they were added, and in coherence order.
    pub accesses: Vec<EventId>,
    pub stores: Vec<EventId>,
}

pub(crate) struct Graph {
    pub threads: Vec<Thread>,
    /// All events, and those that end an object, choose, constrain symbols and fail, as they were added.
    pub log: Vec<EventId>,
    pub ends: Vec<EventId>,
    pub choices: Vec<EventId>,
    pub decisions: Vec<EventId>,
    pub faults: Vec<EventId>,
    /// The stamps of the events that were made while no other thread ran.
    settled: Vec<u32>,
    locations: Vec<Location>,
    unused: Location,
    search: order::Search,
}

/// What [`Graph::restrict`] took away.
pub(crate) struct Removed {
    /// The log from the revisited load on, and where that starts.
    log: Vec<EventId>,
    start: usize,
    /// How long the log was left.
    length: usize,
    load: Event,
    /// The last that was added comes first.
    events: Vec<(EventId, Event)>,
}

impl Index<EventId> for Graph {
    type Output = Event;

    fn index(&self, id: EventId) -> &Event {
        &self.threads[id.thread as usize].events[id.index as usize]
    }
}

impl Graph {
    pub fn new() -> Graph {
        Graph {
            threads: vec![Thread { exists: true, ..Thread::default() }],
            log: Vec::new(),
            ends: Vec::new(),
            choices: Vec::new(),
            decisions: Vec::new(),
            faults: Vec::new(),
            settled: Vec::new(),
            locations: Vec::new(),
            unused: Location::default(),
            search: order::Search::default(),
        }
    }

    pub fn edit(&mut self, id: EventId) -> &mut Event {
        &mut self.threads[id.thread as usize].events[id.index as usize]
    }

    pub fn location(&self, id: LocationId) -> &Location {
        self.locations.get(id as usize).unwrap_or(&self.unused)
    }

    pub fn events(&self, thread: ThreadId) -> &[Event] {
        &self.threads[thread as usize].events
    }

    pub fn thread_ids(&self) -> impl Iterator<Item = ThreadId> {
        (0..).zip(&self.threads).filter(|(_, thread)| thread.exists).map(|(id, _)| id)
    }

    /// The id that the next event of `thread` will have.
    pub fn next_id(&self, thread: ThreadId) -> EventId {
        EventId { thread, index: self.events(thread).len() as u32 }
    }

    /// The last event of `thread`.
    pub fn last(&self, thread: ThreadId) -> Option<EventId> {
        Some(EventId { thread, index: self.next_id(thread).index.checked_sub(1)? })
    }

    /// The event before `id` in its thread, or the one that starts that.
    pub fn previous(&self, id: EventId) -> Option<EventId> {
        let own = id.index.checked_sub(1).map(|index| EventId { index, ..id });
        own.or(self.threads[id.thread as usize].spawn)
    }

    /// The event of a symmetric thread that `id` is kept after, both as events are added and in
    /// coherence order. It may be yet to come, if `id` is.
    pub fn leader(&self, id: EventId) -> Option<EventId> {
        let previous = &self[self.previous(id)?];
        let is_own_spawn = id.index > 0 && matches!(previous.label.kind, Kind::Spawn(_));
        Some(EventId { thread: previous.twin.filter(|_| !is_own_spawn)?, ..id })
    }

    /// The place in coherence order of the store that `source` is; 0 for the initial value.
    pub fn rank(&self, source: Source) -> Option<u32> {
        match source {
            Source::Initial => Some(0),
            Source::Event(store) => Some(self[store].rank),
            Source::None => None,
        }
    }

    /// The store with this place in the coherence order of `location`.
    pub fn ranked(&self, location: LocationId, rank: u32) -> Source {
        match rank.checked_sub(1) {
            Some(index) => Source::Event(self.location(location).stores[index as usize]),
            None => Source::Initial,
        }
    }

    /// The earlier load that the store `id` has revisited, if that still reads it.
    pub fn revisited(&self, id: EventId) -> Option<EventId> {
        self[id].revisited.filter(|load| {
            let event = self.threads[load.thread as usize].events.get(load.index as usize);
            event.is_some_and(|it| it.source == Source::Event(id) && it.stamp < self[id].stamp)
        })
    }

    /// Adds the next event of `thread`. A store takes the place in coherence order that its rank says.
    pub fn push(&mut self, thread: ThreadId, mut event: Event) -> EventId {
        let id = self.next_id(thread);
        event.stamp = self.log.last().map_or(0, |&last| self[last].stamp) + 1;
        // The stores that come later in coherence order are older.
        if let Kind::Load(location) | Kind::Store(location) = event.label.kind {
            let passed =
                if event.is_store() { Some(event.rank - 1) } else { self.rank(event.source) };
            event.reaches_back = self.oldest_store_after(location, passed.unwrap_or(0));
        }
        self.insert(id, event);
        self.log.push(id);
        id
    }

    /// Removes the events that were added since there were `length`.
    pub fn truncate(&mut self, length: usize) {
        while self.log.len() > length
            && let Some(id) = self.log.pop()
        {
            self.remove(id.thread);
        }
    }

    /// Removes the events added after `load` that `keeps` does not, and leaves `load` with no source.
    pub fn restrict(&mut self, load: EventId, keeps: impl Fn(EventId) -> bool) -> Removed {
        let start = self.log.iter().rposition(|&id| id == load).unwrap_or_default();
        let log = self.log.split_off(start);
        let gone = log[1..].iter().rev().filter(|&&id| !keeps(id));
        let events = gone.filter_map(|&id| Some((id, self.remove(id.thread)?))).collect();
        self.log.extend(log.iter().filter(|&&id| id == load || keeps(id)));
        let old = self[load].clone();
        let [view, acquired] = self.views_before(load);
        *self.edit(load) = Event { source: Source::None, view, acquired, ..old.clone() };
        Removed { log, start, length: self.log.len(), load: old, events }
    }

    /// Undoes [`Graph::restrict`], and all that was added since.
    pub fn restore(&mut self, removed: Removed) {
        self.truncate(removed.length);
        *self.edit(removed.log[0]) = removed.load;
        removed.events.into_iter().rev().for_each(|(id, event)| self.insert(id, event));
        self.log.truncate(removed.start);
        self.log.extend(removed.log);
    }

    fn insert(&mut self, id: EventId, event: Event) {
        let (kind, stamp, rank) = (event.label.kind, event.stamp, event.rank as usize);
        self.settled.extend(event.label.is_settled.then_some(stamp));
        self.threads[id.thread as usize].events.push(event);
        self.mark_threads(id, kind, true);
        let Some(mut list) = self.list_of(kind).map(std::mem::take) else { return };
        let place =
            list.iter().rposition(|&other| self[other].stamp < stamp).map_or(0, |it| it + 1);
        list.insert(place, id);
        self.list_of(kind).into_iter().for_each(|slot| *slot = std::mem::take(&mut list));
        if let Kind::Store(location) = kind {
            self.locations[location as usize].stores.insert(rank - 1, id);
            self.renumber(location, rank);
        }
    }

    /// Removes the last event of `thread`.
    fn remove(&mut self, thread: ThreadId) -> Option<Event> {
        let event = self.threads[thread as usize].events.pop()?;
        let (id, kind) = (self.next_id(thread), event.label.kind);
        self.settled.pop_if(|_| event.label.is_settled);
        self.mark_threads(id, kind, false);
        if let Some(list) = self.list_of(kind) {
            list.remove(list.iter().rposition(|&other| other == id)?);
        }
        if let Kind::Store(location) = kind {
            self.locations[location as usize].stores.remove(event.rank as usize - 1);
            self.renumber(location, event.rank as usize - 1);
        }
        Some(event)
    }

    fn list_of(&mut self, kind: Kind) -> Option<&mut Vec<EventId>> {
        match kind {
            Kind::Load(location) | Kind::Store(location) => {
                if self.locations.len() <= location as usize {
                    self.locations.resize_with(location as usize + 1, Location::default);
                }
                Some(&mut self.locations[location as usize].accesses)
            }
            Kind::End => Some(&mut self.ends),
            Kind::Choose => Some(&mut self.choices),
            Kind::Fault(_) => Some(&mut self.faults),
            Kind::Decide(_) | Kind::Concretize(_) => Some(&mut self.decisions),
            _ => None,
        }
    }

    fn mark_threads(&mut self, id: EventId, kind: Kind, is_added: bool) {
        if let Kind::Spawn(other) | Kind::Join(other) = kind {
            if self.threads.len() <= other as usize {
                self.threads.resize_with(other as usize + 1, Thread::default);
            }
            let thread = &mut self.threads[other as usize];
            match kind {
                Kind::Spawn(_) => (thread.exists, thread.spawn) = (is_added, Some(id)),
                _ => thread.is_joined = is_added,
            }
        }
    }

    /// Brings the ranks of the stores of `location` up to date, but for the first `kept`.
    fn renumber(&mut self, location: LocationId, kept: usize) {
        let stores = &self.locations[location as usize].stores;
        for (rank, id) in (kept as u32 + 1..).zip(&stores[kept..]) {
            self.threads[id.thread as usize].events[id.index as usize].rank = rank;
        }
    }

    /// Puts the stores of each location in the order of `key`.
    pub fn sort_stores(&mut self, key: impl Fn(EventId) -> u32) {
        for location in 0..self.locations.len() {
            self.locations[location].stores.sort_by_key(|&store| key(store));
            self.renumber(location as LocationId, 0);
        }
    }

    /// Whether no other thread runs once the event `id` has been made.
    pub fn is_alone_after(&self, id: EventId) -> bool {
        match self[id].label.kind {
            Kind::Spawn(_) => false,
            Kind::Join(_) => self[id].flag,
            _ => self[id].label.is_settled,
        }
    }

    /// The first event that ends `object`.
    pub fn end_of(&self, object: ObjectId) -> Option<EventId> {
        self.ends.iter().copied().find(|&end| self[end].label.object == object)
    }
}
