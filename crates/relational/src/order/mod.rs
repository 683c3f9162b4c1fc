//! Showing that a weak model gives a slice no execution that is not an interleaving.
//!
//! The cells are split into *protocol* and *data*. It is enough that
//!
//! 1. the model keeps the accesses to the protocol in order ([`keeps_order`]), and
//! 2. in no interleaving of the protocol alone are two conflicting accesses to data under way at
//!    once ([`windows`]).
//!
//! Data that is protected can be followed by value in a second round, and so protect further data,
//! as a flag under a mutex does. Its accesses need no order of their own: whatever they communicate,
//! the protocol communicates too.
//!
//! Neither argument needs the stores to come after the loads that precede them, nor any dependency:
//! both work on a whole execution and its global order, so they hold with load buffering too.

mod chain;
mod windows;

use std::collections::BTreeSet;

use chain::{Marked, Origin};
use espalier_domains::numeric::Intervals;
use espalier_memory_model::Model;
use fixedbitset::FixedBitSet;
use windows::Protocol;

use crate::code::{Act, Mark, Role};
use crate::explore::Options;
use crate::graph::{self, Inside};
use crate::meter::{Exhausted, Meter, NODES_PER_STEP};
use crate::slice::{Slice, Template};
use crate::term::Var;

/// Why a slice is an interleaving under some model.
pub struct Split {
    /// The cells whose accesses the model keeps in order. They protect the others.
    pub protocol: Vec<Var>,
    /// The counters that the environment was assumed not to wrap.
    pub counted: BTreeSet<Var>,
}

/// Looks for splits of one slice, and remembers what does not depend on the model.
pub struct Splitter<'a> {
    slice: &'a Slice<'a>,
    options: Options<'a>,
    explored: Vec<Protocol<'a>>,
}

impl<'a> Splitter<'a> {
    pub fn new(slice: &'a Slice<'a>, options: Options<'a>) -> Splitter<'a> {
        // A protocol is a matter of flags and counts, for which intervals do.
        let options = Options {
            domain: &Intervals,
            relational: false,
            most_dims: usize::MAX,
            focus: false,
            trail: true,
            reasons: false,
            ..options
        };
        Splitter { slice, options, explored: Vec::new() }
    }

    /// Starts from the library's locks. Follows the values of what they protect, which may protect
    /// more, and when nothing else helps takes a cell that races into the protocol.
    pub fn split(&mut self, model: Model, meter: &Meter) -> Result<Option<Split>, Exhausted> {
        let slice = self.slice;
        let mut counted = BTreeSet::new();
        if model.is_sequentially_consistent() || keeps_order(slice, &slice.cells, model, meter)? {
            return Ok(Some(Split { protocol: slice.cells.clone(), counted }));
        }
        let mut protocol = with_role(slice, Role::Mutex);
        let mut followed = protocol.clone();
        while protocol.len() < slice.cells.len() && keeps_order(slice, &protocol, model, meter)? {
            let explored = self.protocol(&followed, meter)?;
            let racing = explored.racing(&protocol, model, meter)?;
            counted.extend(explored.counted());
            let rest = slice.cells.iter().copied().filter(|cell| !followed.contains(cell));
            let (racing, owned): (Vec<Var>, Vec<Var>) =
                rest.partition(|cell| racing.contains(cell));
            // Of equals the last is taken, which is the furthest from the properties.
            match racing.into_iter().max_by_key(|&cell| slice.code.cell(cell).role) {
                None => return Ok(Some(Split { protocol, counted })),
                Some(cell) if owned.is_empty() => {
                    protocol.push(cell);
                    followed.push(cell);
                }
                Some(_) => followed.extend(owned),
            }
        }
        Ok(None)
    }

    /// Cells that the locks protect in every interleaving, and the counters that this rests on. An access to
    /// one commutes with all that other threads can do meanwhile, so it needs no pause.
    pub fn owned(&mut self, meter: &Meter) -> Result<(Vec<Var>, BTreeSet<Var>), Exhausted> {
        let slice = self.slice;
        let locks = [Role::Mutex, Role::Atomic].map(|role| with_role(slice, role));
        let Some(locks) = locks.iter().find(|locks| (1..slice.cells.len()).contains(&locks.len()))
        else {
            return Ok(Default::default());
        };
        let explored = self.protocol(locks, meter)?;
        let racing = explored.racing(locks, Model::strongest(), meter)?;
        let owned =
            slice.cells.iter().filter(|cell| !locks.contains(cell) && !racing.contains(cell));
        Ok((owned.copied().collect(), explored.counted()))
    }

    fn protocol(&mut self, cells: &[Var], meter: &Meter) -> Result<&Protocol<'a>, Exhausted> {
        let known = self.explored.iter().position(|protocol| protocol.cells() == cells);
        if known.is_none() {
            let slice = self.slice.following(cells, meter)?;
            self.explored.push(Protocol::explore(slice, self.options, meter)?);
        }
        Ok(&self.explored[known.unwrap_or(self.explored.len() - 1)])
    }
}

