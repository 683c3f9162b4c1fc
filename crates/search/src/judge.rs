//! Turns what an exploration finds into verdicts.

use std::sync::Arc;

use espalier_budget::Budget;
use espalier_checker::check;
use espalier_ir::{PropertyId, PropertyKind};
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Engine, Explanation, Ledger, Proof};

use crate::machine::{Findings, Machine};
use crate::trace;
use crate::witness::{self, Unclaimed};

/// How much work passes between two looks at the clock.
const POLL: u64 = 20_000;

/// Judges explorations of one model.
pub(crate) struct Judge<'a> {
    model: Model,
    ledger: &'a Ledger,
    budget: &'a Budget,
    /// For each property, whether it is open under some model that includes this one.
    wanted: Vec<bool>,
    open: usize,
    /// Whether some property may still fail under this very model.
    is_asked: bool,
    /// For each property, how often a failure of it was not accepted. Then it cannot be proved.
    rejections: Vec<u64>,
    next_poll: u64,
}

impl<'a> Judge<'a> {
    pub fn new(
        model: Model,
        properties: usize,
        ledger: &'a Ledger,
        budget: &'a Budget,
    ) -> Judge<'a> {
        let mut wanted = vec![false; properties];
        for &other in ledger.models().iter().filter(|other| other.includes(model)) {
            ledger.open(other).into_iter().for_each(|property| wanted[property.index()] = true);
        }
        let open = wanted.iter().filter(|&&wanted| wanted).count();
        let is_asked = !ledger.models().contains(&model) || !ledger.open(model).is_empty();
        Judge {
            model,
            ledger,
            budget,
            wanted,
            open,
            is_asked,
            rejections: vec![0; properties],
            next_poll: 0,
        }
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
                self.open = 0;
            }
        }
        self.open == 0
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
                    self.rejections[property] += u64::from(why != Unclaimed::Premature);
                    continue;
                }
            };
            let size =
                execution.threads.iter().map(|run| run.steps as usize + 16 * run.claims.len());
            let size = execution.objects.len() + size.sum::<usize>();
            // The execution may be one of other models too, even of stronger ones.
            for model in Model::ALL {
                if !self.ledger.is_open(model, failure.property) {
                    continue;
                }
                machine.charge(2 * size);
                match check(machine.program, model, &execution) {
                    Ok(accepted) => {
                        let trace = trace::build(machine.program, &execution, &accepted);
                        self.ledger.violate(model, failure.property, Arc::new(trace));
                    }
                    Err(why) if model.includes(self.model) => {
                        tracing::debug!(%model, property, "the checker rejects an execution: {why}");
                    }
                    Err(_) => {}
                }
            }
            let mut weaker = self.ledger.models().iter().filter(|other| other.includes(self.model));
            if weaker.any(|&other| self.ledger.is_open(other, failure.property)) {
                self.rejections[property] += 1;
            } else {
                self.wanted[property] = false;
                self.open -= 1;
            }
        }
    }

    /// Records the proofs, under `model`, of an exploration that has covered every execution.
    pub fn prove(&self, machine: &Machine, model: Model, summary: &str) {
        let (program, findings) = (machine.program, &machine.findings);
        let explanation =
            Arc::new(Explanation { summary: summary.to_owned(), ..Explanation::default() });
        for (index, property) in program.properties.iter().enumerate() {
            let is_unsure = findings.racing_lifetimes && property.kind == PropertyKind::Bounds;
            if self.wanted[index] && self.rejections[index] == 0 && !is_unsure {
                let unreachable = !findings.visited[index];
                let proof =
                    Proof { by: Engine::Search, unreachable, explanation: explanation.clone() };
                self.ledger.prove(model, PropertyId::new(index), proof);
            }
        }
        let known = self.ledger.assumptions();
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
