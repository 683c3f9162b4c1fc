//! Whether each access takes effect while its object lives.
//!
//! The end of an object is a store to all of it. An access is *late* if it follows that store in time,
//! or in the program order of the thread that makes it. The first late access is the execution's
//! failure, or else it has none. All this is read from the claimed times, which the model has not
//! vouched for, so it goes into the graph as an order that the model must allow.

use std::collections::HashMap;
use std::ops::Range;

use espalier_execution::{Event, Graph, Kind};
use espalier_ir::{PropertyId, Storage};

use crate::Rejection::{Mismatch, Undefined};
use crate::replay::Replay;
use crate::{Origin, Rejection, ensure};

/// The end of an object.
#[derive(Clone, Copy)]
pub(crate) struct End {
    pub address: u64,
    pub is_free: bool,
    pub event: usize,
}

/// A bounds check that the failing thread has passed, as far as place goes.
pub(crate) struct Guard {
    pub property: PropertyId,
    pub bytes: Range<u64>,
    /// How many events come before it.
    pub position: usize,
}

pub(crate) fn check(replay: &Replay, graph: &mut Graph) -> Result<(), Rejection> {
    let mut ends: HashMap<u64, Vec<usize>> = HashMap::new();
    for end in &replay.ends {
        let is_heap = matches!(replay.objects.born.get(&end.address), Some((Storage::Heap, _)));
        ensure(is_heap == end.is_free, Undefined)?;
        // A second `free` is an access like any other, so each needs a time.
        ensure(!end.is_free || graph.events[end.event].time > 0, Mismatch)?;
        ends.entry(end.address).or_default().push(end.event);
    }
    // Each late access, with its time and the event of the end that it follows.
    let mut late = Vec::new();
    // The loads that are in time, but read an end because an earlier access of their thread is late.
    let mut trailing = Vec::new();
    for (index, event) in graph.events.iter().enumerate() {
        let Some(access) = event.access() else { continue };
        let object = replay.objects.holding(access.address.into(), 0).ok_or(Undefined)?;
        let is_born = replay.objects.born.contains_key(&object.address);
        ensure(is_born || object.origin != Origin::Allocated, Undefined)?;
        for &end in ends.get(&object.address).into_iter().flatten() {
            let Event { thread, time, .. } = graph.events[end];
            let is_late = if thread == event.thread { index > end } else { event.time > time };
            late.extend(is_late.then_some((event.time, index, end)));
            if thread == event.thread {
                continue;
            }
            ensure(time > 0, Undefined)?;
            ensure((access.load_time > time) == is_late, Rejection::Atomicity)?;
            if is_late {
                graph.required_order.push((end, index));
            } else if access.sources.contains(&end) {
                trailing.push(index);
            } else {
                graph.required_order.push((index, end));
            }
        }
    }
    let Some(&(_, index, end)) = late.iter().min() else {
        return ensure(replay.execution.late_step.is_none() && trailing.is_empty(), Mismatch);
    };
    ensure(replay.late_events.contains(&index), Undefined)?;
    ensure(is_guarded(replay, graph, index), Mismatch)?;
    let others = late.iter().map(|&(_, other, _)| other).chain(trailing);
    graph.required_order.extend(others.filter(|&other| other != index).map(|other| (index, other)));
    let event = &mut graph.events[index];
    event.needed = true;
    if let Kind::Access(access) = &mut event.kind {
        // Reports show it reading the end, even one that has no time and so is no store of the graph.
        access.sources = access.read.map(|_| end).into_iter().collect();
    }
    graph.events[end].needed = true;
    Ok(())
}

/// Whether the claimed property is a check of the access `late`: the last before it that covers it,
/// or another since the thread's previous access there. The zeros of a new object have only a later one.
fn is_guarded(replay: &Replay, graph: &Graph, late: usize) -> bool {
    let bytes_of = |index: usize| graph.events[index].access().map_or(0..0, |it| it.bytes());
    let (bytes, thread) = (bytes_of(late), graph.events[late].thread);
    let overlaps = |other: &Range<u64>| other.start < bytes.end && bytes.start < other.end;
    let own = (0..late).rev().take_while(|&index| graph.events[index].thread == thread);
    let previous = { own }.find(|&index| overlaps(&bytes_of(index)));
    let mut on_bytes = replay.guards.iter().filter(|it| overlaps(&it.bytes));
    if let Some(first) = on_bytes.next().filter(|first| first.position > late) {
        let stores_zero =
            graph.events[late].access().is_some_and(|it| (it.read, it.written) == (None, Some(0)));
        return stores_zero && first.property == replay.execution.property;
    }
    let covering =
        replay.guards.iter().rev().filter(|it| it.position <= late && overlaps(&it.bytes));
    covering
        .enumerate()
        .take_while(|(nth, guard)| *nth == 0 || previous.is_none_or(|at| guard.position > at))
        .any(|(_, guard)| guard.property == replay.execution.property)
}
