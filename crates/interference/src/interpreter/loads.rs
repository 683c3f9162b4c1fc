//! Loads.

use espalier_domains::Value;
use espalier_ir::{Expr, Order, Reg, Ty};

use super::targets::Targets;
use super::wide::WIDE;
use super::{Computed, Interpreter, Site};
use crate::id_set::IdSet;
use crate::log::Action;
use crate::memory::AbstractLocation;
use crate::state::{Linked, State};
use crate::world::{Question, Viewpoint};

impl<'p> Interpreter<'_, 'p> {
    /// Where a load of `location` stands, unless no other thread can have stored there.
    pub(super) fn viewpoint(
        &self,
        state: &State,
        location: &AbstractLocation,
    ) -> Option<Viewpoint> {
        let (info, sync) = (&self.world.regions[location.region], &state.sync);
        let synchronised = self.task.setup.settings.synchronisation;
        (info.shared && info.is_writable() && !self.is_first(state)).then(|| Viewpoint {
            thread: self.task.thread,
            held: sync.held.clone(),
            settled: sync.settled_under(location),
            started: if synchronised { sync.started.clone() } else { IdSet::all() },
            joined: sync.joined.clone(),
        })
    }

    /// What a load of `location` may give, and whether that is worth keeping in the view. It is not
    /// if it may be a value that the thread would not see under a lock.
    pub(super) fn read(&mut self, state: &State, location: AbstractLocation) -> (Value, bool) {
        let view = self.view(state, location.region);
        let mut own = view.read(&location.at);
        if !location.at.is_exact() {
            let cells = view.cells().touching(location.at.hull()).count();
            self.charge(cells);
        }
        if self.may_be_fresh(location.region) {
            own = own.join(&self.world.regions[location.region].initial.read(&location.at));
        }
        let Some(viewpoint) = self.viewpoint(state, &location) else { return (own, true) };
        let answer = self.inputs.ask(self.world, location, viewpoint, Question::Load);
        let mut values = answer.values.clone();
        values.add(&own);
        (values.finish(location.at.ty), !answer.guarded || !state.sync.held.is_empty())
    }

    /// What a load from `targets` may give, and the location that the result can be linked to.
    pub(super) fn load(
        &mut self,
        state: &State,
        targets: &Targets,
        ty: Ty,
    ) -> (Value, Option<AbstractLocation>) {
        let mut all = if targets.elsewhere { Value::any(ty) } else { Value::bottom() };
        if targets.locations.len() >= WIDE {
            return (all.join(&self.load_wide(state, &targets.locations)), None);
        }
        let mut link =
            targets.certain().filter(|location| self.is_one_object(state, location.region));
        for &location in &targets.locations {
            let (value, worth_keeping) = self.read(state, location);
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
        let value = self.with_early(state, &targets.locations, order, value);
        self.observe_load(&targets, &value);
        let step = self.record_access(state, at, Action::Do(instr), address, Value::bottom());
        step.result = value.clone();
        self.assign(state, at.context, dst, self.loaded(state, value));
        state.link(Linked::Loaded(dst), link);
    }
}
