//! Sets of events, as bit vectors.

/// A set of the numbers below some size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Set {
    pub(crate) size: usize,
    /// No bit from `size` on is set.
    pub(crate) words: Vec<u64>,
}

impl Set {
    /// The numbers below `size` that satisfy `is_member`.
    pub fn from_fn(size: usize, is_member: impl Fn(usize) -> bool) -> Set {
        let mut words = vec![0; size.div_ceil(64)];
        for member in 0..size {
            words[member / 64] |= u64::from(is_member(member)) << (member % 64);
        }
        Set { size, words }
    }

    /// Whether `member` is in the set.
    pub fn contains(&self, member: usize) -> bool {
        member < self.size && self.words[member / 64] >> (member % 64) & 1 == 1
    }

    /// Whether it has no member.
    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub(crate) fn complement(&self) -> Set {
        Set::from_fn(self.size, |member| !self.contains(member))
    }

    pub(crate) fn combine(&self, other: &Set, operation: impl Fn(u64, u64) -> u64) -> Set {
        Set { size: self.size, words: combine(&self.words, &other.words, operation) }
    }
}

pub(crate) fn combine(a: &[u64], b: &[u64], operation: impl Fn(u64, u64) -> u64) -> Vec<u64> {
    a.iter().zip(b).map(|(&a, &b)| operation(a, b)).collect()
}

/// The positions of the bits that are set, in ascending order.
pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = usize> {
    let (mut next, mut word) = (0, 0);
    std::iter::from_fn(move || {
        while word == 0 {
            word = *words.get(next)?;
            next += 1;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(64 * (next - 1) + bit)
    })
}
