//! Recognises assertions.

use clang::{Entity, EntityKind, EntityVisitResult};
use espalier_ir::{FunctionId, Property, PropertyId, PropertyKind, Span};

use super::expr::after;
use super::{Importer, Scope, cursor, printed};
use crate::Error;
use crate::ast::{Body, Claim, Expr, ExprKind, Local, LocalId, Stmt, StmtKind, Types};

/// What a call of an assertion function means, whatever body the function has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The first argument must be true.
    Condition,
    /// It must not be reached. A string argument is the condition that failed.
    Failure,
}

pub fn form(name: &str) -> Option<Form> {
    match name {
        "assert" | "__VERIFIER_assert" | "__CPROVER_assert" => Some(Form::Condition),
        "__assert_fail"
        | "__assert_perror_fail"
        | "__assert"
        | "__assert_rtn"
        | "__assert_func"
        | "reach_error"
        | "__VERIFIER_error" => Some(Form::Failure),
        _ => None,
    }
}

/// The name of the function that a call names, also through parentheses.
pub fn callee_name(call: Entity) -> Option<String> {
    let callee = cursor::bare(call.get_child(0)?);
    let named = callee.get_reference().filter(|_| callee.get_kind() == EntityKind::DeclRefExpr)?;
    named.get_name().filter(|_| named.get_kind() == EntityKind::FunctionDecl)
}

impl<'tu> Importer<'tu, '_> {
    /// The property of a call of the assertion function `name`.
    fn property(&mut self, call: Entity<'tu>, name: &str) -> Result<Option<PropertyId>, Error> {
        let span = self.span(call)?;
        let arguments = call.get_arguments().unwrap_or_default();
        let quoted = match name {
            "__assert_fail" | "__assert" => arguments.first(),
            "__assert_rtn" | "__assert_func" => arguments.last(),
            _ => None,
        };
        let quoted = quoted.map(|&argument| cursor::bare(argument));
        let quoted = quoted.filter(|literal| literal.get_kind() == EntityKind::StringLiteral);
        let written = self.written_use(call, span);
        let asserts = written.split('(').next().is_some_and(|name| {
            let name = name.trim_end();
            form(name) == Some(Form::Condition)
        });
        let condition = printed::parenthesised(written).filter(|_| asserts);
        let text =
            quoted.and_then(|literal| printed::string(&literal.get_name()?)).unwrap_or_else(|| {
                let text = condition.map_or(written, |arguments| printed::split(arguments, ',')[0]);
                text.split_whitespace().collect::<Vec<_>>().join(" ")
            });
        Ok(self.add_assertion(name, span, text))
    }

    fn add_assertion(&mut self, name: &str, span: Span, text: String) -> Option<PropertyId> {
        let counts = !self.input.options.asserts_abort
            || name == "reach_error"
            || name.starts_with("__VERIFIER_");
        counts.then(|| self.properties.add(Property { kind: PropertyKind::Assertion, span, text }))
    }

    /// A call of the assertion function `name`.
    pub(super) fn assertion(&mut self, call: Entity<'tu>, name: &str) -> Result<ExprKind, Error> {
        let property = self.property(call, name)?;
        let arguments = call.get_arguments().unwrap_or_default();
        let claim = match arguments.first() {
            Some(&condition) if form(name) == Some(Form::Condition) => {
                Claim::True(self.boxed(condition)?)
            }
            _ if name.starts_with("__assert") => Claim::BranchNotTaken,
            _ => Claim::Unreachable,
        };
        let assertion = Expr::new(ExprKind::Assert(property, claim), Types::VOID, self.span(call)?);
        let others = arguments.into_iter().skip(1).filter(|_| form(name) == Some(Form::Condition));
        let others = self.exprs(
            others.filter(|&other| cursor::bare(other).get_kind() != EntityKind::StringLiteral),
        )?;
        Ok(others.into_iter().fold(assertion, |rest, other| after(other, rest)).kind)
    }

    /// Gives an assertion function a body, for calls through a pointer. They share one property.
    pub(super) fn define_assertion(&mut self, id: FunctionId) {
        let (name, span) =
            (self.functions[id.index()].name.clone(), self.functions[id.index()].span);
        let property = self.add_assertion(&name, span, format!("{name}, called through a pointer"));
        let signature = &mut self.functions[id.index()].signature;
        let ty = signature.parameters.first().copied().unwrap_or(Types::INT);
        signature.parameters = vec![ty];
        let condition = Box::new(Expr::new(ExprKind::Local(LocalId(0)), ty, span));
        let claim = if form(&name) == Some(Form::Condition) {
            Claim::True(condition)
        } else {
            Claim::Unreachable
        };
        let assertion = Expr::new(ExprKind::Assert(property, claim), Types::VOID, span);
        self.functions[id.index()].body = Some(Body {
            locals: vec![Local { name: "condition".into(), ty, address_taken: false, used: true }],
            statements: vec![Stmt { kind: StmtKind::Expr(assertion), span }],
            end: span,
            ..Body::default()
        });
    }

    /// Lists the assertions in all of the user's functions, since the import skips those that
    /// nothing refers to, and what lies inside a construct that it does not support.
    pub(super) fn find_all_assertions(&mut self) -> Result<(), Error> {
        for definition in self.linker.users_functions() {
            let name = definition.entity.get_name().unwrap_or_default();
            if form(&name).is_some() {
                continue;
            }
            self.input.budget.check()?;
            self.scope = Scope::new(definition);
            let mut calls = Vec::new();
            definition.entity.visit_children(|entity, _| {
                match entity.get_kind() {
                    EntityKind::CallExpr => calls.push(entity),
                    EntityKind::UnaryExpr => return EntityVisitResult::Continue,
                    _ => {}
                }
                EntityVisitResult::Recurse
            });
            for call in calls {
                if let Some(name) = callee_name(call).filter(|name| form(name).is_some()) {
                    self.property(call, &name)?;
                }
            }
        }
        Ok(())
    }
}
