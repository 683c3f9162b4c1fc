//! Each thread as one graph, with what the interference analysis knows at each node.
//!
//! The first step of the analysis resolves calls, unrolls loops whose count it knows, and learns
//! which threads and objects there are. [`ThreadGraphs`] are its result, and all that the later
//! steps see of the program. They rely on this contract, under every memory model:
//!
//! - Each thread of an execution is an instance of one [`Thread`], and what it does is a path from
//!   that graph's entry. No access, fence or synchronisation of the run is missing from the path.
//! - Along that path, each [`Op`] computes what it says, and each value and address is among those
//!   that its [`Node`] allows.
//! - Every dependency that flows through the registers of the path is one of the real run.

use std::sync::Arc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{
    Expr, FunctionId, GlobalId, Instr, PropertyId, Reg, Register, Shape, Span, Target, Ty,
};
use smallvec::SmallVec;

espalier_ir::index_type!(/** An index into [`ThreadGraphs::threads`]. */ pub ThreadId);
espalier_ir::index_type!(/** An index into [`Thread::nodes`]. */ pub NodeId);

/// The threads and memory of a program.
#[derive(Clone, Debug)]
pub struct ThreadGraphs {
    /// The machine.
    pub target: Target,
    /// The threads. The first is the one that the program starts with.
    pub threads: Vec<Thread>,
    /// The memory, indexed by [`RegionId`]. It starts with one region for each global, in order,
    /// and then one for each function; see [`ThreadGraphs::global`] and [`ThreadGraphs::function`].
    pub regions: Vec<Region>,
    /// The number of globals.
    pub globals: usize,
}

/// One thread, or any number of threads that run the same graph.
#[derive(Clone, Debug)]
pub struct Thread {
    /// The function that it runs.
    pub name: Arc<str>,
    /// Whether an execution can have more than one instance of it.
    pub many: bool,
    /// The registers of all its calls, each call with its own.
    pub registers: Vec<Register>,
    /// Its graph, entered at node 0.
    pub nodes: Vec<Node>,
    /// Its copies of the thread-local globals that it mentions.
    pub thread_locals: Vec<(GlobalId, RegionId)>,
}

/// One step of a thread.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it does.
    pub op: Op,
    /// The nodes that can come next. With none, the thread takes no further step.
    pub next: SmallVec<[NodeId; 2]>,
    /// Its place in the user's source; for the model of a library call, the place of the call.
    pub span: Span,
    /// What its `dst` can become. Bottom if it has none.
    pub result: Value,
    /// Where it can access memory. Bottom if it does not.
    pub address: Value,
    /// What it can store. Bottom if it stores nothing, and unused by [`Op::Overwrite`].
    pub stored: Value,
}

/// What a [`Node`] does.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Op {
    /// Nothing.
    Skip,
    /// An `Assign`, `Load`, `Store`, `Update`, `CompareSwap`, `Fence`, `Lock`, `Unlock`,
    /// `AtomicBegin`, `AtomicEnd`, `Visit` or `Check`. Arguments and results are passed by `Assign`.
    /// A `Check` is left out where it cannot fail.
    Do(Instr),
    /// One arm of a branch: the path goes on only if `condition` is non-zero exactly when `holds`.
    Assume { condition: Expr, holds: bool },
    /// Gives `dst` some value of [`Node::result`], with no dependency: an input, a thread's
    /// argument, the address of a new object, a register after a recursive call.
    Any { dst: Reg },
    /// May write anything to any of the `bytes` bytes at [`Node::address`], any number of times and
    /// with plain stores; with `None`, to anywhere in those regions. It stands for copies, fills and
    /// outside functions. What they read is not shown.
    Overwrite { bytes: Option<u64> },
    /// A full fence that starts one instance of one of `threads`, and gives `dst` its handle.
    Spawn { dst: Reg, threads: SmallVec<[ThreadId; 1]> },
    /// A full fence that waits for a thread's [`Op::End`] and gives `dst` its result. `thread` is
    /// given if it is certain and not [`Thread::many`].
    Join { dst: Option<Reg>, thread: Option<ThreadId> },
    /// The thread ends, as a full fence, and can be joined.
    End,
    /// An assertion fails.
    Fail(PropertyId),
}

/// The objects that the analysis does not tell apart.
#[derive(Clone, Debug)]
pub struct Region {
    /// What to call it.
    pub name: Arc<str>,
    /// Its layout, for naming its parts.
    pub shape: Arc<Shape>,
    /// Whether it is at most one object in any execution.
    pub single: bool,
    /// Whether each of its objects is accessed only by the thread that made it.
    pub private: bool,
    /// Whether it is private, and each instance of its thread uses one of its objects at a time.
    /// Where a new object takes the place of an old one, an [`Op::Overwrite`] says so.
    pub one_per_thread: bool,
    /// Whether its contents can change with no node writing to them, as a device's do.
    pub volatile: bool,
    /// What each object holds when it is made: these values, at ascending byte offsets.
    pub initial: Vec<(u64, Ty, Value)>,
    /// Whether the other bytes start as zero. If not, they hold anything.
    pub zeroed: bool,
}

impl ThreadGraphs {
    /// The region that `global` names in `thread`.
    pub fn global(&self, thread: ThreadId, global: GlobalId) -> RegionId {
        let own = self.threads[thread.index()].thread_locals.iter().find(|(id, _)| *id == global);
        own.map_or(RegionId::new(global.index()), |&(_, region)| region)
    }

    /// The region that the address of `function` points to.
    pub fn function(&self, function: FunctionId) -> RegionId {
        RegionId::new(self.globals + function.index())
    }
}
