//! The bytes of a region.

use std::ops::Range;

use espalier_domains::Value;
use espalier_ir::Ty;

use super::background::{Background, Filler};
use super::cells::{Cell, Cells};
use super::location::{Blend, LIFE, Overlap, Positions, blur, part};
use crate::merge::Merge;

/// How many weak updates are kept apart before they become one. A load looks at each.
const MAX_WEAK_UPDATES: usize = 32;

/// What the objects of a region may hold. Its size follows the stores made, not the objects'.
///
/// A byte in a *cell* holds what the cell says. Any other holds its *background*, or part of a
/// *weak update*: a value that may have been stored at any of many positions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contents {
    cells: Cells,
    weak_updates: Vec<(Positions, Value)>,
    background: Background,
    big_endian: bool,
    /// Whether this stands for several of the thread's own objects at once.
    pub is_summary: bool,
}

impl Contents {
    pub fn new(filler: Filler, big_endian: bool) -> Contents {
        let background = Background::new(filler);
        Contents {
            cells: Cells::default(),
            weak_updates: Vec::new(),
            background,
            big_endian,
            is_summary: false,
        }
    }

    /// The scalars that are known to be at one position each.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// Every scalar that may have been stored and is not known to be overwritten.
    pub fn scalars(&self) -> impl Iterator<Item = &(Positions, Value)> {
        self.cells.iter().chain(&self.weak_updates)
    }

    /// The most general filler in `range`, which is not empty.
    pub fn filler(&self, range: &Range<u64>) -> Filler {
        self.background.runs(range).iter().map(|run| run.1).max().unwrap_or(Filler::Unknown)
    }

    /// What a load of `read` may give.
    pub fn read(&self, read: &Positions) -> Value {
        let mut cells = self.cells.touching(read.hull());
        if read.is_exact() {
            match cells.next() {
                None => {}
                Some((at, value)) if read.lies_in(&at.hull()) => {
                    return part(value, at.ty, read.first - at.first, read.ty, self.big_endian);
                }
                Some(_) => return self.assemble(read),
            }
        }
        let (mut blend, mut covered) = (Blend::default(), 0);
        for (at, value) in cells {
            covered += u64::from(matches!(read.overlap(at), Overlap::Inside(_)));
            blend.add_store(read, at, value, self.big_endian);
        }
        if covered < read.count() {
            self.background.read(read, &mut blend);
            for (at, value) in &self.weak_updates {
                blend.add_store(read, at, value, self.big_endian);
            }
        }
        blend.finish(read.ty)
    }

    /// Reads one scalar byte by byte.
    fn assemble(&self, read: &Positions) -> Value {
        let bytes = read.ty.bytes();
        (0..bytes).fold(Value::constant(0), |whole, index| {
            let byte = self.read(&Positions::exact(read.first + index, Ty::U8));
            let index = if self.big_endian { bytes - 1 - index } else { index };
            whole.insert(read.ty, index, Ty::U8, &byte)
        })
    }

    /// Removes the cells' bytes in `range`.
    fn clear(&mut self, range: &Range<u64>) {
        let across = self.cells.touching(range.clone()).filter(|(at, _)| !at.lies_in(range));
        let outside = across.flat_map(|(at, _)| at.hull()).filter(|o| !range.contains(o));
        let kept: Vec<Cell> = outside.map(|offset| self.byte_cell(offset)).collect();
        self.cells.remove(range);
        kept.into_iter().for_each(|cell| self.cells.insert(cell));
    }

    fn byte_cell(&self, offset: u64) -> Cell {
        let at = Positions::exact(offset, Ty::U8);
        (at, self.read(&at))
    }

    /// Stores `value` at the one position `at`, in place of what was there.
    pub fn replace(&mut self, at: Positions, value: Value) {
        if self.cells.touching(at.hull()).next().is_some_and(|(own, _)| own.hull() != at.hull()) {
            self.clear(&at.hull());
        }
        self.cells.insert((at, value));
    }

    /// May store `value` at any of the positions `at`, any number of times.
    pub fn add(&mut self, at: Positions, value: &Value) {
        if at.is_exact() {
            return self.replace(at, self.read(&at).join(value));
        }
        let blend = |(cell, held): &Cell| {
            let mut blend = Blend::default();
            blend.add(held);
            blend.add_store(cell, &at, value, self.big_endian);
            Some((*cell, blend.finish(cell.ty))).filter(|(_, blended)| blended != held)
        };
        let changed: Vec<Cell> = self.cells.touching(at.hull()).filter_map(blend).collect();
        changed.into_iter().for_each(|cell| self.cells.insert(cell));
        self.add_weak_update(at, value, &Merge::Join);
    }

