//! Loads.

use espalier_domains::Value;
use espalier_ir::{Expr, Order, Reg, Ty};

use super::targets::Targets;
use super::wide::WIDE;
use super::{Computed, Interpreter, Site};
use crate::id_set::IdSet;
use crate::log::Action;
use crate::memory::Place;
use crate::state::{Linked, State};
use crate::world::{Question, Viewpoint};

impl<'p> Interpreter<'_, 'p> {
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
        let view = self.view(state, place.region);
        let mut own = view.read(&place.at);
        if !place.at.is_exact() {
            let cells = view.cells().touching(place.at.hull()).count();
            self.charge(cells);
        }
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
        if targets.places.len() >= WIDE {
            return (all.join(&self.load_wide(state, &targets.places)), None);
        }
        let mut link = targets.certain().filter(|place| self.is_one_object(state, place.region));
        for &place in &targets.places {
            let (value, worth_keeping) = self.read(state, place);
            all = all.join(&value);
            link = link.filter(|_| worth_keeping);
        }
        (all, link)
    }

    /// A value that has just been loaded.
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
        state.link(Linked::Loaded(dst), link);
    }
}
