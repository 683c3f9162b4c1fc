//! The end of an object's life, and the accesses that can take effect after it.
//!
//! The end is a plain store to the whole object. Another thread's access is *late* in some execution
//! unless the graph puts it before the end, so no run has to be added for that: the two are compared
//! when the second is made. A late access fails the bounds checks that stand before it.
//!
//! Two reductions could hide a late access. An exploration of states must let other threads go first
//! at such an access, and a round of a loop that makes one cannot be dropped as idle. Both apply to
//! the objects that one thread is seen to end while another uses them, under no common lock.

use std::ops::Range;

use espalier_ir::{Order, PropertyId, Storage};
use espalier_memory_model::Access;
use smallvec::SmallVec;

use super::access::Op;
use super::graph::NodeId;
use super::memory::ObjectId;
use super::sharing::{self, MANY};
use super::{EventKind, Failure, Flow, Late, Machine, Mode, ThreadId, frontier};
use crate::digest::Digest;

/// The end of an object.
#[derive(Clone, Copy)]
pub(crate) struct End {
    pub thread: ThreadId,
    pub step: u64,
    /// Its event; 0 for a variable that no other thread knows of.
    pub event: u32,
}

/// An access to an object that can end, or a bounds check of one.
#[derive(Clone, Copy, Default)]
pub(super) struct Touch {
    thread: ThreadId,
    step: u64,
    start: u64,
    end: u64,
    /// Its event, or 0 if it checks `property`.
    event: u32,
    property: PropertyId,
    /// Whether it is an access by outside code, which no check covers.
    is_outside: bool,
    /// Whether it loads from an object that no other thread knows of yet.
    is_private_load: bool,
    /// The one that was recorded before it, of the same object.
    older: u32,
}

impl Touch {
    fn overlaps(&self, other: &Touch) -> bool {
        self.start < other.end && other.start < self.end
    }
}

