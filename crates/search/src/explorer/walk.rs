//! The depth-first walk over execution graphs, of one task at a time.

use espalier_budget::Budget;
use smallvec::{SmallVec, smallvec};

use super::builder::{Builder, Reading};
use super::failures::Failures;
use super::load_buffering::Guesses;
use super::revisit::Past;
use super::task::{Outcome, Quota, Task, Turn};
use super::tree::NodeId;
use super::{MAX_VALUES, Plan};
use crate::graph::{Removed, Source};
use crate::interpreter::{Access, Answer, Question, Request, Stop, ThreadId, Value};
use crate::sets::EventId;

/// How much work passes between two looks at the clock.
const POLL: u64 = 20_000;

/// One way to go on from a graph.
#[derive(Clone, Copy)]
enum Choice {
    Read(Reading),
    /// Reads this one of the load's guesses, and perhaps fails spuriously.
    Guess(usize, bool),
    /// Takes this rank in coherence order.
    Place(u32),
    /// Cuts the graph back to this load, which is to read the store.
    Revisit(EventId),
    /// Then takes this rank, and is read by that load, which may fail spuriously.
    PlaceFor(EventId, u32, bool),
    Answer(u128),
    /// There is nothing to choose.
    Certain,
}

type Choices = SmallVec<[Choice; 4]>;

/// A graph with several ways to go on.
struct Fork {
    thread: ThreadId,
    choices: Choices,
    turn: Turn,
    /// How many events the graph had, and how many revisits had been made.
    events: usize,
    revisits: usize,
    /// The share of the whole exploration that each choice stands for, and the deviations before it.
    share: f64,
    deviations: u32,
}

pub(super) struct Walk<'a, 'p> {
    pub builder: &'a mut Builder<'p>,
    pub guesses: &'a Guesses,
    pub outcome: Outcome,
    plan: Plan,
    failures: Failures,
    forks: Vec<Fork>,
    revisits: Vec<Removed>,
    /// The store whose revisit has been begun: its thread, and the load.
    revisiting: Option<(ThreadId, EventId)>,
}

impl<'a, 'p> Walk<'a, 'p> {
    pub fn new(
        builder: &'a mut Builder<'p>,
        guesses: &'a Guesses,
        plan: Plan,
        wanted: Vec<bool>,
    ) -> Self {
        builder.interpreter.solver.begin_period();
        let failures = Failures::new(builder, wanted);
        let (forks, revisits, outcome) = Default::default();
        Walk { builder, guesses, outcome, plan, failures, forks, revisits, revisiting: None }
    }

    /// Goes on with `task` until its quota has been spent, or something has been found or learned.
    pub fn run(mut self, task: &Task, quota: Quota, budget: &Budget) -> Outcome {
        let (start, mut next_poll, mut resumed_at) = (self.builder.work, 0, None);
        self.builder.is_cut_off = false;
        self.outcome.rest = loop {
            if self.builder.work >= next_poll {
                next_poll = self.builder.work + POLL;
                if budget.check().is_err() {
                    break Some(task.clone());
                }
            }
            self.outcome.has_overrun = self.builder.work - start > quota.limit;
            if self.outcome.has_overrun || (self.plan.proves && self.builder.is_cut_off) {
                break Some(self.rest_of(task, resumed_at.is_some()));
            }
            let next = self.next_choices().filter(|_| self.builder.lessons.is_empty());
            if resumed_at.is_none() && self.forks.len() >= task.len() {
                resumed_at = Some(self.builder.work);
            }
            match next {
                _ if !self.builder.lessons.is_empty() => break Some(task.clone()),
                Some((thread, choices)) if choices.len() == 1 => self.apply(thread, choices[0]),
                Some((thread, choices)) if choices.len() > 1 => {
                    let whole = Turn { taken: 0, end: choices.len() as u32 };
                    let turn = task.get(self.forks.len()).copied().filter(|_| resumed_at.is_none());
                    self.fork(thread, choices, turn.unwrap_or(whole));
                }
                _ => {
                    if next.is_none() {
                        self.finish_graph();
                    }
                    self.outcome.covered += self.forks.last().map_or(1.0, |fork| fork.share);
                    if !self.advance() {
                        break None;
                    }
                    let is_spent = self.builder.work - resumed_at.unwrap_or(start) >= quota.share;
                    if is_spent || !self.failures.claims.is_empty() {
                        break Some(self.rest_of(task, true));
                    }
                    self.take_turn();
                }
            }
        };
        self.rewind(0, 0);
        self.outcome.lessons = std::mem::take(&mut self.builder.lessons);
        Outcome { work: self.builder.work - start, claims: self.failures.claims, ..self.outcome }
    }

    /// What is left of `task`, which `is_resumed` once the walk has come to where that begins.
    fn rest_of(&self, task: &Task, is_resumed: bool) -> Task {
        if is_resumed { self.forks.iter().map(|fork| fork.turn).collect() } else { task.clone() }
    }

