//! Runs the tasks of a round on several cores.
//!
//! What comes of a task does not depend on who runs it, or on what that worker has run before. So
//! the outcomes, taken in order, are the same for any number of cores.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use espalier_budget::Budget;
use espalier_ir::Program;

use super::Plan;
use super::builder::Builder;
use super::load_buffering::Guesses;
use super::task::{Outcome, Quota, Task};
use super::walk::Walk;
use crate::Setting;
use crate::code::Code;
use crate::interpreter::Interpreter;
use crate::knowledge::Knowledge;
use crate::solver::Solver;

/// How large the trees of all workers may grow before each starts a new one: about 400 MB.
const MAX_WEIGHT: usize = 12_000_000;

/// All that a worker needs to start.
#[derive(Clone, Copy)]
struct Brief<'a> {
    program: &'a Program,
    budget: &'a Budget,
    allowance: u64,
    jobs: usize,
    plan: Plan,
    knowledge: &'a Knowledge,
    guesses: &'a Guesses,
}

struct Round {
    tasks: Vec<Task>,
    quota: Quota,
    wanted: Vec<bool>,
    /// The first task that no worker has taken.
    next: AtomicUsize,
}

type Outcomes = Vec<(usize, Outcome)>;

struct Worker<'a> {
    brief: Brief<'a>,
    code: &'a Code<'a>,
    builder: Option<Builder<'a>>,
}

/// The calling thread, and the others once a round has work for them.
pub(super) struct Workers<'a> {
    own: Worker<'a>,
    others: Vec<Sender<Arc<Round>>>,
    outcomes: Receiver<std::thread::Result<Outcomes>>,
    /// Starts another worker, if the system lets it.
    start: &'a dyn Fn() -> Option<Sender<Arc<Round>>>,
}

impl Worker<'_> {
    fn work_on(&mut self, round: &Round) -> Outcomes {
        let Brief { budget, allowance, jobs, plan, knowledge, guesses, .. } = self.brief;
        let take = || {
            Some(round.next.fetch_add(1, Ordering::Relaxed)).filter(|&it| it < round.tasks.len())
        };
        let run = |index: usize| {
            self.builder.take_if(|builder| builder.weight() > MAX_WEIGHT / jobs);
            let builder = self.builder.get_or_insert_with(|| {
                let solver = Solver::new(allowance, budget.clone());
                let interpreter =
                    Interpreter::new(self.code, plan.options(), knowledge.clone(), solver);
                let mut builder = Builder::new(interpreter, plan.model, plan.limits, !plan.proves);
                builder.uses_symmetry = plan.proves && !plan.counts && guesses.count == 0;
                builder.keeps_halts = plan.counts;
                builder
            });
            let outcome = Walk::new(builder, guesses, plan, round.wanted.clone()).run(
                &round.tasks[index],
                round.quota,
                budget,
            );
            let (findings, refuted) =
                (builder.interpreter.findings.clone(), std::mem::take(&mut builder.refuted));
            let relied_on = std::mem::take(&mut builder.relied_on);
            (index, Outcome { findings, refuted, relied_on, ..outcome })
        };
        std::iter::from_fn(take).map(run).collect()
    }
}

impl Workers<'_> {
    pub fn with<T>(
        setting: &Setting,
        plan: Plan,
        (knowledge, guesses): (&Knowledge, &Guesses),
        work: impl FnOnce(&mut Workers) -> T,
    ) -> T {
        let Setting { program, budget, allowance, jobs, .. } = *setting;
        let brief = Brief { program, budget, allowance, jobs, plan, knowledge, guesses };
        let (report, outcomes) = channel();
        std::thread::scope(|scope| {
            let start = || {
                let ((order, rounds), report) = (channel::<Arc<Round>>(), report.clone());
                let serve = move || {
                    let code = Code::new(brief.program);
                    let mut worker = Worker { brief, code: &code, builder: None };
                    for round in rounds {
                        _ = report.send(catch_unwind(AssertUnwindSafe(|| worker.work_on(&round))));
                    }
                };
                std::thread::Builder::new().spawn_scoped(scope, serve).ok().map(|_| order)
            };
            let own = Worker { brief, code: setting.code, builder: None };
            work(&mut Workers { own, others: Vec::new(), outcomes, start: &start })
        })
    }

    /// The outcome of each task, in order.
    pub fn run(&mut self, tasks: Vec<Task>, quota: Quota, wanted: &[bool]) -> Vec<Outcome> {
        let helpers = tasks.len().min(self.own.brief.jobs) - 1;
        self.others.extend((self.others.len()..helpers).map_while(|_| (self.start)()));
        let round =
            Arc::new(Round { tasks, quota, wanted: wanted.to_vec(), next: AtomicUsize::new(0) });
        let helping = self
            .others
            .iter()
            .take(helpers)
            .filter(|it| it.send(Arc::clone(&round)).is_ok())
            .count();
        let mut outcomes = self.own.work_on(&round);
        for more in self.outcomes.iter().take(helping) {
            outcomes.extend(more.unwrap_or_else(|panic| resume_unwind(panic)));
        }
        outcomes.sort_unstable_by_key(|(index, _)| *index);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }
}
