//! Comparisons, of pointers above all.

use espalier_ir::{BinaryOp, Ty};

use super::{Regions, Target, Value};
use crate::Ints;

/// One side of a comparison: `self op other` if `left`, and `other op self` if not.
#[derive(Clone, Copy)]
struct Test {
    op: BinaryOp,
    holds: bool,
    left: bool,
}

impl Test {
    /// The members of `own` that pass against some member of `other`.
    fn filter(self, ty: Ty, own: &Ints, other: &Ints) -> Ints {
        if self.left {
            own.compared(self.op, ty, other, self.holds).0
        } else {
            other.compared(self.op, ty, own, self.holds).1
        }
    }

    fn demands_equality(self) -> bool {
        matches!((self.op, self.holds), (BinaryOp::Eq, true) | (BinaryOp::Ne, false))
    }

    /// The offsets of `own` that pass against some pointer of `other`.
    fn filter_pointers(self, ty: Ty, own: &Target, other: &Target, regions: Regions) -> Ints {
        let signed = Ty::signed(ty.bits);
        let same = own.region == other.region;
        let by_offset =
            || self.filter(signed, &own.offsets.wrap(signed), &other.offsets.wrap(signed));
        // An object may straddle the middle of the address space, where signed order breaks.
        let ordered = !ty.signed || matches!(self.op, BinaryOp::Eq | BinaryOp::Ne);
        if same && regions(own.region).single && ordered {
            return by_offset();
        }
        // Bytes inside different objects have different addresses, but a pointer outside its
        // object, if only just past the end, may equal any other.
        let inside = |target: &Target| {
            target.offsets.is_within(0, i128::from(regions(target.region).bytes.max(1)) - 1)
        };
        match self.demands_equality() && inside(own) && inside(other) {
            true if same => by_offset(),
            true => Ints::EMPTY,
            false => own.offsets,
        }
    }
}

impl Value {
    /// The members of both operands, of type `ty`, for which the comparison `op` can come out as
    /// `holds`. Both are bottom if it cannot. Each keeps its own regions, even when they are equal.
    pub fn compare(
        &self,
        op: BinaryOp,
        ty: Ty,
        right: &Value,
        holds: bool,
        regions: Regions,
    ) -> (Value, Value) {
        debug_assert!(op.is_comparison());
        if !self.has_addresses() && !right.has_addresses() {
            let (a, b) = self.integers(ty).compared(op, ty, &right.integers(ty), holds);
            return (self.with_numbers(a), right.with_numbers(b));
        }
        let a = self.passing(Test { op, holds, left: true }, ty, right, regions);
        let b = right.passing(Test { op, holds, left: false }, ty, self, regions);
        if a.is_bottom() || b.is_bottom() { (Value::bottom(), Value::bottom()) } else { (a, b) }
    }

    fn passing(&self, test: Test, ty: Ty, other: &Value, regions: Regions) -> Value {
        let numbers = test.filter(ty, &self.numbers.wrap(ty), &other.integers(ty));
        let address = Ints::any(ty).without(0);
        if !test.filter(ty, &address, &other.numbers.wrap(ty)).is_empty() {
            return self.with_numbers(numbers);
        }
        let filter = |own: &Target| {
            let mut passing = Ints::EMPTY;
            for theirs in other.addresses() {
                passing = passing.join(&test.filter_pointers(ty, own, theirs, regions));
                if passing == own.offsets {
                    break;
                }
            }
            let offsets = if passing.leq(&own.offsets) { passing } else { own.offsets };
            Target { offsets, ..*own }
        };
        Value::new(numbers, self.targets().iter().map(filter))
    }
}
