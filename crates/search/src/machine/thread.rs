//! The state of a thread.

use espalier_ir::{Reg, Span, Ty};

use super::frontier::Frontier;
use super::graph::NodeId;
use super::memory::ObjectId;
use super::races::Past;
use super::robustness::Loose;
use super::sharing::Set;
use super::{Machine, Value};
use crate::code::Pc;
use crate::digest::Digest;

pub(crate) type ThreadId = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Status {
    #[default]
    Running,
    /// Needs the value of this thunk.
    Stalled(u32),
    /// Waits for this pending item.
    Held(u32),
    Joining(ThreadId),
    /// Waits for its store buffer to empty.
    Draining,
    /// Has returned.
    Ended,
    /// Has been joined.
    Joined,
    /// Takes no further step, and cannot be joined.
    Stopped,
}

/// A range of registers.
pub(super) type Segment = (u32, u32);

/// Where a call is, and what it owns.
#[derive(Clone, Copy, Default)]
pub(super) struct Activation {
    pub pc: Pc,
    /// Starts with its registers.
    pub segment: Segment,
    /// The [`Frame`] of its caller.
    pub caller: u32,
    /// The last stack object that it made.
    pub objects: ObjectId,
}

/// A call that waits for its callee.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub activation: Activation,
    pub dst: Option<Reg>,
    pub depth: u32,
    pub stack_names: u32,
    /// The fingerprint of it and its callers, and their symbols, once that has been asked for.
    pub fingerprint: Option<(Digest, u64)>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Thread {
    pub id: ThreadId,
    pub status: Status,
    /// How many statements and terminators it has executed.
    pub steps: u64,
    /// The event that started it.
    pub spawn: u32,
    /// Whether it has let others have a turn before its next instruction.
    pub poised: bool,
    /// How many stores are in its buffer, and the newest of them.
    pub buffered: u32,
    pub(super) newest_buffered: u32,
    pub(super) atomic_depth: u32,
    /// The number of events at the last time when it did something that other threads can see.
    pub(super) last_effect: u32,

    /// Its name, which is the same in every run, and its member of a [`Set`].
    pub(super) name: u64,
    pub(super) bit: Set,
    pub(super) handle: ObjectId,
    pub(super) result: Value,
    pub(super) at: Activation,
    /// Registers that are free for its calls.
    pub(super) spare: Segment,
    /// The last of its thread-local objects.
    pub(super) locals: ObjectId,
    /// How many names it has given to threads and heap objects, to stack objects, and to symbols.
    pub(super) names: u32,
    pub(super) stack_names: u32,
    pub(super) symbols: u32,
    /// How many of its stack names must not be given again.
    pub(super) pinned_names: u32,
    /// How many racing accesses and choices it has made.
    pub(super) turns: u32,
    /// Within a group of loads: which statements have run, how many, and which is next.
    pub(super) group_done: u64,
    pub(super) group_count: u32,
    pub(super) group_next: Option<u32>,

    pub(super) frontier: Frontier,
    /// The one node of the atomic block that it is in.
    pub(super) block: NodeId,
    /// Whether it has run ahead of a pending access.
    pub(super) overtook: bool,
    pub(super) past: Past,
    /// For each model that is watched, what it leaves out of order.
    pub(super) loose: [Loose; 5],
    /// The locks that it holds exclusively, and as a reader.
    pub(super) held: Set,
    pub(super) read_held: Set,

    /// Its last event that was completed though it could have gone on waiting, and the
    /// last event that it must get past for other threads' sake, such as an unlock.
    pub(super) last_offer: u32,
    pub(super) last_duty: u32,
    /// Its last access to an object that another thread may end meanwhile.
    pub(super) last_exposed: u32,
    /// The sum of the events that took the locks it holds, and of its pending writes.
    pub(super) unfinished: u64,
    /// The fingerprint of the cells that no other thread uses.
    pub(super) private: Digest,
    /// An instruction whose last run has no effect only if it is also the next access.
    pub(super) must_repeat: Option<Pc>,
    /// Its share of the state's fingerprint, and the symbols in its registers.
    pub(super) fingerprint: (Digest, u64),
}

impl Thread {
    pub(super) fn has_ended(&self) -> bool {
        matches!(self.status, Status::Ended | Status::Joined) && self.buffered == 0
    }

    /// Changes whenever the thread does something that may let another go on.
    pub fn last_seen(&self) -> (u32, u32) {
        (self.last_effect, self.last_duty)
    }
}

impl Machine<'_> {
    /// Whether the thread can take a step.
    pub fn can_run(&self, id: ThreadId) -> bool {
        match self.threads[id].status {
            Status::Running => true,
            Status::Stalled(thunk) => self.can_force(thunk),
            Status::Held(item) => self.pending[item].is_done(),
            Status::Joining(other) => self.threads[other].has_ended(),
            Status::Draining => self.threads[id].buffered == 0,
            Status::Ended | Status::Joined | Status::Stopped => false,
        }
    }

    pub(super) fn register(&self, reg: Reg) -> Value {
        self.registers[self.me.at.segment.0 + reg.0]
    }

    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        *self.registers.edit(self.me.at.segment.0 + reg.0) = value;
    }

    pub(super) fn type_of(&self, reg: Reg) -> Ty {
        self.program.functions[self.me.at.pc.function.index()].registers[reg.index()].ty
    }

    /// Where the running thread is in the user's source.
    pub(super) fn span(&self) -> Span {
        let callers = |at: &Activation| (at.caller != 0).then(|| self.frames[at.caller].activation);
        let spans = std::iter::successors(Some(self.me.at), callers).filter_map(|at| {
            let block =
                self.program.functions[at.pc.function.index()].blocks.get(at.pc.block.index())?;
            Some(block.statements.get(at.pc.index as usize).map_or(block.span, |s| s.span))
        });
        { spans }.find(|span| span.line != 0).unwrap_or_default()
    }

    /// Notes that the running thread did something that other threads can see.
    pub(super) fn effect(&mut self) {
        self.me.last_effect = self.events.next().max(self.me.last_effect + 1);
    }

    pub(super) fn note_if_finished(&mut self) {
        if matches!(self.me.status, Status::Ended | Status::Stopped) && self.me.buffered == 0 {
            self.totals.finished |= self.me.bit;
        }
    }

    /// A name for a new thread or heap object.
    pub(super) fn new_name(&mut self) -> u64 {
        self.me.names += 1;
        Digest::of(self.me.name).and(self.me.names).short()
    }
}
