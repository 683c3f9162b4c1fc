//! Finding the data that the protocol does not protect.
//!
//! The *window* of an access is the set of pauses at which its thread may be, as far as the other
//! threads can tell, when the access takes effect. It opens before the first protocol load that is
//! not kept before the access, and takes in each protocol store that is not kept after it.
//!
//! Take two conflicting accesses of an execution, the protocol events of their threads before their
//! windows, and all that those events read from or follow. These form an interleaving. Either it
//! leaves both threads in their windows, which the exploration would have shown; or it has a store
//! kept after one access, from which reads and program order lead to a load kept before the other.
//! Then the global order puts the two accesses as the interleaving does, so adding the data to the
//! protocol closes no cycle.

use std::collections::{BTreeMap, BTreeSet};

use espalier_memory_model::Model;

use super::chain::{self, Marked, Origin};
use super::concurrent;
use crate::code::{Act, Mark, Node};
use crate::explore::{Exploration, LocalId, Options, explore};
use crate::graph::{self, Edges};
use crate::meter::{Exhausted, ITEMS_PER_STEP, Meter, NODES_PER_STEP};
use crate::slice::Slice;
use crate::term::Var;

/// The interleavings of a slice that follows only the protocol and some of what it protects.
pub struct Protocol<'a> {
    slice: Slice<'a>,
    found: Exploration,
    next: Edges,
    before: Edges,
}

/// A cell of data, and whether it is written.
type Use = (Var, bool);

impl Marked for Protocol<'_> {
    fn next(&self, local: LocalId) -> &[LocalId] {
        &self.next[local]
    }

    fn mark(&self, local: LocalId) -> Option<Mark> {
        self.node(local).mark
    }
}

impl<'a> Protocol<'a> {
    pub fn explore(slice: Slice<'a>, options: Options, meter: &Meter) -> Result<Self, Exhausted> {
        let found = explore(&slice, options, meter).map_err(|_| Exhausted)?;
        let mut next: Edges = vec![Default::default(); found.locals.len()];
        found.trail.iter().for_each(|&(from, to)| next[from].push(to));
        let before = graph::predecessors(next.iter().map(|next| &next[..]));
        Ok(Protocol { slice, found, next, before })
    }

    pub fn cells(&self) -> &[Var] {
        &self.slice.cells
    }

    pub fn counted(&self) -> BTreeSet<Var> {
        self.found.counted.clone()
    }

    fn node(&self, local: LocalId) -> &Node {
        let local = &self.found.locals[local];
        &self.slice.templates[local.template].nodes[local.node]
    }

    fn is_pause(&self, local: LocalId) -> bool {
        self.node(local).act == Act::Pause && !self.found.locals[local].in_block
    }

    fn data_use(&self, local: LocalId) -> Option<Use> {
        let mark = self.mark(local)?;
        mark.cell().filter(|cell| !self.cells().contains(cell)).map(|cell| (cell, mark.writes()))
    }

    fn mark_on(&self, protocol: &[Var], local: LocalId) -> Option<Mark> {
        self.mark(local).filter(|mark| mark.cell().is_some_and(|cell| protocol.contains(&cell)))
    }

    /// The first pauses along `edges` from `starts`.
    fn nearest_pauses(&self, starts: Vec<LocalId>, edges: &Edges) -> impl Iterator<Item = LocalId> {
        let onward = |local| if self.is_pause(local) { &[] } else { &edges[local][..] };
        let reached = graph::reach(edges.len(), starts, onward);
        (0..edges.len()).filter(move |&local| reached[local] && self.is_pause(local))
    }

