//! Looks for executions that fail a property, and proves it where it can cover them all.
//!
//! One [machine](machine) runs the program under any of the models. The [strategies](strategy) drive
//! it: at random, through every execution graph, or through every state. A failure becomes a verdict
//! only once the independent checker has accepted its [witness](witness).

#![allow(
    rustdoc::private_intra_doc_links,
    reason = "the overview is for those who read the source"
)]

mod code;
mod digest;
mod journal;
mod judge;
mod machine;
mod portfolio;
mod solver;
mod strategy;
mod trace;
mod witness;

use espalier_budget::Budget;
use espalier_ir::Program;
use espalier_verdict::Ledger;

/// How hard to look. Each counts steps rather than time, so it gives the same verdicts every time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A few milliseconds for a small program.
    Quick,
    /// Up to a few seconds.
    Thorough,
    /// Only explorations that can cover every execution, for a fraction of a second.
    Exhaustive,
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

/// Decides what it can of the properties that are open in `ledger`, with `only` one strategy or all.
pub fn search(
    program: &Program,
    effort: Effort,
    only: Option<Strategy>,
    ledger: &Ledger,
    budget: &Budget,
) {
    let is_open =
        ledger.models().iter().any(|&model| !judge::goals(ledger, model, effort).is_empty());
    if !is_open || program.functions[program.entry.index()].is_outside() {
        return;
    }
    let code = code::Code::new(program);
    let allowance = if effort == Effort::Quick { 200_000 } else { 8_000_000 };
    let solver = solver::Solver::new(allowance, budget.clone());
    portfolio::run(machine::Machine::new(&code, solver), effort, only, ledger, budget);
}
