//! Executions in which program order and reads-from form a cycle.
//!
//! A store cannot revisit a load that is before it. Where the model does not keep the two in order,
//! they are in a *load-buffering race*, and the value is remembered. From then on that load may also
//! *guess* it, and reads from no store while the graph grows. That makes the exploration one of a
//! program with more choices and no such cycles. When a graph is complete, each guess has to be
//! justified by a store of its value, and the whole to be consistent.
//!
//! No execution is missed once no new race shows. Take its events in an order that follows
//! dependencies and reads-from, and the first load that cannot be added. Its store does not depend on
//! it, and so has the same value in a graph where the load reads something else. There the two race,
//! if only that order counts which the other value cannot have brought about. The one exception
//! leaves the exploration inexact: a value that is read back from a store which the other value would
//! not have made, or not there.

use petgraph::algo::has_path_connecting;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::revisit::Past;
use crate::code::Pc;
use crate::graph::{Edges, Event, Kind, Label, Order, Source};
use crate::interpreter::{Access, LocationId, Object, Question, ThreadId, Value};
use crate::sets::{EventId, EventSet};
use crate::solver::Constraint;

/// Sets the names of the symbols for guesses apart from those that threads make.
const GUESSED: u64 = 1 << 31;

/// A load, in terms that are the same for every worker: its thread, its statement and its address.
type Load = (ThreadId, Pc, u64);

/// A value, in such terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Known(u128, Object),
    Symbolic,
}

pub(super) type Race = (Load, Guess);

pub(super) type Events = smallvec::SmallVec<[EventId; 16]>;

/// The values that each load may guess.
#[derive(Clone, Default)]
pub(super) struct Guesses {
    by_load: FxHashMap<Load, Vec<Guess>>,
    pub count: usize,
}

impl Guesses {
    pub fn of(&self, load: Load) -> &[Guess] {
        self.by_load.get(&load).map_or(&[], Vec::as_slice)
    }

    /// Tells whether the race is new.
    pub fn add(&mut self, (load, guess): Race) -> bool {
        let is_new = !self.of(load).contains(&guess);
        self.by_load.entry(load).or_default().extend(is_new.then_some(guess));
        self.count += usize::from(is_new);
        is_new
    }
}

