//! An element of any domain, with the operations that need nothing more of the domain.

use std::fmt;
use std::sync::Arc;

use super::{Bounds, Constraint, Dim, Domain, Element, Linear};

/// After this many widenings in a row, thresholds are ignored. Putting bounds back lets a
/// relational domain derive again what its widening dropped, which could go on for ever.
const WIDENINGS_WITH_THRESHOLDS: u32 = 12;

/// A set of valuations of variables that hold mathematical integers. Copies share their element
/// until one changes.
///
/// Operations panic if a variable does not exist, or if two states differ in their number of
/// variables or come from different [`Domain`] values.
#[derive(Clone)]
pub struct State {
    element: Arc<dyn Element>,
    dims: usize,
    /// How many widenings in a row made this state.
    widenings: u32,
}

impl State {
    /// Every valuation of `dims` variables.
    pub fn top(domain: &dyn Domain, dims: usize) -> State {
        State { element: domain.top(dims).into(), dims, widenings: 0 }
    }

    /// No valuation of `dims` variables.
    pub fn bottom(domain: &dyn Domain, dims: usize) -> State {
        State { element: domain.bottom(dims).into(), dims, widenings: 0 }
    }

    fn edit(&mut self) -> &mut dyn Element {
        self.widenings = 0;
        if Arc::get_mut(&mut self.element).is_none() {
            self.element = self.element.duplicate().into();
        }
        Arc::get_mut(&mut self.element).expect("a fresh copy is not shared")
    }

    fn check(&self, linear: &Linear) {
        assert!(linear.terms().iter().all(|(dim, _)| dim.index() < self.dims), "no such variable");
    }

    /// Whether the two share their element.
    fn same(&self, other: &State) -> bool {
        assert_eq!(self.dims, other.dims, "both states have the same variables");
        Arc::ptr_eq(&self.element, &other.element)
    }

    /// How many variables there are.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// True only if there is no valuation.
    pub fn is_bottom(&self) -> bool {
        self.element.is_bottom()
    }

    /// True only if every valuation is in `other`.
    pub fn leq(&self, other: &State) -> bool {
        self.same(other) || self.element.leq(&*other.element)
    }

    /// Bounds on the value of `linear`.
    pub fn bounds(&self, linear: &Linear) -> Bounds {
        self.check(linear);
        match linear.as_constant() {
            _ if self.is_bottom() => Bounds::EMPTY,
            Some(constant) => Bounds::between(constant, constant),
            None => self.element.bounds(linear),
        }
    }

    /// True only if every valuation meets `constraint`.
    pub fn entails(&self, constraint: &Constraint) -> bool {
        self.bounds(constraint.linear()).leq(constraint.allowed())
    }

    /// Constraints that every valuation meets.
    pub fn constraints(&self) -> Vec<Constraint> {
        if self.is_bottom() { vec![Constraint::equal(0, 1)] } else { self.element.constraints() }
    }

    /// Keeps the valuations that meet all the constraints.
    pub fn assume(&mut self, constraints: impl IntoIterator<Item = Constraint>) {
        let trivial = |c: &Constraint| c.linear().evaluate(|_| Bounds::ALL).leq(c.allowed());
        let constraints: Vec<_> = constraints.into_iter().filter(|c| !trivial(c)).collect();
        constraints.iter().for_each(|constraint| self.check(constraint.linear()));
        if !constraints.is_empty() {
            self.edit().assume(&constraints);
        }
    }

    /// Drops every valuation.
    pub fn clear(&mut self) {
        self.assume([Constraint::equal(0, 1)]);
    }

    /// Sets `dim` to `value`, which may mention it.
    pub fn assign(&mut self, dim: Dim, value: &Linear) {
        self.check(value);
        self.check(&dim.into());
        self.edit().assign(dim, value);
    }

