//! The model's global order, and which stores an access may read or follow without a cycle in it.
//!
//! The order is the kept part of program order, reads-from between threads, coherence order and
//! from-reads. A new event has no edge out of it but to the stores that come later in coherence
//! order, so it closes a cycle exactly if one of those comes before one of its predecessors.

use super::{Graph, Kind, Source};
use crate::interpreter::{LocationId, ThreadId};
use crate::sets::{EventId, EventSet, EventSets, Members};

/// Which edges a search follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edges {
    /// The global order.
    All,
    /// Of that, what rests neither on coherence order nor on an untested value.
    Causal,
    /// Dependencies and reads-from.
    Dependencies,
}

/// Room for searches.
#[derive(Default)]
pub(super) struct Search {
    /// For each set, the last search that came to it. An event has the set of it alone.
    visited: Vec<u32>,
    number: u32,
    stack: Vec<EventSet>,
    /// The events up to this stamp count as settled.
    horizon: u32,
    /// How many sets all searches have come to.
    work: u64,
}

impl Graph {
    /// Lets searches take the events before the last `window` to come before all others. A run may
    /// then be inconsistent, so this is only for finding failures.
    pub fn limit_searches(&mut self, window: u32) {
        self.search.horizon =
            self.log.last().map_or(0, |&last| self[last].stamp).saturating_sub(window);
    }

