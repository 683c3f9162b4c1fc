//! Failures, and the part of a graph that one needs.

use espalier_ir::PropertyId;
use rustc_hash::FxHashMap;

use super::{Edges, Graph, Kind, Source};
use crate::interpreter::ThreadId;
use crate::sets::{EventId, EventSets};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    /// The event is a failed assertion or check.
    Fault(EventId, PropertyId),
    /// The access takes effect after the end of its object.
    Late { access: EventId, end: EventId },
}

/// The first events of each thread.
#[derive(Clone)]
pub(crate) struct Prefix(Vec<u32>);

impl Prefix {
    pub fn contains(&self, id: EventId) -> bool {
        id.index < self.count(id.thread)
    }

    pub fn count(&self, thread: ThreadId) -> u32 {
        self.0[thread as usize]
    }

    /// Its events, thread by thread.
    pub fn events(&self) -> impl Iterator<Item = EventId> {
        (0..)
            .zip(&self.0)
            .flat_map(|(thread, &count)| (0..count).map(move |index| EventId { thread, index }))
    }
}

impl Failure {
    pub fn event(self) -> EventId {
        let (Failure::Fault(event, _) | Failure::Late { access: event, .. }) = self;
        event
    }
}

impl Graph {
    pub fn whole(&self) -> Prefix {
        Prefix(self.threads.iter().map(|thread| thread.events.len() as u32).collect())
    }

    /// What `failure` needs, and `also` that event: the statements before it, and before each store that is read, each
    /// thread that is started or joined, and the end of each atomic block that is begun. Nothing if
    /// that takes in what follows a fault, or a block that does not end.
    pub fn prefix_of(&self, failure: Failure, also: Option<EventId>) -> Option<Prefix> {
        let (mut counts, target) = (vec![0; self.threads.len()], failure.event());
        let mut work: Vec<EventId> = also.into_iter().chain([target]).collect();
        if let Failure::Late { end, .. } = failure {
            work.push(end);
        }
        while let Some(last) = work.pop() {
            let (thread, step) = (last.thread, self[last].label.step);
            work.extend(
                self.threads[thread as usize].spawn.filter(|_| counts[thread as usize] == 0),
            );
            while let Some(event) = self.events(thread).get(counts[thread as usize] as usize) {
                let id = EventId { thread, index: counts[thread as usize] };
                let is_in_block = event.label.is_in_block && thread != target.thread;
                if event.label.step > step && !is_in_block {
                    break;
                }
                counts[thread as usize] += 1;
                let is_fault = |id: EventId| matches!(self[id].label.kind, Kind::Fault(_));
                if self.previous(id).is_some_and(is_fault) || (is_fault(id) && id != target) {
                    return None;
                }
                if let Source::Event(source) = event.source {
                    work.push(source);
                }
            }
        }
        let is_stuck_in_block = |thread: ThreadId| {
            let last = counts[thread as usize]
                .checked_sub(1)
                .map(|index| &self[EventId { thread, index }]);
            last.is_some_and(|it| it.label.stays_in_block && thread != target.thread)
        };
        (!self.thread_ids().any(is_stuck_in_block)).then_some(Prefix(counts))
    }

    /// The accesses, a second end among them, that nothing puts before the end of their object.
    pub fn late_accesses(&mut self, sets: &EventSets) -> Vec<Failure> {
        let mut late = Vec::new();
        if self.ends.is_empty() {
            return late;
        }
        let mut ends: FxHashMap<_, Vec<EventId>> = FxHashMap::default();
        self.ends.iter().for_each(|&end| ends.entry(self[end].label.object).or_default().push(end));
        let are_all_settled = self.ends.iter().all(|&end| self[end].label.is_settled);
        let first = if are_all_settled { self[self.ends[0]].stamp } else { 0 };
        let mut unsure = Vec::new();
        for &access in self.log.iter().rev().take_while(|&&id| self[id].stamp >= first) {
            for &end in ends.get(&self[access].label.object).into_iter().flatten() {
                if self.are_concurrent(access, end) {
                    unsure.extend((!self[end].acquired.contains(access)).then_some((end, access)));
                } else if self[access].stamp > self[end].stamp {
                    late.push(Failure::Late { access, end });
                }
            }
        }
        unsure.sort_unstable();
        for pairs in unsure.chunk_by(|a, b| a.0 == b.0) {
            self.seek(
                sets,
                (self[pairs[0].0].label.after, Edges::All),
                pairs.iter().map(|it| it.1),
            );
            let unordered = pairs.iter().filter(|&&(_, access)| !self.was_reached(access));
            late.extend(unordered.map(|&(end, access)| Failure::Late { access, end }));
        }
        late.sort_by_key(|failure| self[failure.event()].stamp);
        late
    }
}
