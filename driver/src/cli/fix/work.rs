//! The part of `espalier fix` that compiles and verifies. It may be abandoned, so it writes nothing.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use espalier_repair::{Failure, Finding, Patch, Task, Verifier};
use espalier_verdict::Ledger;

use super::demands::Demands;
use super::files;
use crate::engines::{self, Teardown};
use crate::{
    Budget, Compiled, Error, Input, Model, Outcome, Program, PropertyKind, Settings, Spent, Status,
    Stop, Verdict,
};

/// One verification gets at most this fraction of the time that is left. One hard candidate then
/// leaves time for the others.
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
    unproved_checks: AtomicUsize,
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

    /// How many of the checks that were not asked for a patch may leave unknown.
    pub fn unproved_checks(&self) -> usize {
        self.unproved_checks.load(Relaxed)
    }

    pub fn was_cut_short(&self) -> bool {
        self.cut_short.load(Relaxed)
    }
}

#[derive(Clone)]
struct Work<'a> {
    input: &'a Input,
    /// The kinds of check that are made though not asked for, and what is demanded of each.
    implicit: &'a [PropertyKind],
    demands: Demands,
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
    // A weaker order could also let a value through that overflows.
    let implicit =
        [&PropertyKind::CRASHES[..], relax.then_some(PropertyKind::Overflow).as_slice()].concat();
    let compiled = espalier_frontend_c::compile_with(input, &implicit, budget)?;
    let compiled = progress.compiled.get_or_init(|| compiled);
    let has_property = !compiled.program.properties.is_empty();
    if relax && !has_property {
        return Ok(Ending::NoProperty);
    }
    let asked = |model: &Model| settings.models.contains(model);
    let weakest = |model: &Model| settings.models.iter().all(|m| m == model || !m.includes(*model));
    let models = Model::ALL.into_iter().filter(asked).filter(weakest).collect();
    let demands = Demands::no_failure(&compiled.program);
    let work = Work { input, implicit: &implicit, demands, settings, models, budget, progress };
    let texts = files::editable(compiled, input);
    let task = Task { program: &compiled.program, texts: &texts, models: &work.models };
    Ok(match if relax { work.relax(task) } else { work.repair(task) } {
        Ok(Ending::Patched(patch)) if patch.changes.is_empty() && !has_property => {
            Ending::NoProperty
        }
        Ok(ending) => ending,
        Err(Failure::Spent(why)) => Ending::Stopped(Stop::Spent(why)),
        Err(Failure::StillUnknown) if progress.was_cut_short() => {
            Ending::Stopped(Stop::Spent(Spent::Time))
        }
        Err(failure) => Ending::Failed(failure),
    })
}

