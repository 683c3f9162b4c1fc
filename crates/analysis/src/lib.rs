//! The static analysis. Each step works only on what the steps before it left unproved:
//!
//! 1. thread-modular interference analysis, once for all models;
//! 2. combinations of stores for the loads that matter, for each model;
//! 3. relational analysis, which [`Analysis::escalate`] runs before it goes back
//!    to the combinations that were too many for a quick try.

use std::sync::Arc;

use espalier_budget::Budget;
use espalier_combinations::Effort;
use espalier_feasibility::{Datalog, Oracle, RuleSet};
use espalier_interference::{Attempt, Solution, Status};
use espalier_ir::{Program, PropertyId};
pub use espalier_relational::Domains;
use espalier_thread_graph::ThreadGraphs;
use espalier_verdict::{Doubt, Engine, Explanation, Ledger, Proof};
use tracing::info_span;

/// How much of the analysis to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Method {
    /// All interferences joined: Miné's baseline.
    Mine,
    /// Kusano and Wang's method, with its rules repaired.
    Paper,
    /// Everything.
    #[default]
    Full,
}

/// How to analyse.
#[derive(Clone)]
pub struct Settings {
    /// How much of the analysis to use.
    pub method: Method,
    /// Whether to record the values and combinations behind each proof.
    pub explain: bool,
    /// The numeric domains for relational invariants.
    pub domain: Domains,
    /// What decides whether a combination is possible.
    pub oracle: Arc<dyn Oracle>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            method: Method::Full,
            explain: false,
            domain: Domains::default(),
            oracle: Arc::new(Datalog),
        }
    }
}

/// An analysis, which is run in stages so that other engines can have their turns between them.
pub struct Analysis<'a> {
    program: &'a Program,
    settings: &'a Settings,
    ledger: &'a Ledger,
    budget: &'a Budget,
    /// The first step, until it is complete.
    attempt: Option<Attempt<'a>>,
    /// Present if something is left that a later step may prove.
    graphs: Option<ThreadGraphs>,
    /// The properties that more effort on combinations might prove.
    unfinished: Vec<PropertyId>,
}

impl<'a> Analysis<'a> {
    /// An analysis that has not begun. It writes what it finds into `ledger`.
    pub fn new(
        program: &'a Program,
        settings: &'a Settings,
        ledger: &'a Ledger,
        budget: &'a Budget,
    ) -> Analysis<'a> {
        let first = espalier_interference::Settings {
            synchronisation: settings.method == Method::Full,
            explain: settings.explain,
        };
        let attempt = Some(Attempt::new(program, &first, budget));
        Analysis {
            program,
            settings,
            ledger,
            budget,
            attempt,
            graphs: None,
            unfinished: Vec::new(),
        }
    }

    /// Begins the first step, and tells whether it will take long.
    pub fn is_costly(&mut self) -> bool {
        let _span = info_span!("joined").entered();
        // The attempt is dropped if it panics or is stopped, since that leaves it half done.
        let Some(mut attempt) = self.attempt.take() else { return false };
        let is_costly =
            attempt.is_costly().inspect_err(|spent| self.doubt_all(&Doubt::because(spent)));
        self.attempt = is_costly.is_ok().then_some(attempt);
        is_costly.unwrap_or(false)
    }

    /// Completes the first step, and gives the second a quick try.
    pub fn start(&mut self) {
        if let Some(solution) = self.solve_interferences() {
            let _span = info_span!("unfolding").entered();
            self.graphs = self.has_open().then(|| solution.thread_graphs());
        }
        let properties: Vec<_> = (0..self.program.properties.len()).map(PropertyId::new).collect();
        self.unfinished = self.combine(&properties, Effort::Quick);
    }

    /// Whether the program may start any number of threads, as far as the cheap steps tell.
    pub fn has_unbounded_threads(&self) -> bool {
        self.graphs.iter().flat_map(|graphs| &graphs.threads).any(|thread| thread.many)
    }

    /// Runs the costly steps on what is still open.
    pub fn escalate(&self) {
        let Some(graphs) = self.graphs.as_ref().filter(|_| self.has_open()) else { return };
        let settings = espalier_relational::Settings {
            domain: self.settings.domain.clone(),
            shared_memory: self.settings.method == Method::Full,
            explain: self.settings.explain,
        };
        info_span!("ownership").in_scope(|| {
            espalier_relational::prove(self.program, graphs, &settings, self.ledger, self.budget);
        });
        self.combine(&self.unfinished, Effort::Thorough);
    }

    /// The second step. Gives the properties that more effort might prove.
    fn combine(&self, properties: &[PropertyId], effort: Effort) -> Vec<PropertyId> {
        let Settings { method, explain, ref oracle, .. } = *self.settings;
        let wanted = method != Method::Mine && !properties.is_empty();
        let Some(graphs) = self.graphs.as_ref().filter(|_| wanted) else { return Vec::new() };
        let _span = info_span!("combinations").entered();
        let rules = if method == Method::Paper { RuleSet::Paper } else { RuleSet::Full };
        let settings =
            espalier_combinations::Settings { rules, oracle: &**oracle, explain, effort };
        espalier_combinations::prove(graphs, properties, settings, self.ledger, self.budget)
    }

    /// The first step. It gives no solution if nothing can be proved.
    fn solve_interferences(&mut self) -> Option<Solution<'a>> {
        let _span = info_span!("joined").entered();
        let solution = self
            .attempt
            .take()?
            .solve()
            .inspect_err(|spent| self.doubt_all(&Doubt::because(spent)))
            .ok()?;
        solution.assumptions.iter().for_each(|assumption| self.ledger.assume(assumption.clone()));
        if let Some(doubt) = &solution.unsupported {
            self.doubt_all(doubt);
            return None;
        }
        for (index, status) in solution.properties.iter().enumerate() {
            let (summary, facts) = match status {
                Status::Unreachable => ("no execution reaches it", Vec::new()),
                Status::Holds(facts) => ("it holds whichever stores its loads read", facts.clone()),
                Status::MayFail => continue,
            };
            let proof = Proof {
                by: Engine::Analysis,
                unreachable: *status == Status::Unreachable,
                explanation: Arc::new(Explanation {
                    summary: summary.into(),
                    facts,
                    cases: vec![],
                }),
            };
            for &model in self.ledger.models() {
                self.ledger.prove(model, PropertyId::new(index), proof.clone());
            }
        }
        self.doubt_all(&Doubt::because("the values that the analysis found allow it to fail"));
        Some(solution)
    }

    fn has_open(&self) -> bool {
        self.ledger.models().iter().any(|&model| !self.ledger.open(model).is_empty())
    }

    fn doubt_all(&self, doubt: &Doubt) {
        for &model in self.ledger.models() {
            for property in [self.ledger.open(model), self.ledger.watched(model)].concat() {
                self.ledger.doubt(model, property, doubt.clone());
            }
        }
    }
}
