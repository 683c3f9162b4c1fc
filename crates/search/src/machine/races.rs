//! Learns which loads need to wait, and which their threads must run ahead of.
//!
//! If a load can read a store that is made later, there is also a run in which the load reads an
//! older store, and the same store is then made with nothing to order it after the load. Those runs
//! are explored first, so a load need wait only if one of them showed such a *race*.
//!
//! Under `rmo` and `armv8` the store may even follow from what the load's own thread does later. That
//! shows as a race too. A waiting load holds its thread until one is seen, and then the exploration
//! starts again.

use espalier_memory_model::Model;
use smallvec::SmallVec;

use super::access::{Kind, Op};
use super::cell::CellId;
use super::coherence::{Neighbours, Part, PartId};
use super::frontier::Frontier;
use super::graph::NodeId;
use super::{Event, Machine};

/// The loads that an event follows from, by program order and reads-from. Only those that could have
/// waited count. They share bits once there are more than 128, which errs towards running ahead.
pub(super) type Past = u128;

impl Machine<'_> {
    /// Adds a load that could have waited to its thread's past.
    pub(super) fn note_early_load(&mut self, op: &Op) {
        self.events.edit(op.event).was_offered = true;
        if matches!(self.model, Model::Rmo | Model::Armv8)
            && !op.waits_for_lock()
            && !self.may_be_overtaken(op.event)
        {
            self.totals.early_loads = self.totals.early_loads % 128 + 1;
            self.events.edit(op.event).mark = self.totals.early_loads;
            self.me.past |= 1 << (self.totals.early_loads - 1);
        }
    }

    pub(super) fn may_be_overtaken(&self, event: u32) -> bool {
        self.sharing.is_overtaken(self.model, self.events[event].pc)
    }

    /// Lets the running thread run ahead of the loads that it has made from the event `first` on.
    /// For a run that ends because of what they read: it cannot show the races that the thread's
    /// later stores would have caused.
    pub(super) fn run_ahead_of_loads_since(&mut self, first: u32) {
        for event in first..self.events.next() {
            let Event { thread, pc, mark, .. } = self.events[event];
            if thread == self.me.id && mark != 0 {
                self.sharing.add_overtaken(self.model, pc);
            }
        }
    }

    /// A swap that succeeds may order more than it would have by failing on a later store. Then it
    /// gets a second node, with only the edges that a failure would have.
    pub(super) fn add_failure_node(&mut self, op: &Op, frontier: &mut Frontier) -> Option<NodeId> {
        let orders = |writes| op.events(self.model, writes).0.before_later;
        let is_swap = matches!(op.kind, Kind::Swap { .. } | Kind::Lock { .. });
        if self.events[op.event].mark == 0
            || op.block != 0
            || !is_swap
            || !orders(true)
            || orders(false)
        {
            return None;
        }
        let node = self.graph.after(&[]);
        self.graph.nodes.edit(node).tag = self.graph.nodes[self.events[op.event].load_node].tag;
        self.events.edit(op.event).failure_node = node;
        frontier.add_load(&mut self.graph, node);
        Some(node)
    }

    /// Notes that the load `event` is offered a wait for the first time in this part of the search.
    pub(super) fn forget_race(&mut self, event: u32) {
        self.raced.resize(self.raced.len().max(event as usize + 1), false);
        self.raced[event as usize] = false;
    }

    /// Makes sure that the run in which the load `event` waits is explored.
    pub(super) fn insist_on_wait(&mut self, event: u32) {
        self.raced.get_mut(event as usize).into_iter().for_each(|raced| *raced = true);
    }

    /// Looks for loads of `cell`, of stores back to `oldest`, that race with a store which comes
    /// after the `earlier` nodes.
    pub(super) fn look_for_races(&mut self, cell: CellId, oldest: PartId, earlier: &[NodeId]) {
        let mut store = self.memory.cells[cell].latest;
        loop {
            let Part { reader: mut load, next, .. } = self.parts[store];
            let update = self.is_read_by_update(store, next).then(|| self.parts[next].event);
            while load != 0 {
                let event = self.parts[load].event;
                // The store must fit straight after the one that the load reads now.
                self.examine_load(event, earlier, update.is_none_or(|update| update == event));
                load = self.parts[load].reader;
            }
            if store == oldest {
                return self.examine_load(self.parts[store].event, earlier, true);
            }
            store = self.parts[store].previous;
        }
    }

    /// The nodes that the store of `op` comes after, whatever the operation reads.
    pub(super) fn before_store(
        &self,
        op: &Op,
        frontier: Frontier,
        own: Neighbours,
    ) -> SmallVec<[NodeId; 8]> {
        let (first, second) = op.events(self.model, true);
        let others = [
            op.address.deps,
            op.operand.deps,
            op.expected.deps,
            op.block,
            self.parts[own.before].node,
        ];
        let mut nodes = SmallVec::new();
        for &node in [frontier.before(first), frontier.before(second.unwrap_or(first)), others]
            .as_flattened()
        {
            if node != 0 && !nodes.contains(&node) {
                nodes.push(node);
            }
        }
        nodes
    }

    fn examine_load(&mut self, event: u32, earlier: &[NodeId], fits: bool) {
        let Event { thread, pc, mark, was_offered, load_node, failure_node, .. } =
            self.events[event];
        self.graph.work += 1;
        if !was_offered || thread == self.me.id {
            return;
        }
        let is_cause = fits && mark != 0 && (self.me.past >> (mark - 1)) & 1 == 1;
        if !is_cause && self.raced.get(event as usize) != Some(&false) {
            return;
        }
        let races = !self.graph.reaches(load_node, earlier);
        if races {
            self.insist_on_wait(event);
        }
        if is_cause
            && (races || (failure_node != 0 && !self.graph.reaches(failure_node, earlier)))
            && self.is_passed(event)
        {
            self.sharing.add_overtaken(self.model, pc);
        }
    }

    /// Whether a store that may race has been made out of order with the load `event`. If not, it is
    /// another load of the cycle that must be overtaken. Under `rmo` a dependency may stand for that.
    fn is_passed(&mut self, event: u32) -> bool {
        let Event { thread, load_node, failure_node, .. } = self.events[event];
        let from = if failure_node == 0 { load_node } else { failure_node };
        self.model == Model::Rmo
            || (event + 1..self.events.next()).any(|later| {
                let later = &self.events[later];
                later.thread == thread
                    && later.raced_store
                    && !self.graph.reaches(from, &[later.node])
            })
    }
}
