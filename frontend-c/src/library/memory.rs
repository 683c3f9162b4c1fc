//! The functions on blocks of memory, and the accesses that the other models are made of.

use espalier_ir::{BinaryOp, Expr, ExprKind, Instr, Order, Source, Ty};

use super::errors::int;
use super::{addresses, success};
use crate::ast::{TypeId, Types};
use crate::lower::builder::{base_of, constant};
use crate::lower::{Argument, Lower};

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    Some(match (name, &addresses(lower, arguments)[..]) {
        ("memcpy" | "memmove" | "memcpy_inline" | "mempcpy", [to, from, bytes])
        | ("bcopy", [from, to, bytes]) => {
            unless_empty(lower, bytes, |lower| {
                lower.check_access(from, bytes.clone());
                lower.check_access(to, bytes.clone());
                let (to, from) = (to.clone(), from.clone());
                match whole_type(lower, &arguments[..2], bytes) {
                    Some(ty) => lower.copy(to, from, ty),
                    None => lower.code.emit(Instr::Copy { to, from, bytes: bytes.clone() }),
                }
            });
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

/// Lowers `then` so that it runs only for a block that has bytes. With none, no pointer is followed.
fn unless_empty(lower: &mut Lower, bytes: &Expr, then: impl FnOnce(&mut Lower)) {
    lower.when(bytes.clone(), then);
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
    unless_empty(lower, bytes, |lower| {
        lower.check_access(to, bytes.clone());
        let (to, value, bytes) = (to.clone(), value.cast(Ty::U8), bytes.clone());
        lower.code.emit(Instr::Fill { to, value, bytes });
    });
    to.clone()
}

/// Whether `pointer` plainly points into a variable.
pub fn is_variable(lower: &Lower, pointer: &Expr) -> bool {
    lower.object_size(base_of(pointer).0).is_some()
}

/// Whether `pointer` is null. A variable's address is not compared, so that it stays private.
pub fn is_null(lower: &mut Lower, pointer: &Expr) -> Expr {
    if is_variable(lower, pointer) {
        int(0)
    } else {
        lower.code.with(BinaryOp::Eq, pointer.clone(), 0)
    }
}

/// Lowers `then` so that it runs only if `pointer` is not null.
pub fn unless_null(lower: &mut Lower, pointer: &Expr, then: impl FnOnce(&mut Lower)) {
    if is_variable(lower, pointer) { then(lower) } else { lower.when(pointer.clone(), then) }
}

/// A checked, plain load.
pub fn read(lower: &mut Lower, address: &Expr, ty: Ty) -> Expr {
    lower.check_access(address, lower.code.size(ty.bytes()));
    lower.code.load(ty, address.clone(), Order::Plain)
}

/// A checked, plain store.
pub fn write(lower: &mut Lower, address: &Expr, value: Expr) {
    lower.check_access(address, lower.code.size(value.ty.bytes()));
    lower.code.store(address.clone(), value, Order::Plain);
}

/// Replaces `old`, which was just loaded from `address`, in a way that is no fence under any model.
/// The thread stops if another came between: it might as well have loaded later.
pub fn replace(lower: &mut Lower, address: &Expr, old: Expr, new: Expr) {
    let orders = (Order::Giving, Order::Relaxed);
    let (_, swapped) = lower.compare_swap(address.clone(), (old, new), orders, false);
    lower.code.assume(swapped);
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
