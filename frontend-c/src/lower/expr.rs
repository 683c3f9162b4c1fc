//! Lowers expressions.

use espalier_ir::{BinaryOp, BlockId, Expr, Instr, Order, PropertyId, Terminator, UpdateOp};

use super::builder::{Builder, constant};
use super::{Lower, Origin, Place};
use crate::ast::{self, ExprKind, Kind, Operator, Stmt, StmtKind, TypeId, Types};

impl<'m> Lower<'_, 'm> {
    /// Runs `lower` so that what it emits is attributed to `expr`.
    pub(super) fn inside<T>(&mut self, expr: &ast::Expr, lower: impl FnOnce(&mut Self) -> T) -> T {
        let text = if expr.text.is_empty() { self.origin.text.clone() } else { expr.text.clone() };
        let origin = std::mem::replace(&mut self.origin, Origin { span: expr.span, text });
        let span = std::mem::replace(&mut self.code.span, expr.span);
        let result = lower(self);
        (self.origin, self.code.span) = (origin, span);
        result
    }

    /// Lowers each of some operands whose order of evaluation is open.
    pub fn unsequenced<I: IntoIterator, T>(
        &mut self,
        operands: I,
        mut lower: impl FnMut(&mut Self, I::Item) -> T,
    ) -> Vec<T> {
        let mut open = self.code.first_operand();
        let lower = |operand| {
            let result = lower(self, operand);
            self.code.next_operand(&mut open);
            result
        };
        let results = operands.into_iter().map(lower).collect();
        self.code.end_operands(open);
        results
    }

    /// Lowers two operands whose order of evaluation is open.
    fn both<A, B>(
        &mut self,
        first: impl FnOnce(&mut Self) -> A,
        second: impl FnOnce(&mut Self) -> B,
    ) -> (A, B) {
        let mut open = self.code.first_operand();
        let first = first(self);
        self.code.next_operand(&mut open);
        let second = second(self);
        self.code.end_operands(open);
        (first, second)
    }

    /// The value of `expr` as a `ty`.
    pub fn value_as(&mut self, expr: &'m ast::Expr, ty: TypeId) -> Expr {
        if matches!(expr.kind, ExprKind::Call(..))
            && self.types.pointee(expr.ty) == Some(Types::VOID)
        {
            self.allocated_type = self.types.pointee(ty);
        }
        let value = self.value(expr);
        self.allocated_type = None;
        self.convert(value, expr.ty, ty)
    }

    pub fn value(&mut self, expr: &'m ast::Expr) -> Expr {
        let value = self.inside(expr, |this| this.any_value(expr));
        value.cast(self.machine_type(expr.ty))
    }

    fn any_value(&mut self, expr: &'m ast::Expr) -> Expr {
        let (ty, machine) = (expr.ty, self.machine_type(expr.ty));
        match &expr.kind {
            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Function(_)
            | ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Literal(..) => {
                let place = self.place(expr);
                self.read(&place)
            }
            ExprKind::Constant(pattern) => Expr::constant(machine, *pattern as i128),
            ExprKind::AddressOf(place) => self.address_of(place),
            ExprKind::Convert(operand) => self.value_as(operand, ty),
            ExprKind::Negate(operand) => {
                let operand = self.value_as(operand, ty);
                self.negate(operand, ty)
            }
            ExprKind::Complement(operand) => {
                let operand = self.value_as(operand, ty);
                self.arithmetic(Operator::Xor, (operand, ty), (Expr::constant(machine, -1), ty), ty)
            }
            ExprKind::Not(operand) => {
                let truth = self.condition(operand);
                self.code.with(BinaryOp::Eq, truth, 0)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = self.both(|this| this.value(left), |this| this.value(right));
                self.arithmetic(*op, (a, left.ty), (b, right.ty), ty)
            }
            ExprKind::And(..) | ExprKind::Or(..) => {
                let bit = |bit| move |_: &mut Self| Expr::constant(machine, bit);
                self.either(|this, yes, no| this.test(expr, yes, no), Some(machine), bit(1), bit(0))
            }
            ExprKind::Comma(first, second) => {
                self.effect(first);
                self.code.sequence_point();
                self.value(second)
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.conditional(condition, then.as_deref(), otherwise, ty)
            }
            ExprKind::Assign(place, value) => {
                let (to, value) =
                    self.both(|this| this.place(place), |this| this.value_as(value, place.ty));
                self.write(&to, value)
            }
            ExprKind::Modify { op, place, value, postfix } => {
                let (old, new) = self.modify(*op, place, value, *postfix);
                if *postfix { old } else { new }
            }
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, ty),
            ExprKind::Block(statements, last) => {
                self.statement_expression(statements, last.as_deref(), ty)
            }
            ExprKind::VaArg(list) => self.next_argument(list, ty),
            ExprKind::SetLength(array, length) => {
                let length = self.value_as(length, Types::SIZE);
                let reg = *self
                    .lengths
                    .entry(*array)
                    .or_insert_with(|| self.code.register(length.ty, None));
                self.code.assign(reg, length);
                self.zero(ty)
            }
            ExprKind::SizeOf(measured) => self.size_of(*measured),
            ExprKind::LabelAddress(label) => self.code.size(label.index() as u64 + 1),
            ExprKind::Assert(property, condition) => {
                self.assert(*property, condition.as_deref());
                self.zero(ty)
            }
            ExprKind::Approximate(what) => self.approximate(what, ty),
            ExprKind::Unsupported(construct) => self.unsupported(construct, ty),
        }
    }

    /// Evaluates `expr` for its effects alone.
    pub(super) fn effect(&mut self, expr: &'m ast::Expr) {
        match &expr.kind {
            ExprKind::Modify { op, place, value, .. } => {
                self.inside(expr, |this| this.modify(*op, place, value, false));
            }
            _ => drop(self.value(expr)),
        }
    }

    /// A value that is zero exactly if `expr` is false.
    fn condition(&mut self, expr: &'m ast::Expr) -> Expr {
        let value = self.value(expr);
        self.truth(value, expr.ty)
    }

    /// Goes to `then` if `expr` is true, and to `otherwise` if not.
    pub(super) fn test(&mut self, expr: &'m ast::Expr, then: BlockId, otherwise: BlockId) {
        self.inside(expr, |this| match &expr.kind {
            ExprKind::Not(operand) => this.test(operand, otherwise, then),
            ExprKind::Convert(operand) if this.keeps_truth(operand, expr.ty) => {
                this.test(operand, then, otherwise)
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                this.begin_assertion(failure(right));
                let second = this.code.block();
                match expr.kind {
                    ExprKind::And(..) => this.test(left, second, otherwise),
                    _ => this.test(left, then, second),
                }
                this.code.continue_at(second);
                this.test(right, then, otherwise);
            }
            _ => {
                let condition = this.condition(expr);
                this.code.end(Builder::branch(condition, then, otherwise));
            }
        })
    }

    /// Whether converting `operand` to `to` cannot change whether it is true.
    fn keeps_truth(&self, operand: &ast::Expr, to: TypeId) -> bool {
        let width = |ty: TypeId| match self.types[ty].kind {
            Kind::Int { width, .. } => Some(width),
            Kind::Bool => Some(1),
            _ => None,
        };
        let is_bit =
            matches!(operand.kind, ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..));
        let from = width(operand.ty).map(|width| if is_bit { 1 } else { width });
        from.is_some() && (self.types[to].kind == Kind::Bool || width(to) >= from)
    }

    fn conditional(
        &mut self,
        condition: &'m ast::Expr,
        then: Option<&'m ast::Expr>,
        otherwise: &'m ast::Expr,
        ty: TypeId,
    ) -> Expr {
        let machine = Some(self.machine_type(ty)).filter(|_| ty != Types::VOID);
        let second = |this: &mut Self| this.value_as(otherwise, ty);
        let Some(then) = then else {
            let first = self.value(condition);
            let truth = self.truth(first.clone(), condition.ty);
            return self.select(
                truth,
                self.machine_type(ty),
                |this| this.convert(first, condition.ty, ty),
                second,
            );
        };
        // An initialiser of static storage must fold to a constant. It cannot hold a label.
        if self.body.statements.is_empty() {
            let truth = self.condition(condition);
            return match constant(&truth) {
                Some(truth) => self.value_as(if truth == 0 { otherwise } else { then }, ty),
                None => self.select(
                    truth,
                    self.machine_type(ty),
                    |this| this.value_as(then, ty),
                    second,
                ),
            };
        }
        self.begin_assertion(failure(then).or(failure(otherwise)));
        self.either(
            |this, yes, no| this.test(condition, yes, no),
            machine,
            |this| this.value_as(then, ty),
            second,
        )
    }

    /// `place op= value`. Gives the old value, if `keep_old`, and the new one.
    fn modify(
        &mut self,
        op: Operator,
        place: &'m ast::Expr,
        value: &'m ast::Expr,
        keep_old: bool,
    ) -> (Expr, Expr) {
        let is_atomic = self.types[place.ty].atomic;
        let read = |this: &mut Self| {
            let place = this.place(place);
            let old = (!is_atomic).then(|| this.read(&place));
            (place, old)
        };
        let ((to, old), operand) = self.both(read, |this| this.value(value));
        let Some(old) = old else { return self.modify_atomic(op, &to, (operand, value.ty)) };
        let old = if keep_old { self.code.snapshot(old) } else { old };
        let new = self.combine(op, (old.clone(), place.ty), (operand, value.ty));
        (old, self.write(&to, new))
    }

    /// What `old op= operand` stores. Clang has converted the operand to the type of the operation.
    fn combine(
        &mut self,
        op: Operator,
        (old, ty): (Expr, TypeId),
        operand: (Expr, TypeId),
    ) -> Expr {
        let is_own =
            matches!(op, Operator::Shl | Operator::Shr) || self.types.pointee(ty).is_some();
        let via = self.types.promoted(if is_own { ty } else { operand.1 });
        let left = self.convert(old, ty, via);
        let operand = if is_own { operand } else { (self.convert(operand.0, operand.1, via), via) };
        let result = self.arithmetic(op, (left, via), operand, via);
        self.convert(result, via, ty)
    }

    fn modify_atomic(
        &mut self,
        op: Operator,
        place: &Place,
        (operand, via): (Expr, TypeId),
    ) -> (Expr, Expr) {
        let (address, ty) = (self.checked_address(place), self.machine_type(place.ty));
        let is_integer =
            |id: TypeId| matches!(self.types[id].kind, Kind::Int { ty, width } if ty.bits == width);
        let is_pointer = self.types.pointee(place.ty).is_some();
        let update = match op {
            Operator::Add => Some(UpdateOp::Add),
            Operator::Sub => Some(UpdateOp::Sub),
            Operator::And => Some(UpdateOp::And),
            Operator::Or => Some(UpdateOp::Or),
            Operator::Xor => Some(UpdateOp::Xor),
            _ => None,
        };
        let Some(op) = update.filter(|_| (is_pointer || is_integer(place.ty)) && is_integer(via))
        else {
            let combine = |this: &mut Self, old| this.combine(op, (old, place.ty), (operand, via));
            return self.update_by_loop(address, ty, Order::SeqCst, combine);
        };
        let value = if is_pointer { self.scaled(operand, place.ty) } else { operand.cast(ty) };
        self.update(address, op, value, Order::SeqCst, is_pointer)
    }

    fn statement_expression(
        &mut self,
        statements: &'m [Stmt],
        last: Option<&'m ast::Expr>,
        ty: TypeId,
    ) -> Expr {
        let deferred = self.deferred.len();
        statements.iter().for_each(|statement| self.statement(statement));
        self.code.sequence_point();
        let mut value = match last {
            Some(last) => self.value_as(last, ty),
            None => self.zero(ty),
        };
        if self.types.is_aggregate(ty) && self.deferred.len() > deferred {
            value = self.copied(value, ty);
        }
        value = self.code.snapshot(value);
        self.run_deferred(deferred);
        self.deferred.truncate(deferred);
        value
    }

    /// Marks the beginning of an assertion at the test that guards its failure, if one use of a
    /// macro made both.
    pub(super) fn begin_assertion(&mut self, failure: Option<(PropertyId, &ast::Expr)>) {
        if let Some((property, _)) = failure.filter(|(_, call)| call.span == self.code.span) {
            self.code.emit(Instr::Visit(property));
            self.begun.push(property);
        }
    }

    fn assert(&mut self, property: Option<PropertyId>, condition: Option<&'m ast::Expr>) {
        if let Some(property) = property
            && self.begun.pop_if(|begun| *begun == property).is_none()
        {
            self.code.emit(Instr::Visit(property));
        }
        let (fails, holds) = (self.code.block(), self.code.block());
        if let Some(condition) = condition {
            self.test(condition, holds, fails);
        }
        self.code.continue_at(fails);
        self.code.end_then(property.map_or(Terminator::Halt, Terminator::Fail), holds);
    }
}

/// The unconditional failure that evaluating `expr` leads to, if there plainly is one.
fn failure(expr: &ast::Expr) -> Option<(PropertyId, &ast::Expr)> {
    match &expr.kind {
        ExprKind::Assert(Some(property), None) => Some((*property, expr)),
        ExprKind::Convert(operand) => failure(operand),
        ExprKind::Comma(first, second) => failure(first).or_else(|| failure(second)),
        ExprKind::Block(statements, _) => failure_in(statements),
        _ => None,
    }
}

pub(super) fn failure_in(statements: &[Stmt]) -> Option<(PropertyId, &ast::Expr)> {
    statements.iter().find_map(|statement| match &statement.kind {
        StmtKind::Expr(expr) => failure(expr),
        StmtKind::Block(statements) => failure_in(statements),
        _ => None,
    })
}
