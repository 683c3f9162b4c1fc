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
}

pub(crate) struct Flows(Vec<Node>);

impl Flows {
    pub fn new() -> Flows {
        Flows(vec![Node::default()])
    }

    pub fn single(&mut self, event: usize, time: u32) -> Flow {
        self.add(Node { event: Some(event), parts: Default::default(), time })
    }

    pub fn union(&mut self, a: Flow, b: Flow) -> Flow {
        if a == b || a.0 == 0 || b.0 == 0 {
            return Flow(a.0.max(b.0));
        }
        let time = self[a].time.max(self[b].time);
        self.add(Node { event: None, parts: [a, b], time })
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

/// Checks that dependencies and reads-from form no cycle. Waiting for a lock or a thread counts as a
/// control dependency.
pub(crate) fn no_thin_air(replay: &Replay) -> Result<(), Rejection> {
    // The vertices are the events, and after them the flows.
    let vertex = |flow: Flow| replay.events.len() + flow.0;
    let of_events = replay.events.iter().map(|event| match &event.kind {
        Kind::Access(access) => {
            let stored = access.written.into_iter().flat_map(|_| [event.data, event.control]);
            stored
                .chain([event.address])
                .map(vertex)
                .chain(access.sources.iter().copied())
                .collect()
        }
        Kind::Join { thread, result } => {
            let joined = &replay.threads[*thread];
            let returned = result.and(joined.result).map(|value| value.flow);
            returned.into_iter().chain([joined.control, event.address]).map(vertex).collect()
        }
        _ => Vec::new(),
    });
    let of_flows = replay.flows.0.iter().map(|node| {
        let parts = node.parts.into_iter().filter(|&part| part != Flow::default());
        parts.map(vertex).chain(node.event).collect()
    });
    let causes: Vec<Vec<usize>> = of_events.chain(of_flows).collect();

    // Remove what causes nothing that is left. Only a cycle and its causes can remain.
    let mut effects = vec![0usize; causes.len()];
    causes.iter().flatten().for_each(|&cause| effects[cause] += 1);
    let mut removable: Vec<usize> = (0..causes.len()).filter(|&v| effects[v] == 0).collect();
    while let Some(removed) = removable.pop() {
        for &cause in &causes[removed] {
            effects[cause] -= 1;
            removable.extend((effects[cause] == 0).then_some(cause));
        }
    }
    crate::ensure(effects.iter().all(|&left| left == 0), Rejection::ThinAir)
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
