//! The input of an oracle.

use espalier_memory_model::{self as model, Model, Pairs};

espalier_ir::index_type!(/** An index into [`Facts::events`]. */ pub EventId);
espalier_ir::index_type!(/** One running thread. Two ids are two threads. */ pub ThreadId);
espalier_ir::index_type!(
    /** Some bytes that each of its events accesses. Two ids may name the same bytes. */
    pub LocationId
);

/// Part of an execution. Every event ran, and two events at one location are not the same event.
#[derive(Clone, Debug)]
pub struct Facts {
    /// The memory model.
    pub model: Model,
    /// The rules that may be used.
    pub rules: RuleSet,
    /// The events.
    pub events: Vec<Event>,
    /// `(a, b, fences)`: `a` is the nearest event that dominates `b` in their thread, and on every
    /// path between them there are fences for these pairs.
    pub steps: Vec<(EventId, EventId, Pairs)>,
    /// The locations that each event is known to access.
    pub at: Vec<(EventId, LocationId)>,
    /// `(load, store, location)`: the load reads what the store put in the location.
    pub reads_from: Vec<(EventId, EventId, LocationId)>,
    /// The load and the store of each read-modify-write: one event twice, unless the model splits it.
    pub updates: Vec<(EventId, EventId)>,
    /// `(load, event, how)`: the event, later in the same thread, depends on the load.
    pub depends: Vec<(EventId, EventId, Dependency)>,
    /// `(a, b, location)`: store `b` is taken to overwrite store `a`.
    pub coherence: Vec<(EventId, EventId, LocationId)>,
}

/// Which rules an oracle may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleSet {
    /// The paper's, repaired.
    Paper,
    /// All.
    Full,
}

/// One event of an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// What it does.
    pub kind: Kind,
    /// Its thread; none for an initial value.
    pub thread: Option<ThreadId>,
    /// Events of one thread with the same number are *unsequenced*: they may run in either order,
    /// unless the address of one depends on the other.
    pub sequence: u32,
    /// Events of one thread with the same number lie in one atomic block.
    pub atomic_block: Option<u32>,
}

/// What an [`Event`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Gives a location the value that it starts with.
    Initial,
    /// Accesses memory.
    Access(model::Event),
    /// A point at or before the creation of this thread.
    Spawn(ThreadId),
    /// Joins this thread.
    Join(ThreadId),
}

/// How an event depends on an earlier load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dependency {
    /// Its address is computed from the load.
    Address,
    /// The value that it stores is computed from the load.
    Data,
    /// It follows a branch whose condition is computed from the load.
    Control,
}

impl Facts {
    /// No events.
    pub fn new(model: Model, rules: RuleSet) -> Facts {
        Facts {
            model,
            rules,
            events: Vec::new(),
            steps: Vec::new(),
            at: Vec::new(),
            reads_from: Vec::new(),
            updates: Vec::new(),
            depends: Vec::new(),
            coherence: Vec::new(),
        }
    }

    /// Adds an event.
    pub fn add(&mut self, event: Event) -> EventId {
        self.events.push(event);
        EventId::new(self.events.len() - 1)
    }
}

impl Event {
    /// The event that gives a location its first value.
    pub const INITIAL: Event =
        Event { kind: Kind::Initial, thread: None, sequence: 0, atomic_block: None };

    /// Whether it reads memory.
    pub fn reads(self) -> bool {
        matches!(self.kind, Kind::Access(access) if access.reads)
    }

    /// Whether it writes memory. An initial value does.
    pub fn writes(self) -> bool {
        self.kind == Kind::Initial || matches!(self.kind, Kind::Access(access) if access.writes)
    }
}
