//! A map whose copies share what they have in common.

use std::rc::Rc;

use espalier_domains::RegionId;

/// The bits of a key that each level takes. More make the trie shallower, and each write copy more.
const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

/// A map from regions that is free to clone, and to compare with a near copy.
#[derive(Debug, Default)]
pub enum Trie<T> {
    #[default]
    Empty,
    Leaf(RegionId, Rc<T>),
    /// Children by the next bits of the key, the least significant first.
    Branch(Rc<[Trie<T>; WIDTH]>),
}

impl<T> Clone for Trie<T> {
    fn clone(&self) -> Self {
        match self {
            Trie::Empty => Trie::Empty,
            Trie::Leaf(key, value) => Trie::Leaf(*key, Rc::clone(value)),
            Trie::Branch(children) => Trie::Branch(Rc::clone(children)),
        }
    }
}

fn digit(key: RegionId, level: u32) -> usize {
    (key.0 >> (level * BITS)) as usize % WIDTH
}

impl<T> Trie<T> {
    pub fn get(&self, key: RegionId) -> Option<&Rc<T>> {
        let (mut node, mut level) = (self, 0);
        loop {
            match node {
                Trie::Branch(children) => (node, level) = (&children[digit(key, level)], level + 1),
                Trie::Leaf(own, value) if *own == key => return Some(value),
                _ => return None,
            }
        }
    }

    /// The value for `key`, which starts as `default` if there is none.
    pub fn get_or_insert(&mut self, key: RegionId, default: impl FnOnce() -> Rc<T>) -> &mut Rc<T> {
        let node = self.slot(key, 0);
        if let Trie::Empty = node {
            *node = Trie::Leaf(key, default());
        }
        match node {
            Trie::Leaf(_, value) => value,
            _ => unreachable!("a slot is empty or a leaf"),
        }
    }

    pub fn insert(&mut self, key: RegionId, value: Rc<T>) {
        *self.slot(key, 0) = Trie::Leaf(key, value);
    }

    pub fn remove(&mut self, key: RegionId) {
        *self.slot(key, 0) = Trie::Empty;
    }

    /// The leaf of `key`, or the empty node where it belongs.
    fn slot(&mut self, key: RegionId, level: u32) -> &mut Trie<T> {
        if let Trie::Leaf(other, _) = *self
            && other != key
        {
            let mut children = std::array::from_fn(|_| Trie::Empty);
            children[digit(other, level)] = std::mem::replace(self, Trie::Empty);
            *self = Trie::Branch(Rc::new(children));
        }
        match self {
            Trie::Branch(children) => {
                Rc::make_mut(children)[digit(key, level)].slot(key, level + 1)
            }
            _ => self,
        }
    }

    pub fn for_each(&self, visit: &mut impl FnMut(RegionId, &Rc<T>)) {
        match self {
            Trie::Empty => {}
            Trie::Leaf(key, value) => visit(*key, value),
            Trie::Branch(children) => children.iter().for_each(|child| child.for_each(visit)),
        }
    }

    /// The keys for which the two maps do not share one value, ascending.
    pub fn differences(&self, other: &Trie<T>) -> Vec<RegionId> {
        let mut keys = Vec::new();
        self.unshared(other, &mut keys);
        keys.sort_unstable();
        keys.dedup();
        keys.retain(|&key| self.get(key).map(Rc::as_ptr) != other.get(key).map(Rc::as_ptr));
        keys
    }

    fn unshared(&self, other: &Trie<T>, keys: &mut Vec<RegionId>) {
        match (self, other) {
            (Trie::Leaf(a, x), Trie::Leaf(b, y)) if a == b && Rc::ptr_eq(x, y) => {}
            (Trie::Branch(a), Trie::Branch(b)) if Rc::ptr_eq(a, b) => {}
            (Trie::Branch(a), Trie::Branch(b)) => {
                a.iter().zip(b.iter()).for_each(|(a, b)| a.unshared(b, keys));
            }
            _ => [self, other].iter().for_each(|side| side.for_each(&mut |key, _| keys.push(key))),
        }
    }
}
