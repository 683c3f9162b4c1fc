//! The compiler's built-in functions, but for the atomic ones and those that the C library has too.

use espalier_ir::{BinaryOp, Expr, Fence, FloatOp, Order, Pairs, Source, Terminator, Ty};

use super::success;
use crate::ast::{Kind, Operator, Slot, TypeId, Types};
use crate::lower::{Argument, Lower};

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let operation = name.strip_prefix("__builtin_").or(name.strip_prefix("_mm_"));
    let operation = operation.or(matches!(name, "fabs" | "fabsf").then_some(name))?;
    match (operation.trim_start_matches("ia32_"), arguments) {
        ("expect" | "expect_with_probability" | "assume_aligned" | "launder", [value, ..]) => {
            return Some(value.value.clone());
        }
        ("prefetch" | "pause" | "arm_yield" | "va_end" | "__clear_cache", _) => {}
        ("trap" | "unreachable", _) => lower.code.end(Terminator::Halt),
        ("mfence", []) => lower.code.fence(Fence::FULL),
        ("sfence", []) => lower.code.fence(Fence::Exactly(Pairs::STORE_STORE)),
        ("lfence", []) => lower.code.fence(Fence::Exactly(Pairs::LOAD_LOAD)),
        ("return_address" | "frame_address" | "readcyclecounter" | "rdtsc", _) => {
            return Some(lower.code.any(lower.machine_type(ty), Source::Outside(name.into())));
        }
        ("va_start" | "c23_va_start", [list]) => {
            let first = lower.code.read(lower.variable_arguments?);
            lower.code.store(list.value.clone(), first, Order::Plain);
        }
        ("va_copy", [to, from]) => lower.copy(to.value.clone(), from.value.clone(), Types::SIZE),
        (operation, [left, right, result]) if operation.ends_with("_overflow") => {
            return with_overflow(lower, operation, [left, right], result);
        }
        ("bswap16" | "bswap32" | "bswap64", [value]) => {
            return Some(swap_bytes(lower, &value.value));
        }
        (operation, [.., value]) if lower.types.is_floating(value.ty) => {
            return on_floats(lower, operation, arguments, ty);
        }
        _ => return None,
    }
    Some(success())
}

/// Computes exactly in 128 bits, stores the wrapped result, and tells whether it differs.
fn with_overflow(
    lower: &mut Lower,
    name: &str,
    operands: [&Argument; 2],
    result: &Argument,
) -> Option<Expr> {
    let operations = [("add", BinaryOp::Add), ("sub", BinaryOp::Sub), ("mul", BinaryOp::Mul)];
    let (_, op) = operations.into_iter().find(|(word, _)| name.contains(word))?;
    let ty = lower.types.pointee(result.ty).filter(|&ty| matches!(lower.types[ty].kind, Kind::Int { ty, width } if ty.bits == width && width <= 64))?;
    let bits =
        operands.iter().map(|operand| operand.value.ty.bits).max().filter(|&bits| bits <= 64)?;
    // A product of two large unsigned numbers wraps to below -2^64, so it still fits in no result.
    let wide = Ty::signed(if bits.max(lower.machine_type(ty).bits) <= 32 && op != BinaryOp::Mul {
        64
    } else {
        128
    });
    let [left, right] = operands.map(|operand| operand.value.clone().cast(wide));
    let exact = lower.code.binary(op, left, right);
    let exact = lower.code.snapshot(exact);
    let wrapped = exact.clone().cast(lower.machine_type(ty));
    let lvalue = lower.part(result.value.clone(), Slot::whole(ty));
    lower.write(&lvalue, wrapped.clone());
    Some(lower.code.binary(BinaryOp::Ne, exact, wrapped))
}

fn swap_bytes(lower: &mut Lower, value: &Expr) -> Expr {
    let bits = i128::from(value.ty.bits);
    let mut swapped = Expr::constant(value.ty, 0);
    for shift in (0..bits).step_by(8) {
        let low = lower.code.with(BinaryOp::Shr, value.clone(), shift);
        let byte = lower.code.with(BinaryOp::And, low, 0xff);
        let moved = lower.code.with(BinaryOp::Shl, byte, bits - 8 - shift);
        swapped = lower.code.binary(BinaryOp::Or, swapped, moved);
    }
    swapped
}

/// The built-ins behind the macros of `<math.h>` that classify and compare.
fn on_floats(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let last = arguments.last()?;
    let Kind::Float(float) = lower.types[last.ty].kind else {
        return Some(lower.approximate("`long double` arithmetic", ty));
    };
    let (sign, fraction) = (float.bits - 1, if float.bits == 32 { 23 } else { 52 });
    let (least_normal, infinity) = (1i128 << fraction, (1i128 << sign) - (1 << fraction));
    let magnitude = |lower: &mut Lower, of: &Argument| {
        lower.code.with(BinaryOp::And, of.value.clone(), (1 << sign) - 1)
    };
    let below = |lower: &mut Lower, bound| {
        let magnitude = magnitude(lower, last);
        lower.code.with(BinaryOp::Lt, magnitude, bound)
    };
    let is_nan = |lower: &mut Lower, of: &Argument| {
        let is_ordered =
            lower.code.binary(BinaryOp::Float(FloatOp::Eq), of.value.clone(), of.value.clone());
        lower.code.with(BinaryOp::Eq, is_ordered, 0)
    };
    let compare = |lower: &mut Lower, op| {
        let [left, right] = [&arguments[0], last].map(|side| (side.value.clone(), side.ty));
        lower.arithmetic(op, left, right, Types::INT)
    };
    let (op, left, right) = match (name, arguments) {
        ("fabs" | "fabsf", [_]) => return Some(magnitude(lower, last)),
        ("isnan", [_]) => return Some(is_nan(lower, last)),
        ("isfinite", [_]) => return Some(below(lower, infinity)),
        ("signbit" | "signbitf", [_]) => {
            return Some(lower.code.with(BinaryOp::Shr, last.value.clone(), sign.into()));
        }
        ("isinf", [_]) => (BinaryOp::Eq, magnitude(lower, last), Expr::constant(float, infinity)),
        ("isinf_sign", [_]) => {
            let [above, under] = [infinity, infinity | 1 << sign]
                .map(|bits| lower.code.with(BinaryOp::Eq, last.value.clone(), bits));
            (BinaryOp::Sub, above, under)
        }
        ("isnormal", [_]) => (BinaryOp::Sub, below(lower, infinity), below(lower, least_normal)),
        ("isgreater", [_, _]) => return Some(compare(lower, Operator::Gt)),
        ("isgreaterequal", [_, _]) => return Some(compare(lower, Operator::Ge)),
        ("isless", [_, _]) => return Some(compare(lower, Operator::Lt)),
        ("islessequal", [_, _]) => return Some(compare(lower, Operator::Le)),
        ("islessgreater", [_, _]) => {
            (BinaryOp::Or, compare(lower, Operator::Lt), compare(lower, Operator::Gt))
        }
        ("isunordered", [first, _]) => (BinaryOp::Or, is_nan(lower, first), is_nan(lower, last)),
        ("fpclassify", [nan, infinite, normal, subnormal, zero, _]) => {
            let class = lower.code.register(Ty::I32, None);
            lower.code.assign(class, nan.value.clone());
            for (bound, name) in
                [(infinity + 1, infinite), (infinity, normal), (least_normal, subnormal), (1, zero)]
            {
                let applies = below(lower, bound);
                lower.when(applies, |lower| lower.code.assign(class, name.value.clone()));
            }
            return Some(lower.code.read(class));
        }
        _ => return None,
    };
    Some(lower.code.binary(op, left, right))
}
