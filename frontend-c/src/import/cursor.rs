//! Questions about libclang's cursors that take more than one call.

use clang::source::SourceRange;
use clang::{Entity, EntityKind, EntityVisitResult, EvaluationResult, PrintingPolicyFlag};
use rustc_hash::{FxHashMap, FxHashSet};

use super::printed;
use crate::libclang::raw::{self, Identity};

/// The children that are expressions.
pub fn operands(entity: Entity) -> Vec<Entity> {
    let mut children = entity.get_children();
    children.retain(Entity::is_expression);
    children
}

/// The first token, as it is spelled in a file or in a macro's definition.
pub fn first_token(entity: Entity) -> String {
    let tokens = entity.get_location().map(|start| SourceRange::new(start, start).tokenize());
    tokens.and_then(|tokens| Some(tokens.first()?.get_spelling())).unwrap_or_default()
}

/// The value of a constant integer expression of at most 64 bits. Clang ignores side effects here.
pub fn integer(entity: Entity) -> Option<i128> {
    if entity.get_type()?.get_sizeof().ok()? > 8 {
        return None;
    }
    match entity.evaluate()? {
        EvaluationResult::SignedInteger(number) => Some(number.into()),
        EvaluationResult::UnsignedInteger(number) => Some(number.into()),
        _ => None,
    }
}

/// The operand of an implicit conversion, which is the only node that starts where its child does.
pub fn converted(entity: Entity) -> Option<Entity> {
    if entity.get_kind() != EntityKind::UnexposedExpr {
        return None;
    }
    match entity.get_children()[..] {
        [operand] if operand.get_location() == entity.get_location() => Some(operand),
        _ => None,
    }
}

/// The expression inside any parentheses and implicit conversions.
pub fn bare(mut entity: Entity) -> Entity {
    loop {
        let is_parenthesis = entity.get_kind() == EntityKind::ParenExpr;
        match if is_parenthesis { entity.get_child(0) } else { converted(entity) } {
            Some(inner) => entity = inner,
            None => return entity,
        }
    }
}

/// A declaration with its attributes, but with no body and no initialiser.
pub fn heading(declaration: Entity) -> String {
    let printer = declaration.get_pretty_printer();
    printer.set_flag(PrintingPolicyFlag::UseTerseOutput, true);
    printer.set_flag(PrintingPolicyFlag::SuppressInitializers, true);
    printer.print()
}

/// What is printed in the parentheses of each `for`, `asm` and `_Generic` in a declaration. They
/// are matched with their cursors by order, and left out if the two counts differ.
pub fn hidden_syntax(declaration: Entity) -> FxHashMap<Identity, String> {
    const CONSTRUCTS: [(EntityKind, &str, bool); 3] = [
        (EntityKind::ForStmt, "for (", true),
        (EntityKind::AsmStmt, "asm ", true),
        (EntityKind::GenericSelectionExpr, "_Generic(", false),
    ];
    let mut found = [const { Vec::new() }; 3];
    let mut seen = FxHashSet::default();
    declaration.visit_children(|entity, _| {
        let kind = entity.get_kind();
        if let Some(index) = CONSTRUCTS.iter().position(|construct| construct.0 == kind) {
            if !seen.insert(raw::identity(entity)) {
                return EntityVisitResult::Continue;
            }
            found[index].push(raw::identity(entity));
        }
        EntityVisitResult::Recurse
    });
    let text = declaration.get_pretty_printer().print();
    let mut syntax = FxHashMap::default();
    for (cursors, (_, opening, is_statement)) in found.into_iter().zip(CONSTRUCTS) {
        if !cursors.is_empty() {
            let texts = printed::constructs(&text, opening, is_statement);
            if texts.len() == cursors.len() {
                syntax.extend(cursors.into_iter().zip(texts));
            }
        }
    }
    syntax
}
