//! A failing execution, for people to read.

use std::sync::Arc;

use espalier_ir::{Fence, Order, Span};

/// An execution that fails a property, without the steps that do not matter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    /// Its threads; the first runs `main`.
    pub threads: Vec<TraceThread>,
    /// Its steps, in an order in which they can have taken effect. The last is the failure.
    pub steps: Vec<Step>,
    /// Pairs of indices into `steps`, of one thread: the first comes first in the program, but
    /// takes effect after the second. Empty if the execution is sequentially consistent.
    pub reordered: Vec<(usize, usize)>,
    /// How many accesses were left out.
    pub omitted: usize,
    /// The outside functions whose effects the execution rests on.
    pub rests_on: Vec<Arc<str>>,
}

/// A thread of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceThread {
    /// The function that it runs, numbered if several threads run it.
    pub name: String,
}

/// One step of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// An index into [`Trace::threads`].
    pub thread: usize,
    /// Its rank in its thread's program order.
    pub position: usize,
    /// Its place in the user's source.
    pub span: Span,
    /// What it does.
    pub action: Action,
}

/// What a [`Step`] does. Variables and values are written as in the source. `from` is the index of
/// the step whose store was read, or `None` for the initial value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Action {
    /// Reads `value`.
    Load { variable: String, value: String, order: Order, from: Option<usize> },
    /// Writes `value`. The stores to one variable stand in coherence order. The end of an object is a
    /// store of [`Action::FREED`] or [`Action::ENDED`] to all of it.
    Store { variable: String, value: String, order: Order },
    /// Reads `old` and writes `new`, atomically.
    Update { variable: String, old: String, new: String, order: Order, from: Option<usize> },
    /// A fence.
    Fence(Fence),
    /// Takes a lock.
    Lock { variable: String },
    /// Gives a lock up.
    Unlock { variable: String },
    /// Starts a thread.
    Spawn { thread: usize },
    /// Waits for a thread.
    Join { thread: usize },
    /// The input, uninitialised variable or outside function `name` gives `value`.
    Input { name: String, value: String },
    /// Fails the property.
    Fail,
}

impl Action {
    /// What `free` stores.
    pub const FREED: &str = "(freed)";
    /// What the end of a call stores to its variables, and the end of a thread to its thread-locals.
    pub const ENDED: &str = "(ended)";
}
