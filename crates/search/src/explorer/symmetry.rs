//! Threads that run the same code on the same argument.
//!
//! Exchanging two such threads turns an execution into another with the same failures, so one of
//! them is enough. As in Kokologiannakis, Marmanis and Vafeiadis (*SPORE*, PLDI 2024), a thread is
//! kept behind its *twin*, which was started just before it, for as long as both have only read the
//! same stores: its next event is added after the twin's, and is not before that in coherence order.
//! Sorting the threads of any execution by those ranks gives one that obeys this.
//!
//! That no other thread can tell the twins apart is presumed, and checked in every complete graph.
//! If a check fails, the statement that starts them is contested and the exploration starts again.
//! So it is at a load-buffering race, since the sorted execution may then have no order of addition.

use smallvec::SmallVec;

use super::builder::Builder;
use super::load_buffering::Events;
use super::revisit::Past;
use super::tree::NodeId;
use crate::code::Pc;
use crate::graph::{Event, Kind, Source};
use crate::interpreter::{
    Answer, Host, Interpreter, Note, Part, Question, Request, Role, Thread, ThreadId, Value,
};
use crate::knowledge::Lesson;
use crate::sets::EventId;

/// How many loads a thread may make for each twin that it joins: of the handle, and of a loop's bound.
const LOADS_FOR_EACH_JOIN: usize = 8;

/// Threads of which each is the twin of the next.
type Class = SmallVec<[ThreadId; 8]>;

/// Interrupts a thread at every question.
struct Silent;

impl Host for Silent {
    fn answer(&mut self, _: &mut Interpreter, _: &Thread, _: &Question) -> Option<Answer> {
        None
    }

    fn note(&mut self, _: &mut Interpreter, _: &Thread, _: Note) {}
}

