//! Which bounds checks an access fails by taking effect after the end of its object.

use espalier_ir::PropertyId;

use super::replay::{Noted, Replay};
use crate::graph::{Event, Kind};
use crate::interpreter::{Interpreter, Note};
use crate::sets::EventId;

impl Replay {
    /// The last check that covers `late`, and any others since its thread's previous access there,
    /// each with its step. No check covers an access beyond a spawn.
    pub(super) fn blame(&self, interpreter: &Interpreter, late: EventId) -> Vec<(PropertyId, u64)> {
        let (events, position) = (self.graph.events(late.thread), late.index as usize);
        let extent = |event: &Event| match event.label.kind {
            Kind::Load(id) | Kind::Store(id) => {
                let location = &interpreter.locations[id];
                location.address..location.address + u64::from(location.bytes)
            }
            Kind::End => {
                let object = &interpreter.objects[event.label.object];
                object.base..object.base + object.bytes.max(1)
            }
            _ => 0..0,
        };
        let (bytes, step) = (extent(&events[position]), events[position].label.step);
        let overlaps = |start: u64, end: u64| start < bytes.end && bytes.start < end;
        let notes = &self.notes[late.thread as usize];
        let covering = |noted: &Noted| match noted.note {
            Note::Check { property, start, end } if overlaps(start, end) => {
                Some((property, noted.step, noted.position))
            }
            _ => None,
        };
        let mut checks = notes.iter().filter_map(covering);

        let mut own = notes.iter().filter(|it| it.step == u64::from(step)).map(|it| it.note);
        if own.clone().any(|note| matches!(note, Note::Lent)) {
            return Vec::new();
        }
        // The zeros of a new object are stored before it can be checked.
        if own.any(|note| matches!(note, Note::Zeroed)) {
            return checks.next().map(|(property, step, _)| (property, step)).into_iter().collect();
        }
        let earlier = events[..position].partition_point(|it| it.label.step < step);
        let after_last = |test: &dyn Fn(&Event) -> bool| {
            events[..earlier].iter().rposition(test).map_or(0, |it| it + 1)
        };
        let spawn = after_last(&|it| matches!(it.label.kind, Kind::Spawn(_)));
        let access = after_last(&|it| overlaps(extent(it).start, extent(it).end));
        let checks =
            checks.rev().filter(|&(_, _, at)| (spawn..=position).contains(&at)).enumerate();
        let blamed = checks.take_while(|&(nth, (_, _, at))| nth == 0 || at >= access);
        blamed.map(|(_, (property, step, _))| (property, step)).collect()
    }
}
