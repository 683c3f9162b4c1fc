//! The state of all threads, the moves that change it, and taking those back.

use std::rc::Rc;

use espalier_ir::{FunctionId, PropertyId};
use espalier_memory_model::Model;
use rustc_hash::FxHashSet;

use super::Plan;
use super::buffer::Buffered;
use super::memory::{Cell, Life, Memory};
use super::robustness::Loose;
use super::sharing::{Set, Sharing, member};
use crate::Limits;
use crate::digest::Digest;
use crate::explorer::MAX_VALUES;
use crate::graph::{Failure, Source};
use crate::interpreter::{
    Answer, Findings, Interpreter, Question, Request, Stop, TOO_HARD, TOO_MANY, Thread, ThreadId,
    Value,
};
use crate::journal::{Journal, Moment, Rewind};
use crate::judge::Judge;
use crate::knowledge::{Knowledge, Lesson};
use crate::sets::EventId;
use crate::solver::Constraint;
use crate::witness::{self, Entry, Script, Unclaimed};

#[derive(Clone, Copy)]
pub(super) enum Move {
    Run(ThreadId),
    /// Makes the oldest store in the thread's buffer.
    Flush(ThreadId),
    /// Gives the thread this answer.
    Answer(ThreadId, u128),
    /// The thread's unknown does not have this value, nor the given number of others.
    Exclude(ThreadId, u128, usize),
}

pub(super) enum Outcome {
    /// Another thread may go next.
    Paused,
    /// The thread has these ways to go on, the most ordinary last.
    Chooses(Vec<Move>),
    /// The run is no execution, or adds nothing to those that other moves give.
    Dead,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Status {
    /// What it does next cannot race.
    #[default]
    Free,
    /// It is about to race, and has let the others go first.
    Poised,
    Joining(ThreadId),
    /// It waits for its store buffer to empty.
    Draining,
    Ended,
    Joined,
    /// It takes no further step, and cannot be joined.
    Stopped,
}

/// What the machine keeps of a thread besides its own state.
#[derive(Clone, Default)]
pub(super) struct Process {
    pub id: ThreadId,
    pub function: FunctionId,
    pub status: Status,
    pub result: Value,
    /// How many questions it has had answered, and how many turns it has had.
    pub events: u32,
    pub turns: u32,
    /// Its store buffer, the oldest first, and whether a fence makes its next access wait for that.
    pub buffer: Vec<Buffered>,
    pub is_fenced: bool,
    /// The locks that it holds exclusively, and as a reader.
    pub held: Set,
    pub read_held: Set,
    /// For each model that is watched, what it leaves out of order.
    pub loose: smallvec::SmallVec<[Loose; 8]>,
    /// Its share of the state's fingerprint, and the symbols in it.
    print: (Digest, u64),
}

/// The part of the state that is small enough to copy.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub unjoined: u32,
    /// The threads that will make no further access.
    pub finished: Set,
    current: ThreadId,
    /// The fingerprints of memory and of the threads, and the symbols that memory has held.
    pub memory: Digest,
    threads: Digest,
    pub symbols: u64,
    /// How many stores have taken effect.
    pub stores: u32,
}

/// A state that a [`Machine`] can return to.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    moments: [Moment; 6],
    totals: Totals,
}

pub(super) struct Machine<'p> {
    pub interpreter: Interpreter<'p>,
    pub shared: Shared,
    threads: Journal<Rc<Thread>>,
    pub states: usize,
    /// The threads, by their fingerprints, whose late accesses have been looked at.
    late: FxHashSet<Digest>,
}

/// All of a machine that a running thread can change.
pub(super) struct Shared {
    pub model: Model,
    pub limits: Limits,
    pub watched: Vec<Model>,
    /// Those of the watched models that have added nothing so far.
    pub robust: Vec<Model>,
    /// Whether to spend the states that it takes to find every use of an object after its end.
    pub follows_lifetimes: bool,
    pub has_racing_lifetimes: bool,
    pub sharing: Sharing,
    pub lessons: Vec<Lesson>,
    pub failures: Vec<Failure>,
    /// Whether the weak compare-and-swap that is made next fails spuriously, once that has been chosen.
    pub fails_spuriously: Option<bool>,
    pub work: u64,
    pub totals: Totals,
    pub processes: Journal<Process>,
    pub cells: Journal<Cell>,
    pub lives: Journal<Life>,
    /// Every answer so far, and whose it is.
    pub history: Journal<(ThreadId, Entry)>,
    pub path: Journal<Constraint>,
}

impl std::ops::Deref for Machine<'_> {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl std::ops::DerefMut for Machine<'_> {
    fn deref_mut(&mut self) -> &mut Shared {
        &mut self.shared
    }
}

