//! What is known of one thread at one point.

mod frame;
mod relation;
mod sync;

use std::rc::Rc;

use espalier_domains::RegionId;
use espalier_ir::{Expr, Reg, RegisterSet};
pub use frame::{Frame, Origin, Slot};
pub use relation::{Orderings, Relation};
use smallvec::SmallVec;
pub use sync::{ATOMIC, Early, Pending, Synchronisation};

use crate::memory::{AbstractLocation, Contents, Memory};
use crate::merge::Merge;
use crate::world::Point;

/// How many values stay linked to memory. Each store goes through them.
const MAX_LINKS: usize = 8;

/// A thread's registers, its view of memory, and its part in synchronisation.
///
/// The *view* of a location is the latest store there that the thread made, inherited or is known
/// to have read. By coherence a load gives that, or a later store of another thread, under any
/// model.
#[derive(Clone, Debug)]
pub struct State<'p> {
    /// The calls in progress, the innermost last.
    pub frames: Vec<Rc<Frame<'p>>>,
    pub memory: Memory,
    /// Whether a region that `memory` lacks is as in the thread's pool, rather than as inherited.
    pub pooled: bool,
    pub sync: Synchronisation,
    /// The oldest first.
    pub links: Vec<Link<'p>>,
    /// The steps that can have come last.
    pub tails: SmallVec<[Point; 1]>,
}

/// A value that was loaded from a location or stored to it, with no store there since. What a
/// branch tells of the value, it tells of the view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link<'p> {
    /// The index of the frame that has the value.
    pub depth: usize,
    pub value: Linked<'p>,
    pub location: AbstractLocation,
}

/// The value of a [`Link`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linked<'p> {
    Loaded(Reg),
    Stored(&'p Expr),
}

impl Link<'_> {
    /// Whether the value comes from this register of the frame at `depth`.
    pub fn uses(&self, depth: usize, reg: Reg) -> bool {
        self.depth == depth
            && match self.value {
                Linked::Loaded(own) => own == reg,
                Linked::Stored(expr) => frame::mentions(expr, reg),
            }
    }
}

/// What a region holds in a memory that lacks it: `None` if it has no object yet.
pub type Absent<'a> = &'a mut dyn FnMut(RegionId) -> Option<Rc<Contents>>;

impl<'p> State<'p> {
    /// A state with one frame, which is empty, and no view of its own.
    pub fn new(pooled: bool, sync: Synchronisation) -> State<'p> {
        let frames = vec![Rc::default()];
        State {
            frames,
            memory: Memory::Empty,
            pooled,
            sync,
            links: Vec::new(),
            tails: SmallVec::new(),
        }
    }

    /// The index of the innermost frame.
    pub fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    pub fn frame(&self) -> &Frame<'p> {
        &self.frames[self.depth()]
    }

    pub fn frame_mut(&mut self) -> &mut Frame<'p> {
        let depth = self.depth();
        Rc::make_mut(&mut self.frames[depth])
    }

    /// Links a value of the innermost frame to `location`, if there is one.
    pub fn link(&mut self, value: Linked<'p>, location: Option<AbstractLocation>) {
        if let Some(location) = location {
            if self.links.len() == MAX_LINKS {
                self.links.remove(0);
            }
            self.links.push(Link { depth: self.depth(), value, location });
        }
    }

    /// Drops the innermost frame's registers, but for the `live` ones and their origins.
    pub fn keep(&mut self, live: &RegisterSet) {
        if !self.frame().has_only(live) {
            self.frame_mut().keep(live);
            let (depth, frame) = (self.depth(), &self.frames[self.depth()]);
            self.links.retain(|link| match link.value {
                _ if link.depth != depth => true,
                Linked::Loaded(reg) => frame.get(reg).is_some(),
                Linked::Stored(expr) => frame.can_evaluate(expr),
            });
        }
    }

    /// Covers `other` too, which has the same calls in progress, and tells whether that changed
    /// anything. Tails are left alone.
    pub fn absorb(&mut self, other: &State<'p>, merge: &Merge, absent: Absent) -> bool {
        let links = self.links.len();
        self.links.retain(|link| other.links.contains(link));
        let mut changed = self.links.len() < links;
        for (own, theirs) in self.frames.iter_mut().zip(&other.frames) {
            if !Rc::ptr_eq(own, theirs) {
                changed |= Rc::make_mut(own).absorb(theirs, merge);
            }
        }
        changed |= self.sync.absorb(&other.sync, merge);
        changed | absorb_memory(&mut self.memory, &other.memory, merge, absent)
    }

    /// Whether a register or some memory may point into `region`.
    pub fn mentions(&self, region: RegionId) -> bool {
        let points = |value: &espalier_domains::Value| value.pointers().any(|(r, _)| r == region);
        let mut found = self.frames.iter().flat_map(|f| f.slots()).any(|slot| points(&slot.value));
        self.memory.for_each(&mut |holder, contents| {
            found = found || holder != region && contents.scalars().any(|(_, value)| points(value));
        });
        found
    }
}

/// Makes `into` cover `from`, and tells whether it had to change.
pub fn absorb_memory(into: &mut Memory, from: &Memory, merge: &Merge, absent: Absent) -> bool {
    let mut changed = false;
    for region in into.differences(from) {
        let Some(theirs) = from.get(region).cloned().or_else(|| absent(region)) else { continue };
        let own = into.get(region).cloned().or_else(|| absent(region));
        let merged = match own {
            Some(own) if own != theirs => {
                let mut merged = Contents::clone(&own);
                if !merged.absorb(&theirs, merge) {
                    continue;
                }
                changed = true;
                Rc::new(merged)
            }
            // Sharing equal contents makes the next comparison free.
            own => {
                changed |= own.is_none();
                theirs
            }
        };
        into.insert(region, merged);
    }
    changed
}
