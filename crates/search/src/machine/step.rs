//! One step of a thread: its statements up to the next choice, or the next access that may race.

use espalier_ir::{Instr, Statement, Terminator};

use super::waiting::Checkpoint;
use super::{Failure, Flow, Interrupt, Machine, Mode, STOP, Status, ThreadId};

/// How many statements a step may have, so that the strategies keep control.
const MAX_LENGTH: u32 = 2048;

/// How many calls, objects, inputs and terms there may be, which bounds the memory used.
const MAX_RECORDS: usize = 1_200_000;

/// How a step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The thread is in the middle of its turn.
    Continues,
    /// Other threads may have a turn.
    Paused,
    /// The thread has been round a loop to no effect. Only in [`Mode::Samples`].
    Idle,
    /// The run is to be dropped. The state is good only for reporting its failures.
    Dead,
}

impl<'p> Machine<'p> {
    /// The thread that took the last step.
    pub fn current(&self) -> ThreadId {
        self.totals.current
    }

    /// Takes a step of a thread that [can run](Machine::can_run).
    pub fn step(&mut self, id: ThreadId) -> Outcome {
        self.work += 8;
        (self.me, self.totals.current, self.idled) = (self.threads[id], id, false);
        (self.me.status, self.halted, self.only_waits) = (Status::Running, false, false);
        let mut outcome = match self.run() {
            Ok(()) if self.idled => Outcome::Idle,
            Ok(()) if self.me.status == Status::Running => Outcome::Continues,
            Ok(()) => Outcome::Paused,
            Err(Interrupt::Yield) => {
                self.me.poised = true;
                self.me.turns += 1;
                Outcome::Paused
            }
            Err(Interrupt::Block(status)) => {
                self.me.status = status;
                Outcome::Paused
            }
            Err(Interrupt::Dead) => Outcome::Dead,
        };
        // Undefined behaviour or a failed check is no branch: had an earlier load read something else,
        // the stores after this point could have come before that load.
        if self.me.status == Status::Stopped && !self.halted {
            self.run_ahead_of_loads_since(self.me.spawn);
            self.watch_unseen_stores();
            self.findings.undefined |= !self.only_waits;
        }
        self.note_if_finished();
        // No other thread acts after one that stops inside an atomic block.
        let is_stuck =
            self.mode != Mode::Graphs && self.me.atomic_depth > 0 && outcome != Outcome::Continues;
        if is_stuck || (self.me.status == Status::Stopped && self.could_have_waited()) {
            self.insist_on_wait(self.me.last_offer);
            outcome = Outcome::Dead;
        }
        if self.mode == Mode::States && outcome == Outcome::Paused {
            // What follows a state must not depend on how it was reached.
            self.effect();
            self.update_fingerprint();
        }
        *self.threads.edit(id) = self.me;
        outcome
    }

    fn run(&mut self) -> Flow {
        let records = self.frames.len()
            + self.memory.objects.len()
            + self.inputs.len()
            + self.solver.terms.count();
        if self.me.turns > self.limits.turns
            || self.me.steps > self.limits.steps
            || records > MAX_RECORDS
        {
            return Err(self.cut_off());
        }
        let choices = self.chooser.made;
        for _ in 0..MAX_LENGTH {
            self.work += 1;
            self.is_late = false;
            self.advance()?;
            self.me.steps += 1;
            if self.is_late {
                self.effect();
                return Err(STOP);
            }
            if self.chooser.made > choices {
                let was_poised = std::mem::take(&mut self.me.poised);
                // Paths that part here may meet again, which shows only between turns.
                if self.mode == Mode::States && self.me.status == Status::Running {
                    self.pause()?;
                }
                self.me.turns += u32::from(!was_poised);
                break;
            }
            self.me.poised = false;
            if self.idled || self.me.status != Status::Running {
                break;
            }
        }
        Ok(())
    }

    /// Yields, unless the thread has just done so or is in an atomic block.
    pub(super) fn pause(&mut self) -> Flow {
        if self.me.poised || self.me.atomic_depth > 0 { Ok(()) } else { Err(Interrupt::Yield) }
    }

    pub(super) fn statements(&self) -> &'p [Statement] {
        let pc = self.me.at.pc;
        &self.program.functions[pc.function.index()].blocks[pc.block.index()].statements
    }

    /// Executes one statement or terminator.
    fn advance(&mut self) -> Flow {
        let pc = self.me.at.pc;
        let block = &self.program.functions[pc.function.index()].blocks[pc.block.index()];
        let rest = &block.statements[pc.index as usize..];
        let instr = rest.first().map(|statement| &statement.instr);
        if let (Some(instr), 1..) = (instr, self.me.buffered) {
            self.drain_before(instr)?;
        }
        match instr {
            None => return self.terminate(&block.terminator),
            Some(Instr::Call { dst, callee, arguments }) => {
                return self.call(*dst, callee, arguments);
            }
            Some(instr @ Instr::Load { .. }) => match self.code.group(pc) {
                [] => self.execute(instr)?,
                needs => return self.step_group(&rest[..needs.len()], needs),
            },
            Some(instr) => self.execute(instr)?,
        }
        self.me.at.pc.index += 1;
        Ok(())
    }

    fn terminate(&mut self, terminator: &Terminator) -> Flow {
        let target = match terminator {
            Terminator::Jump(target) => *target,
            Terminator::Branch { condition, then, otherwise } => {
                let value = self.needed(condition)?;
                self.keep_before_stores(value.deps);
                if self.decide(value)? { *then } else { *otherwise }
            }
            Terminator::Return(result) => {
                let result = result.as_ref().map(|expr| Ok((expr.ty, self.evaluate(expr)?)));
                return self.return_from_call(result.transpose()?);
            }
            Terminator::ExitThread(result) => {
                let value = self.evaluate(result)?;
                return self.end_thread(Some((result.ty, value)));
            }
            Terminator::Halt => {
                self.halted = true;
                return Err(STOP);
            }
            Terminator::Fail(property) => {
                self.halted = true;
                let (thread, step) = (self.me.id, self.me.steps + 1);
                return Err(self.fail(Failure { property: *property, thread, step, late: None }));
            }
            Terminator::Unsupported(what) => return Err(self.give_up(what)),
        };
        (self.me.at.pc.block, self.me.at.pc.index) = (target, 0);
        if self.code.is_loop_head(self.me.at.pc) {
            self.stop_if_idle(Checkpoint::LoopHead)
        } else {
            Ok(())
        }
    }
}
