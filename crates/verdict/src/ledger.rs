//! The verdicts of a run, as they become known.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use espalier_ir::{Program, Property, PropertyId};
use espalier_memory_model::Model;

use crate::{Assumption, Doubt, Progress, Proof, Trace, Verdict};

/// One verdict for each property under each model asked for. It can be read at any moment, so a run
/// that is cut short can print what is known.
///
/// A proof carries over to the models that its model includes, and a violation to those that
/// include its model. The first proof or violation of a property stays.
///
/// It may also hold a program's implicit checks. Those are only watched, by the stages that cost
/// little, until one is violated under some model or is [pursued](Ledger::pursue).
#[derive(Debug)]
pub struct Ledger {
    models: Vec<Model>,
    /// How many of the ids are those of properties, and the implicit checks that have the rest.
    properties: usize,
    implicit_checks: Vec<Property>,
    entries: Mutex<Entries>,
    whole_traces: bool,
}

#[derive(Debug)]
struct Entries {
    /// By model, then by property.
    verdicts: Vec<Vec<Verdict>>,
    /// By property.
    attention: Vec<Attention>,
    assumptions: Vec<Assumption>,
    advice: Vec<String>,
    progress: Option<Progress>,
}

/// Which stages work on a property or an implicit check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Attention {
    Pursued,
    Watched,
    Waived,
}

impl Ledger {
    /// A ledger in which every verdict is unknown.
    pub fn new(models: &[Model], properties: usize) -> Ledger {
        Ledger::with_implicit_checks(models, properties, Vec::new())
    }

    /// A ledger for the properties and the implicit checks of `program`.
    pub fn of(models: &[Model], program: &Program) -> Ledger {
        let implicit_checks = program.implicit_checks.clone();
        Ledger::with_implicit_checks(models, program.properties.len(), implicit_checks)
    }

    fn with_implicit_checks(
        models: &[Model],
        properties: usize,
        implicit_checks: Vec<Property>,
    ) -> Ledger {
        let open = Verdict::Unknown(Doubt::because("the run ended before it was examined"));
        let count = properties + implicit_checks.len();
        let entries = Mutex::new(Entries {
            verdicts: vec![vec![open; count]; models.len()],
            attention: [
                vec![Attention::Pursued; properties],
                vec![Attention::Watched; implicit_checks.len()],
            ]
            .concat(),
            assumptions: Vec::new(),
            advice: Vec::new(),
            progress: None,
        });
        Ledger {
            models: models.to_vec(),
            whole_traces: false,
            properties,
            implicit_checks,
            entries,
        }
    }

    /// The same ledger, asking for counterexamples with every step or for shortened ones.
    pub fn with_whole_traces(self, whole_traces: bool) -> Ledger {
        Ledger { whole_traces, ..self }
    }

    /// Whether a counterexample is to have every step.
    pub fn wants_whole_traces(&self) -> bool {
        self.whole_traces
    }

    /// The models asked for.
    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// The verdicts under `model`, by property; none if it was not asked for.
    pub fn verdicts(&self, model: Model) -> Vec<Verdict> {
        let of_row = |row: usize| self.entries().verdicts[row][..self.properties].to_vec();
        self.row(model).map_or_else(Vec::new, of_row)
    }

    /// Each implicit check, with its id and its verdict under each of [`Ledger::models`].
    pub fn implicit_checks(&self) -> Vec<(PropertyId, &Property, Vec<Verdict>)> {
        let entries = self.entries();
        let with_verdicts = |(index, check): (usize, _)| {
            let verdicts = entries.verdicts.iter().map(|row| row[index].clone());
            (PropertyId::new(index), check, verdicts.collect())
        };
        (self.properties..).zip(&self.implicit_checks).map(with_verdicts).collect()
    }

    /// The properties that are still unknown under `model`, less the checks that are only watched.
    pub fn open(&self, model: Model) -> Vec<PropertyId> {
        self.unknown(model, Attention::Pursued)
    }

    /// The implicit checks that are still unknown under `model`, and are only watched.
    pub fn watched(&self, model: Model) -> Vec<PropertyId> {
        self.unknown(model, Attention::Watched)
    }

    fn unknown(&self, model: Model, attention: Attention) -> Vec<PropertyId> {
        let Some(row) = self.row(model) else { return Vec::new() };
        let entries = self.entries();
        let verdicts = entries.verdicts[row].iter().zip(&entries.attention).enumerate();
        let unknown =
            verdicts.filter(|(_, (verdict, is))| is_unknown(verdict) && **is == attention);
        unknown.map(|(index, _)| PropertyId::new(index)).collect()
    }

