//! The control-flow graphs that Espalier verifies.
//!
//! A [`Program`] is a set of functions over *registers* and *memory*.
//!
//! - A register holds one machine integer of a [`Ty`]. It belongs to one call of one function, may
//!   be assigned many times, and has no address. It is assigned before it is read.
//! - Memory is a set of objects, each an array of bytes: the globals, and what [`Instr::Allocate`]
//!   makes. Only instructions touch it; an [`Expr`] is pure.
//! - A pointer is an unsigned integer of the target's pointer width, and a float is its bit pattern.
//!
//! A load's *dependencies* flow through every register that an expression mentions, and through
//! arguments and return values. So no pass may simplify a register out of an expression.
//!
//! An execution that meets undefined behaviour is outside every verdict from that point on.

mod display;
mod eval;
mod expr;
mod instr;
mod liveness;
mod order;
mod program;
mod register_set;
mod shape;
mod ty;
mod validate;

pub use eval::Undefined;
pub use expr::{BinaryOp, Expr, ExprKind, FloatOp, UnaryOp};
pub use instr::{Condition, Instr, LOCKED, LockMode, Source, Storage, Terminator, UpdateOp};
pub use liveness::{Liveness, solve_liveness};
pub use order::{Fence, Order, Pairs};
pub use program::{
    Block, Contents, Function, Global, Program, Property, PropertyKind, Register, Span, Statement,
    Target,
};
pub use register_set::RegisterSet;
pub use shape::{Field, Scalar, Shape};
pub use ty::Ty;
pub use validate::Invalid;

/// Declares a `u32` index type with its own name, so that two kinds of index cannot be mixed up.
#[macro_export]
macro_rules! index_type {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(pub u32);

        impl $name {
            /// The id of the element at `index`.
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position of this element in its table.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(/** An index into [`Program::files`]. */ pub FileId);
index_type!(/** An index into [`Program::globals`]. */ pub GlobalId);
index_type!(/** An index into [`Program::functions`]. */ pub FunctionId);
index_type!(/** An index into [`Program::properties`]. */ pub PropertyId);
index_type!(/** An index into [`Function::blocks`]. */ pub BlockId);
index_type!(/** An index into [`Function::registers`]. */ pub Reg);
