//! Consistency as an engine works it out: from the fast forms and the declarations, on the whole graph.

use espalier_execution::{Flow, Graph, Kind, Moment, Part, Role, Term, topological_order};
use espalier_memory_model::{Access, Event, Model, Pairs};

/// An access, or half of one.
pub struct Half {
    pub moment: Moment,
    fast: Event,
    thread: usize,
    parts: Vec<Part>,
}

pub fn halves(model: Model, graph: &Graph) -> Vec<Half> {
    let mut halves = Vec::new();
    for (index, event) in graph.events.iter().enumerate() {
        let Some(access) = event.access() else { continue };
        let kinds: &[Access] = match (access.read, access.written) {
            (Some(_), Some(_)) if model.splits(access.order) => {
                &[Access::UpdateLoad, Access::UpdateStore]
            }
            (Some(_), Some(_)) => &[Access::Update],
            (None, _) => &[Access::Store],
            _ if access.role == Role::FailedSwap => &[Access::FailedSwap],
            _ => &[Access::Load],
        };
        for &kind in kinds {
            let fast = model.event(kind, access.order);
            let part = |part: &Part| Part {
                reads: part.reads.filter(|_| fast.reads),
                writes: part.writes.filter(|_| fast.writes),
                ..*part
            };
            let moment = Moment { event: index, is_early_load: kind == Access::UpdateLoad };
            let parts = access.parts.iter().map(part).collect();
            halves.push(Half { moment, fast, thread: event.thread, parts });
        }
    }
    halves
}

fn is_acyclic(size: usize, edge: impl Fn(usize, usize) -> bool) -> bool {
    let edge = &edge;
    topological_order(&vec![0; size], |a| (0..size).filter(move |&b| edge(a, b))).is_some()
}

fn at_one_location(a: &[Part], b: &[Part], relates: impl Fn(Part, Part) -> bool) -> bool {
    a.iter().any(|&a| b.iter().any(|&b| a.location == b.location && relates(a, b)))
}

fn reads_from(store: Part, load: Part) -> bool {
    store.writes.is_some() && store.writes == load.reads
}

/// `co` or `fr`.
fn is_overwritten(a: Part, b: Part) -> bool {
    [a.reads, a.writes].into_iter().any(|position| position.is_some() && position < b.writes)
}

fn parts(graph: &Graph, event: usize) -> &[Part] {
    graph.events[event].access().map_or(&[], |access| &access.parts)
}

fn is_before(graph: &Graph, a: usize, b: usize) -> bool {
    a < b && graph.events[a].thread == graph.events[b].thread
}

fn is_in(graph: &Graph, event: usize, flow: Flow) -> bool {
    match graph.flows[flow] {
        Term::Empty => false,
        Term::Event(other) => event == other,
        Term::Union(a, b) => is_in(graph, event, a) || is_in(graph, event, b),
    }
}

/// Whether each thread goes only forward in coherence order, and each update follows its source at once.
pub fn is_coherent(graph: &Graph) -> bool {
    let goes_back = |a: Part, b: Part| match (a.writes.or(a.reads), b.reads) {
        (seen, Some(_)) => b.reads < seen,
        (seen, None) => b.writes <= seen,
    };
    (0..graph.events.len()).all(|b| {
        parts(graph, b).iter().all(|it| it.reads.zip(it.writes).is_none_or(|(r, w)| r + 1 == w))
            && !(0..b).any(|a| {
                is_before(graph, a, b)
                    && at_one_location(parts(graph, a), parts(graph, b), goes_back)
            })
    })
}

/// Whether `halves[a]` must take effect before `halves[b]`.
pub fn is_ordered(model: Model, graph: &Graph, halves: &[Half], a: usize, b: usize) -> bool {
    let (first, second) = (&halves[a], &halves[b]);
    let related = |relates: &dyn Fn(Part, Part) -> bool| {
        at_one_location(&first.parts, &second.parts, relates)
    };
    if a != b && related(&is_overwritten) {
        return true;
    }
    if first.thread != second.thread || a >= b {
        return first.thread != second.thread && related(&reads_from);
    }
    let between = &graph.events[first.moment.event..second.moment.event];
    let fenced = between.iter().fold(Pairs::NONE, |pairs, event| match event.kind {
        Kind::Fence(fence) => pairs.union(model.fence(fence)),
        _ => pairs,
    });
    model.keeps(first.fast, second.fast, related(&|_, _| true)).is_some()
        || fenced.meets(first.fast.pairs_with(second.fast))
        || (model.keeps_dependencies() && first.fast.reads && depends(graph, halves, a, b))
}

/// The rules that [`Model::keeps_dependencies`] lists. The last of them follows from coherence.
fn depends(graph: &Graph, halves: &[Half], load: usize, later: usize) -> bool {
    let event = |half: usize| &graph.events[halves[half].moment.event];
    let feeds = |flow| is_in(graph, halves[load].moment.event, flow);
    if halves[later].fast.writes {
        return (load..=later).any(|it| feeds(event(it).address))
            || feeds(event(later).data)
            || feeds(event(later).control);
    }
    let stores_to = |half: usize, part: &Part| {
        at_one_location(&halves[half].parts, &[*part], |store, _| store.writes.is_some())
    };
    let last_store = |part| (load..later).rfind(|&half| stores_to(half, part));
    feeds(event(later).address)
        || halves[later].parts.iter().filter_map(last_store).any(|store| {
            let is_other_half = halves[store].moment.event == halves[load].moment.event;
            feeds(event(store).address)
                || feeds(event(store).data)
                || (is_other_half && halves[later].fast.before_later)
        })
}

fn has_cycle_with_reads_from(graph: &Graph, edge: impl Fn(usize, usize) -> bool) -> bool {
    !is_acyclic(graph.events.len(), |a, b| {
        edge(a, b) || at_one_location(parts(graph, a), parts(graph, b), reads_from)
    })
}

pub fn has_load_buffering(graph: &Graph) -> bool {
    has_cycle_with_reads_from(graph, |a, b| is_before(graph, a, b))
}

pub fn has_thin_air(graph: &Graph) -> bool {
    has_cycle_with_reads_from(graph, |a, b| {
        let user = &graph.events[b];
        let writes = user.access().is_some_and(|access| access.written.is_some());
        is_in(graph, a, user.address)
            || is_in(graph, a, user.data)
            || (writes && is_in(graph, a, user.control))
    })
}

pub fn allows(model: Model, graph: &Graph) -> bool {
    let halves = halves(model, graph);
    is_coherent(graph)
        && is_acyclic(halves.len(), |a, b| is_ordered(model, graph, &halves, a, b))
        && !(model.forbids_thin_air() && has_thin_air(graph))
}
