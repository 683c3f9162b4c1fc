//! The instructions that touch memory.

use espalier_execution::{Access, Flow, Kind, Role};
use espalier_ir::{Expr, Fence, Instr, LOCKED, LockMode, Order, Source, Ty};

use super::{Checked, Runner, Value};
use crate::Rejection::{Mismatch, Undefined};
use crate::lifetimes::End;
use crate::{Claim, Object, Origin, ensure};

/// An access, less what the claim says of it.
struct Request {
    address: Value,
    ty: Ty,
    order: Order,
    role: Role,
    reads: bool,
    written: Option<Value>,
}

impl Request {
    fn load(address: Value, ty: Ty, order: Order) -> Request {
        Request { address, ty, order, role: Role::Data, reads: true, written: None }
    }

    fn store(address: Value, ty: Ty, order: Order, value: Value) -> Request {
        Request { reads: false, written: Some(value), ..Request::load(address, ty, order) }
    }
}

impl Runner<'_, '_> {
    /// Records an access, and gives what it reads.
    fn access(&mut self, claim: Claim, request: Request) -> Checked<Value> {
        let Request { address, ty, order, role, reads, written } = request;
        let object =
            self.replay.objects.holding(address.bits, ty.bytes().into()).ok_or(Undefined)?;
        if let Origin::Global(id) | Origin::Local(id, _) = object.origin {
            ensure(
                written.is_none() || !self.replay.program.globals[id.index()].constant,
                Undefined,
            )?;
        }
        let is_split = reads && written.is_some() && self.replay.model.splits(order);
        let has_load_time = (1..claim.time).contains(&claim.load_time);
        ensure(claim.value <= ty.mask() && (!is_split || has_load_time), Mismatch)?;
        let load_time = if is_split { claim.load_time } else { claim.time };
        let index = self.emit(Kind::Access(Access {
            address: address.bits as u64,
            ty,
            order,
            role,
            read: reads.then_some(claim.value),
            written: written.map(|value| value.bits),
            sources: Vec::new(),
            load_time,
            extent: ty.bytes(),
            parts: Vec::new(),
        }));
        self.replay.reads_from.extend(claim.reads_from.filter(|_| reads).map(|time| (index, time)));
        let event = &mut self.replay.events[index];
        (event.time, event.address) = (claim.time, address.flow);
        event.data = written.unwrap_or_default().flow;
        Ok(Value { bits: claim.value, flow: self.replay.flows.single(index), ..Value::default() })
    }

    pub(super) fn load_byte(&mut self, address: Value) -> Checked {
        let claim = self.claim()?;
        self.access(claim, Request::load(address, Ty::U8, Order::Plain)).map(drop)
    }

    /// Ends the life of `object`, whose address depends on `flow`.
    pub(super) fn end(&mut self, object: Object, role: Role, flow: Flow) {
        let address = object.address;
        let time = self.ends.get_mut(&address).and_then(|times| times.pop_front());
        let time = time.unwrap_or(0);
        let access = Access {
            address,
            ty: Ty::U8,
            order: Order::Plain,
            role,
            read: None,
            written: Some(0),
            sources: Vec::new(),
            load_time: time,
            extent: object.bytes.max(1),
            parts: Vec::new(),
        };
        let index = self.emit(if time > 0 { Kind::Access(access) } else { Kind::Forget(address) });
        let event = &mut self.replay.events[index];
        (event.time, event.address) = (time, flow);
        self.replay.ends.push(End { address, is_free: role == Role::Free, event: index });
    }

    /// Runs an instruction that makes one access, at `address`.
    pub(super) fn single_access(&mut self, instr: &Instr, address: &Expr) -> Checked {
        let (address, claim) = (self.evaluate(address)?, self.claim()?);
        match instr {
            Instr::Load { dst, order, .. } => {
                let request = Request::load(address, self.type_of(*dst)?, *order);
                let read = self.access(claim, request)?;
                self.set(*dst, read)
            }
            Instr::Store { value, order, .. } => {
                let request = Request::store(address, value.ty, *order, self.evaluate(value)?);
                self.access(claim, request).map(drop)
            }
            Instr::Update { dst, op, value, order, .. } => {
                let operand = self.evaluate(value)?;
                let new = Value { bits: op.apply(value.ty, claim.value, operand.bits), ..operand };
                let request =
                    Request { reads: true, ..Request::store(address, value.ty, *order, new) };
                let read = self.access(claim, request)?;
                self.set(*dst, read)
            }
            Instr::CompareSwap {
                dst,
                swapped,
                expected,
                desired,
                order,
                failure,
                weak,
                keeps_expected,
                ..
            } => {
                let (ty, old, new) =
                    (desired.ty, self.evaluate(expected)?, self.evaluate(desired)?);
                let succeeds = (!weak || self.choice()? != 0) && claim.value == old.bits;
                let request = if succeeds {
                    let new = Value { flow: self.replay.flows.union(old.flow, new.flow), ..new };
                    Request { reads: true, ..Request::store(address, ty, *order, new) }
                } else {
                    Request { role: Role::FailedSwap, ..Request::load(address, ty, *failure) }
                };
                let read = self.access(claim, request)?;
                let flow = self.replay.flows.union(read.flow, old.flow);
                self.rest_on(flow);
                let confirmed_by = self.replay.flows.union(old.confirmed_by, read.flow);
                let kept = Value { confirmed_by, ..old };
                self.set(*dst, if succeeds && *keeps_expected { kept } else { read })?;
                self.set(*swapped, Value { bits: succeeds.into(), flow, ..old })
            }
            Instr::Lock { mode, taken, mutex, .. } => {
                let new = match (mode, claim.value as u32) {
                    (LockMode::Exclusive, 0) => Some(LOCKED),
                    (LockMode::Exclusive, _) | (LockMode::Shared, LOCKED) => None,
                    (LockMode::Shared, readers) => Some(readers + 1),
                };
                let read = self.lock_word(claim, address, (Role::Lock, *mutex), new)?;
                let Some(taken) = taken else {
                    self.depend_on(read.flow);
                    return ensure(new.is_some(), Mismatch);
                };
                self.set(*taken, Value { bits: new.is_some().into(), ..read })
            }
            _ => {
                let old = claim.value as u32;
                let new = if old == LOCKED { 0 } else { old.saturating_sub(1) };
                let mutex = matches!(instr, Instr::Unlock { mutex: true, .. });
                self.lock_word(claim, address, (Role::Unlock, mutex), Some(new)).map(drop)
            }
        }
    }

