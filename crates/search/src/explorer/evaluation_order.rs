//! Orders of evaluation that make no difference.
//!
//! In `slots[tail++] = item` either store may come first, and each such choice would double the
//! executions. So the explorer presumes that the first order stands for the others, and checks that
//! in every complete graph. Where it does not, the choice is contested and the exploration starts again.
//!
//! The first order stands for another if both bring the thread to one state by the same accesses,
//! which are the choice's *window*, and no other thread can tell in what order those were made. An
//! execution in another order then equals an explored one up to the first access at which a check
//! fails, and that access is explored too.

use std::hash::BuildHasher;

use espalier_ir::Order;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::builder::Builder;
use super::tree::NodeId;
use crate::code::Pc;
use crate::digest::Digest;
use crate::graph::Edges;
use crate::interpreter::{
    Access, Answer, Host, Interpreter, Note, Part, Question, Request, Role, Thread, Value,
};
use crate::knowledge::Lesson;
use crate::sets::{EventId, EventSet};

/// The most events in a window, and steps over all its orders. Few expressions have more.
const MAX_EVENTS: usize = 32;
const MAX_STEPS: usize = 2000;

/// How many events after a choice the other orders rearrange, and the node that those lead to.
#[derive(Clone, Copy)]
pub(super) struct Window {
    length: u32,
    end: NodeId,
}

/// A thread that is run apart from any graph, and a fingerprint of the fences that it has passed.
#[derive(Clone)]
struct Trial {
    thread: Thread,
    fences: Fences,
    /// How many sets of events there were when it began.
    sets: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Fences(Digest);

impl Host for Fences {
    fn answer(&mut self, _: &mut Interpreter, _: &Thread, _: &Question) -> Option<Answer> {
        None
    }

    fn note(&mut self, _: &mut Interpreter, _: &Thread, note: Note) {
        if let Note::Fence(fence) = note {
            self.0 = self.0.and(FxBuildHasher.hash_one(fence));
        }
    }
}

impl Trial {
    fn resume(&mut self, interpreter: &mut Interpreter, answer: Answer) -> Request {
        self.thread.answer(answer);
        interpreter.run(&mut self.thread, &mut self.fences)
    }

    /// Covers the loads that it has branched on and made addresses from, which order its later stores.
    fn fingerprint(&self, interpreter: &Interpreter) -> Digest {
        let state = interpreter.fingerprint(&self.thread).0.and(self.fences.0);
        [self.thread.control, self.thread.addresses].into_iter().fold(state, |state, set| {
            let parts = interpreter.sets.older_parts(set, self.sets);
            parts
                .iter()
                .fold(state.and(parts.len() as u64), |state, part| state.and(part.index() as u64))
        })
    }
}

/// An event of the first order, and the state before it.
struct Step {
    state: Digest,
    /// Nothing for a choice, and for the state after the last event.
    access: Option<(Access, Option<Value>, Fences, Answer)>,
}

/// The load or the store that `request` is, and what it stores, unless it is part of something larger.
fn simple_access(request: Request) -> Option<(Access, Option<Value>)> {
    let (access, stored) = match request {
        Request::Asks(Question::Load(access)) => (access, None),
        Request::Asks(Question::Store(access, value)) => (access, Some(value)),
        _ => return None,
    };
    let is_simple = matches!((access.role, access.part), (Role::Plain, Part::Whole));
    is_simple.then_some((access, stored))
}

impl Builder<'_> {
    /// The statement at `node`, if it chooses an order of evaluation that is presumed not to matter.
    pub(super) fn presumed_order(&self, node: NodeId) -> Option<Pc> {
        let choice = self.tree[node].state.as_ref()?.thread.order_choice(self.interpreter.program);
        choice.filter(|&pc| !self.interpreter.knowledge.is_contested(pc))
    }

    /// Contests the presumed orders that do not stand for all others in the graph, which is complete.
    pub(super) fn check_evaluation_orders(&mut self) {
        for index in 0..self.graph.choices.len() {
            let choice = self.graph.choices[index];
            if let Some(pc) = self.presumed_order(self.graph[choice].nodes[0])
                && !self.lessons.contains(&Lesson::Contested(pc))
                && !self.window(choice).is_some_and(|length| self.is_unobserved(choice, length))
            {
                self.lessons.push(Lesson::Contested(pc));
            }
        }
    }

    /// The length of the window of `choice`, if it has one.
    fn window(&mut self, choice: EventId) -> Option<u32> {
        let events = &self.graph.events(choice.thread)[choice.index as usize..];
        let node = events[0].nodes[0];
        let end_after = |length: u32| events.get(length as usize).map(|event| event.nodes[1]);
        let windows = &self.tree[node].windows;
        if let Some(known) = windows.iter().find(|it| end_after(it.length) == Some(it.end)) {
            return Some(known.length);
        }
        let sets = self.interpreter.sets.count();
        let mut thread = self.tree[node].state.as_ref()?.thread.clone();
        (thread.control, thread.addresses) = Default::default();
        let start = Trial { thread, fences: Fences::default(), sets };
        let steps = self.first_order(choice, start.clone());
        let length = rejoin(&mut self.interpreter, start, &steps);
        self.interpreter.sets.truncate(sets);
        let end = self.graph[EventId { index: choice.index + length?, ..choice }].nodes[1];
        self.tree[node].windows.push(Window { length: length?, end });
        length
    }

