//! The checker accepts true executions, and rejects each kind of forged one.

mod support;

use espalier_checker::Rejection::{
    Atomicity, Coherence, Guess, Mismatch, Order as Unordered, ThinAir, Undefined, Value,
};
use espalier_ir::{Fence, Instr, Order, Pairs, Source, Span, Storage, UpdateOp};
use espalier_memory_model::Model::{self, Armv8, Rmo, Sc, Tso};
use support::{Case, X, Y, at, constant, expect, load, register, store};

/// Both threads store, and then load what the other has yet to store.
fn store_buffering(order: Order, between: &[Instr]) -> Case {
    let thread = |own, other| {
        let store = Instr::Store { address: at(own), value: constant(1), order };
        let load = Instr::Load { dst: support::R, address: at(other), order, unsequenced: false };
        [&[store], between, &[load, expect(0)]].concat()
    };
    Case::new([(thread(X, Y), vec![(3, 0), (1, 0)]), (thread(Y, X), vec![(4, 0), (2, 0)])])
}

#[test]
fn a_load_passes_a_store_except_under_sc() {
    let case = store_buffering(Order::Relaxed, &[]);
    assert_eq!(case.accepted_by(), "tso pso rmo armv8");
    assert_eq!(case.check(Sc), Err(Unordered));
}

#[test]
fn only_the_right_fence_or_order_stops_that() {
    let with = |fence| store_buffering(Order::Relaxed, &[Instr::Fence(fence)]).accepted_by();
    assert_eq!(with(Fence::Atomic(Order::SeqCst)), "");
    assert_eq!(with(Fence::Exactly(Pairs::STORE_LOAD)), "");
    assert_eq!(with(Fence::Atomic(Order::AcqRel)), "tso pso rmo armv8");
    assert_eq!(with(Fence::Atomic(Order::Acquire)), "tso pso rmo armv8");
    assert_eq!(with(Fence::Mutex), "armv8");
    assert_eq!(with(Fence::Locked), "pso rmo armv8");
    assert_eq!(store_buffering(Order::SeqCst, &[]).accepted_by(), "");
}

#[test]
fn a_load_gets_only_the_value_of_the_latest_store() {
    let case = |load_time, value| {
        Case::new([
            (vec![store(X, constant(1))], vec![(2, 0)]),
            (vec![load(X)], vec![(load_time, value)]),
        ])
    };
    assert_eq!(case(3, 1).accepted_by(), "sc tso pso rmo armv8");
    for forged in [case(3, 0), case(1, 1), case(3, 7)] {
        assert_eq!(forged.check(Rmo), Err(Value));
    }
    assert_eq!(case(2, 0).check(Rmo), Err(Mismatch));
}

#[test]
fn two_loads_of_one_address_do_not_go_back() {
    let case = Case::new([
        (vec![store(X, constant(1))], vec![(2, 0)]),
        (vec![load(X), load(X)], vec![(3, 1), (1, 0)]),
    ]);
    assert_eq!(case.check(Armv8), Err(Coherence));
}

#[test]
fn nothing_comes_between_the_halves_of_an_update() {
    let (dst, order) = (support::R, Order::Relaxed);
    let add = Instr::Update { dst, address: at(X), op: UpdateOp::Add, value: constant(1), order };
    let mut case = Case::new([(vec![add.clone()], vec![(3, 0)]), (vec![add], vec![(4, 0)])]);
    case.claim(0, 0).load_time = 11;
    case.claim(1, 0).load_time = 12;
    assert_eq!(case.check(Armv8), Err(Atomicity));
    assert_eq!(case.check(Tso), Err(Value));
}

/// Each thread reads 1 from the other's later store, of `first` and of `second`.
fn load_buffering(first: espalier_ir::Expr, second: espalier_ir::Expr) -> Case {
    Case::new([
        (vec![load(X), store(Y, first)], vec![(4, 1), (1, 0)]),
        (vec![load(Y), store(X, second)], vec![(2, 1), (3, 0)]),
    ])
}

