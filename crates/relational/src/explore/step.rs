//! Running one thread instance from a pause to the next: a small fixpoint of its own.
//!
//! Between two pauses a thread makes one access to a cell, or runs one atomic block, and otherwise
//! touches only its registers. A thread that is the only one running does not pause at all.

use std::collections::BTreeSet;

use espalier_ir::Reg;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::counters::Tallies;
use super::{Explorer, Labels, Limit, Local, LocalId, State, Stop};
use crate::code::Act;
use crate::facts::{Facts, Growing};
use crate::meter::{COPIES_PER_STEP, Exhausted};
use crate::slice::Template;
use crate::term::{Slot, Term, Var};

/// Atomic blocks that nest deeper than this end the exploration. A loop that opens them would give
/// endless states.
const DEEPEST: u8 = 8;

/// The instance that runs.
#[derive(Clone, Copy)]
pub struct Mover {
    pub local: LocalId,
    pub slot: Slot,
    /// Whether its failures count.
    pub reports: bool,
}

/// Where the mover is, and what it has done to the other threads since its pause.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Point {
    node: usize,
    /// How many atomic blocks it is in.
    depth: u8,
    pub tallies: Tallies,
    /// Templates.
    pub started: Vec<usize>,
    pub joined: Vec<usize>,
}

/// One way for a step to end.
pub struct Arrival {
    pub point: Point,
    pub cells: Labels,
    /// None if the thread has ended.
    pub local: Option<LocalId>,
    pub facts: Facts,
}

#[derive(Clone)]
struct Path {
    point: Point,
    facts: Facts,
    /// The last local state on it.
    from: LocalId,
    /// Whether its last edge did not lead to a later node.
    went_back: bool,
}

struct Step<'s, 'a> {
    explorer: &'s mut Explorer<'a>,
    others: &'s State,
    mover: Mover,
    template: (usize, &'a Template),
    /// Paths that are about to enter their node.
    paths: Vec<Path>,
    /// What has reached each node where paths meet or stop, by the constants of the cells.
    meetings: IndexMap<(Point, Labels, LocalId), Growing, FxBuildHasher>,
    /// The meetings that have grown, as node and index.
    pending: BTreeSet<(usize, usize)>,
}

impl Explorer<'_> {
    pub(super) fn step(&mut self, others: &State, mover: Mover) -> Result<Vec<Arrival>, Stop> {
        let Local { template, node, ref shares, .. } = self.found.locals[mover.local];
        let tallies = Tallies::new(&others.key.bases, shares);
        let point = Point { node, depth: 0, tallies, started: Vec::new(), joined: Vec::new() };
        let template = (template, &self.slice.templates[template]);
        let (paths, meetings, pending) = Default::default();
        let mut step = Step { explorer: self, others, mover, template, paths, meetings, pending };
        step.leave(Path {
            point,
            facts: others.facts.clone(),
            from: mover.local,
            went_back: false,
        });
        step.run()
    }
}

impl Step<'_, '_> {
    fn run(mut self) -> Result<Vec<Arrival>, Stop> {
        loop {
            while let Some(path) = self.paths.pop() {
                self.enter(path)?;
            }
            let Some((_, index)) = self.pending.pop_first() else { break };
            let ((point, _, from), met) = self.meetings.get_index(index).expect("it was inserted");
            let (point, facts) = (point.clone(), met.facts.clone());
            self.execute(Path { point, facts, from: *from, went_back: false })?;
        }
        let meetings = std::mem::take(&mut self.meetings).into_iter();
        let arrival = |((point, cells, local), met): ((Point, _, _), Growing)| {
            let local = (self.template.1.nodes[point.node].act != Act::End).then_some(local);
            self.stops_at(&point).then_some(Arrival { point, cells, local, facts: met.facts })
        };
        Ok(meetings.filter_map(arrival).collect())
    }

