//! Looks for executions that fail a property, and proves it where it can cover them all.
//!
//! One [interpreter](interpreter) runs the threads. The [explorer](explorer) puts their events
//! together into execution [graphs](graph), every one or some at random; [states](states) covers
//! loops that never end. A failure becomes a verdict only once the independent checker has accepted
//! its [witness](witness).

#![allow(
    rustdoc::private_intra_doc_links,
    reason = "the overview is for those who read the source"
)]

mod code;
mod digest;
mod explorer;
mod graph;
mod interpreter;
mod journal;
mod judge;
mod knowledge;
mod portfolio;
mod sets;
mod solver;
mod states;
mod trace;
mod witness;

use espalier_budget::Budget;
use espalier_ir::Program;
pub use portfolio::{Search, count_executions};

/// How hard to look. Each counts steps rather than time, so it gives the same verdicts every time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A few milliseconds for a small program.
    Quick,
    /// Up to a few seconds.
    Thorough,
    /// As the next, but only for milliseconds unless the graphs look few.
    Tentative,
    /// Only explorations that can cover every execution, for as long as they look like ending soon.
    Exhaustive,
    /// Those that can still end in a proof, until the budget runs out.
    Persistent,
}

/// A way to choose among executions. They usually take turns, so each is also tested alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Random runs.
    Random,
    /// Every execution graph.
    Graphs,
    /// The graphs with few unusual choices and short loops.
    BoundedGraphs,
    /// Every state of `sc`, and of `tso` with store buffers.
    States,
}

/// What all strategies work with.
struct Setting<'p> {
    program: &'p Program,
    code: &'p code::Code<'p>,
    budget: &'p Budget,
    /// The most work that one question to the solver may take.
    allowance: u64,
    /// How many threads may work at once.
    jobs: usize,
    knowledge: knowledge::Knowledge,
}

/// Where a run is cut off.
#[derive(Clone, Copy, Debug, Default)]
struct Limits {
    /// How many threads may run one function.
    copies: u32,
    /// How many events, or turns among states, a thread may have while others run.
    events: u32,
    /// How many statements one thread may execute.
    steps: u64,
}

/// How an exploration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    /// Every run was followed, as far as the limits and the findings say.
    Exhausted,
    /// Every run with few enough deviations was.
    Narrowed,
    /// No proof can come of it.
    Hopeless,
    /// One run took more than all the work that was allowed.
    Overrun,
    /// The work ran out, or nothing is left to decide.
    Stopped,
}
