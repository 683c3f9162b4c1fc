//! The search's annotated programs, with no help from the analysis.

use std::path::Path;

use espalier::{Budget, Engines, Input, Settings, Verdict};
use espalier_scoring::{Truth, annotated};

#[test]
fn the_search_alone_meets_its_annotations() {
    let cases = annotated(&Path::new(env!("CARGO_MANIFEST_DIR")).join("programs/search")).unwrap();
    assert!(!cases.is_empty());
    let mut wrong = Vec::new();
    for case in cases {
        let input = Input { files: vec![case.path.clone()], ..Input::default() };
        let program = espalier::compile(&input, &Budget::default()).unwrap().program;
        let settings = Settings { engines: Engines::Search, ..Settings::default() };
        let outcome = espalier::verify(&program, &settings, &Budget::default()).unwrap();
        for label in &case.labels {
            let line = |property: &espalier_ir::Property| Some(property.span.line) == label.line;
            let index = program.properties.iter().position(line).unwrap();
            let is_right = match outcome.verdicts(label.model.parse().unwrap())[index] {
                Verdict::Proved(_) => label.truth == Truth::Holds,
                Verdict::Violated(_) => label.truth == Truth::Fails,
                Verdict::Unknown(_) => label.may_be_unknown,
            };
            wrong.extend((!is_right).then(|| format!("{}: {label:?}", case.name())));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
