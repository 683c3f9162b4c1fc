//! Threads of random statements on a few shared locations.

use super::builder::{Body, Builder, depending, element, increase, load, register, store, update};
use crate::ast::{
    ARGUMENT, Expr, Library, MemoryOperand, Operator, Order, POINTER, Role, Stmt, Swap, Type,
    Update,
};

/// How many registers a thread loads into.
const RESULTS: usize = 3;

pub fn threads(b: &mut Builder) -> Vec<Body> {
    let locations = b.pick(&[2, 2, 3]);
    let places = b.integers(locations);
    let pointer = b.chance(25).then(|| b.scalar("shared", Type::Pointer, 0));
    let mutex = b.scalar("mutex", Type::Mutex, 0);
    let count = b.pick(&[2, 2, 2, 3]);
    let mut free = Free { b, places, pointer, mutex, loads: 0, helper: None };
    if free.b.chance(30) {
        let body = free.simple_block(2);
        free.helper = Some(free.b.function(Role::Helper, body));
    }
    (0..count).map(|_| free.thread(if count == 2 { 4 } else { 3 })).collect()
}

struct Free<'b> {
    b: &'b mut Builder,
    places: Vec<MemoryOperand>,
    /// A global that points to one of the places.
    pointer: Option<MemoryOperand>,
    mutex: MemoryOperand,
    /// How many values the current function has read.
    loads: usize,
    helper: Option<usize>,
}

impl Free<'_> {
    fn thread(&mut self, longest: usize) -> Body {
        self.loads = 0;
        let length = self.b.rng.usize(2..=longest);
        let code = (0..length).flat_map(|_| self.compound()).collect();
        Body { code, results: self.loads.min(RESULTS), repeats: 15 }
    }

    fn compound(&mut self) -> Vec<Stmt> {
        match self.b.rng.u8(..24) {
            0..4 => {
                let (condition, then) = (self.condition(), self.simple_block(2));
                let otherwise = if self.b.chance(40) { self.simple_block(1) } else { Vec::new() };
                vec![Stmt::If(condition, then, otherwise)]
            }
            4 | 5 => {
                let body = self.simple_block(2);
                self.b.perhaps_looped(100, body)
            }
            6 => {
                let read = load(&self.place(), self.b.load_order());
                self.b.wait(Vec::new(), Operator::Unequal.of(read, 0))
            }
            7 => vec![Stmt::Atomic(self.simple_block(2))],
            8 => {
                let body = self.simple_block(2);
                let call = |call| vec![Stmt::Library(call, self.mutex.clone())];
                [call(Library::Lock), body, call(Library::Unlock)].concat()
            }
            9 | 10 if self.loads > 0 => vec![self.b.open_assertion()],
            11 => {
                let (place, order) = (self.b.pick(&self.places), self.b.update_order());
                let read = self.read(load(&place, Order::Relaxed));
                let old = register((self.loads - 1) % RESULTS);
                let swap = self.b.swap(&place, old.clone(), Operator::Add.of(old, 1), order);
                self.b.wait(vec![read], swap.into())
            }
            _ => vec![self.simple()],
        }
    }

    fn simple_block(&mut self, longest: usize) -> Vec<Stmt> {
        (0..self.b.rng.usize(1..=longest)).map(|_| self.simple()).collect()
    }

    /// A statement that neither waits nor fails.
    fn simple(&mut self) -> Stmt {
        let place = self.place();
        let order = self.b.update_order();
        match (self.b.rng.u8(..26), self.pointer.clone(), self.helper) {
            (0..2, Some(pointer), _) => Stmt::Assign(POINTER, load(&pointer, self.b.load_order())),
            (2..4, Some(pointer), _) => store(&pointer, Expr::Address(place), self.b.store_order()),
            (4..8, _, Some(helper)) => {
                let argument = self.value();
                self.read(Expr::Call(helper, Box::new(argument)))
            }
            (0..10, ..) => store(&place, self.value(), self.b.store_order()),
            (10..16, ..) => {
                let order = self.b.load_order();
                self.read(load(&place, order))
            }
            (16 | 17, ..) => {
                use Update::{Add, And, Exchange, Or, Subtract};
                let kind = self.b.pick(&[Exchange, Exchange, Add, Add, Subtract, Or, And]);
                let operand = self.value();
                self.read(update(&place, kind, operand, order))
            }
            (18 | 19, ..) => {
                let (expected, desired) = (self.b.rng.i32(0..2).into(), self.value());
                let swap = self.b.swap(&place, expected, desired, order);
                if self.b.chance(25) {
                    let expected = load(&self.b.pick(&self.places), Order::Plain);
                    return self.read(Swap { expected, writes_back: true, ..swap }.into());
                }
                let gives_old = self.b.chance(50);
                self.read(Swap { gives_old, ..swap }.into())
            }
            (20 | 21, ..) => {
                let unsequenced = self.unsequenced(&place);
                self.read(unsequenced)
            }
            (22, ..) => increase(&place, 1),
            _ => self.b.fence(),
        }
    }

    /// Two accesses whose order C leaves open, in a difference that tells their values apart.
    fn unsequenced(&mut self, place: &MemoryOperand) -> Expr {
        let other = self.b.pick(&self.places);
        let mut right = load(&other, self.b.load_order());
        if self.b.chance(30) {
            right = self.b.call(vec![Stmt::Assign(0, right)], 0);
        } else if self.b.chance(20) {
            right = self.b.call(vec![store(&other, 3, Order::Plain)], 0);
        }
        Operator::Subtract.of(Operator::Multiply.of(load(place, self.b.load_order()), 4), right)
    }

    fn read(&mut self, value: Expr) -> Stmt {
        self.loads += 1;
        Stmt::Assign((self.loads - 1) % RESULTS, value)
    }

    /// A register that may hold something.
    fn source(&mut self) -> usize {
        if self.loads == 0 { ARGUMENT } else { self.b.rng.usize(..self.loads.min(RESULTS)) }
    }

    fn place(&mut self) -> MemoryOperand {
        match self.b.pick(&self.places) {
            _ if self.pointer.is_some() && self.b.chance(35) => MemoryOperand::Target,
            MemoryOperand::Element(array, _) if self.b.chance(30) => {
                element(array, register(self.source()))
            }
            place => place,
        }
    }

    fn value(&mut self) -> Expr {
        let constant = self.b.rng.i32(1..4);
        match self.b.rng.u8(..12) {
            0 | 1 => register(self.source()),
            2 => Operator::Add.of(register(self.source()), 1),
            3 => depending(self.source(), constant),
            4 if self.b.chance(40) => Expr::Input(2),
            _ => constant.into(),
        }
    }

    fn condition(&mut self) -> Expr {
        let tested = match self.b.rng.u8(..8) {
            0 => return Expr::Input(2),
            _ if self.loads > 0 && self.b.chance(70) => register(self.source()),
            _ => load(&self.place(), self.b.load_order()),
        };
        let operator = self.b.pick(&[Operator::Equal, Operator::Unequal, Operator::AtMost]);
        operator.of(tested, self.b.rng.i32(0..2))
    }
}
