//! Values, and the evaluation of expressions.

use espalier_ir::{BinaryOp, Expr, ExprKind, Ty, UnaryOp, UpdateOp};

use super::graph::NodeId;
use super::memory::ObjectId;
use super::thunk::Recipe;
use super::{Flow, Machine, STOP};
use crate::digest::Digest;
use crate::solver::{Term, TermId};

const ADDRESS_BITS: &str = "a use of an address as a number";

/// A number, a term over unknowns, or a thunk: something computed from a pending load.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    pub bits: u128,
    pub term: TermId,
    pub thunk: u32,
    /// The object that it points into.
    pub object: ObjectId,
    /// Under `armv8`, a node that comes after the loads that it depends on.
    pub deps: NodeId,
}

impl Value {
    pub fn of(bits: impl Into<u128>) -> Value {
        Value { bits: bits.into(), ..Value::default() }
    }

    pub fn is_same(self, other: Value) -> bool {
        (self.bits, self.term) == (other.bits, other.term)
    }
}

impl Machine<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Flow<Value> {
        match &expr.kind {
            ExprKind::Constant(bits) => Ok(Value::of(*bits)),
            ExprKind::Reg(reg) => Ok(self.register(*reg)),
            ExprKind::Global(id) => self.global(*id),
            ExprKind::Function(id) => Ok(self.memory.function(*id)),
            ExprKind::Unary(op, operand) => {
                let value = self.evaluate(operand)?;
                self.unary(*op, operand.ty, expr.ty, value)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                self.binary(*op, [left.ty, right.ty, expr.ty], a, b)
            }
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, from: Ty, to: Ty, mut a: Value) -> Flow<Value> {
        if a.thunk != 0 {
            return self.defer(Recipe::Unary(op, from, to, a));
        }
        if a.object != 0 && (op != UnaryOp::Cast || to.bits < self.program.target.pointer.bits) {
            self.inexact(ADDRESS_BITS);
        }
        if a.term != 0 && op == UnaryOp::Cast {
            return Ok(self.cast(from, to, a));
        }
        if a.term != 0 && op != UnaryOp::FloatToInt {
            let term = Term::ToFloat(op, self.term(a, from));
            return Ok(Value { term: self.solver.terms.make(to, term), ..a });
        }
        a.bits = op.apply(from, to, self.concrete(a, from)?).or(Err(STOP))?;
        Ok(Value { term: 0, ..a })
    }

    /// Converts a value that is not a thunk.
    pub(super) fn cast(&mut self, from: Ty, to: Ty, a: Value) -> Value {
        if a.term == 0 {
            return Value { bits: from.convert(a.bits, to), ..a };
        }
        let term = self.term(a, from);
        Value { term: self.retype(term, to), ..a }
    }

