//! The tree of threads, and how each starts and ends.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{BlockId, FunctionId, Ty};
use espalier_thread_graph::ThreadId;
use rustc_hash::FxHashMap;

use super::{Context, Kind, Point, RegionInfo, Regions};
use crate::id_set::IdSet;
use crate::memory::{AbstractLocation, Contents, Memory};
use crate::merge::Merge;

/// The thread that the program starts with.
pub const MAIN: ThreadId = ThreadId(0);

/// Beyond this many threads, those that other threads than the first start are folded together. A
/// tree of them can grow exponentially.
const MAX_THREADS: usize = 4096;

/// The threads that one point starts with one function.
#[derive(Debug)]
pub struct Thread {
    pub function: FunctionId,
    pub parent: Option<ThreadId>,
    /// Whether it can have several instances. If so, its descendants can too.
    pub many: bool,
    /// Whether any descendant of its parent may start it, rather than the parent alone.
    pub folded: bool,
    pub handle: RegionId,
    /// How it starts; `None` while nothing is known to start it.
    pub start: Option<Start>,
    /// How it ends; `None` while it is not known to.
    pub ending: Option<Rc<Ending>>,
    /// The instruction that starts it.
    site: Option<Site>,
}

type Site = (FunctionId, BlockId, u32);

/// What a thread gets from its creator.
#[derive(Clone, Debug)]
pub struct Start {
    pub arrival: Arrival,
    /// The creator's view, as far as it differs from the one that the creator started with.
    pub memory: Memory,
}

/// What a thread knows at its start, other than memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arrival {
    pub argument: Value,
    /// Whether the argument depends on a load that another thread may feed.
    pub speculative: bool,
    /// The threads that have ended.
    pub joined: IdSet,
}

impl Arrival {
    /// Covers `other` too.
    pub fn absorb(&mut self, other: &Arrival, merge: &Merge) {
        merge.absorb(&mut self.argument, &other.argument, Ty::U64);
        self.speculative |= other.speculative;
        self.joined = self.joined.intersection(&other.joined);
    }
}

/// What a thread hands to the one that joins it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ending {
    pub result: Value,
    /// Where it, or a thread that it joined, may have stored.
    pub written: BTreeSet<AbstractLocation>,
    /// Its last view of the regions of those locations.
    pub views: BTreeMap<RegionId, Rc<Contents>>,
    pub started: IdSet,
    /// The threads whose views it has taken over.
    pub joined: IdSet,
    /// The threads that had ended before it began.
    pub earlier: IdSet,
}

impl Ending {
    /// Covers `older` too, as far as that speaks of the same regions.
    pub fn extend(&mut self, older: &Ending, merge: &Merge) {
        let newer = std::mem::replace(&mut self.result, older.result.clone());
        merge.absorb(&mut self.result, &newer, Ty::U64);
        for (region, view) in &mut self.views {
            if let Some(old) = older.views.get(region) {
                let newer = std::mem::replace(view, old.clone());
                Rc::make_mut(view).absorb(&newer, merge);
            }
        }
        self.written.extend(older.written.iter().filter(|p| self.views.contains_key(&p.region)));
        self.started = self.started.union(&older.started);
        self.joined = self.joined.intersection(&older.joined);
        self.earlier = self.earlier.intersection(&older.earlier);
    }
}

/// Every thread so far. A parent comes before its children.
#[derive(Debug, Default)]
pub struct Threads {
    all: Vec<Thread>,
    by_point: FxHashMap<(Point, FunctionId), ThreadId>,
    folded: FxHashMap<(ThreadId, Site, FunctionId), ThreadId>,
    version: u64,
}

impl Index<ThreadId> for Threads {
    type Output = Thread;

    fn index(&self, id: ThreadId) -> &Thread {
        &self.all[id.index()]
    }
}

impl IndexMut<ThreadId> for Threads {
    fn index_mut(&mut self, id: ThreadId) -> &mut Thread {
        &mut self.all[id.index()]
    }
}

impl Threads {
    pub fn new(entry: FunctionId, regions: &mut Regions) -> Threads {
        let mut threads = Threads::default();
        threads.add(entry, None, false, regions);
        threads
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Grows when a thread turns out to have several instances.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// `thread`, its parent, and so on.
    pub fn lineage(&self, thread: ThreadId) -> impl Iterator<Item = ThreadId> + '_ {
        std::iter::successors(Some(thread), |&thread| self[thread].parent)
    }

    /// The child of `ancestor` that is `thread` or an ancestor of it.
    pub fn child_towards(&self, ancestor: ThreadId, thread: ThreadId) -> Option<ThreadId> {
        let mut younger = self.lineage(thread).take_while(|&thread| thread > ancestor);
        younger.find(|&thread| self[thread].parent == Some(ancestor))
    }

    /// The thread that `creator` starts with `function` at `point`, which lies in `context`.
    pub fn spawn(
        &mut self,
        creator: ThreadId,
        (point, context): (Point, &Context),
        function: FunctionId,
        regions: &mut Regions,
    ) -> ThreadId {
        if let Some(&thread) = self.by_point.get(&(point, function)) {
            return thread;
        }
        let site = (context.function, point.block, point.index);
        // Threads that start their own kind would make the tree endless.
        let recursive = self.lineage(creator).filter(|&t| self[t].site == Some(site)).last();
        let folded = || self.child_towards(MAIN, creator).filter(|_| self.len() > MAX_THREADS);
        let thread = match recursive.or_else(folded) {
            Some(anchor) => self.fold(anchor, site, function, regions),
            None => {
                let many = context.repeats || self[creator].many;
                self.add(function, Some((creator, site)), many, regions)
            }
        };
        self.by_point.insert((point, function), thread);
        thread
    }

    /// One child of `anchor` for all that its descendants start at `site`. Once `anchor` counts as
    /// many, all their stores interfere with each other, so the child need inherit none of them.
    fn fold(
        &mut self,
        anchor: ThreadId,
        site: Site,
        function: FunctionId,
        regions: &mut Regions,
    ) -> ThreadId {
        if !std::mem::replace(&mut self[anchor].many, true) {
            self.version += 1;
            for index in anchor.index()..self.len() {
                self.all[index].many |= self.all[index].parent.is_some_and(|p| self[p].many);
            }
        }
        self.folded.get(&(anchor, site, function)).copied().unwrap_or_else(|| {
            let thread = self.add(function, Some((anchor, site)), true, regions);
            self[thread].folded = true;
            self.folded.insert((anchor, site, function), thread);
            thread
        })
    }

    fn add(
        &mut self,
        function: FunctionId,
        origin: Option<(ThreadId, Site)>,
        many: bool,
        regions: &mut Regions,
    ) -> ThreadId {
        let id = ThreadId::new(self.len());
        let code = &regions[regions.function(function)];
        let name = format!("thread {}", code.name).into();
        let mut handle = RegionInfo::new(Kind::Handle(id), name, code.initial.clone());
        handle.owner = Some(id);
        self.all.push(Thread {
            function,
            parent: origin.map(|(parent, _)| parent),
            many,
            folded: false,
            handle: regions.add(handle),
            start: None,
            ending: None,
            site: origin.map(|(_, site)| site),
        });
        id
    }
}
