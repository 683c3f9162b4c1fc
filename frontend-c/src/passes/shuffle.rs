//! Interleaves the code of operands.

use espalier_ir::{
    Block, BlockId, Expr, Function, Instr, Reg, Register, Source, Statement, Terminator, Ty,
};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::order::{Operand, Position};
use super::schedule::schedule;

/// The most blocks, beyond twice the operands' own as written, in which the interleavings are
/// spelled out. Their number is exponential.
const MAX_BLOCKS: usize = 160;

/// The same, where they include an assignment's store. No smaller form can stand for those.
const MAX_BLOCKS_WITH_STORE: usize = 2_000;

/// Replaces the operands, which follow each other, by code that runs their visible steps in any
/// order. An assignment's `store` waits only for their values.
pub fn run(function: &mut Function, mut operands: Vec<Operand>, store: Option<Operand>) {
    let (blocks, registers, count) =
        (function.blocks.len(), function.registers.len(), operands.len());
    let has_store = store.is_some();
    if !has_store && operands.iter().filter(|operand| !operand.visible.is_empty()).count() < 2 {
        return;
    }
    operands.extend(store);
    let mut entry = Terminator::Jump(BlockId::new(blocks));
    if spell_out(function, &operands, count).is_none() {
        function.blocks.truncate(blocks);
        function.registers.truncate(registers);
        if has_store {
            entry =
                Terminator::Unsupported("so many orders of the stores in one expression".into());
        } else {
            schedule(function, &operands);
        }
    }
    let first = &mut function.blocks[operands[0].start.index()];
    (first.statements, first.terminator) = (Vec::new(), entry);
}

/// Whether all that an operand has left to do from `position` is loose stores, in whichever order.
fn has_value(function: &Function, operand: &Operand, position: Position) -> bool {
    let (mut pending, mut seen) = (vec![position], FxHashSet::default());
    while let Some((id, from)) = pending.pop() {
        let block = &function.blocks[id.index()];
        let is_choice = |statement: &Statement| {
            matches!(statement.instr, Instr::Any { source: Source::Choice | Source::Order, .. })
        };
        let mut rest = block.statements.iter().enumerate().skip(from);
        let goes_on = matches!(block.terminator, Terminator::Jump(_))
            || block.statements.last().is_some_and(is_choice);
        if !goes_on
            || !operand.blocks.contains(&id)
            || !rest
                .all(|(at, statement)| is_choice(statement) || operand.loose.contains(&(id, at)))
        {
            return false;
        }
        let next =
            block.terminator.successors().filter(|&next| next != operand.end && seen.insert(next));
        pending.extend(next.map(|next| (next, 0)));
    }
    true
}

pub(super) fn new_register(function: &mut Function, ty: Ty) -> Reg {
    function.registers.push(Register { ty, name: None });
    Reg::new(function.registers.len() - 1)
}

/// Makes `block` end by going to either of two blocks.
pub(super) fn choose(
    function: &mut Function,
    block: &mut Block,
    then: BlockId,
    otherwise: BlockId,
) {
    let dst = new_register(function, Ty::U8);
    block
        .statements
        .push(Statement { instr: Instr::Any { dst, source: Source::Order }, span: block.span });
    block.terminator = Terminator::Branch { condition: Expr::reg(Ty::U8, dst), then, otherwise };
}

/// Where each operand is, or `None` once it is over; and what happens next.
type State = (Vec<Option<Position>>, Next);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Next {
    /// An invisible step, or else a choice among the operands from this one on.
    Choose(usize),
    /// This operand's step.
    Step(usize),
}

/// Appends the product of the operands' graphs, unless it is too large. Each state is one block.
/// An operand past the first `count` starts only when those have their values.
fn spell_out(function: &mut Function, operands: &[Operand], count: usize) -> Option<()> {
    let (base, end) = (function.blocks.len(), operands.last()?.end);
    let most = if count < operands.len() { MAX_BLOCKS_WITH_STORE } else { MAX_BLOCKS };
    let limit = most + 2 * (end.index() - operands[0].start.index());
    if operands.len() > MAX_BLOCKS {
        return None;
    }
    let start = operands.iter().map(|operand| Some((operand.start, 0))).collect();
    let mut states: IndexSet<State> = IndexSet::from([(start, Next::Choose(0))]);
    while let Some((mut positions, mut next)) =
        states.get_index(function.blocks.len() - base).cloned()
    {
        if states.len() > limit {
            return None;
        }
        let mut block_of = |state: State| BlockId::new(base + states.insert_full(state).0);
        let span = function.blocks[operands[0].start.index()].span;
        let mut block = Block { statements: Vec::new(), terminator: Terminator::Jump(end), span };
        loop {
            let is_ready = |(at, operand): (&Option<Position>, _)| {
                at.is_none_or(|at| has_value(function, operand, at))
            };
            let started =
                count < operands.len() && positions[..count].iter().zip(operands).all(is_ready);
            let running = &positions[..count + usize::from(started)];
            let live =
                || running.iter().enumerate().filter_map(|(index, at)| Some((index, (*at)?)));
            let (index, (id, at)) = match next {
                Next::Step(index) => (index, positions[index]?),
                Next::Choose(from) => {
                    let invisible =
                        live().find(|(index, at)| !operands[*index].visible.contains(at));
                    let mut candidates = live().filter(|(index, _)| *index >= from);
                    match (invisible, candidates.next(), candidates.next()) {
                        (Some(step), ..) => step,
                        (_, None, _) => break,
                        // Other paths may come to the same state, so it starts a block.
                        _ if !block.statements.is_empty() => {
                            block.terminator = Terminator::Jump(block_of((positions, next)));
                            break;
                        }
                        (_, Some(only), None) => only,
                        (_, Some((first, _)), Some((second, _))) => {
                            let then = block_of((positions.clone(), Next::Step(first)));
                            choose(
                                function,
                                &mut block,
                                then,
                                block_of((positions, Next::Choose(second))),
                            );
                            break;
                        }
                    }
                }
            };
            next = Next::Choose(0);
            let (operand, source) = (&operands[index], &function.blocks[id.index()]);
            if let Some(statement) = source.statements.get(at) {
                block.statements.push(statement.clone());
                positions[index] = Some((id, at + 1));
                continue;
            }
            let position = |target: BlockId| (target != operand.end).then_some((target, 0));
            let stays = |target: BlockId| target == operand.end || operand.blocks.contains(&target);
            match source.terminator {
                // Only a jump backwards can close a loop, and so needs a state of its own.
                Terminator::Jump(target)
                    if stays(target) && (target > id || target == operand.end) =>
                {
                    positions[index] = position(target);
                }
                _ => {
                    (block.terminator, block.span) = (source.terminator.clone(), source.span);
                    block.terminator.retarget(|target| {
                        positions[index] = position(target);
                        if stays(target) { block_of((positions.clone(), next)) } else { target }
                    });
                    break;
                }
            }
        }
        function.blocks.push(block);
    }
    Some(())
}
