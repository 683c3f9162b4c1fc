//! Indexes over the whole program: who stores where, who starts whom, where a property can fail.

use std::cell::OnceCell;

use espalier_domains::RegionId;
use espalier_ir::{Instr, PropertyId};
use espalier_thread_graph::{Node, NodeId, Op, ThreadGraphs, ThreadId};
use rustc_hash::FxHashMap;

use crate::ssa::SsaThread;
use crate::{lowering, ranges};

/// A node of a thread.
pub(crate) type ThreadNode = (ThreadId, NodeId);

pub(crate) struct ProgramIndex<'a> {
    pub graphs: &'a ThreadGraphs,
    /// Built on first use, so that threads which no property needs cost nothing.
    ssa_threads: Vec<OnceCell<Option<SsaThread>>>,
    stores: FxHashMap<RegionId, Vec<ThreadNode>>,
    spawns: Vec<Vec<ThreadNode>>,
    failures: FxHashMap<PropertyId, Vec<ThreadNode>>,
}

impl<'a> ProgramIndex<'a> {
    pub fn new(graphs: &'a ThreadGraphs) -> ProgramIndex<'a> {
        let mut program = ProgramIndex {
            graphs,
            ssa_threads: graphs.threads.iter().map(|_| OnceCell::new()).collect(),
            stores: FxHashMap::default(),
            spawns: vec![Vec::new(); graphs.threads.len()],
            failures: FxHashMap::default(),
        };
        for (thread, graph) in graphs.threads.iter().enumerate() {
            for (index, node) in graph.nodes.iter().enumerate() {
                program.index((ThreadId::new(thread), NodeId::new(index)), node);
            }
        }
        program
    }

    fn index(&mut self, thread_node: ThreadNode, node: &Node) {
        match &node.op {
            Op::Fail(property) | Op::Do(Instr::Check { property, .. }) => {
                self.failures.entry(*property).or_default().push(thread_node);
            }
            Op::Spawn { threads, .. } => {
                threads.iter().for_each(|t| self.spawns[t.index()].push(thread_node))
            }
            _ if Self::bytes_written(node, self.graphs, thread_node.0).is_some() => {
                for region in ranges::regions(&node.address) {
                    self.stores.entry(region).or_default().push(thread_node);
                }
            }
            _ => {}
        }
    }

    /// If `node` writes: how many bytes, where that is known.
    pub fn bytes_written(
        node: &Node,
        graphs: &ThreadGraphs,
        thread: ThreadId,
    ) -> Option<Option<u64>> {
        match &node.op {
            Op::Overwrite { bytes } => Some(*bytes),
            Op::Do(Instr::Store { value, .. }) => Some(Some(value.ty.bytes())),
            Op::Do(Instr::Update { dst, .. } | Instr::CompareSwap { dst, .. }) => {
                Some(Some(graphs.threads[thread.index()].registers[dst.index()].ty.bytes()))
            }
            Op::Do(Instr::Lock { .. } | Instr::Unlock { .. }) => Some(Some(4)),
            _ => None,
        }
    }

    pub fn node(&self, (thread, node): ThreadNode) -> &'a Node {
        &self.graphs.threads[thread.index()].nodes[node.index()]
    }

    pub fn is_many(&self, thread: ThreadId) -> bool {
        self.graphs.threads[thread.index()].many
    }

    /// A thread with no SSA form is opaque: only the values that it stores are known.
    pub fn ssa(&self, thread: ThreadId) -> Option<&SsaThread> {
        self.ssa_threads[thread.index()].get_or_init(|| lowering::ssa(self.graphs, thread)).as_ref()
    }

    pub fn stores(&self, region: RegionId) -> &[ThreadNode] {
        self.stores.get(&region).map_or(&[], Vec::as_slice)
    }

    pub fn failures(&self, property: PropertyId) -> &[ThreadNode] {
        self.failures.get(&property).map_or(&[], Vec::as_slice)
    }

    /// The nodes, in threads that run once, of which one ran before `thread` started. With each,
    /// whether it started that thread itself.
    pub fn ancestors(&self, thread: ThreadId) -> Vec<(ThreadNode, bool)> {
        let (mut found, mut threads, mut done) = (Vec::new(), vec![thread], 0);
        while let Some(&child) = threads.get(done) {
            done += 1;
            for &thread_node in &self.spawns[child.index()] {
                if !self.is_many(thread_node.0) {
                    found.push((thread_node, child == thread));
                } else if !threads.contains(&thread_node.0) {
                    threads.push(thread_node.0);
                }
            }
        }
        // An instance that another instance started is not the direct child of any of these.
        let nested = threads.len() > 1 || self.spawns[thread.index()].iter().any(|p| p.0 == thread);
        found.into_iter().map(|(thread_node, direct)| (thread_node, direct && !nested)).collect()
    }
}
