//! Bitwise operations, through the bits that all members of a set share.

use espalier_ir::{BinaryOp, Ty};

use super::arithmetic::Part;
use super::{FEW, Ints};

/// The bits that every member has, and the bits that some member may have.
struct Bits {
    must: i128,
    may: i128,
}

impl Part {
    /// The bounds fix the high bits, the sign among them, and the stride fixes the low bits.
    fn bits(&self) -> Bits {
        let high = (self.lo ^ self.hi).leading_zeros();
        let low = self.set.stride().trailing_zeros();
        let free = u128::MAX.unbounded_shr(high) & u128::MAX.unbounded_shl(low);
        Bits { must: self.lo & !(free as i128), may: self.lo | free as i128 }
    }

    pub(super) fn bitwise(&self, op: BinaryOp, ty: Ty, other: &Part) -> Ints {
        let (a, b) = (self.bits(), other.bits());
        let ones = ty.number(ty.mask());
        for (part, own, other) in [(self, &a, &b), (other, &b, &a)] {
            match op {
                BinaryOp::And if own.may & !other.must == 0 => return part.set,
                BinaryOp::Or if other.may & !own.must == 0 => return part.set,
                BinaryOp::Xor if other.may == 0 => return part.set,
                BinaryOp::Xor if other.must == ones => {
                    return part.set.scaled(-1, ones).unwrap_or(Ints::any(ty));
                }
                _ => {}
            }
        }
        let same_sign = (self.lo < 0) == (other.lo < 0);
        // Clearing a bit other than the sign makes a number less, and setting one makes it greater.
        match op {
            BinaryOp::And => {
                let unsigned_hi = if self.lo < 0 { other.hi } else { self.hi };
                let hi = if same_sign { self.hi.min(other.hi) } else { unsigned_hi };
                Bits { must: a.must & b.must, may: a.may & b.may }.numbers().clamp(i128::MIN, hi)
            }
            BinaryOp::Or => {
                let lo = if same_sign { self.lo.max(other.lo) } else { self.lo.min(other.lo) };
                Bits { must: a.must | b.must, may: a.may | b.may }.numbers().clamp(lo, i128::MAX)
            }
            _ => {
                let must = (a.must & !b.may) | (b.must & !a.may);
                Bits { must, may: (a.may | b.may) & !(a.must & b.must) }.numbers()
            }
        }
    }
}

impl Bits {
    /// The sign must be known.
    fn numbers(&self) -> Ints {
        let free = self.may & !self.must;
        if free.count_ones() <= FEW.ilog2() {
            let lowest = free & -free;
            return [0, lowest, free - lowest, free]
                .map(|bits| self.must | bits)
                .into_iter()
                .collect();
        }
        Ints::progression(self.must, self.may, self.must, 1 << free.trailing_zeros(), &[])
    }
}
