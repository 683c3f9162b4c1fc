//! Random runs. Each draws a temperament first: how threads take turns, and how often loads are stale.

use espalier_memory_model::Model;
use fastrand::Rng;

use super::Plan;
use super::builder::Builder;
use super::failures::Failures;
use super::tree::NodeId;
use crate::graph::{Kind, Source};
use crate::interpreter::{Access, Answer, Interpreter, Question, Request, Stop, ThreadId};
use crate::judge::Judge;
use crate::solver::Solver;
use crate::{Limits, Setting};

/// How many of the last events a stale load is tested against. Cycles seldom reach further back.
const WINDOW: u32 = 200;

/// How many values of a symbolic index or size are drawn from.
const VALUES: usize = 3;

/// How large the tree may grow before a new one is begun: about 60 MB.
const MAX_WEIGHT: usize = 2_000_000;

/// When the thread that has the turn loses it.
#[derive(Clone, Copy)]
enum Switching {
    /// With this chance, out of 256, to any thread.
    Random(u8),
    /// After each store that others can see, to the next thread.
    AfterStores,
}

/// One run. Chances are out of 256.
struct Sample<'a, 'p> {
    builder: &'a mut Builder<'p>,
    rng: &'a mut Rng,
    /// For each location, the thread that has used it in the runs so far, or `SEVERAL`.
    users: &'a mut Vec<Option<ThreadId>>,
    switching: Switching,
    /// A thread that runs only when no other can, until the run is as long as one thread may be.
    starved: Option<ThreadId>,
    /// The locations whose accesses may be stale, by their numbers modulo 64, and the chance of that.
    locations: u64,
    stale: u8,
    /// The chances of what real runs seldom do, and of another answer to anything else.
    odd: u8,
    second: u8,
    /// For each thread, the clock at which it was found to be waiting.
    asleep: Vec<u64>,
    /// Counts the turns that other threads could see.
    clock: u64,
}

const SEVERAL: Option<ThreadId> = Some(ThreadId::MAX);

/// Makes random runs for about `work`, and gives the work done. The same `rng` gives the same runs.
pub(crate) fn sample(
    setting: &mut Setting,
    judge: &mut Judge,
    model: Model,
    rng: &mut Rng,
    work: u64,
) -> u64 {
    let limits = Limits { copies: 0, events: 0, steps: work.max(4000) };
    let plan = Plan { model, limits, deviations: 0, proves: false, counts: false };
    let mut done = 0;
    while done < work && !judge.is_over() {
        let solver = Solver::new(setting.allowance, setting.budget.clone());
        let interpreter =
            Interpreter::new(setting.code, plan.options(), setting.knowledge.clone(), solver);
        let (mut builder, mut users) = (Builder::new(interpreter, model, limits, true), Vec::new());
        while done < work
            && builder.lessons.is_empty()
            && builder.weight() < MAX_WEIGHT
            && !judge.is_over()
        {
            let mut failures = Failures::new(&builder, judge.wanted().to_vec());
            Sample::draw(&mut builder, rng, &mut users).run(&failures, work - done);
            if builder.lessons.is_empty() {
                builder.graph.limit_searches(u32::MAX);
                failures.examine(&mut builder, &[]);
            }
            builder.graph.truncate(0);
            done += 50 + std::mem::take(&mut builder.work);
            done += failures
                .claims
                .iter()
                .map(|(property, claim)| judge.submit(*property, claim.as_ref()))
                .sum::<u64>();
        }
        builder.lessons.into_iter().for_each(|lesson| setting.knowledge.learn(lesson));
    }
    done
}

impl<'a, 'p> Sample<'a, 'p> {
    fn draw(
        builder: &'a mut Builder<'p>,
        rng: &'a mut Rng,
        users: &'a mut Vec<Option<ThreadId>>,
    ) -> Self {
        // Mostly short runs, so that a program that never ends gets many.
        let doublings = rng.u32(..).trailing_zeros().min(12);
        let mut pick = |options: &[u8]| options[rng.usize(..options.len())];
        let (stale, odd, second) =
            (pick(&[0, 16, 64, 128, 128]), pick(&[0, 8, 64]), pick(&[32, 128, 128, 224]));
        let switching = match pick(&[0, 8, 32, 96, 160, 255]) {
            0 => Switching::AfterStores,
            chance => Switching::Random(chance),
        };
        let starved = [None, None, Some(0), Some(rng.u32(..4))][rng.usize(..4)];
        (builder.limits.copies, builder.limits.events) =
            (rng.u32(2..5) << doublings, 128 << doublings);
        let locations = rng.u64(..) | rng.u64(..);
        Sample {
            builder,
            rng,
            users,
            switching,
            starved,
            locations,
            stale,
            odd,
            second,
            asleep: Vec::new(),
            clock: 1,
        }
    }

