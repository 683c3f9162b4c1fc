//! Tries to cover every execution, and says what stood in the way.

use std::collections::BTreeMap;

use espalier_budget::Budget;
use espalier_ir::Program;
use espalier_memory_model::Model;
use espalier_verdict::{Doubt, Ledger, Progress};

use super::{ALLOWANCE, Portfolio};
use crate::code::Code;
use crate::explorer::{self, Exploration, sample};
use crate::interpreter::Findings;
use crate::judge::{Judge, Rejections};
use crate::states::{self, has_states};
use crate::{Effort, End, Limits, Setting, Strategy};

/// Where a run of graphs is cut off, and one of states. A longer one hardly ever ends.
const GRAPH_LIMITS: Limits = Limits { copies: 1_000, events: 4_000, steps: 8_000_000 };
const STATE_LIMITS: Limits = Limits { copies: 1_000, events: 100_000, steps: 8_000_000 };

/// An exploration that is estimated to need at most this many times its round's work goes on: to
/// finish it is likely to cost less than what would be tried in its place.
const OVERDRAFT: f64 = 16.0;

/// The work of the random runs before a proof that trusts an annotation: a few milliseconds.
const DOUBTING: u64 = 100_000;

/// The work that a persistent exploration does at a time.
const SLICE: u64 = 20_000_000;

/// The estimated work up to which an exploration may turn out short. Early estimates are far out.
const NEAR: f64 = 1e10;

/// The estimated work beyond which an exploration is given up: about a day's.
const OUT_OF_REACH: f64 = 4e12;

/// The exploration of one model's graphs.
struct Graphs {
    exploration: Exploration,
    rejections: Rejections,
    end: End,
}

/// The explorations that have been tried, by model.
#[derive(Default)]
pub(super) struct Attempts {
    graphs: BTreeMap<Model, Graphs>,
    /// How each exploration of states ended, and what stood in its way.
    states: BTreeMap<Model, (End, Option<Doubt>)>,
}

fn graphs_plan(model: Model) -> explorer::Plan {
    explorer::Plan {
        model,
        limits: GRAPH_LIMITS,
        deviations: u32::MAX,
        proves: true,
        counts: false,
    }
}

impl Graphs {
    fn obstacle(&self) -> Option<Doubt> {
        let (executions, covered) = (self.exploration.executions(), self.exploration.covered());
        obstacle(self.exploration.findings()).or_else(|| {
            let progress = Progress::new(self.exploration.model(), executions, covered);
            let covered =
                if executions > 0 { progress.to_string() } else { "no whole execution".into() };
            let why = format!("the search covered {covered}, so try fewer threads or rounds");
            matches!(self.end, End::Stopped | End::Overrun).then(|| Doubt::because(why))
        })
    }
}

impl Attempts {
    pub fn is_exhausted(&self, model: Model) -> bool {
        self.graphs.get(&model).is_some_and(|it| it.end == End::Exhausted)
    }

    pub fn are_states_hopeless(&self, model: Model) -> bool {
        self.states.get(&model).is_some_and(|it| it.0 == End::Hopeless)
    }

    /// Forgets the explorations that may end otherwise with more effort or other goals.
    pub fn give_another_chance(&mut self) {
        self.states.retain(|_, (end, _)| *end == End::Stopped);
        let is_too_hard = |it: &Graphs| {
            it.exploration
                .findings()
                .inexact
                .as_ref()
                .is_some_and(|it| it.1 == crate::interpreter::TOO_HARD)
        };
        self.graphs.retain(|_, it| !is_too_hard(it) && it.rejections.is_empty());
    }

    /// A model that was not explored in full shares the obstacle of one that it includes.
    pub fn explain_unknowns(&self, ledger: &Ledger) {
        for &model in ledger.models() {
            let mut included = Model::ALL.into_iter().rev().filter(|&other| model.includes(other));
            let of = |it| {
                self.graphs
                    .get(&it)
                    .and_then(Graphs::obstacle)
                    .or_else(|| self.states.get(&it)?.1.clone())
            };
            if let Some(why) = included.find_map(of) {
                ledger.open(model).into_iter().for_each(|it| ledger.add_doubt(model, it, &why));
            }
        }
    }
}

