//! Labels that stand in a suite's `expected.tsv`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::case::words;
use crate::{Case, Label, MODELS, Truth};

/// The programs of the suite in `directory`: one for each file and set of clang options.
///
/// The columns are `file`, `args`, `line` (`*` for the whole program), and for each model `holds`,
/// `fails` or `?`.
pub fn tabulated(directory: &Path) -> Result<Vec<Case>> {
    let table = directory.join("expected.tsv");
    let read = || parse(directory, &fs::read_to_string(&table)?);
    read().with_context(|| format!("cannot read {}", table.display()))
}

fn parse(directory: &Path, text: &str) -> Result<Vec<Case>> {
    let mut lines = text.trim_start_matches('\u{feff}').lines();
    let header = format!("file\targs\tline\t{}", MODELS.join("\t"));
    ensure!(lines.next() == Some(&header), "the first line is not `{header}`");
    let mut cases: Vec<Case> = Vec::new();
    for (number, row) in (2..).zip(lines).filter(|(_, row)| !row.is_empty()) {
        let row = parse_row(directory, row).with_context(|| format!("line {number}"))?;
        match cases.iter_mut().find(|c| c.path == row.path && c.clang_args == row.clang_args) {
            Some(case) => case.labels.extend(row.labels),
            None => cases.push(row),
        }
    }
    Ok(cases)
}

fn parse_row(directory: &Path, row: &str) -> Result<Case> {
    let cells: Vec<&str> = row.split('\t').collect();
    ensure!(cells.len() == 3 + MODELS.len(), "{} columns", cells.len());
    let line = if cells[2] == "*" { None } else { Some(cells[2].parse()?) };
    let mut labels = Vec::new();
    for (model, &cell) in MODELS.into_iter().zip(&cells[3..]) {
        let truth = match cell {
            "holds" => Truth::Holds,
            "fails" => Truth::Fails,
            "?" => continue,
            _ => bail!("`{cell}` is not `holds`, `fails` or `?`"),
        };
        labels.push(Label { line, model, truth, may_be_unknown: false });
    }
    Ok(Case { path: directory.join(cells[0]), flags: vec![], clang_args: words(cells[1]), labels })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suite(rows: &str) -> Result<Vec<Case>> {
        parse(Path::new("s"), &format!("file\targs\tline\tsc\ttso\tpso\trmo\tarmv8\n{rows}"))
    }

    #[test]
    fn rows_of_one_file_and_options_are_one_program() {
        let rows = "a.c\t\t3\tholds\t?\t?\t?\t?\na.c\t-DX\t*\tfails\t?\t?\t?\t?\n\
                    a.c\t\t4\t?\tfails\t?\t?\t?\n";
        let sizes: Vec<_> = suite(rows).unwrap().iter().map(|case| case.labels.len()).collect();
        assert_eq!(sizes, [2, 1]);
    }

    #[test]
    fn a_bad_row_is_named() {
        let error = suite("a.c\t\t3\tmaybe\t?\t?\t?\t?").unwrap_err();
        assert_eq!(format!("{error:#}"), "line 2: `maybe` is not `holds`, `fails` or `?`");
        assert!(suite("a.c\t3").is_err());
    }
}
