//! Imports types and lays out bit-fields.

use clang::{Entity, EntityKind, TypeKind};
use espalier_ir::Ty;

use super::{Importer, MAX_DEPTH};
use crate::Error;
use crate::ast::{
    BitField, Expr, ExprKind, Kind, Length, Member, Record, Signature, Slot, Type, TypeId, Types,
};
use crate::libclang::raw;

impl<'tu> Importer<'tu, '_> {
    /// The type of a declaration or an expression. Libclang reports a parameter that was declared
    /// as an array or a function, and all that takes its type from one, as not yet decayed.
    pub(super) fn type_of(&mut self, entity: Entity<'tu>) -> TypeId {
        entity.get_type().map_or(Types::VOID, |ty| self.import_type(ty))
    }

    /// The type of an expression that is no array and no function.
    pub(super) fn value_type(&mut self, entity: Entity<'tu>) -> TypeId {
        let ty = self.type_of(entity);
        self.types.decayed(ty)
    }

    pub(super) fn import_type(&mut self, ty: clang::Type<'tu>) -> TypeId {
        let ty = ty.get_canonical_type();
        let key = raw::type_identity(ty, self.root());
        if let Some(&id) = self.known_types.get(&key) {
            return id;
        }
        if self.depth >= MAX_DEPTH {
            self.has_deep_type = true;
            return Types::VOID;
        }
        self.depth += 1;
        let bytes = ty.get_sizeof().ok().map(|bytes| bytes as u64);
        let id = if let Some(value) = raw::atomic_value(ty, self.root()) {
            let kind = self.import_type(value);
            let id = self.types.add(Type { bytes, atomic: true, ..self.types[kind].clone() });
            self.atomic_types.push((id, kind));
            id
        } else if ty.get_kind() == TypeKind::Record {
            let id = self.types.add(Type { kind: Kind::Void, bytes, atomic: false });
            self.known_types.insert(key, id);
            let record = Kind::Record(self.record(ty, bytes.unwrap_or(0)));
            for &(atomic, _) in self.atomic_types.iter().filter(|&&(_, value)| value == id) {
                self.types.define(atomic, record.clone());
            }
            self.types.define(id, record);
            id
        } else {
            match self.kind(ty, bytes) {
                kind @ Kind::Array { length: Length::Variable, .. } => {
                    self.types.add(Type { kind, bytes: None, atomic: false })
                }
                kind @ (Kind::Void | Kind::Function(_)) => self.types.intern(kind, None),
                kind => self.types.intern(kind, bytes),
            }
        };
        self.depth -= 1;
        *self.known_types.entry(key).or_insert(id)
    }

    fn kind(&mut self, ty: clang::Type<'tu>, bytes: Option<u64>) -> Kind {
        let bits = bytes.filter(|&bytes| matches!(bytes, 1 | 2 | 4 | 8 | 16)).map(|b| b as u8 * 8);
        let mut part =
            |part: Option<clang::Type<'tu>>| part.map_or(Types::VOID, |t| self.import_type(t));
        let mut array = |length| Kind::Array { element: part(ty.get_element_type()), length };
        match (ty.get_kind(), bits) {
            (TypeKind::Void, _) => Kind::Void,
            (TypeKind::Bool, _) => Kind::Bool,
            (TypeKind::Float | TypeKind::Double | TypeKind::LongDouble, Some(bits @ (32 | 64))) => {
                Kind::Float(Ty::unsigned(bits))
            }
            (TypeKind::LongDouble | TypeKind::Float128 | TypeKind::Float16 | TypeKind::Half, _) => {
                Kind::Coarse(Ty::unsigned(bits.unwrap_or(64)))
            }
            (TypeKind::ConstantArray, _) => array(Length::Fixed(ty.get_size().unwrap_or(0) as u64)),
            (TypeKind::VariableArray, _) => array(Length::Variable),
            (TypeKind::IncompleteArray, _) => array(Length::Unknown),
            (TypeKind::Pointer | TypeKind::Nullptr, _) => {
                Kind::Pointer(part(ty.get_pointee_type()))
            }
            (TypeKind::Enum, _) => {
                let underlying = ty.get_declaration().and_then(|e| e.get_enum_underlying_type());
                let underlying = part(underlying);
                self.types[underlying].kind.clone()
            }
            (kind @ (TypeKind::FunctionPrototype | TypeKind::FunctionNoPrototype), _) => {
                let result = part(ty.get_result_type());
                let parameters = ty.get_argument_types().unwrap_or_default();
                let parameters = parameters.into_iter().map(|ty| part(Some(ty))).collect();
                let variadic = kind == TypeKind::FunctionPrototype && ty.is_variadic();
                Kind::Function(Signature { result, parameters, variadic })
            }
            (_, Some(bits)) if ty.is_integer() => {
                Kind::Int { ty: Ty { bits, signed: ty.is_signed_integer() }, width: bits }
            }
            _ => {
                let name = ty.get_display_name();
                let width = name.split_once("_BitInt(").and_then(|(_, n)| n.strip_suffix(')'));
                match (width.and_then(|width| width.parse().ok()), bits) {
                    (Some(width), Some(bits)) => {
                        Kind::Int { ty: Ty { bits, signed: !name.contains("unsigned") }, width }
                    }
                    _ => Kind::Opaque(name.into()),
                }
            }
        }
    }

    fn record(&mut self, ty: clang::Type<'tu>, bytes: u64) -> Record {
        let declaration = ty.get_declaration();
        let is_union = declaration.is_some_and(|d| d.get_kind() == EntityKind::UnionDecl);
        let fields = ty.get_fields().unwrap_or_default();
        let layout: Vec<(u64, Option<u64>)> = (fields.iter())
            .map(|field| {
                let width = field.get_bit_field_width().map(|width| width as u64);
                (field.get_offset_of_field().unwrap_or(0) as u64, width)
            })
            .collect();
        let mut members = Vec::new();
        for (field, (offset, bits)) in fields.into_iter().zip(lay_out(&layout, bytes, is_union)) {
            let slot = Slot { ty: self.type_of(field), offset, bits };
            // Some versions of libclang describe an anonymous member in place of its name.
            let name = field.get_name().filter(|name| !name.contains(' ')).unwrap_or_default();
            if !(name.is_empty() && field.is_bit_field()) {
                self.known_members.insert(raw::identity(field), (members.len(), slot));
                members.push(Member { name: name.into(), slot });
            }
        }
        let name = declaration.and_then(|d| d.get_name()).unwrap_or_default();
        let is_private =
            name.starts_with("pthread_") || matches!(&*name, "sem_t" | "mtx_t" | "cnd_t");
        let is_mutex = matches!(&*name, "pthread_mutex_t" | "pthread_mutexattr_t" | "mtx_t");
        Record { members, is_union, is_private, is_mutex }
    }

    /// Evaluates the lengths of the variable-length arrays in a type, as `owner` writes it.
    /// `children` are the owner's, which start with the arrays' lengths, innermost first.
    pub(super) fn lengths(
        &mut self,
        written: Option<clang::Type<'tu>>,
        children: impl FnOnce() -> Vec<Entity<'tu>>,
    ) -> Result<Vec<Expr>, Error> {
        let mut arrays = Vec::new();
        let mut next = written;
        while let Some(ty) = next {
            next = match ty.get_kind() {
                TypeKind::Pointer => ty.get_pointee_type(),
                TypeKind::IncompleteArray => ty.get_element_type(),
                TypeKind::ConstantArray | TypeKind::VariableArray => {
                    arrays.push(ty);
                    ty.get_element_type()
                }
                _ => None,
            };
        }
        let is_variable = |ty: &clang::Type| ty.get_kind() == TypeKind::VariableArray;
        if !arrays.iter().any(is_variable) {
            return Ok(Vec::new());
        }
        // An operand of `typeof` would come before the lengths. A length that is not found stays
        // unset, and using it is unsupported.
        let mut lengths = children();
        lengths.retain(Entity::is_expression);
        let mut set = Vec::new();
        for (ty, length) in arrays.into_iter().zip(lengths.into_iter().rev()) {
            if is_variable(&ty) {
                let length = self.expr(length)?;
                let span = length.span;
                let kind = ExprKind::SetLength(self.import_type(ty), Box::new(length));
                set.push(Expr::new(kind, Types::VOID, span));
            }
        }
        Ok(set)
    }
}

/// The byte offset of each field, given as its bit offset and its width if it is a bit-field, and
/// its place in its run. A run grows to a power of two where padding allows, to be one access.
fn lay_out(
    fields: &[(u64, Option<u64>)],
    bytes: u64,
    is_union: bool,
) -> Vec<(u64, Option<BitField>)> {
    let in_run = |field: &(u64, Option<u64>)| field.1.is_some_and(|width| width > 0);
    let mut placed = Vec::new();
    for run in fields.chunk_by(|a, b| !is_union && in_run(a) && in_run(b)) {
        let (first, (last, last_width)) = (run[0].0 / 8, run[run.len() - 1]);
        let needed = (last + last_width.unwrap_or(0)).div_ceil(8) - first;
        let next = fields.get(placed.len() + run.len()).filter(|_| !is_union);
        let room = next.map_or(bytes, |next| next.0 / 8).saturating_sub(first);
        let run_bytes =
            Some(needed.next_power_of_two()).filter(|&n| n <= room.min(8)).unwrap_or(needed);
        placed.extend(run.iter().map(|&(offset, width)| {
            (first, width.map(|width| BitField { run_bytes, start: offset - first * 8, width }))
        }));
    }
    placed
}