    fn is_alone(&self, point: &Point) -> bool {
        self.others.key.members.is_empty()
            && self.others.environment.is_empty()
            && point.started.is_empty()
    }

    fn stops_at(&self, point: &Point) -> bool {
        match self.template.1.nodes[point.node].act {
            Act::Pause => point.depth == 0 && !self.is_alone(point),
            Act::End => true,
            _ => false,
        }
    }

    fn enter(&mut self, mut path: Path) -> Result<(), Stop> {
        let (index, template) = self.template;
        let (at, slot, stops) = (path.point.node, self.mover.slot, self.stops_at(&path.point));
        let is_live = |var: Var| var.slot != slot || template.live[at].contains(Reg(var.index));
        path.facts.retain_definitions(is_live);
        let explorer = &mut *self.explorer;
        explorer.charge(&path.facts)?;
        let node = &template.nodes[at];
        let recorded = explorer.options.trail && (node.mark.is_some() || node.act == Act::Pause);
        if !stops && !template.merges[at] && !recorded {
            return self.execute(path);
        }
        path.facts.retain(is_live);
        let labelled =
            explorer.partitioning.label((index, at), slot, &explorer.counters, &mut path.facts);
        if labelled.coarsened && explorer.found.entries.len() > 1 {
            return Err(Stop::Again);
        }
        if path.facts.is_bottom() {
            return Ok(());
        }
        let (in_block, shares) = (path.point.depth > 0, path.point.tallies.shares());
        let local =
            Local { template: index, node: at, in_block, labels: labelled.registers, shares };
        let local = explorer.found.locals.insert_full(local).0;
        if explorer.options.trail {
            explorer.found.trail.insert((path.from, local));
        }
        let meeting = self.meetings.entry((path.point, labelled.cells, local));
        let (position, mut grown) = (meeting.index(), true);
        let closes_cycle = path.went_back && !stops;
        meeting
            .and_modify(|met| grown = met.add(&path.facts, closes_cycle, &explorer.thresholds))
            .or_insert_with(|| Growing::new(path.facts));
        if grown && !stops {
            self.pending.insert((at, position));
        }
        Ok(())
    }

    fn leave(&mut self, path: Path) {
        let at = path.point.node;
        let next = &self.template.1.nodes[at].next;
        for (mut path, &next) in std::iter::repeat_n(path, next.len()).zip(next) {
            (path.point.node, path.went_back) = (next, next <= at);
            self.paths.push(path);
        }
    }

    fn execute(&mut self, mut path: Path) -> Result<(), Stop> {
        let (act, slot) = (&self.template.1.nodes[path.point.node].act, self.mover.slot);
        let Path { point, facts, .. } = &mut path;
        let goes_on = match act {
            Act::Skip | Act::Pause | Act::End => true,
            Act::Set { .. } => return self.assign(path),
            Act::Assume { condition, holds } => {
                self.note_reason(point.node, facts);
                facts.assume(&facts.evaluate(condition, slot), *holds)
            }
            Act::Aim { address, location, hits, .. } => {
                facts.aim(&facts.evaluate(address, slot), location, *hits)
            }
            Act::Spawn(thread) => {
                let template = self.explorer.slice.template_of(*thread);
                if !point.started.contains(&template) {
                    point.started.push(template);
                }
                true
            }
            Act::Join(thread) => self.join(point, self.explorer.slice.template_of(*thread)),
            Act::AtomicBegin if point.depth == DEEPEST => return Err(Exhausted.into()),
            Act::AtomicBegin | Act::AtomicEnd => {
                let begins = *act == Act::AtomicBegin;
                point.depth = if begins { point.depth + 1 } else { point.depth.saturating_sub(1) };
                true
            }
            Act::Fail(property) => {
                let found = &mut self.explorer.found;
                if self.mover.reports && !facts.is_bottom() && found.failed.insert(*property) {
                    found.numeric.extend(facts.had_unknowns().then_some(*property));
                }
                if found.failed.len() == self.explorer.properties {
                    return Err(Stop::AllFailed);
                }
                false
            }
        };
        if goes_on {
            self.leave(path);
        }
        Ok(())
    }

