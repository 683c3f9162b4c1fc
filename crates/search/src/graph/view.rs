//! Vector clocks: how much of each other thread lies before an event.

use std::rc::Rc;

use super::{Graph, Label, Source};
use crate::interpreter::ThreadId;
use crate::sets::EventId;

/// For each thread but its own, a number of first events.
#[derive(Clone, Default)]
pub(crate) struct View(Option<Rc<[u32]>>);

impl View {
    fn counts(&self) -> &[u32] {
        self.0.as_deref().unwrap_or_default()
    }

    fn count(&self, thread: usize) -> u32 {
        self.counts().get(thread).copied().unwrap_or(0)
    }

    /// Whether it holds `event`, which is of another thread than its own.
    pub fn contains(&self, event: EventId) -> bool {
        event.index < self.count(event.thread as usize)
    }

    /// It with `event`, and with `more`, which is the view of that.
    fn with(self, event: EventId, more: &View) -> View {
        if self.contains(event) {
            return self;
        }
        let threads = self.counts().len().max(more.counts().len()).max(event.thread as usize + 1);
        let merged = |thread: usize| match thread == event.thread as usize {
            true => event.index + 1,
            false => self.count(thread).max(more.count(thread)),
        };
        View(Some((0..threads).map(merged).collect()))
    }
}

impl Graph {
    /// The two views of a thread just before the event `id`.
    pub fn views_before(&self, id: EventId) -> [View; 2] {
        let Some(previous) = self.previous(id) else { return Default::default() };
        let (mut view, mut acquired) =
            (self[previous].view.clone(), self[previous].acquired.clone());
        if id.index == 0 {
            view = view.with(previous, &View::default());
            acquired = acquired.with(previous, &View::default());
        }
        if let Some(leader) = self.leader(id) {
            view = view.with(leader, &self[leader].view);
        }
        [view, acquired]
    }

    /// The two views of the event `id`, if it has this label and reads from `source`.
    pub fn views_for(&self, id: EventId, label: &Label, source: Source) -> [View; 2] {
        let [view, acquired] = self.views_before(id);
        match source {
            Source::Event(other) if other.thread != id.thread => {
                let event = &self[other];
                let synchronises = label.acquires && event.label.releases;
                let acquired =
                    if synchronises { acquired.with(other, &event.acquired) } else { acquired };
                [view.with(other, &event.view), acquired]
            }
            _ => [view, acquired],
        }
    }

    /// Whether `thread` has acquired `event`, which is of another thread, by now.
    pub fn has_acquired(&self, thread: ThreadId, event: EventId) -> bool {
        let last = self.previous(self.next_id(thread));
        last.is_some_and(|last| self[last].acquired.contains(event))
    }
}
