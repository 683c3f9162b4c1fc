//! Answers a running thread from the one memory, until it is about to race.

use espalier_ir::{Fence, LockMode, Pairs};

use super::machine::{Process, Shared, Status};
use super::sharing::{MANY, Use, member};
use crate::digest::Digest;
use crate::graph::{Failure, Source};
use crate::interpreter::{
    Access, Answer, Host, Interpreter, LocationId, MAX_THREADS, Note, ObjectId, Part, Question,
    Role, Thread, ThreadId, Value,
};
use crate::journal::Journal;
use crate::knowledge::Lesson;
use crate::sets::EventId;
use crate::witness::Entry;

/// The most events that one run may have, which bounds the memory used.
const MAX_EVENTS: u32 = 250_000;

/// The most objects and symbolic terms that all runs together may make, for the same reason.
const MAX_TABLES: usize = 1_200_000;

/// After how many events in one turn a thread pauses, so that a loop over unshared memory is seen to repeat.
const MAX_TURN: u32 = 4096;

/// What a location holds, unless that is still its initial value.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub is_used: bool,
    pub stored: Option<(EventId, Value)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Life {
    /// Whether its address may have reached another thread.
    has_escaped: bool,
    /// The first thread that loaded from it before that.
    early_reader: Option<ThreadId>,
    end: Option<EventId>,
}

/// The machine as one thread sees it during a turn.
pub(super) struct Memory<'a> {
    pub shared: &'a mut Shared,
    pub id: ThreadId,
    /// Why the last question was left unanswered, unless it is a choice or a spawn.
    pub waits: Option<Status>,
    pub is_dead: bool,
    /// Whether a compare-and-swap has failed spuriously, which it may do for ever.
    pub has_failed: bool,
    /// The step in which it has surely used an object after its end, which is its last.
    pub late_in: Option<u64>,
    pub events: u32,
}

/// Whether another thread may yet conflict with an access, or end its object.
#[derive(Clone, Copy, Default)]
pub(super) struct Rivalry {
    pub may_race: bool,
    pub may_end: bool,
}

fn grown<T: Clone + Default>(table: &mut Journal<T>, index: u32) -> &mut T {
    while table.next() <= index {
        table.push(T::default());
    }
    table.edit(index)
}

