//! The order in which packs and settings are tried for the open properties.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use espalier_ir::PropertyId;
use espalier_memory_model::Model;
use espalier_verdict::{Engine, Explanation, Ledger, Proof};

use crate::explain::Argument;
use crate::explore::{Exploration, Limit, Options, explore};
use crate::meter::{Exhausted, Meter};
use crate::order::Splitter;
use crate::slice::{Index, Pack, Reach, Slice};
use crate::term::Var;

/// The steps that one exploration may take, so that one hard property leaves some for the others.
const STEPS: u64 = 400_000;
/// A proof for any number of threads gets more, because no search can take over from it.
const STEPS_FOR_MANY: u64 = 1_000_000;
/// Each node of the slice adds this many, so that length alone does not lose a proof.
const STEPS_PER_NODE: u64 = 40;
/// With more threads than this, their interleavings are not tried one by one. There are
/// exponentially many.
const MOST_THREADS_APART: usize = 6;
/// A fine exploration gets this part of the steps, because it only retries what a coarse one left.
const FINE_DIVISOR: u64 = 4;
/// Finding the cells that locks protect gets this part, because it only saves pauses.
const PROTECTION_DIVISOR: u64 = 8;

/// Properties that are tried together, and how.
#[derive(Clone)]
struct Attempt<'a> {
    properties: Vec<PropertyId>,
    reach: Reach,
    pack: Pack,
    pool_all: bool,
    options: Options<'a>,
}

/// What the attempts so far have shown of a property.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// No interleaving fails it, so trying again would gain nothing.
    settled: bool,
    /// No other pack could prove it in this domain.
    stuck: bool,
    /// A more relational domain might prove it.
    numeric: bool,
    /// Its threads have too many interleavings to be followed one by one.
    needs_pool: bool,
}

pub struct Prover<'a> {
    index: &'a Index<'a>,
    ledger: &'a Ledger,
    progress: BTreeMap<PropertyId, Progress>,
}

fn allowance(slice: &Slice) -> u64 {
    let many = slice.templates.iter().any(|template| template.many);
    (if many { STEPS_FOR_MANY } else { STEPS }) + STEPS_PER_NODE * slice.nodes().count() as u64
}

impl<'a> Prover<'a> {
    pub fn new(index: &'a Index<'a>, ledger: &'a Ledger, open: BTreeSet<PropertyId>) -> Prover<'a> {
        Prover {
            index,
            ledger,
            progress: open.into_iter().map(|id| (id, Progress::default())).collect(),
        }
    }

    /// Tries one domain, and tells whether a more precise one might prove more.
    pub fn try_domain(&mut self, options: Options, meter: &Meter) -> bool {
        if self.try_packs(options, meter).is_err() {
            tracing::debug!(domain = options.domain.name(), "out of steps");
        }
        self.progress.retain(|_, progress| {
            progress.stuck = false;
            std::mem::take(&mut progress.numeric) && !progress.settled
        });
        !self.progress.is_empty()
    }

    fn note<'p>(
        &mut self,
        ids: impl IntoIterator<Item = &'p PropertyId>,
        change: fn(&mut Progress),
    ) {
        ids.into_iter().for_each(|id| change(self.progress.entry(*id).or_default()));
    }

