//! Shares the work among the models and the strategies, in rounds that grow.

mod hunting;
mod proving;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use espalier_budget::Budget;
use espalier_ir::{Instr, Program};
use espalier_memory_model::Model;
use espalier_verdict::Ledger;
use fastrand::Rng;
use hunting::Hunt;
use proving::Attempts;
pub use proving::count_executions;

use crate::code::Code;
use crate::judge::{Judge, goals};
use crate::knowledge::Knowledge;
use crate::states::States;
use crate::{Effort, Setting, Strategy};

/// What one attempt may spend in each round, in units of about one simple statement.
const QUICK_ROUNDS: [u64; 2] = [8_000, 40_000];
const EXHAUSTIVE_ROUNDS: [u64; 2] = [200_000, 2_500_000];
const THOROUGH_ROUNDS: [u64; 4] = [200_000, 1_200_000, 8_000_000, 50_000_000];

/// The work after which a thorough search begins nothing more: a few seconds.
const TOTAL: u64 = 130_000_000;

/// The most work that one question to the solver may take, in a quick search and in any other.
const QUICK_ALLOWANCE: u64 = 200_000;
const ALLOWANCE: u64 = 8_000_000;

/// The search of one program. Each run takes up the explorations where the last one left them.
pub struct Search<'a> {
    program: &'a Program,
    ledger: &'a Ledger,
    budget: &'a Budget,
    strategy: Option<Strategy>,
    jobs: NonZeroUsize,
    knowledge: Knowledge,
    attempts: Attempts,
}

/// One run of a search.
struct Portfolio<'a> {
    setting: Setting<'a>,
    ledger: &'a Ledger,
    effort: Effort,
    /// The one strategy to use, if not all.
    strategy: Option<Strategy>,
    /// The one model to work on, if not all.
    only: Option<Model>,
    /// Whether the program starts no thread, so that the strongest model stands for every other.
    is_sequential: bool,
    rng: Rng,
    states: States<'a>,
    attempts: Attempts,
    hunts: BTreeMap<(Model, bool), Hunt>,
    /// The work done, apart from that on states.
    work: u64,
}

impl<'a> Search<'a> {
    /// A search on `jobs` threads, with `only` one strategy or all.
    pub fn new(
        program: &'a Program,
        (only, jobs): (Option<Strategy>, NonZeroUsize),
        ledger: &'a Ledger,
        budget: &'a Budget,
    ) -> Search<'a> {
        let (knowledge, attempts) = Default::default();
        Search { program, ledger, budget, strategy: only, jobs, knowledge, attempts }
    }

    /// Decides what it can of the properties that are open in the ledger.
    pub fn run(&mut self, effort: Effort) {
        let Search { program, ledger, budget, strategy, .. } = *self;
        let is_open = ledger.models().iter().any(|&model| !goals(ledger, model, effort).is_empty());
        if !is_open || program.functions[program.entry.index()].is_outside() {
            return;
        }
        let code = Code::new(program);
        let allowance = if effort == Effort::Quick { QUICK_ALLOWANCE } else { ALLOWANCE };
        let knowledge = self.knowledge.clone();
        let setting =
            Setting { program, code: &code, budget, allowance, jobs: self.jobs.get(), knowledge };
        let mut portfolio = Portfolio {
            states: States::new(&setting),
            setting,
            ledger,
            effort,
            strategy,
            only: None,
            is_sequential: !program.instructions().any(|it| matches!(it, Instr::Spawn { .. })),
            rng: Rng::with_seed(effort as u64),
            // A panic must not leave an exploration behind that has lost some of its tasks.
            attempts: std::mem::take(&mut self.attempts),
            hunts: BTreeMap::new(),
            work: 0,
        };
        if effort != Effort::Persistent {
            portfolio.attempts.give_another_chance();
        }
        portfolio.run();
        ledger.report_progress(None);
        (self.knowledge, self.attempts) = (portfolio.setting.knowledge, portfolio.attempts);
    }

    /// Adds to the reason of each unknown verdict what has stopped the search.
    pub fn explain_unknowns(&self) {
        self.attempts.explain_unknowns(self.ledger);
    }
}

impl<'a> Portfolio<'a> {
    fn run(&mut self) {
        match self.effort {
            Effort::Tentative => self.try_tentatively(EXHAUSTIVE_ROUNDS),
            Effort::Exhaustive => {
                EXHAUSTIVE_ROUNDS.into_iter().for_each(|work| self.try_proofs(work))
            }
            Effort::Thorough => THOROUGH_ROUNDS.into_iter().for_each(|work| self.round(work)),
            Effort::Persistent => self.persist(),
            // One model after another, so that the strongest one's counterexample serves for the rest.
            Effort::Quick => {
                for model in Model::ALL {
                    self.only = Some(model);
                    QUICK_ROUNDS.into_iter().for_each(|work| self.round(work));
                }
            }
        }
    }

    /// Failures are looked for under the stronger models first: those are the simplest, and settle
    /// the weaker models too.
    fn round(&mut self, work: u64) {
        self.sample(work);
        self.try_proofs(work);
        self.hunt(work);
    }

    fn judge(&self, model: Model) -> Judge<'a> {
        Judge::new(self.setting.program, (model, self.effort), self.ledger, self.setting.budget)
    }

    fn has_goals(&self, model: Model) -> bool {
        !goals(self.ledger, model, self.effort).is_empty()
    }

    fn uses(&self, strategy: Strategy) -> bool {
        self.strategy.is_none_or(|only| only == strategy)
    }

    fn is_open(&self, model: Model) -> bool {
        self.only.is_none_or(|only| only == model)
            && (self.work + self.states.work() < TOTAL || self.effort == Effort::Persistent)
            && self.setting.budget.check().is_ok()
            && match self.is_sequential {
                true => {
                    model.is_sequentially_consistent()
                        && Model::ALL.into_iter().any(|it| self.has_goals(it))
                }
                false => self.has_goals(model),
            }
    }

    /// Whether `model` is open, or its failures would be those of one that is. A proof under sequential
    /// consistency may carry over too; any other model serves only a thorough search.
    fn is_of_use(&self, model: Model) -> bool {
        let serves = model.is_sequentially_consistent() || self.effort == Effort::Thorough;
        self.is_open(model)
            || (serves && Model::ALL.into_iter().any(|it| it.includes(model) && self.is_open(it)))
    }
}
