//! Threads whose accesses form a cycle, as in litmus tests.
//!
//! Each thread accesses one location and then the next thread's. Whether the cycle can occur rests
//! on what orders each pair, so that is what varies most.

use super::builder::{Body, Builder, depending, element, load, register, store, update};
use crate::ast::{
    ARGUMENT, Expr, Library, MemoryOperand, Operator, Order, POINTER, Register, Stmt, Swap, Type,
    Update,
};

pub fn threads(b: &mut Builder) -> Vec<Body> {
    let count = b.pick(&[2, 2, 2, 2, 3, 3, 3, 4]);
    let places = b.integers(count);
    // For each location, whether the thread that ends there and the one that starts there store.
    let stores: Vec<(bool, bool)> = (0..count)
        .map(|_| {
            b.pick(&[
                (true, false),
                (true, false),
                (false, true),
                (false, true),
                (true, true),
                (false, false),
            ])
        })
        .collect();
    let mut bodies = Vec::new();
    for first in 0..count {
        let second = (first + 1) % count;
        let mut thread = Thread { b, code: Vec::new(), results: 0 };
        thread.pair((&places[first], stores[first].1), (&places[second], stores[second].0));
        bodies.push(thread.finish());
    }
    // Two loads meet only through a third thread's store.
    for (place, _) in places.iter().zip(&stores).filter(|(_, stores)| **stores == (false, false)) {
        bodies.push(Body { code: vec![store(place, 1, b.store_order())], results: 0, repeats: 5 });
    }
    bodies
}

struct Thread<'b> {
    b: &'b mut Builder,
    code: Vec<Stmt>,
    results: usize,
}

impl Thread<'_> {
    fn finish(mut self) -> Body {
        if self.results > 0 && self.b.chance(12) {
            self.code.push(self.b.open_assertion());
        }
        Body { code: self.b.perhaps_looped(6, self.code), results: self.results, repeats: 7 }
    }

    /// Accesses two places, each of which is stored to or loaded.
    fn pair(&mut self, first: (&MemoryOperand, bool), second: (&MemoryOperand, bool)) {
        let mut seen = self.access(first.0.clone(), first.1.then(|| 2.into()));
        if self.b.chance(15) {
            seen = self.access(first.0.clone(), None);
        }
        let (mut place, mut value) = (second.0.clone(), second.1.then(|| Expr::from(1)));
        let mut guard = None;
        match (self.b.rng.u8(..20), seen) {
            (0..2, Some(on)) if second.1 => value = Some(depending(on, 1)),
            (2, Some(on)) if second.1 => value = Some(register(on)),
            (0..5, Some(on)) => self.depend_for_address(on, &mut place),
            (5, Some(on)) => self.code.push(Stmt::If(register(on), vec![], vec![])),
            (6, Some(on)) => guard = Some(Operator::Equal.of(register(on), self.b.rng.i32(0..2))),
            (7, Some(on)) if second.1 => value = Some(self.through_memory(on)),
            (8, Some(on)) => {
                let scratch = self.b.variable("scratch", Type::Int, true, 0);
                self.access(element(scratch, depending(on, 0)), None);
            }
            (9, _) => self.fence_on_some_paths(),
            (10, _) => self.synchronise_alone(),
            (0..3 | 11..16, _) => self.code.push(self.b.fence()),
            _ => {}
        }
        let start = self.code.len();
        self.access(place, value);
        if let Some(condition) = guard {
            let then = self.code.split_off(start);
            let otherwise = if self.b.chance(30) { then.clone() } else { Vec::new() };
            self.code.push(Stmt::If(condition, then, otherwise));
        }
    }

    /// Stores `value` if there is one, or loads. Gives the register that holds what was read.
    fn access(&mut self, place: MemoryOperand, value: Option<Expr>) -> Option<Register> {
        let b = &mut *self.b;
        let order = b.update_order();
        let read = match (b.rng.u8(..20), value) {
            (0 | 1, Some(value)) => update(&place, Update::Exchange, value, order),
            (2, Some(value)) => update(&place, Update::Add, value, order),
            (3, Some(value)) => b.swap(&place, 0.into(), value, order).into(),
            (4, Some(value)) if matches!(place, MemoryOperand::Variable(_)) => {
                let body = vec![store(&place, register(ARGUMENT), b.store_order())];
                self.code.push(Stmt::Evaluate(b.call(body, value)));
                return None;
            }
            (_, Some(value)) => {
                self.code.push(store(&place, value, b.store_order()));
                return None;
            }
            (0, None) => update(&place, Update::Or, 0, order),
            (1 | 2, None) => {
                Swap { gives_old: true, ..b.swap(&place, 7.into(), 8.into(), order) }.into()
            }
            (3, None) if matches!(place, MemoryOperand::Variable(_)) => {
                let body = vec![Stmt::Assign(0, load(&place, b.load_order()))];
                b.call(body, 0)
            }
            // The other operand always reads 0, but what it orders rests on which runs first.
            (4, None) => {
                let scratch = b.scalar("scratch", Type::Int, 0);
                self.code.push(store(&scratch, 0, b.pick(&[Order::Plain, Order::Release])));
                Operator::Add.of(load(&scratch, Order::SeqCst), load(&place, Order::Plain))
            }
            (_, None) => load(&place, b.load_order()),
        };
        self.code.push(Stmt::Assign(self.results, read));
        self.results += 1;
        Some(self.results - 1)
    }

    fn depend_for_address(&mut self, on: Register, place: &mut MemoryOperand) {
        let MemoryOperand::Element(array, index) = place else {
            return self.code.push(self.b.fence());
        };
        *place = element(*array, depending(on, (**index).clone()));
        if self.b.chance(30) {
            self.code.push(Stmt::Assign(POINTER, Expr::Address(place.clone())));
            *place = MemoryOperand::Target;
        }
    }

    /// The value 1, passed through a variable that only this thread uses.
    fn through_memory(&mut self, on: Register) -> Expr {
        let scratch = self.b.scalar("scratch", Type::Int, 0);
        self.code.push(store(&scratch, depending(on, 1), Order::Plain));
        if self.b.chance(30) {
            self.code.push(store(&scratch, 1, Order::Plain));
        }
        load(&scratch, Order::Plain)
    }

    fn fence_on_some_paths(&mut self) {
        let then = vec![self.b.fence()];
        let otherwise = if self.b.chance(60) { vec![self.b.fence()] } else { Vec::new() };
        self.code.push(Stmt::If(Expr::Input(2), then, otherwise));
    }

    /// Synchronisation that no other thread takes part in, for the order that it brings.
    fn synchronise_alone(&mut self) {
        match self.b.rng.u8(..3) {
            0 => {
                let mutex = self.b.scalar("mutex", Type::Mutex, 0);
                let calls = [Library::Lock, Library::Unlock];
                self.code.extend(calls.map(|call| Stmt::Library(call, mutex.clone())));
            }
            1 => self.code.push(Stmt::Atomic(Vec::new())),
            _ => {
                let scratch = self.b.scalar("scratch", Type::Int, 0);
                self.code.push(Stmt::Evaluate(update(
                    &scratch,
                    Update::Add,
                    1,
                    self.b.update_order(),
                )));
            }
        }
    }
}
