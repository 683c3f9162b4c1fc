//! A stack whose copies share their items.

use std::rc::Rc;

pub(super) struct List<T>(Option<Rc<(T, List<T>)>>);

impl<T> Default for List<T> {
    fn default() -> Self {
        List(None)
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        List(self.0.clone())
    }
}

impl<T> List<T> {
    pub fn push(&mut self, item: T) {
        self.0 = Some(Rc::new((item, std::mem::take(self))));
    }

    pub fn top(&self) -> Option<&T> {
        self.0.as_deref().map(|(item, _)| item)
    }

    /// The stack without its top.
    pub fn rest(&self) -> List<T> {
        self.0.as_deref().map(|(_, rest)| rest.clone()).unwrap_or_default()
    }

    /// The items, from the top down.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.as_deref(), |(_, rest)| rest.0.as_deref())
            .map(|(item, _)| item)
    }
}

/// Drops in a loop, since a long stack would overflow the machine's own.
impl<T> Drop for List<T> {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some((_, mut rest)) = next.and_then(Rc::into_inner) {
            next = rest.0.take();
        }
    }
}
