//! Allocation. It succeeds, unless the options say that it may fail, or no system could grant it.

use espalier_ir::{BinaryOp, Expr, Instr, Source, Storage, Ty};

use super::errors::{EINVAL, ENOMEM, if_the_system_says, int, refuse_if, set_errno};
use super::memory::{is_null, unless_null, write};
use super::{addresses, success};
use crate::ast::Types;
use crate::lower::builder::constant;
use crate::lower::{Argument, Lower};

/// The names of the library's functions that [`call`] lowers.
pub const FUNCTIONS: &str =
    "malloc calloc realloc reallocarray valloc memalign aligned_alloc posix_memalign free";

/// What a program asks an allocator for.
struct Request {
    bytes: Expr,
    /// Whether that can never be had.
    is_excessive: Expr,
}

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    Some(match (name, &addresses(lower, arguments)[..]) {
        ("malloc" | "valloc", [bytes]) => Request::of(lower, bytes).allocate(lower, name, false),
        // What a model copies is in memory already, so it is not too large.
        ("__espalier_room_for_copy", [bytes]) => {
            Request { bytes: bytes.clone(), is_excessive: int(0) }.allocate(lower, "malloc", false)
        }
        ("calloc", [count, size]) => Request::array(lower, count, size).allocate(lower, name, true),
        ("aligned_alloc" | "memalign", [alignment, bytes]) => {
            let is_invalid = is_invalid_alignment(lower, name, alignment);
            null_if(lower, is_invalid, EINVAL, |lower| {
                Request::aligned(lower, alignment, bytes).allocate(lower, name, false)
            })
        }
        ("posix_memalign", [result, alignment, bytes]) => {
            let is_invalid = is_invalid_alignment(lower, name, alignment);
            refuse_if(lower, is_invalid, EINVAL, |lower| {
                let block = Request::aligned(lower, alignment, bytes).allocate(lower, name, false);
                let failed = is_null(lower, &block);
                refuse_if(lower, failed, ENOMEM, |lower| {
                    write(lower, result, block);
                    success()
                })
            })
        }
        ("realloc", [old, bytes]) => Request::of(lower, bytes).resize(lower, old),
        ("reallocarray", [old, count, size]) => {
            Request::array(lower, count, size).resize(lower, old)
        }
        ("alloca" | "alloca_with_align", [bytes, ..]) => {
            lower.allocate("alloca", bytes.clone(), Storage::Stack, false, Types::VOID)
        }
        ("free", [address]) => {
            check_freed(lower, address);
            lower.code.emit(Instr::Free { address: address.clone() });
            success()
        }
        _ => return None,
    })
}

/// The size of the largest object. Glibc refuses more than `PTRDIFF_MAX` bytes, and no 64-bit
/// processor gives a process more than 2^56.
fn largest(lower: &Lower) -> u128 {
    (1 << (lower.code.pointer.bits - 1).min(56)) - 1
}

fn exceeds(lower: &mut Lower, value: &Expr, limit: u128) -> Expr {
    lower.code.binary(BinaryOp::Lt, Expr::constant(value.ty, limit as i128), value.clone())
}

impl Request {
    fn of(lower: &mut Lower, bytes: &Expr) -> Request {
        Request { bytes: bytes.clone(), is_excessive: exceeds(lower, bytes, largest(lower)) }
    }

    fn array(lower: &mut Lower, count: &Expr, size: &Expr) -> Request {
        let largest = largest(lower);
        let is_excessive = match [(constant(size), count), (constant(count), size)] {
            [(Some(0), _), _] | [_, (Some(0), _)] => int(0),
            [(Some(known), other), _] | [_, (Some(known), other)] => {
                exceeds(lower, other, largest / known)
            }
            _ => {
                let wide = count.clone().cast(Ty::unsigned(2 * count.ty.bits));
                let exact = lower.code.binary(BinaryOp::Mul, wide, size.clone());
                exceeds(lower, &exact, largest)
            }
        };
        let bytes = lower.code.binary(BinaryOp::Mul, count.clone(), size.clone());
        Request { bytes, is_excessive }
    }

    fn aligned(lower: &mut Lower, alignment: &Expr, bytes: &Expr) -> Request {
        let [first, second] = [alignment, bytes].map(|it| exceeds(lower, it, largest(lower)));
        Request {
            bytes: bytes.clone(),
            is_excessive: lower.code.binary(BinaryOp::Or, first, second),
        }
    }

