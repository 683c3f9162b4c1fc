//! What each operation computes on concrete bit patterns.

use crate::{BinaryOp, FloatOp, Ty, UnaryOp, UpdateOp};

/// An operation had undefined behaviour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Undefined;

/// A float's value. Widening to 64 bits is exact.
fn float(ty: Ty, pattern: u128) -> f64 {
    if ty.bits == 32 {
        f32::from_bits(pattern as u32).into()
    } else {
        f64::from_bits(pattern as u64)
    }
}

/// Rounding twice is harmless for the four operations: 64-bit floats have over twice the digits.
fn float_pattern(ty: Ty, value: f64) -> u128 {
    if ty.bits == 32 { (value as f32).to_bits().into() } else { value.to_bits().into() }
}

impl UnaryOp {
    /// The result, of type `to`, for an operand of type `from`.
    pub fn apply(self, from: Ty, to: Ty, operand: u128) -> Result<u128, Undefined> {
        Ok(match self {
            Self::Cast => from.convert(operand, to),
            Self::FloatToFloat => float_pattern(to, float(from, operand)),
            Self::IntToFloat => match (from.signed, to.bits) {
                (true, 32) => (from.number(operand) as f32).to_bits().into(),
                (true, _) => (from.number(operand) as f64).to_bits().into(),
                (false, 32) => (operand as f32).to_bits().into(),
                (false, _) => (operand as f64).to_bits().into(),
            },
            Self::FloatToInt => {
                let whole = float(from, operand).trunc();
                let limit = 2f64.powi(i32::from(to.bits) - i32::from(to.signed));
                if !(if to.signed { -limit } else { 0.0 }..limit).contains(&whole) {
                    return Err(Undefined);
                }
                if to.signed { to.pattern(whole as i128) } else { whole as u128 }
            }
        })
    }
}

impl BinaryOp {
    /// The result for a left operand of type `ty`.
    pub fn apply(self, ty: Ty, left: u128, right: u128) -> Result<u128, Undefined> {
        let (a, b) = (ty.number(left), ty.number(right));
        let exact = |result: Option<i128>| {
            let fits = |number: &i128| ty.number(ty.pattern(*number)) == *number;
            result.filter(fits).map(|number| ty.pattern(number)).ok_or(Undefined)
        };
        Ok(match self {
            Self::Add | Self::Offset => left.wrapping_add(right) & ty.mask(),
            Self::Sub => left.wrapping_sub(right) & ty.mask(),
            Self::Mul => left.wrapping_mul(right) & ty.mask(),
            Self::AddExact => exact(a.checked_add(b))?,
            Self::SubExact => exact(a.checked_sub(b))?,
            Self::MulExact => exact(a.checked_mul(b))?,
            Self::Div if ty.signed => exact(a.checked_div(b))?,
            Self::Rem if ty.signed => exact(a.checked_div(b)).map(|_| ty.pattern(a % b))?,
            Self::Div => left.checked_div(right).ok_or(Undefined)?,
            Self::Rem => left.checked_rem(right).ok_or(Undefined)?,
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::Shl | Self::Shr if right >= ty.bits.into() => return Err(Undefined),
            Self::Shl => (left << right) & ty.mask(),
            Self::Shr if ty.signed => ty.pattern(a >> right),
            Self::Shr => left >> right,
            Self::Eq => (left == right).into(),
            Self::Ne => (left != right).into(),
            Self::Lt => less(ty, left, right).into(),
            Self::Le => (!less(ty, right, left)).into(),
            Self::Float(op) => op.apply(ty, float(ty, left), float(ty, right)),
        })
    }
}

fn less(ty: Ty, left: u128, right: u128) -> bool {
    if ty.signed { ty.number(left) < ty.number(right) } else { left < right }
}

impl FloatOp {
    fn apply(self, ty: Ty, left: f64, right: f64) -> u128 {
        match self {
            Self::Add => float_pattern(ty, left + right),
            Self::Sub => float_pattern(ty, left - right),
            Self::Mul => float_pattern(ty, left * right),
            Self::Div => float_pattern(ty, left / right),
            Self::Eq => (left == right).into(),
            Self::Lt => (left < right).into(),
            Self::Le => (left <= right).into(),
        }
    }
}

impl UpdateOp {
    /// What a read-modify-write of type `ty` stores when it has read `old`.
    pub fn apply(self, ty: Ty, old: u128, operand: u128) -> u128 {
        ty.mask()
            & match self {
                Self::Exchange => operand,
                Self::Add => old.wrapping_add(operand),
                Self::Sub => old.wrapping_sub(operand),
                Self::And => old & operand,
                Self::Or => old | operand,
                Self::Xor => old ^ operand,
                Self::Nand => !(old & operand),
                Self::Min | Self::Max if less(ty, old, operand) == (self == Self::Min) => old,
                Self::Min | Self::Max => operand,
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signed_bytes_agree_with_rust() {
        let ty = Ty::signed(8);
        for (a, b) in (i8::MIN..=i8::MAX).flat_map(|a| (i8::MIN..=i8::MAX).map(move |b| (a, b))) {
            let (left, right) = (ty.pattern(a.into()), ty.pattern(b.into()));
            let got = |op: BinaryOp| op.apply(ty, left, right).ok().map(|p| ty.number(p) as i8);
            assert_eq!(got(BinaryOp::Add), Some(a.wrapping_add(b)));
            assert_eq!(got(BinaryOp::SubExact), a.checked_sub(b));
            assert_eq!(got(BinaryOp::MulExact), a.checked_mul(b));
            assert_eq!(got(BinaryOp::Div), a.checked_div(b));
            assert_eq!(got(BinaryOp::Rem), a.checked_rem(b));
            assert_eq!(got(BinaryOp::Shr), a.checked_shr(b as u32));
            assert_eq!(got(BinaryOp::Le), Some((a <= b).into()));
            assert_eq!(ty.number(UpdateOp::Min.apply(ty, left, right)), a.min(b).into());
            assert_eq!(ty.number(UpdateOp::Max.apply(ty, left, right)), a.max(b).into());
        }
    }

    #[test]
    fn a_float_that_does_not_fit_is_undefined() {
        let convert = |v: f64| UnaryOp::FloatToInt.apply(Ty::U64, Ty::U8, v.to_bits().into());
        assert_eq!(convert(255.9), Ok(255));
        assert_eq!(convert(-0.5), Ok(0));
        assert_eq!(convert(256.0), Err(Undefined));
        assert_eq!(convert(f64::NAN), Err(Undefined));
    }
}
