//! Pointers against a concrete address space.

use espalier_domains::{Ints, Region, RegionId, Regions, Value};
use espalier_ir::{BinaryOp, Ty};
use fastrand::Rng;

use crate::random::{member, pick, set};
use crate::{for_seeds, lattice, random};

const POINTER: Ty = Ty::U64;

/// The addresses of each region's objects, of 16 bytes. They are neighbours, and one straddles the
/// middle of the address space.
const OBJECTS: [&[i128]; 3] = [&[0x1000], &[0x1010, 0x1020], &[(1 << 63) - 8]];

const REGIONS: Regions =
    &|id| Region { single: OBJECTS[id.index()].len() == 1, bytes: 16, alignment: 8 };

/// A value, and the bits and region of one member.
fn sample(rng: &mut Rng) -> (Value, i128, Option<RegionId>) {
    let part = |rng: &mut Rng| {
        if rng.u8(..3) == 0 {
            let numbers = match rng.u8(..3) {
                0 => set(rng, POINTER),
                _ => Ints::constant(pick(rng, &[0, 0, 1, 7, 8, 0x1000, u64::MAX as i128 - 7])),
            };
            return (Value::from(numbers), member(rng, &numbers), None);
        }
        let region = RegionId(rng.u32(..3));
        let offsets: Ints =
            (0..rng.u8(1..3)).map(|_| pick(rng, &[0, 0, 1, 8, 15, 16, -16])).collect();
        let address = pick(rng, OBJECTS[region.index()]) + member(rng, &offsets);
        (Value::address(region, offsets), address, Some(region))
    };
    let (value, bits, region) = part(rng);
    (if rng.bool() { value.join(&part(rng).0) } else { value }, bits, region)
}

fn points_to(value: &Value, region: RegionId, bits: i128) -> bool {
    let reaches = |offsets: &Ints| {
        OBJECTS[region.index()].iter().any(|base| offsets.contains((bits - base) as i64 as i128))
    };
    value.pointers().any(|(id, offsets)| id == region && reaches(offsets))
}

fn has(value: &Value, ty: Ty, bits: i128, region: Option<RegionId>) -> bool {
    match region {
        Some(region) => points_to(value, region, bits),
        None => value.numbers().wrap(ty).contains(ty.number(ty.pattern(bits))),
    }
}

#[test]
fn lattice_laws() {
    for_seeds(5000, |rng| lattice::check(&Value::bottom(), || sample(rng).0));
    let step = |p: &Value| p.binary(BinaryOp::Offset, POINTER, &Value::constant(4), REGIONS);
    lattice::check_termination(Value::address(RegionId(0), Ints::constant(0)), step);
}

#[test]
fn operations_cover_the_concrete_ones_both_ways() {
    for_seeds(200_000, |rng| {
        let ty = Ty { signed: rng.u8(..4) == 0, ..POINTER };
        let op = random::op(rng, ty);
        let ((a, x, from), (b, y, other)) = (sample(rng), sample(rng));
        let case = format_args!("{ty:?}: {x:#x} in {a} {op:?} {y:#x} in {b}");
        let Ok(z) = op.apply(ty, ty.pattern(x), ty.pattern(y)).map(|pattern| pattern as i128)
        else {
            return assert!(a.binary_may_be_undefined(op, ty, &b), "{case}");
        };
        let result = a.binary(op, ty, &b, REGIONS);
        let as_number = has(&result, ty, z, None);
        let as_pointer = |region: Option<RegionId>| region.is_some() && has(&result, ty, z, region);
        assert!(as_number || as_pointer(from) || as_pointer(other), "{case} gave {result}");
        if op == BinaryOp::Offset && from.is_some() {
            assert!(as_pointer(from), "{case} gave {result}");
        } else {
            let wanted = Value::constant(ty.number(z as u128));
            let (left, right) = a.refine_binary(op, ty, &b, &wanted, REGIONS);
            assert!(
                has(&left, ty, x, from) && has(&right, ty, y, other),
                "{case}: {left}, {right}"
            );
        }
    });
}

#[test]
fn a_pointer_survives_being_mangled() {
    use BinaryOp::*;
    let pointer = Value::address(RegionId(0), Ints::constant(8));
    let apply = |a: &Value, op, n| a.binary(op, POINTER, &Value::constant(n), REGIONS);
    assert_eq!(apply(&apply(&pointer, Or, 1), And, !7), pointer);
    assert_eq!(apply(&apply(&pointer, Or, 1), And, 3), Value::constant(1));

    let bytes = (0..8).fold(Value::constant(0), |whole, byte| {
        whole.insert(POINTER, byte, Ty::U8, &pointer.extract(POINTER, byte, Ty::U8))
    });
    let narrowed = pointer.cast(POINTER, Ty::U32).cast(Ty::U32, POINTER);
    let shifted = apply(&apply(&pointer, Shl, 4), Shr, 4);
    for value in [bytes, narrowed, shifted, apply(&apply(&pointer, Xor, 0x5555), Xor, 0x5555)] {
        assert!(points_to(&value, RegionId(0), 0x1008) && value.numbers().contains(0x1008));
    }
    assert_eq!(apply(&pointer, Rem, 16).bounds(), Some((0, 15)));
}

#[test]
fn equality_is_certain_only_where_it_must_be() {
    let at = |region, offset| Value::address(RegionId(region), Ints::constant(offset));
    let equal = |a: Value, b: Value| a.binary(BinaryOp::Eq, POINTER, &b, REGIONS).to_string();
    assert_eq!(equal(at(0, 4), at(0, 4)), "1");
    assert_eq!(equal(at(1, 4), at(1, 4)), "{0, 1}");
    assert_eq!(equal(at(1, 4), at(1, 8)), "0");
    assert_eq!(equal(at(0, 15), at(1, 0)), "0");
    assert_eq!(equal(at(0, 16), at(1, 0)), "{0, 1}");
    assert_eq!(equal(at(0, 0), Value::constant(0)), "0");
    assert_eq!(equal(at(0, 0), Value::constant(0x1000)), "{0, 1}");
    assert_eq!(Value::constant(0x1000).meet(&at(0, 0)), at(0, 0));
    assert!(Value::constant(0).meet(&at(0, 0)).is_bottom());
    assert_eq!(at(0, 8).join(&Value::constant(0)).assume(true), at(0, 8));
}
