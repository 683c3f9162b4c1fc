//! The stores that each thread shows the others, and which of them a load can see.
//!
//! Nothing here assumes an order that some model does not keep. Starting and joining a thread are
//! full fences, and what lies between a lock's acquire and its release stays there.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use espalier_domains::{RegionId, Value};
use espalier_ir::Ty;
use espalier_unfolding::ThreadId;
use rustc_hash::FxHashMap;

use super::Threads;
use crate::id_set::IdSet;
use crate::memory::{Blend, Overlap, Place, Positions};
use crate::state::ATOMIC;

/// What a thread knew when it made a store, or gave up a lock that hid the store.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Circumstances {
    /// The locks under which the store was made.
    pub under: IdSet,
    /// Those of them that it had not given up since.
    pub guard: IdSet,
    pub started: IdSet,
    pub joined: IdSet,
    /// Whether the store takes a lock, or gives up one that was held.
    pub locking: bool,
}

/// What one thread may store at one place.
pub type Stores = BTreeMap<Circumstances, Value>;

/// What a thread knows when it loads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Viewpoint {
    pub thread: ThreadId,
    pub held: IdSet,
    /// The locks that it has held ever since it set its view of the place.
    pub settled: IdSet,
    pub started: IdSet,
    pub joined: IdSet,
}

/// Which stores are asked for, of those that can be seen from a viewpoint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// All.
    Load,
    /// Those that change a lock word other than by its protocol.
    Tampering,
    /// Those that the view of `thread` stands for: by itself, an ancestor, or one it has `joined`.
    KnownTo { thread: ThreadId, joined: IdSet },
}

/// What the stores asked for can give a load.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    pub values: Blend,
    /// Whether locks hide some store to the place.
    pub guarded: bool,
}

/// The stores of all threads to one place.
#[derive(Debug, Default)]
struct Channel {
    writers: BTreeMap<ThreadId, Rc<Stores>>,
    /// Covers every value, so that a search which has found as much can end.
    total: OnceCell<Value>,
    /// Whether some store has had a guard.
    guarded: bool,
    /// Whether some store has been other than `locking`.
    plain: bool,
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

    /// What `thread` is known to store at `place`.
    pub fn get(&self, thread: ThreadId, place: &Place) -> Option<&Rc<Stores>> {
        let channels = self.regions.get(&place.region)?;
        let map = if place.at.is_exact() { &channels.exact } else { &channels.spread };
        map.get(&place.at)?.writers.get(&thread)
    }

    /// Replaces what `thread` stores at `place`. If that has only `grown`, say so: it is faster.
    pub fn set(
        &mut self,
        thread: ThreadId,
        place: &Place,
        stores: Option<Rc<Stores>>,
        grown: bool,
    ) {
        self.clock += 1;
        let channels = self.regions.entry(place.region).or_default();
        channels.changed = self.clock;
        let map = if place.at.is_exact() { &mut channels.exact } else { &mut channels.spread };
        let channel = map.entry(place.at).or_default();
        let total = channel.total.take().filter(|_| grown);
        match stores {
            Some(stores) => {
                channel.guarded |= stores.keys().any(|known| !known.guard.is_empty());
                channel.plain |= stores.keys().any(|known| !known.locking);
                if let Some(total) = total {
                    channel.total = stores.values().fold(total, |all, v| all.join(v)).into();
                }
                channel.writers.insert(thread, stores);
            }
            None => drop(channel.writers.remove(&thread)),
        }
    }

