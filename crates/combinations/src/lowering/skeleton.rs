//! Cuts a thread's loops, leaving an acyclic graph in topological order.
//!
//! A loop becomes `Enter → Head → body`, and its back edges lead to a sink, `Repeat`. Erase every
//! completed iteration from a run, and what is left is a path of this graph; each erased iteration
//! is a path from `Head` to `Repeat`. A loop with several entries gets one `Head` that leads to all
//! of them, which only adds paths.

use std::ops::RangeInclusive;

use espalier_ir::Instr;
use espalier_thread_graph::{NodeId, Op, Thread};
use smallvec::SmallVec;

use crate::ssa::{LoopId, StepId};

/// Loops nested deeper than this make a thread opaque. Each level recurses, and walks the loop
/// again.
const MAX_NESTING: usize = 32;

/// What a vertex stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// Nothing; it keeps a branch from leading straight to a merge.
    Blank,
    /// A node. For a compare-and-swap or an attempt on a lock, the way that succeeds.
    Node(NodeId),
    /// The way that fails.
    Failure(NodeId),
    /// The fence on either side of locking or unlocking a mutex.
    MutexFence,
    /// The point before all iterations of a loop.
    Enter(LoopId),
    /// The start of an iteration.
    Head(LoopId),
    /// The end of an iteration that another follows.
    Repeat,
    /// The point after every end of the thread.
    Finish,
}

/// The acyclic graph. Edges go forwards, and each loop's steps stand together.
pub(crate) struct Skeleton {
    pub parts: Vec<Part>,
    pub next: Vec<SmallVec<[StepId; 2]>>,
    /// From `Head` to `Repeat`; a loop comes before those inside it.
    pub loops: Vec<RangeInclusive<StepId>>,
}

#[derive(Default)]
struct Graph {
    parts: Vec<Part>,
    next: Vec<SmallVec<[usize; 2]>>,
    previous: Vec<SmallVec<[usize; 2]>>,
    /// The number of the last set of vertices that each was put into.
    set: Vec<usize>,
    sets: usize,
    order: Vec<usize>,
    loops: Vec<RangeInclusive<StepId>>,
}

impl Skeleton {
    pub fn of(thread: &Thread) -> Option<Skeleton> {
        let mut graph = Graph::expand(thread);
        graph.arrange(0, 0)?;
        let mut position = vec![StepId(0); graph.parts.len()];
        for (index, &vertex) in graph.order.iter().enumerate() {
            position[vertex] = StepId::new(index);
        }
        let next = |&v: &usize| graph.next[v].iter().map(|&to| position[to]).collect();
        Some(Skeleton {
            parts: graph.order.iter().map(|&vertex| graph.parts[vertex]).collect(),
            next: graph.order.iter().map(next).collect(),
            loops: graph.loops,
        })
    }
}

impl Graph {
    /// The vertices of the nodes that can be reached, entered at vertex 0.
    fn expand(thread: &Thread) -> Graph {
        let mut graph = Graph::default();
        let start = graph.add(Part::Blank);
        let mut finish = None;
        let mut first_vertex = vec![None; thread.nodes.len()];
        let mut edges = if thread.nodes.is_empty() { vec![] } else { vec![(start, NodeId(0))] };
        while let Some((from, id)) = edges.pop() {
            let first = *first_vertex[id.index()].get_or_insert_with(|| {
                let node = &thread.nodes[id.index()];
                let (first, last) = graph.add_node(id, &node.op);
                edges.extend(node.next.iter().map(|&next| (last, next)));
                if matches!(node.op, Op::End) {
                    let finish = *finish.get_or_insert_with(|| graph.add(Part::Finish));
                    graph.link(last, finish);
                }
                first
            });
            graph.link(from, first);
        }
        for from in 0..graph.parts.len() {
            for to in graph.next[from].clone() {
                if graph.next[from].len() > 1 && graph.previous[to].len() > 1 {
                    let blank = graph.add(Part::Blank);
                    graph.redirect(from, to, blank);
                    graph.link(blank, to);
                }
            }
        }
        graph
    }

