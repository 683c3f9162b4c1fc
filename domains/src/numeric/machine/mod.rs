//! Machine integers on top of any numeric domain.
//!
//! Wrapping is put off until a value's size matters, after Simon and King's "Taming the wrapping of
//! integer arithmetic". A variable is either *exact*, or only congruent to the machine's value
//! modulo the size of its type. So two counters that wrap together are still known to be equal.
//!
//! That an exact variable lies within its type is not written into the state: `n` bounded variables
//! would give a polyhedron `2^n` vertices.

mod expr;
mod wrap;

use espalier_ir::Ty;

pub use expr::{Operand, Operands};

use super::{Bounds, Constraint, Dim, Domain, Linear, State};
use crate::Ints;

/// A set of valuations of variables that hold machine integers. A 128-bit variable always holds
/// anything. Two operands must have variables of the same types, and one [`Domain`] value.
#[derive(Clone, Debug)]
pub struct Machine {
    state: State,
    variables: Vec<Variable>,
}

#[derive(Clone, Copy, Debug)]
struct Variable {
    ty: Ty,
    exact: bool,
}

/// A variable of the state that [`Machine::select`] makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// It equals this variable of the old state.
    Copy(Dim),
    /// It holds anything of this type.
    Fresh(Ty),
}

fn is_tracked(ty: Ty) -> bool {
    ty.bits <= 64
}

fn range(ty: Ty) -> Bounds {
    let (min, max) = crate::ints::limits(ty);
    if is_tracked(ty) { Bounds::between(min, max) } else { Bounds::ALL }
}

impl Machine {
    /// Every valuation of variables of these types.
    pub fn top(domain: &dyn Domain, types: &[Ty]) -> Machine {
        let variables = types.iter().map(|&ty| Variable { ty, exact: true }).collect();
        Machine { state: State::top(domain, types.len()), variables }
    }

    /// No valuation of variables of these types.
    pub fn bottom(domain: &dyn Domain, types: &[Ty]) -> Machine {
        Machine { state: State::bottom(domain, types.len()), ..Machine::top(domain, types) }
    }

    /// How many variables there are.
    pub fn dims(&self) -> usize {
        self.variables.len()
    }

    fn all_dims(&self) -> impl Iterator<Item = Dim> + use<> {
        (0..self.dims()).map(Dim::new)
    }

    /// The type of a variable.
    pub fn ty(&self, dim: Dim) -> Ty {
        self.variables[dim.index()].ty
    }

    fn is_exact(&self, dim: Dim) -> bool {
        self.variables[dim.index()].exact
    }

    /// True only if there is no valuation.
    pub fn is_bottom(&self) -> bool {
        self.state.is_bottom()
    }

    /// Covers the values of a variable.
    pub fn values(&self, dim: Dim) -> Ints {
        let ty = self.ty(dim);
        let bounds = self.state.bounds(&dim.into());
        let bounds = if self.is_exact(dim) { bounds.meet(range(ty)) } else { bounds };
        bounds.lo.zip(bounds.hi).map_or(Ints::any(ty), |(lo, hi)| Ints::range(lo, hi).wrap(ty))
    }

    /// Bounds on the value of `linear`, computed without wrapping from the variables' values.
    pub fn bounds(&self, linear: &Linear) -> Bounds {
        let mut exact = self.clone();
        linear.terms().iter().for_each(|(dim, _)| exact.make_exact(*dim));
        exact.tight_bounds(linear)
    }

    /// Constraints that hold, for showing to a user. Where a variable may have wrapped, they hold
    /// of a number that is congruent to it.
    pub fn constraints(&self) -> Vec<Constraint> {
        self.state.constraints()
    }

    /// Keeps the valuations that meet `constraint`, which is computed without wrapping.
    pub fn constrain(&mut self, constraint: Constraint) {
        let dims = || constraint.linear().terms().iter().map(|term| term.0);
        if dims().all(|dim| is_tracked(self.ty(dim))) {
            dims().for_each(|dim| self.make_exact(dim));
            self.assume_exact(constraint);
        }
    }

