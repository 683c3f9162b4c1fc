//! What one run means for the other threads: its log, sorted by subject.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use espalier_domains::Value;
use espalier_thread_graph::ThreadId;

use crate::log::{Effect, Log, Step};
use crate::memory::{AbstractLocation, Memory};
use crate::merge::Merge;
use crate::state::{Synchronisation, absorb_memory};
use crate::world::{Ending, Inputs, Point, Start, Stores, World};

/// The outcome of a run.
#[derive(Debug, Default)]
pub struct Report<'p> {
    pub steps: Vec<Step<'p>>,
    /// The effects that bear only on verdicts.
    pub findings: Vec<Effect>,
    pub thresholds: Vec<i128>,
    pub stores: BTreeMap<AbstractLocation, Rc<Stores>>,
    pub starts: BTreeMap<ThreadId, Start>,
    pub ending: Option<Rc<Ending>>,
}

type End = (Value, Memory, Synchronisation);

impl<'p> Report<'p> {
    /// Sorts the `log` of `thread`, and tells the world which regions escape. The owners of those
    /// that were taken for private are added to `owners`.
    pub fn new(
        log: Log<'p>,
        thread: ThreadId,
        inputs: &mut Inputs,
        world: &mut World,
        owners: &mut Vec<ThreadId>,
    ) -> Report<'p> {
        let mut report =
            Report { steps: log.steps, thresholds: log.thresholds, ..Report::default() };
        report.thresholds.sort_unstable();
        report.thresholds.dedup();
        let (mut end, mut joined) = (None::<End>, BTreeSet::new());
        for effect in log.effects {
            match effect {
                Effect::Store(store) => {
                    let (location, known, value) = *store;
                    if !value.is_bottom() {
                        let stores = Rc::make_mut(report.stores.entry(location).or_default());
                        Merge::Join.absorb(
                            stores.entry(known).or_default(),
                            &value,
                            location.at.ty,
                        );
                    }
                }
                Effect::Links(holder, target) => world.regions.link(holder, target, owners),
                Effect::Shares(region) => world.regions.share(region, owners),
                Effect::Exposes(region) => world.regions.expose(region, owners),
                Effect::Starts(child, start) => match report.starts.get_mut(&child) {
                    Some(all) => {
                        all.arrival.absorb(&start.arrival, &Merge::Join);
                        let absent = &mut |region| inputs.absent(world, region);
                        absorb_memory(&mut all.memory, &start.memory, &Merge::Join, absent);
                    }
                    None => drop(report.starts.insert(child, *start)),
                },
                Effect::Ends(other) => match &mut end {
                    Some((result, memory, sync)) => {
                        *result = result.join(&other.0);
                        let absent = &mut |region| inputs.absent(world, region);
                        absorb_memory(memory, &other.1, &Merge::Join, absent);
                        sync.absorb(&other.2, &Merge::Join);
                    }
                    None => end = Some(*other),
                },
                Effect::Joins(other) => drop(joined.insert(other)),
                Effect::Merges(_) => {}
                finding => report.findings.push(finding),
            }
        }
        report.ending = end.map(|(result, memory, sync)| {
            let mut written = BTreeSet::new();
            if !world.threads[thread].many {
                written.extend(report.stores.keys());
                let others = joined.iter().filter_map(|&other| inputs.ending(world, other));
                others.for_each(|ending| written.extend(&ending.written));
            }
            let views = written.iter().map(|&AbstractLocation { region, .. }| {
                let view = memory.get(region).unwrap_or_else(|| inputs.inherited(world, region));
                (region, view.clone())
            });
            let (views, earlier) = (views.collect(), inputs.arrival.joined.clone());
            let (started, joined) = (sync.started, sync.joined.difference(&inputs.arrival.joined));
            Rc::new(Ending { result, written, views, started, joined, earlier })
        });
        report
    }

    /// For the points where the run hesitated: the one address of a store, if it has only one, and
    /// the old values of a read-modify-write.
    pub fn found(&self) -> BTreeMap<Point, Value> {
        let hesitating = self.findings.iter().filter_map(|finding| match finding {
            Effect::Hesitates(point) => Some((*point, Value::bottom())),
            _ => None,
        });
        let mut found: BTreeMap<Point, Value> = hesitating.collect();
        for step in &self.steps {
            if let Some((all, access)) = found.get_mut(&step.point).zip(step.access.as_ref()) {
                *all = all.join(&access.address);
            }
        }
        found.retain(|_, address| {
            let offsets = address.pointers().map(|(_, offsets)| offsets.count());
            address.numbers().is_empty() && offsets.fold(0, u128::saturating_add) <= 1
        });
        for finding in &self.findings {
            if let Effect::Finds(point, old) = finding
                && let Some(all) = found.get_mut(point)
            {
                *all = all.join(old);
            }
        }
        found
    }
}
