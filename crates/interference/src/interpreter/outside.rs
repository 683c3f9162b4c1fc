//! Calls of functions that have no body.
//!
//! Such a function returns any value, may write anything to all that it can reach from its
//! arguments, and may call any function that it can reach that way, any number of times.

use std::collections::BTreeSet;
use std::rc::Rc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, FunctionId, Reg, Ty};

use super::calls::{Call, Route};
use super::{Interpreter, is_wild};
use crate::engine::{self, Iteration, Semantics, Stop};
use crate::log::{Action, Effect, Trust};
use crate::memory::{AbstractLocation, Contents, Filler, LIFE};
use crate::state::State;
use crate::world::{Kind, Point, Question};

/// What an outside function is given.
#[derive(Default)]
pub(super) struct Given {
    regions: BTreeSet<RegionId>,
    /// Whether that includes a pointer of unknown origin.
    wild: bool,
}

impl Given {
    pub fn add(&mut self, value: &Value, is_pointer_sized: bool) {
        self.regions.extend(value.pointers().map(|(region, _)| region));
        self.wild |= is_pointer_sized && is_wild(value);
    }
}

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn call_outside(
        &mut self,
        at: Point,
        trust: Trust,
        dst: Option<Reg>,
        arguments: &[Expr],
        states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        let (span, mut returned) = (self.span, Vec::new());
        for state in states {
            let mut given = Given::default();
            for argument in arguments {
                given
                    .add(&self.evaluate(&state, argument), argument.ty.bits >= self.pointer().bits);
            }
            let mut state = self.run_outside(at, trust.clone(), &given, state)?;
            self.span = span;
            if let Some(dst) = dst {
                self.choose(&mut state, at, dst, Value::any(self.type_of(at.context, dst)));
            }
            self.add(&mut returned, state);
        }
        Ok(returned)
    }

    pub(super) fn run_outside(
        &mut self,
        at: Point,
        trust: Trust,
        given: &Given,
        mut state: State<'p>,
    ) -> Result<State<'p>, Stop> {
        self.note(Effect::Assumes(trust, self.span));
        let reached = self.reach(&state, given);
        if self.callbacks(&reached).is_empty() {
            self.count(reached.len())?;
            self.clobber(&mut state, at.part(1), &reached);
            return Ok(state);
        }
        let (span, body) = (self.span, self.world.contexts.iteration(at, None, Iteration::Every));
        let entry = self.open(body, vec![state]).swap_remove(0);
        // It may keep what it has once reached, and a callback may hand it whatever is exposed.
        let mut given = Given { regions: reached, wild: true };
        engine::stabilise(self, body, entry, |this, mut state| {
            this.span = span;
            given.regions = this.reach(&state, &given);
            this.count(given.regions.len())?;
            let at = Point { context: body, ..at };
            this.clobber(&mut state, at.part(1), &given.regions);
            let mut back = vec![state.clone()];
            for callee in this.callbacks(&given.regions) {
                this.span = span;
                let call = Call { at, callee, dst: None, arguments: &[], route: Route::Callback };
                back.extend(this.call_function(call, vec![state.clone()])?);
            }
            Ok((back, state))
        })
    }

    /// The regions that can be reached from what is `given`.
    fn reach(&mut self, state: &State<'p>, given: &Given) -> BTreeSet<RegionId> {
        let (mut reached, mut wild, mut widened) = (BTreeSet::new(), given.wild, false);
        let mut work: Vec<RegionId> = given.regions.iter().copied().collect();
        loop {
            if wild && !std::mem::replace(&mut widened, true) {
                work.extend(self.world.regions.exposed());
            }
            let Some(region) = work.pop() else { return reached };
            if reached.insert(region) && self.world.regions[region].is_readable() {
                let held = self.read(state, AbstractLocation::whole(region)).0;
                work.extend(held.pointers().map(|(target, _)| target));
                wild = wild || self.may_hold_wild_pointer(state, region);
            }
        }
    }

    fn may_hold_wild_pointer(&mut self, state: &State<'p>, region: RegionId) -> bool {
        let (pointer, location) = (self.pointer(), AbstractLocation::whole(region));
        if self.world.regions[region].most_bytes < pointer.bytes() {
            return false;
        }
        let foreign = self.viewpoint(state, &location).is_some_and(|viewpoint| {
            !self.inputs.ask(self.world, location, viewpoint, Question::Load).values.is_empty()
        });
        let view = self.view(state, region);
        foreign
            || view.filler(&(0..LIFE)) == Filler::Unknown
            || view.scalars().any(|(at, value)| match at.ty {
                // A pointer of unknown origin may have been copied byte by byte.
                Ty::U8 => at.count() >= pointer.bytes() && value.as_constant().is_none(),
                ty => ty.bits >= pointer.bits && is_wild(value),
            })
    }

    fn callbacks(&self, reached: &BTreeSet<RegionId>) -> Vec<FunctionId> {
        let functions = &self.task.setup.program.functions;
        let callbacks =
            reached.iter().filter_map(|&region| match self.world.regions[region].kind {
                Kind::Function(id) if !functions[id.index()].is_outside() => Some(id),
                _ => None,
            });
        callbacks.collect()
    }

    /// Exposes the `reached` regions, and writes anything to them. The pointers that they held can
    /// be forgotten, since any number may now be one of those.
    fn clobber(&mut self, state: &mut State<'p>, at: Point, reached: &BTreeSet<RegionId>) {
        let unknown = Contents::new(Filler::Unknown, self.task.setup.program.target.big_endian);
        let mut address = Value::bottom();
        for &region in reached {
            self.note(Effect::Exposes(region));
            if self.world.regions[region].is_writable() {
                let mut view = Contents::clone(self.view(state, region));
                view.paste(0, &unknown, &(0..LIFE));
                state.memory.insert(region, Rc::new(view));
                self.publish(
                    state,
                    AbstractLocation::whole(region),
                    &Value::any(Ty::U8),
                    false,
                    false,
                );
                address = address.join(&self.world.regions.address(region));
            }
        }
        if !address.is_bottom() {
            self.record_access(state, at, Action::Overwrite(None), address, Value::bottom());
        }
    }
}
