//! Store buffers, which give total store order states that can be compared.
//!
//! A store that may race waits in its thread's buffer, from which it is flushed in order. Any other
//! store is made at once: no other thread can tell that it is early.
//!
//! A read-modify-write that is no fence loads at once, and its store waits. The two are atomic, so
//! no other thread may store there meanwhile.

use super::machine::Status;
use super::memory::{Memory, Rivalry};
use crate::graph::{Source, labels};
use crate::interpreter::{Access, Interpreter, LocationId, Part, Role, Thread, Value};
use crate::sets::EventId;

/// How many stores a buffer may hold. A loop that only stores would fill any.
const MAX_LENGTH: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Buffered {
    pub access: Access,
    pub value: Value,
    /// Its event, and the place of that in the history.
    pub event: EventId,
    pub position: u32,
}

impl Memory<'_> {
    /// What the thread would read at `location`.
    pub fn visible(&self, interpreter: &Interpreter, location: LocationId) -> (Source, Value) {
        let own = self.me().buffer.iter().rfind(|it| it.access.location == location);
        match own.map(|it| (it.event, it.value)).or(self.cell(location).stored) {
            Some((store, value)) => (Source::Event(store), value),
            None => (Source::Initial, interpreter.locations[location].initial),
        }
    }

    /// Goes on only with an empty buffer.
    pub fn drain(&mut self) -> Option<()> {
        if self.me().buffer.is_empty() { Some(()) } else { self.wait(Status::Draining) }
    }

    /// Waits for an empty buffer if the load `access`, whose instruction `stores`, is after a fence or is one.
    pub fn drain_before(
        &mut self,
        thread: &Thread,
        access: &Access,
        stores: Option<bool>,
    ) -> Option<()> {
        let model = self.shared.model;
        let is_fence = |stores| labels(model, access, stores)[0].after_earlier;
        if self.me().buffer.is_empty() {
            return Some(());
        }
        let is_wide = access.updates() && access.part != Part::Whole;
        if self.me().is_fenced || is_wide || is_fence(stores.filter(|_| !access.may_not_store())) {
            return self.drain();
        }
        // Another thread may yet make the attempt fail, and it then needs no empty buffer. So the thread
        // does not commit itself to waiting: the moves that flush come to the same.
        if is_fence(stores) {
            self.pause(thread)?;
            self.is_dead = true;
            return None;
        }
        Some(())
    }

    /// Waits for an empty buffer if the store `access` is after a fence or is one.
    pub fn drain_before_store(&mut self, access: &Access) -> Option<()> {
        let is_fence = || labels(self.shared.model, access, Some(true))[1].before_later;
        if !self.me().buffer.is_empty() && (self.me().is_fenced || is_fence()) {
            self.drain()
        } else {
            Some(())
        }
    }

    /// Whether the store of `access` goes to the buffer.
    pub fn is_buffered(&self, thread: &Thread, access: &Access, rivalry: Rivalry) -> bool {
        let (model, buffer) = (self.shared.model, &self.me().buffer);
        if model.is_sequentially_consistent()
            || thread.atomic_depth > 0
            || labels(model, access, Some(true))[1].before_later
        {
            return false;
        }
        let is_wide = matches!(access.part, Part::First | Part::Later) && !self.is_alone();
        let races = (rivalry.may_race || rivalry.may_end || is_wide) && access.part != Part::Bulk;
        // What has been stored before a lock is given up must not be seen after it.
        let follows = |it: &Buffered| {
            it.access.location == access.location || !matches!(access.role, Role::Plain)
        };
        races || buffer.iter().any(follows)
    }

    pub fn buffer(&mut self, interpreter: &mut Interpreter, store: Buffered) -> Option<()> {
        self.edit().buffer.push(store);
        if self.me().buffer.len() > MAX_LENGTH { self.cut_off(interpreter) } else { Some(()) }
    }

    /// Whether a store to `location` would fall between the halves of another thread's update.
    pub fn would_split_update(&self, location: LocationId) -> bool {
        !self.shared.model.is_sequentially_consistent()
            && self.shared.processes.iter().filter(|other| other.id != self.id).any(|other| {
                other
                    .buffer
                    .iter()
                    .find(|it| it.access.location == location)
                    .is_some_and(|it| it.access.updates())
            })
    }

    /// Makes the oldest store in the thread's buffer, and tells whether that is possible.
    pub fn flush(mut self, interpreter: &mut Interpreter) -> bool {
        loop {
            self.shared.work += 20;
            let store = self.edit().buffer.remove(0);
            self.commit(
                interpreter,
                store.access.location,
                (store.event, store.position),
                store.value,
            );
            match self.me().buffer.first() {
                Some(next) if next.access.part == Part::Later => continue,
                Some(_) => {}
                None => self.edit().is_fenced = false,
            }
            return !self.is_dead;
        }
    }
}
