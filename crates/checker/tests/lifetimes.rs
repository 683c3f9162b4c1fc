//! The end of an object is a store, and the access that fails is the first to follow it.

mod support;

use espalier_checker::Rejection::{Order as Unordered, Undefined};
use espalier_ir::{Condition, Instr, Order, PropertyId, Storage};
use espalier_memory_model::Model::{Armv8, Rmo, Sc};
use support::{Case, HEAP, X, constant, load, pointer, store};

fn checked_load(offset: i128) -> [Instr; 2] {
    let address = pointer(i128::from(HEAP) + offset);
    let condition = Condition::InBounds { address: address.clone(), bytes: pointer(1) };
    let load = Instr::Load { dst: support::BYTE, address, order: Order::Plain, unsequenced: false };
    [Instr::Check { property: PropertyId(1), condition }, load]
}

/// The first thread allocates, runs `owner`, and frees at time 5. The second runs `user`, whose step
/// `late` is claimed to fail.
fn freeing(owner: support::Thread, user: support::Thread, late: u64) -> Case {
    let free = Instr::Free { address: support::allocated() };
    let code = [vec![support::allocate(Storage::Heap)], owner.0, vec![free]].concat();
    let steps = user.0.len() as u64;
    let mut case = Case::new([(code, owner.1), user]);
    case.execution.threads[1].choices.push(HEAP.into());
    case.execution.threads[1].ends.push((HEAP, 15));
    case.fail_in(1, steps);
    case.execution.late_step = Some(late);
    case
}

#[test]
fn a_load_is_late_only_if_the_model_lets_a_later_store_pass_it() {
    let user = [&checked_load(0)[..], &[store(X, constant(1))]].concat();
    let case = freeing((vec![load(X)], vec![(2, 1)]), (user, vec![(6, 0), (1, 0)]), 2);
    assert_eq!(case.accepted_by(), "rmo armv8");
    assert_eq!(case.check(Sc), Err(Unordered));
}

#[test]
fn the_model_must_let_the_failing_access_be_the_first_late_one() {
    let user = [checked_load(0), checked_load(1)].concat();
    let case = |late| freeing((vec![], vec![]), (user.clone(), vec![(7, 0), (6, 0)]), late);
    assert_eq!(case(4).accepted_by(), "rmo armv8");
    assert_eq!(case(4).shown(Rmo), [(0, 1), (1, 1), (1, 0)]);
    assert_eq!(case(2).check(Rmo), Err(Undefined));
}

#[test]
fn a_load_that_follows_a_late_one_at_its_address_is_late_too() {
    let user = [checked_load(0), checked_load(0)].concat();
    let case = freeing((vec![], vec![]), (user, vec![(6, 0), (1, 0)]), 2);
    assert_eq!(case.shown(Armv8), [(0, 1), (1, 0), (1, 2)]);
}
