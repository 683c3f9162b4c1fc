//! Read-modify-writes.
//!
//! Under `armv8` the store of one that does not acquire can be read *early* by its own thread,
//! before its load has a value, and so decide that value through another thread. What such a store
//! may hold is therefore worked out from any old value, unless a complete analysis has already
//! found which old values there are. Other threads see it only after the load.

use espalier_domains::Value;
use espalier_ir::{BinaryOp, Expr, Order, Reg, Ty, UpdateOp};

use super::targets::Targets;
use super::{Interpreter, Site};
use crate::log::{Action, Effect};
use crate::memory::{AbstractLocation, Blend};
use crate::merge::Merge;
use crate::state::{Early, State};
use crate::world::Point;

/// A compare-and-swap, taken apart.
pub(super) struct Swap<'p> {
    pub dst: Reg,
    pub swapped: Reg,
    pub address: &'p Expr,
    pub expected: &'p Expr,
    pub desired: &'p Expr,
    pub order: Order,
    pub weak: bool,
}

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn update(
        &mut self,
        (at, instr): Site<'p>,
        dst: Reg,
        (op, order): (UpdateOp, Order),
        [target, operand]: [&Expr; 2],
        state: &mut State<'p>,
    ) {
        let (address, ty) = (self.address(state, target), self.type_of(at.context, dst));
        let targets = self.locate(&address, ty);
        let (old, operand) = (self.load(state, &targets, ty).0, self.evaluate(state, operand));
        let result = self.with_early(state, &targets.locations, order, old.clone());
        let late = self.late_values(state, at, order, &old, ty);
        let [new, early] = [&old, &late]
            .map(|old| old.update(op, ty, &operand, &|region| self.world.describe(region)));
        self.store(state, at, (&address, ty), &new, self.manner(state, target));
        if !early.leq(&new) {
            self.forward(state, at, &targets, &early);
        }
        self.record_access(state, at, Action::Do(instr), address, new).result = result.clone();
        self.assign(state, at.context, dst, self.loaded(state, result));
    }

    /// Gives the states in which the swap is made and is not.
    pub(super) fn compare_swap(
        &mut self,
        (at, instr): Site<'p>,
        swap: &Swap,
        mut state: State<'p>,
    ) -> [Option<State<'p>>; 2] {
        let (address, ty) = (self.address(&state, swap.address), swap.desired.ty);
        let targets = self.locate(&address, ty);
        let old = self.load(&state, &targets, ty).0;
        let old = self.with_early(&state, &targets.locations, swap.order, old);
        let [wanted, new] = [swap.expected, swap.desired].map(|expr| self.evaluate(&state, expr));
        let late = self.late_values(&state, at, swap.order, &old, ty);
        let [equal, unequal, equal_late] =
            [(&old, true), (&old, false), (&late, true)].map(|(v, is)| {
                v.compare(BinaryOp::Eq, ty, &wanted, is, &|region| self.world.describe(region)).0
            });
        if equal.is_bottom() && !equal_late.is_bottom() {
            self.forward(&mut state, at, &targets, &new);
        }
        // A speculative comparison may yet fail, and the stores that follow do not wait to find
        // out.
        let failing =
            if swap.weak || self.is_speculative(&state, swap.expected) { old } else { unequal };
        let succeeds = !equal.is_bottom();
        let mut outcomes = both(state, succeeds, !failing.is_bottom() || !succeeds);
        for (state, read, swaps) in outcomes
            .iter_mut()
            .zip([(equal, true), (failing, false)])
            .filter_map(|(state, (read, swaps))| Some((state.as_mut()?, read, swaps)))
        {
            let stored = if swaps { new.clone() } else { Value::bottom() };
            if swaps {
                self.store(state, at, (&address, ty), &new, self.manner(state, swap.address));
            }
            let step = self.record_access(state, at, Action::Do(instr), address.clone(), stored);
            step.result = read.clone();
            let flag = if read.is_bottom() { read.clone() } else { Value::constant(swaps.into()) };
            for (reg, value) in [(swap.dst, read), (swap.swapped, flag)] {
                self.assign(state, at.context, reg, self.loaded(state, value));
            }
        }
        outcomes
    }

    /// What the load at `at`, which gives `old` so far, may turn out to give after its store has
    /// been read. Nothing, if the store cannot be read early.
    fn late_values(
        &mut self,
        state: &State,
        at: Point,
        order: Order,
        old: &Value,
        ty: Ty,
    ) -> Value {
        if order.acquires() {
            return Value::bottom();
        }
        self.note(Effect::Finds(at.part(1), Box::new(old.clone())));
        if self.is_alone(state) {
            return Value::bottom();
        }
        self.task.found.get(&at.part(1)).cloned().unwrap_or_else(|| Value::any(ty))
    }

    fn forward(&mut self, state: &mut State<'p>, at: Point, targets: &Targets, value: &Value) {
        for &location in targets.locations.iter().filter(|p| self.world.regions[p.region].shared) {
            let early = Early { source: at.part(1), location, value: value.clone() };
            state.sync.forward(&early, &Merge::Join);
        }
    }

    /// Adds to `value` what a load of `locations` with this order may read early.
    pub(super) fn with_early(
        &mut self,
        state: &State,
        locations: &[AbstractLocation],
        order: Order,
        mut value: Value,
    ) -> Value {
        if order.acquires() || state.sync.early.is_empty() || self.is_alone(state) {
            return value;
        }
        let big_endian = self.task.setup.program.target.big_endian;
        for (location, early) in
            locations.iter().flat_map(|p| state.sync.early.iter().map(move |e| (p, e)))
        {
            if early.location.overlaps(location) {
                let mut blend = Blend::default();
                blend.add(&value);
                blend.add_store(&location.at, &early.location.at, &early.value, big_endian);
                value = blend.finish(location.at.ty);
                self.note(Effect::Hesitates(early.source));
            }
        }
        value
    }
}

/// `state` for each of two outcomes that is possible.
pub(super) fn both(state: State, first: bool, second: bool) -> [Option<State>; 2] {
    match (first, second) {
        (true, true) => [Some(state.clone()), Some(state)],
        (true, false) => [Some(state), None],
        (false, _) => [None, second.then_some(state)],
    }
}
