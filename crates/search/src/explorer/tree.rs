//! What each thread does after each sequence of answers, worked out once.
//!
//! A thread is deterministic, and most executions differ in few answers. So the explorer seldom has
//! to run the interpreter, and can cut one thread back without touching the others.

use espalier_memory_model::Model;
use smallvec::SmallVec;

use super::evaluation_order::Window;
use crate::graph::{Frontier, Graph, Label};
use crate::interpreter::{
    Answer, Host, Interpreter, Note, ObjectId, Question, Request, Stop, Thread, ThreadId,
};
use crate::solver::TermId;

/// An index into a [`Tree`].
pub(super) type NodeId = u32;

/// What a node takes, in the units of [`Thread::weight`].
const NODE_WEIGHT: usize = 32;

/// An answer, less its dependencies.
type Key = (u128, TermId, ObjectId, bool);

/// A thread after some answers.
pub(super) struct Node {
    pub request: Request,
    /// The label of the event that leads here.
    pub label: Option<Label>,
    /// If that event starts a thread, where the new thread begins.
    pub started: NodeId,
    /// How many statements lead here.
    pub steps: u32,
    pub is_inside_instruction: bool,
    /// The objects that can end whose addresses were compared on the way here.
    pub compared: SmallVec<[ObjectId; 2]>,
    children: SmallVec<[(Key, NodeId); 1]>,
    /// If it chooses an order of evaluation, what is known to follow in every order.
    pub windows: Vec<Window>,
    /// Dropped once the one child of a question with one answer is known, or a wait has been noted.
    pub state: Option<Box<State>>,
}

#[derive(Clone)]
pub(super) struct State {
    pub thread: Thread,
    pub frontier: Frontier,
    /// The labels of a load whose instruction does not store, does, and may.
    labels: [Option<Label>; 3],
}

pub(super) struct Tree {
    model: Model,
    /// Whether a thread goes on after a round that an annotation says only waits, and after an idle one.
    goes_round: bool,
    nodes: Vec<Node>,
    /// Roughly how much memory it takes, in values.
    pub weight: usize,
}

/// Interrupts a thread at every question.
struct Observer<'a> {
    model: Model,
    frontier: &'a mut Frontier,
    compared: SmallVec<[ObjectId; 2]>,
}

impl Host for Observer<'_> {
    fn answer(&mut self, _: &mut Interpreter, _: &Thread, _: &Question) -> Option<Answer> {
        None
    }

    fn note(&mut self, interpreter: &mut Interpreter, _: &Thread, note: Note) {
        match note {
            Note::Fence(fence) => {
                self.frontier.fence(&mut interpreter.sets, self.model.fence(fence))
            }
            Note::Compared(object) if !self.compared.contains(&object) => {
                self.compared.push(object)
            }
            _ => {}
        }
    }
}

impl std::ops::Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

impl std::ops::IndexMut<NodeId> for Tree {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id as usize]
    }
}

impl Tree {
    /// The node at which the first thread begins.
    pub const MAIN: NodeId = 0;

    pub fn new(interpreter: &mut Interpreter, model: Model, goes_round: bool) -> Tree {
        let mut tree = Tree { model, goes_round, nodes: Vec::new(), weight: 0 };
        let thread = interpreter.main_thread();
        tree.grow(
            interpreter,
            Box::new(State { thread, frontier: Frontier::default(), labels: [None; 3] }),
        );
        tree
    }

    /// Runs a thread to its next request.
    fn grow(&mut self, interpreter: &mut Interpreter, mut state: Box<State>) -> NodeId {
        let State { thread, frontier, .. } = &mut *state;
        let (first, mut observer) =
            (thread.step, Observer { model: self.model, frontier, compared: SmallVec::new() });
        let mut request = interpreter.run(thread, &mut observer);
        while self.goes_round && matches!(request, Request::Stops(Stop::Spun)) {
            request = interpreter.run(thread, &mut observer);
        }
        self.weight += NODE_WEIGHT + thread.weight();
        self.nodes.push(Node {
            request,
            label: None,
            started: 0,
            steps: (thread.step - first) as u32,
            is_inside_instruction: thread.is_inside_instruction(),
            compared: observer.compared,
            children: SmallVec::new(),
            windows: Vec::new(),
            state: Some(state),
        });
        self.nodes.len() as NodeId - 1
    }

    /// The label of the event that the thread at `node` makes if it gets `answer`.
    pub fn label(
        &mut self,
        interpreter: &mut Interpreter,
        graph: &Graph,
        node: NodeId,
        answer: Answer,
    ) -> Label {
        let Node { request: Request::Asks(question), state: Some(state), .. } =
            &mut self.nodes[node as usize]
        else {
            return self.label_of(self[node].children[0].1);
        };
        let (stores, slot) = match question {
            Question::Load(access) => {
                access.stores_after(answer).map_or((None, 2), |it| (Some(it), usize::from(it)))
            }
            _ => (None, 2),
        };
        let is_known = !matches!(question, Question::Spawn(..));
        state.labels[slot].filter(|_| is_known).unwrap_or_else(|| {
            let (context, child) =
                ((self.model, graph, interpreter), answer.value.bits as ThreadId);
            *state.labels[slot].insert(state.frontier.label(
                context,
                &state.thread,
                question,
                (stores, child),
            ))
        })
    }

    pub fn label_of(&self, node: NodeId) -> Label {
        self[node].label.expect("an event leads to the node")
    }

    /// Where the thread at `node` comes to if it gets `answer`. `graph` has that thread's past.
    pub fn child(
        &mut self,
        interpreter: &mut Interpreter,
        graph: &Graph,
        node: NodeId,
        mut answer: Answer,
    ) -> NodeId {
        let key = (answer.value.bits, answer.value.term, answer.value.object, answer.flag);
        if let Some(&(_, child)) = self[node].children.iter().find(|child| child.0 == key) {
            return child;
        }
        let Request::Asks(question) = self[node].request else {
            unreachable!("only a question is answered")
        };
        let label = self.label(interpreter, graph, node, answer);
        let parent = &mut self.nodes[node as usize].state;
        let state = match question {
            Question::Store(..) | Question::End(..) | Question::Exit(_) | Question::Fault(_) => {
                parent.take()
            }
            _ => parent.clone(),
        };
        let mut state = state.expect("a question with one answer has one child");
        state.labels = [None; 3];
        state.frontier.pass((self.model, &mut interpreter.sets), &label, &question, &mut answer);
        let started = match question {
            Question::Spawn(function, ty, argument) => {
                let thread = interpreter.child_thread(
                    &state.thread,
                    key.0 as ThreadId,
                    function,
                    (ty, argument),
                );
                self.grow(
                    interpreter,
                    Box::new(State {
                        thread,
                        frontier: state.frontier.of_child(),
                        labels: [None; 3],
                    }),
                )
            }
            _ => 0,
        };
        state.thread.answer(answer);
        let child = self.grow(interpreter, state);
        (self.nodes[child as usize].label, self.nodes[child as usize].started) =
            (Some(label), started);
        self.nodes[node as usize].children.push((key, child));
        child
    }

    /// Where the thread that is idle at `node` comes to if it goes round again.
    pub fn next_round(&mut self, interpreter: &mut Interpreter, node: NodeId) -> NodeId {
        if let (true, Some(state)) = (self[node].children.is_empty(), self[node].state.clone()) {
            let child = self.grow(interpreter, state);
            self.nodes[node as usize].children.push((Key::default(), child));
        }
        self[node].children[0].1
    }
}
