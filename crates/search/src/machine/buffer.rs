//! Store buffers, which give `tso` states that can be compared.
//!
//! A store that may race waits in its thread's buffer, from which it is flushed in order. Any other
//! store is made at once: no other thread can tell that it is early.

use espalier_ir::{Instr, Order, Pairs};
use espalier_memory_model::Model;

use super::access::{Kind, Op, Place, Results};
use super::coherence::{Neighbours, Part};
use super::frontier::Frontier;
use super::{Flow, Interrupt, Machine, Mode, Outcome, Status, ThreadId, Value};

/// How many stores a buffer may hold.
const MAX_LENGTH: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Buffered {
    op: Op,
    older: u32,
}

impl Machine<'_> {
    /// The running thread's buffered stores, the newest first.
    pub(super) fn buffer(&self) -> impl Iterator<Item = &Op> {
        let mut next = self.me.newest_buffered;
        (0..self.me.buffered).map(move |_| {
            let entry = &self.buffers[next];
            next = entry.older;
            &entry.op
        })
    }

    /// Blocks the thread until its buffer is empty, if `instr` is a full fence.
    pub(super) fn drain_before(&mut self, instr: &Instr) -> Flow {
        let drains = match instr {
            Instr::Store { order, .. } => *order == Order::SeqCst,
            Instr::Fence(fence) => self.model.fence(*fence).contains(Pairs::STORE_LOAD),
            Instr::Update { .. }
            | Instr::CompareSwap { .. }
            | Instr::Lock { .. }
            | Instr::Unlock { .. } => true,
            Instr::Spawn { .. } | Instr::Join { .. } | Instr::AtomicBegin | Instr::AtomicEnd => {
                true
            }
            _ => false,
        };
        if drains { Err(Interrupt::Block(Status::Draining)) } else { Ok(()) }
    }

    /// Whether `op` is a store that goes to the buffer.
    pub(super) fn is_buffered(&self, op: &Op, place: &Place) -> bool {
        (self.mode, self.model, op.kind) == (Mode::States, Model::Tso, Kind::Store)
            && op.order != Order::SeqCst
            && self.me.atomic_depth == 0
            && ((place.may_race && !op.bulk) || self.buffer().any(|other| other.may_overlap(op)))
    }

    /// Makes an access that goes to the buffer, or that reads from it.
    pub(super) fn use_buffer(&mut self, op: Op, is_buffered: bool) -> Flow<Option<Results>> {
        let source = self.buffer().find(|other| other.may_overlap(&op)).copied();
        let value = match source {
            _ if is_buffered && self.me.buffered == MAX_LENGTH => return Err(self.cut_off()),
            _ if is_buffered && !op.bulk => {
                self.me.newest_buffered =
                    self.buffers.push(Buffered { op, older: self.me.newest_buffered });
                (self.me.buffered, self.me.overtook) = (self.me.buffered + 1, true);
                self.effect();
                Value::default()
            }
            None => return Ok(None),
            Some(store)
                if !op.bulk
                    && (store.address.bits, store.ty.bits) == (op.address.bits, op.ty.bits) =>
            {
                let event = self.complete(op.event);
                (event.value, event.bytes, event.forwarded) =
                    (store.operand, op.ty.bytes() as u8, store.event);
                store.operand
            }
            Some(_) => return Err(self.give_up("an access to part of a store that is buffered")),
        };
        let node = self.events[op.event].node;
        self.me.frontier.place(&mut self.graph, op.events(self.model, is_buffered).0, node)?;
        Ok(Some([value, Value::default()]))
    }

    /// Makes the oldest store in a thread's buffer.
    pub fn flush(&mut self, id: ThreadId) -> Outcome {
        self.work += 20;
        (self.me, self.totals.current) = (self.threads[id], id);
        let Some(&op) = self.buffer().last() else { return Outcome::Paused };
        if self.make_buffered(&op).is_err() {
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
