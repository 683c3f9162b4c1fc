//! The division of objects into cells. An access covers whole cells.

use espalier_checker::Origin;
use espalier_ir::{Contents, Ty};
use smallvec::SmallVec;

use super::coherence::Part;
use super::memory::{Memory, Object, ObjectId};
use super::{Flow, Interrupt, Machine, Value};
use crate::digest::Digest;

pub(super) type CellId = u32;
pub(super) type Cells = SmallVec<[CellId; 4]>;

#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub address: u64,
    pub bytes: u8,
    pub object: ObjectId,
    /// Its entry in the table of sharing.
    pub usage: u32,
    /// The last store in coherence order, and the part that was added last.
    pub latest: u32,
    pub newest: u32,
    /// Its shares of the fingerprints of memory and of private cells.
    pub fingerprint: Digest,
    pub private: Digest,
}

impl Memory<'_> {
    /// The cell that covers the byte at `address`, if there is one yet.
    pub(super) fn cell_at(&self, address: u64) -> Option<CellId> {
        let id = self.lines.get(&(address / 16))?[(address % 16) as usize];
        let cell = self.cells.get(id as usize)?;
        (address.wrapping_sub(cell.address) < cell.bytes.into()).then_some(id)
    }
}

impl Machine<'_> {
    /// The cells that make up the `bytes` bytes at `address`. Cells are aligned powers of two. If one
    /// sticks out, all objects from its site get smaller cells, and the exploration starts again.
    pub(super) fn cells(&mut self, object: ObjectId, address: u64, bytes: u64) -> Flow<Cells> {
        let (mut cells, mut at, end) = (Cells::new(), address, address + bytes);
        while at < end {
            let widest = 1 << (end - at).ilog2().min(at.trailing_zeros());
            let cell = match self.memory.cell_at(at) {
                Some(cell) => cell,
                None => self.add_cell(object, at, widest)?,
            };
            let found = &self.memory.cells[cell];
            if found.address != at || found.bytes > widest {
                self.memory.grains.insert(self.memory.objects[object].site, widest);
                self.findings.restart = true;
                return Err(Interrupt::Dead);
            }
            at += u64::from(found.bytes);
            cells.push(cell);
        }
        Ok(cells)
    }

    fn add_cell(&mut self, object: ObjectId, address: u64, widest: u8) -> Flow<CellId> {
        self.work += 8;
        let Object { name, base, site, .. } = self.memory.objects[object];
        let mut bytes = self.memory.grains.get(&site).map_or(widest, |&grain| grain.min(widest));
        while (1..bytes).any(|byte| self.memory.cell_at(address + u64::from(byte)).is_some()) {
            bytes /= 2;
        }
        let value = self.initial_value(object, address - base, bytes)?;
        let id = self.memory.cells.next();
        let latest = self.parts.push(Part::initial(id, value));
        let usage = self.sharing.entry(Digest::of(name).and(address - base).short());
        self.memory.cells.push(Cell { address, bytes, object, usage, latest, ..Cell::default() });
        let line = self.memory.lines.entry(address / 16).or_default();
        line[(address % 16) as usize..][..bytes.into()].fill(id);
        if value.term != 0 {
            self.set_contents(id, value);
        }
        Ok(id)
    }

    fn initial_value(&mut self, object: ObjectId, offset: u64, bytes: u8) -> Flow<Value> {
        let Object { base, origin, zeroed, .. } = self.memory.objects[object];
        let values = match origin {
            Some(Origin::Global(id) | Origin::Local(id, _)) => {
                match &self.program.globals[id.index()].contents {
                    Contents::Values(values) => Some(&values[..]),
                    Contents::Unknown => None,
                }
            }
            _ => zeroed.then_some(&[][..]),
        };
        let Some(values) = values else {
            return Ok(self.symbol(Digest::of(base + offset), Ty::unsigned(8 * bytes)));
        };
        let (mut result, end) = (Value::default(), offset + u64::from(bytes));
        let first = values.partition_point(|(start, expr)| start + expr.ty.bytes() <= offset);
        for (start, expr) in values[first..].iter().take_while(|(start, _)| *start < end) {
            let (value, size) = (self.evaluate(expr)?, expr.ty.bytes() as u8);
            if *start == offset && size == bytes {
                return Ok(value);
            }
            for at in offset.max(*start)..end.min(start + expr.ty.bytes()) {
                let byte = self.slice(value, size, (at - start) as u8, 1);
                result = self.splice(result, bytes, (at - offset) as u8, 1, byte);
            }
        }
        Ok(result)
    }
}
