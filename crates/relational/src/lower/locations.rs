//! Finding the pieces of memory that can be followed as variables.

use std::collections::BTreeMap;

use espalier_domains::{Ints, RegionId, Value};
use espalier_ir::{Instr, LockMode, Ty};
use espalier_thread_graph::{Node, Op, Thread, ThreadGraphs};

use crate::code::{Cell, Known, Role};
use crate::meter::{Exhausted, ITEMS_PER_STEP, Meter};
use crate::term::{Slot, Term, Var};

/// The type of a library lock's word. Signed, so that taking it exclusively subtracts one.
pub const LOCK_WORD: Ty = Ty::I32;
/// An access with up to this many targets makes a location of each. More would fill a pack with one
/// array.
const FEW_TARGETS: u128 = 8;
/// The locations under a store that may hit more than this many are not followed. The store would
/// need a node for each.
const MOST_WRITTEN: usize = 64;
/// No real object reaches this offset, and sums of smaller ones fit the offset of a term.
const MAX_OFFSET: i128 = 1 << 48;

/// Bytes at a fixed offset, in a region of which a thread sees one object.
pub struct FixedLocation {
    pub region: RegionId,
    pub offset: i128,
    pub ty: Ty,
    /// Its cell, or none if only one thread instance accesses it and it can be a register.
    pub cell: Option<Var>,
}

/// Locations, ascending by region and offset.
pub struct Locations(pub Vec<FixedLocation>);

/// The locations that an access may touch, as indices.
#[derive(Default)]
pub struct Touched {
    /// Those that it may access as a whole.
    pub whole: Vec<usize>,
    /// Those that it may overlap otherwise.
    pub partly: Vec<usize>,
    /// Whether it may be something other than an access to one of `whole`.
    pub elsewhere: bool,
}

/// How a node accesses memory.
struct Use {
    /// The type that it moves; none for a range of bytes.
    ty: Option<Ty>,
    bytes: Option<u64>,
    writes: bool,
    role: Role,
}

/// All the uses of one location.
#[derive(Clone, Default)]
struct Uses {
    first_thread: Option<usize>,
    shared: bool,
    swamped: bool,
    torn: bool,
    role: Role,
}

fn use_of(thread: &Thread, node: &Node) -> Option<Use> {
    let of =
        |ty: Ty, writes, role| Some(Use { ty: Some(ty), bytes: Some(ty.bytes()), writes, role });
    let role = |orders: bool| if orders { Role::Atomic } else { Role::Data };
    match &node.op {
        Op::Do(Instr::Load { dst, order, .. }) => {
            of(thread.registers[dst.index()].ty, false, role(order.acquires()))
        }
        Op::Do(Instr::Store { value, order, .. }) => of(value.ty, true, role(order.releases())),
        Op::Do(Instr::Update { dst, .. } | Instr::CompareSwap { dst, .. }) => {
            of(thread.registers[dst.index()].ty, true, Role::Atomic)
        }
        Op::Do(Instr::Lock { mode: LockMode::Shared, .. }) => {
            of(LOCK_WORD, true, Role::ReadWriteLock)
        }
        Op::Do(Instr::Lock { .. } | Instr::Unlock { .. }) => of(LOCK_WORD, true, Role::Mutex),
        Op::Overwrite { bytes } => {
            Some(Use { ty: None, bytes: *bytes, writes: true, role: Role::Data })
        }
        _ => None,
    }
}

fn accesses(graphs: &ThreadGraphs) -> impl Iterator<Item = (usize, &Node, Use)> {
    graphs.threads.iter().enumerate().flat_map(|(index, thread)| {
        thread.nodes.iter().filter_map(move |node| Some((index, node, use_of(thread, node)?)))
    })
}

fn targets(address: &Value) -> u128 {
    address.pointers().fold(0, |sum, (_, offsets)| sum.saturating_add(offsets.count()))
}

impl Locations {
    /// The locations, and the cells among them. Without `sharing` there are no cells.
    pub fn find(
        graphs: &ThreadGraphs,
        sharing: bool,
        meter: &Meter,
    ) -> Result<(Locations, Vec<Cell>), Exhausted> {
        let candidates = Locations::candidates(graphs);
        let all_uses = candidates.uses(graphs, meter)?;
        let (mut locations, mut cells) = (Vec::new(), Vec::new());
        for (mut location, uses) in candidates.0.into_iter().zip(all_uses) {
            let shared = uses.shared && !graphs.regions[location.region.index()].private;
            if uses.swamped || shared && !sharing {
                continue;
            }
            if uses.role >= Role::Mutex {
                location.ty = Ty::signed(location.ty.bits);
            }
            if shared {
                let var = Var { slot: Slot::SHARED, index: cells.len() as u32, ty: location.ty };
                let (name, initial) = (location.name(graphs), location.initial(graphs));
                let (role, torn) = (uses.role, uses.torn);
                cells.push(Cell { var, name, initial, role, torn, low_half: None });
                location.cell = Some(var);
            }
            locations.push(location);
        }
        let locations = Locations(locations);
        for location in &locations.0 {
            if let Some(var) = location.cell {
                cells[var.index as usize].low_half = locations.low_half(location, graphs);
            }
        }
        Ok((locations, cells))
    }

