//! Counting steps, so that how hard we try does not depend on the clock.

use std::cell::Cell;

use espalier_budget::Budget;

/// The budget is polled once in this many steps. Reading the clock costs more than a step.
const POLL: u64 = 256;

/// A step takes about as long as visiting this many nodes of a graph.
pub const NODES_PER_STEP: usize = 4;
/// Or as looking at this many items of a list.
pub const ITEMS_PER_STEP: usize = 8;
/// Or as copying this many.
pub const COPIES_PER_STEP: usize = 16;

/// The steps, or the run's budget, are used up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

/// The steps that are left.
pub struct Meter<'a> {
    budget: &'a Budget,
    left: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget, steps: u64) -> Meter<'a> {
        Meter { budget, left: Cell::new(steps) }
    }

    pub fn left(&self) -> u64 {
        if self.budget.check().is_ok() { self.left.get() } else { 0 }
    }

    pub fn charge(&self, steps: usize) -> Result<(), Exhausted> {
        let before = self.left.get();
        let after = before.saturating_sub(steps as u64);
        self.left.set(after);
        if after == 0 || before / POLL != after / POLL && self.budget.check().is_err() {
            return Err(Exhausted);
        }
        Ok(())
    }

    /// Runs `work` on at most `steps` of the steps that are left.
    pub fn within<T>(&self, steps: u64, work: impl FnOnce(&Meter) -> T) -> T {
        let granted = steps.min(self.left.get());
        let part = Meter::new(self.budget, granted);
        let result = work(&part);
        self.left.set(self.left.get() - (granted - part.left.get()));
        result
    }
}
