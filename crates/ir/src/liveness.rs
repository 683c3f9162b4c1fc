//! Finds the registers that are read before they are assigned.

use std::collections::BTreeSet;

use crate::{Expr, Function, Reg};

impl Function {
    /// The registers that some path reads before it assigns them, in ascending order.
    pub fn unassigned_registers(&self) -> Vec<Reg> {
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        // For each register: the blocks that assign it, and those that read it before they do.
        let mut assigners: Vec<Vec<usize>> = vec![Vec::new(); self.registers.len()];
        let mut readers = assigners.clone();
        for (index, block) in self.blocks.iter().enumerate() {
            let mut read = |assigners: &[Vec<usize>], expr: &Expr| {
                expr.for_each_reg(&mut |reg| {
                    if assigners[reg.index()].last() != Some(&index) {
                        readers[reg.index()].push(index);
                    }
                });
            };
            for statement in &block.statements {
                statement.instr.for_each_operand(|operand| read(&assigners, operand));
                statement.instr.results().for_each(|reg| assigners[reg.index()].push(index));
            }
            block.terminator.operand().into_iter().for_each(|operand| read(&assigners, operand));
            block.terminator.successors().for_each(|next| predecessors[next.index()].push(index));
        }
        self.parameters.iter().for_each(|parameter| readers[parameter.index()].clear());

        let exposed: Vec<usize> =
            (0..readers.len()).filter(|&reg| !readers[reg].is_empty()).collect();
        let mut unassigned = Vec::new();
        // Liveness, with one bit for each of 64 registers at a time, in only the blocks that it reaches.
        let (mut live, mut assigned) =
            (vec![0u64; self.blocks.len()], vec![0u64; self.blocks.len()]);
        for batch in exposed.chunks(64) {
            let (mut pending, mut touched) = (BTreeSet::<usize>::new(), Vec::<usize>::new());
            for (bit, &reg) in batch.iter().enumerate() {
                assigners[reg].iter().for_each(|&block| assigned[block] |= 1 << bit);
                readers[reg].iter().for_each(|&block| live[block] |= 1 << bit);
                pending.extend(&readers[reg]);
                touched.extend(&assigners[reg]);
            }
            while let Some(block) = pending.pop_last() {
                touched.push(block);
                for &earlier in &predecessors[block] {
                    let added = live[block] & !assigned[earlier] & !live[earlier];
                    if added != 0 {
                        live[earlier] |= added;
                        pending.insert(earlier);
                    }
                }
            }
            let at_entry = batch.iter().enumerate().filter(|(bit, _)| live[0] >> bit & 1 == 1);
            unassigned.extend(at_entry.map(|(_, &reg)| Reg::new(reg)));
            touched.into_iter().for_each(|block| (live[block], assigned[block]) = (0, 0));
        }
        unassigned
    }
}
