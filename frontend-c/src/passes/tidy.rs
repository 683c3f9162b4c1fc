//! Removes the scaffolding of lowering. No register is ever simplified out of an expression.

use espalier_ir::{
    Block, BlockId, Expr, ExprKind, Fence, Function, Instr, Reg, Source, Statement, Terminator,
};

use super::for_each_expr;

pub fn run(function: &mut Function) {
    join_blocks(function);
    if thread_jumps(function) {
        join_blocks(function);
    }
    drop_unused(function);
    for reg in function.unassigned_registers().into_iter().rev() {
        let name =
            function.registers[reg.index()].name.clone().unwrap_or_else(|| "a temporary".into());
        let instr = Instr::Any { dst: reg, source: Source::Uninitialised(name) };
        function.blocks[0].statements.insert(0, Statement { instr, span: function.span });
    }
    renumber_registers(function);
}

/// The blocks that can be reached, in reverse postorder, with a `then` before its `otherwise`.
fn reachable(function: &Function) -> Vec<BlockId> {
    let successors = |id: usize| function.blocks[id].terminator.successors().map(BlockId::index);
    let order = espalier_graph::postorder(function.blocks.len(), [0], successors);
    order.into_iter().rev().map(BlockId::new).collect()
}

/// Makes each block that cannot be reached do nothing, but keeps its number.
pub fn empty_dead_blocks(function: &mut Function) {
    let mut is_live = vec![false; function.blocks.len()];
    if !function.is_outside() {
        reachable(function).into_iter().for_each(|id| is_live[id.index()] = true);
    }
    for (block, _) in function.blocks.iter_mut().zip(is_live).filter(|(_, is_live)| !is_live) {
        (block.statements, block.terminator) = (Vec::new(), Terminator::Return(None));
    }
}

/// Skips empty blocks, merges straight runs, and drops what cannot be reached. Nothing leads back
/// to the first block.
fn join_blocks(function: &mut Function) {
    let blocks = &mut function.blocks;
    let mut targets: Vec<Option<BlockId>> = vec![None; blocks.len()];
    for start in 0..blocks.len() {
        let (mut path, mut at) = (Vec::new(), BlockId::new(start));
        while targets[at.index()].is_none() {
            targets[at.index()] = Some(at);
            path.push(at);
            match &blocks[at.index()] {
                Block { statements, terminator: Terminator::Jump(next), .. }
                    if statements.is_empty() =>
                {
                    at = *next
                }
                _ => break,
            }
        }
        let end = targets[at.index()];
        path.into_iter().for_each(|id| targets[id.index()] = end);
    }
    for block in blocks.iter_mut() {
        block.terminator.retarget(|target| targets[target.index()].unwrap_or(target));
    }

    let order = reachable(function);
    let blocks = &mut function.blocks;
    let mut entries = vec![0; blocks.len()];
    order
        .iter()
        .flat_map(|id| blocks[id.index()].terminator.successors())
        .for_each(|next| entries[next.index()] += 1);
    let (mut numbers, mut joined) = (vec![None; blocks.len()], Vec::new());
    let mut take = |id: BlockId| {
        let empty = Block {
            statements: Vec::new(),
            terminator: Terminator::Halt,
            span: blocks[id.index()].span,
        };
        std::mem::replace(&mut blocks[id.index()], empty)
    };
    for id in order {
        if numbers[id.index()].is_some() {
            continue;
        }
        numbers[id.index()] = Some(BlockId::new(joined.len()));
        let mut block = take(id);
        while let Terminator::Jump(next) = block.terminator
            && entries[next.index()] == 1
            && numbers[next.index()].is_none()
        {
            numbers[next.index()] = numbers[id.index()];
            let rest = take(next);
            block.statements.extend(rest.statements);
            (block.terminator, block.span) = (rest.terminator, rest.span);
        }
        joined.push(block);
    }
    for block in &mut joined {
        block.terminator.retarget(|target| numbers[target.index()].unwrap_or(target));
    }
    function.blocks = joined;
}