impl Builder<'_> {
    /// The thread that is mirrored after `event`, which is to be added as `id`.
    pub(super) fn twin_after(&self, id: EventId, event: &Event) -> Option<ThreadId> {
        if let Kind::Spawn(_) = event.label.kind {
            let first = self.tree[event.nodes[1]].started;
            let may_mirror = self.can_be_mirrored(first) && !event.label.is_in_block;
            return self.twin_of_child(id, event.nodes[0]).filter(|_| may_mirror);
        }
        let leader = self.graph.leader(id).filter(|_| self.can_be_mirrored(event.nodes[1]))?;
        let other = &self.graph[leader];
        let is_alike = match (event.label.kind, other.label.kind) {
            (Kind::Choose, Kind::Choose) => event.value.bits == other.value.bits,
            (Kind::Load(a), Kind::Load(b)) if a == b => {
                (event.source, event.flag) == (other.source, other.flag)
            }
            // Each has made such an object for itself, and has not yet published it.
            (Kind::Load(a), Kind::Load(b)) | (Kind::Store(a), Kind::Store(b)) => {
                a != b && event.flag == other.flag
            }
            _ => false,
        };
        is_alike.then_some(leader.thread)
    }

    /// Whether the event at `node` is a choice, or a whole access with a fixed place in its thread.
    /// The races of other accesses must show as they are.
    fn can_be_mirrored(&self, node: NodeId) -> bool {
        match self.tree[node].request {
            Request::Asks(Question::Load(it) | Question::Store(it, _)) => {
                it.part == Part::Whole && !it.is_unsequenced
            }
            request => matches!(request, Request::Asks(Question::Choose { .. })),
        }
    }

    /// The twin of the thread that the event `id` starts, at `node`.
    fn twin_of_child(&self, id: EventId, node: NodeId) -> Option<ThreadId> {
        let mut earlier = self.graph.events(id.thread)[..id.index as usize].iter().rev();
        let last = earlier.find(|it| !matches!(it.label.kind, Kind::Load(_) | Kind::Store(_)))?;
        let (Kind::Spawn(twin), pc) = (last.label.kind, self.statement_at(node)?) else {
            return None;
        };
        let is_alike = match [node, last.nodes[0]].map(|it| self.tree[it].request) {
            [Request::Asks(Question::Spawn(f, _, a)), Request::Asks(Question::Spawn(g, _, b))] => {
                f == g && a.is_same(b)
            }
            _ => false,
        };
        (is_alike && !last.label.is_in_block && !self.interpreter.knowledge.is_contested(pc))
            .then_some(twin)
    }

    fn statement_at(&self, node: NodeId) -> Option<Pc> {
        Some(self.tree[node].state.as_ref()?.thread.statement())
    }

    /// Whether the next event of `thread` has to wait for its twin's, which can always be made.
    pub(super) fn awaits_leader(&self, thread: ThreadId) -> bool {
        let leader = self.graph.leader(self.graph.next_id(thread));
        leader.is_some_and(|it| self.graph.next_id(it.thread).index <= it.index)
    }

    /// Whether the leader of `load` waits, and so would do that on a stale value for good if a new
    /// store revisited `load`.
    pub(super) fn strands_leader(&mut self, load: EventId) -> bool {
        self.graph.leader(load).is_some_and(|leader| self.stops_at(self.graph[leader].nodes[1]))
    }

    /// Drops those of `loads` that lead a load in `past` which is not among them, and so cannot read a
    /// new store. A leader reads no later store than its follower.
    pub(super) fn drop_leaders(&self, loads: &mut Events, past: &Past) {
        let graph = &self.graph;
        let is_held_back = |load: EventId, loads: &Events| {
            graph.thread_ids().map(|thread| EventId { thread, ..load }).any(|other| {
                other < graph.next_id(other.thread)
                    && past.contains(other)
                    && !loads.contains(&other)
                    && graph.leader(other) == Some(load)
                    && graph[other].label.kind == graph[load].label.kind
            })
        };
        while let Some(index) = loads.iter().position(|&load| is_held_back(load, loads)) {
            loads.remove(index);
        }
    }

    fn spawn_of(&self, thread: ThreadId) -> EventId {
        self.graph.threads[thread as usize].spawn.expect("a twin has been started")
    }

    fn classes(&self) -> Vec<Class> {
        let spawns = self.graph.thread_ids().filter_map(|thread| {
            let spawn = self.graph.threads[thread as usize].spawn?;
            Some((spawn, self.graph[spawn].twin?, thread))
        });
        let mut pairs: SmallVec<[_; 8]> = spawns.collect();
        pairs.sort_unstable();
        let class = |chain: &[(EventId, ThreadId, ThreadId)]| {
            std::iter::once(chain[0].1).chain(chain.iter().map(|pair| pair.2)).collect()
        };
        pairs.chunk_by(|a, b| a.2 == b.1).map(class).collect()
    }

    fn contest(&mut self, class: &[ThreadId]) {
        let spawns = class[1..].iter().map(|&thread| self.graph[self.spawn_of(thread)].nodes[0]);
        let statements: Vec<Pc> = spawns.filter_map(|node| self.statement_at(node)).collect();
        self.lessons.extend(statements.into_iter().map(Lesson::Contested));
    }

    /// Gives up the symmetry of all the threads in the graph.
    pub(super) fn contest_symmetry(&mut self) {
        self.classes().iter().for_each(|class| self.contest(class));
    }

    /// Gives up the symmetry of the twins that can be told apart in the graph, which is complete.
    pub(super) fn check_symmetry(&mut self) {
        for class in self.classes() {
            self.work += self.graph.log.len() as u64 / 2;
            let is_symmetric = self.start_together(&class)
                && self.are_anonymous(&class)
                && self.are_joined_together(&class);
            if !is_symmetric {
                self.contest(&class);
            }
        }
    }

    /// Whether no other thread can see what the parent does between starting them.
    fn start_together(&self, class: &[ThreadId]) -> bool {
        let (first, last) = (self.spawn_of(class[0]), self.spawn_of(class[class.len() - 1]));
        let mut between = (first.index..last.index).map(|index| EventId { index, ..first });
        between.all(|id| self.graph.rivals(id).next().is_none())
    }

    /// Whether their handles stay apart: the parent's with it, and those that they get of themselves
    /// with them.
    fn are_anonymous(&mut self, class: &[ThreadId]) -> bool {
        let handles: SmallVec<[_; 8]> =
            class.iter().map(|&thread| self.interpreter.objects.handle(thread)).collect();
        self.graph.log.iter().all(|&id| {
            let (event, is_member) = (&self.graph[id], class.contains(&id.thread));
            let is_handle = |value: Value| handles.contains(&value.object);
            let leaks = match (*self.question_of(id), event.source) {
                (Question::Load(_), Source::Event(store)) => {
                    let is_among_them = is_member && class.contains(&store.thread);
                    is_handle(event.value) && store.thread != id.thread && !is_among_them
                }
                (Question::Spawn(_, _, value) | Question::Exit(value), _) => is_handle(value),
                _ => false,
            };
            !leaks && (is_member || !handles.contains(&event.label.object))
        })
    }

    /// Whether they have one result, and the parent, once it joins one, joins all before it does more.
    /// It may be waiting for one that does not end here, so it is run ahead.
    fn are_joined_together(&mut self, class: &[ThreadId]) -> bool {
        let (graph, parent) = (&self.graph, self.spawn_of(class[0]).thread);
        let last_events = class.iter().filter_map(|&thread| graph.events(thread).last());
        let mut results = last_events.filter(|it| it.label.kind == Kind::Exit).map(|it| it.value);
        let Some(result) = results.next() else { return true };
        let is_one_result = results.all(|other| other.is_same(result));

        let nodes = graph.events(parent).iter().map(|it| it.nodes[0]).chain([self.head(parent)]);
        let joins_member = |&(_, node): &(u32, NodeId)| matches!(self.tree[node].request, Request::Asks(Question::Join(it, _)) if class.contains(&it));
        let Some((start, node)) = (0..).zip(nodes).find(joins_member) else { return true };
        let Some(mut thread) = self.tree[node].state.as_ref().map(|it| it.thread.clone()) else {
            return false;
        };
        let (mut request, mut unjoined) = (self.tree[node].request, Class::from(class));
        let sets = self.interpreter.sets.count();
        for _ in 0..(1 + LOADS_FOR_EACH_JOIN) * class.len() {
            let value = match request {
                Request::Asks(Question::Join(other, _)) if unjoined.contains(&other) => {
                    unjoined.retain(|&mut it| it != other);
                    result
                }
                Request::Asks(Question::Load(access)) if matches!(access.role, Role::Plain) => {
                    let stores = &self.graph.location(access.location).stores;
                    if stores.iter().any(|it| it.thread != parent || it.index >= start) {
                        break;
                    }
                    self.answer_to(&access, (stores.len() as u32, false)).value
                }
                _ => break,
            };
            if unjoined.is_empty() {
                break;
            }
            thread
                .answer(Answer { value: Value { deps: Default::default(), ..value }, flag: false });
            request = self.interpreter.run(&mut thread, &mut Silent);
        }
        self.interpreter.sets.truncate(sets);
        is_one_result && unjoined.is_empty()
    }
}
