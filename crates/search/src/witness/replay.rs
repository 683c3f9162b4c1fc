//! Runs each thread of a script again, into a graph that has its private accesses too.

use std::collections::VecDeque;

use espalier_memory_model::Model;

use super::Script;
use crate::graph::{Event, Frontier, Graph, Kind, Source};
use crate::interpreter::{
    Answer, Host, Interpreter, Note, Question, Request, Stop, Thread, ThreadId,
};
use crate::sets::EventId;

/// A note, with its thread's step and the number of its thread's events before it.
pub(super) struct Noted {
    pub note: Note,
    pub step: u64,
    pub position: usize,
}

pub(super) struct Replay {
    pub graph: Graph,
    /// The threads, each after the one that starts it.
    pub threads: Vec<ThreadId>,
    /// By thread.
    pub notes: Vec<Vec<Noted>>,
    /// For each entry of the script, by thread, the index of its event.
    indices: Vec<Vec<u32>>,
}

struct Recorder<'a> {
    model: Model,
    script: &'a Script,
    replay: Replay,
    frontier: Frontier,
    waiting: VecDeque<(Thread, Frontier)>,
}

impl Replay {
    pub fn of(interpreter: &mut Interpreter, model: Model, script: &Script) -> Replay {
        let (notes, indices) = script.threads.iter().map(|_| (Vec::new(), Vec::new())).unzip();
        let replay = Replay { graph: Graph::new(), threads: Vec::new(), notes, indices };
        let waiting = VecDeque::from([(interpreter.main_thread(), Frontier::default())]);
        let mut recorder =
            Recorder { model, script, replay, frontier: Frontier::default(), waiting };
        while let Some((mut thread, frontier)) = recorder.waiting.pop_front() {
            recorder.frontier = frontier;
            recorder.replay.threads.push(thread.id);
            // An endless loop over private memory would be written down for ever.
            while recorder.has_entries(thread.id)
                && matches!(
                    interpreter.run(&mut thread, &mut recorder),
                    Request::Stops(Stop::Idle | Stop::Spun)
                )
            {}
        }
        let mut replay = recorder.replay;
        let mut ranks = rustc_hash::FxHashMap::default();
        for (thread, entries) in (0..).zip(&script.threads) {
            for (index, entry) in (0..replay.indices[thread as usize].len() as u32).zip(entries) {
                let id = replay.id(EventId { thread, index });
                replay.graph.edit(id).source = match entry.source {
                    Source::Event(source) => Source::Event(replay.id(source)),
                    source => source,
                };
                ranks.insert(id, entry.rank);
            }
        }
        replay.graph.sort_stores(|store| ranks.get(&store).copied().unwrap_or(store.index));
        replay
    }

    /// The event of the script's entry `id`.
    pub fn id(&self, id: EventId) -> EventId {
        EventId { index: self.indices[id.thread as usize][id.index as usize], ..id }
    }
}

impl Recorder<'_> {
    fn has_entries(&self, thread: ThreadId) -> bool {
        self.replay.indices[thread as usize].len() < self.script.threads[thread as usize].len()
    }
}

impl Host for Recorder<'_> {
    fn answer(
        &mut self,
        interpreter: &mut Interpreter,
        thread: &Thread,
        question: &Question,
    ) -> Option<Answer> {
        let is_over = !self.has_entries(thread.id);
        let (graph, indices) =
            (&mut self.replay.graph, &mut self.replay.indices[thread.id as usize]);
        let (mut answer, mut source) = (Answer::default(), Source::None);
        match question {
            Question::Load(access) | Question::Store(access, _) if access.is_private => {
                let is_same_step = graph
                    .events(thread.id)
                    .last()
                    .is_some_and(|it| u64::from(it.label.step) == thread.step);
                if is_over && !is_same_step {
                    return None;
                }
                let last = graph.location(access.location).stores.len() as u32;
                if let Question::Load(_) = question {
                    source = graph.ranked(access.location, last);
                }
            }
            _ => {
                answer = self.script.threads[thread.id as usize].get(indices.len())?.answer;
                indices.push(graph.next_id(thread.id).index);
            }
        }
        let stores =
            if let Question::Load(access) = question { access.stores_after(answer) } else { None };
        let child = answer.value.bits as ThreadId;
        let label = self.frontier.label(
            (self.model, graph, interpreter),
            thread,
            question,
            (stores, child),
        );
        self.frontier.pass((self.model, &mut interpreter.sets), &label, question, &mut answer);
        let rank = match label.kind {
            Kind::Store(location) => graph.location(location).stores.len() as u32 + 1,
            _ => 0,
        };
        graph.push(
            thread.id,
            Event { source, rank, ..Event::new(label, answer.value, Default::default()) },
        );
        if let Question::Spawn(function, ty, argument) = *question {
            let child = interpreter.child_thread(thread, child, function, (ty, argument));
            self.waiting.push_back((child, self.frontier.of_child()));
        }
        Some(answer)
    }

    fn note(&mut self, interpreter: &mut Interpreter, thread: &Thread, note: Note) {
        if let Note::Fence(fence) = note {
            return self.frontier.fence(&mut interpreter.sets, self.model.fence(fence));
        }
        let position = self.replay.graph.events(thread.id).len();
        self.replay.notes[thread.id as usize].push(Noted { note, step: thread.step, position });
    }
}