    /// The result of `succeed`, or null if the request fails.
    fn grant(self, lower: &mut Lower, succeed: impl FnOnce(&mut Lower, Expr) -> Expr) -> Expr {
        null_if(lower, self.is_excessive, ENOMEM, |lower| {
            if !lower.program.options.malloc_may_fail {
                return succeed(lower, self.bytes);
            }
            let succeeds = lower.choice(Source::Input("whether the allocation succeeds".into()));
            let fails = lower.code.with(BinaryOp::Eq, succeeds, 0);
            null_if(lower, fails, ENOMEM, |lower| succeed(lower, self.bytes))
        })
    }

    fn allocate(self, lower: &mut Lower, name: &str, zeroed: bool) -> Expr {
        let ty = lower.allocated_type.take().unwrap_or(Types::VOID);
        self.grant(lower, |lower, bytes| {
            let object = lower.allocate(name, bytes, Storage::Heap, zeroed, ty);
            if zeroed {
                lower.check_zeros(&object);
            }
            object
        })
    }

    /// `realloc`. As in glibc, a size of 0 frees an object and gives null.
    fn resize(self, lower: &mut Lower, old: &Expr) -> Expr {
        check_freed(lower, old);
        let reallocate = |lower: &mut Lower, bytes| {
            lower.code.define(old.ty, |dst| Instr::Reallocate { dst, old: old.clone(), bytes })
        };
        if constant(&self.bytes).is_some_and(|bytes| bytes > 0) {
            return self.grant(lower, reallocate);
        }
        let is_empty = lower.code.with(BinaryOp::Eq, self.bytes.clone(), 0);
        let has_not_wrapped = lower.code.with(BinaryOp::Eq, self.is_excessive.clone(), 0);
        let exists = lower.code.with(BinaryOp::Ne, old.clone(), 0);
        let shrinks = lower.code.binary(BinaryOp::And, is_empty, has_not_wrapped);
        let frees = lower.code.binary(BinaryOp::And, shrinks, exists);
        let free = |lower: &mut Lower| {
            lower.code.emit(Instr::Free { address: old.clone() });
            lower.code.size(0)
        };
        lower.select(frees, old.ty, free, |lower| self.grant(lower, reallocate))
    }
}

/// Whether the allocator `name` refuses an alignment. `memalign` rounds it up to a power of two if
/// there is one, and so does `aligned_alloc` before glibc 2.38.
fn is_invalid_alignment(lower: &mut Lower, name: &str, alignment: &Expr) -> Expr {
    let least = if name == "posix_memalign" { lower.code.pointer.bytes() } else { 1 };
    let below = lower.code.with(BinaryOp::Sub, alignment.clone(), 1);
    let other_bits = lower.code.binary(BinaryOp::And, alignment.clone(), below);
    let is_uneven = lower.code.with(BinaryOp::Ne, other_bits, 0);
    let is_small = lower.code.with(BinaryOp::Lt, alignment.clone(), least.into());
    let is_irregular = lower.code.binary(BinaryOp::Or, is_uneven, is_small);
    let cannot_be_rounded = exceeds(lower, alignment, 1 << (alignment.ty.bits - 1));
    match name {
        "posix_memalign" => is_irregular,
        "memalign" => cannot_be_rounded,
        _ => {
            let is_refused = if_the_system_says(lower, is_irregular, Source::Outside(name.into()));
            lower.code.binary(BinaryOp::Or, cannot_be_rounded, is_refused)
        }
    }
}

/// Gives null and sets `errno` if `condition` holds, and the result of `otherwise` if not.
fn null_if(
    lower: &mut Lower,
    condition: Expr,
    error: i128,
    otherwise: impl FnOnce(&mut Lower) -> Expr,
) -> Expr {
    if constant(&condition) == Some(0) {
        return otherwise(lower);
    }
    let fail = |lower: &mut Lower| {
        set_errno(lower, |_| int(error));
        lower.code.size(0)
    };
    lower.select(condition, lower.code.pointer, fail, otherwise)
}

fn check_freed(lower: &mut Lower, address: &Expr) {
    if !lower.program.options.checks.is_empty() {
        unless_null(lower, address, |lower| lower.check_freeable(address));
    }
}