    fn try_packs(&mut self, options: Options, meter: &Meter) -> Result<(), Exhausted> {
        for reach in [Reach::Near, Reach::Far] {
            let mut groups: BTreeMap<BTreeSet<Var>, Vec<PropertyId>> = BTreeMap::new();
            for (&property, _) in self.progress.iter().filter(|(_, p)| !p.settled && !p.stuck) {
                let pack = Pack::new(self.index, &[property], reach, None, meter)?;
                groups.entry(pack.cells.into_iter().collect()).or_default().push(property);
            }
            for group in groups.into_values() {
                self.try_group(group, reach, options, meter)?;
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
        meter: &Meter,
    ) -> Result<(), Exhausted> {
        let pack = Pack::new(self.index, &properties, reach, None, meter)?;
        let is_far = reach == Reach::Far
            || pack == Pack::new(self.index, &properties, Reach::Far, None, meter)?;
        let reach = if is_far { Reach::Far } else { reach };
        let is_apart = |&&thread: &&usize| thread > 0 && !self.index.code.threads[thread].many;
        let apart = pack.threads.keys().filter(is_apart).count();
        let pool_all = pack.cells.is_empty()
            || apart > MOST_THREADS_APART
            || properties.iter().any(|property| self.progress[property].needs_pool);
        let mut attempt = Attempt { properties, reach, pack, pool_all, options };
        let mut result = self.try_finer_and_finer(&mut attempt, meter);
        if result == Err(Limit::Steps) && !pool_all && apart > 1 {
            self.note(&attempt.properties, |progress| progress.needs_pool = true);
            attempt.pool_all = true;
            result = self.try_finer_and_finer(&mut attempt, meter);
        }
        if result.is_err() && options.relational {
            self.note(&attempt.properties, |progress| progress.numeric = false);
        }
        meter.charge(1)?;
        let Attempt { mut properties, pack, .. } = attempt;
        // The interleavings of a fixed number of threads are hardly fewer for fewer properties.
        let fixed = !pack.cells.is_empty() && apart + 1 == pack.threads.len();
        if properties.len() > 1 && result.is_err_and(|limit| limit == Limit::Dims || !fixed) {
            let second = properties.split_off(properties.len() / 2);
            self.try_group(properties, reach, options, meter)?;
            self.try_group(second, reach, options, meter)?;
        } else if is_far || result.is_err() {
            // There is no larger pack, or it would be more costly still.
            self.note(&properties, |progress| progress.stuck = true);
        }
        Ok(())
    }

    /// Explores with more care for the environment, as long as that may help. The properties that
    /// remain in the attempt are not proved.
    fn try_finer_and_finer(&mut self, attempt: &mut Attempt, meter: &Meter) -> Result<(), Limit> {
        loop {
            let (slice, found) = match self.explore(attempt, meter) {
                // The last resort is not worth trying again in other ways.
                Err(_) if !attempt.options.coarse => return Ok(()),
                result => result?,
            };
            self.note(&found.failed, |progress| progress.numeric = false);
            self.note(&found.numeric, |progress| progress.numeric = true);
            let mut proved = attempt.clone();
            proved.properties.retain(|property| !found.failed.contains(property));
            attempt.properties.retain(|property| found.failed.contains(property));
            self.note(&proved.properties, |progress| progress.settled = true);
            self.record(&proved, &slice, &found, meter);
            self.try_less(proved, !found.failed.is_empty(), meter);
            let options = &mut attempt.options;
            if found.failed.is_empty() {
                return Ok(());
            } else if found.lost_relations && !options.focus {
                options.focus = true;
            } else if found.was_coarse && attempt.reach == Reach::Far {
                options.coarse = false;
            } else {
                return Ok(());
            }
        }
    }

    fn explore(&self, attempt: &Attempt, meter: &Meter) -> Result<(Slice<'a>, Exploration), Limit> {
        let Attempt { properties, pack, pool_all, options, .. } = attempt;
        let (code, before) = (self.index.code, meter.left());
        let slice = Slice::new(code, pack, properties, *pool_all, meter)?;
        let steps = allowance(&slice) / if options.coarse { 1 } else { FINE_DIVISOR };
        let owned = meter.within(steps / PROTECTION_DIVISOR, |meter| {
            Splitter::new(&slice, *options).owned(meter)
        });
        let (owned, counted) = owned.unwrap_or_default();
        let reduced = slice.owning(&owned, meter)?;
        let found = meter.within(steps, |meter| explore(&reduced, *options, meter));
        tracing::debug!(
            ?properties,
            cells = ?pack.cells.iter().map(|&cell| &code.cell(cell).name).collect::<Vec<_>>(),
            owned = owned.len(),
            reach = ?attempt.reach,
            pool_all,
            focus = options.focus,
            coarse = options.coarse,
            domain = options.domain.name(),
            steps = before.saturating_sub(meter.left()),
            failed = ?found.as_ref().map(|found| &found.failed),
            "explored"
        );
        let mut found = found?;
        found.counted.extend(counted);
        Ok((slice, found))
    }

    /// Drops what a proof under `sc` can do without, since that may be all that a weak model objects
    /// to: the loads for the properties that failed, if `had_others`, then the far conditions, then
    /// the cells one by one.
    fn try_less(&self, mut attempt: Attempt, had_others: bool, meter: &Meter) {
        let cells = attempt.pack.cells.clone().into_iter().skip(1).rev();
        let first = [(had_others, attempt.reach), (attempt.reach == Reach::Far, Reach::Near)];
        let first =
            first.into_iter().filter_map(|(worth, reach)| worth.then_some((Some(reach), None)));
        for (reach, cell) in first.chain(cells.map(|cell| (None, Some(cell)))) {
            attempt.properties.retain(|&id| Model::ALL.iter().any(|&m| self.ledger.is_open(m, id)));
            if attempt.properties.is_empty() {
                return;
            }
            let reach = reach.unwrap_or(attempt.reach);
            let cells: Vec<Var> =
                attempt.pack.cells.iter().copied().filter(|&c| Some(c) != cell).collect();
            let Ok(pack) = Pack::new(self.index, &attempt.properties, reach, Some(&cells), meter)
            else {
                return;
            };
            if pack == attempt.pack && reach != attempt.reach {
                continue;
            }
            let mut smaller = Attempt { pack, reach, ..attempt.clone() };
            let Ok((slice, found)) = self.explore(&smaller, meter) else { continue };
            smaller.properties.retain(|property| !found.failed.contains(property));
            self.record(&smaller, &slice, &found, meter);
            if found.failed.is_empty() {
                attempt = smaller;
            }
        }
    }

    /// Records the attempt's properties, which no interleaving of `slice` fails, under each model
    /// that gives the slice only interleavings. The weakest come first, as their proofs carry over.
    fn record(&self, attempt: &Attempt, slice: &Slice, found: &Exploration, meter: &Meter) {
        let is_open =
            |model: &Model| attempt.properties.iter().any(|&id| self.ledger.is_open(*model, id));
        let mut splitter = Splitter::new(slice, attempt.options);
        for model in Model::ALL.into_iter().rev().filter(is_open) {
            let split = meter.within(allowance(slice), |meter| splitter.split(model, meter));
            let Ok(Some(split)) = split else { continue };
            let argument = Argument { slice, found, split: &split, model };
            argument
                .assumptions()
                .into_iter()
                .for_each(|assumption| self.ledger.assume(assumption));
            let shared = attempt.options.reasons.then(|| argument.invariants());
            for &property in &attempt.properties {
                let facts =
                    shared.iter().flatten().cloned().chain(argument.reason(property)).collect();
                let explanation =
                    Arc::new(Explanation { summary: argument.summary(), facts, cases: Vec::new() });
                let proof = Proof { by: Engine::Analysis, unreachable: false, explanation };
                self.ledger.prove(model, property, proof);
            }
        }
    }
}