/// The models in the order in which their graphs are explored: sequential consistency, which is the
/// cheapest, and then those that settle the most.
fn graph_order() -> Vec<Model> {
    let mut models = Model::ALL.to_vec();
    let included =
        |model: Model| Model::ALL.into_iter().filter(|&other| model.includes(other)).count();
    models.sort_by_key(|&model| {
        (!model.is_sequentially_consistent(), std::cmp::Reverse(included(model)))
    });
    models
}

impl Portfolio<'_> {
    /// By the time of a thorough search the graphs have had their turns, and are the less likely to end.
    pub(super) fn try_proofs(&mut self, work: u64) {
        if self.effort == Effort::Thorough {
            self.try_states(work);
            self.try_graphs(work);
        } else {
            self.try_graphs(work);
            self.try_states(work);
        }
    }

    /// Gives the graphs a `long` round if a `short` one leaves hope.
    pub(super) fn try_tentatively(&mut self, [short, long]: [u64; 2]) {
        self.try_proofs(short);
        let is_near = |it: &Graphs| it.end == End::Stopped && it.exploration.work_left() < NEAR;
        if self.attempts.graphs.values().any(is_near) {
            self.try_graphs(long);
        }
    }

    fn try_graphs(&mut self, work: u64) {
        // With one thread, the graphs are no fewer than the states.
        if self.uses(Strategy::Graphs) && !(self.is_sequential && self.uses(Strategy::States)) {
            // What is too large under one model is too large under those that include it.
            let mut too_large: Vec<Model> = Vec::new();
            for model in graph_order() {
                if self.is_open(model) && !too_large.iter().any(|&other| model.includes(other)) {
                    let end = self.prove_by_graphs(model, work);
                    too_large.extend((end == End::Stopped && self.is_open(model)).then_some(model));
                }
            }
        }
    }

    fn try_states(&mut self, work: u64) {
        for model in Model::ALL.into_iter().filter(|&model| has_states(model)) {
            let may_prove = self.attempts.states.get(&model).is_none_or(|it| it.0 == End::Stopped);
            if self.uses(Strategy::States)
                && self.is_of_use(model)
                && may_prove
                && self.prove_by_states(model, work) == End::Stopped
                && self.is_of_use(model)
            {
                break;
            }
        }
    }

    /// Goes on with the explorations that can still end, the one that is nearest to that first.
    pub(super) fn persist(&mut self) {
        while self.uses(Strategy::Graphs) && !self.is_sequential {
            let work_left = |model: Model| match self.attempts.graphs.get(&model) {
                Some(graphs) => {
                    (graphs.end == End::Stopped).then(|| graphs.exploration.work_left())
                }
                None => Some(0.0),
            };
            let open = Model::ALL.into_iter().filter(|&model| self.is_open(model));
            let within_reach = open.filter_map(|model| {
                Some((model, work_left(model).filter(|&it| it < OUT_OF_REACH)?))
            });
            let Some((model, _)) = within_reach.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
            let done = self.work;
            self.prove_by_graphs(model, SLICE);
            // Failures that are not accepted have left it nothing to prove.
            if let Some(graphs) = self
                .attempts
                .graphs
                .get_mut(&model)
                .filter(|it| it.end == End::Stopped && self.work - done < SLICE)
            {
                graphs.end =
                    if self.setting.budget.check().is_ok() { End::Hopeless } else { graphs.end };
            }
        }
    }

    fn prove_by_graphs(&mut self, model: Model, work: u64) -> End {
        let mut judge = self.judge(model);
        let fresh = || Graphs {
            exploration: Exploration::new(graphs_plan(model)),
            rejections: Rejections::new(),
            end: End::Stopped,
        };
        let graphs = self.attempts.graphs.entry(model).or_insert_with(fresh);
        if graphs.end != End::Stopped {
            return graphs.end;
        }
        let start = graphs.exploration.work;
        let overdraft = if matches!(self.effort, Effort::Tentative | Effort::Exhaustive) {
            OVERDRAFT * work as f64
        } else {
            0.0
        };
        judge.rejections = std::mem::take(&mut graphs.rejections);
        graphs.end = match graphs.exploration.advance_while(
            &mut self.setting,
            &mut judge,
            work,
            overdraft,
        ) {
            End::Overrun if self.effort != Effort::Persistent => End::Stopped,
            end => end,
        };
        let (exploration, end) = (&graphs.exploration, graphs.end);
        let (work, executions, inexact) =
            (exploration.work - start, exploration.executions(), &exploration.findings().inexact);
        tracing::debug!(%model, ?end, work, executions, graphs = exploration.graphs(), guesses = exploration.guesses(), covered = exploration.covered(), ?inexact, "exploration of graphs");
        // An annotation may be wrong, and random runs do not trust it.
        if end == End::Exhausted
            && !exploration.findings().trusted_loops.is_empty()
            && self.strategy.is_none()
        {
            self.work += sample(&mut self.setting, &mut judge, model, &mut self.rng, DOUBTING);
        }
        if end == End::Exhausted {
            let summary =
                format!("every execution was explored ({executions} in all), and none fails it");
            let models =
                Model::ALL.into_iter().filter(|&other| other == model || self.is_sequential);
            models.for_each(|model| judge.prove(exploration.findings(), model, false, &summary));
        }
        graphs.rejections = judge.rejections;
        self.work += work;
        end
    }

    fn prove_by_states(&mut self, model: Model, work: u64) -> End {
        let (mut judge, start) = (self.judge(model), self.states.work());
        let watched: Vec<Model> =
            Model::ALL.into_iter().filter(|&it| it != model && self.has_goals(it)).collect();
        let plan = states::Plan { model, limits: STATE_LIMITS, proves: true };
        let end = self.states.explore(&mut self.setting, &mut judge, (plan, &watched), work);
        let (states, findings) = (&self.states, self.states.findings());
        tracing::debug!(%model, ?end, work = states.work() - start, states = states.count(), ?findings.inexact, "exploration of states");
        if end == End::Exhausted {
            judge.prove(
                findings,
                model,
                false,
                "every state that can be reached was explored, and none fails it",
            );
            // Whether an access is late depends on more order than this proof carries over.
            let summary = format!(
                "no state that {model} can reach fails it, and no accesses that race can swap"
            );
            states.robust_models().iter().for_each(|&weaker| {
                judge.prove(findings, weaker, states.has_racing_lifetimes(), &summary)
            });
        }
        let why = format!(
            "the search stopped after {} states with more to go, so try fewer threads or rounds",
            states.count()
        );
        let why = obstacle(findings).or((end == End::Stopped).then(|| Doubt::because(why)));
        self.attempts.states.insert(model, (end, why));
        end
    }
}

