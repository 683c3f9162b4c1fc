//! Liveness: a register is *live* at a point if some path from there reads it before assigning it.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::OnceLock;

use crate::{Block, BlockId, Expr, Function, FunctionId, Program, Reg, RegisterSet, Statement};

/// The live registers of a program. A function is solved when it is first asked about, and a block
/// is gone through when one of its later statements first is. Threads can share it.
#[derive(Debug)]
pub struct Liveness<'p> {
    program: &'p Program,
    functions: Vec<OnceLock<Solution>>,
}

/// The live registers of one function, by block.
#[derive(Debug)]
struct Solution {
    on_entry: Vec<RegisterSet>,
    /// Before each statement, and last before the terminator.
    inside: Vec<OnceLock<Vec<RegisterSet>>>,
}

impl<'p> Liveness<'p> {
    /// Computes nothing yet.
    pub fn new(program: &'p Program) -> Liveness<'p> {
        Liveness { program, functions: program.functions.iter().map(|_| OnceLock::new()).collect() }
    }

    /// The registers that are live before statement `index` of `block`, or before its terminator if
    /// `index` is the number of its statements.
    pub fn before(&self, function: FunctionId, block: BlockId, index: usize) -> &RegisterSet {
        let code = &self.program.functions[function.index()];
        let Solution { on_entry, inside } =
            self.functions[function.index()].get_or_init(|| Solution {
                on_entry: live_into_blocks(code),
                inside: code.blocks.iter().map(|_| OnceLock::new()).collect(),
            });
        if index == 0 {
            return &on_entry[block.index()];
        }
        let compute = || live_inside(&code.blocks[block.index()], on_entry);
        &inside[block.index()].get_or_init(compute)[index]
    }
}

impl Function {
    /// The registers that some path reads before it assigns them, in ascending order.
    pub fn unassigned_registers(&self) -> Vec<Reg> {
        let mut live = live_into_blocks(self).into_iter().next().unwrap_or_default();
        self.parameters.iter().for_each(|&parameter| _ = live.remove(parameter));
        live.iter().collect()
    }
}

/// The registers that are live on entering each of the `size` nodes of any graph.
///
/// `transfer` turns those that are live after a node into those that are live before it. It must be
/// monotone, and its first error ends the work. Nodes in reverse postorder are solved fastest.
pub fn solve_liveness<Successors: IntoIterator<Item = usize>, Error>(
    size: usize,
    successors: impl Fn(usize) -> Successors,
    mut transfer: impl FnMut(usize, &mut RegisterSet) -> Result<(), Error>,
) -> Result<Vec<RegisterSet>, Error> {
    let mut predecessors = vec![Vec::new(); size];
    for node in 0..size {
        successors(node).into_iter().for_each(|next| predecessors[next].push(node));
    }
    let mut on_entry = vec![RegisterSet::default(); size];
    // Each sweep goes from the last node to the first. What a back edge carries waits for the next
    // sweep, so that a loop with many back edges is not gone through again for each.
    let (mut sweep, mut next_sweep) = (BTreeSet::from_iter(0..size), BTreeSet::new());
    while let Some(node) = sweep.pop_last() {
        let mut live = RegisterSet::default();
        successors(node).into_iter().for_each(|next| live.union_with(&on_entry[next]));
        transfer(node, &mut live)?;
        if live != on_entry[node] {
            on_entry[node] = live;
            for &previous in &predecessors[node] {
                if previous < node { &mut sweep } else { &mut next_sweep }.insert(previous);
            }
        }
        if sweep.is_empty() {
            std::mem::swap(&mut sweep, &mut next_sweep);
        }
    }
    Ok(on_entry)
}

fn live_into_blocks(function: &Function) -> Vec<RegisterSet> {
    let blocks = &function.blocks;
    let successors = |block: usize| blocks[block].terminator.successors().map(BlockId::index);
    let Ok(on_entry) = solve_liveness(blocks.len(), successors, |block, live| {
        blocks[block].terminator.operand().into_iter().for_each(|operand| read(operand, live));
        blocks[block].statements.iter().rev().for_each(|statement| step_back(statement, live));
        Ok::<(), Infallible>(())
    });
    on_entry
}

fn live_inside(block: &Block, on_entry: &[RegisterSet]) -> Vec<RegisterSet> {
    let mut live = RegisterSet::default();
    block.terminator.successors().for_each(|next| live.union_with(&on_entry[next.index()]));
    block.terminator.operand().into_iter().for_each(|operand| read(operand, &mut live));
    let mut sets = vec![live.clone()];
    for statement in block.statements.iter().rev() {
        step_back(statement, &mut live);
        sets.push(live.clone());
    }
    sets.reverse();
    sets
}

fn step_back(statement: &Statement, live: &mut RegisterSet) {
    statement.instr.results().for_each(|reg| _ = live.remove(reg));
    statement.instr.for_each_operand(|operand| read(operand, live));
}

fn read(operand: &Expr, live: &mut RegisterSet) {
    operand.for_each_reg(&mut |reg| live.insert(reg));
}
