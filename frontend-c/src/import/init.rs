//! Imports initialisers. Libclang gives them as written, so designators and left-out braces are
//! resolved here, by the rules of C.

use std::collections::BTreeMap;

use clang::{Entity, EntityKind, TypeKind};
use espalier_ir::Span;

use super::call::unsupported;
use super::expr::after;
use super::{Importer, cursor};
use crate::Error;
use crate::ast::{Expr, ExprKind, Initialiser, Kind, Length, Slot, TypeId};
use crate::libclang::raw;

/// The values so far, by their first bit and the order in which they were written.
#[derive(Default)]
struct Values {
    parts: BTreeMap<(u128, usize), (Slot, Expr)>,
    written: usize,
    /// For each union, by its offset and type, the member that was last initialised.
    active: BTreeMap<(u64, TypeId), u64>,
}

/// The aggregates that are open inside one pair of braces, each with the index of its next part.
type Path = Vec<(Slot, u64)>;

fn first_bit(slot: Slot) -> u128 {
    u128::from(slot.offset) * 8 + u128::from(slot.bits.map_or(0, |bits| bits.start))
}

impl<'tu> Importer<'tu, '_> {
    pub(super) fn initialiser(
        &mut self,
        ty: TypeId,
        entity: Entity<'tu>,
    ) -> Result<Initialiser, Error> {
        let mut values = Values::default();
        self.initialise(Slot::whole(ty), entity, &mut values)?;
        let mut parts: Vec<_> = values.parts.into_iter().collect();
        parts.sort_by_key(|&((_, order), _)| order);
        Ok(parts.into_iter().map(|(_, part)| part).collect())
    }

    pub(super) fn compound_literal(
        &mut self,
        entity: Entity<'tu>,
        span: Span,
    ) -> Result<Expr, Error> {
        let ty = self.type_of(entity);
        let list = cursor::operands(entity).pop();
        let values = list.map(|list| self.initialiser(ty, list)).transpose()?.unwrap_or_default();
        let kind = if self.scope.is_static {
            ExprKind::Global(self.anonymous("(literal)", ty, values, false))
        } else {
            ExprKind::Literal(self.new_local("(literal)", ty), values)
        };
        Ok(Expr::new(kind, ty, span))
    }

    /// Drops the values inside `slot`, which is about to be initialised afresh.
    fn clear(&self, slot: Slot, values: &mut Values) {
        let bytes = self.types[slot.ty].bytes.unwrap_or(0);
        let width = slot.bits.map_or(u128::from(bytes) * 8, |bits| bits.width.into());
        let inside = values.parts.range((first_bit(slot), 0)..(first_bit(slot) + width, 0));
        let is_smaller =
            |part: &Slot| part.bits.is_some() || self.types[part.ty].bytes <= Some(bytes);
        let inside = inside.filter(|(_, (part, _))| {
            is_smaller(part) && (slot.bits.is_none() || part.bits.is_some())
        });
        for key in inside.map(|(&key, _)| key).collect::<Vec<_>>() {
            values.parts.remove(&key);
        }
    }

    fn set(&self, slot: Slot, value: Expr, values: &mut Values) {
        values.written += 1;
        values.parts.insert((first_bit(slot), values.written), (slot, value));
    }

    /// Initialises all of `slot` from one expression or one pair of braces.
    fn initialise(
        &mut self,
        slot: Slot,
        entity: Entity<'tu>,
        values: &mut Values,
    ) -> Result<(), Error> {
        self.clear(slot, values);
        let list =
            Some(cursor::bare(entity)).filter(|list| list.get_kind() == EntityKind::InitListExpr);
        if let Some(list) = list {
            return self.nested(list, |this| this.list(slot, list, values));
        }
        if self.takes_string(slot.ty, entity) {
            for (part, value) in self.characters(entity, slot)? {
                self.set(part, value, values);
            }
            return Ok(());
        }
        let mut value = self.expr(entity)?;
        if self.types.decays(value.ty) && !self.types.decays(slot.ty) {
            value = self.address_of(value);
        }
        // Clang knows more kinds of constant than the lowering folds.
        if self.scope.is_static
            && !matches!(value.kind, ExprKind::Constant(_))
            && self.types.pointee(value.ty).is_none()
            && let Some(constant) = self.evaluate(entity, value.ty)
        {
            value.kind = constant;
        }
        self.set(slot, value, values);
        Ok(())
    }

    fn takes_string(&self, ty: TypeId, entity: Entity<'tu>) -> bool {
        matches!(self.types[ty].kind, Kind::Array { element, .. } if matches!(self.types[element].kind, Kind::Int { .. }))
            && cursor::bare(entity).get_kind() == EntityKind::StringLiteral
    }

    fn list(&mut self, slot: Slot, list: Entity<'tu>, values: &mut Values) -> Result<(), Error> {
        let items = cursor::operands(list);
        let Some(&first) = items.first() else { return Ok(()) };
        match self.types[slot.ty].kind {
            Kind::Array { .. } | Kind::Record(_) if !self.takes_string(slot.ty, first) => {}
            Kind::Opaque(_) => {
                let kind = ExprKind::Approximate("the parts of a vector".into());
                let unknown = Expr::new(kind, slot.ty, self.span(list)?);
                let parts = self.exprs(items)?.into_iter().rev();
                self.set(slot, parts.fold(unknown, |rest, part| after(part, rest)), values);
                return Ok(());
            }
            _ => return self.initialise(slot, first, values),
        }
        let mut path = vec![(slot, 0)];
        for item in items {
            let is_void = item.get_type().is_some_and(|ty| ty.get_kind() == TypeKind::Void);
            if is_void && item.get_kind() == EntityKind::UnexposedExpr {
                path.truncate(1);
                self.designated(&item.get_children(), &mut path, values)?;
            } else if self.is_embed(item)? {
                return self.give_up(slot, item, values);
            } else {
                self.next_part(item, &mut path, values)?;
            }
        }
        Ok(())
    }

    /// Whether an item is an `#embed`, which looks like one value and stands for many.
    fn is_embed(&mut self, item: Entity<'tu>) -> Result<bool, Error> {
        let kind = cursor::bare(item).get_kind();
        let is_number =
            item.get_type().is_some_and(|ty| ty.get_canonical_type().get_pointee_type().is_none());
        if item.get_kind() != EntityKind::UnexposedExpr
            || !is_number
            || !matches!(kind, EntityKind::UnexposedExpr | EntityKind::StringLiteral)
        {
            return Ok(false);
        }
        let span = self.span(item)?;
        Ok(span.line == 0 || self.line_of(item, span).trim_start().starts_with('#'))
    }

    fn give_up(
        &mut self,
        slot: Slot,
        entity: Entity<'tu>,
        values: &mut Values,
    ) -> Result<(), Error> {
        let value = Expr::new(unsupported("this initialiser"), slot.ty, self.span(entity)?);
        self.set(slot, value, values);
        Ok(())
    }

    fn part(&self, (outer, index): (Slot, u64)) -> Option<Slot> {
        match &self.types[outer.ty].kind {
            Kind::Array { length: Length::Fixed(length), .. } if index >= *length => None,
            Kind::Array { element, .. } => {
                let offset = self.types[*element].bytes?.checked_mul(index)?;
                Some(Slot::whole(*element).shifted(offset).shifted(outer.offset))
            }
            Kind::Record(record) => {
                Some(record.members.get(index as usize)?.slot.shifted(outer.offset))
            }
            _ => None,
        }
    }

    fn is_union(&self, slot: Slot) -> bool {
        matches!(&self.types[slot.ty].kind, Kind::Record(record) if record.is_union)
    }

    /// The part that `path` is at. Choosing another member of a union discards the former one.
    fn enter(&self, path: &Path, values: &mut Values) -> Option<Slot> {
        let &(outer, index) = path.last()?;
        let part = self.part((outer, index))?;
        if self.is_union(outer)
            && values.active.insert((outer.offset, outer.ty), index).is_some_and(|old| old != index)
        {
            self.clear(outer, values);
        }
        Some(part)
    }

    /// Moves past the part that `path` is at. A union has room for one.
    fn advance(&self, path: &mut Path) {
        if let Some((outer, index)) = path.last_mut() {
            *index = if self.is_union(*outer) { u64::MAX } else { index.saturating_add(1) };
        }
    }

    /// Initialises the next part that can take `item`, opening and closing left-out braces.
    fn next_part(
        &mut self,
        item: Entity<'tu>,
        path: &mut Path,
        values: &mut Values,
    ) -> Result<(), Error> {
        let is_list = cursor::bare(item).get_kind() == EntityKind::InitListExpr;
        let ty = self.type_of(item);
        loop {
            self.count(1)?;
            let Some(part) = self.enter(path, values) else {
                if path.len() == 1 {
                    return Ok(());
                }
                path.pop();
                self.advance(path);
                continue;
            };
            let has_parts =
                matches!(self.types[part.ty].kind, Kind::Array { .. } | Kind::Record(_));
            let is_whole =
                part.ty == ty || (self.types[part.ty].atomic && self.types.is_aggregate(ty));
            let is_whole = is_whole && !self.types.decays(ty);
            if has_parts && !is_list && !is_whole && !self.takes_string(part.ty, item) {
                path.push((part, 0));
            } else {
                self.initialise(part, item, values)?;
                self.advance(path);
                return Ok(());
            }
        }
    }

    /// Follows designators from the aggregate that `path` ends in. The last of `rest` is the value.
    fn designated(
        &mut self,
        rest: &[Entity<'tu>],
        path: &mut Path,
        values: &mut Values,
    ) -> Result<(), Error> {
        let ([designator, rest @ ..], Some(&(outer, _))) = (rest, path.last()) else {
            return Ok(());
        };
        let index = |entity: Entity| cursor::integer(entity).and_then(|n| u64::try_from(n).ok());
        let (indices, rest) = if designator.get_kind() == EntityKind::MemberRef {
            let member =
                designator.get_reference().and_then(|f| self.known_members.get(&raw::identity(f)));
            (member.map(|&(index, _)| index as u64..=index as u64), rest)
        } else if let [last, rest @ ..] = rest
            && !rest.is_empty()
            && last.is_expression()
            && let is_range = self.is_range(outer, *last)
            && is_range != Some(false)
        {
            let repeatable = rest.last().is_some_and(|&value| !has_effects(value));
            let ends =
                index(*designator).zip(index(*last)).filter(|_| is_range.is_some() && repeatable);
            (ends.map(|(first, last)| first..=last), rest)
        } else {
            (index(*designator).map(|index| index..=index), rest)
        };
        let Some(indices) = indices else { return self.give_up(outer, *designator, values) };
        let depth = path.len();
        self.count(indices.size_hint().0)?;
        for index in indices {
            path.truncate(depth);
            path[depth - 1].1 = index;
            match (rest, self.enter(path, values)) {
                (&[value], _) => self.next_part(value, path, values)?,
                (_, Some(part)) => {
                    path.push((part, 0));
                    self.designated(rest, path, values)?;
                }
                (_, None) => return self.give_up(outer, *designator, values),
            }
        }
        Ok(())
    }

    /// Whether `second` ends a range, as in `[1 ... 2]`, or is an index, as in `[1][2]`.
    fn is_range(&mut self, array: Slot, second: Entity<'tu>) -> Option<bool> {
        if !self.part((array, 0)).is_some_and(|element| self.types.decays(element.ty)) {
            return Some(true);
        }
        let span = self.span(second).ok().filter(|span| span.line > 0)?;
        let offset = second.get_range()?.get_start().get_file_location().offset;
        let before = self.files.text(span.file).get(..offset as usize).unwrap_or("").trim_end();
        let in_place = second.get_range()?.get_start().get_expansion_location().offset == offset;
        if in_place && before.ends_with("...") {
            Some(true)
        } else if in_place
            && before.strip_suffix('[').is_some_and(|text| text.trim_end().ends_with(']'))
        {
            Some(false)
        } else {
            (!self.root().get_pretty_printer().print().contains(" ... ")).then_some(false)
        }
    }
}

/// Whether evaluating an expression twice might differ from evaluating it once.
fn has_effects(entity: Entity) -> bool {
    use EntityKind::*;
    let reads = entity.get_kind() == DeclRefExpr
        && entity
            .get_reference()
            .is_some_and(|found| matches!(found.get_kind(), VarDecl | ParmDecl));
    let is_array =
        entity.get_type().is_some_and(|ty| ty.get_canonical_type().get_element_type().is_some());
    match entity.get_kind() {
        CallExpr | StmtExpr | CompoundAssignOperator => true,
        UnaryOperator if raw::unary_operator(entity) == clang_sys::CXUnaryOperator_AddrOf => {
            entity.get_child(0).is_some_and(|operand| operand.get_kind() != DeclRefExpr)
        }
        _ if reads => !is_array,
        _ => entity.get_children().into_iter().any(has_effects),
    }
}
