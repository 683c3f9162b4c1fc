//! Groups of loads whose order C leaves open.

use espalier_ir::{Instr, Reg, Statement};

/// The group of unsequenced loads that starts `statements`, or just the first statement.
pub(super) fn first(statements: &[Statement]) -> &[Statement] {
    let mut length = 1;
    if matches!(statements[0].instr, Instr::Load { .. }) {
        for (index, statement) in statements.iter().enumerate().skip(1) {
            match statement.instr {
                Instr::Load { unsequenced: true, .. } => length = index + 1,
                Instr::Assign { .. } | Instr::Check { .. } => {}
                _ => break,
            }
        }
    }
    &statements[..length]
}

/// Whether `second` reads or assigns a register that `first` assigns.
fn uses_result(first: &Instr, second: &Instr) -> bool {
    let mut mentioned: Vec<Reg> = second.results().collect();
    second.for_each_operand(|expr| expr.for_each_reg(&mut |reg| mentioned.push(reg)));
    first.results().any(|reg| mentioned.contains(&reg))
}

/// Whether the statement at `index` may be the next of `group` to run.
pub(super) fn may_run(group: &[Statement], done: &[bool], index: usize) -> bool {
    let instr = &group[index].instr;
    let is_needed = |other: &Instr| uses_result(other, instr) || uses_result(instr, other);
    !done[index] && (0..index).all(|earlier| done[earlier] || !is_needed(&group[earlier].instr))
}
