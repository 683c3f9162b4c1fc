//! Sets of small numbers that mostly come in runs, such as the threads that have started.

use smallvec::{SmallVec, smallvec};

/// A set of ids, held as the ascending ids at which membership changes.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IdSet(SmallVec<[u32; 4]>);

/// Much faster than the derived one, which clones element by element.
impl Clone for IdSet {
    fn clone(&self) -> IdSet {
        IdSet(SmallVec::from_slice(&self.0))
    }
}

impl IdSet {
    /// Every id.
    pub fn all() -> IdSet {
        IdSet(smallvec![0])
    }

    /// Just `id`.
    pub fn of(id: u32) -> IdSet {
        IdSet(smallvec![id, id + 1])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, id: u32) -> bool {
        self.0.partition_point(|&edge| edge <= id) % 2 == 1
    }

    pub fn insert(&mut self, id: u32) {
        *self = self.union(&IdSet::of(id));
    }

    pub fn union(&self, other: &IdSet) -> IdSet {
        self.combine(other, |a, b| a || b)
    }

    pub fn intersection(&self, other: &IdSet) -> IdSet {
        self.combine(other, |a, b| a && b)
    }

    pub fn difference(&self, other: &IdSet) -> IdSet {
        self.combine(other, |a, b| a && !b)
    }

    /// Whether some id is in both sets.
    pub fn meets(&self, other: &IdSet) -> bool {
        self.runs().any(|(start, end)| other.over(start, end) != Some(false))
    }

    pub fn is_subset(&self, other: &IdSet) -> bool {
        self.runs().all(|(start, end)| other.over(start, end) == Some(true))
    }

    fn runs(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        self.0.chunks(2).map(|run| (run[0], run.get(1).copied().unwrap_or(u32::MAX)))
    }

    /// Whether the ids in `start..end` are members, if that is the same for all.
    fn over(&self, start: u32, end: u32) -> Option<bool> {
        let next = self.0.partition_point(|&edge| edge <= start);
        self.0.get(next).is_none_or(|&edge| end <= edge).then_some(next % 2 == 1)
    }

    /// The members of a finite set, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.runs().flat_map(|(start, end)| start..end)
    }

    fn combine(&self, other: &IdSet, member: impl Fn(bool, bool) -> bool) -> IdSet {
        let (mut edges, mut i, mut j) = (SmallVec::new(), 0, 0);
        while let Some(&edge) = self.0.get(i).into_iter().chain(other.0.get(j)).min() {
            i += usize::from(self.0.get(i) == Some(&edge));
            j += usize::from(other.0.get(j) == Some(&edge));
            if member(i % 2 == 1, j % 2 == 1) != (edges.len() % 2 == 1) {
                edges.push(edge);
            }
        }
        IdSet(edges)
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> IdSet {
        ids.into_iter().fold(IdSet::default(), |set, id| set.union(&IdSet::of(id)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(bits: u32) -> IdSet {
        (0..6).filter(|id| bits >> id & 1 == 1).collect()
    }

    #[test]
    fn operations_agree_with_bit_masks() {
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            assert_eq!(set(a).union(&set(b)), set(a | b));
            assert_eq!(set(a).intersection(&set(b)), set(a & b));
            assert_eq!(set(a).difference(&set(b)), set(a & !b));
            assert_eq!(set(a).meets(&set(b)), a & b != 0);
            assert_eq!(set(a).is_subset(&set(b)), a & !b == 0);
            assert_eq!(set(a).iter().map(|id| 1 << id).sum::<u32>(), a);
            assert_eq!(set(a).contains(b % 8), a >> (b % 8) & 1 == 1);
            assert_eq!(IdSet::all().intersection(&set(a)), set(a));
        }
    }
}
