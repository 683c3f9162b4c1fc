//! Plugs in a feasibility oracle that knows three rules of sequential consistency, and proves message
//! passing with it.
//!
//! `cargo run --example custom_oracle`

use std::sync::Arc;

use espalier::feasibility::{Deductions, EventId, Facts, Kind, Oracle, Rule, Ruling};
use espalier::{Budget, Engines, Error, Input, Method, Model, Report, Settings, Status, TextStyle};

const PROGRAM: &str = "#include <assert.h>
#include <pthread.h>
int data, flag;
void *send(void *unused) {
  data = 5;
  flag = 1;
  return unused;
}
int main(void) {
  pthread_t sender;
  pthread_create(&sender, 0, send, 0);
  if (flag)
    assert(data == 5);
}";

/// Refutes a combination whose events cannot be put in one sequence.
struct OneSequence;

/// The first event comes before the second, by the rule.
type Edge = (EventId, EventId, Rule);

impl Oracle for OneSequence {
    fn rule_on(&self, facts: &Facts) -> Ruling {
        // An oracle may miss a contradiction but never invent one, so it says nothing of weak models.
        let cycle = if facts.model == Model::Sc { cycle(edges(facts)) } else { None };
        cycle.map_or_else(|| Ruling::Possible(Deductions::default()), Ruling::Impossible)
    }
}

fn edges(facts: &Facts) -> Vec<Edge> {
    let event = |id: EventId| facts.events[id.index()];
    let sequenced = facts.steps.iter().filter(|&&(a, b, _)| event(a).sequence != event(b).sequence);
    let mut edges: Vec<Edge> = sequenced.map(|&(a, b, _)| (a, b, Rule::ProgramOrder)).collect();
    for &(load, source, location) in &facts.reads_from {
        if event(source).kind != Kind::Initial {
            edges.push((source, load, Rule::ReadsFrom));
            continue;
        }
        // A load of the initial value comes before every store to its location.
        for &(store, at) in &facts.at {
            if at == location
                && store != load
                && event(store).thread.is_some()
                && event(store).writes()
            {
                edges.push((load, store, Rule::Overwrite));
            }
        }
    }
    edges
}

/// Drops the edges that lead to a dead end. From any that remains, one can walk on for ever.
fn cycle(mut edges: Vec<Edge>) -> Option<Vec<(EventId, Rule)>> {
    let leaving = |edges: &[Edge], event| edges.iter().copied().find(|edge| edge.0 == event);
    while let Some(dead) = edges.iter().position(|edge| leaving(&edges, edge.1).is_none()) {
        edges.swap_remove(dead);
    }
    let (mut walk, mut event) = (Vec::new(), edges.first()?.0);
    loop {
        if let Some(start) = walk.iter().position(|&(seen, _)| seen == event) {
            return Some(walk.split_off(start));
        }
        let (_, next, rule) = leaving(&edges, event)?;
        walk.push((event, rule));
        event = next;
    }
}

fn main() -> Result<(), Error> {
    let overlays = vec![("message.c".into(), PROGRAM.into())];
    let input = Input { files: vec!["message.c".into()], overlays, ..Input::default() };
    let compiled = espalier::compile(&input, &Budget::default())?;
    let settings = Settings {
        oracle: Arc::new(OneSequence),
        models: vec![Model::Sc, Model::Tso],
        // No search and no relational step, so that every proof is the oracle's.
        method: Method::Paper,
        engines: Engines::Analysis,
        explain: true,
        ..Settings::default()
    };
    let outcome = espalier::verify(&compiled.program, &settings, &Budget::default())?;
    let report = Report { explain: true, ..espalier::report(&compiled, &outcome) };
    print!("{}", report.text(TextStyle::default()));

    // The built-in oracle would prove both.
    let statuses = [Model::Sc, Model::Tso].map(|model| Status::of(&outcome.verdicts(model)[0]));
    assert_eq!(statuses, [Status::Proved, Status::Unknown]);
    Ok(())
}

#[test]
fn it_proves_what_it_should() -> Result<(), Error> {
    main()
}
