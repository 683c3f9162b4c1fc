//! Tells, from the states that `sc` can reach, which weaker models add no execution.
//!
//! A cycle that `sc` forbids passes from thread to thread at accesses that race, or through locks,
//! which order what they guard under every model. So a model adds nothing if it keeps each thread's
//! racing accesses in order. A new object is used without a race, so the model must also keep
//! that before the store that publishes it, and the load of its address before its use.

use espalier_ir::{Fence, Order, Pairs};
use espalier_memory_model::{Access, Event, Model};

use super::memory::Memory;
use crate::graph::labels;
use crate::interpreter::{self, Interpreter, Role, Thread};

/// What one model does not yet keep before a thread's next access.
#[derive(Clone, Copy, Default)]
pub(super) struct Loose {
    /// The kinds of pair whose first access is a racing load, or the last racing store.
    pairs: [bool; 4],
    /// Whether a store into a new object may be overtaken by a later store, and a load from one.
    filling: bool,
    reading: bool,
    /// Whether the last racing access releases.
    released: bool,
}

const PAIRS: [Pairs; 4] =
    [Pairs::LOAD_LOAD, Pairs::LOAD_STORE, Pairs::STORE_LOAD, Pairs::STORE_STORE];

impl Loose {
    pub fn bits(self) -> u8 {
        let flags = self.pairs.into_iter().chain([self.filling, self.reading, self.released]);
        flags.fold(0, |bits, flag| bits << 1 | u8::from(flag))
    }

    /// Whether `event` is kept after the racing loads, and if it `races`, after the rest too.
    fn keeps(self, event: Event, races: bool) -> bool {
        let [load_load, load_store, store_load, store_store] = self.pairs;
        let store_load = store_load && !(self.released && event.after_releases);
        event.after_earlier
            || !((event.reads && (load_load || (races && store_load)))
                || (event.writes
                    && (load_store || (races && (store_store || self.filling || self.reading)))))
    }

    /// Notes a racing access, from its `first` event to its `last`, that is kept after the one before.
    fn pass(&mut self, first: Event, last: Event) {
        let [to_load, to_store] = [0, 1].map(|kind| {
            (first.reads || self.pairs[kind]) && !first.before_later && !last.before_later
        });
        let store = last.writes && !last.before_later;
        // Any later store may be the one that publishes a new object.
        let is_fence = last.after_earlier && last.before_later;
        *self = Loose {
            pairs: [to_load, to_store, store, store],
            filling: self.filling && !is_fence,
            reading: self.reading && !is_fence,
            released: store && last.after_earlier,
        };
    }
}

impl Memory<'_> {
    /// Strikes off the watched models that `keeps` refuses, given what each leaves out of order.
    fn watch(&mut self, mut keeps: impl FnMut(Model, &mut Loose) -> bool) {
        let shared = &mut *self.shared;
        if !shared.robust.is_empty() {
            for (&model, loose) in
                shared.watched.iter().zip(&mut shared.processes.edit(self.id).loose)
            {
                if shared.robust.contains(&model) && !keeps(model, loose) {
                    shared.robust.retain(|&other| other != model);
                }
            }
        }
    }

    /// Strikes off the models that do not keep an instruction in order, now that it is known if it `stores`.
    pub fn watch_access(
        &mut self,
        interpreter: &Interpreter,
        thread: &Thread,
        access: &interpreter::Access,
        stores: bool,
    ) {
        if self.shared.robust.is_empty() || self.is_alone() {
            return;
        }
        if thread.atomic_depth > 0 || matches!(access.role, Role::BeginBlock) {
            return self.watch_fence(Fence::FULL);
        }
        let is_mutex =
            matches!(access.role, Role::Lock { mutex: true, .. } | Role::Unlock { mutex: true });
        // An attempt that succeeds in every run of `sc` may still fail under a weaker model, and order less.
        let fence = (is_mutex && stores && !access.may_not_store()).then_some(Fence::Mutex);
        fence.inspect(|&fence| self.watch_fence(fence));
        self.watch_order(interpreter, access, stores);
        fence.inspect(|&fence| self.watch_fence(fence));
    }

    fn watch_order(
        &mut self,
        interpreter: &Interpreter,
        access: &interpreter::Access,
        stores: bool,
    ) {
        let object = interpreter.locations[access.location].object;
        let (has_escaped, sharing) =
            (self.has_escaped(interpreter, object), &mut self.shared.sharing);
        let entry = sharing.location(access.location);
        let is_locking = matches!(access.role, Role::Lock { .. } | Role::Unlock { .. });
        let races =
            has_escaped && sharing.races(entry) && !(is_locking && sharing.is_opaque_lock(entry));
        if !races && !interpreter.objects[object].can_end() {
            return;
        }
        self.watch(|model, loose| {
            let [load, store] = labels(model, access, Some(stores));
            let is_split = access.updates() && model.splits(access.order);
            let (first, last) = match stores {
                true => (if is_split { load } else { store }, store),
                false => (load, load),
            };
            if !has_escaped {
                loose.filling |= stores && !last.before_later;
                loose.reading |= first.reads && !first.before_later && !last.before_later;
                return true;
            }
            let either = access.may_not_store().then(|| labels(model, access, None)[0]);
            let is_kept =
                [first, last].into_iter().chain(either).all(|event| loose.keeps(event, races));
            if races {
                loose.pass(first, last);
                loose.pairs[..2]
                    .iter_mut()
                    .for_each(|pair| *pair |= either.is_some_and(|it| !it.before_later));
            }
            is_kept
        });
    }

    /// Notes that the running thread has stored into a new object, though with no access.
    pub fn watch_filling(&mut self) {
        if !self.is_alone() {
            self.watch(|model, loose| {
                let store = model.event(Access::Store, Order::Plain);
                loose.filling |= model.keeps(store, store, false).is_none();
                true
            });
        }
    }

    /// Strikes off the models that would let a store which this run never reaches pass a load. It may
    /// be that very store which makes the load race.
    pub fn watch_unseen_stores(&mut self) {
        if !self.is_alone() {
            self.watch(|model, _| !model.allows_load_buffering());
        }
    }

    pub fn watch_fence(&mut self, fence: Fence) {
        self.watch(|model, loose| {
            let ordered = model.fence(fence);
            (0..4).for_each(|kind| loose.pairs[kind] &= !ordered.contains(PAIRS[kind]));
            loose.released &= loose.pairs[2];
            loose.filling &= !ordered.contains(Pairs::STORE_STORE);
            loose.reading &= !ordered.contains(Pairs::LOAD_STORE);
            true
        });
    }
}
