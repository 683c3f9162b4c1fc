//! Loads and stores.
//!
//! A store *replaces* the view only if its address is certain. An address that depends on a load
//! which another thread may feed is *shaky*: under `rmo` the load may get its value from a later
//! store that reads the old contents, so an address that looks certain so far need not be. Such a
//! store keeps the old value as well, unless a complete analysis has already found its address.

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, Order, Reg, Ty};
use smallvec::SmallVec;

use super::blocks::Site;
use super::{Computed, Interpreter};
use crate::id_set::IdSet;
use crate::log::{Action, Effect, Trust};
use crate::memory::{Place, Positions, blur};
use crate::merge::Merge;
use crate::state::{Link, Linked, Pending, State};
use crate::world::{Circumstances, Point, Question, Viewpoint};

/// Up to this many offsets are taken one by one, and this many numbers are constant addresses.
const FEW: u128 = 4;
/// No object lies below this address.
const FIRST_PAGE: i128 = 4096;
/// How many registers stay linked to memory.
const MAX_LINKS: usize = 8;
/// How many stores a lock hides at a time.
const MAX_PENDING: usize = 256;

/// Whether the numbers of `value`, used as addresses, may be those of exposed objects.
pub fn is_wild(value: &Value) -> bool {
    value.numbers().count() > FEW && !value.numbers().is_within(-FIRST_PAGE, FIRST_PAGE)
}

/// Where an access may land.
pub(super) struct Targets {
    pub places: SmallVec<[Place; 2]>,
    /// Whether it may also land in memory that is not the program's, or is exposed.
    pub elsewhere: bool,
}

impl Targets {
    /// The one position that the access has, if it is defined at all.
    pub fn certain(&self) -> Option<Place> {
        match self.places[..] {
            [place] if place.at.is_exact() && !self.elsewhere => Some(place),
            _ => None,
        }
    }
}

/// How a store is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    Firm,
    Shaky,
    /// To a lock word, by its protocol.
    Locking,
}

