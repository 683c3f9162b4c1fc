//! Loads, stores and read-modify-writes, as events of single locations.

use espalier_ir::{BinaryOp, Expr, LOCKED, LockMode, Order, Ty, UpdateOp};

use super::request::taken;
use super::{Access, Answer, Flow, Interrupt, Note, Part, Question, Role, Run, Stop, Value};

/// An instruction's access, once its address is known to be valid.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub address: Value,
    pub bytes: u8,
    pub order: Order,
    pub role: Role,
    pub is_bulk: bool,
}

impl Target {
    pub fn plain(address: Value, bytes: u8) -> Target {
        Target { address, bytes, order: Order::Plain, role: Role::Plain, is_bulk: false }
    }
}

impl Run<'_, '_> {
    fn target(&mut self, address: &Expr, ty: Ty, order: Order, role: Role) -> Flow<Target> {
        let address = self.evaluate(address)?;
        self.thread.addresses = self.shared.sets.union(self.thread.addresses, address.deps);
        let address = self.locate(address, ty.bytes(), false)?;
        let object = self.shared.objects[address.object];
        // Such an access orders others, so it has to be an event.
        let orders = order > Order::Relaxed || !matches!(role, Role::Plain);
        if object.is_private && orders {
            return Err(Interrupt::Stop(Stop::Escapes(object.site)));
        }
        Ok(Target { order, role, ..Target::plain(address, ty.bytes() as u8) })
    }

    /// The access of the location that lies `offset` bytes into `target`, and its size.
    fn part(&mut self, target: &Target, offset: u8) -> (Access, u8) {
        let Target { address: Value { object, bits, deps, .. }, order, role, .. } = *target;
        let (address, rest) = (bits as u64 + u64::from(offset), target.bytes - offset);
        let is_private = self.shared.objects[object].is_private;
        let bytes =
            if is_private { rest } else { self.shared.first_cell(object, address, rest.into()) };
        let part = match offset {
            _ if target.is_bulk => Part::Bulk,
            0 if bytes == rest => Part::Whole,
            0 => Part::First,
            _ => Part::Later,
        };
        let location = self.shared.location(object, address, bytes);
        let (pc, is_unsequenced) = self.thread.group.running(self.thread.current);
        (
            Access { location, order, role, part, pc, is_unsequenced, address: deps, is_private },
            bytes,
        )
    }

    /// What `target` holds. The flag is that of a spurious failure.
    pub(super) fn read(&mut self, target: &Target) -> Flow<Answer> {
        let Value { object, bits, deps, .. } = target.address;
        let mut whole = Answer::default();
        self.thread.read_backs.note_load(bits as u64, target.bytes);
        if self.shared.objects[object].is_private {
            whole.value = self.load_private(object, bits as u64, target.bytes);
            whole.value.deps = self.shared.sets.union(whole.value.deps, deps);
            if self.shared.options.records {
                let access = self.part(target, 0).0;
                whole.value.deps = self.ask(Question::Load(access))?.value.deps;
            }
            return Ok(whole);
        }
        let mut offset = 0;
        while offset < target.bytes {
            let (access, bytes) = self.part(target, offset);
            let Answer { value, flag } = self.ask(Question::Load(access))?;
            whole.value = self.shared.splice(whole.value, target.bytes, offset, bytes, value);
            whole.flag |= flag;
            offset += bytes;
        }
        Ok(whole)
    }

    /// Stores `value`, where a read-modify-write has read `old`. Gives what its result depends on besides.
    pub(super) fn write(
        &mut self,
        target: &Target,
        value: Value,
        old: Option<Value>,
    ) -> Flow<Value> {
        let Value { object, bits, deps, .. } = target.address;
        self.ensure_writable(object)?;
        let mut result = old.unwrap_or_default();
        if self.shared.objects[object].is_private {
            if self.shared.options.records {
                let access = self.part(target, 0).0;
                self.ask(Question::Store(access, value))?;
            }
            let deps = self.shared.sets.union(value.deps, deps);
            self.store_private(bits as u64, target.bytes, Value { deps, ..value });
            self.note_written(target);
            return Ok(result);
        }
        self.publish(value)?;
        let mut offset = 0;
        while offset < target.bytes {
            let (access, bytes) = self.part(target, offset);
            let part = self.shared.slice(value, target.bytes, offset, bytes);
            let event = self.ask(Question::Store(access, part))?.value.deps;
            result.deps = self.shared.sets.union(result.deps, event);
            offset += bytes;
            if offset == target.bytes {
                self.note_store(&access, value, old);
            }
        }
        self.note_written(target);
        Ok(result)
    }

    fn note_written(&mut self, target: &Target) {
        let (address, stores) = (target.address.bits as u64, &mut self.thread.read_backs);
        if !target.address.deps.is_empty() {
            stores.placed.add(address, target.bytes);
        }
        if matches!(target.role, Role::Swap { from, .. } if !from.is_empty()) {
            stores.swapped.add(address, target.bytes);
        }
    }