    /// Runs until no thread can go on, one fails what is wanted, or `work` has been done.
    fn run(&mut self, failures: &Failures, work: u64) {
        let (mut current, mut keeps_turn, mut woken_at) = (0, true, 0);
        while self.builder.work < work && self.builder.lessons.is_empty() {
            let Some(thread) = self.next(current, keeps_turn) else {
                // A sleeper may have been unlucky in its choices, so each gets one more try.
                if woken_at == self.clock || !self.asleep.contains(&self.clock) {
                    return;
                }
                self.clock += 1;
                (woken_at, self.stale) = (self.clock, self.stale / 4);
                continue;
            };
            let was_seen = self.turn(thread);
            let last = self.builder.graph.events(thread).last().map(|last| last.label.kind);
            if matches!(last, Some(Kind::Fault(Some(property))) if failures.wants(property)) {
                return;
            }
            current = thread;
            keeps_turn = match self.switching {
                Switching::Random(chance) => self.rng.u8(..) > chance,
                Switching::AfterStores => !was_seen,
            };
        }
    }

    /// Where `thread` is, or comes to if it goes round again.
    fn head(&mut self, thread: ThreadId) -> NodeId {
        let node = self.builder.head(thread);
        match self.builder.tree[node].request {
            Request::Stops(Stop::Idle) => {
                self.builder.tree.next_round(&mut self.builder.interpreter, node)
            }
            _ => node,
        }
    }

    fn next(&mut self, current: ThreadId, keeps_turn: bool) -> Option<ThreadId> {
        let count = self.builder.graph.threads.len() as ThreadId;
        self.asleep.resize(count as usize, 0);
        let (first, start) = match self.switching {
            Switching::AfterStores => (current + u32::from(!keeps_turn), current + 1),
            Switching::Random(_) => {
                (if keeps_turn { current } else { self.rng.u32(..count) }, self.rng.u32(..count))
            }
        };
        let mut starved = None;
        self.starved
            .take_if(|_| self.builder.graph.log.len() >= self.builder.limits.events as usize);
        for thread in std::iter::once(first).chain(start..start + count).map(|it| it % count) {
            self.builder.work += 1;
            if self.builder.graph.threads[thread as usize].exists
                && self.asleep[thread as usize] != self.clock
            {
                let node = self.head(thread);
                if self.builder.is_enabled(thread, node) {
                    if Some(thread) != self.starved || !self.is_shared(thread, node) {
                        return Some(thread);
                    }
                    starved = Some(thread);
                }
            }
        }
        starved
    }

    /// Whether the next event of the thread at `node` is of a location that others use too.
    fn is_shared(&mut self, thread: ThreadId, node: NodeId) -> bool {
        let Request::Asks(Question::Load(access) | Question::Store(access, _)) =
            self.builder.tree[node].request
        else {
            return matches!(self.builder.tree[node].request, Request::Asks(Question::End(..)));
        };
        if self.builder.graph.log.last().is_none_or(|&last| self.builder.graph.is_alone_after(last))
        {
            return false;
        }
        self.users.resize(self.users.len().max(access.location as usize + 1), None);
        let user = &mut self.users[access.location as usize];
        *user = if user.is_none_or(|it| it == thread) { Some(thread) } else { SEVERAL };
        *user == SEVERAL
    }

