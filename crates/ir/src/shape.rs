//! The layout of objects, for calling their parts by the names that the source uses.

use std::sync::Arc;

/// The declared layout of an object. Programs may ignore it, so no proof may rely on it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Shape {
    /// Bytes of no known type, or of one whose inside is of no interest, such as a mutex.
    Opaque,
    /// A number or a pointer, `bytes` long.
    Scalar { kind: Scalar, bytes: u64 },
    /// Elements, each `stride` bytes long.
    Array { element: Arc<Shape>, stride: u64 },
    /// A struct or a union. Bit-fields that share an address are one field.
    Record(Vec<Field>),
}

/// How to show a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// As a signed integer.
    Signed,
    /// As an unsigned integer.
    Unsigned,
    /// As the object that it points to.
    Pointer,
    /// As a float.
    Float,
}

/// A member of a struct or union.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its name; empty for an anonymous member.
    pub name: Arc<str>,
    /// Its distance from the start of the record.
    pub offset: u64,
    /// Its size.
    pub bytes: u64,
    /// Its layout.
    pub shape: Arc<Shape>,
}

impl Shape {
    /// Names the `bytes` bytes at `offset` in the object `name`, as in `queue.slots[2]`, and gives
    /// their kind if they are exactly one scalar.
    pub fn part(&self, name: &str, mut offset: u64, bytes: u64) -> (String, Option<Scalar>) {
        let (mut path, mut shape) = (name.to_owned(), self);
        loop {
            match shape {
                Shape::Scalar { kind, bytes: size } if offset == 0 && *size == bytes => {
                    return (path, Some(*kind));
                }
                Shape::Array { element, stride } if *stride >= bytes.max(1) => {
                    path += &format!("[{}]", offset / stride);
                    (shape, offset) = (element, offset % stride);
                }
                Shape::Record(fields) => {
                    let end = offset.saturating_add(bytes);
                    let holds = |f: &&Field| f.offset <= offset && end - f.offset <= f.bytes;
                    let Some(field) = fields.iter().find(holds) else { break };
                    if !field.name.is_empty() {
                        path = format!("{path}.{}", field.name);
                    }
                    (shape, offset) = (&field.shape, offset - field.offset);
                }
                _ => break,
            }
        }
        (if offset == 0 { path } else { format!("{path}+{offset}") }, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_have_their_source_names() {
        let int = Arc::new(Shape::Scalar { kind: Scalar::Signed, bytes: 4 });
        let shape = Arc::new(Shape::Array { element: int, stride: 4 });
        let queue =
            Shape::Record(vec![Field { name: "slots".into(), offset: 8, bytes: 16, shape }]);
        assert_eq!(queue.part("q", 16, 4), ("q.slots[2]".into(), Some(Scalar::Signed)));
        assert_eq!(queue.part("q", 17, 1), ("q.slots[2]+1".into(), None));
        assert_eq!(queue.part("q", 0, 4), ("q".into(), None));
    }
}
