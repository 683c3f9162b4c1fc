//! Imports statements.

use clang::{Entity, EntityKind, EntityVisitResult};
use espalier_ir::Span;

use super::call::unsupported;
use super::{Importer, cursor, printed, symbols};
use crate::Error;
use crate::ast::{Case, Expr, ExprKind, Label, LabelId, LocalId, Stmt, StmtKind, Types};
use crate::libclang::raw;

impl<'tu> Importer<'tu, '_> {
    /// Appends what one statement becomes to `out`.
    pub(super) fn stmt(&mut self, entity: Entity<'tu>, out: &mut Vec<Stmt>) -> Result<(), Error> {
        let span = self.span(entity)?;
        if entity.is_expression() {
            let expr = self.expr(entity)?;
            self.count_result(&expr, -1);
            out.push(Stmt { kind: StmtKind::Expr(expr), span });
        } else if let Some(kind) = self.nested(entity, |this| this.any_stmt(entity, span, out))? {
            out.push(Stmt { kind, span });
        }
        Ok(())
    }

    /// Imports statements that form a scope.
    fn scoped(&mut self, entities: &[Entity<'tu>]) -> Result<Vec<Stmt>, Error> {
        let (mut statements, deferred) = (Vec::new(), self.scope.deferred);
        entities.iter().try_for_each(|&entity| self.stmt(entity, &mut statements))?;
        self.scope.deferred = deferred;
        Ok(statements)
    }

    fn any_stmt(
        &mut self,
        entity: Entity<'tu>,
        span: Span,
        out: &mut Vec<Stmt>,
    ) -> Result<Option<StmtKind>, Error> {
        let children = entity.get_children();
        Ok(Some(match (entity.get_kind(), &children[..]) {
            (EntityKind::NullStmt, _) => return Ok(None),
            (EntityKind::CompoundStmt, _) => StmtKind::Block(self.scoped(&children)?),
            (EntityKind::DeclStmt, _) => {
                children.iter().try_for_each(|&declaration| self.declaration(declaration, out))?;
                return Ok(None);
            }
            (EntityKind::IfStmt, &[condition, then, ref otherwise @ ..])
                if condition.is_expression() =>
            {
                StmtKind::If(self.expr(condition)?, self.scoped(&[then])?, self.scoped(otherwise)?)
            }
            (kind @ EntityKind::WhileStmt, &[condition, body])
            | (kind @ EntityKind::DoStmt, &[body, condition]) => StmtKind::Loop {
                condition: Some(self.expr(condition)?),
                step: None,
                body: self.scoped(&[body])?,
                tests_first: kind == EntityKind::WhileStmt,
            },
            (EntityKind::ForStmt, &[ref header @ .., body]) => {
                self.for_loop(entity, header, body, span)?
            }
            (EntityKind::SwitchStmt, &[value, body]) => {
                let value = self.expr(value)?;
                self.scope.switches.push(Vec::new());
                let body = self.scoped(&[body])?;
                StmtKind::Switch {
                    value,
                    cases: self.scope.switches.pop().unwrap_or_default(),
                    body,
                }
            }
            (EntityKind::CaseStmt | EntityKind::DefaultStmt, &[ref values @ .., body]) => {
                let label = self.new_label(None);
                let values = values.iter().map(|&value| self.case_value(value));
                let case = Case { values: values.collect::<Result<_, _>>()?, label };
                self.scope
                    .switches
                    .last_mut()
                    .into_iter()
                    .for_each(|cases| cases.push(case.clone()));
                out.push(Stmt { kind: StmtKind::Label(label), span });
                return self.stmt(body, out).map(|()| None);
            }
            (EntityKind::LabelStmt, &[.., body]) => {
                let label = self.label(entity);
                self.scope.body.labels[label.index()].deferred = self.scope.deferred;
                out.push(Stmt { kind: StmtKind::Label(label), span });
                if !entity.get_name().is_some_and(|name| name.starts_with("__CPROVER_ASYNC_")) {
                    return self.stmt(body, out).map(|()| None);
                }
                StmtKind::Async(self.scoped(&[body])?)
            }
            (EntityKind::GotoStmt, _) => StmtKind::Goto(self.referenced_label(entity)),
            (EntityKind::IndirectGotoStmt, &[target]) => StmtKind::ComputedGoto(self.expr(target)?),
            (EntityKind::BreakStmt, _) => StmtKind::Break,
            (EntityKind::ContinueStmt, _) => StmtKind::Continue,
            (EntityKind::ReturnStmt, _) => StmtKind::Return(self.exprs(children)?.pop()),
            (EntityKind::AsmStmt, _) => self.asm(entity, &children, span)?,
            // A statement with attributes, such as `fallthrough` or a loop's pragma.
            (EntityKind::UnexposedStmt, &[inner]) => return self.stmt(inner, out).map(|()| None),
            _ => not_understood(&format!("the statement `{}`", cursor::first_token(entity)), span),
        }))
    }

    fn case_value(&mut self, entity: Entity<'tu>) -> Result<Expr, Error> {
        let ty = self.value_type(entity);
        match self.evaluate(entity, ty) {
            Some(constant) => Ok(Expr::new(constant, ty, self.span(entity)?)),
            None => self.expr(entity),
        }
    }

    fn for_loop(
        &mut self,
        entity: Entity<'tu>,
        header: &[Entity<'tu>],
        body: Entity<'tu>,
        span: Span,
    ) -> Result<StmtKind, Error> {
        let present: Vec<bool> = match header.len() {
            0 | 3 => vec![!header.is_empty(); 3],
            _ => {
                let text = self.hidden(entity).unwrap_or_default();
                printed::split(&text, ';').into_iter().map(|part| !part.is_empty()).collect()
            }
        };
        if present.len() != 3 || present.iter().filter(|&&is| is).count() != header.len() {
            // Its body is still imported, for the assertions and labels in it.
            let refusal = Stmt { kind: not_understood("this `for` statement", span), span };
            return Ok(StmtKind::Block(
                [vec![refusal.clone()], self.scoped(&[body])?, vec![refusal]].concat(),
            ));
        }
        let mut header = header.iter().copied();
        let [start, condition, step] =
            [0, 1, 2].map(|part| present[part].then(|| header.next()).flatten());
        let (mut statements, deferred) = (Vec::new(), self.scope.deferred);
        start.into_iter().try_for_each(|start| self.stmt(start, &mut statements))?;
        let (condition, step) = (self.exprs(condition)?.pop(), self.exprs(step)?.pop());
        let body = self.scoped(&[body])?;
        statements
            .push(Stmt { kind: StmtKind::Loop { condition, step, body, tests_first: true }, span });
        self.scope.deferred = deferred;
        Ok(StmtKind::Block(statements))
    }

    fn declaration(&mut self, entity: Entity<'tu>, out: &mut Vec<Stmt>) -> Result<(), Error> {
        let written = match entity.get_kind() {
            EntityKind::TypedefDecl => entity.get_typedef_underlying_type(),
            EntityKind::VarDecl => entity.get_type(),
            _ => return Ok(()),
        };
        let span = self.span(entity)?;
        let value = raw::initialiser(entity);
        let lengths = self.lengths(written, || {
            let mut children = cursor::operands(entity);
            children.truncate(children.len().saturating_sub(usize::from(value.is_some())));
            children
        })?;
        out.extend(lengths.into_iter().map(|length| Stmt { kind: StmtKind::Expr(length), span }));
        if entity.get_kind() == EntityKind::TypedefDecl || symbols::has_static_storage(entity) {
            return Ok(());
        }
        let ty = if copies_parameter_type(entity) {
            self.value_type(entity)
        } else {
            self.type_of(entity)
        };
        let local = self.declare_local(entity, ty);
        let values = value.map(|value| self.initialiser(ty, value)).transpose()?;
        out.push(Stmt { kind: StmtKind::Declare(local, values), span });
        if entity.has_attributes()
            && let Some(name) = printed::attribute(&cursor::heading(entity), "cleanup")
        {
            let call = self.cleanup(name, local, span)?;
            out.push(Stmt { kind: StmtKind::Defer(Expr::new(call, Types::VOID, span)), span });
            self.scope.deferred += 1;
            let job = self.input.jobs.get(self.scope.definition.unit);
            self.unwinds |= job.is_some_and(|job| job.flags.iter().any(|f| f == "-fexceptions"));
        }
        Ok(())
    }

    /// The call that a `cleanup(name)` attribute asks for.
    fn cleanup(&mut self, name: &str, local: LocalId, span: Span) -> Result<ExprKind, Error> {
        let declarations = self.root().get_translation_unit().get_entity().get_children();
        let is_it = |found: &Entity| {
            found.get_kind() == EntityKind::FunctionDecl
                && found.get_name().as_deref() == Some(name)
        };
        let Some(function) = declarations.into_iter().rfind(is_it) else {
            return Ok(unsupported("this `cleanup` attribute"));
        };
        let callee =
            Expr::new(ExprKind::Function(self.function(function)?), self.type_of(function), span);
        let variable =
            Expr::new(ExprKind::Local(local), self.scope.body.locals[local.index()].ty, span);
        Ok(ExprKind::Call(Box::new(callee), vec![self.address_of(variable)]))
    }

    fn asm(
        &mut self,
        entity: Entity<'tu>,
        children: &[Entity<'tu>],
        span: Span,
    ) -> Result<StmtKind, Error> {
        let text = self.hidden(entity).unwrap_or_default();
        let Some((mut asm, constraints, labels)) =
            printed::asm(&text).filter(|(_, found, _)| found.len() <= children.len())
        else {
            return Ok(not_understood("this `asm` statement", span));
        };

        for (constraint, &operand) in constraints.into_iter().zip(children) {
            let operand = self.expr(operand)?;
            if let (ExprKind::Local(id), true) = (&operand.kind, constraint.is_memory()) {
                self.scope.body.locals[id.index()].address_taken = true;
            }
            if constraint.is_output() {
                self.note_assignment(&operand);
            }
            asm.operands.push((constraint, operand));
        }
        for name in crate::asm::jump_targets(&asm.template) {
            if let Some(function) = self.linker.function(self.scope.definition.unit, name) {
                asm.callees.push(self.function(function.entity)?);
            }
        }
        if !labels.is_empty() {
            // Libclang does not say which labels these are, so each namesake is taken for one.
            self.root().visit_children(|found, _| {
                if found.get_kind() == EntityKind::LabelStmt
                    && found.get_name().is_some_and(|name| labels.contains(&&*name))
                {
                    asm.labels.push(self.label(found));
                }
                EntityVisitResult::Recurse
            });
        }
        Ok(StmtKind::Asm(asm))
    }

    fn new_label(&mut self, statement: Option<Entity<'tu>>) -> LabelId {
        self.scope.labels.push(statement.and_then(|statement| statement.get_location()));
        self.scope.body.labels.push(Label { named: statement.is_some(), ..Label::default() });
        LabelId::new(self.scope.labels.len() - 1)
    }

    /// The label of a labelled statement. With `__label__`, several may have one name.
    fn label(&mut self, statement: Entity<'tu>) -> LabelId {
        let name = statement.get_name().unwrap_or_default();
        let mut namesakes = self.scope.label_ids.get(&name).into_iter().flatten();
        if let Some(&id) =
            namesakes.find(|id| self.scope.labels[id.index()] == statement.get_location())
        {
            return id;
        }
        let id = self.new_label(Some(statement));
        self.scope.label_ids.entry(name).or_default().push(id);
        id
    }

    /// The label that a `goto` or a `&&` names.
    pub(super) fn referenced_label(&mut self, entity: Entity<'tu>) -> LabelId {
        match entity.get_child(0).and_then(|reference| reference.get_reference()) {
            Some(statement) => self.label(statement),
            None => self.new_label(None),
        }
    }
}

fn not_understood(construct: &str, span: Span) -> StmtKind {
    StmtKind::Expr(Expr::new(unsupported(construct), Types::VOID, span))
}

/// Whether a variable that libclang reports as an array or a function is really a pointer, because
/// `typeof` or `__auto_type` took its type from a parameter that was declared so.
fn copies_parameter_type(variable: Entity) -> bool {
    let is_array = |entity: Entity| {
        let ty = entity.get_type().map(|ty| ty.get_canonical_type());
        ty.is_some_and(|ty| ty.get_element_type().is_some() || ty.get_result_type().is_some())
    };
    let source = || Some(cursor::bare(cursor::operands(variable).pop()?));
    is_array(variable)
        && source().is_some_and(|source| {
            let names = source.get_reference().map(|found| found.get_kind());
            match raw::initialiser(variable) {
                Some(_) => !matches!(
                    source.get_kind(),
                    EntityKind::InitListExpr
                        | EntityKind::StringLiteral
                        | EntityKind::CompoundLiteralExpr
                ),
                None => is_array(source) && names == Some(EntityKind::ParmDecl),
            }
        })
}
