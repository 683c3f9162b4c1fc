//! Runs understood assembly on the statement's operands, emitting what it does to memory.

use espalier_ir::{BinaryOp, Expr, Order, Source, Ty, UpdateOp};

use super::Step;
use super::x86::{self, Flag, Holder, Instruction, Operand, Operation, Test};
use crate::ast::{self, Constraint};
use crate::lower::{Lower, Place};

/// An evaluated operand of an `asm` statement.
#[derive(Clone)]
pub struct Bound {
    letters: String,
    /// Its width, if it is a scalar.
    bits: Option<u8>,
    /// The value of an input that is not in memory.
    pub value: Option<Expr>,
    /// The address of an operand in memory.
    pub address: Option<Expr>,
    pub output: Option<Place>,
}

impl Bound {
    pub fn new<'m>(
        lower: &mut Lower<'_, 'm>,
        constraint: &Constraint,
        operand: &'m ast::Expr,
    ) -> Bound {
        let letters = constraint.letters.trim_start_matches(['=', '+', '&', '%']).to_owned();
        let bits = lower.types.scalar(operand.ty).map(|ty| ty.bits);
        let place =
            (constraint.is_output() || constraint.is_memory()).then(|| lower.place(operand));
        let in_memory =
            place.as_ref().filter(|place| constraint.is_memory() && !place.is_register());
        let address = in_memory.map(|place| lower.checked_address(place));
        let value = match &place {
            None => Some(lower.value(operand)),
            Some(place) if address.is_none() && !constraint.letters.starts_with('=') => {
                Some(lower.read(place))
            }
            Some(_) => None,
        };
        let value = value.map(|value| lower.code.snapshot(value));
        Bound { letters, bits, value, address, output: place.filter(|_| constraint.is_output()) }
    }

    fn flag(&self) -> Option<&str> {
        self.letters.strip_prefix("@cc")
    }
}

/// The registers and flags, as far as they are known.
pub struct Machine {
    operands: Vec<Bound>,
    is_x86: bool,
    values: Vec<(Holder, Expr)>,
    /// By [`Flag`]: a value that is not zero if it is set.
    flags: [Option<Expr>; 3],
}

impl Machine {
    pub fn new(lower: &Lower, operands: Vec<Bound>) -> Machine {
        let mut machine = Machine {
            operands,
            is_x86: lower.module.is_x86,
            values: Vec::new(),
            flags: Default::default(),
        };
        for index in 0..machine.operands.len() {
            let holder = machine.canonical(Holder::Operand(index));
            machine
                .values
                .extend(machine.operands[index].value.clone().map(|value| (holder, value)));
        }
        machine
    }

    /// One name for all the operands that are tied to one register.
    fn canonical(&self, holder: Holder) -> Holder {
        let Holder::Operand(index) = holder else { return holder };
        match self.operands[index].letters.as_str() {
            letter @ ("a" | "b" | "c" | "d" | "S" | "D") if self.is_x86 => {
                letter.chars().next().map_or(holder, Holder::Register)
            }
            digits => match digits.parse() {
                Ok(tied) if tied < index => self.canonical(Holder::Operand(tied)),
                _ => holder,
            },
        }
    }

    fn is_memory(&self, operand: Operand) -> bool {
        match operand {
            Operand::Direct(Holder::Operand(index), _) => self.operands[index].address.is_some(),
            other => matches!(other, Operand::Indirect(..)),
        }
    }

    /// The width that an instruction works in: its suffix's, or else that of a register in it.
    fn width(&self, instruction: &Instruction) -> Option<u8> {
        let of = |operand: &Operand| match *operand {
            Operand::Direct(Holder::Operand(index), None) => self.operands[index].bits,
            Operand::Direct(_, bits) => bits,
            _ => None,
        };
        let operands = || instruction.operands.iter().rev();
        let registers = operands().filter(|&&operand| !self.is_memory(operand));
        let of_memory = || operands().take(1).find_map(of);
        let stated = match instruction.operands[..] {
            [Operand::Direct(Holder::Operand(index), None), _] if self.is_immediate(index) => {
                of_memory()
            }
            _ => registers.filter_map(of).next().or_else(of_memory),
        };
        instruction.bits.or(stated).filter(|&bits| bits <= 64)
    }

    fn is_immediate(&self, index: usize) -> bool {
        self.operands[index].letters.contains(['i', 'n', 'e', 'I', 'J'])
    }