    fn candidates(graphs: &ThreadGraphs) -> Locations {
        let mut types = BTreeMap::new();
        for (_, node, used) in accesses(graphs) {
            let Some(ty) = used.ty.filter(|_| targets(&node.address) <= FEW_TARGETS) else {
                continue;
            };
            for (id, offsets) in node.address.pointers() {
                let region = &graphs.regions[id.index()];
                if (region.single || region.one_per_thread && region.private) && !region.volatile {
                    for offset in offsets.iter().filter(|offset| (0..MAX_OFFSET).contains(offset)) {
                        types.entry((id, offset, ty.bits)).or_insert(ty);
                    }
                }
            }
        }
        let location = |((region, offset, _), ty)| FixedLocation { region, offset, ty, cell: None };
        Locations(types.into_iter().map(location).collect())
    }

    fn uses(&self, graphs: &ThreadGraphs, meter: &Meter) -> Result<Vec<Uses>, Exhausted> {
        let mut all = vec![Uses::default(); self.0.len()];
        for (thread, node, used) in accesses(graphs) {
            let touched = self.touched(&node.address, used.ty, used.bytes);
            let count = touched.whole.len() + touched.partly.len();
            meter.charge(1 + count / ITEMS_PER_STEP)?;
            for &location in touched.whole.iter().chain(&touched.partly) {
                let uses = &mut all[location];
                let first = *uses.first_thread.get_or_insert(thread);
                uses.shared |= first != thread || graphs.threads[thread].many;
                uses.swamped |= used.writes && count > MOST_WRITTEN;
            }
            touched
                .whole
                .iter()
                .for_each(|&location| all[location].role = all[location].role.max(used.role));
            touched.partly.iter().for_each(|&location| all[location].torn |= used.writes);
        }
        Ok(all)
    }

    fn low_half(&self, whole: &FixedLocation, graphs: &ThreadGraphs) -> Option<Var> {
        let bytes = whole.ty.bytes() / 2;
        let offset = whole.offset + i128::from(if graphs.target.big_endian { bytes } else { 0 });
        let key =
            |location: &FixedLocation| (location.region, location.offset, location.ty.bytes());
        self.0[self.0.binary_search_by_key(&(whole.region, offset, bytes), key).ok()?].cell
    }

    /// What an access at `address` may touch: of one `ty`, or else of any of `bytes` bytes, or else
    /// of any part of the object.
    pub fn touched(&self, address: &Value, ty: Option<Ty>, bytes: Option<u64>) -> Touched {
        /// The bytes of the widest scalar.
        const WIDEST: i128 = 16;
        let mut touched = Touched::default();
        for (region, offsets) in address.pointers() {
            let offsets = if bytes.is_some() { offsets } else { &Ints::ALL };
            let Some((first, last)) = offsets.bounds() else { continue };
            let size = i128::from(bytes.unwrap_or(1));
            let from = |offset| self.0.partition_point(|p| (p.region, p.offset) < (region, offset));
            for index in from(first.saturating_sub(WIDEST))..from(last.saturating_add(size)) {
                let FixedLocation { offset, ty: own, .. } = self.0[index];
                let meeting = offsets.clamp(offset - size + 1, offset + own.bytes() as i128 - 1);
                let whole = ty.is_some_and(|ty| ty.bits == own.bits) && meeting.contains(offset);
                if whole {
                    touched.whole.push(index);
                }
                if meeting.count() > u128::from(whole) {
                    touched.partly.push(index);
                }
            }
        }
        touched.elsewhere =
            targets(address) != touched.whole.len() as u128 || !address.numbers().is_within(0, 0);
        touched
    }
}

impl FixedLocation {
    pub fn name(&self, graphs: &ThreadGraphs) -> String {
        let region = &graphs.regions[self.region.index()];
        region.shape.part(&region.name, self.offset as u64, self.ty.bytes()).0
    }

    /// What it holds when its object is made.
    pub fn initial(&self, graphs: &ThreadGraphs) -> Known {
        let region = &graphs.regions[self.region.index()];
        let (start, bytes) = (self.offset as u64, self.ty.bytes());
        let next = region.initial.partition_point(|(offset, ty, _)| offset + ty.bytes() <= start);
        match region.initial.get(next).filter(|(offset, ..)| *offset < start + bytes) {
            Some((offset, ty, value)) if *offset == start && ty.bytes() == bytes => {
                known(value, self.ty, graphs)
            }
            None if region.zeroed => Known::Constant(Term::Number(self.ty, 0)),
            _ => Known::Among(None),
        }
    }
}

/// What `value` says of a variable of type `ty`.
pub fn known(value: &Value, ty: Ty, graphs: &ThreadGraphs) -> Known {
    if let Some(number) = value.as_constant() {
        return Known::Constant(Term::number(ty, number));
    }
    if let Some((region, offsets)) = value.pointers().next()
        && let Some(offset) = offsets.as_constant().and_then(|offset| offset.try_into().ok())
        && value.pointers().len() == 1
        && value.numbers().is_empty()
        && graphs.regions[region.index()].single
        && ty.bits == graphs.target.pointer.bits
    {
        return Known::Constant(Term::Address(ty, region, offset));
    }
    let numbers = value.integers(ty);
    Known::Among((!numbers.is_empty() && numbers != Ints::any(ty)).then(|| Box::new(numbers)))
}
