//! Builds an execution graph: what each thread can do next, and doing it.

use espalier_ir::FunctionId;
use espalier_memory_model::Model;
use smallvec::SmallVec;

use super::tree::{NodeId, Tree};
use crate::Limits;
use crate::graph::{Event, Graph, Kind, Label, Source};
use crate::interpreter::{
    Access, Answer, CellName, Interpreter, LocationId, MAX_THREADS, Question, Reliance, Request,
    Stop, ThreadId, Value,
};
use crate::knowledge::Lesson;
use crate::sets::EventId;
use crate::solver::Constraint;

/// The most events that one graph may have, which bounds the memory used.
const MAX_EVENTS: usize = 120_000;

/// What an event costs, in units of about one simple statement.
const EVENT_WORK: u64 = 6;

/// What a load may read: the store of this rank, and whether its swap then fails spuriously.
pub(super) type Reading = (u32, bool);

pub(super) struct Builder<'p> {
    pub interpreter: Interpreter<'p>,
    pub model: Model,
    pub limits: Limits,
    /// Whether to explore only one of the graphs that differ in which symmetric thread does what.
    pub uses_symmetry: bool,
    /// Whether to keep the graphs in which a thread halts right after a stale load. Only a count needs them.
    pub keeps_halts: bool,
    /// Whether a thread has come to one of the limits.
    pub is_cut_off: bool,
    pub tree: Tree,
    pub graph: Graph,
    /// What the graphs so far have shown that calls for a new start.
    pub lessons: Vec<Lesson>,
    /// What the graphs have newly shown that no idle round may rely on; and all that they have, by location.
    pub refuted: Vec<Reliance>,
    observed: Vec<[bool; 2]>,
    /// What idle rounds have newly relied on.
    pub relied_on: Vec<Reliance>,
    /// The work done. It does not depend on what the tree has kept.
    pub work: u64,
}

impl<'p> Builder<'p> {
    /// If it `goes_round`, annotations of waiting loops are not trusted.
    pub fn new(
        mut interpreter: Interpreter<'p>,
        model: Model,
        limits: Limits,
        goes_round: bool,
    ) -> Self {
        let tree = Tree::new(&mut interpreter, model, goes_round);
        Builder {
            interpreter,
            model,
            limits,
            uses_symmetry: false,
            keeps_halts: false,
            is_cut_off: false,
            tree,
            graph: Graph::new(),
            lessons: Vec::new(),
            refuted: Vec::new(),
            relied_on: Vec::new(),
            observed: Vec::new(),
            work: 0,
        }
    }

    /// Roughly how much memory it keeps from one graph to the next, in values.
    pub fn weight(&self) -> usize {
        self.tree.weight + 2 * self.interpreter.table_size()
    }

    /// Where `thread` is in its tree.
    pub fn head(&self, thread: ThreadId) -> NodeId {
        let thread = &self.graph.threads[thread as usize];
        match (thread.events.last(), thread.spawn) {
            (Some(last), _) => last.nodes[1],
            (None, Some(spawn)) => self.tree[self.graph[spawn].nodes[1]].started,
            (None, None) => Tree::MAIN,
        }
    }

    /// The question of the event `id`.
    pub fn question_of(&self, id: EventId) -> &Question {
        match &self.tree[self.graph[id].nodes[0]].request {
            Request::Asks(question) => question,
            Request::Stops(_) => unreachable!("an event answers a question"),
        }
    }

