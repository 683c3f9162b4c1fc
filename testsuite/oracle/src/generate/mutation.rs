//! Small random changes, which make a program wrong in ways that no family foresees.

use super::builder::{Builder, store};
use crate::ast::{Stmt, Type};

impl Builder {
    /// Drops, repeats or moves one statement, or adds a store of 0 or 1 to any integer.
    pub fn mutate(&mut self) {
        let cells = 0..2 * self.program.variables.len();
        let is_integer = |cell: &usize| self.program.variables[cell / 2].ty == Type::Int;
        let cells: Vec<usize> = cells.filter(is_integer).collect();
        let cell = self.pick(&cells[..cells.len().min(8)]);
        let stray = store(&self.program.cell(cell), self.rng.i32(0..2), self.store_order());

        let Builder { rng, program, .. } = self;
        let function = rng.usize(..program.functions.len());
        let mut body = &mut program.functions[function].body;
        // Waiting loops and atomic blocks are not entered: the judge relies on their form.
        while let Some(index) = rng.choice(0..body.len()) {
            let is_compound = matches!(
                body[index],
                Stmt::If(..) | Stmt::Repeat(..) | Stmt::Endless(_) | Stmt::Loop(..)
            );
            if is_compound && rng.u8(..4) > 0 {
                let (Stmt::If(_, inner, _)
                | Stmt::Repeat(_, inner)
                | Stmt::Endless(inner)
                | Stmt::Loop(_, _, inner)) = &mut body[index]
                else {
                    unreachable!("it is compound");
                };
                body = inner;
                continue;
            }
            let elsewhere = rng.usize(..body.len());
            match (rng.u8(..5), &body[index]) {
                (0, _) => drop(body.remove(index)),
                (1, Stmt::Store(..) | Stmt::Evaluate(_) | Stmt::Library(..) | Stmt::Free) => {
                    body.insert(elsewhere, body[index].clone());
                }
                (2, _) => body.swap(index, index.saturating_sub(1)),
                (3, _) => {
                    let moved = body.remove(index);
                    body.insert(elsewhere, moved);
                }
                _ => body.insert(index + rng.usize(..2), stray),
            }
            return;
        }
    }
}
