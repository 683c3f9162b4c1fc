//! Issuing an access: where it goes, whether it may race, and whether it can be made at once.

use espalier_ir::{Fence, LOCKED, LockMode, Order, Pairs, Ty, UpdateOp};
use espalier_memory_model::{Access, Event, Model};

use super::cell::Cells;
use super::graph::NodeId;
use super::sharing::{MANY, Set, Use};
use super::waiting::Checkpoint;
use super::{EventKind, Flow, Interrupt, MAX_EVENTS, Machine, Mode, Value, frontier};

/// How many accesses may be pending before a thread that has run ahead is cut off.
const MAX_PENDING: u32 = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Load,
    Store,
    Update(UpdateOp),
    Swap { failure: Order, weak: bool },
    Lock { mode: LockMode, waits: bool },
    Unlock,
}

/// An access with its operands.
#[derive(Clone, Copy)]
pub(super) struct Op {
    pub kind: Kind,
    pub order: Order,
    pub ty: Ty,
    pub address: Value,
    pub operand: Value,
    pub expected: Value,
    /// Whether it locks or unlocks a mutex.
    pub mutex: bool,
    /// Whether it is a piece of a copy or a fill.
    pub bulk: bool,
    /// Whether it has been pending.
    pub is_late: bool,
    /// Set when it is issued: its event, the input that says whether a weak swap may succeed, the
    /// atomic block that it is in, and the locks that guard a read and a write.
    pub event: u32,
    pub input: u32,
    pub block: NodeId,
    pub guards: [Set; 2],
}

/// The cells of an access, and whether another thread may yet write them, or conflict in any way.
pub(super) struct Place {
    pub cells: Cells,
    pub may_be_written: bool,
    pub may_race: bool,
    /// Whether another thread may yet end the object.
    pub may_end: bool,
}

/// What an access gives: the value read, and whether a swap or a lock succeeded.
pub(super) type Results = [Value; 2];

impl Op {
    pub fn new(kind: Kind, order: Order, ty: Ty, address: Value) -> Op {
        let (operand, expected) = Default::default();
        Op {
            kind,
            order,
            ty,
            address,
            operand,
            expected,
            mutex: false,
            bulk: false,
            is_late: false,
            event: 0,
            input: 0,
            block: 0,
            guards: [0; 2],
        }
    }

    pub fn reads(&self) -> bool {
        self.kind != Kind::Store
    }

    pub fn may_write(&self) -> bool {
        self.kind != Kind::Load
    }

    pub fn must_write(&self) -> bool {
        !matches!(self.kind, Kind::Load | Kind::Swap { .. } | Kind::Lock { waits: false, .. })
    }

    pub fn waits_for_lock(&self) -> bool {
        matches!(self.kind, Kind::Lock { waits: true, .. })
    }

    /// Whether two accesses may have a byte in common.
    pub fn may_overlap(&self, other: &Op) -> bool {
        let ends_after =
            |a: &Op, b: &Op| a.address.bits + u128::from(a.ty.bytes()) > b.address.bits;
        self.address.thunk | other.address.thunk != 0
            || (ends_after(self, other) && ends_after(other, self))
    }

    pub fn has_operands(&self) -> bool {
        self.address.thunk | self.operand.thunk | self.expected.thunk == 0
    }

    /// How `model` sees the access if it `writes`: as one event, or a load and then a store.
    pub fn events(&self, model: Model, writes: bool) -> (Event, Option<Event>) {
        let event = |access, order| frontier::event(model, access, order);
        let whole = match self.kind {
            Kind::Load => event(Access::Load, self.order),
            Kind::Store => event(Access::Store, self.order),
            Kind::Swap { failure, .. } if !writes => event(Access::FailedSwap, failure),
            _ if !writes => event(Access::Load, Order::Relaxed),
            _ if model.splits(self.order) => {
                let halves = [Access::UpdateLoad, Access::UpdateStore];
                let [load, store] = halves.map(|half| self.fenced(model, event(half, self.order)));
                return (load, Some(store));
            }
            _ => self.fenced(model, event(Access::Update, self.order)),
        };
        (whole, None)
    }

