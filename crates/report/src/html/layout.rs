//! Where the boxes and arrows of a counterexample go.
//!
//! Each thread is a column and each step has a row to itself. An arrow leaves along its row, which is
//! otherwise empty, and turns in the gutter beside its target. So it never crosses a box.

use std::collections::BTreeMap;

use espalier_verdict::{Action, Trace};

use crate::narrate;

/// What an arrow says of the steps at its tail and its head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    /// The head reads what the tail wrote.
    ReadBy,
    /// The head overwrites what the tail read or wrote.
    OverwrittenBy,
    /// The tail follows the head in the program, and takes effect before it.
    Overtakes,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Arrow {
    pub relation: Relation,
    /// The steps at its tail and its head.
    pub steps: (usize, usize),
    /// Gutter `n` lies to the left of column `n`.
    pub gutter: usize,
    /// Its track in that gutter.
    pub lane: usize,
}

pub(super) struct Layout {
    /// The row of each step.
    pub rows: Vec<usize>,
    pub arrows: Vec<Arrow>,
    /// How many lanes each gutter has.
    pub lanes: Vec<usize>,
}

impl Layout {
    pub fn of(trace: &Trace) -> Layout {
        let rows = rows(trace);
        let extent =
            |(tail, head): (usize, usize)| (rows[tail].min(rows[head]), rows[tail].max(rows[head]));
        let mut relations = relations(trace);
        relations.sort_by_key(|&(_, steps)| extent(steps));
        // For each lane of each gutter, the last row in which it is taken.
        let mut taken: Vec<Vec<usize>> = vec![Vec::new(); trace.threads.len() + 1];
        let arrows = relations.into_iter().map(|(relation, steps)| {
            let (from, to) = (trace.steps[steps.0].thread, trace.steps[steps.1].thread);
            // Within a column, an arrow takes the side nearer the edge, where there are fewer.
            let on_left = from < to || (from == to && 2 * to < trace.threads.len());
            let gutter = if on_left { to } else { to + 1 };
            let ((top, bottom), lanes) = (extent(steps), &mut taken[gutter]);
            let lane = lanes.iter().position(|&until| until < top).unwrap_or(lanes.len());
            lanes.resize(lanes.len().max(lane + 1), 0);
            lanes[lane] = bottom;
            Arrow { relation, steps, gutter, lane }
        });
        let arrows = arrows.collect();
        Layout { rows, arrows, lanes: taken.iter().map(Vec::len).collect() }
    }
}

/// A thread has the rows in which it acts, and fills them in program order.
fn rows(trace: &Trace) -> Vec<usize> {
    let mut threads: Vec<_> =
        narrate::program_order(trace).into_iter().map(Vec::into_iter).collect();
    let mut rows = vec![0; trace.steps.len()];
    for (row, step) in trace.steps.iter().enumerate() {
        if let Some(next) = threads[step.thread].next() {
            rows[next] = row;
        }
    }
    rows
}

fn relations(trace: &Trace) -> Vec<(Relation, (usize, usize))> {
    let mut stores: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, step) in trace.steps.iter().enumerate() {
        if let Action::Store { variable, .. } | Action::Update { variable, .. } = &step.action {
            stores.entry(variable).or_default().push(index);
        }
    }
    let next_store = |variable: &str, after: Option<usize>| {
        let stores = stores.get(variable)?;
        stores.get(stores.partition_point(|&store| Some(store) <= after)).copied()
    };
    let mut relations = Vec::new();
    for (index, step) in trace.steps.iter().enumerate() {
        let (source, overwriter) = match &step.action {
            Action::Load { variable, from, .. } => (*from, next_store(variable, *from)),
            Action::Store { variable, .. } => (None, next_store(variable, Some(index))),
            Action::Update { variable, from, .. } => (*from, next_store(variable, Some(index))),
            _ => continue,
        };
        relations.extend(source.map(|store| (Relation::ReadBy, (store, index))));
        // Within a thread, and from a store to an update that reads it, the arrow would say nothing new.
        let overwriter = overwriter.filter(|&store| match trace.steps[store].action {
            Action::Update { from, .. } if from == Some(index) => false,
            _ => trace.steps[store].thread != step.thread,
        });
        relations.extend(overwriter.map(|store| (Relation::OverwrittenBy, (index, store))));
    }
    let pairs = trace.reordered.iter();
    relations.extend(pairs.map(|&(first, second)| (Relation::Overtakes, (second, first))));
    relations
}
