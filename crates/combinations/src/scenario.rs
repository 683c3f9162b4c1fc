//! A partial execution: which steps ran, which stores some loads read, and what values follow.
//!
//! A scenario stands for all executions that contain it. It is made of *frames*. A thread's frame is
//! its run with the completed iterations of its loops erased; an iteration's frame is one such
//! iteration, put back. Different frames are different threads or iterations, so different sites
//! are different events.

use std::ops::RangeInclusive;

use espalier_domains::Value;
use espalier_thread_graph::ThreadId;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::agenda::{Pending, Question, Urgency};
use crate::program_index::ProgramIndex;
use crate::ssa::{Access, LoopId, SsaThread, Step, StepId, TermId};

espalier_ir::index_type!(/** An index into [`Scenario::frames`]. */ pub(crate) FrameId);

/// A step in a frame: at most one event of an execution.
pub(crate) type Site = (FrameId, StepId);

/// A term in a frame: one value of an execution.
pub(crate) type Slot = (FrameId, TermId);

/// No execution contains the scenario: at this site, no value or no path is left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conflict(pub Site);

pub(crate) type Outcome = Result<(), Conflict>;

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub ssa: &'a SsaThread,
    /// The frame of its thread.
    pub root: FrameId,
    /// For an iteration, the frame that holds its loop.
    pub parent: Option<FrameId>,
    pub steps: RangeInclusive<StepId>,
    /// The first step that was taken to have run, other than the entry.
    pub earliest: Option<StepId>,
    /// The steps that ran, closed under dominance within the frame's window.
    pub ran: FixedBitSet,
    /// The steps that did not.
    pub out: FixedBitSet,
    /// The earlier iterations of its loops, in the order in which they ran.
    pub iterations: Vec<(LoopId, FrameId)>,
    /// For a thread, a site at or before its creation.
    pub creator: Option<Site>,
}

/// What a load reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Initial,
    /// A store of the same address and size.
    Store(Site),
    /// In at least one byte, a write of another address or size.
    Part(Site),
    /// Not chosen: the load has the join of what it can read.
    Joined,
}

#[derive(Clone)]
pub(crate) struct Scenario<'a> {
    pub program: &'a ProgramIndex<'a>,
    /// How many steps a thread's window reaches beyond those that a choice names.
    pub horizon: usize,
    pub frames: Vec<Frame<'a>>,
    /// The values that are narrower than their terms' ranges.
    pub values: FxHashMap<Slot, Value>,
    pub sources: Vec<(Site, Source)>,
    /// Slots that hold the same bits.
    pub equal: Vec<(Slot, Slot)>,
    /// Pairs of stores, of which the second is taken to overwrite the first.
    pub coherence: Vec<(Site, Site)>,
    /// The threads that a step which ran has joined.
    pub joined: FxHashSet<ThreadId>,
    pub agenda: Vec<Pending>,
    /// The slots whose value matters, with the rank at which they came to.
    pub wanted: FxHashMap<Slot, u16>,
    /// The wanted slots that relate two others, and gain from learning that those are equal.
    pub comparisons: Vec<Slot>,
    /// The accesses that have been asked about because they might matter.
    pub followed: FxHashSet<Site>,
    /// Whether every access that ran takes part in the ordering, not only those that matter.
    pub exhaustive: bool,
    /// The urgency of the questions that the choice being made will raise.
    pub urgency: Urgency,
    pub stale_frames: Vec<FrameId>,
    pub stale_slots: Vec<Slot>,
}

