//! Sets of registers, as sparse bit sets.

use crate::Reg;

/// A set of registers. Its size follows its members, not the number of registers that there are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegisterSet {
    /// The words that are not zero, each after its position, ascending.
    words: Vec<(u32, u64)>,
}

impl RegisterSet {
    /// Whether `reg` is a member.
    pub fn contains(&self, reg: Reg) -> bool {
        self.find(reg).is_ok_and(|at| self.words[at].1 & bit(reg) != 0)
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = Reg> + '_ {
        self.words.iter().flat_map(|&(position, mut word)| {
            std::iter::from_fn(move || {
                let lowest = (word != 0).then(|| word.trailing_zeros())?;
                word &= word - 1;
                Some(Reg(position * u64::BITS + lowest))
            })
        })
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.words.iter().map(|(_, word)| word.count_ones() as usize).sum()
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Adds `reg`.
    pub fn insert(&mut self, reg: Reg) {
        match self.find(reg) {
            Ok(at) => self.words[at].1 |= bit(reg),
            Err(at) => self.words.insert(at, (reg.0 / u64::BITS, bit(reg))),
        }
    }

    /// Removes `reg`, and tells whether it was a member.
    pub fn remove(&mut self, reg: Reg) -> bool {
        let Ok(at) = self.find(reg) else { return false };
        let word = self.words[at].1;
        match word & !bit(reg) {
            0 => _ = self.words.remove(at),
            rest => self.words[at].1 = rest,
        }
        word & bit(reg) != 0
    }

    /// Adds the members of `other`.
    pub fn union_with(&mut self, other: &RegisterSet) {
        if self.is_empty() {
            return self.words.clone_from(&other.words);
        }
        let (own, mut at) = (self.words.len(), 0);
        for &(position, word) in &other.words {
            while at < own && self.words[at].0 < position {
                at += 1;
            }
            if at < own && self.words[at].0 == position {
                self.words[at].1 |= word;
            } else {
                self.words.push((position, word));
            }
        }
        if self.words.len() > own {
            // The stable sort merges two ascending runs in linear time.
            self.words.sort_by_key(|&(position, _)| position);
        }
    }

    fn find(&self, reg: Reg) -> Result<usize, usize> {
        self.words.binary_search_by_key(&(reg.0 / u64::BITS), |&(position, _)| position)
    }
}

fn bit(reg: Reg) -> u64 {
    1 << (reg.0 % u64::BITS)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(0);
        let mut sets: [(RegisterSet, BTreeSet<Reg>); 2] = Default::default();
        for _ in 0..20_000 {
            sets.swap(0, random.usize(..2));
            let [(sparse, plain), other] = &mut sets;
            let reg = Reg(random.u32(..40) * 21);
            match random.u32(..40) {
                0 => (*sparse, *plain) = Default::default(),
                1 | 2 => {
                    sparse.union_with(&other.0);
                    plain.extend(&other.1);
                }
                3..20 => assert_eq!(sparse.remove(reg), plain.remove(&reg)),
                _ => {
                    sparse.insert(reg);
                    plain.insert(reg);
                }
            }
            assert!(sparse.iter().eq(plain.iter().copied()));
            assert_eq!(sparse.contains(reg), plain.contains(&reg));
            assert_eq!((sparse.len(), sparse.is_empty()), (plain.len(), plain.is_empty()));
        }
    }
}
