//! Interleaves the code of operands.

use espalier_ir::{
    BinaryOp, Block, BlockId, Expr, Function, Instr, Reg, Register, Source, Span, Statement,
    Terminator, Ty,
};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::order::{Operand, Position};

/// The most blocks, beyond twice the operands' own, in which the interleavings are spelled out.
const MAX_BLOCKS: usize = 160;

/// Replaces the operands, which follow each other, by code that runs their visible steps in any order.
pub fn run(function: &mut Function, operands: &[Operand]) {
    let (blocks, registers) = (function.blocks.len(), function.registers.len());
    if spell_out(function, operands).is_none() {
        function.blocks.truncate(blocks);
        function.registers.truncate(registers);
        schedule(function, operands);
    }
    let first = &mut function.blocks[operands[0].start.index()];
    (first.statements, first.terminator) = (Vec::new(), Terminator::Jump(BlockId::new(blocks)));
}

fn new_register(function: &mut Function, ty: Ty) -> Reg {
    function.registers.push(Register { ty, name: None });
    Reg::new(function.registers.len() - 1)
}

/// Makes `block` end by going to either of two blocks.
fn choose(function: &mut Function, block: &mut Block, then: BlockId, otherwise: BlockId) {
    let dst = new_register(function, Ty::U8);
    block
        .statements
        .push(Statement { instr: Instr::Any { dst, source: Source::Choice }, span: block.span });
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
fn spell_out(function: &mut Function, operands: &[Operand]) -> Option<()> {
    let (base, end) = (function.blocks.len(), operands.last()?.end);
    let limit = MAX_BLOCKS + 2 * operands.iter().map(|operand| operand.blocks.len()).sum::<usize>();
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
            let live =
                || positions.iter().enumerate().filter_map(|(index, at)| Some((index, (*at)?)));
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

/// Appends a loop that chooses an operand and runs it up to its next visible step, until all are
/// over. It has the same executions as the product, in linear size, but is harder to analyse.
fn schedule(function: &mut Function, operands: &[Operand]) {
    let span = function.blocks[operands[0].start.index()].span;
    let mut code = Appender { function, span };
    let (start, pick) = (code.block(), code.block());
    // Each operand's counter holds the number of the step at which it waits, or 0 once it is over.
    let counters: Vec<Reg> =
        operands.iter().map(|_| new_register(code.function, Ty::U32)).collect();
    let mut picking = pick;
    for (operand, &counter) in operands.iter().zip(&counters) {
        code.set(start, counter, 1);
        let (mut dispatch, other) = (code.block(), code.block());
        let mut block = code.function.blocks[picking.index()].clone();
        choose(code.function, &mut block, dispatch, other);
        code.function.blocks[picking.index()] = block;
        for (number, resume) in code.pausing_copy(operand, counter, pick).into_iter().enumerate() {
            dispatch = code.test(dispatch, counter, number + 1, resume);
        }
        picking = other;
    }
    code.function.blocks[start.index()].terminator = Terminator::Jump(pick);
    // Choosing no operand ends the loop if all are over. A wrong choice halts, which loses nothing.
    for counter in counters {
        let next = code.block();
        code.test(picking, counter, 0, next);
        picking = next;
    }
    code.function.blocks[picking.index()].terminator =
        Terminator::Jump(operands[operands.len() - 1].end);
}

struct Appender<'f> {
    function: &'f mut Function,
    span: Span,
}

impl Appender<'_> {
    fn block(&mut self) -> BlockId {
        self.function.blocks.push(Block {
            statements: Vec::new(),
            terminator: Terminator::Halt,
            span: self.span,
        });
        BlockId::new(self.function.blocks.len() - 1)
    }

    fn set(&mut self, block: BlockId, dst: Reg, number: usize) {
        let instr = Instr::Assign { dst, value: Expr::constant(Ty::U32, number as i128) };
        self.function.blocks[block.index()].statements.push(Statement { instr, span: self.span });
    }

    /// Makes `block` go to `then` if `counter` is `number`, and gives the block for the other case.
    fn test(&mut self, block: BlockId, counter: Reg, number: usize, then: BlockId) -> BlockId {
        let (left, right) = (Expr::reg(Ty::U32, counter), Expr::constant(Ty::U32, number as i128));
        let (condition, otherwise) =
            (Expr::binary(Ty::I32, BinaryOp::Eq, left, right), self.block());
        self.function.blocks[block.index()].terminator =
            Terminator::Branch { condition, then, otherwise };
        otherwise
    }

    /// Copies an operand so that it goes to `pick` before each visible step and at its end, and
    /// gives the blocks at which it starts and resumes.
    fn pausing_copy(&mut self, operand: &Operand, counter: Reg, pick: BlockId) -> Vec<BlockId> {
        let mut originals: Vec<BlockId> = operand.blocks.iter().copied().collect();
        originals.sort();
        let mut copies: FxHashMap<BlockId, BlockId> =
            originals.iter().map(|&id| (id, self.block())).collect();
        let over = *copies.entry(operand.end).or_insert_with(|| self.block());
        self.set(over, counter, 0);
        self.function.blocks[over.index()].terminator = Terminator::Jump(pick);
        let mut resumes = vec![copies[&operand.start]];
        for id in originals {
            let (Block { statements, mut terminator, span }, mut copy) =
                (self.function.blocks[id.index()].clone(), copies[&id]);
            for (at, statement) in statements.into_iter().map(Some).chain([None]).enumerate() {
                if operand.visible.contains(&(id, at)) {
                    self.set(copy, counter, resumes.len() + 1);
                    self.function.blocks[copy.index()].terminator = Terminator::Jump(pick);
                    copy = self.block();
                    resumes.push(copy);
                }
                self.function.blocks[copy.index()].statements.extend(statement);
            }
            terminator.retarget(|target| copies.get(&target).copied().unwrap_or(target));
            let last = &mut self.function.blocks[copy.index()];
            (last.terminator, last.span) = (terminator, span);
        }
        resumes
    }
}