impl<'a> Scenario<'a> {
    /// The scenario that every execution contains.
    pub fn new(program: &'a ProgramIndex<'a>, horizon: usize) -> Scenario<'a> {
        Scenario {
            program,
            horizon,
            frames: Vec::new(),
            values: FxHashMap::default(),
            sources: Vec::new(),
            equal: Vec::new(),
            coherence: Vec::new(),
            joined: FxHashSet::default(),
            agenda: Vec::new(),
            wanted: FxHashMap::default(),
            comparisons: Vec::new(),
            followed: FxHashSet::default(),
            exhaustive: false,
            urgency: Urgency::default(),
            stale_frames: Vec::new(),
            stale_slots: Vec::new(),
        }
    }

    pub fn frame(&self, id: FrameId) -> &Frame<'a> {
        &self.frames[id.index()]
    }

    pub fn step(&self, (frame, step): Site) -> &'a Step {
        self.frame(frame).ssa.step(step)
    }

    pub fn access(&self, site: Site) -> Option<Access> {
        self.step(site).access()
    }

    pub fn ran(&self, (frame, step): Site) -> bool {
        self.frame(frame).ran.contains(step.index())
    }

    pub fn is_out(&self, (frame, step): Site) -> bool {
        self.frame(frame).out.contains(step.index())
    }

    pub fn source(&self, load: Site) -> Option<Source> {
        self.sources.iter().find(|(site, _)| *site == load).map(|&(_, source)| source)
    }

    /// The slot that `term` names as seen from `frame`: an iteration shares what came before its loop.
    pub fn slot(&self, mut frame: FrameId, term: TermId) -> Slot {
        let step = self.frame(frame).ssa.term(term).step;
        while let Some(parent) = self.frame(frame).parent {
            if self.frame(frame).steps.contains(&step) {
                break;
            }
            frame = parent;
        }
        (frame, term)
    }

    /// The frames of the instances of `thread`.
    pub fn instances(&self, thread: ThreadId) -> impl Iterator<Item = FrameId> {
        let frames = self.frames.iter().filter(|frame| frame.parent.is_none());
        frames.filter(move |frame| frame.ssa.thread == thread).map(|frame| frame.root)
    }

    /// How many frames are earlier iterations, or instances of threads that run many times.
    pub fn repetitions(&self) -> usize {
        let repeats = |f: &&Frame| f.parent.is_some() || self.program.is_many(f.ssa.thread);
        self.frames.iter().filter(repeats).count()
    }

    /// The frame of a thread that runs once, or a new instance of one that runs many times.
    pub fn start(&mut self, ssa: &'a SsaThread) -> FrameId {
        let existing = self.instances(ssa.thread).next();
        if let Some(frame) = existing.filter(|_| !self.program.is_many(ssa.thread)) {
            return frame;
        }
        let id = self.add_frame(ssa, None, StepId(0)..=StepId::new(ssa.steps.len() - 1));
        if ssa.thread != ThreadId(0) {
            self.ask(Question::Creator(id), 0);
        }
        if self.joined.contains(&ssa.thread) {
            self.finish(id);
        }
        id
    }

    /// Adds a completed iteration of a loop of `parent`, after `position` of those it already has.
    pub fn repeat(&mut self, parent: FrameId, id: LoopId, position: usize) -> FrameId {
        let ssa = self.frame(parent).ssa;
        let steps = ssa.loops[id.index()].clone();
        let frame = self.add_frame(ssa, Some(parent), steps.clone());
        // An iteration's events hang on the step that enters its loop, so the window must hold that.
        self.run((parent, StepId(steps.start().0 - 1)));
        self.run((parent, *steps.start()));
        self.run((frame, *steps.end()));
        let iterations = &mut self.frames[parent.index()].iterations;
        let first = iterations.partition_point(|&(other, _)| other < id);
        iterations.insert(first + position, (id, frame));
        // What is known of the values before the loop holds in this iteration too.
        let known = self.values.keys().filter(|&&(owner, term)| {
            self.frame(owner).root == self.frame(frame).root && self.slot(frame, term).0 == owner
        });
        let mut known: Vec<Slot> = known.copied().collect();
        known.sort_unstable();
        known.into_iter().for_each(|slot| self.touch(slot));
        frame
    }

    fn add_frame(
        &mut self,
        ssa: &'a SsaThread,
        parent: Option<FrameId>,
        steps: RangeInclusive<StepId>,
    ) -> FrameId {
        let id = FrameId::new(self.frames.len());
        let root = parent.map_or(id, |parent| self.frame(parent).root);
        let ran = FixedBitSet::with_capacity(ssa.steps.len());
        let mut out = ran.clone();
        let repeats = ssa.loops.iter().filter(|other| parent.is_none() || **other != steps);
        repeats.for_each(|steps| out.insert(steps.end().index()));
        let first = *steps.start();
        let (earliest, iterations, creator) = (None, Vec::new(), None);
        self.frames.push(Frame {
            ssa,
            root,
            parent,
            steps,
            earliest,
            ran,
            out,
            iterations,
            creator,
        });
        self.run((id, first));
        id
    }
}
