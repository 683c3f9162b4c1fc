//! Turns what an exploration finds into verdicts.

use std::collections::BTreeSet;
use std::sync::Arc;

use espalier_budget::Budget;
use espalier_checker::{Execution, Rejection, check};
use espalier_ir::{Program, PropertyId, PropertyKind};
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Doubt, Engine, Explanation, Ledger, Proof};

use crate::machine::{Findings, Machine};
use crate::witness::{self, Unclaimed};
use crate::{Effort, trace};

/// How much work passes between two looks at the clock.
const POLL: u64 = 20_000;

/// The properties that the search is to work on under `model`. Only the quick search goes on for
/// the sake of a check that is only watched.
pub(crate) fn goals(ledger: &Ledger, model: Model, effort: Effort) -> Vec<PropertyId> {
    let watched = (effort == Effort::Quick).then(|| ledger.watched(model));
    ledger.open(model).into_iter().chain(watched.into_iter().flatten()).collect()
}

/// Judges explorations of one model.
pub(crate) struct Judge<'a> {
    model: Model,
    ledger: &'a Ledger,
    budget: &'a Budget,
    /// For each property, whether it is open under some model that includes this one.
    wanted: Vec<bool>,
    /// The [`goals`] among those.
    goals: BTreeSet<PropertyId>,
    /// Whether some property may still fail under this very model.
    is_asked: bool,
    /// For each property, how often a failure of it was not accepted. Then it cannot be proved.
    rejections: Vec<u64>,
    next_poll: u64,
}

