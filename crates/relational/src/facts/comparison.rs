//! Conditions in one form, so that two of them can be seen to agree or to clash.

use espalier_ir::{BinaryOp, Ty, UnaryOp};

use crate::term::Term;

/// Says that `left == right` or `left < right`, or that it is not so.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comparison {
    pub equality: bool,
    pub left: Term,
    pub right: Term,
    pub holds: bool,
}

impl Comparison {
    /// That `condition` is not zero, or that it is if `holds` is false.
    pub fn of(condition: &Term, holds: bool) -> Comparison {
        use BinaryOp::{Eq, Le, Lt, Ne};
        let new = |equality, left: &Term, right: &Term, holds| Comparison {
            equality,
            left: left.clone(),
            right: right.clone(),
            holds,
        };
        match condition {
            Term::Unary(ty, UnaryOp::Cast, inner) if inner.ty().bits <= ty.bits => {
                Comparison::of(inner, holds)
            }
            Term::Binary(_, op @ (Eq | Ne), sides) => match sides[1] {
                Term::Number(_, 0) => Comparison::of(&sides[0], holds == (*op == Ne)),
                Term::Number(_, 1) if sides[0].is_test() => {
                    Comparison::of(&sides[0], holds == (*op == Eq))
                }
                _ => new(true, &sides[0], &sides[1], holds == (*op == Eq)),
            },
            Term::Binary(_, Lt, sides) => new(false, &sides[0], &sides[1], holds),
            Term::Binary(_, Le, sides) => new(false, &sides[1], &sides[0], !holds),
            _ => new(true, condition, &Term::Number(condition.ty(), 0), !holds),
        }
    }

    /// A term that is 1 if this is true, and 0 if not.
    pub fn term(&self) -> Term {
        let (left, right) = (self.left.clone(), self.right.clone());
        match (self.equality, self.holds) {
            (true, true) => Term::binary(Ty::I32, BinaryOp::Eq, left, right),
            (true, false) => Term::binary(Ty::I32, BinaryOp::Ne, left, right),
            (false, true) => Term::binary(Ty::I32, BinaryOp::Lt, left, right),
            (false, false) => Term::binary(Ty::I32, BinaryOp::Le, right, left),
        }
    }

    pub fn contains(&self, part: &Term) -> bool {
        self.left.contains(part) || self.right.contains(part)
    }

    pub fn map(&self, change: impl Fn(&Term) -> Term) -> Comparison {
        Comparison { left: change(&self.left), right: change(&self.right), ..*self }
    }

    /// Whether `other` is true, if that follows from this being true.
    pub fn settles(&self, other: &Comparison) -> Option<bool> {
        let straight = self.left == other.left && self.right == other.right;
        if !straight && (self.left != other.right || self.right != other.left) {
            return None;
        }
        let relation_holds = match (self.equality, other.equality) {
            (true, true) => self.holds,
            (false, false) if straight => self.holds,
            _ if self.holds => false,
            _ => return None,
        };
        Some(relation_holds == other.holds)
    }
}
