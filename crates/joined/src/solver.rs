//! The outer fixpoint: threads are run until none would do anything that the others do not expect.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use espalier_budget::Spent;
use espalier_domains::Value;
use espalier_ir::FunctionId;
use espalier_unfolding::ThreadId;
use rustc_hash::FxHashMap;

use crate::engine::Stop;
use crate::interpreter::{self, Memo, Task};

use crate::memory::{Memory, Place};
use crate::merge::Merge;
use crate::report::Report;
use crate::setup::Setup;
use crate::world::{Arrival, Inputs, MAIN, Point, Start, Stores, World};

/// How often the values stored at a place may grow before they are widened.
const DELAY: u32 = 3;
/// Up to this many runs, what a thread no longer does is withdrawn. From then on it only grows.
const FORGETFUL_RUNS: u32 = 12;
/// How many rounds may pass, beyond a few for each thread, before the analysis gives up.
const MAX_ROUNDS: usize = 1000;

/// Up to this size, the first level of effort is tried without estimating its cost.
const SMALL_PROGRAM: u64 = 2000;
/// A level is not tried if its estimate is this many times the steps that it is allowed.
const ESTIMATE_MARGIN: u64 = 3;

/// What the solver keeps of one thread.
#[derive(Debug, Default)]
struct Record<'p> {
    report: Report<'p>,
    /// What the last run read, unless that is known to be out of date.
    inputs: Option<Inputs>,
    memo: Memo<'p>,
    level: usize,
    runs: u32,
    /// The places where it is shown to store, and how often the values there have grown.
    shown: BTreeMap<Place, u32>,
    /// The threads that it is shown to start.
    children: BTreeSet<ThreadId>,
    /// How often its ending or, if it is folded, its argument has grown.
    growths: u32,
}

/// The threads' last runs, and the world that they share.
#[derive(Debug)]
pub struct Solver<'p> {
    pub setup: Setup<'p>,
    pub world: World,
    records: Vec<Record<'p>>,
    /// The level of effort that threads of each function have come down to.
    levels: FxHashMap<FunctionId, usize>,
    /// What complete analyses have found at the points where they hesitated.
    found: FxHashMap<Point, Value>,
    live: u64,
}

