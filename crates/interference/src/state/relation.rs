//! What branches have told of how two expressions compare.

use espalier_ir::{BinaryOp, Expr};

/// A set of the three ways in which two integers can compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orderings(u8);

const LESS: u8 = 1;
const EQUAL: u8 = 2;
const GREATER: u8 = 4;

impl Orderings {
    pub const ALL: Orderings = Orderings(LESS | EQUAL | GREATER);

    /// Those for which the comparison `op` comes out as `holds`.
    pub fn of(op: BinaryOp, holds: bool) -> Orderings {
        let when_true = match op {
            BinaryOp::Eq => EQUAL,
            BinaryOp::Ne => LESS | GREATER,
            BinaryOp::Lt => LESS,
            _ => LESS | EQUAL,
        };
        Orderings(if holds { when_true } else { Orderings::ALL.0 ^ when_true })
    }

    pub fn is_possible(self) -> bool {
        self.0 != 0
    }

    pub fn intersection(self, other: Orderings) -> Orderings {
        Orderings(self.0 & other.0)
    }

    pub fn union(self, other: Orderings) -> Orderings {
        Orderings(self.0 | other.0)
    }

    fn reversed(self) -> Orderings {
        Orderings(self.0 & EQUAL | (self.0 & LESS) << 2 | (self.0 & GREATER) >> 2)
    }
}

/// How `left` compared to `right` at some time.
#[derive(Clone, Copy, Debug)]
pub struct Relation<'p> {
    pub left: &'p Expr,
    pub right: &'p Expr,
    pub orderings: Orderings,
}

impl Relation<'_> {
    /// What this says of how `left` compares to `right`.
    pub fn between(&self, left: &Expr, right: &Expr) -> Option<Orderings> {
        if (self.left, self.right) == (left, right) {
            Some(self.orderings)
        } else {
            ((self.left, self.right) == (right, left)).then(|| self.orderings.reversed())
        }
    }
}