    /// Whether the thread at `node` can make its next event.
    pub fn is_enabled(&mut self, thread: ThreadId, node: NodeId) -> bool {
        let is_within_limits = match self.tree[node].request {
            Request::Stops(Stop::Escapes(site)) => {
                self.lessons.push(Lesson::Escapes(site));
                return false;
            }
            Request::Stops(_) => return false,
            Request::Asks(_) if self.awaits_leader(thread) => return false,
            Request::Asks(Question::Join(other, _)) => {
                // Joining a thread twice is undefined, but either joiner might have been the first.
                if self.graph.threads[other as usize].is_joined {
                    self.inexact(thread, "a thread that is joined twice");
                    return false;
                }
                return self
                    .graph
                    .events(other)
                    .last()
                    .is_some_and(|last| last.label.kind == Kind::Exit);
            }
            Request::Asks(Question::Spawn(function, ..)) => self.may_start(function),
            Request::Asks(_) => true,
        };
        let events = self.graph.events(thread);
        let is_short = events.len().checked_sub(self.limits.events as usize).is_none_or(|index| {
            self.tree[node].is_inside_instruction
                || self.graph.is_settled(EventId { thread, index: index as u32 })
        });
        let is_enabled = is_within_limits && is_short && self.graph.log.len() < MAX_EVENTS;
        self.interpreter.findings.bounded |= !is_enabled;
        self.is_cut_off |= !is_enabled;
        is_enabled
    }

    fn may_start(&self, function: FunctionId) -> bool {
        let spawns = self.graph.thread_ids().filter_map(|it| self.graph.threads[it as usize].spawn);
        let copies = spawns.filter(
            |&it| matches!(self.question_of(it), Question::Spawn(other, ..) if *other == function),
        );
        copies.count() < self.limits.copies as usize
            && self.graph.thread_ids().count() < MAX_THREADS as usize
    }

    /// Notes that some executions are not followed, because of `what`, which `thread` has come to.
    pub fn inexact(&mut self, thread: ThreadId, what: &str) {
        let node = &self.tree[self.head(thread)];
        let span = match (&node.request, &node.state) {
            (Request::Asks(Question::Load(it) | Question::Store(it, _)), _) => {
                it.pc.span(self.interpreter.program)
            }
            (_, Some(state)) => state.thread.span(self.interpreter.program),
            _ => Default::default(),
        };
        self.interpreter.findings.note_inexact(span, what);
    }

    pub fn value(&self, location: LocationId, source: Source) -> Value {
        match source {
            Source::Event(store) => self.graph[store].value,
            _ => self.interpreter.locations[location].initial,
        }
    }

    pub fn answer_to(&self, access: &Access, (rank, flag): Reading) -> Answer {
        Answer {
            value: self.value(access.location, self.graph.ranked(access.location, rank)),
            flag,
        }
    }

    pub fn last_rank(&self, location: LocationId) -> u32 {
        self.graph.location(location).stores.len() as u32
    }

    pub fn child(&mut self, node: NodeId, answer: Answer) -> NodeId {
        self.tree.child(&mut self.interpreter, &self.graph, node, answer)
    }

    /// Whether the thread at `node` stops with no further event if it gets `answer`.
    pub fn stops_after(&mut self, node: NodeId, answer: Answer) -> bool {
        let child = self.child(node, answer);
        self.stops_at(child)
    }

    /// Whether the thread at `node` waits or has halted. What it does from there is not explored, so
    /// this notes what that relies on.
    pub fn stops_at(&mut self, node: NodeId) -> bool {
        let Request::Stops(stop) = self.tree[node].request else { return false };
        if let Some(state) =
            self.tree[node].state.take_if(|_| matches!(stop, Stop::Idle | Stop::Spun))
        {
            if stop == Stop::Idle {
                self.relied_on.extend(state.thread.reliances());
            } else {
                let span = state.thread.annotated_span(self.interpreter.program);
                self.interpreter.findings.trusted_loops.insert(span);
            }
        }
        matches!(stop, Stop::Idle | Stop::Spun | Stop::LockedOut)
            || (stop == Stop::Halted && !self.keeps_halts)
    }

    /// The lowest rank that the access `id` can read or follow, as far as that is known without a search.
    pub fn least_rank(&self, id: EventId, location: LocationId) -> u32 {
        self.graph.coherent_rank(id.thread, location).max(self.graph.leading_rank(id, location))
    }

