//! Builds a thread's [`Outline`] from its graph.

use espalier_domains::{RegionId, Value};
use espalier_ir::{
    BinaryOp, Condition, Expr, ExprKind, Fence, Instr, LOCKED, LockMode, Order, Reg, Ty, UnaryOp,
};
use espalier_unfolding::{Node, Op, Thread, ThreadId, Unfolding};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::outline::{Access, Effect, Form, LoopId, Outline, Step, StepId, Term, TermId};
use crate::ranges;
use crate::registers::Registers;
use crate::skeleton::{Part, Skeleton};

/// The outline of `id`, unless its loops nest too deeply.
pub(crate) fn outline(unfolding: &Unfolding, id: ThreadId) -> Option<Outline> {
    let thread = &unfolding.threads[id.index()];
    let Skeleton { parts, next, loops } = Skeleton::of(thread)?;
    let mut previous = vec![SmallVec::<[StepId; 2]>::new(); parts.len()];
    for (from, targets) in next.iter().enumerate() {
        targets.iter().for_each(|to| previous[to.index()].push(StepId::new(from)));
    }
    let step_of = vec![None; thread.nodes.len()];
    let outline =
        Outline { thread: id, steps: vec![], terms: vec![], loops, step_of, finish: None };
    let mut lowering = Lowering {
        unfolding,
        thread,
        parts: &parts,
        atomic: certainly_atomic(thread),
        outline,
        registers: Registers::default(),
    };
    let mut arriving: FxHashMap<StepId, Vec<Registers>> = FxHashMap::default();
    for (index, (next, previous)) in next.into_iter().zip(previous).enumerate() {
        let first_term = lowering.outline.terms.len();
        let (effect, sequences) = (Effect::None, false);
        let (node, fence, guard, terms) = (None, None, None, first_term..first_term);
        let step =
            Step { node, next, previous, effect, fence, guard, atomic: true, sequences, terms };
        lowering.outline.steps.push(step);
        lowering.merge(arriving.remove(&StepId::new(index)).unwrap_or_default());
        lowering.part(parts[index]);
        lowering.step().terms.end = lowering.outline.terms.len();
        let registers = std::mem::take(&mut lowering.registers);
        let next = &lowering.step().next;
        for (&to, registers) in next.iter().zip(std::iter::repeat_n(registers, next.len())) {
            arriving.entry(to).or_default().push(registers);
        }
    }
    Some(lowering.outline)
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
    unfolding: &'a Unfolding,
    thread: &'a Thread,
    parts: &'a [Part],
    atomic: Vec<bool>,
    /// The last step is the one being built.
    outline: Outline,
    registers: Registers,
}

impl<'a> Lowering<'a> {
    fn here(&self) -> StepId {
        StepId::new(self.outline.steps.len() - 1)
    }

