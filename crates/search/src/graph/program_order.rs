//! The part of program order that a model keeps, as one set of predecessors for each event.
//!
//! This is the explorer's fast form of a model. It takes from the model which pairs stay in order,
//! and depends only on the thread's own past.

use espalier_ir::{Fence, Order, Pairs};
use espalier_memory_model::{self as models, Model};

use super::swaps::Swaps;
use super::{Graph, Kind};
use crate::interpreter::{
    Access, Answer, Interpreter, ObjectId, Part, Question, Role, Thread, ThreadId,
};
use crate::sets::{EventId, EventSet, EventSets};

/// All of an event that follows from its thread's past.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub kind: Kind,
    /// The object that it accesses or ends.
    pub object: ObjectId,
    /// The events of its thread that the model keeps before it, directly.
    pub after: EventSet,
    /// Those that it keeps so whatever is read by the loads that no branch has tested.
    pub surely_after: EventSet,
    /// Whether it follows a compare-and-swap or a try-lock whose outcome no branch has tested. With the
    /// other outcome it would still be made, but might be ordered less.
    pub follows_untested_swap: bool,
    /// Whether it may rest on a value that its thread reads back only because
    /// of loads which the model does not keep before it.
    pub may_hide_value: bool,
    /// The loads that it depends on, by address, value or control; and those by the first two.
    pub causes: EventSet,
    pub operands: EventSet,
    /// The set of it alone; and for the store of a read-modify-write, of its load.
    pub itself: EventSet,
    load: EventSet,
    pub step: u32,
    /// Whether it comes before all later events of its thread, and after all earlier ones.
    pub acquires: bool,
    pub releases: bool,
    /// Whether it is the store of a read-modify-write, and whether that is of one location.
    pub updates: bool,
    pub is_exclusive: bool,
    /// Whether it takes effect at once with the access before it, or with its atomic block.
    pub merges: bool,
    pub is_in_block: bool,
    /// Whether its thread is in an atomic block after it.
    pub stays_in_block: bool,
    pub is_bulk: bool,
    /// Whether no other thread runs, so that it comes after all earlier events and before all later ones.
    pub is_settled: bool,
}

/// What a thread's past means for its next event.
#[derive(Clone, Copy, Default)]
pub(crate) struct Frontier {
    /// How many events it has made.
    events: u32,
    /// Its loads, its stores, and its releasing stores.
    loads: EventSet,
    stores: EventSet,
    releases: EventSet,
    /// What comes before every later load, and every later store.
    load_gate: EventSet,
    store_gate: EventSet,
    swaps: Swaps,
}

/// How `model` sees an access, with the order that it keeps unasked written out.
fn view_of(model: Model, access: models::Access, order: Order) -> models::Event {
    let event = model.event(access, order);
    let bare =
        [models::Access::Load, models::Access::Store].map(|it| model.event(it, Order::Plain));
    models::Event {
        before_later: bare.iter().all(|&other| model.keeps(event, other, false).is_some()),
        after_earlier: bare.iter().all(|&other| model.keeps(other, event, false).is_some()),
        ..event
    }
}

/// How `model` sees the load and the store of the instruction of `access`, if that `stores`. Where
/// this cannot be told yet, the load has only the order that it has either way.
pub(crate) fn labels(model: Model, access: &Access, stores: Option<bool>) -> [models::Event; 2] {
    use models::Access::{FailedSwap, Load, Store, Update, UpdateLoad, UpdateStore};
    let event = |kind| view_of(model, kind, access.order);
    let Some(stores) = stores else {
        let [[a, store], [b, _]] = [true, false].map(|it| labels(model, access, Some(it)));
        let load = models::Event {
            before_later: a.before_later && b.before_later,
            after_earlier: a.after_earlier && b.after_earlier,
            after_releases: a.after_releases && b.after_releases,
            ..b
        };
        return [load, store];
    };
    let events = match access.role {
        Role::Plain | Role::EndBlock => [event(Load), event(Store)],
        Role::Swap { failure, .. } if !stores => [view_of(model, FailedSwap, failure); 2],
        _ if !stores => return [view_of(model, Load, Order::Relaxed); 2],
        _ if model.splits(access.order) => [event(UpdateLoad), event(UpdateStore)],
        // The store stands for the one event; the load has only to wait as that does.
        _ => [models::Event { writes: false, ..event(Update) }, event(Update)],
    };
    let is_fence = match access.role {
        Role::Lock { mutex, .. } | Role::Unlock { mutex } => {
            mutex && model.fence(Fence::Mutex) == Pairs::ALL
        }
        role => matches!(role, Role::BeginBlock | Role::EndBlock),
    };
    events.map(|it| {
        if is_fence { models::Event { before_later: true, after_earlier: true, ..it } } else { it }
    })
}

impl Frontier {
    /// Puts `set`, which holds the whole past, before the whole future.
    fn fence_after(&mut self, set: EventSet) {
        *self = Frontier {
            loads: set,
            stores: set,
            releases: set,
            load_gate: set,
            store_gate: set,
            ..Frontier { events: self.events, ..Frontier::default() }
        };
    }

