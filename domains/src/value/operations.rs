//! The IR's operations, forwards and backwards. A result covers the cases that are defined.

use espalier_ir::{BinaryOp, Ty, UnaryOp, UpdateOp};

use super::{Region, Regions, Target, Value};
use crate::{Ints, RegionId};

/// No object lies this near to either end of the address space. So integer arithmetic that leaves
/// an address within this distance of its object's start neither wraps nor gives null.
const MARGIN: i128 = 4095;

impl Value {
    /// `numbers`, derived from every region that the `sources` mention.
    fn derived(numbers: Ints, sources: [&Value; 2]) -> Value {
        sources[0].zip(sources[1], numbers, |_, _| (Ints::EMPTY, true))
    }

    /// The numbers alone, still derived from what they were.
    pub(super) fn without_addresses(&self) -> Value {
        let derived = self.targets().iter().map(|t| Target { offsets: Ints::EMPTY, ..*t });
        Value::new(self.numbers, derived)
    }

    /// The value as the right operand of `op`. A shift count has a type of its own.
    fn right_operand(&self, op: BinaryOp, ty: Ty) -> Ints {
        let shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
        self.integers(if shift { Ty::signed(128) } else { ty })
    }

    /// `op` applied to this value of type `from`, giving a `to`.
    pub fn unary(&self, op: UnaryOp, from: Ty, to: Ty) -> Value {
        if op == UnaryOp::Cast && from.bits == to.bits {
            return self.wrap(to);
        }
        Value::derived(self.integers(from).unary(op, from, to), [self, self])
    }

    /// This value of type `from`, converted to `to`.
    pub fn cast(&self, from: Ty, to: Ty) -> Value {
        self.unary(UnaryOp::Cast, from, to)
    }

    /// Whether [`Value::unary`] leaves out an undefined case.
    pub fn unary_may_be_undefined(&self, op: UnaryOp, from: Ty, to: Ty) -> bool {
        self.integers(from).unary_may_be_undefined(op, from, to)
    }

    /// `op` applied to this value, of type `ty`, and `right`.
    pub fn binary(&self, op: BinaryOp, ty: Ty, right: &Value, regions: Regions) -> Value {
        let on_integers =
            |a: &Value, b: &Value| a.integers(ty).binary(op, ty, &b.right_operand(op, ty));
        if !self.has_pointers() && !right.has_pointers() {
            return on_integers(self, right).into();
        }
        if op.is_comparison() {
            let possible = |holds| !self.compare(op, ty, right, holds, regions).0.is_bottom();
            return Ints::truth(possible(false), possible(true)).into();
        }
        use BinaryOp::{Add, AddExact, And, Or, Xor};
        if matches!(op, Add | AddExact | And | Or | Xor) && !self.has_pointers() {
            return right.binary(op, ty, self, regions);
        }
        let coarse = |a: &Value, b: &Value| Value::derived(on_integers(a, b), [a, b]);
        let mut result = coarse(&self.without_addresses(), right);
        let mut moved = Vec::new();
        for &Target { region, offsets, .. } in self.addresses() {
            match on_address(op, ty, region, &offsets, right, regions(region)) {
                Some(Outcome::Offsets(offsets)) => {
                    moved.push(Target { region, offsets, derived: false });
                }
                Some(Outcome::Numbers(numbers)) => result = result.join(&numbers.into()),
                None => result = result.join(&coarse(&Value::address(region, offsets), right)),
            }
        }
        result.join(&Value::new(Ints::EMPTY, moved))
    }

    /// Whether [`Value::binary`] leaves out an undefined case.
    pub fn binary_may_be_undefined(&self, op: BinaryOp, ty: Ty, right: &Value) -> bool {
        self.integers(ty).binary_may_be_undefined(op, ty, &right.right_operand(op, ty))
    }

