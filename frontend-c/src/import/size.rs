//! Imports `sizeof`, `_Alignof` and `offsetof`.

use clang::{Entity, EntityKind};
use espalier_ir::Span;

use super::call::unsupported;
use super::expr::after;
use super::{Importer, printed};
use crate::Error;
use crate::ast::{Expr, ExprKind, Kind, Operator, TypeId, Types};

impl<'tu> Importer<'tu, '_> {
    pub(super) fn size_of(&mut self, entity: Entity<'tu>, ty: TypeId) -> Result<ExprKind, Error> {
        if let Some(constant) = self.evaluate(entity, ty) {
            return Ok(constant);
        }
        let (children, span) = (entity.get_children(), self.span(entity)?);
        if let [child] = children[..]
            && let measured = self.type_of(child)
            && self.types.decays(measured)
        {
            if !child.is_expression() {
                return Ok(ExprKind::SizeOf(measured));
            }
            let operand = self.expr(child)?;
            let size = Expr::new(ExprKind::SizeOf(operand.ty), ty, span);
            return Ok(after(self.address_of(operand), size).kind);
        }
        // Libclang lists a variable length twice, and not always as the same node.
        let mut lengths: Vec<Entity> = Vec::new();
        for &child in children.iter().filter(|child| child.is_expression()) {
            if lengths.iter().all(|known| known.get_range() != child.get_range()) {
                lengths.push(child);
            }
        }
        let element = self.element_size(entity, &children, lengths.len(), span);
        let lengths = self.exprs(lengths)?;
        let Some(element) = element else {
            let unknown =
                Expr::new(ExprKind::Approximate("the size of an array type".into()), ty, span);
            return Ok(lengths.into_iter().fold(unknown, |size, length| after(length, size)).kind);
        };
        let first = ExprKind::Constant(element.into());
        let product = lengths.into_iter().fold(Expr::new(first, ty, span), |size, length| {
            Expr::new(ExprKind::Binary(Operator::Mul, Box::new(size), Box::new(length)), ty, span)
        });
        Ok(product.kind)
    }

    /// An `offsetof` with an index that is not constant.
    pub(super) fn offset_of(
        &mut self,
        entity: Entity<'tu>,
        ty: TypeId,
        span: Span,
    ) -> Result<Expr, Error> {
        let constant = |bytes: u64| Expr::new(ExprKind::Constant(bytes.into()), ty, span);
        let apply = |op, a, b| Expr::new(ExprKind::Binary(op, Box::new(a), Box::new(b)), ty, span);
        let (mut offset, mut part) = (constant(0), Types::VOID);
        let steps = entity.get_children().into_iter();
        for step in steps.skip_while(|step| step.get_kind() != EntityKind::MemberRef) {
            let field = step.get_reference().filter(|_| step.get_kind() == EntityKind::MemberRef);
            let (term, inner) = match (field, &self.types[part].kind) {
                (Some(field), _) => (
                    field.get_offset_of_field().ok().map(|bits| constant(bits as u64 / 8)),
                    self.type_of(field),
                ),
                (None, &Kind::Array { element, .. }) => {
                    let (stride, index) = (self.types[element].bytes, self.expr(step)?);
                    (stride.map(|stride| apply(Operator::Mul, constant(stride), index)), element)
                }
                _ => (None, part),
            };
            let Some(term) = term else {
                return Ok(Expr::new(unsupported("this `offsetof`"), ty, span));
            };
            (offset, part) = (apply(Operator::Add, offset, term), inner);
        }
        Ok(offset)
    }

    /// The size of `T` in `sizeof(T[n]...)`. Libclang gives only the lengths and the name of a type
    /// that has one, so the rest is read from the source, if no macro hides it.
    fn element_size(
        &self,
        entity: Entity<'tu>,
        children: &[Entity<'tu>],
        dimensions: usize,
        span: Span,
    ) -> Option<u64> {
        let extent = self.extent(entity, span);
        let written = self.files.text(span.file).get(extent.start as usize..extent.end as usize)?;
        let parts = printed::split(printed::parenthesised(written.strip_prefix("sizeof")?)?, '[');
        let element = parts.first().filter(|_| parts.len() == dimensions + 1)?;
        let named = children.iter().find(|child| child.get_kind() == EntityKind::TypeRef);
        let words: Vec<&str> = element
            .split_whitespace()
            .filter(|word| !matches!(*word, "const" | "volatile" | "signed" | "unsigned"))
            .collect();
        match (&words[..], named) {
            _ if element.contains('(') => None,
            ([.., last], _) if last.ends_with('*') => Some(self.types.pointer.bytes()),
            (_, Some(named)) if named.get_name() == Some(words.join(" ")) => {
                named.get_type().and_then(|ty| ty.get_sizeof().ok()).map(|bytes| bytes as u64)
            }
            (["char"], None) => Some(1),
            (["short"] | ["short", "int"], None) => Some(2),
            ([] | ["int" | "float"], None) => Some(4),
            (["long"] | ["long", "int"], None) => Some(self.types.pointer.bytes()),
            (["double"] | ["long", "long"] | ["long", "long", "int"], None) => Some(8),
            _ => None,
        }
    }
}
