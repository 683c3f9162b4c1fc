//! Runs each thread alone, on the values that the claim says it read.

mod access;
mod check;
mod control;
mod graph;
mod group;
mod instr;

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use espalier_execution::{Event, Flow, Flows, Graph, Kind};
use espalier_ir::{
    BinaryOp, Expr, ExprKind, Function, FunctionId, Program, PropertyId, Reg, Source, Span,
    Storage, Ty,
};
use espalier_memory_model::Model;

use crate::Rejection::{Mismatch, Undefined};
use crate::lifetimes::{End, Guard};
use crate::memory::Objects;
use crate::{Claim, Execution, Object, Origin, Rejection, ensure};

type Checked<T = ()> = Result<T, Rejection>;

#[derive(Clone, Copy, Default)]
pub(crate) struct Value {
    pub bits: u128,
    pub flow: Flow,
    /// The swaps that left it as it was. Only a branch on it depends on those.
    pub confirmed_by: Flow,
}

/// What is known of a thread outside its own replay.
#[derive(Clone, Copy, Default)]
pub(crate) struct Thread {
    pub function: FunctionId,
    argument: Option<Value>,
    /// What its branches and waits depend on, with those that it inherits.
    pub control: Flow,
    /// What its branches and checks depend on.
    pub decisions: Flow,
    /// What it returned, if it has ended.
    pub result: Option<Value>,
}

pub(crate) struct Replay<'a> {
    pub program: &'a Program,
    pub execution: &'a Execution,
    model: Model,
    pub objects: Objects<'a>,
    /// These two move into the graph once every thread has run.
    flows: Flows,
    events: Vec<Event>,
    /// For each load that names its store, that store's time.
    pub reads_from: HashMap<usize, u32>,
    pub threads: Vec<Thread>,
    started: HashMap<usize, Thread>,
    pub ends: Vec<End>,
    /// The failing thread's bounds checks, and the events of its late step, if it has one.
    pub guards: Vec<Guard>,
    pub late_events: Range<usize>,
    /// What the operands of the failing check depend on.
    pub failing_operands: Flow,
    /// The object that the failing check runs past the end of.
    pub overrun: Option<u64>,
    /// The objects that outside code was given to write to.
    pub lent: HashSet<u64>,
    /// The address at which no heap object may start, if the failure depends on that.
    not_on_heap: Option<u64>,
}

struct Frame<'a> {
    function: &'a Function,
    registers: Vec<Value>,
    block: usize,
    index: usize,
    /// Which statements of the group of loads at `index` have run.
    done: Vec<bool>,
    /// Where the caller wants the result, and the place of its call.
    dst: Option<Reg>,
    caller: Span,
    objects: Vec<Object>,
}

/// One thread being run.
struct Runner<'a, 'r> {
    replay: &'r mut Replay<'a>,
    id: usize,
    thread: Thread,
    frames: Vec<Frame<'a>>,
    choices: std::slice::Iter<'a, u128>,
    claims: std::slice::Iter<'a, Claim>,
    ends: HashMap<u64, VecDeque<u32>>,
    span: Span,
    atomic_depth: u32,
    /// Whether this step is the one that is to fail.
    is_last: bool,
    failed: bool,
}

pub(crate) fn run<'a>(
    program: &'a Program,
    model: Model,
    execution: &'a Execution,
) -> Checked<(Replay<'a>, Graph)> {
    let main = Thread { function: program.entry, ..Thread::default() };
    let mut replay = Replay {
        program,
        execution,
        model,
        objects: Objects::new(program, &execution.objects)?,
        flows: Flows::default(),
        events: Vec::new(),
        reads_from: HashMap::new(),
        threads: Vec::new(),
        started: HashMap::from([(0, main)]),
        ends: Vec::new(),
        guards: Vec::new(),
        late_events: 0..0,
        failing_operands: Flow::default(),
        overrun: None,
        lent: HashSet::new(),
        not_on_heap: None,
    };
    for (id, run) in execution.threads.iter().enumerate() {
        let thread = replay.started.remove(&id).ok_or(Mismatch)?;
        let mut ends: HashMap<u64, VecDeque<u32>> = HashMap::new();
        run.ends
            .iter()
            .for_each(|&(address, time)| ends.entry(address).or_default().push_back(time));
        let mut runner = Runner {
            replay: &mut replay,
            id,
            thread,
            frames: Vec::new(),
            choices: run.choices.iter(),
            claims: run.claims.iter(),
            ends,
            span: Span::default(),
            atomic_depth: 0,
            is_last: false,
            failed: false,
        };
        for step in 1..=run.steps {
            if step == 1 {
                let argument = thread.argument.map(|value| (program.target.pointer, value));
                runner.enter(thread.function, argument.as_slice(), None)?;
            }
            let (is_failing, first) = (id == execution.failing, runner.replay.events.len());
            runner.is_last = is_failing && step == run.steps && execution.late_step.is_none();
            runner.step()?;
            if is_failing && execution.late_step == Some(step) {
                runner.replay.late_events = first..runner.emit(Kind::Fail);
                runner.failed = true;
            }
        }
        ensure(runner.failed == (id == execution.failing), Mismatch)?;
        let thread = runner.thread;
        replay.threads.push(thread);
    }
    ensure(execution.failing < replay.threads.len() && replay.started.is_empty(), Mismatch)?;
    let born = replay.not_on_heap.and_then(|address| replay.objects.born.get(&address));
    ensure(!matches!(born, Some((Storage::Heap, _))), Mismatch)?;
    let graph = replay.take_graph()?;
    Ok((replay, graph))
}

