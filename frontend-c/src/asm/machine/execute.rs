//! What each x86 instruction does.

use espalier_ir::{BinaryOp, Expr, Order, Ty, UpdateOp};

use super::Machine;
use crate::asm::x86::{Flag, Holder, Instruction, Operand, Operation};
use crate::lower::Lower;

impl Machine {
    pub(super) fn execute(&mut self, lower: &mut Lower, instruction: &Instruction) {
        let ty = Ty::unsigned(self.width(instruction).unwrap_or(64));
        let (mut source, mut target) =
            (instruction.operands[0], instruction.operands[instruction.operands.len() - 1]);
        match instruction.operation {
            Operation::Move | Operation::Extend(_) => {
                let from = if let Operation::Extend(bits) = instruction.operation {
                    Ty::unsigned(bits)
                } else {
                    ty
                };
                let value = self.read(lower, source, from);
                self.write(lower, target, value.cast(ty));
            }
            Operation::Set(test) => {
                let value = self.test(lower, test);
                self.write(lower, target, value.cast(ty));
            }
            Operation::Exchange => {
                if self.is_memory(source) {
                    std::mem::swap(&mut source, &mut target);
                }
                let value = self.read(lower, source, ty);
                let (old, _) = self.modify(lower, target, None, UpdateOp::Exchange, value, true);
                self.write(lower, source, old);
            }
            Operation::CompareExchange => {
                self.compare_exchange(lower, source, target, ty, instruction.locked)
            }
            Operation::BitSet | Operation::BitReset | Operation::BitComplement => {
                self.change_bit(lower, instruction, ty)
            }
            _ => self.compute(lower, instruction, ty),
        }
    }

    /// Applies `op` to `target`, `beyond` bytes further on, and gives the old value and the new.
    fn modify(
        &mut self,
        lower: &mut Lower,
        target: Operand,
        beyond: Option<Expr>,
        op: UpdateOp,
        value: Expr,
        locked: bool,
    ) -> (Expr, Expr) {
        let Some(mut address) = self.address(lower, target) else {
            let old = self.read(lower, target, value.ty);
            let new = lower.updated(op, old.clone(), value, false);
            self.write(lower, target, new.clone());
            return (old, new);
        };
        if let Some(bytes) = beyond {
            address = lower.code.offset(address, bytes);
        }
        if locked {
            return lower.update(address, op, value, Order::SeqCst, false);
        }
        let old = lower.code.load(value.ty, address.clone(), Order::Plain);
        let new = lower.updated(op, old.clone(), value, false);
        lower.code.store(address, new.clone(), Order::Plain);
        (old, new)
    }

    fn compute(&mut self, lower: &mut Lower, instruction: &Instruction, ty: Ty) {
        let Instruction { operation, locked, ref operands, .. } = *instruction;
        let (source, target) = (operands[0], operands[operands.len() - 1]);
        let value = match operation {
            Operation::Increment | Operation::Decrement => Expr::constant(ty, 1),
            Operation::Not | Operation::Negate => Expr::constant(ty, -1),
            _ => self.read(lower, source, ty),
        };
        let op = match operation {
            Operation::Sub | Operation::Decrement => UpdateOp::Sub,
            Operation::And => UpdateOp::And,
            Operation::Or => UpdateOp::Or,
            Operation::Xor | Operation::Not => UpdateOp::Xor,
            _ => UpdateOp::Add,
        };
        let negate =
            |lower: &mut Lower, old| lower.code.binary(BinaryOp::Sub, Expr::constant(ty, 0), old);
        let (old, new) = match (operation, locked.then(|| self.address(lower, target)).flatten()) {
            (Operation::Negate, Some(address)) => {
                lower.update_by_loop(address, ty, Order::SeqCst, negate)
            }
            (Operation::Negate, None) => {
                let old = self.read(lower, target, ty);
                let new = negate(lower, old.clone());
                self.write(lower, target, new.clone());
                (old, new)
            }
            _ => self.modify(lower, target, None, op, value.clone(), locked),
        };
        let carry = match operation {
            Operation::Not => return,
            Operation::Increment | Operation::Decrement => self.flags[Flag::Carry as usize].take(),
            Operation::Add | Operation::ExchangeAdd => {
                Some(lower.code.binary(BinaryOp::Lt, new.clone(), old.clone()))
            }
            Operation::Sub => Some(lower.code.binary(BinaryOp::Lt, old.clone(), value)),
            Operation::Negate => Some(lower.code.with(BinaryOp::Ne, old.clone(), 0)),
            _ => Some(Expr::constant(Ty::I32, 0)),
        };
        if operation == Operation::ExchangeAdd && source != target {
            self.write(lower, source, old);
        }
        let sign = lower.code.with(BinaryOp::Lt, new.clone().cast(Ty::signed(ty.bits)), 0);
        self.flags = [Some(lower.code.with(BinaryOp::Eq, new, 0)), carry, Some(sign)];
    }

