//! What the other threads are shown of a thread's runs.

use std::rc::Rc;

use espalier_thread_graph::ThreadId;

use super::{Record, Solver};
use crate::memory::Memory;
use crate::merge::Merge;
use crate::world::{Start, Stores};

/// How often the values stored at a location may grow before they are widened. That keeps flags and
/// small sets exact.
const DELAY: u32 = 3;
/// Up to this many runs, what a thread no longer does is withdrawn. From then on it only grows. So
/// the runs cannot oscillate.
const FORGETFUL_RUNS: u32 = 12;

impl Solver<'_> {
    /// Shows the others what the last run of `thread` did: `exactly` that, or widened with what was
    /// shown before. Tells whether its stores or its ending changed.
    pub(super) fn publish(&mut self, thread: ThreadId, exactly: bool) -> bool {
        let forgets = exactly || self.records[thread.index()].runs <= FORGETFUL_RUNS;
        let mut changed = self.publish_stores(thread, exactly, forgets);
        let record = &mut self.records[thread.index()];
        let (shown, mut ending) =
            (&mut self.world.threads[thread].ending, record.report.ending.clone());
        if let Some(older) = shown.as_ref().filter(|_| !forgets) {
            let merge = Merge::at(record.growths, 0, &record.report.thresholds);
            let newer = ending.get_or_insert_with(|| older.clone());
            Rc::make_mut(newer).extend(older, &merge);
            record.growths += u32::from(newer != older);
        }
        if *shown != ending {
            (*shown, changed) = (ending, true);
        }

        let starts = record.report.starts.clone();
        let gone = record.children.iter().filter(|child| forgets && !starts.contains_key(child));
        let gone: Vec<ThreadId> = gone.copied().collect();
        record.children.retain(|child| gone.binary_search(child).is_err());
        record.children.extend(starts.keys());
        for child in gone {
            if !self.world.threads[child].folded {
                self.retire(child);
            }
        }
        starts.into_iter().for_each(|(child, start)| self.set_start(child, start));
        changed
    }

    fn publish_stores(&mut self, thread: ThreadId, exactly: bool, forgets: bool) -> bool {
        let Record { report, shown, .. } = &mut self.records[thread.index()];
        let interference = &mut self.world.interference;
        let before = interference.clock();
        shown.retain(|location, _| {
            let stays = !forgets || report.stores.contains_key(location);
            if !stays {
                interference.set(thread, location, None);
            }
            stays
        });
        for (location, stores) in &report.stores {
            let (growths, old) =
                (shown.entry(*location).or_default(), interference.get(thread, location));
            if old == Some(stores) {
                continue;
            }
            let mut new = stores.clone();
            if let Some(old) = old.filter(|_| !exactly) {
                let merge = Merge::at(*growths, DELAY, &report.thresholds).unless(self.hurried);
                let mut all = Stores::clone(old);
                all.retain(|known, _| !forgets || stores.contains_key(known));
                let mut grew = false;
                for (known, value) in stores.iter() {
                    grew |=
                        merge.absorb(all.entry(known.clone()).or_default(), value, location.at.ty);
                }
                if !grew && all.len() == old.len() {
                    continue;
                }
                *growths += u32::from(grew);
                new = Rc::new(all);
            }
            interference.set(thread, location, Some(new));
        }
        interference.clock() != before
    }

    pub(super) fn set_start(&mut self, thread: ThreadId, mut start: Start) {
        let (known, record) = (&mut self.world.threads[thread], &mut self.records[thread.index()]);
        if known.folded {
            let mut arrival =
                known.start.as_ref().map(|old| old.arrival.clone()).unwrap_or_default();
            let before = arrival.clone();
            arrival.absorb(&start.arrival, &Merge::at(record.growths, DELAY, &[]));
            record.growths += u32::from(arrival != before);
            start = Start { arrival, memory: Memory::Empty };
        }
        self.live += u64::from(known.start.replace(start).is_none());
    }

    /// Withdraws a thread that is no longer started, and those that it started.
    pub(super) fn retire(&mut self, thread: ThreadId) {
        let mut work = vec![thread];
        while let Some(next) = work.pop() {
            let known = &mut self.world.threads[next];
            // A folded thread goes only with its parent, since others may start it too.
            let outlives = known.folded && known.parent < Some(thread) && next != thread;
            if !outlives && known.start.take().is_some() {
                known.ending = None;
                self.live -= 1;
                let record = std::mem::take(&mut self.records[next.index()]);
                record.shown.keys().for_each(|p| self.world.interference.set(next, p, None));
                work.extend(record.children);
            }
        }
    }
}