impl Work<'_> {
    fn demanding(&self, demands: Demands) -> Self {
        self.progress.unproved_checks.store(demands.unproved(), Relaxed);
        Work { demands, ..self.clone() }
    }

    fn relax(&self, task: Task) -> Result<Ending, Failure> {
        let (ledger, mut outcome) = self.decide(task.program, &self.models, false)?;
        outcome.crashes.retain(|crash| crash.property.kind != PropertyKind::Overflow);
        if outcome.status() != Status::Proved {
            return Ok(Ending::NotProved(outcome));
        }
        let relax = |work: &Work| Ok(espalier_repair::relax(task, work)?);
        self.demanding(Demands::as_good_as(&ledger)).harmless(relax).map(Ending::Patched)
    }

    /// Ordering can remove every crash that `sc` does not have, so what holds there is demanded.
    fn repair(&self, task: Task) -> Result<Ending, Failure> {
        let (ledger, outcome) = self.decide(task.program, &self.models, true)?;
        let is_proved = outcome.status() == Status::Proved;
        if is_proved && Demands::as_good_as(&ledger).unproved() == 0 {
            return Ok(Ending::Patched(Patch::default()));
        }
        let (baseline, interleaved) = self.decide(task.program, &[Model::strongest()], true)?;
        if interleaved.status() != Status::Proved && !is_proved {
            return Ok(Ending::NotProved(interleaved));
        }
        let repair = |work: &Work| {
            espalier_repair::repair(task, work.finding(task.program, &ledger, &outcome), work)
        };
        let work = self.demanding(Demands::as_good_as(&baseline));
        let patch = match work.harmless(repair) {
            Err(Failure::StillUnknown) if work.demands.has_proofs() => {
                self.demanding(work.demands.without_proofs()).harmless(repair)
            }
            patch => patch,
        };
        patch.map(Ending::Patched)
    }

    /// The patch that `find` gives. To save time, candidates face only the quick search on checks that
    /// need no proof. If the thorough one then finds the patch to fail, they all face that.
    fn harmless(&self, find: impl Fn(&Work) -> Result<Patch, Failure>) -> Result<Patch, Failure> {
        let patch = find(self)?;
        if self.demands.unproved() == 0 || patch.changes.is_empty() {
            return Ok(patch);
        }
        let thorough = self.demanding(self.demands.thorough());
        let patched = self.compile(&patch.texts)?.ok_or(Failure::StillUnknown)?;
        if !matches!(thorough.verify(&patched)?, Finding::Violated(_)) {
            return Ok(patch);
        }
        *self.progress.best.lock().unwrap_or_else(PoisonError::into_inner) = None;
        find(&thorough)
    }

    fn decide(
        &self,
        program: &Program,
        models: &[Model],
        until_violation: bool,
    ) -> Result<(Ledger, Outcome), Spent> {
        let settings = Settings { models: models.into(), until_violation, ..self.settings.clone() };
        let ledger = settings.ledger(program);
        self.demands.impose(program, &ledger);
        let stopped =
            engines::run(program, &settings, &ledger, &self.budget.share(SHARES), Teardown::Free);
        let outcome = Outcome::of(&ledger, stopped);
        let is_unknown = matches!(self.finding(program, &ledger, &outcome), Finding::Unknown);
        if is_unknown && matches!(outcome.stopped, Some(Stop::Spent(_))) {
            self.budget.check()?;
            self.progress.cut_short.store(true, Relaxed);
        }
        Ok((ledger, outcome))
    }

    fn finding(&self, program: &Program, ledger: &Ledger, outcome: &Outcome) -> Finding {
        let of_properties = outcome.results.iter().flat_map(|(_, verdicts)| verdicts);
        let verdicts = of_properties.chain(outcome.crashes.iter().flat_map(|it| &it.verdicts));
        let traces = verdicts.filter_map(|verdict| match verdict {
            Verdict::Violated(trace) => Some(trace.clone()),
            _ => None,
        });
        match outcome.status() {
            Status::Violated => Finding::Violated(traces.collect()),
            Status::Proved if !self.demands.lack_proof(program, ledger) => Finding::Proved,
            _ => Finding::Unknown,
        }
    }
}

impl Verifier for Work<'_> {
    fn compile(&self, texts: &[(PathBuf, String)]) -> Result<Option<Program>, Spent> {
        let input = Input { overlays: texts.into(), ..self.input.clone() };
        match espalier_frontend_c::compile_with(&input, self.implicit, self.budget) {
            Ok(compiled) => Ok(Some(compiled.program)),
            Err(espalier_frontend_c::Error::Spent(why)) => Err(why),
            Err(_) => Ok(None),
        }
    }

    fn verify(&self, program: &Program) -> Result<Finding, Spent> {
        self.progress.trials.fetch_add(1, Relaxed);
        let (ledger, outcome) = self.decide(program, &self.models, true)?;
        Ok(self.finding(program, &ledger, &outcome))
    }

    fn improved(&self, patch: Patch) {
        *self.progress.best.lock().unwrap_or_else(PoisonError::into_inner) = Some(patch);
    }
}
