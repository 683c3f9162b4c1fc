//! The outer fixpoint: threads are run until none would do anything that the others do not expect.

mod publish;
mod report;

use std::collections::{BTreeMap, BTreeSet};

use espalier_budget::Spent;
use espalier_domains::Value;
use espalier_ir::FunctionId;
use espalier_thread_graph::ThreadId;
use rustc_hash::FxHashMap;

use self::report::Report;
use crate::engine::Stop;
use crate::interpreter::{self, Memo, Task};

use crate::memory::{AbstractLocation, Memory};
use crate::setup::Setup;
use crate::world::{Arrival, Inputs, MAIN, Point, Start, World};

/// How many rounds may pass, beyond a few for each thread, before the analysis gives up. Widening
/// should end them far sooner.
const MAX_ROUNDS: usize = 1000;

/// After this many steps in all, the analysis hurries. By then the user has waited for seconds.
const PATIENT_STEPS: u64 = 2_000_000;
/// Up to this size, the first level of effort is tried without estimating its cost. A failed try is
/// then cheap.
const SMALL_PROGRAM: u64 = 2000;
/// A level is not tried if its estimate is this many times the steps that it is allowed. The
/// estimate is rough.
const ESTIMATE_MARGIN: u64 = 3;
/// A value may take a round to pass from each thread to the next, and a few to settle there.
const ROUNDS_PER_THREAD: usize = 4;
/// The first rounds are never hurried, since threads only then see each other's stores.
const PATIENT_ROUNDS: usize = 2;
/// More threads than this share their steps, so that the whole stays in proportion to the text.
const THREADS_WITH_FULL_ALLOWANCE: u64 = 4;
/// A run may always pass a few times over the whole program, so that size alone costs no precision.
const STEPS_PER_STATEMENT: u64 = 4;

/// What the solver keeps of one thread.
#[derive(Debug, Default)]
struct Record<'p> {
    report: Report<'p>,
    /// What the last run read, unless that is known to be out of date.
    inputs: Option<Inputs>,
    memo: Memo<'p>,
    level: usize,
    runs: u32,
    /// The locations where it is shown to store, and how often the values there have grown.
    shown: BTreeMap<AbstractLocation, u32>,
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
    /// Whether so many steps have gone by that precision gives way to finishing.
    pub hurried: bool,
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
            hurried: false,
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
        self.stabilise_within(u64::MAX)
    }

    /// As [`Solver::stabilise`], but stops after so many `steps` in all. A later call goes on.
    pub fn stabilise_within(&mut self, steps: u64) -> Result<bool, Spent> {
        let mut round = 0;
        while round < MAX_ROUNDS + ROUNDS_PER_THREAD * self.records.len() {
            round += 1;
            self.hurried |= round > PATIENT_ROUNDS && self.world.steps > PATIENT_STEPS;
            let (mut index, mut stable) = (0, true);
            while index < self.records.len() {
                let thread = ThreadId::new(index);
                if self.is_live(thread) && !self.is_current(thread, false) {
                    stable = false;
                    if !self.run(thread, steps)? {
                        return Ok(false);
                    }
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
                self.records[thread.index()].report.stores.iter().all(|(location, stores)| {
                    let shown = self.world.interference.get(thread, location);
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
            changed |= self.is_live(thread) && self.publish(thread, true);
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

    /// Runs a thread, and tells whether that ended before all runs had taken `ceiling` steps.
    fn run(&mut self, thread: ThreadId, ceiling: u64) -> Result<bool, Spent> {
        let (function, mut owners) = (self.world.threads[thread].function, Vec::new());
        loop {
            let (level, record) =
                (self.levels.entry(function).or_default(), &mut self.records[thread.index()]);
            if std::mem::replace(&mut record.level, *level) != *level {
                record.memo = Memo::default();
            }
            let effort = &self.setup.levels[*level];
            let share =
                if thread == MAIN { 1 } else { self.live.div_ceil(THREADS_WITH_FULL_ALLOWANCE) };
            let steps =
                (effort.steps / share).saturating_add(STEPS_PER_STATEMENT * self.setup.size);
            let is_last = *level + 1 == self.setup.levels.len();
            let doubtful = !is_last && (*level > 0 || self.setup.size > SMALL_PROGRAM);
            if doubtful && self.setup.costs().estimate(function, *level) / ESTIMATE_MARGIN > steps {
                *level += 1;
                continue;
            }
            let task = Task {
                setup: &self.setup,
                thread,
                effort,
                steps: steps.min(ceiling.saturating_sub(self.world.steps)),
                hurried: self.hurried,
                found: &self.found,
            };
            match interpreter::run(&task, &mut self.world, &mut record.memo) {
                Ok((log, mut inputs)) => {
                    tracing::trace!(thread = thread.0, level, steps = self.world.steps, "ran");
                    record.report =
                        Report::new(log, thread, &mut inputs, &mut self.world, &mut owners);
                    record.inputs = Some(inputs);
                }
                Err(Stop::Steps) if self.world.steps >= ceiling => {
                    (record.memo, record.inputs) = (Memo::default(), None);
                    return Ok(false);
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
                self.publish(thread, false);
                return Ok(true);
            }
        }
    }
}
