//! What each instruction does.

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, Expr, Instr, Order, Shape, Storage, Ty};
use espalier_memory_model::Access;

use super::access::{Kind, Op, Results};
use super::choice::About;
use super::memory::Object;
use super::{Flow, Machine, Mode, STOP, Value};
use crate::digest::Digest;

/// The size of the largest object.
const MAX_OBJECT: u64 = 1 << 28;

/// The size of the largest object whose zeros are stored one by one.
const MAX_ZEROED: u64 = 1 << 12;

impl<'p> Machine<'p> {
    /// Runs an instruction other than a call. It has no effect before it yields or stalls.
    pub(super) fn execute(&mut self, instr: &'p Instr) -> Flow {
        let (dst, value) = match instr {
            Instr::Assign { dst, value } => (dst, self.evaluate(value)?),
            Instr::Any { dst, .. } if self.code.only_branches_on(self.me.at.pc, *dst) => {
                let value = Value::of(self.chooser.choose(About::Anything, 2) == 0);
                self.add_input(value);
                (dst, value)
            }
            Instr::Any { dst, .. } => (dst, self.arbitrary(self.type_of(*dst))),
            Instr::Load { dst, address, order, .. } => {
                let op = Op::new(Kind::Load, *order, self.type_of(*dst), self.evaluate(address)?);
                (dst, self.access(op)?[0])
            }
            Instr::Store { address, value, order } => {
                return self.write(Kind::Store, *order, address, value, Value::default()).map(drop);
            }
            Instr::Update { dst, address, op, value, order } => {
                (dst, self.write(Kind::Update(*op), *order, address, value, Value::default())?[0])
            }
            Instr::CompareSwap {
                dst,
                swapped,
                address,
                expected,
                desired,
                order,
                failure,
                weak,
            } => {
                let (kind, expected) =
                    (Kind::Swap { failure: *failure, weak: *weak }, self.evaluate(expected)?);
                let [old, succeeded] = self.write(kind, *order, address, desired, expected)?;
                self.set(*dst, old);
                (swapped, succeeded)
            }
            Instr::Lock { address, mode, taken, mutex } => {
                let kind = Kind::Lock { mode: *mode, waits: taken.is_none() };
                let op = Op::new(kind, Order::Acquire, Ty::U32, self.evaluate(address)?);
                let [_, succeeded] = self.access(Op { mutex: *mutex, ..op })?;
                let Some(taken) = taken else { return Ok(()) };
                (taken, succeeded)
            }
            Instr::Unlock { address, mutex } => {
                let op = Op::new(Kind::Unlock, Order::Giving, Ty::U32, self.evaluate(address)?);
                return self.access(Op { mutex: *mutex, ..op }).map(drop);
            }
            Instr::Allocate { dst, bytes, storage, zeroed, shape, .. } => {
                let bytes = self.size(bytes)?;
                match zeroed {
                    true => (dst, self.allocate_zeroed(bytes, *storage, shape)?),
                    false => (dst, self.allocate(bytes, *storage, false, shape)?),
                }
            }
            Instr::Reallocate { dst, old, bytes } => (dst, self.reallocate(old, bytes)?),
            Instr::Spawn { dst, function, argument } => (dst, self.spawn(function, argument)?),
            Instr::ThisThread { dst } => (dst, self.memory.pointer_to(self.me.handle)),
            _ => return self.execute_for_effect(instr),
        };
        self.set(*dst, value);
        Ok(())
    }

    fn execute_for_effect(&mut self, instr: &Instr) -> Flow {
        match instr {
            Instr::Fence(fence) => self.fence(*fence),
            Instr::Copy { to, from, bytes } => {
                let (to, from, bytes) =
                    (self.needed_early(to)?, self.needed_early(from)?, self.size(bytes)?);
                self.copy(to, from, bytes)?;
            }
            Instr::Fill { to, value, bytes } => {
                let (to, value, bytes) =
                    (self.needed_early(to)?, self.needed_early(value)?, self.size(bytes)?);
                self.fill(to, value, bytes)?;
            }
            Instr::Scramble { to, bytes, .. } => {
                let to = self.needed_early(to)?;
                let bytes = bytes.as_ref().map(|bytes| self.size(bytes)).transpose()?;
                self.scramble(to, bytes)?;
            }
            Instr::Free { address } => {
                let pointer = self.heap_pointer(address)?;
                self.free(pointer)?;
            }
            Instr::Join { dst, handle } => self.join(*dst, handle)?,
            Instr::AtomicBegin => self.begin_atomic()?,
            Instr::AtomicEnd => self.end_atomic(),
            Instr::Visit(property) => self.findings.visited[property.index()] = true,
            Instr::Check { property, condition } => self.check(*property, condition)?,
            _ => unreachable!("the other instructions have results"),
        }
        Ok(())
    }

