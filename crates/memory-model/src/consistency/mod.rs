//! Evaluates a model's file on an execution graph, and finds an order to show the execution in.
//!
//! The file is evaluated on each [component](espalier_execution::Component) that is not trivial. The
//! components then take effect one after another, which keeps every edge between two of them in order
//! and so suits every model.

mod nodes;

use espalier_cat::{Relation, Value};
use espalier_execution::{Component, Graph, Moment, topological_order};
use nodes::{Node, Nodes};

use crate::Model;
use crate::definitions::Definition;
use crate::tags::Construct;

/// The most events of one component that a file is evaluated on. A relation over them takes 2 MiB, and
/// composing two takes cubic time.
pub const MAX_COMPONENT: usize = 4096;

/// Why a graph is not known to be an execution of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inconsistency {
    /// It breaks the axiom of this name in the model's file.
    Axiom(&'static str),
    /// The model rules out the graph's [required order](Graph::required_order).
    RequiredOrder,
    /// A component has this many events, which is more than [`MAX_COMPONENT`].
    TooLarge(usize),
}

impl Model {
    /// If `graph` is an execution of this model, its accesses, spawns and joins in an order in which
    /// they can take effect. That departs from program order only within a cycle of the graph, and
    /// otherwise follows the events' times where the model lets it.
    ///
    /// Without a [global order](Model::has_global_order), the times alone decide within a cycle.
    pub fn linearise(self, graph: &Graph) -> Result<Vec<Moment>, Inconsistency> {
        linearise(self.definition(), graph)
    }
}

fn linearise(definition: &'static Definition, graph: &Graph) -> Result<Vec<Moment>, Inconsistency> {
    let mut required = graph.required_order.clone();
    required.sort_unstable();
    let mut order = Vec::new();
    for component in graph.components() {
        if !component.is_trivial {
            order.extend(evaluate(definition, graph, &component, &required)?);
            continue;
        }
        for &event in component.events.iter().filter(|&&event| graph.events[event].time > 0) {
            let halves = Construct::of(&graph.events[event], |order| definition.splits(order));
            order.extend(halves.map(|half| Moment { event, is_early_load: half.is_early_load() }));
        }
    }
    Ok(order)
}

/// Tests the axioms on one component, and orders it.
fn evaluate(
    definition: &'static Definition,
    graph: &Graph,
    component: &Component,
    required: &[(usize, usize)],
) -> Result<Vec<Moment>, Inconsistency> {
    let nodes = Nodes::new(definition, graph, component);
    let size = nodes.all.len();
    if size > MAX_COMPONENT {
        return Err(Inconsistency::TooLarge(size));
    }
    let mut evaluation = definition.file.evaluate(size, |name| nodes.input(name));
    if let Some(axiom) = evaluation.broken_axiom().expect("a built-in model can be evaluated") {
        return Err(Inconsistency::Axiom(axiom));
    }
    let mut before = if definition.has_global_order {
        match evaluation.value("global-order").as_deref() {
            Ok(Value::Relation(order)) => order.clone(),
            _ => panic!("{} defines no relation `global-order`", definition.name),
        }
    } else {
        Relation::empty(size)
    };
    add_required(&nodes.all, component, required, &mut before);
    schedule(graph, &nodes.all, &before).ok_or(Inconsistency::RequiredOrder)
}

/// Adds the pairs of `required`, which is sorted, that lie within the component.
fn add_required(
    nodes: &[Node],
    component: &Component,
    required: &[(usize, usize)],
    before: &mut Relation,
) {
    let last_node = |event: usize| {
        let last = nodes.partition_point(|node| node.event <= event).checked_sub(1);
        last.filter(|&last| nodes[last].event == event)
    };
    for &event in &component.events {
        let pairs = &required[required.partition_point(|pair| pair.0 < event)..];
        for &(first, second) in pairs.iter().take_while(|pair| pair.0 == event) {
            if let Some((first, second)) = last_node(first).zip(last_node(second)) {
                before.insert(first, second);
            }
        }
    }
}

