//! Copying, filling and scrambling ranges of bytes.

use std::ops::Range;

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, Order, Source, Ty};

use super::Interpreter;
use crate::log::{Action, Effect, Trust};
use crate::memory::{AbstractLocation, Contents, Filler, LIFE, Positions};
use crate::merge::Merge;
use crate::state::State;
use crate::world::{Point, Question};

/// The bytes of a region that a range may cover.
struct Extent {
    region: RegionId,
    range: Range<u64>,
    /// Whether a range that lies in this region is exactly this one.
    exact: bool,
}

/// The least and the greatest length of a range.
pub(super) type Length = (u64, u64);

/// What is written to a range.
pub(super) struct Patch {
    /// The bytes, from offset 0, if the range has one length and they are known one by one.
    contents: Option<Contents>,
    /// What any one byte may be.
    byte: Value,
}

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn length(&mut self, state: &State<'p>, bytes: &Expr) -> Length {
        let bytes = self.evaluate(state, bytes).integers(Ty::unsigned(bytes.ty.bits));
        let limit = |bound: i128| u64::try_from(bound).map_or(LIFE, |bound| bound.min(LIFE));
        bytes.bounds().map_or((0, 0), |(least, most)| (limit(least.max(0)), limit(most)))
    }

    fn extents(&self, address: &Value, (least, most): Length) -> Vec<Extent> {
        let extent = |(region, offsets): (RegionId, &espalier_domains::Ints)| {
            let info = &self.world.regions[region];
            let size = i128::from(info.most_bytes);
            let (first, last) = offsets.clamp(0, size - i128::from(least.max(1))).bounds()?;
            let range = first as u64..(last + i128::from(most)).min(size) as u64;
            (most > 0).then_some(Extent { region, range, exact: first == last && least == most })
        };
        address.pointers().filter_map(extent).collect()
    }

    fn uniform(&self, filler: Filler) -> Contents {
        Contents::new(filler, self.task.setup.program.target.big_endian)
    }

    /// What a copy reads from the range at `address`.
    pub(super) fn patch_from(
        &mut self,
        state: &State<'p>,
        address: &Value,
        length: Length,
    ) -> Patch {
        let mut whole = !self.strays(address);
        let mut byte = if whole { Value::bottom() } else { Value::any(Ty::U8) };
        let mut contents: Option<Contents> = None;
        for Extent { region, range, exact } in self.extents(address, length) {
            let location = AbstractLocation { region, at: Positions::bytes(range.clone()) };
            let read = self.read(state, location).0;
            byte = byte.join(&self.with_early(state, &[location], Order::Plain, read));
            whole &= !state.sync.early.iter().any(|early| early.location.overlaps(&location));
            // A copy has accesses of any size, so it may tear what another thread stores.
            let quiet = self.viewpoint(state, &location).is_none_or(|viewpoint| {
                self.inputs.ask(self.world, location, viewpoint, Question::Load).values.is_empty()
            });
            whole &= exact && quiet && !self.may_be_fresh(region);
            if whole {
                let mut slice = self.uniform(Filler::Junk);
                slice.paste(0, self.view(state, region), &range);
                match &mut contents {
                    Some(all) => drop(all.absorb(&slice, &Merge::Join)),
                    None => contents = Some(slice),
                }
            }
        }
        Patch { contents: contents.filter(|_| whole), byte }
    }

    /// Writes `patch` to the range at `address`. It replaces what was there only if `firm`.
    pub(super) fn write_patch(
        &mut self,
        state: &mut State<'p>,
        at: Point,
        (address, length): (Value, Length),
        patch: &Patch,
        firm: bool,
    ) {
        let strays = self.strays(&address);
        self.trust_constants(&address);
        let mut extents = self.extents(&address, length);
        extents.retain(|extent| self.world.regions[extent.region].is_writable());
        let certain = firm && !strays && extents.len() == 1;
        for Extent { region, range, exact } in extents {
            let location = AbstractLocation { region, at: Positions::bytes(range.clone()) };
            let contents = patch.contents.as_ref().filter(|_| exact);
            let replaces = certain && contents.is_some() && self.is_one_object(state, region);
            let (view, from) = (self.view_mut(state, region), 0..range.end - range.start);
            match contents {
                Some(contents) if replaces => view.paste(range.start, contents, &from),
                Some(contents) => {
                    let mut written = view.clone();
                    written.paste(range.start, contents, &from);
                    view.absorb(&written, &Merge::Join);
                }
                None => view.add(location.at, &patch.byte),
            }
            self.publish(state, location, &patch.byte, replaces, false);
        }
        if strays {
            self.store_elsewhere(state, &address, &patch.byte);
        }
        let action = Action::Overwrite((length.1 < LIFE).then_some(length.1));
        self.record_access(state, at, action, address, Value::bottom());
    }

    pub(super) fn copy(
        &mut self,
        at: Point,
        to: &Expr,
        from: &Expr,
        bytes: &Expr,
        state: &mut State<'p>,
    ) {
        let (source, length) = (self.address(state, from), self.length(state, bytes));
        let (patch, address) = (self.patch_from(state, &source, length), self.address(state, to));
        let firm = !self.is_speculative(state, to) && !self.is_speculative(state, bytes);
        self.write_patch(state, at, (address, length), &patch, firm);
    }

    pub(super) fn fill(
        &mut self,
        at: Point,
        to: &Expr,
        value: &Expr,
        bytes: &Expr,
        state: &mut State<'p>,
    ) {
        let byte = self.evaluate(state, value).cast(value.ty, Ty::U8);
        let filler = byte.as_constant().map(|byte| Filler::Byte(byte as u8));
        let patch = Patch { contents: filler.map(|filler| self.uniform(filler)), byte };
        let (address, length) = (self.address(state, to), self.length(state, bytes));
        let firm = !self.is_speculative(state, to) && !self.is_speculative(state, bytes);
        self.write_patch(state, at, (address, length), &patch, firm);
    }

    pub(super) fn scramble(
        &mut self,
        at: Point,
        to: &Expr,
        bytes: Option<&Expr>,
        source: &Source,
        state: &mut State<'p>,
    ) {
        self.trust(source);
        let most = bytes.map_or(LIFE, |bytes| self.length(state, bytes).1);
        let address = self.address(state, to);
        let patch = Patch { contents: None, byte: Value::any(Ty::U8) };
        self.write_patch(state, at, (address, (0, most)), &patch, false);
    }

    /// Notes that a value from `source` is used.
    pub(super) fn trust(&mut self, source: &Source) {
        if let Source::Outside(name) | Source::Assembly(name) = source {
            self.note(Effect::Assumes(Trust::Code(name.clone()), self.span));
        }
    }
}
