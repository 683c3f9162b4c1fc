//! Heap objects that are shared and then freed, and pointers that may still be null: a count of
//! references, a flag, a hazard pointer, a lock, or a pointer that is published. Each part is right
//! or slightly wrong.

use super::builder::{Body, Builder, increase, load, register, store, update, when};
use super::guard::{Flaw, Guard, Lock};
use super::handovers::Handover;
use crate::ast::Operator::{Equal, Unequal};
use crate::ast::Order::{AcqRel, Acquire, Plain, Relaxed, Release, SeqCst};
use crate::ast::{Expr, MemoryOperand, NULL, Order, POINTER, Stmt, Type, Update};

pub fn threads(b: &mut Builder) -> Vec<Body> {
    b.program.may_crash = true;
    let handover = Handover::new(b);
    let shared = handover.b.scalar("shared", Type::Pointer, NULL);
    let mut sharing = Sharing { h: handover, shared };
    match sharing.h.b.rng.u8(..12) {
        0..3 => sharing.reference_count(),
        3..6 => sharing.flag_then_free(),
        6..8 => sharing.hazard_pointer(),
        8..10 => sharing.late_pointer(),
        10 => sharing.first_to_take(),
        _ => sharing.under_a_lock(),
    }
}

struct Sharing<'b> {
    h: Handover<'b>,
    /// The global through which the threads find the object.
    shared: MemoryOperand,
}

fn is_set() -> Expr {
    Unequal.of(register(POINTER), Expr::Null)
}

fn new_object() -> Vec<Stmt> {
    vec![Stmt::Assign(POINTER, Expr::Allocate), store(&MemoryOperand::Target, 1, Plain)]
}