    fn lock_word(
        &mut self,
        claim: Claim,
        at: Value,
        (role, mutex): (Role, bool),
        new: Option<u32>,
    ) -> Checked<Value> {
        let order = if role == Role::Lock { Order::Acquire } else { Order::Giving };
        let written = new.map(|bits| Value { bits: bits.into(), ..Value::default() });
        let request = match written {
            Some(_) => Request { role, written, ..Request::load(at, Ty::U32, order) },
            None => Request::load(at, Ty::U32, Order::Relaxed),
        };
        let fence = (mutex && new.is_some()).then_some(Kind::Fence(Fence::Mutex));
        fence.clone().map(|fence| self.emit(fence));
        let read = self.access(claim, request);
        fence.map(|fence| self.emit(fence));
        read
    }

    /// Calls `piece` on each claimed piece of `bytes` bytes, with its offset and type.
    fn pieces(
        &mut self,
        bytes: u128,
        mut piece: impl FnMut(&mut Self, Claim, u128, Ty) -> Checked,
    ) -> Checked {
        let mut offset = 0;
        while offset < bytes {
            let claim = self.claim()?;
            let size = u128::from(claim.bytes);
            ensure(size.is_power_of_two() && size <= 16.min(bytes - offset), Mismatch)?;
            piece(self, claim, offset, Ty::unsigned(claim.bytes * 8))?;
            offset += size;
        }
        Ok(())
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, bytes: u128) -> Checked {
        let mut values = Vec::new();
        self.pieces(bytes, |runner, claim, offset, ty| {
            let address = Value { bits: from.bits + offset, ..from };
            values.push((ty, runner.access(claim, Request::load(address, ty, Order::Plain))?));
            Ok(())
        })?;
        let mut values = values.into_iter();
        self.write(to, bytes, |_, _, ty| values.next().filter(|v| v.0 == ty).map(|v| v.1))
    }

    pub(super) fn fill(&mut self, to: Value, byte: Value, bytes: u128) -> Checked {
        let bits = u128::from_ne_bytes([byte.bits as u8; 16]);
        self.write(to, bytes, |_, _, ty| Some(Value { bits: bits & ty.mask(), ..byte }))
    }

    /// Overwrites `bytes` bytes, or the rest of the object, if the claim says so.
    pub(super) fn scramble(&mut self, to: Value, bytes: Option<u128>, source: &Source) -> Checked {
        if let (Source::Outside(_), Some(object)) =
            (source, self.replay.objects.holding(to.bits, 1))
        {
            self.replay.lent.insert(object.address);
        }
        if self.choice()? == 0 {
            let untouched = self.input(source, Ty::U8, 0);
            // The one true result of a computation, or of assembly, might have been written.
            let object = self.replay.objects.holding(to.bits, 1);
            let is_target = matches!(source, Source::Assembly(_)) && object.is_some();
            if is_target || matches!(source, Source::Approximation(_)) {
                self.rest_on(untouched.flow);
            }
            return Ok(());
        }
        let object = self.replay.objects.holding(to.bits, 0).ok_or(Undefined)?;
        let bytes = bytes.unwrap_or(u128::from(object.address + object.bytes) - to.bits);
        self.write(to, bytes, |runner, claim, ty| Some(runner.input(source, ty, claim.value)))
    }

    fn write(
        &mut self,
        to: Value,
        bytes: u128,
        mut value: impl FnMut(&mut Self, Claim, Ty) -> Option<Value>,
    ) -> Checked {
        self.pieces(bytes, |runner, claim, offset, ty| {
            let address = Value { bits: to.bits + offset, ..to };
            let value = value(runner, claim, ty).ok_or(Mismatch)?;
            runner.access(claim, Request::store(address, ty, Order::Plain, value)).map(drop)
        })
    }
}
