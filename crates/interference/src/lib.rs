//! Thread-modular interference analysis, by abstract interpretation.
//!
//! Each thread is interpreted alone. A load gives the thread's own view of its address, or any
//! value that an overlapping thread may store there, and threads are run again until no such value
//! is new. No order between accesses to different addresses is assumed beyond what starting and
//! joining threads, locks and atomic blocks give, so one analysis is sound under every memory model.
//!
//! [`solve`] gives a [`Status`] for each property, and the [`ThreadGraphs`] that later steps work
//! on. `docs/interference.md` describes the method and its limits.

mod cost;
mod effort;
mod engine;
mod function_info;
mod id_set;
mod interpreter;
mod log;
mod memory;
mod merge;
mod setup;
mod solver;
mod state;
#[cfg(test)]
mod tests;
mod thread_graphs;
mod verdicts;
mod world;

use espalier_budget::{Budget, Spent};
use espalier_ir::Program;
use espalier_thread_graph::ThreadGraphs;
use espalier_verdict::{Assumption, Doubt, Note};

use crate::effort::LEVELS;
use crate::setup::Setup;
use crate::solver::Solver;
use crate::verdicts::Verdicts;

/// How many times widened interferences are replaced by what the threads then really store. Each
/// runs the threads again.
const NARROWINGS: u32 = 3;
/// How many times the analysis starts again with what it has found. Each costs a whole fixpoint.
const RESTARTS: u32 = 2;

/// A first fixpoint that takes more steps than this, about as long as compiling, is costly.
const CHEAP_STEPS: u64 = 15_000;

/// How to analyse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// Whether to use what locks protect and which threads can overlap.
    pub synchronisation: bool,
    /// Whether to note the values that decided each property.
    pub explain: bool,
}

/// What the analysis found out about one property, under every model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// No execution reaches it.
    Unreachable,
    /// No execution fails it. With [`Settings::explain`], these values decided that.
    Holds(Vec<Note>),
    /// The analysis cannot rule out that it fails.
    MayFail,
}

/// The result of the analysis.
pub struct Solution<'p> {
    /// The status of each property. They mean nothing if there is an `unsupported` construct.
    pub properties: Vec<Status>,
    /// A reachable construct that is not modelled. If there is one, nothing is proved.
    pub unsupported: Option<Doubt>,
    /// What the statuses take for granted, sorted.
    pub assumptions: Vec<Assumption>,
    solver: Solver<'p>,
}

impl Solution<'_> {
    /// Builds the graph of each thread. It means nothing if there is an `unsupported` construct.
    pub fn thread_graphs(&self) -> ThreadGraphs {
        thread_graphs::build_graphs(&self.solver)
    }
}

/// Analyses `program`. It recurses as deeply as the program nests its calls and loops, up to a
/// limit at which it needs some 64 MB of stack.
pub fn solve<'p>(
    program: &'p Program,
    settings: &Settings,
    budget: &Budget,
) -> Result<Solution<'p>, Spent> {
    Attempt::new(program, settings, budget).solve()
}

/// An analysis that can be tried for a while before it is completed.
pub struct Attempt<'p>(Solver<'p>);

impl<'p> Attempt<'p> {
    /// An analysis of `program` that has not begun.
    pub fn new(program: &'p Program, settings: &Settings, budget: &Budget) -> Attempt<'p> {
        Attempt(Solver::new(Setup::new(program, *settings, &LEVELS, budget.clone())))
    }

    /// Works for a short while, and tells whether much is left to do.
    pub fn is_costly(&mut self) -> Result<bool, Spent> {
        self.0.stabilise_within(CHEAP_STEPS).map(|is_stable| !is_stable)
    }

    /// Does what is left.
    pub fn solve(self) -> Result<Solution<'p>, Spent> {
        solve_with(self.0)
    }
}

fn solve_with(mut solver: Solver<'_>) -> Result<Solution<'_>, Spent> {
    let mut verdicts = fixpoint(&mut solver)?;
    let (mut narrowings, mut restarts) = (NARROWINGS, RESTARTS);
    while verdicts.are_open(solver.setup.program) && verdicts.stable && !solver.hurried {
        if narrowings > 0 && solver.narrow() {
            narrowings -= 1;
        } else if restarts > 0 && solver.restart() {
            (narrowings, restarts) = (NARROWINGS, restarts - 1);
        } else {
            break;
        }
        let earlier = std::mem::replace(&mut verdicts, fixpoint(&mut solver)?);
        verdicts.include(earlier);
    }
    let Verdicts { properties, unsupported, assumptions, .. } = verdicts;
    Ok(Solution { properties, unsupported, assumptions, solver })
}

/// Brings the threads to a fixpoint, and checks it before any verdict is drawn from it.
fn fixpoint(solver: &mut Solver) -> Result<Verdicts, Spent> {
    Ok(if solver.stabilise()? && solver.is_fixpoint() {
        Verdicts::new(solver)
    } else {
        Verdicts::unstable(solver.setup.program)
    })
}
