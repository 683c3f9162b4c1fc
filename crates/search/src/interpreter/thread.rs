//! The state of a thread between two runs of the interpreter.

use espalier_ir::{FunctionId, Instr, Program, Reg, Source, Span, Ty};
use smallvec::SmallVec;

use super::bulk::Transfer;
use super::group::Group;
use super::idle::Rounds;
use super::list::List;
use super::private::PrivateMemory;
use super::read_backs::ReadBacks;
use super::{Answer, Interpreter, ObjectId, Stop, Value};
use crate::code::Pc;
use crate::digest::Digest;
use crate::sets::EventSet;

/// The threads of a run are numbered from 0, which runs `main`.
pub(crate) type ThreadId = u32;

/// A fingerprint, and a summary of the symbols that went into it.
pub(crate) type Print = (Digest, u64);

/// A call that waits for its callee.
pub(super) struct Frame {
    /// Where it goes on, and the registers that are live there.
    pub pc: Pc,
    pub registers: Box<[Value]>,
    pub dst: Option<Reg>,
    pub objects: List<ObjectId>,
    pub private_top: u64,
    pub depth: u32,
    /// The fingerprint of it and its callers.
    pub print: Print,
}

/// What is left to do of a statement that has several events.
#[derive(Clone)]
pub(super) enum Chore {
    /// Enters the thread's first function.
    Start(FunctionId, Option<(Ty, Value)>),
    Transfer(Box<Transfer>),
    /// May overwrite the object that an outside function is given.
    Lend(Value),
    /// Tells the checker of an outside function's result.
    Input(Value),
    End(ObjectId, EventSet),
    EndBlock,
    Exit(Value),
    Fault(Option<espalier_ir::PropertyId>),
    /// Interrupts the thread once, or for good.
    Pause(Stop),
    Stop(Stop),
}

#[derive(Clone, Default)]
pub(crate) struct Thread {
    pub id: ThreadId,
    /// The statement or terminator that it is in, counted from 1.
    pub step: u64,
    /// Whether every other thread has been joined, or is yet to be started.
    pub is_alone: bool,
    /// Whether it has gone on after a fault, so that what it does now is part of no execution.
    pub is_past_fault: bool,
    pub atomic_depth: u32,
    /// Whether it is to pause once its statement is done.
    pub pauses: bool,
    /// The loads that its branches so far depend on, and those that its addresses do.
    pub control: EventSet,
    pub addresses: EventSet,
    pub read_backs: ReadBacks,

    pub(super) pc: Pc,
    /// The statement that is running, which `pc` has left if it has chores.
    pub(super) current: Pc,
    /// The registers that are live at `pc`.
    pub(super) registers: Vec<Value>,
    pub(super) callers: List<Frame>,
    /// The objects of the running call that are not private.
    pub(super) objects: List<ObjectId>,
    pub(super) private: PrivateMemory,
    /// Where its next private object goes, its first of the running call went, and its next other one goes.
    pub(super) next_private: u64,
    pub(super) private_top: u64,
    pub(super) next_shared: u64,
    pub(super) symbols: u32,
    pub(super) group: Group,
    /// The next is the last.
    pub(super) chores: Vec<Chore>,
    /// The answers that the interrupted instruction or chore has had.
    pub(super) answers: SmallVec<[Answer; 1]>,
    /// Whether `step` counts the instruction at `pc` already.
    pub(super) has_begun: bool,
    pub(super) rounds: Rounds,
}

impl Thread {
    /// Answers the question that interrupted the thread.
    pub fn answer(&mut self, answer: Answer) {
        self.answers.push(answer);
    }

    /// Whether it has made some events of an instruction, or of a chore, and is to make more.
    pub fn is_inside_instruction(&self) -> bool {
        !self.answers.is_empty()
    }

    /// The statement that it is in.
    pub fn statement(&self) -> Pc {
        self.current
    }

    /// The statement that it is in, if that chooses an order of evaluation.
    pub fn order_choice(&self, program: &Program) -> Option<Pc> {
        let instr = self.current.statement(program)?;
        matches!(instr, Instr::Any { source: Source::Order, .. }).then_some(self.current)
    }

    /// Whether the fault that it has met is a failed assertion, rather than undefined behaviour.
    pub fn fails_assertion(&self, program: &Program) -> bool {
        let terminator = &self.current.block(program).terminator;
        self.current.statement(program).is_none()
            && matches!(terminator, espalier_ir::Terminator::Fail(_))
    }

