//! Lowers objects of static storage.

use std::collections::BTreeMap;
use std::sync::Arc;

use espalier_ir::{self as ir, Contents, Expr, ExprKind, FunctionId, GlobalId, Order, Shape, Span};

use super::builder::constant;
use super::{Lower, Lowering, Recipe, layout};
use crate::ast::{self, Initialiser, Slot, Types};
use crate::library::STREAMS;
use crate::passes::Draft;

impl<'m> Lowering<'m> {
    /// A global of the module, and the function that must initialise it if constants cannot.
    pub(super) fn lower_global(&mut self, id: GlobalId) -> (ir::Global, Option<FunctionId>) {
        let global = &self.module.globals[id.index()];
        let mut bytes = self.module.types[global.ty].bytes;
        let mut initialiser = None;
        let contents = match &global.initialiser {
            None if STREAMS.contains(&&*global.name)
                && self.module.types.pointee(global.ty).is_some() =>
            {
                let stream = self.hidden_global(&format!("*{}", global.name), None, false);
                Contents::Values(vec![(0, stream)])
            }
            None => Contents::Unknown,
            Some(values) => {
                let mut parts = BTreeMap::new();
                if self.fold(values, 0, &mut parts).is_none() {
                    parts.clear();
                    initialiser = Some(self.function_id(Recipe::Initialiser(id)));
                }
                // A flexible array member is as long as its initialiser, and `int a[];` has one element.
                let end = |(slot, _): &(Slot, _)| {
                    slot.offset
                        + self.module.types[slot.ty]
                            .bytes
                            .filter(|_| slot.bits.is_none())
                            .unwrap_or(0)
                };
                let element = match self.module.types[global.ty].kind {
                    ast::Kind::Array { element, .. } => self.module.types[element].bytes,
                    _ => None,
                };
                bytes = bytes.or(element).max(values.iter().map(end).max());
                Contents::Values(
                    parts.into_iter().filter(|(_, value)| constant(value) != Some(0)).collect(),
                )
            }
        };
        let lowered = ir::Global {
            name: global.name.clone(),
            bytes,
            shape: self.shape(global.ty),
            contents,
            thread_local: global.thread_local,
            constant: global.constant && initialiser.is_none(),
        };
        (lowered, initialiser)
    }

    /// Adds the constants of an initialiser of the object at `base` to `parts`, if all are constants.
    fn fold(
        &mut self,
        values: &'m Initialiser,
        base: u64,
        parts: &mut BTreeMap<u64, Expr>,
    ) -> Option<()> {
        let (module, target) = (self.module, self.module.target);
        for (slot, value) in values {
            let offset = base + slot.offset;
            if module.types.is_aggregate(slot.ty) {
                // As an extension, a compound literal or a constant object may stand for its value.
                let ast::ExprKind::Global(source) = value.unconverted().kind else { return None };
                let source = module.globals[source.index()].initialiser.as_ref();
                let is_flat = |values: &&Initialiser| {
                    values.iter().all(|(s, _)| !module.types.is_aggregate(s.ty))
                };
                self.fold(source.filter(is_flat)?, offset, parts)?;
                continue;
            }
            let value = match value.kind {
                ast::ExprKind::Constant(pattern) if value.ty == slot.ty => {
                    Expr::constant(module.types.scalar(slot.ty)?, pattern as i128)
                }
                _ => self.fold_value(value, slot)?,
            };
            let Some(bits) = slot.bits else {
                insert(parts, offset, value)?;
                continue;
            };
            for piece in layout::pieces(bits, target).into_iter().filter(|piece| piece.width > 0) {
                let at = offset + piece.offset;
                let known = parts
                    .get(&at)
                    .map_or(Some(0), |word| constant(word).filter(|_| word.ty == piece.ty))?;
                let (mask, field) =
                    (layout::ones(piece.width), constant(&value)? >> piece.in_field);
                let word = known & !(mask << piece.in_piece) | (field & mask) << piece.in_piece;
                insert(parts, at, Expr::constant(piece.ty, word as i128))?;
            }
        }
        Some(())
    }

    fn fold_value(&mut self, value: &'m ast::Expr, slot: &Slot) -> Option<Expr> {
        let mut scratch = Lower::new(self, None, Span::default());
        let value = scratch.value_as(value, slot.ty);
        let mut is_constant = !scratch.code.has_code();
        value.for_each_reg(&mut |_| is_constant = false);
        is_constant.then_some(value)
    }

    /// The address of a global of our own, which is zero at first, or unknown if it has no size.
    pub fn hidden_global(&mut self, name: &str, bytes: Option<u64>, thread_local: bool) -> Expr {
        self.hidden(name, None, bytes, thread_local)
    }

    /// The address of an `int` of our own that goes with a global of the module.
    pub fn flag_of(&mut self, id: GlobalId) -> Option<Expr> {
        let global = self.module.globals.get(id.index())?;
        Some(self.hidden(&format!("{}.done", global.name), Some(id), Some(4), global.thread_local))
    }

    fn hidden(
        &mut self,
        name: &str,
        owner: Option<GlobalId>,
        bytes: Option<u64>,
        thread_local: bool,
    ) -> Expr {
        let id = *self.hidden_globals.entry((name.into(), owner)).or_insert_with(|| {
            let contents =
                if bytes.is_some() { Contents::Values(Vec::new()) } else { Contents::Unknown };
            let shape = Arc::new(Shape::Opaque);
            self.globals.push(Some(ir::Global {
                name: name.into(),
                bytes,
                shape,
                contents,
                thread_local,
                constant: false,
            }));
            GlobalId::new(self.globals.len() - 1)
        });
        Expr { ty: self.module.target.pointer, kind: ExprKind::Global(id) }
    }
}

/// Sets the value at `offset`, unless it would overwrite only some of another.
fn insert(parts: &mut BTreeMap<u64, Expr>, offset: u64, value: Expr) -> Option<()> {
    let last = parts.range(..offset + value.ty.bytes()).next_back();
    let fits = last.is_none_or(|(&at, other)| {
        at + other.ty.bytes() <= offset || (at == offset && other.ty.bits == value.ty.bits)
    });
    fits.then(|| drop(parts.insert(offset, value)))
}

/// The function that initialises a global before the program starts.
pub(super) fn initialiser(program: &mut Lowering, id: GlobalId) -> Draft {
    let global = &program.module.globals[id.index()];
    let mut this = Lower::new(program, None, global.span);
    if global.thread_local {
        this.unsupported("this initialiser of a thread-local variable", Types::VOID);
    }
    for (slot, value) in global.initialiser.iter().flatten() {
        let value = this.value_as(value, slot.ty);
        let part = this.part(this.symbol(ExprKind::Global(id)), *slot);
        this.write_with(&part, value, Order::Plain);
    }
    this.leave(None);
    this.code.finish(format!("initialiser of {}", global.name).into(), global.span, Vec::new())
}

/// The function that writes anything to each variable that code outside the program can name.
pub(super) fn outside_writes(program: &mut Lowering, name: Arc<str>) -> Draft {
    let variables = program.library_uses.outside_variables.clone();
    let mut this = Lower::new(program, None, Span::default());
    for id in variables {
        let (to, source) = (this.symbol(ExprKind::Global(id)), ir::Source::Outside(name.clone()));
        this.code.emit(ir::Instr::Scramble { to, bytes: None, source });
    }
    this.leave(None);
    this.code.finish(name, Span::default(), Vec::new())
}
