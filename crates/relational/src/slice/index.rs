//! Where the code mentions each variable, thread and property.

use std::collections::{BTreeSet, VecDeque};

use espalier_ir::PropertyId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::{Act, Code, Role};
use crate::graph::{self, Edges, Inside};
use crate::term::Var;

/// How many nodes count as shortly before another. That spans a critical section, and bounds each
/// walk.
const LOOK_BACK: usize = 400;
/// How many count as just after. A test of a loaded value comes within a few.
const LOOK_AHEAD: usize = 4;

/// A thread and one of its nodes.
pub type Site = (usize, usize);

/// The code, with its cross-references.
pub struct Index<'a> {
    pub code: &'a Code,
    setters: FxHashMap<(usize, Var), Vec<Site>>,
    readers: FxHashMap<(usize, Var), Vec<usize>>,
    failures: FxHashMap<PropertyId, Vec<Site>>,
    /// The threads that start each thread.
    pub parents: Vec<BTreeSet<usize>>,
    before: Vec<Edges>,
    written_in_blocks: FxHashSet<Var>,
}

/// Names a variable across threads: a cell belongs to thread 0.
pub fn owned(thread: usize, var: Var) -> (usize, Var) {
    (if var.is_shared() { 0 } else { thread }, var)
}

impl<'a> Index<'a> {
    pub fn new(code: &'a Code) -> Index<'a> {
        let mut index = Index {
            code,
            setters: FxHashMap::default(),
            readers: FxHashMap::default(),
            failures: FxHashMap::default(),
            parents: vec![BTreeSet::new(); code.threads.len()],
            before: code.threads.iter().map(|thread| graph::before(&thread.nodes)).collect(),
            written_in_blocks: FxHashSet::default(),
        };
        for (thread, graph) in code.threads.iter().enumerate() {
            let inside = graph::inside_blocks(&graph.nodes);
            for (at, node) in graph.nodes.iter().enumerate() {
                node.act.for_each_input(&mut |var| {
                    index.readers.entry((thread, var)).or_default().push(at);
                });
                let in_block = node.act.stores().filter(|_| inside[at] == Inside::Always);
                index.written_in_blocks.extend(in_block);
                match node.act {
                    Act::Set { dst: var, .. } | Act::Aim { var, .. } => {
                        index.setters.entry(owned(thread, var)).or_default().push((thread, at));
                    }
                    Act::Fail(property) => {
                        index.failures.entry(property).or_default().push((thread, at));
                    }
                    Act::Spawn(child) => _ = index.parents[child].insert(thread),
                    _ => {}
                }
            }
        }
        index
    }

    pub fn act(&self, (thread, node): Site) -> &'a Act {
        &self.code.threads[thread].nodes[node].act
    }

    /// The nodes that set or aim at `var`, which is a cell or a register of `thread`.
    pub fn setters(&self, thread: usize, var: Var) -> &[Site] {
        self.setters.get(&owned(thread, var)).map_or(&[], Vec::as_slice)
    }

    /// The nodes of `thread` that read `var`.
    pub fn readers(&self, thread: usize, var: Var) -> &[usize] {
        self.readers.get(&(thread, var)).map_or(&[], Vec::as_slice)
    }

    pub fn failures(&self, property: PropertyId) -> &[Site] {
        self.failures.get(&property).map_or(&[], Vec::as_slice)
    }

    /// `threads`, and the threads that start them directly or through others.
    pub fn with_ancestors(&self, threads: impl Iterator<Item = usize>) -> BTreeSet<usize> {
        let parents = |thread: usize| self.parents[thread].iter().copied();
        espalier_graph::reachable(self.parents.len(), threads, parents).ones().collect()
    }

    /// Whether threads can use the cell to wait for each other.
    pub fn synchronises(&self, cell: Var) -> bool {
        self.code.cell(cell).role != Role::Data || self.written_in_blocks.contains(&cell)
    }

    /// The property that a condition tests, if it is an arm of a branch that leads straight to a
    /// failure.
    pub fn tested_at(&self, (thread, node): Site) -> Option<PropertyId> {
        let nodes = &self.code.threads[thread].nodes;
        let arms = self.before[thread][node].iter().flat_map(|&branch| &nodes[branch].next);
        let failure = |&at: &usize| if let Act::Fail(id) = nodes[at].act { Some(id) } else { None };
        arms.flat_map(|&arm| &nodes[arm].next).find_map(failure)
    }

    /// The registers that get a constant just after a site, and so tell that it was passed.
    pub fn flags_after(&self, (thread, node): Site) -> impl Iterator<Item = Var> {
        let nodes = &self.code.threads[thread].nodes;
        let next =
            |&node: &usize| if let [next] = nodes[node].next[..] { Some(next) } else { None };
        std::iter::successors(next(&node), next).take(LOOK_AHEAD).filter_map(|node| {
            match &nodes[node].act {
                Act::Set { dst, value: Some(value), .. }
                    if value.is_constant() && !dst.is_shared() =>
                {
                    Some(*dst)
                }
                _ => None,
            }
        })
    }

    /// The nodes shortly before a site, nearest first.
    pub fn preceding(&self, (thread, node): Site) -> impl Iterator<Item = Site> {
        let (mut queue, mut seen) = (VecDeque::from([node]), FxHashSet::default());
        let next = move || {
            let node = queue.pop_front()?;
            queue.extend(self.before[thread][node].iter().filter(|node| seen.insert(**node)));
            Some((thread, node))
        };
        std::iter::from_fn(next).take(LOOK_BACK)
    }
}
