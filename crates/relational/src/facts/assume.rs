//! Learning from conditions. Each function that returns a `bool` gives false if nothing is left.

use espalier_domains::{Ints, Value};
use espalier_ir::{BinaryOp, Ty};

use super::{Comparison, Facts, operand};
use crate::term::{Term, Var, signed};

/// The oldest guard goes when there are more than this. Each assignment and join goes through them.
const GUARDS: usize = 12;

impl Facts {
    /// Keeps the valuations where `condition`, over roots, is non-zero exactly when `holds`.
    #[must_use]
    pub fn assume(&mut self, condition: &Term, holds: bool) -> bool {
        if condition.is_constant() {
            return (condition.as_number() != Some(0)) == holds;
        }
        let comparison = Comparison::of(condition, holds);
        let term = comparison.term();
        if let Some(truth) = term.as_number() {
            return truth != 0;
        }
        if self.guards.iter().any(|guard| guard.settles(&comparison) == Some(false)) {
            return false;
        }
        let mut roots = Vec::new();
        term.for_each_var(&mut |root| roots.push(root));
        self.constrain(&term);
        self.masked_bounds(&comparison).iter().flatten().for_each(|bound| self.constrain(bound));
        // A disequality tells the numeric domain something only when it touches a bound.
        let touched = |guard: &&Comparison| {
            guard.equality && !guard.holds && roots.iter().any(|&root| guard.contains(&root.into()))
        };
        let again: Vec<Term> = self.guards.iter().filter(touched).map(Comparison::term).collect();
        again.iter().for_each(|guard| self.constrain(guard));
        if self.is_bottom() {
            return false;
        }
        let Comparison { equality, left, right, holds } = &comparison;
        let copy = self.copy(&comparison);
        let a_bound = roots.len() == 1 && left.is_linear() && right.is_linear() && !equality;
        if copy.is_none()
            && !a_bound
            && (!holds || right.as_number().is_none() || !left.is_linear())
        {
            self.remember(comparison);
        }
        copy.is_none_or(|(root, value)| self.bind(root, value))
            && roots.into_iter().all(|root| self.define_if_constant(root))
    }

    /// The bounds on `x` that follow from `(x & mask) == bits`: only the other bits are free.
    fn masked_bounds(&self, comparison: &Comparison) -> Option<[Term; 2]> {
        let Comparison { equality: true, holds: true, left, right } = comparison else {
            return None;
        };
        let Term::Binary(ty, BinaryOp::And, sides) = left else { return None };
        let (x, &Term::Number(_, mask), &Term::Number(_, bits)) = (&sides[0], &sides[1], right)
        else {
            return None;
        };
        let (least, most) = self.values(x).bounds()?;
        let possible = match least {
            0.. => u128::MAX.checked_shr(most.leading_zeros()).unwrap_or(0),
            _ => ty.mask(),
        };
        let greatest = bits | possible & !mask;
        let at_most = |left, right| Term::binary(Ty::I32, BinaryOp::Le, left, right);
        (ty.number(greatest) >= 0).then(|| {
            [
                at_most(Term::Number(*ty, bits), x.clone()),
                at_most(x.clone(), Term::Number(*ty, greatest)),
            ]
        })
    }

    /// A root that an equality makes a copy of another, and its value.
    fn copy(&self, comparison: &Comparison) -> Option<(Var, Term)> {
        let Comparison { equality: true, holds: true, left, right } = comparison else {
            return None;
        };
        match (left.summands(), right.summands()) {
            ((Some(Term::Var(a)), 0), (Some(Term::Var(b)), 0)) if a != b => {
                let (kept, gone) = (*a.min(b), *a.max(b));
                Some((gone, Term::Var(kept).cast(gone.ty)))
            }
            _ => None,
        }
    }

    fn constrain(&mut self, condition: &Term) {
        let expr = self.expr(condition);
        self.numbers.assume(&expr, true, &operand);
    }

    pub(super) fn remember(&mut self, guard: Comparison) {
        if self.guards.iter().all(|known| known.settles(&guard).is_none()) {
            self.guards.push(guard);
            self.guards.drain(..self.guards.len().saturating_sub(GUARDS));
        }
    }

