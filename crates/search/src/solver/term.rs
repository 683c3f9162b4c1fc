//! Terms over the unknown values of a run.

use espalier_ir::{BinaryOp, Ty, UnaryOp};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// An index into [`Terms`]. No term has index 0, and a term's index is above its operands'.
pub(crate) type TermId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// An unknown, with a name that is unique in its run.
    Symbol(u64),
    Constant(u128),
    Cast(TermId),
    /// A conversion that gives a float.
    ToFloat(UnaryOp, TermId),
    /// An operation. Where that is undefined, the result is of no account.
    Binary(BinaryOp, TermId, TermId),
    /// 1 where the operation is defined, and 0 elsewhere.
    Defined(BinaryOp, TermId, TermId),
}

/// Values of symbols. Those left out are 0.
pub(crate) type Assignment = FxHashMap<TermId, u128>;

/// Every term made so far, each once.
pub(crate) struct Terms {
    terms: IndexSet<(Ty, Term), FxBuildHasher>,
    /// For each term, a summary of its symbols: terms that share one have a bit in common.
    symbols: Vec<u64>,
    /// Room for walks and evaluations, by term.
    visited: Vec<u32>,
    walks: u32,
    values: Vec<u128>,
}

impl Terms {
    pub fn new() -> Terms {
        let (symbols, visited, values) = (Vec::new(), Vec::new(), Vec::new());
        let mut terms = Terms { terms: IndexSet::default(), symbols, visited, walks: 0, values };
        terms.make(Ty::unsigned(128), Term::Constant(u128::MAX / 3));
        terms
    }

    pub fn make(&mut self, ty: Ty, term: Term) -> TermId {
        let (id, is_new) = self.terms.insert_full((ty, term));
        if is_new {
            // A thread's successive symbols get different bits, and every worker gives each the same.
            let own = match term {
                Term::Symbol(name) => {
                    1 << ((name >> 32).wrapping_mul(23).wrapping_add(name & 0xffff_ffff) % 61)
                }
                _ => 0,
            };
            self.symbols.push(operands(term).fold(own, |all, operand| all | self.symbols(operand)));
            self.visited.push(0);
            self.values.push(0);
        }
        id as TermId
    }

    /// `term` converted to `to`.
    pub fn cast(&mut self, term: TermId, to: Ty) -> TermId {
        match self.get(term) {
            (ty, _) if ty == to => term,
            (ty, Term::Cast(inner)) if ty.bits >= to.bits => self.cast(inner, to),
            _ => self.make(to, Term::Cast(term)),
        }
    }

    /// The term that says whether `term` has these bits.
    pub fn equals(&mut self, term: TermId, bits: u128) -> TermId {
        let constant = self.make(self.get(term).0, Term::Constant(bits));
        self.make(Ty::U8, Term::Binary(BinaryOp::Eq, term, constant))
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, id: TermId) -> (Ty, Term) {
        self.terms[id as usize]
    }

    pub fn symbols(&self, id: TermId) -> u64 {
        self.symbols[id as usize]
    }

    /// The `roots` and all that they are made of, operands first. The order does not depend on their ids.
    pub fn cone(&mut self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        self.walks += 1;
        let mut work: Vec<(TermId, bool)> = roots.into_iter().map(|root| (root, false)).collect();
        work.reverse();
        let mut cone = Vec::new();
        while let Some((id, has_operands)) = work.pop() {
            if has_operands {
                cone.push(id);
            } else if std::mem::replace(&mut self.visited[id as usize], self.walks) != self.walks {
                work.push((id, true));
                work.extend(operands(self.get(id).1).map(|operand| (operand, false)));
            }
        }
        cone
    }

    /// Computes the value of each term of `cone`, for [`Terms::value`] to give.
    pub fn evaluate(&mut self, cone: &[TermId], assignment: &Assignment) {
        for &id in cone {
            let (ty, term) = self.get(id);
            let apply = |op: BinaryOp, a, b| op.apply(self.get(a).0, self.value(a), self.value(b));
            self.values[id as usize] = ty.mask()
                & match term {
                    Term::Symbol(_) => assignment.get(&id).copied().unwrap_or(0),
                    Term::Constant(bits) => bits,
                    Term::Cast(a) => {
                        UnaryOp::Cast.apply(self.get(a).0, ty, self.value(a)).unwrap_or(0)
                    }
                    Term::ToFloat(op, a) => op.apply(self.get(a).0, ty, self.value(a)).unwrap_or(0),
                    Term::Binary(op, a, b) => apply(op, a, b).unwrap_or(0),
                    Term::Defined(op, a, b) => apply(op, a, b).is_ok().into(),
                };
        }
    }

    pub fn value(&self, id: TermId) -> u128 {
        self.values[id as usize]
    }
}

fn operands(term: Term) -> impl Iterator<Item = TermId> {
    match term {
        Term::Symbol(_) | Term::Constant(_) => [None, None],
        Term::Cast(a) | Term::ToFloat(_, a) => [Some(a), None],
        Term::Binary(_, a, b) | Term::Defined(_, a, b) => [Some(a), Some(b)],
    }
    .into_iter()
    .flatten()
}
