//! Lists every execution of a program, each once.
//!
//! An execution is built by three kinds of decision: a thread's free choice, a store's place in
//! coherence order, and the store that a load reads. A load may also pass over all the stores known
//! so far, to read one that becomes known later.

use std::collections::BTreeMap;

use crate::ast::{AssertionId, Program};
use crate::claim::Outcomes;
use crate::events::Events;
use crate::interpret::interpret;
use crate::run::{Action, ActionId, Cell, Decisions, Read, Run, Stored, Writes};
use crate::{Model, Models};

/// How many decisions the judge tries before it gives a program up.
const STEPS: usize = 8_000;

/// Why a program is not judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It has too many events or executions.
    TooLarge,
    /// It misuses a lock or a thread's handle, or tests the final memory while a thread may run.
    Invalid,
}

/// What a program can do under each model.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    failing: BTreeMap<AssertionId, Models>,
    reaching: BTreeMap<AssertionId, Models>,
    /// The data registers at each assertion.
    pub(crate) reached: BTreeMap<AssertionId, Outcomes>,
    /// The globals' cells when `main` ends, having joined every thread.
    pub(crate) finals: Outcomes,
    /// Whether `main` can end while another thread runs.
    pub(crate) leaves_threads: bool,
}

impl Truth {
    /// The models under which some execution fails the assertion.
    pub fn failing(&self, assertion: AssertionId) -> Models {
        self.failing.get(&assertion).copied().unwrap_or_default()
    }

    /// The models under which some execution reaches the assertion.
    pub fn reaching(&self, assertion: AssertionId) -> Models {
        self.reaching.get(&assertion).copied().unwrap_or_default()
    }

    /// Judges assertions on the final memory, which change no execution.
    pub(crate) fn judge_finals(&mut self, program: &Program) {
        for (id, claim) in &program.finals {
            self.failing.insert(*id, claim.failing(&self.finals));
            self.reaching
                .insert(*id, self.finals.values().fold(Models::NONE, |all, &more| all | more));
        }
    }
}

/// Finds out what `program` can do.
pub fn judge(program: &Program) -> Result<Truth, Refusal> {
    let (decisions, truth) = Default::default();
    let mut explorer = Explorer { program, decisions, passed: Vec::new(), steps: 0, truth };
    explorer.rerun()?;
    let mut truth = explorer.truth;
    if truth.leaves_threads && !program.finals.is_empty() {
        return Err(Refusal::Invalid);
    }
    truth.judge_finals(program);
    Ok(truth)
}

struct Explorer<'a> {
    program: &'a Program,
    decisions: Decisions,
    /// Loads that passed over the initial value and this many stores.
    passed: Vec<(ActionId, usize)>,
    steps: usize,
    truth: Truth,
}

