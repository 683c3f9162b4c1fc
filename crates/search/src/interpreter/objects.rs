//! Objects: where they lie, and which one an address points into.
//!
//! Each thread has a range of addresses for what it allocates, so an address depends only on that
//! thread's past. Objects lie far apart, so that no index leads from one into another.

use std::ops::Index;

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, FunctionId, GlobalId, Instr, Program, Shape, Storage};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Flow, Interrupt, Note, Run, Stop, ThreadId, UNDEFINED, Value};
use crate::code::Pc;

/// An index into [`Objects`]; 0 is none.
pub(crate) type ObjectId = u32;

/// How many threads a run can have: each needs a range of addresses.
pub(crate) const MAX_THREADS: ThreadId = 1000;

/// The declaration or the allocation that an object comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Site {
    None,
    Global(GlobalId),
    Statement(Pc),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Object {
    pub base: u64,
    pub bytes: u64,
    /// `None` for what only holds a place in the table.
    pub origin: Option<Origin>,
    pub site: Site,
    pub storage: Option<Storage>,
    pub zeroed: bool,
    /// Whether its address is taken to stay in its thread and its call, which then keep its contents.
    pub is_private: bool,
    /// Whether its zeros should have been stores that another thread might miss.
    pub has_untimed_zeros: bool,
}

impl Object {
    pub(super) fn new(base: u64, bytes: u64, origin: Option<Origin>) -> Object {
        let (site, storage, zeroed) = (Site::None, None, true);
        Object {
            base,
            bytes,
            origin,
            site,
            storage,
            zeroed,
            is_private: false,
            has_untimed_zeros: false,
        }
    }

    /// Whether a pointer to it can outlive it.
    pub fn can_end(&self) -> bool {
        self.storage.is_some() && !self.is_private
    }

    pub(super) fn shape<'p>(&self, program: &'p Program) -> &'p Shape {
        match self.site {
            Site::Global(id) => &program.globals[id.index()].shape,
            Site::Statement(pc) => match pc.statement(program) {
                Some(Instr::Allocate { shape, .. }) => shape,
                _ => &Shape::Opaque,
            },
            Site::None => &Shape::Opaque,
        }
    }

    /// What its address is a multiple of, in any layout.
    pub(super) fn alignment(&self, program: &Program) -> u64 {
        let pointer = program.target.pointer.bytes();
        match self.storage {
            Some(Storage::Heap) => 2 * pointer,
            _ => scalar_size(self.shape(program), 0).unwrap_or(1).clamp(1, pointer),
        }
    }

    pub(super) fn is_constant(&self, program: &Program) -> bool {
        matches!(self.origin, Some(Origin::Global(id)) if program.globals[id.index()].constant)
    }
}

/// The size of the scalar that `shape` has at `offset`, if it has one.
pub(super) fn scalar_size(shape: &Shape, offset: u64) -> Option<u64> {
    match shape {
        Shape::Opaque => None,
        Shape::Scalar { bytes, .. } => Some(*bytes),
        Shape::Array { element, stride } => scalar_size(element, offset % stride.max(&1)),
        Shape::Record(fields) => {
            let field = fields.iter().find(|f| (f.offset..f.offset + f.bytes).contains(&offset));
            scalar_size(&field?.shape, offset - field?.offset)
        }
    }
}

/// Every object that any run has made: the globals, the functions, and then the rest.
pub(crate) struct Objects {
    all: IndexSet<Object, FxBuildHasher>,
    globals: u32,
    /// How many objects exist from the start.
    pub statics: u32,
    is_wide: bool,
    /// The thread-locals, and how far into a thread's range each lies.
    pub(super) locals: Vec<(GlobalId, u64)>,
    locals_end: u64,
}

impl Index<ObjectId> for Objects {
    type Output = Object;

    fn index(&self, id: ObjectId) -> &Object {
        &self.all[id as usize]
    }
}

