//! Runs one thread up to its next event. It knows no memory model and no strategy.
//!
//! A [`Thread`] is a value: it is cheap to copy, and what it does next depends only on the
//! [answers](Answer) that its [requests](Request) have had. An instruction that is interrupted by a
//! request runs again from its start once that is answered, so it changes nothing before its last.

mod access;
mod bulk;
mod call;
mod check;
mod group;
mod idle;
mod instr;
mod list;
mod locations;
mod objects;
mod private;
mod read_backs;
mod request;
mod step;
mod thread;
mod value;

use std::collections::BTreeSet;

use espalier_ir::{FunctionId, Program, PropertyId, Span};
pub(crate) use idle::Reliance;
pub(crate) use locations::{CellName, LocationId, Locations};
pub(crate) use objects::{MAX_THREADS, Object, ObjectId, Objects, Site};
pub(crate) use request::{Access, Answer, Note, Part, Question, Request, Role, Stop};
pub(crate) use thread::{Thread, ThreadId};
pub(crate) use value::{TOO_HARD, TOO_MANY, Value};

use crate::code::Code;
use crate::knowledge::Knowledge;
use crate::sets::EventSets;
use crate::solver::Solver;

/// What a strategy asks of the interpreter.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    /// How many statements one thread may execute.
    pub steps: u64,
    /// Whether another thread may miss the zeros of `calloc`, so that they have to be stores.
    pub stores_zeros: bool,
    /// Whether a thread goes on after a fault that other loaded values would have avoided. It then
    /// shows the stores that do not depend on those loads, and may pass them.
    pub passes_faults: bool,
    /// Whether an idle round may repeat a store or take a lock, which the strategy has to make sure of.
    pub trusts_rewrites: bool,
    /// Whether to tell of all that the checker must know: inputs, objects and private accesses.
    pub records: bool,
}

/// What the runs so far have met that stands in the way of a proof, or belongs to one.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// A run was cut off by a limit.
    pub bounded: bool,
    /// Of the things that were not followed exactly, the first in the source.
    pub inexact: Option<(Span, String)>,
    /// The first store to a constant, which stops its thread.
    pub written_constant: Option<Span>,
    /// A thread was stopped by undefined behaviour.
    pub undefined: bool,
    /// The loops that were left after one round because an annotation says that they only wait.
    pub trusted_loops: BTreeSet<Span>,
    /// The checks that were met and could not be decided.
    pub undecided: BTreeSet<PropertyId>,
    /// Whether a use of an object after its end may have been missed.
    pub unsure_lifetimes: bool,
    pub visited: Vec<bool>,
    pub outside: BTreeSet<FunctionId>,
}

impl Findings {
    pub fn new(program: &Program) -> Findings {
        Findings { visited: vec![false; program.property_count()], ..Findings::default() }
    }

    /// Notes that some executions are not followed, because of `what`.
    pub fn note_inexact(&mut self, span: Span, what: &str) {
        if self.inexact.as_ref().is_none_or(|(first, why)| (span, what) < (*first, why)) {
            self.inexact = Some((span, what.to_owned()));
        }
    }

    /// Adds another worker's findings. The result does not depend on the order.
    pub fn merge(&mut self, other: &Findings) {
        self.bounded |= other.bounded;
        self.undefined |= other.undefined;
        self.unsure_lifetimes |= other.unsure_lifetimes;
        other.inexact.iter().for_each(|(span, what)| self.note_inexact(*span, what));
        self.written_constant =
            self.written_constant.into_iter().chain(other.written_constant).min();
        self.trusted_loops.extend(&other.trusted_loops);
        self.undecided.extend(&other.undecided);
        self.outside.extend(&other.outside);
        self.visited.iter_mut().zip(&other.visited).for_each(|(own, other)| *own |= other);
    }
}

/// Gives a running thread what it asks for.
pub(crate) trait Host {
    /// The answer, or nothing if the thread is to be interrupted.
    fn answer(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        question: &Question,
    ) -> Option<Answer>;

