//! Stores.
//!
//! A store *replaces* the view only if its address is certain. An address that depends on a load
//! which another thread may feed is *speculative*: under `rmo` the load may get its value from a
//! later store that reads the old contents, so an address that looks certain so far need not be.
//! Such a store keeps the old value as well, unless a complete analysis has already found its
//! address.

use espalier_domains::Value;
use espalier_ir::{Expr, Ty};

use super::{Interpreter, Site, is_wild};
use crate::id_set::IdSet;
use crate::log::{Action, Effect, Trust};
use crate::memory::{AbstractLocation, blur};
use crate::merge::Merge;
use crate::state::{Linked, Pending, State};
use crate::world::{Circumstances, Kind, Point};

/// How many stores a lock hides at a time. Every state in the section carries them.
const MAX_PENDING: usize = 256;

/// How a store is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    Firm,
    Speculative,
    /// To a lock word, by its protocol.
    Locking,
}

impl<'p> Interpreter<'_, 'p> {
    /// Stores `value` at `address`, and gives the location whose view that replaced.
    pub(super) fn store(
        &mut self,
        state: &mut State<'p>,
        at: Point,
        (address, ty): (&Value, Ty),
        value: &Value,
        manner: Manner,
    ) -> Option<AbstractLocation> {
        let mut targets = self.locate(address, ty);
        self.trust_constants(address);
        targets.locations.retain(|location| self.world.regions[location.region].is_writable());
        let mut certain =
            targets.certain().filter(|location| self.is_one_object(state, location.region));
        if certain.is_some()
            && manner == Manner::Speculative
            && !self.task.found.get(&at).is_some_and(|all| all.leq(address))
        {
            self.note(Effect::Hesitates(at));
            certain = None;
        }
        for location in targets.locations {
            let view = self.view_mut(state, location.region);
            match certain {
                Some(_) => view.replace(location.at, value.clone()),
                None => view.add(location.at, value),
            }
            self.publish(state, location, value, certain.is_some(), manner == Manner::Locking);
        }
        if targets.elsewhere {
            self.store_elsewhere(state, address, value);
        }
        certain
    }

    /// Notes if a store to `address` may land in a constant. That is undefined, and is left out.
    pub(super) fn trust_constants(&mut self, address: &Value) {
        if address.pointers().any(|(region, _)| self.world.regions[region].kind == Kind::Constant) {
            self.note(Effect::Assumes(Trust::Constant, self.span));
        }
    }

    /// Stores `value` through the numbers of `address`.
    pub(super) fn store_elsewhere(
        &mut self,
        state: &mut State<'p>,
        address: &Value,
        value: &Value,
    ) {
        value.pointers().for_each(|(region, _)| self.note(Effect::Exposes(region)));
        if is_wild(address) {
            let regions = &self.world.regions;
            let exposed = regions.exposed().iter().filter(|&&region| regions[region].is_writable());
            for region in exposed.copied().collect::<Vec<_>>() {
                self.steps += 1;
                let (location, bytes) = (AbstractLocation::whole(region), blur(value, Ty::U8));
                self.view_mut(state, region).add(location.at, &bytes);
                self.publish(state, location, &bytes, false, false);
            }
        }
    }

    /// Accounts for a store that has been made to the view, and shows it to other threads. If it
    /// `replaces`, it has set every byte in the hull of `location`.
    pub(super) fn publish(
        &mut self,
        state: &mut State<'p>,
        location: AbstractLocation,
        value: &Value,
        replaces: bool,
        locking: bool,
    ) {
        self.touch(location.region);
        self.charge(value.pointers().len());
        state.links.retain(|link| !link.location.overlaps(&location));
        value.pointers().for_each(|(target, _)| self.note(Effect::Links(location.region, target)));
        if !locking {
            self.disturb_locks(state, &location);
        }
        if !self.world.regions[location.region].shared || self.is_first(state) {
            return;
        }
        let mut under = IdSet::default();
        if !locking {
            if replaces {
                state.sync.overwrite(location.region, &location.at.hull());
                state.sync.settle(location);
            }
            if state.sync.pending.len() < MAX_PENDING {
                under = state.sync.exclusive.clone();
            }
        }
        let store = Pending { location, guard: under.clone(), under, value: value.clone() };
        if !store.guard.is_empty() {
            state.sync.defer(&store, &Merge::Join);
        }
        self.record_interference(state, store, locking);
    }

    /// Lets other threads see `store` unless they hold one of its guards.
    pub(super) fn record_interference(&mut self, state: &State, store: Pending, locking: bool) {
        let Pending { location, under, guard, value } = store;
        let (started, joined) = (state.sync.started.clone(), state.sync.joined.clone());
        let known = Circumstances { under, guard, started, joined, locking };
        self.note(Effect::Store(Box::new((location, known, value))));
    }

    pub(super) fn manner(&self, state: &State<'p>, address: &Expr) -> Manner {
        if self.is_speculative(state, address) { Manner::Speculative } else { Manner::Firm }
    }

    pub(super) fn run_store(
        &mut self,
        site: Site<'p>,
        to: &Expr,
        expr: &'p Expr,
        state: &mut State<'p>,
    ) {
        let (at, instr) = site;
        let (address, value) = (self.address(state, to), self.evaluate(state, expr));
        let varies = value.as_constant().is_none();
        let replaced = self.store(state, at, (&address, expr.ty), &value, self.manner(state, to));
        self.record_access(state, at, Action::Do(instr), address, value);
        state.link(Linked::Stored(expr), replaced.filter(|_| varies));
    }
}
