//! The judge on shapes whose outcomes are well known.

mod heap;
mod library;

use crate::ast::Order::{AcqRel, Acquire, Plain, Relaxed, Release, SeqCst};
use crate::ast::{
    Expr, Fence, Function, INSTRUCTIONS, Library, MemoryOperand, Operator, Order, Program, Role,
    Stmt, Swap, Type, Update, Variable,
};
use crate::claim::Claim;
use crate::{Refusal, judge, shrink};

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const MUTEX: usize = 3;
/// The first of the variables that hold what loads saw.
const SEEN: usize = 4;

/// Threads that `main` starts and joins, and the claim that the variables never end as in `outcome`.
fn program(threads: Vec<Vec<Stmt>>, outcome: &[(usize, i32)]) -> Program {
    let ty = |index| if index == MUTEX { Type::Mutex } else { Type::Int };
    let variable =
        |index| Variable { name: format!("v{index}"), ty: ty(index), is_array: true, initial: 0 };
    let starts = (1..=threads.len()).map(|n| Stmt::Spawn(n, (n as i32).into(), 0.into()));
    let joins = (1..=threads.len()).map(|n| Stmt::Join((n as i32).into()));
    let bodies = [starts.chain(joins).collect()].into_iter().chain(threads);
    Program {
        variables: (0..SEEN + 4).map(variable).collect(),
        functions: bodies.map(|body| Function { role: Role::Thread, body }).collect(),
        finals: vec![(0, Claim::Never(outcome.iter().map(|&(v, value)| (2 * v, value)).collect()))],
        may_crash: false,
    }
}

/// The models under which registers 0, 1 and so on, each of whichever thread has it, end as `seen`.
fn allowing(mut threads: Vec<Vec<Stmt>>, seen: &[i32]) -> String {
    for thread in &mut threads {
        for stmt in thread.clone() {
            if let Stmt::Assign(register, _) = stmt {
                thread.push(put(SEEN + register, Expr::Register(register), Plain));
            }
        }
    }
    let outcome: Vec<_> = (SEEN..).zip(seen.iter().copied()).collect();
    ending(threads, &outcome)
}

fn ending(threads: Vec<Vec<Stmt>>, outcome: &[(usize, i32)]) -> String {
    judge(&program(threads, outcome)).unwrap().failing(0).to_string()
}

fn at(variable: usize) -> MemoryOperand {
    MemoryOperand::Element(variable, Box::new(0.into()))
}

fn put(variable: usize, value: impl Into<Expr>, order: Order) -> Stmt {
    Stmt::Store(at(variable), value.into(), order)
}

fn get(register: usize, variable: usize, order: Order) -> Stmt {
    Stmt::Assign(register, Expr::Load(at(variable), order))
}

fn add(variable: usize, order: Order) -> Expr {
    Expr::Update(at(variable), Update::Add, Box::new(1.into()), order)
}

fn swap(variable: usize, expected: i32, is_weak: bool) -> Expr {
    let (place, expected, desired) = (at(variable), expected.into(), 1.into());
    Swap {
        place,
        expected,
        desired,
        success: Relaxed,
        failure: Relaxed,
        is_weak,
        gives_old: false,
        writes_back: false,
    }
    .into()
}

fn fence(order: Order) -> Stmt {
    Stmt::Fence(Fence::Thread(order))
}

fn asm(name: &str) -> Stmt {
    let (text, pairs) = INSTRUCTIONS.into_iter().find(|(text, _)| *text == name).unwrap();
    Stmt::Fence(Fence::Instruction(text, pairs))
}

fn zero_from(register: usize) -> Expr {
    Operator::Xor.of(Expr::Register(register), Expr::Register(register))
}

fn mutex(call: Library) -> Stmt {
    Stmt::Library(call, at(MUTEX))
}

