//! Relations between events, as bit matrices.

use crate::set::{self, Set};

/// A relation on the numbers below some size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    pub(crate) size: usize,
    /// How many words a row takes.
    width: usize,
    words: Vec<u64>,
}

impl Relation {
    /// The relation with no pair.
    pub fn empty(size: usize) -> Relation {
        let width = size.div_ceil(64);
        Relation { size, width, words: vec![0; size * width] }
    }

    /// The pairs of numbers below `size` that satisfy `relates`.
    pub fn from_fn(size: usize, relates: impl Fn(usize, usize) -> bool) -> Relation {
        let mut relation = Relation::empty(size);
        for from in 0..size {
            let row = relation.row_mut(from);
            for to in 0..size {
                row[to / 64] |= u64::from(relates(from, to)) << (to % 64);
            }
        }
        relation
    }

    /// Adds a pair. Both must be below the size.
    pub fn insert(&mut self, from: usize, to: usize) {
        assert!(to < self.size, "{to} is outside a relation of size {}", self.size);
        self.row_mut(from)[to / 64] |= 1 << (to % 64);
    }

    /// Whether the pair is in the relation. Both must be below the size.
    pub fn contains(&self, from: usize, to: usize) -> bool {
        self.row(from)[to / 64] >> (to % 64) & 1 == 1
    }

    /// What `from` is related to, in ascending order.
    pub fn successors(&self, from: usize) -> impl Iterator<Item = usize> {
        set::members(self.row(from))
    }

    /// Whether it has no pair.
    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Whether nothing is related to itself.
    pub fn is_irreflexive(&self) -> bool {
        (0..self.size).all(|member| !self.contains(member, member))
    }

    /// Whether it has no cycle.
    pub fn is_acyclic(&self) -> bool {
        // A depth-first search, which finishes a member once all its successors are finished.
        let (mut is_entered, mut finished) = (vec![false; self.size], vec![0u64; self.width]);
        let mut path = Vec::new();
        for root in 0..self.size {
            path.extend((!is_entered[root]).then_some(root));
            while let Some(&member) = path.last() {
                is_entered[member] = true;
                let unfinished = self.row(member).iter().zip(&finished).map(|(row, it)| row & !it);
                let next = unfinished.enumerate().find(|&(_, word)| word != 0);
                match next.map(|(index, word)| 64 * index + word.trailing_zeros() as usize) {
                    Some(next) if is_entered[next] => return false,
                    Some(next) => path.push(next),
                    None => {
                        finished[member / 64] |= 1 << (member % 64);
                        path.pop();
                    }
                }
            }
        }
        true
    }

    pub(crate) fn identity(set: &Set) -> Relation {
        let mut relation = Relation::empty(set.size);
        set::members(&set.words).for_each(|member| relation.insert(member, member));
        relation
    }

    pub(crate) fn product(from: &Set, to: &Set) -> Relation {
        let mut relation = Relation::empty(from.size);
        for member in set::members(&from.words) {
            relation.row_mut(member).copy_from_slice(&to.words);
        }
        relation
    }

    pub(crate) fn combine(&self, other: &Relation, operation: impl Fn(u64, u64) -> u64) -> Self {
        Relation { words: set::combine(&self.words, &other.words, operation), ..*self }
    }

    pub(crate) fn complement(&self) -> Relation {
        Relation::from_fn(self.size, |from, to| !self.contains(from, to))
    }

    pub(crate) fn inverse(&self) -> Relation {
        let mut inverse = Relation::empty(self.size);
        for from in 0..self.size {
            self.successors(from).for_each(|to| inverse.insert(to, from));
        }
        inverse
    }

    /// `self; next`.
    pub(crate) fn then(&self, next: &Relation) -> Relation {
        let mut result = Relation::empty(self.size);
        for from in 0..self.size {
            for middle in self.successors(from) {
                add(result.row_mut(from), next.row(middle));
            }
        }
        result
    }

    /// `self; [set]`, in a time that does not grow with the number of pairs.
    pub(crate) fn ending_in(&self, set: &Set) -> Relation {
        let words = self.words.iter().zip(set.words.iter().cycle()).map(|(row, set)| row & set);
        Relation { words: words.collect(), ..*self }
    }

    pub(crate) fn reflexive_closure(mut self) -> Relation {
        (0..self.size).for_each(|member| self.insert(member, member));
        self
    }

    /// Warshall's algorithm.
    pub(crate) fn transitive_closure(mut self) -> Relation {
        let mut onward = vec![0; self.width];
        for middle in 0..self.size {
            onward.copy_from_slice(self.row(middle));
            for from in 0..self.size {
                if self.contains(from, middle) {
                    add(self.row_mut(from), &onward);
                }
            }
        }
        self
    }

    fn row(&self, from: usize) -> &[u64] {
        &self.words[from * self.width..][..self.width]
    }

    fn row_mut(&mut self, from: usize) -> &mut [u64] {
        &mut self.words[from * self.width..][..self.width]
    }
}

fn add(row: &mut [u64], other: &[u64]) {
    row.iter_mut().zip(other).for_each(|(word, other)| *word |= other);
}