    /// Whether the operands suit the steps.
    pub fn can_run(&self, steps: &[Step]) -> bool {
        let is_plain = |bound: &Bound| {
            let is_held = bound.address.is_some() || bound.bits.is_some();
            is_held
                && !bound.letters.starts_with('[')
                && bound.flag().is_none_or(|flag| x86::test(flag).is_some())
        };
        let is_valid = |instruction: &Instruction| {
            let in_memory =
                instruction.operands.iter().filter(|&&operand| self.is_memory(operand)).count();
            let is_lockable = in_memory == 1
                && !matches!(
                    instruction.operation,
                    Operation::Move | Operation::Extend(_) | Operation::Set(_)
                );
            // Of an operand that may be in a register or in memory, the compiler chooses which.
            let is_either = |operand: &Operand| match *operand {
                Operand::Direct(Holder::Operand(index), _) => {
                    let bound = &self.operands[index];
                    bound.output.is_some()
                        && bound.address.is_none()
                        && bound.letters.contains(['m', 'g'])
                }
                _ => false,
            };
            let may_be_atomic = instruction.operation == Operation::Exchange
                && instruction.operands.iter().any(is_either);
            self.width(instruction).is_some()
                && in_memory <= 1
                && (!instruction.locked || is_lockable)
                && !may_be_atomic
        };
        let uses_operands = steps.iter().any(|step| matches!(step, Step::X86(_)));
        self.operands.iter().filter(|bound| uses_operands || bound.output.is_some()).all(is_plain)
            && steps
                .iter()
                .all(|step| !matches!(step, Step::X86(instruction) if !is_valid(instruction)))
    }

    pub fn run(&mut self, lower: &mut Lower, steps: Vec<Step>) {
        for step in steps {
            match step {
                Step::Fence(fence) => lower.code.fence(fence),
                Step::X86(instruction) => self.execute(lower, &instruction),
            }
        }
        for (index, bound) in self.operands.clone().into_iter().enumerate() {
            let Some(place) = bound.output.as_ref().filter(|_| bound.address.is_none()) else {
                continue;
            };
            let ty = lower.machine_type(place.ty);
            let value = match bound.flag().and_then(x86::test) {
                Some(test) => self.test(lower, test),
                None => self.held(lower, Holder::Operand(index), ty),
            };
            lower.write(place, value.cast(ty));
        }
    }

    /// The value of a register.
    fn held(&self, lower: &mut Lower, holder: Holder, ty: Ty) -> Expr {
        let holder = self.canonical(holder);
        let value =
            self.values.iter().rfind(|(known, _)| *known == holder).map(|(_, value)| value.clone());
        match value {
            Some(value) => value.cast(ty),
            None => lower.code.any(ty, Source::Approximation("a register that was not set".into())),
        }
    }

    fn test(&self, lower: &mut Lower, Test { flag, is_set }: Test) -> Expr {
        let unknown = || lower.choice(Source::Approximation("a flag of the processor".into()));
        let value = self.flags[flag as usize].clone().unwrap_or_else(unknown);
        lower.code.with(if is_set { BinaryOp::Ne } else { BinaryOp::Eq }, value, 0)
    }

    fn address(&self, lower: &mut Lower, operand: Operand) -> Option<Expr> {
        match operand {
            Operand::Direct(Holder::Operand(index), _) => self.operands[index].address.clone(),
            Operand::Indirect(holder, displacement) => {
                let base = self.held(lower, holder, lower.code.pointer);
                Some(lower.code.offset(base, Expr::constant(lower.code.pointer, displacement)))
            }
            _ => None,
        }
    }

    fn read(&self, lower: &mut Lower, operand: Operand, ty: Ty) -> Expr {
        match (self.address(lower, operand), operand) {
            (Some(address), _) => lower.code.load(ty, address, Order::Plain),
            (_, Operand::Immediate(number)) => Expr::constant(ty, number),
            (_, Operand::Direct(holder, _) | Operand::Indirect(holder, _)) => {
                self.held(lower, holder, ty)
            }
        }
    }

    /// Writing 32 bits of a register clears the rest of it; writing fewer keeps the rest.
    fn write(&mut self, lower: &mut Lower, operand: Operand, mut value: Expr) {
        if let Some(address) = self.address(lower, operand) {
            return lower.code.store(address, value, Order::Plain);
        }
        let Operand::Direct(holder, _) = operand else { return };
        let holder = self.canonical(holder);
        let sharing = (0..self.operands.len())
            .filter(|&index| self.canonical(Holder::Operand(index)) == holder);
        let whole =
            Ty::unsigned(sharing.filter_map(|index| self.operands[index].bits).max().unwrap_or(64));
        if value.ty.bits < whole.bits.min(32) {
            let old = self.held(lower, holder, whole);
            let kept = lower.code.with(BinaryOp::And, old, !value.ty.mask() as i128);
            value = lower.code.binary(BinaryOp::Or, kept, value);
        }
        self.values.push((holder, value));
    }

    fn execute(&mut self, lower: &mut Lower, instruction: &Instruction) {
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
        self.write(lower, accumulator, old);
        self.flags = [Some(swapped), None, None];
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
