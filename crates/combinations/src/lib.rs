//! Proofs by choosing a store for each load that matters.
//!
//! To prove a property, take it that an execution fails it, and work backwards. The failure ran, so
//! what dominates it ran, and the branches on the way say what their loads read. Each such load read
//! some store: take each in turn. That store ran too, with its own branches and loads. A case ends
//! when its values contradict each other or the feasibility oracle finds a cycle, and the property
//! is proved when every case has ended.
//!
//! Only the events that a case names are looked at, so the cost follows the property and not the
//! program, and loops and threads need no bound. `docs/combinations.md` gives the argument.

mod agenda;
mod atlas;
mod choices;
mod events;
mod explain;
mod lowering;
mod outline;
mod paths;
mod ranges;
mod refutation;
mod registers;
mod scenario;
mod skeleton;
mod values;

use std::sync::Arc;

use espalier_budget::Budget;
use espalier_domains::Value;
use espalier_feasibility::{Oracle, RuleSet};
use espalier_ir::{Condition, Instr, PropertyId};
use espalier_memory_model::Model;
use espalier_unfolding::{Op, Unfolding};
use espalier_verdict::{Doubt, Engine, Explanation, Ledger, Proof};

use crate::atlas::{Atlas, Place};
use crate::explain::Record;
use crate::outline::TermId;
use crate::refutation::{Failure, Refuter};
use crate::scenario::Scenario;

/// The work that one property may take under one model, in the units of [`Refuter::work`].
const WORK_PER_PROOF: usize = 6_000_000;

/// Once this much work has gone into failed attempts, each further one gets only a short try.
const WORK_ON_FAILURES: usize = 20_000_000;
const SHORT_TRY: usize = 100_000;

/// The most earlier iterations and extra instances that one case may bring in.
const MAX_REPETITIONS: usize = 6;

/// The middle of the chain comes first: either outcome there settles other models too.
const ORDER: [Model; 5] = [Model::Pso, Model::Tso, Model::Sc, Model::Rmo, Model::Armv8];

/// How to look for proofs.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// With [`RuleSet::Paper`], also keep to the paper's reach: two threads deep, with the feasible
    /// stores joined for a load in a loop.
    pub rules: RuleSet,
    /// What decides whether a combination is possible.
    pub oracle: &'a dyn Oracle,
    /// Whether to record the cases of each proof.
    pub explain: bool,
}

/// Proves what it can of the properties that are open in `ledger`.
pub fn prove(unfolding: &Unfolding, settings: Settings, ledger: &Ledger, budget: &Budget) {
    let mut prover = Prover { atlas: &Atlas::new(unfolding), settings, budget, wasted: 0 };
    let mut open: Vec<PropertyId> = ORDER.iter().flat_map(|&model| ledger.open(model)).collect();
    open.sort_unstable();
    open.dedup();
    for property in open {
        let mut failed: Vec<(Model, Doubt)> = Vec::new();
        for model in ORDER.into_iter().filter(|&model| ledger.is_open(model, property)) {
            // What could not be ruled out under one model cannot be under one that allows more.
            let inherited = failed.iter().find(|(stronger, _)| model.includes(*stronger));
            match inherited
                .map_or_else(|| prover.attempt(property, model), |(_, doubt)| Err(doubt.clone()))
            {
                Ok(explanation) => {
                    let explanation = Arc::new(explanation);
                    ledger.prove(
                        model,
                        property,
                        Proof { by: Engine::Analysis, unreachable: false, explanation },
                    );
                }
                Err(doubt) => {
                    ledger.doubt(model, property, doubt.clone());
                    failed.push((model, doubt));
                }
            }
        }
    }
}

struct Prover<'a> {
    atlas: &'a Atlas<'a>,
    settings: Settings<'a>,
    budget: &'a Budget,
    /// The work that has gone into attempts that failed.
    wasted: usize,
}

impl Prover<'_> {
    fn attempt(&mut self, property: PropertyId, model: Model) -> Result<Explanation, Doubt> {
        let Settings { rules, oracle, explain } = self.settings;
        let mut refuter = Refuter {
            model,
            rules,
            oracle,
            budget: self.budget,
            repetitions: 0,
            work: 0,
            limit: 0,
            activity: Default::default(),
            record: explain.then(Record::default),
        };
        let mut allowance = if self.wasted < WORK_ON_FAILURES { WORK_PER_PROOF } else { SHORT_TRY };
        let outcome = self.atlas.failures(property).iter().try_for_each(|&place| {
            allowance += SHORT_TRY;
            self.refute_failure(&mut refuter, place, allowance)
        });
        self.wasted += if outcome.is_err() { refuter.work } else { 0 };
        match outcome {
            Ok(()) => Ok(refuter.record.unwrap_or_default().into_explanation()),
            Err(Failure::Survives { combination, .. }) if combination.is_empty() => {
                Err(Doubt::because("the values that the analysis found allow it to fail"))
            }
            Err(Failure::Survives { combination, .. }) => Err(Doubt {
                combination,
                ..Doubt::because(
                    "a combination of stores that makes it fail could not be ruled out",
                )
            }),
            Err(Failure::Tired) => {
                Err(Doubt::because("there are too many combinations of stores to rule out"))
            }
            Err(Failure::Spent(spent)) => Err(Doubt::because(spent)),
        }
    }

    /// Shows that the node at `place` never fails. Starts again, with what it learnt about which
    /// questions matter, whenever a try takes long or runs out of repetitions.
    fn refute_failure(
        &self,
        refuter: &mut Refuter,
        place: Place,
        allowance: usize,
    ) -> Result<(), Failure> {
        let start = Scenario::new(self.atlas);
        let Some(occurrences) = start.occurrences(place, None) else { return Err(Failure::Tired) };
        let is_test = matches!(
            self.atlas.node(place).op,
            Op::Do(Instr::Check { condition: Condition::NonZero(_), .. })
        );
        for occurrence in occurrences {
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
            let (mut turn, own) = (2 * SHORT_TRY, scenario.repetitions());
            let most = own + if refuter.rules == RuleSet::Paper { 0 } else { MAX_REPETITIONS };
            refuter.repetitions = most.min(own + 1);
            loop {
                refuter.limit = allowance.min(refuter.work + turn);
                match refuter.refute(scenario.clone()) {
                    Ok(()) => break,
                    Err(Failure::Tired) if refuter.work < allowance => turn *= 4,
                    Err(Failure::Survives { capped: true, .. }) if refuter.repetitions < most => {
                        refuter.repetitions += 1
                    }
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }
}
