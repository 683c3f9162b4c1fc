//! Learning from the branches that are taken.
//!
//! Only a branch refines, since every later store depends on what its condition was computed from.

use std::rc::Rc;

use espalier_domains::Value;
use espalier_ir::{BinaryOp, Expr, ExprKind, Reg, UnaryOp};

use super::Interpreter;
use crate::log::Effect;
use crate::memory::AbstractLocation;
use crate::state::{Linked, Orderings, Origin, Relation, State};

/// How many registers one branch may refine through their origins. Shared origins could otherwise
/// be visited exponentially often.
const REFINEMENTS: u32 = 24;

impl<'p> Interpreter<'_, 'p> {
    /// Restricts `state` to where `condition` is among `wanted`, and tells whether any of it is.
    pub(super) fn assume(
        &mut self,
        state: &mut State<'p>,
        condition: &'p Expr,
        wanted: &Value,
    ) -> bool {
        let mut refiner = Refiner { fuel: REFINEMENTS, refined: Vec::new() };
        if !self.refine(state, state.depth(), condition, wanted, &mut refiner) {
            return false;
        }
        // Whatever was computed from a refined register is computed again.
        for index in 0..state.frame().slots().len() {
            let (frame, depth) = (state.frame(), state.depth());
            let slot = &frame.slots()[index];
            let Some(Origin::Local(expr)) = frame.origin(slot) else { continue };
            let mut affected = false;
            expr.for_each_reg(&mut |reg| affected |= refiner.refined.contains(&(depth, reg)));
            if affected && !refiner.refined.contains(&(depth, slot.reg)) {
                let (reg, value) = (slot.reg, slot.value.meet(&self.evaluate(state, expr)));
                if value.leq(&slot.value) {
                    self.narrow(state, depth, reg, value, &mut refiner);
                }
            }
        }
        true
    }

    fn refine(
        &mut self,
        state: &mut State<'p>,
        depth: usize,
        expr: &'p Expr,
        wanted: &Value,
        refiner: &mut Refiner,
    ) -> bool {
        if wanted.is_bottom() {
            return false;
        }
        match &expr.kind {
            ExprKind::Reg(reg) => self.refine_register(state, depth, *reg, wanted, refiner),
            ExprKind::Unary(op, operand) => {
                let value = self.evaluate_in(&state.frames[depth], operand);
                let refined = value.refine_unary(*op, operand.ty, expr.ty, wanted);
                refined == value || self.refine(state, depth, operand, &refined, refiner)
            }
            ExprKind::Binary(op, left, right) => {
                let [a, b] = [left, right].map(|side| self.evaluate_in(&state.frames[depth], side));
                let regions = &|region| self.world.describe(region);
                let (new_a, new_b) = a.refine_binary(*op, left.ty, &b, wanted, regions);
                let equal = match op {
                    BinaryOp::Eq => !wanted.may_be_zero(),
                    BinaryOp::Ne => !wanted.may_be_nonzero(),
                    _ => false,
                };
                let decided = wanted.may_be_zero() != wanted.may_be_nonzero();
                if op.is_comparison() && decided && a.as_constant().or(b.as_constant()).is_none() {
                    let orderings = Orderings::of(*op, wanted.may_be_nonzero());
                    Rc::make_mut(&mut state.frames[depth]).relate(Relation {
                        left,
                        right,
                        orderings,
                    });
                }
                if equal {
                    self.identify(&new_a, &new_b);
                    self.identify(&new_b, &new_a);
                }
                (new_a == a || self.refine(state, depth, left, &new_a, refiner))
                    && (new_b == b || self.refine(state, depth, right, &new_b, refiner))
            }
            _ => true,
        }
    }

    /// A number that is found equal to a pointer can stand in for it from then on.
    fn identify(&mut self, number: &Value, pointer: &Value) {
        if super::is_wild(number) {
            pointer.pointers().for_each(|(region, _)| self.note(Effect::Exposes(region)));
        }
    }

    fn refine_register(
        &mut self,
        state: &mut State<'p>,
        depth: usize,
        reg: Reg,
        wanted: &Value,
        refiner: &mut Refiner,
    ) -> bool {
        let frame = &state.frames[depth];
        let Some(slot) = frame.get(reg) else { return true };
        let value = if wanted.leq(&slot.value) { wanted.clone() } else { slot.value.meet(wanted) };
        if value.is_bottom() || slot.value.leq(&value) {
            return !value.is_bottom();
        }
        let (ty, origin) = (slot.ty, frame.origin(slot).filter(|_| refiner.fuel > 0));
        refiner.fuel = refiner.fuel.saturating_sub(1);
        self.narrow(state, depth, reg, value.clone(), refiner);
        match origin {
            Some(Origin::Local(expr)) => self.refine(state, depth, expr, &value, refiner),
            Some(Origin::Argument(expr)) => {
                let given = self.evaluate_in(&state.frames[depth - 1], expr);
                let given = given.refine_unary(UnaryOp::Cast, expr.ty, ty, &value);
                self.refine(state, depth - 1, expr, &given, refiner)
            }
            None => true,
        }
    }

    /// The store that was last read or made at `location` is now known to be among `value`.
    fn refine_view(&mut self, state: &mut State<'p>, location: AbstractLocation, value: &Value) {
        self.view_mut(state, location.region).replace(location.at, value.clone());
        if self.world.regions[location.region].shared {
            state.sync.settle(location);
            // If the load read another thread's later store, nobody will get this one by a lock.
            for store in state.sync.pending.iter_mut().filter(|store| store.location == location) {
                store.value = store.value.meet(value);
            }
        }
    }

    /// Gives a register a smaller value, and the memory that it is linked to as well.
    fn narrow(
        &mut self,
        state: &mut State<'p>,
        depth: usize,
        reg: Reg,
        value: Value,
        refiner: &mut Refiner,
    ) {
        Rc::make_mut(&mut state.frames[depth]).refine(reg, value.clone());
        for index in 0..state.links.len() {
            let link = state.links[index];
            let known = match link.value {
                _ if !link.uses(depth, reg) => continue,
                Linked::Loaded(_) => value.clone(),
                Linked::Stored(expr) => self.evaluate_in(&state.frames[depth], expr),
            };
            self.refine_view(state, link.location, &known);
        }
        refiner.refined.push((depth, reg));
    }
}

/// The progress of one [`Interpreter::assume`].
struct Refiner {
    fuel: u32,
    /// The registers that have been refined, each with the index of its frame.
    refined: Vec<(usize, Reg)>,
}