    /// Adds the vertices of one node, and gives the first and the last.
    fn add_node(&mut self, id: NodeId, op: &Op) -> (usize, usize) {
        let (mutex, may_fail) = match *op {
            Op::Do(Instr::CompareSwap { .. }) => (false, true),
            Op::Do(Instr::Lock { taken, mutex, .. }) => (mutex, taken.is_some()),
            Op::Do(Instr::Unlock { mutex, .. }) => (mutex, false),
            _ => (false, false),
        };
        let success = self.add(Part::Node(id));
        let succeeding = if mutex {
            self.between(Part::MutexFence, success, success)
        } else {
            (success, success)
        };
        if !may_fail {
            return succeeding;
        }
        // An attempt that fails has no fence.
        let (first, last) = self.between(Part::Blank, succeeding.0, succeeding.1);
        let failure = self.add(Part::Failure(id));
        self.link(first, failure);
        self.link(failure, last);
        (first, last)
    }

    /// Adds a vertex for `part` before `first` and one after `last`, and gives those two.
    fn between(&mut self, part: Part, first: usize, last: usize) -> (usize, usize) {
        let (before, after) = (self.add(part), self.add(part));
        self.link(before, first);
        self.link(last, after);
        (before, after)
    }

    fn add(&mut self, part: Part) -> usize {
        self.parts.push(part);
        self.next.push(SmallVec::new());
        self.previous.push(SmallVec::new());
        self.set.push(0);
        self.parts.len() - 1
    }

    fn link(&mut self, from: usize, to: usize) {
        if !self.next[from].contains(&to) {
            self.next[from].push(to);
            self.previous[to].push(from);
        }
    }

    fn redirect(&mut self, from: usize, old: usize, new: usize) {
        self.next[from].retain(|to| *to != old);
        self.previous[old].retain(|vertex| *vertex != from);
        self.link(from, new);
    }

    /// Appends the vertices of the set of `entry` to the order, cutting the loops among them.
    fn arrange(&mut self, entry: usize, depth: usize) -> Option<()> {
        for component in self.components(entry) {
            match component[..] {
                [only] if !self.next[only].contains(&only) => self.order.push(only),
                _ if depth == MAX_NESTING => return None,
                _ => self.cut_loop(&component, depth)?,
            }
        }
        Some(())
    }

    fn cut_loop(&mut self, members: &[usize], depth: usize) -> Option<()> {
        let (id, inside) = (LoopId::new(self.loops.len()), self.set[members[0]]);
        let [enter, head, repeat] =
            [Part::Enter(id), Part::Head(id), Part::Repeat].map(|part| self.add(part));
        self.set[head] = inside;
        self.link(enter, head);
        for &member in members {
            let sources = self.previous[member].clone();
            if sources.iter().any(|&from| self.set[from] != inside) {
                for from in sources {
                    self.redirect(
                        from,
                        member,
                        if self.set[from] == inside { repeat } else { enter },
                    );
                }
                self.link(head, member);
            }
        }
        self.order.push(enter);
        let first = StepId::new(self.order.len());
        self.loops.push(first..=first);
        self.arrange(head, depth + 1)?;
        self.loops[id.index()] = first..=StepId::new(self.order.len());
        self.order.push(repeat);
        Some(())
    }

    /// The strongly connected components of the set of `entry`, in topological order. Each becomes
    /// a set of its own.
    fn components(&mut self, entry: usize) -> Vec<Vec<usize>> {
        let is_inside = |vertex: &usize| self.set[*vertex] == self.set[entry];
        let successors = |vertex: usize| self.next[vertex].iter().copied().filter(is_inside);
        let components = espalier_graph::components([entry], successors);
        for members in &components {
            self.sets += 1;
            members.iter().for_each(|&member| self.set[member] = self.sets);
        }
        components
    }
}
