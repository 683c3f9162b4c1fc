//! Inline assembly. A template is understood whole or not at all: the fences of every processor,
//! and on x86 the moves, exchanges and `lock`-prefixed instructions.

mod fences;
mod machine;
mod template;
mod x86;

use espalier_ir::{self as ir, Fence, GlobalId, Instr, Source};

use crate::ast::{Asm, Types};
use crate::lower::{Argument, Lower};
use machine::{Bound, Machine};

const TRAPS: [&str; 4] = ["ud2", "ud2a", "udf", "unimp"];

/// An instruction that is understood.
#[derive(Debug, PartialEq, Eq)]
enum Step {
    Fence(Fence),
    /// An instruction that is defined to be illegal, and so ends the program.
    Trap,
    X86(x86::Instruction),
}

/// The steps of a template, if all of it is understood. `names` are those of the operands.
fn understand(template: &str, names: &[&str], is_x86: bool) -> Option<Vec<Step>> {
    let mut steps = Vec::new();
    for line in template::lines(template) {
        match fences::meaning(&line) {
            Some(fence) => steps.extend(fence.map(Step::Fence)),
            None if TRAPS.contains(&line.mnemonic.as_str()) => steps.push(Step::Trap),
            None => steps.push(Step::X86(x86::parse(&line, names).filter(|_| is_x86)?)),
        }
    }
    Some(steps)
}

pub fn lower<'m>(lower: &mut Lower<'_, 'm>, asm: &'m Asm) {
    let operands = lower.unsequenced(&asm.operands, |lower, (constraint, operand)| {
        Bound::new(lower, constraint, operand)
    });
    lower.code.sequence_point();
    let names: Vec<&str> = asm.operands.iter().map(|(constraint, _)| &*constraint.name).collect();
    let steps = understand(&asm.template, &names, lower.module.is_x86);
    let mut machine = Machine::new(lower, operands.clone());
    match steps.filter(|steps| machine.can_run(steps)) {
        Some(steps) => machine.run(lower, steps),
        None => unknown(lower, asm, &operands),
    }
}

/// Assembly that is not understood may write anything to its outputs and, with a memory clobber, to
/// all that it can reach. It may also go to any of its labels. It is always a call of an outside
/// function, which shows the checker where it might be a fence.
fn unknown(lower: &mut Lower, asm: &Asm, operands: &[Bound]) {
    let mut name: String =
        asm.template.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(40).collect();
    name = format!("{}\"{name}\")", ir::Function::ASSEMBLY);
    let source = Source::Assembly(name.as_str().into());
    let mut reachable = named_symbols(lower, &asm.template);
    reachable.extend(asm.callees.iter().map(|&id| lower.function_address(id)));
    if asm.clobbers.iter().any(|clobber| clobber == "memory") || !reachable.is_empty() {
        reachable.extend(
            operands.iter().filter_map(|operand| operand.address.clone().or(operand.value.clone())),
        );
    }
    let arguments =
        reachable.into_iter().map(|value| Argument { value, ty: Types::SIZE }).collect();
    let callee = lower.outside_function(&name);
    lower.emit_call(callee, arguments, None, Types::VOID);
    for lvalue in operands.iter().filter_map(|operand| operand.output.as_ref()) {
        if lower.types.scalar(lvalue.ty).is_some() {
            let value = lower.code.any(lower.machine_type(lvalue.ty), source.clone());
            lower.write(lvalue, value);
        } else {
            let (to, bytes) = (
                lower.address(lvalue),
                lower.types[lvalue.ty].bytes.map(|bytes| lower.code.size(bytes)),
            );
            lower.code.emit(Instr::Scramble { to, bytes, source: source.clone() });
        }
    }
    for &label in &asm.labels {
        let jumps = lower.choice(source.clone());
        lower.when(jumps, |lower| lower.goto(label));
    }
}

/// The words of a template that follow a call or a jump, and so could name functions.
pub fn jump_targets(template: &str) -> impl Iterator<Item = &str> {
    const JUMPS: [&str; 9] = ["call", "calll", "callq", "jmp", "b", "bl", "blx", "jal", "tail"];
    template::symbols(template).skip_while(|word| !JUMPS.contains(word)).skip(1)
}

/// The addresses of the globals that a template names, which it can reach with no operand.
fn named_symbols(lower: &Lower, template: &str) -> Vec<ir::Expr> {
    let words: Vec<&str> = template::symbols(template).collect();
    let globals = lower
        .module
        .globals
        .iter()
        .enumerate()
        .filter(|(_, global)| words.contains(&&*global.name));
    globals.map(|(index, _)| lower.symbol(ir::ExprKind::Global(GlobalId::new(index)))).collect()
}

#[cfg(test)]
mod tests {
    use espalier_ir::Pairs;

    use super::*;

    fn fence(template: &str) -> Option<Vec<Step>> {
        understand(template, &[], false)
    }

    #[test]
    fn fences_order_the_pairs_that_they_name() {
        let (loads, stores) = (Pairs::LOAD_LOAD.union(Pairs::LOAD_STORE), Pairs::STORE_STORE);
        for (template, pairs) in [
            ("MFENCE", Pairs::ALL),
            ("lock; addl $0,-4(%%rsp)", Pairs::ALL),
            ("1: dmb\tish // full", Pairs::ALL),
            ("dmb ishld", loads),
            ("dsb st", stores),
            ("lwsync\n\tisync", loads.union(stores)),
            ("membar #StoreLoad | #StoreStore", Pairs::STORE_LOAD.union(stores)),
            ("membar 5", loads),
            ("fence r, rw", loads),
            ("fence ow,ow", stores),
        ] {
            assert_eq!(
                fence(template),
                Some(vec![Step::Fence(Fence::Exactly(pairs))]),
                "{template}"
            );
        }
    }

    #[test]
    fn hints_order_nothing() {
        for template in [
            "",
            "rep; nop",
            "pause",
            "yield",
            "isb",
            "# mfence",
            "/* sync */",
            "dmb nsh",
            "fence i,o",
        ] {
            assert_eq!(fence(template), Some(Vec::new()), "{template}");
        }
    }

    #[test]
    fn one_unknown_instruction_spoils_the_template() {
        for template in
            ["mfence; cpuid", "dmb what", "fence r", "membar #Other", "movl $1, (%%eax)", "lock"]
        {
            assert_eq!(fence(template), None, "{template}");
        }
    }

    #[test]
    fn random_templates_do_not_panic() {
        let pieces = "lock|rep|;|\n| |\t|,|%|%%|%0|%1|%b0|%[a]|%[|]|(|)|$|-|0x|4|99999999999999999999|#|/*|*/|//|:|é|\
            mov|movzbl|xchg|cmpxchg|bts|set|z|l|q|add|membar|#LoadLoad|fence|rw|dmb|ish|eax|rsp|{|}";
        let pieces: Vec<&str> = pieces.split('|').collect();
        let mut random = fastrand::Rng::with_seed(1);
        let understood = (0..200_000).filter(|_| {
            let template: String =
                (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            template::symbols(&template).for_each(drop);
            understand(&template, &["a", ""], true).is_some_and(|steps| !steps.is_empty())
        });
        assert!(understood.count() > 100);
    }
}
