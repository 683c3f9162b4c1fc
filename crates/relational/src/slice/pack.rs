//! Choosing the few variables and threads that a property depends on.
//!
//! Any choice is sound, provided that every thread which writes a chosen cell is chosen, with the
//! threads that start it. The rest only decides how precise and how costly a proof is.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use espalier_ir::PropertyId;
use rustc_hash::FxHashSet;

use super::index::{Index, Site, owned};
use crate::code::Act;
use crate::meter::{Exhausted, ITEMS_PER_STEP, Meter};
use crate::term::Var;

/// A pack has at most this many cells. The states grow exponentially with them.
const MOST_CELLS: usize = 24;
/// A pack starts from this many conditions before the failure. The nearest most likely decide it.
const NEAREST_CONDITIONS: usize = 3;
/// How many synchronising cells before an access are taken to protect it. That covers a lock inside
/// another.
const NEAREST_LOCKS: usize = 2;
/// The last cells of a pack are kept for synchronisation, without which the data is of no use.
const MOST_DATA_CELLS: usize = MOST_CELLS - 2 * NEAREST_LOCKS;

/// How far a pack reaches from its properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// To the data that they depend on, and the synchronisation just before its accesses.
    Near,
    /// Also to every condition of the threads concerned.
    Far,
}

/// Variables and threads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pack {
    /// Those nearest to the properties come first.
    pub cells: Vec<Var>,
    /// The threads, each with its registers.
    pub threads: BTreeMap<usize, BTreeSet<u32>>,
}

impl Pack {
    /// The pack for `properties`, which ascend. If `cells` are given, it has exactly those.
    pub fn new(
        index: &Index,
        properties: &[PropertyId],
        reach: Reach,
        cells: Option<&[Var]>,
        meter: &Meter,
    ) -> Result<Pack, Exhausted> {
        let (queue, seen) = (VecDeque::new(), FxHashSet::default());
        let mut growth =
            Growth { index, properties, reach, cells, pack: Pack::default(), queue, seen };
        let failures = || properties.iter().flat_map(|&property| index.failures(property));
        for &site in failures() {
            let is_condition = |site: &Site| matches!(index.act(*site), Act::Assume { .. });
            for condition in index.preceding(site).filter(is_condition).take(NEAREST_CONDITIONS) {
                if !growth.ignores(condition) {
                    growth.need_inputs(condition);
                }
            }
            growth.push(Demand::Thread(site.0));
        }
        growth.push(Demand::Thread(0));
        growth.settle(meter)?;
        if let Some(cells) = cells {
            cells.iter().for_each(|&cell| growth.need(0, cell));
        } else if !growth.pack.cells.is_empty() {
            let stores = growth.pack.cells.iter().flat_map(|&cell| index.setters(0, cell));
            for site in failures().chain(stores).copied().collect::<Vec<_>>() {
                growth.need_locks_before(site, meter)?;
            }
        }
        growth.settle(meter)?;
        if reach == Reach::Far {
            growth.need_every_condition(meter)?;
        }
        Ok(growth.pack)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    Thread(usize),
    /// The variable belongs in the pack.
    Value(usize, Var),
    /// The thread's conditions on the variable tell something about the pack.
    Tests(usize, Var),
}

/// A pack that is being closed under its demands.
struct Growth<'a> {
    index: &'a Index<'a>,
    properties: &'a [PropertyId],
    reach: Reach,
    cells: Option<&'a [Var]>,
    pack: Pack,
    queue: VecDeque<Demand>,
    seen: FxHashSet<Demand>,
}

impl Growth<'_> {
    fn push(&mut self, demand: Demand) {
        if self.seen.insert(demand) {
            self.queue.push_back(demand);
        }
    }

    fn need(&mut self, thread: usize, var: Var) {
        let (thread, var) = owned(thread, var);
        self.push(Demand::Value(thread, var));
    }

    /// Whether the condition is another assertion's, which a near pack does not rely on.
    fn ignores(&self, site: Site) -> bool {
        self.reach == Reach::Near
            && self
                .index
                .tested_at(site)
                .is_some_and(|id| self.properties.binary_search(&id).is_err())
    }

    fn need_inputs(&mut self, site: Site) {
        self.index.act(site).for_each_input(&mut |var| self.need(site.0, var));
    }

    fn need_locks_before(&mut self, site: Site, meter: &Meter) -> Result<(), Exhausted> {
        let (index, mut locks, mut steps) = (self.index, BTreeSet::new(), 0);
        for earlier in index.preceding(site) {
            steps += 1;
            locks.extend(index.act(earlier).loads().filter(|&cell| index.synchronises(cell)));
            if locks.len() == NEAREST_LOCKS {
                break;
            }
        }
        locks.into_iter().for_each(|cell| self.need(0, cell));
        meter.charge(1 + steps / ITEMS_PER_STEP)
    }

    fn need_every_condition(&mut self, meter: &Meter) -> Result<(), Exhausted> {
        let mut done = BTreeSet::new();
        while done.len() < self.pack.threads.len() {
            let new: Vec<_> =
                self.pack.threads.keys().copied().filter(|&t| done.insert(t)).collect();
            for thread in new {
                let nodes = &self.index.code.threads[thread].nodes;
                meter.charge(nodes.len() / ITEMS_PER_STEP)?;
                for node in (0..nodes.len()).filter(|&n| matches!(nodes[n].act, Act::Assume { .. }))
                {
                    self.need_inputs((thread, node));
                }
            }
            self.settle(meter)?;
        }
        Ok(())
    }

    fn settle(&mut self, meter: &Meter) -> Result<(), Exhausted> {
        let index = self.index;
        while let Some(demand) = self.queue.pop_front() {
            meter.charge(1)?;
            match demand {
                Demand::Thread(thread) => {
                    self.pack.threads.entry(thread).or_default();
                    index.parents[thread].iter().for_each(|&up| self.push(Demand::Thread(up)));
                    for cell in self.pack.cells.clone() {
                        self.push(Demand::Tests(thread, cell));
                    }
                }
                Demand::Value(thread, var) if self.admit(thread, var) => {
                    for &site in index.setters(thread, var) {
                        self.push(Demand::Thread(site.0));
                        self.need_inputs(site);
                    }
                }
                Demand::Value(..) => {}
                Demand::Tests(thread, var) => {
                    for &node in index.readers(thread, var) {
                        match *index.act((thread, node)) {
                            Act::Set { dst, .. } if !dst.is_shared() => {
                                self.push(Demand::Tests(thread, dst));
                            }
                            Act::Assume { .. } if !self.ignores((thread, node)) => {
                                self.need_inputs((thread, node));
                                for flag in index.flags_after((thread, node)) {
                                    self.push(Demand::Tests(thread, flag));
                                }
                            }
                            _ => {}
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Puts the variable in the pack, if it may be there.
    fn admit(&mut self, thread: usize, var: Var) -> bool {
        if !var.is_shared() {
            self.pack.threads.entry(thread).or_default().insert(var.index);
            self.push(Demand::Tests(thread, var));
            return true;
        }
        let allowed = match self.cells {
            Some(cells) => cells.contains(&var),
            None => self.pack.cells.len() < MOST_DATA_CELLS,
        };
        if allowed {
            self.pack.cells.push(var);
            for thread in self.pack.threads.keys().copied().collect::<Vec<_>>() {
                self.push(Demand::Tests(thread, var));
            }
        }
        allowed
    }
}
