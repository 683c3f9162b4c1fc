//! Puts the events of a run in an order that the graph allows, with few out of program order.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::machine::Machine;
use crate::machine::graph::NodeId;

/// How many overtakings are looked at a second time.
const MAX_RETRIES: usize = 12;

/// For each of the `events`, which are listed by thread, the times of its load and of the whole.
pub(super) fn times(machine: &Machine, events: &[Vec<u32>]) -> Vec<(u32, u32)> {
    if !machine.graph.enabled {
        return (0..machine.events.next()).map(|event| (2 * event, 2 * event + 1)).collect();
    }
    // An overtaking that was forced when it was chosen may be needless given a later one.
    let start = Sorter::new(machine, events);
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

    // The events of an atomic block have one node, and keep their order within it.
    let mut halves = Vec::new();
    for &id in events.iter().flatten() {
        let event = &machine.events[id];
        halves.extend(
            [(event.load_node, false), (event.node, true)]
                .map(|(n, whole)| (best.rank[n as usize], id, whole)),
        );
    }
    halves.sort_unstable();
    let mut times = vec![(0, 0); machine.events.len()];
    for (time, (_, id, whole)) in (1..).zip(halves) {
        let (load_time, whole_time) = &mut times[id as usize];
        *if whole { whole_time } else { load_time } = time;
    }
    times
}

/// A topological sort in which the nodes of no listed event go as early as they can.
#[derive(Clone)]
struct Sorter<'m, 'p> {
    machine: &'m Machine<'p>,
    predecessors: Rc<[Vec<NodeId>]>,
    /// For each node: how many of its predecessors are still to go, its thread if it is that of a
    /// listed event, and its place from 1 once it has gone.
    blockers: Vec<usize>,
    owner: Vec<Option<usize>>,
    rank: Vec<u32>,
    emitted: u32,
    /// Each thread's nodes in program order, from the first that is still to go.
    queues: Vec<VecDeque<NodeId>>,
    /// The nodes that have gone before an earlier one of their thread.
    overtakers: Vec<NodeId>,
}

impl<'m, 'p> Sorter<'m, 'p> {
    fn new(machine: &'m Machine<'p>, events: &[Vec<u32>]) -> Self {
        let count = machine.graph.nodes.len();
        let mut predecessors = vec![Vec::new(); count];
        for node in 1..count as NodeId {
            machine.graph.successors(node).for_each(|next| predecessors[next as usize].push(node));
        }
        let nodes = |&id: &u32| [machine.events[id].load_node, machine.events[id].node];
        let queues: Vec<VecDeque<_>> =
            events.iter().map(|own| own.iter().flat_map(nodes).collect()).collect();
        let mut owner = vec![None; count];
        for (thread, queue) in queues.iter().enumerate() {
            queue.iter().for_each(|&node| owner[node as usize] = Some(thread));
        }
        let blockers = predecessors.iter().map(Vec::len).collect();
        let mut sorter = Sorter {
            machine,
            predecessors: predecessors.into(),
            overtakers: Vec::new(),
            blockers,
            owner,
            rank: vec![0; count],
            emitted: 0,
            queues,
        };
        for node in 1..count {
            if sorter.predecessors[node].is_empty() && sorter.owner[node].is_none() {
                sorter.emit(node as NodeId);
            }
        }
        sorter
    }

    fn emit(&mut self, node: NodeId) {
        let mut work = vec![node];
        while let Some(node) = work.pop() {
            self.emitted += 1;
            self.rank[node as usize] = self.emitted;
            for next in self.machine.graph.successors(node) {
                self.blockers[next as usize] -= 1;
                if self.blockers[next as usize] == 0 && self.owner[next as usize].is_none() {
                    work.push(next);
                }
            }
        }
        if let Some(thread) = self.owner[node as usize] {
            let queue = &mut self.queues[thread];
            while queue.front().is_some_and(|&first| self.rank[first as usize] > 0) {
                queue.pop_front();
            }
        }
    }

    /// A node that can go and is the first of its thread, `preferred` if possible.
    fn in_order(&self, preferred: usize) -> Option<NodeId> {
        let threads = std::iter::once(preferred).chain(0..self.queues.len());
        let mut firsts = threads.filter_map(|thread| self.queues[thread].front().copied());
        firsts.find(|&node| self.blockers[node as usize] == 0)
    }

    /// Every thread's first node waits for a later node of some thread. Following those waits leads
    /// round a cycle, and a node on the cycle that is not `banned` has to overtake.
    fn out_of_order(&self, banned: &[NodeId]) -> Option<NodeId> {
        let mut thread = self.queues.iter().position(|queue| !queue.is_empty())?;
        let mut visits = vec![0; self.queues.len()];
        while visits[thread] < 3 {
            visits[thread] += 1;
            let mut node = *self.queues[thread].front()?;
            let is_waiting = |node: &&NodeId| self.rank[**node as usize] == 0;
            while let Some(&blocker) = self.predecessors[node as usize].iter().find(is_waiting) {
                node = blocker;
            }
            thread = self.owner[node as usize]?;
            if visits[thread] > 0 && !banned.contains(&node) {
                return Some(node);
            }
        }
        None
    }

    /// Emits every node, unless that needs a `banned` one to overtake.
    fn sort(&mut self, banned: &[NodeId]) -> bool {
        let mut thread = 0;
        while let Some(node) = self
            .in_order(thread)
            .or_else(|| self.out_of_order(banned).inspect(|&node| self.overtakers.push(node)))
        {
            thread = self.owner[node as usize].unwrap_or(thread);
            self.emit(node);
        }
        self.queues.iter().all(VecDeque::is_empty)
    }
}