#[test]
fn store_buffering() {
    let with = |store, between: &[Stmt], load| {
        let thread = |a, b| [&[put(a, 1, store)], between, &[get(a, b, load)]].concat();
        allowing(vec![thread(X, Y), thread(Y, X)], &[0, 0])
    };
    assert_eq!(with(Plain, &[], Plain), "tso pso rmo armv8");
    assert_eq!(with(Plain, &[fence(SeqCst)], Plain), "");
    assert_eq!(with(Plain, &[asm("lwsync")], Plain), "tso pso rmo armv8");
    assert_eq!(with(Plain, &[asm("membar #StoreLoad")], Plain), "");
    assert_eq!(with(Plain, &[fence(Release)], Plain), "tso pso rmo armv8");
    assert_eq!(with(Plain, &[fence(AcqRel)], Plain), "tso pso rmo armv8");
    assert_eq!(with(Release, &[], Acquire), "tso pso rmo armv8");
    assert_eq!(with(Release, &[], SeqCst), "tso pso rmo");
    assert_eq!(with(SeqCst, &[], Plain), "armv8");
    assert_eq!(with(Plain, &[Stmt::Evaluate(add(Z, Relaxed))], Plain), "pso rmo armv8");
    assert_eq!(with(Plain, &[Stmt::Evaluate(add(Z, AcqRel))], Plain), "");
    assert_eq!(with(Plain, &[Stmt::Evaluate(swap(Z, 7, false))], Plain), "pso rmo armv8");
}

#[test]
fn a_thread_reads_its_own_store_early() {
    let thread = |a, b| vec![put(a, 1, Plain), get(2 + a, a, Acquire), get(a, b, Plain)];
    assert_eq!(allowing(vec![thread(X, Y), thread(Y, X)], &[0, 0, 1, 1]), "tso pso rmo armv8");
}

#[test]
fn message_passing() {
    let with = |order, reader: &[Stmt]| {
        allowing(vec![vec![put(X, 1, Plain), put(Y, 1, order)], reader.to_vec()], &[1, 0])
    };
    let (flag, data) = (|order| get(0, Y, order), get(1, X, Plain));
    let indexed =
        Stmt::Assign(1, Expr::Load(MemoryOperand::Element(X, zero_from(0).into()), Plain));
    let branch = Stmt::If(Expr::Register(0), vec![], vec![]);
    assert_eq!(with(Plain, &[flag(Acquire), data.clone()]), "pso rmo armv8");
    assert_eq!(with(Release, &[flag(Plain), data.clone()]), "rmo armv8");
    assert_eq!(with(Release, &[flag(Acquire), data.clone()]), "");
    assert_eq!(with(Release, &[flag(Plain), asm("dmb ishld"), data.clone()]), "");
    assert_eq!(with(Release, &[flag(Plain), branch, data]), "rmo armv8");
    assert_eq!(with(Release, &[flag(Plain), indexed]), "rmo");
}

#[test]
fn load_buffering() {
    let with = |one: &[Stmt], two: &[Stmt]| {
        allowing(
            vec![[&[get(0, X, Plain)], one].concat(), [&[get(1, Y, Plain)], two].concat()],
            &[1, 1],
        )
    };
    let (bare, copy) = ([put(Y, 1, Plain)], [put(X, Expr::Register(1), Plain)]);
    let fenced = [fence(SeqCst), put(X, 1, Plain)];
    let data = [put(Y, Operator::Add.of(zero_from(0), 1), Plain)];
    let control = [Stmt::If(Expr::Register(0), vec![], vec![]), put(Y, 1, Plain)];
    let address = [
        Stmt::Store(MemoryOperand::Element(Z, zero_from(0).into()), 1.into(), Plain),
        put(Y, 1, Plain),
    ];
    assert_eq!(with(&bare, &copy), "rmo armv8");
    assert_eq!(with(&data, &copy), "");
    assert_eq!(with(&control, &copy), "");
    assert_eq!(with(&data, &fenced), "rmo");
    assert_eq!(with(&address, &copy), "rmo");
    let forwarded = |overwrite: &[Stmt]| {
        let copy_back = put(Y, Expr::Load(at(Z), Plain), Plain);
        with(&[&[put(Z, Expr::Register(0), Plain)], overwrite, &[copy_back]].concat(), &fenced)
    };
    assert_eq!(forwarded(&[]), "rmo");
    assert_eq!(forwarded(&[put(Z, 1, Plain)]), "rmo armv8");
}

#[test]
fn all_threads_agree_on_the_order_of_stores() {
    let with = |order| {
        let reader = |first, a, b| vec![get(first, a, order), get(first + 1, b, Plain)];
        let threads =
            vec![vec![put(X, 1, Plain)], vec![put(Y, 1, Plain)], reader(0, X, Y), reader(2, Y, X)];
        allowing(threads, &[1, 0, 1, 0])
    };
    assert_eq!(with(Plain), "rmo armv8");
    assert_eq!(with(Acquire), "");
}

