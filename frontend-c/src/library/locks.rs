//! Locks, condition variables and `pthread_once`.
//!
//! A mutex, a spinlock or a read-write lock is the lock word at its start. The `__espalier_` names
//! give the models in C the same instructions where they replace the public function.

use espalier_ir::{BinaryOp, Expr, ExprKind, Instr, LockMode, Order, Reg, Source, Ty};

use super::errors::{EBUSY, EINVAL, ETIMEDOUT, int, refuse_if};
use super::memory::write;
use super::{success, time};
use crate::ast::Types;
use crate::lower::Lower;

/// Where a mutex counts the threads that gave it up for a condition wait: after the members that
/// `typed_mutex.c` has, and inside the smallest `pthread_mutex_t`.
const WAITERS_OFFSET: u64 = 20;

/// Only a mutex is a fence. The other locks acquire and release, and no more.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LockKind {
    Mutex,
    Other(LockMode),
}

/// Lowers the pthread call that has the name `operation` after its prefix.
pub fn call(lower: &mut Lower, operation: &str, values: &[Expr]) -> Option<Expr> {
    let kind = match operation {
        _ if operation.starts_with("mutex_") || operation.starts_with("cond_") => LockKind::Mutex,
        _ if operation.ends_with("rdlock") => LockKind::Other(LockMode::Shared),
        _ => LockKind::Other(LockMode::Exclusive),
    };
    // The forms that name no clock use a valid one.
    let clock = |given: &[Expr]| given.first().cloned().unwrap_or(int(0));
    match (operation, values) {
        ("mutex_init" | "spin_init" | "rwlock_init", [word, ..]) => {
            write(lower, word, Expr::constant(Ty::U32, 0));
            if kind == LockKind::Mutex
                && let Some(waiters) = waiters(lower, word)
            {
                write(lower, &waiters, Expr::constant(Ty::U32, 0));
            }
        }
        ("mutex_lock" | "spin_lock" | "rwlock_wrlock" | "rwlock_rdlock", [word]) => {
            lock(lower, word, kind)
        }
        ("mutex_unlock" | "spin_unlock" | "rwlock_unlock", [word]) => unlock(lower, word, kind),
        ("mutex_trylock" | "spin_trylock" | "rwlock_trywrlock" | "rwlock_tryrdlock", [word]) => {
            return Some(try_lock(lower, word, kind, |_| int(EBUSY)));
        }
        ("mutex_timedlock" | "mutex_clocklock", [word, given @ .., deadline]) => {
            let is_bad = time::is_bad_clock(lower, &clock(given));
            return Some(refuse_if(lower, is_bad, EINVAL, |lower| {
                try_lock(lower, word, kind, |lower| time::give_up(lower, deadline))
            }));
        }
        ("mutex_destroy", [word]) => return Some(destroy(lower, word)),
        // A wait may wake for no reason, so signals need no model.
        ("cond_init" | "cond_destroy" | "cond_signal" | "cond_broadcast", [condition, ..]) => {
            check_word(lower, condition)
        }
        ("cond_wait", [condition, mutex]) => wait(lower, condition, mutex),
        ("cond_timedwait" | "cond_clockwait", [condition, mutex, given @ .., deadline]) => {
            let is_bad = time::is_bad_deadline(lower, &clock(given), deadline);
            return Some(refuse_if(lower, is_bad, EINVAL, |lower| {
                wait(lower, condition, mutex);
                let is_late = lower.choice(Source::Choice);
                refuse_if(lower, is_late, ETIMEDOUT, |_| success())
            }));
        }
        ("begin_wait", [condition, mutex]) => begin_wait(lower, condition, mutex),
        ("end_wait", [mutex]) => count_waiters(lower, mutex, -1),
        ("is_bad_deadline", [clock, deadline]) => {
            return Some(time::is_bad_deadline(lower, clock, deadline));
        }
        ("spin_destroy" | "rwlock_destroy", [_]) => {}
        ("once", [control, routine]) => once(lower, control, routine)?,
        _ => return None,
    }
    Some(success())
}

fn check_word(lower: &mut Lower, word: &Expr) {
    lower.check_access(word, lower.code.size(4));
}

fn take(address: Expr, kind: LockKind, taken: Option<Reg>) -> Instr {
    match kind {
        LockKind::Mutex => Instr::Lock { address, mode: LockMode::Exclusive, taken, mutex: true },
        LockKind::Other(mode) => Instr::Lock { address, mode, taken, mutex: false },
    }
}