impl<'p> Interpreter<'_, 'p> {
    /// Where a `ty` at `address` lies. An access outside its object is undefined, and left out.
    pub(super) fn locate(&mut self, address: &Value, ty: Ty) -> Targets {
        let mut targets = Targets { places: SmallVec::new(), elsewhere: self.strays(address) };
        for (region, offsets) in address.pointers() {
            let info = &self.world.regions[region];
            targets.elsewhere |= !info.is_readable();
            let offsets = offsets.clamp(0, i128::from(info.most_bytes) - i128::from(ty.bytes()));
            let Some((first, last)) = offsets.bounds().filter(|_| info.is_readable()) else {
                continue;
            };
            let place = |at| Place { region, at };
            if offsets.count() <= FEW {
                targets
                    .places
                    .extend(offsets.iter().map(|o| place(Positions::exact(o as u64, ty))));
            } else {
                let stride = offsets.stride() as u64;
                targets.places.push(place(Positions::strided(
                    first as u64,
                    last as u64,
                    stride,
                    ty,
                )));
            }
        }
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
        let uncrowded = || state.memory.get(region).map_or(!info.is_allocated(), |c| !c.crowded);
        self.world.is_single(region) || self.sees_all_objects(region) && uncrowded()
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

    /// Where a load of `place` stands, unless no other thread can have stored there.
    pub(super) fn viewpoint(&self, state: &State, place: &Place) -> Option<Viewpoint> {
        let (info, sync) = (&self.world.regions[place.region], &state.sync);
        let synchronised = self.task.setup.settings.synchronisation;
        (info.shared && info.is_writable() && !self.is_first(state)).then(|| Viewpoint {
            thread: self.task.thread,
            held: sync.held.clone(),
            settled: sync.settled_under(place),
            started: if synchronised { sync.started.clone() } else { IdSet::all() },
            joined: sync.joined.clone(),
        })
    }

    /// What a load of `place` may give, and whether that is worth keeping in the view. It is not
    /// if it may be a value that the thread would not see under a lock.
    pub(super) fn read(&mut self, state: &State, place: Place) -> (Value, bool) {
        let mut own = self.view(state, place.region).read(&place.at);
        if self.may_be_fresh(place.region) {
            own = own.join(&self.world.regions[place.region].initial.read(&place.at));
        }
        let Some(viewpoint) = self.viewpoint(state, &place) else { return (own, true) };
        let answer = self.inputs.ask(self.world, place, viewpoint, Question::Load);
        let mut values = answer.values.clone();
        values.add(&own);
        (values.finish(place.at.ty), !answer.guarded || !state.sync.held.is_empty())
    }

    /// What a load from `targets` may give, and the place that the result can be linked to.
    pub(super) fn load(
        &mut self,
        state: &State,
        targets: &Targets,
        ty: Ty,
    ) -> (Value, Option<Place>) {
        let mut all = if targets.elsewhere { Value::any(ty) } else { Value::bottom() };
        let mut link = targets.certain().filter(|place| self.is_one_object(state, place.region));
        for &place in &targets.places {
            let (value, worth_keeping) = self.read(state, place);
            all = all.join(&value);
            link = link.filter(|_| worth_keeping);
        }
        (all, link)
    }

    /// Stores `value` at `address`, and gives the place whose view that replaced.
    pub(super) fn store(
        &mut self,
        state: &mut State<'p>,
        at: Point,
        (address, ty): (&Value, Ty),
        value: &Value,
        manner: Manner,
    ) -> Option<Place> {
        let mut targets = self.locate(address, ty);
        targets.places.retain(|place| self.world.regions[place.region].is_writable());
        let mut certain = targets.certain().filter(|place| self.is_one_object(state, place.region));
        if certain.is_some()
            && manner == Manner::Shaky
            && !self.task.found.get(&at).is_some_and(|all| all.leq(address))
        {
            self.note(Effect::Hesitates(at));
            certain = None;
        }
        for place in targets.places {
            let view = self.view_mut(state, place.region);
            match certain {
                Some(_) => view.replace(place.at, value.clone()),
                None => view.add(place.at, value),
            }
            self.publish(state, place, value, certain.is_some(), manner == Manner::Locking);
        }
        if targets.elsewhere {
            self.store_elsewhere(state, address, value);
        }
        certain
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
                let (place, bytes) = (Place::whole(region), blur(value, Ty::U8));
                self.view_mut(state, region).add(place.at, &bytes);
                self.publish(state, place, &bytes, false, false);
            }
        }
    }

    /// Accounts for a store that has been made to the view, and shows it to other threads. If it
    /// `replaces`, it has set every byte in the hull of `place`.
    pub(super) fn publish(
        &mut self,
        state: &mut State<'p>,
        place: Place,
        value: &Value,
        replaces: bool,
        locking: bool,
    ) {
        self.touch(place.region);
        state.links.retain(|link| !link.place.overlaps(&place));
        value.pointers().for_each(|(target, _)| self.note(Effect::Links(place.region, target)));
        if !locking {
            self.disturb_locks(state, &place);
        }
        if !self.world.regions[place.region].shared || self.is_first(state) {
            return;
        }
        let mut under = IdSet::default();
        if !locking {
            if replaces {
                state.sync.overwrite(place.region, &place.at.hull());
                state.sync.settle(place);
            }
            if state.sync.pending.len() < MAX_PENDING {
                under = state.sync.exclusive.clone();
            }
        }
        let store = Pending { place, guard: under.clone(), under, value: value.clone() };
        if !store.guard.is_empty() {
            state.sync.defer(&store, &Merge::Join);
        }
        self.show(state, store, locking);
    }

    /// Lets other threads see `store` unless they hold one of its guards.
    pub(super) fn show(&mut self, state: &State, store: Pending, locking: bool) {
        let Pending { place, under, guard, value } = store;
        let (started, joined) = (state.sync.started.clone(), state.sync.joined.clone());
        let known = Circumstances { under, guard, started, joined, locking };
        self.note(Effect::Store(Box::new((place, known, value))));
    }

    /// The store that was last read or made at `place` is now known to be among `value`.
    pub(super) fn refine_view(&mut self, state: &mut State<'p>, place: Place, value: &Value) {
        self.view_mut(state, place.region).replace(place.at, value.clone());
        if self.world.regions[place.region].shared {
            state.sync.settle(place);
            // If the load read another thread's later store, nobody will get this one by a lock.
            for store in state.sync.pending.iter_mut().filter(|store| store.place == place) {
                store.value = store.value.meet(value);
            }
        }
    }

    fn link(state: &mut State<'p>, value: Linked<'p>, place: Option<Place>) {
        if let Some(place) = place {
            if state.links.len() == MAX_LINKS {
                state.links.remove(0);
            }
            state.links.push(Link { depth: state.depth(), value, place });
        }
    }

    pub(super) fn manner(&self, state: &State<'p>, address: &Expr) -> Manner {
        if self.is_shaky(state, address) { Manner::Shaky } else { Manner::Firm }
    }

    pub(super) fn loaded(&self, state: &State, value: Value) -> Computed<'p> {
        Computed::new(value, !self.is_alone(state))
    }

    pub(super) fn run_load(
        &mut self,
        site: Site<'p>,
        dst: Reg,
        (from, order): (&Expr, Order),
        state: &mut State<'p>,
    ) {
        let (at, instr) = site;
        let (address, ty) = (self.address(state, from), self.type_of(at.context, dst));
        let targets = self.locate(&address, ty);
        let (value, link) = self.load(state, &targets, ty);
        let value = self.with_early(state, &targets.places, order, value);
        self.observe_load(&targets, &value);
        let step = self.record_access(state, at, Action::Do(instr), address, Value::bottom());
        step.result = value.clone();
        self.assign(state, at.context, dst, self.loaded(state, value));
        Self::link(state, Linked::Loaded(dst), link);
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
        Self::link(state, Linked::Stored(expr), replaced.filter(|_| varies));
    }
}
