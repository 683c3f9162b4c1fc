//! Removing from a sliced graph what cannot matter.

use espalier_ir::{Reg, RegisterSet, solve_liveness};

use super::pauses;
use crate::code::{Act, Mark, Node};
use crate::graph::{self, Inside};
use crate::meter::{COPIES_PER_STEP, Exhausted, Meter, NODES_PER_STEP};

/// Removes an assignment to a register. A load whose result is not used is then no event either,
/// unless it acquires.
pub fn drop_assignment(node: &mut Node) {
    if matches!(node.mark, Some(Mark::Access { order, cell: Some(_), .. }) if order.acquires()) {
        return;
    }
    node.act = Act::Skip;
    node.mark = node.mark.and_then(Mark::without_cell);
}

pub fn without_dead_code(nodes: Vec<Node>, meter: &Meter) -> Result<Vec<Node>, Exhausted> {
    let mut nodes = without_dead_ends(pauses::postponed(pauses::without_idle(nodes, &[])));
    let live = live_registers(&nodes, meter)?;
    for node in &mut nodes {
        if let Act::Set { dst, .. } = node.act
            && !dst.is_shared()
            && node.next.iter().all(|&next| !live[next].contains(Reg(dst.index)))
        {
            drop_assignment(node);
        }
    }
    Ok(pauses::without_idle(nodes, &[]))
}

/// Keeps the nodes that lead to an effect, and those from an effect to where others can see it.
fn without_dead_ends(mut nodes: Vec<Node>) -> Vec<Node> {
    let has_effect = |index: &usize| {
        let act = &nodes[*index].act;
        act.stores().is_some() || matches!(act, Act::Spawn(_) | Act::End | Act::Fail(_))
    };
    let effects = || (0..nodes.len()).filter(has_effect);
    let (before, inside) = (graph::before(&nodes), graph::inside_blocks(&nodes));
    let stops = |index: usize| nodes[index].act == Act::Pause && inside[index] == Inside::Never;
    let leading = graph::reach(nodes.len(), effects(), |index| &before[index]);
    let trailing =
        graph::reach(nodes.len(), effects(), |i| if stops(i) { &[] } else { &nodes[i].next });
    nodes.iter_mut().for_each(|node| node.next.retain(|next| leading[*next] || trailing[*next]));
    graph::tidy(nodes)
}

/// The registers that can reach a condition or a cell from the start of each node. This is strong
/// liveness: an assignment to a dead register reads nothing.
pub fn live_registers(nodes: &[Node], meter: &Meter) -> Result<Vec<RegisterSet>, Exhausted> {
    meter.charge(1 + nodes.len() / NODES_PER_STEP)?;
    let successors = |index: usize| nodes[index].next.iter().copied();
    solve_liveness(nodes.len(), successors, |index, live| {
        meter.charge(live.len() / COPIES_PER_STEP)?;
        let act = &nodes[index].act;
        if !matches!(act, Act::Set { dst, .. } if !dst.is_shared() && !live.remove(Reg(dst.index)))
        {
            act.for_each_input(&mut |var| {
                if !var.is_shared() {
                    live.insert(Reg(var.index));
                }
            });
        }
        Ok(())
    })
}
