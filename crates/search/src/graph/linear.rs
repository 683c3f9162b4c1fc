//! The global order of a prefix, written out, and whether the prefix is an execution.
//!
//! While a graph grows, an atomic block and an access of several locations are only sequences of
//! events. Here each is one node, so a graph in which something comes between them has a cycle.

use petgraph::algo::{has_path_connecting, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Failure, Graph, Kind, Label, Prefix, Source};
use crate::interpreter::LocationId;
use crate::sets::{EventId, EventSet, EventSets, Members};

pub(crate) struct Order {
    pub(super) edges: DiGraph<(), ()>,
    /// For each event, by thread: its node, and the set of the first event that has that node.
    nodes: Vec<Vec<(NodeIndex, EventSet)>>,
    unions: FxHashMap<EventSet, NodeIndex>,
}

impl Order {
    /// One node for each event of `prefix`; but one for those that take effect at once, if it `merges`.
    fn without_edges(graph: &Graph, prefix: &Prefix, merges: bool) -> Order {
        let (edges, nodes) = (DiGraph::new(), vec![Vec::new(); graph.threads.len()]);
        let mut order = Order { edges, nodes, unions: FxHashMap::default() };
        for id in prefix.events() {
            let Label { kind, merges: is_part, is_in_block, itself, .. } = graph[id].label;
            let own = &mut order.nodes[id.thread as usize];
            let is_decision = matches!(kind, Kind::Decide(_) | Kind::Concretize(_));
            let last =
                own.last().copied().filter(|_| merges && (is_part || is_in_block || is_decision));
            own.push(last.unwrap_or_else(|| (order.edges.add_node(()), itself)));
        }
        order
    }

    /// The global order of `prefix`, unless it has a cycle or something interrupts an update.
    pub fn of(graph: &Graph, sets: &EventSets, prefix: &Prefix) -> Option<Order> {
        Order::new(graph, sets, prefix, true)
    }

    /// Whether `prefix` is consistent if the events of a block or a wide access may come apart.
    pub fn is_consistent(graph: &Graph, sets: &EventSets, prefix: &Prefix) -> bool {
        Order::new(graph, sets, prefix, false).is_some()
    }

    fn new(graph: &Graph, sets: &EventSets, prefix: &Prefix, merges: bool) -> Option<Order> {
        let mut order = Order::without_edges(graph, prefix, merges);
        let mut locations = FxHashSet::default();
        for id in prefix.events() {
            let event = &graph[id];
            order.link_set(sets, event.label.after, id);
            match (event.label.kind, event.source) {
                (Kind::Load(_) | Kind::Join(_), Source::Event(it)) if it.thread != id.thread => {
                    order.link(it, id)
                }
                (Kind::Store(location), _) if locations.insert(location) => {
                    order.link_coherence(graph, prefix, location, merges)?;
                }
                _ => {}
            }
        }
        order.is_acyclic().then_some(order)
    }

    /// Adds coherence order and from-reads at one location, unless its accesses are not coherent.
    fn link_coherence(
        &mut self,
        graph: &Graph,
        prefix: &Prefix,
        location: LocationId,
        merges: bool,
    ) -> Option<()> {
        let within = |ids: &[EventId]| -> Vec<_> {
            ids.iter().copied().filter(|&id| prefix.contains(id)).collect()
        };
        let stores = within(&graph.location(location).stores);
        stores.windows(2).for_each(|pair| self.link(pair[0], pair[1]));
        let overwriting =
            |rank: u32| stores.get(stores.partition_point(|&it| graph[it].rank <= rank)).copied();
        // The rank of the store that each thread has last made or read.
        let mut seen: FxHashMap<_, u32> = FxHashMap::default();
        for id in within(&graph.location(location).accesses) {
            let (event, seen) = (&graph[id], seen.entry(id.thread).or_default());
            let rank = if event.is_store() { event.rank } else { graph.rank(event.source)? };
            let updates = if merges { event.label.updates } else { event.label.is_exclusive };
            let is_atomic = !updates || overwriting(*seen) == Some(id);
            if rank < *seen + u32::from(event.is_store()) || !is_atomic {
                return None;
            }
            *seen = rank;
            if let Some(later) = overwriting(rank).filter(|_| !event.is_store()) {
                self.link(id, later);
            }
        }
        Some(())
    }

