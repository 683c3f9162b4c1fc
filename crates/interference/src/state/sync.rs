//! The locks that a thread holds, and the threads that it has started and joined.

use std::ops::Range;

use espalier_domains::{RegionId, Value};

use crate::id_set::IdSet;
use crate::memory::AbstractLocation;
use crate::merge::Merge;
use crate::world::Point;

/// The lock that every atomic block holds.
pub const ATOMIC: u32 = 0;

/// How many locations are remembered as settled. Every state in a critical section carries them.
const MAX_SETTLED: usize = 256;

/// A thread's part in synchronisation.
#[derive(Clone, Debug, Default)]
pub struct Synchronisation {
    /// The locks that it holds exclusively, on every path.
    pub exclusive: IdSet,
    /// The locks that it holds in either mode, on every path.
    pub held: IdSet,
    /// How many atomic blocks it is in at least.
    pub atomic_depth: u32,
    /// The threads that it, or one that it joined, may have started.
    pub started: IdSet,
    /// The threads that are known to have ended.
    pub joined: IdSet,
    /// Its stores that a lock may still hide.
    pub pending: Vec<Pending>,
    /// Its stores that it may read before they are certain.
    pub early: Vec<Early>,
    /// Locations, each with the locks that have been held ever since its view was set.
    settled: Vec<(AbstractLocation, IdSet)>,
}

/// A store that was made under locks, and may not be overwritten yet.
#[derive(Clone, Debug)]
pub struct Pending {
    pub location: AbstractLocation,
    /// The locks under which it was made.
    pub under: IdSet,
    /// Those of them that have not been given up since.
    pub guard: IdSet,
    pub value: Value,
}

/// What a read-modify-write may store, if its load gives a value that is not yet known.
#[derive(Clone, Debug)]
pub struct Early {
    pub source: Point,
    pub location: AbstractLocation,
    pub value: Value,
}

impl Synchronisation {
    /// The state of a new thread, which knows that those in `joined` have ended.
    pub fn inheriting(joined: IdSet) -> Synchronisation {
        Synchronisation { joined, ..Synchronisation::default() }
    }

    pub fn holds_the_same(&self, other: &Synchronisation) -> bool {
        (&self.exclusive, &self.held, self.atomic_depth)
            == (&other.exclusive, &other.held, other.atomic_depth)
    }

    /// The locks that have been held ever since the view of `location` was set.
    pub fn settled_under(&self, location: &AbstractLocation) -> IdSet {
        let entry =
            self.settled.iter().find(|(own, _)| location.lies_in(own.region, &own.at.hull()));
        entry.map_or_else(IdSet::default, |(_, locks)| locks.clone())
    }

    /// The view of every byte in the hull of `location` has just been set.
    pub fn settle(&mut self, location: AbstractLocation) {
        if !self.held.is_empty() {
            self.settled.retain(|(own, _)| !own.lies_in(location.region, &location.at.hull()));
            self.settled.truncate(MAX_SETTLED - 1);
            self.settled.insert(0, (location, self.held.clone()));
        }
    }

    pub fn forget_settled(&mut self) {
        self.settled.clear();
    }

    /// The thread has overwritten `range`, so its earlier stores there are neither pending nor early.
    pub fn overwrite(&mut self, region: RegionId, range: &Range<u64>) {
        self.pending.retain(|store| !store.location.lies_in(region, range));
        self.early.retain(|store| !store.location.lies_in(region, range));
    }

    /// Adds an early store, and tells whether that changed anything.
    pub fn forward(&mut self, store: &Early, merge: &Merge) -> bool {
        let same = |own: &&mut Early| own.source == store.source && own.location == store.location;
        match self.early.iter_mut().find(same) {
            Some(own) => merge.absorb(&mut own.value, &store.value, store.location.at.ty),
            None => {
                self.early.push(store.clone());
                true
            }
        }
    }

    /// Adds a pending store, and tells whether that changed anything.
    pub fn defer(&mut self, store: &Pending, merge: &Merge) -> bool {
        let same = |own: &&mut Pending| {
            own.location == store.location && own.under == store.under && own.guard == store.guard
        };
        match self.pending.iter_mut().find(same) {
            Some(own) => merge.absorb(&mut own.value, &store.value, store.location.at.ty),
            None => {
                self.pending.push(store.clone());
                true
            }
        }
    }

    /// `locks` may no longer be held.
    pub fn lose(&mut self, locks: &IdSet) {
        self.exclusive = self.exclusive.difference(locks);
        self.held = self.held.difference(locks);
        self.settled.retain_mut(|(_, under)| {
            *under = under.difference(locks);
            !under.is_empty()
        });
    }

    /// Covers `other` too, and tells whether that changed anything.
    pub fn absorb(&mut self, other: &Synchronisation, merge: &Merge) -> bool {
        let mut changed = other.atomic_depth < self.atomic_depth;
        self.atomic_depth = self.atomic_depth.min(other.atomic_depth);
        let mut update = |own: &mut IdSet, theirs: &IdSet, combine: fn(&IdSet, &IdSet) -> IdSet| {
            if own != theirs {
                let combined = combine(own, theirs);
                changed |= std::mem::replace(own, combined) != *own;
            }
        };
        update(&mut self.exclusive, &other.exclusive, IdSet::intersection);
        update(&mut self.held, &other.held, IdSet::intersection);
        update(&mut self.joined, &other.joined, IdSet::intersection);
        update(&mut self.started, &other.started, IdSet::union);
        self.settled.retain_mut(|(location, under)| {
            update(under, &other.settled_under(location), IdSet::intersection);
            !under.is_empty()
        });
        for store in &other.pending {
            changed |= self.defer(store, merge);
        }
        for store in &other.early {
            changed |= self.forward(store, merge);
        }
        changed
    }
}
