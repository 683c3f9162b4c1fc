//! Every interleaving of a slice, for any number of threads and any number of iterations.
//!
//! An abstract state has *members*, thread instances that are there for certain and whose registers
//! are related to the cells, and an *environment*: a set of local states, each held by any number
//! of further instances, or none. States are kept apart by their members and by which cells hold
//! which constants. The rest is joined, and widened where a cycle closes.

mod counter_abstraction;
mod counters;
mod partitioning;
mod step;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use counters::Counters;
pub use counters::most_added;
use espalier_domains::numeric::Domain;
use espalier_ir::PropertyId;
use indexmap::{IndexMap, IndexSet};
use partitioning::Partitioning;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::code::{Act, Known};
use crate::facts::{Facts, Growing};
use crate::meter::{Exhausted, ITEMS_PER_STEP, Meter};
use crate::slice::Slice;
use crate::term::{Slot, Term, Var};

/// Variables that hold constants, ascending.
type Labels = Rc<[(Var, Term)]>;
/// An index into [`Exploration::locals`].
pub type LocalId = usize;

/// How to explore.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub domain: &'a dyn Domain,
    /// Whether the domain relates variables, and so costs more the more there are.
    pub relational: bool,
    /// The exploration gives up when the domain has more dimensions than this.
    pub most_dims: usize,
    /// Whether one instance of the environment is made a member for good, to be the one that fails.
    /// By symmetry that loses no failure, and its registers stay related to the cells.
    pub focus: bool,
    /// Whether to make do with fewer states: few constants are told apart, and a local state that
    /// two instances can share is taken to be shared whatever the cells hold.
    pub coarse: bool,
    /// Whether to record [`Exploration::trail`].
    pub trail: bool,
    /// Whether to record [`Exploration::reasons`].
    pub reasons: bool,
}

/// Where a thread instance is, and which constants its registers hold.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    pub template: usize,
    pub node: usize,
    pub in_block: bool,
    labels: Labels,
    /// What it has added to each counter.
    shares: Vec<i128>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Member {
    local: LocalId,
    slot: Slot,
}

/// What keeps abstract states apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Key {
    cells: Labels,
    /// The value of each counter without the shares of the running threads, if it is known.
    bases: Vec<Option<i128>>,
    /// Ascending by slot.
    members: Vec<Member>,
}

/// An abstract state in which every thread is at a pause.
#[derive(Clone)]
struct State {
    key: Key,
    /// Ascending.
    environment: Vec<LocalId>,
    facts: Facts,
}

/// All that is known of the states with one key.
struct Entry {
    environment: Vec<LocalId>,
    facts: Growing,
    /// The entry from which it was first reached.
    parent: usize,
    /// The clock when its successors were last computed, unless it has grown since.
    expanded: Option<u64>,
}

/// What an exploration had too much of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps,
    Dims,
}

impl From<Exhausted> for Limit {
    fn from(_: Exhausted) -> Limit {
        Limit::Steps
    }
}

/// Why an exploration ends before its fixpoint.
enum Stop {
    Limit(Limit),
    /// The partitioning has changed, so the states found so far are needlessly fine.
    Again,
    AllFailed,
}

impl From<Exhausted> for Stop {
    fn from(_: Exhausted) -> Stop {
        Stop::Limit(Limit::Steps)
    }
}

/// What an exploration found. If every property failed, it is incomplete.
#[derive(Default)]
pub struct Exploration {
    pub failed: BTreeSet<PropertyId>,
    /// The failed properties that a more relational domain might prove.
    pub numeric: BTreeSet<PropertyId>,
    /// Whether a thread lost its relations to the cells by joining the environment.
    pub lost_relations: bool,
    /// Whether [`Options::coarse`] made a difference.
    pub was_coarse: bool,
    /// The counters that the environment was assumed not to wrap.
    pub counted: BTreeSet<Var>,
    pub locals: IndexSet<Local, FxBuildHasher>,
    /// The moves between local states, with one at every pause and every mark.
    pub trail: BTreeSet<(LocalId, LocalId)>,
    /// For a property, a template, and what is known when that template tests it.
    pub reasons: BTreeMap<PropertyId, (usize, Facts)>,
    entries: IndexMap<Key, Entry, FxBuildHasher>,
}

impl Exploration {
    /// For each abstract state, the local states of its members, and its environment.
    pub fn local_states(
        &self,
    ) -> impl Iterator<Item = (impl Iterator<Item = LocalId>, &[LocalId])> {
        (self.entries.iter())
            .map(|(key, entry)| (key.members.iter().map(|m| m.local), &*entry.environment))
    }

