//! Making an access: choosing what it reads and where its store goes, and adding it to the graph.

use espalier_ir::{BinaryOp, LOCKED, LockMode, Ty};
use smallvec::SmallVec;

use super::access::{Kind, Op, Place, Results, taken};
use super::cell::Cells;
use super::choice::About;
use super::coherence::{Neighbours, Part, PartId, Stores};
use super::frontier::Frontier;
use super::{Event, Flow, Interrupt, Machine, Mode, Value};

impl Machine<'_> {
    /// Makes an access whose operands are known, unless it waits for a store that is yet to be made.
    /// If it has waited, it must read some store that is not older than the part `since`.
    pub(super) fn perform(
        &mut self,
        op: &Op,
        place: &Place,
        frontier: &mut Frontier,
        since: PartId,
    ) -> Flow<Option<Results>> {
        let own: SmallVec<[Neighbours; 4]> =
            place.cells.iter().map(|&cell| self.neighbours(cell, op.event, op.reads())).collect();
        let Some(stores) = self.choose_stores(op, place, &own, *frontier, since)? else {
            return Ok(None);
        };
        let Event { load_node, node, .. } = self.events[op.event];
        let mut old = if op.reads() { self.value_of(&stores, op.ty) } else { Value::default() };
        if !op.bulk {
            self.note_partial_pointer(old, op.ty);
        }
        if op.reads() {
            old.deps = self.deps_on(op);
        }
        let (new, succeeded) = self.outcome(op, old)?;

        let (first, second) = op.events(self.model, new.is_some());
        let node = if new.is_some() { node } else { load_node };
        if op.block == 0 && self.graph.enabled {
            frontier.place(&mut self.graph, first, load_node)?;
            if let Some(second) = second {
                frontier.place(&mut self.graph, second, node)?;
                self.graph.link(load_node, node)?;
            }
            self.graph.link(op.address.deps, load_node)?;
            self.graph.link(new.map_or(0, |new| new.deps), node)?;
            // The swap acquires, so a dependency on it matters only to its other node.
            if let Some(other) = new.and_then(|_| self.add_failure_node(op, frontier)) {
                old.deps = if old.deps == 0 { 0 } else { other };
            }
        }

        let (thread, start) = (self.me.id, self.parts.next());
        let part = Part { event: op.event, thread, bulk: op.bulk, ..Part::default() };
        for (index, &source) in stores.iter().enumerate().filter(|_| op.reads()) {
            let load = Part { cell: place.cells[index], source, node: load_node, ..part };
            self.add_load(load, own[index], first.before_later)?;
        }
        let parts = (start, self.parts.next());
        if let Some(new) = new {
            self.store(op, &stores, &own, Part { node, value: new, ..part })?;
        }
        if !self.findings.robust.is_empty() {
            self.watch_access(op, place, new.is_some());
        }
        let event = self.complete(op.event);
        (event.node, event.parts, event.bytes) = (node, parts, op.ty.bytes() as u8);
        event.raced_store = place.may_race && new.is_some();
        event.value = if op.reads() { old } else { op.operand };
        let deps = self.both(old.deps, op.expected.deps);
        Ok(Some([old, Value { deps, ..Value::of(succeeded) }]))
    }

    /// The dependencies of what `op` reads. Those on a load in an atomic block add nothing.
    pub(super) fn deps_on(&mut self, op: &Op) -> u32 {
        if !self.model.keeps_dependencies() || op.block != 0 {
            return 0;
        }
        let (node, object) =
            (self.events[op.event].load_node, self.memory.objects[op.address.object]);
        self.graph.nodes.edit(node).tag =
            object.name ^ (op.address.bits as u64).wrapping_sub(object.base).rotate_left(32);
        node
    }

    /// For each cell, the store that the access reads or follows.
    fn choose_stores(
        &mut self,
        op: &Op,
        place: &Place,
        own: &[Neighbours],
        frontier: Frontier,
        since: PartId,
    ) -> Flow<Option<Cells>> {
        let mut after = [op.block; 6];
        if op.block == 0 && self.graph.enabled {
            after[..5].copy_from_slice(&frontier.before(op.events(self.model, op.must_write()).0));
            after[5] = op.address.deps;
            // A swap that fails may be ordered more than one that succeeds.
            if !op.must_write() && op.may_write() {
                let succeeding = frontier.before(op.events(self.model, true).0);
                after[..5]
                    .iter_mut()
                    .filter(|node| !succeeding.contains(node))
                    .for_each(|node| *node = 0);
            }
        }
        let (awaits_pending, own_pending) = self.pending_writes_to(op, place);
        let can_wait = self.mode == Mode::Graphs && op.reads() && !op.bulk;
        let is_locked_out = can_wait && self.is_locked_out(op, place);
        let offers_wait = can_wait && (place.may_be_written || awaits_pending || is_locked_out);
        if awaits_pending && op.bulk {
            self.note_racing_copy();
        }

        let mut chosen = Cells::new();
        for (&cell, &own) in place.cells.iter().zip(own) {
            let (mut stores, oldest) = self.candidates(cell, own, op.must_write(), &after);
            if op.may_write() && self.mode == Mode::Graphs && !self.is_alone() {
                let earlier = self.before_store(op, frontier, own);
                self.look_for_races(cell, oldest, &earlier);
            }
            // A piece of a copy that surely comes before this access cannot be seen in part.
            let may_be_torn = |&store: &PartId| store != oldest && self.parts[store].bulk;
            if stores.len() > 1 && (op.bulk || stores.iter().any(may_be_torn)) {
                self.note_racing_copy();
            }
            if op.reads() {
                self.keep_useful(&mut stores, op, place.cells.len() == 1, since, own_pending);
            }
            let waits = chosen.is_empty() && (offers_wait || (can_wait && stores.is_empty()));
            // Only a load with nothing after it is sure to show its races by reading the latest store.
            let needs_race = waits
                && !awaits_pending
                && !op.is_late
                && stores.first() == Some(&self.memory.cells[cell].latest)
                && !is_locked_out
                && !self.may_be_overtaken(op.event);
            if needs_race && self.chooser.is_new() {
                self.forget_race(op.event);
            }
            let about = About::Store(self.memory.cells[cell].usage);
            match stores.get(self.chooser.choose(about, stores.len() + usize::from(waits))) {
                Some(&store) => chosen.push(store),
                None if waits
                    && (!needs_race || self.raced.get(op.event as usize) != Some(&false)) =>
                {
                    return Ok(None);
                }
                None => return Err(Interrupt::Dead),
            }
        }
        if chosen.iter().all(|&store| store < since) {
            return Err(Interrupt::Dead);
        }
        if offers_wait || (self.mode == Mode::Samples && op.reads() && self.me.poised) {
            self.me.last_offer = self.me.last_offer.max(op.event);
        }
        if offers_wait {
            self.note_early_load(op);
        }
        Ok(Some(chosen))
    }

    /// Drops the stores that a load was offered before it waited, those that a lock cannot be taken
    /// from, and those that its own thread's `pending` store will hide.
    fn keep_useful(
        &self,
        stores: &mut Stores,
        op: &Op,
        is_whole: bool,
        since: PartId,
        pending: u32,
    ) {
        stores.retain(|&mut id| {
            let store = &self.parts[id];
            let is_hidden = pending != 0
                && (store.settled || (store.thread == self.me.id && store.event < pending));
            let is_locked = match op.kind {
                Kind::Lock { mode, waits: true } => {
                    store.value.term == 0 && taken(mode, store.value.bits).is_none()
                }
                _ => false,
            };
            !(is_hidden || (is_whole && (id < since || is_locked)))
        });
    }

    /// What a load of type `ty` gets from `stores`, which are of adjacent cells.
    pub(super) fn value_of(&mut self, stores: &[PartId], ty: Ty) -> Value {
        let (mut value, mut offset) = (Value::default(), 0);
        for &store in stores {
            let Part { cell, value: part, .. } = self.parts[store];
            let bytes = self.memory.cells[cell].bytes;
            value = self.splice(value, ty.bytes() as u8, offset, bytes, part);
            offset += bytes;
        }
        value
    }

    /// What the access stores once it has read `old`, and whether it succeeds.
    pub(super) fn outcome(&mut self, op: &Op, old: Value) -> Flow<(Option<Value>, bool)> {
        let new = match op.kind {
            Kind::Load => None,
            Kind::Store => Some(op.operand),
            Kind::Update(update) => Some(self.updated(update, op.ty, old, op.operand)?),
            Kind::Swap { weak, .. } => {
                let equal =
                    self.apply(BinaryOp::Eq, op.ty, Value { deps: 0, ..old }, op.expected)?;
                let mut succeeds = self.decide(equal)?;
                if succeeds && weak && self.chooser.choose(About::Oddity, 2) == 1 {
                    self.inputs.edit(op.input).value = Value::of(false);
                    succeeds = false;
                }
                succeeds.then(|| Value {
                    deps: self.both(op.operand.deps, op.expected.deps),
                    ..op.operand
                })
            }
            Kind::Lock { mode, waits } => match taken(mode, self.concrete(old, op.ty)?) {
                None if waits => return Err(Interrupt::Dead),
                word => word.map(Value::of),
            },
            Kind::Unlock => match self.concrete(old, op.ty)? as u32 {
                LOCKED => Some(Value::of(0u32)),
                readers => Some(Value::of(readers.saturating_sub(1))),
            },
        };
        Ok((new, new.is_some()))
    }

    /// Adds the store of an access to each of its cells, straight after `stores`.
    fn store(&mut self, op: &Op, stores: &[PartId], own: &[Neighbours], whole: Part) -> Flow {
        if self.would_split_update(op) {
            return Err(Interrupt::Dead);
        }
        let deps = if op.block == 0 { self.both(whole.value.deps, op.address.deps) } else { 0 };
        let (settled, mut offset) = (self.is_alone(), 0);
        for (&previous, &own) in stores.iter().zip(own) {
            if op.reads() && !self.may_follow(previous, own) {
                return Err(Interrupt::Dead);
            }
            let cell = self.parts[previous].cell;
            let bytes = self.memory.cells[cell].bytes;
            let value =
                Value { deps, ..self.slice(whole.value, op.ty.bytes() as u8, offset, bytes) };
            let source = if op.reads() { previous } else { 0 };
            self.add_store(Part { cell, value, source, settled, writes: true, ..whole }, previous)?;
            self.set_contents(cell, value);
            self.note_store(op, previous, value);
            offset += bytes;
        }
        if let Kind::Lock { mode, .. } = op.kind {
            let lock = self.sharing.lock(self.memory.cells[self.parts[stores[0]].cell].usage);
            *if mode == LockMode::Exclusive {
                &mut self.me.held
            } else {
                &mut self.me.read_held
            } |= lock;
        }
        Ok(())
    }
}
