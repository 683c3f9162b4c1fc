//! Lists every execution of a program, each once.
//!
//! An execution is built by three kinds of decision: a thread's free choice, a store's place in
//! coherence order, and the store that a load reads. A load may also pass over all the stores known
//! so far, to read one that becomes known later.

use crate::ast::Program;
use crate::events::Events;
use crate::interpret::interpret;
use crate::run::{Action, ActionId, Decisions, Purpose, Read, Run, Stored, Writes};
use crate::{Model, Models, Truth};

/// How many decisions the judge tries before it gives a program up.
const STEPS: usize = 8_000;

/// Why a program is not judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It has too many events or executions.
    TooLarge,
    /// It misuses a jump, a lock, a global's address or a thread's handle, or tests the final
    /// memory while a thread may run.
    Invalid,
}

/// Finds out what `program` can do.
pub fn judge(program: &Program) -> Result<Truth, Refusal> {
    if program.has_stray_jump() {
        return Err(Refusal::Invalid);
    }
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
        // A thread that is stuck on an overwritten value could instead look again, after all else.
        // That execution does all that this one does.
        let stuck = whole.that(|action| action.purpose == Purpose::Stuck);
        if !whole.is_coherent() || whole.fr.between(stuck, whole.w).range() != 0 {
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
            let models = Models::that(|model| events(model).is_allowed(model));
            if models != Models::NONE {
                self.truth.record(self.program, run, &self.decisions, models);
            }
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

    /// Tries `store` before each store to its cell, and after all of them. That of a
    /// read-modify-write need not be tried before the store that it read.
    fn place(&mut self, run: &Run, store: Stored) -> Result<(), Refusal> {
        let read = self.decisions.reads.iter().find(|read| read.load == store.store);
        let is_source = |other: &Stored| read.is_some_and(|read| read.store == Some(other.store));
        let first = self.decisions.stores.iter().position(is_source).map_or(0, |rank| rank + 1);
        for position in first..=self.decisions.stores.len() {
            if self.decisions.stores.get(position).is_none_or(|next| next.cell == store.cell) {
                self.decisions.stores.insert(position, store);
                self.extend(run)?;
                self.decisions.stores.remove(position);
            }
        }
        Ok(())
    }

    /// What `load` can read now, and has not passed over. Coherence would refuse anything older
    /// than an earlier store of its own thread.
    fn options(&self, load: &Action) -> Vec<Read> {
        let Some(cell) = load.cell else { return Vec::new() };
        let passed = self.passed.iter().rfind(|(id, _)| *id == load.id).map(|&(_, count)| count);
        let read = |store, value| Read { load: load.id, store, value };
        let is_own = |s: &Stored| s.cell == cell && s.store.0 == load.id.0 && s.store.1 < load.id.1;
        let own = self.decisions.stores.iter().rposition(is_own);
        let initial = passed.or(own).is_none().then(|| read(None, self.program.initial(cell)));
        let stores = self.decisions.stores[own.unwrap_or(0)..].iter();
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
}
