//! Where an access may land, and what a load makes of stores that land nearby.

use std::ops::Range;

use espalier_domains::{Ints, RegionId, Value};
use espalier_ir::Ty;

/// No object reaches this offset. The byte there tells whether the object's life has ended, so that
/// freeing is a store like any other.
pub const LIFE: u64 = 1 << 62;

/// One scalar of type `ty` at any of the offsets `first`, `first + stride` and so on up to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Positions {
    pub first: u64,
    pub last: u64,
    /// Zero exactly when there is one position.
    pub stride: u64,
    pub ty: Ty,
}

/// Positions in a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AbstractLocation {
    pub region: RegionId,
    pub at: Positions,
}

/// How a scalar that is read can lie to one that was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// They share no byte.
    None,
    /// If they share a byte, the read lies inside the write, this many bytes from its start.
    Inside(u64),
    /// In some other way.
    Torn,
}

impl Positions {
    pub fn exact(offset: u64, ty: Ty) -> Positions {
        Positions { first: offset, last: offset, stride: 0, ty }
    }

    pub fn strided(first: u64, last: u64, stride: u64, ty: Ty) -> Positions {
        Positions { first, last, stride: if first == last { 0 } else { stride }, ty }
    }

    /// Each byte of a range that is not empty.
    pub fn bytes(range: Range<u64>) -> Positions {
        Positions::strided(range.start, range.end - 1, 1, Ty::U8)
    }

    pub fn is_exact(&self) -> bool {
        self.stride == 0
    }

    pub fn count(&self) -> u64 {
        (self.last - self.first).checked_div(self.stride).unwrap_or(0) + 1
    }

    /// From the first byte to the last.
    pub fn hull(&self) -> Range<u64> {
        self.first..self.last + self.ty.bytes()
    }

    pub fn lies_in(&self, range: &Range<u64>) -> bool {
        range.start <= self.first && self.hull().end <= range.end
    }

    /// Whether each of `other`'s positions is one of these, for the same type.
    pub fn includes(&self, other: &Positions) -> bool {
        self.ty == other.ty
            && other.lies_in(&self.hull())
            && (other.first - self.first).is_multiple_of(self.stride)
            && other.stride.is_multiple_of(self.stride)
    }

    /// The positions whose scalar lies in `range`.
    pub fn within(&self, range: &Range<u64>) -> Option<Positions> {
        let stride = self.stride.max(1);
        let first = self.first + range.start.saturating_sub(self.first).next_multiple_of(stride);
        let limit = self.last.min(range.end.checked_sub(self.ty.bytes())?);
        let last = first + limit.checked_sub(first)? / stride * stride;
        Some(Positions::strided(first, last, stride, self.ty))
    }

    /// The same positions, when the byte at `from` moves to `to`.
    pub fn moved(&self, from: u64, to: u64) -> Positions {
        Positions { first: self.first - from + to, last: self.last - from + to, ..*self }
    }

    /// How a read of these positions can lie to a write of `written`.
    pub fn overlap(&self, written: &Positions) -> Overlap {
        let [own, theirs] = [self.ty, written.ty].map(|ty| ty.bytes() as i64);
        // The distances from the start of the write to the start of the read.
        let least = (self.first as i64 - written.last as i64).max(1 - own);
        let greatest = (self.last as i64 - written.first as i64).min(theirs - 1);
        let (mut period, mut rest) = (self.stride, written.stride);
        while rest != 0 {
            (period, rest) = (rest, period % rest);
        }
        let anchor = self.first as i64 - written.first as i64;
        let mut distances =
            (least..=greatest).filter(|d| d.abs_diff(anchor).is_multiple_of(period));
        match (distances.next(), distances.next()) {
            (None, _) => Overlap::None,
            (Some(d), None) if d >= 0 && d + own <= theirs => Overlap::Inside(d as u64),
            _ => Overlap::Torn,
        }
    }

    pub fn overlaps(&self, other: &Positions) -> bool {
        self.overlap(other) != Overlap::None
    }
}

impl AbstractLocation {
    /// Every byte of the region's objects.
    pub fn whole(region: RegionId) -> AbstractLocation {
        AbstractLocation { region, at: Positions::bytes(0..LIFE) }
    }

    /// The location of the region that sorts first.
    pub fn least(region: RegionId) -> AbstractLocation {
        AbstractLocation { region, at: Positions::exact(0, Ty::U8) }
    }

    /// The byte that is 1 once an object of the region is dead.
    pub fn life(region: RegionId) -> AbstractLocation {
        AbstractLocation { region, at: Positions::exact(LIFE, Ty::U8) }
    }

    pub fn overlaps(&self, other: &AbstractLocation) -> bool {
        self.region == other.region && self.at.overlaps(&other.at)
    }

    /// Whether every byte of this location is one of `range` in `region`.
    pub fn lies_in(&self, region: RegionId, range: &Range<u64>) -> bool {
        self.region == region && self.at.lies_in(range)
    }
}

/// Any `ty` that can be put together from bytes of the members of `value`.
pub fn blur(value: &Value, ty: Ty) -> Value {
    if value.is_bottom() || value.as_constant() == Some(0) {
        return value.clone();
    }
    // Narrowing turns pointers into numbers that are derived from their regions.
    value.cast(Ty::U64, Ty::U8).with_numbers(Ints::any(ty))
}

/// The values that a load may get from several stores.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Blend {
    value: Value,
    /// Whether its bytes may come from different stores.
    torn: bool,
}

impl Blend {
    /// Adds a value that the load may get whole.
    pub fn add(&mut self, value: &Value) {
        self.value = self.value.join(value);
    }

    /// Adds a value of which the load may get some bytes.
    pub fn add_torn(&mut self, value: &Value) {
        self.add(value);
        self.torn |= !value.is_bottom();
    }

    /// Adds what a load of `read` may get from a store of `value` to `written`.
    pub fn add_store(&mut self, read: &Positions, written: &Positions, value: &Value, big: bool) {
        match read.overlap(written) {
            Overlap::None => {}
            Overlap::Inside(start) => self.add(&part(value, written.ty, start, read.ty, big)),
            Overlap::Torn => self.add_torn(value),
        }
    }

    /// The load may get only some bytes of each value so far.
    pub fn tear(&mut self) {
        self.torn = !self.is_empty();
    }

    pub fn is_torn(&self) -> bool {
        self.torn
    }

    pub fn is_empty(&self) -> bool {
        self.value.is_bottom()
    }

    /// What the load gives, as a `ty`.
    pub fn finish(&self, ty: Ty) -> Value {
        if self.torn { blur(&self.value, ty) } else { self.value.clone() }
    }
}

/// The `piece` that lies `start` bytes into the memory of `value`, on a `big`-endian target or not.
pub fn part(value: &Value, ty: Ty, start: u64, piece: Ty, big: bool) -> Value {
    if ty == piece {
        return value.clone();
    }
    value.extract(ty, if big { ty.bytes() - piece.bytes() - start } else { start }, piece)
}