impl Process {
    pub fn has_ended(&self) -> bool {
        matches!(self.status, Status::Ended | Status::Joined) && self.buffer.is_empty()
    }

    /// The id of the event that its next answer makes.
    pub fn next_event(&self) -> EventId {
        EventId { thread: self.id, index: self.events }
    }
}

impl<'p> Machine<'p> {
    pub fn new(interpreter: Interpreter<'p>, sharing: Sharing) -> Machine<'p> {
        let shared = Shared {
            model: Model::strongest(),
            limits: Limits::default(),
            watched: Vec::new(),
            robust: Vec::new(),
            follows_lifetimes: true,
            has_racing_lifetimes: false,
            sharing,
            lessons: Vec::new(),
            failures: Vec::new(),
            fails_spuriously: None,
            work: 0,
            totals: Totals::default(),
            processes: Journal::default(),
            cells: Journal::default(),
            lives: Journal::default(),
            history: Journal::default(),
            path: Journal::default(),
        };
        Machine {
            interpreter,
            shared,
            threads: Journal::default(),
            states: 0,
            late: FxHashSet::default(),
        }
    }

    /// Begins an exploration, with nothing found.
    pub fn start(
        &mut self,
        plan: Plan,
        watched: &[Model],
        knowledge: &Knowledge,
        follows_lifetimes: bool,
    ) {
        self.rewind(&Mark::default());
        let interpreter = &mut self.interpreter;
        (interpreter.options.steps, interpreter.knowledge) = (plan.limits.steps, knowledge.clone());
        interpreter.findings = Findings::new(interpreter.program);
        let watched = if plan.model.is_sequentially_consistent() { watched } else { &[] };
        (self.model, self.limits, self.follows_lifetimes) =
            (plan.model, plan.limits, follows_lifetimes);
        (self.watched, self.robust) = (watched.to_vec(), watched.to_vec());
        (self.has_racing_lifetimes, self.states) = (false, 0);
        self.late.clear();
        self.failures.clear();
        self.add_thread(self.interpreter.main_thread(), self.interpreter.program.entry);
    }

    fn add_thread(&mut self, thread: Thread, function: FunctionId) {
        let (id, loose) = (thread.id, self.watched.iter().map(|_| Loose::default()).collect());
        self.threads.push(Rc::new(thread));
        self.processes.push(Process { id, function, loose, ..Process::default() });
        self.totals.unjoined += 1;
        self.update_fingerprint(id);
    }

    /// The work done so far, in units of about one simple statement.
    pub fn work(&self) -> u64 {
        self.shared.work + self.interpreter.solver.work
    }

    fn tables(&mut self) -> [&mut dyn Rewind; 6] {
        let Shared { processes, cells, lives, history, path, .. } = &mut self.shared;
        [&mut self.threads, processes, cells, lives, history, path]
    }

    pub fn mark(&mut self) -> Mark {
        Mark { totals: self.totals, moments: self.tables().map(|table| table.now()) }
    }

    pub fn rewind(&mut self, mark: &Mark) {
        self.shared.work += 4;
        self.totals = mark.totals;
        self.tables().into_iter().zip(mark.moments).for_each(|(table, to)| table.rewind(to));
    }

    fn can_run(&self, id: ThreadId) -> bool {
        match self.processes[id].status {
            Status::Free | Status::Poised => true,
            Status::Joining(other) => self.processes[other].has_ended(),
            Status::Draining => self.processes[id].buffer.is_empty(),
            Status::Ended | Status::Joined | Status::Stopped => false,
        }
    }

    /// The threads, starting from the one that moved last.
    fn in_turn(&self) -> impl DoubleEndedIterator<Item = ThreadId> + use<> {
        (self.totals.current..self.processes.next()).chain(0..self.totals.current)
    }

    /// A thread that can run and is not about to race.
    pub fn free_thread(&self) -> Option<ThreadId> {
        self.in_turn().find(|&id| self.processes[id].status != Status::Poised && self.can_run(id))
    }

    /// Lists the moves of a state with no free thread, the most ordinary last.
    pub fn list_moves(&mut self, moves: &mut Vec<Move>) {
        self.shared.work += 6 + self.processes.len() as u64 / 4;
        for id in self.in_turn().rev() {
            moves.extend(self.can_run(id).then_some(Move::Run(id)));
            moves.extend((!self.processes[id].buffer.is_empty()).then_some(Move::Flush(id)));
        }
    }

    pub fn make(&mut self, next: Move) -> Outcome {
        let (Move::Run(id) | Move::Flush(id) | Move::Answer(id, _) | Move::Exclude(id, ..)) = next;
        self.totals.current = id;
        let outcome = match next {
            Move::Flush(_) => match Memory::of(&mut self.shared, id).flush(&mut self.interpreter) {
                true => Outcome::Paused,
                false => Outcome::Dead,
            },
            _ => self.run(id, next),
        };
        if let Outcome::Paused = outcome {
            let process = &self.processes[id];
            if matches!(process.status, Status::Ended | Status::Stopped)
                && process.buffer.is_empty()
            {
                self.totals.finished |= member(id);
            }
            self.update_fingerprint(id);
        }
        outcome
    }

    /// Runs a thread until another may go next, or it has a choice.
    fn run(&mut self, id: ThreadId, mut next: Move) -> Outcome {
        let mut thread = std::mem::take(self.threads.edit(id));
        let outcome = self.run_thread(Rc::make_mut(&mut thread), &mut next);
        *self.threads.edit(id) = thread;
        outcome
    }

    fn run_thread(&mut self, thread: &mut Thread, next: &mut Move) -> Outcome {
        let (id, first) = (thread.id, thread.step);
        let mut late_in = None;
        let status = loop {
            let mut memory = Memory { late_in, ..Memory::of(&mut self.shared, id) };
            let request = self.interpreter.run(thread, &mut memory);
            let (is_dead, waits) = (memory.is_dead, memory.waits);
            late_in = memory.late_in;
            match request {
                _ if is_dead => return Outcome::Dead,
                Request::Asks(_) if waits.is_some() => break waits.unwrap_or_default(),
                Request::Asks(Question::Load(_)) => match std::mem::replace(next, Move::Run(id)) {
                    Move::Answer(_, bits) => self.fails_spuriously = Some(bits != 0),
                    _ => {
                        self.shared.work += 8 + thread.step - first;
                        return Outcome::Chooses(vec![Move::Answer(id, 1), Move::Answer(id, 0)]);
                    }
                },
                Request::Asks(Question::Spawn(function, ty, argument)) => {
                    let child = self.threads.next();
                    Memory::of(&mut self.shared, id).record(Answer::of(child), Source::None);
                    self.add_thread(
                        self.interpreter.child_thread(thread, child, function, (ty, argument)),
                        function,
                    );
                    thread.answer(Answer::of(child));
                }
                Request::Asks(question) => {
                    match self.choose(thread, &question, std::mem::replace(next, Move::Run(id))) {
                        Ok(bits) => {
                            Memory::of(&mut self.shared, id).record(Answer::of(bits), Source::None);
                            thread.answer(Answer::of(bits));
                        }
                        Err(moves) => {
                            self.shared.work += 8 + thread.step - first;
                            return Outcome::Chooses(moves);
                        }
                    }
                }
                Request::Stops(Stop::Spun) => {}
                Request::Stops(Stop::Paused) if thread.atomic_depth > 0 => {}
                Request::Stops(Stop::Paused) => break Status::Poised,
                Request::Stops(Stop::Ended) => break Status::Ended,
                Request::Stops(Stop::LockedOut) => return Outcome::Dead,
                Request::Stops(Stop::Escapes(site)) => {
                    self.lessons.push(Lesson::Escapes(site));
                    return Outcome::Dead;
                }
                Request::Stops(Stop::Halted | Stop::Idle | Stop::Abandoned) => {
                    break Status::Stopped;
                }
            }
        };
        self.shared.work += 8 + thread.step - first;
        thread.forget_rounds();
        let process = self.processes.edit(id);
        (process.status, process.turns) =
            (status, process.turns + u32::from(status == Status::Poised));
        // No other thread acts after one that stops inside an atomic block.
        if thread.atomic_depth > 0 { Outcome::Dead } else { Outcome::Paused }
    }

    /// The answer that `given` has for a choice, or that is its only one; otherwise the moves to try.
    fn choose(
        &mut self,
        thread: &mut Thread,
        question: &Question,
        given: Move,
    ) -> Result<u128, Vec<Move>> {
        let (id, path, interpreter) = (thread.id, &mut self.shared.path, &mut self.interpreter);
        let (answers, is_exact) = match (*question, given) {
            (_, Move::Answer(_, bits)) => {
                // Paths that part here may meet again, which shows only between turns.
                thread.pauses = true;
                ([bits].into_iter().collect(), Ok(()))
            }
            (Question::Choose { options, .. }, _) => ((0..options.into()).collect(), Ok(())),
            (Question::Concretize(term), _) => {
                let mut tried = 0;
                if let Move::Exclude(_, bits, count) = given {
                    path.push((interpreter.solver.terms.equals(term, bits), false));
                    tried = count + 1;
                }
                match interpreter.answers_to(path, question, 1) {
                    _ if tried == MAX_VALUES => (Default::default(), Err(TOO_MANY)),
                    (values, Err(TOO_MANY)) => {
                        return Err(vec![
                            Move::Exclude(id, values[0], tried),
                            Move::Answer(id, values[0]),
                        ]);
                    }
                    (values, is_exact) => (values, is_exact.or(Err(TOO_HARD))),
                }
            }
            _ => interpreter.answers_to(path, question, 2),
        };
        if let Err(what) = is_exact {
            interpreter.findings.note_inexact(thread.span(interpreter.program), what);
        }
        let [bits] = answers[..] else {
            return Err(answers.iter().rev().map(|&bits| Move::Answer(id, bits)).collect());
        };
        // What the path implies need not be added to it, unless the other way was only too hard.
        let is_implied = !matches!(given, Move::Answer(..)) && is_exact.is_ok();
        match *question {
            Question::Decide { term, is_assumed, .. } if is_assumed || !is_implied => {
                _ = path.push((term, bits != 0))
            }
            Question::Concretize(term) if !is_implied => {
                _ = path.push((interpreter.solver.terms.equals(term, bits), true))
            }
            _ => {}
        }
        Ok(bits)
    }

    /// Brings a thread's share of the state's fingerprint up to date.
    fn update_fingerprint(&mut self, id: ThreadId) {
        let (process, interpreter) = (&self.shared.processes[id], &self.interpreter);
        let named = (Digest::of(id), 0);
        let print = match process.status {
            Status::Ended | Status::Joined => interpreter.absorb(named, process.result),
            Status::Stopped => (named.0.and(u64::MAX), 0),
            _ => interpreter.fingerprint(&self.threads[id]),
        };
        let (digest, symbols) = process.buffer.iter().fold(print, |(digest, symbols), store| {
            interpreter.absorb(
                (digest.and(store.access.location).and(store.access.updates()), symbols),
                store.value,
            )
        });
        let is_running =
            !matches!(process.status, Status::Ended | Status::Joined | Status::Stopped);
        let watched = self.shared.watched.iter().zip(&process.loose);
        let is_fenced = process.is_fenced && !process.buffer.is_empty();
        let loose = watched.fold(u128::from(is_fenced), |all, (model, loose)| {
            let matters = is_running && self.shared.robust.contains(model);
            all << 8 | if matters { u128::from(loose.bits()) } else { 0 }
        });
        let digest =
            digest.and(loose).and(u128::from(process.held) << 64 | u128::from(process.read_held));
        let old = std::mem::replace(&mut self.processes.edit(id).print, (digest, symbols));
        self.totals.threads.replace(old.0, digest);
    }

    /// The fingerprint of the state. Conditions on symbols that are no longer held anywhere cannot matter again.
    pub fn fingerprint(&mut self) -> Digest {
        let digest = self.totals.memory.and(self.totals.threads);
        if self.path.is_empty() {
            return digest;
        }
        let symbols = self.processes.iter().fold(self.totals.symbols, |all, it| all | it.print.1);
        let mut conditions = self.interpreter.solver.related(&self.shared.path, symbols);
        conditions.sort_unstable();
        conditions.dedup();
        conditions.iter().fold(digest, |digest, &(term, nonzero)| digest.and(term).and(nonzero))
    }

    /// Puts the failures of the last move to the judge.
    pub fn report_failures(&mut self, judge: &mut Judge) {
        for failure in std::mem::take(&mut self.shared.failures) {
            let thread = failure.event().thread;
            let is_wanted = match failure {
                Failure::Fault(_, property) => judge.wants(property),
                Failure::Late { access, .. } => {
                    let print = self.interpreter.fingerprint(&self.threads[thread]).0;
                    judge.wants_lifetimes()
                        && self.late.insert(print.and(self.processes[thread].events - access.index))
                }
            };
            if !is_wanted {
                continue;
            }
            self.shared.work += 50 + 30 * self.history.len() as u64;
            let (script, context) = (self.script(), (&mut self.interpreter, self.shared.model));
            // The history that rules a failure out is not the state's only one, so it stays in doubt.
            let claims: Vec<(PropertyId, Result<_, Unclaimed>)> =
                witness::claims(context, &script, failure, |it| judge.wants(it));
            for (property, claim) in claims {
                self.shared.work += judge.submit(property, claim.ok().as_ref());
            }
        }
    }

    /// The run so far, in which the stores that are still buffered take effect last.
    fn script(&self) -> Script {
        let mut threads = vec![Vec::new(); self.processes.len()];
        self.history.iter().for_each(|&(thread, entry)| threads[thread as usize].push(entry));
        let mut buffered: Vec<&Buffered> =
            self.processes.iter().flat_map(|it| &it.buffer).collect();
        buffered.sort_by_key(|store| store.position);
        for (rank, store) in (self.totals.stores + 1..).zip(buffered) {
            threads[store.event.thread as usize][store.event.index as usize].rank = rank;
        }
        Script { threads, path: self.path.to_vec() }
    }
}
