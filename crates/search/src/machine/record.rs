//! What the machine records of a run, and of an exploration.

use std::collections::BTreeSet;

use espalier_ir::{FunctionId, PropertyId, Span};
use espalier_memory_model::Model;
use smallvec::SmallVec;

use super::graph::NodeId;
use super::lifetime::End;
use super::memory::ObjectId;
use super::{ThreadId, Value};
use crate::code::Pc;

/// An access, or another step that matters to which part of a run a failure needs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Event {
    pub thread: ThreadId,
    /// Which of its thread's steps it belongs to, from 1.
    pub step: u64,
    pub kind: EventKind,
    /// Its nodes. They differ only for a split read-modify-write.
    pub load_node: NodeId,
    pub node: NodeId,
    /// False while it is pending.
    pub is_complete: bool,
    pub bytes: u8,
    /// What it read, or else what it wrote.
    pub value: Value,
    /// The parts that it read, as a range.
    pub parts: (u32, u32),
    pub(super) pc: Pc,
    /// Whether it is a load that could have waited, and then its bit of a thread's past, from 1.
    pub(super) was_offered: bool,
    pub(super) mark: u8,
    /// For a swap that succeeded, a node with the order that it would have had by failing.
    pub(super) failure_node: NodeId,
    /// Whether it made a store that may race.
    pub(super) raced_store: bool,
    /// The buffered store that it read.
    pub(super) forwarded: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum EventKind {
    #[default]
    Access,
    Spawn,
    Join(ThreadId),
    AtomicBegin,
    AtomicEnd,
    /// The end of this object's life.
    End(ObjectId),
    /// A check whose operands were pending. It is complete once it has passed.
    Check,
}

/// Something that the program left open, as the checker wants to be told of it.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub thread: ThreadId,
    pub step: u64,
    pub value: Value,
    /// Whether the value is a thread's index.
    pub is_thread: bool,
}

/// A step that fails a property.
#[derive(Clone, Copy)]
pub(crate) struct Failure {
    pub property: PropertyId,
    pub thread: ThreadId,
    pub step: u64,
    pub late: Option<Late>,
}

/// An access that fails by taking effect after the end of its object.
#[derive(Clone, Copy)]
pub(crate) struct Late {
    pub event: u32,
    pub end: End,
    /// The step of the check that it fails.
    pub checked_in: u64,
}

/// What an exploration has met that stands in the way of a proof, or belongs to one.
#[derive(Default)]
pub(crate) struct Findings {
    /// How many runs have been followed to their end.
    pub runs: u64,
    /// A run was cut off by the limits.
    pub bounded: bool,
    /// The first thing that was not followed exactly.
    pub inexact: Option<(String, Span)>,
    /// An access of a new size was met, so the exploration must start again.
    pub restart: bool,
    /// An object is ended by one thread while another uses it; and a late access may have been missed.
    pub racing_lifetimes: bool,
    pub unsure_lifetimes: bool,
    /// The first store to a constant, which stops its thread.
    pub written_constant: Option<Span>,
    /// A thread was stopped by undefined behaviour.
    pub undefined: bool,
    /// The checks that were met and could not be decided.
    pub undecided: BTreeSet<PropertyId>,
    /// The models, of those that the machine watches, that add nothing to the states explored.
    pub robust: SmallVec<[Model; 4]>,
    pub visited: Vec<bool>,
    pub outside: BTreeSet<FunctionId>,
}
