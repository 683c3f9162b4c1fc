//! One component of a graph as a `.cat` file sees it: the sets and relations that the file takes as given.

use std::collections::HashMap;

use espalier_cat::{Relation, Set, Value};
use espalier_execution::{Component, Event, Flow, Graph, Kind, Moment, Part};

use crate::definitions::Definition;
use crate::tags::{BASIC, Construct};

/// An event of the file. An access has one for each location that it covers, and a split
/// read-modify-write has two.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub event: usize,
    pub construct: Construct,
    /// The first node of the same access, or of the same half of it. These ascend in program order.
    pub leader: usize,
    thread: usize,
    location: Option<usize>,
    /// The positions, in coherence order, of the store that it reads and of its own.
    reads: Option<usize>,
    writes: Option<usize>,
}

impl Node {
    pub fn moment(&self) -> Moment {
        Moment { event: self.event, is_early_load: self.construct.is_early_load() }
    }

    fn shares_location(&self, other: &Node) -> bool {
        self.location.is_some() && self.location == other.location
    }
}

pub(super) struct Nodes<'a> {
    definition: &'a Definition,
    graph: &'a Graph,
    component: &'a Component,
    pub all: Vec<Node>,
    /// Where the nodes of each of the component's events start, and where the last one's end.
    starts: Vec<usize>,
}

impl<'a> Nodes<'a> {
    pub fn new(definition: &'a Definition, graph: &'a Graph, component: &'a Component) -> Self {
        let parts = |event: usize| graph.events[event].access().map_or(&[][..], |it| &it.parts);
        let mut users: HashMap<usize, usize> = HashMap::new();
        for part in component.events.iter().flat_map(|&event| parts(event)) {
            *users.entry(part.location).or_default() += 1;
        }
        let (mut all, mut starts) = (Vec::new(), vec![0]);
        for &index in &component.events {
            let event = &graph.events[index];
            // An object's end may cover many locations. At one that no other event here uses, it is
            // ordered no more than at its first.
            let matters = |part: &&Part| part.reads.is_some() || users[&part.location] > 1;
            for construct in Construct::of(event, |order| definition.splits(order)) {
                let leader = all.len();
                let node = |part: Option<&Part>| Node {
                    event: index,
                    construct,
                    leader,
                    thread: event.thread,
                    location: part.map(|part| part.location),
                    reads: part.and_then(|part| part.reads).filter(|_| construct.reads()),
                    writes: part.and_then(|part| part.writes).filter(|_| construct.writes()),
                };
                all.push(node(parts(index).first()));
                all.extend(parts(index).iter().skip(1).filter(matters).map(Some).map(node));
            }
            starts.push(all.len());
        }
        Nodes { definition, graph, component, all, starts }
    }

    /// The value of a name that a file leaves open.
    pub fn input(&self, name: &str) -> Option<Value> {
        let mut tags = BASIC.iter().chain(self.definition.tags);
        if let Some((_, has)) = tags.find(|(tag, _)| *tag == name) {
            return Some(Value::Set(Set::from_fn(
                self.all.len(),
                |it| has(self.all[it].construct),
            )));
        }
        let block = |node: &Node| self.graph.block(node.event);
        let is_earlier = |a: Option<usize>, b: Option<usize>| a.is_some() && a < b;
        Some(Value::Relation(match name {
            "id" => Relation::from_fn(self.all.len(), |a, b| a == b),
            "po" => self.pairs(|a, b| a.thread == b.thread && a.leader < b.leader),
            "ext" => self.pairs(|a, b| a.thread != b.thread),
            "loc" => self.pairs(Node::shares_location),
            "si" => self.pairs(|a, b| a.leader == b.leader),
            "rmw" => self.pairs(|a, b| a.event == b.event && a.leader < b.leader),
            "block" => self.pairs(|a, b| block(a).is_some() && block(a) == block(b)),
            "rf" => {
                self.pairs(|a, b| a.shares_location(b) && a.writes.is_some() && a.writes == b.reads)
            }
            "co" => self.pairs(|a, b| a.shares_location(b) && is_earlier(a.writes, b.writes)),
            // Not `rf^-1; co`, since the store that is read may lie in an earlier component.
            "fr" => self.pairs(|a, b| a.shares_location(b) && is_earlier(a.reads, b.writes)),
            "create" => self.pairs(|a, b| self.started(a) == Some(b.thread)),
            "join" => self.pairs(|a, b| {
                self.joined(b).is_some_and(|it| a.thread == it || self.started(a) == Some(it))
            }),
            "addr" => self.dependencies(|event| event.address, |_| true),
            "data" => self.dependencies(|event| event.data, |user| !user.is_early_load()),
            "ctrl" => self.dependencies(|event| event.control, |_| true),
            _ => return None,
        }))
    }

    fn pairs(&self, relates: impl Fn(&Node, &Node) -> bool) -> Relation {
        Relation::from_fn(self.all.len(), |a, b| relates(&self.all[a], &self.all[b]))
    }

    fn started(&self, node: &Node) -> Option<usize> {
        match self.graph.events[node.event].kind {
            Kind::Spawn(thread) => Some(thread),
            _ => None,
        }
    }

    fn joined(&self, node: &Node) -> Option<usize> {
        match self.graph.events[node.event].kind {
            Kind::Join { thread, .. } => Some(thread),
            _ => None,
        }
    }

    /// From each load or join to what has it in its `flow` and `uses` that.
    fn dependencies(&self, flow: fn(&Event) -> Flow, uses: fn(Construct) -> bool) -> Relation {
        let gets_value = |it: Construct| it.reads() || it == Construct::Join;
        let mut relation = Relation::empty(self.all.len());
        let nodes = |member: usize| self.starts[member]..self.starts[member + 1];
        self.component.for_each_dependency(self.graph, flow, |source, user| {
            for from in nodes(source).filter(|&it| gets_value(self.all[it].construct)) {
                for to in nodes(user).filter(|&it| uses(self.all[it].construct)) {
                    relation.insert(from, to);
                }
            }
        });
        relation
    }
}
