//! Objects, and what they hold at the start.

use std::collections::HashMap;

use espalier_ir::{Contents, Program, Storage};

use crate::Rejection::{Mismatch, Undefined};
use crate::replay::Replay;
use crate::{Object, Origin, Rejection, ensure};

/// The claimed objects, and what the replay has done with them.
pub(crate) struct Objects<'a> {
    pub all: &'a [Object],
    by_origin: HashMap<Origin, u64>,
    /// How each allocated object was made, and whether it starts with zeros.
    pub born: HashMap<u64, (Storage, bool)>,
}

impl<'a> Objects<'a> {
    /// Checks that the objects lie apart and have their declared sizes.
    pub fn new(program: &Program, all: &'a [Object]) -> Result<Objects<'a>, Rejection> {
        let (mut by_origin, mut end) = (HashMap::new(), 0);
        for object in all {
            ensure(object.address > end, Mismatch)?;
            end = object.address.checked_add(object.bytes).ok_or(Mismatch)?;
            let bytes = match object.origin {
                Origin::Allocated => continue,
                Origin::Function(_) | Origin::Thread(_) => 0,
                Origin::Global(id) | Origin::Local(id, _) => {
                    program.globals.get(id.index()).ok_or(Mismatch)?.bytes.unwrap_or(0)
                }
            };
            let is_new = by_origin.insert(object.origin, object.address).is_none();
            ensure(is_new && object.bytes == bytes, Mismatch)?;
        }
        ensure(u128::from(end) < program.target.pointer.mask(), Mismatch)?;
        Ok(Objects { all, by_origin, born: HashMap::new() })
    }

    pub fn address(&self, origin: Origin) -> Result<u128, Rejection> {
        self.by_origin.get(&origin).map(|&address| address.into()).ok_or(Mismatch)
    }

    /// The object that holds the `bytes` bytes at `address`.
    pub fn holding(&self, address: u128, bytes: u128) -> Option<Object> {
        let after = self.all.partition_point(|object| u128::from(object.address) <= address);
        let object = *self.all[..after].last()?;
        (address.checked_add(bytes)? <= (object.address + object.bytes).into()).then_some(object)
    }

    /// The object that starts at `address`.
    pub fn at(&self, address: u128) -> Result<Object, Rejection> {
        self.holding(address, 0).filter(|o| u128::from(o.address) == address).ok_or(Undefined)
    }
}

/// The byte of a `size`-byte value that lies `offset` bytes into it in memory.
pub(crate) fn byte_of(program: &Program, value: u128, size: u64, offset: u64) -> u8 {
    (value >> (8 * if program.target.big_endian { size - 1 - offset } else { offset })) as u8
}

/// What the byte at `address` holds at the start, unless it may hold anything.
pub(crate) fn initial_byte(replay: &mut Replay, address: u64) -> Result<Option<u8>, Rejection> {
    let program = replay.program;
    let object = replay.objects.holding(address.into(), 1).ok_or(Undefined)?;
    let (id, thread) = match object.origin {
        Origin::Global(id) => (id, 0),
        Origin::Local(id, thread) => (id, thread),
        _ => return Ok(replay.objects.born.get(&object.address).ok_or(Undefined)?.1.then_some(0)),
    };
    let Contents::Values(values) = &program.globals[id.index()].contents else { return Ok(None) };
    let offset = address - object.address;
    match values[..values.partition_point(|(start, _)| *start <= offset)].last() {
        Some((start, expr)) if offset - start < expr.ty.bytes() => {
            let value = replay.evaluate(thread, &[], expr)?.bits;
            Ok(Some(byte_of(program, value, expr.ty.bytes(), offset - start)))
        }
        _ => Ok(Some(0)),
    }
}
