//! Builds a thread's [`SsaThread`] from its graph.

mod instructions;
mod registers;
mod skeleton;
mod terms;

use espalier_domains::Value;
use espalier_ir::{Fence, Instr, Reg};
use espalier_thread_graph::{Node, Op, Thread, ThreadGraphs, ThreadId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::registers::Registers;
use self::skeleton::{Part, Skeleton};
use crate::ssa::{Effect, Form, LoopId, SsaThread, Step, StepId};

/// The SSA form of `id`, unless its loops nest too deeply.
pub(crate) fn ssa(graphs: &ThreadGraphs, id: ThreadId) -> Option<SsaThread> {
    let thread = &graphs.threads[id.index()];
    let Skeleton { parts, next, loops } = Skeleton::of(thread)?;
    let mut previous = vec![SmallVec::<[StepId; 2]>::new(); parts.len()];
    for (from, targets) in next.iter().enumerate() {
        targets.iter().for_each(|to| previous[to.index()].push(StepId::new(from)));
    }
    let step_of = vec![None; thread.nodes.len()];
    let ssa = SsaThread { thread: id, steps: vec![], terms: vec![], loops, step_of, finish: None };
    let mut lowering = Lowering {
        graphs,
        thread,
        parts: &parts,
        atomic: certainly_atomic(thread),
        ssa,
        registers: Registers::default(),
    };
    let mut arriving: FxHashMap<StepId, Vec<Registers>> = FxHashMap::default();
    for (index, (next, previous)) in next.into_iter().zip(previous).enumerate() {
        let first_term = lowering.ssa.terms.len();
        let (effect, sequences) = (Effect::None, false);
        let (node, fence, guard, terms) = (None, None, None, first_term..first_term);
        let step =
            Step { node, next, previous, effect, fence, guard, atomic: true, sequences, terms };
        lowering.ssa.steps.push(step);
        lowering.merge(arriving.remove(&StepId::new(index)).unwrap_or_default());
        lowering.part(parts[index]);
        lowering.step().terms.end = lowering.ssa.terms.len();
        let registers = std::mem::take(&mut lowering.registers);
        let next = &lowering.step().next;
        for (&to, registers) in next.iter().zip(std::iter::repeat_n(registers, next.len())) {
            arriving.entry(to).or_default().push(registers);
        }
    }
    Some(lowering.ssa)
}

/// For each node, whether every path to it leaves it inside an atomic block.
fn certainly_atomic(thread: &Thread) -> Vec<bool> {
    let mut least_depth = vec![u32::MAX; thread.nodes.len()];
    let mut work = if thread.nodes.is_empty() { vec![] } else { vec![(0, 0u32)] };
    while let Some((index, depth)) = work.pop() {
        let node = &thread.nodes[index];
        let depth = match node.op {
            Op::Do(Instr::AtomicBegin) => depth + 1,
            Op::Do(Instr::AtomicEnd) => depth.saturating_sub(1),
            _ => depth,
        };
        if depth < least_depth[index] {
            least_depth[index] = depth;
            work.extend(node.next.iter().map(|next| (next.index(), depth)));
        }
    }
    least_depth.into_iter().map(|depth| depth > 0).collect()
}

struct Lowering<'a> {
    graphs: &'a ThreadGraphs,
    thread: &'a Thread,
    parts: &'a [Part],
    atomic: Vec<bool>,
    /// The last step is the one being built.
    ssa: SsaThread,
    registers: Registers,
}

impl<'a> Lowering<'a> {
    fn here(&self) -> StepId {
        StepId::new(self.ssa.steps.len() - 1)
    }

    fn step(&mut self) -> &mut Step {
        let here = self.here();
        &mut self.ssa.steps[here.index()]
    }

    /// Starts a step from the registers of those before it. One that some of them leave unassigned
    /// stays unassigned, and is read as anything.
    fn merge(&mut self, mut arriving: Vec<Registers>) {
        let Some((first, others)) = arriving.split_first() else { return };
        let mut merged = Vec::new();
        for reg in if others.is_empty() { Vec::new() } else { first.differences(others) } {
            let arm = |(&from, registers): (&StepId, &Registers)| Some((from, registers.get(reg)?));
            let arms: Option<Vec<_>> =
                self.step().previous.iter().zip(&arriving).map(arm).collect();
            merged.push((reg, arms.map(|arms| self.term(self.ty(reg), Form::Merge(arms)))));
        }
        self.registers = arriving.swap_remove(0);
        merged.into_iter().for_each(|(reg, term)| self.registers.set(reg, term));
    }