/// The cells whose role is `least` or a later one.
fn with_role(slice: &Slice, least: Role) -> Vec<Var> {
    slice.cells.iter().copied().filter(|&cell| slice.code.cell(cell).role >= least).collect()
}

impl Marked for Template {
    fn next(&self, vertex: usize) -> &[usize] {
        &self.nodes[vertex].next
    }

    fn mark(&self, vertex: usize) -> Option<Mark> {
        self.nodes[vertex].mark
    }
}

/// The nodes of each template that can run once a second thread of the slice has started.
fn concurrent(slice: &Slice) -> Vec<FixedBitSet> {
    let of = |(index, template): (usize, &Template)| {
        let nodes = 0..template.nodes.len();
        let starts =
            nodes.filter(|&node| index > 0 || matches!(template.nodes[node].act, Act::Spawn(_)));
        graph::reach(template.nodes.len(), starts, |node| template.next(node))
    };
    slice.templates.iter().enumerate().map(of).collect()
}

/// Whether program order and communication on `cells` can form no cycle under `model`.
///
/// Such a cycle enters each thread at one access and leaves at a later one. If the two have one
/// cell, coherence gives a shortcut through the global order. If not, we check that the model keeps
/// them in order. So the cycle would be one of the global order, which has none.
fn keeps_order(
    slice: &Slice,
    cells: &[Var],
    model: Model,
    meter: &Meter,
) -> Result<bool, Exhausted> {
    let followed = |mark: Option<Mark>| mark?.cell().filter(|cell| cells.contains(cell));
    let loads = slice.nodes().filter(|node| node.mark.is_some_and(|mark| !mark.writes()));
    let loaded: BTreeSet<Var> = loads.filter_map(|node| followed(node.mark)).collect();
    for (template, concurrent) in slice.templates.iter().zip(concurrent(slice)) {
        meter.charge(template.nodes.len() / NODES_PER_STEP)?;
        let inside = graph::inside_blocks(&template.nodes);
        for (start, node) in template.nodes.iter().enumerate() {
            let Some((mark, cell)) = node.mark.zip(followed(node.mark)) else { continue };
            // An atomic block is one event between two fences, and no cycle enters the first
            // thread before it has started another.
            if inside[start] == Inside::Always || !concurrent[start] {
                continue;
            }
            let torn = slice.code.cell(cell).torn;
            // Only a plain load of another thread can enter a read-modify-write at its store.
            let at_store = mark.writes() && (!mark.reads() || loaded.contains(&cell) || torn);
            let origin = if at_store { Origin::Access } else { Origin::Source { torn } };
            let mut kept = true;
            chain::after(template, (start, origin), model, meter, |later, follows| {
                let Some((other, follows)) = followed(template.mark(later)).zip(follows) else {
                    return;
                };
                let whole = |mark| !torn || matches!(mark, Some(Mark::Access { .. }));
                let coherent = other == cell
                    && whole(node.mark)
                    && whole(template.mark(later))
                    && (!torn || mark.writes());
                kept &= follows.last_part || coherent;
            })?;
            if !kept {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
