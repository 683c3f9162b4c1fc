//! Order that rests on the outcome of a compare-and-swap or a try-lock.
//!
//! One that succeeds may keep a later store behind a load, where one that fails would not. Unless a
//! branch tests the outcome, the store is made either way, so that order rules out no load buffering.

use espalier_memory_model::Model;

use super::{Label, labels};
use crate::interpreter::{Answer, Question, Thread};
use crate::sets::{EventSet, EventSets};

/// A thread's swaps since its last full fence.
#[derive(Clone, Copy, Default)]
pub(super) struct Swaps {
    /// What the outcome of the last one rests on: its load, and the value that it expects.
    causes: [EventSet; 2],
    /// Whether that outcome has brought order that the other would not, and is yet to be tested.
    is_pending: bool,
    /// Whether an earlier one was left so.
    has_untested: bool,
}

impl Swaps {
    /// Whether the event of `question` follows a swap that has brought order and has not been tested.
    pub fn is_any_untested(&self, sets: &EventSets, thread: &Thread, question: &Question) -> bool {
        let is_own_store = matches!(question, Question::Store(it, _) if it.may_not_store());
        let is_tested = || self.causes.iter().all(|&it| sets.surely_includes(thread.control, it));
        self.has_untested || (self.is_pending && !is_own_store && !is_tested())
    }

    /// Moves on past the event with this label.
    pub fn pass(&mut self, model: Model, label: &Label, question: &Question, answer: Answer) {
        match question {
            Question::Load(access) if access.may_not_store() => {
                let outcomes = [access.stores_after(answer), None];
                let [actual, either] = outcomes.map(|stores| labels(model, access, stores)[0]);
                let causes = [label.itself, access.expected_from()];
                let has_untested = label.follows_untested_swap;
                *self = Swaps { causes, is_pending: actual != either, has_untested };
            }
            Question::Store(access, value) if access.may_not_store() => {
                self.is_pending |= label.acquires || label.releases || !value.deps.is_empty();
            }
            _ => self.is_pending &= label.follows_untested_swap,
        }
    }
}
