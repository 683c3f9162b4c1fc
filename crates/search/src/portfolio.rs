//! Shares the work among the models and the strategies, in rounds that grow.

use espalier_budget::Budget;
use espalier_ir::Instr;
use espalier_memory_model::Model;
use espalier_verdict::{Doubt, Ledger};
use fastrand::Rng;

use crate::judge::{Judge, goals};
use crate::machine::{Findings, Limits, Machine, Mode};
use crate::strategy::{End, Plan, exhaust, sample};
use crate::{Effort, Strategy};

/// What one attempt may spend in each round, in units of about one simple statement.
const QUICK_ROUNDS: [u64; 2] = [8_000, 40_000];
const EXHAUSTIVE_ROUNDS: [u64; 2] = [200_000, 2_500_000];
const THOROUGH_ROUNDS: [u64; 4] = [200_000, 1_200_000, 8_000_000, 50_000_000];

/// The work after which nothing more is begun.
const TOTAL: u64 = 130_000_000;

/// The ways to cover every execution, in the order in which they are tried.
const FULL_EXPLORATIONS: [(Model, Mode); 7] = [
    (Model::Sc, Mode::States),
    (Model::Tso, Mode::States),
    (Model::Sc, Mode::Graphs),
    (Model::Armv8, Mode::Graphs),
    (Model::Rmo, Mode::Graphs),
    (Model::Tso, Mode::Graphs),
    (Model::Pso, Mode::Graphs),
];

/// The most that an attempt spends in a round on looking for failures alone, and on random runs.
const HUNTING: u64 = 4_000_000;
const SAMPLING: u64 = 1_200_000;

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
    effort: Effort,
    /// The one strategy to use, if not all.
    strategy: Option<Strategy>,
    /// The one model to work on, if not all.
    only: Option<Model>,
    /// Whether the program starts no thread, so that `sc` stands for every model.
    is_sequential: bool,
    /// For each model, of its graphs; and for `sc` and `tso`, of their states.
    graphs: [Progress; 5],
    states: [Progress; 2],
    /// For each model, what kept its last full exploration from a proof.
    obstacles: [Option<Doubt>; 5],
}

pub(crate) fn run(
    machine: Machine,
    effort: Effort,
    strategy: Option<Strategy>,
    ledger: &Ledger,
    budget: &Budget,
) {
    let start = Progress { may_prove: true, is_spent: false, deviations: 1, depth: 0 };
    let is_sequential = !machine.program.instructions().any(|it| matches!(it, Instr::Spawn { .. }));
    let rng = Rng::with_seed(effort as u64);
    let mut portfolio = Portfolio {
        machine,
        ledger,
        budget,
        rng,
        effort,
        strategy,
        only: None,
        is_sequential,
        graphs: [start; 5],
        states: [start; 2],
        obstacles: Default::default(),
    };
    if effort == Effort::Exhaustive {
        return EXHAUSTIVE_ROUNDS.into_iter().for_each(|work| portfolio.try_proofs(work));
    }
    if effort == Effort::Thorough {
        THOROUGH_ROUNDS.into_iter().for_each(|work| portfolio.round(work));
        return portfolio.explain_unknowns();
    }
    // One model after another, so that the strongest one's counterexample serves for the rest.
    for model in Model::ALL {
        portfolio.only = Some(model);
        QUICK_ROUNDS.into_iter().for_each(|work| portfolio.round(work));
    }
}

