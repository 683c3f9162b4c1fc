//! Calls and returns, and the starting and joining of threads.

use espalier_checker::Origin;
use espalier_ir::{Expr, FunctionId, Reg, Ty, UnaryOp};
use smallvec::SmallVec;

use super::thread::{Chore, Frame};
use super::{Flow, Note, Question, Run, Stop, ThreadId, UNDEFINED, Value};
use crate::code::Pc;
use crate::sets::EventSet;

/// How deep calls may nest, which is about what a thread's stack holds.
const MAX_DEPTH: u32 = 20_000;

type Typed = (Ty, Value);

impl Run<'_, '_> {
    pub(super) fn enter(&mut self, id: FunctionId, arguments: &[Typed]) -> Flow {
        if self.thread.step == 0 && !self.shared.objects.statics_fit() {
            return Err(self.give_up("objects that do not fit in the address space"));
        }
        self.thread.pc = Pc { function: id, ..Pc::default() };
        self.thread.private_top = self.thread.next_private;
        self.restore_registers(&[]);
        for (index, &reg) in self.shared.program.functions[id.index()].parameters.iter().enumerate()
        {
            let value = self.converted(arguments.get(index).copied(), self.type_of(reg))?;
            self.set(reg, value);
        }
        Ok(())
    }

    /// Converts an argument or a result, which asks nothing; a missing one is anything.
    fn converted(&mut self, given: Option<Typed>, to: Ty) -> Flow<Value> {
        match given {
            Some((ty, value)) if ty == to => Ok(value),
            Some((ty, value)) => self.unary(UnaryOp::Cast, ty, to, value),
            None => Ok(self.arbitrary(to)),
        }
    }

    /// The function that `callee` points to. What follows is control-dependent on it.
    fn callee(&mut self, callee: &Expr) -> Flow<FunctionId> {
        let value = self.controlling(callee)?;
        let value = self.with_object(value)?;
        let object = self.shared.objects[value.object];
        let address = self.concrete(value, callee.ty)?;
        self.depend_on(value.deps);
        match object.origin {
            Some(Origin::Function(id)) if address == object.base.into() => Ok(id),
            _ => Err(UNDEFINED),
        }
    }

    /// Makes a call. If the callee has a body, the thread goes on there.
    pub(super) fn call(&mut self, dst: Option<Reg>, callee: &Expr, arguments: &[Expr]) -> Flow {
        let id = self.callee(callee)?;
        let values = arguments.iter().map(|expr| Ok((expr.ty, self.passed(expr)?)));
        let values = values.collect::<Flow<SmallVec<[Typed; 4]>>>()?;
        let depth = self.thread.callers.top().map_or(0, |frame| frame.depth) + 1;
        if depth > MAX_DEPTH {
            return Err(self.cut_off());
        }
        self.thread.pc.index += 1;
        if self.shared.program.functions[id.index()].is_outside() {
            self.shared.findings.outside.insert(id);
            if let Some(dst) = dst {
                let result = self.fresh_symbol(self.type_of(dst));
                self.set(dst, result);
                self.thread.chores.push(Chore::Input(result));
            }
            self.thread.chores.extend(values.iter().rev().map(|(_, value)| Chore::Lend(*value)));
            return Ok(());
        }
        dst.into_iter().for_each(|dst| self.set(dst, Value::default()));
        let registers: Box<[Value]> =
            self.live_registers().map(|reg| self.registers[reg.index()]).collect();
        let (pc, objects) = (self.thread.pc, std::mem::take(&mut self.thread.objects));
        let (digest, symbols) =
            self.shared.call_print(&self.thread.callers, pc, registers.iter().copied());
        let print = (objects.iter().fold(digest, |digest, &object| digest.and(object)), symbols);
        let private_top = self.thread.private_top;
        self.thread.callers.push(Frame { pc, registers, dst, objects, private_top, depth, print });
        self.enter(id, &values)
    }

    pub(super) fn return_from_call(&mut self, result: Option<Typed>) -> Flow {
        let callers = self.thread.callers.clone();
        let Some(frame) = callers.top() else { return self.end_thread(result) };
        self.release_private(result.map(|(_, value)| value).unwrap_or_default())?;
        let ended = std::mem::replace(&mut self.thread.objects, frame.objects.clone());
        self.thread.chores.extend(ended.iter().map(|&object| Chore::End(object, EventSet::EMPTY)));
        self.thread.chores.reverse();
        (self.thread.pc, self.thread.private_top) = (frame.pc, frame.private_top);
        self.thread.callers = callers.rest();
        self.restore_registers(&frame.registers);
        if let Some(dst) = frame.dst {
            let value = self.converted(result, self.type_of(dst))?;
            self.set(dst, value);
        }
        Ok(())
    }

    /// Ends the objects of every call and then the thread-locals, in the order that the checker does.
    pub(super) fn end_thread(&mut self, result: Option<Typed>) -> Flow {
        let result = self.converted(result, self.shared.program.target.pointer)?;
        self.publish(result)?;
        let outer = self.thread.callers.iter().flat_map(|frame| frame.objects.iter());
        let mut ended: Vec<_> = self.thread.objects.iter().chain(outer).copied().collect();
        for index in 0..self.shared.objects.locals.len() {
            let local = self.thread_local(self.shared.objects.locals[index].0);
            if self.shared.objects[local].can_end() {
                self.record(Note::Object(local));
                ended.push(local);
            }
        }
        self.thread.chores = vec![Chore::Stop(Stop::Ended), Chore::Exit(result)];
        self.thread.chores.extend((self.thread.atomic_depth > 0).then_some(Chore::EndBlock));
        self.thread.chores.extend(ended.iter().rev().map(|&it| Chore::End(it, EventSet::EMPTY)));
        Ok(())
    }

    pub(super) fn spawn(&mut self, function: &Expr, argument: &Expr) -> Flow<Value> {
        let (function, value) = (self.callee(function)?, self.evaluate(argument)?);
        if self.shared.program.functions[function.index()].is_outside() {
            return Err(self.give_up("a thread that runs an outside function"));
        }
        self.publish(value)?;
        let child = self.ask(Question::Spawn(function, argument.ty, value))?.value.bits as ThreadId;
        self.thread.is_alone = false;
        self.thread.forget_rounds();
        self.record(Note::Started(child));
        self.record(Note::Claim(0, Value::default()));
        let handle = self.shared.objects.handle(child);
        Ok(self.shared.objects.pointer_to(handle))
    }

    pub(super) fn join(&mut self, dst: Option<Reg>, handle: &Expr) -> Flow {
        let value = self.evaluate(handle)?;
        let value = self.with_object(value)?;
        let Some(Origin::Thread(id)) = self.shared.objects[value.object].origin else {
            return Err(UNDEFINED);
        };
        let answer = self.ask(Question::Join(id as ThreadId, value.deps))?;
        self.thread.is_alone = answer.flag;
        self.thread.forget_rounds();
        self.depend_on(answer.value.deps);
        self.record(Note::Claim(0, answer.value));
        dst.into_iter().for_each(|dst| self.set(dst, answer.value));
        Ok(())
    }
}
