//! Parses the x86 instructions that locks and atomics are made of, in AT&T syntax.

use super::template::{Line, number};

#[derive(Debug, PartialEq, Eq)]
pub struct Instruction {
    pub operation: Operation,
    pub locked: bool,
    /// The width that a suffix states, in bits.
    pub bits: Option<u8>,
    /// The sources, then the destination.
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Move,
    /// A move that extends a source of this many bits with zeros.
    Extend(u8),
    Exchange,
    ExchangeAdd,
    CompareExchange,
    Add,
    Sub,
    And,
    Or,
    Xor,
    Increment,
    Decrement,
    Negate,
    Not,
    BitSet,
    BitReset,
    BitComplement,
    Set(Test),
}

/// A condition on the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test {
    pub flag: Flag,
    pub is_set: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Zero,
    Carry,
    Sign,
}

/// Where a value can be held between instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// The statement's operand with this number.
    Operand(usize),
    /// The register that has this constraint letter.
    Register(char),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Immediate(i128),
    /// A holder, and the width that its name or a modifier states.
    Direct(Holder, Option<u8>),
    /// The memory at a displacement from the address in a holder.
    Indirect(Holder, i128),
}

const OPERATIONS: [(&str, Operation, usize); 18] = [
    ("mov", Operation::Move, 2),
    ("movzb", Operation::Extend(8), 2),
    ("movzw", Operation::Extend(16), 2),
    ("xchg", Operation::Exchange, 2),
    ("xadd", Operation::ExchangeAdd, 2),
    ("cmpxchg", Operation::CompareExchange, 2),
    ("add", Operation::Add, 2),
    ("sub", Operation::Sub, 2),
    ("and", Operation::And, 2),
    ("or", Operation::Or, 2),
    ("xor", Operation::Xor, 2),
    ("inc", Operation::Increment, 1),
    ("dec", Operation::Decrement, 1),
    ("neg", Operation::Negate, 1),
    ("not", Operation::Not, 1),
    ("bts", Operation::BitSet, 2),
    ("btr", Operation::BitReset, 2),
    ("btc", Operation::BitComplement, 2),
];

/// The instruction on a line, if it is understood. `names` are those of the statement's operands.
pub fn parse(line: &Line, names: &[&str]) -> Option<Instruction> {
    let with_suffix = |&(stem, operation, count): &(&str, Operation, usize)| {
        let bits = match line.mnemonic.strip_prefix(stem)? {
            // `%z0` is the suffix for the size of operand 0, which the operands tell us too.
            "" | "%z0" | "%z1" | "%z2" => None,
            "b" => Some(8),
            "w" => Some(16),
            "l" => Some(32),
            "q" => Some(64),
            _ => return None,
        };
        Some((operation, bits, count))
    };
    let (operation, bits, count) = match line.mnemonic.strip_prefix("set") {
        Some(condition) => (Operation::Set(test(condition)?), Some(8), 1),
        None => OPERATIONS.iter().find_map(with_suffix)?,
    };
    let operands: Vec<Operand> =
        line.operands.iter().map(|text| operand(text, names)).collect::<Option<_>>()?;
    let is_valid =
        operands.len() == count && !matches!(operands.last(), Some(Operand::Immediate(_)));
    is_valid.then_some(Instruction { operation, locked: line.locked, bits, operands })
}

/// The condition that follows `set` in a mnemonic, or `@cc` in a constraint.
pub fn test(condition: &str) -> Option<Test> {
    let (flag, is_set) = match condition {
        "z" | "e" => (Flag::Zero, true),
        "nz" | "ne" => (Flag::Zero, false),
        "c" | "b" | "nae" => (Flag::Carry, true),
        "nc" | "nb" | "ae" => (Flag::Carry, false),
        "s" => (Flag::Sign, true),
        "ns" => (Flag::Sign, false),
        _ => return None,
    };
    Some(Test { flag, is_set })
}

fn operand(text: &str, names: &[&str]) -> Option<Operand> {
    if let Some(digits) = text.strip_prefix('$') {
        return number(digits).map(Operand::Immediate);
    }
    let Some((displacement, base)) = text.strip_suffix(')').and_then(|text| text.split_once('('))
    else {
        return holder(text, names).map(|(holder, bits)| Operand::Direct(holder, bits));
    };
    let displacement = if displacement.is_empty() { 0 } else { number(displacement)? };
    Some(Operand::Indirect(holder(base, names)?.0, displacement))
}

fn holder(text: &str, names: &[&str]) -> Option<(Holder, Option<u8>)> {
    if let Some(name) = text.strip_prefix("%%") {
        return register(name).map(|(letter, bits)| (Holder::Register(letter), Some(bits)));
    }
    let text = text.strip_prefix('%')?;
    let modifiers = [('b', 8), ('w', 16), ('k', 32), ('q', 64)];
    let modified = modifiers
        .into_iter()
        .find_map(|(letter, bits)| Some((text.strip_prefix(letter)?, Some(bits))));
    let (text, bits) = modified.unwrap_or((text, None));
    let index = match text.strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
        Some(name) => names.iter().position(|known| *known == name)?,
        None => text.parse().ok().filter(|&index| index < names.len())?,
    };
    Some((Holder::Operand(index), bits))
}

/// The constraint letter and the width of a register.
fn register(name: &str) -> Option<(char, u8)> {
    const REGISTERS: [(char, &str, &str); 6] = [
        ('a', "ax", "al"),
        ('b', "bx", "bl"),
        ('c', "cx", "cl"),
        ('d', "dx", "dl"),
        ('S', "si", "sil"),
        ('D', "di", "dil"),
    ];
    REGISTERS.into_iter().find_map(|(letter, word, byte)| match name.strip_suffix(word) {
        Some("r") => Some((letter, 64)),
        Some("e") => Some((letter, 32)),
        Some("") => Some((letter, 16)),
        _ => (name == byte).then_some((letter, 8)),
    })
}
