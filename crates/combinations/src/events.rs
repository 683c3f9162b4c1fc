//! Turns a scenario into the facts that an oracle rules on.
//!
//! Only the accesses that matter become events: the loads that are asked about, and the stores that
//! ran at their locations. The others count for the order that they give their neighbours.

use espalier_domains::RegionId;
use espalier_feasibility::{
    Dependency, Event, EventId, Facts, Kind, LocationId, RuleSet, ThreadId,
};
use espalier_ir::{BinaryOp, Order, Pairs};
use espalier_memory_model::{self as memory, Model};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::agenda::Question;
use crate::outline::{Access, Effect, Form, Step, StepId};
use crate::ranges;
use crate::scenario::{FrameId, Scenario, Site, Slot, Source};

/// Past this many events, only those that a choice names are added. Fewer events refute less.
const MAX_EVENTS: usize = 96;

/// How far a dependency is followed.
const MAX_DEPTH: usize = 128;

/// A set of the first 128 events.
type Loads = u128;

/// Accesses with one key have one address and size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Known(RegionId, i128, u8),
    /// At this offset from a pointer that is not known.
    Relative(Slot, i128, u8),
}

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
    fn name_locations(&mut self) {
        let scenario = self.scenario;
        let asked = scenario.agenda.iter().filter_map(|pending| match pending.question {
            Question::Source(load) => Some(load),
            _ => None,
        });
        for &(load, source) in &scenario.sources {
            let class = self.name(load);
            if let Source::Store(store) = source {
                let other = self.name(store);
                let merged = self.classes.iter_mut().filter(|c| **c == class.max(other));
                merged.for_each(|c| *c = class.min(other));
            }
        }
        for site in
            scenario.coherence.iter().flat_map(|&(a, b)| [a, b]).chain(asked.take(MAX_EVENTS / 2))
        {
            self.name(site);
        }
    }

    fn name(&mut self, site: Site) -> usize {
        let Some(access) = self.scenario.access(site) else {
            unreachable!("only accesses are named")
        };
        self.named.push(site);
        self.regions.extend(ranges::regions(self.scenario.value_in(site.0, access.address)));
        self.class(self.key(site, access))
    }

    fn class(&mut self, key: Key) -> usize {
        let (index, is_new) = self.keys.insert_full(key);
        self.classes.extend(is_new.then_some(index));
        self.classes[index]
    }

    fn key(&self, (frame, _): Site, access: Access) -> Key {
        let scenario = self.scenario;
        let address = (frame, access.address);
        if let Some((region, offset)) =
            ranges::only_byte(scenario.atlas.unfolding, scenario.value(address))
        {
            return Key::Known(region, offset, access.ty.bits);
        }
        let (mut base, mut offset) = (scenario.origin(address), 0i128);
        for _ in 0..4 {
            let Form::Binary(BinaryOp::Offset, pointer, step) = scenario.term(base).form else {
                break;
            };
            let Some(step) = scenario.value_in(base.0, step).as_constant() else { break };
            (base, offset) = (scenario.origin(scenario.slot(base.0, pointer)), offset + step);
        }
        Key::Relative(base, offset, access.ty.bits)
    }

    /// Goes along the steps of a frame that ran, taking the meet over those between them.
    fn walk(&mut self, id: FrameId) {
        let frame = self.scenario.frame(id);
        let first = frame.steps.start().index();
        let mut gaps: FxHashMap<usize, Gap> = FxHashMap::default();
        let mut floor = first;
        for at in first..=frame.ran.maximum().unwrap_or(first) {
            let (site, step) = ((id, StepId::new(at)), &frame.outline.steps[at]);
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

    /// A branch gives a control dependency whichever of its arms was taken.
    fn note_branch(&mut self, (frame, _): Site, step: &Step) {
        let scenario = self.scenario;
        let mut behind = |arm: &Step| match (arm.effect, arm.guard) {
            (Effect::Arm, Some(guard)) => self.loads_behind(scenario.slot(frame, guard), 0),
            _ => 0,
        };
        let inside = |&&arm: &&StepId| {
            scenario.frame(frame).steps.contains(&arm) && !scenario.is_out((frame, arm))
        };
        let arms = step.next.iter().filter(inside).map(|&arm| behind(scenario.step((frame, arm))));
        let either = if step.next.len() > 1 { arms.reduce(|a, b| a & b).unwrap_or(0) } else { 0 };
        self.control |= either | behind(step);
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

    /// The events that `slot` is computed from on every path that is left.
    fn loads_behind(&mut self, slot @ (frame, _): Slot, depth: usize) -> Loads {
        if depth == MAX_DEPTH || self.last.is_none() {
            return 0;
        }
        if let Some(&loads) = self.dependencies.get(&slot) {
            return loads;
        }
        let (scenario, term) = (self.scenario, self.scenario.term(slot));
        let mut behind = |operand| self.loads_behind(scenario.slot(frame, operand), depth + 1);
        let loads = match &term.form {
            Form::Leaf => return 0,
            Form::Loaded => {
                let load = self.events.accesses.get(&(frame, term.step));
                return load.and_then(|halves| Loads::checked_shl(1, halves.load.0)).unwrap_or(0);
            }
            Form::Merge(arms) => {
                let open = arms.iter().filter(|&&(from, _)| !scenario.is_out((frame, from)));
                open.map(|&(_, arm)| behind(arm)).reduce(|a, b| a & b).unwrap_or(0)
            }
            form => form.operands().into_iter().fold(0, |loads, operand| loads | behind(operand)),
        };
        self.dependencies.insert(slot, loads);
        loads
    }

    fn add_choices(&mut self) {
        let Events { facts, sites, accesses, initial, .. } = &mut self.events;
        *initial = vec![None; self.keys.len()];
        for (event, location) in facts.at.clone() {
            if facts.events[event.index()].reads() && initial[location.index()].is_none() {
                let first = facts.add(Event::INITIAL);
                sites.push(sites[event.index()]);
                facts.at.push((first, location));
                initial[location.index()] = Some(first);
            }
        }
        for &(site, source) in &self.scenario.sources {
            let Halves { load, location, .. } = accesses[&site];
            let store = match source {
                Source::Initial => initial[location.index()],
                Source::Store(store) => Some(accesses[&store].store),
                Source::Part(_) | Source::Joined => None,
            };
            facts.reads_from.extend(store.map(|store| (load, store, location)));
        }
        // The byte that a load takes from a partial write is a location too. The stores of the
        // load's own location cover it; other partial writes need not.
        for (index, &(site, write)) in self.parts.iter().enumerate() {
            let Halves { load, location, .. } = accesses[&site];
            let byte = LocationId::new(self.keys.len() + index);
            let covers = |&&(event, at): &&(EventId, LocationId)| {
                at == location && (event == load || facts.events[event.index()].writes())
            };
            let there: Vec<_> =
                facts.at.iter().filter(covers).map(|&(event, _)| (event, byte)).collect();
            facts.at.extend(there.into_iter().chain([(write, byte)]));
            facts.reads_from.push((load, write, byte));
        }
        for (first, second) in &self.scenario.coherence {
            let (first, second) = (accesses[first], accesses[second]);
            if first.location == second.location {
                facts.coherence.push((first.store, second.store, first.location));
            }
        }
    }
}

/// The one or two events that `model` makes of an access.
fn model_events(model: Model, access: Access) -> impl Iterator<Item = memory::Event> + Clone {
    use memory::Access::{FailedSwap, Load, Store, Update, UpdateLoad, UpdateStore};
    let parts: &[memory::Access] = match (access.loaded, access.stored) {
        (Some(_), Some(_)) if model.splits_updates() => &[UpdateLoad, UpdateStore],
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
