//! What a run of a thread records.

use std::sync::Arc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, FunctionId, Instr, PropertyId, Reg, Span};
use espalier_thread_graph::ThreadId;
use smallvec::SmallVec;

use crate::memory::{AbstractLocation, Memory};
use crate::state::Synchronisation;
use crate::world::{Circumstances, ContextId, Point, Start};

/// The steps and effects of a run. It only grows, or is cut back to an earlier length.
#[derive(Debug, Default)]
pub struct Log<'p> {
    pub steps: Vec<Step<'p>>,
    pub effects: Vec<Effect>,
    /// The constants that values were compared with.
    pub thresholds: Vec<i128>,
}

/// One step on one path. The steps at one point together make a node of the thread graphs.
#[derive(Debug)]
pub struct Step<'p> {
    pub point: Point,
    /// The steps that can come just before it.
    pub after: SmallVec<[Point; 1]>,
    pub action: Action<'p>,
    pub span: Span,
    pub result: Value,
    pub access: Option<Box<Access>>,
}

/// Where a step accesses memory, and what it stores.
#[derive(Debug)]
pub struct Access {
    pub address: Value,
    pub stored: Value,
}

/// A register of the call with this frame.
pub type Local = (ContextId, Reg);

/// What a step does. Registers without a frame are those of the step's own context.
#[derive(Clone, Copy, Debug)]
pub enum Action<'p> {
    Skip,
    Do(&'p Instr),
    Assume(&'p Expr, bool),
    /// Hands an argument or a result over, from an expression of the frame `from`.
    Pass {
        to: Local,
        from: ContextId,
        value: &'p Expr,
    },
    Any(Local),
    Overwrite(Option<u64>),
    Spawn(Reg, ThreadId),
    Join(Option<Reg>, Option<ThreadId>),
    End,
    Fail(PropertyId),
}

/// What a run means for other threads, and for the verdicts.
#[derive(Debug)]
pub enum Effect {
    /// A store that other threads may see.
    Store(Box<(AbstractLocation, Circumstances, Value)>),
    /// The first region may hold a pointer to the second.
    Links(RegionId, RegionId),
    Shares(RegionId),
    Exposes(RegionId),
    Starts(ThreadId, Box<Start>),
    /// The thread ends with this result.
    Ends(Box<(Value, Memory, Synchronisation)>),
    /// The view of a joined thread was taken over.
    Joins(ThreadId),
    /// A function is called whose steps are in a log of their own.
    Merges(FunctionId),
    /// Precision was given up here that the result of a complete analysis could restore: a store
    /// kept the old value since its address is speculative, or a read-modify-write was read early.
    Hesitates(Point),
    /// The read-modify-write at this point may read these values.
    Finds(Point, Box<Value>),
    Reaches(PropertyId),
    MayFail(PropertyId),
    /// A path ends because what it branches on, or calls, is undefined.
    Undefined,
    /// A value that a property looks at, with its name.
    Observes(PropertyId, Box<(String, Value)>),
    Unsupported(Arc<str>, Span),
    Assumes(Trust, Span),
}

/// Something that a run takes for granted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// What this function without a body does.
    Function(FunctionId),
    /// What the named outside code does.
    Code(Arc<str>),
    /// What a function does that is called through a pointer of unknown origin.
    UnknownCallee,
    /// Where a pointer of unknown origin points.
    UnknownPointer,
    /// What lies at a constant address.
    Device,
    /// That a store which may land in a constant does not.
    Constant,
}
