//! Accesses and checks that have been issued but not made: they wait for a store or an operand.

use espalier_ir::{BinaryOp, Ty};
use espalier_memory_model::Model;

use super::access::{Kind, Op, Place, Results};
use super::check::Check;
use super::coherence::PartId;
use super::frontier::Frontier;
use super::memory::ObjectId;
use super::{Flow, Interrupt, Machine, Outcome, Status, ThreadId, Value};

#[derive(Clone, Copy)]
enum Task {
    Access(Op),
    Check(Check),
}

#[derive(Clone, Copy)]
pub(super) struct Pending {
    thread: ThreadId,
    task: Task,
    /// The thread's frontier before it, and the one that the thread has gone on with.
    before: Frontier,
    after: Frontier,
    /// The first part that it has not been offered; 0 if it has not chosen to wait.
    since: PartId,
    /// The pending read-modify-write whose store it may read early.
    behind: Option<u32>,
    made: Option<Results>,
    guess: Option<Results>,
    /// It failed or was undefined, so no execution goes past it.
    stuck: bool,
}

impl Pending {
    pub fn is_done(&self) -> bool {
        self.made.is_some()
    }

    pub fn results(&self) -> Option<Results> {
        self.made.or(self.guess)
    }

    fn op(&self) -> Option<&Op> {
        match &self.task {
            Task::Access(op) => Some(op),
            Task::Check(_) => None,
        }
    }

    /// Its share of [`super::thread::Thread::unfinished`]. A load that is left pending has no effect.
    fn weight(&self, item: u32) -> u64 {
        if self.op().is_some_and(|op| !op.may_write()) { 0 } else { u64::from(item + 1) << 32 }
    }
}