impl Objects {
    pub(super) fn new(program: &Program) -> Objects {
        let mut objects = Objects {
            all: IndexSet::default(),
            globals: program.globals.len() as u32,
            statics: 0,
            is_wide: program.target.pointer.bits >= 64,
            locals: Vec::new(),
            locals_end: 0,
        };
        objects.add(Object::new(0, 0, None));
        let mut next = objects.after(super::value::PAGE as u64, 0);
        objects.locals_end = objects.after(0, 0);
        for (id, global) in (0..).map(GlobalId).zip(&program.globals) {
            let (bytes, origin) = (global.bytes.unwrap_or(0), Some(Origin::Global(id)));
            let origin = origin.filter(|_| !global.thread_local);
            objects.add(Object { site: Site::Global(id), ..Object::new(next, bytes, origin) });
            next = objects.after(next, bytes);
            if global.thread_local {
                objects.locals.push((id, objects.locals_end));
                objects.locals_end = objects.after(objects.locals_end, bytes);
            }
        }
        for id in (0..program.functions.len()).map(FunctionId::new) {
            objects.add(Object::new(next, 0, Some(Origin::Function(id))));
            next = objects.after(next, 0);
        }
        objects.add(Object::new(next, 4, None));
        objects.statics = objects.all.len() as u32;
        objects
    }

    pub fn add(&mut self, object: Object) -> ObjectId {
        self.all.insert_full(object).0 as ObjectId
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// Where the object after the one of `bytes` bytes at `base` goes. On a wide machine it is
    /// aligned to a huge page, which `aligned_alloc` may have been asked for.
    pub(super) fn after(&self, base: u64, bytes: u64) -> u64 {
        let (gap, alignment) = if self.is_wide { ((1 << 33) + 1, 1 << 21) } else { (2048, 4096) };
        base.saturating_add(bytes).saturating_add(gap + alignment - 1) & !(alignment - 1)
    }

    /// Where the addresses of a thread begin. A narrow machine gives the first threads more of them.
    fn range_start(&self, thread: ThreadId) -> u64 {
        match u64::from(thread) {
            thread if self.is_wide => (thread + 1) << 53,
            0 => 1 << 30,
            thread @ ..16 => (1 << 31) + ((thread - 1) << 26),
            thread => (3 << 30) + ((thread - 16) << 20),
        }
    }

    /// Where a thread's first private object goes, and its first other one.
    pub(super) fn first_addresses(&self, thread: ThreadId) -> (u64, u64) {
        let (start, end) = (self.range_start(thread), self.range_start(thread + 1));
        (start.saturating_add(self.locals_end), start + (end - start) / 2)
    }

    /// Whether `object`, which `thread` makes, keeps clear of all others.
    pub(super) fn has_room(&self, thread: ThreadId, object: &Object) -> bool {
        let (private, shared) = self.first_addresses(thread);
        let limit = if object.is_private { shared } else { self.range_start(thread + 1) };
        self.after(object.base, object.bytes) < limit && private < shared
    }

    /// Whether the globals and functions lie below what threads allocate.
    pub(super) fn statics_fit(&self) -> bool {
        self[self.statics - 1].base < self.range_start(0)
    }

    pub(super) fn pointer_to(&self, object: ObjectId) -> Value {
        Value { object, ..Value::of(self[object].base) }
    }

    pub(super) fn global(&self, id: GlobalId) -> Value {
        self.pointer_to(1 + id.0)
    }

    pub(super) fn function(&self, id: FunctionId) -> Value {
        self.pointer_to(1 + self.globals + id.0)
    }

    /// The lock that atomic blocks take.
    pub(super) fn block_lock(&self) -> ObjectId {
        self.statics - 1
    }

    /// The object whose address is the handle of `thread`.
    pub fn handle(&mut self, thread: ThreadId) -> ObjectId {
        self.add(Object::new(self.range_start(thread), 0, Some(Origin::Thread(thread as usize))))
    }

    /// Whether `pointer` is known to lie outside its object.
    pub(super) fn has_left(&self, pointer: Value) -> bool {
        let object = &self[pointer.object];
        pointer.term == 0 && (pointer.bits as u64).wrapping_sub(object.base) >= object.bytes.max(1)
    }
}

impl Run<'_, '_> {
    pub(super) fn global(&mut self, id: GlobalId) -> Value {
        if !self.shared.program.globals[id.index()].thread_local {
            return self.shared.objects.global(id);
        }
        let object = self.thread_local(id);
        self.record(Note::Object(object));
        self.shared.objects.pointer_to(object)
    }