impl Machine<'_> {
    /// What has been recorded of an object, the newest first.
    fn touches(&self, object: ObjectId) -> impl Iterator<Item = Touch> {
        let older = |&touch: &u32| Some(self.touches[touch].older);
        let all = std::iter::successors(Some(self.memory.objects[object].touched), older);
        all.take_while(|&touch| touch != 0).map(|touch| self.touches[touch])
    }

    /// What a thread does alone to a live object comes before every later event, and is left out.
    fn add_touch(&mut self, id: ObjectId, bytes: Range<u64>, touch: Touch) -> Option<Touch> {
        let object = self.memory.objects[id];
        if object.storage.is_none() || (self.is_alone() && object.ended.is_none()) {
            return None;
        }
        let (thread, older) = (self.me.id, object.touched);
        let touch = Touch { thread, start: bytes.start, end: bytes.end, older, ..touch };
        self.memory.objects.edit(id).touched = self.touches.push(touch);
        Some(touch)
    }

    fn whole(&self, object: ObjectId) -> Range<u64> {
        let object = &self.memory.objects[object];
        object.base..object.base + object.bytes.max(1)
    }

    /// Records that the running thread's `step` checks `bytes`; if none, or not known, all the object.
    pub(super) fn note_check(
        &mut self,
        (object, bytes): (ObjectId, Option<Range<u64>>),
        property: PropertyId,
        step: u64,
    ) {
        let bytes = bytes.filter(|bytes| !bytes.is_empty()).unwrap_or_else(|| self.whole(object));
        self.add_touch(object, bytes, Touch { step, property, ..Touch::default() });
        // A check that was pending may have been passed by its access.
        if let Some(end) = self.memory.objects[object].ended.filter(|_| step <= self.me.steps) {
            self.look_for_late_accesses(object, end);
        }
    }

    /// Records an access that has been made. If it is surely late, its instruction is the last.
    pub(super) fn note_access(&mut self, op: &Op) -> Flow {
        let (object, start) = (op.address.object, op.address.bits as u64);
        let touch = Touch {
            step: self.events[op.event].step,
            event: op.event,
            is_outside: self.is_outside,
            is_private_load: op.reads() && !self.memory.objects[object].escaped,
            ..Touch::default()
        };
        let touch = self.add_touch(object, start..start + op.ty.bytes(), touch);
        touch
            .zip(self.memory.objects[object].ended)
            .map_or(Ok(()), |(touch, end)| self.compare_with_end(object, touch, end))
    }

    fn compare_with_end(&mut self, object: ObjectId, touch: Touch, end: End) -> Flow {
        let (access, end_node) = (self.events[touch.event], self.events[end.event].node);
        let is_own = touch.thread == end.thread;
        if is_own && touch.step <= end.step {
            // It was pending or buffered, and is kept before a later store to its address.
            return self.graph.link(access.node, end_node);
        }
        let by_graph = self.mode != Mode::States;
        if !is_own && by_graph && self.graph.reaches(access.load_node, &[end_node]) {
            return Ok(());
        }
        self.blame(object, touch, end);
        // Among states an object ends at once, so this run also stands for those that end it later.
        let is_sure = is_own
            || self.is_alone()
            || (by_graph && self.graph.reaches(end_node, &[access.load_node]));
        self.is_late |= is_sure;
        Ok(())
    }

    /// Fails the checks of a late access: the last that covers it, and any others since its thread's
    /// previous access there. No check covers an access beyond a spawn.
    fn blame(&mut self, object: ObjectId, late: Touch, end: End) {
        if late.is_outside {
            return;
        }
        let mut own: SmallVec<[Touch; 8]> = self.touches(object).collect();
        self.work += own.len() as u64;
        own.retain(|it| it.thread == late.thread && it.overlaps(&late));
        let first_check = own.iter().filter(|it| it.event == 0).min_by_key(|it| it.step).copied();
        let (thread, step, event) = (late.thread, late.step, late.event);
        let failure = |check: &Touch| {
            let late = Some(Late { event, end, checked_in: check.step });
            Failure { property: check.property, thread, step, late }
        };
        // The zeros of a new object are stored before it can be checked.
        if self.code.allocates(self.events[event].pc) {
            return first_check.iter().for_each(|check| _ = self.failures.push(failure(check)));
        }
        own.retain(|it| it.step < late.step);
        let spawns = self.events.iter().filter(|it| it.kind == EventKind::Spawn);
        let spawns = spawns.filter(|it| it.thread == late.thread && it.step < late.step);
        let last_spawn = spawns.map(|it| it.step).max();
        self.work += self.events.len() as u64 / 8;
        own.retain(|it| last_spawn.is_none_or(|spawn| it.step >= spawn));
        own.sort_unstable_by_key(|touch| std::cmp::Reverse(touch.step));
        let newest_check = own.iter().position(|touch| touch.event == 0).unwrap_or(own.len());
        let checks = own[newest_check..].iter().take_while(|touch| touch.event == 0);
        for check in checks.take(if newest_check == 0 { usize::MAX } else { 1 }) {
            self.failures.push(failure(check));
        }
    }

    /// Ends the life of an object, whose address has the dependencies `deps`. Its cells stay, since
    /// accesses that are made later may still come before this in time.
    pub(super) fn end_object(&mut self, id: ObjectId, deps: NodeId) -> Flow {
        self.note_lifetime(id, true);
        let object = self.memory.objects[id];
        let (thread, step) = (self.me.id, self.me.steps + 1);
        let needs_event = object.escaped || object.storage == Some(Storage::Heap);
        let event = if needs_event { self.add_end_event(id, deps)? } else { 0 };
        let end = End { thread, step, event };
        if let Some(first) = object.ended {
            return self.end_again(id, first, end);
        }
        self.me.private.replace(object.private, Digest::default());
        match object.escaped {
            true => self.totals.memory.insert(Digest::of(object.name)),
            false => self.totals.memory.replace(object.fingerprint, Digest::default()),
        }
        if event != 0 {
            self.findings.unsure_lifetimes |=
                self.is_awaited(id) && self.me.held | self.me.read_held != 0;
            // No table of sharing has such a load, and a weak model may let the object's address pass it.
            let is_unlisted = |touch: Touch| touch.is_private_load && touch.thread != thread;
            self.findings.racing_lifetimes |=
                self.mode == Mode::States && self.touches(id).any(is_unlisted);
            self.add_touch(id, self.whole(id), Touch { step, event, ..Touch::default() });
            self.look_for_late_accesses(id, end);
        }
        self.memory.objects.edit(id).ended = Some(end);
        Ok(())
    }

    /// A second `free` is an access to the object. If nothing orders the two, either may be the late one.
    fn end_again(&mut self, id: ObjectId, first: End, second: End) -> Flow {
        if first.thread != second.thread {
            // Among states no thread waits before an end, so the other order is not explored.
            self.findings.unsure_lifetimes |= self.mode == Mode::States;
            self.look_for_late_accesses(id, second);
        }
        let touch = Touch { step: second.step, event: second.event, ..Touch::default() };
        let touch = self.add_touch(id, self.whole(id), touch);
        touch.map_or(Ok(()), |touch| self.compare_with_end(id, touch, first))
    }

    fn add_end_event(&mut self, object: ObjectId, deps: NodeId) -> Flow<u32> {
        let node = if self.me.block == 0 { self.graph.after(&[deps]) } else { self.me.block };
        let event = self.add_event(EventKind::End(object), node);
        self.complete(event);
        if self.me.block == 0 && self.graph.enabled {
            let own = self.touches(object).filter(|touch| touch.thread == self.me.id);
            for earlier in own.map(|touch| self.events[touch.event].node).collect::<Vec<_>>() {
                self.graph.link(earlier, node)?;
            }
            let store = frontier::event(self.model, Access::Store, Order::Plain);
            self.me.frontier.place(&mut self.graph, store, node)?;
            self.keep_before_stores(deps);
        }
        Ok(event)
    }

    /// Blames the other threads' accesses so far that the graph does not put before `end`.
    fn look_for_late_accesses(&mut self, object: ObjectId, end: End) {
        // Among states, what has been made has taken effect, and the other order is another state.
        if self.mode == Mode::States || end.event == 0 {
            return;
        }
        // Going back in time, an access often comes before the last one that was found to be in time.
        let mut in_time = [self.events[end.event].node; 2];
        for touch in self.touches(object).filter(|it| it.event != 0).collect::<Vec<_>>() {
            let node = self.events[touch.event].load_node;
            if touch.thread == end.thread || self.graph.reaches(node, &in_time) {
                in_time[1] = if touch.thread == end.thread { in_time[1] } else { node };
            } else {
                self.blame(object, touch, end);
            }
        }
    }

    /// Records that the running thread `ends` an object or uses it, and tells whether another thread
    /// may be doing the opposite.
    pub(super) fn note_lifetime(&mut self, id: ObjectId, ends: bool) -> bool {
        let object = self.memory.objects[id];
        if !object.escaped || object.storage.is_none() || self.is_alone() {
            return false;
        }
        let (entry, thread) = (self.sharing.entry(object.name), self.me.bit);
        let guards = if ends { self.me.held } else { self.me.held | self.me.read_held };
        let usage =
            sharing::Use { thread, writes: ends, guards, inspects: false, overwrites: false };
        self.sharing.record(entry, usage);
        let races = self.sharing.races(entry);
        self.findings.racing_lifetimes |= races;
        self.findings.unsure_lifetimes |= races && !self.follows_lifetimes;
        let running = !self.totals.finished | MANY;
        self.follows_lifetimes && self.sharing.rivals(entry, thread, ends) & running != 0
    }

    /// Orders the accesses to the objects that end, as far as the graph allows: each before the end,
    /// but for the `late` one. Fails if that one cannot be late.
    pub fn order_lifetimes(&mut self, late: Option<Late>) -> Result<(), ()> {
        let late_node = late.map_or(0, |late| self.events[late.event].load_node);
        if let Some(Late { event, end, .. }) = late.filter(|it| it.end.event != 0) {
            let is_own = self.events[event].thread == end.thread;
            let linked = self.graph.link(self.events[end.event].node, late_node);
            if linked.is_err() && !is_own {
                return Err(());
            }
        }
        for end in (1..self.events.next()).filter(|_| self.graph.enabled).collect::<Vec<_>>() {
            let EventKind::End(object) = self.events[end].kind else { continue };
            for touch in self.touches(object).collect::<Vec<_>>() {
                let access = self.events[touch.event];
                // What cannot be in time is at least no earlier than the failure, if it can be that.
                if self.graph.link(access.node, self.events[end].node).is_err() {
                    _ = self.graph.link(late_node, access.load_node);
                }
            }
        }
        Ok(())
    }
}
