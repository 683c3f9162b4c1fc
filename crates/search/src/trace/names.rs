//! What the source calls the threads, variables and values of an execution.

use espalier_checker::{Accepted, Execution, Object, Origin};
use espalier_execution::Kind;
use espalier_ir::{Program, Scalar, Shape, Ty};
use rustc_hash::FxHashMap;

pub(super) struct Names<'a> {
    program: &'a Program,
    objects: &'a [Object],
    accepted: &'a Accepted,
    /// For each allocated object: its name, its shape, and its rank among those of that name.
    allocated: FxHashMap<u64, (&'a str, &'a Shape, usize)>,
    namesakes: FxHashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    pub fn new(
        program: &'a Program,
        execution: &'a Execution,
        accepted: &'a Accepted,
    ) -> Names<'a> {
        let (mut allocated, mut namesakes) = (FxHashMap::default(), FxHashMap::default());
        for event in &accepted.graph.events {
            if let Kind::Allocate { address, name, shape } = &event.kind {
                let count = namesakes.entry(&**name).or_insert(0);
                *count += 1;
                allocated.insert(*address, (&**name, &**shape, *count));
            }
        }
        Names { program, objects: &execution.objects, accepted, allocated, namesakes }
    }

    pub fn thread(&self, thread: usize) -> String {
        let name = |thread: usize| match thread {
            0 => "main",
            _ => &self.program.functions[self.accepted.functions[thread].index()].name,
        };
        let alike = |end: usize| (0..end).filter(|&other| name(other) == name(thread)).count();
        match alike(self.accepted.functions.len()) {
            1 => name(thread).to_owned(),
            _ => format!("{}#{}", name(thread), alike(thread + 1)),
        }
    }

    fn object(&self, address: u64) -> Option<&Object> {
        let after = self.objects.partition_point(|object| object.address <= address);
        self.objects[..after].last().filter(|object| address - object.address <= object.bytes)
    }

    /// The name and shape of an object.
    fn describe(&self, object: &Object) -> (String, &Shape) {
        match object.origin {
            Origin::Global(id) | Origin::Local(id, _) => {
                let global = &self.program.globals[id.index()];
                (global.name.to_string(), &global.shape)
            }
            Origin::Function(id) => {
                (self.program.functions[id.index()].name.to_string(), &Shape::Opaque)
            }
            Origin::Thread(thread) => (self.thread(thread), &Shape::Opaque),
            Origin::Allocated => match self.allocated.get(&object.address) {
                Some(&(name, shape, _)) if self.namesakes[name] == 1 => (name.to_owned(), shape),
                Some(&(name, shape, rank)) => (format!("{name}#{rank}"), shape),
                None => ("an object".to_owned(), &Shape::Opaque),
            },
        }
    }

    /// The name of the object at `address`.
    pub fn whole(&self, address: u64) -> String {
        self.object(address)
            .map_or_else(|| format!("{address:#x}"), |object| self.describe(object).0)
    }

    pub fn variable(&self, address: u64, bytes: u64) -> (String, Option<Scalar>) {
        let Some(object) = self.object(address) else { return (format!("{address:#x}"), None) };
        let ((name, shape), offset) = (self.describe(object), address - object.address);
        match shape {
            // A heap object may be an array of its shape.
            Shape::Scalar { bytes: size, .. } if (1..object.bytes).contains(size) => {
                shape.part(&format!("{name}[{}]", offset / size), offset % size, bytes)
            }
            _ => shape.part(&name, offset, bytes),
        }
    }

    pub fn lock(&self, address: u64) -> String {
        self.variable(address, Ty::U32.bytes()).0
    }

    pub fn value(&self, bits: u128, ty: Ty, scalar: Option<Scalar>) -> String {
        let may_point = ty.bits == self.program.target.pointer.bits
            && (ty.bits >= 64 || scalar == Some(Scalar::Pointer));
        let object =
            self.object(bits as u64).filter(|_| may_point && scalar != Some(Scalar::Float));
        match (scalar, object) {
            (_, Some(object)) => match (object.origin, bits as u64 == object.address) {
                (Origin::Function(_) | Origin::Thread(_), _) => self.describe(object).0,
                (_, true) => format!("&{}", self.describe(object).0),
                (_, false) => format!("&{}", self.variable(bits as u64, 0).0),
            },
            (Some(Scalar::Pointer), _) if bits == 0 => "NULL".to_owned(),
            (Some(Scalar::Pointer), _) => format!("{bits:#x}"),
            (Some(Scalar::Float), _) if ty.bits == 32 => {
                format!("{:?}", f32::from_bits(bits as u32))
            }
            (Some(Scalar::Float), _) if ty.bits == 64 => {
                format!("{:?}", f64::from_bits(bits as u64))
            }
            (Some(Scalar::Signed), _) => Ty::signed(ty.bits).number(bits).to_string(),
            (None, _) if ty.signed => ty.number(bits).to_string(),
            _ => bits.to_string(),
        }
    }
}
