//! What each instruction does.

use std::sync::Arc;

use espalier_execution::{Kind, Role};
use espalier_ir::{Expr, ExprKind, Fence, FunctionId, Instr, Shape, Source, Storage};

use super::{Checked, Runner, Thread, Value};
use crate::Rejection::{Mismatch, Undefined};
use crate::{Origin, ensure};

impl Runner<'_, '_> {
    pub(super) fn execute(&mut self, instr: &Instr) -> Checked {
        match instr {
            Instr::Assign { dst, value } => {
                let value = self.evaluate(value)?;
                self.set(*dst, value)?;
            }
            Instr::Any { dst, source } => {
                let ty = self.type_of(*dst)?;
                let value = self.arbitrary(source, ty)?;
                self.set(*dst, value)?;
            }
            Instr::Load { address, .. }
            | Instr::Store { address, .. }
            | Instr::Update { address, .. }
            | Instr::CompareSwap { address, .. }
            | Instr::Lock { address, .. }
            | Instr::Unlock { address, .. } => self.single_access(instr, address)?,
            Instr::Fence(fence) => _ = self.emit(Kind::Fence(*fence)),
            Instr::Copy { to, from, bytes } => {
                let (to, from, bytes) =
                    (self.evaluate(to)?, self.evaluate(from)?, self.decide(bytes)?);
                self.copy(to, from, bytes)?;
            }
            Instr::Fill { to, value, bytes } => {
                let (to, value, bytes) =
                    (self.evaluate(to)?, self.evaluate(value)?, self.decide(bytes)?);
                self.fill(to, value, bytes)?;
            }
            Instr::Scramble { to, bytes, source } => {
                let to = self.evaluate(to)?;
                let bytes = bytes.as_ref().map(|bytes| self.decide(bytes)).transpose()?;
                self.scramble(to, bytes, source)?;
            }
            Instr::Allocate { dst, bytes, storage, zeroed, name, shape } => {
                let bytes = self.decide(bytes)?;
                let address = self.allocate(bytes, *storage, name, shape)?;
                if *zeroed {
                    self.zero(address, bytes)?;
                }
                self.set(*dst, address)?;
            }
            Instr::Reallocate { dst, old, bytes } => {
                let (old, bytes) = (self.evaluate(old)?, self.decide(bytes)?);
                let (name, shape) = ("realloc".into(), Arc::new(Shape::Opaque));
                let new = self.allocate(bytes, Storage::Heap, &name, &shape)?;
                if old.bits != 0 {
                    self.copy(new, old, bytes.min(self.replay.objects.at(old.bits)?.bytes.into()))?;
                }
                self.free(old)?;
                self.set(*dst, new)?;
            }
            Instr::Free { address } => {
                let address = self.evaluate(address)?;
                self.free(address)?;
            }
            Instr::Call { dst, callee, arguments } => {
                let id = self.callee(callee)?;
                let arguments = arguments.iter().map(|expr| Ok((expr.ty, self.evaluate(expr)?)));
                let arguments = arguments.collect::<Checked<Vec<_>>>()?;
                let function = self.replay.program.functions.get(id.index()).ok_or(Mismatch)?;
                if !function.is_outside() {
                    return self.enter(id, &arguments, *dst);
                }
                let source = function.source();
                if let Source::Assembly(name) = &source {
                    self.emit(Kind::Assembly(name.clone()));
                }
                for (_, argument) in arguments {
                    self.scramble(argument, None, &source)?;
                }
                if let Some(dst) = dst {
                    self.execute(&Instr::Any { dst: *dst, source })?;
                }
            }
            Instr::Spawn { dst, function, argument } => {
                let (function, argument) = (self.callee(function)?, Some(self.evaluate(argument)?));
                let child = self.choice()? as usize;
                let thread = Thread { function, argument, result: None, ..self.thread };
                let is_new = self.replay.started.insert(child, thread).is_none();
                ensure(is_new && child > self.id, Mismatch)?;
                self.timed(|_| Kind::Spawn(child))?;
                let bits = self.replay.objects.address(Origin::Thread(child))?;
                self.set(*dst, Value { bits, ..Value::default() })?;
            }
            Instr::Join { dst, handle } => {
                let handle = self.evaluate(handle)?;
                let Origin::Thread(thread) = self.replay.objects.at(handle.bits)?.origin else {
                    return Err(Undefined);
                };
                let (index, result) =
                    self.timed(|got| Kind::Join { thread, result: dst.map(|_| got) })?;
                self.replay.events[index].address = handle.flow;
                self.thread.control = self.replay.flows.union(self.thread.control, result.flow);
                dst.map_or(Ok(()), |dst| self.set(dst, result))?;
            }
            Instr::ThisThread { dst } => {
                let bits = self.replay.objects.address(Origin::Thread(self.id))?;
                self.set(*dst, Value { bits, ..Value::default() })?;
            }
            Instr::AtomicBegin => {
                self.emit(if self.atomic_depth == 0 {
                    Kind::AtomicBegin
                } else {
                    Kind::Fence(Fence::FULL)
                });
                self.atomic_depth += 1;
            }
            Instr::AtomicEnd => {
                self.emit(if self.atomic_depth == 1 {
                    Kind::AtomicEnd
                } else {
                    Kind::Fence(Fence::FULL)
                });
                self.atomic_depth = self.atomic_depth.saturating_sub(1);
            }
            Instr::Visit(_) | Instr::SpinEnd { .. } => {}
            Instr::Check { property, condition } => self.check(*property, condition)?,
        }
        Ok(())
    }

