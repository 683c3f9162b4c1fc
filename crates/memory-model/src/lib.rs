//! The five memory models as data: which pairs of one thread's events are kept in order.
//!
//! Every model demands coherence, atomicity, and that the kept pairs, reads-from between threads,
//! coherence order, from-reads, and thread creation and joining form no cycle.
//! `docs/memory-models.md` is the definition.
//!
//! [`Model::keeps`] and [`Model::fence`] cover what can be told from two events alone. The rules
//! that need more of the execution are left to the caller, which [`Model::keeps_dependencies`] tells
//! when to apply them.

mod event;
mod queries;

use std::fmt;
use std::str::FromStr;

pub use espalier_ir::{Fence, Order, Pairs};
pub use event::{Access, Event, Kept};

/// A memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Model {
    /// Sequential consistency.
    Sc,
    /// Total store order, as on x86: a store may pass a later load.
    Tso,
    /// Partial store order: a store may also pass a later store to another address.
    Pso,
    /// Relaxed memory order: only accesses to one address stay in order.
    Rmo,
    /// Arm's model for AArch64.
    Armv8,
}

impl Model {
    /// Every model, each after those that it includes.
    pub const ALL: [Model; 5] = [Model::Sc, Model::Tso, Model::Pso, Model::Rmo, Model::Armv8];

    /// The model's name on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Model::Sc => "sc",
            Model::Tso => "tso",
            Model::Pso => "pso",
            Model::Rmo => "rmo",
            Model::Armv8 => "armv8",
        }
    }

    /// Whether every execution of `other` is one of this model.
    pub fn includes(self, other: Model) -> bool {
        if self == Model::Armv8 { matches!(other, Model::Sc | Model::Armv8) } else { other <= self }
    }

    /// Whether every read-modify-write is a load and then a store, rather than one event.
    pub fn splits_updates(self) -> bool {
        self == Model::Armv8
    }

    /// Whether a read-modify-write with this order is a load and then a store, rather than one event.
    pub fn splits(self, order: Order) -> bool {
        self.splits_updates() || order == Order::Giving
    }

    /// Whether ARMv8's further rules hold. They keep a load before:
    ///
    /// - an access whose address depends on it, and every store after such an access;
    /// - a store whose value depends on it, and every store after a branch that depends on it;
    /// - the load that next reads, in its thread, a store whose address or value depends on it;
    /// - if it is half of a read-modify-write, an acquiring load that next reads the other half;
    /// - another thread's store that overwrites what a later load of its address read.
    pub fn keeps_dependencies(self) -> bool {
        self == Model::Armv8
    }

    /// The pairs that `fence` orders.
    pub fn fence(self, fence: Fence) -> Pairs {
        let acquire = Pairs::LOAD_LOAD.union(Pairs::LOAD_STORE);
        let release = Pairs::LOAD_STORE.union(Pairs::STORE_STORE);
        match fence {
            Fence::Exactly(pairs) => pairs,
            Fence::Mutex if self == Model::Armv8 => Pairs::NONE,
            Fence::Locked if !Model::Tso.includes(self) => Pairs::NONE,
            Fence::Mutex | Fence::Locked | Fence::Atomic(Order::SeqCst) => Pairs::ALL,
            Fence::Atomic(Order::Plain | Order::Relaxed) => Pairs::NONE,
            Fence::Atomic(Order::Acquire) => acquire,
            Fence::Atomic(Order::Release | Order::Giving) if self != Model::Armv8 => release,
            // Arm's ABI lets a release fence be `DMB LD; DMB ST`, which leaves a store and a later load.
            Fence::Atomic(Order::Release | Order::Giving | Order::AcqRel) => acquire.union(release),
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is no model's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownModel(String);

impl fmt::Display for UnknownModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known = "sc, tso (or x86), pso, rmo and armv8 (or arm64)";
        write!(f, "unknown memory model `{}`; the models are {known}", self.0)
    }
}

impl std::error::Error for UnknownModel {}

impl FromStr for Model {
    type Err = UnknownModel;

    fn from_str(name: &str) -> Result<Model, UnknownModel> {
        match name.trim().to_ascii_lowercase().as_str() {
            "x86" => Some(Model::Tso),
            "arm64" => Some(Model::Armv8),
            lower => Model::ALL.into_iter().find(|model| model.name() == lower),
        }
        .ok_or_else(|| UnknownModel(name.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_aliases_parse_in_any_case() {
        assert_eq!("X86".parse(), Ok(Model::Tso));
        assert_eq!("Arm64".parse(), Ok(Model::Armv8));
        assert_eq!("RMO".parse(), Ok(Model::Rmo));
        assert!("power".parse::<Model>().is_err());
    }

    #[test]
    fn armv8_is_comparable_only_with_sc() {
        for model in [Model::Tso, Model::Pso, Model::Rmo] {
            assert!(model.includes(Model::Sc) && Model::Rmo.includes(model));
            assert!(!model.includes(Model::Armv8) && !Model::Armv8.includes(model));
        }
        assert!(Model::Armv8.includes(Model::Sc));
    }
}