impl<'a> Portfolio<'a, '_> {
    fn judge(&mut self, model: Model) -> Judge<'a> {
        let program = self.machine.program;
        let judge =
            Judge::new((model, self.effort), program.property_count(), self.ledger, self.budget);
        self.machine.follows_lifetimes = judge.asks_for_lifetimes(program);
        judge
    }

    fn has_goals(&self, model: Model) -> bool {
        !goals(self.ledger, model, self.effort).is_empty()
    }

    fn uses(&self, strategy: Strategy) -> bool {
        self.strategy.is_none_or(|only| only == strategy)
    }

    fn is_open(&self, model: Model) -> bool {
        let has_open = |model| self.has_goals(model);
        self.only.is_none_or(|only| only == model)
            && self.machine.work() < TOTAL
            && self.budget.check().is_ok()
            && match self.is_sequential {
                true => model == Model::Sc && Model::ALL.into_iter().any(has_open),
                false => has_open(model),
            }
    }

    /// Failures are looked for under the stronger models first: those are the simplest, and settle
    /// the weaker models too.
    fn round(&mut self, work: u64) {
        let hunting = work.min(HUNTING);
        for model in Model::ALL {
            if self.uses(Strategy::Random)
                && self.is_open(model)
                && !self.graphs[model as usize].is_spent
            {
                let (until, mut judge) =
                    (self.machine.work() + (work / 2).min(SAMPLING), self.judge(model));
                sample(&mut self.machine, &mut judge, &mut self.rng, until);
            }
        }
        self.try_proofs(work);
        for model in Model::ALL {
            if self.uses(Strategy::BoundedGraphs)
                && self.is_open(model)
                && !self.graphs[model as usize].is_spent
            {
                self.hunt(model, Mode::Graphs, hunting / 2);
            }
        }
        self.machine.watched.clear();
        for (model, is_wanted) in
            [(Model::Sc, self.may_fail_under_sc()), (Model::Tso, self.is_open(Model::Tso))]
        {
            let (states, graphs) = (self.states[model as usize], self.graphs[model as usize]);
            if is_wanted
                && self.uses(Strategy::States)
                && !states.may_prove
                && !states.is_spent
                && !graphs.is_spent
            {
                self.hunt(model, Mode::States, hunting);
            }
        }
    }

    /// Proofs are tried first under the models that settle the most.
    fn try_proofs(&mut self, work: u64) {
        self.machine.watched =
            Model::ALL[1..].iter().copied().filter(|&model| self.has_goals(model)).collect();
        // What is too large under one model is too large under those that include it.
        let mut too_large: Vec<(Model, Mode)> = Vec::new();
        for (model, mode) in FULL_EXPLORATIONS {
            let is_too_large =
                too_large.iter().any(|&(other, way)| way == mode && model.includes(other));
            let is_wanted = |this: &Self| match (model, mode) {
                (_, Mode::States) if !this.uses(Strategy::States) => false,
                (_, Mode::Graphs) if !this.uses(Strategy::Graphs) => false,
                (Model::Sc, Mode::States) => Model::ALL.iter().any(|&model| this.is_open(model)),
                // With one thread, the graphs are no fewer than the states.
                _ => !(this.is_sequential && this.uses(Strategy::States)) && this.is_open(model),
            };
            if !is_too_large
                && is_wanted(self)
                && self.progress(model, mode).may_prove
                && self.prove(model, mode, work) == End::Stopped
                && is_wanted(self)
            {
                too_large.push((model, mode));
            }
        }
    }

    /// A failure under `sc` is one under every model, whether or not `sc` was asked for.
    fn may_fail_under_sc(&self) -> bool {
        match self.ledger.models().contains(&Model::Sc) {
            true => self.is_open(Model::Sc),
            false => Model::ALL.iter().any(|&model| self.is_open(model)),
        }
    }

    fn progress(&mut self, model: Model, mode: Mode) -> &mut Progress {
        if mode == Mode::States {
            &mut self.states[model as usize]
        } else {
            &mut self.graphs[model as usize]
        }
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
        self.obstacles[model as usize] = obstacle(end, &self.machine.findings);
        if end == End::Exhausted {
            let what = if mode == Mode::States { "state that can be reached" } else { "execution" };
            let summary = format!("every {what} was explored, and none fails it");
            judge.prove(&self.machine, model, &summary);
            for &weaker in &self.machine.findings.robust {
                let summary =
                    "no state that sc can reach fails it, and no accesses that race can swap";
                judge.prove(&self.machine, weaker, summary);
            }
        }
        let progress = self.progress(model, mode);
        (progress.may_prove, progress.is_spent) =
            (end == End::Stopped, progress.is_spent || end == End::Exhausted);
        end
    }

    /// A model that was not explored in full shares the obstacle of one that it includes.
    fn explain_unknowns(&self) {
        for &model in self.ledger.models() {
            let mut included = Model::ALL.into_iter().rev().filter(|&other| model.includes(other));
            if let Some(why) = included.find_map(|other| self.obstacles[other as usize].as_ref()) {
                self.ledger
                    .open(model)
                    .into_iter()
                    .for_each(|it| self.ledger.add_doubt(model, it, why));
            }
        }
    }

    /// Looks for failures in short runs with few deviations, and then in longer ones with more.
    fn hunt(&mut self, model: Model, mode: Mode, work: u64) {
        let (until, mut judge) = (self.machine.work() + work, self.judge(model));
        loop {
            let Progress { deviations, depth, .. } = *self.progress(model, mode);
            self.machine.limits =
                Limits { copies: 2 + depth, turns: 12 << depth.min(12), steps: work / 2 };
            let deviations = if mode == Mode::States { u32::MAX } else { deviations };
            let plan = Plan { mode, until, deviations, only_for_proof: false };
            let end = exhaust(&mut self.machine, &mut judge, plan);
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

/// What kept an exploration from covering every execution, if anything did.
fn obstacle(end: End, findings: &Findings) -> Option<Doubt> {
    Some(match &findings.inexact {
        Some((what, span)) => Doubt {
            span: Some(*span).filter(|span| span.line > 0),
            ..Doubt::because(format!("the search cannot follow {what}"))
        },
        None if findings.bounded => Doubt::because(
            "the search met a run that is too long, so try a bound on the loops and the threads",
        ),
        None if end == End::Stopped => Doubt::because(format!(
            "the search stopped after {} runs with more to go, so try fewer threads or rounds",
            findings.runs
        )),
        None => return None,
    })
}