    /// What is known in each abstract state that has more than the first thread.
    pub fn invariants(&self) -> impl Iterator<Item = &Facts> {
        self.entries.values().skip(1).map(|entry| &entry.facts.facts)
    }
}

struct Explorer<'a> {
    slice: &'a Slice<'a>,
    options: Options<'a>,
    meter: &'a Meter<'a>,
    thresholds: Vec<i128>,
    /// How many properties the slice can fail.
    properties: usize,
    partitioning: Partitioning,
    counters: Counters,
    found: Exploration,
    /// What the registers hold in each local state of an environment, and the clock when that last
    /// grew.
    summaries: FxHashMap<LocalId, (Growing, u64)>,
    /// Local states that two instances have been seen in, with the cells' constants at the time.
    shared_locals: FxHashMap<LocalId, FxHashSet<Labels>>,
    clock: u64,
}

/// Finds the properties that some interleaving of `slice` may fail.
pub fn explore(slice: &Slice, options: Options, meter: &Meter) -> Result<Exploration, Limit> {
    let failure = |act: &Act| if let Act::Fail(property) = *act { Some(property) } else { None };
    let properties: BTreeSet<_> = slice.nodes().filter_map(|node| failure(&node.act)).collect();
    let mut explorer = Explorer {
        slice,
        options,
        meter,
        thresholds: slice.thresholds(),
        properties: properties.len(),
        partitioning: Partitioning::new(slice, options.coarse),
        counters: Counters::of(slice),
        found: Exploration::default(),
        summaries: FxHashMap::default(),
        shared_locals: FxHashMap::default(),
        clock: 0,
    };
    loop {
        match explorer.run() {
            Ok(()) | Err(Stop::AllFailed) => {
                explorer.found.was_coarse |= explorer.partitioning.was_coarse();
                return Ok(explorer.found);
            }
            Err(Stop::Limit(limit)) => return Err(limit),
            Err(Stop::Again) => {
                explorer.found = Exploration::default();
                explorer.summaries.clear();
                explorer.shared_locals.clear();
            }
        }
    }
}

impl Explorer<'_> {
    fn run(&mut self) -> Result<(), Stop> {
        let start = self.start();
        self.reach(start, 0);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            let mut index = 0;
            while let Some((key, entry)) = self.found.entries.get_index_mut(index) {
                self.meter.charge(1 + entry.environment.len() / ITEMS_PER_STEP)?;
                let grown =
                    |at| entry.environment.iter().any(|local| self.summaries[local].1 >= at);
                if entry.expanded.is_none_or(grown) {
                    self.clock += 1;
                    entry.expanded = Some(self.clock);
                    let (environment, facts) =
                        (entry.environment.clone(), entry.facts.facts.clone());
                    let state = State { key: key.clone(), environment, facts };
                    self.expand(state, index)?;
                    changed = true;
                }
                index += 1;
            }
        }
        Ok(())
    }

    fn start(&mut self) -> State {
        let mut facts = Facts::top(self.options.domain);
        for &cell in self.slice.cells.iter().filter(|cell| !self.counters.has(**cell)) {
            if let Known::Constant(value) = &self.slice.code.cell(cell).initial {
                facts.set(cell, value.clone());
            }
        }
        let members = vec![Member { local: self.entry_of(0), slot: Slot::instance(0) }];
        let cells = facts.constants(Slot::SHARED).cloned().collect();
        let key = Key { cells, bases: self.counters.initial(self.slice), members };
        State { key, environment: Vec::new(), facts }
    }

    fn entry_of(&mut self, template: usize) -> LocalId {
        let shares = vec![0; self.counters.len()];
        let local = Local { template, node: 0, in_block: false, labels: Rc::default(), shares };
        self.found.locals.insert_full(local).0
    }

    /// Records that `state` follows the entry `from`.
    fn reach(&mut self, State { key, environment, facts }: State, from: usize) {
        let Some((index, _, entry)) = self.found.entries.get_full_mut(&key) else {
            let entry =
                Entry { environment, facts: Growing::new(facts), parent: from, expanded: None };
            self.found.entries.insert(key, entry);
            return;
        };
        let size = entry.environment.len();
        if environment != entry.environment {
            entry.environment.extend(environment);
            entry.environment.sort();
            entry.environment.dedup();
        }
        if entry.facts.add(&facts, index <= from, &self.thresholds)
            || entry.environment.len() > size
        {
            entry.expanded = None;
        }
    }
}