    fn write(
        &mut self,
        kind: Kind,
        order: Order,
        address: &Expr,
        value: &Expr,
        expected: Value,
    ) -> Flow<Results> {
        let op = Op::new(kind, order, value.ty, self.evaluate(address)?);
        let operand = self.evaluate(value)?;
        self.access(Op { operand, expected, ..op })
    }

    /// The value of something that all later stores depend on.
    pub(super) fn needed(&mut self, expr: &Expr) -> Flow<Value> {
        let value = self.evaluate(expr)?;
        self.need(value)
    }

    /// The value of something that the model lets later stores pass, though the machine does not.
    pub(super) fn needed_early(&mut self, expr: &Expr) -> Flow<Value> {
        let value = self.evaluate(expr)?;
        if !self.can_force(value.thunk) {
            self.inexact("a call or an allocation that may overtake a load");
        }
        self.need(value)
    }

    fn size(&mut self, expr: &Expr) -> Flow<u64> {
        let (size, ty) = (self.needed_early(expr)?, Ty::unsigned(expr.ty.bits.max(32)));
        let size = self.cast(Ty::unsigned(expr.ty.bits), ty, size);
        let fits = self.apply(BinaryOp::Le, ty, size, Value::of(MAX_OBJECT))?;
        if !self.decide(fits)? {
            return Err(self.give_up("a very large object"));
        }
        Ok(self.concrete(size, ty)? as u64)
    }

    fn allocate(
        &mut self,
        bytes: u64,
        storage: Storage,
        zeroed: bool,
        shape: &'p Shape,
    ) -> Flow<Value> {
        let (name, previous) = match storage {
            Storage::Heap => (self.new_name(), 0),
            Storage::Stack => {
                self.me.stack_names += 1;
                (Digest::of(!self.me.name).and(self.me.stack_names).short(), self.me.at.objects)
            }
        };
        let pc = self.me.at.pc;
        let site = Digest::of(pc.function.0).and(pc.block.0).and(pc.index).short();
        let mut object = Object::new(name, bytes, Origin::Allocated);
        if self.mode == Mode::States {
            object.fingerprint = Digest::of(name).and(bytes).and(zeroed);
            self.totals.memory.insert(object.fingerprint);
        }
        let storage = Some(storage);
        let id = self.add_object(Object {
            site,
            shape,
            storage,
            zeroed,
            previous,
            escaped: false,
            ..object
        })?;
        if storage == Some(Storage::Stack) {
            self.me.at.objects = id;
        }
        self.add_input(Value::of(self.memory.objects[id].base));
        Ok(self.memory.pointer_to(id))
    }

    /// The zeros are stores. They can be the object's first contents if no thread can miss them.
    fn allocate_zeroed(&mut self, bytes: u64, storage: Storage, shape: &'p Shape) -> Flow<Value> {
        let store = self.model.event(Access::Store, Order::Plain);
        let may_be_missed = !self.is_alone() && self.model.keeps(store, store, false).is_none();
        let fills = may_be_missed && bytes <= MAX_ZEROED;
        let pointer = self.allocate(bytes, storage, !fills, shape)?;
        self.memory.objects.edit(pointer.object).has_untimed_zeros = may_be_missed && !fills;
        self.add_input(Value::of(fills));
        self.watch_filling();
        if fills {
            let first = self.parts.next();
            self.fill(pointer, Value::default(), bytes)?;
            // Each zero is one store. To see one in part adds nothing: what it replaces may be anything.
            (first..self.parts.next()).for_each(|part| self.parts.edit(part).bulk = false);
        }
        Ok(pointer)
    }

    fn reallocate(&mut self, old: &Expr, bytes: &Expr) -> Flow<Value> {
        let (from, bytes) = (self.heap_pointer(old)?, self.size(bytes)?);
        let Object { shape, bytes: old_bytes, .. } = self.memory.objects[from.object];
        let new = self.allocate(bytes, Storage::Heap, false, shape)?;
        self.copy(new, from, bytes.min(old_bytes))?;
        self.free(from)?;
        Ok(new)
    }

    /// The value of `address`, which must be null or the start of a heap object.
    fn heap_pointer(&mut self, address: &Expr) -> Flow<Value> {
        let value = self.needed_early(address)?;
        let value = self.with_object(value)?;
        let Object { base, storage, .. } = self.memory.objects[value.object];
        let is_valid = self.concrete(value, address.ty)? == base.into()
            && (storage == Some(Storage::Heap) || value.object == 0);
        if is_valid { Ok(value) } else { Err(STOP) }
    }

    fn free(&mut self, pointer: Value) -> Flow {
        if pointer.object == 0 {
            return Ok(());
        }
        if self.memory.objects[pointer.object].escaped {
            self.effect();
        }
        self.end_object(pointer.object, pointer.deps)
    }
}
