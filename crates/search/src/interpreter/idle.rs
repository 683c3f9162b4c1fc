//! Rounds of a loop that only wait.
//!
//! If a thread comes back to a state that it has been in, and no other thread can tell that it went
//! round, then every execution has a twin without that round. So the thread need not go on. A round
//! may load, change private memory, exchange a value for itself, store what the thread stored there
//! last, and take and give up a lock. The last two [rely](Reliance) on what other threads do there.

use smallvec::SmallVec;

use super::list::List;
use super::{Access, CellName, LocationId, Part, Role, Run, Thread, Value};
use crate::digest::Digest;

/// How many states a thread remembers. A longer cycle is found later, by Brent's method.
const REMEMBERED_STATES: u32 = 32;

/// How many of its last stores a thread remembers, which bounds those that an idle round can repeat.
const REMEMBERED_STORES: usize = 4;

/// Where a thread's state is compared with its earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Checkpoint {
    LoopHead,
    /// A condition wait gives up a mutex and takes it again, so it is idle only between the two.
    BeforeLock,
}

/// What must be true of all runs for a round to have been idle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Reliance {
    /// No two threads store to the cell while both run.
    SoleWriter(CellName),
    /// The cell is a lock that is only waited for and given up, so no thread can tell that it was held.
    OpaqueLock(CellName),
}

#[derive(Clone, Default)]
pub(super) struct Rounds {
    /// The states since the thread's last effect: the latest, how many, and an earlier one.
    states: List<Digest>,
    count: u32,
    anchor: Digest,
    /// The step in which it last passed a checkpoint.
    checked_in: u64,
    relies_on: List<Reliance>,
    /// The locks that it holds, each with the step that took it.
    held: SmallVec<[(LocationId, u32); 2]>,
    /// Its last stores, the latest first, each with a fingerprint of the value.
    stores: [(LocationId, u64); REMEMBERED_STORES],
}

impl Rounds {
    /// Notes that the thread did something that others can see.
    pub fn note_effect(&mut self) {
        if self.count > 0 {
            (self.states, self.count, self.relies_on) = Default::default();
        }
    }

    /// Makes `value` the last store to `location`, and tells whether it was that already.
    fn repeats(&mut self, location: LocationId, value: u64) -> bool {
        let known = self.stores.iter().position(|store| store.0 == location + 1);
        let index = known.unwrap_or_else(|| {
            self.stores.rotate_right(1);
            0
        });
        std::mem::replace(&mut self.stores[index], (location + 1, value)) == (location + 1, value)
    }
}

impl Thread {
    /// What must be true of all runs for the round that has just ended to have been idle.
    pub fn reliances(&self) -> impl Iterator<Item = Reliance> {
        self.rounds.relies_on.iter().copied()
    }

    /// Forgets the rounds so far, so that what the thread does next depends only on its state.
    pub fn forget_rounds(&mut self) {
        self.rounds.note_effect();
        self.rounds.stores = Default::default();
    }
}

impl Run<'_, '_> {
    /// Whether the thread has been here in this state since its last effect.
    pub(super) fn is_idle(&mut self, checkpoint: Checkpoint) -> bool {
        let step = self.thread.step;
        if std::mem::replace(&mut self.thread.rounds.checked_in, step) == step {
            return false;
        }
        let live = self.live_registers().map(|reg| self.registers[reg.index()]);
        let calls = self.shared.call_print(&self.thread.callers, self.thread.pc, live).0;
        let Thread { rounds, private, atomic_depth, next_shared, .. } = &mut *self.thread;
        let counts = u128::from(*next_shared) << 64 | u128::from(*atomic_depth) << 1;
        let state = calls
            .and(private.print().0)
            .and(counts | u128::from(checkpoint == Checkpoint::LoopHead));
        let state = rounds.held.iter().fold(state, |state, held| state.and(held.1));

        if (rounds.count > 0 && rounds.anchor == state)
            || rounds.states.iter().any(|&it| it == state)
        {
            return true;
        }
        rounds.count += 1;
        if rounds.count.is_power_of_two() {
            rounds.anchor = state;
        }
        if rounds.count.is_multiple_of(REMEMBERED_STATES) {
            rounds.states = List::default();
        }
        rounds.states.push(state);
        false
    }

    /// Works out whether other threads can tell that `access` stored `value`, having read `old`.
    pub(super) fn note_store(&mut self, access: &Access, value: Value, old: Option<Value>) {
        let (location, name) = (access.location, self.shared.locations[access.location].name);
        let print = self.shared.absorb(Default::default(), value).0.short();
        let rounds = &mut self.thread.rounds;
        let repeats = rounds.repeats(location, print);
        let (is_unseen, reliance) = match access.role {
            _ if !matches!(access.part, Part::Whole | Part::Bulk) => {
                rounds.stores = Default::default();
                (false, None)
            }
            Role::Lock { .. } | Role::BeginBlock => {
                rounds.held.push((location, self.thread.step as u32));
                (true, Some(Reliance::OpaqueLock(name)))
            }
            Role::Unlock { .. } | Role::EndBlock => {
                let held = rounds.held.iter().rposition(|held| held.0 == location);
                (
                    held.map(|index| rounds.held.remove(index)).is_some(),
                    Some(Reliance::OpaqueLock(name)),
                )
            }
            // What reads this store can read the one before it, which nothing can come between.
            Role::Plain => (repeats, Some(Reliance::SoleWriter(name))),
            // Unless it acquires, the thread can read its own store sooner than the one before it.
            Role::Update | Role::Swap { .. } => (
                old.is_some_and(|old| old.is_same(value)) && (repeats || access.order.acquires()),
                None,
            ),
        };
        match reliance {
            _ if !is_unseen => rounds.note_effect(),
            Some(reliance)
                if !self.shared.options.trusts_rewrites
                    || self.shared.knowledge.refutes(reliance) =>
            {
                rounds.note_effect()
            }
            Some(reliance)
                if rounds.count > 0 && rounds.relies_on.iter().all(|&it| it != reliance) =>
            {
                rounds.relies_on.push(reliance);
            }
            _ => {}
        }
    }
}
