//! The annotated programs of the search, of lifetimes and of ordering, with no help from the analysis.

use std::path::Path;

use espalier::{Budget, Engines, Input, PropertyKind, Settings, Status, Strategy};
use espalier_scoring::{Case, Truth, annotated};

fn input(case: &Case) -> Input {
    let lists = case.flags.chunks(2).map(|pair| match pair {
        [option, list] if option == "--check" => list,
        _ => panic!("{}: only `--check LIST` is understood here", case.name()),
    });
    let kind = |name| PropertyKind::CRASHES.into_iter().find(|kind| kind.name() == name).unwrap();
    let checks = lists.flat_map(|list| list.split(',')).map(kind).collect();
    Input { files: vec![case.path.clone()], checks, ..Input::default() }
}

/// No verdict may be wrong. Only a strategy alone may leave any unknown that is not marked so.
fn hold_to_annotations(strategy: Option<Strategy>) {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs");
    let folders = ["search", "lifetimes", "ordering"].map(|name| annotated(&programs.join(name)));
    let cases: Vec<Case> = folders.into_iter().flat_map(Result::unwrap).collect();
    let (mut wrong, mut decided) = (Vec::new(), 0);
    for case in &cases {
        let program = espalier::compile(&input(case), &Budget::default()).unwrap().program;
        let settings = Settings { engines: Engines::Search, strategy, ..Settings::default() };
        let outcome = espalier::verify(&program, &settings, &Budget::default()).unwrap();
        for label in &case.labels {
            let all = program.properties.iter().zip(outcome.verdicts(label.model.parse().unwrap()));
            let on_line = all.filter(|(property, _)| Some(property.span.line) == label.line);
            let status = on_line.map(|(_, verdict)| Status::of(verdict)).max().unwrap();
            let is_right = match status {
                Status::Proved => label.truth == Truth::Holds,
                Status::Violated => label.truth == Truth::Fails,
                Status::Unknown => label.may_be_unknown || strategy.is_some(),
            };
            decided += usize::from(status != Status::Unknown);
            wrong.extend((!is_right).then(|| format!("{}: {label:?}", case.name())));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(decided > cases.len(), "only {decided} labels were decided");
}

#[test]
fn the_search_alone_meets_its_annotations() {
    hold_to_annotations(None);
}

#[test]
fn the_graphs_alone_give_no_wrong_verdict() {
    hold_to_annotations(Some(Strategy::Graphs));
}

#[test]
fn the_states_alone_give_no_wrong_verdict() {
    hold_to_annotations(Some(Strategy::States));
}
