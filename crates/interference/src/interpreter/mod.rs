//! One run of one thread, against what the others are so far known to do.
//!
//! Under `rmo` and `armv8` a store can take effect before an earlier load that it does not depend
//! on, and feed that load through another thread. So while the fixpoint is still growing, a load
//! may lack a value that only a later store of its own thread would bring. Only branches and waits,
//! on which all later stores depend, may therefore end a path. An operation that is undefined for
//! all the values so far gives an empty value, and the run goes on.

mod blocks;
mod bulk;
mod calls;
mod checks;
mod expressions;
mod loads;
mod locks;
mod merged;
mod objects;
mod outside;
mod paths;
mod pool;
mod refinement;
mod stores;
mod targets;
mod threads;
mod updates;
mod wide;

use espalier_domains::Value;
use espalier_ir::{BlockId, Function, FunctionId, Instr, PropertyId, Reg, Span, Ty};
use espalier_thread_graph::ThreadId;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use self::merged::{Footprint, Summary};
use self::pool::Pool;
pub use self::targets::is_wild;
use self::wide::WideLoads;
use crate::effort::Effort;
use crate::engine::Stop;
use crate::id_set::IdSet;
use crate::log::{Access, Action, Effect, Log, Step};

use crate::setup::Setup;
use crate::state::{Origin, Slot, State};
use crate::world::{ContextId, Inputs, MAIN, Point, World};

/// How many steps pass between two looks at the budget. Reading the clock costs more than a step.
const POLL_STEPS: u64 = 512;
/// Going through this many pointers, locations or cells takes about as long as one step.
const ITEMS_PER_STEP: u64 = 16;

/// What the runs of one thread at one level of effort hand on to each other.
#[derive(Debug, Default)]
pub struct Memo<'p> {
    /// The number of passes so far.
    pass: u32,
    summaries: FxHashMap<FunctionId, Summary<'p>>,
    pool: Pool,
    loops: Loops<'p>,
    /// The recursive functions that proved too costly to follow call by call.
    too_deep: FxHashSet<FunctionId>,
    /// How many runs have stopped to wait for a thread that was not yet known to end.
    waits: u32,
}

/// What to run, and how.
pub struct Task<'a, 'p> {
    pub setup: &'a Setup<'p>,
    pub thread: ThreadId,
    pub effort: &'static Effort,
    /// How many steps one pass may take.
    pub steps: u64,
    /// Whether what grows from run to run is widened at once.
    pub hurried: bool,
    /// What an earlier, complete analysis found at the points where it hesitated.
    pub found: &'a FxHashMap<Point, Value>,
}

/// Runs a thread once. Its inputs come back out of date if a merged function is not yet stable.
pub fn run<'p>(
    task: &Task<'_, 'p>,
    world: &mut World,
    memo: &mut Memo<'p>,
) -> Result<(Log<'p>, Inputs), Stop> {
    memo.pass += 1;
    if !task.effort.resumes_loops {
        memo.loops = Loops::default();
    }
    let mut interpreter = Interpreter {
        task,
        inputs: Inputs::new(world, task.thread),
        world,
        memo,
        log: Log::default(),
        steps: 0,
        limit: task.steps,
        span: Span::default(),
        nesting: 0,
        recursing: false,
        footprint: None,
        waited: false,
        thread_steps: 0,
        subject: None,
        polled: 0,
        wide_loads: WideLoads::default(),
    };
    interpreter.refresh_pool();
    let outcome = interpreter.run_thread();
    interpreter.world.steps += interpreter.steps;
    outcome?;
    interpreter.memo.waits += u32::from(interpreter.waited);
    interpreter.gather_summaries();
    Ok((interpreter.log, interpreter.inputs))
}

/// One pass over a thread.
struct Interpreter<'a, 'p> {
    task: &'a Task<'a, 'p>,
    world: &'a mut World,
    memo: &'a mut Memo<'p>,
    inputs: Inputs,
    log: Log<'p>,
    steps: u64,
    /// The step at which the budget was last looked at.
    polled: u64,
    /// The step at which the present attempt is given up.
    limit: u64,
    /// The place of the running instruction in the user's source.
    span: Span,
    /// How many calls and loops are in progress, merged ones too.
    nesting: usize,
    /// Whether a recursion is being followed call by call.
    recursing: bool,
    /// What the innermost merged function is known to change.
    footprint: Option<Footprint>,
    /// Whether a path stopped to wait for a thread that is not yet known to end.
    waited: bool,
    /// How many threads have been started or joined.
    thread_steps: u64,
    /// The assertion that began last.
    subject: Option<PropertyId>,
    wide_loads: WideLoads,
}

