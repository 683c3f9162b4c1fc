//! Library locks and locks built from atomics: how a thread takes and releases each, with or
//! without a flaw.

use super::builder::{Builder, element, increase, load, register, store, update};
use crate::ast::Operator::{Add, AtMost, Equal};
use crate::ast::Order::{AcqRel, Acquire, Plain, Relaxed, Release, SeqCst};
use crate::ast::{ARGUMENT, Expr, Fence, Library, MemoryOperand, Order, Stmt, Type, Update};

/// The register that holds a ticket, or a count of readers.
const TICKET: usize = 3;

#[derive(Clone)]
pub enum Lock {
    Mutex(MemoryOperand),
    /// An array of mutexes, of which only the first protects anything.
    Mutexes(usize),
    ReadWrite(MemoryOperand),
    Spin(MemoryOperand),
    Semaphore(MemoryOperand),
    AtomicBlock,
    /// A word that is tested and set in an atomic block.
    Assumed(MemoryOperand),
    TestAndSet(MemoryOperand),
    CompareAndSwap(MemoryOperand),
    /// A word that counts readers, and is -1 while a writer holds it.
    Counting(MemoryOperand),
    Ticket {
        next: MemoryOperand,
        serving: MemoryOperand,
    },
}

impl Lock {
    pub fn random(b: &mut Builder) -> Lock {
        match b.rng.u8(..19) {
            0..3 => Lock::Mutex(b.scalar("mutex", Type::Mutex, 0)),
            3 => Lock::Mutexes(b.variable("mutexes", Type::Mutex, true, 0)),
            4 => Lock::ReadWrite(b.scalar("rwlock", Type::RwLock, 0)),
            5 => {
                let initial = b.pick(&[1, 1, 2]);
                Lock::Semaphore(b.scalar("semaphore", Type::Semaphore, initial))
            }
            6 => Lock::AtomicBlock,
            18 => Lock::Spin(b.scalar("spin", Type::SpinLock, 0)),
            7 => Lock::Assumed(b.scalar("lock", Type::Int, 0)),
            8..11 => Lock::TestAndSet(b.scalar("lock", Type::Int, 0)),
            14 | 15 => Lock::Counting(b.scalar("lock", Type::Int, 0)),
            11..14 => Lock::CompareAndSwap(b.scalar("lock", Type::Int, 0)),
            _ => {
                let (ty, initial) = b.pick(&[(Type::Int, 0), (Type::Byte, 255)]);
                Lock::Ticket {
                    next: b.scalar("next", ty, initial),
                    serving: b.scalar("serving", ty, initial),
                }
            }
        }
    }

    pub fn is_home_made(&self) -> bool {
        use Lock::{Assumed, CompareAndSwap, Counting, TestAndSet, Ticket};
        matches!(self, Assumed(_) | TestAndSet(_) | CompareAndSwap(_) | Counting(_) | Ticket { .. })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    WeakAcquire,
    WeakRelease,
    /// The last statement comes after the release.
    Late,
    /// The first statement comes before the lock is taken.
    Early,
    NoLock,
    /// It takes another lock, takes it for reading only, or takes it without atomicity.
    WrongLock,
    /// It releases a lock that is built from atomics twice, or one that it does not hold.
    ExtraRelease,
    /// It leaves the invariant broken.
    Unbalanced,
}

/// How one thread uses a lock.
pub struct Guard<'b> {
    pub b: &'b mut Builder,
    pub flaw: Option<Flaw>,
    pub writes: bool,
}

