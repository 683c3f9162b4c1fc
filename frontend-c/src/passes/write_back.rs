//! Removes the branch around a compare-and-swap's store to `expected`, where that is private.
//!
//! After a swap, the store would put back the value that is there, which nothing can tell if no other
//! thread can reach the variable. A compiler keeps such a variable in a register and needs no branch,
//! so a branch here would order later stores that the real code does not. Nor may the value that is
//! put back depend on the swap's load, since the real code can go on with the register that it had.

use espalier_ir::{BinaryOp, Block, Expr, ExprKind, Function, Instr, Statement, Terminator};

use super::knowledge::{self, Frame};
use crate::lower::builder::{base_of, constant};

pub fn run(function: &mut Function) {
    let mut private = None;
    for index in 0..function.blocks.len() {
        let Terminator::Branch { then, .. } = function.blocks[index].terminator else { continue };
        if let Some(address) = written_back(&function.blocks[index], &function.blocks[then.index()])
            && let ExprKind::Reg(object) = base_of(address).0.kind
            && private.get_or_insert_with(|| private_objects(function)).contains(&object)
        {
            let block = &mut function.blocks[index];
            block.terminator = Terminator::Jump(then);
            if let Some(Instr::CompareSwap { keeps_expected, .. }) =
                block.statements.last_mut().map(|it| &mut it.instr)
            {
                *keeps_expected = true;
            }
        }
    }
}

/// Where `then` stores what a compare-and-swap found, if that is all that it does and `block` goes
/// there right after the swap fails. No C code can name both of a swap's results, so only the
/// lowering of `expected` has this shape.
fn written_back<'f>(block: &Block, then: &'f Block) -> Option<&'f Expr> {
    let (Instr::CompareSwap { dst, swapped, .. }, [Statement { instr, .. }]) =
        (&block.statements.last()?.instr, &then.statements[..])
    else {
        return None;
    };
    let Instr::Store { address, value, .. } = instr else { return None };
    let ExprKind::Binary(BinaryOp::Eq, tested, zero) = &block.terminator.operand()?.kind else {
        return None;
    };
    let is_on_failure = tested.kind == ExprKind::Reg(*swapped) && constant(zero) == Some(0);
    (is_on_failure && value.kind == ExprKind::Reg(*dst)).then_some(address)
}

/// The function's stack objects whose address serves only to access them.
pub fn private_objects(function: &Function) -> Frame {
    let mut private = knowledge::frame(function);
    let mut escape = |expr: &Expr, accessed: &[Option<&Expr>]| {
        expr.walk(&mut |part| {
            let is_base = |address: &&Expr| std::ptr::eq(base_of(address).0, part);
            if let ExprKind::Reg(reg) = part.kind
                && !accessed.iter().flatten().any(is_base)
            {
                private.remove(&reg);
            }
        });
    };
    for block in &function.blocks {
        for Statement { instr, .. } in &block.statements {
            let source = if let Instr::Copy { from, .. } = instr { Some(from) } else { None };
            let accessed = [knowledge::access(instr).map(|(address, _)| address), source];
            instr.for_each_operand(|operand| escape(operand, &accessed));
        }
        block.terminator.operand().into_iter().for_each(|operand| escape(operand, &[]));
    }
    private
}
