//! The checker judges the graph of a claim, whatever order its times suggest.

mod support;

use espalier_checker::Rejection::{
    Atomicity, Coherence, Mismatch, Order as Unordered, TooLarge, Value,
};
use espalier_ir::{BinaryOp, Expr, Instr, Order, Ty, UpdateOp};
use espalier_memory_model::MAX_COMPONENT;
use espalier_memory_model::Model::{self, Armv8, Pso, Rmo, Sc, Tso};
use support::{Case, X, Y, at, constant, load, store};

const ALL: &str = "sc tso pso rmo armv8";

fn set(global: espalier_ir::GlobalId) -> Instr {
    store(global, constant(1))
}

#[test]
fn a_load_may_name_the_store_that_it_reads() {
    // Store buffering, with times that are no global order of it.
    let mut case = Case::new([
        (vec![set(X), load(Y)], vec![(1, 0), (2, 0)]),
        (vec![set(Y), load(X)], vec![(3, 0), (4, 0)]),
    ]);
    assert_eq!(case.check(Tso), Err(Value));
    case.claim(1, 1).reads_from = Some(0);
    assert_eq!(case.accepted_by(), "tso pso rmo armv8");
    assert_eq!(case.shown(Tso), [(0, 1), (1, 0), (1, 1), (0, 0)]);

    (case.claim(0, 1).reads_from, case.claim(0, 1).value) = (Some(13), 1);
    assert_eq!(case.accepted_by(), ALL);
    assert_eq!(case.shown(Rmo), [(1, 0), (1, 1), (0, 0), (0, 1)]);
}

#[test]
fn the_named_store_must_exist_and_have_the_value() {
    let naming = |time, value| {
        let mut case = Case::new([
            (vec![set(X), set(Y)], vec![(1, 0), (2, 0)]),
            (vec![load(X)], vec![(3, value)]),
        ]);
        case.claim(1, 0).reads_from = Some(time);
        case.check(Sc)
    };
    assert_eq!([naming(11, 1), naming(0, 0)], [Ok(()), Ok(())]);
    assert_eq!([naming(11, 0), naming(0, 1)], [Err(Value), Err(Value)]);
    assert_eq!([naming(12, 1), naming(7, 0)], [Err(Mismatch), Err(Mismatch)]);
}

#[test]
fn no_load_reads_its_own_store_or_a_later_one() {
    let (dst, order) = (support::R, Order::Relaxed);
    let keep = Instr::Update { dst, address: at(X), op: UpdateOp::Add, value: constant(0), order };
    for (code, claims) in
        [(vec![keep], vec![(3, 1)]), (vec![load(X), set(X)], vec![(2, 1), (3, 0)])]
    {
        let mut case = Case::new([(code, claims), (vec![], vec![])]);
        (case.claim(0, 0).load_time, case.claim(0, 0).reads_from) = (11, Some(13));
        assert_eq!(Model::ALL.map(|model| case.check(model)), [const { Err(Coherence) }; 5]);
    }
}

#[test]
fn a_needless_reordering_is_not_shown() {
    let case =
        Case::new([(vec![set(X), set(Y)], vec![(3, 0), (1, 0)]), (vec![load(Y)], vec![(2, 1)])]);
    for model in Model::ALL {
        assert_eq!(case.shown(model), [(0, 0), (0, 1), (1, 0)]);
    }
}

#[test]
fn a_cycle_is_shown_with_a_reordering_that_the_model_allows() {
    // Message passing, claimed with the loads out of order. Under `pso` it must be the stores.
    let case = Case::new([
        (vec![set(X), set(Y)], vec![(2, 0), (3, 0)]),
        (vec![load(Y), load(X)], vec![(4, 1), (1, 0)]),
    ]);
    assert_eq!(case.accepted_by(), "pso rmo armv8");
    assert_eq!(case.shown(Rmo), [(1, 1), (0, 0), (0, 1), (1, 0)]);
    assert_eq!(case.shown(Pso), [(0, 1), (1, 0), (1, 1), (0, 0)]);
}

#[test]
fn an_atomic_block_is_shown_whole() {
    let block = vec![Instr::AtomicBegin, set(X), set(Y), Instr::AtomicEnd];
    let case = Case::new([(block, vec![(1, 0), (3, 0)]), (vec![load(X)], vec![(2, 1)])]);
    assert_eq!(case.shown(Armv8), [(0, 1), (0, 2), (1, 0)]);
}

#[test]
fn no_thread_sees_into_the_block_that_fails() {
    let case = |loaded: u32| {
        let mut case = Case::new([
            (vec![Instr::AtomicBegin, set(X), support::expect(1)], vec![(2, 0)]),
            (vec![load(X)], vec![(1 + 2 * loaded, loaded.into())]),
        ]);
        case.fail_in(0, 3);
        case.check(Sc)
    };
    assert_eq!([case(0), case(1)], [Ok(()), Err(Atomicity)]);
}

#[test]
fn coherence_holds_byte_by_byte() {
    // Each thread stores one byte of `x`, and loads the whole before the other's byte arrives.
    let thread = |offset, times: [u32; 2]| {
        let address = Expr::binary(Ty::U64, BinaryOp::Offset, at(X), support::pointer(offset));
        let store = Instr::Store { address, value: Expr::constant(Ty::U8, 1), order: Order::Plain };
        (vec![store, load(X)], vec![(times[0], 0), (times[1], 1 << (8 * offset))])
    };
    let case = Case::new([thread(0, [3, 1]), thread(1, [4, 2])]);
    assert_eq!(case.accepted_by(), "tso pso rmo armv8");
    assert_eq!(case.check(Sc), Err(Unordered));
}

/// Store buffering, where the first thread stores `before` times before its part and `within` it.
fn padded(before: usize, within: usize) -> Case {
    let stores = before + 1 + within;
    let code = std::iter::repeat_n(set(X), stores).chain([load(Y)]).collect();
    let time = |store: usize| store as u32 + if store < before { 1 } else { 5 };
    let now = before as u32;
    let claims = (0..stores).map(|store| (time(store), 0)).chain([(now + 1, 0)]).collect();
    let other = vec![(now + 2, 0), (now + 3, u128::from(before > 0))];
    Case::new([(code, claims), (vec![set(Y), load(X)], other)])
}

#[test]
fn a_long_execution_is_judged_by_its_cycles() {
    assert_eq!(padded(250_000, 100).accepted_by(), "tso pso rmo armv8");
    let rejection = padded(0, MAX_COMPONENT).check(Tso).unwrap_err();
    assert_eq!(rejection, TooLarge(MAX_COMPONENT + 4));
    let reason = "its reorderings span 4100 events, and at most 4096 can be checked";
    assert_eq!(rejection.to_string(), reason);
}
