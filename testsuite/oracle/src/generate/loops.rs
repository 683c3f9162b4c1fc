//! Loops of every shape around locks and waits: counted rounds, pools of workers, tries that are
//! repeated, and waits for a flag, a condition or a semaphore.
//!
//! An engine that cuts a waiting loop short must tell it from a loop that works, wherever the lock
//! stands in it.

use super::builder::{Body, Builder, increase, load, not, register, store, update, when};
use super::calls::Resource;
use super::guard::{Guard, Lock};
use crate::ast::Operator::{Add, AtMost, Below, Equal};
use crate::ast::Order::{Plain, Relaxed};
use crate::ast::{Expr, Form, Jump, Library, MemoryOperand, Register, Stmt, Type, Update};

/// The registers that hold a job's number, and count the rounds of an inner and an outer loop.
const JOB: Register = 0;
const INNER: Register = 1;
const OUTER: Register = 2;

pub fn threads(b: &mut Builder) -> Vec<Body> {
    let data = b.integers(2);
    let mut loops = Loops { b, x: data[0].clone(), y: data[1].clone() };
    let bodies = match loops.b.rng.u8(..16) {
        0..4 => loops.rounds(),
        4..8 => loops.pool(),
        8..11 => loops.retries(),
        11..14 => loops.waits(),
        _ => loops.semaphores(),
    };
    let finish = |(mut code, repeats): (Vec<Stmt>, u8)| {
        code.extend(b.chance(30).then(|| b.open_assertion()));
        Body { code, results: 0, repeats }
    };
    bodies.into_iter().map(finish).collect()
}

struct Loops<'b> {
    b: &'b mut Builder,
    x: MemoryOperand,
    y: MemoryOperand,
}

/// The code of each thread, and the chance in a hundred that it is started several times.
type Threads = Vec<(Vec<Stmt>, u8)>;

/// The code that takes a lock and the code that gives it.
#[derive(Clone)]
struct Bracket {
    take: Vec<Stmt>,
    give: Vec<Stmt>,
}

impl Bracket {
    fn around(&self, section: Vec<Stmt>) -> Vec<Stmt> {
        [self.take.clone(), section, self.give.clone()].concat()
    }
}

impl From<&Resource> for Bracket {
    fn from(resource: &Resource) -> Bracket {
        Bracket { take: resource.take(), give: resource.give() }
    }
}

