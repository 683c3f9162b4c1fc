//! The orderings that a program can ask for. What they mean is up to the memory model.

/// The memory order of an access. `consume` is read as [`Order::Acquire`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Order {
    /// A plain or `volatile` access. Every model treats it as relaxed.
    Plain,
    /// `memory_order_relaxed`.
    Relaxed,
    /// `memory_order_acquire`.
    Acquire,
    /// `memory_order_release`.
    Release,
    /// How the C library gives up a spin lock, a read-write lock or a semaphore, and arrives at a
    /// barrier: atomically, but under every model as a relaxed load and then a releasing store.
    Giving,
    /// `memory_order_acq_rel`.
    AcqRel,
    /// `memory_order_seq_cst`.
    SeqCst,
}

impl Order {
    /// Whether a load with this order acquires.
    pub fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcqRel | Self::SeqCst)
    }

    /// Whether a store with this order releases.
    pub fn releases(self) -> bool {
        matches!(self, Self::Release | Self::Giving | Self::AcqRel | Self::SeqCst)
    }
}

/// A set of the four kinds of pair (an earlier access, a later access) that a fence can order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pairs(u8);

impl Pairs {
    /// No pair.
    pub const NONE: Pairs = Pairs(0);
    /// Earlier loads before later loads.
    pub const LOAD_LOAD: Pairs = Pairs(1);
    /// Earlier loads before later stores.
    pub const LOAD_STORE: Pairs = Pairs(2);
    /// Earlier stores before later loads.
    pub const STORE_LOAD: Pairs = Pairs(4);
    /// Earlier stores before later stores.
    pub const STORE_STORE: Pairs = Pairs(8);
    /// Every pair.
    pub const ALL: Pairs = Pairs(15);

    /// The pairs in either set.
    pub const fn union(self, other: Pairs) -> Pairs {
        Pairs(self.0 | other.0)
    }

    /// The pairs in both sets.
    pub const fn intersection(self, other: Pairs) -> Pairs {
        Pairs(self.0 & other.0)
    }

    /// Whether every pair of `other` is in this set.
    pub const fn contains(self, other: Pairs) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether some pair is in both sets.
    pub const fn meets(self, other: Pairs) -> bool {
        self.0 & other.0 != 0
    }
}

/// A fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fence {
    /// `atomic_thread_fence` with this order.
    Atomic(Order),
    /// An instruction that orders exactly these pairs under every model.
    Exactly(Pairs),
    /// What locking or unlocking a mutex orders beyond its own acquiring and releasing.
    Mutex,
    /// What a read-modify-write orders whatever its memory order, as x86's `lock` prefix does.
    Locked,
}

impl Fence {
    /// The fence that orders everything under every model.
    pub const FULL: Fence = Fence::Exactly(Pairs::ALL);
}
