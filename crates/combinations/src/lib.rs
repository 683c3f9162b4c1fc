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
mod choices;
mod deductions;
mod events;
mod explain;
mod joins;
mod lowering;
mod paths;
mod program_index;
mod prover;
mod ranges;
mod refutation;
mod scenario;
mod ssa;
mod values;

use std::sync::Arc;

use espalier_budget::Budget;
use espalier_feasibility::{Oracle, RuleSet};
use espalier_ir::PropertyId;
use espalier_memory_model::Model;
use espalier_thread_graph::ThreadGraphs;
use espalier_verdict::{Doubt, Engine, Ledger, Proof};

use crate::program_index::ProgramIndex;
use crate::prover::Prover;
use crate::refutation::Failure;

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
    /// How hard to try.
    pub effort: Effort,
}

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Milliseconds for most properties.
    Quick,
    /// Up to about a second.
    Thorough,
}

/// Proves what it can of `properties` under the models for which they are open in `ledger`. Gives
/// those that more effort might prove.
pub fn prove(
    graphs: &ThreadGraphs,
    properties: &[PropertyId],
    settings: Settings,
    ledger: &Ledger,
    budget: &Budget,
) -> Vec<PropertyId> {
    let program = ProgramIndex::new(graphs);
    let mut prover = Prover::new(&program, settings, budget);
    let mut unfinished = Vec::new();
    for &property in properties {
        let mut failed: Vec<(Model, Failure)> = Vec::new();
        for model in Model::in_proof_order().filter(|&model| ledger.is_open(model, property)) {
            // What could not be ruled out under one model cannot be under one that allows more.
            let inherited = failed.iter().find(|(stronger, _)| model.includes(*stronger));
            match inherited.map_or_else(|| prover.attempt(property, model), |(_, f)| Err(f.clone()))
            {
                Ok(explanation) => {
                    let (by, explanation) = (Engine::Analysis, Arc::new(explanation));
                    ledger.prove(model, property, Proof { by, unreachable: false, explanation });
                }
                Err(failure) => failed.push((model, failure)),
            }
        }
        let limited = |failure: &Failure| match failure {
            Failure::Survives { capped, .. } => *capped && settings.rules == RuleSet::Full,
            _ => true,
        };
        unfinished.extend(failed.iter().any(|(_, failure)| limited(failure)).then_some(property));
        for (model, failure) in failed {
            doubt(failure).into_iter().for_each(|doubt| ledger.doubt(model, property, doubt));
        }
    }
    unfinished
}

/// The reason to give the user, unless it would add nothing to that of the interference analysis.
fn doubt(failure: Failure) -> Option<Doubt> {
    match failure {
        Failure::Survives { combination, .. } if combination.is_empty() => None,
        Failure::Survives { combination, .. } => {
            let reason = "a combination of stores that makes it fail could not be ruled out";
            Some(Doubt { combination, ..Doubt::because(reason) })
        }
        Failure::OutOfSteps => {
            Some(Doubt::because("there are too many combinations of stores to rule out"))
        }
        Failure::Spent(spent) => Some(Doubt::because(spent)),
    }
}
