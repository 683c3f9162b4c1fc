//! Arithmetic without limits, and how its results wrap into a machine type.

use espalier_ir::Ty;

use super::{Form, Ints, Numbers, gcd, limits};

impl Ints {
    /// Whether every member is a number of `ty`.
    pub fn fits(&self, ty: Ty) -> bool {
        let (min, max) = limits(ty);
        self.is_within(min, max)
    }

    /// Covers the members converted to `ty`.
    pub fn wrap(&self, ty: Ty) -> Ints {
        if self.fits(ty) { *self } else { self.wrap_into(ty, &Ints::any(ty)) }
    }

    /// Covers those members of `allowed`, a set of `ty`, that some member of `self` wraps to.
    pub(super) fn wrap_into(&self, ty: Ty, allowed: &Ints) -> Ints {
        let Form::Span { lo, stride, .. } = self.0 else {
            let wrapped = self.iter().map(|n| ty.number(ty.pattern(n)));
            return wrapped.filter(|n| allowed.contains(*n)).collect();
        };
        let wrapped = match self.quadrants(ty) {
            Some([(first, _), (second, _)]) => allowed.meet(&first).join(&allowed.meet(&second)),
            None => {
                let (min, max) = limits(ty);
                let stride = 1 << stride.trailing_zeros().min(ty.bits.into());
                Ints::progression(min, max, ty.number(ty.pattern(lo)), stride, &[])
            }
        };
        allowed.meet(&wrapped)
    }

    /// Covers the members that wrap to a member of `result`, a set of `ty`.
    pub(super) fn wrapping_to(&self, ty: Ty, result: &Ints) -> Ints {
        if self.listed().is_some() {
            return self.iter().filter(|n| result.contains(ty.number(ty.pattern(*n)))).collect();
        }
        let back = |(quadrant, shift): (Ints, i128)| quadrant.meet(result).scaled(1, shift);
        match self.quadrants(ty).map(|quadrants| quadrants.map(back)) {
            Some([Some(first), Some(second)]) => self.meet(&first.join(&second)),
            _ if result.contains(0) => *self,
            _ => self.without(0),
        }
    }

    /// Splits a set that crosses a limit of `ty` at most once into the parts before and after.
    /// Each part comes wrapped, with the amount that it lost.
    fn quadrants(&self, ty: Ty) -> Option<[(Ints, i128); 2]> {
        if self.fits(ty) {
            return Some([(*self, 0), (Ints::EMPTY, 0)]);
        }
        let (min, max) = limits(ty);
        let (lo, _) = self.bounds()?;
        let period = 1i128 << ty.bits;
        let shift = lo.checked_sub(ty.number(ty.pattern(lo)))?;
        let moved = self.scaled(1, shift.checked_neg()?)?;
        let second = moved.clamp(max + 1, i128::MAX).scaled(1, -period)?;
        let quadrants = [(moved.clamp(min, max), shift), (second, shift.checked_add(period)?)];
        second.fits(ty).then_some(quadrants)
    }

    /// Covers `factor * n + offset` for each member `n`. `None` if that leaves `i128`.
    pub(crate) fn scaled(&self, factor: i128, offset: i128) -> Option<Ints> {
        let map = |n: i128| n.checked_mul(factor)?.checked_add(offset);
        let Form::Span { lo, hi, .. } = self.0 else { return self.iter().map(map).collect() };
        if factor == 0 {
            return Some(Ints::constant(offset));
        }
        let (a, b) = (map(lo)?, map(hi)?);
        let holes: Numbers = self.holes().iter().filter_map(|hole| map(*hole)).collect();
        let stride = self.stride().checked_mul(factor.unsigned_abs())?;
        Some(Ints::progression(a.min(b), a.max(b), a, stride, &holes))
    }

    /// Covers the sums. `None` if one leaves `i128`.
    pub(crate) fn sum(&self, other: &Ints) -> Option<Ints> {
        match (self.as_constant(), other.as_constant()) {
            (_, Some(n)) => return self.scaled(1, n),
            (Some(n), _) => return other.scaled(1, n),
            _ => {}
        }
        let (Some((a, b)), Some((c, d))) = (self.bounds(), other.bounds()) else {
            return Some(Ints::EMPTY);
        };
        let (lo, hi) = (a.checked_add(c)?, b.checked_add(d)?);
        Some(Ints::progression(lo, hi, lo, gcd(self.stride(), other.stride()), &[]))
    }

    /// Covers the differences. `None` if one leaves `i128`.
    pub(super) fn difference(&self, other: &Ints) -> Option<Ints> {
        self.sum(&other.scaled(-1, 0)?)
    }

    /// Covers the products. `None` if one leaves `i128`.
    pub(super) fn product(&self, other: &Ints) -> Option<Ints> {
        match (self.as_constant(), other.as_constant()) {
            (_, Some(n)) => return self.scaled(n, 0),
            (Some(n), _) => return other.scaled(n, 0),
            _ => {}
        }
        let (Some((a, b)), Some((c, d))) = (self.bounds(), other.bounds()) else {
            return Some(Ints::EMPTY);
        };
        let corners = [a.checked_mul(c)?, a.checked_mul(d)?, b.checked_mul(c)?, b.checked_mul(d)?];
        // (a + is)(c + jt) = ac + j(at) + i(cs) + ij(st)
        let (s, t) = (self.stride(), other.stride());
        let terms = [(a.unsigned_abs(), t), (c.unsigned_abs(), s), (s, t)];
        let stride = terms.iter().fold(0, |g, (x, y)| gcd(g, x.checked_mul(*y).unwrap_or(1)));
        let holes: &[i128] = if self.contains(0) || other.contains(0) { &[] } else { &[0] };
        let (lo, hi) = (corners.into_iter().min()?, corners.into_iter().max()?);
        Some(Ints::progression(lo, hi, corners[0], stride, holes))
    }
}
