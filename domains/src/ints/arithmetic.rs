//! The IR's operations on sets. Operands must fit their types.

use espalier_ir::{BinaryOp, FloatOp, Ty, UnaryOp, Undefined};

use super::{Ints, gcd};

/// Up to this many operands, or pairs of them, are simply tried. That is exact, and covers any two
/// small sets.
const TRIED: u128 = 16;

/// Whether the set has members in the upper half of the unsigned 128-bit type, where the order of
/// the numbers that stand for them is not the type's.
pub(super) fn misordered(ty: Ty, set: &Ints) -> bool {
    !ty.signed && !set.is_within(0, i128::MAX)
}

/// Whether `op` gives 0 or 1 whatever the type of its operands.
fn is_test(op: BinaryOp) -> bool {
    op.is_comparison() || matches!(op, BinaryOp::Float(FloatOp::Eq | FloatOp::Lt | FloatOp::Le))
}

pub(super) fn few_pairs(left: &Ints, right: &Ints) -> bool {
    left.count().saturating_mul(right.count()) <= TRIED
}

pub(super) fn apply(op: BinaryOp, ty: Ty, left: i128, right: i128) -> Result<i128, Undefined> {
    // A shift count has a type of its own.
    let shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
    let right = if shift { right as u128 } else { ty.pattern(right) };
    op.apply(ty, ty.pattern(left), right).map(|pattern| ty.number(pattern))
}

fn outcomes<'a>(
    op: BinaryOp,
    ty: Ty,
    left: &'a Ints,
    right: &'a Ints,
) -> impl Iterator<Item = Result<i128, Undefined>> + 'a {
    left.iter().flat_map(move |a| right.iter().map(move |b| apply(op, ty, a, b)))
}

impl Ints {
    /// The results of a test.
    pub(crate) fn truth(may_fail: bool, may_hold: bool) -> Ints {
        Ints::range((!may_fail).into(), may_hold.into())
    }

    pub(crate) fn unary(&self, op: UnaryOp, from: Ty, to: Ty) -> Ints {
        match op {
            UnaryOp::Cast => self.wrap(to),
            _ if self.count() > TRIED => Ints::any(to),
            _ => (self.iter().flat_map(|n| op.apply(from, to, from.pattern(n))))
                .map(|pattern| to.number(pattern))
                .collect(),
        }
    }

    pub(crate) fn unary_may_be_undefined(&self, op: UnaryOp, from: Ty, to: Ty) -> bool {
        op == UnaryOp::FloatToInt
            && (self.count() > TRIED
                || self.iter().any(|n| op.apply(from, to, from.pattern(n)).is_err()))
    }

    pub(crate) fn binary(&self, op: BinaryOp, ty: Ty, right: &Ints) -> Ints {
        use BinaryOp::*;
        if let (Some(a), Some(b)) = (self.as_constant(), right.as_constant()) {
            return apply(op, ty, a, b).map_or(Ints::EMPTY, Ints::constant);
        }
        if self.is_empty() || right.is_empty() {
            return Ints::EMPTY;
        }
        if few_pairs(self, right) {
            return outcomes(op, ty, self, right).flatten().collect();
        }
        let any = Ints::any(ty);
        let counts = || right.clamp(0, i128::from(ty.bits) - 1);
        match op {
            Add | Offset | Sub | Mul => self.unlimited(op, right).map_or(any, |set| set.wrap(ty)),
            AddExact | SubExact | MulExact => {
                self.unlimited(op, right).map_or(any, |set| set.meet(&any))
            }
            Div | Rem | Shr if misordered(ty, self) => any,
            Div | Rem if misordered(ty, right) => any,
            Div => self.by_parts(&right.without(0), quotient).meet(&any),
            Rem => self.by_parts(&right.without(0), remainder),
            And | Or | Xor => self.by_parts(right, |a, b| a.bitwise(op, ty, b)),
            Shl => {
                let factors: Ints = counts().iter().map(|count| 1 << count).collect();
                self.product(&factors).map_or(any, |set| set.wrap(ty))
            }
            Shr => self.by_parts(&counts(), shifted_right),
            Eq | Ne | Lt | Le => {
                let possible = |holds| !self.compared(op, ty, right, holds).0.is_empty();
                Ints::truth(possible(false), possible(true))
            }
            Float(_) if is_test(op) => Ints::truth(true, true),
            Float(_) => any,
        }
    }

