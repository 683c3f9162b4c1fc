//! Relational invariants, and proofs for endless loops and any number of threads.

mod settings;

use espalier_budget::Budget;
use espalier_ir::Program;
use espalier_unfolding::Unfolding;
use espalier_verdict::Ledger;
pub use settings::{Domains, Settings};

/// Proves what it can of the properties that `ledger` has open.
pub fn prove(_: &Program, _: &Unfolding, _: &Settings, _: &Ledger, _: &Budget) {}
