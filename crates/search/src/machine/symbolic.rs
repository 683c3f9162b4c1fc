//! Unknown values, and the choices that they force.

use espalier_ir::{BinaryOp, Ty};

use super::choice::About;
use super::{Flow, Interrupt, Machine, Mode, STOP, Value};
use crate::digest::Digest;
use crate::solver::{Term, TermId};

const TOO_HARD: &str = "a condition on the inputs that is too hard to solve";

/// How many values are tried for an unknown that must be concrete, such as an index.
const MAX_VALUES: usize = 64;

impl Machine<'_> {
    pub(super) fn symbol(&mut self, name: Digest, ty: Ty) -> Value {
        self.work += 4;
        Value { term: self.solver.terms.make(ty, Term::Symbol(name.short())), ..Value::default() }
    }

    pub(super) fn fresh_symbol(&mut self, ty: Ty) -> Value {
        self.me.symbols += 1;
        self.symbol(Digest::of(self.me.name).and(self.me.symbols), ty)
    }

    /// A new unknown that the checker will be told the value of.
    pub(super) fn arbitrary(&mut self, ty: Ty) -> Value {
        let value = self.fresh_symbol(ty);
        self.add_input(value);
        value
    }

    /// `value` as a term of type `ty`. Memory keeps widths, but not signs.
    pub(super) fn term(&mut self, value: Value, ty: Ty) -> TermId {
        self.work += 3;
        match value.term {
            0 => self.solver.terms.make(ty, Term::Constant(value.bits)),
            term => self.retype(term, ty),
        }
    }

    pub(super) fn retype(&mut self, term: TermId, to: Ty) -> TermId {
        match self.solver.terms.get(term) {
            (ty, _) if ty == to => term,
            (ty, Term::Cast(inner)) if ty.bits >= to.bits => self.retype(inner, to),
            _ => self.solver.terms.make(to, Term::Cast(term)),
        }
    }

    fn is_feasible(&mut self, term: TermId, nonzero: bool) -> bool {
        self.solver.is_feasible(&self.path, (term, nonzero)).unwrap_or_else(|_| {
            self.inexact(TOO_HARD);
            false
        })
    }

    /// Whether `value` is other than zero. If it may be either, this is a choice.
    pub(super) fn decide(&mut self, value: Value) -> Flow<bool> {
        self.decide_about(About::Anything, value)
    }

    fn decide_about(&mut self, about: About, value: Value) -> Flow<bool> {
        if value.term == 0 {
            return Ok(value.bits != 0);
        }
        let nonzero = match [true, false].map(|nonzero| self.is_feasible(value.term, nonzero)) {
            [true, true] => self.chooser.choose(about, 2) == 0,
            [false, false] => return Err(STOP),
            [nonzero, _] if self.findings.inexact.is_none() => return Ok(nonzero),
            // The other way may only have been too hard.
            [nonzero, _] => nonzero,
        };
        self.path.push((value.term, nonzero));
        Ok(nonzero)
    }

    /// Goes on if `value` is other than zero, and otherwise stops the thread.
    pub(super) fn assume(&mut self, value: Value) -> Flow {
        // If the thread stopped here, no other could run on.
        if value.term != 0 && (self.is_alone() || self.mode == Mode::Samples) {
            return self.require(value).or(Err(STOP));
        }
        if self.decide_about(About::Oddity, value)? { Ok(()) } else { Err(STOP) }
    }

    /// Drops the run unless `value` is other than zero.
    pub(super) fn require(&mut self, value: Value) -> Flow {
        match value.term {
            0 if value.bits != 0 => {}
            term if term != 0 && self.is_feasible(term, true) => _ = self.path.push((term, true)),
            _ => return Err(Interrupt::Dead),
        }
        Ok(())
    }

    /// The bits of `value`. If it may have several, this is a choice.
    #[inline]
    pub(super) fn concrete(&mut self, value: Value, ty: Ty) -> Flow<u128> {
        if value.term == 0 { Ok(value.bits) } else { self.enumerate(value, ty) }
    }

    fn enumerate(&mut self, value: Value, ty: Ty) -> Flow<u128> {
        let value = Value { term: value.term, ..Value::default() };
        for _ in 0..MAX_VALUES {
            let example = self.solver.example(&self.path, value.term);
            let bits = example.map_err(|_| self.give_up(TOO_HARD))?;
            let equal = self.apply(BinaryOp::Eq, ty, value, Value::of(bits))?;
            if self.decide(equal)? {
                return Ok(bits);
            }
        }
        Err(self.give_up("an index, a size or a truncated float that depends on the inputs"))
    }
}