    /// Evaluates something that decides what the thread does, but is not a branch.
    fn decide(&mut self, expr: &Expr) -> Checked<u128> {
        let value = self.evaluate(expr)?;
        self.rest_on(value.flow);
        Ok(value.bits)
    }

    fn callee(&mut self, expr: &Expr) -> Checked<FunctionId> {
        if let ExprKind::Function(id) = expr.kind {
            return Ok(id);
        }
        let value = self.evaluate(expr)?;
        self.depend_on(value.flow);
        self.depend_on(value.confirmed_by);
        match self.replay.objects.at(value.bits)?.origin {
            Origin::Function(id) => Ok(id),
            _ => Err(Undefined),
        }
    }

    /// Records a spawn or a join, and gives its index and the value that it is claimed to get.
    fn timed(&mut self, kind: impl FnOnce(u128) -> Kind) -> Checked<(usize, Value)> {
        let claim = self.claim()?;
        let index = self.emit(kind(claim.value));
        self.replay.events[index].time = claim.time;
        let flow = self.replay.flows.single(index);
        Ok((index, Value { bits: claim.value, flow, ..Value::default() }))
    }

    fn allocate(
        &mut self,
        bytes: u128,
        storage: Storage,
        name: &Arc<str>,
        shape: &Arc<Shape>,
    ) -> Checked<Value> {
        let bits = self.choice()?;
        let object = self.replay.objects.at(bits)?;
        let is_new = self.replay.objects.born.insert(object.address, (storage, false)).is_none();
        ensure(
            is_new && object.origin == Origin::Allocated && bytes == object.bytes.into(),
            Mismatch,
        )?;
        if storage == Storage::Stack {
            self.frame()?.objects.push(object);
        }
        self.emit(Kind::Allocate {
            address: object.address,
            name: name.clone(),
            shape: shape.clone(),
        });
        Ok(Value { bits, ..Value::default() })
    }

    /// Fills a new object with zeros. The claim may leave those stores out, so that they come before
    /// every other access: an access that they do not precede might as well find zeros there.
    fn zero(&mut self, address: Value, bytes: u128) -> Checked {
        if self.choice()? != 0 {
            return self.fill(address, Value::default(), bytes);
        }
        self.replay.objects.born.entry(address.bits as u64).and_modify(|born| born.1 = true);
        Ok(())
    }

    fn free(&mut self, address: Value) -> Checked {
        self.rest_on(address.flow);
        if address.bits != 0 {
            self.end(self.replay.objects.at(address.bits)?, Role::Free, address.flow);
        }
        Ok(())
    }
}
