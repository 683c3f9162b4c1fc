//! Sets of events, such as the loads that a value depends on, which share their parts.

use crate::digest::Digest;
use crate::interpreter::ThreadId;

/// An event: its thread, and its place among that thread's events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EventId {
    pub thread: ThreadId,
    pub index: u32,
}

/// An index into [`EventSets`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct EventSet(u32);

impl EventSet {
    pub const EMPTY: EventSet = EventSet(0);
    /// Marks what is computed from the missing result of a fault. Every union with it is itself.
    pub const LOST: EventSet = EventSet(1);

    pub fn is_empty(self) -> bool {
        self == EventSet::EMPTY
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Members {
    None,
    One(EventId),
    Union(EventSet, EventSet),
}

pub(crate) struct EventSets {
    /// Each with a tag, which tells sets of loads apart by the locations that they read.
    sets: Vec<(Members, u64)>,
}

impl EventSets {
    pub fn new() -> EventSets {
        EventSets { sets: vec![(Members::None, 0), (Members::None, 1)] }
    }

    pub fn count(&self) -> usize {
        self.sets.len()
    }

    /// Forgets the sets that were made since there were `count`.
    pub fn truncate(&mut self, count: usize) {
        self.sets.truncate(count);
    }

    pub fn members(&self, set: EventSet) -> Members {
        self.sets[set.index()].0
    }

    pub fn tag(&self, set: EventSet) -> u64 {
        self.sets[set.index()].1
    }

    pub fn single(&mut self, event: EventId, tag: u64) -> EventSet {
        self.add(Members::One(event), tag)
    }

    #[inline]
    pub fn union(&mut self, a: EventSet, b: EventSet) -> EventSet {
        match (a, b) {
            _ if a == b || b.is_empty() => a,
            (EventSet::EMPTY, _) => b,
            _ => self.join(a, b),
        }
    }

    pub fn union_of<const N: usize>(&mut self, sets: [EventSet; N]) -> EventSet {
        sets.into_iter().fold(EventSet::EMPTY, |all, set| self.union(all, set))
    }

    fn join(&mut self, a: EventSet, b: EventSet) -> EventSet {
        let has = |set, part| matches!(self.members(set), Members::Union(x, y) if x == part || y == part);
        match (a, b) {
            (EventSet::LOST, _) | (_, EventSet::LOST) => EventSet::LOST,
            _ if has(a, b) => a,
            _ if has(b, a) => b,
            _ => self.add(Members::Union(a, b), Digest::of(self.tag(a)).and(self.tag(b)).short()),
        }
    }

    fn add(&mut self, members: Members, tag: u64) -> EventSet {
        self.sets.push((members, tag));
        EventSet(self.sets.len() as u32 - 1)
    }
}