/// An order that respects `before`, and in which nothing interrupts an atomic block.
fn schedule(graph: &Graph, nodes: &[Node], before: &Relation) -> Option<Vec<Moment>> {
    let time = |node: &Node| match graph.events[node.event].access() {
        Some(access) if node.construct.is_early_load() => access.load_time,
        _ => graph.events[node.event].time,
    };
    let times: Vec<u32> = nodes.iter().map(time).collect();
    let leaders: Vec<usize> = nodes.iter().map(|node| node.leader).collect();
    let point = |node: &Node| match graph.block(node.event) {
        Some(begin) => nodes.partition_point(|other| other.event < begin),
        None => node.leader,
    };
    let points: Vec<usize> = nodes.iter().map(point).collect();
    let (outer, inner) = (ranks(&points, &times, before)?, ranks(&leaders, &times, before)?);
    let is_shown = |&it: &usize| leaders[it] == it && graph.events[nodes[it].event].time > 0;
    let mut order: Vec<usize> = (0..nodes.len()).filter(is_shown).collect();
    order.sort_unstable_by_key(|&node| (outer[points[node]], inner[node]));
    Some(order.into_iter().map(|node| nodes[node].moment()).collect())
}

/// Sorts groups of adjacent nodes topologically, and gives the place of each. `groups` names the group
/// of each node by its first one.
fn ranks(groups: &[usize], times: &[u32], before: &Relation) -> Option<Vec<usize>> {
    let members = |group: usize| (group..groups.len()).take_while(move |&it| groups[it] == group);
    let start = |group| members(group).map(|it| times[it]).filter(|&it| it > 0).min().unwrap_or(0);
    let order = topological_order(&(0..groups.len()).map(start).collect::<Vec<_>>(), |group| {
        let successors = members(group).flat_map(|node| before.successors(node));
        successors.map(|next| groups[next]).filter(move |&next| next != group)
    })?;
    let mut ranks = vec![0; groups.len()];
    order.into_iter().enumerate().for_each(|(rank, group)| ranks[group] = rank);
    Some(ranks)
}

#[cfg(test)]
mod tests {
    use std::sync::LazyLock;

    use espalier_execution::{Access, Event, Flows, Kind, Role};
    use espalier_ir::{Order, Span, Ty};

    use super::*;
    use crate::definitions::{COMMON, Dependencies, parse};
    use crate::tags::C11;

    static RC11: Definition = Definition {
        name: "rc11",
        alias: None,
        file: LazyLock::new(|| parse(include_str!("../../../cat/tests/rc11.cat"))),
        tags: &[C11[0], C11[1], C11[2], C11[3], ("A", |it| it.reads() || it.writes())],
        splits_updates: false,
        includes: &[Model::Sc],
        has_global_order: false,
        allows_load_buffering: false,
        dependencies: Dependencies::Ignored,
        fast: COMMON,
    };

    /// Two threads see two independent stores in opposite orders.
    fn independent_reads(order: Order) -> Graph {
        let accesses = [(0, 8), (1, 9), (2, 8), (2, 9), (3, 9), (3, 8)].into_iter().zip(1..);
        let events = accesses.map(|((thread, address), time)| {
            let access = Access {
                address,
                ty: Ty::U8,
                order,
                role: Role::Data,
                read: (thread >= 2).then_some(0),
                written: (thread < 2).then_some(0),
                sources: Vec::new(),
                load_time: time,
                extent: 1,
                parts: Vec::new(),
            };
            Event { time, ..Event::new(thread, Span::default(), Kind::Access(access)) }
        });
        let mut graph = Graph::new(events.collect(), Flows::default());
        graph.set_reads_from(2, &[1]);
        graph.set_reads_from(4, &[1]);
        graph
    }

    #[test]
    fn a_model_needs_no_global_order() {
        let graph = independent_reads(Order::AcqRel);
        for model in Model::ALL {
            assert_eq!(model.linearise(&graph), Err(Inconsistency::Axiom("order")));
        }
        let order = linearise(&RC11, &graph).unwrap();
        assert_eq!(order.iter().map(|it| it.event).collect::<Vec<_>>(), [0, 1, 2, 3, 4, 5]);
        let forbidden = linearise(&RC11, &independent_reads(Order::SeqCst));
        assert_eq!(forbidden, Err(Inconsistency::Axiom("sequential-consistency")));
    }
}