impl Replay<'_> {
    pub fn evaluate(&mut self, thread: usize, registers: &[Value], expr: &Expr) -> Checked<Value> {
        let plain = |bits| Value { bits, ..Value::default() };
        Ok(match &expr.kind {
            ExprKind::Constant(bits) => plain(*bits),
            ExprKind::Reg(reg) => registers[reg.index()],
            ExprKind::Function(id) => plain(self.objects.address(Origin::Function(*id))?),
            ExprKind::Global(id) if self.program.globals[id.index()].thread_local => {
                plain(self.objects.address(Origin::Local(*id, thread))?)
            }
            ExprKind::Global(id) => plain(self.objects.address(Origin::Global(*id))?),
            ExprKind::Unary(op, operand) => {
                let a = self.evaluate(thread, registers, operand)?;
                Value { bits: op.apply(operand.ty, expr.ty, a.bits).or(Err(Undefined))?, ..a }
            }
            ExprKind::Binary(op, left, right) => {
                let a = self.evaluate(thread, registers, left)?;
                let b = self.evaluate(thread, registers, right)?;
                let bits = op.apply(left.ty, a.bits, b.bits).or(Err(Undefined))?;
                if *op == BinaryOp::Offset
                    && let Some(from) = self.objects.holding(a.bits, 0)
                    && let Some(to) = self.objects.holding(bits, 0)
                {
                    ensure(from.address == to.address, Undefined)?;
                }
                let confirmed_by = self.flows.union(a.confirmed_by, b.confirmed_by);
                Value { bits, flow: self.flows.union(a.flow, b.flow), confirmed_by }
            }
        })
    }
}

impl<'a> Runner<'a, '_> {
    fn frame(&mut self) -> Checked<&mut Frame<'a>> {
        self.frames.last_mut().ok_or(Mismatch)
    }

    /// Converts an argument or a result; a missing one is anything.
    fn converted(&mut self, given: Option<(Ty, Value)>, to: Ty) -> Checked<Value> {
        match given {
            Some((ty, value)) => Ok(Value { bits: ty.convert(value.bits, to), ..value }),
            None => self.arbitrary(&Source::Uninitialised("a missing value".into()), to),
        }
    }

    fn receive(&mut self, reg: Reg, given: Option<(Ty, Value)>) -> Checked {
        let ty = self.type_of(reg)?;
        let value = self.converted(given, ty)?;
        self.set(reg, value)
    }

    fn arbitrary(&mut self, source: &Source, ty: Ty) -> Checked<Value> {
        let bits = self.choice()? & ty.mask();
        Ok(self.input(source, ty, bits))
    }

    fn input(&mut self, source: &Source, ty: Ty, bits: u128) -> Value {
        let event = self.emit(Kind::Input { source: source.clone(), ty, value: bits });
        Value { bits, flow: self.replay.flows.single(event), ..Value::default() }
    }

    fn fail(&mut self, property: PropertyId) -> Checked {
        ensure(self.is_last && property == self.replay.execution.property, Mismatch)?;
        self.emit(Kind::Fail);
        self.failed = true;
        Ok(())
    }

    /// Makes the rest of the thread control-dependent on `flow`.
    fn depend_on(&mut self, flow: Flow) {
        self.thread.control = self.replay.flows.union(self.thread.control, flow);
        self.rest_on(flow);
    }

    fn rest_on(&mut self, flow: Flow) {
        self.thread.decisions = self.replay.flows.union(self.thread.decisions, flow);
    }

    fn emit(&mut self, kind: Kind) -> usize {
        let event = Event { control: self.thread.control, ..Event::new(self.id, self.span, kind) };
        self.replay.events.push(event);
        self.replay.events.len() - 1
    }

    fn evaluate(&mut self, expr: &Expr) -> Checked<Value> {
        self.replay.evaluate(self.id, &self.frames.last().ok_or(Mismatch)?.registers, expr)
    }

    fn type_of(&mut self, reg: Reg) -> Checked<Ty> {
        Ok(self.frame()?.function.registers[reg.index()].ty)
    }

    fn set(&mut self, reg: Reg, value: Value) -> Checked {
        self.frame()?.registers[reg.index()] = value;
        Ok(())
    }

    fn choice(&mut self) -> Checked<u128> {
        self.choices.next().copied().ok_or(Mismatch)
    }

    fn claim(&mut self) -> Checked<Claim> {
        self.claims.next().copied().filter(|claim| claim.time > 0).ok_or(Mismatch)
    }
}
