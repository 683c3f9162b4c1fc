//! Reads what an oracle deduced back into a scenario's questions.

use espalier_feasibility::{Deductions, EventId};

use crate::agenda::Question;
use crate::choices::Choice;
use crate::events::Events;
use crate::refutation::Fork;
use crate::scenario::{Scenario, Site};
use crate::ssa::Effect;

/// Removes the answers that the oracle has ruled out in advance.
pub(crate) fn drop_refuted(forks: &mut [Fork], events: &Events, deductions: &Deductions) {
    let refuted = |load: &Site, store: Option<EventId>| {
        let pair = events.accesses.get(load).zip(store).map(|(halves, store)| (halves.load, store));
        pair.is_some_and(|pair| deductions.must_not_read_from.contains(&pair))
    };
    for fork in forks {
        fork.choices.retain(|choice| match choice {
            Choice::ReadInitial(load, _) => !refuted(
                load,
                events.accesses.get(load).and_then(|h| events.initial[h.location.index()]),
            ),
            Choice::ReadStore(load, store) => !refuted(
                load,
                store.site().and_then(|site| events.accesses.get(&site)).map(|h| h.store),
            ),
            _ => true,
        });
    }
}

/// Asks about the accesses that may turn out to matter.
pub(crate) fn follow_leads(scenario: &mut Scenario, events: &Events) -> bool {
    let questions = scenario.agenda.len();
    for &site in &events.leads {
        let Effect::Access(access) = scenario.step(site).effect else { continue };
        if scenario.followed.insert(site) {
            scenario.want((site.0, access.address), 2);
            if access.loaded.is_some() && events.accesses.contains_key(&site) {
                scenario.ask(Question::Source(site), 2);
            }
        }
    }
    scenario.agenda.len() > questions
}

/// Two stores to one location whose order is open, of which one is read. The order of stores that
/// no load reads gives no further ordering, so any that extends the global order will do.
pub(crate) fn unordered_stores(
    scenario: &Scenario,
    events: &Events,
    known: &Deductions,
) -> Option<(Site, Site)> {
    let facts = &events.facts;
    let site = |event: EventId| {
        let site = events.sites[event.index()];
        let is_store = facts.events[event.index()].writes();
        events.accesses.get(&site).filter(|halves| is_store && halves.store == event).map(|_| site)
    };
    let read = facts.reads_from.iter().flat_map(|&(_, store, location)| {
        facts
            .at
            .iter()
            .filter(move |&&(other, at)| at == location && other != store)
            .map(move |&(other, _)| (store, other))
    });
    read.filter(|&(a, b)| !known.coherence.contains(&(a, b)) && !known.coherence.contains(&(b, a)))
        .filter_map(|(a, b)| site(a).zip(site(b)))
        .find(|&(a, b)| {
            !scenario.coherence.contains(&(a, b)) && !scenario.coherence.contains(&(b, a))
        })
}
