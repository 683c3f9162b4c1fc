//! What one run of a thread has read of the world, so that it is run again only if that changes.

use std::rc::Rc;

use espalier_domains::RegionId;
use espalier_thread_graph::ThreadId;
use rustc_hash::FxHashMap;

use super::interference::Answer;
use super::{Arrival, Ending, Question, Viewpoint, World};
use crate::memory::{AbstractLocation, Contents};

/// The questions of one run, with their answers. The run reads other threads only through this.
#[derive(Debug)]
pub struct Inputs {
    thread: ThreadId,
    version: u64,
    /// The time of the interference at which the answers were last found right.
    checked: u64,
    pub arrival: Arrival,
    /// Whether the run itself found that something it relied on was too small.
    pub outdated: bool,
    answers: FxHashMap<(AbstractLocation, Viewpoint, Question), Answer>,
    inherited: FxHashMap<RegionId, Rc<Contents>>,
    endings: FxHashMap<ThreadId, Option<Rc<Ending>>>,
}

fn arrival(world: &World, thread: ThreadId) -> Option<&Arrival> {
    world.threads[thread].start.as_ref().map(|start| &start.arrival)
}

impl Inputs {
    pub fn new(world: &World, thread: ThreadId) -> Inputs {
        Inputs {
            thread,
            version: world.version(),
            checked: world.interference.clock(),
            arrival: arrival(world, thread).cloned().unwrap_or_default(),
            outdated: false,
            answers: FxHashMap::default(),
            inherited: FxHashMap::default(),
            endings: FxHashMap::default(),
        }
    }

    pub fn ask(
        &mut self,
        world: &World,
        location: AbstractLocation,
        from: Viewpoint,
        what: Question,
    ) -> &Answer {
        self.answers.entry((location, from, what)).or_insert_with_key(|key| world.ask(key))
    }

    /// The view of `region` that the thread starts with.
    pub fn inherited(&mut self, world: &World, region: RegionId) -> &Rc<Contents> {
        self.inherited.entry(region).or_insert_with(|| world.inherited(self.thread, region).clone())
    }

    /// What `region` holds where the thread has not changed it: nothing, if the thread makes it.
    pub fn absent(&mut self, world: &World, region: RegionId) -> Option<Rc<Contents>> {
        let info = &world.regions[region];
        let own = info.is_allocated() && info.owner == Some(self.thread);
        (!own).then(|| self.inherited(world, region).clone())
    }

    pub fn ending(&mut self, world: &World, thread: ThreadId) -> Option<Rc<Ending>> {
        self.endings.entry(thread).or_insert_with(|| world.threads[thread].ending.clone()).clone()
    }

    /// Whether every answer would be the same now. If `thorough`, none is taken on trust for the
    /// reason that its region has not changed.
    pub fn still_hold(&mut self, world: &World, thorough: bool) -> bool {
        let interference = &world.interference;
        let hold = !self.outdated
            && self.version == world.version()
            && arrival(world, self.thread) == Some(&self.arrival)
            && self.endings.iter().all(|(&thread, ending)| world.threads[thread].ending == *ending)
            && self.inherited.iter().all(|(&id, view)| world.inherited(self.thread, id) == view)
            && self.answers.iter().all(|(key, answer)| {
                !thorough && !interference.changed_since(key.0.region, self.checked)
                    || world.ask(key) == *answer
            });
        if hold {
            self.checked = interference.clock();
        }
        hold
    }
}
