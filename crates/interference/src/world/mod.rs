//! What all threads share: names, which objects escape, and what each thread shows the others.

mod channel;
mod contexts;
mod inputs;
mod interference;
mod regions;
mod threads;
mod visibility;

use std::rc::Rc;

pub use channel::Stores;
pub use contexts::{Context, ContextId, Contexts, Point};
use espalier_domains::{Region, RegionId};
use espalier_ir::Program;
use espalier_thread_graph::ThreadId;
use indexmap::IndexSet;
pub use inputs::Inputs;
use interference::{Answer, Interference};
pub use regions::{AllocationSite, Kind, RegionInfo, Regions};
use rustc_hash::FxBuildHasher;
pub use threads::{Arrival, Ending, MAIN, Start, Threads};
use visibility::Observer;
pub use visibility::{Circumstances, Question, Viewpoint};

use crate::memory::{AbstractLocation, Contents};

/// Everything that the analysis of one thread reads of the others.
#[derive(Debug)]
pub struct World {
    pub contexts: Contexts,
    pub regions: Regions,
    pub threads: Threads,
    pub interference: Interference,
    /// How many steps all runs have taken.
    pub steps: u64,
    /// The lock words, by the lock's id. The first stands for atomic blocks, and is never stored to.
    pub locks: IndexSet<AbstractLocation, FxBuildHasher>,
}

impl World {
    pub fn new(program: &Program) -> World {
        let mut regions = Regions::new(program);
        World {
            contexts: Contexts::default(),
            steps: 0,
            threads: Threads::new(program.entry, &mut regions),
            locks: IndexSet::from_iter([AbstractLocation::life(regions.outside)]),
            regions,
            interference: Interference::new(program.target.big_endian),
        }
    }

    /// Grows whenever a fact changes that any thread may have relied on.
    pub fn version(&self) -> u64 {
        self.regions.version() + self.threads.version()
    }

    /// Whether `region` is at most one object in any execution.
    pub fn is_single(&self, region: RegionId) -> bool {
        let info = &self.regions[region];
        !info.repeats && info.owner.is_none_or(|owner| !self.threads[owner].many)
    }

    /// What operations on pointers need to know of `region`.
    pub fn describe(&self, region: RegionId) -> Region {
        let info = &self.regions[region];
        // Every allocator aligns for a pointer at least.
        let alignment = if info.kind == Kind::Heap { 4 } else { 1 };
        Region { single: self.is_single(region), bytes: info.least_bytes, alignment }
    }

    fn ask(
        &self,
        (location, viewpoint, question): &(AbstractLocation, Viewpoint, Question),
    ) -> Answer {
        self.interference.ask(location, &Observer { threads: &self.threads, viewpoint, question })
    }

    /// The view of `region` that `thread` starts with.
    pub fn inherited(&self, thread: ThreadId, region: RegionId) -> &Rc<Contents> {
        let mut starts =
            self.threads.lineage(thread).filter_map(|t| self.threads[t].start.as_ref());
        starts.find_map(|start| start.memory.get(region)).unwrap_or(&self.regions[region].initial)
    }
}
