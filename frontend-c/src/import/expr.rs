//! Imports expressions.
#![allow(non_upper_case_globals, reason = "libclang's names for its operators")]

use clang::{Entity, EntityKind, EvaluationResult};
use clang_sys::*;
use espalier_ir::Span;

use super::call::unsupported;
use super::{Importer, cursor};
use crate::Error;
use crate::ast::{Expr, ExprKind, Kind, Operator, Slot, StmtKind, TypeId, Types};
use crate::libclang::raw;

impl<'tu> Importer<'tu, '_> {
    pub(super) fn expr(&mut self, entity: Entity<'tu>) -> Result<Expr, Error> {
        let mut expr = self.nested(entity, |this| this.any_expr(entity))?;
        if !self.input.options.checks.is_empty() && expr.text.is_empty() {
            expr.text = self.extent(entity, expr.span);
        }
        if let ExprKind::Assign(lvalue, _) | ExprKind::Modify { lvalue, .. } = &expr.kind {
            self.note_assignment(lvalue);
        }
        Ok(expr)
    }

    /// A variable that a statement expression assigns may be read by another operand before or
    /// after that. It is kept as an object, so that each read of it is a step of its own.
    pub(super) fn note_assignment(&mut self, lvalue: &Expr) {
        if let ExprKind::Local(id) = lvalue.kind
            && id.index() < self.scope.outer_locals
        {
            self.scope.body.locals[id.index()].address_taken = true;
        }
    }

    pub(super) fn boxed(&mut self, entity: Entity<'tu>) -> Result<Box<Expr>, Error> {
        self.expr(entity).map(Box::new)
    }

    pub(super) fn exprs(
        &mut self,
        entities: impl IntoIterator<Item = Entity<'tu>>,
    ) -> Result<Vec<Expr>, Error> {
        entities.into_iter().map(|entity| self.expr(entity)).collect()
    }

    fn any_expr(&mut self, entity: Entity<'tu>) -> Result<Expr, Error> {
        let kind = entity.get_kind();
        if kind == EntityKind::UnexposedExpr {
            return match cursor::converted(entity) {
                Some(operand) => self.conversion(entity, operand),
                None => self.unexposed(entity),
            };
        }
        let mut ty = self.value_type(entity);
        // Clang walks down the left operands to find where one of these starts, each time anew.
        if matches!(kind, EntityKind::BinaryOperator | EntityKind::CompoundAssignOperator)
            && let [left, right] = cursor::operands(entity)[..]
        {
            let (left, right) = (self.boxed(left)?, self.boxed(right)?);
            let span = left.span;
            return Ok(Expr::new(binary(raw::binary_operator(entity), left, right), ty, span));
        }
        let span = self.span(entity)?;
        let kind = match kind {
            EntityKind::IntegerLiteral
            | EntityKind::CharacterLiteral
            | EntityKind::FloatingLiteral
            | EntityKind::BoolLiteralExpr => {
                let approximate = || ExprKind::Approximate("a wide constant".into());
                self.evaluate(entity, ty).unwrap_or_else(approximate)
            }
            EntityKind::ImaginaryLiteral => ExprKind::Approximate("a complex number".into()),
            EntityKind::NullPtrLiteralExpr => ExprKind::Constant(0),
            EntityKind::StringLiteral => {
                ty = self.type_of(entity);
                ExprKind::Global(self.string(entity)?)
            }
            EntityKind::DeclRefExpr => return self.reference(entity, ty, span),
            EntityKind::GenericSelectionExpr => return self.generic(entity, ty, span),
            EntityKind::CompoundLiteralExpr => return self.compound_literal(entity, span),
            EntityKind::CallExpr => self.call(entity, ty)?,
            EntityKind::UnaryExpr => self.size_of(entity, ty)?,
            EntityKind::StmtExpr => {
                let declared = self.scope.body.locals.len();
                let outer = std::mem::replace(&mut self.scope.outer_locals, declared);
                let block = self.statement_expression(entity, ty)?;
                self.scope.outer_locals = outer;
                block
            }
            EntityKind::AddrLabelExpr => {
                let label = self.referenced_label(entity);
                self.scope.body.labels[label.index()].address_taken = true;
                ExprKind::LabelAddress(label)
            }
            _ => match (kind, &cursor::operands(entity)[..]) {
                (EntityKind::ParenExpr, &[operand]) => return self.expr(operand),
                (EntityKind::UnaryOperator, &[operand]) => {
                    return self.unary(entity, operand, ty, span);
                }
                (EntityKind::MemberRefExpr, &[base]) => return self.member(entity, base, ty),
                (EntityKind::ArraySubscriptExpr, &[left, right]) => {
                    let (mut left, right) = (self.boxed(left)?, self.boxed(right)?);
                    if matches!(self.types[left.ty].kind, Kind::Opaque(_)) {
                        let elements = self.types.pointer_to(ty);
                        *left = Expr { ty: elements, ..self.address_of(*left) };
                    }
                    let pointer =
                        [left.ty, right.ty].into_iter().find(|&t| self.types.pointee(t).is_some());
                    let sum = ExprKind::Binary(Operator::Add, left, right);
                    return Ok(self.deref(Expr::new(sum, pointer.unwrap_or(ty), span), ty));
                }

                (EntityKind::ConditionalOperator, &[condition, then, otherwise]) => {
                    let (condition, then) = (self.boxed(condition)?, self.boxed(then)?);
                    ExprKind::Conditional(condition, Some(then), self.boxed(otherwise)?)
                }
                (EntityKind::CStyleCastExpr, [written @ .., operand]) => {
                    let lengths = self.lengths(entity.get_type(), || written.to_vec())?;
                    let converted = Expr { span, ..self.conversion(entity, *operand)? };
                    return Ok(lengths
                        .into_iter()
                        .fold(converted, |rest, length| after(length, rest)));
                }
                _ => unsupported(&format!("the expression `{}`", cursor::first_token(entity))),
            },
        };
        Ok(Expr::new(kind, ty, span))
    }

    pub(super) fn number(&self, ty: TypeId, number: i128) -> ExprKind {
        ExprKind::Constant(self.types.scalar(ty).map_or(0, |ty| ty.pattern(number)))
    }

    /// The value of a constant expression, if clang gives it exactly.
    pub(super) fn evaluate(&self, entity: Entity<'tu>, ty: TypeId) -> Option<ExprKind> {
        let Kind::Float(float) = self.types[ty].kind else {
            return cursor::integer(entity).map(|number| self.number(ty, number));
        };
        match entity.evaluate()? {
            EvaluationResult::Float(value) if float.bits == 32 => {
                Some(ExprKind::Constant((value as f32).to_bits().into()))
            }
            EvaluationResult::Float(value) => Some(ExprKind::Constant(value.to_bits().into())),
            _ => None,
        }
    }

    /// An implicit or explicit conversion of `operand` to the type of `entity`.
    fn conversion(&mut self, entity: Entity<'tu>, operand: Entity<'tu>) -> Result<Expr, Error> {
        let mut operand = self.expr(operand)?;
        if self.types.decays(operand.ty) {
            // `__func__` is an array whose only child is its string.
            let ty = self.type_of(entity);
            if self.types.decays(ty) && matches!(operand.kind, ExprKind::Global(_)) {
                return Ok(operand);
            }
            let ty = self.types.decayed(operand.ty);
            operand = Expr { ty, ..self.address_of(operand) };
            if entity.get_kind() == EntityKind::UnexposedExpr {
                return Ok(operand);
            }
        }
        let (ty, span) = (self.value_type(entity), operand.span);
        self.widen_undeclared(&mut operand, ty);
        Ok(Expr::new(ExprKind::Convert(Box::new(operand)), ty, span))
    }

    pub(super) fn address_of(&mut self, lvalue: Expr) -> Expr {
        if let ExprKind::Local(id) | ExprKind::Literal(id, _) = lvalue.kind {
            self.scope.body.locals[id.index()].address_taken = true;
        }
        let (ty, span) = (self.types.pointer_to(lvalue.ty), lvalue.span);
        Expr::new(ExprKind::AddressOf(Box::new(lvalue)), ty, span)
    }

    /// What `pointer` points to. `ty` is the type that clang reports for that.
    fn deref(&self, pointer: Expr, ty: TypeId) -> Expr {
        let span = pointer.span;
        match self.types.pointee(pointer.ty) {
            Some(pointee) => Expr::new(ExprKind::Deref(Box::new(pointer)), pointee, span),
            None => Expr::new(unsupported("this indirection"), ty, span),
        }
    }

    fn reference(&mut self, entity: Entity<'tu>, ty: TypeId, span: Span) -> Result<Expr, Error> {
        let (kind, ty) = match entity.get_reference().map(|found| (found.get_kind(), found)) {
            Some((EntityKind::VarDecl | EntityKind::ParmDecl, variable)) => {
                self.variable(variable)?
            }
            Some((EntityKind::FunctionDecl, function)) => {
                let id = self.function(function)?;
                self.functions[id.index()].address_taken = true;
                self.note_use(&self.functions[id.index()].name.clone());
                (ExprKind::Function(id), self.type_of(function))
            }
            Some((EntityKind::EnumConstantDecl, constant)) => {
                if let Some(name) = constant.get_name().filter(|name| name.starts_with("PTHREAD_"))
                {
                    self.note_use(&name);
                }
                (self.evaluate(entity, ty).unwrap_or_else(|| unsupported("a wide enumeration")), ty)
            }
            _ => (unsupported("this name"), ty),
        };
        Ok(Expr::new(kind, ty, span))
    }

    fn member(
        &mut self,
        entity: Entity<'tu>,
        base: Entity<'tu>,
        ty: TypeId,
    ) -> Result<Expr, Error> {
        let mut base = self.expr(base)?;
        let span = base.span;
        if self.types.pointee(base.ty).is_some() {
            base = self.deref(base, ty);
        }
        let slot = entity.get_reference().and_then(|field| self.find_member(base.ty, field));
        Ok(match slot {
            Some(slot) => Expr::new(ExprKind::Member(Box::new(base), slot), slot.ty, span),
            None => Expr::new(unsupported("this member"), ty, span),
        })
    }

    /// The slot of `field` in `record`. Libclang leaves out the anonymous members on the way.
    fn find_member(&self, record: TypeId, field: Entity<'tu>) -> Option<Slot> {
        let Kind::Record(record) = &self.types[record].kind else { return None };
        let &(index, slot) = self.known_members.get(&raw::identity(field))?;
        let name = field.get_name().filter(|name| !name.contains(' ')).unwrap_or_default();
        if record
            .members
            .get(index)
            .is_some_and(|member| member.slot == slot && *member.name == name)
        {
            return Some(slot);
        }
        let mut anonymous = record.members.iter().filter(|member| member.name.is_empty());
        anonymous.find_map(|outer| {
            Some(self.find_member(outer.slot.ty, field)?.shifted(outer.slot.offset))
        })
    }

    fn unary(
        &mut self,
        entity: Entity<'tu>,
        operand: Entity<'tu>,
        ty: TypeId,
        span: Span,
    ) -> Result<Expr, Error> {
        let operand = self.boxed(operand)?;
        let step = |op, postfix, lvalue: Box<Expr>| {
            let one = Expr::new(ExprKind::Constant(1), Types::INT, span);
            let via =
                Some(self.types.promoted(lvalue.ty)).filter(|&t| self.types.pointee(t).is_none());
            let value =
                Expr::new(ExprKind::Convert(Box::new(one)), via.unwrap_or(Types::INT), span);
            ExprKind::Modify { op, lvalue, value: Box::new(value), postfix }
        };
        let kind = match raw::unary_operator(entity) {
            CXUnaryOperator_Extension => return Ok(*operand),
            CXUnaryOperator_AddrOf => return Ok(Expr { span, ..self.address_of(*operand) }),
            CXUnaryOperator_Deref => return Ok(Expr { span, ..self.deref(*operand, ty) }),
            CXUnaryOperator_PostInc => step(Operator::Add, true, operand),
            CXUnaryOperator_PostDec => step(Operator::Sub, true, operand),
            CXUnaryOperator_PreInc => step(Operator::Add, false, operand),
            CXUnaryOperator_PreDec => step(Operator::Sub, false, operand),
            CXUnaryOperator_Plus => ExprKind::Convert(operand),
            CXUnaryOperator_Minus => ExprKind::Negate(operand),
            CXUnaryOperator_Not => ExprKind::Complement(operand),
            CXUnaryOperator_LNot => ExprKind::Not(operand),
            part @ (CXUnaryOperator_Real | CXUnaryOperator_Imag)
                if self.types.is_aggregate(operand.ty) =>
            {
                let before = self.types[ty].bytes.filter(|_| part == CXUnaryOperator_Imag);
                ExprKind::Member(operand, Slot::whole(ty).shifted(before.unwrap_or(0)))
            }
            _ => unsupported("this operator"),
        };
        Ok(Expr::new(kind, ty, span))
    }

    fn statement_expression(&mut self, entity: Entity<'tu>, ty: TypeId) -> Result<ExprKind, Error> {
        let mut outer = Vec::new();
        if let Some(block) = entity.get_child(0) {
            self.stmt(block, &mut outer)?;
        }
        let Some(StmtKind::Block(mut statements)) = outer.pop().map(|block| block.kind) else {
            return Ok(unsupported("this statement expression"));
        };
        let last =
            statements.pop_if(|last| ty != Types::VOID && matches!(last.kind, StmtKind::Expr(_)));
        let value = last.and_then(|last| match last.kind {
            StmtKind::Expr(value) => Some(Box::new(value)),
            _ => None,
        });
        value.iter().for_each(|value| self.count_result(value, 1));
        Ok(ExprKind::Block(statements, value))
    }
}

