//! The code, cut down to one pack.
//!
//! Every execution of the program, under any model, follows paths of the slice: a load of a cell
//! outside the pack gives any value that the interference analysis allows, and a condition on a
//! register outside it goes either way.

mod index;
mod pack;
mod pauses;
mod prune;

use std::collections::BTreeSet;

use espalier_ir::{PropertyId, RegisterSet};
pub use index::Index;
use indexmap::IndexMap;
pub use pack::{Pack, Reach};
pub use prune::live_registers;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::code::{Act, Code, Node};
use crate::graph::{self, Inside};
use crate::meter::{Exhausted, Meter};
use crate::term::{Term, Var};

/// The threads and cells that matter to some properties.
pub struct Slice<'a> {
    pub code: &'a Code,
    /// The cells whose values are followed, those nearest to the properties first.
    pub cells: Vec<Var>,
    /// The first is the one that the program starts with.
    pub templates: Vec<Template>,
    /// The template of each thread that has one.
    template_of: FxHashMap<usize, usize>,
}

/// A thread template: what is left of a thread, or of several of which the same is left.
pub struct Template {
    /// The thread, or the first of them.
    pub thread: usize,
    /// Whether it can have more than one instance.
    pub many: bool,
    /// Whether its instances join the environment, rather than being followed one by one.
    pub pooled: bool,
    /// Whether it has a failure of one of the properties.
    pub can_fail: bool,
    /// Numbered as [`graph::tidy`] does.
    pub nodes: Vec<Node>,
    /// The registers that can matter on entering each node.
    pub live: Vec<RegisterSet>,
    /// Whether paths meet at each node.
    pub merges: Vec<bool>,
}

impl<'a> Slice<'a> {
    /// Cuts `code` down to `pack`. With `pool_all`, only the first thread is followed on its own.
    pub fn new(
        code: &'a Code,
        pack: &Pack,
        properties: &[PropertyId],
        pool_all: bool,
        meter: &Meter,
    ) -> Result<Slice<'a>, Exhausted> {
        let nodes = pack.threads.keys().flat_map(|&thread| &code.threads[thread].nodes);
        let joins =
            |node: &Node| if let Act::Join(thread) = node.act { Some(thread) } else { None };
        let joined: BTreeSet<usize> = nodes.filter_map(joins).collect();
        let properties: BTreeSet<PropertyId> = properties.iter().copied().collect();
        // Equal graphs in the pool are one template. Any other thread is told apart by its number.
        let mut graphs: IndexMap<_, (usize, bool), FxBuildHasher> = IndexMap::default();
        let mut template_of = FxHashMap::default();
        for (&thread, registers) in &pack.threads {
            let source = &code.threads[thread];
            meter.charge(source.nodes.len())?;
            let mut nodes = source.nodes.clone();
            // An end matters to a join, to a count of threads, and to an atomic block that it ends.
            let end_matters = source.many || joined.contains(&thread);
            for (node, inside) in nodes.iter_mut().zip(graph::inside_blocks(&source.nodes)) {
                cut(node, pack, registers);
                match node.act {
                    Act::Fail(property) if !properties.contains(&property) => node.act = Act::Skip,
                    Act::End if !end_matters && inside == Inside::Never => node.act = Act::Skip,
                    _ => {}
                }
            }
            let apart = (thread == 0 || !pool_all && !source.many).then_some(thread);
            let entry = graphs.entry((apart, prune::without_dead_code(nodes, meter)?));
            template_of.insert(thread, entry.index());
            entry.and_modify(|(_, many)| *many = true).or_insert((thread, source.many));
        }
        let template = |((apart, nodes), (thread, many)): ((Option<usize>, _), _)| {
            Template::new(thread, many, apart.is_none(), nodes, meter)
        };
        let templates = graphs.into_iter().map(template).collect::<Result<_, _>>()?;
        Ok(Slice { code, cells: pack.cells.clone(), templates, template_of })
    }

    /// The slice that follows only the values of `cells`. The other accesses keep their marks.
    pub fn following(&self, cells: &[Var], meter: &Meter) -> Result<Slice<'a>, Exhausted> {
        let change = |mut nodes: Vec<Node>| {
            for node in &mut nodes {
                if matches!(node.act, Act::Fail(_)) {
                    node.act = Act::Skip;
                } else if node.act.accesses().is_some_and(|cell| !cells.contains(&cell)) {
                    node.ignore_value();
                }
            }
            pauses::without_idle(nodes, &[])
        };
        Ok(Slice { cells: cells.to_vec(), ..self.changed(change, meter)? })
    }

    /// The slice that does not pause for accesses to the `owned` cells.
    pub fn owning(&self, owned: &[Var], meter: &Meter) -> Result<Slice<'a>, Exhausted> {
        self.changed(|nodes| pauses::without_idle(nodes, owned), meter)
    }

    fn changed(
        &self,
        change: impl Fn(Vec<Node>) -> Vec<Node>,
        meter: &Meter,
    ) -> Result<Slice<'a>, Exhausted> {
        let template = |old: &Template| {
            Template::new(old.thread, old.many, old.pooled, change(old.nodes.clone()), meter)
        };
        let templates = self.templates.iter().map(template).collect::<Result<_, _>>()?;
        Ok(Slice {
            code: self.code,
            cells: self.cells.clone(),
            templates,
            template_of: self.template_of.clone(),
        })
    }

    /// The template of a thread that the slice starts or joins.
    pub fn template_of(&self, thread: usize) -> usize {
        self.template_of[&thread]
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.templates.iter().flat_map(|template| &template.nodes)
    }

    /// The numbers at which widening should stop, ascending: those that the conditions mention.
    pub fn thresholds(&self) -> Vec<i128> {
        let mut numbers = BTreeSet::from([-1, 0, 1]);
        for node in self.nodes() {
            let condition = match &node.act {
                Act::Assume { condition, .. } => condition,
                Act::Set { value: Some(value), .. } if value.is_test() => value,
                _ => continue,
            };
            condition.walk(&mut |part: &Term| {
                let number = part.as_number().filter(|number| number.unsigned_abs() < 1 << 64);
                numbers.extend(number.into_iter().flat_map(|number| number - 1..=number + 1));
            });
        }
        numbers.into_iter().collect()
    }
}

impl Template {
    fn new(
        thread: usize,
        many: bool,
        pooled: bool,
        nodes: Vec<Node>,
        meter: &Meter,
    ) -> Result<Template, Exhausted> {
        let live = prune::live_registers(&nodes, meter)?;
        let merges = graph::before(&nodes).iter().map(|before| before.len() > 1).collect();
        let can_fail = nodes.iter().any(|node| matches!(node.act, Act::Fail(_)));
        Ok(Template { thread, many, pooled, can_fail, nodes, live, merges })
    }
}

/// Takes from the node what is not in the pack.
fn cut(node: &mut Node, pack: &Pack, registers: &BTreeSet<u32>) {
    if node.act.accesses().is_some_and(|cell| !pack.cells.contains(&cell)) {
        node.ignore_cell();
    }
    let outside = |var: Var| !var.is_shared() && !registers.contains(&var.index);
    let mut reads_outside = false;
    node.act.for_each_input(&mut |var| reads_outside |= outside(var));
    match node.act {
        Act::Set { dst, .. } if outside(dst) => prune::drop_assignment(node),
        Act::Assume { .. } | Act::Aim { .. } if reads_outside => node.act = Act::Skip,
        Act::Spawn(thread) | Act::Join(thread) if !pack.threads.contains_key(&thread) => {
            node.act = Act::Skip;
        }
        _ => {}
    }
}
