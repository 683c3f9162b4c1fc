//! The memory models, each defined once.
//!
//! A model is a file in `models/`, in herd's cat language, and an entry in `definitions.rs`. The entry
//! says how C constructs become the file's events, and declares what engines may rely on.
//!
//! [`Model::linearise`] evaluates the file on an execution graph. [`Model::keeps`] and [`Model::fence`]
//! are fast forms, which cover what can be told from two events alone. The rules that need more of the
//! execution are left to their caller, which [`Model::keeps_dependencies`] and
//! [`Model::forbids_thin_air`] tell when to apply them.

mod consistency;
mod definitions;
mod event;
mod queries;
mod tags;

use std::fmt;
use std::str::FromStr;

pub use consistency::{Inconsistency, MAX_COMPONENT};
use definitions::Dependencies;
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
        self.definition().name
    }

    /// Whether every execution of `other` is one of this model.
    pub fn includes(self, other: Model) -> bool {
        self == other || self.definition().includes.contains(&other)
    }

    /// Whether each execution has one order in which its events take effect for all threads.
    pub fn has_global_order(self) -> bool {
        self.definition().has_global_order
    }

    /// Whether program order and reads-from can form a cycle.
    pub fn allows_load_buffering(self) -> bool {
        self.definition().allows_load_buffering
    }

    /// Whether every read-modify-write is a load and then a store, rather than one event.
    pub fn splits_updates(self) -> bool {
        self.definition().splits_updates
    }

    /// Whether a read-modify-write with this order is a load and then a store, rather than one event.
    pub fn splits(self, order: Order) -> bool {
        self.definition().splits(order)
    }

    /// Whether ARMv8's further rules hold. They keep a load before:
    ///
    /// - an access whose address depends on it, and every store after such an access;
    /// - a store whose value depends on it, and every store after a branch that depends on it;
    /// - the load that next reads, in its thread, a store whose address or value depends on it;
    /// - if it is half of a read-modify-write, an acquiring load that next reads the other half;
    /// - another thread's store that overwrites what a later load of its address read.
    pub fn keeps_dependencies(self) -> bool {
        self.definition().dependencies == Dependencies::Order
    }

    /// Whether dependencies order nothing, but an axiom forbids a cycle of them and reads-from.
    pub fn forbids_thin_air(self) -> bool {
        self.definition().dependencies == Dependencies::ForbidThinAir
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
        let [known @ .., last] = Model::ALL.map(|model| match model.definition().alias {
            Some(alias) => format!("{model} (or {alias})"),
            None => model.to_string(),
        });
        let known = known.join(", ");
        write!(f, "unknown memory model `{}`; the models are {known} and {last}", self.0)
    }
}

impl std::error::Error for UnknownModel {}

impl FromStr for Model {
    type Err = UnknownModel;

    fn from_str(name: &str) -> Result<Model, UnknownModel> {
        let lower = name.trim().to_ascii_lowercase();
        let is_named = |it: &Model| it.name() == lower || it.definition().alias == Some(&lower);
        Model::ALL.into_iter().find(is_named).ok_or_else(|| UnknownModel(name.to_owned()))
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
        assert_eq!(
            "power".parse::<Model>().unwrap_err().to_string(),
            "unknown memory model `power`; the models are sc, tso (or x86), pso, rmo and armv8 (or arm64)"
        );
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
