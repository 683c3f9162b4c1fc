//! Which loads and inputs the failure rests on.

use espalier_execution::{Event, Flow, Graph, Kind, Term};
use espalier_ir::{Contents, Source};

use crate::replay::Replay;
use crate::{Object, Origin, Rejection};

/// Marks the events that the threads' paths and addresses rest on. Any other value could be changed
/// and the property would still fail.
pub(crate) fn mark_needed(replay: &Replay, graph: &mut Graph) -> Result<(), Rejection> {
    let mut work: Vec<Flow> = graph.events.iter().map(|event| event.address).collect();
    work.extend(replay.threads.iter().map(|thread| thread.decisions));
    for index in causes(graph, work) {
        let event = &mut graph.events[index];
        event.needed = true;
        if let Kind::Input {
            source: Source::Approximation(name) | Source::Assembly(name), ..
        } = &event.kind
        {
            return Err(Rejection::Guess(name.clone(), event.span));
        }
    }
    Ok(())
}

/// Whether outside code may have chosen the operands of the failing check, or the contents that led a
/// scan past the end of an object. It chooses what it gives, what it defines, and what is lent to it.
pub(crate) fn has_outside_operand(replay: &Replay, graph: &Graph) -> bool {
    let loaded_from = |event: &Event| {
        let access = event.access().filter(|access| access.read.is_some())?;
        replay.objects.holding(access.address.into(), 1)
    };
    let is_defined_outside = |object: &Object| {
        matches!(object.origin, Origin::Global(id) | Origin::Local(id, _)
            if matches!(replay.program.globals[id.index()].contents, Contents::Unknown))
    };
    let is_outside = |event: &Event| {
        matches!(event.kind, Kind::Input { source: Source::Outside(_), .. })
            || loaded_from(event)
                .is_some_and(|it| is_defined_outside(&it) || replay.lent.contains(&it.address))
    };
    let is_scanned = |event: &Event| {
        event.needed && loaded_from(event).is_some_and(|it| Some(it.address) == replay.overrun)
    };
    let operands = causes(graph, vec![replay.failing_operands]);
    operands.into_iter().any(|index| is_outside(&graph.events[index]))
        || graph.events.iter().any(|event| is_scanned(event) && is_outside(event))
}

/// The events whose values flow into `work`, through registers, memory and joins.
fn causes(graph: &Graph, mut work: Vec<Flow>) -> Vec<usize> {
    let mut seen = vec![false; graph.flows.count()];
    let mut is_cause = vec![false; graph.events.len()];
    let mut reached = Vec::new();
    while let Some(flow) = work.pop() {
        if std::mem::replace(&mut seen[flow.index()], true) {
            continue;
        }
        match graph.flows[flow] {
            Term::Empty => {}
            Term::Event(event) => reached.push(event),
            Term::Union(a, b) => work.extend([a, b]),
        }
        while let Some(index) = reached.pop() {
            if !std::mem::replace(&mut is_cause[index], true) {
                let event = &graph.events[index];
                work.push(event.data);
                reached.extend(event.access().into_iter().flat_map(|access| &access.sources));
            }
        }
    }
    (0..is_cause.len()).filter(|&index| is_cause[index]).collect()
}