    fn part(&mut self, part: Part) {
        match part {
            Part::Blank | Part::Repeat => {}
            Part::MutexFence => self.step().fence = Some(Fence::Mutex),
            Part::Finish => self.ssa.finish = Some(self.here()),
            Part::Enter(id) => {
                (self.step().effect, self.step().sequences) = (Effect::Enter(id), true)
            }
            Part::Head(id) => self.head(id),
            Part::Node(id) | Part::Failure(id) => {
                let (node, succeeds) = (&self.thread.nodes[id.index()], part == Part::Node(id));
                if succeeds {
                    self.ssa.step_of[id.index()] = Some(self.here());
                }
                self.step().node = Some(id);
                self.step().atomic = self.atomic[id.index()];
                self.node(node, succeeds);
            }
        }
    }

    /// After any number of iterations, a register holds what it held before the loop or what one of
    /// the loop's assignments can give it.
    fn head(&mut self, id: LoopId) {
        let steps = &self.ssa.loops[id.index()];
        let mut assigned: Vec<(Reg, Value)> = Vec::new();
        let mut atomic = true;
        for part in &self.parts[steps.start().index()..steps.end().index()] {
            let Part::Node(node) = *part else { continue };
            atomic &= self.atomic[node.index()];
            let node = &self.thread.nodes[node.index()];
            match &node.op {
                Op::Do(instr) => assigned.extend(instr.results().enumerate().map(|(nth, reg)| {
                    let is_flag = nth > 0 || matches!(instr, Instr::Lock { .. });
                    (reg, if is_flag { Value::any(self.ty(reg)) } else { node.result.clone() })
                })),
                Op::Any { dst } | Op::Spawn { dst, .. } | Op::Join { dst: Some(dst), .. } => {
                    assigned.push((*dst, node.result.clone()));
                }
                _ => {}
            }
        }
        assigned.sort_by_key(|(reg, _)| *reg);
        for values in assigned.chunk_by(|a, b| a.0 == b.0) {
            let reg = values[0].0;
            let Some(before) = self.registers.get(reg) else { continue };
            let before = self.ssa.term(before).range.clone();
            let range = values
                .iter()
                .fold(before, |range, (_, value)| range.join(&value.wrap(self.ty(reg))));
            let term = self.leaf(self.ty(reg), Form::Leaf, range);
            self.registers.set(reg, Some(term));
        }
        // These two steps stand for the iterations around any that are looked at.
        let enter = self.here().index() - 1;
        self.ssa.steps[enter..].iter_mut().for_each(|step| step.atomic = atomic);
    }

    fn node(&mut self, node: &'a Node, succeeds: bool) {
        self.step().sequences = !matches!(
            node.op,
            Op::Skip
                | Op::Any { .. }
                | Op::Do(Instr::Assign { .. } | Instr::Check { .. })
                | Op::Do(Instr::Load { unsequenced: true, .. })
        );
        match &node.op {
            Op::Skip | Op::Fail(_) => {}
            Op::Do(instr) => self.instr(node, instr, succeeds),
            Op::Assume { condition, holds } => {
                let condition = self.expr(condition);
                self.guard(condition, *holds);
                self.step().effect = Effect::Arm;
            }
            Op::Any { dst } => self.any(*dst, node),
            Op::Overwrite { .. } => self.step().effect = Effect::Overwrite,
            Op::Spawn { dst, .. } => {
                self.any(*dst, node);
                self.step().fence = Some(Fence::FULL);
            }
            Op::Join { dst, thread } => {
                dst.iter().for_each(|&dst| self.any(dst, node));
                self.step().effect = thread.map_or(Effect::None, Effect::Join);
                self.step().fence = Some(Fence::FULL);
            }
            Op::End => self.step().fence = Some(Fence::FULL),
        }
    }

    fn any(&mut self, dst: Reg, node: &Node) {
        let term = self.leaf(self.ty(dst), Form::Leaf, node.result.wrap(self.ty(dst)));
        self.registers.set(dst, Some(term));
    }
}
