//! A thread as an acyclic graph of steps whose values are terms in single-assignment form.

use std::ops::{Range, RangeInclusive};

use espalier_domains::Value;
use espalier_ir::{BinaryOp, Fence, Order, Ty, UnaryOp, UpdateOp};
use espalier_thread_graph::{NodeId, ThreadId};
use smallvec::SmallVec;

espalier_ir::index_type!(/** An index into [`SsaThread::steps`]. */ pub(crate) StepId);
espalier_ir::index_type!(/** An index into [`SsaThread::terms`]. */ pub(crate) TermId);
espalier_ir::index_type!(/** An index into [`SsaThread::loops`]. */ pub(crate) LoopId);

/// A thread with its loops cut (see `lowering::skeleton`).
pub(crate) struct SsaThread {
    pub thread: ThreadId,
    /// In topological order, entered at step 0. No edge goes from a branch to a merge.
    pub steps: Vec<Step>,
    /// Each after its operands.
    pub terms: Vec<Term>,
    /// The steps of each loop, from its head to its repeat. The step before its head enters it.
    pub loops: Vec<RangeInclusive<StepId>>,
    /// The step of each node; the one that succeeds, if it can fail.
    pub step_of: Vec<Option<StepId>>,
    /// The step that has run once the thread can be joined.
    pub finish: Option<StepId>,
}

pub(crate) struct Step {
    pub node: Option<NodeId>,
    pub next: SmallVec<[StepId; 2]>,
    pub previous: SmallVec<[StepId; 2]>,
    pub effect: Effect,
    /// The fence that it is, or that follows its effect.
    pub fence: Option<Fence>,
    /// A term whose range is the condition for passing this step.
    pub guard: Option<TermId>,
    /// Whether the thread is certainly inside an atomic block after it.
    pub atomic: bool,
    /// Whether all that came before it is sequenced before it and all that follows.
    pub sequences: bool,
    /// The indices of the terms that it computes.
    pub terms: Range<usize>,
}

#[derive(Clone, Copy)]
pub(crate) enum Effect {
    None,
    /// One arm of a branch in the source, whose guard gives a control dependency.
    Arm,
    Access(Access),
    /// Writes to its node's addresses in a way that is not known in detail.
    Overwrite,
    Join(ThreadId),
    Enter(LoopId),
}

/// A load, a store, or both at once.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub address: TermId,
    pub loaded: Option<TermId>,
    pub stored: Option<TermId>,
    /// The terms that the store depends on as data.
    pub data: [Option<TermId>; 2],
    pub ty: Ty,
    pub order: Order,
    pub failed_swap: bool,
}

/// A value. All that is said of a term is on the condition that its step has run.
pub(crate) struct Term {
    pub ty: Ty,
    pub step: StepId,
    pub form: Form,
    /// What it can be before anything is chosen.
    pub range: Value,
    /// Whether the range says more than its operands do.
    pub constrains: bool,
    pub users: SmallVec<[TermId; 2]>,
}

pub(crate) enum Form {
    /// A constant, an input, or what a register holds at the head of a loop.
    Leaf,
    /// What its step loads.
    Loaded,
    /// The byte that its step accesses through this pointer.
    Address(TermId),
    Unary(UnaryOp, TermId),
    Binary(BinaryOp, TermId, TermId),
    Update(UpdateOp, TermId, TermId),
    /// At a merge, the term that goes with the step from which it was reached.
    Merge(Vec<(StepId, TermId)>),
}

impl Form {
    pub fn operands(&self) -> SmallVec<[TermId; 2]> {
        match *self {
            Form::Leaf | Form::Loaded => SmallVec::new(),
            Form::Address(operand) | Form::Unary(_, operand) => SmallVec::from_slice(&[operand]),
            Form::Binary(_, left, right) | Form::Update(_, left, right) => [left, right].into(),
            Form::Merge(ref arms) => arms.iter().map(|&(_, term)| term).collect(),
        }
    }
}

impl Step {
    pub fn access(&self) -> Option<Access> {
        match self.effect {
            Effect::Access(access) => Some(access),
            _ => None,
        }
    }
}

impl SsaThread {
    pub fn step(&self, id: StepId) -> &Step {
        &self.steps[id.index()]
    }

    pub fn term(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }

    /// The loops that `step` is in, outermost first.
    pub fn loops_around(&self, step: StepId) -> SmallVec<[LoopId; 4]> {
        let around = self.loops.iter().enumerate().filter(|(_, steps)| steps.contains(&step));
        around.map(|(index, _)| LoopId::new(index)).collect()
    }

    pub fn head(&self, id: LoopId) -> StepId {
        *self.loops[id.index()].start()
    }
}
