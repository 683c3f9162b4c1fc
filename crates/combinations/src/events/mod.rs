//! Turns a scenario into the facts that an oracle rules on.
//!
//! Only the accesses that matter become events: the loads that are asked about, and the stores that
//! ran at their locations. The others count for the order that they give their neighbours.

mod dependencies;
mod locations;

use espalier_domains::RegionId;
use espalier_feasibility::{
    Dependency, Event, EventId, Facts, Kind, LocationId, RuleSet, ThreadId,
};
use espalier_ir::{Order, Pairs};
use espalier_memory_model::{self as memory, Model};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::locations::Key;
use crate::ranges;
use crate::scenario::{FrameId, Scenario, Site, Slot, Source};
use crate::ssa::{Access, Effect, Step, StepId};

/// Past this many events, only those that a choice names are added. Fewer events refute less. The
/// rules cost at least their square.
const MAX_EVENTS: usize = 96;

/// A set of the first 128 events.
type Loads = u128;

/// The events of one access: one event twice, unless it is a split read-modify-write.
#[derive(Clone, Copy)]
pub(crate) struct Halves {
    pub load: EventId,
    pub store: EventId,
    pub location: LocationId,
}

/// The facts of a scenario, and which site each event is.
pub(crate) struct Events {
    pub facts: Facts,
    /// By event. An initial value has the site of an access to its location.
    pub sites: Vec<Site>,
    pub accesses: FxHashMap<Site, Halves>,
    /// By location.
    pub initial: Vec<Option<EventId>>,
    /// Accesses that ran and may bear on a location that matters, if more were known of them.
    pub leads: Vec<Site>,
}

/// What lies on every path since the last event.
#[derive(Clone, Copy)]
struct Gap {
    fences: Pairs,
    atomic: bool,
}

struct Builder<'s, 'a> {
    scenario: &'s Scenario<'a>,
    events: Events,
    keys: IndexSet<Key, FxBuildHasher>,
    /// For each key, the first key that a chosen store shows to be the same location.
    classes: Vec<usize>,
    /// The loads that are asked about, and the stores that they chose.
    named: Vec<Site>,
    regions: Vec<RegionId>,
    parts: Vec<(Site, EventId)>,
    dependencies: FxHashMap<Slot, Loads>,
    // The state of the walk along one thread.
    last: Option<EventId>,
    gap: Gap,
    control: Loads,
    sequence: u32,
    block: u32,
}

impl Events {
    pub fn of(scenario: &Scenario, model: Model, rules: RuleSet) -> Events {
        let events = Events {
            facts: Facts::new(model, rules),
            sites: Vec::new(),
            accesses: FxHashMap::default(),
            initial: Vec::new(),
            leads: Vec::new(),
        };
        let mut builder = Builder {
            scenario,
            events,
            keys: IndexSet::default(),
            classes: Vec::new(),
            named: Vec::new(),
            regions: Vec::new(),
            parts: Vec::new(),
            dependencies: FxHashMap::default(),
            last: None,
            gap: Gap { fences: Pairs::NONE, atomic: false },
            control: 0,
            sequence: 0,
            block: 0,
        };
        builder.name_locations();
        for frame in scenario.frames.iter().filter(|frame| frame.parent.is_none()) {
            (builder.last, builder.control) = (None, 0);
            builder.walk(frame.root);
        }
        builder.add_choices();
        builder.events
    }
}

impl Builder<'_, '_> {
    /// Goes along the steps of a frame that ran, taking the meet over those between them.
    fn walk(&mut self, id: FrameId) {
        let frame = self.scenario.frame(id);
        let first = *self.scenario.window(id).start();
        let mut gaps: FxHashMap<usize, Gap> = FxHashMap::default();
        let mut floor = first;
        for at in first..=frame.ran.maximum().unwrap_or(first) {
            let (site, step) = ((id, StepId::new(at)), &frame.ssa.steps[at]);
            if frame.out.contains(at) {
                continue;
            }
            let before = step.previous.iter().map(|from| from.index());
            let before = before.filter(|&from| from >= floor && !frame.out.contains(from));
            let gap = before
                .map(|from| if from == floor { self.gap } else { gaps[&from] })
                .reduce(|a, b| Gap {
                    fences: a.fences.intersection(b.fences),
                    atomic: a.atomic && b.atomic,
                })
                .unwrap_or(self.gap);
            if frame.ran.contains(at) {
                (floor, self.gap) = (at, gap);
                self.visit(site, step);
            } else {
                gaps.insert(at, self.past(gap, step));
            }
        }
    }

    /// The gap after `step`, which is no event.
    fn past(&self, gap: Gap, step: &Step) -> Gap {
        let model = self.events.facts.model;
        let fence = step.fence.map_or(Pairs::NONE, |fence| model.fence(fence));
        let implied = step.access().map_or(Pairs::NONE, |access| implied_fence(model, access));
        Gap { fences: gap.fences.union(fence).union(implied), atomic: gap.atomic && step.atomic }
    }

