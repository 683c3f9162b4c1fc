//! Objects, and which store each load reads.

use std::collections::HashMap;

use espalier_ir::{Contents, Program, Storage};

use crate::Rejection::{Atomicity, Coherence, Mismatch, Undefined, Value};
use crate::replay::Replay;
use crate::{Access, Event, Kind, Object, Origin, Rejection, ensure};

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
fn initial_byte(replay: &mut Replay, address: u64) -> Result<Option<u8>, Rejection> {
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

/// The access of `event`, if it moves data. The end of an object does not.
fn moved(event: &Event) -> Option<&Access> {
    event.access().filter(|access| !access.role.ends_object())
}

/// Finds the store that each load reads, byte by byte, and checks values, coherence and atomicity.
pub(crate) fn connect(replay: &mut Replay) -> Result<(), Rejection> {
    let mut stores: HashMap<u64, Vec<(u32, usize)>> = HashMap::new();
    for (index, event) in replay.events.iter().enumerate() {
        for byte in moved(event).filter(|a| a.written.is_some()).map_or(0..0, |a| a.bytes()) {
            stores.entry(byte).or_default().push((event.time, index));
        }
    }
    stores.values_mut().for_each(|coherence| coherence.sort_unstable());

    let mut unknown: HashMap<u64, u8> = HashMap::new();
    // For each thread and byte, the times of the last store that it made, and made or read.
    let mut seen: HashMap<(usize, u64), (u32, u32)> = HashMap::new();
    for index in 0..replay.events.len() {
        let Event { thread, time, .. } = replay.events[index];
        let Some(mut access) = moved(&replay.events[index]).cloned() else { continue };
        for byte in access.bytes() {
            let (made, latest) = seen.entry((thread, byte)).or_default();
            if let Some(read) = access.read {
                let coherence = stores.get(&byte).map_or(&[][..], Vec::as_slice);
                let visible = coherence.partition_point(|s| s.0 < access.load_time || s.0 <= *made);
                let source = coherence[..visible].last().copied();
                let got = byte_of(replay.program, read, access.ty.bytes(), byte - access.address);
                let held = match source.and_then(|(_, store)| replay.events[store].access()) {
                    Some(store) => {
                        let value = store.written.ok_or(Mismatch)?;
                        byte_of(replay.program, value, store.ty.bytes(), byte - store.address)
                    }
                    None => initial_byte(replay, byte)?
                        .unwrap_or_else(|| *unknown.entry(byte).or_insert(got)),
                };
                ensure(got == held, Value)?;
                let source_time = source.map_or(0, |(time, _)| time);
                ensure(*latest <= source_time, Coherence)?;
                *latest = source_time;
                let is_next = coherence.get(visible) == Some(&(time, index));
                ensure(access.written.is_none() || is_next, Atomicity)?;
                access.sources.extend(source.map(|(_, store)| store));
            }
            if access.written.is_some() {
                ensure(*latest < time, Coherence)?;
                (*made, *latest) = (time, time);
            }
        }
        access.sources.sort_unstable();
        access.sources.dedup();
        replay.events[index].kind = Kind::Access(access);
    }
    Ok(())
}