    /// How many events the searches have come to since this was last asked.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.search.work)
    }

    /// Whether the event comes before every event that may yet be added.
    pub fn is_settled(&self, id: EventId) -> bool {
        self[id].stamp <= self.settled.last().copied().unwrap_or(0).max(self.search.horizon)
    }

    /// The lowest stamp of a store to `location` above this rank.
    pub(super) fn oldest_store_after(&self, location: LocationId, rank: u32) -> u32 {
        let later = &self.location(location).stores[rank as usize..];
        later.iter().map(|&store| self[store].stamp).min().unwrap_or(u32::MAX)
    }

    /// The lowest stamp on any path from an event whose stamp is at least `stamp`. Most edges lead to
    /// newer events, so a search for a recent event need not go far back.
    fn lowest_on_paths_from(&mut self, mut stamp: u32) -> u32 {
        let settled = self.settled.last().copied().unwrap_or(0).max(self.search.horizon);
        let mut seen = 0;
        for event in self.log.iter().rev().map(|&id| &self[id]) {
            if event.stamp < stamp || stamp <= settled {
                break;
            }
            (stamp, seen) = (stamp.min(event.reaches_back), seen + 1);
        }
        self.search.work += seen / 4;
        stamp.max(settled + 1)
    }

    /// Goes backwards from `start`, in search of events whose stamps are at least `oldest`. `visit`
    /// says whether to go on from an event, or nothing to stop.
    pub fn search_before(
        &mut self,
        sets: &EventSets,
        (start, edges): (EventSet, Edges),
        oldest: u32,
        mut visit: impl FnMut(&Graph, EventId) -> Option<bool>,
    ) {
        let lowest = self.lowest_on_paths_from(oldest);
        let mut search = std::mem::take(&mut self.search);
        search.number = search.number.checked_add(1).unwrap_or_else(|| {
            search.visited.clear();
            1
        });
        search.visited.resize(sets.count().max(search.visited.len()), 0);
        search.stack.clear();
        search.stack.push(start);
        while let Some(set) = search.stack.pop() {
            if std::mem::replace(&mut search.visited[set.index()], search.number) == search.number
                || sets.last(set).is_none_or(|last| self[last].stamp < lowest)
            {
                continue;
            }
            search.work += 1;
            match sets.members(set) {
                Members::None => {}
                Members::Union(a, b) => search.stack.extend([a, b]),
                Members::One(id) => match visit(self, id) {
                    None => break,
                    Some(true) => self.add_predecessors(id, edges, lowest, &mut search.stack),
                    Some(false) => {}
                },
            }
        }
        self.search = search;
    }

    /// Whether two events are of different threads, and no thread was alone at or between them.
    pub fn are_concurrent(&self, a: EventId, b: EventId) -> bool {
        let (first, last) = (self[a].stamp.min(self[b].stamp), self[a].stamp.max(self[b].stamp));
        let next_settled = || self.settled.get(self.settled.partition_point(|&it| it < first));
        a.thread != b.thread && next_settled().is_none_or(|&stamp| stamp > last)
    }

    /// The concurrent accesses that conflict with the event `id`, and the concurrent ends of its object.
    pub fn rivals(&self, id: EventId) -> impl Iterator<Item = EventId> {
        let others = match self[id].label.kind {
            Kind::Load(location) => &self.location(location).stores[..],
            Kind::Store(location) => &self.location(location).accesses,
            _ => &[],
        };
        let ends =
            self.ends.iter().filter(move |&&end| self[end].label.object == self[id].label.object);
        others.iter().chain(ends).copied().filter(move |&other| self.are_concurrent(id, other))
    }

    /// Finds out which of `sought` are before `start`, for [`Graph::was_reached`] to tell. They are
    /// concurrent with one event, but may be settled by now.
    pub fn seek(
        &mut self,
        sets: &EventSets,
        start: (EventSet, Edges),
        sought: impl Iterator<Item = EventId>,
    ) {
        let Some(oldest) = sought.map(|id| self[id].stamp).min() else { return };
        let later = self.settled.split_off(self.settled.partition_point(|&stamp| stamp < oldest));
        self.search_before(sets, start, oldest, |_, _| Some(true));
        self.settled.extend(later);
    }

    /// Whether the last search came to `event`.
    pub fn was_reached(&self, event: EventId) -> bool {
        self.search.visited.get(self[event].label.itself.index()) == Some(&self.search.number)
    }

    fn add_predecessors(&self, id: EventId, edges: Edges, lowest: u32, stack: &mut Vec<EventSet>) {
        let event = &self[id];
        stack.push(match edges {
            Edges::All => event.label.after,
            Edges::Causal => event.label.surely_after,
            Edges::Dependencies => event.label.causes,
        });
        match (event.label.kind, event.source) {
            (Kind::Store(location), _) if edges == Edges::All => {
                let previous = self.ranked(location, event.rank - 1);
                let mut oldest = lowest - 1;
                if let Source::Event(store) = previous {
                    stack.push(self[store].label.itself);
                    stack.extend(self.revisited(store).map(|load| self[load].label.itself));
                    oldest = oldest.max(self[store].stamp);
                }
                let later = self.location(location).accesses.iter().rev().map(|&it| &self[it]);
                for reader in later.take_while(|it| it.stamp > oldest) {
                    if reader.source == previous && !reader.is_store() {
                        stack.push(reader.label.itself);
                    }
                }
            }
            (Kind::Load(_) | Kind::Join(_), Source::Event(source))
                if source.thread != id.thread || edges == Edges::Dependencies =>
            {
                stack.push(self[source].label.itself);
            }
            _ => {}
        }
    }

    /// The rank of the last store to `location` that is settled, or that `thread` has made, read or acquired.
    pub fn coherent_rank(&self, thread: ThreadId, location: LocationId) -> u32 {
        let super::Location { accesses, stores } = self.location(location);
        let is_known = |&store: &EventId| {
            self.is_settled(store) || store.thread == thread || self.has_acquired(thread, store)
        };
        let known = stores.iter().rposition(is_known).map_or(0, |it| it + 1);
        if known == stores.len() {
            return known as u32;
        }
        let recent = accesses.iter().rev().take_while(|&&id| !self.is_settled(id));
        let mut own = recent.filter(|id| id.thread == thread).map(|&id| &self[id]);
        let seen =
            own.find_map(|it| if it.is_store() { Some(it.rank) } else { self.rank(it.source) });
        seen.unwrap_or(0).max(known as u32)
    }

    /// The rank of the store to `location` that the leader of `id` has made or read.
    pub fn leading_rank(&self, id: EventId, location: LocationId) -> u32 {
        match self.leader(id).map(|leader| &self[leader]) {
            Some(event) if event.label.kind == Kind::Store(location) => event.rank,
            Some(event) if event.label.kind == Kind::Load(location) => {
                self.rank(event.source).unwrap_or(0)
            }
            _ => 0,
        }
    }

    /// The rank of the last store to `location` that comes before an event of `after`, if that is
    /// above `least`.
    pub fn ordered_rank(
        &mut self,
        sets: &EventSets,
        location: LocationId,
        after: EventSet,
        mut least: u32,
    ) -> u32 {
        let last = self.location(location).stores.len() as u32;
        if least < last {
            let oldest = self.oldest_store_after(location, least);
            self.search_before(sets, (after, Edges::All), oldest, |graph, id| {
                let is_here = graph[id].label.kind == Kind::Store(location);
                least = if is_here { least.max(graph[id].rank) } else { least };
                (least < last).then_some(!is_here)
            });
        }
        least
    }

    /// Whether a store with this rank would come between the halves of a read-modify-write.
    pub fn splits_update(&self, location: LocationId, rank: u32) -> bool {
        let next = self.location(location).stores.get(rank as usize - 1);
        next.is_some_and(|&next| self[next].source != Source::None)
    }
}
