//! Groups of loads whose order C leaves open.

use espalier_ir::{Instr, Order, Statement};
use espalier_memory_model::Access;

use super::choice::About;
use super::{Flow, Machine, Mode, Value};
use crate::code::MAX_GROUP;

impl<'p> Machine<'p> {
    /// Runs one statement of `group`. `needs` says which must run before each.
    pub(super) fn step_group(&mut self, group: &'p [Statement], needs: &[Vec<usize>]) -> Flow {
        let next = match self.me.group_next {
            Some(next) => next as usize,
            None => {
                let next = self.pick(group, needs);
                self.add_input(Value::of(next as u32));
                next
            }
        };
        self.me.group_next = Some(next as u32);
        self.execute(&group[next].instr)?;
        self.me.group_next = None;
        self.me.group_done |= 1u64.checked_shl(next as u32).unwrap_or(0);
        self.me.group_count += 1;
        if self.me.group_count as usize == group.len() {
            (self.me.group_done, self.me.group_count) = (0, 0);
            self.me.at.pc.index += group.len() as u32;
        }
        Ok(())
    }

    /// A statement that gives the same result at any time may as well run first.
    fn pick(&mut self, group: &[Statement], needs: &[Vec<usize>]) -> usize {
        let is_done = |done: u64, index: usize| (done >> index) & 1 == 1;
        let (done, count) = (self.me.group_done, self.me.group_count as usize);
        let ready: smallvec::SmallVec<[usize; 8]> = (0..group.len().min(MAX_GROUP))
            .filter(|&i| !is_done(done, i) && needs[i].iter().all(|&first| is_done(done, first)))
            .collect();
        self.work += 1 + group.len().min(MAX_GROUP) as u64 / 4;
        if group.len() > MAX_GROUP && !self.is_alone() {
            self.inexact("an expression with very many loads");
        }
        if let Some(&other) = ready.iter().find(|&&i| !matches!(group[i].instr, Instr::Load { .. }))
        {
            return other;
        }
        if ready.len() < 2 || self.is_alone() {
            return ready.first().copied().unwrap_or(count);
        }
        for &index in &ready {
            if !self.is_contested(&group[index].instr) {
                return index;
            }
        }
        ready[self.chooser.choose(About::Oddity, ready.len())]
    }

    /// Whether a load may have more than one store to read, now or later, or its place matters.
    fn is_contested(&mut self, load: &Instr) -> bool {
        let Instr::Load { dst, address, order, .. } = load else { return false };
        // Whatever it reads, an acquiring load that goes first holds the others back.
        let bare = self.model.event(Access::Load, Order::Plain);
        if order.acquires() && self.model.keeps(bare, bare, false).is_none() {
            return true;
        }
        // An address that needs a choice or a wait is left for when the load runs.
        let mut is_plain = true;
        address.for_each_reg(&mut |reg| {
            is_plain &= self.register(reg).term | self.register(reg).thunk == 0
        });
        let Some(Ok(address)) = is_plain.then(|| self.evaluate(address)) else { return true };
        let (Ok(start), bytes) = (u64::try_from(address.bits), self.type_of(*dst).bytes()) else {
            return true;
        };
        let object = self.memory.objects[address.object];
        if address.object == 0
            || start.wrapping_sub(object.base).saturating_add(bytes) > object.bytes
        {
            return true;
        }
        let Ok(cells) = self.cells(address.object, start, bytes) else { return true };
        cells.into_iter().any(|cell| {
            let cell = self.memory.cells[cell];
            let latest = self.parts[cell.latest];
            let is_seen =
                self.mode == Mode::States || latest.settled || latest.thread == self.me.id;
            self.sharing.rivals(cell.usage, self.me.bit, false) != 0
                || !(is_seen || self.graph.reaches(latest.node, &[self.me.frontier.load_gate]))
        })
    }
}
