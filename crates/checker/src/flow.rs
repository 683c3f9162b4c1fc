//! Dependencies: which loads and inputs a value was computed from.

use espalier_ir::{Contents, Source};

use crate::replay::Replay;
use crate::{Event, Kind, Object, Origin, Rejection};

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
    for index in causes(replay, work) {
        let event = &mut replay.events[index];
        event.needed = true;
        if let Kind::Input {
            source: Source::Approximation(name) | Source::Assembly(name), ..
        } = &event.kind
        {
            return Err(Rejection::Guess(name.clone(), event.span));
        }
    }
    Ok(())
}

/// Whether outside code may have chosen the operands of the failing check, or the contents that led a
/// scan past the end of an object. It chooses what it gives, what it defines, and what is lent to it.
pub(crate) fn has_outside_operand(replay: &Replay) -> bool {
    let loaded_from = |event: &Event| {
        let access = event.access().filter(|access| access.read.is_some())?;
        replay.objects.holding(access.address.into(), 1)
    };
    let is_defined_outside = |object: &Object| {
        matches!(object.origin, Origin::Global(id) | Origin::Local(id, _)
            if matches!(replay.program.globals[id.index()].contents, Contents::Unknown))
    };
    let is_outside = |event: &Event| {
        matches!(event.kind, Kind::Input { source: Source::Outside(_), .. })
            || loaded_from(event)
                .is_some_and(|it| is_defined_outside(&it) || replay.lent.contains(&it.address))
    };
    let is_scanned = |event: &Event| {
        event.needed && loaded_from(event).is_some_and(|it| Some(it.address) == replay.overrun)
    };
    let operands = causes(replay, vec![replay.failing_operands]);
    operands.into_iter().any(|index| is_outside(&replay.events[index]))
        || replay.events.iter().any(|event| is_scanned(event) && is_outside(event))
}

/// The events whose values flow into `work`, through registers, memory and joins.
fn causes(replay: &Replay, mut work: Vec<Flow>) -> Vec<usize> {
    let mut seen = vec![false; replay.flows.0.len()];
    let mut is_cause = vec![false; replay.events.len()];
    while let Some(flow) = work.pop() {
        if std::mem::replace(&mut seen[flow.0], true) {
            continue;
        }
        let node = replay.flows[flow];
        work.extend(node.parts);
        let mut reached: Vec<usize> = node.event.into_iter().collect();
        while let Some(index) = reached.pop() {
            if std::mem::replace(&mut is_cause[index], true) {
                continue;
            }
            let event = &replay.events[index];
            work.push(event.data);
            match &event.kind {
                Kind::Access(access) => reached.extend(&access.sources),
                Kind::Join { thread, .. } => {
                    work.extend(replay.threads[*thread].result.map(|result| result.flow))
                }
                _ => {}
            }
        }
    }
    (0..is_cause.len()).filter(|&index| is_cause[index]).collect()
}
