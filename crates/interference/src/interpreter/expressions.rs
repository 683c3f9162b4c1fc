//! Evaluating expressions.

use std::hash::{Hash, Hasher};

use espalier_domains::{RegionId, Value};
use espalier_ir::{BinaryOp, Expr, ExprKind};
use rustc_hash::FxHasher;

use super::Interpreter;

use crate::state::{Frame, Orderings, Origin, State};

/// How many copies of a register are followed back. Passing arguments makes short chains of them.
const COPIES: usize = 4;

impl<'p> Interpreter<'_, 'p> {
    /// The values of `expr` in the innermost call.
    pub(super) fn evaluate(&mut self, state: &State<'p>, expr: &Expr) -> Value {
        self.evaluate_in(state.frame(), expr)
    }

    pub(super) fn evaluate_in(&mut self, frame: &Frame<'p>, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Constant(pattern) => Value::constant(expr.ty.number(*pattern)),
            ExprKind::Reg(reg) => {
                frame.get(*reg).map_or_else(|| Value::any(expr.ty), |slot| slot.value.clone())
            }
            ExprKind::Global(id) if self.task.setup.program.globals[id.index()].thread_local => {
                let copy = self.world.regions.copy(self.task.thread, *id);
                self.world.regions.address(copy)
            }
            ExprKind::Global(id) => self.world.regions.address(RegionId::new(id.index())),
            ExprKind::Function(function) => {
                self.world.regions.address(self.world.regions.function(*function))
            }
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
                let result = a.binary(*op, left.ty, &b, &|region| self.world.describe(region));
                let allowed = |holds| frame.allows(left, right, Orderings::of(*op, holds));
                match [true, false].into_iter().find(|&holds| op.is_comparison() && !allowed(holds))
                {
                    Some(impossible) => result.assume(!impossible),
                    None => result,
                }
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
    pub(super) fn is_speculative(&self, state: &State<'p>, expr: &Expr) -> bool {
        let mut speculative = false;
        if !self.is_first(state) {
            expr.for_each_reg(&mut |reg| {
                speculative |= state.frame().get(reg).is_some_and(|s| s.speculative)
            });
        }
        speculative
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
