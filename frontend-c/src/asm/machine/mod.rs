//! Runs understood assembly on the statement's operands, emitting what it does to memory.

mod execute;

use espalier_ir::{BinaryOp, Expr, Order, Source, Ty};

use super::Step;
use super::x86::{self, Holder, Instruction, Operand, Operation, Test};
use crate::ast::{self, Constraint};
use crate::lower::{Lower, Lvalue};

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
    pub output: Option<Lvalue>,
}

impl Bound {
    pub fn new<'m>(
        lower: &mut Lower<'_, 'm>,
        constraint: &Constraint,
        operand: &'m ast::Expr,
    ) -> Bound {
        let letters = constraint.letters.trim_start_matches(['=', '+', '&', '%']).to_owned();
        let bits = lower.types.scalar(operand.ty).map(|ty| ty.bits);
        let lvalue =
            (constraint.is_output() || constraint.is_memory()).then(|| lower.lvalue(operand));
        let in_memory =
            lvalue.as_ref().filter(|lvalue| constraint.is_memory() && !lvalue.is_register());
        let address = in_memory.map(|lvalue| lower.checked_address(lvalue));
        let value = match &lvalue {
            None => Some(lower.value(operand)),
            Some(lvalue) if address.is_none() && !constraint.letters.starts_with('=') => {
                Some(lower.read(lvalue))
            }
            Some(_) => None,
        };
        let value = value.map(|value| lower.code.snapshot(value));
        Bound { letters, bits, value, address, output: lvalue.filter(|_| constraint.is_output()) }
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
    /// By [`x86::Flag`]: a value that is not zero if it is set.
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
                Step::Trap => lower.code.end(espalier_ir::Terminator::Halt),
                Step::X86(instruction) => self.execute(lower, &instruction),
            }
        }
        for (index, bound) in self.operands.clone().into_iter().enumerate() {
            let Some(lvalue) = bound.output.as_ref().filter(|_| bound.address.is_none()) else {
                continue;
            };
            let ty = lower.machine_type(lvalue.ty);
            let value = match bound.flag().and_then(x86::test) {
                Some(test) => self.test(lower, test),
                None => self.held(lower, Holder::Operand(index), ty),
            };
            lower.write(lvalue, value.cast(ty));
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
}
