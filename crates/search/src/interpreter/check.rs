//! Checks that rule out undefined behaviour.

use espalier_ir::{Condition, Expr, ExprKind, PropertyId, Storage, UnaryOp};

use super::access::Target;
use super::value::PAGE;
use super::{Flow, Interrupt, Note, Run, UNDEFINED, Value};

impl Run<'_, '_> {
    pub(super) fn check(&mut self, property: PropertyId, condition: &Condition) -> Flow {
        self.shared.findings.visited[property.index()] = true;
        let passes = match condition {
            Condition::Unknown => {
                self.shared.findings.undecided.insert(property);
                return Ok(());
            }
            Condition::NonZero(value) => self.evaluate(value)?,
            Condition::Defined(expr) => self.is_operation_defined(expr)?,
            Condition::Readable(address) => self.is_readable(property, address)?,
            Condition::HeapStart(address) => {
                let pointer = self.checked_pointer(property, address)?;
                let object = self.shared.objects[pointer.object];
                let is_start = self.concrete(pointer, address.ty)? == object.base.into();
                Value::of(is_start && object.storage == Some(Storage::Heap))
            }
            Condition::InBounds { address, bytes } => {
                let (pointer, size) =
                    (self.checked_pointer(property, address)?, self.evaluate(bytes)?);
                let bytes = self.concrete(size, bytes.ty)? as u64;
                self.note_check(property, pointer, bytes);
                self.is_inside(pointer, bytes)?
            }
        };
        if self.decide(passes)? { Ok(()) } else { Err(Interrupt::Fault(Some(property))) }
    }

    fn is_operation_defined(&mut self, expr: &Expr) -> Flow<Value> {
        Ok(match &expr.kind {
            ExprKind::Unary(op @ UnaryOp::FloatToInt, operand) => {
                let value = self.evaluate(operand)?;
                Value::of(op.apply(operand.ty, expr.ty, self.concrete(value, operand.ty)?).is_ok())
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                self.is_defined(*op, [left.ty, right.ty, expr.ty], a, b)
            }
            _ => Value::of(true),
        })
    }

    /// Whether the object is alive is settled by the time of the access. With no bytes, or at an
    /// unknown offset, the check is of all the object.
    fn note_check(&mut self, property: PropertyId, pointer: Value, bytes: u64) {
        let object = self.shared.objects[pointer.object];
        if object.can_end() {
            let (start, bytes) = match pointer.term == 0 && bytes > 0 {
                true => (pointer.bits as u64, bytes),
                false => (object.base, object.bytes.max(1)),
            };
            self.record(Note::Check { property, start, end: start.saturating_add(bytes) });
        }
    }

    /// Loads the byte if its object can end, so that the end can be compared with that.
    fn is_readable(&mut self, property: PropertyId, address: &Expr) -> Flow<Value> {
        let pointer = self.evaluate(address)?;
        let object = self.shared.objects[pointer.object];
        let is_known = pointer.term == 0 && object.bytes > 0;
        if is_known && self.is_inside(pointer, 1)?.bits == 0 {
            return Ok(Value::of(false));
        }
        if !is_known && (pointer.term != 0 || pointer.bits != 0) {
            self.shared.findings.undecided.insert(property);
        }
        let loads = is_known && object.can_end();
        self.record(Note::Input(Value::of(loads)));
        if loads {
            self.note_check(property, pointer, 1);
            self.thread.addresses = self.shared.sets.union(self.thread.addresses, pointer.deps);
            let value = self.read(&Target::plain(pointer, 1))?.value;
            self.record(Note::Claim(1, value));
        }
        Ok(Value::of(true))
    }

    /// The value of `address`, with its object. A constant address may be a device's, which is no crash.
    fn checked_pointer(&mut self, property: PropertyId, address: &Expr) -> Flow<Value> {
        let given = self.evaluate(address)?;
        let pointer = self.with_object(given)?;
        let is_device = pointer.object == 0 && given.bits >= PAGE;
        if is_device && self.shared.program.is_implicit(property) {
            Err(UNDEFINED)
        } else {
            Ok(pointer)
        }
    }
}
