//! Order, union, intersection, widening and narrowing.

use espalier_ir::Ty;

use super::{Form, Ints, Numbers, congruent, gcd, limits};

/// How many members of one progression are tried to find a member of another. Usual strides meet
/// sooner.
const COMMON_MEMBER_STEPS: u128 = 64;

impl Ints {
    /// Whether every member is in `other`.
    pub fn leq(&self, other: &Ints) -> bool {
        match (&self.0, &other.0) {
            (Form::Few { .. }, _) => self.iter().all(|n| other.contains(n)),
            (Form::Span { .. }, Form::Few { .. }) => false,
            (Form::Span { lo, hi, stride, .. }, Form::Span { stride: coarser, .. }) => {
                other.contains(*lo)
                    && other.contains(*hi)
                    && stride.is_multiple_of(*coarser)
                    && !other.holes().iter().any(|hole| self.contains(*hole))
            }
        }
    }

    /// Covers the union.
    pub fn join(&self, other: &Ints) -> Ints {
        let Some((a, b)) = self.bounds().filter(|_| !self.leq(other)) else { return *other };
        let Some((c, d)) = other.bounds().filter(|_| !other.leq(self)) else { return *self };
        if let (Some(left), Some(right)) = (self.listed(), other.listed()) {
            return left.iter().chain(right).copied().collect();
        }
        let stride = gcd(gcd(a.abs_diff(c), self.stride()), other.stride());
        let mut holes: Numbers = self.holes().iter().chain(other.holes()).copied().collect();
        holes.push(0);
        holes.sort_unstable_by_key(|hole| (hole.unsigned_abs(), *hole));
        if b.min(d) < a.max(c) {
            holes.extend(b.min(d).checked_add_unsigned(stride));
        }
        holes.retain(|hole| !self.contains(*hole) && !other.contains(*hole));
        Ints::progression(a.min(c), b.max(d), a, stride, &holes)
    }

    /// Covers the intersection, and lies within `self`.
    pub fn meet(&self, other: &Ints) -> Ints {
        let filter = |few: &Ints, by: &Ints| {
            Ints::few(&few.iter().filter(|n| by.contains(*n)).collect::<Numbers>())
        };
        let Form::Span { lo: a, hi: b, .. } = self.0 else { return filter(self, other) };
        let Form::Span { lo: c, hi: d, .. } = other.0 else { return filter(other, self) };
        let (own, theirs) = (self.stride(), other.stride());
        let common = gcd(own, theirs);
        if !congruent(a, c, common) {
            return Ints::EMPTY;
        }
        let multiple = own / common * theirs;
        let anchor = if multiple == theirs {
            Some(c)
        } else {
            (0..COMMON_MEMBER_STEPS.min(theirs / common))
                .filter_map(|step| a.checked_add_unsigned(step * own))
                .find(|n| congruent(*n, c, theirs))
        };
        let (anchor, stride) = match anchor {
            Some(anchor) if multiple <= u64::MAX.into() => (anchor, multiple),
            _ => (a, own),
        };
        let holes: Numbers = self.holes().iter().chain(other.holes()).copied().collect();
        Ints::progression(a.max(c), b.min(d), anchor, stride, &holes)
    }

    /// The members in `lo..=hi`.
    pub fn clamp(&self, lo: i128, hi: i128) -> Ints {
        match self.0 {
            _ if self.is_within(lo, hi) => *self,
            Form::Few { .. } => self.iter().filter(|n| (lo..=hi).contains(n)).collect(),
            Form::Span { lo: a, hi: b, .. } => {
                Ints::progression(a.max(lo), b.min(hi), a, self.stride(), self.holes())
            }
        }
    }

    /// Covers the members other than `number`. Zero always goes, even if another hole must close.
    pub fn without(&self, number: i128) -> Ints {
        match self.0 {
            _ if !self.contains(number) => *self,
            Form::Few { .. } => self.iter().filter(|n| *n != number).collect(),
            Form::Span { lo, hi, .. } => {
                let mut holes = Numbers::from_slice(self.holes());
                holes.insert(if number == 0 { 0 } else { holes.len() }, number);
                Ints::progression(lo, hi, lo, self.stride(), &holes)
            }
        }
    }

    /// Covers both sets, such that repeated widening becomes stable. A bound that `next` exceeds
    /// moves to the nearest of the ascending `thresholds`, or else to the limit of `ty`.
    pub fn widen(&self, next: &Ints, ty: Ty, thresholds: &[i128]) -> Ints {
        let joined = self.join(next);
        let (Some((a, b)), Some((mut lo, mut hi))) = (self.bounds(), joined.bounds()) else {
            return joined;
        };
        if (a, b) == (lo, hi) {
            return joined;
        }
        let (min, max) = if joined.fits(ty) { limits(ty) } else { (i128::MIN, i128::MAX) };
        if lo < a {
            let below = &thresholds[..thresholds.partition_point(|t| *t <= lo)];
            lo = below.last().map_or(min, |t| min.max(*t));
        }
        if hi > b {
            let above = &thresholds[thresholds.partition_point(|t| *t < hi)..];
            hi = above.first().map_or(max, |t| max.min(*t));
        }
        if joined.bounds() == Some((lo, hi)) {
            return joined;
        }
        let mut holes = Numbers::from_slice(joined.holes());
        if !joined.contains(0) {
            holes.insert(0, 0);
        }
        Ints::progression(lo, hi, a, joined.stride(), &holes)
    }

    /// Takes from `next` the bounds that widening moved to the limits of `ty`, so that repeated
    /// narrowing becomes stable. For a fixed number of passes, [`Ints::meet`] gains more.
    pub fn narrow(&self, next: &Ints, ty: Ty) -> Ints {
        let (Some((a, b)), Some((c, d))) = (self.bounds(), next.bounds()) else {
            return Ints::EMPTY;
        };
        let (min, max) = limits(ty);
        let at = |bound: i128, limit: i128| bound.abs_diff(limit) < self.stride();
        self.clamp(if at(a, min) { c } else { a }, if at(b, max) { d } else { b })
    }
}