/// What kept an exploration from following every execution, if anything did.
fn obstacle(findings: &Findings) -> Option<Doubt> {
    match &findings.inexact {
        Some((span, what)) => Some(Doubt {
            span: Some(*span).filter(|span| span.line > 0),
            ..Doubt::because(format!("the search cannot follow {what}"))
        }),
        None => findings.bounded.then(|| {
            Doubt::because("the search met a run that is too long, so try a bound on the loops and the threads")
        }),
    }
}

/// How many executions of `program` `model` allows in which no thread is left waiting, if the
/// explorer covers them all without reductions. This is for holding it against an independent count.
pub fn count_executions(
    program: &Program,
    model: Model,
    jobs: usize,
    budget: &Budget,
) -> Option<u64> {
    let (code, ledger) = (Code::new(program), Ledger::new(&[model], program.property_count()));
    let mut setting = Setting {
        program,
        code: &code,
        budget,
        allowance: ALLOWANCE,
        jobs,
        knowledge: Default::default(),
    };
    let mut judge =
        Judge::new(program, (model, Effort::Persistent), &ledger, budget).only_counting();
    let mut exploration = Exploration::new(explorer::Plan { counts: true, ..graphs_plan(model) });
    (exploration.advance(&mut setting, &mut judge, u64::MAX) == End::Exhausted)
        .then(|| exploration.executions())
}