    fn visit(&mut self, site: Site, step: &Step) {
        let scenario = self.scenario;
        let frame = scenario.frame(site.0);
        self.sequence += u32::from(step.sequences);
        for child in scenario.frames.iter().filter(|child| child.creator == Some(site)) {
            self.add(site, Kind::Spawn(ThreadId(child.root.0)));
        }
        // Each load of a part gets an event of its own, as the write may be many.
        for &(load, _) in
            scenario.sources.iter().filter(|(_, source)| *source == Source::Part(site))
        {
            let write = self.events.facts.model.event(memory::Access::Store, Order::Plain);
            let event = self.add(site, Kind::Access(write));
            self.parts.push((load, event));
        }
        let mut is_event = false;
        match step.effect {
            Effect::Access(access) => is_event = self.access(site, access),
            Effect::Join(thread) => {
                if let Some(child) = scenario.instances(thread).next() {
                    self.add(site, Kind::Join(ThreadId(child.0)));
                }
            }
            _ => {}
        }
        if !is_event {
            self.gap = self.past(self.gap, step);
        }
        self.note_branch(site, step);
        if let Effect::Enter(id) = step.effect {
            let iterations = frame.iterations.iter().filter(|(of, _)| *of == id);
            iterations.for_each(|&(_, iteration)| self.walk(iteration));
        }
    }

    /// Adds the events of an access if it matters, and says whether it did.
    fn access(&mut self, site: Site, access: Access) -> bool {
        let (scenario, key) = (self.scenario, self.key(site, access));
        let overwrites = access.stored.is_some() && self.keys.contains(&key);
        let optional = (overwrites || scenario.exhaustive) && self.events.sites.len() < MAX_EVENTS;
        let mut regions = ranges::regions(scenario.value_in(site.0, access.address));
        let unresolved =
            matches!(key, Key::Relative(..)) && regions.any(|r| self.regions.contains(&r));
        if optional && access.loaded.is_some() || unresolved && access.stored.is_some() {
            self.events.leads.push(site);
        }
        if !optional && !self.named.contains(&site) {
            return false;
        }
        let location = LocationId::new(self.class(key));
        let address = self.loads_behind((site.0, access.address), 0);
        let data = access.data.iter().flatten().map(|&term| scenario.slot(site.0, term));
        let data = data.fold(0, |loads, slot| loads | self.loads_behind(slot, 0));
        let mut halves = Vec::new();
        for half in model_events(self.events.facts.model, access) {
            self.sequence += u32::from(!halves.is_empty());
            let event = self.add(site, Kind::Access(half));
            let data = if half.writes { data } else { 0 };
            let kinds = [Dependency::Address, Dependency::Data, Dependency::Control];
            for (loads, how) in [address, data, self.control].into_iter().zip(kinds) {
                let loads =
                    (0..Loads::BITS - loads.leading_zeros()).filter(|bit| loads >> bit & 1 == 1);
                self.events.facts.depends.extend(loads.map(|load| (EventId(load), event, how)));
            }
            self.events.facts.at.push((event, location));
            halves.push(event);
        }
        let (load, store) = (halves[0], halves[halves.len() - 1]);
        self.events.facts.updates.extend(access.loaded.and(access.stored).map(|_| (load, store)));
        self.events.accesses.insert(site, Halves { load, store, location });
        true
    }

    fn add(&mut self, site: Site, kind: Kind) -> EventId {
        self.block += u32::from(!self.gap.atomic || self.last.is_none());
        let atomic = self.scenario.step(site).atomic && matches!(kind, Kind::Access(_));
        let thread = Some(ThreadId(self.scenario.frame(site.0).root.0));
        let event = Event {
            kind,
            thread,
            sequence: self.sequence,
            atomic_block: atomic.then_some(self.block),
        };
        let id = self.events.facts.add(event);
        self.events.sites.push(site);
        self.events.facts.steps.extend(self.last.map(|last| (last, id, self.gap.fences)));
        self.last = Some(id);
        self.gap = Gap { fences: Pairs::NONE, atomic: self.scenario.step(site).atomic };
        id
    }
}

/// The one or two events that `model` makes of an access.
fn model_events(model: Model, access: Access) -> impl Iterator<Item = memory::Event> + Clone {
    use memory::Access::{FailedSwap, Load, Store, Update, UpdateLoad, UpdateStore};
    let parts: &[memory::Access] = match (access.loaded, access.stored) {
        (Some(_), Some(_)) if model.splits(access.order) => &[UpdateLoad, UpdateStore],
        (Some(_), Some(_)) => &[Update],
        (None, _) => &[Store],
        _ if access.failed_swap => &[FailedSwap],
        _ => &[Load],
    };
    parts.iter().map(move |&part| model.event(part, access.order))
}

/// The pairs of bare accesses that `access` orders by being kept after one and before the other.
fn implied_fence(model: Model, access: Access) -> Pairs {
    if access.order <= Order::Relaxed
        && access.loaded.and(access.stored).is_none()
        && !access.failed_swap
    {
        return Pairs::NONE;
    }
    let bare =
        [memory::Access::Load, memory::Access::Store].map(|part| model.event(part, Order::Plain));
    let mut pairs = Pairs::NONE;
    for (earlier, later) in bare.into_iter().flat_map(|a| bare.map(|b| (a, b))) {
        let between =
            |e| model.keeps(earlier, e, false).and(model.keeps(e, later, false)).is_some();
        if model_events(model, access).any(between) {
            pairs = pairs.union(earlier.pairs_with(later));
        }
    }
    pairs
}
