//! Finishes the lowered functions: keeps private variables in registers, spells out the orders of
//! evaluation that can matter, and tidies up.

mod choose;
mod effects;
mod knowledge;
mod link;
mod multithreaded;
mod order;
mod promote;
mod schedule;
mod shuffle;
mod tidy;
mod write_back;

use std::ops::Range;

pub use choose::any_of;
use espalier_budget::{Budget, Spent};
use espalier_ir::{Expr, Function, Global, Reg};
pub use link::link;
pub use tidy::empty_dead_blocks;
pub use write_back::private_objects;

/// A function whose operands are still evaluated from left to right.
pub struct Draft {
    pub function: Function,
    /// The outermost places where C allows other orders too.
    pub regions: Vec<Region>,
    /// In ascending order, the registers whose store nothing waits for before a sequence point.
    pub loose: Vec<Reg>,
}

/// Operands that C lets run in any order, or interleaved. They follow each other in the function.
pub struct Region {
    pub strands: Vec<Strand>,
    /// The store of an assignment, which follows them and may overtake their loose stores.
    pub store: Option<Strand>,
}

/// The code of one operand.
pub struct Strand {
    /// It starts at the first of these blocks, and is over on reaching the one after the last.
    pub blocks: Range<usize>,
    /// The outermost regions inside it.
    pub regions: Vec<Region>,
    /// Whether it may order its loads in other ways than by computing addresses from them.
    pub has_sequence_point: bool,
}

/// Finishes each function that was lowered.
pub fn run(
    mut drafts: Vec<Option<Draft>>,
    globals: &[Option<Global>],
    budget: &Budget,
) -> Result<Vec<Option<Function>>, Spent> {
    for draft in drafts.iter_mut().flatten() {
        write_back::run(&mut draft.function);
        promote::run(&mut draft.function);
    }
    let functions: Vec<Option<&Function>> =
        drafts.iter().map(|draft| Some(&draft.as_ref()?.function)).collect();
    let knowledge = knowledge::Knowledge::of(&functions, globals);
    let has_loose = drafts.iter().flatten().any(|draft| !draft.loose.is_empty());
    let multithreaded = match has_loose && knowledge.is_threaded() {
        true => multithreaded::blocks(&functions, globals),
        false => vec![Vec::new(); functions.len()],
    };
    let finish = |Draft { mut function, regions, loose }: Draft, multithreaded: &[bool]| {
        budget.check()?;
        if !function.is_outside() {
            order::run(&mut function, &regions, (&loose, multithreaded), &knowledge, budget)?;
            tidy::run(&mut function);
        }
        Ok(function)
    };
    let drafts = drafts.into_iter().zip(&multithreaded);
    drafts
        .map(|(draft, multithreaded)| draft.map(|draft| finish(draft, multithreaded)).transpose())
        .collect()
}

/// Calls `visit` on each operand of an instruction or a terminator.
pub fn for_each_expr<'f>(function: &'f Function, mut visit: impl FnMut(&'f Expr)) {
    for block in &function.blocks {
        block.statements.iter().for_each(|statement| statement.instr.for_each_operand(&mut visit));
        block.terminator.operand().into_iter().for_each(&mut visit);
    }
}
