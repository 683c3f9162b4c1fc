//! Tells, from the states that `sc` can reach, which weaker models add no execution.
//!
//! A cycle that `sc` forbids passes from thread to thread at accesses that race, or through locks,
//! which order what they guard under every model. So a model adds nothing if it keeps each thread's
//! racing accesses in order. A new object is filled in without a race, so the model must also keep
//! that before the store that publishes it, and the load of its address before its use.

use espalier_ir::{Fence, Order, Pairs};
use espalier_memory_model::{Access, Event};

use super::access::{Kind, Op, Place};
use super::{Machine, frontier};

/// What one model does not yet keep before a thread's next access.
#[derive(Clone, Copy, Default)]
pub(super) struct Loose {
    /// The kinds of pair whose first access is a racing load, or the last racing store.
    pairs: [bool; 4],
    /// Whether a store into a new object may be overtaken by a later store.
    filling: bool,
    /// Whether the last racing access releases.
    released: bool,
}

const PAIRS: [Pairs; 4] =
    [Pairs::LOAD_LOAD, Pairs::LOAD_STORE, Pairs::STORE_LOAD, Pairs::STORE_STORE];

impl Loose {
    pub fn bits(self) -> u8 {
        self.pairs
            .iter()
            .fold(u8::from(self.released) << 1 | u8::from(self.filling), |bits, &pair| {
                bits << 1 | u8::from(pair)
            })
    }

    /// Whether `event` is kept after the racing loads, and if it `races`, after the rest too.
    fn keeps(self, event: Event, races: bool) -> bool {
        let [load_load, load_store, store_load, store_store] = self.pairs;
        let store_load = store_load && !(self.released && event.after_releases);
        event.after_earlier
            || !((event.reads && (load_load || (races && store_load)))
                || (event.writes && (load_store || (races && (store_store || self.filling)))))
    }

    /// Notes a racing access, from its `first` event to its `last`, that is kept after the one before.
    fn pass(&mut self, first: Event, last: Event) {
        let [to_load, to_store] = [0, 1].map(|kind| {
            (first.reads || self.pairs[kind]) && !first.before_later && !last.before_later
        });
        let store = last.writes && !last.before_later;
        // Any later store may be the one that publishes a new object.
        let filling = self.filling && !(last.after_earlier && last.before_later);
        *self = Loose {
            pairs: [to_load, to_store, store, store],
            filling,
            released: store && last.after_earlier,
        };
    }
}

impl Machine<'_> {
    /// Strikes off the models that do not keep an access in order, now that it has been made.
    pub(super) fn watch_access(&mut self, op: &Op, place: &Place, wrote: bool) {
        if self.me.atomic_depth > 0 || self.is_alone() {
            return;
        }
        let fence = (op.mutex && wrote).then_some(Fence::Mutex);
        fence.inspect(|&fence| self.watch_fence(fence));
        self.watch_order(op, place, wrote);
        fence.inspect(|&fence| self.watch_fence(fence));
    }

    fn watch_order(&mut self, op: &Op, place: &Place, wrote: bool) {
        let cell = self.memory.cells[place.cells[0]];
        let object = self.memory.objects[cell.object];
        let is_locking = matches!(op.kind, Kind::Lock { .. } | Kind::Unlock);
        let mut entries = place.cells.iter().map(|&cell| self.memory.cells[cell].usage);
        let races = object.escaped
            && entries.any(|entry| self.sharing.races(entry))
            && !(is_locking && self.sharing.is_opaque_lock(cell.usage));
        if !races && (object.storage.is_none() || !(object.escaped || wrote)) {
            return;
        }
        let loose = &mut self.me.loose;
        self.findings.robust.retain(|&mut model| {
            let (first, second) = op.events(model, wrote);
            let loose = &mut loose[model as usize];
            if !object.escaped {
                loose.filling |= !first.before_later;
                return true;
            }
            let is_kept = [first].into_iter().chain(second).all(|event| loose.keeps(event, races));
            if races {
                loose.pass(first, second.unwrap_or(first));
            }
            is_kept
        });
    }

    /// Notes that the running thread has stored into a new object, though with no access.
    pub(super) fn watch_filling(&mut self) {
        if self.me.atomic_depth == 0 && !self.is_alone() {
            for &model in &self.findings.robust {
                let store = model.event(Access::Store, Order::Plain);
                self.me.loose[model as usize].filling |= model.keeps(store, store, false).is_none();
            }
        }
    }

    /// Strikes off the models that would let a store which this run never reaches pass a racing load.
    pub(super) fn watch_unseen_stores(&mut self) {
        let loose = &self.me.loose;
        self.findings.robust.retain(|&mut model| {
            let store = frontier::event(model, Access::Store, Order::Plain);
            loose[model as usize].keeps(store, false)
        });
    }

    pub(super) fn watch_fence(&mut self, fence: Fence) {
        for &model in &self.findings.robust {
            let (ordered, loose) = (model.fence(fence), &mut self.me.loose[model as usize]);
            (0..4).for_each(|kind| loose.pairs[kind] &= !ordered.contains(PAIRS[kind]));
            loose.released &= loose.pairs[2];
            loose.filling &= !ordered.contains(Pairs::STORE_STORE);
        }
    }
}