/// `first, second`.
pub(super) fn after(first: Expr, second: Expr) -> Expr {
    let (ty, span) = (second.ty, second.span);
    Expr::new(ExprKind::Comma(Box::new(first), Box::new(second)), ty, span)
}

fn binary(operator: CXBinaryOperatorKind, left: Box<Expr>, right: Box<Expr>) -> ExprKind {
    let op = match operator {
        CXBinaryOperator_LAnd => return ExprKind::And(left, right),
        CXBinaryOperator_LOr => return ExprKind::Or(left, right),
        CXBinaryOperator_Comma => return ExprKind::Comma(left, right),
        CXBinaryOperator_Assign => return ExprKind::Assign(left, right),
        CXBinaryOperator_Add | CXBinaryOperator_AddAssign => Operator::Add,
        CXBinaryOperator_Sub | CXBinaryOperator_SubAssign => Operator::Sub,
        CXBinaryOperator_Mul | CXBinaryOperator_MulAssign => Operator::Mul,
        CXBinaryOperator_Div | CXBinaryOperator_DivAssign => Operator::Div,
        CXBinaryOperator_Rem | CXBinaryOperator_RemAssign => Operator::Rem,
        CXBinaryOperator_Shl | CXBinaryOperator_ShlAssign => Operator::Shl,
        CXBinaryOperator_Shr | CXBinaryOperator_ShrAssign => Operator::Shr,
        CXBinaryOperator_And | CXBinaryOperator_AndAssign => Operator::And,
        CXBinaryOperator_Or | CXBinaryOperator_OrAssign => Operator::Or,
        CXBinaryOperator_Xor | CXBinaryOperator_XorAssign => Operator::Xor,
        CXBinaryOperator_EQ => Operator::Eq,
        CXBinaryOperator_NE => Operator::Ne,
        CXBinaryOperator_LT => Operator::Lt,
        CXBinaryOperator_LE => Operator::Le,
        CXBinaryOperator_GT => Operator::Gt,
        CXBinaryOperator_GE => Operator::Ge,
        _ => return unsupported("this operator"),
    };
    if (CXBinaryOperator_MulAssign..=CXBinaryOperator_OrAssign).contains(&operator) {
        ExprKind::Modify { op, lvalue: left, value: right, postfix: false }
    } else {
        ExprKind::Binary(op, left, right)
    }
}
