//! Evaluating expressions, and learning from the branches that are taken.

use std::hash::{Hash, Hasher};

use espalier_domains::{Ints, RegionId, Value};
use espalier_ir::{BinaryOp, Expr, ExprKind, Reg, UnaryOp};
use rustc_hash::FxHasher;

use super::Interpreter;
use crate::log::Effect;
use crate::state::{Frame, Origin, State};

/// How many registers one branch may refine through their origins.
const REFINEMENTS: u32 = 24;

/// How many copies of a register are followed back.
const COPIES: usize = 4;

impl<'p> Interpreter<'_, 'p> {
    /// The values of `expr` in the innermost call.
    pub(super) fn evaluate(&mut self, state: &State<'p>, expr: &Expr) -> Value {
        self.evaluate_in(state.frame(), expr)
    }

    fn evaluate_in(&mut self, frame: &Frame<'p>, expr: &Expr) -> Value {
        let start_of = |region| Value::address(region, Ints::constant(0));
        match &expr.kind {
            ExprKind::Constant(pattern) => Value::constant(expr.ty.number(*pattern)),
            ExprKind::Reg(reg) => {
                frame.get(*reg).map_or_else(|| Value::any(expr.ty), |slot| slot.value.clone())
            }
            ExprKind::Global(id) if self.task.setup.program.globals[id.index()].thread_local => {
                start_of(self.world.regions.copy(self.task.thread, *id))
            }
            ExprKind::Global(id) => start_of(RegionId::new(id.index())),
            ExprKind::Function(function) => start_of(self.world.regions.function(*function)),
            ExprKind::Unary(op, operand) => {
                self.evaluate_in(frame, operand).unary(*op, operand.ty, expr.ty)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.evaluate_in(frame, left), self.evaluate_in(frame, right));
                if let Some(result) = on_equals(*op)
                    && !a.is_bottom()
                    && original(frame, left) == original(frame, right)
                {
                    return Value::constant(result);
                }
                if op.is_comparison() {
                    self.note_thresholds(*op, &a, &b);
                }
                a.binary(*op, left.ty, &b, &|region| self.world.describe(region))
            }
        }
    }

    /// The addresses that an access through `expr` can use. A null pointer has no members, so an
    /// offset from it is not mistaken for a constant address.
    pub(super) fn address(&mut self, state: &State<'p>, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Binary(BinaryOp::Offset, base, offset)
                if !matches!(base.kind, ExprKind::Constant(_)) =>
            {
                let (base, offset) = (self.address(state, base), self.evaluate(state, offset));
                base.binary(BinaryOp::Offset, expr.ty, &offset, &|id| self.world.describe(id))
            }
            _ => self.evaluate(state, expr).assume(true),
        }
    }

    /// Whether `expr` depends on a load that another thread may feed.
    pub(super) fn is_shaky(&self, state: &State<'p>, expr: &Expr) -> bool {
        let mut shaky = false;
        if !self.is_first(state) {
            expr.for_each_reg(&mut |reg| shaky |= state.frame().get(reg).is_some_and(|s| s.shaky));
        }
        shaky
    }

    /// Keeps the bounds that comparing a varying value with a constant suggests, for widening.
    fn note_thresholds(&mut self, op: BinaryOp, left: &Value, right: &Value) {
        let (constant, step) = match (left.as_constant(), right.as_constant(), op) {
            (None, Some(constant), BinaryOp::Le) | (Some(constant), None, BinaryOp::Lt) => {
                (constant, 1)
            }
            (None, Some(constant), _) | (Some(constant), None, _) => (constant, -1),
            _ => return,
        };
        if constant != 0 || matches!(op, BinaryOp::Lt | BinaryOp::Le) {
            self.log.thresholds.extend([constant, constant.saturating_add(step)]);
        }
    }

    /// Restricts `state` to where `condition` is among `wanted`, and tells whether any of it is.
    pub(super) fn assume(
        &mut self,
        state: &mut State<'p>,
        condition: &Expr,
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
        expr: &Expr,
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
        if super::access::is_wild(number) {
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

    /// Gives a register a smaller value, and the memory that it is linked to as well.
    fn narrow(
        &mut self,
        state: &mut State<'p>,
        depth: usize,
        reg: Reg,
        value: Value,
        refiner: &mut Refiner,
    ) {
        for index in 0..state.links.len() {
            let link = state.links[index];
            if (link.depth, link.reg) == (depth, reg) {
                self.refine_view(state, link.place, &value);
            }
        }
        std::rc::Rc::make_mut(&mut state.frames[depth]).refine(reg, value);
        refiner.refined.push((depth, reg));
    }
}

/// The progress of one [`Interpreter::assume`].
struct Refiner {
    fuel: u32,
    /// The registers that have been refined, each with the index of its frame.
    refined: Vec<(usize, Reg)>,
}

/// The result of `op` on two equal operands, if that is always the same.
fn on_equals(op: BinaryOp) -> Option<i128> {
    match op {
        BinaryOp::Eq | BinaryOp::Le => Some(1),
        BinaryOp::Ne | BinaryOp::Lt | BinaryOp::Sub | BinaryOp::SubExact | BinaryOp::Xor => Some(0),
        _ => None,
    }
}

/// The expression that `expr` is a copy of.
fn original<'e>(frame: &Frame<'e>, mut expr: &'e Expr) -> &'e Expr {
    for _ in 0..COPIES {
        let ExprKind::Reg(reg) = expr.kind else { break };
        match frame.get(reg).and_then(|slot| frame.origin(slot)) {
            Some(Origin::Local(source)) => expr = source,
            _ => break,
        }
    }
    expr
}

/// A digest of the values that `condition` is computed from; none if it mentions no register.
pub(super) fn digest(state: &State, condition: &Expr) -> Option<u64> {
    fn feed(frame: &Frame, expr: &Expr, depth: u32, hasher: &mut Option<FxHasher>) {
        expr.for_each_reg(&mut |reg| {
            let slot = frame.get(reg);
            slot.map(|slot| &slot.value).hash(hasher.get_or_insert_default());
            if let (1.., Some(Origin::Local(source))) = (depth, slot.and_then(|s| frame.origin(s)))
            {
                feed(frame, source, depth - 1, hasher);
            }
        });
    }
    let mut hasher = None;
    feed(state.frame(), condition, 2, &mut hasher);
    hasher.map(|hasher| hasher.finish())
}
