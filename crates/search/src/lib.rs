//! Looks for executions that fail a property.

use espalier_budget::Budget;
use espalier_ir::Program;
use espalier_verdict::Ledger;

/// How hard to look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A few milliseconds for a small program.
    Quick,
    /// Up to a few seconds.
    Thorough,
}

/// Decides what it can of the properties that are open in `ledger`.
pub fn search(_program: &Program, _effort: Effort, _ledger: &Ledger, _budget: &Budget) {}
