//! The order in which packs and settings are tried for the open properties.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use espalier_ir::PropertyId;
use espalier_memory_model::Model;
use espalier_verdict::{Engine, Explanation, Ledger, Proof};

use crate::explain::Argument;
use crate::explore::{Exploration, Options, explore};
use crate::meter::{Exhausted, Meter};
use crate::order::Splitter;
use crate::slice::{Index, Pack, Reach, Slice};
use crate::term::Var;

/// The steps that one exploration may take.
const STEPS_PER_EXPLORATION: u64 = 600_000;
/// With more threads than this, their interleavings are not tried one by one.
const MOST_THREADS_APART: usize = 6;

/// Properties that are tried together, and how.
#[derive(Clone)]
struct Attempt<'a> {
    properties: Vec<PropertyId>,
    reach: Reach,
    pack: Pack,
    pool_all: bool,
    options: Options<'a>,
}

pub struct Prover<'a> {
    index: &'a Index<'a>,
    ledger: &'a Ledger,
    meter: &'a Meter<'a>,
    /// The properties that no interleaving fails. Trying them again would gain nothing.
    settled: BTreeSet<PropertyId>,
    /// The properties that were left unproved while two variables were not constant.
    numeric: BTreeSet<PropertyId>,
}

impl<'a> Prover<'a> {
    pub fn new(index: &'a Index<'a>, ledger: &'a Ledger, meter: &'a Meter<'a>) -> Prover<'a> {
        Prover { index, ledger, meter, settled: BTreeSet::new(), numeric: BTreeSet::new() }
    }

    /// Tries `properties` in one domain, and gives those that a more precise one might prove.
    pub fn try_domain(&mut self, properties: &[PropertyId], options: Options) -> Vec<PropertyId> {
        self.numeric.clear();
        if self.try_packs(properties, options).is_err() {
            tracing::debug!(domain = options.domain.name(), "out of steps");
        }
        self.numeric.difference(&self.settled).copied().collect()
    }

    fn try_packs(&mut self, properties: &[PropertyId], options: Options) -> Result<(), Exhausted> {
        let mut tried: BTreeMap<PropertyId, Pack> = BTreeMap::new();
        for reach in [Reach::Near, Reach::Far] {
            let mut groups: BTreeMap<BTreeSet<Var>, Vec<PropertyId>> = BTreeMap::new();
            for &property in properties.iter().filter(|property| !self.settled.contains(property)) {
                let pack = Pack::new(self.index, &[property], reach, None, self.meter)?;
                if tried.get(&property) != Some(&pack) {
                    groups.entry(pack.cells.iter().copied().collect()).or_default().push(property);
                    tried.insert(property, pack);
                }
            }
            for group in groups.into_values() {
                self.try_group(group, reach, options)?;
            }
        }
        Ok(())
    }

    /// Tries properties that depend on the same cells: together, and in halves if that is too much.
    fn try_group(
        &mut self,
        properties: Vec<PropertyId>,
        reach: Reach,
        options: Options,
    ) -> Result<(), Exhausted> {
        let pack = Pack::new(self.index, &properties, reach, None, self.meter)?;
        let apart =
            pack.threads.keys().filter(|&&t| t > 0 && !self.index.code.threads[t].many).count();
        let pool_all = pack.cells.is_empty() || apart > MOST_THREADS_APART;
        let mut attempt = Attempt { properties, reach, pack, pool_all, options };
        let mut result = self.try_with_and_without_focus(&attempt);
        if result.is_err() && !pool_all && apart > 1 {
            attempt.pool_all = true;
            result = self.try_with_and_without_focus(&attempt);
        }
        self.meter.charge(1)?;
        attempt.properties.retain(|property| !self.settled.contains(property));
        if result.is_err() && attempt.properties.len() > 1 {
            let second = attempt.properties.split_off(attempt.properties.len() / 2);
            self.try_group(attempt.properties, reach, options)?;
            self.try_group(second, reach, options)?;
        }
        Ok(())
    }

    fn try_with_and_without_focus(&mut self, attempt: &Attempt) -> Result<(), Exhausted> {
        let (slice, found) = self.explore(attempt)?;
        self.conclude(attempt, &slice, &found);
        if found.lost_relations && !found.failed.is_empty() {
            let properties = found.failed.iter().copied().collect();
            let options = Options { focus: true, ..attempt.options };
            let focused = Attempt { properties, options, ..attempt.clone() };
            let (slice, found) = self.explore(&focused)?;
            self.conclude(&focused, &slice, &found);
        }
        Ok(())
    }

    fn explore(&self, attempt: &Attempt) -> Result<(Slice<'a>, Exploration), Exhausted> {
        let Attempt { properties, pack, pool_all, options, .. } = attempt;
        let (code, before) = (self.index.code, self.meter.left());
        let slice = Slice::new(code, pack, properties, *pool_all, self.meter)?;
        let found =
            self.meter.within(STEPS_PER_EXPLORATION, |meter| explore(&slice, *options, meter));
        tracing::debug!(
            ?properties,
            cells = ?pack.cells.iter().map(|&cell| &code.cell(cell).name).collect::<Vec<_>>(),
            reach = ?attempt.reach,
            pool_all,
            focus = options.focus,
            domain = options.domain.name(),
            steps = before.saturating_sub(self.meter.left()),
            failed = ?found.as_ref().map(|found| &found.failed),
            "explored"
        );
        Ok((slice, found?))
    }

    fn is_open(&self, properties: &[PropertyId], model: Model) -> bool {
        properties.iter().any(|&property| self.ledger.is_open(model, property))
    }

    /// Records what the exploration proves, under as many models as possible.
    fn conclude(&mut self, attempt: &Attempt, slice: &Slice, found: &Exploration) {
        if found.dims > 1 {
            self.numeric.extend(&found.failed);
        }
        let mut attempt = attempt.clone();
        attempt.properties.retain(|property| !found.failed.contains(property));
        self.settled.extend(&attempt.properties);
        self.record(&attempt, slice, found);
        // A cell that the proof can do without may be all that a weak model objects to.
        for cell in attempt.pack.cells.clone().into_iter().rev() {
            let is_open = |&property: &PropertyId| {
                Model::ALL.into_iter().any(|model| self.ledger.is_open(model, property))
            };
            attempt.properties.retain(is_open);
            if attempt.properties.is_empty() {
                break;
            }
            if let Ok(Some(smaller)) = self.try_without(&attempt, cell) {
                attempt = smaller;
            }
        }
    }

    /// Gives the attempt without `cell`, if that proves all that it does under `sc`.
    fn try_without<'o>(
        &self,
        attempt: &Attempt<'o>,
        cell: Var,
    ) -> Result<Option<Attempt<'o>>, Exhausted> {
        let cells: Vec<Var> = attempt.pack.cells.iter().copied().filter(|&c| c != cell).collect();
        let pack =
            Pack::new(self.index, &attempt.properties, attempt.reach, Some(&cells), self.meter)?;
        let mut smaller = Attempt { pack, ..attempt.clone() };
        let (slice, found) = self.explore(&smaller)?;
        smaller.properties.retain(|property| !found.failed.contains(property));
        self.record(&smaller, &slice, &found);
        Ok(found.failed.is_empty().then_some(smaller))
    }

    /// Records the attempt's properties, which no interleaving of `slice` fails.
    fn record(&self, attempt: &Attempt, slice: &Slice, found: &Exploration) {
        let mut splitter = Splitter::new(slice, attempt.options);
        for model in
            Model::ALL.into_iter().rev().filter(|&model| self.is_open(&attempt.properties, model))
        {
            let split =
                self.meter.within(STEPS_PER_EXPLORATION, |meter| splitter.split(model, meter));
            let Ok(Some(split)) = split else { continue };
            let argument = Argument { slice, found, split: &split, model };
            argument
                .assumptions()
                .into_iter()
                .for_each(|assumption| self.ledger.assume(assumption));
            for &property in &attempt.properties {
                let explanation = match attempt.options.reasons {
                    true => argument.explanation(property),
                    false => Explanation { summary: argument.summary(), ..Explanation::default() },
                };
                let explanation = Arc::new(explanation);
                let proof = Proof { by: Engine::Analysis, unreachable: false, explanation };
                self.ledger.prove(model, property, proof);
            }
        }
    }
}
