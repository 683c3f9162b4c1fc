//! What a run found.

use std::fmt;

use espalier_budget::Spent;
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Ledger, Verdict};

/// The verdicts of a run that has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// For each model asked for, one verdict for each property, in source order.
    pub results: Vec<(Model, Vec<Verdict>)>,
    /// What the verdicts take for granted.
    pub assumptions: Vec<Assumption>,
    /// How the user could get more out of the run.
    pub advice: Vec<String>,
    /// What cut the run short or went wrong in it, if anything did.
    pub stopped: Option<Stop>,
}

/// Why a run did not do all its work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Its budget ran out.
    Spent(Spent),
    /// A defect in Espalier, with its description.
    Fault(String),
}

/// A verdict without its evidence. The greatest of several is the verdict on all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// No execution fails.
    Proved,
    /// Neither proved nor violated.
    Unknown,
    /// Some execution fails.
    Violated,
}

impl Outcome {
    /// What `ledger` holds now. If the run was `stopped`, each unknown verdict says so.
    pub fn of(ledger: &Ledger, stopped: Option<Stop>) -> Outcome {
        let mut results: Vec<_> =
            ledger.models().iter().map(|&model| (model, ledger.verdicts(model))).collect();
        if let Some(why) = stopped.as_ref().map(Stop::to_string) {
            for verdict in results.iter_mut().flat_map(|(_, verdicts)| verdicts) {
                if let Verdict::Unknown(doubt) = verdict
                    && !doubt.reason.contains(&why)
                {
                    doubt.reason = format!("{why}; {}", doubt.reason);
                }
            }
        }
        Outcome { results, assumptions: ledger.assumptions(), advice: ledger.advice(), stopped }
    }

    /// The verdicts under `model`, by property; none if it was not asked for.
    pub fn verdicts(&self, model: Model) -> &[Verdict] {
        self.results.iter().find(|(other, _)| *other == model).map_or(&[], |(_, verdicts)| verdicts)
    }

    /// The verdict on every property under every model. A run that was stopped before it knew of
    /// any property has proved nothing.
    pub fn status(&self) -> Status {
        let verdicts = self.results.iter().flat_map(|(_, verdicts)| verdicts);
        let of_none = if self.stopped.is_some() { Status::Unknown } else { Status::Proved };
        verdicts.map(Status::of).max().unwrap_or(of_none)
    }
}

impl Status {
    /// The status of one verdict.
    pub fn of(verdict: &Verdict) -> Status {
        match verdict {
            Verdict::Proved(_) => Status::Proved,
            Verdict::Unknown(_) => Status::Unknown,
            Verdict::Violated(_) => Status::Violated,
        }
    }

    /// The word for it in every report.
    pub fn name(self) -> &'static str {
        match self {
            Status::Proved => "proved",
            Status::Unknown => "unknown",
            Status::Violated => "violated",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Spent(spent) => spent.fmt(f),
            Stop::Fault(what) => write!(f, "internal error: {what}"),
        }
    }
}
