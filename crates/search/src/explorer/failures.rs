//! Finds the failures of a graph, and makes claims of them.

use espalier_checker::Execution;
use espalier_ir::{PropertyId, PropertyKind};
use rustc_hash::FxHashSet;

use super::builder::Builder;
use super::tree::NodeId;
use crate::graph::{Failure, Kind, Order};
use crate::interpreter::{Answer, ThreadId};
use crate::sets::EventId;
use crate::solver::Constraint;
use crate::witness::{self, Entry, Script};

/// How many claims of one property are made at a time. The first is nearly always accepted.
const MAX_CLAIMS: usize = 3;

/// The failures that have been found of the properties that are wanted.
pub(super) struct Failures {
    wanted: Vec<bool>,
    wants_lifetimes: bool,
    /// Each has an execution, unless none could be made.
    pub claims: Vec<(PropertyId, Option<Execution>)>,
    /// The late accesses that have been dealt with, by their nodes.
    late: FxHashSet<NodeId>,
}

impl Failures {
    pub fn new(builder: &Builder, wanted: Vec<bool>) -> Failures {
        let mut kinds = builder.interpreter.program.all_properties().map(|it| it.kind).zip(&wanted);
        let wants_lifetimes =
            kinds.any(|(kind, &is_wanted)| is_wanted && kind == PropertyKind::Bounds);
        Failures { wanted, wants_lifetimes, claims: Vec::new(), late: FxHashSet::default() }
    }

    pub fn wants(&self, property: PropertyId) -> bool {
        self.wanted[property.index()]
    }

    /// Looks at a graph in which no thread is in the middle of a statement, and of whose symbols
    /// `also` is true.
    pub fn examine(&mut self, builder: &mut Builder, also: &[Constraint]) {
        let mut failures: Vec<Failure> = builder
            .graph
            .faults
            .iter()
            .filter_map(|&id| match builder.graph[id].label.kind {
                Kind::Fault(Some(property)) if self.wants(property) => {
                    Some(Failure::Fault(id, property))
                }
                _ => None,
            })
            .collect();
        if self.wants_lifetimes {
            failures.extend(builder.graph.late_accesses(&builder.interpreter.sets));
        }
        for failure in failures {
            let node = builder.graph[failure.event()].nodes[0];
            if self.late.contains(&node) || !builder.is_possible(failure) {
                continue;
            }
            if let Failure::Late { .. } = failure {
                self.late.insert(node);
            }
            let script = builder.script(also);
            let context = (&mut builder.interpreter, builder.model);
            for (property, claim) in witness::claims(context, &script, failure, |it| self.wants(it))
            {
                self.claims.push((property, claim.ok()));
                let count = self.claims.iter().filter(|claim| claim.0 == property).count();
                self.wanted[property.index()] = count < MAX_CLAIMS;
            }
        }
    }
}

impl Builder<'_> {
    /// Whether the events that `failure` needs are an execution with no earlier undefined behaviour.
    fn is_possible(&mut self, failure: Failure) -> bool {
        self.work += 12 * self.graph.log.len() as u64;
        self.graph.prefix_of(failure, None).is_some_and(|prefix| {
            let order = Order::of(&self.graph, &self.interpreter.sets, &prefix);
            order.and_then(|order| order.with_lifetimes(&self.graph, &prefix, failure)).is_some()
        })
    }

    fn script(&mut self, also: &[Constraint]) -> Script {
        self.work += 40 * self.graph.log.len() as u64;
        let entry = |id: EventId| {
            let event = &self.graph[id];
            let (value, source) = if event.is_store() {
                (Default::default(), crate::graph::Source::None)
            } else {
                (event.value, event.source)
            };
            Entry { answer: Answer { value, flag: event.flag }, source, rank: event.rank }
        };
        let entries = |thread: ThreadId| {
            (0..self.graph.next_id(thread).index)
                .map(|index| entry(EventId { thread, index }))
                .collect()
        };
        let threads = (0..self.graph.threads.len() as ThreadId).map(entries).collect();
        Script { threads, path: [&self.path(|_, _| true), also].concat() }
    }
}
