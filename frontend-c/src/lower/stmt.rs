//! Lowers statements.

use espalier_ir::{BinaryOp, BlockId, Expr, Terminator};

use super::Lower;
use super::assertion::failure_in;
use crate::asm;
use crate::ast::{self, Case, LabelId, Stmt, StmtKind, Types};

impl<'m> Lower<'_, 'm> {
    /// Lowers statements that form a scope.
    pub(super) fn block(&mut self, statements: &'m [Stmt]) {
        let deferred = self.deferred.len();
        self.depth += 1;
        statements.iter().for_each(|statement| self.statement(statement));
        self.depth -= 1;
        self.run_deferred(deferred);
        self.deferred.truncate(deferred);
    }

    /// Makes the deferred calls, latest first, until only `kept` are left to make.
    pub(super) fn run_deferred(&mut self, kept: usize) {
        for index in (kept..self.deferred.len()).rev() {
            self.effect(self.deferred[index]);
        }
    }

    pub(super) fn statement(&mut self, statement: &'m Stmt) {
        let outer = std::mem::replace(&mut self.code.span, statement.span);
        match &statement.kind {
            StmtKind::Expr(expr) => self.effect(expr),
            StmtKind::Declare(local, values) => self.declare(*local, values.as_ref()),
            StmtKind::Defer(call) => self.deferred.push(call),
            StmtKind::Block(statements) => self.block(statements),
            StmtKind::If(condition, then, otherwise) => {
                self.begin_assertion(failure_in(then).or_else(|| failure_in(otherwise)));
                let arm = |statements| {
                    move |this: &mut Self| {
                        this.block(statements);
                        this.zero(Types::VOID)
                    }
                };
                self.either(
                    |this, yes, no| this.test(condition, yes, no),
                    None,
                    arm(then),
                    arm(otherwise),
                );
            }
            StmtKind::Loop { condition, step, body, tests_first } => {
                self.repeat(condition.as_ref(), step.as_ref(), body, *tests_first);
            }
            StmtKind::Switch { value, cases, body } => self.switch(value, cases, body),
            StmtKind::Label(label) => {
                self.after_label |= self.body.labels[label.index()].named;
                let block = self.label(*label);
                self.code.continue_at(block);
            }
            StmtKind::Goto(label) => self.goto(*label),
            StmtKind::ComputedGoto(target) => self.computed_goto(target),
            StmtKind::Break => self.exit_to(self.breaks.last().copied()),
            StmtKind::Continue => self.exit_to(self.continues.last().copied()),
            StmtKind::Return(value) => {
                let value = value.as_ref().map(|value| self.value_as(value, self.result));
                self.leave(value);
            }
            StmtKind::Asm(assembly) => asm::lower(self, assembly),
            StmtKind::Async(statements) => self.spawn_statements(statements),
        }
        self.code.span = outer;
    }

    fn label(&mut self, label: LabelId) -> BlockId {
        *self.labels[label.index()].get_or_insert_with(|| self.code.block())
    }

    pub fn goto(&mut self, label: LabelId) {
        let block = self.label(label);
        self.exit_to(Some((block, self.body.labels[label.index()].deferred)));
    }

    fn exit_to(&mut self, exit: Option<(BlockId, usize)>) {
        let Some((block, deferred)) = exit else {
            return self.code.end(Terminator::Unsupported("this `break` or `continue`".into()));
        };
        self.run_deferred(deferred);
        self.code.end(Terminator::Jump(block));
    }

    fn computed_goto(&mut self, target: &'m ast::Expr) {
        let target = self.value(target);
        for (index, _) in
            self.body.labels.iter().enumerate().filter(|(_, label)| label.address_taken)
        {
            let is_it = self.code.with(BinaryOp::Eq, target.clone(), index as i128 + 1);
            self.when(is_it, |this| this.goto(LabelId::new(index)));
        }
        self.code.end(Terminator::Unsupported("a `goto` to what is no label".into()));
    }

    fn repeat(
        &mut self,
        condition: Option<&'m ast::Expr>,
        step: Option<&'m ast::Expr>,
        statements: &'m [Stmt],
        tests_first: bool,
    ) {
        let [head, body, next, after] = [(); 4].map(|()| self.code.block());
        let test = |this: &mut Self, again| match condition {
            Some(condition) => this.test(condition, again, after),
            None => this.code.end(Terminator::Jump(again)),
        };
        self.breaks.push((after, self.deferred.len()));
        self.continues.push((next, self.deferred.len()));
        self.code.continue_at(head);
        if tests_first {
            test(self, body);
        }
        self.code.continue_at(body);
        self.block(statements);
        self.code.continue_at(next);
        step.into_iter().for_each(|step| self.effect(step));
        if !tests_first {
            test(self, head);
        }
        self.code.end_then(Terminator::Jump(head), after);
        self.breaks.pop();
        self.continues.pop();
    }

    fn switch(&mut self, value: &'m ast::Expr, cases: &'m [Case], statements: &'m [Stmt]) {
        let (tested, after) = (self.value(value), self.code.block());
        let mut default = after;
        for case in cases {
            let target = self.label(case.label);
            let ends: Vec<Expr> =
                case.values.iter().map(|end| self.value_as(end, value.ty)).collect();
            match &ends[..] {
                [] => default = target,
                [only] => {
                    let is_equal = self.code.binary(BinaryOp::Eq, tested.clone(), only.clone());
                    self.code.jump_if(is_equal, target);
                }
                [low, .., high] => {
                    let from_low = self.code.binary(BinaryOp::Le, low.clone(), tested.clone());
                    let to_high = self.code.binary(BinaryOp::Le, tested.clone(), high.clone());
                    self.when(from_low, |this| this.code.jump_if(to_high, target));
                }
            }
        }
        self.code.end(Terminator::Jump(default));
        self.breaks.push((after, self.deferred.len()));
        self.block(statements);
        self.breaks.pop();
        self.code.continue_at(after);
    }
}
