//! Brings joined threads into a scenario. Such a thread ran to its end, so its stores overwrite and
//! its waits are over, even if no load reads from it.

use espalier_thread_graph::{Op, ThreadId};

use crate::agenda::{Pending, Question, Urgency};
use crate::ranges;
use crate::scenario::{Scenario, Site};

/// No more threads are brought in once a scenario has this many frames. Each case copies them all.
const MAX_FRAMES: usize = 40;

impl Scenario<'_> {
    /// Brings in those that store where one of `questions` loads. Says whether there were any.
    pub fn admit_writers(&mut self, questions: impl Iterator<Item = Pending>) -> bool {
        let frames = self.frames.len();
        for Pending { question, urgency, .. } in questions {
            if let Question::Source(load) = question {
                self.admit_writers_to(load, urgency);
            }
        }
        self.frames.len() > frames
    }

    /// Brings in those that wait for something, or store where a load has already chosen. Says
    /// whether there were any.
    pub fn admit_remaining(&mut self) -> bool {
        let frames = self.frames.len();
        for (load, _) in self.sources.clone() {
            self.admit_writers_to(load, Urgency::default());
        }
        let mut joined: Vec<ThreadId> = self.joined.iter().copied().collect();
        joined.sort_unstable();
        for thread in joined {
            let nodes = &self.program.graphs.threads[thread.index()].nodes;
            if nodes.iter().any(|node| matches!(node.op, Op::Assume { .. } | Op::Join { .. })) {
                self.admit(thread, Urgency::default());
            }
        }
        self.frames.len() > frames
    }

    fn admit_writers_to(&mut self, load: Site, urgency: Urgency) {
        let Some(access) = self.access(load).filter(|_| !self.joined.is_empty()) else { return };
        let (program, bytes) = (self.program, access.ty.bytes());
        let address = self.value_in(load.0, access.address).clone();
        for &thread_node in ranges::regions(&address).flat_map(|region| program.stores(region)) {
            if ranges::overlap(&address, bytes, &program.node(thread_node).address, Some(bytes))
                .exact
            {
                self.admit(thread_node.0, urgency);
            }
        }
    }

    fn admit(&mut self, thread: ThreadId, Urgency { rank, hops }: Urgency) {
        let is_wanted = self.frames.len() < MAX_FRAMES
            && self.joined.contains(&thread)
            && self.instances(thread).next().is_none();
        if let Some(ssa) = is_wanted.then(|| self.program.ssa(thread)).flatten() {
            self.urgency = Urgency { rank: rank.saturating_add(2), hops: hops.saturating_add(1) };
            self.start(ssa);
        }
    }
}
