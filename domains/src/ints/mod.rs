//! Sets of integers: their representation and what can be asked of one.

mod arithmetic;
mod backward;
mod bits;
mod lattice;
mod wrap;

use std::fmt;

use espalier_ir::Ty;
use smallvec::SmallVec;

/// How many arbitrary numbers a set can hold exactly. That covers flags and small states, and keeps
/// a set cheap to copy.
const FEW: usize = 4;
/// How many numbers a progression can leave out. That covers a test or two for inequality.
const HOLES: usize = 2;

/// A set of integers: up to four arbitrary ones, or an arithmetic progression less up to two.
///
/// A machine integer is held as [`Ty::number`] gives it, so the upper half of the unsigned 128-bit
/// type is negative. Equal sets compare equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ints(Form);

/// Unused array elements are zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    /// Ascending.
    Few { len: u8, items: [i128; FEW] },
    /// More than [`FEW`] members, `lo` and `hi` among them. The holes ascend.
    Span { len: u8, stride: u64, lo: i128, hi: i128, holes: [i128; HOLES] },
}

type Numbers = SmallVec<[i128; 16]>;

pub(crate) fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b > 1 {
        (a, b) = (b, a % b);
    }
    if b == 1 { 1 } else { a }
}

/// Whether `a` and `b` differ by a multiple of `modulus`.
fn congruent(a: i128, b: i128, modulus: u128) -> bool {
    modulus == 1 || a.abs_diff(b).is_multiple_of(modulus)
}

/// The least and greatest number of a type.
pub(crate) const fn limits(ty: Ty) -> (i128, i128) {
    if ty.signed || ty.bits == 128 {
        let max = (ty.mask() >> 1) as i128;
        (-max - 1, max)
    } else {
        (0, ty.mask() as i128)
    }
}

impl Ints {
    /// No number.
    pub const EMPTY: Ints = Ints(Form::Few { len: 0, items: [0; FEW] });
    /// Every number of every type.
    pub const ALL: Ints = Ints::any(Ty::signed(128));

    /// Just `number`.
    pub const fn constant(number: i128) -> Ints {
        let mut items = [0; FEW];
        items[0] = number;
        Ints(Form::Few { len: 1, items })
    }

    /// Every number of `ty`.
    pub const fn any(ty: Ty) -> Ints {
        let (lo, hi) = limits(ty);
        Ints(Form::Span { len: 0, stride: 1, lo, hi, holes: [0; HOLES] })
    }

    /// The numbers from `lo` to `hi`, inclusive.
    pub fn range(lo: i128, hi: i128) -> Ints {
        Ints::progression(lo, hi, lo, 1, &[])
    }

    /// The numbers `lo`, `lo + stride` and so on, up to `hi`.
    pub fn strided(lo: i128, hi: i128, stride: u64) -> Ints {
        Ints::progression(lo, hi, lo, stride.into(), &[])
    }

    /// Covers the numbers in `lo..=hi` that are congruent to `anchor` and not in `holes`. Of too
    /// many holes, the first are kept.
    fn progression(lo: i128, hi: i128, anchor: i128, stride: u128, holes: &[i128]) -> Ints {
        if stride == 0 {
            let member = (lo..=hi).contains(&anchor) && !holes.contains(&anchor);
            return if member { Ints::constant(anchor) } else { Ints::EMPTY };
        }
        // How far it is from `from` up to the next number that is congruent to `to`.
        let gap =
            |from: i128, to: i128| match if stride == 1 { 0 } else { from.abs_diff(to) % stride } {
                rest if rest == 0 || from < to => rest,
                rest => stride - rest,
            };
        let mut lo = lo.checked_add_unsigned(gap(lo, anchor));
        let mut hi = hi.checked_sub_unsigned(gap(anchor, hi));
        while let Some(hole) = lo.filter(|lo| holes.contains(lo)) {
            lo = hole.checked_add_unsigned(stride);
        }
        while let Some(hole) = hi.filter(|hi| holes.contains(hi)) {
            hi = hole.checked_sub_unsigned(stride);
        }
        let Some((lo, hi)) = lo.zip(hi).filter(|(lo, hi)| lo <= hi) else { return Ints::EMPTY };

        let mut inner = Numbers::new();
        for &hole in holes {
            if lo < hole && hole < hi && congruent(hole, lo, stride) && !inner.contains(&hole) {
                inner.push(hole);
            }
        }
        let steps = if stride == 1 { hi.abs_diff(lo) } else { hi.abs_diff(lo) / stride };
        if steps < (FEW + inner.len()) as u128 {
            let all = (0..=steps).map(|step| lo.wrapping_add_unsigned(step * stride));
            return Ints::few(&all.filter(|n| !inner.contains(n)).collect::<Numbers>());
        }
        inner.truncate(HOLES);
        inner.sort_unstable();
        let mut holes = [0; HOLES];
        holes[..inner.len()].copy_from_slice(&inner);
        let stride = u64::try_from(stride).unwrap_or(1);
        Ints(Form::Span { len: inner.len() as u8, stride, lo, hi, holes })
    }

