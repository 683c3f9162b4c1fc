//! Walking and tidying the graph of a thread.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::code::{Act, Node};

pub type Edges = Vec<SmallVec<[usize; 2]>>;

pub fn predecessors<'a>(successors: impl ExactSizeIterator<Item = &'a [usize]>) -> Edges {
    let mut before = vec![SmallVec::new(); successors.len()];
    for (index, next) in successors.enumerate() {
        next.iter().for_each(|&next| before[next].push(index));
    }
    before
}

pub fn before(nodes: &[Node]) -> Edges {
    predecessors(nodes.iter().map(|node| &node.next[..]))
}

/// Which of `size` vertices can be reached from `starts`, these included.
pub fn reach<'a>(
    size: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> &'a [usize],
) -> FixedBitSet {
    espalier_graph::reachable(size, starts, |vertex| next(vertex).iter().copied())
}

/// Drops the nodes that do nothing or cannot be reached, and numbers the rest in reverse postorder,
/// so that every cycle has an edge that does not lead to a later node.
pub fn tidy(mut nodes: Vec<Node>) -> Vec<Node> {
    bypass_skips(&mut nodes);
    let mut order = postorder(&nodes);
    order.reverse();
    let mut number = vec![usize::MAX; nodes.len()];
    order.iter().enumerate().for_each(|(new, &old)| number[old] = new);
    let renumbered = |old: usize| {
        let node = &mut nodes[old];
        let next = node.next.iter().map(|&next| number[next]).collect();
        Node { act: std::mem::replace(&mut node.act, Act::Skip), next, ..*node }
    };
    order.into_iter().map(renumbered).collect()
}

/// Works from the exits backwards, so that nested branches with nothing in them all collapse.
fn bypass_skips(nodes: &mut [Node]) {
    let does_nothing = |node: &Node| node.act == Act::Skip && node.mark.is_none();
    let passes = |node: &Node| does_nothing(node) && node.next.len() == 1;
    for _ in 0..2 {
        for index in postorder(nodes) {
            let mut next = SmallVec::new();
            for &step in &nodes[index].next {
                let target = if passes(&nodes[step]) { nodes[step].next[0] } else { step };
                let idles = target == index && does_nothing(&nodes[index]);
                if !idles && !next.contains(&target) {
                    next.push(target);
                }
            }
            nodes[index].next = next;
        }
    }
}

/// Taking the last arm first tends to put a loop's body before what follows the loop.
fn postorder(nodes: &[Node]) -> Vec<usize> {
    espalier_graph::postorder(nodes.len(), [0], |index| nodes[index].next.iter().copied())
}

/// Whether a node is inside an atomic block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inside {
    Never,
    Maybe,
    Always,
}

/// Whether each node is inside an atomic block when it is entered.
pub fn inside_blocks(nodes: &[Node]) -> Vec<Inside> {
    // Each bit is a depth of nesting. The top one is that depth or any greater.
    const DEEP: u8 = 0x80;
    let mut depths = vec![0u8; nodes.len()];
    let mut stack = vec![(0, 1u8)];
    while let Some((index, new)) = stack.pop() {
        if new & !depths[index] != 0 {
            depths[index] |= new;
            let after = match nodes[index].act {
                Act::AtomicBegin => new << 1 | new & DEEP,
                Act::AtomicEnd => new >> 1 | new & (DEEP | 1),
                _ => new,
            };
            stack.extend(nodes[index].next.iter().map(|&next| (next, after)));
        }
    }
    let inside = |depths: u8| match depths {
        0 | 1 => Inside::Never,
        _ if depths & 1 == 0 => Inside::Always,
        _ => Inside::Maybe,
    };
    depths.into_iter().map(inside).collect()
}
