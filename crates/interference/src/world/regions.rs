//! The regions, and who can know their addresses.
//!
//! A region is *shared* if a thread other than its maker can get a pointer to it. It is *exposed*
//! if code outside the program can: only then can a pointer of unknown origin point into it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;
use std::rc::Rc;
use std::sync::Arc;

use espalier_domains::{Ints, Region, RegionId, Value};
use espalier_ir::{self as ir, Expr, ExprKind, FunctionId, GlobalId, Program, Shape, Span};
use espalier_thread_graph::ThreadId;
use rustc_hash::FxHashMap;

use super::Point;
use crate::memory::{Contents, Filler, LIFE, Positions};

/// What a region stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A global, or one thread's copy of a thread-local one.
    Static,
    /// A global that is never written.
    Constant,
    Stack,
    Heap,
    Function(FunctionId),
    /// What a thread's handle points to.
    Handle(ThreadId),
    /// All memory that is not the program's: devices, and that of outside functions.
    Outside,
}

/// What tells the objects of one allocated region from those of others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AllocationSite {
    Point(Point),
    /// The point in a thread's merged calls of a function, and the place of the innermost call.
    Call(Point, Span),
}

/// What is known of a region.
#[derive(Clone, Debug)]
pub struct RegionInfo {
    pub kind: Kind,
    pub name: Arc<str>,
    pub shape: Arc<Shape>,
    /// The thread that makes its objects.
    pub owner: Option<ThreadId>,
    /// Whether one instance of the owner can make more than one.
    pub repeats: bool,
    pub least_bytes: u64,
    pub most_bytes: u64,
    pub initial: Rc<Contents>,
    pub shared: bool,
    /// Whether one instance of the owner can have several of its objects in use at once.
    pub is_summary: bool,
    /// The regions that it may ever hold pointers to.
    targets: BTreeSet<RegionId>,
}

impl RegionInfo {
    /// A single, shared region of one opaque byte.
    pub fn new(kind: Kind, name: Arc<str>, initial: Rc<Contents>) -> RegionInfo {
        RegionInfo {
            kind,
            name,
            shape: Arc::new(Shape::Opaque),
            owner: None,
            repeats: false,
            least_bytes: 1,
            most_bytes: 1,
            initial,
            shared: true,
            is_summary: false,
            targets: BTreeSet::new(),
        }
    }

    pub fn is_allocated(&self) -> bool {
        matches!(self.kind, Kind::Stack | Kind::Heap)
    }

    pub fn is_writable(&self) -> bool {
        self.is_allocated() || self.kind == Kind::Static
    }

    pub fn is_readable(&self) -> bool {
        self.is_writable() || self.kind == Kind::Constant
    }
}

/// Every region so far: the globals, the functions, outside memory, and then those that threads make.
#[derive(Debug)]
pub struct Regions {
    all: Vec<RegionInfo>,
    /// By region, the pointer to its start.
    addresses: Vec<Value>,
    globals: usize,
    /// It also counts as holding the results of threads, so that exposing it exposes those.
    pub outside: RegionId,
    allocated: FxHashMap<AllocationSite, RegionId>,
    copies: BTreeMap<(ThreadId, GlobalId), RegionId>,
    exposed: BTreeSet<RegionId>,
    version: u64,
}

impl Index<RegionId> for Regions {
    type Output = RegionInfo;

    fn index(&self, id: RegionId) -> &RegionInfo {
        &self.all[id.index()]
    }
}

impl Regions {
    pub fn new(program: &Program) -> Regions {
        let unknown = Rc::new(Contents::new(Filler::Unknown, program.target.big_endian));
        let mut all: Vec<_> = program.globals.iter().map(|g| global(program, g)).collect();
        all.extend(program.functions.iter().enumerate().map(|(index, function)| {
            let kind = Kind::Function(FunctionId::new(index));
            RegionInfo::new(kind, function.name.clone(), unknown.clone())
        }));
        let outside = RegionId::new(all.len());
        let memory = RegionInfo::new(Kind::Outside, "outside memory".into(), unknown);
        all.push(RegionInfo { repeats: true, least_bytes: 0, most_bytes: LIFE, ..memory });
        let mut regions = Regions {
            addresses: (0..all.len()).map(start_of).collect(),
            all,
            globals: program.globals.len(),
            outside,
            allocated: FxHashMap::default(),
            copies: BTreeMap::new(),
            exposed: BTreeSet::new(),
            version: 0,
        };
        for (index, global) in program.globals.iter().enumerate() {
            if matches!(global.contents, ir::Contents::Unknown) && !global.thread_local {
                regions.expose(RegionId::new(index), &mut Vec::new());
            }
        }
        regions
    }

