//! Which accesses share a location, and what the scenario has chosen at each.

use espalier_domains::RegionId;
use espalier_feasibility::{Event, EventId, LocationId};
use espalier_ir::BinaryOp;

use super::{Builder, Events, Halves, MAX_EVENTS};
use crate::agenda::Question;
use crate::ranges;
use crate::scenario::{Site, Slot, Source};
use crate::ssa::{Access, Form};

/// Open questions get half of the events, which leaves room for those that order them.
const MAX_ASKED: usize = MAX_EVENTS / 2;

/// Accesses with one key have one address and size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Known(RegionId, i128, u8),
    /// At this offset from a pointer that is not known.
    Relative(Slot, i128, u8),
}

impl Builder<'_, '_> {
    pub(super) fn name_locations(&mut self) {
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
            scenario.coherence.iter().flat_map(|&(a, b)| [a, b]).chain(asked.take(MAX_ASKED))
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

    pub(super) fn class(&mut self, key: Key) -> usize {
        let (index, is_new) = self.keys.insert_full(key);
        self.classes.extend(is_new.then_some(index));
        self.classes[index]
    }

    pub(super) fn key(&self, (frame, _): Site, access: Access) -> Key {
        let scenario = self.scenario;
        let address = (frame, access.address);
        if let Some((region, offset)) =
            ranges::only_byte(scenario.program.graphs, scenario.value(address))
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

    pub(super) fn add_choices(&mut self) {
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
