//! How to verify.

use std::num::NonZeroUsize;
use std::sync::Arc;

use espalier_feasibility::{Datalog, Oracle};
use espalier_verdict::Ledger;

use crate::numeric::Choice;
use crate::{Domains, Error, Method, Model, Program, Strategy};

/// How to verify a program. Build it with `..Settings::default()`, since fields may be added.
#[derive(Clone)]
pub struct Settings {
    /// The memory models, in the order of the report. All five by default.
    pub models: Vec<Model>,
    /// How much of the static analysis to use.
    pub method: Method,
    /// The numerical domain: a [`Choice`] converts into it, and so can one's own be given.
    pub domain: Domains,
    /// What decides whether a combination of stores and loads is possible.
    pub oracle: Arc<dyn Oracle>,
    /// Which engines run.
    pub engines: Engines,
    /// Whether to record the values and combinations behind each proof.
    pub explain: bool,
    /// Whether to begin no further phase once something is violated, and leave the rest unknown.
    pub until_violation: bool,
    /// Whether a counterexample keeps every step, and not only those that explain the failure.
    pub whole_traces: bool,
    /// How many threads may work at once; by default, one for each core. No verdict depends on it.
    pub jobs: Option<NonZeroUsize>,
    /// Whether a search that can still end in a proof goes on until the budget runs out.
    pub persists: bool,
    /// The one strategy that the search uses, so that tests can hold each against an oracle.
    #[doc(hidden)]
    pub strategy: Option<Strategy>,
}

/// Which engines run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engines {
    /// The static analysis and the search, in turns.
    #[default]
    Both,
    /// Only the static analysis, so that nothing is violated.
    Analysis,
    /// Only the search, which proves only what it can explore in full.
    Search,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            models: Model::ALL.into(),
            method: Method::default(),
            domain: Domains::default(),
            oracle: Arc::new(Datalog),
            engines: Engines::default(),
            explain: false,
            until_violation: false,
            whole_traces: false,
            jobs: None,
            persists: false,
            strategy: None,
        }
    }
}

impl Settings {
    /// Whether a run can do what these settings ask.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.models.is_empty() {
            return Err(Error::Settings("no memory model was asked for".into()));
        }
        // `auto` does without Apron, and must not pay for loading it before it is needed.
        if let Domains::Named(choice) = self.domain
            && choice != Choice::Auto
        {
            choice.domains().map_err(|missing| Error::Settings(missing.to_string()))?;
        }
        Ok(())
    }

    pub(crate) fn jobs(&self) -> NonZeroUsize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN)
    }

    /// The models, each once.
    pub(crate) fn distinct_models(&self) -> Vec<Model> {
        let models = self.models.iter().enumerate();
        let first = models.filter(|&(index, model)| !self.models[..index].contains(model));
        first.map(|(_, &model)| model).collect()
    }

    /// A ledger in which nothing is known of `program`.
    pub(crate) fn ledger(&self, program: &Program) -> Ledger {
        Ledger::of(&self.distinct_models(), program).with_whole_traces(self.whole_traces)
    }

    pub(crate) fn analysis(&self) -> espalier_analysis::Settings {
        espalier_analysis::Settings {
            method: self.method,
            explain: self.explain,
            oracle: Arc::clone(&self.oracle),
            domain: self.domain.clone(),
        }
    }
}
