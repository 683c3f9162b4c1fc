//! The checks that rule out undefined behaviour.

use espalier_execution::Flow;
use espalier_ir::{Condition, Expr, ExprKind, PropertyId};

use super::{Checked, Runner};
use crate::lifetimes::Guard;

impl Runner<'_, '_> {
    pub(super) fn check(&mut self, property: PropertyId, condition: &Condition) -> Checked {
        let mut operands = Flow::default();
        let is_met = self.is_met(property, condition, &mut operands)?;
        // An implicit check that passes decides nothing that the operation itself does not.
        if !is_met || !self.replay.program.is_implicit(property) {
            self.rest_on(operands);
        }
        if is_met {
            return Ok(());
        }
        self.replay.failing_operands = operands;
        self.fail(property)
    }

    fn operand(&mut self, expr: &Expr, operands: &mut Flow) -> Checked<u128> {
        let value = self.evaluate(expr)?;
        *operands = self.replay.flows.union(*operands, value.flow);
        Ok(value.bits)
    }

    fn is_met(
        &mut self,
        property: PropertyId,
        condition: &Condition,
        flow: &mut Flow,
    ) -> Checked<bool> {
        Ok(match condition {
            Condition::Unknown => true,
            Condition::NonZero(value) => self.operand(value, flow)? != 0,
            Condition::Defined(Expr { ty, kind }) => match kind {
                ExprKind::Unary(op, a) => op.apply(a.ty, *ty, self.operand(a, flow)?).is_ok(),
                ExprKind::Binary(op, a, b) => {
                    op.apply(a.ty, self.operand(a, flow)?, self.operand(b, flow)?).is_ok()
                }
                _ => true,
            },
            Condition::HeapStart(address) => {
                let address = self.operand(address, flow)?;
                // The thread that makes the object may be replayed later, so this is settled at the end.
                if self.is_last {
                    self.replay.not_on_heap = u64::try_from(address).ok();
                }
                !self.is_last && self.replay.objects.at(address).is_ok()
            }
            Condition::InBounds { address, bytes } => {
                let (address, bytes) = (self.operand(address, flow)?, self.operand(bytes, flow)?);
                self.is_in_bounds(property, address, bytes)
            }
            Condition::Readable(address) => {
                let (value, bits) = (self.evaluate(address)?, self.operand(address, flow)?);
                let is_inside = self.is_in_bounds(property, bits, 1);
                if self.is_last {
                    return Ok(is_inside || bits == 0);
                }
                if self.choice()? != 0 {
                    self.load_byte(value)?;
                }
                true
            }
        })
    }

    fn is_in_bounds(&mut self, property: PropertyId, address: u128, bytes: u128) -> bool {
        let Some(object) = self.replay.objects.holding(address, bytes) else {
            if self.is_last {
                self.replay.overrun = self.replay.objects.holding(address, 0).map(|it| it.address);
            }
            return false;
        };
        // Whether the object is alive is settled at the end, by the time of the access.
        if self.id == self.replay.execution.failing {
            let bytes = match bytes {
                0 => object.address..object.address + object.bytes.max(1),
                _ => address as u64..(address + bytes) as u64,
            };
            let position = self.replay.events.len();
            self.replay.guards.push(Guard { property, bytes, position });
        }
        true
    }
}
