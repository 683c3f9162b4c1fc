//! Random types, numbers and sets, with a liking for the edges.

use espalier_domains::Ints;
use espalier_ir::{BinaryOp, FloatOp, Ty};
use fastrand::Rng;

pub const INTEGER_OPS: [BinaryOp; 18] = {
    use BinaryOp::*;
    [
        Add, Sub, Mul, AddExact, SubExact, MulExact, Offset, Div, Rem, And, Or, Xor, Shl, Shr, Eq,
        Ne, Lt, Le,
    ]
};

pub fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

pub fn ty(rng: &mut Rng) -> Ty {
    Ty { bits: pick(rng, &[8, 8, 8, 16, 32, 64, 128]), signed: rng.bool() }
}

/// An operation that the IR allows on `ty`.
pub fn op(rng: &mut Rng, ty: Ty) -> BinaryOp {
    use BinaryOp::{AddExact, MulExact, SubExact};
    if matches!(ty.bits, 32 | 64) && rng.u8(..10) == 0 {
        return BinaryOp::Float(pick(rng, &[FloatOp::Add, FloatOp::Div, FloatOp::Lt]));
    }
    loop {
        let op = pick(rng, &INTEGER_OPS);
        if ty.signed || !matches!(op, AddExact | SubExact | MulExact) {
            return op;
        }
    }
}

pub fn number(rng: &mut Rng, ty: Ty) -> i128 {
    let near = |rng: &mut Rng, n: i128| n.wrapping_add(rng.i128(-2..=2));
    let power = 1i128 << rng.u8(..ty.bits);
    let number = match rng.u8(..6) {
        0 | 1 => rng.i128(-3..12),
        2 => near(rng, 1 << (ty.bits - 1)),
        3 => near(rng, power),
        4 => near(rng, power.wrapping_neg()),
        _ => rng.i128(..),
    };
    ty.number(ty.pattern(number))
}

/// A set that is not empty.
pub fn set(rng: &mut Rng, ty: Ty) -> Ints {
    let (a, b) = (number(rng, ty), number(rng, ty));
    let mut set = match rng.u8(..6) {
        0 => Ints::constant(a),
        1 => (0..rng.u8(2..7)).map(|_| number(rng, ty)).collect(),
        2 => Ints::any(ty),
        3 => Ints::range(a, a.saturating_add(rng.i128(0..20))).meet(&Ints::any(ty)),
        4 => Ints::strided(a.min(b), a.max(b), pick(rng, &[2, 3, 4, 6, 8, 256, 1 << 40])),
        _ => Ints::range(a.min(b), a.max(b)),
    };
    while set.count() > 1 && rng.u8(..3) == 0 {
        set = set.without(if rng.bool() { 0 } else { member(rng, &set) });
    }
    set
}

pub fn member(rng: &mut Rng, set: &Ints) -> i128 {
    let (lo, hi) = set.bounds().expect("the set is not empty");
    if set.count() < 50 {
        return pick(rng, &set.iter().collect::<Vec<_>>());
    }
    loop {
        let steps = hi.abs_diff(lo) / set.stride();
        let step = rng.u128(..=if rng.clone().bool() { steps } else { 3 });
        let candidate = match rng.u8(..5) {
            0 => rng.i128(-3..9),
            1 | 2 => lo.wrapping_add_unsigned(step * set.stride()),
            _ => hi.wrapping_sub_unsigned(step * set.stride()),
        };
        if set.contains(candidate) {
            return candidate;
        }
    }
}