    /// What a load of `place` from `viewpoint` can get from the stores that `question` asks for.
    pub fn ask(
        &self,
        threads: &Threads,
        place: &Place,
        viewpoint: &Viewpoint,
        question: &Question,
    ) -> Answer {
        let mut answer = Answer::default();
        let Some(channels) = self.regions.get(&place.region) else { return answer };
        let hull = place.at.hull();
        let bound = |offset| Positions::exact(offset, Ty::U8);
        let widest = Ty::unsigned(128).bytes();
        let near = channels.exact.range(bound(hull.start.saturating_sub(widest))..bound(hull.end));
        let near = near.chain(&channels.spread).filter(|(at, channel)| {
            place.at.overlaps(at) && (channel.plain || *question != Question::Tampering)
        });
        let wanted = |writer, known: &Circumstances| {
            question.asks_for(threads, writer, known)
                && viewpoint.can_overlap(threads, writer, known)
                && !viewpoint.is_shielded_from(known)
        };
        for (at, channel) in near.clone() {
            answer.values.add_store(&place.at, at, &channel.join(wanted), self.big_endian);
            answer.guarded |= channel.guarded;
        }
        if answer.values.is_empty() || answer.values.is_torn() {
            return answer;
        }
        // A narrower store in the view may have overwritten part of a store that is seen.
        let narrow = near.clone().filter(|(at, _)| place.at.overlap(at) == Overlap::Torn);
        let mut narrow = narrow.flat_map(|(_, channel)| channel.stores());
        let tears = narrow.any(|(writer, known, _)| {
            let mut seen = near.clone().flat_map(|(_, channel)| channel.stores());
            is_known_to(threads, viewpoint.thread, &viewpoint.joined, writer)
                && seen.any(|(other, theirs, _)| {
                    wanted(other, theirs)
                        && !theirs.joined.contains(writer.0)
                        && !precedes(threads, writer, &known.started, other)
                })
        });
        if tears {
            answer.values.tear();
        }
        answer
    }
}

/// Whether the view of `thread`, which has `joined` those, can stand for a store of `writer`.
fn is_known_to(threads: &Threads, thread: ThreadId, joined: &IdSet, writer: ThreadId) -> bool {
    joined.contains(writer.0) || threads.lineage(thread).any(|ancestor| ancestor == writer)
}

/// Whether `ancestor`, having `started` those, has yet to start the line that leads to `thread`.
fn precedes(threads: &Threads, ancestor: ThreadId, started: &IdSet, thread: ThreadId) -> bool {
    let child = threads.child_towards(ancestor, thread);
    !threads[ancestor].many && child.is_some_and(|child| !started.contains(child.0))
}

impl Channel {
    fn stores(&self) -> impl DoubleEndedIterator<Item = (ThreadId, &Circumstances, &Value)> {
        self.writers.iter().flat_map(|(&writer, stores)| {
            stores.iter().map(move |(known, value)| (writer, known, value))
        })
    }

    /// Joins the stores that are `wanted`. It works inwards from the first and the last writer,
    /// where the extreme values of a family of like threads are, and stops when it has them all.
    fn join(&self, wanted: impl Fn(ThreadId, &Circumstances) -> bool) -> Value {
        let total = || self.stores().fold(Value::bottom(), |all, (_, _, value)| all.join(value));
        let (total, mut stores) = (self.total.get_or_init(total), self.stores());
        let (mut found, mut from_back) = (Value::bottom(), false);
        while let Some((writer, known, value)) =
            if from_back { stores.next_back() } else { stores.next() }
        {
            from_back = !from_back;
            if !value.leq(&found) && wanted(writer, known) {
                found = found.join(value);
                if total.leq(&found) {
                    break;
                }
            }
        }
        found
    }
}

impl Question {
    fn asks_for(&self, threads: &Threads, writer: ThreadId, known: &Circumstances) -> bool {
        match self {
            Question::Load => true,
            Question::Tampering => !known.locking,
            Question::KnownTo { thread, joined } => is_known_to(threads, *thread, joined, writer),
        }
    }
}

impl Viewpoint {
    /// Whether the store can be later than what the view stands for, and yet not after the load.
    fn can_overlap(&self, threads: &Threads, writer: ThreadId, known: &Circumstances) -> bool {
        if writer == self.thread {
            return threads[writer].many;
        }
        // In the first two cases the store is part of the view; in the others it follows the load.
        !(self.joined.contains(writer.0)
            || precedes(threads, writer, &known.started, self.thread)
            || known.joined.contains(self.thread.0)
            || precedes(threads, self.thread, &self.started, writer))
    }

    /// Critical sections of one lock do not overlap. So while the reader holds it, a store made
    /// under it is read only if it outlived its section, and then it is listed again with a smaller
    /// guard. And a view that was set in the reader's section is later than any such store. In an
    /// atomic block that goes for all stores, since no other thread acts.
    fn is_shielded_from(&self, known: &Circumstances) -> bool {
        known.guard.meets(&self.held)
            || known.under.meets(&self.settled)
            || self.settled.contains(ATOMIC)
    }
}
