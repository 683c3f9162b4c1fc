//! What the threads of an execution do.

use std::ops::Range;
use std::sync::Arc;

use espalier_ir::{Fence, Order, Shape, Source, Span, Ty};

use crate::Flow;

/// One thing that a thread did.
#[derive(Clone, Debug)]
pub struct Event {
    /// The thread.
    pub thread: usize,
    /// Its place in the user's source.
    pub span: Span,
    /// What it is.
    pub kind: Kind,
    /// When it takes effect; 0 for what is not an access, a spawn or a join.
    pub time: u32,
    /// Whether its value flows into a branch, an address or the failure.
    pub needed: bool,
    /// What its address depends on; for a join, the handle.
    pub address: Flow,
    /// What the value that it stores depends on; for a join, the result that it asks for.
    pub data: Flow,
    /// What the branches and waits before it depend on; for a join, those of the joined thread.
    pub control: Flow,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Kind {
    /// A load, a store or both.
    Access(Access),
    /// A fence.
    Fence(Fence),
    /// Starts this thread.
    Spawn(usize),
    /// Waits for `thread`, and gets its `result` if it asks for that.
    Join { thread: usize, result: Option<u128> },
    /// Takes an arbitrary `value` of type `ty`.
    Input { source: Source, ty: Ty, value: u128 },
    /// Makes the object at `address`.
    Allocate { address: u64, name: Arc<str>, shape: Arc<Shape> },
    /// Ends the variable at this address, which no other thread uses, so that it needs no time.
    Forget(u64),
    /// Enters an outermost atomic block.
    AtomicBegin,
    /// Leaves an outermost atomic block.
    AtomicEnd,
    /// Runs the quoted assembly, which is not understood.
    Assembly(Arc<str>),
    /// Fails the property.
    Fail,
}

/// An access to memory.
#[derive(Clone, Debug)]
pub struct Access {
    /// Its first byte.
    pub address: u64,
    /// The type of what it moves.
    pub ty: Ty,
    /// Its memory order.
    pub order: Order,
    /// What it is for.
    pub role: Role,
    /// What it reads, if it does.
    pub read: Option<u128>,
    /// What it writes, if it does.
    pub written: Option<u128>,
    /// The events whose stores it reads, without repeats. Initial values are not listed.
    pub sources: Vec<usize>,
    /// When it reads: the event's time, unless it is a split read-modify-write.
    pub load_time: u32,
    /// How many bytes it covers: those of its type, unless it ends an object.
    pub extent: u64,
    /// What it does at each location that it covers. [`Graph::new`](crate::Graph::new) fills this in.
    pub parts: Vec<Part>,
}

/// What an access does at one [`Location`](crate::Location). A *position* counts that location's
/// stores in coherence order, from 1; position 0 is its initial value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// An index into the graph's locations.
    pub location: usize,
    /// The position of the store that it reads, if it reads.
    pub reads: Option<usize>,
    /// The position of its own store, if it writes.
    pub writes: Option<usize>,
}

/// What an [`Access`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A load, store or read-modify-write.
    Data,
    /// A compare-and-swap that failed.
    FailedSwap,
    /// Taking a lock.
    Lock,
    /// Giving a lock up.
    Unlock,
    /// Freeing an object, which is a store to all of it.
    Free,
    /// The end of a stack object or a thread-local, which is one too.
    End,
}

impl Role {
    /// Whether the access is the end of its object.
    pub fn ends_object(self) -> bool {
        matches!(self, Role::Free | Role::End)
    }
}

impl Event {
    /// An event with no time and no dependencies.
    pub fn new(thread: usize, span: Span, kind: Kind) -> Event {
        let (address, data, control) = Default::default();
        Event { thread, span, kind, time: 0, needed: false, address, data, control }
    }

    /// The times at which it takes effect: none, one, or those of a split read-modify-write's halves.
    pub fn times(&self) -> impl Iterator<Item = u32> + use<> {
        let load = self.access().map(|access| access.load_time).filter(|&time| time != self.time);
        load.into_iter().chain((self.time > 0).then_some(self.time))
    }

    /// The access that this is, if it is one.
    pub fn access(&self) -> Option<&Access> {
        match &self.kind {
            Kind::Access(access) => Some(access),
            _ => None,
        }
    }
}

impl Access {
    /// The addresses that it covers.
    pub fn bytes(&self) -> Range<u64> {
        self.address..self.address + self.extent
    }
}
