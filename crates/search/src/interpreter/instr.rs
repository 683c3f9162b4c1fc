//! What each instruction does.

use espalier_checker::Origin;
use espalier_ir::{BinaryOp, Expr, Fence, Instr, Storage, Ty};

use super::thread::Chore;
use super::{Flow, Note, Object, Run, Site, Stop, UNDEFINED, Value};

/// The size of the largest object, well below the distance between two.
const MAX_OBJECT: u64 = 1 << 28;

/// The size of the largest object whose zeros are stored one by one, each as an event.
const MAX_ZEROED: u64 = 1 << 12;

impl<'p> Run<'_, 'p> {
    /// Runs an instruction other than a call.
    pub(super) fn execute(&mut self, instr: &'p Instr) -> Flow {
        let (dst, value) = match instr {
            Instr::Assign { dst, value } => (dst, self.evaluate(value)?),
            Instr::Any { dst, .. } if self.shared.code.only_branches_on(self.thread.pc, *dst) => {
                let value = Value::of(self.choose(2, false)? == 0);
                self.record(Note::Input(value));
                (dst, value)
            }
            Instr::Any { dst, .. } => (dst, self.arbitrary(self.type_of(*dst))),
            Instr::Load { dst, address, order, .. } => {
                (dst, self.load(address, self.type_of(*dst), *order)?)
            }
            Instr::Update { dst, address, op, value, order } => {
                (dst, self.update(address, *op, value, *order)?)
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
                keeps_expected,
            } => {
                let [old, swaps] =
                    self.compare_and_swap([address, expected, desired], [*order, *failure], *weak)?;
                let mut deps = old.deps;
                if *keeps_expected && swaps.bits != 0 {
                    let (own, sets) = (self.dependencies_in(expected), &mut self.shared.sets);
                    let confirming = sets.for_branches(old.deps);
                    deps = sets.union(own, confirming);
                }
                self.set(*dst, Value { deps, ..old });
                (swapped, swaps)
            }
            Instr::Lock { address, mode, taken, mutex } => {
                let is_taken = self.lock(address, *mode, taken.is_none(), *mutex)?;
                let Some(taken) = taken else { return Ok(()) };
                (taken, is_taken)
            }
            Instr::Allocate { dst, bytes, storage, zeroed, .. } => {
                let (bytes, site) = (self.size(bytes)?, Site::Statement(self.thread.pc));
                (dst, self.allocate(site, bytes, *storage, *zeroed)?)
            }
            Instr::Reallocate { dst, old, bytes } => (dst, self.reallocate(old, bytes)?),
            Instr::Spawn { dst, function, argument } => (dst, self.spawn(function, argument)?),
            Instr::ThisThread { dst } => {
                let handle = self.shared.objects.handle(self.thread.id);
                (dst, self.shared.objects.pointer_to(handle))
            }
            _ => return self.execute_for_effect(instr),
        };
        self.set(*dst, value);
        Ok(())
    }

    fn execute_for_effect(&mut self, instr: &Instr) -> Flow {
        match instr {
            Instr::Store { address, value, order } => self.store(address, value, *order)?,
            Instr::Unlock { address, mutex } => self.unlock(address, *mutex)?,
            Instr::Fence(fence) => self.note(Note::Fence(*fence)),
            Instr::Copy { to, from, bytes } => {
                let (to, from, bytes) =
                    (self.evaluate(to)?, self.evaluate(from)?, self.size(bytes)?);
                self.copy(to, from, bytes)?;
            }
            Instr::Fill { to, value, bytes } => {
                let (to, value, bytes) =
                    (self.evaluate(to)?, self.evaluate(value)?, self.size(bytes)?);
                self.fill(to, value, bytes, true)?;
            }
            Instr::Scramble { to, bytes, .. } => {
                let to = self.evaluate(to)?;
                let bytes = bytes.as_ref().map(|bytes| self.size(bytes)).transpose()?;
                self.scramble(to, bytes)?;
            }
            Instr::Free { address } => {
                let pointer = self.heap_pointer(address)?;
                self.free(pointer);
            }
            Instr::Join { dst, handle } => self.join(*dst, handle)?,
            Instr::AtomicBegin => self.begin_block()?,
            Instr::AtomicEnd => match self.thread.atomic_depth {
                0 => self.note(Note::Fence(Fence::FULL)),
                1 => self.end_block()?,
                _ => self.thread.atomic_depth -= 1,
            },
            Instr::Visit(property) => self.shared.findings.visited[property.index()] = true,
            Instr::Check { property, condition } => self.check(*property, condition)?,
            Instr::SpinEnd { leaves } => {
                let leaves = self.evaluate(leaves)?;
                if !self.decide(leaves)? {
                    self.thread.chores.push(Chore::Pause(Stop::Spun));
                }
            }
            _ => unreachable!("the other instructions have results"),
        }
        Ok(())
    }

    fn size(&mut self, expr: &Expr) -> Flow<u64> {
        let (size, ty) = (self.evaluate(expr)?, Ty::unsigned(expr.ty.bits.max(32)));
        let size = self.shared.cast(Ty::unsigned(expr.ty.bits), ty, size);
        let fits = self.apply(BinaryOp::Le, ty, size, Value::of(MAX_OBJECT))?;
        if !self.decide(fits)? {
            return Err(self.give_up("a very large object"));
        }
        Ok(self.concrete(size, ty)? as u64)
    }

    /// The zeros of a new object are stores. They can be its first contents if no thread can miss them.
    fn allocate(&mut self, site: Site, bytes: u64, storage: Storage, zeroed: bool) -> Flow<Value> {
        let is_private = storage == Storage::Stack && !self.shared.knowledge.escapes(site);
        let may_be_missed = zeroed && self.shared.options.stores_zeros && !self.thread.is_alone;
        let fills = may_be_missed && bytes <= MAX_ZEROED;
        let next =
            if is_private { &mut self.thread.next_private } else { &mut self.thread.next_shared };
        let object = Object {
            site,
            storage: Some(storage),
            zeroed: zeroed && !fills,
            is_private,
            has_untimed_zeros: may_be_missed && !fills,
            ..Object::new(*next, bytes, Some(Origin::Allocated))
        };
        *next = self.shared.objects.after(object.base, bytes);
        if !self.shared.objects.has_room(self.thread.id, &object) {
            return Err(self.give_up("objects that do not fit in the address space"));
        }
        let id = self.shared.objects.add(object);
        if storage == Storage::Stack && !is_private {
            self.thread.objects.push(id);
        }
        self.record(Note::Object(id));
        self.record(Note::Input(Value::of(object.base)));
        let pointer = self.shared.objects.pointer_to(id);
        if zeroed {
            self.note(Note::Zeroed);
            self.record(Note::Input(Value::of(fills)));
        }
        if fills {
            // To see one zero in part adds nothing: what it replaces may be anything.
            self.fill(pointer, Value::default(), bytes, false)?;
        }
        Ok(pointer)
    }

    fn reallocate(&mut self, old: &Expr, bytes: &Expr) -> Flow<Value> {
        let (from, bytes) = (self.heap_pointer(old)?, self.size(bytes)?);
        let Object { site, bytes: old_bytes, .. } = self.shared.objects[from.object];
        let site = if from.object == 0 { Site::Statement(self.thread.pc) } else { site };
        let new = self.allocate(site, bytes, Storage::Heap, false)?;
        self.free(from);
        self.copy(new, from, bytes.min(old_bytes))?;
        Ok(new)
    }

    /// The value of `address`, which must be null or the start of a heap object.
    fn heap_pointer(&mut self, address: &Expr) -> Flow<Value> {
        let value = self.evaluate(address)?;
        let value = self.with_object(value)?;
        let Object { base, storage, .. } = self.shared.objects[value.object];
        let is_valid = self.concrete(value, address.ty)? == base.into()
            && (storage == Some(Storage::Heap) || value.object == 0);
        if is_valid { Ok(Value { bits: base.into(), term: 0, ..value }) } else { Err(UNDEFINED) }
    }

    fn free(&mut self, pointer: Value) {
        if pointer.object != 0 {
            self.thread.addresses = self.shared.sets.union(self.thread.addresses, pointer.deps);
            self.thread.chores.push(Chore::End(pointer.object, pointer.deps));
        }
    }
}
