//! Turns what an exploration finds into verdicts.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use espalier_budget::Budget;
use espalier_checker::{Execution, Rejection, check};
use espalier_ir::{Program, PropertyId, PropertyKind};
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Doubt, Engine, Explanation, Ledger, Progress, Proof};

use crate::interpreter::Findings;
use crate::{Effort, trace};

/// How much work passes between two looks at the clock.
const POLL: u64 = 20_000;

/// After how many failures of a property that were not accepted no more are tried.
const MAX_REJECTIONS: u32 = 24;

/// For each property, how often a failure of it was found and not accepted. Then it cannot be proved.
pub(crate) type Rejections = BTreeMap<PropertyId, u32>;

/// The properties that the search is to work on under `model`. Only the quick search goes on for
/// the sake of a check that is only watched.
pub(crate) fn goals(ledger: &Ledger, model: Model, effort: Effort) -> Vec<PropertyId> {
    let watched = (effort == Effort::Quick).then(|| ledger.watched(model));
    ledger.open(model).into_iter().chain(watched.into_iter().flatten()).collect()
}

/// Judges an exploration of one model.
pub(crate) struct Judge<'a> {
    program: &'a Program,
    model: Model,
    ledger: &'a Ledger,
    budget: &'a Budget,
    /// For each property, whether it is open under some model that includes this one.
    wanted: Vec<bool>,
    wants_lifetimes: bool,
    /// The [`goals`] among those.
    goals: BTreeSet<PropertyId>,
    /// Whether some property may still fail under this very model.
    is_asked: bool,
    pub rejections: Rejections,
    next_poll: u64,
}

