//! Which stores of other threads a load can see.
//!
//! Nothing here assumes an order that some model does not keep. Starting and joining a thread are
//! full fences, and what lies between a lock's acquire and its release stays there.

use espalier_domains::Value;
use espalier_thread_graph::ThreadId;

use super::Threads;
use crate::id_set::IdSet;
use crate::state::ATOMIC;

/// What a thread knew when it made a store, or gave up a lock that hid the store.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Circumstances {
    /// The locks under which the store was made.
    pub under: IdSet,
    /// Those of them that it had not given up since.
    pub guard: IdSet,
    pub started: IdSet,
    pub joined: IdSet,
    /// Whether the store takes a lock, or gives up one that was held.
    pub locking: bool,
}

/// What a thread knows when it loads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Viewpoint {
    pub thread: ThreadId,
    pub held: IdSet,
    /// The locks that it has held ever since it set its view of the location.
    pub settled: IdSet,
    pub started: IdSet,
    pub joined: IdSet,
}

/// Which stores are asked for, of those that can be seen from a viewpoint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// All.
    Load,
    /// Those that change a lock word other than by its protocol.
    Tampering,
    /// Those that the view of `thread` stands for: by itself, an ancestor, or one it has `joined`.
    KnownTo { thread: ThreadId, joined: IdSet },
}

/// Several writers, summed up.
#[derive(Debug)]
pub struct WriterSummary {
    pub writers: IdSet,
    /// Their parent, if they have the same.
    pub parent: Option<ThreadId>,
    /// The threads that were joined at the time of each of their stores, and of any.
    pub joined_by_all: IdSet,
    pub joined_by_some: IdSet,
}

/// A question from a viewpoint.
pub struct Observer<'a> {
    pub threads: &'a Threads,
    pub viewpoint: &'a Viewpoint,
    pub question: &'a Question,
}

impl Observer<'_> {
    pub fn sees(&self, writer: ThreadId, known: &Circumstances) -> bool {
        let asked = match self.question {
            Question::KnownTo { thread, joined } => self.is_known_to(*thread, joined, writer),
            _ => true,
        };
        asked && self.can_overlap(writer, known) && self.admits(known)
    }

    /// Whether the store can be later than what the view stands for, and yet not after the load.
    fn can_overlap(&self, writer: ThreadId, known: &Circumstances) -> bool {
        let Viewpoint { thread, started, joined, .. } = self.viewpoint;
        if writer == *thread {
            return self.threads[writer].many;
        }
        // In the first two cases the store is part of the view; in the others it follows the load.
        !(joined.contains(writer.0)
            || self.precedes(writer, &known.started, *thread)
            || known.joined.contains(thread.0)
            || self.precedes(*thread, started, writer))
    }

    /// Whether the locks let a store through that overlaps the load.
    ///
    /// Critical sections of one lock do not overlap. So while the reader holds it, a store made
    /// under it is read only if it outlived its section, and then it is listed again with a smaller
    /// guard. And a view that was set in the reader's section is later than any such store. In an
    /// atomic block that goes for all stores, since no other thread acts.
    pub fn admits(&self, known: &Circumstances) -> bool {
        let Viewpoint { held, settled, .. } = self.viewpoint;
        !(known.guard.meets(held)
            || known.under.meets(settled)
            || settled.contains(ATOMIC)
            || known.locking && *self.question == Question::Tampering)
    }

    /// Whether the stores of `summary` are seen if the locks admit them, if that is the same for
    /// all.
    pub fn meets(&self, summary: &WriterSummary) -> Option<bool> {
        let Viewpoint { thread, started, joined, .. } = self.viewpoint;
        let has_line_of = |of| self.threads.lineage(of).any(|t| summary.writers.contains(t.0));
        if has_line_of(*thread) {
            return None;
        }
        let (all_started, none_started) = match summary.parent? {
            parent if parent == *thread && !self.threads[parent].many => {
                (summary.writers.is_subset(started), !summary.writers.meets(started))
            }
            parent => {
                let later = self.precedes(*thread, started, parent);
                (!later, later)
            }
        };
        let (all_asked, none_asked) = match self.question {
            Question::KnownTo { thread, joined } => (
                summary.writers.is_subset(joined),
                !summary.writers.meets(joined) && !has_line_of(*thread),
            ),
            _ => (true, false),
        };
        if none_asked
            || none_started
            || summary.writers.is_subset(joined)
            || summary.joined_by_all.contains(thread.0)
        {
            return Some(false);
        }
        let apart = summary.writers.meets(joined) || summary.joined_by_some.contains(thread.0);
        (all_asked && all_started && !apart).then_some(true)
    }

    /// Whether a store can be part of the view, and yet later than one of `others` that is seen.
    pub fn may_follow_seen<'s>(
        &self,
        writer: ThreadId,
        known: &Circumstances,
        mut others: impl Iterator<Item = (ThreadId, &'s Circumstances, &'s Value)>,
    ) -> bool {
        self.is_known_to(self.viewpoint.thread, &self.viewpoint.joined, writer)
            && others.any(|(other, theirs, _)| {
                self.sees(other, theirs)
                    && !theirs.joined.contains(writer.0)
                    && !self.precedes(writer, &known.started, other)
            })
    }

    /// Whether the view of `thread`, which has `joined` those, can stand for a store of `writer`.
    fn is_known_to(&self, thread: ThreadId, joined: &IdSet, writer: ThreadId) -> bool {
        joined.contains(writer.0) || self.threads.lineage(thread).any(|t| t == writer)
    }

    /// Whether `ancestor`, having `started` those, has yet to start the line that leads to `thread`.
    fn precedes(&self, ancestor: ThreadId, started: &IdSet, thread: ThreadId) -> bool {
        let child = self.threads.child_towards(ancestor, thread);
        !self.threads[ancestor].many && child.is_some_and(|child| !started.contains(child.0))
    }
}
