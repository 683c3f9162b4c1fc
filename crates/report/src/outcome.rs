//! What a run found.

use std::collections::BTreeSet;
use std::fmt;

use espalier_budget::Spent;
use espalier_ir::Property;
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Ledger, Verdict};

/// The verdicts of a run that has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// For each model asked for, one verdict for each property, in source order.
    pub results: Vec<(Model, Vec<Verdict>)>,
    /// The crashes that were found though no check of their kind was asked for, in source order.
    pub crashes: Vec<Crash>,
    /// What the verdicts take for granted.
    pub assumptions: Vec<Assumption>,
    /// How the user could get more out of the run.
    pub advice: Vec<String>,
    /// What cut the run short or went wrong in it, if anything did.
    pub stopped: Option<Stop>,
}

/// An implicit check that is violated under some model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crash {
    /// The operation that crashes.
    pub property: Property,
    /// Its verdict under each model of [`Outcome::results`], in that order.
    pub verdicts: Vec<Verdict>,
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
        let (mut crashes, mut undecided) = (Vec::new(), Vec::new());
        for (_, property, verdicts) in ledger.implicit_checks() {
            match verdicts.iter().map(Status::of).max() {
                Some(Status::Violated) => {
                    crashes.push(Crash { property: property.clone(), verdicts })
                }
                Some(Status::Unknown) => undecided.push(property),
                _ => {}
            }
        }
        let mut assumptions = ledger.assumptions();
        assumptions.extend(no_crash(&undecided));
        assumptions.sort();
        if let Some(why) = stopped.as_ref().map(Stop::to_string) {
            let of_crashes = crashes.iter_mut().flat_map(|crash| &mut crash.verdicts);
            for verdict in results.iter_mut().flat_map(|(_, verdicts)| verdicts).chain(of_crashes) {
                if let Verdict::Unknown(doubt) = verdict
                    && !doubt.reason.contains(&why)
                {
                    doubt.reason = format!("{why}; {}", doubt.reason);
                }
            }
        }
        Outcome { results, crashes, assumptions, advice: ledger.advice(), stopped }
    }

    /// The verdicts under `model`, by property; none if it was not asked for.
    pub fn verdicts(&self, model: Model) -> &[Verdict] {
        self.results.iter().find(|(other, _)| *other == model).map_or(&[], |(_, verdicts)| verdicts)
    }

    /// The verdict on every property and crash under every model. A run that was stopped before it knew of
    /// any property has proved nothing.
    pub fn status(&self) -> Status {
        let verdicts = self.results.iter().flat_map(|(_, verdicts)| verdicts);
        let verdicts = verdicts.chain(self.crashes.iter().flat_map(|crash| &crash.verdicts));
        let of_none = if self.stopped.is_some() { Status::Unknown } else { Status::Proved };
        verdicts.map(Status::of).max().unwrap_or(of_none)
    }
}

/// The assumption that none of the `undecided` checks fails, if there is any.
fn no_crash(undecided: &[&Property]) -> Option<Assumption> {
    let span = Some(undecided.first()?.span);
    let kinds: BTreeSet<&str> = undecided.iter().map(|check| check.kind.name()).collect();
    let kinds = Vec::from_iter(kinds).join(",");
    let checks = match undecided.len() {
        1 => "1 check was".to_owned(),
        count => format!("{count} checks, of which this is the first, were"),
    };
    let text = format!(
        "no execution follows an invalid pointer or divides by zero; {checks} neither proved nor \
         seen to fail, and `--check {kinds}` says more"
    );
    Some(Assumption { subject: "invalid accesses".into(), text, span })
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
