//! Accesses to memory, and the library calls that are made of them.

use super::{INVALID, Interpreter, Step, Stop, Value};
use crate::ast::{Expr, Fence, Library, Order, Place, Swap, Type, Update};
use crate::run::{Action, Cell, Writes};

/// The word of a lock that one thread holds alone. A free one is 0; any other counts readers.
const EXCLUSIVE: i32 = -1;

impl Interpreter<'_> {
    /// What the thread's next action reads.
    fn next_read(&self) -> Value {
        let id = (self.thread, self.state.actions);
        let read = self.decisions.reads.iter().find(|read| read.load == id);
        let from = 1u128.checked_shl(self.run.actions.len() as u32).unwrap_or(0);
        Value { known: read.map(|read| read.value), from }
    }

    fn access(&mut self, address: Value, mut action: Action) -> Step {
        let variable = address.known.and_then(|cell| self.program.variables.get(cell as usize / 2));
        if variable.is_some_and(|variable| variable.ty == Type::Byte) {
            action.written = action.written.map(|value| value & 0xff);
        }
        self.act(Action { cell: address.known, address_from: address.from, ..action })
    }

    pub(super) fn load(&mut self, place: &Place, order: Order) -> Step<Value> {
        let address = self.address(place)?;
        let value = self.next_read();
        self.access(address, Action { reads: true, order, ..Action::default() })?;
        Ok(value)
    }

    pub(super) fn store(&mut self, address: Value, value: Value, order: Order) -> Step {
        self.access(address, storing(value.known, value, order))
    }

    pub(super) fn update(
        &mut self,
        address: Value,
        update: Update,
        operand: Value,
        order: Order,
    ) -> Step<Value> {
        let old = self.next_read();
        let new = match update {
            Update::Exchange => operand,
            Update::Add => old.with(operand, |a, b| a + b),
            Update::Subtract => old.with(operand, |a, b| a - b),
            Update::Or => old.with(operand, |a, b| a | b),
            Update::And => old.with(operand, |a, b| a & b),
        };
        self.access(address, Action { reads: true, ..storing(new.known, operand, order) })?;
        Ok(old)
    }

    pub(super) fn swap(&mut self, swap: &Swap) -> Step<Value> {
        let address = self.address(&swap.place)?;
        let (expected, desired) = (self.evaluate(&swap.expected)?, self.evaluate(&swap.desired)?);
        let may_store = !swap.is_weak || self.choose(2)? == 0;
        let old = self.next_read();
        let stores = old.with(expected, |old, expected| (may_store && old == expected).into());
        let action = match stores.known {
            None => Action { writes: Writes::Perhaps, ..Action::default() },
            Some(0) => Action { order: swap.failure, is_failed_swap: true, ..Action::default() },
            Some(_) => storing(desired.known, desired.with(expected, |a, _| a), swap.success),
        };
        self.access(address, Action { reads: true, ..action })?;
        Ok(if swap.gives_old { old } else { stores })
    }

    pub(super) fn library(&mut self, call: Library, place: &Place) -> Step {
        let cell = self.lock_cell(place)?;
        let held = self.state.held.iter().position(|&held| held == cell);
        match call {
            Library::Lock | Library::WriteLock | Library::ReadLock if held.is_some() => {
                return Err(INVALID);
            }
            Library::Lock | Library::WriteLock | Library::ReadLock => self.state.held.push(cell),
            Library::Unlock | Library::RwUnlock => {
                self.state.held.remove(held.ok_or(INVALID)?);
            }
            Library::SemWait | Library::SemPost => {}
        }
        let done = match call {
            Library::Lock | Library::WriteLock => self.change(cell, Order::Acquire, take),
            Library::ReadLock => {
                self.change(cell, Order::Acquire, |old| (old != EXCLUSIVE).then_some(old + 1))
            }
            Library::Unlock | Library::RwUnlock => {
                self.change(cell, Order::Release, |old| Some((old - 1).max(0)))
            }
            Library::SemWait => {
                self.change(cell, Order::Acquire, |old| (old > 0).then_some(old - 1))
            }
            Library::SemPost => self.change(cell, Order::Release, |old| Some(old + 1)),
        }?;
        let releases = matches!(call, Library::Unlock | Library::RwUnlock | Library::SemPost);
        if releases || self.branch_on(done)? != 0 { Ok(()) } else { Err(Stop::Short) }
    }

    pub(super) fn try_lock(&mut self, mutex: &Place) -> Step<Value> {
        let cell = self.lock_cell(mutex)?;
        let taken = self.change(cell, Order::Acquire, take)?;
        if taken.known == Some(1) {
            self.state.held.push(cell);
        }
        Ok(taken)
    }

    /// A round that finds the condition false only reads, so only the last round matters.
    pub(super) fn lock_when(&mut self, mutex: &Place, condition: &Expr) -> Step {
        self.library(Library::Lock, mutex)?;
        if !self.branch(condition)? {
            self.library(Library::Unlock, mutex)?;
            return Err(Stop::Short);
        }
        Ok(())
    }

    fn lock_cell(&mut self, place: &Place) -> Step<Cell> {
        let address = self.address(place)?;
        address.known.filter(|_| address.from == 0).ok_or(INVALID)
    }

    /// A library call's read-modify-write, which is a relaxed load where `new` gives nothing. The
    /// result says whether it stored.
    fn change(
        &mut self,
        cell: Cell,
        order: Order,
        new: impl Fn(i32) -> Option<i32>,
    ) -> Step<Value> {
        self.fence(Fence::OfLibrary)?;
        let old = self.next_read();
        let new = old.known.map(new);
        let action = match new {
            None => Action { writes: Writes::Perhaps, ..Action::default() },
            Some(None) => Action::default(),
            Some(written) => storing(written, Value::constant(0), order),
        };
        self.access(Value::constant(cell), Action { reads: true, ..action })?;
        self.fence(Fence::OfLibrary)?;
        Ok(Value { known: new.map(|new| new.is_some().into()), from: old.from })
    }
}

fn take(old: i32) -> Option<i32> {
    (old == 0).then_some(EXCLUSIVE)
}

fn storing(written: Option<i32>, operand: Value, order: Order) -> Action {
    Action { writes: Writes::Yes, written, value_from: operand.from, order, ..Action::default() }
}