impl Loops<'_> {
    /// A loop that runs `head`, ends with `last` unless `goes_on`, and runs `tail`, in any of the
    /// ways to write that.
    fn looped(
        &mut self,
        head: Vec<Stmt>,
        goes_on: Expr,
        tail: Vec<Stmt>,
        last: Vec<Stmt>,
    ) -> Vec<Stmt> {
        let jump = |jump| vec![Stmt::Jump(jump)];
        let form = self.b.pick(&[Form::While, Form::For, Form::For, Form::Do, Form::Goto]);
        let is_plain = self.b.chance(60);
        if is_plain && tail.is_empty() && (form == Form::Do || !head.is_empty()) {
            return [vec![Stmt::Loop(Form::Do, goes_on, head)], last].concat();
        }
        if is_plain && head.is_empty() && form != Form::Do {
            return [vec![Stmt::Loop(form, goes_on, tail)], last].concat();
        }
        let (rest, after) = match self.b.rng.u8(..6) {
            0 | 1 => ([vec![when(not(goes_on), jump(Jump::Break))], tail].concat(), last),
            2 => {
                let leave = when(not(goes_on), [last, jump(Jump::Return)].concat());
                ([vec![leave], tail].concat(), Vec::new())
            }
            3 => (vec![Stmt::If(goes_on, tail, [last, jump(Jump::Break)].concat())], Vec::new()),
            _ => {
                let again = when(goes_on, [tail, jump(Jump::Continue)].concat());
                ([vec![again], last, jump(Jump::Break)].concat(), Vec::new())
            }
        };
        [vec![Stmt::Loop(form, 1.into(), [head, rest].concat())], after].concat()
    }

    /// A loop of `steps` that counts its rounds. It may test the count after any of the steps, and
    /// then ends with what `last` gives for the number of steps before the test.
    fn counted(
        &mut self,
        counter: Register,
        steps: Vec<Vec<Stmt>>,
        last: impl Fn(usize) -> Vec<Stmt>,
    ) -> Vec<Stmt> {
        if counter == INNER && self.b.chance(20) {
            return [self.b.perhaps_looped(100, steps.concat()), last(0)].concat();
        }
        let cut = self.b.pick(&[0, 0, steps.len(), steps.len(), 1, steps.len() - 1]);
        let (mut head, mut tail) = (steps[..cut].concat(), steps[cut..].concat());
        let side = if cut == 0 { &mut tail } else { &mut head };
        let position = self.b.pick(&[0, side.len(), side.len()]);
        side.insert(position, Stmt::Assign(counter, Add.of(register(counter), 1)));
        let code = self.looped(head, Below.of(register(counter), 2), tail, last(cut));
        [vec![Stmt::Assign(counter, 0.into())], code].concat()
    }

    fn bracket(&mut self) -> Bracket {
        if self.b.chance(75) {
            return (&Resource::random(self.b)).into();
        }
        let lock = Lock::random(self.b);
        let mut guard = Guard { b: self.b, flaw: None, writes: true };
        Bracket { take: guard.acquire(&lock), give: guard.release(&lock) }
    }

    /// What a thread does under a lock.
    fn work(&mut self) -> Vec<Stmt> {
        let (x, y) = (&self.x, &self.y);
        match self.b.rng.u8(..6) {
            0 => vec![increase(x, 1), increase(y, 1)],
            1 => {
                let bound = self.b.rng.i32(1..4);
                vec![increase(x, 1), self.b.assertion(AtMost.of(load(x, Plain), bound))]
            }
            2 => vec![Stmt::Assign(JOB, load(x, Plain)), self.b.open_assertion()],
            _ => vec![increase(x, 1)],
        }
    }

    /// Counted rounds that start at any point of taking, working, giving and resting. So the lock
    /// comes first, in the middle or last, or is held across the back edge.
    fn rounds(&mut self) -> Threads {
        let lock = self.bracket();
        let mut work = self.work();
        let second = self.b.chance(20).then(|| self.bracket());
        if let Some(second) = &second {
            work = second.around(work);
        }
        let rest = Vec::from_iter(self.b.chance(40).then(|| increase(&self.y, 1)));
        let mut steps = vec![lock.take.clone(), work, lock.give.clone(), rest];
        let start = self.b.pick(&[0, 0, 0, 1, 2, 3]);
        steps.rotate_left(start);
        let if_held = |done: usize, code: &[Stmt]| match (start + done) % 4 {
            1 | 2 => code.to_vec(),
            _ => Vec::new(),
        };
        let rounds = self.counted(INNER, steps, |done| if_held(done, &lock.give));
        let mut code = [if_held(0, &lock.take), rounds].concat();
        if self.b.chance(20) {
            code = self.counted(OUTER, vec![code], |_| Vec::new());
        } else if self.b.chance(25) {
            return vec![(code, 100)];
        }
        let other = second.filter(|_| self.b.chance(50)).unwrap_or(lock);
        vec![(code, 0), (other.around(self.work()), 0)]
    }

    /// Workers that draw jobs from a counter until there is none left.
    fn pool(&mut self) -> Threads {
        let (lock, next) = (self.bracket(), self.b.scalar("next", Type::Int, 0));
        let jobs = self.b.pick(&[1, 2, 2, 3]);
        let draw = vec![
            Stmt::Assign(JOB, load(&next, Plain)),
            store(&next, Add.of(register(JOB), 1), Plain),
        ];
        let (has_job, work) = (Below.of(register(JOB), jobs), self.work());
        let Bracket { take, give } = lock.clone();
        let code = match self.b.rng.u8(..6) {
            0 | 1 => {
                let section = [draw, vec![when(has_job.clone(), work)]].concat();
                self.looped(lock.around(section), has_job, Vec::new(), Vec::new())
            }
            2 => self.looped([take, draw].concat(), has_job, [work, give.clone()].concat(), give),
            3 => {
                let tail = [give.clone(), work, take.clone()].concat();
                [take, self.looped(draw, has_job, tail, give)].concat()
            }
            4 => {
                let work = if self.b.chance(50) { self.bracket().around(work) } else { work };
                self.looped(lock.around(draw), has_job, work, Vec::new())
            }
            _ => {
                let draw = vec![Stmt::Assign(JOB, update(&next, Update::Add, 1, Relaxed))];
                self.looped(draw, has_job, lock.around(work), Vec::new())
            }
        };
        if self.b.chance(70) {
            vec![(code, 100)]
        } else {
            vec![(code, 0), (lock.around(self.work()), 0)]
        }
    }

    /// A lock that is tried until it is taken, at times while a first one is taken and given back.
    fn retries(&mut self) -> Threads {
        let (tried, work) = (Resource::random(self.b), self.work());
        let is_busy = not(tried.attempt());
        let (mut code, other) = if self.b.chance(50) {
            let code = self.looped(Vec::new(), is_busy, Vec::new(), [work, tried.give()].concat());
            (code, self.work())
        } else {
            let first = Resource::random(self.b);
            let last = [work, tried.give(), first.give()].concat();
            (
                self.looped(first.take(), is_busy, first.give(), last),
                Bracket::from(&first).around(self.work()),
            )
        };
        if self.b.chance(30) {
            code = self.counted(OUTER, vec![code], |_| Vec::new());
        }
        vec![(code, 15), (Bracket::from(&tried).around(other), 0)]
    }

    /// A consumer that waits under a mutex for each item, on a condition variable or by polling.
    fn waits(&mut self) -> Threads {
        let (mutex, items) =
            (Resource::of(self.b, Library::Lock), self.b.scalar("items", Type::Int, 0));
        let is_empty = Equal.of(load(&items, Plain), 0);
        let consume = [vec![increase(&items, -1)], self.work(), mutex.give()].concat();
        let pause = match self.b.chance(70) {
            true => mutex.call(Library::CondWait),
            false => [mutex.give(), mutex.take()].concat(),
        };
        let consumer = match self.b.rng.u8(..6) {
            0 => [mutex.take(), vec![when(is_empty, pause)], consume].concat(),
            1 | 2 => self.looped(mutex.take(), is_empty, mutex.give(), consume),
            _ => [mutex.take(), self.looped(Vec::new(), is_empty, pause, consume)].concat(),
        };
        let wake = mutex.call(self.b.pick(&[Library::Signal, Library::Broadcast]));
        let mut ending = [wake, mutex.give()];
        self.b.rng.shuffle(&mut ending);
        let producer =
            [mutex.take(), self.work(), vec![increase(&items, 1)], ending.concat()].concat();
        self.in_step(producer, consumer)
    }

    /// A consumer that waits on a semaphore for each item, or tries it until it succeeds.
    fn semaphores(&mut self) -> Threads {
        let items = self.b.scalar("items", Type::Semaphore, 0);
        let call = |call| vec![Stmt::Library(call, items.clone())];
        let producer = [self.work(), call(Library::SemPost)].concat();
        let consume = vec![Stmt::Assign(JOB, load(&self.x, Plain)), self.b.open_assertion()];
        let consumer = if self.b.chance(60) {
            [call(Library::SemWait), consume].concat()
        } else {
            let is_empty = not(Expr::Try(Library::SemWait, items.clone()));
            self.looped(Vec::new(), is_empty, Vec::new(), consume)
        };
        self.in_step(producer, consumer)
    }

    /// The two, for one item or for several.
    fn in_step(&mut self, producer: Vec<Stmt>, consumer: Vec<Stmt>) -> Threads {
        if self.b.chance(35) {
            return vec![(producer, 15), (consumer, 15)];
        }
        [producer, consumer].map(|code| (self.counted(INNER, vec![code], |_| Vec::new()), 0)).into()
    }
}