fn lock(lower: &mut Lower, word: &Expr, kind: LockKind) {
    check_word(lower, word);
    lower.code.emit(take(word.clone(), kind, None));
}

fn unlock(lower: &mut Lower, word: &Expr, kind: LockKind) {
    check_word(lower, word);
    lower.code.emit(Instr::Unlock { address: word.clone(), mutex: kind == LockKind::Mutex });
}

/// Takes a lock, or finds it held and gives the result of `fail`.
fn try_lock(
    lower: &mut Lower,
    word: &Expr,
    kind: LockKind,
    fail: impl FnOnce(&mut Lower) -> Expr,
) -> Expr {
    check_word(lower, word);
    let attempt = |lower: &mut Lower| {
        lower.code.define(Ty::U8, |taken| take(word.clone(), kind, Some(taken)))
    };
    let is_shared = kind == LockKind::Other(LockMode::Shared);
    let taken = if is_shared && lower.program.library_uses.prefers_writers {
        let source = Source::Approximation("whether a reader gives way to a writer".into());
        let gives_way = lower.choice(source);
        lower.select(gives_way, Ty::U8, |_| int(0), attempt)
    } else {
        attempt(lower)
    };
    lower.select(taken, Ty::I32, |_| success(), fail)
}

fn begin_wait(lower: &mut Lower, condition: &Expr, mutex: &Expr) {
    check_word(lower, condition);
    count_waiters(lower, mutex, 1);
}

fn wait(lower: &mut Lower, condition: &Expr, mutex: &Expr) {
    begin_wait(lower, condition, mutex);
    unlock(lower, mutex, LockKind::Mutex);
    lock(lower, mutex, LockKind::Mutex);
    count_waiters(lower, mutex, -1);
}

/// The address of a mutex's count of waiters, if the program can tell that there is one.
fn waiters(lower: &mut Lower, mutex: &Expr) -> Option<Expr> {
    let uses = &lower.program.library_uses;
    (uses.tests_destruction && uses.waits).then(|| lower.code.at(mutex.clone(), WAITERS_OFFSET))
}

/// Changes the count of waiters. The thread holds the mutex, so no other changes it meanwhile.
fn count_waiters(lower: &mut Lower, mutex: &Expr, change: i128) {
    if let Some(address) = waiters(lower, mutex) {
        check_word(lower, mutex);
        let old = lower.code.load(Ty::U32, address.clone(), Order::Relaxed);
        let new = lower.code.with(BinaryOp::Add, old, change);
        lower.code.store(address, new, Order::Relaxed);
    }
}

/// Glibc refuses to destroy a mutex that is held, or that a condition wait will take again. It has
/// one count for both, so the two loads here add the outcome that a waiter slips between them.
fn destroy(lower: &mut Lower, mutex: &Expr) -> Expr {
    check_word(lower, mutex);
    if !lower.program.library_uses.tests_destruction {
        return success();
    }
    let mut users = lower.code.load(Ty::U32, mutex.clone(), Order::Relaxed);
    if let Some(address) = waiters(lower, mutex) {
        let waiters = lower.code.load(Ty::U32, address, Order::Relaxed);
        users = lower.code.binary(BinaryOp::Or, users, waiters);
    }
    refuse_if(lower, users, EBUSY, |_| success())
}

/// `pthread_once` on a global: the control is a lock, which protects a flag of our own. If any
/// call in the program has another control, all of them use the model in C.
fn once(lower: &mut Lower, control: &Expr, routine: &Expr) -> Option<()> {
    let ExprKind::Global(id) = control.kind else { return None };
    let flag = lower.program.flag_of(id)?;
    let unless_done = |lower: &mut Lower, then: &mut dyn FnMut(&mut Lower)| {
        let is_done = lower.code.load(Ty::I32, flag.clone(), Order::Acquire);
        let is_due = lower.code.with(BinaryOp::Eq, is_done, 0);
        lower.when(is_due, then);
    };
    // A call that finds the routine done is only a load.
    let kind = LockKind::Other(LockMode::Exclusive);
    unless_done(lower, &mut |lower| {
        lock(lower, control, kind);
        unless_done(lower, &mut |lower| {
            lower.emit_call(routine.clone(), Vec::new(), None, Types::VOID);
            lower.code.store(flag.clone(), Expr::constant(Ty::I32, 1), Order::Release);
        });
        unlock(lower, control, kind);
    });
    Some(())
}