#[test]
fn coherence() {
    let reads = vec![get(0, X, Plain), get(1, X, Plain)];
    assert_eq!(allowing(vec![vec![put(X, 1, Plain)], reads.clone()], &[1, 0]), "");
    assert_eq!(allowing(vec![vec![put(X, 1, Plain)], reads], &[0, 1]), "all");
    let writes = |a, b| vec![put(a, 1, Plain), put(b, 2, Plain)];
    assert_eq!(ending(vec![writes(X, Y), writes(Y, X)], &[(X, 1), (Y, 1)]), "pso rmo armv8");
}

#[test]
fn only_what_is_atomic_loses_no_update() {
    let increment = || put(X, Operator::Add.of(Expr::Load(at(X), Plain), 1), Plain);
    let loses = |thread: Vec<Stmt>| ending(vec![thread; 2], &[(X, 1)]);
    assert_eq!(loses(vec![increment()]), "all");
    assert_eq!(loses(vec![Stmt::Evaluate(add(X, Relaxed))]), "");
    assert_eq!(loses(vec![Stmt::Atomic(vec![increment()])]), "");
    assert_eq!(loses(vec![mutex(Library::Lock), increment(), mutex(Library::Unlock)]), "");
    let spin = |order| {
        Stmt::Wait(
            vec![],
            Operator::Equal.of(Expr::Update(at(Y), Update::Exchange, Box::new(1.into()), order), 0),
        )
    };
    assert_eq!(loses(vec![spin(Acquire), increment(), put(Y, 0, Release)]), "");
    assert_eq!(loses(vec![spin(Acquire), increment(), put(Y, 0, Relaxed)]), "pso rmo armv8");
    assert_eq!(loses(vec![spin(Relaxed), increment(), put(Y, 0, Release)]), "rmo armv8");
}

#[test]
fn one_swap_wins_unless_both_are_weak() {
    let with =
        |weak, seen| allowing([0, 1].map(|r| vec![Stmt::Assign(r, swap(X, 0, weak))]).into(), seen);
    assert_eq!([with(false, &[1, 1]), with(false, &[0, 0]), with(true, &[0, 0])], ["", "", "all"]);
}

#[test]
fn operands_run_in_either_order() {
    let both = Operator::Subtract.of(Expr::Load(at(Y), SeqCst), Expr::Load(at(X), SeqCst));
    let writer = vec![put(X, 1, SeqCst), put(Y, 1, SeqCst)];
    assert_eq!(allowing(vec![writer, vec![Stmt::Assign(0, both)]], &[1]), "all");
}

#[test]
fn an_assertion_fails_though_another_thread_waits_for_ever() {
    let waiter = vec![put(X, 1, Plain), Stmt::Wait(vec![], Expr::Load(at(Y), Plain))];
    let is_zero = || Operator::Equal.of(Expr::Load(at(X), Plain), 0);
    let checker =
        vec![Stmt::Assert(1, is_zero()), Stmt::Assert(2, 0.into()), Stmt::Assert(3, is_zero())];
    let truth = judge(&program(vec![waiter, checker], &[])).unwrap();
    assert_eq!([0, 1, 2, 3].map(|id| truth.failing(id).to_string()), ["", "all", "all", ""]);
}

#[test]
fn misuse_is_refused() {
    assert_eq!(
        judge(&program(vec![vec![mutex(Library::Unlock)]], &[])).err(),
        Some(Refusal::Invalid)
    );
}

#[test]
fn shrinking_keeps_only_what_matters() {
    let writes = |a, b| vec![get(0, Z, Plain), put(a, 1, Plain), fence(Acquire), put(b, 2, Plain)];
    let large =
        program(vec![writes(X, Y), writes(Y, X), vec![put(Z, 1, Plain)]], &[(X, 1), (Y, 1)]);
    let truth = judge(&large).unwrap();
    let (small, _) = shrink(large, truth, |_, truth| truth.failing(0).is_border());
    let sizes: Vec<usize> = small.functions.iter().map(|function| function.body.len()).collect();
    assert_eq!(sizes, [4, 2, 2, 0]);
}
