//! Coherence order, and which stores an access may read or follow.

use espalier_memory_model::Model;
use smallvec::SmallVec;

use super::cell::CellId;
use super::graph::NodeId;
use super::races::Past;
use super::{Flow, Machine, Mode, ThreadId, Value};

/// An index into the machine's parts; 0 is none.
pub(super) type PartId = u32;

/// A load or a store of one cell. An access of several cells has one node, which makes it atomic.
#[derive(Clone, Copy, Default)]
pub(crate) struct Part {
    /// Its event; 0 for an initial value.
    pub event: u32,
    /// The store that it reads, or for a read-modify-write's store, that its load reads.
    pub source: PartId,
    pub(super) thread: ThreadId,
    pub(super) cell: CellId,
    pub(super) node: NodeId,
    pub(super) writes: bool,
    pub(super) bulk: bool,
    /// Whether every access that is made later comes after this store.
    pub(super) settled: bool,
    /// What it stores, with the dependencies of that and of its address.
    pub(super) value: Value,
    pub(super) past: Past,
    /// The part of its cell that was added before it.
    pub(super) older: PartId,
    /// A store's neighbours in coherence order.
    pub(super) previous: PartId,
    pub(super) next: PartId,
    /// For a store, its last reader; for a load, the reader before it.
    pub(super) reader: PartId,
}

impl Part {
    pub(super) fn initial(cell: CellId, value: Value) -> Part {
        Part { cell, value, writes: true, settled: true, thread: ThreadId::MAX, ..Part::default() }
    }
}

/// A thread's own nearest accesses to a cell, before and after an event in program order.
#[derive(Clone, Copy, Default)]
pub(super) struct Neighbours {
    pub before: PartId,
    after: PartId,
    load_before: PartId,
    load_after: PartId,
}

pub(super) type Stores = SmallVec<[PartId; 8]>;

impl Machine<'_> {
    pub(super) fn neighbours(&mut self, cell: CellId, event: u32, reads: bool) -> Neighbours {
        let mut found = Neighbours::default();
        let wants_loads = reads && self.model == Model::Rmo;
        let mut id = if self.mode == Mode::States { 0 } else { self.memory.cells[cell].newest };
        while id != 0 {
            let part = &self.parts[id];
            self.graph.work += 1;
            if part.thread == self.me.id && part.event != event {
                // Of a read-modify-write, the store is nearer to what follows, and is met first.
                let is_before = part.event < event;
                let nearer = |old: &mut PartId| {
                    if *old == 0 || (part.event > self.parts[*old].event) == is_before {
                        *old = id;
                    }
                };
                nearer(if is_before { &mut found.before } else { &mut found.after });
                if !part.writes {
                    nearer(if is_before { &mut found.load_before } else { &mut found.load_after });
                }
                if !self.me.overtook && (found.load_before != 0 || !wants_loads) {
                    break;
                }
            }
            id = part.older;
        }
        found
    }

    /// The stores, latest first, that an access may read, or follow at once in coherence order if
    /// it `writes`. Coherence with its `own` accesses bounds them. So does the first store that
    /// comes before one of the nodes that the access comes `after`: anything older closes a cycle.
    /// Gives that bound too.
    pub(super) fn candidates(
        &mut self,
        cell: CellId,
        own: Neighbours,
        writes: bool,
        after: &[NodeId],
    ) -> (Stores, PartId) {
        let mut store = self.memory.cells[cell].latest;
        if self.mode == Mode::States || self.is_alone() {
            return ([store].into_iter().collect(), store);
        }
        let position = |id: PartId| if self.parts[id].writes { id } else { self.parts[id].source };
        let (oldest, mut newest) = (position(own.before), position(own.after));
        let may_be_newest = !writes && !self.parts[own.after].writes;
        let (mut stores, mut first) = (Stores::new(), true);
        loop {
            let Part { node, settled, previous, next, .. } = self.parts[store];
            let is_taken = writes && self.is_read_by_update(store, next);
            if (newest == 0 || (newest == store && may_be_newest)) && !is_taken {
                stores.push(store);
            }
            if newest == store {
                newest = 0;
            }
            if store == oldest || settled {
                return (stores, store);
            }
            let is_seen = match std::mem::take(&mut first) {
                true => self.graph.reaches(node, after),
                false => self.graph.also_reaches(node, after),
            };
            if is_seen {
                return (stores, store);
            }
            store = previous;
        }
    }

    pub(super) fn is_read_by_update(&self, store: PartId, next: PartId) -> bool {
        next != 0 && self.parts[next].source == store
    }

    /// Whether a read-modify-write that has read `store` may put its own store straight after it.
    pub(super) fn may_follow(&self, store: PartId, own: Neighbours) -> bool {
        !self.is_read_by_update(store, self.parts[store].next)
            && self.parts[own.after].source != store
    }

    /// The pieces of a copy may have any size and order, which only a race can show.
    pub(super) fn note_racing_copy(&mut self) {
        self.inexact("a copy or a fill that races with another access");
    }

    /// Adds a load, which reads `load.source`.
    pub(super) fn add_load(&mut self, load: Part, own: Neighbours, acquires: bool) -> Flow {
        let (source, node) = (self.parts[load.source], load.node);
        let id = self.add_part(Part { reader: source.reader, ..load });
        if !self.graph.enabled {
            return Ok(());
        }
        self.parts.edit(load.source).reader = id;
        self.me.past |= source.past;
        self.graph.link(self.events[source.event].failure_node, node)?;
        if source.thread != load.thread {
            self.graph.link(source.node, node)?;
        } else if self.model.keeps_dependencies() {
            // Had the load read a later store, these would follow from coherence order.
            self.graph.link(source.value.deps, node)?;
            if acquires && source.source != 0 {
                self.graph.link(self.events[source.event].load_node, node)?;
            }
        }
        // The other pairs that are kept at one address follow from coherence order and from-reads.
        if self.model == Model::Rmo {
            self.graph.link(self.parts[own.load_before].node, node)?;
            self.graph.link(node, self.parts[own.load_after].node)?;
        }
        self.graph.link(node, self.parts[source.next].node)
    }

    /// Adds a store straight after `previous` in coherence order.
    pub(super) fn add_store(&mut self, store: Part, previous: PartId) -> Flow {
        let Part { node: earlier, next, mut reader, .. } = self.parts[previous];
        let id = self.add_part(Part { previous, next, past: self.me.past, ..store });
        if next == 0 {
            self.memory.cells.edit(store.cell).latest = id;
        }
        if !self.graph.enabled {
            return Ok(());
        }
        self.parts.edit(previous).next = id;
        if next != 0 {
            self.parts.edit(next).previous = id;
        }
        while reader != 0 {
            let load = self.parts[reader];
            let may_race =
                (load.bulk || store.bulk) && load.thread != store.thread && !store.settled;
            if may_race && !self.graph.reaches(load.node, &[store.node]) {
                self.note_racing_copy();
            }
            self.graph.link(load.node, store.node)?;
            reader = load.reader;
        }
        self.graph.link(earlier, store.node)?;
        self.graph.link(store.node, self.parts[next].node)
    }

    fn add_part(&mut self, part: Part) -> PartId {
        let id = self.parts.next();
        let older = match self.graph.enabled {
            true => std::mem::replace(&mut self.memory.cells.edit(part.cell).newest, id),
            false => 0,
        };
        self.parts.push(Part { older, ..part })
    }
}
