//! Copies, fills, and what outside code may do to memory.

use std::rc::Rc;

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, Contents, ExprKind, Ty};

use super::access::Target;
use super::list::List;
use super::objects::scalar_size;
use super::thread::{Chore, Print};
use super::{Flow, Interpreter, Note, Run, Value};

/// The most bytes that one instruction may move, since each piece is an event.
const MAX_BYTES: u64 = 1 << 17;

/// An instruction that writes many bytes, a piece at a time.
#[derive(Clone)]
pub(super) struct Transfer {
    to: Value,
    /// The offset and the size of each piece.
    pieces: Rc<[(u32, u8)]>,
    next: usize,
    data: Data,
    is_bulk: bool,
}

#[derive(Clone)]
enum Data {
    /// A copy loads all its pieces, the latest of which is on top, and then stores them.
    Loading(Value, List<Value>),
    Loaded(Rc<[Value]>),
    Byte(Value),
    Unknown,
}

impl Transfer {
    pub fn absorb_into(&self, shared: &Interpreter, (digest, symbols): Print) -> Print {
        let counts = (self.pieces.len() as u128) << 64 | self.next as u128;
        let print = shared.absorb((digest.and(counts), symbols), self.to);
        let absorb = |print, value: &Value| shared.absorb(print, *value);
        match &self.data {
            Data::Loading(from, values) => values.iter().fold(absorb(print, from), absorb),
            Data::Loaded(values) => values[self.next..].iter().fold(print, absorb),
            Data::Byte(byte) => absorb(print, byte),
            Data::Unknown => print,
        }
    }
}

impl Run<'_, '_> {
    /// Leaves the thread the chore of writing `bytes` bytes, in pieces like the members there.
    fn begin_transfer(&mut self, to: Value, mut data: Data, bytes: u64, is_bulk: bool) -> Flow {
        if bytes == 0 {
            return Ok(());
        }
        let to = self.locate(to, bytes, true)?;
        let mut places = vec![to];
        if let Data::Loading(from, _) = &mut data {
            *from = self.locate(*from, bytes, false)?;
            places.push(*from);
        }
        if bytes > MAX_BYTES {
            return Err(self.give_up("a copy or a fill of very many bytes"));
        }
        let (mut pieces, mut offset, program) = (Vec::new(), 0, self.shared.program);
        while offset < bytes {
            let (mut member, mut room) = (None, bytes - offset);
            for place in &places {
                let (object, address) =
                    (self.shared.objects[place.object], place.bits as u64 + offset);
                member = member.max(scalar_size(object.shape(program), address - object.base));
                room = room.min(1 << address.trailing_zeros().min(u32::BITS));
                room = self.shared.first_cell(place.object, address, room).into();
            }
            let size = 1 << member.unwrap_or(program.target.pointer.bytes()).clamp(1, room).ilog2();
            pieces.push((offset as u32, size));
            offset += u64::from(size);
        }
        for place in places {
            self.thread.addresses = self.shared.sets.union(self.thread.addresses, place.deps);
        }
        let transfer = Transfer { to, pieces: pieces.into(), next: 0, data, is_bulk };
        self.thread.chores.push(Chore::Transfer(Box::new(transfer)));
        Ok(())
    }

    /// Moves one piece, and tells whether that was the last.
    pub(super) fn transfer(&mut self, transfer: &mut Transfer) -> Flow<bool> {
        let ((offset, bytes), is_bulk) = (transfer.pieces[transfer.next], transfer.is_bulk);
        let ty = Ty::unsigned(8 * bytes);
        let piece_of = |start: Value| {
            let address = Value { bits: start.bits + u128::from(offset), ..start };
            Target { is_bulk, ..Target::plain(address, bytes) }
        };
        let value = match &mut transfer.data {
            Data::Loading(from, values) => {
                let value = self.read(&piece_of(*from))?.value;
                self.record(Note::Claim(bytes, value));
                values.push(value);
                transfer.next += 1;
                if transfer.next == transfer.pieces.len() {
                    let values: Vec<Value> = values.iter().copied().collect();
                    transfer.data = Data::Loaded(values.into_iter().rev().collect());
                    transfer.next = 0;
                }
                return Ok(false);
            }
            Data::Loaded(values) => values[transfer.next],
            Data::Byte(byte) => {
                let wide = self.shared.cast(Ty::U8, ty, *byte);
                self.apply(BinaryOp::Mul, ty, wide, Value::of(ty.mask() / 255))?
            }
            Data::Unknown => self.fresh_symbol(ty),
        };
        self.write(&piece_of(transfer.to), value, None)?;
        self.record(Note::Claim(bytes, value));
        transfer.next += 1;
        Ok(transfer.next == transfer.pieces.len())
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, bytes: u64) -> Flow {
        self.begin_transfer(to, Data::Loading(from, List::default()), bytes, true)
    }

    /// Unless it `is_bulk`, each piece is one store, which cannot be seen in part.
    pub(super) fn fill(&mut self, to: Value, byte: Value, bytes: u64, is_bulk: bool) -> Flow {
        self.begin_transfer(to, Data::Byte(byte), bytes, is_bulk)
    }

    /// Overwrites `bytes` bytes with anything, or the rest of the object. That covers writing only
    /// some of them, unless another thread can look on, and then the pieces race.
    pub(super) fn scramble(&mut self, to: Value, bytes: Option<u64>) -> Flow {
        let is_writable = self.is_writable(to);
        if !is_writable && (to.term != 0 || to.bits != 0) && bytes.is_some() {
            self.with_object(to)?;
        }
        self.overwrite_or_not(to, bytes, is_writable)
    }

    /// What an outside function may do through one argument. Only the object that it points into is
    /// overwritten, so nothing is proved if the function can reach anything.
    pub(super) fn lend(&mut self, argument: Value) -> Flow {
        let is_writable = self.is_writable(argument);
        if is_writable || self.holds_addresses(argument) {
            self.inexact("a call of an outside function that is given an address");
        }
        self.record(Note::Lent);
        self.overwrite_or_not(argument, None, is_writable)
    }

    fn overwrite_or_not(&mut self, to: Value, bytes: Option<u64>, may: bool) -> Flow {
        let object = self.shared.objects[to.object];
        let overwrites = may && object.bytes > 0 && self.choose(2, true)? == 1;
        self.record(Note::Input(Value::of(overwrites)));
        if !overwrites {
            return Ok(());
        }
        let to = self.locate(to, 0, true)?;
        let rest = object.base + object.bytes - to.bits as u64;
        if rest > 0 && bytes.is_some_and(|bytes| bytes > rest) {
            self.inexact("a write of unknown values that may run past its object");
        }
        self.begin_transfer(to, Data::Unknown, bytes.unwrap_or(rest), true)
    }

    fn is_writable(&self, pointer: Value) -> bool {
        pointer.object != 0 && !self.shared.objects[pointer.object].is_constant(self.shared.program)
    }

    /// Whether `pointer` points into a global that starts with anything but plain numbers.
    fn holds_addresses(&self, pointer: Value) -> bool {
        let Some(Origin::Global(id)) = self.shared.objects[pointer.object].origin else {
            return false;
        };
        match &self.shared.program.globals[id.index()].contents {
            Contents::Values(values) => {
                values.iter().any(|(_, value)| !matches!(value.kind, ExprKind::Constant(_)))
            }
            Contents::Unknown => true,
        }
    }
}
