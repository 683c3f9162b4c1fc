//! Which store each load reads, and whether it gets the value that is claimed.

use std::collections::HashMap;

use espalier_execution::{Access, Graph, Location};

use crate::Rejection::{Mismatch, Value};
use crate::memory::{byte_of, initial_byte};
use crate::replay::Replay;
use crate::{Rejection, ensure};

/// What one thread has done at one location, as positions in coherence order.
#[derive(Clone, Copy, Default)]
struct View {
    /// Its last store that moves data.
    made: usize,
    /// The latest store that it has made or read.
    seen: usize,
}

/// Gives the graph its reads-from. Whether that is coherent is for the model to say.
pub(crate) fn connect(replay: &mut Replay, graph: &mut Graph) -> Result<(), Rejection> {
    let ends: Vec<Vec<usize>> = graph.locations.iter().map(|it| ends_of(graph, it)).collect();
    let mut views: HashMap<(usize, usize), View> = HashMap::new();
    let (mut unknown, mut positions) = (HashMap::new(), Vec::new());
    for index in 0..graph.events.len() {
        let event = &graph.events[index];
        let Some(access) = event.access() else { continue };
        let named = replay.reads_from.get(&index).copied();
        let mut is_named_found = named.is_none_or(|time| time == 0);
        positions.clear();
        for part in &access.parts {
            let (location, ends) = (&graph.locations[part.location], &ends[part.location]);
            let view = views.entry((event.thread, part.location)).or_default();
            if access.read.is_some() {
                let up_to =
                    |time| location.stores.partition_point(|&it| graph.events[it].time <= time);
                let elapsed = up_to(access.load_time - 1);
                let source = named.map_or(elapsed.max(view.made), up_to);
                is_named_found |= location.store(source).map(|it| graph.events[it].time) == named;
                // An end moves no data, so the value is that of the store before it.
                let stored = (1..=source).rev().find(|it| ends.binary_search(it).is_err());
                let store = stored.and_then(|it| graph.events[location.store(it)?].access());
                check_value(replay, &mut unknown, location, access, store)?;
                // Once an object has ended, or this thread has seen it end, no load reads anything older.
                let ended =
                    ends[..ends.partition_point(|&end| end <= elapsed.max(view.seen))].last();
                let position = source.max(ended.copied().unwrap_or(0));
                view.seen = view.seen.max(position);
                positions.push(position);
            }
            if let Some(position) = part.writes {
                view.seen = view.seen.max(position);
                view.made = if access.role.ends_object() { view.made } else { position };
            }
        }
        ensure(is_named_found, Mismatch)?;
        if access.read.is_some() {
            graph.set_reads_from(index, &positions);
        }
    }
    Ok(())
}

/// The positions of the stores that end the location's object.
fn ends_of(graph: &Graph, location: &Location) -> Vec<usize> {
    let is_end =
        |store: usize| graph.events[store].access().is_some_and(|it| it.role.ends_object());
    (1..).zip(&location.stores).filter(|&(_, &store)| is_end(store)).map(|(it, _)| it).collect()
}

/// Checks that `load` gets the location's bytes from `store`, or else their initial values. A byte
/// that may start with anything is `unknown` until some load has fixed it.
fn check_value(
    replay: &mut Replay,
    unknown: &mut HashMap<u64, u8>,
    location: &Location,
    load: &Access,
    store: Option<&Access>,
) -> Result<(), Rejection> {
    let program = replay.program;
    for address in location.bytes.clone() {
        let byte = |access: &Access, value: Option<u128>| {
            Ok(byte_of(
                program,
                value.ok_or(Mismatch)?,
                access.ty.bytes(),
                address - access.address,
            ))
        };
        let got = byte(load, load.read)?;
        let held = match store {
            Some(store) => byte(store, store.written)?,
            None => initial_byte(replay, address)?
                .unwrap_or_else(|| *unknown.entry(address).or_insert(got)),
        };
        ensure(got == held, Value)?;
    }
    Ok(())
}
