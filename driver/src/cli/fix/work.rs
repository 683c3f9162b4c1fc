//! The part of `espalier fix` that compiles and verifies. It may be abandoned, so it writes nothing.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use espalier_repair::{Failure, Finding, Patch, Task, Verifier};

use super::files;
use crate::engines::{self, Teardown};
use crate::{
    Budget, Compiled, Error, Input, Model, Outcome, Program, Settings, Spent, Status, Stop, Verdict,
};

/// One verification gets at most this fraction of the time that is left.
const SHARES: u32 = 2;

pub(super) enum Ending {
    Patched(Patch),
    NoProperty,
    /// What rules out a repair, or a relaxation.
    NotProved(Outcome),
    Failed(Failure),
    Stopped(Stop),
}

/// What is known so far.
#[derive(Default)]
pub(super) struct Progress {
    compiled: OnceLock<Compiled>,
    best: Mutex<Option<Patch>>,
    trials: AtomicUsize,
    cut_short: AtomicBool,
}

impl Progress {
    pub fn compiled(&self) -> Option<&Compiled> {
        self.compiled.get()
    }

    pub fn best(&self) -> Option<Patch> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn trials(&self) -> usize {
        self.trials.load(Relaxed)
    }

    pub fn was_cut_short(&self) -> bool {
        self.cut_short.load(Relaxed)
    }
}

struct Work<'a> {
    input: &'a Input,
    settings: &'a Settings,
    /// The models asked for, less those that another one includes.
    models: Vec<Model>,
    budget: &'a Budget,
    progress: &'a Progress,
}

pub(super) fn run(
    input: &Input,
    settings: &Settings,
    relax: bool,
    budget: &Budget,
    progress: &Progress,
) -> Result<Ending, Error> {
    settings.validate()?;
    let compiled = crate::compile(input, budget)?;
    let compiled = progress.compiled.get_or_init(|| compiled);
    if compiled.program.properties.is_empty() {
        return Ok(Ending::NoProperty);
    }
    let asked = |model: &Model| settings.models.contains(model);
    let weakest = |model: &Model| settings.models.iter().all(|m| m == model || !m.includes(*model));
    let models = Model::ALL.into_iter().filter(asked).filter(weakest).collect();
    let work = Work { input, settings, models, budget, progress };
    Ok(match work.patch(compiled, relax) {
        Ok(ending) => ending,
        Err(Failure::Spent(why)) => Ending::Stopped(Stop::Spent(why)),
        Err(Failure::StillUnknown) if progress.was_cut_short() => {
            Ending::Stopped(Stop::Spent(Spent::Time))
        }
        Err(failure) => Ending::Failed(failure),
    })
}

impl Work<'_> {
    fn patch(&self, compiled: &Compiled, relax: bool) -> Result<Ending, Failure> {
        let program = &compiled.program;
        let texts = files::editable(compiled, self.input);
        let task = Task { program, texts: &texts, models: &self.models };
        let outcome = self.decide(program, &self.models)?;
        Ok(match (outcome.status(), relax) {
            (Status::Proved, true) => Ending::Patched(espalier_repair::relax(task, self)?),
            (Status::Proved, false) => Ending::Patched(Patch::default()),
            (_, true) => Ending::NotProved(outcome),
            (_, false) => match self.decide(program, &[Model::Sc])? {
                under_sc if under_sc.status() != Status::Proved => Ending::NotProved(under_sc),
                _ => Ending::Patched(espalier_repair::repair(task, finding(&outcome), self)?),
            },
        })
    }

    fn decide(&self, program: &Program, models: &[Model]) -> Result<Outcome, Spent> {
        let settings =
            Settings { models: models.into(), until_violation: true, ..self.settings.clone() };
        let ledger = settings.ledger(program.properties.len());
        let stopped =
            engines::run(program, &settings, &ledger, &self.budget.share(SHARES), Teardown::Free);
        let outcome = Outcome::of(&ledger, stopped);
        if outcome.status() == Status::Unknown && matches!(outcome.stopped, Some(Stop::Spent(_))) {
            self.budget.check()?;
            self.progress.cut_short.store(true, Relaxed);
        }
        Ok(outcome)
    }
}

fn finding(outcome: &Outcome) -> Finding {
    let traces =
        outcome.results.iter().flat_map(|(_, verdicts)| verdicts).filter_map(
            |verdict| match verdict {
                Verdict::Violated(trace) => Some(trace.clone()),
                _ => None,
            },
        );
    match outcome.status() {
        Status::Proved => Finding::Proved,
        Status::Violated => Finding::Violated(traces.collect()),
        Status::Unknown => Finding::Unknown,
    }
}

impl Verifier for Work<'_> {
    fn compile(&self, texts: &[(PathBuf, String)]) -> Result<Option<Program>, Spent> {
        match crate::compile(&Input { overlays: texts.into(), ..self.input.clone() }, self.budget) {
            Ok(compiled) => Ok(Some(compiled.program)),
            Err(Error::Spent(why)) => Err(why),
            Err(_) => Ok(None),
        }
    }

    fn verify(&self, program: &Program) -> Result<Finding, Spent> {
        self.progress.trials.fetch_add(1, Relaxed);
        Ok(finding(&self.decide(program, &self.models)?))
    }

    fn improved(&self, patch: Patch) {
        *self.progress.best.lock().unwrap_or_else(PoisonError::into_inner) = Some(patch);
    }
}
