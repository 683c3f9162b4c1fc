//! Topological sorting that stays close to a given order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The indices of `times`, each before its `successors`; `None` if those form a cycle. Of the vertices
/// that can go next, the one with the least time does, so times that respect every edge are kept to.
pub fn topological_order<Successors: Iterator<Item = usize>>(
    times: &[u32],
    successors: impl Fn(usize) -> Successors,
) -> Option<Vec<usize>> {
    let mut waits = vec![0usize; times.len()];
    (0..times.len()).flat_map(&successors).for_each(|next| waits[next] += 1);
    let entry = |vertex: usize| Reverse((times[vertex], vertex));
    let mut ready: BinaryHeap<_> =
        (0..times.len()).filter(|&it| waits[it] == 0).map(entry).collect();
    let mut order = Vec::with_capacity(times.len());
    while let Some(Reverse((_, vertex))) = ready.pop() {
        order.push(vertex);
        for next in successors(vertex) {
            waits[next] -= 1;
            if waits[next] == 0 {
                ready.push(entry(next));
            }
        }
    }
    (order.len() == times.len()).then_some(order)
}
