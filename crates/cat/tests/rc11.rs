//! RC11, which has no global order, gives the known answers on litmus tests.

use espalier_cat::{File, Relation, Set, Value};

/// An access to a location of which there is at most one store, or a fence.
#[derive(Clone, Copy)]
struct Event {
    thread: usize,
    /// `W`, `F`, `R` for a load of that store, or `R0` for a load of the initial value.
    kind: &'static str,
    location: &'static str,
    order: &'static str,
}

/// The broken axiom, or else the flags, of threads written as `W x REL, F - SC, R0 y NA`.
fn outcome(threads: &[&'static str]) -> String {
    let mut events = Vec::new();
    for (thread, text) in threads.iter().enumerate() {
        for words in text.split(", ").map(|event| event.split(' ').collect::<Vec<_>>()) {
            events.push(Event { thread, kind: words[0], location: words[1], order: words[2] });
        }
    }
    let size = events.len();
    let set = |has: &dyn Fn(Event) -> bool| Value::Set(Set::from_fn(size, |a| has(events[a])));
    let pairs = |has: &dyn Fn(usize, usize) -> bool| Value::Relation(Relation::from_fn(size, has));
    let between = |from, to| {
        pairs(&|a, b| {
            (events[a].kind, events[b].kind, events[a].location) == (from, to, events[b].location)
        })
    };
    let file = File::parse(include_str!("rc11.cat"), &|name| (name == "cos.cat").then_some(""));
    let file = file.unwrap();
    let mut evaluation = file.evaluate(size, |name| {
        Some(match name {
            "R" | "W" | "F" => set(&|it| it.kind.starts_with(name)),
            "M" => set(&|it| it.kind != "F"),
            "A" => set(&|it| it.kind != "F" && it.order != "NA"),
            "IW" => set(&|_| false),
            "ACQ" | "REL" | "ACQ_REL" | "SC" => set(&|it| it.order == name),
            "id" => pairs(&|a, b| a == b),
            "po" => pairs(&|a, b| a < b && events[a].thread == events[b].thread),
            "ext" => pairs(&|a, b| events[a].thread != events[b].thread),
            "loc" => {
                pairs(&|a, b| events[a].kind != "F" && events[a].location == events[b].location)
            }
            "rf" => between("W", "R"),
            "fr" => between("R0", "W"),
            "co" => pairs(&|_, _| false),
            _ => return None,
        })
    });
    match evaluation.broken_axiom().unwrap() {
        Some(axiom) => axiom.to_owned(),
        None => [vec!["allowed"], evaluation.flags().unwrap()].concat().join(", "),
    }
}

#[test]
fn message_passing() {
    assert_eq!(outcome(&["W x RLX, W y RLX", "R y RLX, R0 x RLX"]), "allowed");
    assert_eq!(outcome(&["W x RLX, W y REL", "R y ACQ, R0 x RLX"]), "coherence");
    assert_eq!(outcome(&["W x NA, F - REL, W y RLX", "R y RLX, F - ACQ, R0 x NA"]), "coherence");
}

#[test]
fn a_race_is_flagged() {
    assert_eq!(outcome(&["W x NA, W y REL", "R y ACQ, R x NA"]), "allowed");
    assert_eq!(outcome(&["W x NA, W y REL", "R y RLX, R x NA"]), "allowed, race");
}

#[test]
fn load_buffering() {
    assert_eq!(outcome(&["R x RLX, W y RLX", "R y RLX, W x RLX"]), "no-load-buffering");
}

#[test]
fn store_buffering() {
    assert_eq!(outcome(&["W x REL, R0 y ACQ", "W y REL, R0 x ACQ"]), "allowed");
    assert_eq!(outcome(&["W x SC, R0 y SC", "W y SC, R0 x SC"]), "sequential-consistency");
    let fenced = ["W x RLX, F - SC, R0 y RLX", "W y RLX, F - SC, R0 x RLX"];
    assert_eq!(outcome(&fenced), "sequential-consistency");
}

#[test]
fn two_readers_may_disagree_on_the_order_of_two_stores() {
    let acquiring = ["W x REL", "W y REL", "R x ACQ, R0 y ACQ", "R y ACQ, R0 x ACQ"];
    assert_eq!(outcome(&acquiring), "allowed");
    let seq_cst = ["W x SC", "W y SC", "R x SC, R0 y SC", "R y SC, R0 x SC"];
    assert_eq!(outcome(&seq_cst), "sequential-consistency");
}
