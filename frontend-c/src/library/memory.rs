//! Allocation, and the functions on blocks of memory.

use espalier_ir::{BinaryOp, Expr, ExprKind, Instr, Source, Storage, Ty};

use super::success;
use crate::ast::{TypeId, Types};
use crate::lower::builder::{base_of, constant};
use crate::lower::{Argument, Lower};

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    let pointer = lower.code.pointer;
    let values: Vec<Expr> =
        arguments.iter().map(|argument| argument.value.clone().cast(pointer)).collect();
    Some(match (name, &values[..]) {
        ("malloc" | "valloc", [bytes]) | ("aligned_alloc" | "memalign", [_, bytes]) => {
            allocate(lower, name, bytes.clone(), false)
        }
        ("calloc", [count, size]) => {
            let bytes = product(lower, count, size);
            allocate(lower, name, bytes, true)
        }
        ("realloc", [old, bytes]) => resize(lower, old, bytes.clone()),
        ("reallocarray", [old, count, size]) => {
            let bytes = product(lower, count, size);
            resize(lower, old, bytes)
        }
        ("alloca" | "alloca_with_align", [bytes, ..]) => {
            lower.allocate("alloca", bytes.clone(), Storage::Stack, false, Types::VOID)
        }
        ("free", [address]) => {
            check_freed(lower, address);
            lower.code.emit(Instr::Free { address: address.clone() });
            success()
        }
        ("memcpy" | "memmove" | "memcpy_inline" | "mempcpy", [to, from, bytes])
        | ("bcopy", [from, to, bytes]) => {
            lower.check_access(from, bytes.clone());
            lower.check_access(to, bytes.clone());
            match whole_type(lower, &arguments[..2], bytes) {
                Some(ty) => lower.copy(to.clone(), from.clone(), ty),
                None => lower.code.emit(Instr::Copy {
                    to: to.clone(),
                    from: from.clone(),
                    bytes: bytes.clone(),
                }),
            }
            if name == "mempcpy" {
                lower.code.offset(to.clone(), bytes.clone())
            } else {
                to.clone()
            }
        }
        ("memset" | "memset_inline" | "memset_explicit", [to, _, bytes]) => {
            fill(lower, to, arguments[1].value.clone(), bytes)
        }
        ("bzero" | "explicit_bzero", [to, bytes]) => fill(lower, to, success(), bytes),
        _ => return None,
    })
}

/// The type of both objects that a copy of `bytes` bytes is between, if it copies exactly one
/// scalar. Such a copy only puns a type, and every compiler makes it one load and one store.
fn whole_type(lower: &Lower, ends: &[Argument], bytes: &Expr) -> Option<TypeId> {
    let is_own = |end: &Argument| {
        matches!(end.value.kind, ExprKind::Reg(_))
            && lower.object_size(&end.value).map(u128::from) == constant(bytes)
    };
    let ty = [Types::INT, Types::SIZE]
        .into_iter()
        .find(|&ty| lower.types[ty].bytes.map(u128::from) == constant(bytes))?;
    ends.iter().all(is_own).then_some(ty)
}

fn fill(lower: &mut Lower, to: &Expr, value: Expr, bytes: &Expr) -> Expr {
    lower.check_access(to, bytes.clone());
    lower.code.emit(Instr::Fill {
        to: to.clone(),
        value: value.cast(Ty::U8),
        bytes: bytes.clone(),
    });
    to.clone()
}

/// `count * size`. Allocation succeeds, so that does not wrap.
fn product(lower: &mut Lower, count: &Expr, size: &Expr) -> Expr {
    lower.code.binary(BinaryOp::Mul, count.clone(), size.clone())
}

/// The result of `succeed`, or null if allocation may fail.
fn unless_it_fails(lower: &mut Lower, succeed: impl FnOnce(&mut Lower) -> Expr) -> Expr {
    if !lower.program.options.malloc_may_fail {
        return succeed(lower);
    }
    let succeeds = lower.choice(Source::Input("whether the allocation succeeds".into()));
    lower.select(succeeds, lower.code.pointer, succeed, |lower| {
        super::may_set_errno(lower, "malloc", |_| true);
        lower.code.size(0)
    })
}

fn allocate(lower: &mut Lower, name: &str, bytes: Expr, zeroed: bool) -> Expr {
    let ty = lower.allocated_type.take().unwrap_or(Types::VOID);
    unless_it_fails(lower, |lower| lower.allocate(name, bytes, Storage::Heap, zeroed, ty))
}

fn check_freed(lower: &mut Lower, address: &Expr) {
    if !lower.program.options.checks.is_empty() {
        unless_null(lower, address, |lower| lower.check_freeable(address));
    }
}

fn reallocate(lower: &mut Lower, old: &Expr, bytes: Expr) -> Expr {
    unless_it_fails(lower, |lower| {
        lower.code.define(old.ty, |dst| Instr::Reallocate { dst, old: old.clone(), bytes })
    })
}

/// `realloc`. With a size of 0 it may also free the object and give null, as glibc's does.
fn resize(lower: &mut Lower, old: &Expr, bytes: Expr) -> Expr {
    check_freed(lower, old);
    if constant(&bytes).is_some_and(|bytes| bytes > 0) {
        return reallocate(lower, old, bytes);
    }
    let (is_empty, choice) =
        (lower.code.with(BinaryOp::Eq, bytes.clone(), 0), lower.choice(Source::Choice));
    let frees = lower.code.binary(BinaryOp::And, is_empty, choice);
    let free = |lower: &mut Lower| {
        lower.code.emit(Instr::Free { address: old.clone() });
        lower.code.size(0)
    };
    lower.select(frees, old.ty, free, |lower| reallocate(lower, old, bytes))
}

/// Lowers `then` so that it runs only if `pointer` is not null.
pub fn unless_null(lower: &mut Lower, pointer: &Expr, then: impl FnOnce(&mut Lower)) {
    match lower.object_size(base_of(pointer).0) {
        Some(_) => then(lower),
        None => lower.when(pointer.clone(), then),
    }
}

/// Writes anything to `bytes` bytes, or to the rest of the object.
pub fn scramble(lower: &mut Lower, to: &Expr, bytes: Option<Expr>, source: Source) {
    let pointer = lower.code.pointer;
    let (to, bytes) = (to.clone().cast(pointer), bytes.map(|bytes| bytes.cast(pointer)));
    match &bytes {
        Some(bytes) => lower.check_access(&to, bytes.clone()),
        None => lower.check_unbounded_write(&to),
    }
    lower.code.emit(Instr::Scramble { to, bytes, source });
}

/// Writes anything to what a pointer points to, unless it is null. A pointer to bytes, or to
/// nothing in particular, stands for the rest of its object.
pub fn scramble_pointee(lower: &mut Lower, pointer: &Argument, source: Source) {
    let bytes = lower.types.pointee(pointer.ty).and_then(|pointee| lower.types[pointee].bytes);
    let bytes = bytes.filter(|&bytes| bytes > 1).map(|bytes| lower.code.size(bytes));
    unless_null(lower, &pointer.value, |lower| scramble(lower, &pointer.value, bytes, source));
}
