//! Loops that only wait.
//!
//! If a thread comes back to a state that it has been in, and no other thread can tell that it went
//! round, then every execution has a twin without that round. So the thread need not go on. A round
//! may fail compare-and-swaps, write what was there already, change memory that is its own, and take
//! and give up a mutex.

use espalier_ir::LockMode;

use super::access::{Kind, Op};
use super::coherence::{Part, PartId};
use super::{Flow, Interrupt, Machine, Mode, STOP, Value};

/// How many visits a run remembers. A loop that waits after that meets a limit instead.
const MAX_VISITS: usize = 1 << 18;

/// Where a thread's state is compared with its earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Checkpoint {
    LoopHead,
    BeforeLock,
}

impl Machine<'_> {
    /// Stops a thread that has been round to no effect. A loop that starts with a lock has both
    /// checkpoints at one position, and going from one to the other is no round.
    pub(super) fn stop_if_idle(&mut self, checkpoint: Checkpoint) -> Flow {
        let me = &self.me;
        let past = me
            .private
            .and(me.last_effect)
            .and(me.unfinished)
            .and(me.block)
            .and(checkpoint == Checkpoint::LoopHead)
            .and(me.must_repeat.is_some());
        let state = self.thread_fingerprint().0.and(past);
        let Some(&round_began) = self.visits.get(&state) else {
            if self.visits.len() < MAX_VISITS {
                self.visits.insert(state, self.events.next());
            }
            return Ok(());
        };
        match self.mode {
            Mode::Samples => {
                self.idled = true;
                Ok(())
            }
            // The other threads run on in the twin where this one waits at that load for ever.
            Mode::Graphs if self.me.last_offer >= round_began => {
                self.insist_on_wait(self.me.last_offer);
                self.run_ahead_of_loads_since(round_began);
                // That twin does not show whether an object ends under an access of this round.
                self.only_waits = true;
                Err(if self.me.last_exposed >= round_began { STOP } else { Interrupt::Dead })
            }
            _ => {
                self.only_waits = true;
                Err(STOP)
            }
        }
    }

    /// Whether the thread, which is stopping, could as well have waited for ever at an earlier load.
    pub(super) fn could_have_waited(&self) -> bool {
        let me = &self.me;
        me.last_offer >= me.last_effect.max(me.last_duty).max(me.last_exposed + 1)
    }

    /// Works out whether other threads can tell that `op` stored `value` after `previous`.
    pub(super) fn note_store(&mut self, op: &Op, previous: PartId, value: Value) {
        let Part { cell, value: old, thread, event, .. } = self.parts[previous];
        let (entry, me) = (self.memory.cells[cell].usage, self.me.bit);
        let is_last = self.memory.cells[cell].latest == self.parts.next() - 1;
        if is_last && !self.sharing.has_other_users(entry, me) {
            return self.set_private_contents(cell, value);
        }
        let is_unseen = match op.kind {
            Kind::Lock { mode: LockMode::Exclusive, .. } if self.sharing.is_opaque_lock(entry) => {
                self.me.unfinished = self.me.unfinished.wrapping_add(op.event.into());
                true
            }
            Kind::Unlock
                if self.sharing.is_opaque_lock(entry) && old.bits == espalier_ir::LOCKED.into() =>
            {
                self.me.unfinished = self.me.unfinished.wrapping_sub(event.into());
                true
            }
            // What reads this store can read the one before it, which nothing can come between.
            Kind::Store => {
                let tag = |value: Value| self.graph.nodes[value.deps].tag;
                let is_alike = old.is_same(value) && tag(old) == tag(value);
                is_alike && thread == self.me.id && !self.sharing.has_other_writers(entry, me)
            }
            _ => {
                // Under armv8, its own thread could read this store sooner than the one before it.
                if self.model.splits(op.order) && !op.order.acquires() {
                    self.me.must_repeat = Some(self.events[op.event].pc);
                }
                old.is_same(value)
            }
        };
        if !is_unseen {
            self.me.must_repeat = None;
            self.effect();
        }
    }
}
