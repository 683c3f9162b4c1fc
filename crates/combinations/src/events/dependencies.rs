//! Which loads a value or a branch depends on.

use super::{Builder, Loads};
use crate::scenario::{Site, Slot};
use crate::ssa::{Effect, Form, Step, StepId};

/// How far a dependency is followed. It bounds the recursion, and a missed one only refutes less.
const MAX_DEPTH: usize = 128;

impl Builder<'_, '_> {
    /// A branch gives a control dependency whichever of its arms was taken.
    pub(super) fn note_branch(&mut self, (frame, _): Site, step: &Step) {
        let scenario = self.scenario;
        let mut behind = |arm: &Step| match (arm.effect, arm.guard) {
            (Effect::Arm, Some(guard)) => self.loads_behind(scenario.slot(frame, guard), 0),
            _ => 0,
        };
        let inside = |&&arm: &&StepId| {
            scenario.frame(frame).steps.contains(&arm) && !scenario.is_out((frame, arm))
        };
        let arms = step.next.iter().filter(inside).map(|&arm| behind(scenario.step((frame, arm))));
        let either = if step.next.len() > 1 { arms.reduce(|a, b| a & b).unwrap_or(0) } else { 0 };
        self.control |= either | behind(step);
    }

    /// The events that `slot` is computed from on every path that is left.
    pub(super) fn loads_behind(&mut self, slot @ (frame, _): Slot, depth: usize) -> Loads {
        if depth == MAX_DEPTH || self.last.is_none() {
            return 0;
        }
        if let Some(&loads) = self.dependencies.get(&slot) {
            return loads;
        }
        let (scenario, term) = (self.scenario, self.scenario.term(slot));
        let mut behind = |operand| self.loads_behind(scenario.slot(frame, operand), depth + 1);
        let loads = match &term.form {
            Form::Leaf => return 0,
            Form::Loaded => {
                let load = self.events.accesses.get(&(frame, term.step));
                return load.and_then(|halves| Loads::checked_shl(1, halves.load.0)).unwrap_or(0);
            }
            Form::Merge(arms) => {
                let open = arms.iter().filter(|&&(from, _)| !scenario.is_out((frame, from)));
                open.map(|&(_, arm)| behind(arm)).reduce(|a, b| a & b).unwrap_or(0)
            }
            form => form.operands().into_iter().fold(0, |loads, operand| loads | behind(operand)),
        };
        self.dependencies.insert(slot, loads);
        loads
    }
}