impl Explorer<'_> {
    /// Goes on after a decision that gave a thread a value.
    fn rerun(&mut self) -> Result<(), Refusal> {
        let run = interpret(self.program, &self.decisions)?;
        let Some((thread, options)) = run.wanted else { return self.extend(&run) };
        for choice in 0..options {
            self.decisions.choices.push((thread, choice));
            self.rerun()?;
            self.decisions.choices.pop();
        }
        Ok(())
    }

    fn extend(&mut self, run: &Run) -> Result<(), Refusal> {
        self.steps += 1;
        if self.steps > STEPS {
            return Err(Refusal::TooLarge);
        }
        let unplaced = run.actions.iter().find_map(|action| self.unplaced(action));
        if let Some(store) =
            unplaced.filter(|s| !self.decisions.stores.iter().any(|o| o.cell == s.cell))
        {
            return self.place(run, store);
        }
        let whole = Events::new(run, &self.decisions, false)?;
        if !whole.is_coherent() {
            return Ok(());
        }
        if let Some(store) = unplaced {
            return self.place(run, store);
        }
        let split = || Events::new(run, &self.decisions, true);
        let is_undecided = |action: &&Action| {
            action.reads && !self.decisions.reads.iter().any(|read| read.load == action.id)
        };
        let undecided: Vec<&Action> = run.actions.iter().filter(is_undecided).collect();
        if undecided.is_empty() {
            let split = split()?;
            let events = |model| if model == Model::Armv8 { &split } else { &whole };
            self.record(run, Models::that(|model| events(model).is_allowed(model)));
            return Ok(());
        }
        // The other three models allow nothing that RMO does not.
        if !whole.is_allowed(Model::Rmo) && !split()?.is_allowed(Model::Armv8) {
            return Ok(());
        }
        let mut ready = None;
        for load in undecided {
            let options = self.options(load);
            if options.is_empty() && load.cell.is_some() && !self.may_get_more(run, load) {
                return Ok(());
            }
            ready = ready.or((!options.is_empty()).then_some((load, options)));
        }
        ready.map_or(Ok(()), |(load, options)| self.decide(run, load, options))
    }

    /// The action as a store, if its cell and value are known and it has no place yet.
    fn unplaced(&self, action: &Action) -> Option<Stored> {
        let (cell, value, stores) = (action.cell?, action.written?, &self.decisions.stores);
        let is_new = !stores.iter().any(|stored| stored.store == action.id);
        is_new.then_some(Stored { store: action.id, cell, value, arrival: stores.len() })
    }

    /// Tries `store` before each store to its cell, and after all of them.
    fn place(&mut self, run: &Run, store: Stored) -> Result<(), Refusal> {
        for position in 0..=self.decisions.stores.len() {
            if self.decisions.stores.get(position).is_none_or(|next| next.cell == store.cell) {
                self.decisions.stores.insert(position, store);
                self.extend(run)?;
                self.decisions.stores.remove(position);
            }
        }
        Ok(())
    }

    /// What `load` can read now, and has not passed over.
    fn options(&self, load: &Action) -> Vec<Read> {
        let Some(cell) = load.cell else { return Vec::new() };
        let passed = self.passed.iter().rfind(|(id, _)| *id == load.id).map(|&(_, count)| count);
        let read = |store, value| Read { load: load.id, store, value };
        let initial = passed.is_none().then(|| read(None, self.initial(cell)));
        let stores = self.decisions.stores.iter();
        let fresh = stores.filter(|s| s.cell == cell && s.arrival >= passed.unwrap_or(0));
        initial.into_iter().chain(fresh.map(|s| read(Some(s.store), s.value))).collect()
    }

    fn decide(&mut self, run: &Run, load: &Action, options: Vec<Read>) -> Result<(), Refusal> {
        for read in options {
            self.decisions.reads.push(read);
            self.rerun()?;
            self.decisions.reads.pop();
        }
        if self.may_get_more(run, load) {
            self.passed.push((load.id, self.decisions.stores.len()));
            self.extend(run)?;
            self.passed.pop();
        }
        Ok(())
    }

    /// Whether a store that `load` could read may yet become known. What its own thread does after
    /// it, and the threads that join or are started by that, it can never read.
    fn may_get_more(&self, run: &Run, load: &Action) -> bool {
        let may_serve = |store: &Action| {
            store.writes != Writes::No
                && (store.cell.is_none() || store.cell == load.cell && store.written.is_none())
                && (store.id.0 != load.id.0 || store.id.1 < load.id.1)
        };
        run.stalled.iter().any(|&thread| thread != load.id.0) || run.actions.iter().any(may_serve)
    }

    fn initial(&self, cell: Cell) -> i32 {
        self.program.variables.get(cell as usize / 2).map_or(0, |variable| variable.initial)
    }

    fn record(&mut self, run: &Run, models: Models) {
        if models == Models::NONE {
            return;
        }
        for &id in &run.failed {
            *self.truth.failing.entry(id).or_default() |= models;
        }
        for (id, registers) in &run.reached {
            *self.truth.reaching.entry(*id).or_default() |= models;
            let registers = registers.map(|value| value.expect("every load is decided")).to_vec();
            *self.truth.reached.entry(*id).or_default().entry(registers).or_default() |= models;
        }
        if run.is_over && run.unjoined > 0 {
            self.truth.leaves_threads = true;
        } else if run.is_over {
            let last = |cell| self.decisions.stores.iter().rfind(|store| store.cell == cell);
            let cells = 0..2 * self.program.variables.len() as Cell;
            let memory = cells.map(|cell| last(cell).map_or(self.initial(cell), |s| s.value));
            *self.truth.finals.entry(memory.collect()).or_default() |= models;
        }
    }
}
