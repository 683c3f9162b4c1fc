//! Puts the graph to the model, and gives its events times that the model allows.

use espalier_execution::{Event, Graph, Kind};
use espalier_memory_model::{Inconsistency, Model};

use crate::{Rejection, ensure};

pub(crate) fn check(model: Model, graph: &mut Graph, failing: usize) -> Result<(), Rejection> {
    let order = model.linearise(graph).map_err(|why| match why {
        Inconsistency::Axiom("coherence") => Rejection::Coherence,
        Inconsistency::Axiom("atomicity") => Rejection::Atomicity,
        Inconsistency::Axiom("no-thin-air") => Rejection::ThinAir,
        Inconsistency::Axiom(_) | Inconsistency::RequiredOrder => Rejection::Order,
        Inconsistency::TooLarge(events) => Rejection::TooLarge(events),
    })?;
    // The claimed times may reorder what this model keeps, and reports read reorderings from the times.
    graph.set_times(&order);
    unfinished_blocks(graph, failing)?;
    let mut threads = graph.events.chunk_by(|a, b| a.thread == b.thread);
    threads.try_for_each(|thread| nothing_passes_assembly(model, thread))
}

/// Checks that only the failing thread stops part way through an atomic block, and that no other
/// thread sees into that block.
fn unfinished_blocks(graph: &Graph, failing: usize) -> Result<(), Rejection> {
    let mut end = 0;
    for thread in graph.events.chunk_by(|a, b| a.thread == b.thread) {
        end += thread.len();
        let last = &graph.events[end - 1];
        let begin = graph.block(end - 1).filter(|_| !matches!(last.kind, Kind::AtomicEnd));
        let inside = begin.unwrap_or(end)..end;
        if graph.events[inside.clone()].iter().any(|event| event.time > 0) {
            let others = graph.events.iter().filter(|event| event.thread != last.thread);
            let mut sources = others.filter_map(Event::access).flat_map(|access| &access.sources);
            let is_seen = sources.any(|store| inside.contains(store));
            ensure(last.thread == failing && !is_seen, Rejection::Atomicity)?;
        }
    }
    Ok(())
}

/// Assembly that is not understood may be any fence, so an access that passes it is only a guess.
/// Without a global order, the times cannot show that an access does not.
fn nothing_passes_assembly(model: Model, thread: &[Event]) -> Result<(), Rejection> {
    // The last such assembly, and the latest time of the events before it.
    let (mut assembly, mut latest) = (None, 0);
    for event in thread {
        if let Kind::Assembly(name) = &event.kind {
            assembly = Some((name, event.span, latest));
        }
        for time in event.times() {
            if let Some((name, span, before)) = assembly
                && (time < before || !model.has_global_order())
            {
                return Err(Rejection::Guess(name.clone(), span));
            }
            latest = latest.max(time);
        }
    }
    Ok(())
}
