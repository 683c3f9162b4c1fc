//! Copies, fills, and what outside code may do to memory.

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, Contents, ExprKind, Order, Ty};

use super::access::{Kind, Op};
use super::choice::About;
use super::memory::scalar_size;
use super::{Flow, Interrupt, Machine, Value};

/// The most bytes that one instruction may move.
const MAX_BYTES: u64 = 1 << 17;

/// An offset, and the type of what is moved there.
type Piece = (u64, Ty);

impl Machine<'_> {
    /// Divides `bytes` bytes at each of `places` into pieces like their cells or their fields.
    /// Gives the places as plain addresses,  and the pieces.
    fn pieces<const N: usize>(
        &mut self,
        mut places: [Value; N],
        bytes: u64,
    ) -> Flow<([Value; N], Vec<Piece>)> {
        for (index, place) in places.iter_mut().enumerate().filter(|_| bytes > 0) {
            let (object, address) = self.locate(*place, bytes, index == 0)?;
            *place = Value { object, deps: place.deps, ..Value::of(address) };
        }
        if bytes > MAX_BYTES {
            return Err(self.give_up("a copy or a fill of very many bytes"));
        }
        let (mut pieces, mut offset) = (Vec::new(), 0);
        while offset < bytes {
            let (mut size, mut fits) = (1, 1 << (bytes - offset).ilog2().min(4));
            for place in places {
                let (object, address) =
                    (self.memory.objects[place.object], place.bits as u64 + offset);
                let cell =
                    self.memory.cell_at(address).map(|cell| self.memory.cells[cell].bytes.into());
                size = size
                    .max(cell.unwrap_or_else(|| scalar_size(object.shape, address - object.base)));
                fits = fits.min(1 << address.trailing_zeros());
            }
            let size: u64 = 1 << size.min(fits).ilog2();
            pieces.push((offset, Ty::unsigned(8 * size as u8)));
            offset += size;
        }
        Ok((places, pieces))
    }

    fn piece(&mut self, at: Value, (offset, ty): Piece, stored: Option<Value>) -> Flow<Value> {
        let address = Value { bits: at.bits + u128::from(offset), ..at };
        let op = Op::new(stored.map_or(Kind::Load, |_| Kind::Store), Order::Plain, ty, address);
        Ok(self.access(Op { operand: stored.unwrap_or_default(), bulk: true, ..op })?[0])
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, bytes: u64) -> Flow {
        let ([to, from], pieces) = self.pieces([to, from], bytes)?;
        let values: Vec<Value> =
            pieces.iter().map(|&piece| self.piece(from, piece, None)).collect::<Flow<_>>()?;
        pieces
            .into_iter()
            .zip(values)
            .try_for_each(|(piece, value)| self.piece(to, piece, Some(value)).map(drop))
    }

    pub(super) fn fill(&mut self, to: Value, byte: Value, bytes: u64) -> Flow {
        let ([to], pieces) = self.pieces([to], bytes)?;
        for (offset, ty) in pieces {
            let wide = self.cast(Ty::U8, ty, byte);
            let value = self.apply(BinaryOp::Mul, ty, wide, Value::of(ty.mask() / 255))?;
            self.piece(to, (offset, ty), Some(value))?;
        }
        Ok(())
    }

    /// Overwrites `bytes` bytes with anything, or the rest of the object. That covers writing only
    /// some of them, unless another thread can look on.
    pub(super) fn scramble(&mut self, to: Value, bytes: Option<u64>) -> Flow {
        let is_writable = to.object != 0 && !self.is_constant(to);
        if is_writable && self.memory.objects[to.object].escaped && !self.is_alone() {
            self.inexact("a write of unknown values to memory that other threads can reach");
        }
        if !is_writable && (to.term != 0 || to.bits != 0) && bytes.is_some() {
            self.with_object(to)?;
        }
        self.overwrite_or_not(to, bytes, is_writable)
    }

    /// What an outside function may do through one argument. Only the object that it points into is
    /// overwritten, so nothing is proved if the function can reach anything.
    pub(super) fn lend(&mut self, argument: Value) -> Flow {
        let is_reachable = argument.object != 0 && !self.is_constant(argument);
        if is_reachable || self.holds_addresses(argument) {
            self.inexact("a call of an outside function that is given an address");
        }
        let has_contents = self.memory.objects[argument.object].bytes > 0;
        self.overwrite_or_not(argument, None, is_reachable && has_contents)
    }

    fn overwrite_or_not(&mut self, to: Value, bytes: Option<u64>, may: bool) -> Flow {
        let overwrites = may && self.chooser.choose(About::Oddity, 2) == 1;
        self.add_input(Value::of(overwrites));
        if !overwrites {
            return Ok(());
        }
        let (object, address) = self.locate(to, 0, true)?;
        let rest = self.memory.objects[object].base + self.memory.objects[object].bytes - address;
        if rest == 0 {
            return Err(Interrupt::Dead);
        }
        if bytes.is_some_and(|bytes| bytes > rest) {
            self.inexact("a write of unknown values that may run past its object");
        }
        let ([to], pieces) = self.pieces([to], bytes.unwrap_or(rest))?;
        for (offset, ty) in pieces {
            let value = self.fresh_symbol(ty);
            self.piece(to, (offset, ty), Some(value))?;
        }
        Ok(())
    }

    fn is_constant(&self, pointer: Value) -> bool {
        let origin = self.memory.objects[pointer.object].origin;
        matches!(origin, Some(Origin::Global(id)) if self.program.globals[id.index()].constant)
    }

    /// Whether `pointer` points into a global that starts with anything but plain numbers.
    fn holds_addresses(&self, pointer: Value) -> bool {
        let Some(Origin::Global(id)) = self.memory.objects[pointer.object].origin else {
            return false;
        };
        match &self.program.globals[id.index()].contents {
            Contents::Values(values) => {
                values.iter().any(|(_, v)| !matches!(v.kind, ExprKind::Constant(_)))
            }
            Contents::Unknown => true,
        }
    }
}
