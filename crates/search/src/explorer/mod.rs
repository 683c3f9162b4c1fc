//! Explores execution graphs: every one exactly once, or some at random.
//!
//! The exploration is the optimal dynamic partial-order reduction of Kokologiannakis, Marmanis,
//! Gladstein and Vafeiadis (*Truly Stateless, Optimal Dynamic Partial Order Reduction*, POPL 2022).
//! A graph grows an event at a time. A load reads any store so far that closes no cycle; a store
//! takes any such place in coherence order, and may [revisit](revisit) a load that was added before
//! it. Only the path to the present graph is kept. It departs from the paper in four ways:
//!
//! 1. Cycles of program order and reads-from come from [guesses](load_buffering).
//! 2. A thread stops after a round that only waits, and never on a stale value.
//! 3. A branch on a symbol is an event, whose maximal outcome is the first that is feasible.
//! 4. Atomic blocks take one lock, and a failure counts only if no other access came into one.

mod builder;
mod evaluation_order;
mod failures;
mod load_buffering;
mod races;
mod random;
mod revisit;
mod symmetry;
mod task;
mod tree;
mod walk;
mod workers;

use std::collections::BTreeSet;

use espalier_memory_model::Model;
use load_buffering::Guesses;
pub(crate) use random::sample;
use task::{Outcome, Quota, Task};
use workers::Workers;

use crate::interpreter::{Findings, Options, Reliance};
use crate::judge::Judge;
use crate::knowledge::{Knowledge, Lesson};
use crate::{End, Limits, Setting};

/// How many values are tried for an unknown that must be concrete, such as an index.
pub(crate) const MAX_VALUES: usize = 64;

/// The most tasks in a round. It is fixed, so that the rounds do not depend on the number of cores.
const MAX_TASKS: usize = 64;

/// The work of one task in one round: a few milliseconds, which is well above that of resuming it.
const QUOTA: u64 = 150_000;

/// How many guesses there may be. Guesses can feed on one another without end.
const MAX_GUESSES: usize = 400;

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub model: Model,
    pub limits: Limits,
    /// How many choices on the way to a graph may be other than the most ordinary.
    pub deviations: u32,
    /// Whether it is meant to end in proofs. It then trusts annotations, and stops once none can come.
    pub proves: bool,
    /// Whether it is to count all graphs, and so does without [symmetry] and other such reductions.
    pub counts: bool,
}

/// An exploration, which can be left and taken up again.
pub(crate) struct Exploration {
    plan: Plan,
    /// What the pass rests on.
    knowledge: Knowledge,
    guesses: Guesses,
    pass: Pass,
    /// The work done, in all passes.
    pub work: u64,
}

/// An exploration since it last had to start again.
#[derive(Default)]
struct Pass {
    has_begun: bool,
    tasks: Vec<Task>,
    /// How many tasks the next round has.
    width: usize,
    findings: Findings,
    work: u64,
    graphs: u64,
    executions: u64,
    /// The share that is covered if all choices of a fork are worth the same; and the work and that
    /// share at the last two times that the work had doubled.
    covered: f64,
    milestones: [(u64, f64); 2],
    is_narrowed: bool,
    may_miss_guesses: bool,
    relied_on: BTreeSet<Reliance>,
    refuted: BTreeSet<Reliance>,
    /// The guesses for the next pass, if there are new ones, and the work done when the last was added.
    next_guesses: Option<(Guesses, u64)>,
}

impl Plan {
    fn options(&self) -> Options {
        let store =
            self.model.event(espalier_memory_model::Access::Store, espalier_ir::Order::Plain);
        Options {
            steps: self.limits.steps,
            stores_zeros: self.model.keeps(store, store, false).is_none(),
            passes_faults: self.proves && self.model.allows_load_buffering(),
            trusts_rewrites: true,
            records: false,
        }
    }
}

impl Exploration {
    pub fn new(plan: Plan) -> Exploration {
        Exploration {
            plan,
            knowledge: Knowledge::default(),
            guesses: Guesses::default(),
            pass: Pass::default(),
            work: 0,
        }
    }

    pub fn findings(&self) -> &Findings {
        &self.pass.findings
    }

    /// How many executions have been explored.
    pub fn executions(&self) -> u64 {
        self.pass.executions
    }

    /// An estimate of the share of the exploration that is done.
    pub fn covered(&self) -> f64 {
        self.pass.work as f64 / (self.pass.work as f64 + self.work_left()).max(1.0)
    }

    /// An estimate of the work that is left (after Knuth, 1975). Later choices tend to have more below
    /// them, so it goes by the latest rate of progress if that is lower.
    pub fn work_left(&self) -> f64 {
        let Pass { work, covered, milestones: [(earlier_work, earlier), _], .. } = self.pass;
        let cost = |work: u64, share: f64| work as f64 / share.max(f64::MIN_POSITIVE.sqrt());
        (1.0 - covered).max(0.0)
            * cost(work, covered).max(cost(work - earlier_work, covered - earlier))
    }

    pub fn model(&self) -> Model {
        self.plan.model
    }

    /// How many graphs have been completed, those with a waiting thread or a wrong guess among them.
    pub fn graphs(&self) -> u64 {
        self.pass.graphs
    }

    pub fn guesses(&self) -> usize {
        self.guesses.count
    }

    /// Goes on for about `work`.
    pub fn advance(&mut self, setting: &mut Setting, judge: &mut Judge, work: u64) -> End {
        self.advance_while(setting, judge, work, 0.0)
    }

