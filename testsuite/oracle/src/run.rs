//! What the threads do, given what has been decided so far.

use crate::ast::{AssertionId, DATA_REGISTERS, Fence, Order};
use crate::relation::Set;

/// An address: an index into the globals' cells, or a greater number for one on the heap.
pub type Cell = i32;

/// The heap's first cell.
pub const HEAP: Cell = 1000;

/// What the judge takes new and freed memory to hold, where any value is possible.
pub const GARBAGE: i32 = 77;

/// Names a thread by its line of descent, so that it keeps its name as more is decided.
pub type Thread = i32;

/// Names an action by its thread and its rank there.
pub type ActionId = (Thread, usize);

/// The decisions that make one execution, or a part of one.
#[derive(Default)]
pub struct Decisions {
    /// Each thread's inputs and other free choices, in its program order.
    pub choices: Vec<(Thread, i32)>,
    pub reads: Vec<Read>,
    /// The stores. Those to one cell stand in coherence order.
    pub stores: Vec<Stored>,
}

#[derive(Clone, Copy)]
pub struct Read {
    pub load: ActionId,
    /// `None` for the initial value.
    pub store: Option<ActionId>,
    pub value: i32,
}

#[derive(Clone, Copy)]
pub struct Stored {
    pub store: ActionId,
    pub cell: Cell,
    pub value: i32,
    /// How many stores were known before this one.
    pub arrival: usize,
}

/// An access, a fence, or the start or joining of a thread. What rests on an undecided load is
/// `None`.
#[derive(Clone, Default)]
pub struct Action {
    pub id: ActionId,
    pub reads: bool,
    pub writes: Writes,
    pub cell: Option<Cell>,
    pub written: Option<i32>,
    pub order: Order,
    pub purpose: Purpose,
    pub fence: Option<Fence>,
    pub starts: Option<Thread>,
    pub joins: Option<Thread>,
    /// The loads that its address, its value and the branches before it were computed from.
    pub address_from: Set,
    pub value_from: Set,
    pub control_from: Set,
    /// The atomic block or the `free` that it is part of, by the index of its first action.
    pub block: Option<usize>,
}

/// What an access is for, where that matters beyond its order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Ordinary,
    /// A load that x86 makes with a read-modify-write: a failed compare-and-swap, or the passing of
    /// a barrier.
    LockedLoad,
    /// It locks or unlocks a mutex.
    Mutex,
    /// It gives any other lock, a semaphore, a barrier or a `pthread_once`.
    Giving,
    /// It finds a lock or the like unavailable, and its thread waits there for ever.
    Stuck,
    Freeing,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Writes {
    #[default]
    No,
    /// Whether it stores rests on a comparison that is undecided.
    Perhaps,
    Yes,
}

/// The threads' actions, each thread's in program order, as far as they are certain to happen.
#[derive(Default)]
pub struct Run {
    pub actions: Vec<Action>,
    /// A thread that needs a choice, and how many options it has.
    pub wanted: Option<(Thread, i32)>,
    /// The threads that stand at a branch on an undecided load.
    pub stalled: Vec<Thread>,
    /// The assertions that failed.
    pub failed: Vec<AssertionId>,
    /// The assertions that were reached, with the data registers there.
    pub reached: Vec<(AssertionId, [Option<i32>; DATA_REGISTERS])>,
    /// Whether `main` came to its end.
    pub is_over: bool,
    /// How many threads were started and not joined.
    pub unjoined: usize,
    /// Whether it has an input, an open order of evaluation, a false assumption, an atomic block or a
    /// semaphore. What counts as one execution is then a matter of convention.
    pub is_uncountable: bool,
}

impl Run {
    pub fn action(&self, id: ActionId) -> &Action {
        self.actions.iter().find(|action| action.id == id).expect("an action stays")
    }
}
