//! Finding out whether a value has wrapped, and wrapping it.

use espalier_ir::Ty;

use super::{Machine, range};
use crate::numeric::{Bounds, Constraint, Dim, Linear};

/// Up to this many quadrants of a type are told apart when a variable is wrapped. One sum or
/// difference spans no more.
const QUADRANTS: i128 = 3;
/// Up to this many variables are bounded by their types at once. A box has exponentially many
/// corners.
const BOUNDED: usize = 6;
/// Quadrants from here on are not told apart, so that the shift back cannot overflow.
const FURTHEST_QUADRANT: i128 = 1 << 32;

impl Machine {
    fn implicit_range(&self, dim: Dim) -> Bounds {
        if self.is_exact(dim) { range(self.ty(dim)) } else { Bounds::ALL }
    }

    /// Bounds from the state, and from the types of the variables that `linear` mentions.
    pub(super) fn quick_bounds(&self, linear: &Linear) -> Bounds {
        let relational = self.state.bounds(linear);
        if relational.is_empty() || relational.as_constant().is_some() {
            return relational;
        }
        let variable = |dim: Dim| self.state.bounds(&dim.into()).meet(self.implicit_range(dim));
        relational.meet(linear.evaluate(variable))
    }

    /// Also uses the types of related variables: `i < n` shows that `i + 1` fits.
    pub(super) fn tight_bounds(&self, linear: &Linear) -> Bounds {
        let mentioned = |dim: Dim| linear.terms().iter().any(|term| term.0 == dim);
        let mut related: Vec<Dim> = linear.terms().iter().map(|term| term.0).collect();
        for constraint in self.state.constraints() {
            let dims = || constraint.linear().terms().iter().map(|term| term.0);
            if dims().any(mentioned) {
                let new: Vec<Dim> = dims().filter(|dim| !related.contains(dim)).collect();
                related.extend(new);
            }
        }
        let mut bounded = self.state.clone();
        let limits = |dim: &Dim| self.implicit_range(*dim).on(&(*dim).into());
        bounded.assume(related.iter().take(BOUNDED).flat_map(limits));
        bounded.bounds(linear).meet(self.quick_bounds(linear))
    }

    /// True only if `linear` is always a number of `ty`.
    pub(super) fn fits(&self, linear: &Linear, ty: Ty) -> bool {
        let quick = self.quick_bounds(linear);
        let bounded = quick.lo.is_some() && quick.hi.is_some();
        quick.leq(range(ty)) || bounded && self.tight_bounds(linear).leq(range(ty))
    }

    /// Assumes a constraint on the state's own numbers, and notices if it leaves the types.
    pub(super) fn assume_exact(&mut self, constraint: Constraint) {
        if self.quick_bounds(constraint.linear()).meet(constraint.allowed()).is_empty() {
            self.state.clear();
        } else {
            self.state.assume([constraint]);
        }
    }

    /// Makes `dim` exact. Inexact variables that stay near it move with it.
    pub(super) fn make_exact(&mut self, dim: Dim) {
        if self.is_exact(dim) {
            return;
        }
        // Taking a multiple of this type's size off a variable that is no wider keeps it congruent.
        let movable = |other: &Dim| {
            *other != dim && !self.is_exact(*other) && self.ty(*other).bits <= self.ty(dim).bits
        };
        let distance = |other: Dim| (other, self.state.bounds(&(Linear::from(other) - dim)));
        let near = |(_, bounds): &(Dim, Bounds)| bounds.lo.is_some() && bounds.hi.is_some();
        let followers: Vec<_> =
            self.all_dims().filter(movable).map(distance).filter(near).collect();
        self.wrap(dim, &followers);
    }

    /// Makes `dim` exact, and leaves the other variables as they are.
    pub(super) fn make_exact_alone(&mut self, dim: Dim) {
        if !self.is_exact(dim) {
            self.wrap(dim, &[]);
        }
    }

    fn wrap(&mut self, dim: Dim, followers: &[(Dim, Bounds)]) {
        let ty = self.ty(dim);
        let (min, _) = crate::ints::limits(ty);
        let bounds = self.state.bounds(&dim.into());
        let quadrant = |bound: Option<i128>| Some(bound?.checked_sub(min)? >> ty.bits);
        let quadrants = quadrant(bounds.lo).zip(quadrant(bounds.hi));
        let moving = || followers.iter().map(|follower| follower.0).chain([dim]);
        match quadrants
            .filter(|(first, last)| last - first < QUADRANTS && first.abs() < FURTHEST_QUADRANT)
        {
            Some((0, 0)) => {}
            Some((first, last)) => {
                let before = self.state.clone();
                self.state.clear();
                for quadrant in first..=last {
                    let mut state = before.clone();
                    moving()
                        .for_each(|d| state.assign(d, &(Linear::from(d) - (quadrant << ty.bits))));
                    state.assume(range(ty).on(&dim.into()));
                    self.state.join(&state);
                }
            }
            None => {
                moving().for_each(|dim| self.state.forget(dim));
                let distance = |(other, by): &(Dim, Bounds)| by.on(&(Linear::from(*other) - dim));
                self.state.assume(followers.iter().flat_map(distance));
            }
        }
        self.variables[dim.index()].exact = true;
    }
}
