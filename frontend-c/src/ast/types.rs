//! C types, with the target's sizes and offsets.

use std::sync::Arc;

use espalier_ir::{Ty, index_type};
use rustc_hash::FxHashMap;

index_type!(/** An index into [`Types`]. */ pub TypeId);

/// A type without its qualifiers, except `_Atomic`.
#[derive(Clone, Debug)]
pub struct Type {
    pub kind: Kind,
    /// Its size, unless it is incomplete or of variable length.
    pub bytes: Option<u64>,
    pub atomic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Void,
    Bool,
    /// An integer of `width` bits, held in a `ty`. Only a `_BitInt` is narrower than that.
    Int {
        ty: Ty,
        width: u8,
    },
    /// `float` or `double`.
    Float(Ty),
    /// Another floating type. Its values are moved exactly, and computed approximately.
    Coarse(Ty),
    Pointer(TypeId),
    Array {
        element: TypeId,
        length: Length,
    },
    Record(Record),
    Function(Signature),
    /// The named type, such as a vector, whose values are copied exactly and computed approximately.
    Opaque(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    /// Known at run time, from when the declaration of this very type is reached.
    Variable,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Record {
    /// The members that can be initialised: all but unnamed bit-fields.
    pub members: Vec<Member>,
    pub is_union: bool,
    /// Whether its members mean nothing to the user, as with a mutex.
    pub is_private: bool,
    /// Whether it is a mutex, or the attributes of one.
    pub is_mutex: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    /// Empty for an anonymous struct or union.
    pub name: Arc<str>,
    pub slot: Slot,
}

/// A part of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub ty: TypeId,
    /// Where it starts; for a bit-field, where its run starts.
    pub offset: u64,
    pub bits: Option<BitField>,
}

/// A bit-field inside a *run* of adjacent ones, which is one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitField {
    pub run_bytes: u64,
    /// How many bits of the run are allocated before it.
    pub start: u64,
    pub width: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: TypeId,
    pub parameters: Vec<TypeId>,
    /// Whether a prototype ends in `...`.
    pub variadic: bool,
}

/// All the types of a program.
pub struct Types {
    table: Vec<Type>,
    interned: FxHashMap<Kind, TypeId>,
    /// The type of pointers and sizes.
    pub pointer: Ty,
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.table[id.index()]
    }
}

impl Types {
    pub const VOID: TypeId = TypeId(0);
    pub const INT: TypeId = TypeId(1);
    pub const BYTE: TypeId = TypeId(2);
    pub const SIZE: TypeId = TypeId(3);

    pub fn new(pointer: Ty) -> Types {
        let mut types = Types { table: Vec::new(), interned: FxHashMap::default(), pointer };
        types.intern(Kind::Void, None);
        types.integer(Ty::I32);
        types.integer(Ty::U8);
        types.integer(pointer);
        types
    }

    /// A new type, unlike every other.
    pub fn add(&mut self, ty: Type) -> TypeId {
        self.table.push(ty);
        TypeId::new(self.table.len() - 1)
    }

    /// Completes a type that had to have an id first, because it refers to itself.
    pub fn define(&mut self, id: TypeId, kind: Kind) {
        self.table[id.index()].kind = kind;
    }

    /// The one type of this kind.
    pub fn intern(&mut self, kind: Kind, bytes: Option<u64>) -> TypeId {
        if let Some(&id) = self.interned.get(&kind).filter(|&&id| self[id].bytes == bytes) {
            return id;
        }
        let id = self.add(Type { kind: kind.clone(), bytes, atomic: false });
        self.interned.insert(kind, id);
        id
    }

    pub fn integer(&mut self, ty: Ty) -> TypeId {
        self.intern(Kind::Int { ty, width: ty.bits }, Some(ty.bytes()))
    }

    pub fn pointer_to(&mut self, pointee: TypeId) -> TypeId {
        self.intern(Kind::Pointer(pointee), Some(self.pointer.bytes()))
    }

    /// The pointer that an array or a function becomes as a value; any other type itself.
    pub fn decayed(&mut self, id: TypeId) -> TypeId {
        match self[id].kind {
            Kind::Array { element, .. } => self.pointer_to(element),
            Kind::Function(_) => self.pointer_to(id),
            _ => id,
        }
    }

    pub fn decays(&self, id: TypeId) -> bool {
        matches!(self[id].kind, Kind::Array { .. } | Kind::Function(_))
    }

    /// The type after the integer promotions.
    pub fn promoted(&self, id: TypeId) -> TypeId {
        match self[id].kind {
            Kind::Bool => Types::INT,
            Kind::Int { ty, width } if ty.bits < 32 && width == ty.bits => Types::INT,
            _ => id,
        }
    }

    /// The machine type that holds a value, if one does.
    pub fn scalar(&self, id: TypeId) -> Option<Ty> {
        match self[id].kind {
            Kind::Bool => Some(Ty::U8),
            Kind::Int { ty, .. } | Kind::Float(ty) | Kind::Coarse(ty) => Some(ty),
            Kind::Pointer(_) => Some(self.pointer),
            _ => None,
        }
    }

    /// Whether values are handled through their address.
    pub fn is_aggregate(&self, id: TypeId) -> bool {
        matches!(self[id].kind, Kind::Array { .. } | Kind::Record(_) | Kind::Opaque(_))
    }

    pub fn is_floating(&self, id: TypeId) -> bool {
        matches!(self[id].kind, Kind::Float(_) | Kind::Coarse(_))
    }

    pub fn pointee(&self, id: TypeId) -> Option<TypeId> {
        match self[id].kind {
            Kind::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    pub fn signature(&self, id: TypeId) -> Option<&Signature> {
        match &self[id].kind {
            Kind::Function(signature) => Some(signature),
            _ => None,
        }
    }
}

impl Slot {
    /// All of an object of type `ty`.
    pub fn whole(ty: TypeId) -> Slot {
        Slot { ty, offset: 0, bits: None }
    }

    /// This part of an object that is itself at `offset`.
    pub fn shifted(self, offset: u64) -> Slot {
        Slot { offset: self.offset.saturating_add(offset), ..self }
    }
}