    /// Makes the weak updates cover this one, and tells whether they had to change.
    fn add_weak_update(&mut self, at: Positions, value: &Value, merge: &Merge) -> bool {
        let covers = |(own, held): &(Positions, Value)| {
            let any_bytes = own.stride == 1 && own.ty == Ty::U8 && at.lies_in(&own.hull());
            own.includes(&at) && value.leq(held) || any_bytes && blur(value, Ty::U8).leq(held)
        };
        if self.weak_updates.iter().any(covers) {
            return false;
        }
        if let Some((_, held)) = self.weak_updates.iter_mut().find(|(own, _)| *own == at) {
            return merge.absorb(held, value, at.ty);
        }
        self.weak_updates.retain(|(own, held)| !(at.includes(own) && held.leq(value)));
        self.weak_updates.push((at, value.clone()));
        if self.weak_updates.len() > MAX_WEAK_UPDATES {
            let (mut hull, mut all) = (at.hull(), Value::bottom());
            for (own, held) in self.weak_updates.drain(..) {
                hull = hull.start.min(own.first)..hull.end.max(own.hull().end);
                all = all.join(&blur(&held, Ty::U8));
            }
            self.weak_updates.push((Positions::bytes(hull), all));
        }
        true
    }

    /// Replaces the bytes from `to` on by the `range` of `source`, which is not empty.
    pub fn paste(&mut self, to: u64, source: &Contents, range: &Range<u64>) {
        let target = to..to + (range.end - range.start);
        let mut cells = Vec::new();
        for (at, value) in source.cells.touching(range.clone()) {
            if at.lies_in(range) {
                cells.push((*at, value.clone()));
            } else {
                let inside = at.hull().filter(|offset| range.contains(offset));
                cells.extend(inside.map(|offset| source.byte_cell(offset)));
            }
        }
        self.clear(&target);
        for (at, value) in cells {
            self.cells.insert((at.moved(range.start, to), value));
        }
        self.background.paste(to, &source.background, range);
        for (at, value) in std::mem::take(&mut self.weak_updates) {
            self.add_weak_update_part(at, &value, &(0..target.start), 0);
            self.add_weak_update_part(at, &value, &(target.end..LIFE), target.end);
        }
        source
            .weak_updates
            .iter()
            .for_each(|(at, value)| self.add_weak_update_part(*at, value, range, to));
    }

    /// Adds the part of a weak update that lies in `range`, moved to `to`.
    fn add_weak_update_part(&mut self, at: Positions, value: &Value, range: &Range<u64>, to: u64) {
        if let Some(inside) = at.within(range) {
            self.add_weak_update(inside.moved(range.start, to), value, &Merge::Join);
        }
        // The scalars that lie across either end leave some of their bytes.
        let spare = at.ty.bytes() - 1;
        for edge in [range.start, range.end] {
            let Some(across) = at.within(&(edge.saturating_sub(spare)..edge + spare)) else {
                continue;
            };
            let bytes = across.first.max(range.start)..across.hull().end.min(range.end);
            if !bytes.is_empty() {
                let bytes = Positions::bytes(bytes).moved(range.start, to);
                self.add_weak_update(bytes, &blur(value, Ty::U8), &Merge::Join);
            }
        }
    }

    /// Covers `other` too, and tells whether that changed anything.
    pub fn absorb(&mut self, other: &Contents, merge: &Merge) -> bool {
        // First the cells are made to hide every byte that those of `other` hide.
        let mut added = Vec::new();
        for (at, _) in other.cells.unshared(&self.cells) {
            let own = self.cells.touching(at.hull());
            match own.clone().next() {
                None => added.push((*at, self.read(at))),
                Some((cell, _)) if at.lies_in(&cell.hull()) => {}
                Some(_) => {
                    let bare = |o: &u64| !own.clone().any(|(cell, _)| cell.hull().contains(o));
                    added.extend(at.hull().filter(bare).map(|offset| self.byte_cell(offset)));
                }
            }
        }
        let mut changed = !added.is_empty() || other.is_summary && !self.is_summary;
        added.drain(..).for_each(|cell| self.cells.insert(cell));
        for (at, value) in self.cells.unshared(&other.cells) {
            let mut value = value.clone();
            if merge.absorb(&mut value, &other.read(at), at.ty) {
                added.push((*at, value));
            }
        }
        changed |= !added.is_empty();
        added.into_iter().for_each(|cell| self.cells.insert(cell));
        for (at, value) in &other.weak_updates {
            changed |= self.add_weak_update(*at, value, merge);
        }
        self.is_summary |= other.is_summary;
        changed | self.background.absorb(&other.background)
    }
}
