//! This step alone decides the annotated programs that were written for it, so that no later step
//! can hide a loss of precision.

use std::fs;
use std::path::Path;

use espalier_budget::Budget;
use espalier_frontend_c::{Options, compile};
use espalier_ir::PropertyKind::{Bounds, Division, Null, Overflow};
use espalier_joined::{Settings, Status, solve};

#[test]
fn it_proves_exactly_what_holds_under_every_model() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testsuite/programs/joined");
    let (mut wrong, mut checked) = (Vec::new(), 0);
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&path).unwrap();
        let mut options = Options { files: vec![path.clone()], ..Options::default() };
        if text.contains("--check") {
            options.checks = vec![Overflow, Division, Bounds, Null];
        }
        let program = compile(&options, &Budget::default()).unwrap().program;
        let settings = Settings { synchronisation: true, explain: false };
        let solution = solve(&program, &settings, &Budget::default()).unwrap();
        assert_eq!(solution.unsupported, None, "{}", path.display());
        for (line, number) in text.lines().zip(1..) {
            let holds = line.ends_with("// holds");
            if holds || line.contains("// fails") {
                let statuses = program.properties.iter().zip(&solution.properties);
                let mut here = statuses.filter(|(property, _)| property.span.line == number);
                checked += 1;
                if here.all(|(_, status)| matches!(status, Status::Holds(_))) != holds {
                    wrong.push(format!("{}:{number}", path.display()));
                }
            }
        }
    }
    assert!(checked > 100 && wrong.is_empty(), "{checked} lines checked; wrong: {wrong:#?}");
}
