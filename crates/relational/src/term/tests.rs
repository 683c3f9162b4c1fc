//! Random terms, simplified, against the IR's own arithmetic.

use super::*;
use BinaryOp::*;

const TYPES: [Ty; 4] = [Ty::U8, Ty::signed(8), Ty::unsigned(16), Ty::signed(16)];
const OPS: [BinaryOp; 11] = [Add, Sub, Mul, AddExact, SubExact, MulExact, And, Eq, Ne, Lt, Le];

/// A random term, and its value as computed with no simplification.
fn random(rng: &mut fastrand::Rng, ty: Ty, x: u128, depth: u32) -> (Term, Option<u128>) {
    let var = Var { slot: Slot::OWN, index: 0, ty: Ty::U8 };
    match if depth == 0 { rng.u8(0..2) } else { rng.u8(0..8) } {
        0 => (Term::Var(var).cast(ty), Some(Ty::U8.convert(x, ty))),
        1 => {
            let pattern = ty.pattern([0, 1, -1, 2, 127, -128][rng.usize(0..6)]);
            (Term::Number(ty, pattern), Some(pattern))
        }
        2 => {
            let from = TYPES[rng.usize(0..4)];
            let (term, value) = random(rng, from, x, depth - 1);
            (term.cast(ty), value.map(|value| from.convert(value, ty)))
        }
        _ => {
            let op = OPS[rng.usize(0..OPS.len())];
            let op =
                if !ty.signed && [AddExact, SubExact, MulExact].contains(&op) { Add } else { op };
            let (left, a) = random(rng, ty, x, depth - 1);
            let (right, b) = random(rng, ty, x, depth - 1);
            (Term::apply(op, left, right), a.zip(b).and_then(|(a, b)| op.apply(ty, a, b).ok()))
        }
    }
}

#[test]
fn simplifying_keeps_every_defined_value() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..50_000 {
        let (ty, x) = (TYPES[rng.usize(0..4)], rng.u8(..).into());
        if let (term, Some(value)) = random(&mut rng, ty, x, 4) {
            let result = term.substitute(&|_| Term::Number(Ty::U8, x));
            assert_eq!(result, Term::Number(ty, value), "{term:?} at {x}");
        }
    }
}