    /// The cells that are not followed and have conflicting accesses whose windows overlap.
    pub fn racing(
        &self,
        protocol: &[Var],
        model: Model,
        meter: &Meter,
    ) -> Result<BTreeSet<Var>, Exhausted> {
        let windows = self.windows(protocol, model, meter)?;
        let (mut racing, none) = (BTreeSet::new(), BTreeSet::new());
        for (&(cell, _), writing) in windows.iter().filter(|((_, writes), _)| *writes) {
            let reading = windows.get(&(cell, false)).unwrap_or(&none);
            let concerned = |local: &LocalId| writing.contains(local) || reading.contains(local);
            for (members, environment) in self.found.local_states() {
                meter.charge(1 + environment.len() / ITEMS_PER_STEP)?;
                // Two instances can be in one local state of the environment.
                let everyone = members.chain(environment.iter().chain(environment).copied());
                if self.conflict(&everyone.filter(concerned).collect::<Vec<_>>(), writing) {
                    racing.insert(cell);
                    break;
                }
            }
        }
        Ok(racing)
    }

    /// Whether two of these can be different instances, one of which is writing.
    fn conflict(&self, present: &[LocalId], writing: &BTreeSet<LocalId>) -> bool {
        let template = |local: LocalId| self.found.locals[local].template;
        present.iter().filter(|local| writing.contains(local)).any(|&writer| {
            if self.slice.templates[template(writer)].many {
                present.len() > 1
            } else {
                present.iter().any(|&other| template(other) != template(writer))
            }
        })
    }

    /// The windows of all accesses with one use, taken together.
    fn windows(
        &self,
        protocol: &[Var],
        model: Model,
        meter: &Meter,
    ) -> Result<BTreeMap<Use, BTreeSet<LocalId>>, Exhausted> {
        let concurrent = concurrent(&self.slice);
        let mut windows: BTreeMap<Use, BTreeSet<LocalId>> = BTreeMap::new();
        // For each use, the events from just before which it is under way, and until just after.
        let mut bounds: BTreeMap<Use, (Vec<LocalId>, Vec<LocalId>)> = BTreeMap::new();
        for (start, local) in self.found.locals.iter().enumerate() {
            if !concurrent[local.template][local.node] {
                continue;
            }
            if let Some(used) = self.data_use(start) {
                let (from, until) = bounds.entry(used).or_default();
                from.push(start);
                chain::after(self, (start, Origin::Access), model, meter, |later, follows| {
                    let overtakes = follows.is_some_and(|follows| !follows.last_part);
                    if overtakes && self.mark_on(protocol, later).is_some_and(Mark::writes) {
                        until.push(later);
                    }
                })?;
            } else if self.mark_on(protocol, start).is_some_and(Mark::reads) {
                for (used, between) in self.overtaking(start, model, meter)? {
                    bounds.entry(used).or_default().0.push(start);
                    windows.entry(used).or_default().extend(between);
                }
            }
        }
        for (used, (from, until)) in bounds {
            meter.charge(self.next.len() / NODES_PER_STEP)?;
            let window = windows.entry(used).or_default();
            window.extend(self.nearest_pauses(from, &self.before));
            window.extend(self.nearest_pauses(until, &self.next));
        }
        Ok(windows)
    }

    /// The uses of data that may take effect before a protocol load which they follow, each with
    /// the pauses in between.
    fn overtaking(
        &self,
        load: LocalId,
        model: Model,
        meter: &Meter,
    ) -> Result<Vec<(Use, Vec<LocalId>)>, Exhausted> {
        let torn = self.node(load).cell().is_some_and(|cell| self.slice.code.cell(cell).torn);
        let (mut open, mut early) = (BTreeSet::new(), BTreeMap::<Use, Vec<LocalId>>::new());
        chain::after(self, (load, Origin::Source { torn }), model, meter, |later, follows| {
            open.insert(later);
            if let Some(used) = self.data_use(later)
                && follows.is_some_and(|follows| !follows.first_part)
            {
                early.entry(used).or_default().push(later);
            }
        })?;
        meter.charge(early.len() * self.next.len() / NODES_PER_STEP)?;
        let between = |(used, accesses)| {
            let back = |local| if open.contains(&local) { &self.before[local][..] } else { &[] };
            let leading = graph::reach(self.next.len(), accesses, back);
            (used, open.iter().copied().filter(|&l| leading[l] && self.is_pause(l)).collect())
        };
        Ok(early.into_iter().map(between).collect())
    }
}