    /// Runs a thread up to its next shared access, and tells whether others can see that it did. A
    /// turn that ends in waiting for good is taken back.
    fn turn(&mut self, thread: ThreadId) -> bool {
        let (start, mut is_seen, mut has_stored) = (self.builder.graph.log.len(), false, false);
        let mut node = self.head(thread);
        let mut is_shared = self.is_shared(thread, node);
        let waits = loop {
            let Request::Asks(question) = self.builder.tree[node].request else { break false };
            let Some(id) = self.step(thread, node, &question) else { break true };
            let label = self.builder.graph[id].label;
            has_stored |= !matches!(
                question,
                Question::Load(_) | Question::Choose { .. } | Question::Decide { .. }
            );
            is_seen |= matches!(label.kind, Kind::Exit | Kind::Spawn(_))
                || (is_shared && matches!(label.kind, Kind::Store(_)));
            node = self.builder.head(thread);
            let request = self.builder.tree[node].request;
            match request {
                Request::Stops(Stop::LockedOut) => break true,
                Request::Stops(Stop::Halted) => {
                    break (label.stays_in_block || !has_stored)
                        && !matches!(label.kind, Kind::Fault(_));
                }
                Request::Stops(Stop::Idle) if !label.stays_in_block => {
                    // Threads that only repeat their stores must not keep waking one another.
                    (self.asleep[thread as usize], is_seen) = (self.clock, false);
                    break false;
                }
                _ if !self.builder.is_enabled(thread, node) => {
                    break label.stays_in_block && !matches!(label.kind, Kind::Fault(_));
                }
                _ => is_shared = self.is_shared(thread, node),
            }
            let is_same_step = self.builder.tree[node].steps == 0;
            if !label.stays_in_block
                && !is_same_step
                && (is_shared || self.builder.graph.log.len() - start > WINDOW as usize)
            {
                break false;
            }
        };
        if waits {
            self.builder.graph.truncate(start);
            self.asleep[thread as usize] = self.clock;
        }
        self.clock += u64::from(is_seen && !waits);
        is_seen && !waits
    }

    /// Adds the next event of a thread, unless it has none.
    fn step(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        question: &Question,
    ) -> Option<crate::sets::EventId> {
        match *question {
            Question::Load(access) => {
                let mut reading = (self.builder.last_rank(access.location), false);
                if self.is_stale(&access) {
                    let readings = self.builder.readings(thread, node, &access);
                    reading.0 = readings[self.other_than_first(readings.len())].0;
                }
                let value = self.builder.answer_to(&access, reading).value;
                let flag = access.may_fail_spuriously(value) && self.rng.u8(..) < self.odd;
                let source = self.builder.graph.ranked(access.location, reading.0);
                self.builder.add(thread, node, Answer { value, flag }, source);
            }
            Question::Store(access, value) => {
                let mut rank = self.builder.last_rank(access.location) + 1;
                if self.is_stale(&access) {
                    let places = self.builder.places(thread, node, access.location);
                    rank = places[self.other_than_first(places.len())];
                }
                self.builder.add_store(thread, node, value, rank);
            }
            Question::Choose { .. } | Question::Decide { .. } | Question::Concretize(_) => {
                let is_odd = matches!(
                    question,
                    Question::Choose { is_odd: true, .. } | Question::Decide { is_odd: true, .. }
                );
                let deviates = self.rng.u8(..) < if is_odd { self.odd } else { self.second };
                let choices =
                    self.builder.choices(thread, question, if deviates { VALUES } else { 1 });
                let choice =
                    *choices.get(self.other_than_first(choices.len().min(if deviates {
                        usize::MAX
                    } else {
                        1
                    })))?;
                self.builder.add(thread, node, Answer::of(choice), Source::None);
            }
            _ => self.builder.add_certain(thread, node, question),
        }
        self.builder.graph.last(thread)
    }

    /// Whether an access is to pass over the last store. Those of updates and atomic blocks never do.
    fn is_stale(&mut self, access: &Access) -> bool {
        let graph = &mut self.builder.graph;
        let is_stale = (self.locations >> (access.location % 64)) & 1 == 1
            && !access.updates()
            && access.part == crate::interpreter::Part::Whole
            && !graph.log.last().is_some_and(|&last| graph[last].label.stays_in_block)
            && self.rng.u8(..) < self.stale;
        if is_stale {
            graph.limit_searches(WINDOW);
        }
        is_stale
    }

    fn other_than_first(&mut self, count: usize) -> usize {
        if count > 1 { self.rng.usize(1..count) } else { 0 }
    }
}
