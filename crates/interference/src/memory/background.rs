//! What an object holds where no scalar was stored: long runs of like bytes.

use std::ops::Range;

use espalier_domains::Value;
use espalier_ir::Ty;
use smallvec::{SmallVec, smallvec};

use super::location::{Blend, LIFE, Positions};

/// What each byte of a run holds. The later kinds cover the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filler {
    /// This number.
    Byte(u8),
    /// Any number, but no address: memory that is not initialised.
    Junk,
    /// Any number, which may be the address of an exposed object.
    Unknown,
}

impl Filler {
    fn join(self, other: Filler) -> Filler {
        if self == other { self } else { self.max(other).max(Filler::Junk) }
    }
}

/// Runs by their ascending starts, from 0. Neighbours differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Background(SmallVec<[(u64, Filler); 2]>);

impl Background {
    /// A live object that is `filler` throughout.
    pub fn new(filler: Filler) -> Background {
        let mut background = Background(smallvec![(0, filler)]);
        background.push(LIFE, Filler::Byte(0));
        background
    }

    fn push(&mut self, start: u64, filler: Filler) {
        if self.0.last().is_none_or(|last| last.1 != filler) {
            self.0.push((start, filler));
        }
    }

    /// The runs that reach into `range`, which is not empty.
    pub fn runs(&self, range: &Range<u64>) -> &[(u64, Filler)] {
        let first = self.0.partition_point(|run| run.0 <= range.start) - 1;
        &self.0[first..self.0.partition_point(|run| run.0 < range.end)]
    }

    fn at(&self, offset: u64) -> Filler {
        self.runs(&(offset..offset + 1))[0].1
    }

    /// Adds what a load of `read` may get.
    pub fn read(&self, read: &Positions, blend: &mut Blend) {
        let runs = self.runs(&read.hull());
        for (_, filler) in runs {
            let value = match *filler {
                Filler::Byte(byte) => {
                    let pattern = read.ty.mask() / 0xff * u128::from(byte);
                    Value::constant(read.ty.number(pattern))
                }
                Filler::Junk | Filler::Unknown => Value::any(read.ty),
            };
            if runs.len() > 1 && read.ty.bits > Ty::U8.bits {
                blend.add_torn(&value);
            } else {
                blend.add(&value);
            }
        }
    }

    /// Replaces the bytes from `to` on by the `range` of `source`.
    pub fn paste(&mut self, to: u64, source: &Background, range: &Range<u64>) {
        let end = to + (range.end - range.start);
        let mut pasted = Background(self.0.iter().copied().take_while(|run| run.0 < to).collect());
        for &(start, filler) in source.runs(range) {
            pasted.push(to + start.saturating_sub(range.start), filler);
        }
        for &(start, filler) in self.runs(&(end..u64::MAX)) {
            pasted.push(start.max(end), filler);
        }
        *self = pasted;
    }

    /// Covers `other` too, and tells whether that changed anything.
    pub fn absorb(&mut self, other: &Background) -> bool {
        if self == other {
            return false;
        }
        let mut starts: Vec<u64> = self.0.iter().chain(&other.0).map(|run| run.0).collect();
        starts.sort_unstable();
        let mut joined = Background(SmallVec::new());
        for start in starts {
            joined.push(start, self.at(start).join(other.at(start)));
        }
        std::mem::replace(self, joined) != *self
    }
}
