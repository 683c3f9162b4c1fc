//! Narrows a scenario's values, forwards and backwards, until nothing changes.

use espalier_domains::Value;
use espalier_ir::{BinaryOp, UnaryOp};

use crate::ranges;
use crate::scenario::{FrameId, Outcome, Scenario, Site, Slot, Source};
use crate::ssa::{Form, Term, TermId};

/// Values in a cycle of equations can shrink one at a time. Stopping early only leaves them wider.
const MAX_REVISIONS: usize = 20_000;

/// How far to look for the origin of a value. Giving up only leaves two values unrelated.
const MAX_DEPTH: usize = 64;
/// How deep two operands are compared for being the same. Each level doubles the work.
const COMPARED_DEPTH: u8 = 3;
/// A sweep over steps only tests bits, so this many count as one unit of work.
const STEPS_PER_WORK: usize = 8;

impl<'a> Scenario<'a> {
    pub fn term(&self, (frame, term): Slot) -> &'a Term {
        self.frame(frame).ssa.term(term)
    }

    pub fn value(&self, slot: Slot) -> &Value {
        self.values.get(&slot).unwrap_or(&self.term(slot).range)
    }

    /// The value of `term` as seen from `frame`.
    pub fn value_in(&self, frame: FrameId, term: TermId) -> &Value {
        self.value(self.slot(frame, term))
    }

    /// Draws all conclusions from what was taken since the last call. Adds its cost to `work`.
    pub fn settle(&mut self, work: &mut usize) -> Outcome {
        let mut revisions = 0;
        loop {
            if let Some(frame) = self.stale_frames.pop() {
                *work += self.window(frame).count() / STEPS_PER_WORK;
                self.close_paths(frame)?;
            } else if self.stale_slots.is_empty() {
                return Ok(());
            } else {
                let mut slots = std::mem::take(&mut self.stale_slots);
                slots.sort_unstable();
                slots.dedup();
                slots.truncate(MAX_REVISIONS - revisions);
                revisions += slots.len();
                *work += slots.len();
                slots.into_iter().for_each(|slot| self.revise(slot));
            }
        }
    }

    /// Takes it that, if its step ran, `slot` lies in `range`.
    pub fn narrow(&mut self, slot: Slot, range: &Value) {
        let old = self.value(slot);
        let new = old.meet(range);
        if new != *old {
            self.values.insert(slot, new);
            self.touch(slot);
        }
    }

    /// Marks all that the value of `slot` bears on.
    pub fn touch(&mut self, slot @ (owner, term): Slot) {
        self.stale_slots.push(slot);
        let Term { users, .. } = self.term(slot);
        for frame in (0..self.frames.len()).map(FrameId::new) {
            if self.frame(frame).root == self.frame(owner).root && self.slot(frame, term) == slot {
                let (ssa, steps) = (self.frame(frame).ssa, self.frame(frame).steps.clone());
                let inside = users.iter().filter(|&&user| steps.contains(&ssa.term(user).step));
                self.stale_slots.extend(inside.map(|&user| (frame, user)));
            }
        }
    }

    /// Takes it that two slots, whose steps ran, hold the same bits.
    pub fn equate(&mut self, a: Slot, b: Slot) {
        self.equal.push((a, b));
        self.stale_slots.extend([a, b]);
        self.stale_slots.extend(&self.comparisons);
    }

    /// The one operand that a merge can have taken, if only one is left.
    pub fn chosen_arm(&self, slot @ (frame, _): Slot) -> Option<Slot> {
        let Form::Merge(arms) = &self.term(slot).form else { return None };
        let mut open = arms.iter().filter(|&&(from, _)| !self.is_out((frame, from)));
        open.next().filter(|_| open.next().is_none()).map(|&(_, arm)| self.slot(frame, arm))
    }

    fn revise(&mut self, slot @ (frame, _): Slot) {
        let term = self.term(slot);
        let site = (frame, term.step);
        if self.is_out(site) {
            return;
        }
        if let Some(value) = self.forwards(slot) {
            self.narrow(slot, &value);
        }
        if self.value(slot).is_bottom() {
            return self.exclude(site);
        }
        if self.ran(site) {
            self.backwards(slot);
            for index in 0..self.equal.len() {
                let other = match self.equal[index] {
                    (a, other) | (other, a) if a == slot => other,
                    _ => continue,
                };
                let bits = self.value(slot).wrap(self.term(other).ty);
                self.narrow(other, &bits);
            }
        }
    }

    fn forwards(&self, slot @ (frame, _): Slot) -> Option<Value> {
        let Term { ty, form, .. } = self.term(slot);
        match *form {
            Form::Leaf => return None,
            Form::Loaded => {
                let site = (frame, self.term(slot).step);
                let access =
                    self.access(site).filter(|_| self.source(site) == Some(Source::Initial))?;
                let address = self.value((frame, access.address));
                return Some(ranges::initial(self.program.graphs, address, *ty));
            }
            Form::Merge(ref arms) => {
                let open = arms.iter().filter(|&&(from, _)| !self.is_out((frame, from)));
                let join = |all: Value, &(_, arm)| all.join(self.value_in(frame, arm));
                return Some(open.fold(Value::bottom(), join));
            }
            Form::Binary(op, left, right) => {
                let (left, right) = (self.slot(frame, left), self.slot(frame, right));
                let result = ranges::on_equal_operands(op)
                    .filter(|_| self.same(left, right, COMPARED_DEPTH));
                if let Some(result) = result {
                    return Some(ranges::constant(*ty, result));
                }
            }
            _ => {}
        }
        let terms = &self.frame(frame).ssa.terms;
        Some(ranges::evaluate(self.program.graphs, terms, *ty, form, |id| self.value_in(frame, id)))
    }

    /// The step of `slot` ran, so its operands were computed and gave this value.
    fn backwards(&mut self, slot @ (frame, _): Slot) {
        let (term, result) = (self.term(slot), self.value(slot).clone());
        if let Form::Merge(arms) = &term.form {
            for &(from, arm) in arms {
                if self.value_in(frame, arm).meet(&result).is_bottom() {
                    self.exclude((frame, from));
                }
            }
            if let Some(arm) = self.chosen_arm(slot) {
                self.narrow(arm, &result);
                if let Some(&rank) = self.wanted.get(&slot) {
                    self.want(arm, rank.saturating_sub(self.urgency.rank));
                }
            }
            return;
        }
        let terms = &self.frame(frame).ssa.terms;
        let value = |id| self.value_in(frame, id);
        for (operand, range) in ranges::refine(self.program.graphs, terms, term, &result, value) {
            self.narrow(self.slot(frame, operand), &range);
        }
    }

    /// The earliest slot that is known to hold the same bits as `slot`.
    pub fn origin(&self, mut slot: Slot) -> Slot {
        for _ in 0..MAX_DEPTH {
            let term = self.term(slot);
            let earlier = match term.form {
                Form::Unary(UnaryOp::Cast, operand) => Some(self.slot(slot.0, operand))
                    .filter(|&operand| self.term(operand).ty.bits == term.ty.bits),
                Form::Address(pointer) => Some(self.slot(slot.0, pointer)),
                Form::Merge(_) => self.chosen_arm(slot),
                Form::Loaded => match self.source((slot.0, term.step)) {
                    Some(Source::Store(store)) => self.stored(store),
                    _ => None,
                },
                _ => None,
            };
            let Some(earlier) = earlier else { break };
            slot = earlier;
        }
        slot
    }

    pub fn stored(&self, store: Site) -> Option<Slot> {
        Some(self.slot(store.0, self.access(store)?.stored?))
    }

    /// Whether two slots are known to hold the same bits: by one origin, or by one operation on such.
    fn same(&self, a: Slot, b: Slot, depth: u8) -> bool {
        let (a, b) = (self.origin(a), self.origin(b));
        let (first, second) = (self.term(a), self.term(b));
        if a == b || depth == 0 || first.ty != second.ty {
            return a == b;
        }
        let operands = |x, y| {
            let (x, y) = (self.slot(a.0, x), self.slot(b.0, y));
            self.term(x).ty == self.term(y).ty && self.same(x, y, depth - 1)
        };
        match (&first.form, &second.form) {
            (&Form::Unary(f, x), &Form::Unary(g, y)) => {
                f == UnaryOp::Cast && f == g && operands(x, y)
            }
            (&Form::Binary(f, x, u), &Form::Binary(g, y, v)) => {
                f == g && !matches!(f, BinaryOp::Float(_)) && operands(x, y) && operands(u, v)
            }
            _ => {
                self.value(a) == self.value(b)
                    && ranges::is_single(self.program.graphs, self.value(a))
            }
        }
    }
}