    /// Whether `property` is still unknown under `model`, be it pursued or only watched.
    pub fn is_open(&self, model: Model, property: PropertyId) -> bool {
        let (Some(row), entries) = (self.row(model), self.entries()) else { return false };
        entries.attention.get(property.index()).is_some_and(|&is| is != Attention::Waived)
            && is_unknown(&entries.verdicts[row][property.index()])
    }

    /// Has every stage work on an implicit check.
    pub fn pursue(&self, check: PropertyId) {
        self.attend(check, Attention::Pursued);
    }

    /// Has no stage work on an implicit check.
    pub fn waive(&self, check: PropertyId) {
        self.attend(check, Attention::Waived);
    }

    fn attend(&self, check: PropertyId, attention: Attention) {
        if let Some(entry) = self.entries().attention.get_mut(check.index()) {
            *entry = attention;
        }
    }

    /// Records that no execution of `model` fails `property`.
    pub fn prove(&self, model: Model, property: PropertyId, proof: Proof) {
        self.record(|other| model.includes(other), property, &Verdict::Proved(proof));
    }

    /// Records an execution of `model` that fails `property`.
    pub fn violate(&self, model: Model, property: PropertyId, trace: Arc<Trace>) {
        self.record(|other| other.includes(model), property, &Verdict::Violated(trace));
        // It will be reported, so its verdicts under the other models are wanted too.
        self.pursue(property);
    }

    /// Replaces the reason why `property` is unknown under `model`, if it is.
    pub fn doubt(&self, model: Model, property: PropertyId, doubt: Doubt) {
        self.record(|other| other == model, property, &Verdict::Unknown(doubt));
    }

    /// Adds another engine's reason to that for which `property` is unknown under `model`, if it is.
    pub fn add_doubt(&self, model: Model, property: PropertyId, more: &Doubt) {
        let Some(row) = self.row(model) else { return };
        if let Some(Verdict::Unknown(doubt)) =
            self.entries().verdicts[row].get_mut(property.index())
        {
            doubt.reason = format!("{}; {}", doubt.reason, more.reason);
            doubt.span = doubt.span.or(more.span);
        }
    }

    /// Records something that the verdicts take for granted.
    pub fn assume(&self, assumption: Assumption) {
        let assumptions = &mut self.entries().assumptions;
        if let Err(position) = assumptions.binary_search(&assumption) {
            assumptions.insert(position, assumption);
        }
    }

    /// What the verdicts take for granted, sorted.
    pub fn assumptions(&self) -> Vec<Assumption> {
        self.entries().assumptions.clone()
    }

    /// Records a remark on how the user could get more out of the run.
    pub fn advise(&self, remark: String) {
        self.entries().advice.push(remark);
    }

    /// The remarks on how the user could get more out of the run.
    pub fn advice(&self) -> Vec<String> {
        self.entries().advice.clone()
    }

    /// Records how far the running exploration has come, or that none runs.
    pub fn report_progress(&self, progress: Option<Progress>) {
        self.entries().progress = progress;
    }

    /// How far the running exploration has come.
    pub fn progress(&self) -> Option<Progress> {
        self.entries().progress
    }

    fn record(&self, applies: impl Fn(Model) -> bool, property: PropertyId, verdict: &Verdict) {
        for (&model, row) in self.models.iter().zip(&mut self.entries().verdicts) {
            if applies(model) && row.get(property.index()).is_some_and(is_unknown) {
                row[property.index()] = verdict.clone();
            }
        }
    }

    fn row(&self, model: Model) -> Option<usize> {
        self.models.iter().position(|&other| other == model)
    }

    /// Each entry is replaced whole, so one written before a panic is still good.
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_unknown(verdict: &Verdict) -> bool {
    matches!(verdict, Verdict::Unknown(_))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Engine;

    #[test]
    fn a_proof_carries_over_only_to_stronger_models() {
        let (ledger, property) = (Ledger::new(&Model::ALL, 1), PropertyId(0));
        let proof = Proof { by: Engine::Analysis, unreachable: false, explanation: Arc::default() };
        ledger.prove(Model::Pso, property, proof);
        ledger.doubt(Model::Sc, property, Doubt::because("too late"));
        let open = Model::ALL.map(|model| ledger.is_open(model, property));
        assert_eq!(open, [false, false, false, true, true]);
    }
}