    /// Lets `dim` hold anything.
    pub fn forget(&mut self, dim: Dim) {
        self.check(&dim.into());
        self.edit().forget(dim);
    }

    /// Adds the valuations of `other`.
    pub fn join(&mut self, other: &State) {
        if self.same(other) || other.is_bottom() {
            return;
        }
        if self.is_bottom() {
            *self = State { widenings: 0, ..other.clone() };
        } else {
            self.edit().join(&*other.element);
        }
    }

    /// Keeps the valuations that are also in `other`.
    pub fn meet(&mut self, other: &State) {
        if !self.same(other) {
            self.edit().meet(&*other.element);
        }
    }

    /// Grows to cover `next`, such that repeated widening becomes stable if nothing else changes
    /// this state in between. A variable's bound moves to the nearest of the ascending `thresholds`.
    pub fn widen(&mut self, next: &State, thresholds: &[i128]) {
        if self.is_bottom() {
            return self.join(next);
        }
        if next.leq(self) {
            return;
        }
        let (old, mut larger) = (self.clone(), self.clone());
        larger.join(next);
        self.edit().widen(&*larger.element);
        if old.widenings < WIDENINGS_WITH_THRESHOLDS {
            let mut kept = Vec::new();
            for variable in (0..self.dims).map(|index| Linear::from(Dim::new(index))) {
                let (before, now) = (old.bounds(&variable), larger.bounds(&variable));
                let below = |lo| thresholds.iter().copied().rfind(|t| *t <= lo);
                let above = |hi| thresholds.iter().copied().find(|t| *t >= hi);
                let bounds = Bounds {
                    lo: if now.lo == before.lo { now.lo } else { now.lo.and_then(below) },
                    hi: if now.hi == before.hi { now.hi } else { now.hi.and_then(above) },
                };
                if !self.bounds(&variable).leq(bounds) {
                    kept.extend(bounds.on(&variable));
                }
            }
            let mut bounded = self.clone();
            bounded.assume(kept);
            // Bounds are rounded to integers, so the domain may not see that they cover `larger`.
            if larger.leq(&bounded) {
                *self = bounded;
            }
        }
        self.widenings = old.widenings + 1;
    }

    /// Appends `count` variables that hold anything.
    pub fn add_dims(&mut self, count: usize) {
        if count > 0 {
            self.edit().add_dims(count);
            self.dims += count;
        }
    }

    /// Projects away these variables, which must ascend. Later ones move down.
    pub fn remove_dims(&mut self, dims: &[Dim]) {
        let Some(last) = dims.last() else { return };
        assert!(dims.is_sorted_by(|a, b| a < b), "the variables ascend");
        self.check(&(*last).into());
        self.edit().remove_dims(dims);
        self.dims -= dims.len();
    }

    /// The state whose variable `i` is a copy of `sources[i]`, or holds anything for `None`.
    pub fn select(&self, sources: &[Option<Dim>]) -> State {
        // An ascending prefix stays where it is; the rest is copied to new variables.
        let mut kept: Vec<Dim> = Vec::new();
        for source in sources {
            match source {
                Some(dim) if kept.last().is_none_or(|last| last < dim) => kept.push(*dim),
                _ => break,
            }
        }
        let mut state = self.clone();
        let copied = &sources[kept.len()..];
        state.add_dims(copied.len());
        for (index, source) in copied.iter().enumerate() {
            if let Some(source) = *source {
                state.assign(Dim::new(self.dims + index), &source.into());
            }
        }
        let dropped = (0..self.dims).map(Dim::new).filter(|dim| kept.binary_search(dim).is_err());
        state.remove_dims(&dropped.collect::<Vec<_>>());
        assert_eq!(state.dims, sources.len(), "no such variable");
        state
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let described = |c: &Constraint| c.describe(|dim| format!("x{}", dim.0));
        write!(f, "{{{}}}", self.constraints().iter().map(described).collect::<Vec<_>>().join(", "))
    }
}