    /// Takes note of something that needs no answer.
    fn note(&mut self, interpreter: &mut Interpreter, thread: &Thread, note: Note);
}

/// The tables that the threads of a program share. They only grow, and no answer depends on them.
pub(crate) struct Interpreter<'p> {
    pub program: &'p Program,
    pub options: Options,
    pub knowledge: Knowledge,
    pub findings: Findings,
    pub objects: Objects,
    pub locations: Locations,
    pub sets: EventSets,
    pub solver: Solver,
    code: &'p Code<'p>,
    /// Room for the registers of the running call.
    registers: Vec<Value>,
}

impl<'p> Interpreter<'p> {
    pub fn new(code: &'p Code<'p>, options: Options, knowledge: Knowledge, solver: Solver) -> Self {
        let program = code.program;
        Interpreter {
            program,
            options,
            findings: Findings::new(program),
            objects: Objects::new(program),
            locations: Locations::default(),
            sets: EventSets::new(),
            knowledge,
            solver,
            code,
            registers: Vec::new(),
        }
    }

    /// How many objects and terms there are.
    pub fn table_size(&self) -> usize {
        self.objects.count() + self.solver.terms.count()
    }

    /// Runs `thread` until `host` leaves a question unanswered, or it stops.
    pub fn run(&mut self, thread: &mut Thread, host: &mut dyn Host) -> Request {
        let registers = std::mem::take(&mut self.registers);
        let mut run = Run { shared: self, thread, host, registers, cursor: 0, asked: None };
        let request = run.until_interrupted();
        self.registers = run.registers;
        request
    }
}

/// Why an instruction does not complete.
#[derive(Clone, Copy)]
enum Interrupt {
    /// The host has left a question unanswered.
    Asks,
    /// It fails this property, or else has undefined behaviour.
    Fault(Option<PropertyId>),
    /// The thread takes no further step.
    Stop(Stop),
}

const UNDEFINED: Interrupt = Interrupt::Fault(None);

type Flow<T = ()> = Result<T, Interrupt>;

/// A thread while it runs.
struct Run<'a, 'p> {
    shared: &'a mut Interpreter<'p>,
    thread: &'a mut Thread,
    host: &'a mut dyn Host,
    registers: Vec<Value>,
    /// How many of the thread's answers the running instruction has used.
    cursor: usize,
    /// The question that interrupts it.
    asked: Option<Question>,
}

impl Run<'_, '_> {
    fn ask(&mut self, question: Question) -> Flow<Answer> {
        if self.cursor == self.thread.answers.len() {
            let Some(answer) = self.host.answer(self.shared, self.thread, &question) else {
                self.asked = Some(question);
                return Err(Interrupt::Asks);
            };
            self.thread.answers.push(answer);
        }
        self.cursor += 1;
        Ok(self.thread.answers[self.cursor - 1])
    }

    /// Tells the host, unless the instruction did so before it was interrupted.
    fn note(&mut self, note: Note) {
        if self.cursor == self.thread.answers.len() {
            self.host.note(self.shared, self.thread, note);
        }
    }

    /// Tells the host of something that only the checker needs to know.
    fn record(&mut self, note: Note) {
        if self.shared.options.records {
            self.note(note);
        }
    }

    /// Notes that some executions are not followed, because of `what`.
    fn inexact(&mut self, what: &str) {
        let span = self.thread.span(self.shared.program);
        self.shared.findings.note_inexact(span, what);
    }

    /// Stops the thread at something that is not modelled.
    fn give_up(&mut self, what: &str) -> Interrupt {
        self.inexact(what);
        Interrupt::Stop(Stop::Abandoned)
    }

    /// Stops the thread at a limit.
    fn cut_off(&mut self) -> Interrupt {
        self.shared.findings.bounded = true;
        Interrupt::Stop(Stop::Abandoned)
    }
}
