//! Which earlier loads a new store may revisit, so that each graph is reached exactly once.
//!
//! A revisit deletes the events that were added after the load and are not before the store. Many
//! graphs differ only in those. It is made from just one of them: that in which each was added in
//! the most ordinary way, or *maximally* (Kokologiannakis, Marmanis, Gladstein and Vafeiadis,
//! POPL 2022). A load then reads the last store in coherence order, a store is the last, and a choice
//! takes its first option; all among the events that are older or are before the new store.

use smallvec::SmallVec;

use super::builder::Builder;
use crate::graph::{Graph, Kind, Source, View};
use crate::interpreter::{LocationId, ThreadId};
use crate::sets::EventId;

/// The events before a new store, by program order and reads-from.
#[derive(Clone)]
pub(super) struct Past {
    thread: ThreadId,
    view: View,
}

impl Past {
    pub fn of(graph: &Graph, thread: ThreadId) -> Past {
        let [view, _] = graph.views_before(graph.next_id(thread));
        Past { thread, view }
    }

    pub fn contains(&self, event: EventId) -> bool {
        event.thread == self.thread || self.view.contains(event)
    }
}

impl Builder<'_> {
    /// The loads of `location` that the store with this `past` may revisit, the latest first.
    pub(super) fn revisitable(
        &mut self,
        location: LocationId,
        past: &Past,
    ) -> SmallVec<[EventId; 4]> {
        let mut loads = SmallVec::new();
        let is_candidate =
            |graph: &Graph, id| graph[id].label.kind == Kind::Load(location) && !past.contains(id);
        let accesses = self.graph.location(location).accesses.iter().rev().copied();
        let recent = accesses.take_while(|&id| !self.graph.is_settled(id));
        let Some(oldest) = recent.filter(|&id| is_candidate(&self.graph, id)).last() else {
            return loads;
        };
        for index in (0..self.graph.log.len()).rev() {
            let id = self.graph.log[index];
            if past.contains(id) {
                continue;
            }
            if !self.is_maximal(id, past) {
                break;
            }
            let is_of_use = is_candidate(&self.graph, id) && !self.strands_leader(id);
            loads.extend(is_of_use.then_some(id));
            if id == oldest {
                break;
            }
        }
        loads
    }

    fn is_maximal(&mut self, id: EventId, past: &Past) -> bool {
        let (graph, stamp) = (&self.graph, self.graph[id].stamp);
        let is_previous =
            |graph: &Graph, other: EventId| graph[other].stamp < stamp || past.contains(other);
        let is_last = |location, rank: u32| {
            graph.location(location).stores[rank as usize..]
                .iter()
                .all(|&later| !is_previous(graph, later))
        };
        let event = &graph[id];
        match (event.label.kind, event.source) {
            (Kind::Load(_), Source::None) => false,
            (Kind::Load(_), _) if event.flag => false,
            (Kind::Load(location), Source::Initial) => is_last(location, 0),
            (Kind::Load(location), Source::Event(store)) => {
                is_previous(graph, store) && is_last(location, graph[store].rank)
            }
            // The store of a read-modify-write has only one place.
            (Kind::Store(location), source) => {
                graph.revisited(id).is_none()
                    && (source != Source::None || is_last(location, event.rank))
            }
            (Kind::Choose, _) => event.value.bits == 0,
            (Kind::Decide(_), _) if event.value.bits != 0 => true,
            (Kind::Decide(_) | Kind::Concretize(_), _) => {
                let (bits, question) = (event.value.bits, *self.question_of(id));
                let path = self.path(is_previous);
                self.choices_on(id.thread, &path, &question, super::MAX_VALUES).first()
                    == Some(&bits)
            }
            _ => true,
        }
    }
}