impl<'p> Solver<'p> {
    pub fn new(setup: Setup<'p>) -> Solver<'p> {
        let mut solver = Solver {
            world: World::new(setup.program),
            setup,
            records: vec![Record::default()],
            levels: FxHashMap::default(),
            found: FxHashMap::default(),
            live: 0,
        };
        solver.start_main();
        solver
    }

    fn start_main(&mut self) {
        let argument = Value::any(self.setup.program.target.pointer);
        let arrival = Arrival { argument, ..Arrival::default() };
        self.set_start(MAIN, Start { arrival, memory: Memory::Empty });
    }

    fn is_live(&self, thread: ThreadId) -> bool {
        self.world.threads[thread].start.is_some()
    }

    fn live_threads(&self) -> Vec<ThreadId> {
        (0..self.records.len()).map(ThreadId::new).filter(|&t| self.is_live(t)).collect()
    }

    /// The threads that the last runs start, the first one first, with their reports.
    pub fn reports(&self) -> Vec<(ThreadId, &Report<'p>)> {
        let (mut started, mut work) = (BTreeSet::new(), vec![MAIN]);
        while let Some(thread) = work.pop() {
            if started.insert(thread) {
                work.extend(self.records[thread.index()].report.starts.keys());
            }
        }
        started.into_iter().map(|thread| (thread, &self.records[thread.index()].report)).collect()
    }

    /// Runs threads whose inputs have changed until none has, and tells whether that came about.
    pub fn stabilise(&mut self) -> Result<bool, Spent> {
        let mut round = 0;
        while round < MAX_ROUNDS + 4 * self.records.len() {
            round += 1;
            let (mut index, mut stable) = (0, true);
            while index < self.records.len() {
                let thread = ThreadId::new(index);
                if self.is_live(thread) && !self.is_current(thread, false) {
                    stable = false;
                    self.run(thread)?;
                }
                index += 1;
            }
            self.setup.budget.check()?;
            if stable {
                tracing::debug!(round, threads = self.live, "the interferences are stable");
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_current(&mut self, thread: ThreadId, thorough: bool) -> bool {
        let inputs = self.records[thread.index()].inputs.as_mut();
        inputs.is_some_and(|inputs| inputs.still_hold(&self.world, thorough))
    }

    /// Checks afresh that each last run read what the world says, and did only what it allows.
    pub fn is_fixpoint(&mut self) -> bool {
        let threads: Vec<ThreadId> = self.reports().into_iter().map(|(thread, _)| thread).collect();
        threads.into_iter().all(|thread| {
            let covered =
                self.records[thread.index()].report.stores.iter().all(|(place, stores)| {
                    let shown = self.world.interference.get(thread, place);
                    stores.iter().all(|(known, value)| {
                        shown.and_then(|shown| shown.get(known)).is_some_and(|all| value.leq(all))
                    })
                });
            covered && self.is_current(thread, true)
        })
    }

    /// Shows of each thread only what its last run did, and tells whether that is less than before.
    pub fn narrow(&mut self) -> bool {
        let mut changed = false;
        for thread in self.live_threads() {
            changed |= self.is_live(thread) && self.show(thread, true);
        }
        changed
    }

    /// Starts again, if the fixpoint has found what spares some hesitation.
    pub fn restart(&mut self) -> bool {
        let reports = self.reports().into_iter().map(|(_, report)| report.found());
        let new = |(point, value): &(Point, Value)| self.found.get(point) != Some(value);
        let found: Vec<_> = reports.flatten().filter(new).collect();
        if found.is_empty() {
            return false;
        }
        self.found.extend(found);
        self.live_threads().into_iter().for_each(|thread| self.retire(thread));
        self.start_main();
        true
    }

    fn run(&mut self, thread: ThreadId) -> Result<(), Spent> {
        let (function, mut owners) = (self.world.threads[thread].function, Vec::new());
        loop {
            let (level, record) =
                (self.levels.entry(function).or_default(), &mut self.records[thread.index()]);
            if std::mem::replace(&mut record.level, *level) != *level {
                record.memo = Memo::default();
            }
            let effort = &self.setup.levels[*level];
            // Many threads share one allowance, so that the whole stays in proportion to the text.
            let share = if thread == MAIN { 1 } else { self.live.div_ceil(4) };
            let steps = (effort.steps / share).saturating_add(4 * self.setup.size);
            let doubtful = *level > 0 || self.setup.size > SMALL_PROGRAM;
            if doubtful && self.setup.costs().estimate(function, *level) / ESTIMATE_MARGIN > steps {
                *level += 1;
                continue;
            }
            let task = Task { setup: &self.setup, thread, effort, steps, found: &self.found };
            match interpreter::run(&task, &mut self.world, &mut record.memo) {
                Ok((log, mut inputs)) => {
                    tracing::trace!(thread = thread.0, level, steps = log.steps.len(), "ran");
                    record.report =
                        Report::new(log, thread, &mut inputs, &mut self.world, &mut owners);
                    record.inputs = Some(inputs);
                }
                Err(Stop::Steps) => {
                    tracing::debug!(thread = thread.0, level, "too many steps");
                    *level += 1;
                    continue;
                }
                Err(Stop::Spent(why)) => return Err(why),
            }
            // A run that took a region for private has shown none of its stores there.
            self.records.resize_with(self.world.threads.len(), Record::default);
            owners.drain(..).for_each(|owner| self.records[owner.index()].inputs = None);
            if self.records[thread.index()].inputs.is_some() {
                self.records[thread.index()].runs += 1;
                self.show(thread, false);
                return Ok(());
            }
        }
    }

    /// Shows the others what the last run of `thread` did: `exactly` that, or widened with what was
    /// shown before. Tells whether its stores or its ending changed.
    fn show(&mut self, thread: ThreadId, exactly: bool) -> bool {
        let forgets = exactly || self.records[thread.index()].runs <= FORGETFUL_RUNS;
        let mut changed = self.show_stores(thread, exactly, forgets);
        let record = &mut self.records[thread.index()];
        let (shown, mut ending) =
            (&mut self.world.threads[thread].ending, record.report.ending.clone());
        if let Some(older) = shown.as_ref().filter(|_| !forgets) {
            let merge = Merge::at(record.growths, 0, &record.report.thresholds);
            let newer = ending.get_or_insert_with(|| older.clone());
            Rc::make_mut(newer).extend(older, &merge);
            record.growths += u32::from(newer != older);
        }
        if *shown != ending {
            (*shown, changed) = (ending, true);
        }

        let starts = record.report.starts.clone();
        let gone = record.children.iter().filter(|child| forgets && !starts.contains_key(child));
        let gone: Vec<ThreadId> = gone.copied().collect();
        record.children.retain(|child| gone.binary_search(child).is_err());
        record.children.extend(starts.keys());
        for child in gone {
            if !self.world.threads[child].folded {
                self.retire(child);
            }
        }
        starts.into_iter().for_each(|(child, start)| self.set_start(child, start));
        changed
    }

    fn show_stores(&mut self, thread: ThreadId, exactly: bool, forgets: bool) -> bool {
        let Record { report, shown, .. } = &mut self.records[thread.index()];
        let interference = &mut self.world.interference;
        let before = interference.clock();
        shown.retain(|place, _| {
            let stays = !forgets || report.stores.contains_key(place);
            if !stays {
                interference.set(thread, place, None);
            }
            stays
        });
        for (place, stores) in &report.stores {
            let (growths, old) =
                (shown.entry(*place).or_default(), interference.get(thread, place));
            if old == Some(stores) {
                continue;
            }
            let mut new = stores.clone();
            if let Some(old) = old.filter(|_| !exactly) {
                let merge = Merge::at(*growths, DELAY, &report.thresholds);
                let mut all = Stores::clone(old);
                all.retain(|known, _| !forgets || stores.contains_key(known));
                let mut grew = false;
                for (known, value) in stores.iter() {
                    grew |= merge.absorb(all.entry(known.clone()).or_default(), value, place.at.ty);
                }
                if !grew && all.len() == old.len() {
                    continue;
                }
                *growths += u32::from(grew);
                new = Rc::new(all);
            }
            interference.set(thread, place, Some(new));
        }
        interference.clock() != before
    }

    fn set_start(&mut self, thread: ThreadId, mut start: Start) {
        let (known, record) = (&mut self.world.threads[thread], &mut self.records[thread.index()]);
        if known.folded {
            let mut arrival =
                known.start.as_ref().map(|old| old.arrival.clone()).unwrap_or_default();
            let before = arrival.clone();
            arrival.absorb(&start.arrival, &Merge::at(record.growths, DELAY, &[]));
            record.growths += u32::from(arrival != before);
            start = Start { arrival, memory: Memory::Empty };
        }
        self.live += u64::from(known.start.replace(start).is_none());
    }

    /// Withdraws a thread that is no longer started, and those that it started.
    fn retire(&mut self, thread: ThreadId) {
        let mut work = vec![thread];
        while let Some(next) = work.pop() {
            let known = &mut self.world.threads[next];
            // A folded thread goes only with its parent, since others may start it too.
            let outlives = known.folded && known.parent < Some(thread) && next != thread;
            if !outlives && known.start.take().is_some() {
                known.ending = None;
                self.live -= 1;
                let record = std::mem::take(&mut self.records[next.index()]);
                record.shown.keys().for_each(|p| self.world.interference.set(next, p, None));
                work.extend(record.children);
            }
        }
    }
}