impl<'a> Memory<'a> {
    pub fn of(shared: &'a mut Shared, id: ThreadId) -> Memory<'a> {
        Memory {
            shared,
            id,
            waits: None,
            is_dead: false,
            has_failed: false,
            late_in: None,
            events: 0,
        }
    }

    pub fn me(&self) -> &Process {
        &self.shared.processes[self.id]
    }

    pub fn edit(&mut self) -> &mut Process {
        self.shared.processes.edit(self.id)
    }

    pub fn is_alone(&self) -> bool {
        self.shared.totals.unjoined == 1
    }

    pub fn cell(&self, location: LocationId) -> Cell {
        self.shared.cells.get(location as usize).copied().unwrap_or_default()
    }

    fn life(&self, object: ObjectId) -> Life {
        self.shared.lives.get(object as usize).copied().unwrap_or_default()
    }

    pub fn has_escaped(&self, interpreter: &Interpreter, object: ObjectId) -> bool {
        !interpreter.objects[object].can_end() || self.life(object).has_escaped
    }

    fn escape(&mut self, interpreter: &Interpreter, value: Value) {
        if !self.has_escaped(interpreter, value.object) {
            grown(&mut self.shared.lives, value.object).has_escaped = true;
        }
    }

    /// Adds the thread's next event to the history, and gives its place there.
    pub fn record(&mut self, answer: Answer, source: Source) -> u32 {
        self.shared.work += 6;
        let process = self.edit();
        (process.events, process.status) = (process.events + 1, Status::Free);
        self.shared.history.push((self.id, Entry { answer, source, rank: 0 }))
    }

    pub fn wait<T>(&mut self, status: Status) -> Option<T> {
        self.waits = Some(status);
        None
    }

    /// Lets the other threads go first, unless it has just done so or is in an atomic block.
    pub fn pause(&mut self, thread: &Thread) -> Option<()> {
        if self.me().status == Status::Poised || thread.atomic_depth > 0 {
            Some(())
        } else {
            self.wait(Status::Poised)
        }
    }

    pub fn cut_off<T>(&mut self, interpreter: &mut Interpreter) -> Option<T> {
        interpreter.findings.bounded = true;
        self.wait(Status::Stopped)
    }

    /// Records the use that `access` makes of its location, and tells what other threads may do there.
    pub fn rivalry(
        &mut self,
        interpreter: &mut Interpreter,
        access: &Access,
        writes: bool,
    ) -> Rivalry {
        let (location, object) = (access.location, interpreter.locations[access.location].object);
        if !self.cell(location).is_used {
            grown(&mut self.shared.cells, location).is_used = true;
            self.shared
                .lessons
                .extend(interpreter.clash(location, |other| self.cell(other).is_used));
        }
        if self.is_alone() || matches!(access.role, Role::BeginBlock | Role::EndBlock) {
            return Rivalry {
                may_race: !self.is_alone() && matches!(access.role, Role::BeginBlock),
                may_end: false,
            };
        }
        let may_end = self.note_lifetime(interpreter, object, false);
        let has_escaped = self.has_escaped(interpreter, object);
        if !has_escaped {
            if writes {
                return Rivalry { may_race: false, may_end };
            }
            grown(&mut self.shared.lives, object).early_reader = Some(self.id);
        }
        let (thread, me) = (member(self.id), self.me());
        let (any_lock, exclusive) = (me.held | me.read_held, me.held);
        let (is_unlock, is_locking) = (
            matches!(access.role, Role::Unlock { .. }),
            matches!(access.role, Role::Lock { .. } | Role::Unlock { .. }),
        );
        let sharing = &mut self.shared.sharing;
        let entry = sharing.location(location);
        let lock = if is_locking { sharing.lock(entry) } else { 0 };
        let overwrites = writes
            && (!is_locking || access.part != Part::Whole || (is_unlock && any_lock & lock == 0));
        let inspects = !access.is_blind_to_locking() && (!writes || access.updates());
        sharing.record(
            entry,
            Use {
                thread,
                writes,
                guards: if writes { exclusive } else { any_lock },
                inspects,
                overwrites,
            },
        );
        if access.is_unsequenced
            && sharing.rivals(entry, thread, false) != 0
            && !interpreter.knowledge.is_contested(access.pc)
        {
            self.shared.lessons.push(Lesson::Contested(access.pc));
        }
        // The other threads can only wait for it, so nothing is lost by giving it up at once.
        let is_unseen = is_unlock && exclusive & lock != 0 && sharing.is_opaque_lock(entry);
        let rivals = sharing.rivals(entry, thread, writes) & (!self.shared.totals.finished | MANY);
        Rivalry { may_race: has_escaped && !is_unseen && rivals != 0, may_end }
    }

    /// Records that the thread `ends` an object or uses it, and tells whether another may be doing the opposite.
    fn note_lifetime(
        &mut self,
        interpreter: &mut Interpreter,
        object: ObjectId,
        ends: bool,
    ) -> bool {
        if !self.life(object).has_escaped || self.is_alone() {
            return false;
        }
        let (thread, me) = (member(self.id), self.me());
        let guards = if ends { me.held } else { me.held | me.read_held };
        let shared = &mut *self.shared;
        let entry = shared.sharing.object(object);
        shared.sharing.record(
            entry,
            Use { thread, writes: ends, guards, inspects: false, overwrites: false },
        );
        let races = shared.sharing.races(entry);
        shared.has_racing_lifetimes |= races;
        interpreter.findings.unsure_lifetimes |= races && !shared.follows_lifetimes;
        shared.follows_lifetimes
            && shared.sharing.rivals(entry, thread, ends) & (!shared.totals.finished | MANY) != 0
    }

    /// Lets other threads go first if `access` may race. Those of a copy cannot, so nothing is proved.
    pub fn await_turn(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        access: &Access,
        rivalry: Rivalry,
    ) -> Option<()> {
        if access.part == Part::Bulk {
            if rivalry.may_race {
                interpreter.findings.note_inexact(
                    thread.span(interpreter.program),
                    "a copy or a fill that races with another access",
                );
            }
            interpreter.findings.unsure_lifetimes |= rivalry.may_end;
            return Some(());
        }
        // The locations of a wide access may race though its first does not.
        let is_first = access.part == Part::First && !self.is_alone();
        let races = rivalry.may_race || rivalry.may_end || is_first;
        if races && access.part != Part::Later { self.pause(thread) } else { Some(()) }
    }

    /// Notes that `access` takes effect now, and tells whether that is surely after the end of `object`.
    pub fn compare_with_end(&mut self, object: ObjectId, access: EventId) -> bool {
        let Some(end) =
            self.life(object).end.filter(|&end| end.thread != access.thread || end < access)
        else {
            return false;
        };
        self.shared.failures.push(Failure::Late { access, end });
        // An object ends at once, so this run also stands for those in which another thread ends it later.
        end.thread == access.thread || self.is_alone()
    }

    fn load(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        access: &Access,
    ) -> Option<Answer> {
        let rivalry = self.rivalry(interpreter, access, access.updates());
        let object = interpreter.locations[access.location].object;
        let (source, value) = self.visible(interpreter, access.location);
        let mut answer = Answer { value, flag: false };
        self.drain_before(thread, access, access.stores_after(answer))?;
        let is_locked_out = matches!(access.role, Role::Lock { waits: true, .. })
            && access.stores_after(answer) == Some(false);
        self.await_turn(
            interpreter,
            thread,
            access,
            Rivalry { may_race: rivalry.may_race || is_locked_out, ..rivalry },
        )?;
        if is_locked_out {
            // A lock is taken only once it is free. If its holder ends it instead, that access is never made.
            interpreter.findings.unsure_lifetimes |= self.life(object).end.is_some();
            self.is_dead = true;
            return None;
        }
        if access.may_fail_spuriously(value) {
            answer.flag = self.shared.fails_spuriously.take()?;
        }
        self.shared.totals.symbols |= interpreter.solver.terms.symbols(value.term);
        if self.compare_with_end(object, self.me().next_event()) {
            self.late_in = Some(thread.step);
        }
        self.record(answer, source);
        self.has_failed |= answer.flag;
        if access.stores_after(answer) != Some(true) {
            self.watch_access(interpreter, thread, access, false);
        }
        Some(answer)
    }

    fn store(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        access: &Access,
        value: Value,
    ) -> Option<Answer> {
        let rivalry = self.rivalry(interpreter, access, true);
        let is_buffered = self.is_buffered(thread, access, rivalry);
        if is_buffered && self.me().is_fenced {
            self.drain()?;
        }
        if !access.updates() && !is_buffered {
            self.drain_before_store(access)?;
            self.await_turn(interpreter, thread, access, rivalry)?;
        }
        self.escape(interpreter, value);
        let event = self.me().next_event();
        let position = self.record(Answer::default(), Source::None);
        if is_buffered {
            self.buffer(
                interpreter,
                super::buffer::Buffered { access: *access, value, event, position },
            )?;
        } else if self.commit(interpreter, access.location, (event, position), value) {
            self.late_in = Some(thread.step);
        }
        if let Role::Lock { .. } | Role::Unlock { .. } = access.role {
            let entry = self.shared.sharing.location(access.location);
            let (lock, me) = (self.shared.sharing.lock(entry), self.shared.processes.edit(self.id));
            match access.role {
                Role::Lock { mode: LockMode::Exclusive, .. } => me.held |= lock,
                Role::Lock { .. } => me.read_held |= lock,
                _ => (me.held, me.read_held) = (me.held & !lock, me.read_held & !lock),
            }
        } else if self.me().held | self.me().read_held != 0 {
            // To initialise a lock again gives it up, also where no other thread is there to see that.
            let (lock, me) = (self.shared.sharing.as_lock(access.location), self.edit());
            (me.held, me.read_held) = (me.held & !lock, me.read_held & !lock);
        }
        self.watch_access(interpreter, thread, access, true);
        (!self.is_dead).then_some(Answer::default())
    }

    /// Makes a store take effect, and tells whether that is surely after the end of its object.
    pub fn commit(
        &mut self,
        interpreter: &Interpreter,
        location: LocationId,
        (event, position): (EventId, u32),
        value: Value,
    ) -> bool {
        self.is_dead |= self.would_split_update(location);
        let (object, initial) =
            (interpreter.locations[location].object, interpreter.locations[location].initial);
        let print = |value: Value| match value.is_same(initial) {
            true => (Digest::default(), 0),
            false => interpreter.absorb((Digest::of(location), 0), value),
        };
        let old = grown(&mut self.shared.cells, location).stored.replace((event, value));
        let (totals, (digest, symbols)) = (&mut self.shared.totals, print(value));
        totals.memory.replace(print(old.map_or(initial, |old| old.1)).0, digest);
        (totals.symbols, totals.stores) = (totals.symbols | symbols, totals.stores + 1);
        self.shared.history.edit(position).1.rank = totals.stores;
        self.compare_with_end(object, event)
    }

    fn end(&mut self, interpreter: &mut Interpreter, thread: &Thread, object: ObjectId) -> Answer {
        self.note_lifetime(interpreter, object, true);
        let (event, life) = (self.me().next_event(), self.life(object));
        // No table of sharing has such a load, and a weak model may let the object's address pass it.
        self.shared.has_racing_lifetimes |=
            life.early_reader.is_some_and(|reader| reader != self.id);
        match life.end {
            None => {
                grown(&mut self.shared.lives, object).end = Some(event);
                self.shared.totals.memory.insert(Digest::of(u64::from(object) << 32));
            }
            // No thread waits before an end, so the other order of the two is not explored.
            Some(first) => interpreter.findings.unsure_lifetimes |= first.thread != self.id,
        }
        if life.end.is_some() && self.compare_with_end(object, event) {
            self.late_in = Some(thread.step);
        }
        self.record(Answer::default(), Source::None);
        Answer::default()
    }

    fn join(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        id: ThreadId,
    ) -> Option<Answer> {
        let other = &self.shared.processes[id];
        // Joining a thread twice is undefined, but either joiner might have been the first.
        if other.status == Status::Joined {
            interpreter
                .findings
                .note_inexact(thread.span(interpreter.program), "a thread that is joined twice");
            return self.wait(Status::Stopped);
        }
        if !other.has_ended() {
            return self.wait(Status::Joining(id));
        }
        let (value, exit) = (other.result, EventId { thread: id, index: other.events - 1 });
        self.shared.processes.edit(id).status = Status::Joined;
        self.shared.totals.unjoined -= 1;
        self.shared.totals.memory.insert(Digest::of(u128::from(id) << 64));
        let answer = Answer { value, flag: self.is_alone() };
        self.record(answer, Source::Event(exit));
        Some(answer)
    }
}

impl Host for Memory<'_> {
    fn answer(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        question: &Question,
    ) -> Option<Answer> {
        if self.late_in.is_some_and(|step| step < thread.step) {
            interpreter.findings.undefined = true;
            self.watch_unseen_stores();
            return self.wait(Status::Stopped);
        }
        if !thread.is_inside_instruction() {
            if self.me().turns > self.shared.limits.events
                || self.shared.history.next() > MAX_EVENTS
                || interpreter.table_size() > MAX_TABLES
            {
                return self.cut_off(interpreter);
            }
            self.events += 1;
            if (self.has_failed || self.events > MAX_TURN)
                && matches!(question, Question::Load(it) if it.part == Part::Whole)
            {
                self.pause(thread)?;
            }
        }
        if let Question::Spawn(..) | Question::Join(..) = question {
            self.drain()?;
            self.watch_fence(Fence::FULL);
        }
        let (event, answer) = (self.me().next_event(), Answer::default());
        match *question {
            Question::Load(access) => return self.load(interpreter, thread, &access),
            Question::Store(access, value) => {
                return self.store(interpreter, thread, &access, value);
            }
            Question::End(object, _) => return Some(self.end(interpreter, thread, object)),
            Question::Join(id, _) => return self.join(interpreter, thread, id),
            Question::Spawn(function, _, argument) => {
                let processes = &self.shared.processes;
                let copies = processes.iter().skip(1).filter(|it| it.function == function).count();
                if copies >= self.shared.limits.copies as usize || processes.next() == MAX_THREADS {
                    return self.cut_off(interpreter);
                }
                self.escape(interpreter, argument);
                return None;
            }
            Question::Choose { .. } | Question::Decide { .. } | Question::Concretize(_) => {
                return None;
            }
            Question::Exit(result) => {
                self.escape(interpreter, result);
                self.edit().result = result;
            }
            Question::Fault(property) => {
                self.shared
                    .failures
                    .extend(property.map(|property| Failure::Fault(event, property)));
                if !thread.fails_assertion(interpreter.program) {
                    self.watch_unseen_stores();
                }
            }
        }
        self.record(answer, Source::None);
        Some(answer)
    }

    fn note(&mut self, interpreter: &mut Interpreter, thread: &Thread, note: Note) {
        match note {
            Note::Fence(fence) => {
                self.watch_fence(fence);
                if !self.me().buffer.is_empty()
                    && self.shared.model.fence(fence).contains(Pairs::STORE_LOAD)
                {
                    self.edit().is_fenced = true;
                }
            }
            Note::Zeroed if thread.atomic_depth == 0 => self.watch_filling(),
            Note::Compared(object) if self.life(object).end.is_some() => {
                let what = "a comparison with a pointer to an object that has ended";
                interpreter.findings.note_inexact(thread.span(interpreter.program), what);
            }
            _ => {}
        }
    }
}
