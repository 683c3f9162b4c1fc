//! Store buffering, message passing and load buffering around each call of the thread library,
//! which show what the call orders and what it does not.

use super::builder::{Body, Builder, load, not, store, when};
use crate::ast::Order::{Plain, SeqCst};
use crate::ast::{Expr, Fence, Library, MemoryOperand, Role, Stmt, Type};

/// Calls that have no object.
const BARE_CALLS: [&str; 4] = [
    "pthread_self();",
    "sched_yield();",
    "{ pthread_attr_t attributes; pthread_attr_init(&attributes); }",
    "free(calloc(1, 1));",
];

/// Something that is taken and given by calls: a library lock or a semaphore.
#[derive(Clone)]
pub struct Resource {
    place: MemoryOperand,
    taking: Library,
    giving: Library,
}

impl Resource {
    pub fn of(b: &mut Builder, taking: Library) -> Resource {
        let (name, ty, initial, giving) = match taking {
            Library::Lock => ("mutex", Type::Mutex, 0, Library::Unlock),
            Library::SpinLock => ("spin", Type::SpinLock, 0, Library::SpinUnlock),
            Library::SemWait => ("semaphore", Type::Semaphore, 1, Library::SemPost),
            _ => ("rwlock", Type::RwLock, 0, Library::RwUnlock),
        };
        Resource { place: b.scalar(name, ty, initial), taking, giving }
    }

    pub fn random(b: &mut Builder) -> Resource {
        use Library::{Lock, ReadLock, SemWait, SpinLock, WriteLock};
        let taking = b.pick(&[Lock, Lock, SpinLock, SemWait, ReadLock, WriteLock]);
        Resource::of(b, taking)
    }

    pub fn call(&self, call: Library) -> Vec<Stmt> {
        vec![Stmt::Library(call, self.place.clone())]
    }

    pub fn take(&self) -> Vec<Stmt> {
        self.call(self.taking)
    }

    /// Takes it so that every other try fails.
    fn take_alone(&self) -> Vec<Stmt> {
        self.call(if self.taking == Library::ReadLock { Library::WriteLock } else { self.taking })
    }

    pub fn give(&self) -> Vec<Stmt> {
        self.call(self.giving)
    }

    pub fn attempt(&self) -> Expr {
        Expr::Try(self.taking, self.place.clone())
    }
}

/// Calls to go before, between and after two accesses.
type Around = [Vec<Stmt>; 3];

pub fn threads(b: &mut Builder) -> Vec<Body> {
    let places = b.integers(2);
    if b.chance(25) {
        return through_the_library(b, &places);
    }
    // For each thread, whether its first and its second access store.
    let shape = b.pick(&[
        [[true, false], [true, false]],
        [[true, false], [true, false]],
        [[true, true], [false, false]],
        [[true, true], [false, false]],
        [[false, true], [false, true]],
    ]);
    let first = around(b);
    let second = match b.rng.u8(..4) {
        0 => first.clone(),
        1 => around(b),
        _ => between(vec![Stmt::Fence(Fence::Thread(SeqCst))]),
    };
    let (mut calls, mut bodies) = ([first, second], Vec::new());
    b.rng.shuffle(&mut calls);
    for (thread, [before, between, after]) in calls.into_iter().enumerate() {
        let mut results = 0;
        let [one, two] = [0, 1].map(|rank| {
            let place = &places[(thread + rank) % 2];
            if shape[thread][rank] {
                return vec![store(place, 1, Plain)];
            }
            results += 1;
            vec![Stmt::Assign(results - 1, load(place, Plain))]
        });
        bodies.push(Body {
            code: [before, one, between, two, after].concat(),
            results,
            repeats: 0,
        });
    }
    bodies
}

fn between(calls: Vec<Stmt>) -> Around {
    [Vec::new(), calls, Vec::new()]
}

/// Any call, with an object of its own.
fn around(b: &mut Builder) -> Around {
    match b.rng.u8(..22) {
        0..12 => around_resource(b),
        12 => {
            let mutex = Resource::of(b, Library::Lock);
            [mutex.take(), mutex.call(Library::CondWait), mutex.give()]
        }
        13..15 => {
            let call = b.pick(&[Library::Signal, Library::Broadcast]);
            between(Resource::of(b, Library::Lock).call(call))
        }
        15 => {
            let call = b.pick(&[Library::GetSpecific, Library::SetSpecific]);
            between(vec![Stmt::Library(call, b.scalar("key", Type::Key, 0))])
        }
        16 => between(vec![Stmt::Library(
            Library::BarrierWait,
            b.scalar("barrier", Type::Barrier, 1),
        )]),
        17..20 => {
            let once = once(b, Vec::new());
            let is_done = b.chance(50);
            b.prologue.extend(is_done.then(|| once.clone()));
            between(vec![once])
        }
        _ => between(vec![Stmt::Fence(Fence::Call(b.pick(&BARE_CALLS)))]),
    }
}

fn around_resource(b: &mut Builder) -> Around {
    let resource = Resource::random(b);
    let (take, give) = (resource.take(), resource.give());
    let attempt = vec![Stmt::Evaluate(resource.attempt())];
    match b.rng.u8(..10) {
        0 | 1 => [Vec::new(), take, give],
        2..5 => [take, give, Vec::new()],
        5 => between([take, give].concat()),
        6 => [take.clone(), [give.clone(), take].concat(), give],
        7 => between(attempt),
        _ => {
            b.prologue.extend(resource.take_alone());
            between(attempt)
        }
    }
}

fn once(b: &mut Builder, routine: Vec<Stmt>) -> Stmt {
    Stmt::Once(b.scalar("once", Type::Once, 0), b.function(Role::Routine, routine))
}

/// Message passing in which the library's object is the flag.
fn through_the_library(b: &mut Builder, places: &[MemoryOperand]) -> Vec<Body> {
    let write = |index: usize| vec![store(&places[index], 1, Plain)];
    let read = |index: usize| vec![Stmt::Assign(0, load(&places[index], Plain))];
    let look = |index| [read(index), vec![Stmt::Assign(1, 1.into())]].concat();
    let threads = match b.rng.u8(..6) {
        0 => {
            let once = vec![once(b, write(0))];
            [[write(1), once.clone(), read(0)].concat(), [once, look(b.rng.usize(..2))].concat()]
        }
        1 => {
            let meet = Stmt::Library(Library::BarrierWait, b.scalar("barrier", Type::Barrier, 2));
            [0, 1].map(|me| [write(me), vec![meet.clone()], look(1 - me)].concat())
        }
        // That a try fails shows that the other thread took the resource, and no more.
        2 | 3 => {
            let resource = Resource::random(b);
            let fences = [(); 2].map(|()| Vec::from_iter(b.chance(50).then(|| b.fence())));
            let [before, after] = fences;
            let reader = when(not(resource.attempt()), [after, look(0)].concat());
            [[write(0), before, resource.take_alone()].concat(), vec![reader]]
        }
        _ => {
            let resource = Resource::random(b);
            let writer = [resource.take(), write(1), write(0), resource.give()].concat();
            let section = vec![Stmt::Assign(1, load(&places[1], Plain)), read(0).remove(0)];
            [writer, vec![when(resource.attempt(), [section, resource.give()].concat())]]
        }
    };
    threads.map(|code| Body { code, results: 2, repeats: 0 }).into()
}
