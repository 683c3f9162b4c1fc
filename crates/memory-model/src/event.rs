//! The fast forms: what a model keeps in order, as far as two events alone can tell.
//!
//! They share nothing with the `.cat` files and their tags. `tests/fast_forms.rs` holds the two together.

use crate::{Fence, Model, Order, Pairs};

/// What one model's fast forms are worked out from.
pub(crate) struct FastForm {
    /// Whether it keeps two accesses in order, whatever their addresses.
    pub keeps: fn(Event, Event) -> bool,
    /// Whether it does if they have one address.
    pub keeps_at_one_address: fn(Event, Event) -> bool,
    /// Whether a seq_cst store has a full fence on either side.
    pub fences_seq_cst_stores: bool,
    /// Whether a failed compare-and-swap has.
    pub fences_failed_swaps: bool,
    /// Whether seq_cst loads and acquiring read-modify-writes come after earlier releasing stores.
    pub orders_release_then_acquire: bool,
    pub release_fence: Pairs,
    pub mutex_fence: Pairs,
    pub locked_fence: Pairs,
}

pub(crate) const ACQUIRE: Pairs = Pairs::LOAD_LOAD.union(Pairs::LOAD_STORE);
pub(crate) const RELEASE: Pairs = Pairs::LOAD_STORE.union(Pairs::STORE_STORE);

/// The part that an access plays in its instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// A load.
    Load,
    /// A store.
    Store,
    /// A read-modify-write as one event, where not [`Model::splits`].
    Update,
    /// The load of a split read-modify-write.
    UpdateLoad,
    /// The store of a split read-modify-write.
    UpdateStore,
    /// A compare-and-swap that failed, with its failure order.
    FailedSwap,
}

/// An access, reduced to what decides its order under one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    /// It reads memory.
    pub reads: bool,
    /// It writes memory.
    pub writes: bool,
    /// It comes before every later access of its thread.
    pub before_later: bool,
    /// It comes after every earlier access of its thread.
    pub after_earlier: bool,
    /// It comes after every earlier releasing store of its thread, as `LDAR` does.
    pub after_releases: bool,
}

/// Why a pair is kept in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kept {
    /// The model keeps every such pair.
    ByModel,
    /// The two have one address.
    SameAddress,
    /// The first comes before all later accesses.
    Acquire,
    /// The second comes after all earlier accesses.
    Release,
    /// A releasing store, then a sequentially consistent load.
    ReleaseThenAcquire,
}

impl Event {
    /// The kinds of pair that this event forms with a later one. A fence between them that orders
    /// any of these keeps them in order.
    pub fn pairs_with(self, later: Event) -> Pairs {
        [
            (self.reads && later.reads, Pairs::LOAD_LOAD),
            (self.reads && later.writes, Pairs::LOAD_STORE),
            (self.writes && later.reads, Pairs::STORE_LOAD),
            (self.writes && later.writes, Pairs::STORE_STORE),
        ]
        .into_iter()
        .fold(Pairs::NONE, |pairs, (forms, pair)| if forms { pairs.union(pair) } else { pairs })
    }
}

impl Model {
    /// How this model sees an access with the given order.
    pub fn event(self, access: Access, order: Order) -> Event {
        let reads = !matches!(access, Access::Store | Access::UpdateStore);
        let writes = matches!(access, Access::Store | Access::Update | Access::UpdateStore);
        let (acquires, releases) = (reads && order.acquires(), writes && order.releases());
        let fast = &self.definition().fast;
        let fences = (fast.fences_seq_cst_stores && writes && order == Order::SeqCst)
            || (fast.fences_failed_swaps && access == Access::FailedSwap);
        Event {
            reads,
            writes,
            before_later: acquires || fences,
            after_earlier: releases || fences,
            after_releases: fast.orders_release_then_acquire
                && acquires
                && (order == Order::SeqCst || access == Access::UpdateLoad),
        }
    }

    /// Whether, with no fence between them, `first` is kept before `second`, which follows it in
    /// one thread.
    pub fn keeps(self, first: Event, second: Event, same_address: bool) -> Option<Kept> {
        let fast = &self.definition().fast;
        [
            ((fast.keeps)(first, second), Kept::ByModel),
            (same_address && (fast.keeps_at_one_address)(first, second), Kept::SameAddress),
            (first.before_later, Kept::Acquire),
            (second.after_earlier, Kept::Release),
            (first.after_earlier && second.after_releases, Kept::ReleaseThenAcquire),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// The pairs that `fence` orders.
    pub fn fence(self, fence: Fence) -> Pairs {
        let fast = &self.definition().fast;
        match fence {
            Fence::Exactly(pairs) => pairs,
            Fence::Mutex => fast.mutex_fence,
            Fence::Locked => fast.locked_fence,
            Fence::Atomic(Order::Plain | Order::Relaxed) => Pairs::NONE,
            Fence::Atomic(Order::Acquire) => ACQUIRE,
            Fence::Atomic(Order::Release | Order::Giving) => fast.release_fence,
            Fence::Atomic(Order::AcqRel) => ACQUIRE.union(fast.release_fence),
            Fence::Atomic(Order::SeqCst) => Pairs::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Access::{FailedSwap, Load, Store, Update};

    /// The models that keep the pair in order.
    fn keeping(first: (Access, Order), second: (Access, Order), same: bool) -> String {
        let keeps =
            |m: &Model| m.keeps(m.event(first.0, first.1), m.event(second.0, second.1), same);
        Model::ALL
            .iter()
            .filter(|m| keeps(m).is_some())
            .map(|m| m.name())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn bare_accesses() {
        let (load, store) = ((Load, Order::Plain), (Store, Order::Plain));
        assert_eq!(keeping(store, load, false), "sc");
        assert_eq!(keeping(store, load, true), "sc");
        assert_eq!(keeping(store, store, false), "sc tso");
        assert_eq!(keeping(store, store, true), "sc tso pso rmo armv8");
        assert_eq!(keeping(load, store, false), "sc tso pso");
        assert_eq!(keeping(load, load, true), "sc tso pso rmo");
    }

    #[test]
    fn ldar_waits_for_a_release_and_ldapr_does_not() {
        let release = (Store, Order::Release);
        assert_eq!(keeping(release, (Load, Order::SeqCst), false), "sc armv8");
        assert_eq!(keeping(release, (Load, Order::Acquire), false), "sc");
        assert_eq!(keeping((Store, Order::SeqCst), (Load, Order::Plain), false), "sc tso pso rmo");
    }

    #[test]
    fn under_armv8_a_later_load_passes_the_store_of_any_update() {
        let (store, load) = ((Access::UpdateStore, Order::SeqCst), (Load, Order::Relaxed));
        assert!(!keeping(store, load, false).contains("armv8"));
    }

    #[test]
    fn a_later_load_passes_a_lock_that_is_given_up() {
        assert!(Model::ALL.iter().all(|model| model.splits(Order::Giving)));
        let (store, load) = ((Access::UpdateStore, Order::Giving), (Load, Order::Plain));
        assert_eq!(keeping(store, load, false), "sc");
    }

    #[test]
    fn under_tso_even_a_failed_swap_is_a_fence() {
        let store = (Store, Order::Plain);
        assert_eq!(keeping(store, (FailedSwap, Order::Relaxed), false), "sc tso");
        assert_eq!(keeping(store, (Update, Order::Relaxed), false), "sc tso");
    }
}