impl<'a> Judge<'a> {
    pub fn new(
        (model, effort): (Model, Effort),
        properties: usize,
        ledger: &'a Ledger,
        budget: &'a Budget,
    ) -> Judge<'a> {
        let weaker = || ledger.models().iter().copied().filter(|other| other.includes(model));
        let mut wanted = vec![false; properties];
        for property in weaker().flat_map(|other| goals(ledger, other, Effort::Quick)) {
            wanted[property.index()] = true;
        }
        Judge {
            model,
            ledger,
            budget,
            wanted,
            goals: weaker().flat_map(|other| goals(ledger, other, effort)).collect(),
            is_asked: !ledger.models().contains(&model) || !goals(ledger, model, effort).is_empty(),
            rejections: vec![0; properties],
            next_poll: 0,
        }
    }

    /// Whether it matters to a goal if objects are alive.
    pub fn asks_for_lifetimes(&self, program: &Program) -> bool {
        self.goals.iter().any(|&goal| program.property(goal).kind == PropertyKind::Bounds)
    }

    pub fn model(&self) -> Model {
        self.model
    }

    /// Whether nothing is left to decide, or no time.
    pub fn is_over(&mut self, machine: &Machine) -> bool {
        if machine.work() >= self.next_poll {
            self.next_poll = machine.work() + POLL;
            if self.budget.check().is_err() {
                self.wanted.fill(false);
                self.goals.clear();
            }
        }
        self.goals.is_empty()
    }

    /// Whether an exploration that has found this may yet end by covering
    /// every execution, to some purpose.
    pub fn may_prove(&self, findings: &Findings) -> bool {
        !findings.bounded
            && findings.inexact.is_none()
            && (self.is_asked || !findings.robust.is_empty())
    }

    /// Puts the run's failures, from the one at index `first` on, to the checker.
    pub fn examine(&mut self, machine: &mut Machine, first: usize) {
        for index in first as u32..machine.failures.next() {
            let failure = machine.failures[index];
            let property = failure.property.index();
            let rejections = self.rejections[property];
            // Once many have been rejected, few more are worth the work.
            if !self.wanted[property] || (rejections > 16 && !rejections.is_power_of_two()) {
                self.rejections[property] += u64::from(rejections > 0);
                continue;
            }
            let mark = machine.mark();
            machine.flush_all();
            let execution = witness::execution(machine, failure);
            machine.rewind(&mark);
            let execution = match execution {
                Ok(execution) => execution,
                Err(why) => {
                    // Among states, the history that rules it out is not the state's only one.
                    let may_fail = why == Unclaimed::TooHard
                        || (why == Unclaimed::InTime && machine.merges_states());
                    self.rejections[property] += u64::from(may_fail);
                    continue;
                }
            };
            let may_fail = self.submit(machine, &execution);
            let mut weaker = self.ledger.models().iter().filter(|other| other.includes(self.model));
            if weaker.any(|&other| self.ledger.is_open(other, failure.property)) {
                self.rejections[property] += u64::from(may_fail);
            } else {
                self.wanted[property] = false;
                self.goals.remove(&failure.property);
            }
        }
    }

    /// Puts an execution to the checker under each open model: it may be one of other models too, even
    /// of stronger ones. Tells whether it may stand for a failure under this judge's model.
    fn submit(&self, machine: &mut Machine, execution: &Execution) -> bool {
        let (program, property) = (machine.program, execution.property);
        let size = execution.threads.iter().map(|run| run.steps as usize + 16 * run.claims.len());
        let size = execution.objects.len() + size.sum::<usize>();
        let mut may_fail = true;
        for model in Model::ALL.into_iter().filter(|&model| self.ledger.is_open(model, property)) {
            machine.charge(2 * size);
            match check(program, model, execution) {
                // Outside code has a contract that the program cannot show, so only a check that was
                // asked for is blamed on what it chooses.
                Ok(accepted) if accepted.has_outside_operand && program.is_implicit(property) => {}
                Ok(accepted) => {
                    let whole = self.ledger.wants_whole_traces();
                    let trace = trace::build(program, execution, &accepted, whole);
                    self.ledger.violate(model, property, Arc::new(trace));
                }
                Err(why @ Rejection::Guess(_, span)) => {
                    let doubt = Doubt::because(format!("a failure was found, but {why}"));
                    let span = Some(span).filter(|span| span.line > 0);
                    self.ledger.doubt(model, property, Doubt { span, ..doubt });
                }
                // The machine does not ask whether an end depends on the access that it makes late.
                Err(Rejection::ThinAir) if model == self.model && execution.late_step.is_some() => {
                    may_fail = false;
                }
                Err(why) if model.includes(self.model) => {
                    tracing::debug!(%model, ?property, "the checker rejects an execution: {why}");
                }
                Err(_) => {}
            }
        }
        may_fail
    }

    /// Records the proofs, under `model`, of an exploration that has covered every execution.
    pub fn prove(&self, machine: &Machine, model: Model, summary: &str) {
        let (program, findings) = (machine.program, &machine.findings);
        let explanation =
            Arc::new(Explanation { summary: summary.to_owned(), ..Explanation::default() });
        // Whether an access is late depends on more order than a proof for `sc` carries over.
        let may_be_late =
            findings.unsure_lifetimes || (findings.racing_lifetimes && model != self.model);
        for (index, property) in program.all_properties().enumerate() {
            let is_unsure = (may_be_late && property.kind == PropertyKind::Bounds)
                || findings.undecided.contains(&PropertyId::new(index));
            if self.wanted[index] && self.rejections[index] == 0 && !is_unsure {
                // What only undefined behaviour keeps a thread from may well run on a real machine.
                let unreachable = !findings.visited[index] && !findings.undefined;
                let proof =
                    Proof { by: Engine::Search, unreachable, explanation: explanation.clone() };
                self.ledger.prove(model, PropertyId::new(index), proof);
            }
        }
        let known = self.ledger.assumptions();
        let constant = findings.written_constant.map(Assumption::constant_is_not_written);
        if let Some(constant) =
            constant.filter(|it| known.iter().all(|other| other.subject != it.subject))
        {
            self.ledger.assume(constant);
        }
        for function in findings.outside.iter().map(|id| &program.functions[id.index()]) {
            if known.iter().all(|assumption| *assumption.subject != *function.name) {
                self.ledger.assume(Assumption {
                    subject: function.name.to_string(),
                    text: "has no body: it returns any value, and touches only what its arguments reach".into(),
                    span: Some(function.span).filter(|span| span.line != 0),
                });
            }
        }
    }
}