impl Machine<'_> {
    fn unresolved(&self) -> impl Iterator<Item = (u32, &Pending)> {
        let all = (self.totals.first_pending..self.pending.next())
            .map(|item| (item, &self.pending[item]));
        all.filter(|(_, pending)| !pending.is_done()).take(self.totals.unresolved as usize)
    }

    fn add_pending(&mut self, task: Task, since: PartId, behind: Option<u32>) -> u32 {
        self.work += 12;
        let (thread, before) = (self.me.id, self.me.frontier);
        let after = before.provisional(&mut self.graph);
        let pending = Pending {
            thread,
            task,
            before,
            after,
            since,
            behind,
            made: None,
            guess: None,
            stuck: false,
        };
        let item = self.pending.push(pending);
        if self.totals.unresolved == 0 {
            self.totals.first_pending = item;
        }
        self.totals.unresolved += 1;
        self.me.frontier = after;
        if pending.weight(item) != 0 {
            self.me.last_duty = self.events.next() - 1;
        }
        self.me.unfinished = self.me.unfinished.wrapping_add(pending.weight(item));
        item
    }

    pub(super) fn postpone_check(&mut self, check: Check) {
        self.add_pending(Task::Check(check), 0, None);
    }

    /// Leaves an access pending, and holds its thread if nothing can be gained by going on.
    pub(super) fn postpone(&mut self, op: Op) -> Results {
        let has_waited = op.has_operands();
        let acquires = [false, true].iter().all(|&writes| {
            (!writes && op.must_write()) || op.events(self.model, writes).0.before_later
        });
        let own_writes = || {
            self.unresolved().filter(|(_, p)| {
                p.thread == self.me.id
                    && p.op().is_some_and(|o| o.may_write() && o.may_overlap(&op))
            })
        };
        let runs_ahead =
            !has_waited || own_writes().next().is_some() || self.may_be_overtaken(op.event);
        let behind = own_writes()
            .filter(|(_, p)| p.op().is_some_and(Op::reads))
            .last()
            .map(|(item, _)| item);
        let behind = behind.filter(|_| self.model.splits_updates() && op.reads() && !acquires);
        let item = self.add_pending(
            Task::Access(op),
            if has_waited { self.parts.next() } else { 0 },
            behind,
        );
        // Under rmo even a fence does not help a load to its value sooner: another thread may store
        // it before the load that it depends on. Waiting for a lock is a control dependency.
        let is_held = match self.model {
            _ if op.waits_for_lock() || !runs_ahead => true,
            Model::Rmo => false,
            Model::Armv8 => has_waited && (acquires || op.block != 0),
            _ => true,
        };
        if is_held {
            self.me.status = Status::Held(item);
        } else {
            self.me.overtook = true;
        }
        [self.result_thunk(item, 0, Value::default()), self.result_thunk(item, 1, op.expected)]
    }

    /// Whether a load could read a store that is pending, and the event of the last such store that
    /// is its own thread's and is sure to be made.
    pub(super) fn pending_writes_to(&mut self, load: &Op, place: &Place) -> (bool, u32) {
        let (mut any, mut own) = (false, 0);
        if self.totals.unresolved == 0 || !load.reads() {
            return (any, own);
        }
        self.work += u64::from(self.totals.unresolved) / 2;
        for (_, pending) in self.unresolved() {
            let Some(op) = pending.op().filter(|op| op.may_write() && op.may_overlap(load)) else {
                continue;
            };
            let is_own = pending.thread == self.me.id;
            any |= !is_own || op.event < load.event;
            let is_sure = op.must_write() && op.address.thunk == 0;
            if is_own && op.event < load.event && is_sure && place.cells.len() == 1 {
                own = op.event;
            }
        }
        (any, own)
    }

    /// Whether the model lets an item's value be used before the machine can make the item. A swap's
    /// load does not depend on its operands; nor, under `armv8`, does any read-modify-write's, and a
    /// load may read the store of one whose own load is pending.
    pub(super) fn may_guess(&self, item: u32) -> bool {
        let pending = &self.pending[item];
        let Some(op) = pending.op().filter(|op| op.address.thunk == 0) else { return false };
        let loads_first = self.model.splits_updates() || matches!(op.kind, Kind::Swap { .. });
        (loads_first && (self.is_pending(op.operand.thunk) || self.is_pending(op.expected.thunk)))
            || pending.behind.is_some_and(|update| !self.pending[update].is_done())
    }

    /// An item's results, or symbols that must turn out equal to them.
    pub(super) fn results_or_guess(&mut self, item: u32) -> Results {
        let pending = self.pending[item];
        let (None, Some(op)) = (pending.results(), pending.op()) else {
            return pending.results().unwrap_or_default();
        };
        let deps = self.deps_on(op);
        let guess = [op.ty, Ty::U8].map(|ty| Value { deps, ..self.fresh_symbol(ty) });
        self.pending.edit(item).guess = Some(guess);
        guess
    }

    /// The first item that has something new to go on with.
    pub fn ready_item(&mut self) -> Option<u32> {
        self.work += u64::from(self.pending.next() - self.totals.first_pending);
        self.unresolved()
            .find(|(_, pending)| !pending.stuck && self.is_ready(pending))
            .map(|(item, _)| item)
    }

    fn is_ready(&self, pending: &Pending) -> bool {
        match &pending.task {
            Task::Check(check) => check.operands.iter().all(|value| self.can_force(value.thunk)),
            Task::Access(op) if pending.since == 0 => [op.address, op.operand, op.expected]
                .iter()
                .all(|value| self.can_force(value.thunk)),
            Task::Access(op) => (0..op.ty.bytes()).any(|byte| {
                let cell = self.memory.cell_at(op.address.bits as u64 + byte).unwrap_or(0);
                let older = |&part: &PartId| Some(self.parts[part].older);
                let parts = std::iter::successors(Some(self.memory.cells[cell].newest), older);
                parts.take_while(|&part| part >= pending.since).any(|part| self.parts[part].writes)
            }),
        }
    }

    /// Takes a step of an item that is ready.
    pub fn resume(&mut self, item: u32) -> Outcome {
        self.work += 12;
        let mut pending = self.pending[item];
        self.me = self.threads[pending.thread];
        match self.retry(&mut pending) {
            Err(Interrupt::Dead) => return Outcome::Dead,
            Err(_) => (pending.stuck, self.findings.undefined) = (true, true),
            Ok(None) => pending.since = self.parts.next(),
            Ok(made) => {
                pending.made = made;
                self.totals.unresolved -= 1;
                self.me.unfinished = self.me.unfinished.wrapping_sub(pending.weight(item));
            }
        }
        *self.pending.edit(item) = pending;
        *self.threads.edit(pending.thread) = self.me;
        self.totals.current = pending.thread;
        Outcome::Paused
    }

    fn retry(&mut self, pending: &mut Pending) -> Flow<Option<Results>> {
        let op = match &mut pending.task {
            Task::Access(op) => op,
            Task::Check(check) => {
                return self.finish_check(*check).map(|()| Some(Results::default()));
            }
        };
        (op.address, op.is_late) = (self.force(op.address)?, true);
        (op.operand, op.expected) = (self.force(op.operand)?, self.force(op.expected)?);
        let (place, mut frontier) = (self.place(op)?, pending.before);
        self.pin_address(op, &place);
        let Some(results) = self.perform(op, &place, &mut frontier, pending.since)? else {
            return Ok(None);
        };
        frontier.flow_into(&mut self.graph, pending.after)?;
        for ((guess, result), ty) in
            pending.guess.into_iter().flatten().zip(results).zip([op.ty, Ty::U8])
        {
            let equal = self.apply(BinaryOp::Eq, ty, guess, result)?;
            self.require(equal)?;
        }
        self.note_access(op)?;
        Ok(Some(results))
    }

    /// Whether some thread waits for a lock in `object`.
    pub(super) fn is_awaited(&self, object: ObjectId) -> bool {
        let waits = |op: &Op| op.waits_for_lock() && op.address.object == object;
        self.unresolved().any(|(_, pending)| pending.op().is_some_and(waits))
    }

    /// Replaces an address that depends on inputs by the value that it has been given.
    pub(super) fn pin_address(&self, op: &mut Op, place: &Place) {
        let cell = &self.memory.cells[place.cells[0]];
        op.address =
            Value { bits: cell.address.into(), term: 0, object: cell.object, ..op.address };
    }
}
