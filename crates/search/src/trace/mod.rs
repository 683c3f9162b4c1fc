//! Tells an accepted execution in the terms of the source: whole, or without the steps that do not
//! matter.

mod names;
mod select;

use espalier_checker::{Accepted, Execution};
use espalier_execution::{Access, Event, Kind, Role};
use espalier_ir::{Fence, Order, Program, Source};
use espalier_verdict::{Action, Step, Trace, TraceThread};
use names::Names;

pub(crate) fn build(
    program: &Program,
    execution: &Execution,
    accepted: &Accepted,
    whole: bool,
) -> Trace {
    let events = &accepted.graph.events;
    let order = timeline(events);
    let reordered = reordered(events);
    let shown =
        if whole { select::whole(events) } else { select::shown(events, &order, &reordered) };

    let order: Vec<usize> = order.into_iter().filter(|&event| shown[event]).collect();
    let mut step_of = vec![None; events.len()];
    order.iter().enumerate().for_each(|(step, &event)| step_of[event] = Some(step));
    let mut threads: Vec<usize> =
        order.iter().map(|&event| events[event].thread).chain([0]).collect();
    threads.extend((0..accepted.functions.len()).filter(|_| whole));
    threads.sort_unstable();
    threads.dedup();
    let column = |thread: usize| threads.partition_point(|&other| other < thread);

    let names = Names::new(program, execution, accepted);
    let step = |&index: &usize| {
        let event = &events[index];
        let action = match &event.kind {
            Kind::Access(access) => {
                let latest = access.sources.iter().max_by_key(|&&store| events[store].time);
                action(&names, access, latest.and_then(|&store| step_of[store]))
            }
            Kind::Fence(fence) => Action::Fence(*fence),
            Kind::Spawn(thread) => Action::Spawn { thread: column(*thread) },
            Kind::Join { thread, .. } => Action::Join { thread: column(*thread) },
            Kind::Input { source, ty, value } => {
                Action::Input { name: describe(source), value: ty.number(*value).to_string() }
            }
            Kind::Forget(address) => ending(&names, *address, Action::ENDED),
            Kind::Fail => Action::Fail,
            Kind::AtomicBegin | Kind::AtomicEnd | Kind::Allocate { .. } | Kind::Assembly(_) => {
                Action::Fence(Fence::FULL)
            }
        };
        let position = index - accepted.graph.thread(event.thread).start;
        Step { thread: column(event.thread), position, span: event.span, action }
    };

    let mut rests_on = Vec::new();
    for event in events.iter().filter(|event| event.needed) {
        if let Kind::Input { source: Source::Outside(name), .. } = &event.kind {
            rests_on.push(name.clone());
        }
    }
    rests_on.sort_unstable();
    rests_on.dedup();
    Trace {
        threads: threads.iter().map(|&thread| TraceThread { name: names.thread(thread) }).collect(),
        steps: order.iter().map(step).collect(),
        reordered: reordered.iter().filter_map(|&(a, b)| step_of[a].zip(step_of[b])).collect(),
        omitted: events
            .iter()
            .zip(&shown)
            .filter(|(event, shown)| event.access().is_some() && !**shown)
            .count(),
        rests_on,
    }
}

fn action(names: &Names, access: &Access, from: Option<usize>) -> Action {
    let (variable, scalar) = names.variable(access.address, access.ty.bytes());
    let (show, order) = (|bits| names.value(bits, access.ty, scalar), access.order);
    match (access.role, access.read, access.written) {
        (Role::Free, ..) => ending(names, access.address, Action::FREED),
        (Role::End, ..) => ending(names, access.address, Action::ENDED),
        (Role::Lock, ..) => Action::Lock { variable: names.lock(access.address) },
        (Role::Unlock, ..) => Action::Unlock { variable: names.lock(access.address) },
        // One whose source is left out is shown for its store alone.
        (_, Some(old), Some(new)) if from.is_some() || access.sources.is_empty() => {
            Action::Update { variable, old: show(old), new: show(new), order, from }
        }
        (_, Some(value), None) => Action::Load { variable, value: show(value), order, from },
        (_, _, value) => Action::Store { variable, value: show(value.unwrap_or(0)), order },
    }
}

fn ending(names: &Names, address: u64, value: &str) -> Action {
    Action::Store { variable: names.whole(address), value: value.into(), order: Order::Plain }
}

fn describe(source: &Source) -> String {
    match source {
        Source::Uninitialised(name) => format!("uninitialised {name}"),
        Source::Input(name)
        | Source::Outside(name)
        | Source::Assembly(name)
        | Source::Approximation(name) => name.to_string(),
        Source::Choice | Source::Order => "a choice".to_owned(),
    }
}

/// The events in the order in which they take effect. One that has no time of its own goes just
/// before the first of its thread's later events to take effect, unless that would take it out
/// of an atomic block, and the failure goes last.
fn timeline(events: &[Event]) -> Vec<usize> {
    let mut keys = vec![(0, 0); events.len()];
    let mut joined = rustc_hash::FxHashMap::default();
    for event in events {
        if let Kind::Join { thread, .. } = event.kind {
            joined.insert(thread, event.time);
        }
    }
    let (mut thread, mut next) = (usize::MAX, 0);
    for (index, event) in events.iter().enumerate().rev() {
        if std::mem::replace(&mut thread, event.thread) != event.thread {
            next = joined.get(&thread).map_or(u32::MAX - 1, |time| time - 1);
        }
        next = if event.time > 0 { next.min(event.time) } else { next };
        keys[index] = match event.kind {
            Kind::Fail => (u32::MAX, index),
            _ => (if event.time > 0 { event.time } else { next }, index),
        };
    }
    // Inside an atomic block: its thread, and the time of the block's latest event that has one.
    let mut block: Option<(usize, Option<u32>)> = None;
    for (event, (key, _)) in events.iter().zip(&mut keys) {
        match (&event.kind, block.as_mut().filter(|(thread, _)| *thread == event.thread)) {
            (Kind::AtomicBegin, _) => block = Some((event.thread, None)),
            (Kind::AtomicEnd, _) => block = None,
            (_, Some((_, latest))) if event.time > 0 => *latest = Some(event.time),
            (Kind::Input { .. }, Some((_, Some(latest)))) => *key = *latest,
            _ => {}
        }
    }
    keys.sort_unstable();
    keys.into_iter().map(|(_, index)| index).collect()
}

/// Each access that overtakes, with the first access that it overtakes. Reading one's own store
/// early is left out where some other access overtakes that store.
fn reordered(events: &[Event]) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    // The accesses of the thread that take effect after all those before them.
    let mut records: Vec<usize> = Vec::new();
    for (index, event) in events.iter().enumerate().filter(|(_, event)| event.access().is_some()) {
        if records.first().is_some_and(|&first| events[first].thread != event.thread) {
            records.clear();
        }
        match records.get(records.partition_point(|&earlier| events[earlier].time < event.time)) {
            Some(&overtaken) => pairs.push((overtaken, index)),
            None => records.push(index),
        }
    }
    let is_forwarded =
        |&(a, b): &(usize, usize)| events[b].access().is_some_and(|load| load.sources.contains(&a));
    let others: rustc_hash::FxHashSet<usize> =
        pairs.iter().filter(|p| !is_forwarded(p)).map(|p| p.0).collect();
    pairs.retain(|pair| !is_forwarded(pair) || !others.contains(&pair.0));
    pairs
}
