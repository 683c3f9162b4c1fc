//! The contents of the objects that only one thread knows of, which are part of its state.
//!
//! A variable is private until some run shows that its address can leave its thread or outlive its
//! call. The search then starts again. An exploration that ends has therefore met no such run: up
//! to the first escape, an execution is the same either way.

use std::rc::Rc;

use espalier_ir::Ty;

use super::thread::Print;
use super::{Flow, Interpreter, Interrupt, ObjectId, Run, Stop, Value};
use crate::digest::Digest;

/// What one store has left.
#[derive(Clone, Copy)]
struct Cell {
    address: u64,
    bytes: u8,
    value: Value,
}

#[derive(Clone, Default)]
pub(super) struct PrivateMemory {
    /// By ascending address, with no overlap.
    cells: Rc<Vec<Cell>>,
    digest: Digest,
    /// A summary of the symbols that it has ever held.
    symbols: u64,
}

impl Cell {
    fn end(&self) -> u64 {
        self.address + u64::from(self.bytes)
    }

    fn print(&self, shared: &Interpreter) -> Print {
        let place = u128::from(self.address) << 8 | u128::from(self.bytes);
        shared.absorb((Digest::of(place), 0), self.value)
    }
}

impl PrivateMemory {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn print(&self) -> Print {
        (self.digest, self.symbols)
    }

    /// The cells that have a byte from `start` up to `end`.
    fn overlapping(&self, start: u64, end: u64) -> std::ops::Range<usize> {
        let first = self.cells.partition_point(|cell| cell.end() <= start);
        first..first + self.cells[first..].iter().take_while(|cell| cell.address < end).count()
    }

    fn replace(&mut self, shared: &Interpreter, range: std::ops::Range<usize>, new: &[Cell]) {
        for cell in &self.cells[range.clone()] {
            self.digest.replace(cell.print(shared).0, Digest::default());
        }
        for cell in new {
            let (digest, symbols) = cell.print(shared);
            self.digest.insert(digest);
            self.symbols |= symbols;
        }
        match &mut Rc::make_mut(&mut self.cells)[range.clone()] {
            old if old.len() == new.len() => old.copy_from_slice(new),
            _ => drop(Rc::make_mut(&mut self.cells).splice(range, new.iter().copied())),
        }
    }
}

impl Run<'_, '_> {
    pub(super) fn load_private(&mut self, object: ObjectId, address: u64, bytes: u8) -> Value {
        let range = self.thread.private.overlapping(address, address + u64::from(bytes));
        match self.thread.private.cells[range] {
            [] => {
                let offset = address - self.shared.objects[object].base;
                self.shared.initial_value(object, offset, bytes).unwrap_or_else(|| {
                    let value = self.fresh_symbol(Ty::unsigned(8 * bytes));
                    self.store_private(address, bytes, value);
                    value
                })
            }
            [cell] if cell.address <= address && address + u64::from(bytes) <= cell.end() => {
                self.shared.slice(cell.value, cell.bytes, (address - cell.address) as u8, bytes)
            }
            _ => [0, bytes / 2].into_iter().fold(Value::default(), |value, offset| {
                let half = self.load_private(object, address + u64::from(offset), bytes / 2);
                self.shared.splice(value, bytes, offset, bytes / 2, half)
            }),
        }
    }

    pub(super) fn store_private(&mut self, address: u64, bytes: u8, value: Value) {
        let new = Cell { address, bytes, value };
        let range = self.thread.private.overlapping(address, new.end());
        let old = &self.thread.private.cells[range.clone()];
        if old.iter().all(|cell| address <= cell.address && cell.end() <= new.end()) {
            return self.thread.private.replace(self.shared, range, &[new]);
        }
        // What sticks out on either side stays, byte by byte.
        let mut cells = vec![new];
        for cell in old {
            for at in (cell.address..address).chain(new.end()..cell.end()) {
                let value = self.shared.slice(cell.value, cell.bytes, (at - cell.address) as u8, 1);
                cells.push(Cell { address: at, bytes: 1, value });
            }
        }
        cells.sort_unstable_by_key(|cell| cell.address);
        self.thread.private.replace(self.shared, range, &cells);
    }

    /// Forgets the private objects of the running call, unless `result` or an older object points to one.
    pub(super) fn release_private(&mut self, result: Value) -> Flow {
        let top = self.thread.private_top;
        if self.thread.next_private == top {
            return Ok(());
        }
        let range = self.thread.private.overlapping(top, u64::MAX);
        let older = self.thread.private.cells[..range.start].iter().map(|cell| cell.value);
        let mut objects = older.chain([result]).map(|value| &self.shared.objects[value.object]);
        if let Some(object) = objects.find(|object| object.is_private && object.base >= top) {
            return Err(Interrupt::Stop(Stop::Escapes(object.site)));
        }
        if !range.is_empty() {
            self.thread.private.replace(self.shared, range, &[]);
        }
        // The checker wants every object at an address of its own.
        if !self.shared.options.records {
            self.thread.next_private = top;
        }
        Ok(())
    }
}