impl Guard<'_> {
    fn has(&self, flaw: Flaw) -> bool {
        self.flaw == Some(flaw)
    }

    pub fn protect(&mut self, lock: &Lock, mut section: Vec<Stmt>) -> Vec<Stmt> {
        let before = Vec::from_iter(self.has(Flaw::Early).then(|| section.remove(0)));
        let after = Vec::from_iter(self.has(Flaw::Late).then(|| section.pop()).flatten());
        let guarded = match lock {
            _ if self.has(Flaw::NoLock) => section,
            Lock::AtomicBlock => {
                let is_check = |stmt: &Stmt| matches!(stmt, Stmt::Assert(..));
                let is_store = |stmt: &Stmt| matches!(stmt, Stmt::Store(..) | Stmt::If(..));
                let first_store = section.iter().position(is_store).unwrap_or(section.len());
                let (checks, rest): (Vec<_>, _) =
                    section.split_off(first_store).into_iter().partition(is_check);
                [vec![Stmt::Atomic([section, rest].concat())], checks].concat()
            }
            _ => self.around(lock, section),
        };
        [before, guarded, after].concat()
    }

    fn around(&mut self, lock: &Lock, mut section: Vec<Stmt>) -> Vec<Stmt> {
        let mut release = self.release(lock);
        if self.has(Flaw::ExtraRelease) && lock.is_home_made() {
            if self.b.chance(50) {
                return [section, release].concat();
            }
            release.extend(release.clone());
        }
        let is_ticket = matches!(lock, Lock::Ticket { .. });
        if !is_ticket && self.b.chance(15) {
            release = vec![Stmt::Evaluate(self.b.call(release, register(ARGUMENT)))];
        }
        section.extend(release);
        if self.b.chance(20)
            && let Some((attempt, fence)) = self.attempt(lock)
        {
            return vec![Stmt::If(attempt, [fence, section].concat(), vec![])];
        }
        let mut acquire = self.acquire(lock);
        if !is_ticket && self.b.chance(15) {
            acquire = vec![Stmt::Evaluate(self.b.call(acquire, register(ARGUMENT)))];
        }
        [acquire, section].concat()
    }

    /// The order of an acquiring or releasing access, and the fence that goes with it.
    fn ordering(&mut self, needed: Order, flaw: Flaw, stronger: Order) -> (Order, Vec<Stmt>) {
        match self.b.rng.u8(..6) {
            0..3 if self.has(flaw) => (Relaxed, Vec::new()),
            _ if self.has(flaw) => (Relaxed, vec![self.b.fence()]),
            0 => (Relaxed, vec![Stmt::Fence(Fence::Thread(needed))]),
            1 => (stronger, Vec::new()),
            _ => (needed, Vec::new()),
        }
    }

    /// One try at the lock, and what follows if it succeeds.
    fn attempt(&mut self, lock: &Lock) -> Option<(Expr, Vec<Stmt>)> {
        let stronger = self.b.pick(&[AcqRel, SeqCst]);
        let (order, mut then) = self.ordering(Acquire, Flaw::WeakAcquire, stronger);
        let attempt = match lock {
            Lock::Mutex(mutex) => {
                return Some((Expr::Try(Library::Lock, mutex.clone()), Vec::new()));
            }
            Lock::TestAndSet(word) | Lock::CompareAndSwap(word) if self.has(Flaw::WrongLock) => {
                then.push(store(word, 1, SeqCst));
                Equal.of(load(word, Acquire), 0)
            }
            Lock::TestAndSet(word) => {
                let set = self.b.pick(&[Update::Exchange, Update::Exchange, Update::Or]);
                Equal.of(update(word, set, 1, order), 0)
            }
            Lock::CompareAndSwap(word) => self.b.swap(word, 0.into(), 1.into(), order).into(),
            _ => return None,
        };
        Some((attempt, then))
    }

    pub fn acquire(&mut self, lock: &Lock) -> Vec<Stmt> {
        let is_wrong = self.has(Flaw::WrongLock);
        let call = |call, place: &MemoryOperand| vec![Stmt::Library(call, place.clone())];
        match lock {
            Lock::Mutex(mutex) => call(Library::Lock, mutex),
            Lock::Mutexes(array) => call(Library::Lock, &self.mutex_of(*array)),
            Lock::ReadWrite(lock) if self.writes && !is_wrong => call(Library::WriteLock, lock),
            Lock::ReadWrite(lock) => call(Library::ReadLock, lock),
            Lock::Spin(lock) => call(Library::SpinLock, lock),
            Lock::Semaphore(semaphore) => call(Library::SemWait, semaphore),
            Lock::AtomicBlock => Vec::new(),
            Lock::Assumed(word) => {
                let take =
                    vec![Stmt::Assume(Equal.of(load(word, Plain), 0)), store(word, 1, Plain)];
                if is_wrong { take } else { vec![Stmt::Atomic(take)] }
            }
            Lock::TestAndSet(word) | Lock::CompareAndSwap(word) => {
                let (attempt, then) = self.attempt(lock).expect("these locks can be tried");
                let is_free = Equal.of(load(word, Relaxed), 0);
                let test =
                    if self.b.chance(20) { self.b.wait(Vec::new(), is_free) } else { Vec::new() };
                [self.b.wait(test, attempt), then].concat()
            }
            Lock::Counting(word) => {
                let (order, fence) = self.ordering(Acquire, Flaw::WeakAcquire, SeqCst);
                let wait = if self.writes && !is_wrong {
                    let take = self.b.swap(word, 0.into(), (-1).into(), order);
                    self.b.wait(Vec::new(), take.into())
                } else {
                    let look = vec![Stmt::Assign(TICKET, load(word, Relaxed))];
                    let enter =
                        self.b.swap(word, register(TICKET), Add.of(register(TICKET), 1), order);
                    let has_no_writer = AtMost.of(0, register(TICKET));
                    self.b.wait(look, Expr::Both(has_no_writer.into(), Box::new(enter.into())))
                };
                [wait, fence].concat()
            }
            Lock::Ticket { next, serving } => {
                let (order, fence) = self.ordering(Acquire, Flaw::WeakAcquire, SeqCst);
                let draw = if is_wrong {
                    vec![Stmt::Assign(TICKET, load(next, Relaxed)), increase(next, 1)]
                } else {
                    vec![Stmt::Assign(TICKET, update(next, Update::Add, 1, Relaxed))]
                };
                let turn =
                    self.b.wait(Vec::new(), Equal.of(load(serving, order), register(TICKET)));
                [draw, turn, fence].concat()
            }
        }
    }

    pub fn release(&mut self, lock: &Lock) -> Vec<Stmt> {
        let (order, mut code) = self.ordering(Release, Flaw::WeakRelease, SeqCst);
        let call = |call, place: &MemoryOperand| vec![Stmt::Library(call, place.clone())];
        code.push(match (lock, self.b.rng.u8(..4)) {
            (Lock::Mutex(mutex), _) => return call(Library::Unlock, mutex),
            (Lock::Mutexes(array), _) => return call(Library::Unlock, &self.mutex_of(*array)),
            (Lock::ReadWrite(lock), _) => return call(Library::RwUnlock, lock),
            (Lock::Spin(lock), _) => return call(Library::SpinUnlock, lock),
            (Lock::Semaphore(semaphore), _) => return call(Library::SemPost, semaphore),
            (Lock::AtomicBlock, _) => return Vec::new(),
            (Lock::Assumed(word), 0..2) => return vec![Stmt::Atomic(vec![store(word, 0, Plain)])],
            (Lock::TestAndSet(word) | Lock::CompareAndSwap(word), 0) => {
                Stmt::Evaluate(update(word, Update::Exchange, 0, order))
            }
            (Lock::Assumed(word) | Lock::TestAndSet(word) | Lock::CompareAndSwap(word), _) => {
                store(word, 0, order)
            }
            (Lock::Counting(word), _) if self.writes && !self.has(Flaw::WrongLock) => {
                store(word, 0, order)
            }
            (Lock::Counting(word), _) => Stmt::Evaluate(update(word, Update::Subtract, 1, order)),
            (Lock::Ticket { serving, .. }, 0) => {
                Stmt::Evaluate(update(serving, Update::Add, 1, order))
            }
            (Lock::Ticket { serving, .. }, 1) => {
                store(serving, Add.of(load(serving, Relaxed), 1), order)
            }
            (Lock::Ticket { serving, .. }, _) => store(serving, Add.of(register(TICKET), 1), order),
        });
        code
    }

    fn mutex_of(&self, array: usize) -> MemoryOperand {
        if self.has(Flaw::WrongLock) {
            element(array, register(ARGUMENT))
        } else {
            element(array, 0)
        }
    }
}