impl Sharing<'_> {
    /// Has `main` make the object before it starts the threads.
    fn share_at_once(&mut self) {
        self.h.b.prologue =
            [new_object(), vec![store(&self.shared, register(POINTER), Plain)]].concat();
    }

    fn find(&self, order: Order) -> Stmt {
        Stmt::Assign(POINTER, load(&self.shared, order))
    }

    fn retract(&self, order: Order) -> Stmt {
        store(&self.shared, Expr::Null, order)
    }

    fn use_object(&mut self) -> Vec<Stmt> {
        let (b, target) = (&mut *self.h.b, &MemoryOperand::Target);
        let read = Stmt::Assign(0, load(target, Plain));
        match b.rng.u8(..8) {
            0..3 => vec![read],
            3 => vec![read, b.open_assertion()],
            4 => vec![increase(target, 1)],
            5 => vec![Stmt::Evaluate(update(target, Update::Add, 1, Relaxed))],
            _ => vec![store(target, 2, Plain)],
        }
    }

    /// Whoever drops the last reference frees. The count is in the object, or beside it.
    fn reference_count(&mut self) -> Vec<Body> {
        self.share_at_once();
        let users = self.h.b.pick(&[2, 2, 2, 3]);
        let count = if self.h.b.chance(60) { MemoryOperand::Second } else { self.h.x.clone() };
        let too_few = self.h.slips() && self.h.b.chance(30);
        self.h.b.prologue.push(store(&count, users - i32::from(too_few), Plain));
        let user = |_| {
            let (order, before, after) = match self.h.b.chance(40) && !self.h.slips() {
                true => (AcqRel, Vec::new(), Vec::new()),
                false => {
                    let (order, fence) = self.h.ordering(Release);
                    (order, fence, vec![self.h.fence(Acquire)])
                }
            };
            let is_last = Equal.of(update(&count, Update::Subtract, 1, order), 1);
            let let_go = when(is_last, [after, vec![Stmt::Free]].concat());
            let code = [vec![self.find(Plain)], self.use_object(), before, vec![let_go]].concat();
            self.h.single(code, 0)
        };
        (0..users).map(user).collect()
    }

    /// The owner waits until the user is done, and then frees the object, or takes it away.
    fn flag_then_free(&mut self) -> Vec<Body> {
        self.share_at_once();
        let done = if self.h.b.chance(30) { MemoryOperand::Second } else { self.h.x.clone() };
        let work = self.use_object();
        let user = [vec![self.find(Plain)], self.h.publish(work, &done, 1)].concat();
        let disposal = match self.h.b.rng.u8(..4) {
            0 => vec![self.retract(Plain)],
            1 => vec![self.retract(Plain), Stmt::Free],
            _ => vec![Stmt::Free],
        };
        let owner = [vec![self.find(Plain)], self.h.receive(&done, 1, disposal)].concat();
        vec![self.h.single(user, 0), self.h.single(owner, 0)]
    }

    /// The reader announces what it is about to use, and the owner frees only what is not announced.
    fn hazard_pointer(&mut self) -> Vec<Body> {
        self.share_at_once();
        let hazard = self.h.b.scalar("hazard", Type::Pointer, NULL);
        let mut announce =
            |place: &MemoryOperand, value: Expr| match self.h.b.chance(30) && !self.h.slips() {
                true => (vec![store(place, value, SeqCst)], SeqCst),
                false => (vec![store(place, value, Relaxed), self.h.fence(SeqCst)], Acquire),
            };
        let (protect, second_look) = announce(&hazard, register(POINTER));
        let (retract, scan) = announce(&self.shared, Expr::Null);

        let is_still_there = Equal.of(load(&self.shared, second_look), register(POINTER));
        let is_safe = match self.h.slips() && self.h.b.chance(40) {
            true => self.h.b.pick(&[is_set(), is_still_there]),
            false => Expr::Both(is_set().into(), is_still_there.into()),
        };
        let work = vec![when(is_safe, self.use_object())];
        let reader = [vec![self.find(Acquire)], protect, self.h.publish(work, &hazard, Expr::Null)];

        let scan = if self.h.slips() { Relaxed } else { scan };
        let reclaim = when(Unequal.of(load(&hazard, scan), register(POINTER)), vec![Stmt::Free]);
        let owner = [vec![self.find(Plain)], retract, vec![reclaim]];
        vec![self.h.single(reader.concat(), 0), self.h.single(owner.concat(), 0)]
    }

    /// A flag says that the pointer is there.
    fn late_pointer(&mut self) -> Vec<Body> {
        let (ready, is_on_heap) = (self.h.b.scalar("ready", Type::Int, 0), self.h.b.chance(60));
        let mut fill = match is_on_heap {
            true => new_object(),
            false => vec![Stmt::Assign(POINTER, Expr::Address(self.h.x.clone()))],
        };
        fill.push(store(&self.shared, register(POINTER), Plain));
        let writer = self.h.publish(fill, &ready, 1);
        let mut work = [vec![self.find(Plain)], self.use_object()].concat();
        work.extend((is_on_heap && self.h.b.chance(50)).then_some(Stmt::Free));
        let reader = self.h.receive(&ready, 1, work);
        vec![self.h.single(writer, 0), self.h.single(reader, 0)]
    }

    /// Each thread empties the global, and disposes of what it found there.
    fn first_to_take(&mut self) -> Vec<Body> {
        self.share_at_once();
        let taker = |_| {
            let mut code = match self.h.slips() {
                true => vec![self.find(Acquire), self.retract(SeqCst)],
                false => {
                    let order = self.h.b.update_order();
                    vec![Stmt::Assign(
                        POINTER,
                        update(&self.shared, Update::Exchange, Expr::Null, order),
                    )]
                }
            };
            let work = self.use_object();
            code.extend(if self.h.slips() { work } else { vec![when(is_set(), work)] });
            code.push(Stmt::Free);
            Body { code, results: 0, repeats: 10 }
        };
        (0..2).map(taker).collect()
    }

    /// The object is used and taken away under a lock, and freed there or just after.
    fn under_a_lock(&mut self) -> Vec<Body> {
        use Flaw::{Late, NoLock, WeakAcquire, WeakRelease};
        self.share_at_once();
        let lock = Lock::random(self.h.b);
        let flaw = self.h.slips().then(|| self.h.b.pick(&[Late, NoLock, WeakAcquire, WeakRelease]));
        let look =
            vec![self.find(Plain), when(is_set(), vec![increase(&MemoryOperand::Target, 1)])];
        let user = Guard { b: self.h.b, flaw, writes: true }.protect(&lock, look);
        let take = vec![self.find(Plain), self.retract(Plain), Stmt::Free];
        let flaw = self.h.b.chance(60).then_some(Late);
        let owner = Guard { b: self.h.b, flaw, writes: true }.protect(&lock, take);
        vec![self.h.single(user, 0), self.h.single(owner, 0)]
    }
}
