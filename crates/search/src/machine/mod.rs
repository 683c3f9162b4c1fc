//! Runs a program one step at a time under a memory model, and takes steps back.
//!
//! Each thread runs in program order and adds its events to an execution graph. A load may read any
//! store that closes no cycle in the global order, or wait for one that has not been made yet; under
//! `rmo` and `armv8` its thread may run on meanwhile, until it needs the value for a branch.

mod access;
mod buffer;
mod bulk;
mod call;
mod cell;
mod check;
pub(crate) mod choice;
mod coherence;
mod fingerprint;
mod frontier;
pub(crate) mod graph;
mod group;
mod instr;
mod lifetime;
mod memory;
mod pending;
mod perform;
mod races;
mod record;
mod robustness;
mod sharing;
mod step;
mod symbolic;
mod thread;
mod thunk;
mod value;
mod waiting;

use buffer::Buffered;
use choice::Chooser;
use coherence::Part;
use espalier_ir::Program;
use espalier_memory_model::Model;
use graph::{Graph, NodeId};
use lifetime::Touch;
use memory::Memory;
use pending::Pending;
pub(crate) use record::{Event, EventKind, Failure, Findings, Input, Late};
use sharing::{Set, Sharing};
use smallvec::SmallVec;
pub(crate) use step::Outcome;
use thread::{Frame, Thread};
pub(crate) use thread::{Status, ThreadId};
use thunk::Thunk;
pub(crate) use value::Value;

use crate::code::Code;
use crate::digest::Digest;
use crate::journal::{GrowingMap, Journal, Moment, Rewind};
use crate::solver::{Constraint, Solver};

/// How threads are to take turns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// In any one order: loads wait for the stores that they are to read.
    Graphs,
    /// At each access that may race. Loads read only stores that have been made.
    Samples,
    /// At each access that may race. Loads read the latest store. For `sc`, and with buffers `tso`.
    States,
}

/// Where a run is cut off.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    /// How many threads may run one function.
    pub copies: u32,
    /// How many racing accesses and choices one thread may make.
    pub turns: u32,
    /// How many statements one thread may execute.
    pub steps: u64,
}

/// Why an instruction does not complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interrupt {
    /// It may race, so other threads get a turn first.
    Yield,
    /// The thread cannot go on until its status says so.
    Block(Status),
    /// The run is no execution, or adds nothing to those that other choices give.
    Dead,
}

const STOP: Interrupt = Interrupt::Block(Status::Stopped);

type Flow<T = ()> = Result<T, Interrupt>;

/// The part of the state that is small enough to copy.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// How many threads have been started and not joined.
    unjoined: u32,
    /// The threads that will make no further access.
    finished: Set,
    /// The thread that took the last step.
    current: ThreadId,
    /// How many items are pending, and the first that may be.
    unresolved: u32,
    first_pending: u32,
    /// The last bit given to a load that could have waited.
    early_loads: u8,
    /// The fingerprints of memory and of the threads, and the symbols that memory has held.
    memory: Digest,
    threads: Digest,
    stored_symbols: u64,
}

/// A state that a [`Machine`] can return to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    moments: [Moment; TABLES],
    totals: Totals,
}

const TABLES: usize = 18;

/// The most events that one run may have, which bounds the memory used.
const MAX_EVENTS: u32 = 250_000;

pub(crate) struct Machine<'p> {
    pub program: &'p Program,
    code: &'p Code<'p>,
    pub model: Model,
    mode: Mode,
    pub limits: Limits,
    /// The weaker models that an exploration of states is to compare with `sc`.
    pub watched: SmallVec<[Model; 4]>,
    /// Whether to spend the runs that it takes to find every use of an object after its end.
    pub follows_lifetimes: bool,
    pub chooser: Chooser,
    pub findings: Findings,
    pub solver: Solver,
    pub sharing: Sharing,
    /// The work done, apart from the solver's and the graph's.
    work: u64,
    start: Mark,
    /// Whether this step has ended an iteration that only waited.
    idled: bool,
    /// Whether the step has reached a halt or a failed assertion, after which its code has no store.
    halted: bool,
    /// Whether the step has stopped a thread that would only wait.
    only_waits: bool,
    /// Whether the running instruction has used an object that has ended, and whether it is outside code.
    is_late: bool,
    is_outside: bool,
    /// For each load that could have waited, whether a run since has shown that it should.
    raced: Vec<bool>,

    /// The thread that is taking a step. Its entry in `threads` is out of date meanwhile.
    me: Thread,
    totals: Totals,
    pub threads: Journal<Thread>,
    /// How many threads run each function.
    copies: Journal<u32>,
    frames: Journal<Frame>,
    registers: Journal<Value>,
    pub memory: Memory<'p>,
    pub parts: Journal<Part>,
    pub graph: Graph,
    pub events: Journal<Event>,
    pub inputs: Journal<Input>,
    pub failures: Journal<Failure>,
    pub path: Journal<Constraint>,
    pending: Journal<Pending>,
    thunks: Journal<Thunk>,
    buffers: Journal<Buffered>,
    touches: Journal<Touch>,
    /// The states in which threads have passed the head of a loop, and how many events there were.
    visits: GrowingMap<Digest, u32>,
}

