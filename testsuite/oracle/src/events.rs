//! An execution as sets of events and the basic relations between them.

use crate::Refusal;
use crate::relation::{Relation, Set, members};
use crate::run::{Action, ActionId, Decisions, Purpose, Run, Writes};

/// The events of an execution, or of a part of one. The names are those of the `cat` language.
pub struct Events<'a> {
    /// The action of each event.
    actions: Vec<&'a Action>,
    pub r: Set,
    pub w: Set,
    pub m: Set,
    pub po: Relation,
    pub po_loc: Relation,
    /// Between events of one thread.
    pub int: Relation,
    pub rmw: Relation,
    pub addr: Relation,
    pub data: Relation,
    pub ctrl: Relation,
    pub rf: Relation,
    pub co: Relation,
    pub fr: Relation,
}

impl<'a> Events<'a> {
    /// With `split`, a read-modify-write is a load and then a store. Without, it is one event,
    /// unless it gives something: that may be a plain store, so its load must order nothing.
    pub fn new(run: &'a Run, decisions: &Decisions, split: bool) -> Result<Events<'a>, Refusal> {
        let (mut actions, mut firsts) = (Vec::new(), Vec::new());
        let is_two = |action: &Action| {
            (split || action.purpose == Purpose::Giving)
                && action.reads
                && action.writes == Writes::Yes
        };
        for action in &run.actions {
            firsts.push(actions.len());
            actions.extend(std::iter::repeat_n(action, 1 + usize::from(is_two(action))));
        }
        let n = actions.len();
        if n >= Set::BITS as usize {
            return Err(Refusal::TooLarge);
        }
        let [mut rmw, mut addr, mut data, mut ctrl] = [(); 4].map(|()| Relation::empty(n));
        let (mut r, mut w) = (0, 0);
        for (action, &first) in run.actions.iter().zip(&firsts) {
            let last = first + usize::from(is_two(action));
            r |= Set::from(action.reads) << first;
            w |= Set::from(action.writes == Writes::Yes) << last;
            rmw.add(first, Set::from(last != first) << last);
            let both = 1 << first | 1 << last;
            members(action.address_from).for_each(|load| addr.add(firsts[load], both));
            members(action.value_from).for_each(|load| data.add(firsts[load], 1 << last));
            members(action.control_from).for_each(|load| ctrl.add(firsts[load], both));
        }
        let int = alike(&actions, |action| Some(action.id.0));
        let po = Relation::new(n, |event| int.successors(event) & !0 << (event + 1));
        let po_loc = alike(&actions, |action| action.cell) & &po;
        let [rf, co, fr] = [(); 3].map(|()| Relation::empty(n));
        let mut events =
            Events { actions, r, w, m: r | w, po, po_loc, int, rmw, addr, data, ctrl, rf, co, fr };
        events.communicate(decisions);
        Ok(events)
    }

    fn communicate(&mut self, decisions: &Decisions) {
        let find = |id: ActionId, among: Set| {
            members(among).find(|&event| self.actions[event].id == id).expect("an action stays")
        };
        let stores: Vec<_> =
            decisions.stores.iter().map(|s| (find(s.store, self.w), s.cell)).collect();
        let at = |cell, from: usize| {
            let there = stores[from..].iter().filter(|store| Some(store.1) == cell);
            there.fold(0, |set: Set, store| set | 1 << store.0)
        };
        for (rank, &(store, cell)) in stores.iter().enumerate() {
            self.co.add(store, at(Some(cell), rank + 1));
        }
        for read in &decisions.reads {
            let load = find(read.load, self.r);
            let overwriting = match read.store.map(|store| find(store, self.w)) {
                Some(store) => {
                    self.rf.add(store, 1 << load);
                    self.co.successors(store)
                }
                None => at(self.actions[load].cell, 0),
            };
            self.fr.add(load, overwriting & !(1 << load));
        }
        // A store whose value is undecided has no place yet. Wherever it goes, it overwrites the
        // initial value, and what its own thread has stored or read there before.
        let unplaced = stores.iter().fold(self.w, |set, store| set & !(1 << store.0));
        for read in decisions.reads.iter().filter(|_| unplaced != 0) {
            let load = find(read.load, self.r);
            let overwriting = match read.store.map(|store| find(store, self.w)) {
                Some(store) => members(self.rf.successors(store) | 1 << store)
                    .fold(0, |set, event| set | self.po_loc.successors(event)),
                None => self.that(|action| action.cell == self.actions[load].cell),
            };
            self.fr.add(load, overwriting & unplaced & !(1 << load));
        }
    }

    /// The events whose action passes `test`.
    pub fn that(&self, test: impl Fn(&Action) -> bool) -> Set {
        let events = self.actions.iter().enumerate();
        events.fold(0, |set, (event, action)| set | Set::from(test(action)) << event)
    }

    /// From the start of a thread to its events, and from those to its joining.
    pub fn lifetimes(&self) -> Relation {
        let mut edges = Relation::empty(self.actions.len());
        for (event, action) in self.actions.iter().enumerate() {
            let Some(child) = action.starts.or(action.joins) else { continue };
            let of_child = self.that(|action| action.id.0 == child);
            if action.starts.is_some() {
                edges.add(event, of_child);
            } else {
                members(of_child).for_each(|earlier| edges.add(earlier, 1 << event));
            }
        }
        edges
    }

    /// Between events of one atomic block, and from each event to itself.
    pub fn same_block(&self) -> Relation {
        alike(&self.actions, |action| action.block) | Relation::new(self.actions.len(), |e| 1 << e)
    }
}

/// Between events that have one key.
fn alike<K: PartialEq>(actions: &[&Action], key: impl Fn(&Action) -> Option<K>) -> Relation {
    let mut classes: Vec<(K, Set)> = Vec::new();
    for (event, action) in actions.iter().enumerate() {
        let Some(key) = key(action) else { continue };
        match classes.iter_mut().find(|class| class.0 == key) {
            Some(class) => class.1 |= 1 << event,
            None => classes.push((key, 1 << event)),
        }
    }
    let mut relation = Relation::empty(actions.len());
    for (_, class) in classes {
        members(class).for_each(|event| relation.add(event, class));
    }
    relation
}
