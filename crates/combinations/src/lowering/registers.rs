//! The term that each register holds at one point, cheap to copy at a branch.

use std::rc::Rc;

use espalier_ir::Reg;

use crate::ssa::TermId;

/// The registers that are shared as one. A branch copies a pointer for each chunk, and a write one
/// chunk.
const CHUNK: usize = 32;

/// A map from registers to terms whose copies share what they have not changed.
#[derive(Clone, Default)]
pub(crate) struct Registers {
    chunks: Vec<Rc<[Option<TermId>; CHUNK]>>,
}

impl Registers {
    pub fn get(&self, reg: Reg) -> Option<TermId> {
        self.chunks.get(reg.index() / CHUNK)?[reg.index() % CHUNK]
    }

    pub fn set(&mut self, reg: Reg, term: Option<TermId>) {
        let chunk = reg.index() / CHUNK;
        if chunk >= self.chunks.len() {
            self.chunks.resize(chunk + 1, Rc::default());
        }
        Rc::make_mut(&mut self.chunks[chunk])[reg.index() % CHUNK] = term;
    }

    /// The registers that hold a term here, and something else in one of `others`.
    pub fn differences(&self, others: &[Registers]) -> Vec<Reg> {
        let shared = |index: usize, other: &Registers| {
            other.chunks.get(index).is_some_and(|chunk| Rc::ptr_eq(chunk, &self.chunks[index]))
        };
        (0..self.chunks.len())
            .filter(|&index| !others.iter().all(|other| shared(index, other)))
            .flat_map(|index| (index * CHUNK..(index + 1) * CHUNK).map(Reg::new))
            .filter(|&reg| {
                self.get(reg).is_some() && others.iter().any(|o| o.get(reg) != self.get(reg))
            })
            .collect()
    }
}
