//! Tables whose changes can be taken back.

use std::ops::{Deref, Index};

/// A moment in the life of a table.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moment {
    items: u32,
    changes: u32,
}

/// A table that can return to an earlier moment, which forgets all later ones.
pub(crate) trait Rewind {
    fn now(&mut self) -> Moment;
    fn rewind(&mut self, to: Moment);
}

/// A vector that remembers what it overwrites.
pub(crate) struct Journal<T> {
    items: Vec<T>,
    /// For each item, the last epoch in which it was made or saved.
    saved: Vec<u32>,
    changes: Vec<(u32, T)>,
    /// Counts the moments taken and returned to. An item is saved once between two of them.
    epoch: u32,
}

impl<T> Default for Journal<T> {
    fn default() -> Self {
        Journal { items: Vec::new(), saved: Vec::new(), changes: Vec::new(), epoch: 0 }
    }
}

impl<T: Clone> Journal<T> {
    /// The index that the next item will get.
    pub fn next(&self) -> u32 {
        self.items.len() as u32
    }

    pub fn push(&mut self, item: T) -> u32 {
        self.items.push(item);
        self.saved.push(self.epoch);
        self.next() - 1
    }

    pub fn edit(&mut self, index: u32) -> &mut T {
        let item = &mut self.items[index as usize];
        if std::mem::replace(&mut self.saved[index as usize], self.epoch) != self.epoch {
            self.changes.push((index, item.clone()));
        }
        item
    }
}

impl<T> Deref for Journal<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> Index<u32> for Journal<T> {
    type Output = T;

    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

impl<T> Rewind for Journal<T> {
    fn now(&mut self) -> Moment {
        self.epoch += 1;
        Moment { items: self.items.len() as u32, changes: self.changes.len() as u32 }
    }

    fn rewind(&mut self, to: Moment) {
        self.epoch += 1;
        for (index, old) in self.changes.drain(to.changes as usize..).rev() {
            self.items[index as usize] = old;
        }
        self.items.truncate(to.items as usize);
        self.saved.truncate(to.items as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moment_can_be_returned_to_twice() {
        let mut table = Journal::default();
        table.push(1);
        let start = table.now();
        for _ in 0..2 {
            *table.edit(0) = 2;
            table.push(3);
            let middle = table.now();
            (*table.edit(0), *table.edit(1)) = (4, 5);
            table.rewind(middle);
            assert_eq!(*table, [2, 3]);
            table.rewind(start);
            assert_eq!(*table, [1]);
        }
    }
}
