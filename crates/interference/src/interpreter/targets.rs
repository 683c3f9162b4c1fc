//! Where an access lands, and how many objects that may mean.

use espalier_domains::{RegionId, Value};
use espalier_ir::Ty;
use smallvec::SmallVec;

use super::Interpreter;
use crate::log::{Effect, Trust};
use crate::memory::{AbstractLocation, Positions};
use crate::state::State;

/// Up to this many offsets are taken one by one, and this many numbers are constant addresses. A
/// value holds no more exactly.
const FEW: u128 = 4;
/// What accessing a location costs, in the items of `Interpreter::charge`.
const ITEMS_PER_LOCATION: usize = 4;
/// No object lies below this address.
const FIRST_PAGE: i128 = 4096;

/// Whether the numbers of `value`, used as addresses, may be those of exposed objects.
pub fn is_wild(value: &Value) -> bool {
    value.numbers().count() > FEW && !value.numbers().is_within(-FIRST_PAGE, FIRST_PAGE)
}

/// Where an access may land.
pub(super) struct Targets {
    pub locations: SmallVec<[AbstractLocation; 2]>,
    /// Whether it may also land in memory that is not the program's, or is exposed.
    pub elsewhere: bool,
}

impl Targets {
    /// The one position that the access has, if it is defined at all.
    pub fn certain(&self) -> Option<AbstractLocation> {
        match self.locations[..] {
            [location] if location.at.is_exact() && !self.elsewhere => Some(location),
            _ => None,
        }
    }
}

impl Interpreter<'_, '_> {
    /// Where a `ty` at `address` lies. An access outside its object is undefined, and left out.
    pub(super) fn locate(&mut self, address: &Value, ty: Ty) -> Targets {
        let mut targets = Targets { locations: SmallVec::new(), elsewhere: self.strays(address) };
        for (region, offsets) in address.pointers() {
            let info = &self.world.regions[region];
            targets.elsewhere |= !info.is_readable();
            let offsets = offsets.clamp(0, i128::from(info.most_bytes) - i128::from(ty.bytes()));
            let Some((first, last)) = offsets.bounds().filter(|_| info.is_readable()) else {
                continue;
            };
            let location = |at| AbstractLocation { region, at };
            if offsets.count() <= FEW {
                targets
                    .locations
                    .extend(offsets.iter().map(|o| location(Positions::exact(o as u64, ty))));
            } else {
                let stride = offsets.stride() as u64;
                targets.locations.push(location(Positions::strided(
                    first as u64,
                    last as u64,
                    stride,
                    ty,
                )));
            }
        }
        self.charge(targets.locations.len() * ITEMS_PER_LOCATION);
        targets
    }

    /// Whether `address` may be a plain number other than null. If so, that is noted.
    pub(super) fn strays(&mut self, address: &Value) -> bool {
        let strays = !address.numbers().is_within(0, 0);
        if strays {
            let trust = if is_wild(address) { Trust::UnknownPointer } else { Trust::Device };
            self.note(Effect::Assumes(trust, self.span));
        }
        strays
    }

    /// Whether the view of `region` stands for one object only.
    pub(super) fn is_one_object(&self, state: &State, region: RegionId) -> bool {
        let info = &self.world.regions[region];
        let is_no_summary =
            || state.memory.get(region).map_or(!info.is_allocated(), |c| !c.is_summary);
        self.world.is_single(region) || self.sees_all_objects(region) && is_no_summary()
    }

    /// Whether every object of `region` that this thread can reach is one that it made.
    fn sees_all_objects(&self, region: RegionId) -> bool {
        let (info, thread) = (&self.world.regions[region], self.task.thread);
        info.owner == Some(thread) && !(info.shared && self.world.threads[thread].many)
    }

    /// Whether `region` may hold objects that were made since the view of it was last set.
    pub(super) fn may_be_fresh(&self, region: RegionId) -> bool {
        !self.world.is_single(region) && !self.sees_all_objects(region)
    }
}