    pub(super) fn load(&mut self, address: &Expr, ty: Ty, order: Order) -> Flow<Value> {
        let target = self.target(address, ty, order, Role::Plain)?;
        let value = self.read(&target)?.value;
        self.note_partial_pointer(value, ty);
        self.record(Note::Claim(target.bytes, value));
        Ok(value)
    }

    pub(super) fn store(&mut self, address: &Expr, value: &Expr, order: Order) -> Flow {
        let stored = self.evaluate(value)?;
        let target = self.target(address, value.ty, order, Role::Plain)?;
        self.write(&target, stored, None)?;
        self.record(Note::Claim(target.bytes, stored));
        Ok(())
    }

    /// Finishes a read-modify-write that has read `old`, and gives its result.
    fn modify(&mut self, target: &Target, old: Value, new: Option<Value>) -> Flow<Value> {
        self.note_partial_pointer(old, Ty::unsigned(8 * target.bytes));
        let result = new.map_or(Ok(old), |new| self.write(target, new, Some(old)))?;
        self.record(Note::Claim(target.bytes, old));
        Ok(result)
    }

    pub(super) fn update(
        &mut self,
        address: &Expr,
        op: UpdateOp,
        by: &Expr,
        order: Order,
    ) -> Flow<Value> {
        let operand = self.evaluate(by)?;
        let target = self.target(address, by.ty, order, Role::Update)?;
        self.ensure_writable(target.address.object)?;
        self.publish(operand)?;
        let old = self.read(&target)?.value;
        let new = self.updated(op, by.ty, old, operand)?;
        self.modify(&target, old, Some(new))
    }

    /// Gives the value read, and whether it swapped. `orders` are those of success and of failure.
    pub(super) fn compare_and_swap(
        &mut self,
        [address, expected, desired]: [&Expr; 3],
        [order, failure]: [Order; 2],
        weak: bool,
    ) -> Flow<[Value; 2]> {
        let (ty, expected, desired) =
            (desired.ty, self.evaluate(expected)?, self.evaluate(desired)?);
        let role = Role::Swap {
            expected: (expected.term == 0).then_some(expected.bits),
            from: expected.deps,
            failure,
            weak,
        };
        let target = self.target(address, ty, order, role)?;
        let Answer { value: old, flag: fails } = self.read(&target)?;
        if weak {
            self.record(Note::Input(Value::of(!fails)));
        }
        let equal = self.apply(BinaryOp::Eq, ty, old, expected)?;
        let swaps = !fails && self.decide(equal)?;
        let new = Value { deps: self.shared.sets.union(desired.deps, expected.deps), ..desired };
        let old = self.modify(&target, old, swaps.then_some(new))?;
        Ok([
            old,
            Value { deps: self.shared.sets.union(old.deps, expected.deps), ..Value::of(swaps) },
        ])
    }

    /// Gives whether the lock was taken.
    pub(super) fn lock(
        &mut self,
        address: &Expr,
        mode: LockMode,
        waits: bool,
        mutex: bool,
    ) -> Flow<Value> {
        let target =
            self.target(address, Ty::U32, Order::Acquire, Role::Lock { mode, waits, mutex })?;
        let old = self.read(&target)?.value;
        let new = taken(mode, self.concrete(old, Ty::U32)?).map(Value::of);
        if waits && new.is_none() {
            return Err(Interrupt::Stop(Stop::LockedOut));
        }
        let deps = self.modify(&target, old, new)?.deps;
        if waits {
            self.depend_on(deps);
        }
        Ok(Value { deps, ..Value::of(new.is_some()) })
    }

    pub(super) fn unlock(&mut self, address: &Expr, mutex: bool) -> Flow {
        let target = self.target(address, Ty::U32, Order::Giving, Role::Unlock { mutex })?;
        let old = self.read(&target)?.value;
        let new = match self.concrete(old, Ty::U32)? as u32 {
            LOCKED => 0,
            readers => readers.saturating_sub(1),
        };
        self.modify(&target, old, Some(Value::of(new))).map(drop)
    }

    fn block_lock(&self, role: Role) -> Target {
        let lock = self.shared.objects.pointer_to(self.shared.objects.block_lock());
        Target { role, ..Target::plain(lock, 4) }
    }

    pub(super) fn begin_block(&mut self) -> Flow {
        if self.thread.atomic_depth == 0 {
            let lock = self.block_lock(Role::BeginBlock);
            let old = self.read(&lock)?.value;
            if old.bits != 0 {
                return Err(Interrupt::Stop(Stop::LockedOut));
            }
            self.write(&lock, Value::of(LOCKED), Some(old))?;
        }
        self.thread.atomic_depth += 1;
        Ok(())
    }

    /// Leaves the outermost block.
    pub(super) fn end_block(&mut self) -> Flow {
        self.write(&self.block_lock(Role::EndBlock), Value::default(), None)?;
        self.thread.atomic_depth = 0;
        Ok(())
    }
}
