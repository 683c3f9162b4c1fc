//! The stores that each thread shows the others.

use std::collections::BTreeMap;
use std::rc::Rc;

use espalier_domains::RegionId;
use espalier_ir::Ty;
use espalier_thread_graph::ThreadId;
use rustc_hash::FxHashMap;

use super::channel::{Channel, Stores};
use super::visibility::{Observer, Question};
use crate::memory::{AbstractLocation, Blend, Overlap, Positions};

/// What the stores asked for can give a load.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    pub values: Blend,
    /// Whether locks hide some store to the location.
    pub guarded: bool,
}

#[derive(Debug, Default)]
struct Channels {
    exact: BTreeMap<Positions, Channel>,
    spread: BTreeMap<Positions, Channel>,
    /// The time of the last change.
    changed: u64,
}

/// The stores of all threads to shared regions.
#[derive(Debug)]
pub struct Interference {
    regions: FxHashMap<RegionId, Channels>,
    big_endian: bool,
    clock: u64,
}

impl Interference {
    pub fn new(big_endian: bool) -> Interference {
        Interference { regions: FxHashMap::default(), big_endian, clock: 0 }
    }

    /// The number of changes so far.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    pub fn changed_since(&self, region: RegionId, time: u64) -> bool {
        self.regions.get(&region).is_some_and(|channels| channels.changed > time)
    }

    /// What `thread` is known to store at `location`.
    pub fn get(&self, thread: ThreadId, location: &AbstractLocation) -> Option<&Rc<Stores>> {
        let channels = self.regions.get(&location.region)?;
        let map = if location.at.is_exact() { &channels.exact } else { &channels.spread };
        map.get(&location.at)?.get(thread)
    }

    /// Replaces what `thread` stores at `location`.
    pub fn set(
        &mut self,
        thread: ThreadId,
        location: &AbstractLocation,
        stores: Option<Rc<Stores>>,
    ) {
        self.clock += 1;
        let channels = self.regions.entry(location.region).or_default();
        channels.changed = self.clock;
        let map = if location.at.is_exact() { &mut channels.exact } else { &mut channels.spread };
        map.entry(location.at).or_default().set(thread, stores);
    }

    /// What a load of `location` can get from the stores that `observer` sees.
    pub fn ask(&self, location: &AbstractLocation, observer: &Observer) -> Answer {
        let mut answer = Answer::default();
        let Some(channels) = self.regions.get(&location.region) else { return answer };
        let hull = location.at.hull();
        let bound = |offset| Positions::exact(offset, Ty::U8);
        let widest = Ty::unsigned(128).bytes();
        let near = channels.exact.range(bound(hull.start.saturating_sub(widest))..bound(hull.end));
        let near = near.chain(&channels.spread).filter(|(at, channel)| {
            location.at.overlaps(at) && (channel.plain || *observer.question != Question::Tampering)
        });
        let mut narrow = Vec::new();
        for (at, channel) in near.clone() {
            answer.values.add_store(&location.at, at, &channel.join(observer), self.big_endian);
            answer.guarded |= channel.guarded;
            narrow.extend((location.at.overlap(at) == Overlap::Torn).then_some(channel));
        }
        // A narrower store in the view may have overwritten part of a store that is seen.
        let seen = || near.clone().flat_map(|(_, channel)| channel.stores());
        let mut narrow = narrow.into_iter().flat_map(Channel::stores);
        if !answer.values.is_empty()
            && !answer.values.is_torn()
            && narrow.any(|(writer, known, _)| observer.may_follow_seen(writer, known, seen()))
        {
            answer.values.tear();
        }
        answer
    }
}
