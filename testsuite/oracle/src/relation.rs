//! Relations between the events of one execution, with the operators of the `cat` language.

use std::borrow::Borrow;
use std::iter;
use std::ops::{BitAnd, BitOr, Sub};

/// A set of events: bit `n` is event `n`.
pub type Set = u128;

/// The members of a set.
pub fn members(mut set: Set) -> impl Iterator<Item = usize> {
    iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

/// For each event, the events that it is related to.
#[derive(Clone, Debug)]
pub struct Relation(Vec<Set>);

impl Relation {
    pub fn empty(events: usize) -> Relation {
        Relation(vec![0; events])
    }

    pub fn new(events: usize, successors: impl Fn(usize) -> Set) -> Relation {
        Relation((0..events).map(successors).collect())
    }

    pub fn add(&mut self, from: usize, to: Set) {
        self.0[from] |= to;
    }

    pub fn successors(&self, event: usize) -> Set {
        self.0[event]
    }

    /// `[from]; self; [to]`.
    pub fn between(&self, from: Set, to: Set) -> Relation {
        Relation::new(
            self.0.len(),
            |event| if from >> event & 1 == 1 { self.0[event] & to } else { 0 },
        )
    }

    /// `self; next`.
    pub fn then(&self, next: &Relation) -> Relation {
        let image = |set| members(set).fold(0, |image, middle| image | next.0[middle]);
        Relation::new(self.0.len(), |event| image(self.0[event]))
    }

    pub fn range(&self) -> Set {
        self.0.iter().fold(0, |range, successors| range | successors)
    }

    /// Whether all events can be removed by removing, again and again, one that leads to no other.
    pub fn is_acyclic(&self) -> bool {
        let mut left = (0..self.0.len()).fold(0, |set: Set, event| set | 1 << event);
        loop {
            let before = left;
            for (event, successors) in self.0.iter().enumerate().rev() {
                if successors & left == 0 {
                    left &= !(1 << event);
                }
            }
            if left == 0 || left == before {
                return left == 0;
            }
        }
    }

    fn combine(mut self, other: &Relation, operator: impl Fn(Set, Set) -> Set) -> Relation {
        self.0.iter_mut().zip(&other.0).for_each(|(own, &other)| *own = operator(*own, other));
        self
    }
}

impl<R: Borrow<Relation>> BitOr<R> for Relation {
    type Output = Relation;

    fn bitor(self, other: R) -> Relation {
        self.combine(other.borrow(), |a, b| a | b)
    }
}

impl<R: Borrow<Relation>> BitAnd<R> for Relation {
    type Output = Relation;

    fn bitand(self, other: R) -> Relation {
        self.combine(other.borrow(), |a, b| a & b)
    }
}

impl<R: Borrow<Relation>> Sub<R> for Relation {
    type Output = Relation;

    fn sub(self, other: R) -> Relation {
        self.combine(other.borrow(), |a, b| a & !b)
    }
}