    /// Where the thread begins that has just been started.
    pub fn of_child(self) -> Frontier {
        Frontier { events: 0, ..self }
    }

    /// What comes before every later load, and every later store.
    pub fn gates(&self) -> [EventSet; 2] {
        [self.load_gate, self.store_gate]
    }

    fn everything(&self, sets: &mut EventSets) -> EventSet {
        sets.union_of([self.loads, self.stores, self.load_gate, self.store_gate])
    }

    pub fn fence(&mut self, sets: &mut EventSets, pairs: Pairs) {
        if pairs == Pairs::ALL {
            return self.fence_after(self.everything(sets));
        }
        let only = |pair: Pairs, set| if pairs.contains(pair) { set } else { EventSet::EMPTY };
        let (loads, stores) = (self.loads, self.stores);
        self.load_gate = sets.union_of([
            self.load_gate,
            only(Pairs::LOAD_LOAD, loads),
            only(Pairs::STORE_LOAD, stores),
        ]);
        self.store_gate = sets.union_of([
            self.store_gate,
            only(Pairs::LOAD_STORE, loads),
            only(Pairs::STORE_STORE, stores),
        ]);
    }

    fn before(&self, sets: &mut EventSets, event: models::Event) -> EventSet {
        let only = |applies: bool, set| if applies { set } else { EventSet::EMPTY };
        sets.union_of([
            only(event.after_earlier, self.loads),
            only(event.after_earlier, self.stores),
            only(event.after_releases, self.releases),
            only(event.reads, self.load_gate),
            only(event.writes, self.store_gate),
        ])
    }

    /// The label of the next event of `thread`, which asks `question`. For a load, `stores` says
    /// whether its instruction goes on to store; for a spawn, `child` is the new thread.
    pub fn label(
        &self,
        (model, graph, interpreter): (Model, &Graph, &mut Interpreter),
        thread: &Thread,
        question: &Question,
        (stores, child): (Option<bool>, ThreadId),
    ) -> Label {
        let (id, empty) = (EventId { thread: thread.id, index: self.events }, EventSet::EMPTY);
        let (kind, object, operands) = match *question {
            Question::Load(it) => (Kind::Load(it.location), 0, it.address),
            Question::Store(it, value) => {
                (Kind::Store(it.location), 0, interpreter.sets.union(it.address, value.deps))
            }
            Question::End(object, address) => (Kind::End, object, address),
            Question::Spawn(..) => (Kind::Spawn(child), 0, empty),
            Question::Join(other, handle) => (Kind::Join(other), 0, handle),
            Question::Exit(result) => (Kind::Exit, 0, result.deps),
            Question::Choose { .. } => (Kind::Choose, 0, empty),
            Question::Decide { term, .. } => (Kind::Decide(term), 0, empty),
            Question::Concretize(term) => (Kind::Concretize(term), 0, empty),
            Question::Fault(property) => (Kind::Fault(property), 0, empty),
        };
        let operands = interpreter.sets.operands(operands);
        let mut label = Label {
            kind,
            object,
            after: empty,
            surely_after: empty,
            follows_untested_swap: false,
            may_hide_value: false,
            causes: operands,
            operands,
            itself: empty,
            load: empty,
            step: thread.step as u32,
            acquires: matches!(kind, Kind::Join(_)),
            releases: matches!(kind, Kind::Exit),
            updates: false,
            is_exclusive: false,
            merges: false,
            is_in_block: thread.atomic_depth > 0,
            stays_in_block: thread.atomic_depth > 0,
            is_bulk: false,
            is_settled: thread.is_alone,
        };
        let mut tag = 0;
        let event = match question {
            Question::Load(access) | Question::Store(access, _) => {
                let writes = matches!(question, Question::Store(..));
                tag = u64::from(access.location) + 2;
                label.object = interpreter.locations[access.location].object;
                label.updates = writes && access.updates();
                label.is_exclusive = label.updates && access.part == Part::Whole;
                label.merges =
                    access.part == Part::Later || (label.updates && !model.splits(access.order));
                label.is_in_block |= writes && matches!(access.role, Role::BeginBlock);
                label.stays_in_block = label.is_in_block && !matches!(access.role, Role::EndBlock);
                label.is_bulk = access.part == Part::Bulk;
                Some(
                    labels(model, access, if writes { Some(true) } else { stores })
                        [usize::from(writes)],
                )
            }
            Question::End(..) => Some(view_of(model, models::Access::Store, Order::Plain)),
            _ => None,
        };
        let sets = &mut interpreter.sets;
        label.itself = sets.single(id, tag);
        label.follows_untested_swap = self.swaps.is_any_untested(sets, thread, question);
        if matches!(kind, Kind::Store(_) | Kind::End | Kind::Exit) {
            let (placed, swapped) = (thread.read_backs.placed, thread.read_backs.swapped);
            label.may_hide_value = (placed.is_read && !model.keeps_dependencies())
                || (swapped.is_read && label.follows_untested_swap);
            label.causes = sets.union(operands, thread.control);
        }
        let Some(event) = event else {
            if matches!(kind, Kind::Spawn(_) | Kind::Join(_) | Kind::Exit) {
                label.after = self.everything(sets);
                label.surely_after = label.after;
            }
            return label;
        };
        label.after = self.before(sets, event);
        (label.acquires, label.releases) = (event.before_later, event.after_earlier);
        if model.keeps_dependencies() {
            let addresses = if event.writes { sets.operands(thread.addresses) } else { empty };
            label.after = sets.union_of([label.after, label.causes, addresses]);
        }
        let at_any_address = label.after;
        if !thread.is_alone {
            keep_at_one_address((model, graph, sets), id, event, &mut label);
        }
        label.surely_after =
            match (label.follows_untested_swap && !label.releases, model.keeps_dependencies()) {
                (true, true) => label.causes,
                (true, false) => empty,
                // Which addresses are equal may rest on loads that nothing keeps before it.
                (false, false) if !thread.addresses.is_empty() => at_any_address,
                (false, _) => label.after,
            };
        label
    }

