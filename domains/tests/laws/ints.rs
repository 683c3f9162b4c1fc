//! Sets of numbers against the IR's concrete operations.

use std::collections::BTreeSet;

use espalier_domains::{Ints, Region, Regions, Value};
use espalier_ir::{BinaryOp, Ty, UnaryOp, UpdateOp};
use fastrand::Rng;

use crate::lattice::{self, TY};
use crate::random::{member, pick, set};
use crate::{for_seeds, random};

const REGIONS: Regions = &|_| Region::UNKNOWN;

/// A set, and one member.
fn sample(rng: &mut Rng, ty: Ty) -> (Value, i128) {
    let set = set(rng, ty);
    (set.into(), member(rng, &set))
}

/// A set that has `number`.
fn around(rng: &mut Rng, ty: Ty, number: i128) -> Value {
    Ints::constant(number).join(&if rng.bool() { set(rng, ty) } else { Ints::EMPTY }).into()
}

fn has(value: &Value, number: i128) -> bool {
    value.numbers().contains(number)
}

#[test]
fn lattice_laws() {
    for_seeds(20_000, |rng| {
        let ty = random::ty(rng);
        lattice::check(&Ints::EMPTY, || set(rng, ty));
        let (a, b) = (set(rng, ty), set(rng, ty));
        let (x, met) = (member(rng, &a), a.meet(&b));
        assert!(met.leq(&a) && (met.contains(x) || !b.contains(x)), "{a} and {b} gave {met}");
        let wide = a.widen(&b, ty, &[]);
        let narrow = wide.narrow(&b, ty);
        assert!(wide.fits(ty) && b.leq(&narrow) && narrow.leq(&wide), "{wide}, {b}: {narrow}");
        let rested = narrow.narrow(&b, ty);
        assert_eq!(rested.narrow(&b, ty), rested);
    });
}

#[test]
fn widening_comes_to_rest() {
    for_seeds(2000, |rng| {
        let (op, by) = (random::op(rng, TY), Value::from(set(rng, TY)));
        lattice::check_termination(set(rng, TY).into(), |v: &Value| v.binary(op, TY, &by, REGIONS));
    });
}

#[test]
fn byte_sets_are_what_they_list() {
    for_seeds(20_000, |rng| {
        let ty = Ty { bits: 8, signed: rng.bool() };
        let (a, b) = (set(rng, ty), set(rng, ty));
        let members = |set: &Ints| set.iter().collect::<BTreeSet<_>>();
        let (left, right) = (members(&a), members(&b));
        assert_eq!(left, (-128..256).filter(|n| a.contains(*n)).collect());
        assert_eq!(a.count(), left.len() as u128);
        assert_eq!(a.leq(&b), left.is_subset(&right), "{a} and {b}");
        assert_eq!(a == b, left == right, "{a} and {b}");
        assert_eq!(a, left.iter().copied().collect());
    });
}

#[test]
fn binary_operations_cover_the_concrete_ones_both_ways() {
    for_seeds(300_000, |rng| {
        let ty = random::ty(rng);
        let op = random::op(rng, ty);
        let shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
        let right_ty = if shift { random::ty(rng) } else { ty };
        let ((a, x), (b, y)) = (sample(rng, ty), sample(rng, right_ty));
        let case = format_args!("{ty:?}: {x} in {a} {op:?} {y} in {b}");
        let Ok(pattern) = op.apply(ty, ty.pattern(x), right_ty.pattern(y)) else {
            return assert!(a.binary_may_be_undefined(op, ty, &b), "{case}");
        };
        let (z, result) = (ty.number(pattern), a.binary(op, ty, &b, REGIONS));
        assert!(has(&result, z) && result.numbers().fits(ty), "{case} gave {result}");
        let wanted = around(rng, ty, z);
        let (left, right) = a.refine_binary(op, ty, &b, &wanted, REGIONS);
        assert!(has(&left, x) && has(&right, y), "{case} = {wanted} left {left} and {right}");
    });
}

