//! The built-in numeric domain: an interval for each variable.

use super::{Bounds, Constraint, Dim, Domain, Element, Linear};

/// The built-in domain that keeps an interval for each variable, and no relations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Intervals;

/// `None` is bottom; otherwise no interval is empty.
#[derive(Clone)]
struct Ranges(Option<Vec<Bounds>>);

impl Domain for Intervals {
    fn name(&self) -> &str {
        "interval"
    }

    fn top(&self, dims: usize) -> Box<dyn Element> {
        Box::new(Ranges(Some(vec![Bounds::ALL; dims])))
    }

    fn bottom(&self, _: usize) -> Box<dyn Element> {
        Box::new(Ranges(None))
    }
}

impl Ranges {
    fn set(&mut self, dim: Dim, bounds: Bounds) {
        match &mut self.0 {
            Some(ranges) if !bounds.is_empty() => ranges[dim.index()] = bounds,
            _ => self.0 = None,
        }
    }

    /// Keeps the valuations where `linear` is at least zero.
    fn assume_not_negative(&mut self, linear: &Linear) {
        if self.bounds(linear).hi.is_some_and(|hi| hi < 0) {
            self.0 = None;
        }
        for &(dim, k) in linear.terms() {
            let Some(ranges) = &self.0 else { return };
            let without = |d: Dim| if d == dim { Bounds::between(0, 0) } else { ranges[d.index()] };
            // k * dim >= -rest
            let Some(rest) = linear.evaluate(without).hi else { continue };
            let Some(limit) = k.checked_abs().map(|k| rest.div_euclid(k)) else { continue };
            let implied = match k > 0 {
                true => Bounds { lo: limit.checked_neg(), hi: None },
                false => Bounds { lo: None, hi: Some(limit) },
            };
            self.set(dim, ranges[dim.index()].meet(implied));
        }
    }

    /// Combines with `other` variable by variable, where bottom changes nothing.
    fn grow(&mut self, other: &dyn Element, combine: impl Fn(Bounds, Bounds) -> Bounds) {
        match (&mut self.0, &other.downcast::<Ranges>().0) {
            (Some(own), Some(theirs)) => {
                own.iter_mut().zip(theirs).for_each(|(a, b)| *a = combine(*a, *b));
            }
            (None, theirs) => self.0 = theirs.clone(),
            (_, None) => {}
        }
    }
}

impl Element for Ranges {
    fn duplicate(&self) -> Box<dyn Element> {
        Box::new(self.clone())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_none()
    }

    fn leq(&self, other: &dyn Element) -> bool {
        match (&self.0, &other.downcast::<Ranges>().0) {
            (Some(own), Some(theirs)) => own.iter().zip(theirs).all(|(a, b)| a.leq(*b)),
            (own, _) => own.is_none(),
        }
    }

    fn bounds(&self, linear: &Linear) -> Bounds {
        self.0.as_ref().map_or(Bounds::EMPTY, |ranges| linear.evaluate(|dim| ranges[dim.index()]))
    }

    fn constraints(&self) -> Vec<Constraint> {
        let ranges = self.0.iter().flatten().enumerate();
        ranges.flat_map(|(index, bounds)| bounds.on(&Dim::new(index).into())).collect()
    }

    fn assume(&mut self, constraints: &[Constraint]) {
        for constraint in constraints {
            self.assume_not_negative(constraint.linear());
            if constraint.is_equality() {
                self.assume_not_negative(&-constraint.linear().clone());
            }
        }
    }

    fn assign(&mut self, dim: Dim, value: &Linear) {
        self.set(dim, self.bounds(value));
    }

    fn forget(&mut self, dim: Dim) {
        self.set(dim, Bounds::ALL);
    }

    fn join(&mut self, other: &dyn Element) {
        self.grow(other, Bounds::join);
    }

    fn meet(&mut self, other: &dyn Element) {
        let both = self.0.as_ref().zip(other.downcast::<Ranges>().0.as_ref());
        self.0 = both.and_then(|(own, theirs)| {
            let common = own.iter().zip(theirs).map(|(a, b)| a.meet(*b));
            common.map(|bounds| (!bounds.is_empty()).then_some(bounds)).collect()
        });
    }

    fn widen(&mut self, larger: &dyn Element) {
        self.grow(larger, |a, b| Bounds {
            lo: a.lo.filter(|_| a.lo == b.lo),
            hi: a.hi.filter(|_| a.hi == b.hi),
        });
    }

    fn add_dims(&mut self, count: usize) {
        if let Some(ranges) = &mut self.0 {
            ranges.resize(ranges.len() + count, Bounds::ALL);
        }
    }

    fn remove_dims(&mut self, dims: &[Dim]) {
        if let Some(ranges) = &mut self.0 {
            for dim in dims.iter().rev() {
                ranges.remove(dim.index());
            }
        }
    }
}
