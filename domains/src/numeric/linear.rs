//! Linear expressions, constraints and bounds over the mathematical integers.

use std::fmt::Write;
use std::ops::{Add, Mul, Neg, Sub};

use smallvec::SmallVec;

use super::Dim;
use crate::ints::gcd;

const OVERFLOW: &str = "the numbers of a linear expression fit in 128 bits";

/// A constant plus multiples of variables, as in `Linear::from(x) * 2 - y + 1`.
///
/// The operators panic if a coefficient or the constant leaves `i128`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    terms: SmallVec<[(Dim, i128); 2]>,
    constant: i128,
}

impl Linear {
    /// The variables, ascending, with their coefficients, none of which is zero.
    pub fn terms(&self) -> &[(Dim, i128)] {
        &self.terms
    }

    /// The constant term.
    pub fn constant(&self) -> i128 {
        self.constant
    }

    /// The value, if no variable is mentioned.
    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// Bounds on the value, given bounds on each variable.
    pub fn evaluate(&self, mut variable: impl FnMut(Dim) -> Bounds) -> Bounds {
        let step = |sum: Option<i128>, factor: i128, bound: Option<i128>| {
            sum?.checked_add(bound?.checked_mul(factor)?)
        };
        self.terms.iter().fold(Bounds::between(self.constant, self.constant), |sum, &(dim, k)| {
            let Bounds { lo, hi } = variable(dim);
            let (lo, hi) = if k > 0 { (lo, hi) } else { (hi, lo) };
            Bounds { lo: step(sum.lo, k, lo), hi: step(sum.hi, k, hi) }
        })
    }
}

impl From<Dim> for Linear {
    fn from(dim: Dim) -> Linear {
        Linear { terms: SmallVec::from_slice(&[(dim, 1)]), constant: 0 }
    }
}

impl From<i128> for Linear {
    fn from(constant: i128) -> Linear {
        Linear { terms: SmallVec::new(), constant }
    }
}

impl<T: Into<Linear>> Add<T> for Linear {
    type Output = Linear;

    fn add(mut self, other: T) -> Linear {
        let other = other.into();
        self.constant = self.constant.checked_add(other.constant).expect(OVERFLOW);
        for (dim, k) in other.terms {
            match self.terms.binary_search_by_key(&dim, |term| term.0) {
                Ok(at) => self.terms[at].1 = self.terms[at].1.checked_add(k).expect(OVERFLOW),
                Err(at) => self.terms.insert(at, (dim, k)),
            }
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }
}

impl<T: Into<Linear>> Sub<T> for Linear {
    type Output = Linear;

    fn sub(self, other: T) -> Linear {
        self.add(other.into().neg())
    }
}

impl Mul<i128> for Linear {
    type Output = Linear;

    fn mul(mut self, factor: i128) -> Linear {
        for k in self.terms.iter_mut().map(|term| &mut term.1).chain([&mut self.constant]) {
            *k = k.checked_mul(factor).expect(OVERFLOW);
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }
}

impl Neg for Linear {
    type Output = Linear;

    fn neg(self) -> Linear {
        self * -1
    }
}

/// Says that a linear expression is zero, or that it is at least zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    linear: Linear,
    equality: bool,
}

impl Constraint {
    /// `left == right`.
    pub fn equal(left: impl Into<Linear>, right: impl Into<Linear>) -> Constraint {
        Constraint::reduced(left.into() - right, true)
    }

    /// `left <= right`.
    pub fn at_most(left: impl Into<Linear>, right: impl Into<Linear>) -> Constraint {
        Constraint::reduced(right.into() - left, false)
    }

    /// `left < right`.
    pub fn less(left: impl Into<Linear>, right: impl Into<Linear>) -> Constraint {
        Constraint::at_most(left.into() + 1, right)
    }

    /// Divides by the coefficients' common factor, which is exact because variables are integers.
    fn reduced(mut linear: Linear, equality: bool) -> Constraint {
        let common = linear.terms.iter().fold(0, |g, term| gcd(term.1.unsigned_abs(), g));
        if let Ok(common @ 2..) = i128::try_from(common) {
            if equality && linear.constant % common != 0 {
                return Constraint { linear: Linear::from(-1), equality };
            }
            linear.terms.iter_mut().for_each(|term| term.1 /= common);
            linear.constant = linear.constant.div_euclid(common);
        }
        Constraint { linear, equality }
    }

