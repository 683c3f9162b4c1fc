//! Shares the work among the models and the strategies, in rounds that grow.

use espalier_budget::Budget;
use espalier_memory_model::Model;
use espalier_verdict::Ledger;
use fastrand::Rng;

use crate::Effort;
use crate::judge::Judge;
use crate::machine::{Limits, Machine, Mode};
use crate::strategy::{End, Plan, exhaust, sample};

/// What one attempt may spend in each round, in units of about one simple statement.
const QUICK_ROUNDS: &[u64] = &[8_000, 40_000];
const THOROUGH_ROUNDS: &[u64] = &[200_000, 1_500_000, 10_000_000, 60_000_000];

/// The most that an attempt spends in a round on looking for failures alone.
const HUNTING: u64 = 4_000_000;

/// How far one way of exploring one model has come.
#[derive(Clone, Copy)]
struct Progress {
    /// Whether a full exploration may yet end in proofs.
    may_prove: bool,
    /// Whether every run has been followed as far as the machine can.
    is_spent: bool,
    /// The limits that narrow and short explorations have come to.
    deviations: u32,
    depth: u32,
}

struct Portfolio<'a, 'p> {
    machine: Machine<'p>,
    ledger: &'a Ledger,
    budget: &'a Budget,
    rng: Rng,
    /// For each model, of its graphs.
    graphs: [Progress; 5],
    states: Progress,
}

pub(crate) fn run(machine: Machine, effort: Effort, ledger: &Ledger, budget: &Budget) {
    let start = Progress { may_prove: true, is_spent: false, deviations: 1, depth: 0 };
    let rng = Rng::with_seed(effort as u64);
    let mut portfolio =
        Portfolio { machine, ledger, budget, rng, graphs: [start; 5], states: start };
    for &work in if effort == Effort::Quick { QUICK_ROUNDS } else { THOROUGH_ROUNDS } {
        portfolio.round(work);
    }
}

impl<'a> Portfolio<'a, '_> {
    fn judge(&self, model: Model) -> Judge<'a> {
        Judge::new(model, self.machine.program.properties.len(), self.ledger, self.budget)
    }

    fn is_open(&self, model: Model) -> bool {
        self.budget.check().is_ok() && !self.ledger.open(model).is_empty()
    }

    /// Stronger models go first: their failures are the simplest, and settle the weaker ones too.
    fn round(&mut self, work: u64) {
        // A model whose executions were too many; those that include it have no fewer.
        let mut too_many: Vec<Model> = Vec::new();
        for model in Model::ALL {
            let index = model as usize;
            if self.is_open(model) && !self.graphs[index].is_spent {
                let (until, mut judge) =
                    (self.machine.work() + work.min(HUNTING) / 3, self.judge(model));
                sample(&mut self.machine, &mut judge, &mut self.rng, until);
            }
            if self.is_open(model)
                && self.graphs[index].may_prove
                && !too_many.iter().any(|&m| model.includes(m))
            {
                too_many.extend(
                    (self.prove(model, Mode::Graphs, work) == End::Stopped && self.is_open(model))
                        .then_some(model),
                );
            }
            if self.is_open(model) && !self.graphs[index].is_spent {
                self.hunt(model, Mode::Graphs, work.min(HUNTING) / 2);
            }
        }
        self.machine.watched =
            Model::ALL[1..].iter().copied().filter(|&model| self.is_open(model)).collect();
        if self.states.may_prove && (self.is_open(Model::Sc) || !self.machine.watched.is_empty()) {
            self.prove(Model::Sc, Mode::States, work);
        }
        // A failure under sc is one under every model, whether or not sc was asked for.
        let is_unasked =
            !self.ledger.models().contains(&Model::Sc) && !self.machine.watched.is_empty();
        if (self.is_open(Model::Sc) || is_unasked)
            && !self.states.may_prove
            && !self.states.is_spent
            && !self.graphs[0].is_spent
        {
            self.machine.watched.clear();
            self.hunt(Model::Sc, Mode::States, work.min(HUNTING));
        }
    }

    fn progress(&mut self, model: Model, mode: Mode) -> &mut Progress {
        if mode == Mode::States { &mut self.states } else { &mut self.graphs[model as usize] }
    }

    /// Tries to cover every execution.
    fn prove(&mut self, model: Model, mode: Mode, work: u64) -> End {
        let turns = if mode == Mode::States { 100_000 } else { 2_000 };
        self.machine.limits = Limits { copies: 1_000, turns, steps: 8_000_000 };
        let (start, mut judge) = (self.machine.work(), self.judge(model));
        let plan = Plan { mode, until: start + work, deviations: u32::MAX, only_for_proof: true };
        let end = exhaust(&mut self.machine, &mut judge, plan);
        let (work, inexact) = (self.machine.work() - start, &self.machine.findings.inexact);
        tracing::debug!(%model, ?mode, ?end, work, ?inexact, "full exploration");
        if end == End::Exhausted {
            let what = if mode == Mode::States { "state that can be reached" } else { "execution" };
            judge.prove(
                &self.machine,
                model,
                &format!("every {what} was explored, and none fails it"),
            );
            for &weaker in &self.machine.findings.robust {
                let summary =
                    "no state that sc can reach fails it, and the accesses that race stay in order";
                judge.prove(&self.machine, weaker, summary);
            }
        }
        let progress = self.progress(model, mode);
        (progress.may_prove, progress.is_spent) =
            (end == End::Stopped, progress.is_spent || end == End::Exhausted);
        end
    }

    /// Looks for failures in short runs with few deviations, and then in longer ones with more.
    fn hunt(&mut self, model: Model, mode: Mode, work: u64) {
        let (until, mut judge) = (self.machine.work() + work, self.judge(model));
        loop {
            let Progress { deviations, depth, .. } = *self.progress(model, mode);
            self.machine.limits =
                Limits { copies: 2 + depth, turns: 12 << depth.min(12), steps: work / 2 };
            let deviations = if mode == Mode::States { u32::MAX } else { deviations };
            let end = exhaust(
                &mut self.machine,
                &mut judge,
                Plan { mode, until, deviations, only_for_proof: false },
            );
            tracing::debug!(%model, ?mode, ?end, deviations, depth, "bounded exploration");
            let is_bounded = self.machine.findings.bounded;
            let progress = self.progress(model, mode);
            match end {
                End::Exhausted if !is_bounded => return progress.is_spent = true,
                End::Narrowed if !is_bounded || deviations <= 2 + depth => progress.deviations += 1,
                End::Exhausted | End::Narrowed => progress.depth += 1,
                End::Stopped | End::Hopeless => return,
            }
        }
    }
}
