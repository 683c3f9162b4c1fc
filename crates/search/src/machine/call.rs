//! Calls and returns, and the starting and joining of threads.

use espalier_checker::Origin;
use espalier_ir::{Expr, Fence, FunctionId, Reg, Ty, UnaryOp};
use smallvec::SmallVec;

use super::frontier::Frontier;
use super::graph::NodeId;
use super::memory::{Object, ObjectId};
use super::thread::{Activation, Frame, Thread};
use super::{EventKind, Flow, Interrupt, Machine, Mode, STOP, Status, Totals, Value};
use crate::code::Pc;

/// How deep calls may nest.
const MAX_DEPTH: u32 = 20_000;

type Typed = (Ty, Value);

impl Machine<'_> {
    pub(super) fn start_main(&mut self) {
        self.totals = Totals::default();
        // With no arguments to convert, only a lack of addresses can stop it.
        _ = self.start_thread(self.program.entry, u64::MAX, None, 0);
    }

    /// Adds a thread, leaving it as the running one.
    fn start_thread(
        &mut self,
        function: FunctionId,
        name: u64,
        argument: Option<Typed>,
        spawn: u32,
    ) -> Flow {
        let (id, bit) = (self.threads.next(), self.sharing.thread(name));
        let frontier = Frontier::at(self.events[spawn].node);
        let past = if id == 0 { 0 } else { self.me.past };
        self.me = Thread { id, name, bit, spawn, frontier, past, ..Thread::default() };
        self.totals.unjoined += 1;
        *self.copies.edit(function.0) += 1;
        let started =
            self.add_object(Object::new(name, 0, Origin::Thread(id as usize))).and_then(|handle| {
                self.me.handle = handle;
                self.enter(function, argument.as_slice(), 0)
            });
        if started.is_err() {
            self.me.status = Status::Stopped;
        } else if self.mode == Mode::States {
            self.update_fingerprint();
        }
        self.threads.push(self.me);
        started
    }

    fn enter(&mut self, id: FunctionId, arguments: &[Typed], caller: u32) -> Flow {
        let function = &self.program.functions[id.index()];
        let size = function.registers.len() as u32;
        if self.me.spare.1 - self.me.spare.0 < size {
            let (start, room) = (self.registers.next(), size + 32);
            (0..room).for_each(|_| _ = self.registers.push(Value::default()));
            self.me.spare = (start, start + room);
            self.work += u64::from(room) / 4;
        }
        let pc = Pc { function: id, ..Pc::default() };
        self.me.at = Activation { pc, segment: self.me.spare, caller, objects: 0 };
        self.me.spare.0 += size;
        for (index, &reg) in function.parameters.iter().enumerate() {
            let value = self.converted(arguments.get(index).copied(), self.type_of(reg))?;
            self.set(reg, value);
        }
        Ok(())
    }

    /// Converts an argument or a result; a missing one is anything.
    fn converted(&mut self, given: Option<Typed>, to: Ty) -> Flow<Value> {
        match given {
            Some((ty, value)) if ty == to => Ok(value),
            Some((ty, value)) => self.unary(UnaryOp::Cast, ty, to, value),
            None => Ok(self.arbitrary(to)),
        }
    }

    /// The function that `callee` points to. What follows is control-dependent on it.
    fn callee(&mut self, callee: &Expr) -> Flow<FunctionId> {
        let value = self.needed(callee)?;
        let value = self.with_object(value)?;
        let object = self.memory.objects[value.object];
        let address = self.concrete(value, callee.ty)?;
        self.keep_before_stores(value.deps);
        match object.origin {
            Some(Origin::Function(id)) if address == object.base.into() => Ok(id),
            _ => Err(STOP),
        }
    }

    /// Makes a call. If the callee has a body, the thread goes on there.
    pub(super) fn call(&mut self, dst: Option<Reg>, callee: &Expr, arguments: &[Expr]) -> Flow {
        let id = self.callee(callee)?;
        if self.program.functions[id.index()].is_outside() {
            self.call_outside(id, dst, arguments)?;
            self.me.at.pc.index += 1;
            return Ok(());
        }
        let values = arguments.iter().map(|expr| Ok((expr.ty, self.evaluate(expr)?)));
        let values = values.collect::<Flow<SmallVec<[Typed; 4]>>>()?;
        let depth = self.frames[self.me.at.caller].depth + 1;
        if depth > MAX_DEPTH {
            return Err(self.cut_off());
        }
        self.work += 3;
        let (activation, stack_names) = (self.me.at, self.me.stack_names);
        let frame =
            self.frames.push(Frame { activation, dst, depth, stack_names, fingerprint: None });
        self.enter(id, &values, frame)
    }

    fn call_outside(&mut self, id: FunctionId, dst: Option<Reg>, arguments: &[Expr]) -> Flow {
        let mut values = SmallVec::<[Value; 4]>::new();
        for expr in arguments {
            // A narrow argument is no address, so the call need not wait for it.
            let may_be_address = expr.ty.bits >= self.program.target.pointer.bits;
            values.push(if may_be_address {
                self.needed_early(expr)?
            } else {
                self.evaluate(expr)?
            });
        }
        self.findings.outside.insert(id);
        self.is_outside = true;
        let lent = values.into_iter().try_for_each(|value| self.lend(value));
        self.is_outside = false;
        lent?;
        if let Some(dst) = dst {
            let value = self.arbitrary(self.type_of(dst));
            self.set(dst, value);
        }
        Ok(())
    }

    /// Ends the objects of the running call, and goes back to its caller.
    fn leave(&mut self) -> Flow<Frame> {
        let Activation { segment, caller, mut objects, .. } = self.me.at;
        let (frame, mut escaped) = (self.frames[caller], false);
        while objects != 0 {
            self.end_object(objects, 0)?;
            escaped |= self.memory.objects[objects].escaped;
            objects = self.memory.objects[objects].previous;
        }
        // A name can be used again unless memory may hold a pointer to its old bearer.
        if !escaped && self.me.pinned_names <= frame.stack_names {
            self.me.stack_names = frame.stack_names;
        }
        self.me.pinned_names =
            self.me.pinned_names.max(if escaped { self.me.stack_names } else { 0 });
        if segment.1 - segment.0 >= self.me.spare.1 - self.me.spare.0 {
            self.me.spare = segment;
        }
        self.me.at = frame.activation;
        Ok(frame)
    }

    pub(super) fn return_from_call(&mut self, result: Option<Typed>) -> Flow {
        if self.me.at.caller == 0 {
            return self.end_thread(result);
        }
        if let Some(dst) = self.leave()?.dst {
            let value = self.converted(result, self.type_of(dst))?;
            self.set(dst, value);
        }
        self.me.at.pc.index += 1;
        Ok(())
    }

    pub(super) fn end_thread(&mut self, result: Option<Typed>) -> Flow {
        self.me.result = self.converted(result, self.program.target.pointer)?;
        self.escape(self.me.result);
        while self.me.at.caller != 0 {
            self.leave()?;
        }
        self.leave()?;
        // The checker ends them by ascending address.
        let older = |&local: &ObjectId| Some(self.memory.objects[local].previous);
        let locals = std::iter::successors(Some(self.me.locals), older).take_while(|&it| it != 0);
        for local in locals.collect::<Vec<_>>().into_iter().rev() {
            self.end_object(local, 0)?;
        }
        if self.me.atomic_depth > 0 {
            self.me.atomic_depth = 1;
            self.end_atomic();
        }
        self.me.status = Status::Ended;
        Ok(())
    }

    /// Adds an event that is a full fence and also comes after `other`.
    fn synchronise(&mut self, kind: EventKind, other: NodeId) -> Flow<u32> {
        self.work += 8;
        let node =
            if self.me.block == 0 { self.me.frontier.end(&mut self.graph) } else { self.me.block };
        self.graph.link(other, node)?;
        self.watch_fence(Fence::FULL);
        self.me.frontier = Frontier::at(node);
        let event = self.add_event(kind, node);
        self.complete(event);
        Ok(event)
    }

    pub(super) fn spawn(&mut self, function: &Expr, argument: &Expr) -> Flow<Value> {
        let (function, value) = (self.callee(function)?, self.evaluate(argument)?);
        if self.program.functions[function.index()].is_outside() {
            return Err(self.give_up("a thread that runs an outside function"));
        }
        if self.copies[function.0] >= self.limits.copies {
            return Err(self.cut_off());
        }
        self.escape(value);
        let input = self.add_input(Value::of(self.threads.next()));
        self.inputs.edit(input).is_thread = true;
        let (event, name) = (self.synchronise(EventKind::Spawn, 0)?, self.new_name());
        self.effect();
        let parent = self.me;
        let started = self.start_thread(function, name, Some((argument.ty, value)), event);
        let child = std::mem::replace(&mut self.me, parent);
        started.map(|()| self.memory.pointer_to(child.handle))
    }

    pub(super) fn join(&mut self, dst: Option<Reg>, handle: &Expr) -> Flow {
        let value = self.needed(handle)?;
        let value = self.with_object(value)?;
        let Some(Origin::Thread(id)) = self.memory.objects[value.object].origin else {
            return Err(STOP);
        };
        let (id, other) = (id as u32, self.threads[id as u32]);
        // Joining a thread twice is undefined, but either joiner might have been the first.
        if !other.has_ended() {
            return Err(Interrupt::Block(Status::Joining(id)));
        }
        let result = if dst.is_some() { self.need(other.result)? } else { Value::default() };
        let end = other.frontier.end(&mut self.graph);
        let event = self.synchronise(EventKind::Join(id), end)?;
        self.events.edit(event).value = result;
        self.me.past |= other.past;
        self.effect();
        if other.status == Status::Joined {
            self.inexact("a thread that is joined twice");
        } else {
            self.threads.edit(id).status = Status::Joined;
            self.totals.unjoined -= 1;
        }
        dst.into_iter().for_each(|dst| self.set(dst, Value { deps: 0, ..result }));
        Ok(())
    }

    /// All the events of an atomic block are one node, so nothing can come between them.
    pub(super) fn begin_atomic(&mut self) -> Flow {
        if self.me.atomic_depth == 0 {
            if !self.is_alone() {
                self.pause()?;
            }
            let event = self.synchronise(EventKind::AtomicBegin, 0)?;
            self.me.block = self.events[event].node;
        }
        self.me.atomic_depth += 1;
        Ok(())
    }

    pub(super) fn end_atomic(&mut self) {
        match self.me.atomic_depth {
            0 => self.fence(Fence::FULL),
            1 => {
                let event = self.add_event(EventKind::AtomicEnd, self.me.block);
                self.complete(event);
                self.me.last_duty = event;
                self.me.frontier = Frontier::at(std::mem::take(&mut self.me.block));
            }
            _ => {}
        }
        self.me.atomic_depth = self.me.atomic_depth.saturating_sub(1);
    }
}
