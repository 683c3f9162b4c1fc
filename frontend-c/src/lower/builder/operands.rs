//! Records which code belongs to operands whose order of evaluation is open.

use espalier_ir::{Expr, Instr};

use super::Builder;
use crate::passes::{Region, Strand};

/// Operands whose order is open, while they are being lowered.
pub struct Operands {
    strands: Vec<Strand>,
    outer_regions: Vec<Region>,
    start: usize,
    sequence_points: usize,
    /// How many loose stores came before the first operand.
    loose: usize,
}

impl Operands {
    /// Whether an operand that has ended emitted anything.
    pub fn have_code(&self) -> bool {
        !self.strands.is_empty()
    }
}

impl Builder {
    /// Notes that what has been emitted comes before what follows, even inside an operand.
    pub fn sequence_point(&mut self) {
        self.sequence_points += 1;
    }

    /// The position in `placed` of a block that starts here.
    fn boundary(&mut self) -> usize {
        if !self.current().statements.is_empty() {
            let next = self.block();
            self.continue_at(next);
        }
        self.placed.len() - 1
    }

    /// Starts the first of some operands that may be evaluated in any order.
    pub fn first_operand(&mut self) -> Operands {
        let (start, outer_regions) = (self.boundary(), std::mem::take(&mut self.regions));
        Operands {
            strands: Vec::new(),
            outer_regions,
            start,
            sequence_points: self.sequence_points,
            loose: self.loose.len(),
        }
    }

    /// Ends one operand and starts the next. The terms of `(a + b) + c` become three operands.
    pub fn next_operand(&mut self, operands: &mut Operands) {
        let (start, end) = (operands.start, self.boundary());
        let mut regions = std::mem::take(&mut self.regions);
        let has_sequence_point = self.sequence_points > operands.sequence_points;
        let may_end_loose_store = has_sequence_point && operands.loose < self.loose.len();
        let is_whole = |strands: &[Strand]| {
            strands.first().is_some_and(|first| first.blocks.start == start)
                && strands.last().is_some_and(|last| last.blocks.end == end)
        };
        match &mut regions[..] {
            [Region { strands, store: None }] if is_whole(strands) && !may_end_loose_store => {
                operands.strands.append(strands)
            }
            _ if end > start => {
                operands.strands.push(Strand { blocks: start..end, regions, has_sequence_point })
            }
            _ => {}
        }
        (operands.start, operands.sequence_points) = (end, self.sequence_points);
    }

    /// Ends the last operand.
    pub fn end_operands(&mut self, mut operands: Operands) {
        self.next_operand(&mut operands);
        self.close(operands, None);
    }

    /// Ends an assignment. Its operands have ended, and its store has been emitted since.
    pub fn end_with_store(&mut self, mut operands: Operands) {
        let count = operands.strands.len();
        if operands.loose < self.loose.len() {
            self.next_operand(&mut operands);
        }
        let store = operands.strands.split_off(count).pop();
        self.close(operands, store);
    }

    fn close(
        &mut self,
        Operands { mut strands, outer_regions, .. }: Operands,
        store: Option<Strand>,
    ) {
        let later = std::mem::replace(&mut self.regions, outer_regions);
        match (&mut strands[..], store) {
            ([], store) => self.regions.extend(store.into_iter().flat_map(|store| store.regions)),
            ([only], None) => self.regions.append(&mut only.regions),
            (_, store) => self.regions.push(Region { strands, store }),
        }
        self.regions.extend(later);
    }

    /// Puts the value of a store into a register that marks the store as *loose*: the expression
    /// around it may go on before the store is done.
    pub fn loose_value(&mut self, value: Expr) -> Expr {
        let dst = self.register(value.ty, None);
        self.emit(Instr::Assign { dst, value });
        self.loose.push(dst);
        self.read(dst)
    }
}