    /// All that the load at `node` can read without a cycle, the latest first.
    pub fn readings(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        access: &Access,
    ) -> SmallVec<[Reading; 4]> {
        let (location, mut readings) = (access.location, SmallVec::new());
        let least = self.least_rank(self.graph.next_id(thread), location);
        let last = self.last_rank(location);
        // The order that a compare-and-swap has depends on its outcome.
        let mut floors = SmallVec::<[_; 2]>::new();
        for rank in (least..=last).rev() {
            let may_fail = access.may_fail_spuriously(self.answer_to(access, (rank, false)).value);
            for &flag in &[false, true][..1 + usize::from(may_fail)] {
                if rank < last {
                    let answer = self.answer_to(access, (rank, flag));
                    let after = self.label(node, answer).after;
                    if floors.iter().all(|&(set, _)| set != after) {
                        floors.push((
                            after,
                            self.graph.ordered_rank(&self.interpreter.sets, location, after, least),
                        ));
                    }
                    if floors.iter().any(|&(set, floor)| set == after && rank < floor) {
                        continue;
                    }
                }
                readings.push((rank, flag));
            }
        }
        readings
    }

    /// The source of the load that the store at `node` must follow at once, if there is one.
    fn updated(&self, thread: ThreadId, is_exclusive: bool) -> Source {
        let mut events = self.graph.events(thread).iter().rev();
        let load = events.find(|it| !is_exclusive || matches!(it.label.kind, Kind::Load(_)));
        load.filter(|_| is_exclusive).map_or(Source::None, |load| load.source)
    }

    /// The ranks that the store at `node` can take without a cycle, the last first.
    pub fn places(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        location: LocationId,
    ) -> SmallVec<[u32; 4]> {
        let child = self.child(node, Answer::default());
        let (label, end) = (self.tree.label_of(child), self.last_rank(location) + 1);
        let (least, most) = match self.graph.rank(self.updated(thread, label.is_exclusive)) {
            Some(read) => (read, read + 1),
            None => (self.least_rank(self.graph.next_id(thread), location), end),
        };
        let least = self.graph.ordered_rank(&self.interpreter.sets, location, label.after, least);
        (least + 1..=most).rev().filter(|&rank| !self.graph.splits_update(location, rank)).collect()
    }

    /// The event that the thread at `node` makes with `answer`, which comes from `source`.
    pub fn event(&mut self, id: EventId, node: NodeId, answer: Answer, source: Source) -> Event {
        let child = self.child(node, answer);
        self.work +=
            EVENT_WORK + u64::from(self.tree[child].steps) / 4 + self.graph.take_work() / 4;
        if self.tree[child].compared.iter().any(|&object| self.graph.end_of(object).is_some()) {
            self.inexact(id.thread, "a comparison with a pointer to an object that has ended");
        }
        let label = self.tree.label_of(child);
        let event = Event::new(label, answer.value, self.graph.views_for(id, &label, source));
        let event = Event { source, flag: answer.flag, nodes: [node, child], ..event };
        Event { twin: self.uses_symmetry.then(|| self.twin_after(id, &event)).flatten(), ..event }
    }

    pub fn add(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        answer: Answer,
        source: Source,
    ) -> EventId {
        let event = self.event(self.graph.next_id(thread), node, answer, source);
        self.push(thread, event)
    }

    pub fn add_store(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        value: Value,
        rank: u32,
    ) -> EventId {
        let event = self.event(self.graph.next_id(thread), node, Answer::default(), Source::None);
        let source = self.updated(thread, event.label.is_exclusive);
        self.push(thread, Event { value, rank, source, ..event })
    }

    /// Makes `load`, which is the last event of its thread, read `store`.
    pub fn redirect(&mut self, load: EventId, store: EventId, flag: bool) {
        let (answer, old) = (Answer { value: self.graph[store].value, flag }, &self.graph[load]);
        let (node, stamp) = (old.nodes[0], old.stamp);
        *self.graph.edit(load) =
            Event { stamp, ..self.event(load, node, answer, Source::Event(store)) };
        // The store answers for the load's new edges too, which lead to stores that it precedes itself.
        let store = self.graph.edit(store);
        (store.revisited, store.reaches_back) = (Some(load), store.reaches_back.min(stamp));
    }

