//! A weak topological order of a graph (Bourdoncle): its blocks in a row, with nested loops.

use espalier_ir::BlockId;
use smallvec::SmallVec;

/// How deeply loops may nest in one function. The engine recurses once for each level.
pub const MAX_NESTING: usize = 200;

/// The successors of a block.
pub type Successors = SmallVec<[BlockId; 2]>;

/// The blocks that block 0 reaches, such that every edge goes forward, or back to the head of a
/// loop that contains its source. A loop is a range of positions, and its head is the first.
#[derive(Debug)]
pub struct Order {
    /// By position.
    pub(super) entries: Vec<Entry>,
    /// By block.
    pub(super) positions: Vec<u32>,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub block: BlockId,
    /// The end of the loop that this block heads.
    pub loop_end: Option<u32>,
    /// The least and the greatest position that the run can go on from after this block.
    pub targets: Option<(u32, u32)>,
}

impl Order {
    /// Orders `graph`, unless its loops nest too deeply. A jump to a `dead_end`, such as a failed
    /// assertion, counts as a way out of a loop only at its head.
    pub fn new(graph: &[Successors], dead_end: impl Fn(BlockId) -> bool) -> Option<Order> {
        let mut order = Order { entries: Vec::new(), positions: vec![0; graph.len()] };
        order.append(graph, &[BlockId(0)], &mut vec![false; graph.len()], 0)?;
        for entry in &mut order.entries {
            let is_head = entry.loop_end.is_some();
            let next =
                graph[entry.block.index()].iter().filter(|&&next| is_head || !dead_end(next));
            let next = next.map(|block| order.positions[block.index()]);
            entry.targets = next.clone().min().zip(next.max());
        }
        Some(order)
    }

    /// The blocks, each with the number of loops that it lies in.
    pub fn depths(&self) -> impl Iterator<Item = (BlockId, u32)> + '_ {
        let mut ends = Vec::new();
        self.entries.iter().zip(0..).map(move |(entry, position)| {
            ends.retain(|&end| end > position);
            ends.extend(entry.loop_end);
            (entry.block, ends.len() as u32)
        })
    }

    /// Appends the blocks that `roots` reach and that are not yet `placed`.
    fn append<'g>(
        &mut self,
        graph: &'g [Successors],
        roots: &'g [BlockId],
        placed: &mut [bool],
        depth: usize,
    ) -> Option<()> {
        if depth > MAX_NESTING {
            return None;
        }
        // Visiting the last successor first leaves the first one first in the final order.
        let unplaced = |blocks: &'g [BlockId]| {
            blocks.iter().rev().map(|block| block.index()).filter(|&block| !placed[block])
        };
        let components =
            espalier_graph::components(unplaced(roots), |block| unplaced(&graph[block]));
        components.iter().flatten().for_each(|&block| placed[block] = true);
        for component in components {
            let (head, position) = (BlockId::new(component[0]), self.entries.len());
            self.positions[head.index()] = position as u32;
            self.entries.push(Entry { block: head, loop_end: None, targets: None });
            if component.len() > 1 || graph[head.index()].contains(&head) {
                component[1..].iter().for_each(|&block| placed[block] = false);
                self.append(graph, &graph[head.index()], placed, depth + 1)?;
                self.entries[position].loop_end = Some(self.entries.len() as u32);
            }
        }
        Some(())
    }
}
