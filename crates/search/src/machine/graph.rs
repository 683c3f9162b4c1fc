//! The global order of an execution, as a graph that is kept free of cycles.

use super::{Flow, Interrupt};
use crate::journal::Journal;

/// An event, or a point that stands after several. 0 is none, and edges from it are left out.
pub(crate) type NodeId = u32;

#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    last_edge: u32,
    /// For a set of dependencies, names the cells that its loads read.
    pub tag: u64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    to: NodeId,
    previous: u32,
}

pub(crate) struct Graph {
    pub nodes: Journal<Node>,
    pub edges: Journal<Edge>,
    /// If not, there are no nodes: events take effect in the order in which they are made.
    pub enabled: bool,
    /// How many nodes the walks have visited.
    pub work: u64,
    visited: Vec<u32>,
    walk: u32,
    stack: Vec<NodeId>,
}

impl Graph {
    pub fn new() -> Graph {
        let (nodes, edges) =
            (Journal::with_null(Node::default()), Journal::with_null(Edge::default()));
        Graph {
            nodes,
            edges,
            enabled: true,
            work: 0,
            visited: Vec::new(),
            walk: 0,
            stack: Vec::new(),
        }
    }

    /// A new node that comes after `earlier`.
    pub fn after(&mut self, earlier: &[NodeId]) -> NodeId {
        if !self.enabled {
            return 0;
        }
        let node = self.nodes.push(Node::default());
        earlier.iter().for_each(|&from| self.add_edge(from, node));
        node
    }

    /// A node that comes after `a` and `b`, and after nothing else.
    pub fn join(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == b || a == 0 || b == 0 { a.max(b) } else { self.after(&[a, b]) }
    }

    /// Puts `from` before `to`, unless that closes a cycle.
    pub fn link(&mut self, from: NodeId, to: NodeId) -> Flow {
        if from != 0 && to != 0 && from != to {
            if self.nodes[to].last_edge != 0 && self.reaches(to, &[from]) {
                return Err(Interrupt::Dead);
            }
            self.add_edge(from, to);
        }
        Ok(())
    }

    fn add_edge(&mut self, from: NodeId, to: NodeId) {
        if from != 0 {
            let node = self.nodes.edit(from);
            node.last_edge = self.edges.push(Edge { to, previous: node.last_edge });
        }
    }

    pub fn successors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let edges = std::iter::successors(Some(self.nodes[node].last_edge), |&e| {
            Some(self.edges[e].previous)
        });
        edges.take_while(|&edge| edge != 0).map(|edge| self.edges[edge].to)
    }

    /// Whether `from` is one of `targets`, or comes before one.
    pub fn reaches(&mut self, from: NodeId, targets: &[NodeId]) -> bool {
        self.walk += 1;
        self.also_reaches(from, targets)
    }

    /// As [`Graph::reaches`], straight after a walk that did not find the same `targets`.
    pub fn also_reaches(&mut self, from: NodeId, targets: &[NodeId]) -> bool {
        if self.visited.len() < self.nodes.len() {
            self.visited.resize(2 * self.nodes.len(), 0);
        }
        self.stack.clear();
        self.stack.push(from);
        while let Some(node) = self.stack.pop() {
            self.work += 1;
            if targets.contains(&node) {
                return true;
            }
            let mut edge = self.nodes[node].last_edge;
            while edge != 0 {
                let Edge { to, previous } = self.edges[edge];
                if std::mem::replace(&mut self.visited[to as usize], self.walk) != self.walk {
                    self.stack.push(to);
                }
                edge = previous;
            }
        }
        false
    }
}