    /// Applies `op`. The types are those of `a`, `b` and the result. Undefined behaviour stops the
    /// thread: what it has done so far stands, and the other threads run on.
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        types: [Ty; 3],
        a: Value,
        b: Value,
    ) -> Flow<Value> {
        if a.thunk | b.thunk != 0 {
            return self.defer(Recipe::Binary(op, types, a, b));
        }
        let object = if a.object | b.object == 0 { 0 } else { self.provenance(op, a, b) };
        let deps = self.both(a.deps, b.deps);
        if a.term | b.term == 0 {
            let bits = op.apply(types[0], a.bits, b.bits).or(Err(STOP))?;
            return Ok(Value { bits, object, deps, term: 0, thunk: 0 });
        }
        let defined = self.is_defined(op, types, a, b)?;
        self.assume(defined)?;
        let (x, y) = (self.term(a, types[0]), self.term(b, types[1]));
        if x == y && matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            return Ok(Value { deps, ..Value::of(op == BinaryOp::Eq) });
        }
        let term = self.solver.terms.make(types[2], Term::Binary(op, x, y));
        Ok(Value { term, object, deps, ..Value::default() })
    }

    /// Applies `op` to two values of one type.
    pub(super) fn apply(&mut self, op: BinaryOp, ty: Ty, a: Value, b: Value) -> Flow<Value> {
        self.binary(op, [ty; 3], a, b)
    }

    /// 1 if `op` is defined on two values that are not thunks, and otherwise 0.
    pub(super) fn is_defined(
        &mut self,
        op: BinaryOp,
        types: [Ty; 3],
        a: Value,
        b: Value,
    ) -> Flow<Value> {
        use BinaryOp::*;
        let only_b_matters = match op {
            AddExact | SubExact | MulExact => false,
            Div | Rem => !types[0].signed || b.bits != types[0].mask(),
            Shl | Shr => true,
            _ => return Ok(Value::of(true)),
        };
        if b.term == 0 && (a.term == 0 || only_b_matters) {
            return Ok(Value::of(op.apply(types[0], a.bits, b.bits).is_ok()));
        }
        let defined = Term::Defined(op, self.term(a, types[0]), self.term(b, types[1]));
        Ok(Value { term: self.solver.terms.make(Ty::U8, defined), ..Value::default() })
    }

    /// What a read-modify-write stores. It does not depend on what was read.
    pub(super) fn updated(
        &mut self,
        op: UpdateOp,
        ty: Ty,
        old: Value,
        operand: Value,
    ) -> Flow<Value> {
        let old = Value { deps: 0, ..old };
        let binary = match op {
            UpdateOp::Exchange => return Ok(operand),
            UpdateOp::Add => BinaryOp::Add,
            UpdateOp::Sub => BinaryOp::Sub,
            UpdateOp::And | UpdateOp::Nand => BinaryOp::And,
            UpdateOp::Or => BinaryOp::Or,
            UpdateOp::Xor => BinaryOp::Xor,
            UpdateOp::Min | UpdateOp::Max => {
                let less = self.apply(BinaryOp::Lt, ty, old, operand)?;
                let keeps_old = self.decide(less)? == (op == UpdateOp::Min);
                return Ok(if keeps_old { Value { deps: operand.deps, ..old } } else { operand });
            }
        };
        let new = self.apply(binary, ty, old, operand)?;
        if op == UpdateOp::Nand {
            self.apply(BinaryOp::Xor, ty, new, Value::of(ty.mask()))
        } else {
            Ok(new)
        }
    }

    /// The union of two sets of dependencies.
    pub(super) fn both(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let node = self.graph.join(a, b);
        if node != a && node != b {
            let tag = Digest::of(self.graph.nodes[a].tag).and(self.graph.nodes[b].tag).short();
            self.graph.nodes.edit(node).tag = tag;
        }
        node
    }

    /// The object that the result of `op` points into. A run has one layout of memory, so nothing
    /// is proved once a result could differ in another.
    fn provenance(&mut self, op: BinaryOp, a: Value, b: Value) -> ObjectId {
        use BinaryOp::*;
        let (object, number) = if a.object == 0 { (b.object, a) } else { (a.object, b) };
        let constant = (number.object == 0 && number.term == 0).then_some(number.bits);
        let inverse = constant.map(|bits| !bits & self.program.target.pointer.mask());
        let is_tag =
            |bits: Option<u128>| bits.is_some_and(|b| b < self.memory.alignment(object).into());
        match op {
            Offset | Add | AddExact if number.object == 0 => object,
            Sub | SubExact if b.object == 0 => object,
            Sub | SubExact | Lt | Le | Eq | Ne if a.object == b.object => 0,
            Eq | Ne
                if number.object != 0
                    && !self.memory.may_coincide(a)
                    && !self.memory.may_coincide(b) =>
            {
                0
            }
            Eq | Ne if number.object == 0 && number.term != 0 => 0,
            // No object lies in the first page or the last.
            Lt | Le | Eq | Ne if constant.min(inverse).is_some_and(|distance| distance < 4096) => 0,
            And if is_tag(constant) => 0,
            And if is_tag(inverse) => object,
            Or | Xor if is_tag(constant) => object,
            _ => {
                self.inexact(ADDRESS_BITS);
                0
            }
        }
    }

    /// The `bytes` bytes that lie `offset` bytes into a value of `size` bytes in memory.
    pub(super) fn slice(&mut self, value: Value, size: u8, offset: u8, bytes: u8) -> Value {
        if bytes == size {
            return value;
        }
        let (whole, part) = (Ty::unsigned(8 * size), Ty::unsigned(8 * bytes));
        let moved = self.shifted(BinaryOp::Shr, whole, value, self.shift(size, offset, bytes));
        self.cast(whole, part, moved)
    }

    /// Adds `part` to a value of `size` bytes that is zero there: the reverse of [`Machine::slice`].
    pub(super) fn splice(
        &mut self,
        value: Value,
        size: u8,
        offset: u8,
        bytes: u8,
        part: Value,
    ) -> Value {
        if bytes == size {
            return part;
        }
        if value.object != 0 && part.object != 0 && value.object != part.object {
            self.inexact(ADDRESS_BITS);
        }
        let whole = Ty::unsigned(8 * size);
        let wide = self.cast(Ty::unsigned(8 * bytes), whole, part);
        let moved = self.shifted(BinaryOp::Shl, whole, wide, self.shift(size, offset, bytes));
        let object = value.object.max(part.object);
        if value.term | moved.term == 0 {
            return Value { object, ..Value::of(value.bits | moved.bits) };
        }
        let or = Term::Binary(BinaryOp::Or, self.term(value, whole), self.term(moved, whole));
        Value { term: self.solver.terms.make(whole, or), object, ..Value::default() }
    }

    /// Notes a load of `ty` that got only a part of a pointer.
    pub(super) fn note_partial_pointer(&mut self, value: Value, ty: Ty) {
        if value.object != 0 && ty.bits < self.program.target.pointer.bits {
            self.inexact(ADDRESS_BITS);
        }
    }

    fn shift(&self, size: u8, offset: u8, bytes: u8) -> u8 {
        8 * if self.program.target.big_endian { size - offset - bytes } else { offset }
    }

    fn shifted(&mut self, op: BinaryOp, ty: Ty, value: Value, count: u8) -> Value {
        if value.term == 0 {
            return Value { bits: op.apply(ty, value.bits, count.into()).unwrap_or(0), ..value };
        }
        let shift = Term::Binary(op, self.term(value, ty), self.term(Value::of(count), Ty::U8));
        Value { term: self.solver.terms.make(ty, shift), ..value }
    }
}
