//! Taking values apart and putting them together. Byte 0 is the least significant.

use espalier_ir::{BinaryOp, Ty};

use super::{Region, Value};

impl Value {
    fn unsigned(&self, op: BinaryOp, ty: Ty, right: &Value) -> Value {
        self.binary(op, Ty::unsigned(ty.bits), right, &|_| Region::UNKNOWN)
    }

    /// The `part` that starts at byte `first` of this value of type `ty`. It must lie inside.
    pub fn extract(&self, ty: Ty, first: u64, part: Ty) -> Value {
        if first == 0 {
            return self.cast(ty, part);
        }
        let shift = Value::constant(8 * i128::from(first));
        self.binary(BinaryOp::Shr, ty, &shift, &|_| Region::UNKNOWN).cast(ty, part)
    }

    /// This value of type `ty`, with the `part` that starts at byte `first` replaced by `value`.
    /// The part must lie inside. To build a value from its parts, start from zero.
    pub fn insert(&self, ty: Ty, first: u64, part: Ty, value: &Value) -> Value {
        if part.bits == ty.bits {
            return value.wrap(ty);
        }
        let others = Value::constant(!(part.mask() << (8 * first)) as i128);
        let placed = (value.cast(Ty::unsigned(part.bits), Ty::unsigned(ty.bits))).unsigned(
            BinaryOp::Shl,
            ty,
            &Value::constant(8 * i128::from(first)),
        );
        self.unsigned(BinaryOp::And, ty, &others).unsigned(BinaryOp::Add, ty, &placed).wrap(ty)
    }
}
