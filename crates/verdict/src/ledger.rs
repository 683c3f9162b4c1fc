//! The verdicts of a run, as they become known.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use espalier_ir::PropertyId;
use espalier_memory_model::Model;

use crate::{Assumption, Doubt, Proof, Trace, Verdict};

/// One verdict for each property under each model asked for. It can be read at any moment, so a run
/// that is cut short can print what is known.
///
/// A proof carries over to the models that its model includes, and a violation to those that
/// include its model. The first proof or violation of a property stays.
#[derive(Debug)]
pub struct Ledger {
    models: Vec<Model>,
    entries: Mutex<Entries>,
}

#[derive(Debug)]
struct Entries {
    /// By model, then by property.
    verdicts: Vec<Vec<Verdict>>,
    assumptions: Vec<Assumption>,
    advice: Vec<String>,
}

impl Ledger {
    /// A ledger in which every verdict is unknown.
    pub fn new(models: &[Model], properties: usize) -> Ledger {
        let open = Verdict::Unknown(Doubt::because("the run ended before it was examined"));
        let verdicts = vec![vec![open; properties]; models.len()];
        let entries = Entries { verdicts, assumptions: Vec::new(), advice: Vec::new() };
        Ledger { models: models.to_vec(), entries: Mutex::new(entries) }
    }

    /// The models asked for.
    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// The verdicts under `model`, by property; none if it was not asked for.
    pub fn verdicts(&self, model: Model) -> Vec<Verdict> {
        self.row(model).map_or_else(Vec::new, |row| self.entries().verdicts[row].clone())
    }

    /// The properties that are still unknown under `model`.
    pub fn open(&self, model: Model) -> Vec<PropertyId> {
        let Some(row) = self.row(model) else { return Vec::new() };
        let entries = self.entries();
        let verdicts = entries.verdicts[row].iter().enumerate();
        verdicts.filter(|(_, v)| is_unknown(v)).map(|(index, _)| PropertyId::new(index)).collect()
    }

    /// Whether `property` is still unknown under `model`.
    pub fn is_open(&self, model: Model, property: PropertyId) -> bool {
        self.row(model)
            .is_some_and(|row| is_unknown(&self.entries().verdicts[row][property.index()]))
    }

    /// Records that no execution of `model` fails `property`.
    pub fn prove(&self, model: Model, property: PropertyId, proof: Proof) {
        self.record(|other| model.includes(other), property, &Verdict::Proved(proof));
    }

    /// Records an execution of `model` that fails `property`.
    pub fn violate(&self, model: Model, property: PropertyId, trace: Arc<Trace>) {
        self.record(|other| other.includes(model), property, &Verdict::Violated(trace));
    }

    /// Replaces the reason why `property` is unknown under `model`, if it is.
    pub fn doubt(&self, model: Model, property: PropertyId, doubt: Doubt) {
        self.record(|other| other == model, property, &Verdict::Unknown(doubt));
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

    fn record(&self, applies: impl Fn(Model) -> bool, property: PropertyId, verdict: &Verdict) {
        for (&model, row) in self.models.iter().zip(&mut self.entries().verdicts) {
            if applies(model) && is_unknown(&row[property.index()]) {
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