    /// Whether the template may have ended. If so, the environment has no instance of it from here
    /// on.
    fn join(&self, point: &mut Point, template: usize) -> bool {
        if self.explorer.slice.templates[template].many {
            return true;
        }
        if !point.joined.contains(&template) {
            point.joined.push(template);
        }
        let locals = &self.explorer.found.locals;
        !point.started.contains(&template)
            && self
                .others
                .key
                .members
                .iter()
                .all(|member| locals[member.local].template != template)
    }

    fn assign(&mut self, mut path: Path) -> Result<(), Stop> {
        let (act, slot) = (&self.template.1.nodes[path.point.node].act, self.mover.slot);
        let Act::Set { dst, value, among } = act else { unreachable!("the act is an assignment") };
        let dst = dst.moved(Slot::OWN, slot);
        let counter = act.accesses().and_then(|cell| self.explorer.counters.position(cell));
        if let Some(counter) = counter.filter(|&counter| !path.point.tallies.is_open(counter)) {
            let Path { point, facts, .. } = &path;
            for (tallies, facts) in
                self.explorer.open(counter, &point.tallies, facts, self.others)?
            {
                self.assign(Path { point: Point { tallies, ..point.clone() }, facts, ..path })?;
            }
            return Ok(());
        }
        let value = value.as_ref().map(|value| path.facts.evaluate(value, slot));
        if let Some(counter) = counter.filter(|_| dst.is_shared()) {
            let (old, alone) = (path.facts.value(dst), self.is_alone(&path.point));
            let tallies = &mut path.point.tallies;
            self.explorer.counters.write(counter, tallies, (&old, value.as_ref()), alone)?;
        }
        match value {
            // Deciding a comparison now keeps the two outcomes apart.
            Some(test) if test.is_test() => {
                for (mut path, holds) in [(path.clone(), true), (path, false)] {
                    if path.facts.assume(&test, holds) {
                        path.facts.set(dst, Term::Number(dst.ty, holds.into()));
                        self.leave(path);
                    }
                }
                return Ok(());
            }
            Some(value) => path.facts.set(dst, value),
            None => path.facts.forget(dst),
        }
        if among.as_ref().is_none_or(|among| path.facts.restrict(dst, among)) {
            self.leave(path);
        }
        Ok(())
    }

    /// Records what is known at a condition that leads straight to a failure.
    fn note_reason(&mut self, node: usize, facts: &Facts) {
        let (index, template) = self.template;
        let next = |&at: &usize| template.nodes[at].next.first().copied();
        let acts_after =
            std::iter::successors(Some(node), next).skip(1).map(|at| &template.nodes[at].act);
        if self.explorer.options.reasons
            && self.mover.reports
            && let Some(&Act::Fail(property)) = acts_after.take(2).find(|act| **act != Act::Pause)
        {
            let mut facts = facts.clone();
            facts.retain(|var| var.is_shared() || var.slot == self.mover.slot);
            facts.relocate(self.mover.slot, Slot::OWN);
            let reasons = &mut self.explorer.found.reasons;
            let (first, known) = reasons.entry(property).or_insert_with(|| (index, facts.clone()));
            if *first != index {
                facts.retain(Var::is_shared);
                known.retain(Var::is_shared);
            }
            known.join(&facts);
        }
    }
}

impl Explorer<'_> {
    /// Pays for one act on `facts`.
    fn charge(&mut self, facts: &Facts) -> Result<(), Stop> {
        let dims = facts.dims().len();

        if dims > self.options.most_dims {
            return Err(Stop::Limit(Limit::Dims));
        }
        let numeric = if self.options.relational { dims * (1 + dims) } else { dims };
        Ok(self.meter.charge(1 + facts.definitions().len() / COPIES_PER_STEP + numeric)?)
    }
}
