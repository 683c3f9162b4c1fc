//! How objects divide into machine words.

use std::sync::Arc;

use espalier_ir::{Field, Scalar, Shape, Target, Ty};

use super::Lowering;
use crate::ast::{BitField, Kind, Length, Slot, TypeId, Types};

/// An object with more scalars than this is copied and zeroed as a block. Each scalar would be an
/// access.
const MAX_LEAVES: usize = 16;

/// One word of a run of bit-fields, and the `width` bits of a field that lie in it.
pub struct Piece {
    pub offset: u64,
    pub ty: Ty,
    /// The position of the lowest of those bits in the word.
    pub in_piece: u64,
    /// Its position in the field's value.
    pub in_field: u64,
    pub width: u64,
}

/// The pattern of `width` ones.
pub fn ones(width: u64) -> u128 {
    u128::MAX.checked_shr(128u32.saturating_sub(width as u32)).unwrap_or(0)
}

/// The words that cover `bytes` bytes, with their offsets.
fn words(bytes: u64) -> impl Iterator<Item = (u64, Ty)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let size = 1 << (bytes - offset).min(8).checked_ilog2()?;
        offset += size;
        Some((offset - size, Ty::unsigned(size as u8 * 8)))
    })
}

/// The words of a bit-field's run. Nearly always there is one.
pub fn pieces(bits: BitField, target: Target) -> Vec<Piece> {
    let piece = |(offset, ty): (u64, Ty)| {
        let (word, field) =
            (offset * 8..offset * 8 + u64::from(ty.bits), bits.start..bits.start + bits.width);
        let (start, end) = (word.start.max(field.start), word.end.min(field.end));
        let (in_piece, in_field) = match target.big_endian {
            false => (start - word.start, start - field.start),
            true => (word.end - end, field.end - end),
        };
        Piece { offset, ty, in_piece, in_field, width: end.saturating_sub(start) }
    };
    words(bits.run_bytes).map(piece).collect()
}

/// The scalars that hold all the value of a small object, at ascending offsets.
pub fn leaves(types: &Types, ty: TypeId) -> Option<Vec<(u64, Ty)>> {
    let bytes = types[ty].bytes.filter(|&bytes| bytes <= MAX_LEAVES as u64 * 16)?;
    let of_slot = |slot: Slot| {
        let inner = match slot.bits {
            Some(bits) => words(bits.run_bytes).collect(),
            None => leaves(types, slot.ty)?,
        };
        Some(inner.into_iter().map(move |(offset, ty)| (slot.offset + offset, ty)))
    };
    let mut found = Vec::new();
    match &types[ty].kind {
        _ if bytes == 0 => {}
        Kind::Array { element, length: Length::Fixed(length) } => {
            let (inner, stride) = (leaves(types, *element)?, bytes / length);
            found.extend(
                (0..*length).flat_map(|i| inner.iter().map(move |&(at, ty)| (i * stride + at, ty))),
            );
        }
        Kind::Record(record) if record.is_union => {
            // One member stands for all only if it has no padding.
            let members = record.members.iter().filter(|m| types.scalar(m.slot.ty).is_some());
            let members =
                members.filter_map(|member| Some(of_slot(member.slot)?.collect::<Vec<_>>()));
            let covers = |parts: &Vec<(u64, Ty)>| {
                parts.iter().map(|part| part.1.bytes()).sum::<u64>() == bytes
            };
            found = members.filter(covers).min_by_key(Vec::len)?;
        }
        Kind::Record(record) => {
            for member in record.members.iter().filter(|m| types[m.slot.ty].bytes.is_some()) {
                let end = found.last().map_or(0, |(offset, ty): &(u64, Ty)| offset + ty.bytes());
                found.extend(of_slot(member.slot)?.filter(|&(offset, _)| offset >= end));
                if found.len() > MAX_LEAVES {
                    return None;
                }
            }
        }
        Kind::Coarse(held) if held.bytes() < bytes => found.extend(words(bytes)),
        _ => found.push((0, types.scalar(ty)?)),
    }
    (found.len() <= MAX_LEAVES).then_some(found)
}

impl Lowering<'_> {
    /// How the parts of an object of this type are named.
    pub(super) fn shape(&mut self, ty: TypeId) -> Arc<Shape> {
        if let Some(shape) = self.shapes.get(&ty) {
            return Arc::clone(shape);
        }
        let types = &self.module.types;
        let scalar = |kind| Shape::Scalar { kind, bytes: types[ty].bytes.unwrap_or(0) };
        let shape = Arc::new(match &types[ty].kind {
            Kind::Int { ty: Ty { signed: true, .. }, .. } => scalar(Scalar::Signed),
            Kind::Int { .. } | Kind::Bool => scalar(Scalar::Unsigned),
            Kind::Float(_) => scalar(Scalar::Float),
            Kind::Pointer(_) => scalar(Scalar::Pointer),
            Kind::Array { element, .. } => match types[*element].bytes {
                Some(stride) => Shape::Array { element: self.shape(*element), stride },
                None => Shape::Opaque,
            },
            Kind::Record(record) if !record.is_private => {
                let same_run = |a: Slot, b: Slot| {
                    !record.is_union && a.offset == b.offset && a.bits.and(b.bits).is_some()
                };
                let field = |run: &[crate::ast::Member]| {
                    let Slot { ty, offset, bits } = run[0].slot;
                    let names: Vec<&str> = run.iter().map(|member| &*member.name).collect();
                    let name = if let [name] = names[..] {
                        name.into()
                    } else {
                        format!("{{{}}}", names.join(",")).into()
                    };
                    match bits {
                        Some(BitField { run_bytes: bytes, .. }) => Field {
                            name,
                            offset,
                            bytes,
                            shape: Arc::new(Shape::Scalar { kind: Scalar::Unsigned, bytes }),
                        },
                        None => {
                            let bytes = types[ty].bytes.unwrap_or(u64::MAX - offset);
                            Field { name, offset, bytes, shape: self.shape(ty) }
                        }
                    }
                };
                Shape::Record(
                    record.members.chunk_by(|a, b| same_run(a.slot, b.slot)).map(field).collect(),
                )
            }
            _ => Shape::Opaque,
        });
        self.shapes.insert(ty, Arc::clone(&shape));
        shape
    }
}