    /// Keeps the valuations where `dim` is one of `values`, which are of its type.
    pub fn restrict(&mut self, dim: Dim, values: &Ints) {
        let Some((lo, hi)) = values.bounds() else { return self.state.clear() };
        let ty = self.ty(dim);
        if !is_tracked(ty) || range(ty).leq(Bounds::between(lo, hi)) {
            return;
        }
        self.make_exact(dim);
        match self.values(dim).meet(values).bounds() {
            Some((lo, hi)) => {
                let Bounds { lo: min, hi: max } = range(ty);
                let bounds = Bounds {
                    lo: Some(lo).filter(|_| Some(lo) != min || lo == 0),
                    hi: Some(hi).filter(|_| Some(hi) != max),
                };
                self.state.assume(bounds.on(&dim.into()));
            }
            None => self.state.clear(),
        }
    }

    /// Lets `dim` hold anything.
    pub fn forget(&mut self, dim: Dim) {
        self.state.forget(dim);
        self.variables[dim.index()].exact = true;
    }

    /// Sets `dim` to any of `values`, wrapped to its type.
    pub fn set(&mut self, dim: Dim, values: &Ints) {
        self.forget(dim);
        self.restrict(dim, &values.wrap(self.ty(dim)));
    }

    /// True only if every valuation is in `other`.
    pub fn leq(&self, other: &Machine) -> bool {
        let comparable = |dim| self.is_exact(dim) || !other.is_exact(dim) || self.is_bottom();
        self.all_dims().all(comparable) && self.state.leq(&other.state)
    }

    /// Adds the valuations of `other`.
    pub fn join(&mut self, other: &Machine) {
        self.join_exactness(other);
        self.state.join(&other.state);
    }

    /// Grows to cover `next`: see [`State::widen`].
    pub fn widen(&mut self, next: &Machine, thresholds: &[i128]) {
        self.join_exactness(next);
        self.state.widen(&next.state, thresholds);
    }

    /// An exact value is also congruent to itself, so dropping exactness loses no valuation.
    fn join_exactness(&mut self, other: &Machine) {
        let (empty, other_empty) = (self.is_bottom(), other.is_bottom());
        for (own, theirs) in self.variables.iter_mut().zip(&other.variables) {
            assert_eq!(own.ty, theirs.ty, "both states have the same variables");
            own.exact = (own.exact || empty) && (theirs.exact || other_empty);
        }
    }

    /// Keeps the valuations that are also in `other`.
    pub fn meet(&mut self, other: &Machine) {
        // The two sides may stand for one value by different numbers, unless one side is silent.
        let mut other = other.clone();
        for dim in self.all_dims() {
            if self.is_exact(dim) && other.is_exact(dim) || !other.mentions(dim) {
                continue;
            }
            if self.mentions(dim) {
                self.make_exact_alone(dim);
                other.make_exact_alone(dim);
            }
            self.variables[dim.index()] = other.variables[dim.index()];
        }
        self.state.meet(&other.state);
    }

    fn mentions(&self, dim: Dim) -> bool {
        let mentions = |c: &Constraint| c.linear().terms().iter().any(|term| term.0 == dim);
        self.state.constraints().iter().any(mentions)
    }

    /// Appends a variable that holds anything.
    pub fn add_dim(&mut self, ty: Ty) -> Dim {
        self.state.add_dims(1);
        self.variables.push(Variable { ty, exact: true });
        Dim::new(self.dims() - 1)
    }

    /// Projects away these variables, which must ascend. Later ones move down.
    pub fn remove_dims(&mut self, dims: &[Dim]) {
        self.state.remove_dims(dims);
        for dim in dims.iter().rev() {
            self.variables.remove(dim.index());
        }
    }

    /// The state with one variable for each slot.
    pub fn select(&self, slots: &[Slot]) -> Machine {
        let describe = |slot: &Slot| match *slot {
            Slot::Copy(dim) => (Some(dim), self.variables[dim.index()]),
            Slot::Fresh(ty) => (None, Variable { ty, exact: true }),
        };
        let (sources, variables): (Vec<_>, _) = slots.iter().map(describe).unzip();
        Machine { state: self.state.select(&sources), variables }
    }
}