#[test]
fn unary_operations_cover_the_concrete_ones_both_ways() {
    for_seeds(100_000, |rng| {
        let float = |rng: &mut Rng| Ty::unsigned(pick(rng, &[32, 64]));
        let (op, from, to) = match rng.u8(..10) {
            0 => (UnaryOp::IntToFloat, random::ty(rng), float(rng)),
            1 => (UnaryOp::FloatToInt, float(rng), random::ty(rng)),
            2 => (UnaryOp::FloatToFloat, float(rng), float(rng)),
            _ => (UnaryOp::Cast, random::ty(rng), random::ty(rng)),
        };
        let (a, x) = sample(rng, from);
        let case = format_args!("{op:?} of {x} in {a} from {from:?} to {to:?}");
        let Ok(z) = op.apply(from, to, from.pattern(x)).map(|pattern| to.number(pattern)) else {
            return assert!(a.unary_may_be_undefined(op, from, to), "{case}");
        };
        let result = a.unary(op, from, to);
        assert!(has(&result, z) && result.numbers().fits(to), "{case} gave {result}");
        let wanted = around(rng, to, z);
        assert!(has(&a.refine_unary(op, from, to, &wanted), x), "{case} = {wanted}");
    });
}

#[test]
fn updates_cover_the_concrete_ones() {
    use UpdateOp::*;
    for_seeds(30_000, |rng| {
        let (ty, op) =
            (random::ty(rng), pick(rng, &[Exchange, Add, Sub, And, Or, Xor, Nand, Min, Max]));
        // The old value may have been stored with the other signedness.
        let stored = Ty { signed: rng.bool(), ..ty };
        let ((a, x), (b, y)) = (sample(rng, stored), sample(rng, ty));
        let z = ty.number(op.apply(ty, ty.pattern(x), ty.pattern(y)));
        assert!(has(&a.update(op, ty, &b, REGIONS), z), "{ty:?}: {x} in {a} {op:?} {y} in {b}");
    });
}

#[test]
fn bytes_cover_the_concrete_ones() {
    for_seeds(30_000, |rng| {
        let mut types = [random::ty(rng), random::ty(rng)];
        types.sort();
        let [part, ty] = types;
        let first = rng.u64(..=ty.bytes() - part.bytes());
        let ((a, x), (b, y)) = (sample(rng, ty), sample(rng, part));
        let extracted = (ty.pattern(x) >> (8 * first)) & part.mask();
        assert!(has(&a.extract(ty, first, part), part.number(extracted)));
        let inserted = ty.pattern(x) ^ ((extracted ^ part.pattern(y)) << (8 * first));
        assert!(has(&a.insert(ty, first, part, &b), ty.number(inserted)));
    });
}

#[test]
fn what_programs_rely_on_stays_precise() {
    use BinaryOp::*;
    let (int, n) = (Ty::I32, Value::constant);
    let any = Value::any(int);
    let apply = |a: &Value, op, b: Value| a.binary(op, int, &b, REGIONS);
    let given = |op, b, result| any.refine_binary(op, int, &n(b), &n(result), REGIONS).0;
    assert_eq!(n(0).join(&n(42)).join(&n(-1)).to_string(), "{-1, 0, 42}");
    assert_eq!(apply(&given(Ne, 5, 1), Eq, n(5)), n(0));
    assert!(!any.assume(true).cast(int, Ty::U64).may_be_zero());
    assert_eq!(apply(&Value::range(0, 9), Mul, n(8)).to_string(), "[0, 72] step 8");
    assert_eq!(apply(&apply(&any, Shl, n(1)), And, n(1)), n(0));
    assert_eq!(apply(&given(Rem, 4, 0), Rem, n(2)), n(0));
    assert_eq!(apply(&any, And, n(0x11)).to_string(), "{0, 1, 16, 17}");
    assert!(!apply(&any, Or, n(4)).may_be_zero());
    assert_eq!(given(Add, 3, 10), n(7));
    assert_eq!(n(0).widen(&n(2), int, &[100]).to_string(), "[0, 100] step 2");
    assert!(!Value::range(0, 99).binary_may_be_undefined(AddExact, int, &n(1)));
}
