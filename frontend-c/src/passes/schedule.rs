//! Interleaves operands whose orders are too many to spell out.

use espalier_ir::{
    BinaryOp, Block, BlockId, Expr, Function, Instr, Reg, Span, Statement, Terminator, Ty,
};
use rustc_hash::FxHashMap;

use super::order::Operand;
use super::shuffle::{choose, new_register};

/// Appends a loop that chooses an operand and runs it up to its next visible step, until all are
/// over. It has the same executions as the product, in linear size, but is harder to analyse.
pub fn schedule(function: &mut Function, operands: &[Operand]) {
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
