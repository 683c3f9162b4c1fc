//! Pure expressions over registers.

use crate::{FunctionId, GlobalId, Reg, Ty};

/// A typed expression that touches no memory. It is at most [`Expr::MAX_DEPTH`] deep.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    /// The type of the result.
    pub ty: Ty,
    /// The operation.
    pub kind: ExprKind,
}

/// The forms of an [`Expr`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    /// A bit pattern.
    Constant(u128),
    /// A register of the expression's type.
    Reg(Reg),
    /// The address of a global; of the running thread's copy if it is thread-local.
    Global(GlobalId),
    /// The address of a function.
    Function(FunctionId),
    /// An operation on one value.
    Unary(UnaryOp, Box<Expr>),
    /// An operation on two values.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

/// Operations on one value. Negation, `~` and `!` are written with a [`BinaryOp`] and a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// Converts to the result type, wrapping.
    Cast,
    /// Converts an integer to the IEEE float of the result's width, 32 or 64.
    IntToFloat,
    /// Truncates a 32- or 64-bit float. Undefined if the result does not fit.
    FloatToInt,
    /// Converts between 32- and 64-bit floats.
    FloatToFloat,
}

/// Operations on two values. Both operands and the result have one type, except that a comparison
/// gives 0 or 1 of any type and a shift count may have any type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    /// Wrapping addition.
    Add,
    /// Wrapping subtraction.
    Sub,
    /// Wrapping multiplication.
    Mul,
    /// Signed addition; undefined on overflow.
    AddExact,
    /// Signed subtraction; undefined on overflow.
    SubExact,
    /// Signed multiplication; undefined on overflow.
    MulExact,
    /// Adds a byte count, wrapping, to a pointer. The result belongs to the left operand's object.
    Offset,
    /// Truncating division; undefined for a zero divisor or on overflow.
    Div,
    /// The remainder of [`BinaryOp::Div`]; undefined where that is.
    Rem,
    /// Bitwise and.
    And,
    /// Bitwise or.
    Or,
    /// Bitwise exclusive or.
    Xor,
    /// Wrapping left shift; undefined unless the count is below the width.
    Shl,
    /// Right shift, arithmetic if signed; undefined unless the count is below the width.
    Shr,
    /// Equal.
    Eq,
    /// Not equal.
    Ne,
    /// Less.
    Lt,
    /// Less or equal.
    Le,
    /// An IEEE operation on 32- or 64-bit patterns, rounding to nearest.
    Float(FloatOp),
}

/// IEEE operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    /// Addition.
    Add,
    /// Subtraction.
    Sub,
    /// Multiplication.
    Mul,
    /// Division.
    Div,
    /// Ordered and equal.
    Eq,
    /// Ordered and less.
    Lt,
    /// Ordered, and less or equal.
    Le,
}

impl BinaryOp {
    /// Whether this compares two integers.
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le)
    }
}

impl Expr {
    /// The greatest depth of an expression, so that passes may recurse over one.
    pub const MAX_DEPTH: usize = 64;

    /// `number`, wrapped to `ty`.
    pub fn constant(ty: Ty, number: i128) -> Expr {
        Expr { ty, kind: ExprKind::Constant(ty.pattern(number)) }
    }

    /// The value of `reg`, which has type `ty`.
    pub fn reg(ty: Ty, reg: Reg) -> Expr {
        Expr { ty, kind: ExprKind::Reg(reg) }
    }

    /// `op` applied to `operand`, giving a `ty`.
    pub fn unary(ty: Ty, op: UnaryOp, operand: Expr) -> Expr {
        Expr { ty, kind: ExprKind::Unary(op, Box::new(operand)) }
    }

    /// `op` applied to `left` and `right`, giving a `ty`.
    pub fn binary(ty: Ty, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        Expr { ty, kind: ExprKind::Binary(op, Box::new(left), Box::new(right)) }
    }

    /// This value converted to `ty`.
    pub fn cast(self, ty: Ty) -> Expr {
        match self.kind {
            _ if self.ty == ty => self,
            ExprKind::Constant(pattern) => Expr::constant(ty, self.ty.number(pattern)),
            _ => Expr::unary(ty, UnaryOp::Cast, self),
        }
    }

    /// Calls `visit` on this expression and on each one inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.kind {
            ExprKind::Unary(_, operand) => operand.walk(visit),
            ExprKind::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            _ => {}
        }
    }

    /// Calls `visit` on each register that is mentioned.
    pub fn for_each_reg(&self, visit: &mut impl FnMut(Reg)) {
        self.walk(&mut |expr| {
            if let ExprKind::Reg(reg) = expr.kind {
                visit(reg);
            }
        });
    }

    /// Replaces each register by what `rename` gives for it.
    pub fn rename(&mut self, rename: &mut impl FnMut(Reg) -> Reg) {
        match &mut self.kind {
            ExprKind::Reg(reg) => *reg = rename(*reg),
            ExprKind::Unary(_, operand) => operand.rename(rename),
            ExprKind::Binary(_, left, right) => {
                left.rename(rename);
                right.rename(rename);
            }
            _ => {}
        }
    }
}
