//! The division of shared objects into locations. An event is of exactly one location.
//!
//! Accesses of different sizes that overlap in a run teach the search where to cut their object,
//! after which the larger is made as several events.

use std::ops::Index;

use espalier_checker::Origin;
use espalier_ir::{Contents, Expr, ExprKind, Ty};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Interpreter, Object, ObjectId, Site, Value};
use crate::knowledge::Lesson;

/// An index into [`Locations`].
pub(crate) type LocationId = u32;

/// A location in every object from one site: its offset there.
pub(crate) type CellName = (Site, u64);

pub(crate) struct Location {
    pub object: ObjectId,
    pub address: u64,
    pub bytes: u8,
    pub name: CellName,
    pub initial: Value,
    /// The other locations that have a byte in common with it.
    pub overlapping: Vec<LocationId>,
}

/// Every location that any run has used.
#[derive(Default)]
pub(crate) struct Locations {
    all: Vec<Location>,
    /// Those of an object that start in each line, which is as long as the largest.
    by_line: FxHashMap<(ObjectId, u64), SmallVec<[LocationId; 4]>>,
}

const LINE: u64 = 16;

/// Sets the names of the symbols for uninitialised memory apart from those that threads make.
const UNINITIALISED: u64 = 1 << 63;

impl Index<LocationId> for Locations {
    type Output = Location;

    fn index(&self, id: LocationId) -> &Location {
        &self.all[id as usize]
    }
}

impl Location {
    pub fn ty(&self) -> Ty {
        Ty::unsigned(8 * self.bytes)
    }
}

impl Interpreter<'_> {
    /// The location of `bytes` bytes at `address` in `object`.
    pub(super) fn location(&mut self, object: ObjectId, address: u64, bytes: u8) -> LocationId {
        let Locations { all, by_line } = &self.locations;
        let in_line = |line: u64| by_line.get(&(object, line)).into_iter().flatten().copied();
        let extent = |id: LocationId| (all[id as usize].address, all[id as usize].bytes);
        let line = address / LINE;
        if let Some(id) = in_line(line).find(|&id| extent(id) == (address, bytes)) {
            return id;
        }
        let overlaps = |&id: &LocationId| {
            let (start, size) = extent(id);
            start < address + u64::from(bytes) && address < start + u64::from(size)
        };
        let near = (line.saturating_sub(1)..=line + 1).flat_map(in_line);
        let overlapping: Vec<LocationId> = near.filter(overlaps).collect();

        let Object { base, site, .. } = self.objects[object];
        let initial = self
            .initial_value(object, address - base, bytes)
            .unwrap_or_else(|| self.symbol(UNINITIALISED | address, Ty::unsigned(8 * bytes)));
        let (id, name) = (self.locations.all.len() as LocationId, (site, address - base));
        overlapping
            .iter()
            .for_each(|&other| self.locations.all[other as usize].overlapping.push(id));
        self.locations.all.push(Location { object, address, bytes, name, initial, overlapping });
        self.locations.by_line.entry((object, line)).or_default().push(id);
        id
    }

    /// What is to be learned if one run uses `location` and a location that `is_used` and overlaps it.
    pub fn clash(
        &self,
        location: LocationId,
        is_used: impl Fn(LocationId) -> bool,
    ) -> Option<Lesson> {
        let own = &self.locations[location];
        let extent = |it: &Location| (it.name.1, it.bytes);
        let used = own.overlapping.iter().filter(|&&other| is_used(other));
        let other = used.map(|&other| extent(&self.locations[other])).min()?;
        Some(Lesson::Overlap((own.name.0, self.objects[own.object].bytes), [extent(own), other]))
    }

    /// The size of the first location of the `bytes` bytes at `address` in `object`.
    pub(super) fn first_cell(&self, object: ObjectId, address: u64, bytes: u64) -> u8 {
        let Object { base, bytes: size, site, .. } = self.objects[object];
        1 << self.knowledge.room((site, size), address - base).min(bytes).min(LINE).ilog2()
    }

    /// What `bytes` bytes at `offset` in `object` hold at its start, unless that is anything.
    pub(super) fn initial_value(
        &mut self,
        object: ObjectId,
        offset: u64,
        bytes: u8,
    ) -> Option<Value> {
        let values = match self.objects[object].origin {
            Some(Origin::Global(id) | Origin::Local(id, _)) => {
                match &self.program.globals[id.index()].contents {
                    Contents::Values(values) => &values[..],
                    Contents::Unknown => return None,
                }
            }
            _ => self.objects[object].zeroed.then_some(&[][..])?,
        };
        let (mut result, end) = (Value::default(), offset + u64::from(bytes));
        let first = values.partition_point(|(start, expr)| start + expr.ty.bytes() <= offset);
        for (start, expr) in values[first..].iter().take_while(|(start, _)| *start < end) {
            let (value, size) = (self.constant(expr), expr.ty.bytes() as u8);
            if *start == offset && size == bytes {
                return Some(value);
            }
            for at in offset.max(*start)..end.min(start + expr.ty.bytes()) {
                let byte = self.slice(value, size, (at - start) as u8, 1);
                result = self.splice(result, bytes, (at - offset) as u8, 1, byte);
            }
        }
        Some(result)
    }

    /// The value of a global's initialiser: a number, or an address and an offset.
    fn constant(&mut self, expr: &Expr) -> Value {
        let (bits, object) = match &expr.kind {
            ExprKind::Constant(bits) => return Value::of(*bits),
            ExprKind::Global(id) => return self.objects.global(*id),
            ExprKind::Function(id) => return self.objects.function(*id),
            ExprKind::Reg(_) => (Err(espalier_ir::Undefined), 0),
            ExprKind::Unary(op, operand) => {
                let a = self.constant(operand);
                let is_exact = a.object == 0 || expr.ty.bits >= self.program.target.pointer.bits;
                let bits = op.apply(operand.ty, expr.ty, a.bits);
                (if is_exact { bits } else { Err(espalier_ir::Undefined) }, a.object)
            }
            ExprKind::Binary(op, left, right) => {
                use espalier_ir::BinaryOp::{Add, Offset, Sub};
                let (a, b) = (self.constant(left), self.constant(right));
                let is_exact = b.object == 0 && (a.object == 0 || matches!(op, Add | Offset | Sub));
                let bits = op.apply(left.ty, a.bits, b.bits);
                (if is_exact { bits } else { Err(espalier_ir::Undefined) }, a.object)
            }
        };
        if bits.is_err() {
            self.findings
                .note_inexact(Default::default(), "an initialiser that computes with addresses");
        }
        Value { object, ..Value::of(bits.unwrap_or(0)) }
    }
}
