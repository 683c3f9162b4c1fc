//! The kept part of program order, as a few edges for each event.

use espalier_ir::{Order, Pairs};
use espalier_memory_model::{Access, Event, Model};

use super::Flow;
use super::graph::{Graph, NodeId};

/// What a thread's past means for its next event.
#[derive(Clone, Copy, Default)]
pub(crate) struct Frontier {
    /// Nodes that come after all of its loads, all of its stores, and its releasing stores.
    loads: NodeId,
    stores: NodeId,
    releases: NodeId,
    /// Nodes that come before every later load, and every later store.
    pub load_gate: NodeId,
    pub store_gate: NodeId,
}

/// How `model` sees an access, with the order that it keeps unasked written out.
pub(crate) fn event(model: Model, access: Access, order: Order) -> Event {
    let mut event = model.event(access, order);
    let bare = [Access::Load, Access::Store].map(|other| model.event(other, Order::Plain));
    let before_later = bare.iter().all(|&other| model.keeps(event, other, false).is_some());
    event.after_earlier = bare.iter().all(|&other| model.keeps(other, event, false).is_some());
    event.before_later = before_later;
    event
}

impl Frontier {
    /// The frontier just after `node`, which is a full fence.
    pub fn at(node: NodeId) -> Frontier {
        Frontier::from_nodes([node; 5])
    }

    fn from_nodes([loads, stores, releases, load_gate, store_gate]: [NodeId; 5]) -> Frontier {
        Frontier { loads, stores, releases, load_gate, store_gate }
    }

    fn nodes(self) -> [NodeId; 5] {
        [self.loads, self.stores, self.releases, self.load_gate, self.store_gate]
    }

    /// A new node that comes after everything so far.
    pub fn end(self, graph: &mut Graph) -> NodeId {
        graph.after(&[self.loads, self.stores, self.load_gate, self.store_gate])
    }

    /// The nodes that `event` must come after.
    pub fn before(self, event: Event) -> [NodeId; 5] {
        let only = |applies: bool, node: NodeId| if applies { node } else { 0 };
        [
            only(event.after_earlier, self.loads),
            only(event.after_earlier, self.stores),
            only(event.after_releases, self.releases),
            only(event.reads, self.load_gate),
            only(event.writes, self.store_gate),
        ]
    }

    /// Orders `event`, which is `node`, against the past and the future of its thread.
    pub fn place(&mut self, graph: &mut Graph, event: Event, node: NodeId) -> Flow {
        let earlier = self.before(event);
        for (index, &from) in earlier.iter().enumerate() {
            if !earlier[..index].contains(&from) {
                graph.link(from, node)?;
            }
        }
        let mut extend = |applies: bool, old: &mut NodeId| {
            if applies {
                *old = if earlier.contains(old) { node } else { graph.join(*old, node) };
            }
        };
        extend(event.reads, &mut self.loads);
        extend(event.writes, &mut self.stores);
        extend(event.writes && event.after_earlier, &mut self.releases);
        extend(event.before_later, &mut self.load_gate);
        extend(event.before_later, &mut self.store_gate);
        Ok(())
    }

    /// Makes `node` one of the thread's loads, with no order of its own.
    pub fn add_load(&mut self, graph: &mut Graph, node: NodeId) {
        self.loads = graph.join(self.loads, node);
    }

    pub fn fence(&mut self, graph: &mut Graph, pairs: Pairs) {
        if pairs == Pairs::ALL {
            *self = Frontier::at(self.end(graph));
            return;
        }
        for (pair, earlier) in [(Pairs::LOAD_LOAD, self.loads), (Pairs::STORE_LOAD, self.stores)] {
            self.load_gate =
                graph.join(self.load_gate, if pairs.contains(pair) { earlier } else { 0 });
        }
        for (pair, earlier) in [(Pairs::LOAD_STORE, self.loads), (Pairs::STORE_STORE, self.stores)]
        {
            self.store_gate =
                graph.join(self.store_gate, if pairs.contains(pair) { earlier } else { 0 });
        }
    }

    /// The frontier after an event that is not placed yet. [`Frontier::flow_into`] completes it.
    pub fn provisional(self, graph: &mut Graph) -> Frontier {
        Frontier::from_nodes(self.nodes().map(|node| graph.after(&[node])))
    }

    pub fn flow_into(self, graph: &mut Graph, provisional: Frontier) -> Flow {
        self.nodes().into_iter().zip(provisional.nodes()).try_for_each(|(a, b)| graph.link(a, b))
    }
}
