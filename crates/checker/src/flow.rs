//! Dependencies: which loads and inputs a value was computed from.

use espalier_ir::Source;

use crate::replay::Replay;
use crate::{Kind, Rejection};

/// A set of events, as a node of [`Flows`]. The default is the empty set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flow(usize);

/// One event, or the union of two sets.
#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    event: Option<usize>,
    parts: [Flow; 2],
    /// The latest time at which one of the events reads.
    pub time: u32,
    /// The greatest of the events' ranks in the order of causes.
    pub cause: u32,
}

pub(crate) struct Flows(Vec<Node>);

impl Flows {
    pub fn new() -> Flows {
        Flows(vec![Node::default()])
    }

    pub fn single(&mut self, event: usize, time: u32, cause: u32) -> Flow {
        self.add(Node { event: Some(event), parts: Default::default(), time, cause })
    }

    pub fn union(&mut self, a: Flow, b: Flow) -> Flow {
        if a == b || a.0 == 0 || b.0 == 0 {
            return Flow(a.0.max(b.0));
        }
        let (x, y) = (self[a], self[b]);
        let (time, cause) = (x.time.max(y.time), x.cause.max(y.cause));
        self.add(Node { event: None, parts: [a, b], time, cause })
    }

    fn add(&mut self, node: Node) -> Flow {
        self.0.push(node);
        Flow(self.0.len() - 1)
    }
}

impl std::ops::Index<Flow> for Flows {
    type Output = Node;

    fn index(&self, flow: Flow) -> &Node {
        &self.0[flow.0]
    }
}

/// Marks the events that the threads' paths and addresses rest on. Any other value could be changed
/// and the property would still fail.
pub(crate) fn mark_needed(replay: &mut Replay) -> Result<(), Rejection> {
    let mut work: Vec<Flow> = replay.events.iter().map(|event| event.address).collect();
    work.extend(replay.threads.iter().map(|thread| thread.decisions));
    let mut seen = vec![false; replay.flows.0.len()];
    while let Some(flow) = work.pop() {
        if std::mem::replace(&mut seen[flow.0], true) {
            continue;
        }
        let node = replay.flows[flow];
        work.extend(node.parts);
        let mut reached: Vec<usize> = node.event.into_iter().collect();
        while let Some(index) = reached.pop() {
            let event = &mut replay.events[index];
            if std::mem::replace(&mut event.needed, true) {
                continue;
            }
            work.push(event.data);
            match &event.kind {
                Kind::Access(access) => reached.extend(&access.sources),
                Kind::Join { thread, .. } => {
                    work.extend(replay.threads[*thread].result.map(|result| result.flow))
                }
                Kind::Input { source: Source::Approximation(_), .. } => {
                    return Err(Rejection::Approximation);
                }
                _ => {}
            }
        }
    }
    Ok(())
}
