//! The explorer visits exactly the execution graphs that the oracle finds, on any number of cores.

use espalier::{Budget, Input};
use espalier_oracle::{Family, Model, generate};
use espalier_scoring::{cores, map_in_parallel};
use espalier_search::count_executions;

/// How many programs are counted, unless `COUNTED_PROGRAMS` says otherwise.
const PROGRAMS: u64 = 500;

/// A model, the oracle's count, and the explorer's unless that says that it may have missed some.
type Counts = (Model, u64, Option<u64>);

/// The counts under each model for which the oracle has one.
fn counts(seed: u64) -> Vec<Counts> {
    let (program, truth) = generate(Family::LoopFree, seed);
    let overlays =
        vec![("random.c".into(), program.without_finals().source().annotated(&truth, ""))];
    let input = Input { files: vec!["random.c".into()], overlays, ..Input::default() };
    let lowered = espalier::compile(&input, &Budget::default()).unwrap().program;
    let count = |model: Model| {
        let expected = truth.graphs(model)? as u64;
        let (name, jobs) = (model.name().parse().unwrap(), 1 + seed as usize % 3);
        Some((model, expected, count_executions(&lowered, name, jobs, &Budget::default())))
    };
    Model::ALL.into_iter().filter_map(count).collect()
}

#[test]
fn each_graph_is_visited_exactly_once() {
    let programs = std::env::var("COUNTED_PROGRAMS").map_or(PROGRAMS, |it| it.parse().unwrap());
    let all = map_in_parallel(&Vec::from_iter(0..programs), cores(), |&seed| counts(seed));
    let differs = |(seed, counts): (usize, &Vec<Counts>)| {
        let wrong: Vec<_> =
            counts.iter().filter(|(_, oracle, own)| own.is_some_and(|it| it != *oracle)).collect();
        (!wrong.is_empty()).then(|| format!("seed {seed}: (model, oracle, explorer) {wrong:?}"))
    };
    let wrong: Vec<String> = all.iter().enumerate().filter_map(differs).collect();
    let counted = all.iter().filter(|counts| !counts.is_empty()).count() as u64;
    let graphs: u64 = all.iter().flatten().filter_map(|(_, _, own)| *own).sum();
    let declined =
        all.iter().filter(|counts| counts.iter().any(|it| it.2.is_none())).count() as u64;
    println!(
        "{counted} of {programs} programs were counted, with {graphs} graphs; {declined} were declined"
    );
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(
        3 * counted > programs && 20 * declined < counted,
        "{counted} counted, {declined} declined"
    );
}
