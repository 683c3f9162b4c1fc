//! Puts the events of an execution in a sequence that its order allows, with few out of program order.

use std::collections::VecDeque;

use petgraph::Direction::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Graph, Kind, Order, Prefix};
use crate::sets::EventId;

/// How many overtakings are looked at a second time, each of which costs another sort.
const MAX_RETRIES: usize = 12;

impl Order {
    /// For each event of `prefix` that has an effect, by thread, when it takes that effect, from 1.
    pub fn times(&self, graph: &Graph, prefix: &Prefix) -> Vec<Vec<u32>> {
        let has_effect = |&id: &EventId| {
            !matches!(
                graph[id].label.kind,
                Kind::Choose | Kind::Decide(_) | Kind::Concretize(_) | Kind::Fault(_)
            )
        };
        let mut events: Vec<EventId> = prefix.events().filter(has_effect).collect();
        let mut queues = vec![VecDeque::new(); graph.threads.len()];
        events.iter().for_each(|&id| queues[id.thread as usize].push_back(self.node(id)));

        // An overtaking that was forced when it was chosen may be needless given a later one.
        let start = Sorter::new(&self.edges, queues);
        let (mut banned, mut best) = (Vec::new(), start.clone());
        best.sort(&banned);
        for overtaker in best.overtakers.clone().into_iter().take(MAX_RETRIES) {
            if best.overtakers.len() > 1 && best.overtakers.contains(&overtaker) {
                banned.push(overtaker);
                let mut other = start.clone();
                if other.sort(&banned) && other.overtakers.len() < best.overtakers.len() {
                    best = other;
                } else {
                    banned.pop();
                }
            }
        }

        events.sort_by_key(|&id| best.rank[self.node(id).index()]);
        let mut times: Vec<Vec<u32>> =
            graph.threads.iter().map(|it| vec![0; it.events.len()]).collect();
        (1..)
            .zip(events)
            .for_each(|(time, id)| times[id.thread as usize][id.index as usize] = time);
        times
    }
}

/// A topological sort in which the nodes of no thread go as early as they can.
#[derive(Clone)]
struct Sorter<'a> {
    edges: &'a DiGraph<(), ()>,
    /// For each node: how many of its predecessors are still to go, its thread if it has one, and
    /// its place from 1 once it has gone.
    blockers: Vec<usize>,
    owner: Vec<Option<usize>>,
    rank: Vec<u32>,
    emitted: u32,
    /// Each thread's nodes in program order, from the first that is still to go.
    queues: Vec<VecDeque<NodeIndex>>,
    /// The nodes that have gone before an earlier one of their thread.
    overtakers: Vec<NodeIndex>,
}

impl<'a> Sorter<'a> {
    fn new(edges: &'a DiGraph<(), ()>, queues: Vec<VecDeque<NodeIndex>>) -> Self {
        let mut owner = vec![None; edges.node_count()];
        for (thread, queue) in queues.iter().enumerate() {
            queue.iter().for_each(|node| owner[node.index()] = Some(thread));
        }
        let blockers =
            edges.node_indices().map(|it| edges.neighbors_directed(it, Incoming).count());
        let (blockers, rank) = (blockers.collect(), vec![0; edges.node_count()]);
        let mut sorter =
            Sorter { edges, blockers, owner, rank, emitted: 0, queues, overtakers: Vec::new() };
        for node in edges.externals(Incoming) {
            if sorter.owner[node.index()].is_none() {
                sorter.emit(node);
            }
        }
        sorter
    }

    fn emit(&mut self, node: NodeIndex) {
        let mut work = vec![node];
        while let Some(node) = work.pop() {
            self.emitted += 1;
            self.rank[node.index()] = self.emitted;
            for next in self.edges.neighbors(node) {
                self.blockers[next.index()] -= 1;
                if self.blockers[next.index()] == 0 && self.owner[next.index()].is_none() {
                    work.push(next);
                }
            }
        }
        if let Some(thread) = self.owner[node.index()] {
            let queue = &mut self.queues[thread];
            while queue.front().is_some_and(|first| self.rank[first.index()] > 0) {
                queue.pop_front();
            }
        }
    }

    /// A node that can go and is the first of its thread, `preferred` if possible.
    fn in_order(&self, preferred: usize) -> Option<NodeIndex> {
        let threads = std::iter::once(preferred).chain(0..self.queues.len());
        let mut firsts = threads.filter_map(|thread| self.queues[thread].front().copied());
        firsts.find(|node| self.blockers[node.index()] == 0)
    }

    /// Every thread's first node waits for a later node of some thread. Following those waits leads
    /// round a cycle, and a node on the cycle that is not `banned` has to overtake.
    fn out_of_order(&self, banned: &[NodeIndex]) -> Option<NodeIndex> {
        let mut thread = self.queues.iter().position(|queue| !queue.is_empty())?;
        let mut visits = vec![0; self.queues.len()];
        while visits[thread] < 3 {
            visits[thread] += 1;
            let mut node = *self.queues[thread].front()?;
            let is_waiting = |node: &NodeIndex| self.rank[node.index()] == 0;
            while let Some(blocker) = self.edges.neighbors_directed(node, Incoming).find(is_waiting)
            {
                node = blocker;
            }
            thread = self.owner[node.index()]?;
            if visits[thread] > 0 && !banned.contains(&node) {
                return Some(node);
            }
        }
        None
    }

    /// Emits every node, unless that needs a `banned` one to overtake.
    fn sort(&mut self, banned: &[NodeIndex]) -> bool {
        let mut thread = 0;
        while let Some(node) = self
            .in_order(thread)
            .or_else(|| self.out_of_order(banned).inspect(|&node| self.overtakers.push(node)))
        {
            thread = self.owner[node.index()].unwrap_or(thread);
            self.emit(node);
        }
        self.queues.iter().all(VecDeque::is_empty)
    }
}
