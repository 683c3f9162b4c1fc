//! What the result of an operation says about its operands.

use espalier_ir::{BinaryOp, Ty, UnaryOp};

use super::Ints;
use super::arithmetic::{apply, few_pairs, misordered};

/// Both sets, or neither if one is empty.
fn both(left: Ints, right: Ints) -> (Ints, Ints) {
    if left.is_empty() || right.is_empty() { (Ints::EMPTY, Ints::EMPTY) } else { (left, right) }
}

impl Ints {
    /// The operands for which the comparison `op` can come out as `holds`.
    pub(crate) fn compared(&self, op: BinaryOp, ty: Ty, right: &Ints, holds: bool) -> (Ints, Ints) {
        let apart = |set: &Ints, other: &Ints| other.as_constant().map_or(*set, |n| set.without(n));
        match (op, holds) {
            (BinaryOp::Eq, true) | (BinaryOp::Ne, false) => {
                both(self.meet(right), right.meet(self))
            }
            (BinaryOp::Eq | BinaryOp::Ne, _) => both(apart(self, right), apart(right, self)),
            _ if misordered(ty, self) || misordered(ty, right) => both(*self, *right),
            (_, true) => self.below(right, op == BinaryOp::Lt),
            (_, false) => {
                let (right, left) = right.below(self, op == BinaryOp::Le);
                (left, right)
            }
        }
    }

    fn below(&self, right: &Ints, strictly: bool) -> (Ints, Ints) {
        let gap = i128::from(strictly);
        let least = self.bounds().and_then(|(lo, _)| lo.checked_add(gap));
        let most = right.bounds().and_then(|(_, hi)| hi.checked_sub(gap));
        least.zip(most).map_or((Ints::EMPTY, Ints::EMPTY), |(least, most)| {
            both(self.clamp(i128::MIN, most), right.clamp(least, i128::MAX))
        })
    }

    /// The operands for which `op` can give a member of `result`.
    pub(crate) fn refine_unary(&self, op: UnaryOp, from: Ty, to: Ty, result: &Ints) -> Ints {
        let gives =
            |n: &i128| Ints::constant(*n).unary(op, from, to).iter().any(|n| result.contains(n));
        match op {
            UnaryOp::Cast => self.wrapping_to(to, result),
            _ if self.listed().is_some() => self.iter().filter(gives).collect(),
            _ => *self,
        }
    }

    /// The operands for which `op` is defined and can give a member of `result`.
    pub(crate) fn refine_binary(
        &self,
        op: BinaryOp,
        ty: Ty,
        right: &Ints,
        result: &Ints,
    ) -> (Ints, Ints) {
        use BinaryOp::*;
        if self.is_empty() || right.is_empty() {
            return both(*self, *right);
        }
        if few_pairs(self, right) {
            let gives = |a, b| apply(op, ty, a, b).is_ok_and(|n| result.contains(n));
            let lefts = self.iter().filter(|a| right.iter().any(|b| gives(*a, b))).collect();
            let rights = right.iter().filter(|b| self.iter().any(|a| gives(a, *b))).collect();
            return (self.meet(&lefts), right.meet(&rights));
        }
        let solved = |operand: &Ints, solutions: Option<Ints>| match solutions {
            Some(solutions) if matches!(op, AddExact | SubExact) => operand.meet(&solutions),
            Some(solutions) => solutions.wrap_into(ty, operand),
            None => *operand,
        };
        let (left, right) = match op {
            Add | AddExact | Offset => {
                (solved(self, result.difference(right)), solved(right, result.difference(self)))
            }
            Sub | SubExact => {
                (solved(self, result.sum(right)), solved(right, self.difference(result)))
            }
            Mul | MulExact | And if !result.contains(0) => (self.without(0), right.without(0)),
            Or if result.as_constant() == Some(0) => (self.meet(result), right.meet(result)),
            Xor => (
                self.meet(&result.binary(Xor, ty, right)),
                right.meet(&result.binary(Xor, ty, self)),
            ),
            Div | Rem => (*self, right.without(0)),
            Shl | Shr => (*self, right.clamp(0, i128::from(ty.bits) - 1)),
            _ => (*self, *right),
        };
        both(left.with_residue(op, ty, &right, result), right)
    }

    /// `x % m == r`, and `x & (m - 1) == r` for a power of two, make `x` congruent to `r`.
    fn with_residue(&self, op: BinaryOp, ty: Ty, right: &Ints, result: &Ints) -> Ints {
        let Some(n) = right.as_constant().filter(|n| *n > 0).map(i128::unsigned_abs) else {
            return *self;
        };
        let modulus = match op {
            BinaryOp::Rem if !misordered(ty, self) => n,
            BinaryOp::And if (n + 1).is_power_of_two() => n + 1,
            _ => return *self,
        };
        match result.meet(&self.binary(op, ty, right)).as_constant() {
            Some(rest) => self.meet(&Ints::progression(i128::MIN, i128::MAX, rest, modulus, &[])),
            None => *self,
        }
    }
}
