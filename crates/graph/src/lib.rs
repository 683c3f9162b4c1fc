//! The algorithms of `petgraph`, on graphs that are given by a successor function.
//!
//! A vertex is an index. Nothing here recurses, so a graph may be of any depth. Each function says
//! in which order it takes successors, since the order of its result reaches the reports.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, DfsPostOrder, GraphBase, GraphRef, IntoNeighbors};
use rustc_hash::FxBuildHasher;

/// Which of `size` vertices can be reached from `roots`, these included.
pub fn reachable<Successors: IntoIterator<Item = usize>>(
    size: usize,
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Successors,
) -> FixedBitSet {
    let mut walk = Dfs::from_parts(roots.into_iter().collect(), FixedBitSet::with_capacity(size));
    while walk.next(Implicit(&successors)).is_some() {}
    walk.discovered
}

/// The vertices that `roots` reach among `size`, each after its successors but for back edges.
/// The walk takes the *last* root and the last successor first, so the reverse keeps their order.
pub fn postorder<Successors: IntoIterator<Item = usize>>(
    size: usize,
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Successors,
) -> Vec<usize> {
    let mut walk = DfsPostOrder {
        stack: roots.into_iter().collect(),
        discovered: FixedBitSet::with_capacity(size),
        finished: FixedBitSet::with_capacity(size),
    };
    std::iter::from_fn(|| walk.next(Implicit(&successors))).collect()
}

/// The strongly connected components that `roots` reach, in topological order. Each starts with the
/// vertex at which it is entered by a walk that takes the *first* root and the first successor
/// first. The cost follows the part that is reached, so a caller can go on to the loops inside a
/// loop.
pub fn components<Successors: IntoIterator<Item = usize>>(
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Successors,
) -> Vec<Vec<usize>> {
    let mut vertices: IndexSet<usize, FxBuildHasher> = roots.into_iter().collect();
    // Kosaraju's algorithm first walks against the edges, and gives the last component first. On
    // the reversed graph, it does both the other way round.
    let mut reversed = DiGraph::<(), ()>::new();
    vertices.iter().for_each(|_| _ = reversed.add_node(()));
    let mut from = 0;
    while let Some(&vertex) = vertices.get_index(from) {
        for next in successors(vertex) {
            let (to, is_new) = vertices.insert_full(next);
            if is_new {
                reversed.add_node(());
            }
            reversed.add_edge(NodeIndex::new(to), NodeIndex::new(from), ());
        }
        from += 1;
    }
    let original = |nodes: Vec<NodeIndex>| nodes.iter().map(|n| vertices[n.index()]).collect();
    kosaraju_scc(&reversed).into_iter().map(original).collect()
}

/// A successor function as a graph that `petgraph` can walk, with no copy made.
struct Implicit<'a, Successors>(&'a dyn Fn(usize) -> Successors);

impl<Successors> Clone for Implicit<'_, Successors> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Successors> Copy for Implicit<'_, Successors> {}

impl<Successors> GraphBase for Implicit<'_, Successors> {
    type NodeId = usize;
    type EdgeId = (usize, usize);
}

impl<Successors> GraphRef for Implicit<'_, Successors> {}

impl<Successors: IntoIterator<Item = usize>> IntoNeighbors for Implicit<'_, Successors> {
    type Neighbors = Successors::IntoIter;

    fn neighbors(self, vertex: usize) -> Self::Neighbors {
        (self.0)(vertex).into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A branch to 1 or 2, which meet in a loop of 3 and 4. Nothing leads to 6.
    fn branch_then_loop(vertex: usize) -> Vec<usize> {
        [&[1, 2][..], &[3], &[4], &[4], &[3, 5], &[], &[0]][vertex].to_vec()
    }

    #[test]
    fn only_what_the_roots_lead_to_is_reached() {
        assert_eq!(Vec::from_iter(reachable(7, [2], branch_then_loop).ones()), [2, 3, 4, 5]);
        assert!(reachable(7, [], branch_then_loop).is_clear());
    }

    #[test]
    fn a_postorder_takes_the_last_successor_first() {
        assert_eq!(postorder(7, [0], branch_then_loop), [5, 3, 4, 2, 1, 0]);
        assert_eq!(postorder(7, [2, 1], branch_then_loop), [5, 4, 3, 1, 2]);
    }

    #[test]
    fn a_component_starts_where_the_first_successor_enters_it() {
        assert_eq!(components([0], branch_then_loop), [&[0][..], &[2], &[1], &[3, 4], &[5]]);
        assert_eq!(components([2, 1], branch_then_loop), [&[1][..], &[2], &[4, 3], &[5]]);
    }

    #[test]
    fn a_long_cycle_needs_no_deep_stack() {
        const SIZE: usize = 300_000;
        let next = |vertex| [(vertex + 1) % SIZE];
        assert!(reachable(SIZE, [0], next).is_full());
        assert_eq!(postorder(SIZE, [0], next).len(), SIZE);
        assert_eq!(components([0], next).len(), 1);
    }
}
