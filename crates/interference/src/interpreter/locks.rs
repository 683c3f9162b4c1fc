//! Mutexes, read-write locks and atomic blocks.
//!
//! A lock *counts* if it is one word of one object, and no thread that can overlap the holder
//! changes that word but by taking it, or giving it up while holding it. Stores made under a lock
//! that counts are hidden from its other holders, but for those that are still the thread's last
//! when it gives the lock up.

use espalier_domains::{Ints, Value};
use espalier_ir::{Expr, LOCKED, LockMode, Reg, Ty};

use super::stores::Manner;
use super::targets::Targets;
use super::updates::both;
use super::{Computed, Interpreter, Site};
use crate::id_set::IdSet;
use crate::log::Action;
use crate::memory::AbstractLocation;
use crate::merge::Merge;
use crate::state::{ATOMIC, State};
use crate::world::{Question, Viewpoint};

const WORD: Ty = Ty::U32;
const TAKEN: i128 = LOCKED as i128;

impl<'p> Interpreter<'_, 'p> {
    /// The id of the lock at `targets`, if it counts.
    fn counting_lock(&mut self, state: &State, targets: &Targets) -> Option<u32> {
        let word = targets.certain().filter(|word| self.world.is_single(word.region))?;
        if !self.task.setup.settings.synchronisation {
            return None;
        }
        // The holder may yet start any thread.
        let (thread, joined) = (self.task.thread, state.sync.joined.clone());
        let viewpoint = Viewpoint { thread, started: IdSet::all(), joined, ..Viewpoint::default() };
        let tampering = self.inputs.ask(self.world, word, viewpoint, Question::Tampering);
        tampering.values.is_empty().then(|| self.world.locks.insert_full(word).0 as u32)
    }

    /// Gives the states in which the lock is taken and is not.
    pub(super) fn lock(
        &mut self,
        (at, instr): Site<'p>,
        word: &Expr,
        mode: LockMode,
        taken: Option<Reg>,
        state: State<'p>,
    ) -> [Option<State<'p>>; 2] {
        let address = self.address(&state, word);
        let targets = self.locate(&address, WORD);
        let lock = self.counting_lock(&state, &targets);
        let (blocking, available, stored) = match mode {
            LockMode::Exclusive => (&state.sync.held, Ints::constant(0), Value::constant(TAKEN)),
            LockMode::Shared => {
                (&state.sync.exclusive, Ints::range(0, TAKEN - 1), Value::range(1, TAKEN))
            }
        };
        let mut succeeds = !lock.is_some_and(|lock| blocking.contains(lock));
        let mut fails = false;
        if taken.is_some() {
            let old = self.load(&state, &targets, WORD).0.integers(WORD);
            succeeds &= !old.meet(&available).is_empty();
            fails = !old.leq(&available) || !succeeds;
        }
        let outcomes = both(state, succeeds, fails);
        let mut takes = false;
        outcomes.map(|state| {
            takes = !takes;
            let (mut state, flag) = (state?, Value::constant(takes.into()));
            let stored = if takes { stored.clone() } else { Value::bottom() };
            if takes {
                self.store(&mut state, at, (&address, WORD), &stored, Manner::Locking);
                lock.into_iter().for_each(|lock| acquire(&mut state, lock, mode));
            }
            let step =
                self.record_access(&mut state, at, Action::Do(instr), address.clone(), stored);
            if let Some(taken) = taken {
                step.result = flag.clone();
                self.assign(&mut state, at.context, taken, Computed::new(flag, true));
            }
            Some(state)
        })
    }

    pub(super) fn unlock(&mut self, (at, instr): Site<'p>, word: &Expr, state: &mut State<'p>) {
        let address = self.address(state, word);
        let targets = self.locate(&address, WORD);
        let lock = targets.certain().and_then(|word| self.world.locks.get_index_of(&word));
        let lock = lock.map(|lock| lock as u32).filter(|&lock| state.sync.held.contains(lock));
        let frees = lock.is_some_and(|lock| state.sync.exclusive.contains(lock)) || {
            let old = self.load(state, &targets, WORD).0.integers(WORD);
            old.leq(&[0, TAKEN].into_iter().collect())
        };
        let stored = if frees { Value::constant(0) } else { Value::range(0, TAKEN - 1) };
        let manner = if lock.is_some() { Manner::Locking } else { Manner::Firm };
        self.store(state, at, (&address, WORD), &stored, manner);
        lock.into_iter().for_each(|lock| self.release(state, &IdSet::of(lock)));
        self.record_access(state, at, Action::Do(instr), address, stored);
    }

    /// Begins an atomic block, or ends one.
    pub(super) fn atomic(&mut self, begins: bool, state: &mut State<'p>) {
        if !self.task.setup.settings.synchronisation {
            return;
        }
        self.touch_locks(&IdSet::of(ATOMIC));
        let depth = &mut state.sync.atomic_depth;
        *depth = if begins { depth.saturating_add(1) } else { depth.saturating_sub(1) };
        match *depth {
            0 => self.release(state, &IdSet::of(ATOMIC)),
            1 if begins => acquire(state, ATOMIC, LockMode::Exclusive),
            _ => {}
        }
    }

    /// A store to `location` that is no part of a lock's protocol may free the locks there.
    pub(super) fn disturb_locks(&mut self, state: &mut State<'p>, location: &AbstractLocation) {
        if self.footprint.is_some() {
            self.inputs.outdated |= self.memo.pool.stores.insert(*location);
        }
        let guards = state.sync.pending.iter().flat_map(|store| store.guard.iter());
        let locks = state.sync.held.iter().chain(guards);
        let hit: IdSet =
            locks.filter(|&l| self.world.locks[l as usize].overlaps(location)).collect();
        if !hit.is_empty() {
            self.release(state, &hit);
        }
    }

    /// Gives up `locks`, and shows the stores that they hid to their next holders.
    pub(super) fn release(&mut self, state: &mut State<'p>, locks: &IdSet) {
        for mut store in std::mem::take(&mut state.sync.pending) {
            if store.guard.meets(locks) {
                store.guard = store.guard.difference(locks);
                self.record_interference(state, store.clone(), false);
            }
            if !store.guard.is_empty() {
                state.sync.defer(&store, &Merge::Join);
            }
        }
        state.sync.lose(locks);
        self.touch_locks(locks);
    }
}

fn acquire(state: &mut State, lock: u32, mode: LockMode) {
    // What was read before says nothing of the stores that the lock orders.
    state.links.clear();
    state.sync.held.insert(lock);
    if mode == LockMode::Exclusive {
        state.sync.exclusive.insert(lock);
    }
}