    fn step(&mut self) -> &mut Step {
        let here = self.here();
        &mut self.outline.steps[here.index()]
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
            Part::LibraryFence => self.step().fence = Some(Fence::Library),
            Part::Finish => self.outline.finish = Some(self.here()),
            Part::Enter(id) => self.step().effect = Effect::Enter(id),
            Part::Head(id) => self.head(id),
            Part::Node(id) | Part::Failure(id) => {
                let (node, succeeds) = (&self.thread.nodes[id.index()], part == Part::Node(id));
                if succeeds {
                    self.outline.step_of[id.index()] = Some(self.here());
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
        let steps = &self.outline.loops[id.index()];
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
            let before = self.outline.term(before).range.clone();
            let range = values
                .iter()
                .fold(before, |range, (_, value)| range.join(&value.wrap(self.ty(reg))));
            let term = self.leaf(self.ty(reg), Form::Leaf, range);
            self.registers.set(reg, Some(term));
        }
        // These two steps stand for the iterations around any that are looked at.
        let enter = self.here().index() - 1;
        self.outline.steps[enter..].iter_mut().for_each(|step| step.atomic = atomic);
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

    fn instr(&mut self, node: &Node, instr: &Instr, succeeds: bool) {
        match instr {
            Instr::Assign { dst, value } => {
                let value = self.expr(value);
                let value = self.narrowed(value, &node.result);
                self.registers.set(*dst, Some(value));
            }
            Instr::Load { dst, address, order, .. } => {
                let access = self.load(node, address, self.ty(*dst), *order);
                self.registers.set(*dst, access.loaded);
                self.step().effect = Effect::Access(access);
            }
            Instr::Store { address, value, order } => {
                let access = self.access(node, address, value.ty, *order);
                let value = self.expr(value);
                let (stored, data) =
                    (Some(self.narrowed(value, &node.stored)), [Some(value), None]);
                self.step().effect = Effect::Access(Access { stored, data, ..access });
            }
            Instr::Update { dst, address, op, value, order } => {
                let operand = self.expr(value);
                let access = self.load(node, address, self.ty(*dst), *order);
                let stored =
                    access.loaded.map(|old| self.term(access.ty, Form::Update(*op, old, operand)));
                self.registers.set(*dst, access.loaded);
                let data = [Some(operand), None];
                self.step().effect = Effect::Access(Access { stored, data, ..access });
            }
            Instr::CompareSwap {
                dst,
                swapped,
                address,
                expected,
                desired,
                order,
                failure,
                weak,
            } => {
                let (expected, desired) = (self.expr(expected), self.expr(desired));
                let order = if succeeds { *order } else { *failure };
                let mut access = self.load(node, address, self.ty(*dst), order);
                let (Some(old), flag) = (access.loaded, self.ty(*swapped)) else { return };
                let mut equal = self.term(flag, Form::Binary(BinaryOp::Eq, old, expected));
                if succeeds {
                    (access.stored, access.data) = (Some(desired), [Some(expected), Some(desired)]);
                } else if *weak {
                    let zero = self.constant(flag, 0);
                    equal = self.term(flag, Form::Binary(BinaryOp::And, equal, zero));
                }
                self.guard(equal, succeeds);
                self.registers.set(*dst, Some(old));
                self.registers.set(*swapped, Some(equal));
                self.step().effect = Effect::Access(Access { failed_swap: !succeeds, ..access });
            }
            Instr::Lock { address, mode, taken } => {
                self.lock(node, address, *mode, *taken, succeeds)
            }
            Instr::Unlock { address } => self.unlock(node, address),
            Instr::Fence(fence) => self.step().fence = Some(*fence),
            Instr::AtomicBegin | Instr::AtomicEnd => self.step().fence = Some(Fence::FULL),
            // The last term of the step, which a goal narrows to zero.
            Instr::Check { condition: Condition::NonZero(value), .. } => {
                let value = self.expr(value);
                self.term(self.outline.term(value).ty, Form::Unary(UnaryOp::Cast, value));
            }
            Instr::Check { .. } | Instr::Visit(_) => {}
            _ => unreachable!("an unfolding has no such instruction: {instr:?}"),
        }
    }

    fn lock(
        &mut self,
        node: &Node,
        word: &Expr,
        mode: LockMode,
        taken: Option<Reg>,
        succeeds: bool,
    ) {
        let order = if succeeds { Order::Acquire } else { Order::Relaxed };
        let (mut access, old) = self.lock_word(node, word, order);
        let [free, one, locked] = [0, 1, LOCKED].map(|value| self.constant(Ty::U32, value));
        let (available, stored) = match mode {
            LockMode::Exclusive => (Form::Binary(BinaryOp::Eq, old, free), locked),
            LockMode::Shared => (
                Form::Binary(BinaryOp::Ne, old, locked),
                self.term(Ty::U32, Form::Binary(BinaryOp::Add, old, one)),
            ),
        };
        let available = self.term(Ty::U32, available);
        self.guard(available, succeeds);
        if let Some(taken) = taken {
            let flag = self.constant(self.ty(taken), succeeds.into());
            self.registers.set(taken, Some(flag));
        }
        access.stored = succeeds.then_some(stored);
        self.step().effect = Effect::Access(access);
    }

    /// Stores `(old - 1) * (old != LOCKED && old != 0)`, which is 0 wherever no reader is left.
    fn unlock(&mut self, node: &Node, word: &Expr) {
        let (mut access, old) = self.lock_word(node, word, Order::Release);
        let [one, limit] = [1, LOCKED - 1].map(|value| self.constant(Ty::U32, value));
        let fewer = self.term(Ty::U32, Form::Binary(BinaryOp::Sub, old, one));
        let counts = self.term(Ty::U32, Form::Binary(BinaryOp::Lt, fewer, limit));
        access.stored = Some(self.term(Ty::U32, Form::Binary(BinaryOp::Mul, fewer, counts)));
        self.step().effect = Effect::Access(access);
    }

    fn lock_word(&mut self, node: &Node, word: &Expr, order: Order) -> (Access, TermId) {
        let access = self.access(node, word, Ty::U32, order);
        let old = self.leaf(Ty::U32, Form::Loaded, Value::any(Ty::U32));
        (Access { loaded: Some(old), ..access }, old)
    }

    fn access(&mut self, node: &Node, address: &Expr, ty: Ty, order: Order) -> Access {
        let computed = self.expr(address);
        let range = ranges::addresses(&node.address).meet(&self.outline.term(computed).range);
        let address = self.leaf(address.ty, Form::Address(computed), range);
        Access {
            address,
            loaded: None,
            stored: None,
            data: [None; 2],
            ty,
            order,
            failed_swap: false,
        }
    }

    fn load(&mut self, node: &Node, address: &Expr, ty: Ty, order: Order) -> Access {
        let access = self.access(node, address, ty, order);
        let loaded = self.leaf(ty, Form::Loaded, node.result.wrap(ty));
        // The initial value that it can read depends on where it reads.
        self.outline.terms[access.address.index()].users.push(loaded);
        Access { loaded: Some(loaded), ..access }
    }

    fn any(&mut self, dst: Reg, node: &Node) {
        let term = self.leaf(self.ty(dst), Form::Leaf, node.result.wrap(self.ty(dst)));
        self.registers.set(dst, Some(term));
    }

    /// Lets this step pass only if `condition` is non-zero exactly when `holds`.
    fn guard(&mut self, condition: TermId, holds: bool) {
        let Term { ty, ref form, .. } = *self.outline.term(condition);
        let truth = if matches!(form, Form::Binary(op, ..) if op.is_comparison()) {
            condition
        } else {
            let zero = self.constant(ty, 0);
            self.term(ty, Form::Binary(BinaryOp::Ne, condition, zero))
        };
        self.step().guard = Some(self.narrowed(truth, &ranges::constant(ty, holds.into())));
    }

    /// The value of `term`, known from this step on to lie in `range`.
    fn narrowed(&mut self, mut id: TermId, range: &Value) -> TermId {
        let Term { ty, step, range: ref old, .. } = *self.outline.term(id);
        let new = old.meet(&range.wrap(ty));
        if new != *old {
            if step != self.here() {
                id = self.term(ty, Form::Unary(UnaryOp::Cast, id));
            }
            let term = &mut self.outline.terms[id.index()];
            (term.range, term.constrains) = (new, true);
        }
        id
    }

    fn expr(&mut self, expr: &Expr) -> TermId {
        let ty = expr.ty;
        match &expr.kind {
            ExprKind::Constant(pattern) => {
                self.leaf(ty, Form::Leaf, ranges::constant(ty, *pattern))
            }
            ExprKind::Reg(reg) => match self.registers.get(*reg) {
                Some(term) => term,
                None => self.leaf(ty, Form::Leaf, Value::any(ty)),
            },
            ExprKind::Global(id) => {
                self.address_of(self.unfolding.global(self.outline.thread, *id))
            }
            ExprKind::Function(id) => self.address_of(self.unfolding.function(*id)),
            ExprKind::Unary(op, operand) => {
                let operand = self.expr(operand);
                self.term(ty, Form::Unary(*op, operand))
            }
            ExprKind::Binary(op, left, right) => {
                let form = Form::Binary(*op, self.expr(left), self.expr(right));
                self.term(ty, form)
            }
        }
    }

    fn address_of(&mut self, region: RegionId) -> TermId {
        self.leaf(self.unfolding.target.pointer, Form::Leaf, ranges::start_of(region))
    }

    fn constant(&mut self, ty: Ty, value: u32) -> TermId {
        self.leaf(ty, Form::Leaf, ranges::constant(ty, value.into()))
    }

    fn term(&mut self, ty: Ty, form: Form) -> TermId {
        let terms = &self.outline.terms;
        let range =
            ranges::evaluate(self.unfolding, terms, ty, &form, |id| &terms[id.index()].range);
        self.leaf(ty, form, range)
    }

    fn leaf(&mut self, ty: Ty, form: Form, range: Value) -> TermId {
        let (id, step) = (TermId::new(self.outline.terms.len()), self.here());
        for operand in form.operands() {
            self.outline.terms[operand.index()].users.push(id);
        }
        let users = SmallVec::new();
        self.outline.terms.push(Term { ty, step, form, range, constrains: false, users });
        id
    }

    fn ty(&self, reg: Reg) -> Ty {
        self.thread.registers[reg.index()].ty
    }
}