    /// `event` with the fences of a mutex. They are part of it since an attempt that fails has none.
    fn fenced(&self, model: Model, event: Event) -> Event {
        let is_fence = self.mutex && model.fence(Fence::Mutex) == Pairs::ALL;
        if is_fence { Event { before_later: true, after_earlier: true, ..event } } else { event }
    }
}

/// What taking a lock in `mode` makes of its word, if it is available.
pub(super) fn taken(mode: LockMode, word: u128) -> Option<u32> {
    match mode {
        LockMode::Exclusive => (word == 0).then_some(LOCKED),
        LockMode::Shared => (word as u32).checked_add(1),
    }
}

impl Machine<'_> {
    /// Issues an access. Its results are thunks if it is left pending.
    pub(super) fn access(&mut self, mut op: Op) -> Flow<Results> {
        let is_library = matches!(op.kind, Kind::Lock { .. } | Kind::Unlock);
        // Under armv8 no later store can pass an access whose address is unknown.
        op.address = match self.model == Model::Rmo && !is_library {
            true => self.force(op.address)?,
            false => self.need(op.address)?,
        };
        (op.operand, op.expected) = (self.force(op.operand)?, self.force(op.expected)?);
        op.guards = [self.me.held | self.me.read_held, self.me.held];
        let place = if op.address.thunk == 0 { Some(self.place(&op)?) } else { None };
        let mut is_buffered = false;
        if let Some(place) = &place {
            self.pin_address(&mut op, place);
            is_buffered = self.is_buffered(&op, place);
            self.note_locked_out(&op, place);
            if !is_buffered || op.reads() {
                self.await_turn(&op, place)?;
            }
            is_buffered &= self.drain_by_outcome(&op, place)?;
        }
        if self.events.next() > MAX_EVENTS
            || (self.me.overtook && self.totals.unresolved > MAX_PENDING)
        {
            return Err(self.cut_off());
        }

        self.work += 6;
        self.begin(&mut op);
        if (is_buffered || self.me.buffered > 0)
            && let Some(results) = self.use_buffer(op, place.as_ref().filter(|_| is_buffered))?
        {
            self.note_unlock(&op, place.as_ref());
            return Ok(results);
        }
        let mut frontier = self.me.frontier;
        let results = match &place {
            Some(place) if op.has_operands() => self.perform(&op, place, &mut frontier, 0)?,
            _ => None,
        };
        self.me.frontier = frontier;
        let is_made = results.is_some();
        let results = results.unwrap_or_else(|| self.postpone(op));
        self.note_unlock(&op, place.as_ref());
        if is_made {
            self.note_access(&op)?;
        }
        Ok(results)
    }

    fn note_unlock(&mut self, op: &Op, place: Option<&Place>) {
        if let (Kind::Unlock, Some(place)) = (op.kind, place) {
            let lock = self.sharing.lock(self.memory.cells[place.cells[0]].usage);
            (self.me.held, self.me.read_held) = (self.me.held & !lock, self.me.read_held & !lock);
            self.me.last_duty = self.events.next();
        }
    }

    /// Makes the access's event, and does what does not depend on its outcome.
    fn begin(&mut self, op: &mut Op) {
        if self.me.must_repeat.take().is_some_and(|pc| pc != self.me.at.pc) {
            self.effect();
        }
        self.escape(op.operand);
        op.block = self.me.block;
        let mut node = || if op.block == 0 { self.graph.after(&[]) } else { op.block };
        let load_node = node();
        let is_split = self.model.splits(op.order) && op.reads() && op.may_write();
        let node = if is_split { node() } else { load_node };
        op.event = self.add_event(EventKind::Access, load_node);
        self.events.edit(op.event).node = node;
        if let Kind::Swap { weak: true, .. } = op.kind {
            op.input = self.add_input(Value::of(true));
        }
        self.keep_before_stores(op.address.deps);
    }

    /// Finds the cells of an access whose address is known, and records its use of them.
    pub(super) fn place(&mut self, op: &Op) -> Flow<Place> {
        let (object, address) = self.locate(op.address, op.ty.bytes(), op.must_write())?;
        let cells = self.cells(object, address, op.ty.bytes())?;
        let (writes, thread) = (op.may_write(), self.me.bit);
        let first = self.memory.cells[cells[0]].usage;
        let is_locking = matches!(op.kind, Kind::Lock { .. } | Kind::Unlock);
        let lock = if is_locking { self.sharing.lock(first) } else { 0 };
        let may_end = self.note_lifetime(object, false);
        if may_end {
            self.me.last_exposed = self.me.last_exposed.max(self.events.next());
        }
        let mut place = Place { cells, may_be_written: false, may_race: false, may_end };
        // No other thread can make an access at the same time, or wait for this one.
        let escaped = self.memory.objects[object].escaped;
        if self.is_alone() || (writes && !escaped) {
            return Ok(place);
        }

        let overwrites = writes
            && (!is_locking
                || place.cells.len() > 1
                || (op.kind == Kind::Unlock && op.guards[0] & lock == 0));
        let inspects = op.reads() && op.kind != Kind::Unlock && !op.waits_for_lock();
        let guards = op.guards[usize::from(writes)];
        let running = !self.totals.finished | MANY;
        for &cell in &place.cells {
            let entry = self.memory.cells[cell].usage;
            self.sharing.record(entry, Use { thread, writes, guards, inspects, overwrites });
            place.may_be_written |=
                escaped && self.sharing.rivals(entry, thread, false) & running != 0;
            place.may_race |= escaped && self.sharing.rivals(entry, thread, writes) & running != 0;
        }
        // The other threads can only wait for it, so nothing is lost by giving it up at once.
        if op.kind == Kind::Unlock && op.guards[1] & lock != 0 && self.sharing.is_opaque_lock(first)
        {
            (place.may_be_written, place.may_race) = (false, false);
        }
        Ok(place)
    }

    /// Lets other threads go first if the access may race, or is of a lock that is not free.
    fn await_turn(&mut self, op: &Op, place: &Place) -> Flow {
        if op.bulk {
            if place.may_race && self.mode == Mode::States {
                self.note_racing_copy();
            }
            self.findings.unsure_lifetimes |= place.may_end && self.mode == Mode::States;
            return Ok(());
        }
        let is_blocked = self.mode != Mode::Graphs && self.is_locked_out(op, place);
        if place.may_race || is_blocked || (place.may_end && self.mode == Mode::States) {
            self.pause()?;
        }
        if is_blocked {
            return Err(Interrupt::Dead);
        }
        if op.waits_for_lock() && self.mode != Mode::States {
            self.stop_if_idle(Checkpoint::BeforeLock)?;
        }
        Ok(())
    }

    /// Whether the access waits for a lock that the latest stores leave unavailable.
    pub(super) fn is_locked_out(&mut self, op: &Op, place: &Place) -> bool {
        let Kind::Lock { mode, waits: true } = op.kind else { return false };
        let word = self.latest_value(place, op.ty);
        word.term == 0 && taken(mode, word.bits).is_none()
    }

    /// A wait for a lock is made only once the lock is free. If its holder ends the object instead,
    /// the late access is never made.
    fn note_locked_out(&mut self, op: &Op, place: &Place) {
        let object = self.memory.objects[op.address.object];
        if op.waits_for_lock() && object.ended.is_some() && self.is_locked_out(op, place) {
            self.findings.unsure_lifetimes = true;
        }
    }

    /// What the latest stores have left at `place`.
    pub(super) fn latest_value(&mut self, place: &Place, ty: Ty) -> Value {
        let latest: Cells =
            place.cells.iter().map(|&cell| self.memory.cells[cell].latest).collect();
        self.value_of(&latest, ty)
    }

    pub(super) fn fence(&mut self, fence: Fence) {
        let pairs = self.model.fence(fence);
        self.watch_fence(fence);
        if self.model != Model::Sc {
            self.me.frontier.fence(&mut self.graph, pairs);
        }
    }

    /// Keeps the loads of `deps` before every later store of the thread.
    pub(super) fn keep_before_stores(&mut self, deps: NodeId) {
        self.me.frontier.store_gate = self.graph.join(self.me.frontier.store_gate, deps);
    }
}
