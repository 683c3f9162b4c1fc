//! Groups of loads whose order C leaves open.

use espalier_ir::{Instr, Reg, Statement};
use smallvec::SmallVec;

use super::{Flow, Note, Run, Value};
use crate::code::{Code, MAX_GROUP, Pc};

/// How far a thread has come in the group that it is in.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// Which statements have run, and how many.
    done: u64,
    count: u32,
    /// The statement that is running.
    running: Option<u32>,
}

impl Group {
    fn has_run(self, index: usize) -> bool {
        if index < MAX_GROUP { (self.done >> index) & 1 == 1 } else { index < self.count as usize }
    }

    /// The registers that have been assigned so far in the group at `pc`.
    pub fn results<'p>(self, code: &'p Code<'p>, pc: Pc) -> impl Iterator<Item = Reg> + use<'p> {
        let length = if self.count == 0 { 0 } else { code.group(pc).len() };
        let statements = move |index| &pc.block(code.program).statements[pc.index as usize + index];
        (0..length)
            .filter(move |&index| self.has_run(index))
            .flat_map(move |index| statements(index).instr.results())
    }

    /// The statement that is running if the thread is at `pc`, and whether it is in a group.
    pub fn running(self, pc: Pc) -> (Pc, bool) {
        (Pc { index: pc.index + self.running.unwrap_or(0), ..pc }, self.running.is_some())
    }

    pub fn number(self) -> u128 {
        u128::from(self.done) << 64
            | u128::from(self.count) << 32
            | u128::from(self.running.unwrap_or(u32::MAX))
    }
}

impl<'p> Run<'_, 'p> {
    /// Runs one statement of `group`. `needs` says which must run before each.
    pub(super) fn step_group(&mut self, group: &'p [Statement], needs: &[Vec<usize>]) -> Flow {
        let next = match self.thread.group.running {
            Some(next) => next,
            None => {
                let next = self.pick(group, needs)? as u32;
                self.record(Note::Input(Value::of(next)));
                self.thread.answers.clear();
                self.cursor = 0;
                *self.thread.group.running.insert(next)
            }
        };
        self.execute_or_pass(&group[next as usize].instr)?;
        let Group { done, count, .. } = self.thread.group;
        let done = done | 1u64.checked_shl(next).unwrap_or(0);
        self.thread.group = Group { done, count: count + 1, running: None };
        if self.thread.group.count as usize == group.len() {
            self.thread.group = Group::default();
            self.thread.pc.index += group.len() as u32;
        }
        Ok(())
    }

    /// A statement that gives the same result at any time may as well run first.
    fn pick(&mut self, group: &[Statement], needs: &[Vec<usize>]) -> Flow<usize> {
        let (progress, pc) = (self.thread.group, self.thread.pc);
        let is_ready = |&index: &usize| {
            !progress.has_run(index) && needs[index].iter().all(|&first| progress.has_run(first))
        };
        let mut ready = (0..group.len().min(MAX_GROUP)).filter(is_ready);
        if self.thread.is_alone {
            return Ok(ready.next().unwrap_or(progress.count as usize));
        }
        if group.len() > MAX_GROUP {
            self.inexact("an expression with very many loads");
        }
        // Whatever it reads, an acquiring load that goes first holds the others back.
        let is_timeless = |&&index: &&usize| match group[index].instr {
            Instr::Load { order, .. } => {
                let load = Pc { index: pc.index + index as u32, ..pc };
                !order.acquires() && !self.shared.knowledge.is_contested(load)
            }
            _ => true,
        };
        let ready: SmallVec<[usize; 8]> = ready.collect();
        Ok(match (ready.iter().find(is_timeless), &ready[..]) {
            (Some(&index), _) | (None, &[index]) => index,
            (None, []) => progress.count as usize,
            (None, _) => ready[self.choose(ready.len(), true)?],
        })
    }
}