    /// What follows `choice` in the graph, as far as it could be part of a window.
    fn first_order(&mut self, choice: EventId, mut trial: Trial) -> Vec<Step> {
        let mut request = trial.resume(&mut self.interpreter, Answer::of(0u8));
        let mut events = self.graph.events(choice.thread)[choice.index as usize + 1..].iter();
        let mut steps = Vec::new();
        loop {
            steps.push(Step { state: trial.fingerprint(&self.interpreter), access: None });
            let Some(event) = events.next().filter(|_| steps.len() <= MAX_EVENTS) else { break };
            let value = Value { deps: event.label.itself, ..event.value };
            let answer = match simple_access(request) {
                Some((access, stored)) => {
                    let answer = if stored.is_some() { Value::default() } else { value };
                    let (answer, last) = (Answer { value: answer, flag: false }, steps.len() - 1);
                    steps[last].access = Some((access, stored, trial.fences, answer));
                    answer
                }
                None if trial.thread.order_choice(self.interpreter.program).is_some() => {
                    Answer::of(value.bits)
                }
                None => break,
            };
            request = trial.resume(&mut self.interpreter, answer);
        }
        steps
    }

    /// Whether no other thread can tell in what order the window of `choice` ran. That is so if only
    /// one of its accesses, a load, orders or is shared; or if none orders, and none races.
    fn is_unobserved(&mut self, choice: EventId, length: u32) -> bool {
        let (mut pairs, mut significant, mut orders) = (SmallVec::<[_; 8]>::new(), 0, false);
        for id in (1..=length).map(|ahead| EventId { index: choice.index + ahead, ..choice }) {
            let Some((access, stored)) = simple_access(Request::Asks(*self.question_of(id))) else {
                continue;
            };
            let known = pairs.len();
            pairs.extend(self.graph.rivals(id).map(|other| (id, other)));
            self.work += 1 + self.graph.location(access.location).accesses.len() as u64 / 4;
            orders |= access.order > Order::Relaxed;
            if access.order > Order::Relaxed || pairs.len() > known {
                // Another operand's branch may order a store in one order, and not in the other.
                significant += if stored.is_some() { 2 } else { 1 };
            }
        }
        significant <= 1 || (!orders && self.are_ordered(choice, &pairs))
    }

    /// Whether each pair of an access in the window of `choice` and a rival is ordered, whichever way
    /// the window runs. So an earlier rival must be before what precedes the whole window.
    fn are_ordered(&mut self, choice: EventId, pairs: &[(EventId, EventId)]) -> bool {
        let state = self.tree[self.graph[choice].nodes[0]].state.as_ref();
        let gates = state.map_or([EventSet::EMPTY; 2], |state| state.frontier.gates());
        let (graph, sets) = (&mut self.graph, &self.interpreter.sets);
        let mut later = SmallVec::<[_; 8]>::new();
        for (gate, is_store) in gates.into_iter().zip([false, true]) {
            let is_open = |&(own, rival): &(EventId, EventId)| {
                let is_acquired = graph[choice].acquired.contains(rival)
                    || graph.previous(rival).is_some_and(|it| graph[it].acquired.contains(own));
                graph[own].is_store() == is_store && !is_acquired
            };
            let own: SmallVec<[_; 8]> = pairs.iter().copied().filter(is_open).collect();
            graph.seek(sets, (gate, Edges::Causal), own.iter().map(|&(_, rival)| rival));
            later.extend(own.into_iter().filter(|&(_, rival)| !graph.was_reached(rival)));
        }
        later.sort_unstable_by_key(|&(_, rival)| rival);
        later.chunk_by(|a, b| a.1 == b.1).all(|same| {
            let start = (graph[same[0].1].label.after, Edges::Causal);
            graph.seek(sets, start, same.iter().map(|&(own, _)| own));
            same.iter().all(|&(own, _)| graph.was_reached(own))
        })
    }
}

/// Runs every other order from `start`, on the values of `steps`. If each comes to a state of the
/// first order by the same accesses, gives the most events that the first takes to such a state.
fn rejoin(interpreter: &mut Interpreter, start: Trial, steps: &[Step]) -> Option<u32> {
    let accesses_before = |count: usize| {
        (0..count).filter(|&it| steps[it].access.is_some()).fold(0u64, |set, it| set | 1 << it)
    };
    let (mut pending, mut length) = (vec![(start, Answer::of(1u8), 0u64)], 0);
    for _ in 0..MAX_STEPS {
        let Some((mut trial, answer, made)) = pending.pop() else { return Some(length) };
        let request = trial.resume(interpreter, answer);
        let state = trial.fingerprint(interpreter);
        let is_here =
            |&count: &usize| steps[count].state == state && accesses_before(count) == made;
        if let Some(count) = (0..steps.len()).find(is_here) {
            length = length.max(count as u32);
        } else if let Some((access, stored)) = simple_access(request) {
            let unmade = steps.iter().enumerate().filter(|(index, _)| made >> index & 1 == 0);
            let mut accesses = unmade.filter_map(|(index, step)| Some((index, step.access?)));
            let (index, (twin, twin_stored, fences, answer)) =
                accesses.find(|(_, (twin, ..))| twin.location == access.location)?;
            let is_same_value = match (stored, twin_stored) {
                (Some(a), Some(b)) => a.is_same(b),
                (a, b) => a.is_none() && b.is_none(),
            };
            if !is_same_value || twin.order != access.order || fences != trial.fences {
                return None;
            }
            pending.push((trial, answer, made | 1 << index));
        } else {
            trial.thread.order_choice(interpreter.program)?;
            pending.push((trial.clone(), Answer::of(1u8), made));
            pending.push((trial, Answer::of(0u8), made));
        }
    }
    None
}
