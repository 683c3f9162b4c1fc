//! The open questions of a scenario: slicing from the property, nearest first.
//!
//! Questions are asked only of steps that ran. One that is never asked leaves more executions possible.

use espalier_ir::BinaryOp;

use crate::ranges;
use crate::scenario::{FrameId, Scenario, Site, Slot};
use crate::ssa::Form;

/// Further questions are dropped. Each case copies the agenda, and the far ones are seldom reached.
const MAX_QUESTIONS: usize = 256;

/// Something that every execution decides in one of finitely many ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    /// What does this load read?
    Source(Site),
    /// From which step was this merge reached?
    Path(Site),
    /// Which step started this thread?
    Creator(FrameId),
}

/// How far a question is from the property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Urgency {
    /// Questions of a lower rank are tried first.
    pub rank: u16,
    /// How many times the chain of reasons passed from one thread to another.
    pub hops: u8,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pending {
    pub question: Question,
    pub urgency: Urgency,
    /// Whether a wanted value hangs on the answer.
    pub feeds: bool,
}

impl Scenario<'_> {
    /// Puts `question` on the agenda, `distance` ranks behind the choice that is being made.
    pub fn ask(&mut self, question: Question, distance: u16) {
        self.raise(question, distance, false);
    }

    fn raise(&mut self, question: Question, distance: u16, feeds: bool) {
        let urgency = Urgency { rank: self.urgency.rank.saturating_add(distance), ..self.urgency };
        if matches!(question, Question::Source(load) if self.source(load).is_some()) {
            return;
        }
        let has_room = self.agenda.len() < MAX_QUESTIONS;
        match self.agenda.iter_mut().find(|pending| pending.question == question) {
            Some(pending) => {
                pending.urgency.rank = pending.urgency.rank.min(urgency.rank);
                pending.urgency.hops = pending.urgency.hops.min(urgency.hops);
                pending.feeds |= feeds;
            }
            None if has_room => {
                self.agenda.push(Pending { question, urgency, feeds });
                // It computes an operand of a step that ran, so it ran too, however far back.
                if let Question::Source(site) | Question::Path(site) = question {
                    self.run(site);
                }
            }
            None => {}
        }
    }

    /// Asks what decides the value of `slot`, whose step ran.
    pub fn want(&mut self, slot: Slot, distance: u16) {
        let rank = self.urgency.rank.saturating_add(distance);
        let mut work = vec![slot];
        while let Some(slot @ (frame, id)) = work.pop() {
            let term = self.frame(frame).ssa.term(id);
            let settled = !term.constrains && ranges::is_single(self.program.graphs, &term.range);
            if settled || self.wanted.get(&slot).is_some_and(|&earlier| earlier <= rank) {
                continue;
            }
            let is_new = self.wanted.insert(slot, rank).is_none();
            match term.form {
                Form::Loaded => self.raise(Question::Source((frame, term.step)), distance, true),
                Form::Merge(_) => match self.chosen_arm(slot) {
                    Some(arm) => work.push(arm),
                    None => self.raise(Question::Path((frame, term.step)), distance, true),
                },
                _ => {
                    let operands = term.form.operands().into_iter().rev();
                    work.extend(operands.map(|operand| self.slot(frame, operand)));
                }
            }
            let relates = |op: BinaryOp| ranges::on_equal_operands(op).is_some();
            if is_new && matches!(term.form, Form::Binary(op, ..) if relates(op)) {
                self.comparisons.push(slot);
                self.stale_slots.push(slot);
            }
        }
    }

    /// Whether getting to `merge` at all says something about the branches before it, as leaving a
    /// loop or failing a conjunction does, and an `if` with its `else` does not.
    pub fn is_selective(&self, (id, merge): Site) -> bool {
        let frame = self.frame(id);
        let mut between = (*self.window(id).start()..merge.index()).rev();
        let escapes = |at: usize| {
            let next = &frame.ssa.steps[at].next;
            !frame.out.contains(at)
                && next.iter().any(|&to| to > merge || frame.out.contains(to.index()))
        };
        between.find(|&at| escapes(at) || frame.ran.contains(at)).is_some_and(escapes)
    }
}
