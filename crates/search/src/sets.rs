//! Sets of events, such as the loads that a value depends on, which share their parts.

use std::collections::BTreeSet;

use crate::digest::Digest;
use crate::interpreter::ThreadId;

/// How many sets a short search looks at: those of a few branches and their conditions.
const SHORT_SEARCH: usize = 32;

/// An event: its thread, and its place among that thread's events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EventId {
    pub thread: ThreadId,
    pub index: u32,
}

/// An index into [`EventSets`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

#[derive(Clone, Copy)]
struct Entry {
    members: Members,
    /// Tells sets of loads apart by the locations that they read.
    tag: u64,
    /// The member whose own set was made last. A set holds events of one thread and of those that
    /// started it, so the others are before that one in program order.
    last: (EventSet, EventId),
    /// It without the members that only a branch depends on, if it has any.
    operands: Option<EventSet>,
}

pub(crate) struct EventSets {
    sets: Vec<Entry>,
}

impl EventSets {
    pub fn new() -> EventSets {
        let last = (EventSet::EMPTY, EventId { thread: 0, index: 0 });
        EventSets {
            sets: [0, 1]
                .map(|tag| Entry { members: Members::None, tag, last, operands: None })
                .into(),
        }
    }

    pub fn count(&self) -> usize {
        self.sets.len()
    }

    /// Forgets the sets that were made since there were `count`.
    pub fn truncate(&mut self, count: usize) {
        self.sets.truncate(count);
    }

    pub fn members(&self, set: EventSet) -> Members {
        self.sets[set.index()].members
    }

    pub fn tag(&self, set: EventSet) -> u64 {
        self.sets[set.index()].tag
    }

    /// The member of `set` that comes after all others in program order.
    pub fn last(&self, set: EventSet) -> Option<EventId> {
        let (own, event) = self.sets[set.index()].last;
        (!own.is_empty()).then_some(event)
    }

    /// Whether `part` is found to be a part of `set` by a short search.
    pub fn surely_includes(&self, set: EventSet, part: EventSet) -> bool {
        let mut pending = smallvec::SmallVec::<[_; 16]>::from_elem(set, 1);
        for _ in 0..SHORT_SEARCH {
            match pending.pop().map(|next| (next, self.members(next))) {
                _ if part.is_empty() => return true,
                None => break,
                Some((next, _)) if next == part => return true,
                Some((next, Members::Union(a, b))) if next > part => pending.extend([a, b]),
                Some(_) => {}
            }
        }
        false
    }

    /// The sets among the first `count` that `set` is made of, in ascending order.
    pub fn older_parts(&self, set: EventSet, count: usize) -> Vec<EventSet> {
        let mut parts = BTreeSet::from([set]);
        while let Some(&newest) = parts.last().filter(|it| it.index() >= count) {
            parts.remove(&newest);
            if let Members::Union(a, b) = self.members(newest) {
                parts.extend([a, b]);
            }
        }
        parts.into_iter().collect()
    }

    /// `set`, as loads that only a branch depends on.
    pub fn for_branches(&mut self, set: EventSet) -> EventSet {
        if set <= EventSet::LOST {
            return set;
        }
        let (members, operands) = (Members::Union(set, EventSet::EMPTY), Some(EventSet::EMPTY));
        self.add(Entry { members, operands, tag: !self.tag(set), ..self.sets[set.index()] })
    }

    /// The members of `set` that an address or a stored value depends on.
    pub fn operands(&self, set: EventSet) -> EventSet {
        self.sets[set.index()].operands.unwrap_or(set)
    }

    pub fn single(&mut self, event: EventId, tag: u64) -> EventSet {
        let last = (EventSet(self.sets.len() as u32), event);
        self.add(Entry { members: Members::One(event), tag, last, operands: None })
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
        let has =
            |set, part| matches!(self.members(set), Members::Union(x, y) if x == part || y == part);
        match (a, b) {
            (EventSet::LOST, _) | (_, EventSet::LOST) => EventSet::LOST,
            _ if has(a, b) => a,
            _ if has(b, a) => b,
            _ => {
                let (x, y) = (self.sets[a.index()], self.sets[b.index()]);
                let (tag, last) = (Digest::of(x.tag).and(y.tag).short(), x.last.max(y.last));
                let operands = x
                    .operands
                    .or(y.operands)
                    .map(|_| self.union(self.operands(a), self.operands(b)));
                self.add(Entry { members: Members::Union(a, b), tag, last, operands })
            }
        }
    }

    fn add(&mut self, entry: Entry) -> EventSet {
        self.sets.push(entry);
        EventSet(self.sets.len() as u32 - 1)
    }
}
