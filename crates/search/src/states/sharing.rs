//! Which threads use each cell of memory while other threads run, and under which locks.
//!
//! The table is learned from the runs themselves, and tells which accesses cannot race. An
//! exploration that ends without changing it has covered everything: the first access of any
//! execution that the table does not allow for would have been reached, and recorded.

use rustc_hash::FxHashMap;

use crate::interpreter::{LocationId, ObjectId, ThreadId};

/// A set of threads or of locks. The top bit stands for all that have no bit of their own.
pub(super) type Set = u64;

pub(super) const MANY: Set = 1 << 63;

pub(super) fn member(thread: ThreadId) -> Set {
    1 << thread.min(63)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Usage {
    users: Set,
    writers: Set,
    /// The locks held at every use; exclusively, at every write.
    guards: Set,
    /// This cell as a lock, once it has been used as one.
    lock: Set,
    /// Whether something other than a waiting lock or an unlock reads it, and writes it.
    inspected: bool,
    overwritten: bool,
}

/// One use of a cell.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub thread: Set,
    pub writes: bool,
    pub guards: Set,
    pub inspects: bool,
    pub overwrites: bool,
}

#[derive(Default)]
pub(super) struct Sharing {
    /// Goes up whenever an answer may have changed.
    pub version: u64,
    cells: Vec<Usage>,
    by_name: FxHashMap<u64, u32>,
    locks: u32,
    /// The locks whose word is written by something other than their holder's unlock.
    broken: Set,
}

fn others(set: Set, thread: Set) -> Set {
    set & !(thread & !MANY)
}

impl Usage {
    fn conflicts(self) -> bool {
        self.writers != 0 && (self.users.count_ones() > 1 || self.users == MANY)
    }
}

impl Sharing {
    pub fn location(&mut self, location: LocationId) -> u32 {
        self.entry(location.into())
    }

    /// The entry that stands for the life of `object`: to end it is to write, and any access reads.
    pub fn object(&mut self, object: ObjectId) -> u32 {
        self.entry(u64::from(object) << 32)
    }

    fn entry(&mut self, name: u64) -> u32 {
        *self.by_name.entry(name).or_insert_with(|| {
            let (inspected, overwritten) = (false, false);
            self.cells.push(Usage {
                users: 0,
                writers: 0,
                guards: !MANY,
                lock: 0,
                inspected,
                overwritten,
            });
            self.cells.len() as u32 - 1
        })
    }

    /// The cell as a member of a set of locks. It is empty if there are too many.
    pub fn lock(&mut self, entry: u32) -> Set {
        let usage = &mut self.cells[entry as usize];
        if usage.lock == 0 && self.locks < 63 {
            usage.lock = 1 << self.locks;
            self.locks += 1;
            self.broken |= if usage.overwritten { usage.lock } else { 0 };
        }
        usage.lock
    }

    /// The same for a location, if it has been used as a lock.
    pub fn as_lock(&self, location: LocationId) -> Set {
        self.by_name.get(&location.into()).map_or(0, |&entry| self.cells[entry as usize].lock)
    }

    pub fn record(&mut self, entry: u32, access: Use) {
        let usage = &mut self.cells[entry as usize];
        let old = *usage;
        usage.users |= access.thread;
        usage.writers |= if access.writes { access.thread } else { 0 };
        usage.guards &= access.guards;
        usage.inspected |= access.inspects;
        usage.overwritten |= access.overwrites;
        if *usage != old && (usage.conflicts() || usage.lock != 0) {
            self.broken |= if usage.overwritten { usage.lock } else { 0 };
            self.version += 1;
        }
    }

    /// Whether two threads use the cell, one writes it, and no one lock guards it.
    pub fn races(&self, entry: u32) -> bool {
        let usage = self.cells[entry as usize];
        usage.conflicts() && usage.guards & !self.broken == 0
    }

    /// The other threads that may race with a read, or a write, by `thread`.
    pub fn rivals(&self, entry: u32, thread: Set, writes: bool) -> Set {
        let usage = self.cells[entry as usize];
        let conflicting = if writes { usage.users } else { usage.writers };
        if usage.guards & !self.broken == 0 { others(conflicting, thread) } else { 0 }
    }

    /// Whether the cell is a lock that is only waited for and given up, so that no thread can tell
    /// whether it was ever held.
    pub fn is_opaque_lock(&self, entry: u32) -> bool {
        let usage = self.cells[entry as usize];
        usage.lock != 0 && !usage.inspected && !usage.overwritten
    }
}
