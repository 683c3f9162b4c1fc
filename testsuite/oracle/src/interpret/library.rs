//! The calls of the thread library, as accesses to one word for each object.

use super::access::storing;
use super::{INVALID, Interpreter, Step, Stop, Value};
use crate::ast::{Library, MemoryOperand, Order};
use crate::run::{Action, Cell, Purpose, Writes};

/// The word of a lock that one thread holds alone. A free one is 0; any other counts readers.
const EXCLUSIVE: i32 = -1;
/// The words of a `pthread_once` whose routine has begun, and has ended.
const BEGUN: i32 = 1;
const DONE: i32 = 2;

impl Interpreter<'_> {
    pub(super) fn library(&mut self, call: Library, place: &MemoryOperand) -> Step {
        use Library::{Lock, ReadLock, RwUnlock, SemWait, SpinLock, SpinUnlock, Unlock, WriteLock};
        let cell = self.word(place)?;
        let held = self.state.held.iter().position(|&held| held == cell);
        match call {
            Lock | ReadLock | WriteLock | SpinLock if held.is_some() => Err(INVALID),
            Lock | ReadLock | WriteLock | SpinLock | SemWait => {
                let taken = self.take(call, cell, Purpose::Stuck)?;
                if self.branch_on(taken)? != 0 { Ok(()) } else { Err(Stop::Short) }
            }
            Unlock | RwUnlock | SpinUnlock => {
                self.state.held.remove(held.ok_or(INVALID)?);
                let purpose = if call == Unlock { Purpose::Mutex } else { Purpose::Giving };
                self.give(cell, purpose, |old| (old - 1).max(0)).map(drop)
            }
            Library::SemPost => {
                self.state.traces += 1;
                self.give(cell, Purpose::Giving, |old| old + 1).map(drop)
            }
            // A wait may end for no reason, so a signal changes nothing that can happen.
            Library::CondWait => [Unlock, Lock].iter().try_for_each(|&c| self.library(c, place)),
            Library::Signal | Library::Broadcast => Ok(()),
            Library::GetSpecific | Library::SetSpecific => Ok(()),
            Library::BarrierWait => self.meet(cell),
        }
    }

    pub(super) fn try_taking(&mut self, call: Library, place: &MemoryOperand) -> Step<Value> {
        let cell = self.word(place)?;
        self.take(call, cell, Purpose::Ordinary)
    }

    /// A call that finds the routine done is an acquiring load.
    pub(super) fn once(&mut self, control: &MemoryOperand, routine: usize) -> Step {
        self.state.traces += 1;
        let cell = self.word(control)?;
        let old = self.change(cell, |old| match old {
            0 => taking(BEGUN, Purpose::Ordinary),
            BEGUN => Action { purpose: Purpose::Stuck, ..Action::default() },
            _ => Action { order: Order::Acquire, ..Action::default() },
        })?;
        match self.branch_on(old)? {
            0 => {
                self.call(routine, Value::constant(0))?;
                self.give(cell, Purpose::Giving, |_| DONE).map(drop)
            }
            BEGUN => Err(Stop::Short),
            _ => Ok(()),
        }
    }

    /// A barrier's word counts arrivals. A thread gives its own, and then acquires its group's last.
    fn meet(&mut self, cell: Cell) -> Step {
        self.state.traces += 1;
        let group = self.program.initial(cell);
        let before = self.give(cell, Purpose::Giving, |old| old + 1)?;
        let full = (self.branch_on(before)? / group + 1) * group;
        let seen = self.change(cell, |arrivals| match arrivals < full {
            true => Action { purpose: Purpose::Stuck, ..Action::default() },
            false => {
                Action { purpose: Purpose::LockedLoad, order: Order::Acquire, ..Action::default() }
            }
        })?;
        if self.branch_on(seen)? < full { Err(Stop::Short) } else { Ok(()) }
    }

    fn word(&mut self, place: &MemoryOperand) -> Step<Cell> {
        let address = self.address(place)?;
        address.known.filter(|_| address.from == 0).ok_or(INVALID)
    }

    /// Whether one attempt at a taking call succeeds. If not, it is a relaxed load.
    fn take(&mut self, call: Library, cell: Cell, failure: Purpose) -> Step<Value> {
        self.run.is_uncountable |= call == Library::SemWait;
        let next = |old: i32| match call {
            Library::SemWait => (old > 0).then_some(old - 1),
            Library::ReadLock => (old != EXCLUSIVE).then_some(old + 1),
            _ => (old == 0).then_some(EXCLUSIVE),
        };
        let old = self.change(cell, |old| match next(old) {
            Some(new) if call == Library::Lock => taking(new, Purpose::Mutex),
            Some(new) => taking(new, Purpose::Ordinary),
            None => Action { purpose: failure, ..Action::default() },
        })?;
        let taken = Value { known: old.known.map(|old| next(old).is_some().into()), ..old };
        match taken.known {
            Some(1) if call == Library::SemWait => self.state.traces += 1,
            Some(1) => {
                self.state.held.push(cell);
                self.state.held.sort_unstable();
            }
            _ => {}
        }
        Ok(taken)
    }

    /// A releasing read-modify-write, and what it read.
    fn give(&mut self, cell: Cell, purpose: Purpose, next: impl Fn(i32) -> i32) -> Step<Value> {
        let old = self.next_read();
        let store = storing(old.known.map(next), Value::constant(0), Order::Release);
        self.act(Action { reads: true, cell: Some(cell), purpose, ..store })?;
        Ok(old)
    }

    /// A load whose further effects rest on what it reads, and that value.
    fn change(&mut self, cell: Cell, effects: impl Fn(i32) -> Action) -> Step<Value> {
        let old = self.next_read();
        let undecided = Action { writes: Writes::Perhaps, ..Action::default() };
        self.act(Action { reads: true, cell: Some(cell), ..old.known.map_or(undecided, effects) })?;
        Ok(old)
    }
}

fn taking(new: i32, purpose: Purpose) -> Action {
    Action { purpose, ..storing(Some(new), Value::constant(0), Order::Acquire) }
}
