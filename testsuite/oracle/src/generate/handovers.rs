//! Data that one thread hands to another: by a flag, a pointer, a mailbox, a sequence lock, a
//! condition variable, a semaphore or a count, or by taking turns as in Peterson's algorithm.

use super::builder::{Body, Builder, increase, load, not, register, store, update};
use crate::ast::Operator::{Add, Equal, Unequal};
use crate::ast::Order::{AcqRel, Acquire, Plain, Relaxed, Release, SeqCst};
use crate::ast::{Expr, Fence, Form, Library, MemoryOperand, Order, POINTER, Stmt, Type, Update};

pub fn threads(b: &mut Builder) -> Vec<Body> {
    let mut handover = Handover::new(b);
    match handover.b.rng.u8(..14) {
        0..3 => handover.flag(),
        3..5 => handover.pointer(),
        5..8 => handover.mailbox(),
        8 => handover.sequence_lock(),
        9 if handover.b.has_loops => handover.condition_variable(),
        9 | 10 => handover.semaphore(),
        11 => handover.last_one_out(),
        _ => handover.turns(),
    }
}

pub struct Handover<'b> {
    pub b: &'b mut Builder,
    pub x: MemoryOperand,
    y: MemoryOperand,
    /// The chance in a hundred that each part is right.
    care: u8,
}