    /// Goes on for about `work`, and further while it is estimated to end within about `overdraft`.
    pub fn advance_while(
        &mut self,
        setting: &mut Setting,
        judge: &mut Judge,
        work: u64,
        overdraft: f64,
    ) -> End {
        let until = (work, self.work.saturating_add(work), overdraft);
        loop {
            // What other strategies have learned since is not needed for what this pass has covered.
            if !self.pass.has_begun {
                let findings = Findings::new(setting.program);
                self.pass = Pass {
                    has_begun: true,
                    tasks: vec![Task::new()],
                    width: 1,
                    findings,
                    ..Pass::default()
                };
                self.knowledge = setting.knowledge.clone();
            }
            let (knowledge, guesses) = (self.knowledge.clone(), self.guesses.clone());
            let mut lessons = Vec::new();
            let end = Workers::with(setting, self.plan, (&knowledge, &guesses), |workers| {
                self.run_pass(workers, judge, until, &mut lessons)
            });
            if let Some(end) = end {
                return end;
            }
            tracing::debug!(
                ?lessons,
                guesses = self.guesses.count,
                work = self.pass.work,
                "the exploration starts again"
            );
            lessons.into_iter().for_each(|lesson| setting.knowledge.learn(lesson));
            self.pass.has_begun = false;
            self.work +=
                setting.program.globals.len() as u64 + setting.program.functions.len() as u64;
        }
    }

    /// Runs rounds, and gives nothing if what they show calls for a new start.
    fn run_pass(
        &mut self,
        workers: &mut Workers,
        judge: &mut Judge,
        (work, until, overdraft): (u64, u64, f64),
        lessons: &mut Vec<Lesson>,
    ) -> Option<End> {
        loop {
            // What has been spent weighs less than what is left, so one that is nearly done goes on.
            let is_promising = self.work as f64 / 2.0 + self.work_left() < overdraft;
            let (is_hopeless, pass) = (self.is_hopeless(), &mut self.pass);
            // One race seldom comes alone, so the pass goes on while it still finds new ones.
            let is_stale = |(_, found_at): &mut (Guesses, u64)| {
                pass.tasks.is_empty() || pass.work - *found_at > *found_at / 2
            };
            if let Some((guesses, _)) = pass.next_guesses.take_if(is_stale).filter(|_| !is_hopeless)
            {
                self.guesses = guesses;
                return None;
            }
            match () {
                _ if judge.is_over() => return Some(End::Stopped),
                _ if is_hopeless => return Some(End::Hopeless),
                _ if pass.tasks.is_empty() && pass.is_narrowed => return Some(End::Narrowed),
                _ if pass.tasks.is_empty() && pass.may_miss_guesses && self.plan.proves => {
                    let what = "load buffering among threads that start others at once";
                    pass.findings.note_inexact(Default::default(), what);
                    return Some(End::Hopeless);
                }
                _ if pass.tasks.is_empty() => return Some(End::Exhausted),
                _ if self.work >= until && !is_promising => return Some(End::Stopped),
                _ => {}
            }
            let left = if self.work < until { until - self.work } else { QUOTA.max(pass.work / 4) };
            let width = pass.width.min(left.div_ceil(QUOTA).try_into().unwrap_or(usize::MAX));
            task::split(&mut pass.tasks, width);
            let later = pass.tasks.split_off(width.min(pass.tasks.len()));
            let quota = Quota { share: left.min(QUOTA), limit: work.saturating_mul(2) };
            let outcomes = workers.run(std::mem::take(&mut pass.tasks), quota, judge.wanted());
            let has_overrun = outcomes.iter().any(|outcome| outcome.has_overrun);
            pass.width = (2 * pass.width).min(MAX_TASKS);
            outcomes.into_iter().for_each(|outcome| self.absorb(outcome, judge, lessons));
            self.pass.tasks.extend(later);
            judge.report_progress(self.pass.executions, self.covered());
            lessons.extend(
                self.pass.relied_on.intersection(&self.pass.refuted).map(|&it| Lesson::Refuted(it)),
            );
            if !lessons.is_empty() {
                self.guesses =
                    self.pass.next_guesses.take().map_or_else(|| self.guesses.clone(), |it| it.0);
                return None;
            }
            if has_overrun && !self.is_hopeless() {
                return Some(End::Overrun);
            }
        }
    }

    fn is_hopeless(&self) -> bool {
        self.plan.proves && (self.pass.findings.bounded || self.pass.findings.inexact.is_some())
    }

    fn absorb(&mut self, outcome: Outcome, judge: &mut Judge, lessons: &mut Vec<Lesson>) {
        let pass = &mut self.pass;
        pass.tasks.extend(outcome.rest);
        pass.findings.merge(&outcome.findings);
        pass.work += outcome.work;
        pass.graphs += outcome.graphs;
        pass.executions += outcome.executions;
        pass.covered += outcome.covered;
        if pass.work >= 2 * pass.milestones[1].0 {
            pass.milestones = [pass.milestones[1], (pass.work, pass.covered)];
        }
        pass.is_narrowed |= outcome.is_narrowed;
        pass.may_miss_guesses |= outcome.may_miss_guesses;
        pass.relied_on.extend(outcome.relied_on);
        pass.refuted.extend(outcome.refuted);
        lessons.extend(outcome.lessons);
        self.work += outcome.work;
        for (property, execution) in outcome.claims {
            self.work += judge.submit(property, execution.as_ref());
        }
        for race in outcome.races {
            let (guesses, found_at) =
                pass.next_guesses.get_or_insert_with(|| (self.guesses.clone(), 0));
            if guesses.add(race) {
                *found_at = pass.work;
            }
            if guesses.count > MAX_GUESSES {
                pass.findings
                    .note_inexact(Default::default(), "so many ways for a store to pass a load");
            }
        }
    }
}