/// What a pass has learnt of loops. It is kept for the next if loops are resumed.
#[derive(Debug, Default)]
struct Loops<'p> {
    /// The loops that could not be unrolled in a context.
    uncounted: FxHashSet<(ContextId, BlockId)>,
    /// How often unrolling a loop was too costly, in any context.
    costly: FxHashMap<(FunctionId, BlockId), u32>,
    /// The last invariant of a loop, by the locks that it holds.
    invariants: FxHashMap<(ContextId, IdSet), State<'p>>,
}

impl<'p> Interpreter<'_, 'p> {
    fn pointer(&self) -> Ty {
        self.task.setup.program.target.pointer
    }

    fn function(&self, context: ContextId) -> &'p Function {
        &self.task.setup.program.functions[self.world.contexts[context].function.index()]
    }

    fn type_of(&self, context: ContextId, reg: Reg) -> Ty {
        self.function(context).registers[reg.index()].ty
    }

    fn count(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps += steps as u64;
        if self.steps - self.polled >= POLL_STEPS {
            self.polled = self.steps;
            self.task.setup.budget.check().map_err(Stop::Spent)?;
        }
        if self.steps > self.limit { Err(Stop::Steps) } else { Ok(()) }
    }

    /// Counts the work of going through so many pointers, locations or cells.
    fn charge(&mut self, items: usize) {
        self.steps += items as u64 / ITEMS_PER_STEP;
    }

    /// Whether no other thread has been started yet.
    fn is_first(&self, state: &State) -> bool {
        self.task.thread == MAIN && state.sync.started.is_empty()
    }

    /// Whether no other thread is running.
    fn is_alone(&self, state: &State) -> bool {
        self.task.thread == MAIN && state.sync.started.is_subset(&state.sync.joined)
    }

    fn note(&mut self, effect: Effect) {
        self.log.effects.push(effect);
    }

    /// Records a step that `state` takes.
    fn record(&mut self, state: &mut State, point: Point, action: Action<'p>) -> &mut Step<'p> {
        let after = std::mem::replace(&mut state.tails, smallvec![point]);
        let (span, index) = (self.span, self.log.steps.len());
        let result = Value::bottom();
        self.log.steps.push(Step { point, after, action, span, result, access: None });
        &mut self.log.steps[index]
    }

    /// Records a step that accesses memory.
    fn record_access(
        &mut self,
        state: &mut State,
        point: Point,
        action: Action<'p>,
        address: Value,
        stored: Value,
    ) -> &mut Step<'p> {
        let step = self.record(state, point, action);
        step.access = Some(Box::new(Access { address, stored }));
        step
    }

    /// Gives a register of the innermost call, which is in `context`, a value.
    fn assign(&self, state: &mut State<'p>, context: ContextId, reg: Reg, value: Computed<'p>) {
        let depth = state.depth();
        state.links.retain(|link| !link.uses(depth, reg));
        let ty = self.type_of(context, reg);
        state.frame_mut().assign(Slot::new(reg, ty, value.value, value.speculative, value.origin));
    }

    /// Gives a register a value that the thread graph does not compute.
    fn choose(&mut self, state: &mut State<'p>, at: Point, reg: Reg, value: Value) {
        let frame = self.world.contexts[at.context].frame;
        self.record(state, at, Action::Any((frame, reg))).result = value.clone();
        self.assign(state, at.context, reg, value.into());
    }
}

/// An instruction, and the point at which it runs.
type Site<'p> = (Point, &'p Instr);

/// A value on its way into a register.
struct Computed<'p> {
    value: Value,
    speculative: bool,
    origin: Option<Origin<'p>>,
}

impl Computed<'_> {
    fn new(value: Value, speculative: bool) -> Self {
        Computed { value, speculative, origin: None }
    }
}

impl From<Value> for Computed<'_> {
    fn from(value: Value) -> Self {
        Computed::new(value, false)
    }
}
