//! Accesses to memory.

use super::{Interpreter, Step, Value};
use crate::ast::{Expr, MemoryOperand, Order, Swap, Type, Update};
use crate::run::{Action, Cell, GARBAGE, Purpose, Writes};

impl Interpreter<'_> {
    /// What the thread's next action reads.
    pub(super) fn next_read(&self) -> Value {
        let id = (self.thread, self.state.actions);
        let read = self.decisions.reads.iter().find(|read| read.load == id);
        let from = 1u128.checked_shl(self.run.actions.len() as u32).unwrap_or(0);
        Value { known: read.map(|read| read.value), from, confirmed_by: 0 }
    }

    fn access(&mut self, address: Value, mut action: Action) -> Step {
        let variable = address.known.and_then(|cell| self.program.variable_at(cell));
        if variable.is_some_and(|variable| variable.ty == Type::Byte) {
            action.written = action.written.map(|value| value & 0xff);
        }
        // The thread goes on only if the access does not trap, so what follows cannot be its cause.
        if address.known.is_some_and(|cell| cell < 0) && action.purpose != Purpose::Freeing {
            self.state.control_from |= address.from;
        }
        // Counted whatever the load turns out to read, so that no later decision changes the count.
        self.state.traces += usize::from(
            !action.reads || action.writes != Writes::No || action.purpose == Purpose::LockedLoad,
        );
        self.act(Action { cell: address.known, address_from: address.from, ..action })
    }

    pub(super) fn load(&mut self, place: &MemoryOperand, order: Order) -> Step<Value> {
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
            Some(0) => {
                Action { order: swap.failure, purpose: Purpose::LockedLoad, ..Action::default() }
            }
            Some(_) => storing(desired.known, desired.with(expected, |a, _| a), swap.success),
        };
        self.access(address, Action { reads: true, ..action })?;
        if let (true, Expr::Load(holder, _)) = (swap.writes_back, &swap.expected) {
            // A compiler may not invent a store to shared memory, so it branches around this one.
            self.state.control_from |= stores.from;
            let action = match stores.known {
                None => Action { writes: Writes::Perhaps, ..Action::default() },
                Some(0) => storing(old.known, old.with(expected, |a, _| a), Order::Plain),
                Some(_) => Action::default(),
            };
            let holder = self.address(holder)?;
            self.access(holder, action)?;
        }
        Ok(match stores.known {
            _ if !swap.gives_old => stores,
            _ if swap.is_legacy() => old,
            None => Value { known: None, ..Value::constant(0) },
            Some(0) => old,
            // Success leaves `expected` as it was, so no data flows there from the load.
            Some(_) if swap.writes_back => expected,
            Some(_) => Value { confirmed_by: expected.confirmed_by | old.from, ..expected },
        })
    }

    /// The address of a new object at `first`, once the thread has stored zeros to it.
    pub(super) fn zeroed(&mut self, first: Cell) -> Step<Value> {
        for cell in [first, first + 1] {
            self.store(Value::constant(cell), Value::constant(0), Order::Plain)?;
        }
        Ok(Value::constant(first))
    }

    /// One store to the whole object, so its two parts take effect together.
    pub(super) fn free(&mut self) -> Step {
        let garbage = storing(Some(GARBAGE), Value::constant(0), Order::Plain);
        let outer = self.state.block;
        self.state.block = outer.or(Some(self.run.actions.len()));
        for place in [MemoryOperand::Target, MemoryOperand::Second] {
            let address = self.address(&place)?;
            self.access(address, Action { purpose: Purpose::Freeing, ..garbage.clone() })?;
        }
        self.state.block = outer;
        Ok(())
    }
}

pub(super) fn storing(written: Option<i32>, operand: Value, order: Order) -> Action {
    Action { writes: Writes::Yes, written, value_from: operand.from, order, ..Action::default() }
}
