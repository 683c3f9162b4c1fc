//! The stores of all threads to one location, indexed so that a load need not look at each.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use espalier_domains::Value;
use espalier_thread_graph::ThreadId;

use super::Threads;
use super::visibility::{Circumstances, Observer, WriterSummary};
use crate::id_set::IdSet;

/// How many threads with neighbouring ids are summed up together. A load then looks at groups, and
/// into few of them.
const GROUP: u32 = 16;
/// Up to this many writers are as quickly looked at one by one as summed up.
const FEW_WRITERS: usize = 2;

/// What one thread may store at one location.
pub type Stores = BTreeMap<Circumstances, Value>;

#[derive(Debug, Default)]
pub struct Channel {
    groups: BTreeMap<u32, Group>,
    /// Whether some store has had a guard.
    pub guarded: bool,
    /// Whether some store has been other than `locking`.
    pub plain: bool,
}

#[derive(Debug, Default)]
struct Group {
    writers: BTreeMap<ThreadId, Rc<Stores>>,
    /// The writers, and their stores as if they differed only in their locks.
    digest: OnceCell<(WriterSummary, Stores)>,
}

impl Channel {
    pub fn get(&self, thread: ThreadId) -> Option<&Rc<Stores>> {
        self.groups.get(&(thread.0 / GROUP))?.writers.get(&thread)
    }

    pub fn set(&mut self, thread: ThreadId, stores: Option<Rc<Stores>>) {
        let group = self.groups.entry(thread.0 / GROUP).or_default();
        group.digest.take();
        match stores {
            Some(stores) => {
                self.guarded |= stores.keys().any(|known| !known.guard.is_empty());
                self.plain |= stores.keys().any(|known| !known.locking);
                group.writers.insert(thread, stores);
            }
            None => drop(group.writers.remove(&thread)),
        }
    }

    pub fn stores(&self) -> impl Iterator<Item = (ThreadId, &Circumstances, &Value)> {
        self.groups.values().flat_map(Group::stores)
    }

    /// Joins the stores that `observer` sees.
    pub fn join(&self, observer: &Observer) -> Value {
        let mut found = Value::bottom();
        for group in self.groups.values() {
            let digest =
                (group.writers.len() > FEW_WRITERS).then(|| group.digest(observer.threads));
            match digest.and_then(|(summary, stores)| Some((observer.meets(summary)?, stores))) {
                Some((false, _)) => {}
                Some((true, stores)) => {
                    for (known, value) in stores {
                        if !value.leq(&found) && observer.admits(known) {
                            found = found.join(value);
                        }
                    }
                }
                None => {
                    for (writer, known, value) in group.stores() {
                        if !value.leq(&found) && observer.sees(writer, known) {
                            found = found.join(value);
                        }
                    }
                }
            }
        }
        found
    }
}

impl Group {
    fn stores(&self) -> impl Iterator<Item = (ThreadId, &Circumstances, &Value)> {
        self.writers.iter().flat_map(|(&writer, stores)| {
            stores.iter().map(move |(known, value)| (writer, known, value))
        })
    }

    fn digest(&self, threads: &Threads) -> &(WriterSummary, Stores) {
        self.digest.get_or_init(|| {
            let mut parents = self.writers.keys().map(|&writer| threads[writer].parent);
            let mut summary = WriterSummary {
                writers: self.writers.keys().map(|writer| writer.0).collect(),
                parent: parents.next().flatten().filter(|&first| parents.all(|p| p == Some(first))),
                joined_by_all: IdSet::all(),
                joined_by_some: IdSet::default(),
            };
            let mut by_locks = Stores::new();
            for (_, known, value) in self.stores() {
                if summary.joined_by_all != known.joined || summary.joined_by_some != known.joined {
                    summary.joined_by_all = summary.joined_by_all.intersection(&known.joined);
                    summary.joined_by_some = summary.joined_by_some.union(&known.joined);
                }
                let (started, joined) = Default::default();
                let all = by_locks.entry(Circumstances { started, joined, ..known.clone() });
                let all = all.or_default();
                *all = all.join(value);
            }
            (summary, by_locks)
        })
    }
}
