//! Abstract memory against concrete bytes.

use std::collections::BTreeMap;
use std::rc::Rc;

use espalier_domains::{Ints, RegionId, Value};
use espalier_ir::Ty;
use fastrand::Rng;

use super::*;
use crate::merge::Merge;

const SIZE: u64 = 24;
const TYPES: [Ty; 5] = [Ty::U8, Ty::signed(8), Ty::unsigned(16), Ty::I32, Ty::U64];

/// Abstract contents, and one array of bytes that they must cover.
#[derive(Clone)]
struct Pair {
    contents: Contents,
    bytes: Vec<u8>,
    big_endian: bool,
}

fn positions(random: &mut Rng, most: u64) -> Positions {
    let (ty, stride) = (TYPES[random.usize(..TYPES.len())], random.u64(1..=8));
    let room = SIZE - ty.bytes();
    let first = if random.bool() { random.u64(..=room) } else { random.u64(..=room) / 4 * 4 };
    let count = random.u64(..most).min((room - first) / stride);
    Positions::strided(first, first + count * stride, stride, ty)
}

fn offsets(at: Positions) -> impl Iterator<Item = u64> {
    (0..at.count()).map(move |index| at.first + index * at.stride)
}

impl Pair {
    fn indices(&self, offset: u64, ty: Ty) -> Vec<usize> {
        let ascending = (offset..offset + ty.bytes()).map(|index| index as usize);
        if self.big_endian { ascending.rev().collect() } else { ascending.collect() }
    }

    fn load(&self, offset: u64, ty: Ty) -> i128 {
        let bytes = self.indices(offset, ty).into_iter().rev().map(|index| self.bytes[index]);
        ty.number(bytes.fold(0, |pattern, byte| pattern << 8 | u128::from(byte)))
    }

    fn store(&mut self, offset: u64, ty: Ty, number: i128) {
        for (shift, index) in self.indices(offset, ty).into_iter().enumerate() {
            self.bytes[index] = (number >> (8 * shift)) as u8;
        }
    }

    fn change(&mut self, random: &mut Rng, depth: u32) {
        let at = positions(random, 4);
        let number = [0, 1, -1, 0x0102, random.i128(..)][random.usize(..5)];
        let number = at.ty.number(at.ty.pattern(number));
        let mut other = self.clone();
        if depth > 0 {
            (0..random.u32(..3)).for_each(|_| other.change(random, depth - 1));
        }
        match random.u32(..5) {
            0 => {
                self.contents.replace(Positions::exact(at.first, at.ty), Value::constant(number));
                self.store(at.first, at.ty, number);
            }
            1 => {
                self.contents.add(at, &Value::constant(number));
                offsets(at).filter(|_| random.bool()).for_each(|o| self.store(o, at.ty, number));
            }
            2 => {
                let filled = Contents::new(Filler::Byte(number as u8), self.big_endian);
                self.contents.paste(at.first, &filled, &(0..at.hull().end - at.first));
                at.hull().for_each(|offset| self.store(offset, Ty::U8, number));
            }
            3 => {
                let (from, to) = (at.hull(), random.u64(..=SIZE - (at.hull().end - at.first)));
                self.contents.paste(to, &other.contents, &from);
                for offset in from {
                    self.bytes[(offset - at.first + to) as usize] = other.bytes[offset as usize];
                }
            }
            _ => {
                let merge = Merge::at(random.u32(..2), 1, &[300]);
                self.contents.absorb(&other.contents, &merge);
                if random.bool() {
                    self.bytes = other.bytes;
                }
            }
        }
    }
}

fn fresh(big_endian: bool) -> Pair {
    let contents = Contents::new(Filler::Byte(0), big_endian);
    Pair { contents, bytes: vec![0; SIZE as usize], big_endian }
}

#[test]
fn every_read_covers_the_bytes() {
    let mut random = Rng::with_seed(2);
    for _ in 0..10000 {
        let mut pair = fresh(random.bool());
        for _ in 0..6 {
            pair.change(&mut random, 2);
            for at in [1, 1, 1, 3, 9].map(|most| positions(&mut random, most)) {
                let value = pair.contents.read(&at);
                let covered = |offset| value.numbers().contains(pair.load(offset, at.ty));
                assert!(offsets(at).all(covered), "{value} at {at:?} in {:?}", pair.contents);
            }
        }
    }
}

#[test]
fn absorbing_the_same_contents_again_changes_nothing() {
    let mut random = Rng::with_seed(3);
    for _ in 0..3000 {
        let [mut a, mut b] = [fresh(false), fresh(false)];
        (0..4).for_each(|_| [&mut a, &mut b].into_iter().for_each(|p| p.change(&mut random, 1)));
        a.contents.absorb(&b.contents, &Merge::Join);
        assert!(!a.contents.absorb(&b.contents, &Merge::Join), "{:?}", b.contents);
    }
}

#[test]
fn fields_of_a_huge_array_stay_apart() {
    let field = |first| Positions::strided(first, first + (1 << 40), 16, Ty::I32);
    let mut array = Contents::new(Filler::Byte(0), false);
    array.add(field(0), &Value::constant(5));
    array.replace(Positions::exact(32, Ty::I32), Value::constant(7));
    assert_eq!(array.read(&field(4)), Value::constant(0));
    assert_eq!(array.read(&field(0)).to_string(), "{0, 5, 7}");
    assert_eq!(array.read(&Positions::exact(32, Ty::I32)), Value::constant(7));
}

#[test]
fn a_pointer_that_is_partly_overwritten_keeps_its_region() {
    let mut contents = Contents::new(Filler::Junk, false);
    contents.replace(Positions::exact(0, Ty::U64), Value::address(RegionId(7), Ints::constant(0)));
    contents.replace(Positions::exact(0, Ty::U8), Value::constant(0));
    let value = contents.read(&Positions::exact(0, Ty::U64));
    assert_eq!(value.pointers().map(|(region, _)| region).collect::<Vec<_>>(), [RegionId(7)]);
}

#[test]
fn a_trie_agrees_with_a_map_and_knows_how_it_differs_from_a_copy() {
    let mut random = Rng::with_seed(4);
    let (mut trie, mut map) = (Trie::Empty, BTreeMap::new());
    for round in 0..300 {
        let (old_trie, old_map) = (trie.clone(), map.clone());
        for change in 0..random.u32(..5) {
            let (key, value) = (RegionId(random.u32(..200) << random.u32(..20)), (round, change));
            if random.u32(..4) == 0 {
                let key = map.range(key..).next().map_or(key, |(&key, _)| key);
                trie.remove(key);
                map.remove(&key);
            } else {
                trie.insert(key, Rc::new(value));
                map.insert(key, value);
            }
        }
        assert!(map.iter().all(|(&key, value)| trie.get(key).map(Rc::as_ref) == Some(value)));
        let keys: std::collections::BTreeSet<_> = map.keys().chain(old_map.keys()).collect();
        let changed = keys.into_iter().filter(|key| map.get(key) != old_map.get(key));
        assert_eq!(trie.differences(&old_trie), changed.copied().collect::<Vec<_>>());
    }
}