    pub(crate) fn binary_may_be_undefined(&self, op: BinaryOp, ty: Ty, right: &Ints) -> bool {
        use BinaryOp::*;
        match op {
            _ if self.is_empty() || right.is_empty() => false,
            _ if few_pairs(self, right) => outcomes(op, ty, self, right).any(|r| r.is_err()),
            AddExact | SubExact | MulExact => {
                !self.unlimited(op, right).is_some_and(|set| set.fits(ty))
            }
            Div | Rem => {
                let least = super::limits(ty).0;
                right.contains(0) || (ty.signed && self.contains(least) && right.contains(-1))
            }
            Shl | Shr => !right.is_within(0, i128::from(ty.bits) - 1),
            _ => false,
        }
    }

    /// The sums, differences or products before they wrap.
    fn unlimited(&self, op: BinaryOp, right: &Ints) -> Option<Ints> {
        match op {
            BinaryOp::Sub | BinaryOp::SubExact => self.difference(right),
            BinaryOp::Mul | BinaryOp::MulExact => self.product(right),
            _ => self.sum(right),
        }
    }

    /// Splits the set into parts that each have one sign.
    fn parts(&self) -> impl Iterator<Item = Part> + '_ {
        let halves = (self.listed().is_none())
            .then(|| [self.clamp(i128::MIN, -1), self.clamp(0, i128::MAX)]);
        let constants = self.listed().unwrap_or_default().iter().map(|n| Ints::constant(*n));
        (constants.chain(halves.into_iter().flatten()))
            .filter_map(|set| set.bounds().map(|(lo, hi)| Part { set, lo, hi }))
    }

    fn by_parts(&self, right: &Ints, operation: impl Fn(&Part, &Part) -> Ints) -> Ints {
        let mut result = Ints::EMPTY;
        for a in self.parts() {
            for b in right.parts() {
                result = result.join(&operation(&a, &b));
            }
        }
        result
    }
}

/// A set that is not empty, and is all negative or not negative at all.
pub(super) struct Part {
    pub set: Ints,
    pub lo: i128,
    pub hi: i128,
}

/// The range of an operation that is monotonic in each operand, and the stride that is left if
/// it divides by `divisor` and rounds always the same way.
fn divided(a: &Part, b: &Part, divisor: u128, operation: fn(i128, i128) -> i128) -> Ints {
    let corners = [(a.lo, b.lo), (a.lo, b.hi), (a.hi, b.lo), (a.hi, b.hi)];
    let mut corners = corners.map(|(x, y)| operation(x, y));
    corners.sort_unstable();
    let even = b.lo == b.hi && a.set.stride().is_multiple_of(divisor) && a.lo != i128::MIN;
    let stride = if even { a.set.stride() / divisor } else { 1 };
    Ints::progression(corners[0], corners[3], corners[0], stride, &[])
}

fn quotient(a: &Part, b: &Part) -> Ints {
    divided(a, b, b.lo.unsigned_abs(), i128::saturating_div)
}

fn shifted_right(a: &Part, counts: &Part) -> Ints {
    divided(a, counts, 1 << counts.lo, |n, count| n >> count)
}

fn remainder(a: &Part, b: &Part) -> Ints {
    let (near, far) = (b.lo.unsigned_abs(), b.hi.unsigned_abs());
    if a.lo.unsigned_abs().max(a.hi.unsigned_abs()) < near.min(far) {
        return a.set;
    }
    let most = (near.max(far) - 1) as i128;
    let (lo, hi) = if a.lo < 0 { (a.lo.max(-most), 0) } else { (0, a.hi.min(most)) };
    // A remainder differs from the dividend by a multiple of the divisor.
    Ints::progression(lo, hi, a.lo, gcd(gcd(near, b.set.stride()), a.set.stride()), &[])
}
