//! What the calls of the thread library order, and loops around them.

use super::{MUTEX, SEEN, X, Y, Z, add, allowing, at, ending, fence, get, mutex, program, put};
use crate::ast::Library::{
    CondWait, Lock, ReadLock, RwUnlock, SemPost, SemWait, Signal, SpinLock, SpinUnlock, Unlock,
};
use crate::ast::Order::{Plain, SeqCst};
use crate::ast::{Expr, Form, Jump, Operator, Stmt};
use crate::{Refusal, judge};

/// The models that allow store buffering, and those that let message passing fail, where one
/// thread has these calls before and between its accesses and the other has a full fence.
fn reordering(before: &[Stmt], between: &[Stmt]) -> [String; 2] {
    let first = |last| [before, &[put(X, 1, Plain)], between, &[last]].concat();
    let second = |access| vec![access, fence(SeqCst), get(0, X, Plain)];
    [
        allowing(vec![first(get(1, Y, Plain)), second(put(Y, 1, Plain))], &[0, 0]),
        allowing(vec![first(put(Y, 1, Plain)), second(get(1, Y, Plain))], &[0, 1]),
    ]
}

const NOTHING: [&str; 2] = ["tso pso rmo armv8", "pso rmo armv8"];

#[test]
fn only_a_mutex_is_a_full_fence() {
    assert_eq!(reordering(&[], &[mutex(Lock)]), ["armv8", "armv8"]);
    assert_eq!(reordering(&[mutex(Lock)], &[mutex(Unlock)]), ["armv8", "armv8"]);
    assert_eq!(reordering(&[mutex(Lock)], &[mutex(CondWait)]), ["", ""]);
    for (take, give) in [(ReadLock, RwUnlock), (SpinLock, SpinUnlock)] {
        assert_eq!(reordering(&[], &[mutex(take)]), ["pso rmo armv8", "pso rmo armv8"]);
        assert_eq!(reordering(&[mutex(take)], &[mutex(give)]), NOTHING);
    }
    assert_eq!(reordering(&[], &[mutex(SemPost)]), NOTHING);
}

#[test]
fn a_read_modify_write_is_no_fence_on_arm() {
    assert_eq!(reordering(&[], &[Stmt::Evaluate(add(Z, SeqCst))]), ["armv8", "armv8"]);
}

#[test]
fn signals_and_failed_tries_order_nothing() {
    let attempt = |call| [Stmt::Evaluate(Expr::Try(call, at(MUTEX)))];
    assert_eq!(reordering(&[], &[mutex(Signal)]), NOTHING);
    assert_eq!(reordering(&[], &attempt(SemWait)), NOTHING);
    assert_eq!(reordering(&[mutex(Lock)], &attempt(Lock)), NOTHING);
    assert_eq!(reordering(&[], &attempt(Lock)), ["armv8", "armv8"]);
}

#[test]
fn giving_is_atomic_and_releases() {
    assert_eq!(ending(vec![vec![mutex(SemPost)]; 2], &[(MUTEX, 1)]), "");
    let threads =
        vec![vec![put(X, 1, Plain), mutex(SemPost)], vec![mutex(SemWait), get(0, X, Plain)]];
    assert_eq!(allowing(threads, &[0]), "");
}

fn is(variable: usize, value: i32) -> Expr {
    Operator::Equal.of(Expr::Load(at(variable), Plain), value)
}

#[test]
fn others_run_while_a_loop_gives_up_its_lock() {
    let wait = Stmt::Loop(Form::While, is(Y, 0), vec![mutex(CondWait)]);
    let waiter = vec![mutex(Lock), put(X, 1, Plain), wait, put(X, 2, Plain), mutex(Unlock)];
    let other = vec![mutex(Lock), get(0, X, Plain), put(Y, 1, Plain), mutex(Unlock)];
    let seeing = |value| allowing(vec![waiter.clone(), other.clone()], &[value]);
    assert_eq!([0, 1, 2].map(seeing), ["all", "all", ""]);
}

#[test]
fn a_loop_that_starts_with_a_lock_runs_every_round() {
    let count = put(Z, Operator::Add.of(Expr::Load(at(Z), Plain), 1), Plain);
    let leave = Stmt::If(is(Z, 3), vec![mutex(Unlock), Stmt::Jump(Jump::Break)], Vec::new());
    let round = vec![mutex(Lock), leave, count.clone(), mutex(Unlock)];
    let worker = vec![Stmt::Loop(Form::For, 1.into(), round), put(SEEN, 1, Plain)];
    assert_eq!(ending(vec![worker; 2], &[(Z, 3), (SEEN, 1)]), "all");

    let refusal = |stmt| judge(&program(vec![vec![stmt]], &[])).err();
    assert_eq!(refusal(Stmt::Loop(Form::For, 1.into(), vec![count])), Some(Refusal::TooLarge));
    let stray = Stmt::If(0.into(), vec![Stmt::Jump(Jump::Continue)], Vec::new());
    assert_eq!(refusal(stray), Some(Refusal::Invalid));
}