impl<'a> Judge<'a> {
    pub fn new(
        program: &'a Program,
        (model, effort): (Model, Effort),
        ledger: &'a Ledger,
        budget: &'a Budget,
    ) -> Judge<'a> {
        let weaker = || ledger.models().iter().copied().filter(|other| other.includes(model));
        let (mut wanted, mut wants_lifetimes) = (vec![false; program.property_count()], false);
        for property in weaker().flat_map(|other| goals(ledger, other, Effort::Quick)) {
            wanted[property.index()] = true;
            wants_lifetimes |= program.property(property).kind == PropertyKind::Bounds;
        }
        Judge {
            program,
            model,
            ledger,
            budget,
            wanted,
            wants_lifetimes,
            goals: weaker().flat_map(|other| goals(ledger, other, effort)).collect(),
            is_asked: !ledger.models().contains(&model) || !goals(ledger, model, effort).is_empty(),
            rejections: Rejections::new(),
            next_poll: 0,
        }
    }

    /// A judge that wants no failure, and lets the exploration run to its end.
    pub fn only_counting(self) -> Judge<'a> {
        Judge { wanted: vec![false; self.wanted.len()], goals: [PropertyId(0)].into(), ..self }
    }

    /// For each property, whether a failure of it is of use.
    pub fn wanted(&self) -> &[bool] {
        &self.wanted
    }

    pub fn wants(&self, property: PropertyId) -> bool {
        self.wanted[property.index()]
    }

    /// Whether a late access may be of use.
    pub fn wants_lifetimes(&self) -> bool {
        self.wants_lifetimes
    }

    /// Whether it matters to a goal if objects are alive.
    pub fn asks_for_lifetimes(&self) -> bool {
        self.goals.iter().any(|&goal| self.program.property(goal).kind == PropertyKind::Bounds)
    }

    pub fn is_asked(&self) -> bool {
        self.is_asked
    }

    /// Whether nothing is left to decide, or no time.
    pub fn is_over(&self) -> bool {
        self.goals.is_empty() || self.budget.check().is_err()
    }

    /// As [`Judge::is_over`], for a strategy that asks at every step and has done this much `work`.
    pub fn is_over_at(&mut self, work: u64) -> bool {
        let is_due = work >= self.next_poll;
        self.next_poll = if is_due { work + POLL } else { self.next_poll };
        self.goals.is_empty() || (is_due && self.is_over())
    }

    pub fn report_progress(&self, executions: u64, covered: f64) {
        self.ledger.report_progress(Some(Progress::new(self.model, executions, covered)));
    }

    /// Deals with a failure of `property`, for which there may be no `execution`. Gives the work done.
    pub fn submit(&mut self, property: PropertyId, execution: Option<&Execution>) -> u64 {
        if !self.wants(property) {
            return 0;
        }
        let (may_fail, work) = execution.map_or((true, 0), |execution| self.check(execution));
        let mut weaker = self.ledger.models().iter().filter(|other| other.includes(self.model));
        let mut is_wanted = weaker.any(|&other| self.ledger.is_open(other, property));
        if is_wanted && may_fail {
            let rejections = self.rejections.entry(property).or_default();
            *rejections += 1;
            is_wanted = *rejections < MAX_REJECTIONS;
        }
        if !is_wanted {
            self.wanted[property.index()] = false;
            self.goals.remove(&property);
        }
        work
    }

    /// Puts an execution to the checker under each open model: it may be one of other models too, even
    /// of stronger ones. Tells whether it may stand for a failure under this judge's model.
    fn check(&self, execution: &Execution) -> (bool, u64) {
        let (program, property) = (self.program, execution.property);
        let size = execution.threads.iter().map(|run| run.steps + 16 * run.claims.len() as u64);
        let size = execution.objects.len() as u64 + size.sum::<u64>();
        let (mut may_fail, mut work) = (true, 0);
        for model in Model::ALL.into_iter().filter(|&model| self.ledger.is_open(model, property)) {
            work += 2 * size;
            match check(program, model, execution) {
                // Outside code has a contract that the program cannot show, so only a check that was
                // asked for is blamed on what it chooses.
                Ok(accepted) if accepted.has_outside_operand && program.is_implicit(property) => {}
                Ok(accepted) => {
                    let whole = self.ledger.wants_whole_traces();
                    let trace = trace::build(program, execution, &accepted, whole);
                    self.ledger.violate(model, property, Arc::new(trace));
                }
                Err(why @ (Rejection::Guess(..) | Rejection::TooLarge(_))) => {
                    let doubt = Doubt::because(format!("a failure was found, but {why}"));
                    let span = if let Rejection::Guess(_, span) = why { Some(span) } else { None };
                    self.ledger.doubt(
                        model,
                        property,
                        Doubt { span: span.filter(|it| it.line > 0), ..doubt },
                    );
                }
                // The search does not ask whether an end depends on the access that it makes late.
                Err(Rejection::ThinAir) if model == self.model && execution.late_step.is_some() => {
                    may_fail = false;
                }
                Err(why) if model.includes(self.model) => {
                    tracing::debug!(%model, ?property, "the checker rejects an execution: {why}");
                }
                Err(_) => {}
            }
        }
        (may_fail, work)
    }

    /// Records the proofs, under `model`, of an exploration that has covered every execution. With
    /// `may_be_late`, it says nothing of whether objects are alive.
    pub fn prove(&self, findings: &Findings, model: Model, may_be_late: bool, summary: &str) {
        let explanation =
            Arc::new(Explanation { summary: summary.to_owned(), ..Explanation::default() });
        // What only undefined behaviour or an annotation keeps a thread from may well run on a real machine.
        let is_complete = !findings.undefined && findings.trusted_loops.is_empty();
        for (id, property) in (0..).map(PropertyId).zip(self.program.all_properties()) {
            let is_unsure = ((may_be_late || findings.unsure_lifetimes)
                && property.kind == PropertyKind::Bounds)
                || findings.undecided.contains(&id);
            if self.wants(id) && !self.rejections.contains_key(&id) && !is_unsure {
                let unreachable = !findings.visited[id.index()] && is_complete;
                let proof =
                    Proof { by: Engine::Search, unreachable, explanation: explanation.clone() };
                self.ledger.prove(model, id, proof);
            }
        }
        self.list_assumptions(findings);
    }

    fn list_assumptions(&self, findings: &Findings) {
        let known = self.ledger.assumptions();
        let constant = findings.written_constant.map(Assumption::constant_is_not_written);
        let outside =
            findings.outside.iter().map(|id| &self.program.functions[id.index()]).map(|function| {
                Assumption {
                subject: function.name.to_string(),
                text:
                    "has no body: it returns any value, and touches only what its arguments reach"
                        .into(),
                span: Some(function.span).filter(|span| span.line != 0),
            }
            });
        let is_new = |it: &Assumption| known.iter().all(|other| other.subject != it.subject);
        constant.into_iter().chain(outside).filter(is_new).for_each(|it| self.ledger.assume(it));
        for &span in &findings.trusted_loops {
            self.ledger.assume(Assumption {
                subject: "a loop marked with __VERIFIER_spin_end".into(),
                text: "only waits, so a round that does not leave it has no effect".into(),
                span: Some(span).filter(|span| span.line != 0),
            });
        }
    }
}