impl Builder<'_> {
    pub(super) fn name_load(&self, thread: ThreadId, access: &Access) -> Load {
        (thread, access.pc, self.interpreter.locations[access.location].address)
    }

    fn race(&self, load: EventId, value: Value) -> Race {
        let Question::Load(access) = self.question_of(load) else { unreachable!("it is a load") };
        let guess = match value.term {
            0 => Guess::Known(value.bits, self.interpreter.objects[value.object]),
            _ => Guess::Symbolic,
        };
        (self.name_load(load.thread, access), guess)
    }

    /// The value of `guess`, for the next event of `thread`, which loads `location`.
    pub(super) fn guessed(
        &mut self,
        thread: ThreadId,
        location: LocationId,
        guess: Guess,
    ) -> Value {
        match guess {
            Guess::Known(bits, object) => {
                Value { object: self.interpreter.objects.add(object), ..Value::of(bits) }
            }
            Guess::Symbolic => {
                let name =
                    u64::from(thread) << 32 | GUESSED | u64::from(self.graph.next_id(thread).index);
                self.interpreter.symbol(name, self.interpreter.locations[location].ty())
            }
        }
    }

    /// The loads in the `past` of a new store that could read it all the same, each with what it would guess.
    pub(super) fn load_buffering_races(
        &mut self,
        (thread, past): (ThreadId, &Past),
        store: &Label,
        value: Value,
    ) -> Vec<(EventId, Race)> {
        let Kind::Store(location) = store.kind else { return Vec::new() };
        let graph = &self.graph;
        let accesses = graph.location(location).accesses.iter().rev().copied();
        let is_acquired =
            |id| (store.releases || !store.follows_untested_swap) && graph.has_acquired(thread, id);
        let is_rival = |&id: &EventId| {
            id.thread != thread && past.contains(id) && !is_acquired(id) && !graph[id].is_store()
        };
        let mut loads: Events =
            accesses.take_while(|&id| !graph.is_settled(id)).filter(is_rival).collect();
        self.drop_those_before(&mut loads, (store.surely_after, Edges::Causal));
        if self.uses_symmetry {
            self.drop_leaders(&mut loads, past);
        }
        let hides = |id: &EventId| past.contains(*id) && self.graph[*id].label.may_hide_value;
        if !loads.is_empty() && (store.may_hide_value || self.graph.log.iter().any(hides)) {
            self.inexact(
                thread,
                "load buffering through a store whose address or outcome rests on a load",
            );
        }
        if self.model.forbids_thin_air() {
            self.drop_those_before(&mut loads, (store.causes, Edges::Dependencies));
        }
        if !loads.is_empty() {
            self.contest_symmetry();
        }
        loads.into_iter().map(|load| (load, self.race(load, value))).collect()
    }

    /// Drops the `loads` that are before `start`, or that coherence keeps before an access which is.
    fn drop_those_before(&mut self, loads: &mut Events, start: (EventSet, Edges)) {
        let Some(oldest) = loads.iter().map(|&id| self.graph[id].stamp).min() else { return };
        let location = self.graph[loads[0]].label.kind.location();
        self.graph.search_before(&self.interpreter.sets, start, oldest, |graph, id| {
            let Event { label, acquired, source, .. } = &graph[id];
            // A load may read its own thread's store before that takes effect.
            let is_forwarded = matches!((label.kind, source), (Kind::Load(_), Source::Event(it)) if it.thread == id.thread);
            let is_coherent = label.kind.location() == location && !is_forwarded;
            let is_implied = |load: EventId| match load.thread == id.thread {
                true => load < id && (label.releases || is_coherent),
                false => label.releases && acquired.contains(load),
            };
            loads.retain(|&mut load| load != id && !(start.1 == Edges::Causal && is_implied(load)));
            (!loads.is_empty()).then_some(true)
        });
    }

    /// Whether the threads start in a fixed order, and so have the numbers by which guesses name them.
    pub(super) fn has_fixed_numbers(&self) -> bool {
        let graph = &self.graph;
        let spawns: Events =
            graph.thread_ids().filter_map(|it| graph.threads[it as usize].spawn).collect();
        spawns.is_sorted_by(
            |&a, &b| if a.thread == b.thread { a < b } else { graph[b].view.contains(a) },
        )
    }

    /// Calls `visit` for each way to give every guess a store and have a consistent graph, with the
    /// constraints that this adds, and whether no other graph of the exploration stands for it.
    pub(super) fn justify(
        &mut self,
        guesses: &Guesses,
        open: &[EventId],
        (chosen, equalities): (&mut Vec<EventId>, &mut Vec<Constraint>),
        visit: &mut dyn FnMut(&mut Self, &[Constraint], bool),
    ) {
        let Some((&load, rest)) = open.split_first() else {
            let (sets, whole) = (&self.interpreter.sets, self.graph.whole());
            self.work += 8 * self.graph.log.len() as u64;
            if Order::is_consistent(&self.graph, sets, &whole)
                && (!self.model.forbids_thin_air()
                    || Order::has_no_thin_air(&self.graph, sets, &whole))
            {
                let is_canonical = self.are_canonical(guesses, chosen);
                visit(self, equalities, is_canonical);
            }
            return;
        };
        let (Kind::Load(location), guess) = (self.graph[load].label.kind, self.graph[load].value)
        else {
            return;
        };
        for store in self.graph.location(location).stores.clone() {
            let (value, known) = (self.graph[store].value, equalities.len());
            if guess.term != 0 && value.term != 0 {
                let equal = self.interpreter.equality(
                    guess,
                    value,
                    self.interpreter.locations[location].ty(),
                );
                let path = [self.path(|_, _| true), equalities.clone()].concat();
                equalities.extend(
                    (self.interpreter.solver.is_feasible(&path, (equal, true)) != Ok(false))
                        .then_some((equal, true)),
                );
            }
            if store.thread != load.thread && (guess.is_same(value) || equalities.len() > known) {
                self.graph.edit(load).source = Source::Event(store);
                chosen.push(load);
                self.justify(guesses, rest, (chosen, equalities), visit);
                chosen.pop();
                self.graph.edit(load).source = Source::None;
            }
            equalities.truncate(known);
        }
    }

    /// A cycle can be cut at any load that may guess. Of the ways to cut them all, one counts: going
    /// through such loads in a fixed order, each guesses only if its edge would close a cycle.
    fn are_canonical(&self, guesses: &Guesses, guessed: &[EventId]) -> bool {
        let (graph, mut edges, mut optional) =
            (&self.graph, DiGraphMap::<EventId, ()>::new(), Vec::new());
        for id in graph.whole().events() {
            edges.add_node(id);
            graph.previous(id).map(|previous| edges.add_edge(previous, id, ()));
            let (Source::Event(source), false) = (graph[id].source, graph[id].is_store()) else {
                continue;
            };
            let is_load =
                matches!(graph[id].label.kind, Kind::Load(_)) && source.thread != id.thread;
            match is_load.then(|| self.race(id, graph[source].value)) {
                Some((load, guess)) if guesses.of(load).contains(&guess) => {
                    optional.push((source, id))
                }
                _ => _ = edges.add_edge(source, id, ()),
            }
        }
        optional.into_iter().all(|(store, load)| {
            let closes_cycle = has_path_connecting(&edges, load, store, None);
            if !closes_cycle {
                edges.add_edge(store, load, ());
            }
            closes_cycle == guessed.contains(&load)
        })
    }
}