impl<'p> Machine<'p> {
    pub fn new(code: &'p Code<'p>, solver: Solver) -> Machine<'p> {
        let program = code.program;
        let mut machine = Machine {
            program,
            code,
            model: Model::Sc,
            mode: Mode::Graphs,
            limits: Limits::default(),
            watched: SmallVec::new(),
            follows_lifetimes: true,
            chooser: Chooser { trail: Default::default(), made: 0, random: None },
            findings: Findings::default(),
            solver,
            sharing: Sharing::default(),
            work: 0,
            start: Mark::default(),
            idled: false,
            halted: false,
            raced: Vec::new(),
            only_waits: false,
            is_late: false,
            is_outside: false,
            me: Thread::default(),
            totals: Totals::default(),
            threads: Journal::default(),
            copies: Journal::default(),
            frames: Journal::with_null(Frame::default()),
            registers: Journal::default(),
            memory: Memory::new(program),
            parts: Journal::with_null(Part::default()),
            graph: Graph::new(),
            events: Journal::with_null(Event::default()),
            inputs: Journal::default(),
            failures: Journal::default(),
            path: Journal::default(),
            pending: Journal::default(),
            thunks: Journal::with_null(Thunk::default()),
            buffers: Journal::default(),
            touches: Journal::with_null(Touch::default()),
            visits: GrowingMap::default(),
        };
        program.functions.iter().for_each(|_| _ = machine.copies.push(0));
        machine.start = machine.mark();
        machine
    }

    /// Begins an exploration, with nothing found.
    pub fn configure(&mut self, model: Model, mode: Mode) {
        (self.model, self.mode, self.graph.enabled) =
            (model, mode, (mode, model) != (Mode::States, Model::Sc));
        let visited = vec![false; self.program.property_count()];
        let robust = if !self.graph.enabled { self.watched.clone() } else { SmallVec::new() };
        self.findings = Findings { visited, robust, ..Findings::default() };
    }

    /// Whether runs that come to one state are followed as one.
    pub fn merges_states(&self) -> bool {
        self.mode == Mode::States
    }

    /// Begins a run.
    pub fn reset(&mut self) {
        self.rewind(&self.start.clone());
        self.findings.restart = false;
        self.start_main();
    }

    /// The work done so far, in units of about one simple statement.
    pub fn work(&self) -> u64 {
        self.work + self.solver.work + self.graph.work / 4
    }

    pub fn charge(&mut self, work: usize) {
        self.work += work as u64;
    }

    fn tables(&mut self) -> [&mut dyn Rewind; TABLES] {
        [
            &mut self.threads,
            &mut self.copies,
            &mut self.frames,
            &mut self.registers,
            &mut self.memory.objects,
            &mut self.memory.cells,
            &mut self.parts,
            &mut self.graph.nodes,
            &mut self.graph.edges,
            &mut self.events,
            &mut self.inputs,
            &mut self.failures,
            &mut self.path,
            &mut self.pending,
            &mut self.thunks,
            &mut self.buffers,
            &mut self.touches,
            &mut self.visits,
        ]
    }

    pub fn mark(&mut self) -> Mark {
        Mark { totals: self.totals, moments: self.tables().map(|table| table.now()) }
    }

    pub fn rewind(&mut self, mark: &Mark) {
        self.work += 4;
        self.totals = mark.totals;
        self.tables().into_iter().zip(mark.moments).for_each(|(table, to)| table.rewind(to));
    }

    /// Notes that some executions are not followed, because of `what`.
    fn inexact(&mut self, what: &str) {
        if self.findings.inexact.is_none() {
            self.findings.inexact = Some((what.to_owned(), self.span()));
        }
    }

    /// Stops the thread at something that is not modelled.
    fn give_up(&mut self, what: &str) -> Interrupt {
        self.inexact(what);
        STOP
    }

    /// Stops the thread at a limit.
    fn cut_off(&mut self) -> Interrupt {
        self.findings.bounded = true;
        STOP
    }

    /// Whether every other thread has been joined, or is yet to be started, and nothing is pending.
    fn is_alone(&self) -> bool {
        self.totals.unjoined == 1 && self.totals.unresolved == 0
    }

    /// Adds a pending event to the running thread.
    fn add_event(&mut self, kind: EventKind, node: NodeId) -> u32 {
        let (thread, step) = (self.me.id, self.me.steps + 1);
        let pc = self.me.at.pc;
        self.events.push(Event {
            thread,
            step,
            pc,
            kind,
            load_node: node,
            node,
            ..Event::default()
        })
    }

    fn complete(&mut self, event: u32) -> &mut Event {
        let event = self.events.edit(event);
        event.is_complete = true;
        event
    }

    fn add_input(&mut self, value: Value) -> u32 {
        self.inputs.push(Input {
            thread: self.me.id,
            step: self.me.steps + 1,
            value,
            is_thread: false,
        })
    }
}
