//! The conditions of `Check`, and the values that explain a proof.

use espalier_domains::Value;
use espalier_ir::{Condition, Expr, ExprKind, PropertyId};

use super::targets::Targets;
use super::{Interpreter, Site};
use crate::log::{Action, Effect};
use crate::memory::AbstractLocation;
use crate::state::State;
use crate::world::{ContextId, Kind};

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn check(
        &mut self,
        (at, instr): Site<'p>,
        property: PropertyId,
        condition: &Condition,
        state: &mut State<'p>,
    ) {
        self.note(Effect::Reaches(property));
        let mut operand = |name: &str, expr: &Expr| {
            let value = self.evaluate(state, expr);
            self.observe(Some(property), || name.to_owned(), &value);
            value
        };
        let may_fail = match condition {
            Condition::NonZero(expr) => operand("the value", expr).may_be_zero(),
            Condition::Defined(expr) => match &expr.kind {
                ExprKind::Unary(op, inner) => {
                    operand("the operand", inner).unary_may_be_undefined(*op, inner.ty, expr.ty)
                }
                ExprKind::Binary(op, left, right) => {
                    let value = operand("the left operand", left);
                    value.binary_may_be_undefined(
                        *op,
                        left.ty,
                        &operand("the right operand", right),
                    )
                }
                _ => false,
            },
            Condition::InBounds { address, bytes } => {
                let (address, most) =
                    (operand("the address", address), self.length(state, bytes).1);
                !self.is_in_bounds(state, &address, most)
            }
            Condition::Readable(address) => {
                let address = operand("the address", address).assume(true);
                !self.is_in_bounds(state, &address, 1)
            }
            Condition::Unknown => true,
            Condition::HeapStart(address) => {
                let address = operand("the address", address);
                !address.numbers().is_empty()
                    || address.pointers().any(|(region, offsets)| {
                        self.world.regions[region].kind != Kind::Heap || !offsets.is_within(0, 0)
                    })
            }
        };
        if may_fail {
            self.note(Effect::MayFail(property));
        }
        self.record(state, at, if may_fail { Action::Do(instr) } else { Action::Skip });
    }

    fn is_in_bounds(&mut self, state: &State<'p>, address: &Value, bytes: u64) -> bool {
        address.numbers().is_empty()
            && address.pointers().all(|(region, offsets)| {
                let info = &self.world.regions[region];
                info.is_readable()
                    && offsets.is_within(0, i128::from(info.least_bytes) - i128::from(bytes))
                    && !self.read(state, AbstractLocation::life(region)).0.may_be_nonzero()
            })
    }

    /// The assertion on whose line the running instruction stands, if proofs are to be explained.
    fn subject(&self) -> Option<PropertyId> {
        let subject = self.subject.filter(|_| self.task.setup.settings.explain)?;
        let span = self.task.setup.program.property(subject).span;
        ((span.file, span.line) == (self.span.file, self.span.line)).then_some(subject)
    }

    fn observe(&mut self, subject: Option<PropertyId>, name: impl Fn() -> String, value: &Value) {
        if let Some(property) = subject.filter(|_| self.task.setup.settings.explain) {
            self.note(Effect::Observes(property, Box::new((name(), value.clone()))));
        }
    }

    /// Notes the variables that an assertion reads in `expr`.
    pub(super) fn observe_registers(&mut self, context: ContextId, state: &State<'p>, expr: &Expr) {
        let (Some(subject), function) = (self.subject(), self.function(context)) else { return };
        expr.for_each_reg(&mut |reg| {
            let name = function.registers[reg.index()].name.as_ref();
            if let Some((name, slot)) = name.zip(state.frame().get(reg)) {
                self.observe(Some(subject), || format!("`{name}`"), &slot.value);
            }
        });
    }

    /// Notes what an assertion loads from `targets`.
    pub(super) fn observe_load(&mut self, targets: &Targets, value: &Value) {
        let Some(subject) = self.subject() else { return };
        let name = |location: &AbstractLocation| {
            let info = &self.world.regions[location.region];
            match location.at.is_exact() {
                true => format!(
                    "`{}`",
                    info.shape.part(&info.name, location.at.first, location.at.ty.bytes()).0
                ),
                false => format!("a part of `{}`", info.name),
            }
        };
        let names: Vec<String> = targets.locations.iter().map(name).collect();
        if !names.is_empty() {
            self.observe(Some(subject), || names.join(" or "), value);
        }
    }
}