    fn few(ascending: &[i128]) -> Ints {
        let mut items = [0; FEW];
        items[..ascending.len()].copy_from_slice(ascending);
        Ints(Form::Few { len: ascending.len() as u8, items })
    }

    fn listed(&self) -> Option<&[i128]> {
        match &self.0 {
            Form::Few { len, items } => Some(&items[..usize::from(*len)]),
            Form::Span { .. } => None,
        }
    }

    fn holes(&self) -> &[i128] {
        match &self.0 {
            Form::Few { .. } => &[],
            Form::Span { len, holes, .. } => &holes[..usize::from(*len)],
        }
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Form::Few { len: 0, .. })
    }

    /// The only member, if there is exactly one.
    pub fn as_constant(&self) -> Option<i128> {
        match self.0 {
            Form::Few { len: 1, items } => Some(items[0]),
            _ => None,
        }
    }

    /// The least and the greatest member.
    pub fn bounds(&self) -> Option<(i128, i128)> {
        match &self.0 {
            Form::Few { len: 0, .. } => None,
            Form::Few { len, items } => Some((items[0], items[usize::from(*len) - 1])),
            Form::Span { lo, hi, .. } => Some((*lo, *hi)),
        }
    }

    /// Whether every member is in `lo..=hi`.
    pub fn is_within(&self, lo: i128, hi: i128) -> bool {
        self.bounds().is_none_or(|(least, greatest)| lo <= least && greatest <= hi)
    }

    /// The greatest number that divides the difference of any two members; 0 for a constant.
    pub fn stride(&self) -> u128 {
        match &self.0 {
            Form::Few { len, items } => (items[..usize::from(*len)].windows(2))
                .fold(0, |stride, pair| gcd(pair[1].abs_diff(pair[0]), stride)),
            Form::Span { stride, .. } => (*stride).into(),
        }
    }

    /// Whether `number` is a member.
    pub fn contains(&self, number: i128) -> bool {
        match &self.0 {
            Form::Few { len, items } => items[..usize::from(*len)].contains(&number),
            Form::Span { stride, lo, hi, .. } => {
                (*lo..=*hi).contains(&number)
                    && congruent(number, *lo, (*stride).into())
                    && !self.holes().contains(&number)
            }
        }
    }

    /// How many members there are, saturating.
    pub fn count(&self) -> u128 {
        match self.0 {
            Form::Few { len, .. } => len.into(),
            Form::Span { len, stride, lo, hi, .. } => {
                (hi.abs_diff(lo) / u128::from(stride) - u128::from(len)).saturating_add(1)
            }
        }
    }

    /// The members, ascending. Look at [`Ints::count`] first.
    pub fn iter(&self) -> impl Iterator<Item = i128> + '_ {
        let span = match self.0 {
            Form::Few { .. } => None,
            Form::Span { stride, lo, hi, .. } => Some(std::iter::successors(Some(lo), move |n| {
                (*n < hi).then(|| n + i128::from(stride))
            })),
        };
        let span = span.into_iter().flatten().filter(|n| !self.holes().contains(n));
        self.listed().unwrap_or_default().iter().copied().chain(span)
    }
}

/// A set that covers the given numbers.
impl FromIterator<i128> for Ints {
    fn from_iter<I: IntoIterator<Item = i128>>(numbers: I) -> Ints {
        let mut numbers: Numbers = numbers.into_iter().collect();
        numbers.sort_unstable();
        numbers.dedup();
        if numbers.len() <= FEW {
            return Ints::few(&numbers);
        }
        let (lo, hi) = (numbers[0], numbers[numbers.len() - 1]);
        let stride = numbers.iter().fold(0, |stride, n| gcd(n.abs_diff(lo), stride));
        let next = |n: &i128| n.checked_add_unsigned(stride);
        let after = numbers.iter().flat_map(|n| std::iter::successors(next(n), next).take(HOLES));
        let absent = |n: &i128| numbers.binary_search(n).is_err();
        let holes: Numbers =
            std::iter::once(0).chain(after).filter(absent).take(2 * HOLES).collect();
        Ints::progression(lo, hi, lo, stride, &holes)
    }
}

/// `7`, `{0, 42}`, `[0, 96] step 8` or `[-5, 5] except 0`.
impl fmt::Display for Ints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list =
            |items: &[i128]| items.iter().map(i128::to_string).collect::<Vec<_>>().join(", ");
        match &self.0 {
            Form::Few { len: 1, items } => write!(f, "{}", items[0]),
            Form::Few { len, items } => write!(f, "{{{}}}", list(&items[..usize::from(*len)])),
            Form::Span { len, stride, lo, hi, .. } => {
                write!(f, "[{lo}, {hi}]")?;
                if *stride > 1 {
                    write!(f, " step {stride}")?;
                }
                if *len > 0 {
                    write!(f, " except {}", list(self.holes()))?;
                }
                Ok(())
            }
        }
    }
}

impl fmt::Debug for Ints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