    /// The expression that is compared with zero.
    pub fn linear(&self) -> &Linear {
        &self.linear
    }

    /// Whether the expression must be zero, rather than at least zero.
    pub fn is_equality(&self) -> bool {
        self.equality
    }

    /// The values that the expression may have.
    pub fn allowed(&self) -> Bounds {
        Bounds { lo: Some(0), hi: self.equality.then_some(0) }
    }

    /// Writes the constraint for a user, as in `head <= tail + 8`.
    pub fn describe(&self, name: impl Fn(Dim) -> String) -> String {
        let side = |sign: i128| {
            let terms = self.linear.terms.iter().filter(|term| term.1.signum() == sign);
            let term = |&(dim, k): &(Dim, i128)| match k.unsigned_abs() {
                1 => name(dim),
                k => format!("{k}*{}", name(dim)),
            };
            terms.map(term).collect::<Vec<_>>().join(" + ")
        };
        let (less, more, constant) = (side(-1), side(1), self.linear.constant);
        let (left, relation, mut right, negative) = match less.is_empty() {
            true if more.is_empty() => ("0".into(), "<=", more, constant < 0),
            true => (more, ">=", less, constant > 0),
            false => (less, "<=", more, constant < 0),
        };
        let size = constant.unsigned_abs();
        let _ = match (right.is_empty(), negative) {
            (true, _) => write!(right, "{}{size}", if negative { "-" } else { "" }),
            _ if size == 0 => Ok(()),
            _ => write!(right, " {} {size}", if negative { '-' } else { '+' }),
        };
        format!("{left} {} {right}", if self.equality { "==" } else { relation })
    }
}

/// An interval of integers. `None` is no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    /// The least value.
    pub lo: Option<i128>,
    /// The greatest value.
    pub hi: Option<i128>,
}

impl Bounds {
    /// Every integer.
    pub const ALL: Bounds = Bounds { lo: None, hi: None };
    /// No integer.
    pub const EMPTY: Bounds = Bounds::between(1, 0);

    /// From `lo` to `hi`, inclusive.
    pub const fn between(lo: i128, hi: i128) -> Bounds {
        Bounds { lo: Some(lo), hi: Some(hi) }
    }

    /// Whether no integer lies within.
    pub fn is_empty(self) -> bool {
        self.lo.zip(self.hi).is_some_and(|(lo, hi)| lo > hi)
    }

    /// The only integer within, if there is exactly one.
    pub fn as_constant(self) -> Option<i128> {
        self.lo.filter(|_| self.lo == self.hi)
    }

    /// Whether all that lies within also lies within `other`.
    pub fn leq(self, other: Bounds) -> bool {
        self.is_empty() || self.meet(other) == self
    }

    /// The intersection.
    pub fn meet(self, other: Bounds) -> Bounds {
        let hi = self.hi.into_iter().chain(other.hi).min();
        Bounds { lo: self.lo.max(other.lo), hi }
    }

    /// The least interval that covers both, neither of which is empty.
    pub fn join(self, other: Bounds) -> Bounds {
        Bounds { lo: self.lo.min(other.lo), hi: self.hi.zip(other.hi).map(|(a, b)| a.max(b)) }
    }

    /// Constraints that keep `linear` within these bounds. A bound too large to write is left out.
    pub fn on(self, linear: &Linear) -> impl Iterator<Item = Constraint> + use<> {
        let usable = |n: &i128| n.checked_sub(linear.constant).is_some_and(|d| d != i128::MIN);
        let usable = |n: &i128| *n != i128::MIN && usable(n);
        let (lo, hi) = (self.lo.filter(usable), self.hi.filter(usable));
        let constraints = match lo {
            Some(n) if lo == hi => [Some(Constraint::equal(linear.clone(), n)), None],
            _ => [
                lo.map(|lo| Constraint::at_most(lo, linear.clone())),
                hi.map(|hi| Constraint::at_most(linear.clone(), hi)),
            ],
        };
        constraints.into_iter().flatten()
    }
}
