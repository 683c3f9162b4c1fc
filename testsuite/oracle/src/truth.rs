//! What a program can do, gathered execution by execution.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::ast::{AssertionId, Program, Variable};
use crate::claim::Outcomes;
use crate::run::{Action, Cell, Decisions, GARBAGE, HEAP, Purpose, Run};
use crate::{Model, Models};

/// A way to crash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Crash {
    /// A null pointer is followed.
    Null,
    /// An access, or a second `free`, takes effect after its object was freed.
    Bounds,
}

/// What a program can do under each model.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    failing: BTreeMap<AssertionId, Models>,
    reaching: BTreeMap<AssertionId, Models>,
    /// The models that allow an execution with exactly these crashes.
    crashes: BTreeMap<Vec<Crash>, Models>,
    /// The models under which a load can read memory that holds any value.
    guessing: Models,
    /// The data registers at each assertion.
    pub(crate) reached: BTreeMap<AssertionId, Outcomes>,
    /// The globals' cells when `main` ends, having joined every thread.
    pub(crate) finals: Outcomes,
    /// Whether `main` can end while another thread runs.
    pub(crate) leaves_threads: bool,
    /// The models that allow each execution graph in which no thread is stuck, by its fingerprint.
    graphs: BTreeMap<u64, Models>,
    is_uncountable: bool,
}

impl Truth {
    /// The models under which some execution fails the assertion, and does not crash.
    pub fn failing(&self, assertion: AssertionId) -> Models {
        self.failing.get(&assertion).copied().unwrap_or_default()
    }

    /// The models under which some execution reaches the assertion, and does not crash.
    pub fn reaching(&self, assertion: AssertionId) -> Models {
        self.reaching.get(&assertion).copied().unwrap_or_default()
    }

    /// The models under which some execution crashes.
    pub fn crashing(&self) -> Models {
        self.crashes.values().fold(Models::NONE, |all, &more| all | more)
    }

    /// The models under which some execution crashes in this way and in no other.
    pub fn crashing_by(&self, crash: Crash) -> Models {
        self.crashes.get(&[crash][..]).copied().unwrap_or_default()
    }

    /// The models under which more may fail than the judge finds, though every loop has a bound:
    /// it tries one value for memory that holds any, and judges no assertion beside a crash.
    pub fn doubtful(&self) -> Models {
        self.guessing | self.crashing()
    }

    /// How many execution graphs `model` allows in which no thread is stuck. Nothing if that is a
    /// matter of convention, as with inputs and atomic blocks, or if some execution is doubtful.
    pub fn graphs(&self, model: Model) -> Option<usize> {
        let is_countable = !self.is_uncountable && !self.doubtful().contains(model);
        is_countable.then(|| self.graphs.values().filter(|models| models.contains(model)).count())
    }

    /// Judges assertions on the final memory, which change no execution.
    pub(crate) fn judge_finals(&mut self, program: &Program) {
        for (id, claim) in &program.finals {
            self.failing.insert(*id, claim.failing(&self.finals));
            self.reaching
                .insert(*id, self.finals.values().fold(Models::NONE, |all, &more| all | more));
        }
    }

    /// Adds a whole execution, which `models` allow.
    pub(crate) fn record(
        &mut self,
        program: &Program,
        run: &Run,
        decisions: &Decisions,
        models: Models,
    ) {
        self.is_uncountable |= run.is_uncountable;
        if run.actions.iter().all(|action| action.purpose != Purpose::Stuck) {
            *self.graphs.entry(fingerprint(decisions)).or_default() |= models;
        }
        if reads_garbage(run, decisions) {
            self.guessing |= models;
        }
        let crashes = crashes(run, decisions);
        if !crashes.is_empty() {
            // What else it does may come after the crash, and so be outside every verdict.
            *self.crashes.entry(crashes).or_default() |= models;
            self.leaves_threads |= run.is_over && run.unjoined > 0;
            return;
        }
        for &id in &run.failed {
            *self.failing.entry(id).or_default() |= models;
        }
        for (id, registers) in &run.reached {
            *self.reaching.entry(*id).or_default() |= models;
            let registers = registers.map(|value| value.expect("every load is decided")).to_vec();
            *self.reached.entry(*id).or_default().entry(registers).or_default() |= models;
        }
        if run.is_over && run.unjoined > 0 {
            self.leaves_threads = true;
        } else if run.is_over {
            let last = |cell| decisions.stores.iter().rfind(|store| store.cell == cell);
            let cells = 0..2 * program.variables.len() as Cell;
            let memory = cells.map(|cell| last(cell).map_or(program.initial(cell), |s| s.value));
            *self.finals.entry(memory.collect()).or_default() |= models;
        }
    }
}

impl Program {
    /// What a cell holds before any store.
    pub(crate) fn initial(&self, cell: Cell) -> i32 {
        self.variable_at(cell).map_or(GARBAGE, |variable| variable.initial)
    }

    /// The global that has this cell.
    pub(crate) fn variable_at(&self, cell: Cell) -> Option<&Variable> {
        self.variables.get(usize::try_from(cell).ok()? / 2)
    }
}

/// Tells execution graphs apart by reads-from and coherence order.
fn fingerprint(decisions: &Decisions) -> u64 {
    let mut reads: Vec<_> = decisions.reads.iter().map(|read| (read.load, read.store)).collect();
    reads.sort_unstable();
    let mut stores: Vec<_> = decisions.stores.iter().map(|it| (it.cell, it.store)).collect();
    stores.sort_by_key(|&(cell, _)| cell);
    let mut hasher = DefaultHasher::new();
    (reads, stores).hash(&mut hasher);
    hasher.finish()
}

/// Whether a load reads heap memory from before `calloc` zeroed it.
fn reads_garbage(run: &Run, decisions: &Decisions) -> bool {
    let mut initial = decisions.reads.iter().filter(|read| read.store.is_none());
    initial.any(|read| run.action(read.load).cell >= Some(HEAP))
}

/// The ways in which an execution crashes, in order.
fn crashes(run: &Run, decisions: &Decisions) -> Vec<Crash> {
    let follows_null = |action: &Action| {
        action.cell.is_some_and(|cell| cell < 0) && action.purpose != Purpose::Freeing
    };
    let frees: Vec<usize> = (0..decisions.stores.len())
        .filter(|&rank| {
            decisions.stores[rank].cell >= HEAP
                && run.action(decisions.stores[rank].store).purpose == Purpose::Freeing
        })
        .collect();
    // A load of a store that is after the free needs no test: that store is a crash already.
    let is_outlived = |&rank: &usize| {
        let free = decisions.stores[rank];
        decisions.stores[rank + 1..].iter().any(|later| later.cell == free.cell)
            || decisions.reads.iter().any(|read| read.store == Some(free.store))
    };
    let null = run.actions.iter().any(follows_null).then_some(Crash::Null);
    null.into_iter().chain(frees.iter().any(is_outlived).then_some(Crash::Bounds)).collect()
}