    fn compare_exchange(
        &mut self,
        lower: &mut Lower,
        source: Operand,
        target: Operand,
        ty: Ty,
        locked: bool,
    ) {
        let accumulator = Operand::Direct(Holder::Register('a'), None);
        let (expected, desired) = (self.read(lower, accumulator, ty), self.read(lower, source, ty));
        let (old, swapped) = match self.address(lower, target).filter(|_| locked) {
            Some(address) => lower.compare_swap(
                address,
                (expected, desired),
                (Order::SeqCst, Order::SeqCst),
                false,
            ),
            None => {
                // Without the prefix it always stores: what it read, if that is not what it expected.
                let old = self.read(lower, target, ty);
                let is_equal = lower.code.binary(BinaryOp::Eq, old.clone(), expected);
                let stored = lower.select(is_equal.clone(), ty, |_| desired, |_| old.clone());
                self.write(lower, target, stored);
                (old, is_equal)
            }
        };
        let found = self.with_kept_half(lower, old, &swapped);
        self.write(lower, accumulator, found);
        self.flags = [Some(swapped), None, None];
    }

    /// What a `cmpxchg` that found `old` leaves in the accumulator. It does not write that if it
    /// swaps, so a 32-bit one clears the upper half only if it fails.
    fn with_kept_half(&self, lower: &mut Lower, old: Expr, swapped: &Expr) -> Expr {
        let before = self.values.iter().rfind(|(holder, _)| *holder == Holder::Register('a'));
        let Some((_, before)) = before.filter(|it| old.ty.bits == 32 && it.1.ty.bits == 64) else {
            return old;
        };
        let upper = lower.code.with(BinaryOp::And, before.clone().cast(Ty::U64), -1 << 32);
        let kept = lower.code.binary(BinaryOp::Mul, upper, swapped.clone());
        lower.code.binary(BinaryOp::Or, kept, old)
    }

    /// A bit's number in a register may lie beyond the word in memory; a constant one wraps around.
    fn change_bit(&mut self, lower: &mut Lower, instruction: &Instruction, ty: Ty) {
        let (source, target) = (instruction.operands[0], instruction.operands[1]);
        let number = self.read(lower, source, ty);
        let within = lower.code.with(BinaryOp::And, number.clone(), i128::from(ty.bits) - 1);
        let words = lower.code.with(
            BinaryOp::Shr,
            number.cast(Ty::signed(ty.bits)),
            ty.bits.ilog2().into(),
        );
        let bytes = lower.code.with(BinaryOp::Mul, words, ty.bytes().into());
        let beyond = (!matches!(source, Operand::Immediate(_))).then_some(bytes);
        let bit = lower.code.binary(BinaryOp::Shl, Expr::constant(ty, 1), within);
        let (op, value) = match instruction.operation {
            Operation::BitSet => (UpdateOp::Or, bit.clone()),
            Operation::BitReset => (UpdateOp::And, lower.code.with(BinaryOp::Xor, bit.clone(), -1)),
            _ => (UpdateOp::Xor, bit.clone()),
        };
        let (old, _) = self.modify(lower, target, beyond, op, value, instruction.locked);
        self.flags[Flag::Carry as usize] = Some(lower.code.binary(BinaryOp::And, old, bit));
        self.flags[Flag::Sign as usize] = None;
    }
}
