//! This step alone on the annotated programs, so that no later step can hide a fault in it.

use std::fs;
use std::path::Path;

use espalier_budget::Budget;
use espalier_frontend_c::{Options, compile};
use espalier_ir::Program;
use espalier_ir::PropertyKind::{Bounds, Division, Null, Overflow};

use crate::effort::{Effort, LEVELS};
use crate::setup::Setup;
use crate::solver::Solver;
use crate::{Settings, Status, solve_with};

/// The last level, merging every function that has more than one call.
static MERGING: [Effort; 1] = [Effort { inlining: Some(0), ..LEVELS[LEVELS.len() - 1] }];

/// Calls `check` on each program of `area` with its text, and collects the lines that it gives.
fn faults(area: &str, check: fn(&Program, &str) -> Vec<u32>) -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testsuite/programs").join(area);
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    let check_all = move || {
        let mut faults = Vec::new();
        for path in paths {
            let text = fs::read_to_string(&path).unwrap();
            let mut options = Options { files: vec![path.clone()], ..Options::default() };
            if text.contains("--check") {
                options.checks = vec![Overflow, Division, Bounds, Null];
            }
            let lines = check(&compile(&options, &Budget::default()).unwrap().program, &text);
            faults.extend(lines.iter().map(|line| format!("{}:{line}", path.display())));
        }
        faults
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(check_all).unwrap().join().unwrap()
}

/// The lines that have `annotation`, and whose properties are all proved exactly if `proved`.
fn lines(setup: Setup, text: &str, annotation: &str, proved: bool) -> Vec<u32> {
    let program = setup.program;
    let solution = solve_with(Solver::new(setup)).unwrap();
    assert_eq!(solution.unsupported, None);
    let is_proved = |line| {
        let statuses = program.properties.iter().zip(&solution.properties);
        let mut here = statuses.filter(|(property, _)| property.span.line == line);
        here.all(|(_, status)| *status != Status::MayFail)
    };
    let annotated = text.lines().zip(1..).filter(|(line, _)| line.contains(annotation));
    annotated.map(|(_, line)| line).filter(|&line| is_proved(line) == proved).collect()
}

fn setup<'p>(program: &'p Program, synchronisation: bool, levels: &'static [Effort]) -> Setup<'p> {
    Setup::new(program, Settings { synchronisation, explain: false }, levels, Budget::default())
}

#[test]
fn what_holds_is_proved() {
    let unproved = |program: &Program, text: &str| {
        lines(setup(program, true, &LEVELS), text, "// holds", false)
    };
    assert_eq!(faults("interference", unproved), [""; 0]);
}

#[test]
fn what_fails_is_not_proved_at_any_level_of_effort() {
    fn proved(program: &Program, text: &str) -> Vec<u32> {
        let efforts = (0..LEVELS.len()).map(|first| (true, &LEVELS[first..]));
        let efforts = efforts.chain([(true, &MERGING[..]), (false, &LEVELS[..])]);
        let proved = |(synchronisation, levels)| {
            lines(setup(program, synchronisation, levels), text, "// fails", true)
        };
        efforts.flat_map(proved).collect()
    }
    assert_eq!([faults("interference", proved), faults("traps", proved)].concat(), [""; 0]);
}
