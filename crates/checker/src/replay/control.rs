//! A thread's path through its code: statements, branches, calls and returns.

use espalier_execution::{Flow, Kind, Role};
use espalier_ir::{FunctionId, Reg, Span, Statement, Terminator, Ty};

use super::{Checked, Frame, Runner, Value, group};
use crate::Rejection::{Mismatch, Undefined};
use crate::{Origin, ensure};

impl Runner<'_, '_> {
    pub(super) fn step(&mut self) -> Checked {
        let frame = self.frames.last_mut().ok_or(Mismatch)?;
        let block = &frame.function.blocks[frame.block];
        let caller = frame.caller;
        let place = |span: Span| if span.line == 0 { caller } else { span };
        if frame.index == block.statements.len() {
            self.span = place(block.span);
            return self.terminate(&block.terminator);
        }
        let group = group::first(&block.statements[frame.index..]);
        let picked =
            if group.len() > 1 { *self.choices.next().ok_or(Mismatch)? as usize } else { 0 };
        let Statement { instr, span } = group.get(picked).ok_or(Mismatch)?;
        frame.done.resize(group.len(), false);
        ensure(group::may_run(group, &frame.done, picked), Mismatch)?;
        frame.done[picked] = true;
        if frame.done.iter().all(|&done| done) {
            frame.done.clear();
            frame.index += group.len();
        }
        self.span = place(*span);
        self.execute(instr)
    }

    fn terminate(&mut self, terminator: &Terminator) -> Checked {
        let operand = terminator.operand().map(|expr| Ok((expr.ty, self.evaluate(expr)?)));
        let operand: Option<(Ty, Value)> = operand.transpose()?;
        let target = match (terminator, operand) {
            (Terminator::Jump(target), _) => *target,
            (Terminator::Branch { then, otherwise, .. }, Some((_, condition))) => {
                self.depend_on(condition.flow);
                self.depend_on(condition.confirmed_by);
                if condition.bits != 0 { *then } else { *otherwise }
            }
            (Terminator::Return(_), _) if self.frames.len() > 1 => {
                let dst = self.leave()?;
                return dst.map_or(Ok(()), |dst| self.receive(dst, operand));
            }
            (Terminator::Return(_) | Terminator::ExitThread(_), _) => {
                let pointer = self.replay.program.target.pointer;
                self.thread.result = Some(self.converted(operand, pointer)?);
                while !self.frames.is_empty() {
                    self.leave()?;
                }
                for object in self.replay.objects.all {
                    if matches!(object.origin, Origin::Local(_, thread) if thread == self.id) {
                        self.end(*object, Role::End, Flow::default());
                    }
                }
                if self.atomic_depth > 0 {
                    self.emit(Kind::AtomicEnd);
                }
                return Ok(());
            }
            (Terminator::Fail(property), _) => return self.fail(*property),
            _ => return Err(Undefined),
        };
        let frame = self.frame()?;
        (frame.block, frame.index) = (target.index(), 0);
        Ok(())
    }

    pub(super) fn enter(
        &mut self,
        id: FunctionId,
        arguments: &[(Ty, Value)],
        dst: Option<Reg>,
    ) -> Checked {
        let function = self.replay.program.functions.get(id.index()).ok_or(Mismatch)?;
        ensure(!function.is_outside(), Undefined)?;
        let registers = vec![Value::default(); function.registers.len()];
        let (done, objects, caller) = (Vec::new(), Vec::new(), self.span);
        self.frames.push(Frame {
            function,
            registers,
            block: 0,
            index: 0,
            done,
            dst,
            caller,
            objects,
        });
        let mut parameters = function.parameters.iter().enumerate();
        parameters.try_for_each(|(index, &reg)| self.receive(reg, arguments.get(index).copied()))
    }

    fn leave(&mut self) -> Checked<Option<Reg>> {
        let frame = self.frames.pop().ok_or(Mismatch)?;
        for &object in frame.objects.iter().rev() {
            self.end(object, Role::End, Flow::default());
        }
        Ok(frame.dst)
    }
}
