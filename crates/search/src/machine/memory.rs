//! Objects: where they lie, and which one an address points into.

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, FunctionId, GlobalId, Program, Shape, Storage, Ty};
use rustc_hash::FxHashMap;

use super::cell::{Cell, CellId};
use super::lifetime::End;
use super::{Flow, Interrupt, Machine, STOP, Value};
use crate::digest::Digest;
use crate::journal::Journal;

/// An index into [`Memory::objects`]; 0 is none.
pub(crate) type ObjectId = u32;

#[derive(Clone, Copy)]
pub(crate) struct Object<'p> {
    pub base: u64,
    pub bytes: u64,
    /// `None` for what only holds a place in the table.
    pub origin: Option<Origin>,
    /// Its name, which is the same in every run, and that of its declaration or allocation.
    pub(super) name: u64,
    pub(super) site: u64,
    pub(super) shape: &'p Shape,
    pub(super) storage: Option<Storage>,
    pub(super) zeroed: bool,
    /// Whether its address may have reached another thread.
    pub(super) escaped: bool,
    /// Whether its zeros should have been stores that another thread might miss.
    pub(super) has_untimed_zeros: bool,
    pub(super) ended: Option<End>,
    /// The last access or bounds check of it that was recorded.
    pub(super) touched: u32,
    /// The one made before it by its call, or the thread-local one before it.
    pub(super) previous: ObjectId,
    /// Its shares of the fingerprints of memory and of private cells.
    pub(super) fingerprint: Digest,
    pub(super) private: Digest,
}

pub(crate) struct Memory<'p> {
    /// The globals, then the functions, then the rest, by ascending address.
    pub objects: Journal<Object<'p>>,
    pub(super) cells: Journal<Cell>,
    /// For each 16 bytes, the cell that last covered each byte. It may have been taken back.
    pub(super) lines: FxHashMap<u64, [CellId; 16]>,
    /// For each site, the size of its largest cell, where accesses of mixed sizes have been met.
    pub(super) grains: FxHashMap<u64, u8>,
    globals: u32,
    pointer: Ty,
}

impl Object<'_> {
    pub(super) fn new(name: u64, bytes: u64, origin: Origin) -> Object<'static> {
        Object {
            base: 0,
            bytes,
            origin: Some(origin),
            name,
            site: name,
            shape: &Shape::Opaque,
            storage: None,
            zeroed: true,
            escaped: true,
            has_untimed_zeros: false,
            ended: None,
            touched: 0,
            previous: 0,
            fingerprint: Digest::default(),
            private: Digest::default(),
        }
    }
}

/// The size of the scalar that `shape` has at `offset`, 1 in padding, and 4 where it does not say.
pub(super) fn scalar_size(shape: &Shape, offset: u64) -> u64 {
    match shape {
        Shape::Opaque => 4,
        Shape::Scalar { bytes, .. } => *bytes,
        Shape::Array { element, stride } => scalar_size(element, offset % stride.max(&1)),
        Shape::Record(fields) => {
            let field = fields.iter().find(|f| (f.offset..f.offset + f.bytes).contains(&offset));
            let is_inside = fields.iter().any(|f| f.offset > offset);
            field
                .map_or(if is_inside { 1 } else { 4 }, |f| scalar_size(&f.shape, offset - f.offset))
        }
    }
}