    fn fork(&mut self, thread: ThreadId, choices: Choices, mut turn: Turn) {
        let (share, deviations) = self
            .forks
            .last()
            .map_or((1.0, 0), |it| (it.share, it.deviations + u32::from(it.turn.taken > 0)));
        if deviations >= self.plan.deviations {
            (turn.end, self.outcome.is_narrowed) = (1, true);
        }
        let (events, revisits, share) =
            (self.builder.graph.log.len(), self.revisits.len(), share / choices.len() as f64);
        self.forks.push(Fork { thread, choices, turn, events, revisits, share, deviations });
        self.take_turn();
    }

    /// Moves on to the next choice of the last fork that has one.
    fn advance(&mut self) -> bool {
        while let Some(Fork { turn, .. }) = self.forks.last_mut() {
            turn.taken += 1;
            if turn.taken < turn.end {
                return true;
            }
            self.forks.pop();
        }
        false
    }

    fn take_turn(&mut self) {
        let Some(fork) = self.forks.last() else { return };
        let (thread, choice) = (fork.thread, fork.choices[fork.turn.taken as usize]);
        self.rewind(fork.events, fork.revisits);
        self.apply(thread, choice);
    }

    fn rewind(&mut self, events: usize, revisits: usize) {
        self.revisits
            .drain(revisits..)
            .rev()
            .for_each(|removed| self.builder.graph.restore(removed));
        self.builder.graph.truncate(events);
        self.revisiting = None;
    }

    /// The thread that goes next. Any order gives the same graphs, if an update is never interrupted.
    /// Threads that would only wait go last, since others may store what they wait for.
    fn schedule(&mut self) -> Option<(ThreadId, NodeId)> {
        let builder = &mut *self.builder;
        let count = builder.graph.threads.len() as ThreadId;
        let last = builder.graph.log.last().map_or(0, |last| last.thread);
        let (mut next, mut waiting) = (None, None);
        builder.work += u64::from(count) / 8;
        // Only a revisit leaves a thread other than the last one in the middle of an update.
        let may_be_inside = !self.revisits.is_empty();
        for thread in (last..count).chain(0..last) {
            if !builder.graph.threads[thread as usize].exists {
                continue;
            }
            let node = builder.head(thread);
            let is_inside = builder.tree[node].is_inside_instruction;
            if (next.is_some() && !is_inside) || !builder.is_enabled(thread, node) {
                continue;
            }
            let waits = match builder.tree[node].request {
                _ if is_inside => return Some((thread, node)),
                Request::Asks(Question::Load(access)) => {
                    let answer =
                        builder.answer_to(&access, (builder.last_rank(access.location), false));
                    builder.stops_after(node, answer)
                }
                _ => false,
            };
            *if waits { &mut waiting } else { &mut next } = Some((thread, node));
            if next.is_some() && !may_be_inside {
                break;
            }
        }
        next.or(waiting)
    }

    /// The ways to go on, or nothing if the graph is complete.
    fn next_choices(&mut self) -> Option<(ThreadId, Choices)> {
        if let Some((thread, load)) = self.revisiting.take() {
            return Some((thread, self.places_for(thread, load)));
        }
        let (thread, node) = self.schedule()?;
        let Request::Asks(question) = self.builder.tree[node].request else { return None };
        let choices = match question {
            Question::Load(access) => self.load_choices(thread, node, &access),
            Question::Store(access, value) => self.store_choices(thread, node, &access, value),
            Question::Choose { .. } if self.builder.presumed_order(node).is_some() => {
                smallvec![Choice::Answer(0)]
            }
            Question::Choose { .. } | Question::Decide { .. } | Question::Concretize(_) => {
                let mut answers = self.builder.choices(thread, &question, MAX_VALUES);
                if let Question::Choose { .. } = question {
                    answers.retain(|&mut it| {
                        it == 0 || !self.builder.stops_after(node, Answer::of(it))
                    });
                }
                answers.into_iter().map(Choice::Answer).collect()
            }
            _ => smallvec![Choice::Certain],
        };
        Some((thread, choices))
    }

    /// A thread that stops on a load which is not maximal does so for good, as that is never revisited.
    /// Whatever the others then do, they also do where it reads the last store. So that is left out.
    fn load_choices(&mut self, thread: ThreadId, node: NodeId, access: &Access) -> Choices {
        let mut readings = self.builder.readings(thread, node, access);
        self.note_load(access, &readings);
        let (builder, maximal) = (&mut *self.builder, readings[0]);
        readings.retain(|&mut it| {
            it == maximal || !builder.stops_after(node, builder.answer_to(access, it))
        });
        let mut choices: Choices = readings.into_iter().map(Choice::Read).collect();
        if self.guesses.count > 0 {
            for (index, &guess) in
                self.guesses.of(builder.name_load(thread, access)).iter().enumerate()
            {
                let value = builder.guessed(thread, access.location, guess);
                for &flag in &[false, true][..1 + usize::from(access.may_fail_spuriously(value))] {
                    choices.extend(
                        (!builder.stops_after(node, Answer { value, flag }))
                            .then_some(Choice::Guess(index, flag)),
                    );
                }
            }
        }
        choices
    }

