//! Each `ir/NAME.c` lowers to the text in `ir/NAME.ir`. `UPDATE_SNAPSHOTS=1` rewrites those.

use std::path::{Path, PathBuf};
use std::{env, fs};

use espalier_budget::Budget;
use espalier_frontend_c::{Options, compile};
use espalier_ir::Program;

fn programs(directory: &str) -> Vec<(PathBuf, Program)> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(directory)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let lower = |path: PathBuf| {
        let options = Options { files: vec![path.clone()], ..Options::default() };
        (path, compile(&options, &Budget::default()).unwrap().program)
    };
    let programs: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|end| end == "c")).map(lower).collect();
    assert!(!programs.is_empty());
    programs
}

#[test]
fn programs_lower_to_their_snapshots() {
    for (path, program) in programs("tests/ir") {
        let snapshot = path.with_extension("ir");
        if env::var_os("UPDATE_SNAPSHOTS").is_some() {
            fs::write(&snapshot, program.to_string()).unwrap();
        }
        assert_eq!(
            program.to_string(),
            fs::read_to_string(&snapshot).unwrap(),
            "{}",
            path.display()
        );
    }
}

#[test]
fn nothing_in_the_library_examples_is_left_unmodelled() {
    for (path, program) in programs("../examples/libraries") {
        let text = program.to_string();
        let is_unmodelled = |line: &&str| {
            ["unsupported", "outside", "approximation"].iter().any(|word| line.contains(word))
        };
        assert_eq!(text.lines().find(is_unmodelled), None, "{}", path.display());
    }
}