    /// Grows when a size changes or a region is exposed.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn iter(&self) -> impl Iterator<Item = (RegionId, &RegionInfo)> {
        self.all.iter().enumerate().map(|(index, info)| (RegionId::new(index), info))
    }

    pub fn exposed(&self) -> &BTreeSet<RegionId> {
        &self.exposed
    }

    /// The pointer to the start of `region`.
    pub fn address(&self, region: RegionId) -> Value {
        self.addresses[region.index()].clone()
    }

    pub fn function(&self, function: FunctionId) -> RegionId {
        RegionId::new(self.globals + function.index())
    }

    pub fn add(&mut self, info: RegionInfo) -> RegionId {
        self.addresses.push(start_of(self.all.len()));
        self.all.push(info);
        RegionId::new(self.all.len() - 1)
    }

    pub fn mark_summary(&mut self, region: RegionId) {
        self.all[region.index()].is_summary = true;
    }

    /// The copies of thread-local globals that have been made for `thread`.
    pub fn copies(&self, thread: ThreadId) -> Vec<(GlobalId, RegionId)> {
        let own = self.copies.range((thread, GlobalId(0))..=(thread, GlobalId(u32::MAX)));
        own.map(|(&(_, global), &region)| (global, region)).collect()
    }

    /// The copy of the thread-local `global` that belongs to `thread`.
    pub fn copy(&mut self, thread: ThreadId, global: GlobalId) -> RegionId {
        self.copies.get(&(thread, global)).copied().unwrap_or_else(|| {
            let template = self.all[global.index()].clone();
            let id = self.add(RegionInfo { owner: Some(thread), shared: false, ..template });
            self.copies.insert((thread, global), id);
            id
        })
    }

    /// The region of the objects made at `site`, some of which have `least` to `most` bytes.
    pub fn allocate(
        &mut self,
        site: AllocationSite,
        (least_bytes, most_bytes): (u64, u64),
        describe: impl FnOnce() -> RegionInfo,
    ) -> RegionId {
        let Some(&id) = self.allocated.get(&site) else {
            let id = self.add(RegionInfo { least_bytes, most_bytes, shared: false, ..describe() });
            self.allocated.insert(site, id);
            return id;
        };
        let info = &mut self.all[id.index()];
        // Sizes that keep changing go to their limits, so that the version settles.
        let first_change = info.least_bytes >= info.most_bytes;
        if least_bytes < info.least_bytes {
            info.least_bytes = if first_change { least_bytes } else { 0 };
            self.version += 1;
        }
        if most_bytes > info.most_bytes {
            info.most_bytes = if first_change { most_bytes } else { LIFE };
            self.version += 1;
        }
        id
    }

    /// Notes that `holder` may hold a pointer to `target`. Here and below, the owners of the
    /// regions that become shared are added to `owners`.
    pub fn link(&mut self, holder: RegionId, target: RegionId, owners: &mut Vec<ThreadId>) {
        if self.all[holder.index()].targets.insert(target) {
            if self.exposed.contains(&holder) {
                self.expose(target, owners);
            } else if self[holder].shared {
                self.share(target, owners);
            }
        }
    }

    pub fn share(&mut self, region: RegionId, owners: &mut Vec<ThreadId>) {
        let mut work = vec![region];
        while let Some(info) = work.pop().map(|region| &mut self.all[region.index()]) {
            if !std::mem::replace(&mut info.shared, true) {
                owners.extend(info.owner);
                work.extend(&info.targets);
            }
        }
    }

    pub fn expose(&mut self, region: RegionId, owners: &mut Vec<ThreadId>) {
        self.share(region, owners);
        let mut work = vec![region];
        while let Some(region) = work.pop() {
            if self.exposed.insert(region) {
                self.version += 1;
                work.extend(&self[region].targets);
            }
        }
    }
}

fn global(program: &Program, global: &ir::Global) -> RegionInfo {
    let big_endian = program.target.big_endian;
    let (filler, values) = match &global.contents {
        ir::Contents::Values(values) => (Filler::Byte(0), &values[..]),
        ir::Contents::Unknown => (Filler::Unknown, &[][..]),
    };
    let (mut contents, mut targets) = (Contents::new(filler, big_endian), BTreeSet::new());
    for (offset, expr) in values {
        let value = initial_value(program, expr);
        targets.extend(value.pointers().map(|(region, _)| region));
        contents.replace(Positions::exact(*offset, expr.ty), value);
    }
    let kind = if global.constant { Kind::Constant } else { Kind::Static };
    RegionInfo {
        shape: global.shape.clone(),
        least_bytes: global.bytes.unwrap_or(0),
        most_bytes: global.bytes.unwrap_or(LIFE).min(LIFE),
        targets,
        ..RegionInfo::new(kind, global.name.clone(), Rc::new(contents))
    }
}

fn start_of(region: usize) -> Value {
    Value::address(RegionId::new(region), Ints::constant(0))
}

fn initial_value(program: &Program, expr: &Expr) -> Value {
    match &expr.kind {
        ExprKind::Constant(pattern) => Value::constant(expr.ty.number(*pattern)),
        ExprKind::Reg(_) => Value::any(expr.ty),
        ExprKind::Global(global) => start_of(global.index()),
        ExprKind::Function(function) => start_of(program.globals.len() + function.index()),
        ExprKind::Unary(op, operand) => {
            initial_value(program, operand).unary(*op, operand.ty, expr.ty)
        }
        ExprKind::Binary(op, left, right) => {
            let right = initial_value(program, right);
            initial_value(program, left).binary(*op, left.ty, &right, &|_| Region::UNKNOWN)
        }
    }
}
