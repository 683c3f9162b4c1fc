//! Making objects, and ending their lives.

use std::rc::Rc;
use std::sync::Arc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, Reg, Shape, Storage, Ty};

use super::Interpreter;
use crate::log::Action;
use crate::memory::{AbstractLocation, Contents, Filler, LIFE};
use crate::merge::Merge;
use crate::state::State;
use crate::world::{AllocationSite, Kind, Point, RegionInfo};

impl<'p> Interpreter<'_, 'p> {
    /// Makes an object for `dst`, and gives its address.
    pub(super) fn allocate(
        &mut self,
        at: Point,
        dst: Reg,
        bytes: &Expr,
        (storage, zeroed): (Storage, bool),
        (name, shape): (&Arc<str>, &Arc<Shape>),
        state: &mut State<'p>,
    ) -> Value {
        let (length, context) = (self.length(state, bytes), self.world.contexts[at.context]);
        let frugal = self.task.effort.inlining.is_some();
        let allocation_site = if frugal && context.repeats && storage == Storage::Heap {
            let all =
                self.world.contexts.root(self.task.thread, context.function, true, context.span);
            AllocationSite::Call(Point { context: all, ..at }, context.span)
        } else {
            AllocationSite::Point(at)
        };
        let region = self.world.regions.allocate(allocation_site, length, || {
            let filler = if zeroed { Filler::Byte(0) } else { Filler::Junk };
            let initial = Rc::new(Contents::new(filler, self.task.setup.program.target.big_endian));
            let kind = if storage == Storage::Stack { Kind::Stack } else { Kind::Heap };
            let mut info = RegionInfo::new(kind, name.clone(), initial);
            (info.shape, info.owner) = (shape.clone(), Some(self.task.thread));
            info.repeats = context.repeats;
            info
        });
        self.touch(region);
        state.links.retain(|link| link.location.region != region);
        self.assign(state, at.context, dst, Value::bottom().into());
        let info = &self.world.regions[region];
        let (initial, shared) = (info.initial.clone(), info.shared);
        // A new object takes the place of an old one that nothing points to any more. In a pooled
        // state that cannot be told, since not all registers and memory are at hand.
        let in_use = || shared || state.pooled || state.mentions(region);
        if context.repeats && self.has_object(state, region) && in_use() {
            let view = self.view_mut(state, region);
            view.absorb(&initial, &Merge::Join);
            view.is_summary = true;
            self.world.regions.mark_summary(region);
        } else {
            state.memory.insert(region, initial);
        }
        let address = self.world.regions.address(region);
        if zeroed && shared && !self.is_first(state) {
            // The zeros are stores, so another thread may see what was there, or have them land late.
            self.publish(state, AbstractLocation::whole(region), &Value::any(Ty::U8), false, false);
            let action = Action::Overwrite(None);
            self.record_access(state, at.part(1), action, address.clone(), Value::bottom());
        }
        if storage == Storage::Stack {
            state.frame_mut().objects.insert(region.0);
            if context.repeats && !shared {
                let action = Action::Overwrite(None);
                self.record_access(state, at.part(1), action, address.clone(), Value::bottom());
            }
        }
        address
    }

    /// Whether the thread may have made an object of its `region` that is still around.
    fn has_object(&self, state: &State, region: RegionId) -> bool {
        // The pool keeps the stack objects of calls that have returned, too.
        let lasts = self.world.regions[region].kind == Kind::Heap
            || self.task.setup.tracks_life
            || self.footprint.as_ref().is_some_and(|footprint| footprint.recurs)
            || state.frame().objects.contains(region.0);
        state.memory.get(region).is_some() || lasts && self.is_in_pool(state, region)
    }

    pub(super) fn reallocate(
        &mut self,
        at: Point,
        dst: Reg,
        old: &Expr,
        bytes: &Expr,
        state: &mut State<'p>,
    ) {
        let (old, (least, most)) = (self.evaluate(state, old), self.length(state, bytes));
        let sizes = old.pointers().map(|(region, _)| &self.world.regions[region]);
        let (shortest, longest) = sizes.fold((LIFE, 0), |(shortest, longest), info| {
            (shortest.min(info.least_bytes), longest.max(info.most_bytes))
        });
        let longest = if old.numbers().is_within(0, 0) { longest } else { LIFE };
        let length = (least.min(shortest).min(longest), most.min(longest));
        let patch = self.patch_from(state, &old.assume(true), length);
        let description = match old.pointers().next().map(|(id, _)| &self.world.regions[id]) {
            Some(info) => (info.name.clone(), info.shape.clone()),
            None => ("realloc".into(), Arc::new(Shape::Opaque)),
        };
        self.free(&old, state);
        let description = (&description.0, &description.1);
        let address = self.allocate(at, dst, bytes, (Storage::Heap, false), description, state);
        self.choose(state, at, dst, address.clone());
        self.write_patch(state, at.part(2), (address, length), &patch, !old.may_be_zero());
    }

    pub(super) fn free(&mut self, address: &Value, state: &mut State<'p>) {
        if self.task.setup.tracks_life {
            let mut regions: Vec<RegionId> = address.pointers().map(|(id, _)| id).collect();
            if super::is_wild(address) {
                regions.extend(self.world.regions.exposed());
            }
            regions.retain(|&region| self.world.regions[region].kind == Kind::Heap);
            regions.into_iter().for_each(|region| self.kill(state, region));
        }
    }

    /// An object of `region` may die.
    pub(super) fn kill(&mut self, state: &mut State<'p>, region: RegionId) {
        let (life, dead) = (AbstractLocation::life(region), Value::constant(1));
        self.view_mut(state, region).add(life.at, &dead);
        self.publish(state, life, &dead, false, false);
    }

    /// Ends the lives of the innermost call's objects. In a `merged` function, a summary region may
    /// also hold those of a call that is still in progress.
    pub(super) fn leave_objects(&mut self, state: &mut State<'p>, merged: bool) {
        for region in state.frame().objects.clone().iter().map(RegionId) {
            let stays = merged && self.view(state, region).is_summary;
            let in_use =
                || self.world.regions[region].shared || state.pooled || state.mentions(region);
            if self.task.setup.tracks_life && in_use() {
                self.kill(state, region);
            } else if !stays {
                state.memory.remove(region);
                state.links.retain(|link| link.location.region != region);
            }
        }
    }
}