    fn define_if_constant(&mut self, root: Var) -> bool {
        let number = self.position(root).and_then(|dim| self.numbers.values(dim).as_constant());
        number.is_none_or(|number| self.bind(root, Term::number(root.ty, number)))
    }

    /// Defines a root as `value`, which it is known to equal.
    fn bind(&mut self, root: Var, value: Term) -> bool {
        self.remove_dim(root);
        let affected: Vec<_> =
            self.guards.extract_if(.., |guard| guard.contains(&root.into())).collect();
        self.replace(&root.into(), &value);
        self.define(root, value);
        affected.iter().all(|guard| self.assume(&self.over_roots(&guard.term()), true))
    }

    pub(super) fn over_roots(&self, term: &Term) -> Term {
        term.substitute(&|var| self.value(var))
    }

    /// Keeps the valuations where `var` lies between the bounds of `values`, and is zero only if
    /// they allow it.
    #[must_use]
    pub fn restrict(&mut self, var: Var, values: &Ints) -> bool {
        let value = self.value(var);
        if value.is_constant() {
            return value.as_number().is_none_or(|number| values.contains(number));
        }
        let known = self.values(&value);
        let Some(((lo, hi), (least, most))) = values.bounds().zip(known.bounds()) else {
            return false;
        };
        let number = |number| Term::number(var.ty, number);
        let test = |op, left, right| Term::binary(Ty::I32, op, left, right);
        let conditions = [
            (least < lo).then(|| test(BinaryOp::Le, number(lo), var.into())),
            (hi < most).then(|| test(BinaryOp::Le, var.into(), number(hi))),
            (lo < 0 && 0 < hi && known.contains(0) && !values.contains(0)).then(|| var.into()),
        ];
        // The upper half of the unsigned 128-bit type is out of order among the bounds.
        var.ty.bits > 64
            || conditions.iter().flatten().all(|test| self.assume(&self.over_roots(test), true))
    }

    /// Keeps the valuations where an access through `address` is at `location` exactly when `hits`.
    #[must_use]
    pub fn aim(&mut self, address: &Term, location: &Term, hits: bool) -> bool {
        let ty = address.ty();
        if address.pointer().is_some() {
            // An access stays inside the object that its pointer belongs to.
            return address.distance(location).map_or(!hits, |apart| self.assume(&apart, !hits));
        }
        match address.summands() {
            (Some(&Term::Var(root)), offset) if hits => {
                let back = Term::number(ty, -signed(ty, offset));
                self.bind(root, Term::apply(BinaryOp::Offset, location.clone(), back).cast(root.ty))
            }
            _ => true,
        }
    }

    /// True only if `comparison`, over any variables, is defined and true in every valuation.
    pub(super) fn implies(&self, comparison: &Comparison) -> bool {
        let condition = self.over_roots(&comparison.term());
        let follows = || {
            let comparison = Comparison::of(&condition, true);
            self.guards.iter().any(|guard| guard.settles(&comparison) == Some(true))
                || !self.values(&condition).contains(0)
        };
        condition.as_number().map_or_else(follows, |truth| truth != 0)
            && self.is_defined(&comparison.left)
            && self.is_defined(&comparison.right)
    }

    /// True only if `term` has no undefined operation in any valuation. That must hold of each
    /// definition and guard, because the numeric domain takes it for granted.
    fn is_defined(&self, term: &Term) -> bool {
        let is_stored = |part: &Term| {
            self.definitions.iter().any(|(_, term)| term.contains(part))
                || self.guards.iter().any(|guard| guard.contains(part))
        };
        let values = |term: &Term| Value::from(self.values(&self.over_roots(term)));
        let mut defined = true;
        term.walk(&mut |part| {
            if part.is_partial() {
                let own = self.over_roots(part);
                defined &= own.is_partial() && is_stored(&own)
                    || matches!(part, Term::Binary(_, op, sides)
                        if !values(&sides[0]).binary_may_be_undefined(*op, sides[0].ty(), &values(&sides[1])));
            }
        });
        defined
    }
}
