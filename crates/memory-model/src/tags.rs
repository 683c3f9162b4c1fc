//! How C constructs become the events of a `.cat` file: which of the file's sets each one is in.

use espalier_execution::{Event, Kind, Role};

use crate::{Access, Fence, Order, Pairs};

/// What one event of a `.cat` file stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Construct {
    Access(Access, Order),
    Fence(Fence),
    Spawn,
    Join,
}

/// The name of a set, and whether a construct is in it.
pub(crate) type Tag = (&'static str, fn(Construct) -> bool);

/// The sets that every model has.
pub(crate) const BASIC: &[Tag] = &[
    ("R", Construct::reads),
    ("W", Construct::writes),
    ("M", |it| matches!(it, Construct::Access(..))),
    ("F", |it| matches!(it, Construct::Fence(_))),
    // Initial values are not events: nothing comes before them, so they are on no cycle.
    ("IW", |_| false),
    ("SPAWN", |it| it == Construct::Spawn),
    ("JOIN", |it| it == Construct::Join),
    ("LOAD.LOAD", |it| it.names(Pairs::LOAD_LOAD)),
    ("LOAD.STORE", |it| it.names(Pairs::LOAD_STORE)),
    ("STORE.LOAD", |it| it.names(Pairs::STORE_LOAD)),
    ("STORE.STORE", |it| it.names(Pairs::STORE_STORE)),
];

/// The constructs as C has them.
pub(crate) const C11: &[Tag] = &[
    ("ACQ", |it| it.order() == Some(Order::Acquire)),
    ("REL", |it| matches!(it.order(), Some(Order::Release | Order::Giving))),
    ("ACQ_REL", |it| it.order() == Some(Order::AcqRel)),
    ("SC", |it| it.order() == Some(Order::SeqCst)),
    ("FAILED", |it| matches!(it, Construct::Access(Access::FailedSwap, _))),
    ("MUTEX", |it| it == Construct::Fence(Fence::Mutex)),
    ("LOCKED", |it| it == Construct::Fence(Fence::Locked)),
];

/// The weakest AArch64 instructions that a compiler may emit. A mutex only acquires and releases, so
/// its fences are in no set.
pub(crate) const AARCH64: &[Tag] = &[
    ("A", Construct::is_ldar),
    ("Q", |it| it.reads() && it.order().is_some_and(Order::acquires) && !it.is_ldar()),
    ("L", |it| it.writes() && it.order().is_some_and(Order::releases)),
    ("DMB.SY", |it| it == Construct::Fence(Fence::Atomic(Order::SeqCst))),
    // Arm's ABI lets a release fence be `DMB LD; DMB ST`.
    ("DMB.LD", |it| it.is_fence(Order::acquires) || it.is_fence(Order::releases)),
    ("DMB.ST", |it| it.is_fence(Order::releases)),
];

impl Construct {
    /// What `event` becomes, in program order: nothing, one construct, or the two halves of a
    /// read-modify-write whose order the model `splits`. The end of an object is a plain store.
    pub fn of(event: &Event, splits: impl Fn(Order) -> bool) -> impl Iterator<Item = Construct> {
        let (early_load, last) = match &event.kind {
            Kind::Access(access) => {
                let (early_load, last) = match (access.read, access.written) {
                    (Some(_), Some(_)) if splits(access.order) => {
                        (Some(Access::UpdateLoad), Access::UpdateStore)
                    }
                    (Some(_), Some(_)) => (None, Access::Update),
                    (None, _) => (None, Access::Store),
                    _ if access.role == Role::FailedSwap => (None, Access::FailedSwap),
                    _ => (None, Access::Load),
                };
                let ordered = |half| Construct::Access(half, access.order);
                (early_load.map(ordered), Some(ordered(last)))
            }
            Kind::Fence(fence) => (None, Some(Construct::Fence(*fence))),
            Kind::AtomicBegin | Kind::AtomicEnd => (None, Some(Construct::Fence(Fence::FULL))),
            Kind::Spawn(_) => (None, Some(Construct::Spawn)),
            Kind::Join { .. } => (None, Some(Construct::Join)),
            Kind::Input { .. }
            | Kind::Allocate { .. }
            | Kind::Forget(_)
            | Kind::Assembly(_)
            | Kind::Fail => (None, None),
        };
        early_load.into_iter().chain(last)
    }

    pub fn reads(self) -> bool {
        use Access::{FailedSwap, Load, Update, UpdateLoad};
        matches!(self, Construct::Access(Load | Update | UpdateLoad | FailedSwap, _))
    }

    pub fn writes(self) -> bool {
        matches!(self, Construct::Access(Access::Store | Access::Update | Access::UpdateStore, _))
    }

    pub fn is_early_load(self) -> bool {
        matches!(self, Construct::Access(Access::UpdateLoad, _))
    }

    /// Its C11 memory order, if it has one.
    pub fn order(self) -> Option<Order> {
        match self {
            Construct::Access(Access::UpdateLoad, Order::Giving) => Some(Order::Relaxed),
            Construct::Access(_, order) | Construct::Fence(Fence::Atomic(order)) => Some(order),
            _ => None,
        }
    }

    fn names(self, pair: Pairs) -> bool {
        matches!(self, Construct::Fence(Fence::Exactly(pairs)) if pairs.contains(pair))
    }

    fn is_fence(self, has_order: fn(Order) -> bool) -> bool {
        matches!(self, Construct::Fence(Fence::Atomic(order)) if has_order(order))
    }

    fn is_ldar(self) -> bool {
        (self.reads() && self.order() == Some(Order::SeqCst))
            || (self.is_early_load() && self.order().is_some_and(Order::acquires))
    }
}
