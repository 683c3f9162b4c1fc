//! What the search has learned of a program from its runs.
//!
//! It starts from the most favourable guess: no variable escapes, accesses never overlap in part,
//! nothing races. A run that contradicts the guess gives a [`Lesson`], and the exploration starts
//! again. One that ends has therefore covered everything: it would have reached the first event of
//! any execution that the guess does not allow for.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::Pc;
use crate::interpreter::{Reliance, Site};

/// How many cuts the objects of one site get, before they are cut evenly throughout. Each costs a
/// new start, and an array would need one for each element.
const MAX_CUTS: usize = 24;

/// The objects of one size from one site.
pub(crate) type Kind = (Site, u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lesson {
    /// The objects from this site are not private.
    Escapes(Site),
    /// Two accesses of such an object overlap in part. Each is an offset and a size.
    Overlap(Kind, [(u64, u8); 2]),
    /// This load, whose order among others C leaves open, races with a store; or this choice of an
    /// order of evaluation matters; or the threads that this statement starts can be told apart.
    Contested(Pc),
    /// Some thread does what an idle round relied on none to do.
    Refuted(Reliance),
}

/// Where objects are divided into locations: at these offsets, and at each multiple of the grain.
#[derive(Clone, Default)]
struct Cuts {
    offsets: BTreeSet<u64>,
    grain: Option<u64>,
}

#[derive(Clone, Default)]
pub(crate) struct Knowledge {
    escaping: FxHashSet<Site>,
    cuts: FxHashMap<Kind, Cuts>,
    contested: FxHashSet<Pc>,
    refuted: FxHashSet<Reliance>,
}

impl Knowledge {
    pub fn learn(&mut self, lesson: Lesson) {
        match lesson {
            Lesson::Escapes(site) => _ = self.escaping.insert(site),
            Lesson::Contested(pc) => _ = self.contested.insert(pc),
            Lesson::Refuted(reliance) => _ = self.refuted.insert(reliance),
            Lesson::Overlap(kind, accesses) => {
                let cuts = self.cuts.entry(kind).or_default();
                let ends = accesses.map(|(offset, bytes)| [offset, offset + u64::from(bytes)]);
                cuts.offsets.extend(ends.as_flattened());
                if cuts.offsets.len() > MAX_CUTS {
                    let grain = 1
                        << ends
                            .as_flattened()
                            .iter()
                            .fold(0, |all, end| all | end)
                            .trailing_zeros();
                    cuts.grain = Some(cuts.grain.map_or(grain, |old| old.min(grain)));
                }
            }
        }
    }

    pub fn escapes(&self, site: Site) -> bool {
        self.escaping.contains(&site)
    }

    pub fn is_contested(&self, pc: Pc) -> bool {
        self.contested.contains(&pc)
    }

    pub fn refutes(&self, reliance: Reliance) -> bool {
        self.refuted.contains(&reliance)
    }

    /// How far it is from `offset` to the next cut.
    pub fn room(&self, kind: Kind, offset: u64) -> u64 {
        let Some(cuts) = self.cuts.get(&kind) else { return u64::MAX };
        let next = cuts.offsets.range((Excluded(offset), Unbounded)).next();
        let to_grain = cuts.grain.map_or(u64::MAX, |grain| grain - offset % grain);
        next.map_or(u64::MAX, |next| next - offset).min(to_grain)
    }
}