#[test]
fn a_dependency_orders_under_armv8_and_no_value_justifies_itself() {
    assert_eq!(load_buffering(constant(1), register()).accepted_by(), "rmo armv8");
    let circular = load_buffering(register(), register());
    assert_eq!(circular.check(Rmo), Err(ThinAir));
    assert_eq!(circular.check(Armv8), Err(Unordered));
}

#[test]
fn no_thread_acts_inside_another_one_s_atomic_block() {
    let block =
        vec![Instr::AtomicBegin, store(X, constant(1)), store(X, constant(0)), Instr::AtomicEnd];
    let case = Case::new([(block, vec![(1, 0), (3, 0)]), (vec![load(X)], vec![(2, 1)])]);
    assert_eq!(case.check(Sc), Err(Atomicity));
}

#[test]
fn a_thread_runs_between_its_start_and_its_join() {
    let stale_load = |position, time| {
        let mut case = Case::new([(vec![load(X)], vec![(1, 0)]), (vec![], vec![])]);
        case.add_to_main(position, store(X, constant(1)), (time, 0));
        case
    };
    assert_eq!(stale_load(1, 20).accepted_by(), "sc tso pso rmo armv8");
    assert_eq!(stale_load(0, 20).accepted_by(), "");
    assert_eq!(stale_load(0, 20).check(Rmo), Err(Unordered));

    let unseen_store = |position| {
        let mut case = Case::new([(vec![store(X, constant(1))], vec![(20, 0)]), (vec![], vec![])]);
        case.add_to_main(position, load(X), (20, 0));
        case
    };
    assert_eq!(unseen_store(2).accepted_by(), "sc tso pso rmo armv8");
    assert_eq!(unseen_store(3).accepted_by(), "");
}

#[test]
fn the_threads_must_do_what_is_claimed() {
    let mut case = Case::new([(vec![load(X), expect(1)], vec![(1, 0)]), (vec![], vec![])]);
    assert_eq!(case.check(Sc), Err(Mismatch));
    case = Case::new([(vec![], vec![]), (vec![], vec![])]);
    assert_eq!(case.check(Sc), Ok(()));
    case.execution.threads[0].steps -= 1;
    assert_eq!(case.check(Sc), Err(Mismatch));
}

#[test]
fn no_failure_rests_on_an_approximation() {
    let case = |source, used: bool| {
        let mut code = vec![Instr::Any { dst: support::R, source }];
        code.extend(used.then(|| expect(5)));
        let mut case = Case::new([(code, vec![]), (vec![], vec![])]);
        case.execution.threads[1].choices.push(5);
        case.check(Sc)
    };
    assert_eq!(case(Source::Input("n".into()), true), Ok(()));
    assert_eq!(case(Source::Approximation("sin".into()), false), Ok(()));
    assert_eq!(
        case(Source::Approximation("sin".into()), true),
        Err(Guess("sin".into(), Span::default()))
    );
    assert_eq!(
        case(Source::Assembly("asm".into()), true),
        Err(Guess("asm".into(), Span::default()))
    );
}

#[test]
fn undefined_behaviour_is_no_execution() {
    let wild =
        Instr::Store { address: support::pointer(0x10), value: constant(1), order: Order::Plain };
    assert_eq!(Case::new([(vec![wild], vec![(1, 0)]), (vec![], vec![])]).check(Sc), Err(Undefined));

    let with_free = |frees: bool| {
        let mut code = vec![support::allocate(Storage::Heap)];
        code.extend(frees.then(|| Instr::Free { address: support::allocated() }));
        code.push(Instr::Store {
            address: support::allocated(),
            value: constant(1),
            order: Order::Plain,
        });
        let mut case = Case::new([(code, vec![(1, 0)]), (vec![], vec![])]);
        case.execution.threads[1].choices.push(support::HEAP.into());
        case.execution.threads[1].ends.push((support::HEAP, 10));
        Model::ALL.map(|model| case.check(model))
    };
    assert_eq!(with_free(false), [const { Ok(()) }; 5]);
    assert_eq!(with_free(true), [const { Err(Undefined) }; 5]);
}