    /// The label of the event that the thread at `node` makes if it gets `answer`.
    pub fn label(&mut self, node: NodeId, answer: Answer) -> Label {
        self.tree.label(&mut self.interpreter, &self.graph, node, answer)
    }

    /// Notes that what `reliance` says of `location` is false.
    pub fn observe(&mut self, location: LocationId, reliance: fn(CellName) -> Reliance) {
        let reliance = reliance(self.interpreter.locations[location].name);
        self.observed.resize(self.observed.len().max(location as usize + 1), [false; 2]);
        let is_known = &mut self.observed[location as usize]
            [usize::from(matches!(reliance, Reliance::SoleWriter(_)))];
        if !std::mem::replace(is_known, true) {
            self.refuted.push(reliance);
        }
    }

    fn push(&mut self, thread: ThreadId, event: Event) -> EventId {
        if let Kind::Load(location) | Kind::Store(location) = event.label.kind {
            let is_used = |other| !self.graph.location(other).accesses.is_empty();
            self.lessons.extend(self.interpreter.clash(location, is_used));
        }
        self.graph.push(thread, event)
    }

    /// Adds the event of a question that has one answer and is no access.
    pub fn add_certain(&mut self, thread: ThreadId, node: NodeId, question: &Question) {
        let (mut answer, mut source) = (Answer::default(), Source::None);
        match *question {
            Question::Spawn(..) => {
                let threads = &self.graph.threads;
                answer = Answer::of(
                    threads.iter().position(|it| !it.exists).unwrap_or(threads.len()) as u32,
                );
            }
            Question::Join(other, _) => {
                let is_gone = |it: ThreadId| {
                    it == thread || it == other || self.graph.threads[it as usize].is_joined
                };
                answer.flag = self.graph.thread_ids().all(is_gone);
                if let Some(exit) = self.graph.last(other) {
                    (answer.value, source) = (self.graph[exit].value, Source::Event(exit));
                }
            }
            _ => {}
        }
        let id = self.add(thread, node, answer, source);
        if let Question::Exit(result) = *question {
            self.graph.edit(id).value = result;
        }
    }

    /// What the events that pass `test` say of the symbols.
    pub fn path(&mut self, test: impl Fn(&Graph, EventId) -> bool) -> Vec<Constraint> {
        let decisions = self.graph.decisions.iter().filter(|&&id| test(&self.graph, id));
        let constraint =
            |&id: &EventId| match (self.graph[id].label.kind, self.graph[id].value.bits) {
                (Kind::Concretize(term), bits) => {
                    (self.interpreter.solver.terms.equals(term, bits), true)
                }
                (Kind::Decide(term), bits) => (term, bits != 0),
                _ => unreachable!("only these two constrain symbols"),
            };
        decisions.map(constraint).collect()
    }

    /// The answers to a question that is no event of memory, the most ordinary first.
    pub fn choices(
        &mut self,
        thread: ThreadId,
        question: &Question,
        most: usize,
    ) -> SmallVec<[u128; 4]> {
        if let Question::Choose { options, .. } = *question {
            return (0..options.into()).collect();
        }
        let path = self.path(|_, _| true);
        self.choices_on(thread, &path, question, most)
    }

    /// The answers to a question about a symbol that `path` allows.
    pub fn choices_on(
        &mut self,
        thread: ThreadId,
        path: &[Constraint],
        question: &Question,
        most: usize,
    ) -> SmallVec<[u128; 4]> {
        let solved = self.interpreter.solver.work;
        let (choices, is_exact) = self.interpreter.answers_to(path, question, most);
        self.work += 20 + path.len() as u64 + self.interpreter.solver.work - solved;
        if let Err(what) = is_exact {
            self.inexact(thread, what);
        }
        choices
    }
}
