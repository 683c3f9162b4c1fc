//! Lowers assertions, and marks where each begins.

use espalier_ir::{Instr, PropertyId, Terminator};

use super::Lower;
use crate::ast::{Claim, Expr, ExprKind, Stmt, StmtKind};

impl<'m> Lower<'_, 'm> {
    /// Marks the beginning of an assertion at the test that guards its failure, if one use of a
    /// macro made both.
    pub(super) fn begin_assertion(&mut self, failure: Option<&Expr>) {
        if let Some(Expr { kind: ExprKind::Assert(Some(property), claim), span, .. }) = failure
            && (*span == self.code.span || matches!(claim, Claim::BranchNotTaken))
        {
            self.code.emit(Instr::Visit(*property));
            self.begun.push(*property);
        }
    }

    pub(super) fn assert(&mut self, property: Option<PropertyId>, claim: &'m Claim) {
        if let Some(property) = property
            && self.begun.pop_if(|begun| *begun == property).is_none()
        {
            self.code.emit(Instr::Visit(property));
        }
        let (fails, holds) = (self.code.block(), self.code.block());
        if let Claim::True(condition) = claim {
            self.test(condition, holds, fails);
        }
        self.code.continue_at(fails);
        self.code.end_then(property.map_or(Terminator::Halt, Terminator::Fail), holds);
    }
}

/// The unconditional failure that evaluating `expr` leads to, if there plainly is one.
pub(super) fn failure(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Assert(_, Claim::Unreachable | Claim::BranchNotTaken) => Some(expr),
        ExprKind::Convert(operand) => failure(operand),
        ExprKind::Comma(first, second) => failure(first).or_else(|| failure(second)),
        ExprKind::Block(statements, _) => failure_in(statements),
        _ => None,
    }
}

pub(super) fn failure_in(statements: &[Stmt]) -> Option<&Expr> {
    statements.iter().find_map(|statement| match &statement.kind {
        StmtKind::Expr(expr) => failure(expr),
        StmtKind::Block(statements) => failure_in(statements),
        _ => None,
    })
}