impl<'p> Memory<'p> {
    pub fn new(program: &'p Program) -> Memory<'p> {
        let mut memory = Memory {
            objects: Journal::with_null(Object {
                origin: None,
                ..Object::new(0, 0, Origin::Allocated)
            }),
            cells: Journal::with_null(Cell::default()),
            lines: FxHashMap::default(),
            grains: FxHashMap::default(),
            globals: program.globals.len() as u32,
            pointer: program.target.pointer,
        };
        for (index, global) in program.globals.iter().enumerate() {
            let origin = Origin::Global(GlobalId::new(index));
            let object = Object::new(index as u64, global.bytes.unwrap_or(0), origin);
            let origin = object.origin.filter(|_| !global.thread_local);
            memory.add(Object { shape: &global.shape, origin, ..object });
        }
        for id in (0..program.functions.len()).map(FunctionId::new) {
            memory.add(Object::new((memory.globals + id.0).into(), 0, Origin::Function(id)));
        }
        memory
    }

    /// Places an object far from the others, so that no index leads from one into another.
    pub(super) fn add(&mut self, object: Object<'p>) -> ObjectId {
        let last = self.objects[self.objects.next() - 1];
        let gap = if self.pointer.bits >= 64 { (1 << 36) + 4096 } else { 4096 };
        let end = last.base.saturating_add(last.bytes).saturating_add(gap);
        // `aligned_alloc` may have been asked for as much as a huge page.
        let is_roomy = self.pointer.bits >= 64 && object.storage == Some(Storage::Heap);
        let mask = if is_roomy { (1 << 21) - 1 } else { 4095 };
        self.objects.push(Object { base: end.saturating_add(mask) & !mask, ..object })
    }

    /// Whether the objects no longer fit in the address space.
    pub fn is_full(&self) -> bool {
        let last = self.objects[self.objects.next() - 1];
        u128::from(last.base) + u128::from(last.bytes) >= self.pointer.mask() - 8192
    }

    pub(super) fn pointer_to(&self, object: ObjectId) -> Value {
        Value { object, ..Value::of(self.objects[object].base) }
    }

    pub(super) fn function(&self, id: FunctionId) -> Value {
        self.pointer_to(1 + self.globals + id.0)
    }

    /// Whether `pointer` might equal a pointer into another object, in some layout: it has left its
    /// object, or that has ended and its place may be taken.
    pub(super) fn may_coincide(&self, pointer: Value) -> bool {
        let object = &self.objects[pointer.object];
        object.ended.is_some()
            || (pointer.term == 0
                && (pointer.bits as u64).wrapping_sub(object.base) >= object.bytes.max(1))
    }

    /// What an object's address is a multiple of, in any layout.
    pub(super) fn alignment(&self, object: ObjectId) -> u64 {
        match self.objects[object] {
            Object { storage: Some(Storage::Heap), .. } => 2 * self.pointer.bytes(),
            Object { bytes: 0, .. } | Object { shape: Shape::Opaque, .. } => 1,
            Object { shape, .. } => scalar_size(shape, 0).min(self.pointer.bytes()),
        }
    }
}

impl<'p> Machine<'p> {
    pub(super) fn global(&mut self, id: GlobalId) -> Flow<Value> {
        let global = &self.program.globals[id.index()];
        if !global.thread_local {
            return Ok(self.memory.pointer_to(1 + id.0));
        }
        let origin = Origin::Local(id, self.me.id as usize);
        let mut object = self.me.locals;
        while object != 0 && self.memory.objects[object].origin != Some(origin) {
            object = self.memory.objects[object].previous;
        }
        if object == 0 {
            let name = Digest::of(id.0).and(self.me.name).short();
            let (origin, previous) = (Some(origin), self.me.locals);
            object = self.add_object(Object {
                name,
                origin,
                previous,
                storage: Some(Storage::Stack),
                escaped: false,
                ..self.memory.objects[1 + id.0]
            })?;
            self.me.locals = object;
        }
        Ok(self.memory.pointer_to(object))
    }

    pub(super) fn add_object(&mut self, object: Object<'p>) -> Flow<ObjectId> {
        self.work += 4;
        let id = self.memory.add(object);
        if self.memory.is_full() {
            self.inexact("objects that do not fit in the address space");
            return Err(Interrupt::Dead);
        }
        Ok(id)
    }

    /// Notes that other threads may come to know `value`.
    pub(super) fn escape(&mut self, value: Value) {
        if !self.memory.objects[value.object].escaped {
            self.memory.objects.edit(value.object).escaped = true;
            if self.memory.objects[value.object].has_untimed_zeros {
                self.inexact("a large object that is zeroed and shared while other threads run");
            }
        }
    }

    /// 1 if the `bytes` bytes at `address` lie inside the object that it points into.
    pub(super) fn is_inside(&mut self, address: Value, bytes: u64) -> Flow<Value> {
        let (object, pointer) = (self.memory.objects[address.object], self.program.target.pointer);
        let Some(room) = object.bytes.checked_sub(bytes) else { return Ok(Value::of(false)) };
        let address = Value { object: 0, deps: 0, ..address };
        let offset = self.apply(BinaryOp::Sub, pointer, address, Value::of(object.base))?;
        self.apply(BinaryOp::Le, pointer, offset, Value::of(room))
    }

    /// `address`, with the object that it points into if that can be told.
    pub(super) fn with_object(&mut self, address: Value) -> Flow<Value> {
        let origin = self.memory.objects[address.object].origin;
        match origin {
            Some(Origin::Global(id)) if self.program.globals[id.index()].bytes.is_none() => {
                return Err(self.give_up("an object of unknown size"));
            }
            Some(_) => return Ok(address),
            None if address.term == 0 && address.bits == 0 => return Ok(address),
            None => self.inexact("a pointer to no known object"),
        }
        let after = self.memory.objects.partition_point(|o| u128::from(o.base) <= address.bits);
        if address.term == 0 {
            Ok(Value { object: after as u32 - 1, ..address })
        } else {
            Err(STOP)
        }
    }

    /// The object and address of an access. If that is undefined, the thread stops.
    pub(super) fn locate(
        &mut self,
        address: Value,
        bytes: u64,
        writes: bool,
    ) -> Flow<(ObjectId, u64)> {
        let mut address = if address.object == 0 { self.with_object(address)? } else { address };
        let Object { base, bytes: size, origin, .. } = self.memory.objects[address.object];
        if address.term != 0 {
            self.with_object(address)?;
            let inside = self.is_inside(address, bytes)?;
            self.assume(inside)?;
            address.bits = self.concrete(address, self.program.target.pointer)?;
        }
        if size < bytes || (address.bits as u64).wrapping_sub(base) > size - bytes {
            return self.with_object(address).and(Err(STOP));
        }
        let is_constant = |id: GlobalId| self.program.globals[id.index()].constant;
        if writes && matches!(origin, Some(Origin::Global(id)) if is_constant(id)) {
            self.findings.written_constant = self.findings.written_constant.or(Some(self.span()));
            return Err(STOP);
        }
        Ok((address.object, address.bits as u64))
    }
}
