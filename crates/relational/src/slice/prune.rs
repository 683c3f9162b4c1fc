//! Removing from a sliced graph what cannot matter.

use std::rc::Rc;

use super::pauses;
use crate::code::{Act, Mark, Node};
use crate::graph::{self, Inside};
use crate::meter::{Exhausted, Meter};

/// Indices of registers, ascending.
pub type Registers = Rc<[u32]>;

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
            && node.next.iter().all(|&next| live[next].binary_search(&dst.index).is_err())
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

/// The registers that can reach a condition or a cell from the start of each node.
pub fn live_registers(nodes: &[Node], meter: &Meter) -> Result<Vec<Registers>, Exhausted> {
    let mut live: Vec<Registers> = vec![Rc::default(); nodes.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, node) in nodes.iter().enumerate().rev() {
            let later = || node.next.iter().map(|&next| &live[next]);
            let mut now: Vec<u32> = later().flat_map(|live| live.iter().copied()).collect();
            meter.charge(now.len() / 16)?;
            let mut matters = true;
            if let Act::Set { dst, .. } = node.act
                && !dst.is_shared()
            {
                matters = now.extract_if(.., |register| *register == dst.index).count() > 0;
            }
            node.act.for_each_input(&mut |var| {
                now.extend((matters && !var.is_shared()).then_some(var.index));
            });
            now.sort_unstable();
            now.dedup();
            if now.len() > live[index].len() {
                live[index] = later().find(|live| live[..] == now).cloned().unwrap_or(now.into());
                changed = true;
            }
        }
        meter.charge(1 + nodes.len() / 4)?;
    }
    Ok(live)
}