    pub(super) fn thread_local(&mut self, id: GlobalId) -> ObjectId {
        let objects = &mut self.shared.objects;
        let offset = objects.locals.iter().find(|it| it.0 == id).map_or(0, |it| it.1);
        objects.add(Object {
            base: objects.range_start(self.thread.id).saturating_add(offset),
            origin: Some(Origin::Local(id, self.thread.id as usize)),
            storage: Some(Storage::Stack),
            is_private: !self.shared.knowledge.escapes(Site::Global(id)),
            ..objects[1 + id.0]
        })
    }

    /// Lets other threads come to know `value`.
    pub(super) fn publish(&mut self, value: Value) -> Flow {
        let Object { is_private, has_untimed_zeros, site, .. } = self.shared.objects[value.object];
        if has_untimed_zeros {
            self.inexact("a large object that is zeroed and shared while other threads run");
        }
        if is_private { Err(Interrupt::Stop(Stop::Escapes(site))) } else { Ok(()) }
    }

    /// 1 if the `bytes` bytes at `address` lie inside the object that it points into.
    pub(super) fn is_inside(&mut self, address: Value, bytes: u64) -> Flow<Value> {
        let Object { base, bytes: size, .. } = self.shared.objects[address.object];
        let Some(room) = size.checked_sub(bytes) else { return Ok(Value::of(false)) };
        if address.term == 0 {
            return Ok(Value::of((address.bits as u64).wrapping_sub(base) <= room));
        }
        let pointer = self.shared.program.target.pointer;
        let address = Value { term: address.term, ..Value::default() };
        let offset = self.apply(BinaryOp::Sub, pointer, address, Value::of(base))?;
        self.apply(BinaryOp::Le, pointer, offset, Value::of(room))
    }

    /// `address`, with the object that it points into if that can be told.
    pub(super) fn with_object(&mut self, address: Value) -> Flow<Value> {
        let program = self.shared.program;
        match self.shared.objects[address.object].origin {
            Some(Origin::Global(id)) if program.globals[id.index()].bytes.is_none() => {
                return Err(self.give_up("an object of unknown size"));
            }
            Some(_) => return Ok(address),
            None if address.term == 0 && address.bits == 0 => return Ok(address),
            None => self.inexact("a pointer to no known object"),
        }
        if address.term != 0 {
            return Err(Interrupt::Stop(Stop::Abandoned));
        }
        let holds = |it: &Object| (address.bits as u64).wrapping_sub(it.base) <= it.bytes;
        let object =
            self.shared.objects.all.iter().rposition(|it| it.origin.is_some() && holds(it));
        Ok(Value { object: object.unwrap_or(0) as ObjectId, ..address })
    }

    /// `address` as a number, with its object, if `bytes` bytes may be accessed there.
    pub(super) fn locate(&mut self, address: Value, bytes: u64, writes: bool) -> Flow<Value> {
        let address = self.with_object(address)?;
        let inside = self.is_inside(address, bytes)?;
        self.assume(inside)?;
        let bits = self.concrete(address, self.shared.program.target.pointer)?;
        if writes {
            self.ensure_writable(address.object)?;
        }
        Ok(Value { bits, term: 0, ..address })
    }

    pub(super) fn ensure_writable(&mut self, object: ObjectId) -> Flow {
        if !self.shared.objects[object].is_constant(self.shared.program) {
            return Ok(());
        }
        let (span, findings) = (self.thread.span(self.shared.program), &mut self.shared.findings);
        findings.written_constant = findings.written_constant.into_iter().chain([span]).min();
        Err(UNDEFINED)
    }
}