    /// Whether the dependencies and reads-from of `prefix` form no cycle.
    pub fn has_no_thin_air(graph: &Graph, sets: &EventSets, prefix: &Prefix) -> bool {
        let mut order = Order::without_edges(graph, prefix, false);
        for id in prefix.events() {
            order.link_set(sets, graph[id].label.causes, id);
            if let (Kind::Load(_) | Kind::Join(_), Source::Event(source)) =
                (graph[id].label.kind, graph[id].source)
            {
                order.link(source, id);
            }
        }
        order.is_acyclic()
    }

    /// Puts each access before the end of its object, but for the one that is the `failure`. Fails if
    /// that one cannot be late, or if another has to be late before the failure.
    pub fn with_lifetimes(
        mut self,
        graph: &Graph,
        prefix: &Prefix,
        failure: Failure,
    ) -> Option<Order> {
        let (mut ends, target) = (FxHashMap::default(), failure.event());
        if let Failure::Late { access, end } = failure {
            if access.thread != end.thread && self.reaches(access, end) {
                return None;
            }
            if !self.reaches(access, end) {
                self.link(end, access);
            }
            ends.insert(graph[end].label.object, end);
        }
        for &end in graph.ends.iter().filter(|&&end| prefix.contains(end)) {
            ends.entry(graph[end].label.object).or_insert(end);
        }
        let follows_failure = |id: EventId| {
            id.thread == target.thread
                && graph[id].label.step >= graph[target].label.step
                && id.index >= target.index
        };
        let with_end =
            |id: EventId| Some((id, *ends.get(&graph[id].label.object)?)).filter(|it| it.0 != it.1);
        let mut pairs: Vec<_> =
            prefix.events().filter(|&id| !follows_failure(id)).filter_map(with_end).collect();
        if pairs.iter().any(|(access, end)| access.thread == end.thread && access > end) {
            return None;
        }
        let base = self.edges.clone();
        pairs.iter().for_each(|&(access, end)| self.link(access, end));
        if self.is_acyclic() {
            return Some(self);
        }
        self.edges = base;
        let forced: Vec<_> =
            pairs.extract_if(.., |&mut (access, end)| self.reaches(end, access)).collect();
        let is_late = matches!(failure, Failure::Late { .. });
        if !is_late || forced.iter().any(|&(access, _)| self.reaches(access, target)) {
            return None;
        }
        // What cannot be in time is at least no earlier than the failure. The checker has the last word.
        for (from, to) in forced.into_iter().map(|(access, _)| (target, access)).chain(pairs) {
            if !self.reaches(to, from) {
                self.link(from, to);
            }
        }
        Some(self)
    }

    pub(super) fn node(&self, id: EventId) -> NodeIndex {
        self.nodes[id.thread as usize][id.index as usize].0
    }

    fn link(&mut self, from: EventId, to: EventId) {
        if self.node(from) != self.node(to) {
            self.edges.add_edge(self.node(from), self.node(to), ());
        }
    }

    fn reaches(&self, from: EventId, to: EventId) -> bool {
        has_path_connecting(&self.edges, self.node(from), self.node(to), None)
    }

    /// Puts each event of `set` before `event`.
    fn link_set(&mut self, sets: &EventSets, set: EventSet, event: EventId) {
        let (own, first) = self.nodes[event.thread as usize][event.index as usize];
        let (mut work, mut opened) = (vec![(set, own)], FxHashSet::default());
        while let Some((set, to)) = work.pop() {
            let from = match sets.members(set) {
                Members::None => continue,
                Members::One(member) => self.node(member),
                // Only a younger set can hold an event of the same node, and must have no node between.
                Members::Union(a, b) if set.index() > first.index() => {
                    work.extend([(a, to), (b, to)].into_iter().filter(|it| opened.insert(it.0)));
                    continue;
                }
                Members::Union(a, b) => *self.unions.entry(set).or_insert_with(|| {
                    let node = self.edges.add_node(());
                    work.extend([(a, node), (b, node)]);
                    node
                }),
            };
            if from != to {
                self.edges.add_edge(from, to, ());
            }
        }
    }

    fn is_acyclic(&self) -> bool {
        toposort(&self.edges, None).is_ok()
    }
}
