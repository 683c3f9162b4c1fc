//! Shares out the work: tries each way in which a property can fail, with growing allowances.

use espalier_budget::Budget;
use espalier_domains::Value;
use espalier_feasibility::RuleSet;
use espalier_ir::{Condition, Instr, PropertyId};
use espalier_memory_model::Model;
use espalier_thread_graph::Op;
use espalier_verdict::Explanation;
use tracing::debug;

use crate::explain::Record;
use crate::program_index::{ProgramIndex, ThreadNode};
use crate::refutation::{Failure, Refuter};
use crate::scenario::Scenario;
use crate::ssa::TermId;
use crate::{Effort, Settings};

/// The work of a first try, in the units of [`Refuter::work`]. Each place where a property can
/// fail adds this much to its allowance.
const SHORT_TRY: usize = 60_000;

/// In a long thread, the first try looks only this many steps around those that a choice names.
/// Most proofs need no more.
const NEAR: usize = 48;
/// A thread of more nodes is long. In a shorter one, the first try would leave out too little.
const LONG_THREAD: usize = 4 * NEAR;
/// The work of a quick try once it has repeated a step, as its cases may then never end.
const QUICK_REPEATING: usize = SHORT_TRY / 2;
/// The work before the first restart, which lets an easy proof finish without one.
const FIRST_TURN: usize = 2 * SHORT_TRY;
/// Each turn is this many times the last, so that restarts waste a bounded share of the work.
const TURN_GROWTH: usize = 4;
/// Small, because the search for violations waits for it.
const QUICK: Limits = Limits { per_attempt: 1_500_000, patience: 2_000_000, repetitions: 1 };
/// About a second, spent only on what the other steps have left.
const THOROUGH: Limits = Limits { per_attempt: 5_000_000, patience: 10_000_000, repetitions: 6 };

/// What [`Prover`] starts with at one level of [`Effort`].
struct Limits {
    per_attempt: usize,
    patience: usize,
    repetitions: usize,
}

pub(crate) struct Prover<'a> {
    program: &'a ProgramIndex<'a>,
    settings: Settings<'a>,
    budget: &'a Budget,
    /// The further work that one attempt may take.
    per_attempt: usize,
    /// The work that may still go into attempts that fail. After that, each gets one short try.
    patience: usize,
    /// The most earlier iterations and extra instances that one case may bring in.
    repetitions: usize,
    has_long_threads: bool,
}

impl<'a> Prover<'a> {
    pub fn new(
        program: &'a ProgramIndex<'a>,
        settings: Settings<'a>,
        budget: &'a Budget,
    ) -> Prover<'a> {
        let Limits { per_attempt, patience, repetitions } = match settings.effort {
            Effort::Quick => QUICK,
            Effort::Thorough => THOROUGH,
        };
        let repetitions = if settings.rules == RuleSet::Paper { 0 } else { repetitions };
        let has_long_threads = program.graphs.threads.iter().any(|t| t.nodes.len() > LONG_THREAD);
        Prover { program, settings, budget, per_attempt, patience, repetitions, has_long_threads }
    }

    pub fn attempt(&mut self, property: PropertyId, model: Model) -> Result<Explanation, Failure> {
        let Settings { rules, oracle, explain, .. } = self.settings;
        let mut refuter = Refuter {
            model,
            rules,
            oracle,
            budget: self.budget,
            repetitions: 0,
            work: 0,
            limit: 0,
            has_repeated: false,
            limit_once_repeated: usize::MAX,
            activity: Default::default(),
            record: explain.then(Record::default),
        };
        let mut allowance = self.per_attempt.min(self.patience);
        let outcome = self.program.failures(property).iter().try_for_each(|&thread_node| {
            // Where cases need not come to an end, the relational analysis often has a shorter
            // argument.
            if self.settings.effort == Effort::Quick {
                refuter.limit_once_repeated = refuter.work + QUICK_REPEATING;
            }
            let short = refuter.work + SHORT_TRY;
            if self.has_long_threads
                && self.refute_failure(&mut refuter, thread_node, NEAR, short).is_ok()
            {
                return Ok(());
            }
            allowance = allowance.max(refuter.work + SHORT_TRY);
            self.refute_failure(&mut refuter, thread_node, usize::MAX, allowance)
        });
        let (work, repetitions) = (refuter.work, refuter.repetitions);
        debug!(property = property.0, %model, proved = outcome.is_ok(), work, repetitions);
        if outcome.is_err() {
            self.patience = self.patience.saturating_sub(work);
        }
        outcome.map(|()| refuter.record.unwrap_or_default().into_explanation())
    }

    /// Shows that the node at `thread_node` never fails. Starts again, with what it learnt about
    /// which questions matter, whenever a try takes long or runs out of repetitions.
    fn refute_failure(
        &self,
        refuter: &mut Refuter,
        thread_node: ThreadNode,
        horizon: usize,
        allowance: usize,
    ) -> Result<(), Failure> {
        let start = Scenario::new(self.program, horizon);
        let is_test = matches!(
            self.program.node(thread_node).op,
            Op::Do(Instr::Check { condition: Condition::NonZero(_), .. })
        );
        for occurrence in start.occurrences(thread_node, None).ok_or(Failure::OutOfSteps)? {
            let mut scenario = start.clone();
            let site = scenario.realise(&occurrence);
            if is_test {
                let tested = (site.0, TermId::new(scenario.step(site).terms.end - 1));
                scenario.narrow(tested, &Value::constant(0));
                scenario.want(tested, 0);
            }
            if scenario.settle(&mut refuter.work).is_err() {
                continue;
            }
            refuter.record.iter_mut().for_each(|record| record.needs(&scenario));
            let (mut turn, own) = (FIRST_TURN, scenario.repetitions());
            let most = own + self.repetitions;
            refuter.repetitions = most.min(own + 1);
            loop {
                refuter.limit = allowance.min(refuter.work + turn);
                match refuter.refute(scenario.clone()) {
                    Ok(()) => break,
                    Err(Failure::OutOfSteps)
                        if refuter.work < allowance.min(refuter.repetition_limit()) =>
                    {
                        turn *= TURN_GROWTH
                    }
                    Err(Failure::Survives { capped: true, .. }) if refuter.repetitions < most => {
                        refuter.repetitions += 1;
                    }
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }
}
