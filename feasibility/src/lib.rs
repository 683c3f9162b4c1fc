//! Datalog rules that refute impossible store-to-load flows.
//!
//! [`Facts`] describe part of an execution: some events that all ran, and which stores some of the
//! loads read. An [`Oracle`] answers whether any execution of the memory model can contain that part.
//!
//! The rules start from Kusano and Wang, *Thread-Modular Static Analysis for Relaxed Memory Models*
//! (ESEC/FSE 2017). They err towards [`Ruling::Possible`], and depart from the paper in these ways:
//!
//! 1. They speak of events, each known to have run and to differ from the others, not of
//!    instructions. So order never passes through a store that may not have run, and an instruction
//!    that runs twice is two events.
//! 2. A store comes before a load that reads it, but only if the two are in different threads.
//! 3. A load that is before a store may still read it, from its own thread's buffer.
//! 4. A fence on every path between two events orders them, even if no one fence dominates.
//!
//! [`Rule`] lists the rules, each with the reason why it loses no execution.

mod cycle;
mod facts;
mod rule;
mod rules;

pub use facts::{Dependency, Event, EventId, Facts, Kind, LocationId, RuleSet, ThreadId};
pub use rule::Rule;

/// Decides whether part of an execution is possible.
pub trait Oracle: Send + Sync {
    /// Rules on `facts`. The answer must be true of every execution of `facts.model` that has these
    /// events and relations among others: an oracle may miss a contradiction, but never invent one.
    fn rule_on(&self, facts: &Facts) -> Ruling;
}

/// What an [`Oracle`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ruling {
    /// No execution fits. Each event of the cycle would have to come before the next, by its rule,
    /// and the last before the first.
    Impossible(Vec<(EventId, Rule)>),
    /// No contradiction was found.
    Possible(Deductions),
}

/// What holds in every execution that fits some facts. Either list may be incomplete.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Deductions {
    /// Pairs of a load and a store that it does not read.
    pub must_not_read_from: Vec<(EventId, EventId)>,
    /// Pairs of stores to one location, of which the second overwrites the first.
    pub coherence: Vec<(EventId, EventId)>,
}

/// The built-in oracle: the rules of [`Rule`], run by `ascent`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Datalog;

impl Oracle for Datalog {
    fn rule_on(&self, facts: &Facts) -> Ruling {
        rules::run(facts)
    }
}
