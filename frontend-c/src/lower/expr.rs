//! Lowers expressions.

use espalier_ir::{BinaryOp, BlockId, Expr};

use super::assertion::failure;
use super::assign::Use;
use super::builder::{Builder, constant};
use super::{Lower, Origin};
use crate::ast::{self, ExprKind, Kind, Operator, Stmt, TypeId, Types};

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
                let lvalue = self.lvalue(expr);
                self.read(&lvalue)
            }
            ExprKind::Constant(pattern) => Expr::constant(machine, *pattern as i128),
            ExprKind::AddressOf(lvalue) => self.address_of(lvalue),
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
                let mut open = self.code.first_operand();
                let left = (self.value(left), left.ty);
                self.code.next_operand(&mut open);
                let right = (self.value(right), right.ty);
                self.code.end_operands(open);
                self.arithmetic(*op, left, right, ty)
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
            ExprKind::Assign(lvalue, value) => self.assign(lvalue, value, Use::New),
            ExprKind::Modify { op, lvalue, value, postfix } => {
                self.modify(*op, lvalue, value, if *postfix { Use::Old } else { Use::New })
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
            ExprKind::Assert(property, claim) => {
                self.assert(*property, claim);
                self.zero(ty)
            }
            ExprKind::Approximate(what) => self.approximate(what, ty),
            ExprKind::Unsupported(construct) => self.unsupported(construct, ty),
        }
    }

    /// Evaluates `expr` for its effects alone.
    pub(super) fn effect(&mut self, expr: &'m ast::Expr) {
        match &expr.kind {
            ExprKind::Modify { op, lvalue, value, .. } => {
                self.inside(expr, |this| this.modify(*op, lvalue, value, Use::None));
            }
            ExprKind::Assign(lvalue, value) => {
                self.inside(expr, |this| this.assign(lvalue, value, Use::None));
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
}