impl Handover<'_> {
    pub fn new(b: &mut Builder) -> Handover<'_> {
        let data = b.integers(2);
        let care = b.pick(&[100, 100, 85, 60]);
        Handover { b, x: data[0].clone(), y: data[1].clone(), care }
    }

    pub fn slips(&mut self) -> bool {
        !self.b.chance(self.care)
    }

    /// An order and a fence that together give `needed`, unless it slips.
    pub fn ordering(&mut self, needed: Order) -> (Order, Vec<Stmt>) {
        match (self.slips(), self.b.rng.u8(..4)) {
            (true, 0 | 1) => (Relaxed, Vec::new()),
            (true, _) => (Relaxed, vec![self.b.fence()]),
            (false, 0) => (Relaxed, vec![Stmt::Fence(Fence::Thread(needed))]),
            (false, _) => (needed, Vec::new()),
        }
    }

    /// A fence of this order, or any fence if it slips.
    pub fn fence(&mut self, order: Order) -> Stmt {
        if self.slips() { self.b.fence() } else { Stmt::Fence(Fence::Thread(order)) }
    }

    /// `work`, and then a releasing store. If it slips, the last of the work comes late.
    pub fn publish(
        &mut self,
        mut work: Vec<Stmt>,
        flag: &MemoryOperand,
        value: impl Into<Expr>,
    ) -> Vec<Stmt> {
        let late =
            Vec::from_iter((self.slips() && self.b.chance(40)).then(|| work.pop()).flatten());
        let (order, fence) = self.ordering(Release);
        [work, fence, vec![store(flag, value, order)], late].concat()
    }

    /// `work`, once an acquiring load has seen `value`.
    pub fn receive(&mut self, flag: &MemoryOperand, value: i32, work: Vec<Stmt>) -> Vec<Stmt> {
        let (order, fence) = self.ordering(Acquire);
        let (seen, work) = (Equal.of(load(flag, order), value), [fence, work].concat());
        if self.b.chance(35) {
            vec![Stmt::If(seen, work, vec![])]
        } else {
            [self.b.wait(vec![], seen), work].concat()
        }
    }

    fn fill(&mut self) -> Vec<Stmt> {
        match self.b.rng.u8(..3) {
            0 => vec![increase(&self.x, 1), increase(&self.y, 1)],
            1 => vec![
                Stmt::Assign(0, Add.of(Expr::Input(2), 1)),
                store(&self.x, register(0), Plain),
                store(&self.y, register(0), Plain),
            ],
            _ => vec![store(&self.x, 1, Plain), store(&self.y, 2, Plain)],
        }
    }

    fn inspect(&mut self) -> Vec<Stmt> {
        let read = |register, place| Stmt::Assign(register, load(place, Plain));
        vec![read(0, &self.x), read(1, &self.y), self.b.open_assertion()]
    }

    /// A thread that is right if started once. If it slips, it may be started again.
    pub fn single(&mut self, code: Vec<Stmt>, results: usize) -> Body {
        Body { code, results, repeats: if self.slips() { 60 } else { 0 } }
    }

    fn flag(&mut self) -> Vec<Body> {
        let mut flag = self.b.scalar("ready", Type::Int, 0);
        let fill = self.fill();
        let mut writer = self.publish(fill, &flag, 1);
        if self.slips() {
            writer.push(store(&flag, 0, Relaxed));
            writer.push(store(&self.x, 7, Plain));
        }
        let mut bodies = vec![self.single(writer, 0)];
        if self.b.chance(30) {
            let relayed = self.b.scalar("relayed", Type::Int, 0);
            let pass_on = self.publish(Vec::new(), &relayed, 1);
            bodies.push(Body { code: self.receive(&flag, 1, pass_on), results: 0, repeats: 10 });
            flag = relayed;
        }
        let inspect = self.inspect();
        let reader = self.receive(&flag, 1, inspect);
        bodies.push(Body { code: self.b.perhaps_looped(25, reader), results: 2, repeats: 40 });
        bodies
    }

    fn pointer(&mut self) -> Vec<Body> {
        let head = self.b.scalar("head", Type::Pointer, 0);
        let node = if self.b.chance(60) { Expr::Allocate } else { Expr::Address(self.y.clone()) };
        let mut fill = vec![Stmt::Assign(POINTER, node)];
        fill.extend(self.b.chance(75).then(|| store(&MemoryOperand::Target, 2, Plain)));
        let mut writer = self.publish(fill, &head, register(POINTER));
        writer.insert(0, store(&self.x, 1, Plain));
        let reader = vec![
            Stmt::Assign(POINTER, load(&head, self.b.load_order())),
            Stmt::Assign(0, load(&MemoryOperand::Target, Plain)),
            Stmt::Assign(1, load(&self.x, Plain)),
            self.b.open_assertion(),
        ];
        let writer = Body { code: self.b.perhaps_looped(20, writer), results: 0, repeats: 25 };
        vec![writer, Body { code: reader, results: 2, repeats: 15 }]
    }

    fn mailbox(&mut self) -> Vec<Body> {
        let full = self.b.scalar("full", Type::Int, 0);
        let (fill, mut inspect) = (self.fill(), self.inspect());
        if self.b.chance(40) {
            inspect.push(store(&self.x, 0, Plain));
        }
        let mut side = |work, from: i32, results| {
            let hand_back = self.publish(work, &full, 1 - from);
            let round = self.receive(&full, from, hand_back);
            let code = self.b.perhaps_looped(75, round);
            self.single(code, results)
        };
        vec![side(fill, 0, 0), side(inspect, 1, 2)]
    }

    fn sequence_lock(&mut self) -> Vec<Body> {
        let version = self.b.scalar("version", Type::Int, 0);
        let (release, acquire) = (self.fence(Release), self.fence(Acquire));
        let fill = [vec![store(&version, 1, Relaxed), release], self.fill()].concat();
        let writer = self.publish(fill, &version, 2);
        let mut round = self.inspect();
        let check = round.split_off(2);
        round.insert(0, Stmt::Assign(2, load(&version, self.ordering(Acquire).0)));
        round.push(acquire);
        let unchanged = Equal.of(load(&version, Relaxed), register(2));
        let is_whole = Expr::Both(Unequal.of(register(2), 1).into(), unchanged.into());
        let reader = [self.b.wait(round, is_whole), check].concat();
        vec![self.single(writer, 0), Body { code: reader, results: 3, repeats: 5 }]
    }

    fn condition_variable(&mut self) -> Vec<Body> {
        let (mutex, ready) =
            (self.b.scalar("mutex", Type::Mutex, 0), self.b.scalar("ready", Type::Int, 0));
        let call = |call| vec![Stmt::Library(call, mutex.clone())];
        let signal = [vec![store(&ready, 1, Plain)], call(Library::Broadcast)].concat();
        let writer = match (self.slips(), self.b.chance(50)) {
            (true, true) => [self.fill(), signal].concat(),
            (true, false) => {
                [call(Library::Lock), signal, call(Library::Unlock), self.fill()].concat()
            }
            (false, true) => {
                [self.fill(), call(Library::Lock), signal, call(Library::Unlock)].concat()
            }
            (false, false) => {
                [call(Library::Lock), signal, self.fill(), call(Library::Unlock)].concat()
            }
        };
        let wait = Stmt::Loop(Form::While, not(load(&ready, Plain)), call(Library::CondWait));
        let reader =
            [call(Library::Lock), vec![wait], self.inspect(), call(Library::Unlock)].concat();
        vec![
            Body { code: writer, results: 0, repeats: 20 },
            Body { code: reader, results: 2, repeats: 20 },
        ]
    }

    fn semaphore(&mut self) -> Vec<Body> {
        let initial = self.slips().into();
        let semaphore = self.b.scalar("semaphore", Type::Semaphore, initial);
        let call = |call| vec![Stmt::Library(call, semaphore.clone())];
        let writer = [self.fill(), call(Library::SemPost)].concat();
        let reader = [call(Library::SemWait), self.inspect()].concat();
        vec![self.single(writer, 0), Body { code: reader, results: 2, repeats: 20 }]
    }

    /// Whoever brings a count to zero reads what both wrote.
    fn last_one_out(&mut self) -> Vec<Body> {
        let count = self.b.scalar("count", Type::Int, 2);
        let places = [self.x.clone(), self.y.clone()];
        let thread = |place: MemoryOperand| {
            let order = if self.slips() { self.b.update_order() } else { AcqRel };
            let is_last = Equal.of(update(&count, Update::Subtract, 1, order), 1);
            let code = vec![store(&place, 1, Plain), Stmt::If(is_last, self.inspect(), vec![])];
            self.single(code, 2)
        };
        places.map(thread).into()
    }

    fn turns(&mut self) -> Vec<Body> {
        let wants = [(); 2].map(|()| self.b.scalar("wants", Type::Int, 0));
        let turn = self.b.scalar("turn", Type::Int, 0);
        let thread = |me: usize| {
            let mut order = |weak| if self.slips() { weak } else { SeqCst };
            let orders = [Release, Release, Acquire, Acquire].map(&mut order);
            let other = 1 - me as i32;
            let entry = vec![store(&wants[me], 1, orders[0]), store(&turn, other, orders[1])];
            let yields = Equal.of(load(&turn, orders[3]), other);
            let must_wait = Expr::Both(load(&wants[1 - me], orders[2]).into(), yields.into());
            let wait = self.b.wait(Vec::new(), Equal.of(must_wait, 0));
            let alone = self.b.assertion(Equal.of(load(&self.x, Plain), other));
            let section = self.publish(vec![store(&self.x, other, Plain), alone], &wants[me], 0);
            let code = self.b.perhaps_looped(15, [entry, wait, section].concat());
            Body { code, results: 0, repeats: 0 }
        };
        (0..2).map(thread).collect()
    }
}
