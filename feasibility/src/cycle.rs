//! Extracts a readable cycle from the derived orderings.

use std::collections::VecDeque;

use crate::{EventId, Rule};

/// The first cycle that `edges` close, taken in the order of their derivation, made as short as the
/// edges before it allow. Later edges may themselves follow from the contradiction.
pub(crate) fn first_cycle(
    events: usize,
    edges: &[(EventId, EventId, Rule)],
) -> Vec<(EventId, Rule)> {
    let mut successors = vec![Vec::new(); events];
    for &(from, to, rule) in edges {
        if let Some(mut path) = shortest_path(&successors, to, from) {
            path.push((from, rule));
            return path;
        }
        successors[from.index()].push((to, rule));
    }
    Vec::new()
}

/// Each event on a shortest path except its end, with the rule that leads on from it.
fn shortest_path(
    successors: &[Vec<(EventId, Rule)>],
    start: EventId,
    end: EventId,
) -> Option<Vec<(EventId, Rule)>> {
    if start != end && successors[start.index()].is_empty() {
        return None;
    }
    let mut reached_by = vec![None; successors.len()];
    let mut queue = VecDeque::from([start]);
    while let Some(event) = queue.pop_front() {
        if event == end {
            let back =
                std::iter::successors(reached_by[end.index()], |&(e, _): &(EventId, Rule)| {
                    reached_by[e.index()]
                });
            let mut path: Vec<_> = back.collect();
            path.reverse();
            return Some(path);
        }
        for &(next, rule) in &successors[event.index()] {
            if next != start && reached_by[next.index()].is_none() {
                reached_by[next.index()] = Some((event, rule));
                queue.push_back(next);
            }
        }
    }
    None
}
