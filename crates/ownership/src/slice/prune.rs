//! Removing from a sliced graph what cannot matter.

use std::rc::Rc;

use crate::code::{Act, Mark, Node};
use crate::graph::{self, Inside};
use crate::meter::{Exhausted, Meter};
use crate::term::Term;

/// Indices of registers, ascending.
pub type Registers = Rc<[u32]>;

/// Removes an assignment to a register. A load whose result is not used is then no event either.
pub fn drop_assignment(node: &mut Node) {
    node.act = Act::Skip;
    node.mark = node.mark.and_then(Mark::without_cell);
}

pub fn without_dead_code(nodes: Vec<Node>, meter: &Meter) -> Result<Vec<Node>, Exhausted> {
    let mut nodes = without_dead_ends(nodes);
    let live = live_registers(&nodes, meter)?;
    for node in &mut nodes {
        if let Act::Set { dst, .. } = node.act
            && !dst.is_shared()
            && node.next.iter().all(|&next| live[next].binary_search(&dst.index).is_err())
        {
            drop_assignment(node);
        }
    }
    Ok(without_idle_pauses(nodes))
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

/// Keeps the first pause after each act that another thread can notice or affect.
pub fn without_idle_pauses(mut nodes: Vec<Node>) -> Vec<Node> {
    let visible = |node: &Node| {
        node.act.accesses().is_some()
            || matches!(node.act, Act::Spawn(_) | Act::Join(_) | Act::AtomicEnd)
    };
    let acts = (0..nodes.len()).filter(|&i| visible(&nodes[i]) && !is_repeated(i, &nodes));
    let after = acts.flat_map(|index| nodes[index].next.iter().copied());
    let onward = |i: usize| if nodes[i].act == Act::Pause { &[] } else { &nodes[i].next[..] };
    let needed = graph::reach(nodes.len(), after, onward);
    for (node, needed) in nodes.iter_mut().zip(needed).skip(1) {
        if node.act == Act::Pause && !needed {
            node.act = Act::Skip;
        }
    }
    graph::tidy(nodes)
}

/// Whether a start or a join is at once followed by another. Starting a thread early and joining
/// one late loses no execution, so the two need no pause between them.
fn is_repeated(first: usize, nodes: &[Node]) -> bool {
    const FURTHEST: usize = 32;
    // Only forward edges count, so that a loop of starts keeps a pause.
    let next = |&index: &usize| match nodes[index].next[..] {
        [next] if next > index => Some(next),
        _ => None,
    };
    let idle = |node: &&Node| match &node.act {
        _ if node.cell().is_some() => false,
        Act::Set { value, .. } => value.as_ref().is_none_or(Term::is_constant),
        act => matches!(act, Act::Skip | Act::Pause),
    };
    let later = std::iter::successors(next(&first), next).take(FURTHEST).map(|index| &nodes[index]);
    let second = || later.clone().find(|node| !idle(node)).map(|node| &node.act);
    match nodes[first].act {
        Act::Spawn(_) => matches!(second(), Some(Act::Spawn(_))),
        Act::Join(_) => matches!(second(), Some(Act::Join(_))),
        _ => false,
    }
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
