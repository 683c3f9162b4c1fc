//! Makes a function take every order of evaluation that C allows and that can matter.
//!
//! A step of an operand is *visible* if it conflicts with some operand that may run beside it. An
//! invisible step commutes with all of those, so no outcome is lost by running it as early as it
//! can. If only one operand has visible steps, the written order therefore stands for all. If the
//! operands only load, they become a group of unsequenced loads. Otherwise they are interleaved.

use espalier_budget::{Budget, Spent};
use espalier_ir::{BlockId, Expr, ExprKind, Function, Instr, Reg, Terminator};
use rustc_hash::FxHashSet;

use super::effects::Effects;
use super::knowledge::{self, Frame, Knowledge};
use super::{Region, Strand, shuffle};

/// The most blocks that interleaving may add to a function. Nested expressions multiply them.
const MAX_ADDED_BLOCKS: usize = 200_000;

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
    /// The stores that its value does not wait for.
    pub loose: FxHashSet<Position>,
}

struct Orders<'a> {
    function: &'a mut Function,
    knowledge: &'a Knowledge,
    frame: Frame,
    loose: &'a [Reg],
    /// Which blocks may run beside another thread; none, if that cannot matter to a loose store.
    multithreaded: &'a [bool],
    /// How many blocks the function had at first. Later ones belong to whatever reaches them.
    written: usize,
    budget: &'a Budget,
}

pub fn run(
    function: &mut Function,
    regions: &[Region],
    (loose, multithreaded): (&[Reg], &[bool]),
    knowledge: &Knowledge,
    budget: &Budget,
) -> Result<(), Spent> {
    let (frame, written) = (knowledge::frame(function), function.blocks.len());
    let mut orders = Orders { function, knowledge, frame, loose, multithreaded, written, budget };
    regions.iter().try_for_each(|region| orders.resolve(region, Effects::default()))
}

impl Orders<'_> {
    /// Settles a region, beside which code with the effects `outer` may run.
    fn resolve(&mut self, region: &Region, outer: Effects) -> Result<(), Spent> {
        self.budget.check()?;
        if self.function.blocks.len() - self.written > MAX_ADDED_BLOCKS {
            let first = &mut self.function.blocks[region.strands[0].blocks.start];
            let construct = "so many orders of evaluation in one function";
            (first.statements, first.terminator) =
                (Vec::new(), Terminator::Unsupported(construct.into()));
            return Ok(());
        }
        let own: Vec<Effects> = region.strands.iter().map(|strand| self.effects(strand)).collect();
        let is_alone = !own.iter().any(|effects| effects.conflicts(outer));
        let mut earlier = Effects::default();
        let share_variables = own.iter().any(|&effects| {
            let others = std::mem::replace(&mut earlier, effects);
            earlier = earlier.union(others);
            effects.assigns_for(others) || others.assigns_for(effects)
        });
        if is_alone && !share_variables && self.is_straight(region) && self.can_group(region) {
            self.group(region);
            region
                .store
                .iter()
                .flat_map(|store| &store.regions)
                .try_for_each(|inner| self.resolve(inner, outer))
        } else {
            self.interleave(region, &own, outer)
        }
    }

    fn interleave(
        &mut self,
        region: &Region,
        own: &[Effects],
        outer: Effects,
    ) -> Result<(), Spent> {
        // In one thread, two unsequenced stores that meet are undefined, and others commute.
        let is_loose =
            |strand: &Strand| self.steps(strand).1.iter().any(|step| self.is_loose(step.0));
        let is_watched = |store: &Strand| self.multithreaded.get(store.blocks.end) == Some(&true);
        let overtakes = region.store.as_ref().is_some_and(is_watched)
            && region.strands.iter().any(|strand| !strand.has_sequence_point && is_loose(strand));
        let store = region.store.as_ref().filter(|_| overtakes);
        let mut after =
            vec![store.map_or(outer, |store| outer.union(self.effects(store))); own.len() + 1];
        for (index, effects) in own.iter().enumerate().rev() {
            after[index] = after[index + 1].union(*effects);
        }
        let (mut before, mut operands) = (Effects::default(), Vec::new());
        for (index, strand) in region.strands.iter().enumerate() {
            operands.push(self.operand(strand, before.union(after[index + 1]))?);
            before = before.union(own[index]);
        }
        if self.function.blocks.len() - self.written > MAX_ADDED_BLOCKS {
            return self.resolve(region, outer);
        }
        let store = match (store, &region.store) {
            (Some(store), _) => Some(self.operand(store, before.union(outer))?),
            (_, unordered) => {
                unordered
                    .iter()
                    .flat_map(|store| &store.regions)
                    .try_for_each(|inner| self.resolve(inner, outer))?;
                None
            }
        };
        shuffle::run(self.function, operands, store.filter(|store| !store.visible.is_empty()));
        Ok(())
    }

    /// Settles the regions inside a strand, and describes it.
    fn operand(&mut self, strand: &Strand, beside: Effects) -> Result<Operand, Spent> {
        strand.regions.iter().try_for_each(|inner| self.resolve(inner, beside))?;
        let (blocks, steps) = self.steps(strand);
        let positions = |wanted: &dyn Fn(&(Position, Effects)) -> bool| {
            steps.iter().filter(|step| wanted(step)).map(|step| step.0).collect()
        };
        Ok(Operand {
            start: BlockId::new(strand.blocks.start),
            end: BlockId::new(strand.blocks.end),
            blocks,
            visible: positions(&|step| step.1.conflicts(beside)),
            loose: positions(&|step| !strand.has_sequence_point && self.is_loose(step.0)),
        })
    }

    fn effects(&self, strand: &Strand) -> Effects {
        self.steps(strand).1.into_iter().fold(Effects::default(), |all, step| all.union(step.1))
    }

    fn is_loose(&self, (block, at): Position) -> bool {
        let instr = self.function.blocks[block.index()]
            .statements
            .get(at)
            .map(|statement| &statement.instr);
        matches!(instr, Some(Instr::Store { value: Expr { kind: ExprKind::Reg(reg), .. }, .. }) if self.loose.binary_search(reg).is_ok())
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
            let mut last = knowledge::of_terminator(&block.terminator);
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
                .map(|s| {
                    self.knowledge
                        .of_instr(&s.instr, &self.frame)
                        .union(Effects::on_variables(&s.instr, self.function))
                })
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
