//! Makes a function take every order of evaluation that C allows and that can matter.
//!
//! A step of an operand is *visible* if it conflicts with some operand that may run beside it. An
//! invisible step commutes with all of those, so no outcome is lost by running it as early as it
//! can. If only one operand has visible steps, the written order therefore stands for all. If the
//! operands only load, they become a group of unsequenced loads. Otherwise they are interleaved.

use espalier_budget::{Budget, Spent};
use espalier_ir::{BlockId, Function, Instr, Terminator};
use rustc_hash::FxHashSet;

use super::effects::{self, Effects, Frame, Knowledge};
use super::{Region, Strand, shuffle};

/// A step: a block, and the index of a statement in it or, past the last, its terminator.
pub type Position = (BlockId, usize);

/// What the interleaving needs to know of an operand.
pub struct Operand {
    pub start: BlockId,
    /// The block at which it is over.
    pub end: BlockId,
    /// The blocks that it can reach before that. It may also jump to others, and so leave.
    pub blocks: FxHashSet<BlockId>,
    pub visible: FxHashSet<Position>,
}

struct Orders<'a> {
    function: &'a mut Function,
    knowledge: &'a Knowledge,
    frame: Frame,
    /// How many blocks the function had at first. Later ones belong to whatever reaches them.
    written: usize,
    budget: &'a Budget,
}

pub fn run(
    function: &mut Function,
    regions: &[Region],
    knowledge: &Knowledge,
    budget: &Budget,
) -> Result<(), Spent> {
    let (frame, written) = (effects::frame(function), function.blocks.len());
    let mut orders = Orders { function, knowledge, frame, written, budget };
    regions.iter().try_for_each(|region| orders.resolve(region, Effects::default()))
}

impl Orders<'_> {
    /// Settles a region, beside which code with the effects `outer` may run.
    fn resolve(&mut self, region: &Region, outer: Effects) -> Result<(), Spent> {
        self.budget.check()?;
        let of_strand = |strand| {
            self.steps(strand).1.into_iter().fold(Effects::default(), |all, step| all.union(step.1))
        };
        let own: Vec<Effects> = region.strands.iter().map(of_strand).collect();
        let is_alone = !own.iter().any(|effects| effects.conflicts(outer));
        if is_alone && own.iter().all(|&effects| effects == Effects::default()) {
            return Ok(());
        }
        if is_alone && self.is_straight(region) && self.can_group(region) {
            self.group(region);
            return Ok(());
        }
        let mut after = vec![outer; own.len() + 1];
        for (index, effects) in own.iter().enumerate().rev() {
            after[index] = after[index + 1].union(*effects);
        }
        let (mut before, mut operands) = (Effects::default(), Vec::new());
        for (index, strand) in region.strands.iter().enumerate() {
            let beside = before.union(after[index + 1]);
            before = before.union(own[index]);
            strand.regions.iter().try_for_each(|inner| self.resolve(inner, beside))?;
            let (blocks, steps) = self.steps(strand);
            let visible = steps
                .into_iter()
                .filter(|step| step.1.conflicts(beside))
                .map(|step| step.0)
                .collect();
            let (start, end) = (BlockId::new(strand.blocks.start), BlockId::new(strand.blocks.end));
            operands.push(Operand { start, end, blocks, visible });
        }
        if operands.iter().filter(|operand| !operand.visible.is_empty()).count() > 1 {
            shuffle::run(self.function, &operands);
        }
        Ok(())
    }

    /// The blocks that a strand can reach, and the effects of its steps that have some.
    fn steps(&self, strand: &Strand) -> (FxHashSet<BlockId>, Vec<(Position, Effects)>) {
        let is_inside = |block: BlockId| {
            strand.blocks.contains(&block.index()) || block.index() >= self.written
        };
        let mut pending = vec![BlockId::new(strand.blocks.start)];
        let (mut blocks, mut steps) = (FxHashSet::from_iter(pending.clone()), Vec::new());
        while let Some(id) = pending.pop() {
            let block = &self.function.blocks[id.index()];
            let mut last = effects::of_terminator(&block.terminator);
            for next in
                block.terminator.successors().filter(|next| next.index() != strand.blocks.end)
            {
                if !is_inside(next) {
                    last = Effects::ALL;
                } else if blocks.insert(next) {
                    pending.push(next);
                }
            }
            if matches!(block.terminator, Terminator::Return(_)) {
                last = Effects::ALL;
            }
            let all = block
                .statements
                .iter()
                .map(|s| self.knowledge.of_instr(&s.instr, &self.frame))
                .chain([last]);
            steps.extend(
                all.enumerate()
                    .filter(|step| step.1 != Effects::default())
                    .map(|(at, effects)| ((id, at), effects)),
            );
        }
        (blocks, steps)
    }

    fn instrs(&self, strand: &Strand) -> impl Iterator<Item = &Instr> {
        self.function.blocks[strand.blocks.clone()]
            .iter()
            .flat_map(|block| &block.statements)
            .map(|s| &s.instr)
    }

    /// Whether the region runs straight through, and only loads, computes and checks.
    fn is_straight(&self, region: &Region) -> bool {
        region.strands.iter().all(|strand| {
            let falls = |index: usize| {
                self.function.blocks[index].terminator == Terminator::Jump(BlockId::new(index + 1))
            };
            let is_simple = |instr| {
                matches!(instr, &Instr::Load { .. } | &Instr::Assign { .. } | &Instr::Check { .. })
            };
            strand.blocks.clone().all(falls) && self.instrs(strand).all(is_simple)
        })
    }

    /// Whether nothing but their addresses orders the loads of a region.
    fn can_group(&self, region: &Region) -> bool {
        let loads =
            |strand| self.instrs(strand).filter(|instr| matches!(instr, Instr::Load { .. }));
        region
            .strands
            .iter()
            .all(|strand| !strand.has_sequence_point || loads(strand).nth(1).is_none())
    }

    /// Moves the region's statements into its first block, as one group of loads.
    fn group(&mut self, region: &Region) {
        let ([first, ..], [.., last]) = (&region.strands[..], &region.strands[..]) else { return };
        let blocks = &mut self.function.blocks[first.blocks.start..last.blocks.end];
        let mut statements: Vec<_> =
            blocks.iter_mut().flat_map(|block| std::mem::take(&mut block.statements)).collect();
        let flags = statements.iter_mut().filter_map(|statement| match &mut statement.instr {
            Instr::Load { unsequenced, .. } => Some(unsequenced),
            _ => None,
        });
        flags.skip(1).for_each(|unsequenced| *unsequenced = self.knowledge.is_threaded());
        blocks[0].statements = statements;
    }
}
