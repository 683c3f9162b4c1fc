//! Indexes over the whole program: who stores where, who starts whom, where a property can fail.

use std::cell::OnceCell;

use espalier_domains::RegionId;
use espalier_ir::{Instr, PropertyId};
use espalier_unfolding::{Node, NodeId, Op, ThreadId, Unfolding};
use rustc_hash::FxHashMap;

use crate::outline::Outline;
use crate::{lowering, ranges};

/// A node of a thread.
pub(crate) type Place = (ThreadId, NodeId);

pub(crate) struct Atlas<'a> {
    pub unfolding: &'a Unfolding,
    /// Built on first use, so that threads which no property needs cost nothing.
    outlines: Vec<OnceCell<Option<Outline>>>,
    stores: FxHashMap<RegionId, Vec<Place>>,
    spawns: Vec<Vec<Place>>,
    failures: FxHashMap<PropertyId, Vec<Place>>,
}

impl<'a> Atlas<'a> {
    pub fn new(unfolding: &'a Unfolding) -> Atlas<'a> {
        let mut atlas = Atlas {
            unfolding,
            outlines: unfolding.threads.iter().map(|_| OnceCell::new()).collect(),
            stores: FxHashMap::default(),
            spawns: vec![Vec::new(); unfolding.threads.len()],
            failures: FxHashMap::default(),
        };
        for (thread, graph) in unfolding.threads.iter().enumerate() {
            for (index, node) in graph.nodes.iter().enumerate() {
                atlas.index((ThreadId::new(thread), NodeId::new(index)), node);
            }
        }
        atlas
    }

    fn index(&mut self, place: Place, node: &Node) {
        match &node.op {
            Op::Fail(property) | Op::Do(Instr::Check { property, .. }) => {
                self.failures.entry(*property).or_default().push(place);
            }
            Op::Spawn { threads, .. } => {
                threads.iter().for_each(|t| self.spawns[t.index()].push(place))
            }
            _ if Self::bytes_written(node, self.unfolding, place.0).is_some() => {
                for region in ranges::regions(&node.address) {
                    self.stores.entry(region).or_default().push(place);
                }
            }
            _ => {}
        }
    }

    /// If `node` writes: how many bytes, where that is known.
    pub fn bytes_written(
        node: &Node,
        unfolding: &Unfolding,
        thread: ThreadId,
    ) -> Option<Option<u64>> {
        match &node.op {
            Op::Overwrite { bytes } => Some(*bytes),
            Op::Do(Instr::Store { value, .. }) => Some(Some(value.ty.bytes())),
            Op::Do(Instr::Update { dst, .. } | Instr::CompareSwap { dst, .. }) => {
                Some(Some(unfolding.threads[thread.index()].registers[dst.index()].ty.bytes()))
            }
            Op::Do(Instr::Lock { .. } | Instr::Unlock { .. }) => Some(Some(4)),
            _ => None,
        }
    }

    pub fn node(&self, (thread, node): Place) -> &'a Node {
        &self.unfolding.threads[thread.index()].nodes[node.index()]
    }

    pub fn is_many(&self, thread: ThreadId) -> bool {
        self.unfolding.threads[thread.index()].many
    }

    /// A thread with no outline is opaque: only the values that it stores are known.
    pub fn outline(&self, thread: ThreadId) -> Option<&Outline> {
        self.outlines[thread.index()]
            .get_or_init(|| lowering::outline(self.unfolding, thread))
            .as_ref()
    }

    pub fn stores(&self, region: RegionId) -> &[Place] {
        self.stores.get(&region).map_or(&[], Vec::as_slice)
    }

    pub fn failures(&self, property: PropertyId) -> &[Place] {
        self.failures.get(&property).map_or(&[], Vec::as_slice)
    }

    /// The nodes, in threads that run once, of which one ran before `thread` started. With each,
    /// whether it started that thread itself.
    pub fn ancestors(&self, thread: ThreadId) -> Vec<(Place, bool)> {
        let (mut found, mut threads, mut done) = (Vec::new(), vec![thread], 0);
        while let Some(&child) = threads.get(done) {
            done += 1;
            for &place in &self.spawns[child.index()] {
                if !self.is_many(place.0) {
                    found.push((place, child == thread));
                } else if !threads.contains(&place.0) {
                    threads.push(place.0);
                }
            }
        }
        // An instance that another instance started is not the direct child of any of these.
        let nested = threads.len() > 1 || self.spawns[thread.index()].iter().any(|p| p.0 == thread);
        found.into_iter().map(|(place, direct)| (place, direct && !nested)).collect()
    }
}