/// The value of `expr` where `known` gives the constants in registers.
fn evaluate(expr: &Expr, known: &[(Reg, Option<u128>)]) -> Option<u128> {
    match &expr.kind {
        ExprKind::Constant(value) => Some(*value),
        ExprKind::Reg(reg) => known.iter().rfind(|(other, _)| other == reg)?.1,
        ExprKind::Unary(op, operand) => {
            op.apply(operand.ty, expr.ty, evaluate(operand, known)?).ok()
        }
        ExprKind::Binary(op, left, right) => {
            op.apply(left.ty, evaluate(left, known)?, evaluate(right, known)?).ok()
        }
        _ => None,
    }
}

/// Where a block sets a constant and jumps to a test of it, goes straight to the outcome. The test
/// depends on no load there, and the paths stay apart, as with `if (pthread_mutex_trylock(m) == 0)`.
fn thread_jumps(function: &mut Function) -> bool {
    /// The assignments before the test are copied for each jump, so only a few are allowed.
    const MAX_ASSIGNMENTS: usize = 3;
    let blocks = &mut function.blocks;
    let mut is_loop_head = vec![false; blocks.len()];
    for (index, block) in blocks.iter().enumerate() {
        block
            .terminator
            .successors()
            .for_each(|next| is_loop_head[next.index()] |= next.index() <= index);
    }
    let mut changed = false;
    for index in 0..blocks.len() {
        let Terminator::Jump(next) = blocks[index].terminator else { continue };
        let Block {
            statements, terminator: Terminator::Branch { condition, then, otherwise }, ..
        } = &blocks[next.index()]
        else {
            continue;
        };
        if is_loop_head[next.index()] || statements.len() > MAX_ASSIGNMENTS {
            continue;
        }
        let mut known = Vec::new();
        let mut run = blocks[index].statements.last().into_iter().chain(statements);
        let only_assigns = run.all(|statement| match &statement.instr {
            Instr::Assign { dst, value } => {
                known.push((*dst, evaluate(value, &known)));
                true
            }
            _ => false,
        });
        if let Some(value) = evaluate(condition, &known).filter(|_| only_assigns) {
            let (statements, target) =
                (statements.clone(), if value == 0 { *otherwise } else { *then });
            blocks[index].statements.extend(statements);
            blocks[index].terminator = Terminator::Jump(target);
            changed = true;
        }
    }
    changed
}

/// Drops results that nothing reads, and the fence after a `Spawn` or `Join` whose result went to a
/// register. An input stays, since a witness lists each one.
fn drop_unused(function: &mut Function) {
    let mut is_read = vec![false; function.registers.len()];
    for_each_expr(function, |expr| expr.for_each_reg(&mut |reg| is_read[reg.index()] = true));
    for block in &mut function.blocks {
        let mut after_fence = false;
        block.statements.retain_mut(|Statement { instr, .. }| {
            let is_needed = match instr {
                Instr::Any { dst, source } => {
                    is_read[dst.index()] || matches!(source, Source::Input(_))
                }
                Instr::Assign { dst, value: Expr { kind: ExprKind::Constant(_), .. } } => {
                    is_read[dst.index()]
                }
                Instr::Fence(Fence::FULL) => !after_fence,
                Instr::Call { dst, .. } => {
                    dst.take_if(|dst| !is_read[dst.index()]);
                    true
                }
                _ => true,
            };
            after_fence = match instr {
                Instr::Spawn { .. } | Instr::Join { .. } => true,
                Instr::Assign { .. } => after_fence,
                _ => false,
            };
            is_needed
        });
    }
}

/// Numbers the registers in the order in which they appear, and drops the others.
fn renumber_registers(function: &mut Function) {
    let old = std::mem::take(&mut function.registers);
    let mut numbers = vec![None; old.len()];
    let mut rename = |reg: Reg| {
        *numbers[reg.index()].get_or_insert_with(|| {
            function.registers.push(old[reg.index()].clone());
            Reg::new(function.registers.len() - 1)
        })
    };
    function.parameters.iter_mut().for_each(|reg| *reg = rename(*reg));
    for block in &mut function.blocks {
        block.statements.iter_mut().for_each(|statement| statement.instr.rename(&mut rename));
        block.terminator.operand_mut().into_iter().for_each(|operand| operand.rename(&mut rename));
    }
}
