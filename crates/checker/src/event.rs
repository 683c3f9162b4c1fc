//! What a replay finds that the threads did.

use std::sync::Arc;

use espalier_ir::{Fence, Order, Shape, Source, Span, Ty};

use crate::flow::Flow;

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
    /// What its address, its stored value and the branches before it depend on.
    pub(crate) address: Flow,
    pub(crate) data: Flow,
    pub(crate) control: Flow,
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
    pub(crate) load_time: u32,
    /// How many bytes it covers: those of its type, unless it ends an object.
    pub(crate) extent: u64,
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
    /// The access that this is, if it is one.
    pub fn access(&self) -> Option<&Access> {
        match &self.kind {
            Kind::Access(access) => Some(access),
            _ => None,
        }
    }
}

impl Access {
    pub(crate) fn bytes(&self) -> std::ops::Range<u64> {
        self.address..self.address + self.extent
    }
}
