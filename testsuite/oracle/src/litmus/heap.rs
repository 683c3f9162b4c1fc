//! New and freed objects, null pointers, and what a compare-and-swap writes.

use super::{X, Y, Z, at, ending, fence, get, program, put, swap};
use crate::ast::Order::{AcqRel, Acquire, Plain, Relaxed, Release};
use crate::ast::{Expr, MemoryOperand, NULL, Operator, Order, POINTER, Stmt, Swap, Update};
use crate::{Crash, Truth, judge};

/// What the threads can do, where `Z` is a pointer that starts as null, and `main` runs `first`.
fn truth(first: &[Stmt], threads: Vec<Vec<Stmt>>) -> Truth {
    let mut program = program(threads, &[]);
    program.variables[Z].initial = NULL;
    program.functions[0].body.splice(..0, first.iter().cloned());
    judge(&program).unwrap()
}

fn publish(order: Order) -> Vec<Stmt> {
    vec![Stmt::Assign(POINTER, Expr::Allocate), put(Z, Expr::Register(POINTER), order)]
}

fn follow() -> Stmt {
    Stmt::Assign(0, Expr::Load(MemoryOperand::Target, Plain))
}

#[test]
fn zeros_can_arrive_after_the_pointer() {
    let is_set = Operator::Unequal.of(Expr::Register(POINTER), Expr::Null);
    let is_zero = Stmt::Assert(1, Operator::Equal.of(Expr::Register(0), 0));
    let reader = vec![get(POINTER, Z, Acquire), Stmt::If(is_set, vec![follow(), is_zero], vec![])];
    let with = |order| {
        let truth = truth(&[], vec![publish(order), reader.clone()]);
        [truth.failing(1), truth.doubtful()].map(|models| models.to_string())
    };
    assert_eq!(with(Relaxed), ["pso rmo armv8"; 2]);
    assert_eq!(with(Release), [""; 2]);
}

#[test]
fn a_pointer_can_arrive_after_its_flag() {
    let with = |order| {
        let writer = [publish(Plain), vec![put(X, 1, order)]].concat();
        let reader =
            vec![Stmt::Assume(Expr::Load(at(X), Acquire)), get(POINTER, Z, Plain), follow()];
        truth(&[], vec![writer, reader]).crashing_by(Crash::Null).to_string()
    };
    assert_eq!([with(Relaxed), with(Release)], ["pso rmo armv8", ""]);
}

#[test]
fn nothing_after_a_null_pointer_can_cause_it() {
    let user = vec![get(POINTER, Z, Plain), follow(), put(X, 1, Plain)];
    let owner = vec![Stmt::Assume(Expr::Load(at(X), Plain)), put(Z, Expr::Null, Plain)];
    assert_eq!(truth(&publish(Plain), vec![user, owner]).crashing().to_string(), "");
}

#[test]
fn a_use_can_pass_a_relaxed_decrement() {
    let with = |access: Stmt, order| {
        let before = Expr::Update(MemoryOperand::Second, Update::Add, Box::new(1.into()), order);
        let let_go = Stmt::If(before, vec![fence(Acquire), Stmt::Free], vec![]);
        let user = vec![get(POINTER, Z, Plain), access, let_go];
        truth(&publish(Plain), vec![user; 2]).crashing_by(Crash::Bounds).to_string()
    };
    let overwrite = || Stmt::Store(MemoryOperand::Target, 1.into(), Plain);
    assert_eq!(with(follow(), Relaxed), "rmo armv8");
    assert_eq!(with(overwrite(), Relaxed), "pso rmo armv8");
    assert_eq!([with(follow(), Release), with(overwrite(), AcqRel)], ["", ""]);
}

#[test]
fn only_null_can_be_freed_twice() {
    let threads = || vec![vec![get(POINTER, Z, Plain), Stmt::Free]; 2];
    assert_eq!(truth(&publish(Plain), threads()).crashing_by(Crash::Bounds).to_string(), "all");
    assert_eq!(truth(&[], threads()).crashing().to_string(), "");
}

#[test]
fn a_swap_writes_back_only_if_it_fails() {
    let Expr::Swap(plain) = swap(X, 0, false) else { unreachable!("it is a swap") };
    let swap = Swap { expected: Expr::Load(at(Y), Plain), writes_back: true, ..*plain };
    let with =
        |other, outcome| ending(vec![vec![Stmt::Evaluate(swap.clone().into())], other], outcome);
    assert_eq!(with(vec![put(Y, 5, Plain)], &[(X, 1), (Y, 0)]), "");
    assert_eq!(with(vec![put(X, 5, Plain)], &[(Y, 5)]), "all");
}