    fn store_choices(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        access: &Access,
        value: Value,
    ) -> Choices {
        let places = self.builder.places(thread, node, access.location);
        let past = Past::of(&self.builder.graph, thread);
        if !self
            .builder
            .graph
            .log
            .last()
            .is_none_or(|&last| self.builder.graph.is_alone_after(last))
        {
            self.builder.work +=
                self.builder.graph.location(access.location).accesses.len() as u64 / 4;
        }
        self.note_store((thread, node), (access, value), &places, &past);
        let revisits =
            self.builder.revisitable(access.location, &past).into_iter().map(Choice::Revisit);
        places.into_iter().map(Choice::Place).chain(revisits).collect()
    }

    /// The ranks that the store of `thread` can take if `load` reads it.
    fn places_for(&mut self, thread: ThreadId, load: EventId) -> Choices {
        let (builder, mut choices) = (&mut *self.builder, Choices::new());
        let (node, loading) = (builder.head(thread), builder.graph[load].nodes[0]);
        let (Request::Asks(Question::Store(_, value)), Question::Load(access)) =
            (builder.tree[node].request, *builder.question_of(load))
        else {
            unreachable!("a store revisits a load")
        };
        let (location, last) = (access.location, builder.last_rank(access.location));
        let places = builder.places(thread, node, location);
        for &flag in &[false, true][..1 + usize::from(access.may_fail_spuriously(value))] {
            let answer = Answer { value, flag };
            let mut least = last;
            if places.iter().any(|&rank| rank <= last) {
                let after = builder.label(loading, answer).after;
                least = builder.least_rank(load, location);
                least =
                    builder.graph.ordered_rank(&builder.interpreter.sets, location, after, least);
            }
            for &rank in places.iter().filter(|&&rank| rank > least) {
                let is_maximal = rank > last && !flag;
                if is_maximal || !builder.stops_after(loading, answer) {
                    choices.push(Choice::PlaceFor(load, rank, flag));
                }
            }
        }
        choices
    }

    fn apply(&mut self, thread: ThreadId, choice: Choice) {
        let (node, builder) = (self.builder.head(thread), &mut *self.builder);
        let Request::Asks(question) = builder.tree[node].request else { return };
        match (choice, question) {
            (Choice::Read(reading), Question::Load(access)) => {
                let source = builder.graph.ranked(access.location, reading.0);
                builder.add(thread, node, builder.answer_to(&access, reading), source);
            }
            (Choice::Guess(index, flag), Question::Load(access)) => {
                let guess = self.guesses.of(builder.name_load(thread, &access))[index];
                let value = builder.guessed(thread, access.location, guess);
                builder.add(thread, node, Answer { value, flag }, Source::None);
            }
            (Choice::Place(rank), Question::Store(_, value)) => {
                _ = builder.add_store(thread, node, value, rank)
            }
            (Choice::Revisit(load), _) => {
                let past = Past::of(&builder.graph, thread);
                self.revisits.push(builder.graph.restrict(load, |id| past.contains(id)));
                self.revisiting = Some((thread, load));
            }
            (Choice::PlaceFor(load, rank, flag), Question::Store(_, value)) => {
                let store = builder.add_store(thread, node, value, rank);
                builder.redirect(load, store, flag);
            }
            (Choice::Answer(bits), _) => {
                _ = builder.add(thread, node, Answer::of(bits), Source::None)
            }
            _ => builder.add_certain(thread, node, &question),
        }
    }

    /// Deals with a graph in which no thread can go on.
    fn finish_graph(&mut self) {
        let (builder, mut is_blocked) = (&mut *self.builder, false);
        for thread in builder.graph.thread_ids().collect::<SmallVec<[_; 8]>>() {
            let node = builder.head(thread);
            is_blocked |= builder.stops_at(node)
                && !matches!(builder.tree[node].request, Request::Stops(Stop::Halted));
        }
        builder.check_evaluation_orders();
        builder.check_symmetry();
        self.outcome.may_miss_guesses |= self.guesses.count > 0 && !builder.has_fixed_numbers();
        let (outcome, failures) = (&mut self.outcome, &mut self.failures);
        let mut visit = |builder: &mut Builder, also: &[_], is_canonical: bool| {
            failures.examine(builder, also);
            outcome.executions += u64::from(is_canonical && !is_blocked);
        };
        let is_guess = |&id: &EventId| {
            builder.graph[id].source == Source::None
                && matches!(builder.graph[id].label.kind, crate::graph::Kind::Load(_))
        };
        let open: Vec<EventId> = builder
            .graph
            .log
            .iter()
            .copied()
            .filter(|_| self.guesses.count > 0)
            .filter(is_guess)
            .collect();
        match open[..] {
            [] => visit(builder, &[], true),
            _ => {
                builder.justify(self.guesses, &open, (&mut Vec::new(), &mut Vec::new()), &mut visit)
            }
        }
        self.outcome.graphs += 1;
    }
}