    /// Roughly how much memory a copy of it may keep alive, in values.
    pub fn weight(&self) -> usize {
        self.registers.len() + self.private.len()
    }

    /// Where it is in the user's source.
    pub fn span(&self, program: &Program) -> Span {
        let calls = self.callers.iter().map(|it| Pc { index: it.pc.index - 1, ..it.pc });
        let mut spans = std::iter::once(self.current).chain(calls).map(|pc| pc.span(program));
        spans.find(|span| span.line != 0).unwrap_or_default()
    }

    /// Where the user's source has the loop of the annotation that the thread has just met: at the
    /// call, if the annotation is all that its function does.
    pub fn annotated_span(&self, program: &Program) -> Span {
        let is_wrapper = program.functions[self.current.function.index()].blocks.len() == 1;
        let call = self.callers.top().filter(|_| is_wrapper);
        call.map_or(self.span(program), |it| Pc { index: it.pc.index - 1, ..it.pc }.span(program))
    }
}

impl Interpreter<'_> {
    /// The thread that runs the program's entry.
    pub fn main_thread(&self) -> Thread {
        Thread { is_alone: true, ..self.new_thread(0, self.program.entry, None) }
    }

    /// The thread that `parent` starts.
    pub fn child_thread(
        &self,
        parent: &Thread,
        id: ThreadId,
        function: FunctionId,
        argument: (Ty, Value),
    ) -> Thread {
        let Thread { control, is_past_fault, .. } = *parent;
        Thread { control, is_past_fault, ..self.new_thread(id, function, Some(argument)) }
    }

    fn new_thread(
        &self,
        id: ThreadId,
        function: FunctionId,
        argument: Option<(Ty, Value)>,
    ) -> Thread {
        let (next_private, next_shared) = self.objects.first_addresses(id);
        let pc = Pc { function, ..Pc::default() };
        let chores = vec![Chore::Start(function, argument)];
        Thread { id, pc, current: pc, next_private, next_shared, chores, ..Thread::default() }
    }

    /// `print` with `value` added.
    pub fn absorb(&self, (digest, symbols): Print, value: Value) -> Print {
        if value.term | value.object == 0 && value.deps.is_empty() {
            return (digest.and(value.bits), symbols);
        }
        let tag = u128::from(self.sets.tag(value.deps) | 1 << 63) << 64;
        let what = tag | u128::from(value.term) << 32 | u128::from(value.object);
        (digest.and(what).and(value.bits), symbols | self.solver.terms.symbols(value.term))
    }

    /// The fingerprint of a call at `pc` with these live registers, and of its callers.
    pub(super) fn call_print(
        &self,
        callers: &List<Frame>,
        pc: Pc,
        registers: impl Iterator<Item = Value>,
    ) -> Print {
        let (digest, symbols) = callers.top().map(|frame| frame.print).unwrap_or_default();
        registers.fold((digest.and(pc.number()), symbols), |print, value| self.absorb(print, value))
    }

    /// The fingerprint of all that decides what an interrupted thread does next.
    pub fn fingerprint(&self, thread: &Thread) -> Print {
        let mut print =
            self.call_print(&thread.callers, thread.pc, thread.registers.iter().copied());
        for answer in &thread.answers {
            print = self.absorb((print.0.and(answer.flag), print.1), answer.value);
        }
        for chore in &thread.chores {
            print = match chore {
                Chore::Start(_, argument) => {
                    self.absorb(print, argument.map(|it| it.1).unwrap_or_default())
                }
                Chore::Transfer(transfer) => transfer.absorb_into(self, print),
                Chore::Lend(value) | Chore::Input(value) | Chore::Exit(value) => {
                    self.absorb(print, *value)
                }
                Chore::End(object, _) => (print.0.and(*object), print.1),
                Chore::EndBlock | Chore::Fault(_) | Chore::Pause(_) | Chore::Stop(_) => print,
            };
        }
        let digest = thread.objects.iter().fold(print.0, |digest, &object| digest.and(object));
        let counts = u128::from(thread.next_shared) << 64
            | (thread.chores.len() as u128) << 48
            | u128::from(thread.atomic_depth) << 16
            | u128::from(thread.id);
        let (private, symbols) = thread.private.print();
        (digest.and(counts).and(private).and(thread.group.number()), print.1 | symbols)
    }
}
