//! Splits a graph into the parts that a memory model can judge one at a time.
//!
//! An axiom forbids cycles of relations that are paths of `po`, `rf`, `co`, `fr`, creation and joining,
//! with a read-modify-write or an atomic block counted as one vertex. Such a cycle, with every event on
//! those paths, lies in one strongly connected component of their union.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::{Event, Flow, Graph, Kind, Term, topological_order};

/// A strongly connected component. With two events of a thread, it has all those between them.
#[derive(Clone, Debug, Default)]
pub struct Component {
    /// Its events, in ascending order.
    pub events: Vec<usize>,
    /// Whether it is one event or atomic block, in which every edge follows program order. Then it is
    /// sequentially consistent.
    pub is_trivial: bool,
    /// Unless it is trivial, the flows that hold an event of it and none of a later component, in
    /// ascending order. Its events depend on one another through these alone.
    flows: Vec<Flow>,
}

impl Graph {
    /// The components, in an order in which every edge between two of them points forward, and which
    /// otherwise follows the events' times. The [required order](Graph::required_order) counts as edges.
    pub fn components(&self) -> Vec<Component> {
        let count = self.events.len();
        let vertex = |event: usize| self.block(event).unwrap_or(event);
        let mut digraph = DiGraph::<(), ()>::with_capacity(count, 3 * count);
        (0..count).for_each(|_| _ = digraph.add_node(()));
        let mut has_loop = vec![false; count];
        self.for_each_edge(|from, to| {
            if vertex(from) == vertex(to) {
                has_loop[vertex(from)] |= from >= to;
            } else {
                digraph.add_edge(NodeIndex::new(vertex(from)), NodeIndex::new(vertex(to)), ());
            }
        });

        // Unlike `tarjan_scc`, this does not recurse, so a long thread cannot overflow the stack.
        let groups = kosaraju_scc(&digraph);
        let (mut group_of, mut components) = (vec![0; count], Vec::with_capacity(groups.len()));
        for (group, vertices) in groups.iter().enumerate() {
            vertices.iter().for_each(|vertex| group_of[vertex.index()] = group);
            let is_trivial = matches!(vertices[..], [only] if !has_loop[only.index()]);
            components.push(Component { is_trivial, ..Component::default() });
        }
        (0..count).for_each(|event| components[group_of[vertex(event)]].events.push(event));

        let start = |component: &Component| {
            let times = component.events.iter().map(|&event| self.events[event].time);
            times.filter(|&time| time > 0).min().unwrap_or(0)
        };
        let order = topological_order(&components.iter().map(start).collect::<Vec<_>>(), |group| {
            let neighbours = groups[group].iter().flat_map(|&vertex| digraph.neighbors(vertex));
            neighbours.map(|next| group_of[next.index()]).filter(move |&next| next != group)
        });
        let order = order.expect("components form no cycle").into_iter();
        let sorted = order.map(|group| std::mem::take(&mut components[group]));
        let mut sorted: Vec<Component> = sorted.filter(|it| !it.events.is_empty()).collect();
        self.assign_flows(&mut sorted);
        sorted
    }

    /// Visits enough edges for their transitive closure to hold every relation of the graph.
    fn for_each_edge(&self, mut edge: impl FnMut(usize, usize)) {
        let mut spawns = HashMap::new();
        for (index, event) in self.events.iter().enumerate() {
            if self.events.get(index + 1).is_some_and(|next| next.thread == event.thread) {
                edge(index, index + 1);
            }
            if let Kind::Spawn(child) = event.kind {
                spawns.insert(child, index);
                self.thread(child).take(1).for_each(|first| edge(index, first));
            }
            for part in event.access().into_iter().flat_map(|access| &access.parts) {
                let store = |position| self.locations[part.location].store(position);
                part.reads.and_then(store).into_iter().for_each(|source| edge(source, index));
                let next = part.reads.into_iter().chain(part.writes).filter_map(|it| store(it + 1));
                next.filter(|&next| next != index).for_each(|next| edge(index, next));
            }
        }
        for (index, event) in self.events.iter().enumerate() {
            if let Kind::Join { thread, .. } = event.kind {
                let last = self.thread(thread).next_back().or(spawns.get(&thread).copied());
                last.into_iter().for_each(|last| edge(last, index));
            }
        }
        self.required_order.iter().for_each(|&(first, second)| edge(first, second));
    }

    fn assign_flows(&self, sorted: &mut [Component]) {
        let mut rank = vec![0; self.events.len()];
        for (index, component) in sorted.iter().enumerate() {
            component.events.iter().for_each(|&event| rank[event] = index);
        }
        let mut latest: Vec<Option<usize>> = Vec::with_capacity(self.flows.count());
        for (flow, term) in self.flows.iter() {
            let last = match term {
                Term::Empty => None,
                Term::Event(event) => Some(rank[event]),
                Term::Union(a, b) => latest[a.index()].max(latest[b.index()]),
            };
            latest.push(last);
            if let Some(last) = last.filter(|&last| !sorted[last].is_trivial) {
                sorted[last].flows.push(flow);
            }
        }
    }
}

impl Component {
    /// Calls `visit(source, user)` for each two of its events, as indices into [`Component::events`],
    /// where the first is in the `flow` of the second. It must not be trivial.
    pub fn for_each_dependency(
        &self,
        graph: &Graph,
        flow: impl Fn(&Event) -> Flow,
        mut visit: impl FnMut(usize, usize),
    ) {
        assert!(!self.is_trivial, "a trivial component keeps no flows");
        let place = |flow: Flow| self.flows.binary_search(&flow).ok();
        // Sixty-four sources at a time, so that memory is linear in the number of flows.
        for (round, sources) in self.events.chunks(64).enumerate() {
            let mut masks: Vec<u64> = Vec::with_capacity(self.flows.len());
            let mask_of = |masks: &[u64], flow| place(flow).map_or(0, |place| masks[place]);
            for &flow in &self.flows {
                masks.push(match graph.flows[flow] {
                    Term::Empty => 0,
                    Term::Event(event) => sources.binary_search(&event).map_or(0, |bit| 1 << bit),
                    Term::Union(a, b) => mask_of(&masks, a) | mask_of(&masks, b),
                });
            }
            for (user, &event) in self.events.iter().enumerate() {
                let mut mask = mask_of(&masks, flow(&graph.events[event]));
                while mask != 0 {
                    visit(64 * round + mask.trailing_zeros() as usize, user);
                    mask &= mask - 1;
                }
            }
        }
    }
}
