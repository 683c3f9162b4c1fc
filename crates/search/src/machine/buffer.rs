//! Store buffers, which give `tso` states that can be compared.
//!
//! A store that may race waits in its thread's buffer, from which it is flushed in order. Any other
//! store is made at once: no other thread can tell that it is early.
//!
//! An update of [`Order::Giving`] loads at once, and its store waits. The two are atomic, so no
//! other thread may store there meanwhile.

use espalier_ir::{Instr, Order, Pairs};
use espalier_memory_model::Model;

use super::access::{Kind, Op, Place, Results};
use super::coherence::{Neighbours, Part};
use super::frontier::Frontier;
use super::thread::Thread;
use super::{Event, Flow, Interrupt, Machine, Mode, Outcome, Status, ThreadId, Value};

/// How many stores a buffer may hold.
const MAX_LENGTH: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Buffered {
    pub op: Op,
    /// What it stores.
    pub new: Value,
    older: u32,
}

impl Machine<'_> {
    /// The running thread's buffered stores, the newest first.
    pub(super) fn buffer(&self) -> impl Iterator<Item = &Buffered> {
        self.buffer_of(&self.me)
    }

    fn buffer_of(&self, thread: &Thread) -> impl Iterator<Item = &Buffered> {
        let mut next = thread.newest_buffered;
        (0..thread.buffered).map(move |_| {
            let entry = &self.buffers[next];
            next = entry.older;
            entry
        })
    }

    /// Whether the store of `op` would fall between the halves of another thread's update.
    pub(super) fn would_split_update(&self, op: &Op) -> bool {
        !self.buffers.is_empty()
            && self.threads.iter().filter(|thread| thread.id != self.me.id).any(|thread| {
                let oldest = self.buffer_of(thread).filter(|it| it.op.may_overlap(op)).last();
                oldest.is_some_and(|it| it.op.reads())
            })
    }

    /// Blocks the thread until its buffer is empty, if `instr` is a full fence.
    pub(super) fn drain_before(&mut self, instr: &Instr) -> Flow {
        let drains = match instr {
            Instr::Store { order, .. } => *order == Order::SeqCst,
            Instr::Fence(fence) => self.model.fence(*fence).contains(Pairs::STORE_LOAD),
            Instr::Update { order, .. } | Instr::CompareSwap { order, .. } => {
                *order != Order::Giving
            }
            Instr::Unlock { mutex, .. } => *mutex,
            Instr::Lock { taken, .. } => taken.is_none(),
            Instr::Spawn { .. } | Instr::Join { .. } | Instr::AtomicBegin | Instr::AtomicEnd => {
                true
            }
            _ => false,
        };
        if drains { Err(Interrupt::Block(Status::Draining)) } else { Ok(()) }
    }

    /// For an attempt on a lock and a swap that gives, whose outcome decides if they are a fence: blocks
    /// the thread until its buffer is empty if so. Tells whether the access will store.
    pub(super) fn drain_by_outcome(&mut self, op: &Op, place: &Place) -> Flow<bool> {
        let is_lock = matches!(op.kind, Kind::Lock { waits: false, .. });
        let is_swap = matches!(op.kind, Kind::Swap { .. }) && op.order == Order::Giving;
        if (self.mode, self.model) != (Mode::States, Model::Tso) || !(is_lock || is_swap) {
            return Ok(true);
        }
        let own = self.buffer().find(|it| it.op.may_overlap(op)).map(|it| it.new);
        let old = own.unwrap_or_else(|| self.latest_value(place, op.ty));
        let succeeds = self.outcome(op, old)?.1;
        match succeeds == is_lock && self.me.buffered > 0 {
            true => Err(Interrupt::Block(Status::Draining)),
            false => Ok(succeeds),
        }
    }

    /// Whether the store of `op` goes to the buffer.
    pub(super) fn is_buffered(&self, op: &Op, place: &Place) -> bool {
        if (self.mode, self.model) != (Mode::States, Model::Tso) || self.me.atomic_depth > 0 {
            return false;
        }
        match op.kind {
            Kind::Store if op.order != Order::SeqCst => {
                ((place.may_race || place.may_end) && !op.bulk)
                    || self.buffer().any(|it| it.op.may_overlap(op))
            }
            // What has been stored before it must not be seen after it.
            Kind::Update(_) | Kind::Swap { .. } | Kind::Unlock
                if op.order == Order::Giving && !op.mutex =>
            {
                place.may_race || place.may_end || self.me.buffered > 0
            }
            _ => false,
        }
    }

    /// Makes an access that goes to the buffer, as one `at` a place does, or that reads from it.
    pub(super) fn use_buffer(&mut self, op: Op, at: Option<&Place>) -> Flow<Option<Results>> {
        let source = self.buffer().find(|it| it.op.may_overlap(&op)).copied();
        let is_whole =
            |it: Buffered| (it.op.address.bits, it.op.ty.bits) == (op.address.bits, op.ty.bits);
        if source.is_some_and(|it| op.bulk || (op.reads() && !is_whole(it))) {
            return Err(self.give_up("an access to part of a store that is buffered"));
        }
        let old = match (at, source) {
            (None, None) => return Ok(None),
            (Some(_), _) if self.me.buffered == MAX_LENGTH => return Err(self.cut_off()),
            _ if !op.reads() => Value::default(),
            (_, Some(store)) => store.new,
            (Some(place), None) => self.latest_value(place, op.ty),
        };
        let (new, succeeded) = self.outcome(&op, old)?;
        if let Some(new) = new {
            let older = self.me.newest_buffered;
            self.me.newest_buffered = self.buffers.push(Buffered { op, new, older });
            (self.me.buffered, self.me.overtook) = (self.me.buffered + 1, true);
            self.effect();
        } else {
            let event = self.complete(op.event);
            (event.value, event.bytes) = (old, op.ty.bytes() as u8);
            event.forwarded = source.map_or(0, |store| store.op.event);
        }
        let Event { load_node, node, .. } = self.events[op.event];
        let (first, second) = op.events(self.model, at.is_some());
        self.me.frontier.place(&mut self.graph, first, load_node)?;
        if let Some(second) = second {
            self.me.frontier.place(&mut self.graph, second, node)?;
        }
        Ok(Some([old, Value::of(succeeded)]))
    }

    /// Makes the oldest store in a thread's buffer.
    pub fn flush(&mut self, id: ThreadId) -> Outcome {
        self.work += 20;
        (self.me, self.totals.current) = (self.threads[id], id);
        let Some(&store) = self.buffer().last() else { return Outcome::Paused };
        if self.make_buffered(&store.op).is_err() {
            return Outcome::Dead;
        }
        self.me.buffered -= 1;
        self.note_if_finished();
        self.update_fingerprint();
        *self.threads.edit(id) = self.me;
        Outcome::Paused
    }

    fn make_buffered(&mut self, op: &Op) -> Flow {
        let place = self.place(op)?;
        self.perform(op, &place, &mut Frontier::default(), 0)?;
        // It follows its thread's earlier stores already.
        _ = self.note_access(op);
        let later = op.event..self.events.next();
        self.work += later.len() as u64 / 8;
        for event in later {
            if self.events[event].forwarded == op.event {
                for &cell in &place.cells {
                    let (source, node) = (self.memory.cells[cell].latest, self.events[event].node);
                    let load =
                        Part { event, thread: self.me.id, cell, source, node, ..Part::default() };
                    self.add_load(load, Neighbours::default(), false)?;
                }
            }
        }
        Ok(())
    }

    /// Gives every buffered store its place in the graph.
    pub fn flush_all(&mut self) {
        for id in 0..self.threads.next() {
            while self.threads[id].buffered > 0 && self.flush(id) != Outcome::Dead {}
        }
    }
}