    /// What a read-modify-write of type `ty` stores when it has read this value.
    pub fn update(&self, op: UpdateOp, ty: Ty, operand: &Value, regions: Regions) -> Value {
        let binary = |op| self.binary(op, ty, operand, regions);
        match op {
            UpdateOp::Exchange if self.is_bottom() => Value::bottom(),
            UpdateOp::Exchange => operand.wrap(ty),
            UpdateOp::Add => binary(BinaryOp::Add),
            UpdateOp::Sub => binary(BinaryOp::Sub),
            UpdateOp::And => binary(BinaryOp::And),
            UpdateOp::Or => binary(BinaryOp::Or),
            UpdateOp::Xor => binary(BinaryOp::Xor),
            UpdateOp::Nand => {
                binary(BinaryOp::And).binary(BinaryOp::Xor, ty, &Value::constant(-1), regions)
            }
            UpdateOp::Min | UpdateOp::Max => {
                let case = |keep| {
                    let less = keep == (op == UpdateOp::Min);
                    self.compare(BinaryOp::Lt, ty, operand, less, regions)
                };
                case(true).0.join(&case(false).1)
            }
        }
    }

    /// The members of this operand for which [`Value::unary`] can give a member of `result`.
    pub fn refine_unary(&self, op: UnaryOp, from: Ty, to: Ty, result: &Value) -> Value {
        let numbers = self.numbers.wrap(from).refine_unary(op, from, to, &result.integers(to));
        let refined = self.with_numbers(numbers);
        // A pointer that loses no bits stays other than zero.
        if op == UnaryOp::Cast && to.bits >= from.bits && !result.wrap(to).may_be_nonzero() {
            return refined.without_addresses();
        }
        refined
    }

    /// The members of both operands for which [`Value::binary`] can give a member of `result`.
    pub fn refine_binary(
        &self,
        op: BinaryOp,
        ty: Ty,
        right: &Value,
        result: &Value,
        regions: Regions,
    ) -> (Value, Value) {
        if result.is_bottom() {
            return (Value::bottom(), Value::bottom());
        }
        if op.is_comparison() && result.may_be_zero() != result.may_be_nonzero() {
            return self.compare(op, ty, right, result.may_be_nonzero(), regions);
        }
        if op.is_comparison() || self.has_addresses() || right.has_addresses() {
            return (self.clone(), right.clone());
        }
        let (a, b) = (self.integers(ty), right.right_operand(op, ty));
        let (a, b) = a.refine_binary(op, ty, &b, &result.integers(ty));
        (self.with_numbers(a), right.with_numbers(b))
    }
}

/// What an operation makes of the pointers into one region.
enum Outcome {
    Offsets(Ints),
    Numbers(Ints),
}

/// `None` if the result depends on where the region lies.
fn on_address(
    op: BinaryOp,
    ty: Ty,
    id: RegionId,
    offsets: &Ints,
    right: &Value,
    region: Region,
) -> Option<Outcome> {
    use BinaryOp::*;
    let signed = Ty::signed(ty.bits);
    let apply = |op, right: &Ints| offsets.wrap(signed).binary(op, signed, right);
    let near = |set: Ints| set.is_within(-MARGIN, MARGIN).then_some(Outcome::Offsets(set));
    let operand = right.integers(signed);
    let low_bits = i128::from(region.alignment) - 1;
    match (op, right.targets()) {
        (Offset, _) => Some(Outcome::Offsets(apply(Add, &operand))),
        (Add | AddExact, []) => near(apply(Add, &operand)),
        (Sub | SubExact, []) => near(apply(Sub, &operand)),
        (Sub | SubExact, [other])
            if other.region == id && region.single && right.numbers.is_empty() =>
        {
            Some(Outcome::Numbers(apply(Sub, &other.offsets.wrap(signed)).wrap(ty)))
        }
        // The low bits of an aligned object's address are zero, so a tag lives in the offset.
        (Or | Xor, []) if operand.is_within(0, low_bits) => near(apply(op, &operand)),
        (And, []) if operand.is_within(!low_bits, -1) => near(apply(op, &operand)),
        (And, []) if operand.is_within(0, low_bits) => Some(Outcome::Numbers(apply(op, &operand))),
        _ => None,
    }
}
