//! The loop that runs a thread's statements, and the chores that they leave.

use espalier_ir::{Expr, Instr, Reg, Terminator, Ty};

use super::idle::Checkpoint;
use super::thread::Chore;
use super::{Flow, Interrupt, Note, Question, Request, Run, Stop, Value};
use crate::sets::EventSet;

impl<'p> Run<'_, 'p> {
    pub(super) fn until_interrupted(&mut self) -> Request {
        let saved = std::mem::take(&mut self.thread.registers);
        self.restore_registers(&saved);
        let request = loop {
            let symbols = self.thread.symbols;
            self.cursor = 0;
            let done = match self.thread.chores.pop() {
                None if !self.thread.has_begun && std::mem::take(&mut self.thread.pauses) => {
                    break Request::Stops(Stop::Paused);
                }
                None => self.advance(),
                Some(Chore::Pause(stop)) => break Request::Stops(stop),
                Some(chore @ Chore::Stop(stop)) => {
                    self.thread.chores.push(chore);
                    break Request::Stops(stop);
                }
                Some(chore) => self.do_chore(chore),
            };
            match (done, self.asked.take()) {
                (Err(Interrupt::Asks), Some(question)) => {
                    self.thread.symbols = symbols;
                    break Request::Asks(question);
                }
                (Err(Interrupt::Fault(property)), _) => {
                    self.thread.chores = vec![Chore::Stop(Stop::Halted), Chore::Fault(property)];
                }
                (Err(Interrupt::Stop(stop)), _) => self.thread.chores = vec![Chore::Stop(stop)],
                _ => {}
            }
            self.thread.answers.clear();
        };
        self.thread.registers = saved;
        self.thread.registers.clear();
        let live = self.live_registers().map(|reg| self.registers[reg.index()]);
        self.thread.registers.extend(live);
        request
    }

    /// The registers that may yet be read, in an order that depends only on where the thread is.
    pub(super) fn live_registers(&self) -> impl Iterator<Item = Reg> + use<'p> {
        let (code, pc) = (self.shared.code, self.thread.pc);
        code.live(pc).iter().copied().chain(self.thread.group.results(code, pc))
    }

    pub(super) fn restore_registers(&mut self, saved: &[Value]) {
        let count = self.shared.program.functions[self.thread.pc.function.index()].registers.len();
        if self.registers.len() < count {
            self.registers.resize(count, Value::default());
        }
        for (reg, &value) in self.live_registers().zip(saved) {
            self.registers[reg.index()] = value;
        }
    }

    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.registers[reg.index()] = value;
    }

    pub(super) fn type_of(&self, reg: Reg) -> Ty {
        self.shared.program.functions[self.thread.pc.function.index()].registers[reg.index()].ty
    }

    /// Executes one statement or terminator.
    fn advance(&mut self) -> Flow {
        let pc = self.thread.pc;
        if !std::mem::replace(&mut self.thread.has_begun, true) {
            (self.thread.step, self.thread.current) = (self.thread.step + 1, pc);
            if self.thread.step > self.shared.options.steps {
                return Err(self.cut_off());
            }
        }
        let block = pc.block(self.shared.program);
        let rest = &block.statements[pc.index as usize..];
        match rest.first().map(|statement| &statement.instr) {
            None => self.terminate(&block.terminator).or_else(|why| match &block.terminator {
                Terminator::Return(Some(result)) | Terminator::ExitThread(result) => {
                    self.try_again_after(why, [result])
                }
                _ => Err(why),
            })?,
            Some(Instr::Call { dst, callee, arguments }) => {
                self.call(*dst, callee, arguments)
                    .or_else(|why| self.try_again_after(why, arguments))?;
            }
            Some(Instr::Lock { taken: None, .. }) if self.is_idle(Checkpoint::BeforeLock) => {
                self.thread.chores.push(Chore::Pause(Stop::Idle));
                return Ok(());
            }
            Some(Instr::Load { .. }) if !self.shared.code.group(pc).is_empty() => {
                let needs = self.shared.code.group(pc);
                self.step_group(&rest[..needs.len()], needs)?;
            }
            Some(instr) => {
                self.execute_or_pass(instr)?;
                self.thread.pc.index += 1;
            }
        }
        self.thread.has_begun = false;
        Ok(())
    }

    /// Runs `instr`. After a fault that rests on loaded values, the thread may go on without its
    /// results: had the loads read otherwise, later stores could have taken effect before them.
    pub(super) fn execute_or_pass(&mut self, instr: &'p Instr) -> Flow {
        if !self.shared.options.passes_faults {
            return self.execute(instr);
        }
        let is_lost = self.thread.is_past_fault && self.dependencies_of(instr) == EventSet::LOST;
        if !is_lost {
            let result = self.execute(instr);
            let Err(Interrupt::Fault(property)) = result else { return result };
            let is_certain = !self.thread.is_past_fault && self.dependencies_of(instr).is_empty();
            if is_certain || self.thread.is_alone {
                return result;
            }
            self.thread.chores = vec![Chore::Fault(property)];
        }
        let lost = Value { deps: EventSet::LOST, ..Value::default() };
        instr.results().for_each(|reg| self.set(reg, lost));
        Ok(())
    }

    /// As [`Run::execute_or_pass`], for a call or a return with these `operands`. That has to be made
    /// all the same, so it runs again after the fault.
    fn try_again_after<'e>(
        &mut self,
        why: Interrupt,
        operands: impl IntoIterator<Item = &'e Expr>,
    ) -> Flow {
        let Interrupt::Fault(property) = why else { return Err(why) };
        let rests_on_loads = operands.into_iter().any(|it| !self.dependencies_in(it).is_empty());
        if !self.shared.options.passes_faults
            || !rests_on_loads
            || self.thread.is_alone
            || self.thread.is_past_fault
        {
            return Err(why);
        }
        self.thread.chores = vec![Chore::Fault(property)];
        Ok(())
    }

    /// The value of an argument or a result, which is lost if it faults in a thread that has done so.
    pub(super) fn passed(&mut self, expr: &Expr) -> Flow<Value> {
        match self.evaluate(expr) {
            Err(Interrupt::Fault(_)) if self.thread.is_past_fault => {
                Ok(Value { deps: EventSet::LOST, ..Value::default() })
            }
            value => value,
        }
    }

    fn dependencies_of(&mut self, instr: &Instr) -> EventSet {
        let mut all = EventSet::EMPTY;
        instr.for_each_operand(|operand| {
            let own = self.dependencies_in(operand);
            all = self.shared.sets.union(all, own);
        });
        all
    }

    pub(super) fn dependencies_in(&mut self, expr: &Expr) -> EventSet {
        let mut all = EventSet::EMPTY;
        expr.for_each_reg(&mut |reg| {
            all = self.shared.sets.union(all, self.registers[reg.index()].deps)
        });
        all
    }

    fn terminate(&mut self, terminator: &Terminator) -> Flow {
        let target = match terminator {
            Terminator::Jump(target) => *target,
            Terminator::Branch { condition, then, otherwise } => {
                let value = self.controlling(condition)?;
                let is_taken = self.decide(value)?;
                self.depend_on(value.deps);
                if is_taken { *then } else { *otherwise }
            }
            Terminator::Return(result) => {
                let result = result.as_ref().map(|expr| Ok((expr.ty, self.passed(expr)?)));
                return self.return_from_call(result.transpose()?);
            }
            Terminator::ExitThread(result) => {
                let value = self.passed(result)?;
                return self.end_thread(Some((result.ty, value)));
            }
            Terminator::Halt => return Err(Interrupt::Stop(Stop::Halted)),
            Terminator::Fail(property) => return Err(Interrupt::Fault(Some(*property))),
            Terminator::Unsupported(what) => return Err(self.give_up(what)),
        };
        (self.thread.pc.block, self.thread.pc.index) = (target, 0);
        if self.shared.code.is_loop_head(self.thread.pc) && self.is_idle(Checkpoint::LoopHead) {
            self.thread.chores.push(Chore::Pause(Stop::Idle));
        }
        Ok(())
    }

    /// The value of something that decides where the thread goes on.
    pub(super) fn controlling(&mut self, expr: &Expr) -> Flow<Value> {
        let value = self.evaluate(expr)?;
        if value.deps == EventSet::LOST { Err(Interrupt::Stop(Stop::Halted)) } else { Ok(value) }
    }

    /// Makes the rest of the thread control-dependent on `loads`.
    pub(super) fn depend_on(&mut self, loads: EventSet) {
        self.thread.control = self.shared.sets.union(self.thread.control, loads);
    }

    /// Does `chore`, or puts it back if it is interrupted.
    fn do_chore(&mut self, mut chore: Chore) -> Flow {
        let is_done = match &mut chore {
            Chore::Start(function, argument) => {
                self.enter(*function, argument.as_slice()).map(|()| true)
            }
            Chore::Transfer(transfer) => self.transfer(transfer),
            Chore::Lend(argument) => self.lend(*argument).map(|()| true),
            Chore::Input(value) => {
                self.record(Note::Input(*value));
                Ok(true)
            }
            Chore::End(object, deps) => self.ask(Question::End(*object, *deps)).map(|_| {
                self.thread.rounds.note_effect();
                true
            }),
            Chore::EndBlock => self.end_block().map(|()| true),
            Chore::Exit(result) => self.ask(Question::Exit(*result)).map(|_| true),
            Chore::Fault(property) => self.fault(*property).map(|()| true),
            Chore::Pause(_) | Chore::Stop(_) => Ok(false),
        };
        if !matches!(is_done, Ok(true)) {
            self.thread.chores.push(chore);
        }
        is_done.map(drop)
    }

    fn fault(&mut self, property: Option<espalier_ir::PropertyId>) -> Flow {
        if !self.thread.is_past_fault {
            self.shared.findings.undefined |= !self.thread.fails_assertion(self.shared.program);
            self.ask(Question::Fault(property))?;
            self.thread.is_past_fault = true;
        }
        Ok(())
    }
}
