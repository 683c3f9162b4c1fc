//! Checks, and failing a property.

use espalier_ir::{BinaryOp, Condition, Expr, ExprKind, Order, PropertyId, Storage, Ty, UnaryOp};

use super::access::{Kind, Op};
use super::memory::Object;
use super::{EventKind, Failure, Flow, Interrupt, Machine, STOP, Value};

/// No memory lies below this address, so a pointer there is a member of a null pointer.
const FIRST_PAGE: u128 = 4096;

#[derive(Clone, Copy)]
enum Test {
    NonZero,
    Unary(UnaryOp, Ty, Ty),
    Binary(BinaryOp, [Ty; 3]),
    InBounds(Ty),
    HeapStart(Ty),
}

/// A check with its operands.
#[derive(Clone, Copy)]
pub(super) struct Check {
    property: PropertyId,
    test: Test,
    pub operands: [Value; 2],
    step: u64,
    /// Its event, if it has been pending.
    event: u32,
}

impl Machine<'_> {
    /// A check carries no dependency, so the thread does not wait for its operands.
    pub(super) fn check(&mut self, property: PropertyId, condition: &Condition) -> Flow {
        self.findings.visited[property.index()] = true;
        let (test, a, b) = match condition {
            Condition::Unknown => {
                self.findings.undecided.insert(property);
                return Ok(());
            }
            Condition::Readable(address) => return self.check_readable(property, address),
            Condition::NonZero(value) => (Test::NonZero, value, value),
            Condition::InBounds { address, bytes } => (Test::InBounds(bytes.ty), address, bytes),
            Condition::HeapStart(address) => (Test::HeapStart(address.ty), address, address),
            Condition::Defined(expr) => match &expr.kind {
                ExprKind::Unary(op, a) => (Test::Unary(*op, a.ty, expr.ty), &**a, &**a),
                ExprKind::Binary(op, a, b) => {
                    (Test::Binary(*op, [a.ty, b.ty, expr.ty]), &**a, &**b)
                }
                _ => return Ok(()),
            },
        };
        let operands = [self.evaluate(a)?, self.evaluate(b)?];
        let check = Check { property, test, operands, step: self.me.steps + 1, event: 0 };
        if operands.iter().all(|operand| self.can_force(operand.thunk)) {
            return self.finish_check(check);
        }
        let event = self.add_event(EventKind::Check, 0);
        self.postpone_check(Check { event, ..check });
        Ok(())
    }

    /// Loads the byte, so that the end of its object can be compared with that.
    fn check_readable(&mut self, property: PropertyId, address: &Expr) -> Flow {
        let address = self.needed(address)?;
        let loads = address.object != 0
            && address.term == 0
            && self.memory.objects[address.object].bytes > 0;
        if loads {
            let (step, start) = (self.me.steps, address.bits as u64);
            if self.is_inside(address, 1)?.bits == 0 {
                let thread = self.me.id;
                return Err(self.fail(Failure { property, thread, step: step + 1, late: None }));
            }
            self.note_check((address.object, Some(start..start + 1)), property, step);
            self.access(Op::new(Kind::Load, Order::Plain, Ty::U8, address))?;
        } else if address.term != 0 || address.bits != 0 {
            self.findings.undecided.insert(property);
        }
        self.add_input(Value::of(loads));
        Ok(())
    }

    pub(super) fn finish_check(&mut self, check: Check) -> Flow {
        let (a, b) = (self.force(check.operands[0])?, self.force(check.operands[1])?);
        let failure =
            Failure { property: check.property, thread: self.me.id, step: check.step, late: None };
        let passes = match check.test {
            Test::NonZero => a,
            Test::Unary(UnaryOp::FloatToInt, from, to) => {
                Value::of(UnaryOp::FloatToInt.apply(from, to, self.concrete(a, from)?).is_ok())
            }
            Test::Unary(..) => Value::of(true),
            Test::Binary(op, types) => self.is_defined(op, types, a, b)?,
            Test::HeapStart(ty) => {
                let address = self.checked_pointer(check.property, a)?;
                let object = self.memory.objects[address.object];
                let is_start = self.concrete(address, ty)? == object.base.into();
                Value::of(is_start && object.storage == Some(Storage::Heap))
            }
            Test::InBounds(ty) => {
                let address = self.checked_pointer(check.property, a)?;
                let (start, bytes) = (address.bits as u64, self.concrete(b, ty)? as u64);
                let range = (address.term == 0).then(|| start..start.saturating_add(bytes));
                self.note_check((address.object, range), check.property, check.step);
                self.is_inside(address, bytes)?
            }
        };
        if !self.decide(passes)? {
            return Err(self.fail(failure));
        }
        if check.event != 0 {
            self.complete(check.event);
        }
        Ok(())
    }

    /// `address` with its object. A constant address may be a device's, which is no crash.
    fn checked_pointer(&mut self, property: PropertyId, address: Value) -> Flow<Value> {
        let pointer = self.with_object(address)?;
        let is_device = address.object == 0 && address.bits >= FIRST_PAGE;
        let is_inside =
            |object: Object| (pointer.bits as u64).wrapping_sub(object.base) < object.bytes;
        if is_device
            && self.program.is_implicit(property)
            && !is_inside(self.memory.objects[pointer.object])
        {
            return Err(STOP);
        }
        Ok(pointer)
    }

    pub(super) fn fail(&mut self, failure: Failure) -> Interrupt {
        self.failures.push(failure);
        self.effect();
        STOP
    }
}