    /// Moves on past the event with this label, and gives `answer` the dependency on it.
    pub fn pass(
        &mut self,
        (model, sets): (Model, &mut EventSets),
        label: &Label,
        question: &Question,
        answer: &mut Answer,
    ) {
        let itself = label.itself;
        self.events += 1;
        if model.allows_load_buffering() {
            self.swaps.pass(model, label, question, *answer);
        }
        let has_dependencies = model.keeps_dependencies() || model.forbids_thin_air();
        let (event, is_depended_on) = match question {
            Question::Load(access) => {
                (labels(model, access, access.stores_after(*answer))[0], true)
            }
            // What one event has loaded depends on all that its store does.
            Question::Store(access, _) => {
                (labels(model, access, Some(true))[1], label.updates && label.merges)
            }
            Question::End(..) => (view_of(model, models::Access::Store, Order::Plain), false),
            Question::Spawn(..) | Question::Join(..) | Question::Exit(_) => {
                self.fence_after(itself);
                let is_depended_on =
                    model.forbids_thin_air() && matches!(question, Question::Join(..));
                answer.value.deps = if is_depended_on { itself } else { EventSet::EMPTY };
                return;
            }
            _ => return,
        };
        answer.value.deps =
            if is_depended_on && has_dependencies { itself } else { EventSet::EMPTY };
        // A set that the event comes after is implied by the event.
        let mut extend = |applies: bool, is_implied: bool, set: &mut EventSet| {
            if applies {
                *set = if is_implied { itself } else { sets.union(*set, itself) };
            }
        };
        let is_after_all = event.after_earlier;
        extend(event.reads, is_after_all || self.loads == self.load_gate, &mut self.loads);
        extend(event.writes, is_after_all || self.stores == self.store_gate, &mut self.stores);
        extend(event.writes && is_after_all, true, &mut self.releases);
        let is_one_gate = self.load_gate == self.store_gate;
        extend(event.before_later, event.reads || is_one_gate, &mut self.load_gate);
        extend(event.before_later, event.writes || is_one_gate, &mut self.store_gate);
    }
}

/// Adds to `label` the order that rests on the earlier events of its thread at its own address.
fn keep_at_one_address(
    (model, graph, sets): (Model, &Graph, &mut EventSets),
    id: EventId,
    event: models::Event,
    label: &mut Label,
) {
    let (Kind::Load(location) | Kind::Store(location)) = label.kind else {
        let own = graph.events(id.thread).iter().rev().take_while(|it| !it.label.is_settled);
        for earlier in own.filter(|it| it.label.object == label.object) {
            label.after = sets.union(label.after, earlier.label.itself);
        }
        return;
    };
    let load = model.event(models::Access::Load, Order::Plain);
    let is_kept = |same_address| model.keeps(load, load, same_address).is_some();
    let follows_loads = event.writes || (is_kept(true) && !is_kept(false));
    if !follows_loads && !model.keeps_dependencies() {
        return;
    }
    let accesses = graph.location(location).accesses.iter().rev();
    let mut is_nearest = true;
    for &earlier in accesses.filter(|it| it.thread == id.thread && it.index < id.index) {
        let earlier = &graph[earlier].label;
        let is_store = matches!(earlier.kind, Kind::Store(_));
        if event.writes || (follows_loads && (!is_store || (earlier.updates && earlier.merges))) {
            label.after = sets.union(label.after, earlier.itself);
            if label.updates && std::mem::take(&mut is_nearest) {
                label.load = earlier.itself;
                label.causes = sets.union(label.causes, earlier.itself);
            }
            if is_store || is_kept(true) {
                return;
            }
        } else if is_store && model.keeps_dependencies() {
            // A load that reads the store early still waits for its operands; and if it acquires, for
            // the load of a read-modify-write.
            let loaded = if event.before_later { earlier.load } else { EventSet::EMPTY };
            label.after = sets.union_of([label.after, earlier.operands, loaded]);
            return;
        }
    }
}
