//! Placing the pauses, at which other threads get to act, so that there are few local states.

use crate::code::{Act, Node};
use crate::graph;
use crate::term::{Term, Var};

/// Keeps the first pause after each act that another thread can notice or affect, which an access to
/// an `owned` cell is not.
pub fn without_idle(mut nodes: Vec<Node>, owned: &[Var]) -> Vec<Node> {
    let visible = |node: &Node| {
        node.act.accesses().is_some_and(|cell| !owned.contains(&cell))
            || matches!(node.act, Act::Spawn(_) | Act::Join(_) | Act::AtomicEnd)
    };
    let acts = (0..nodes.len()).filter(|&i| visible(&nodes[i]) && !is_repeated(i, &nodes));
    let after = acts.flat_map(|index| nodes[index].next.iter().copied());
    let onward = |i: usize| if nodes[i].act == Act::Pause { &[] } else { &nodes[i].next[..] };
    let needed = graph::reach(nodes.len(), after, onward);
    for (index, node) in nodes.iter_mut().enumerate().skip(1) {
        if node.act == Act::Pause && !needed[index] {
            node.act = Act::Skip;
        }
    }
    graph::tidy(nodes)
}

/// Whether a start or a join is at once followed by another. Starting a thread early and joining
/// one late loses no execution, so the two need no pause between them.
fn is_repeated(first: usize, nodes: &[Node]) -> bool {
    /// How many nodes are looked through. It keeps the pass linear, and a miss only costs a pause.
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

/// Moves each pause past the register operations and two-way branches that follow it, so that a
/// thread pauses knowing whether it has won a lock. Nothing is lost: other threads cannot tell, and
/// the thread always gets through to one of the new pauses.
pub fn postponed(mut nodes: Vec<Node>) -> Vec<Node> {
    let before = graph::before(&nodes);
    // The nodes are in reverse postorder, so each is seen after the only one that leads to it.
    let mut pauses: Vec<bool> = nodes.iter().map(|node| node.act == Act::Pause).collect();
    for index in 1..nodes.len() {
        let next = nodes[index].next.clone();
        if !pauses[index] {
            continue;
        }
        let owned = next.iter().all(|&next| next > index && before[next].len() == 1);
        let passes =
            owned && always_pass(&next.iter().map(|&next| &nodes[next]).collect::<Vec<_>>());
        if passes {
            next.iter().for_each(|&next| pauses[next] = true);
        }
        match (nodes[index].act == Act::Pause, passes) {
            (true, true) => nodes[index].act = Act::Skip,
            (false, false) => {
                nodes[index].next = [nodes.len()].into_iter().collect();
                nodes.push(Node { act: Act::Pause, mark: None, next, span: nodes[index].span });
            }
            _ => {}
        }
    }
    graph::tidy(nodes)
}

/// Whether a thread that comes to these alternatives takes one, and accesses no cell on it.
fn always_pass(nodes: &[&Node]) -> bool {
    match nodes.iter().map(|node| &node.act).collect::<Vec<_>>()[..] {
        _ if nodes.iter().any(|node| node.cell().is_some() || node.act.accesses().is_some()) => {
            false
        }
        [Act::Skip] => true,
        [Act::Set { value: Some(value), .. }] => is_total(value),
        [Act::Assume { condition, holds }, Act::Assume { condition: other, holds: opposite }] => {
            condition == other && holds != opposite && is_total(condition)
        }
        _ => false,
    }
}

/// Whether the term is defined for all values.
fn is_total(term: &Term) -> bool {
    let mut total = true;
    term.walk(&mut |part| total &= !part.is_partial());
    total
}
