//! A suite's programs: those labelled in its `expected.tsv`, or listed in its `files.txt`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::case::words;
use crate::{Case, LABELLED_MODELS, Label, Truth};

/// The columns beside the models'. The first three must be there.
const COLUMNS: [&str; 5] = ["file", "args", "line", "kinds", "flags"];

/// The kinds of property that a run must report as violated without being asked to check them.
const CRASHES: [&str; 3] = ["null", "bounds", "division"];

/// The programs that `table` labels, which lie below `root`: one for each file, options and kinds.
///
/// The columns are `file`, `args` for clang, `line` (`*` for the whole program), and for any of the
/// models `holds`, `fails` or `?`. There may also be `flags` for the verifier, and the `kinds` of
/// property that count, which is `assertion` otherwise.
pub fn tabulated(table: &Path, root: &Path) -> Result<Vec<Case>> {
    let read = || parse(root, &fs::read_to_string(table)?);
    read().with_context(|| format!("cannot read {}", table.display()))
}

/// The programs that `list` names, one a line, which lie below `root`. They have no labels.
pub fn listed(list: &Path, root: &Path) -> Result<Vec<Case>> {
    let text = fs::read_to_string(list);
    let text = text.with_context(|| format!("cannot read {}", list.display()))?;
    Ok(text.lines().filter(|file| !file.is_empty()).map(|file| below(root, file)).collect())
}

fn below(root: &Path, file: &str) -> Case {
    Case { path: root.join(file), root: Some(root.into()), ..Case::default() }
}

fn parse(root: &Path, text: &str) -> Result<Vec<Case>> {
    let mut lines = text.trim_start_matches('\u{feff}').lines();
    let header: Vec<&str> = lines.next().unwrap_or_default().split('\t').collect();
    for column in &COLUMNS[..3] {
        ensure!(header.contains(column), "there is no column `{column}`");
    }
    for column in &header {
        let is_known = COLUMNS.contains(column) || LABELLED_MODELS.contains(column);
        ensure!(is_known, "the column `{column}` is not understood");
    }
    let mut cases: Vec<Case> = Vec::new();
    for (number, row) in (2..).zip(lines).filter(|(_, row)| !row.is_empty()) {
        let row = parse_row(root, &header, row).with_context(|| format!("line {number}"))?;
        let is_same = |case: &&mut Case| {
            (&case.path, &case.clang_args, &case.flags, &case.kinds)
                == (&row.path, &row.clang_args, &row.flags, &row.kinds)
        };
        match cases.iter_mut().find(is_same) {
            Some(case) => case.labels.extend(row.labels),
            None => cases.push(row),
        }
    }
    Ok(cases)
}

fn parse_row(root: &Path, header: &[&str], row: &str) -> Result<Case> {
    let cells: Vec<&str> = row.split('\t').collect();
    ensure!(cells.len() == header.len(), "{} columns", cells.len());
    let cells: BTreeMap<&str, &str> = header.iter().copied().zip(cells).collect();
    let mut case = Case { clang_args: words(cells["args"]), ..below(root, cells["file"]) };

    let mut checks = Vec::new();
    for kind in cells.get("kinds").unwrap_or(&"assertion").split(',') {
        match kind {
            "" => bail!("a kind is empty"),
            "crash" => case.kinds.extend(CRASHES.map(str::to_owned)),
            _ => {
                case.kinds.push(kind.into());
                checks.extend((kind != "assertion").then_some(kind));
            }
        }
    }
    case.flags = words(cells.get("flags").unwrap_or(&""));
    case.flags.extend((!checks.is_empty()).then(|| format!("--check={}", checks.join(","))));

    let line = if cells["line"] == "*" { None } else { Some(cells["line"].parse()?) };
    for model in LABELLED_MODELS {
        let truth = match *cells.get(model).unwrap_or(&"?") {
            "holds" => Truth::Holds,
            "fails" => Truth::Fails,
            "?" => continue,
            cell => bail!("`{cell}` is not `holds`, `fails` or `?`"),
        };
        case.labels.push(Label { line, model, truth, may_be_unknown: false });
    }
    Ok(case)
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
    fn every_kind_but_a_crash_is_asked_for() {
        let text = "file\targs\tline\tkinds\tflags\trc11\n\
                    d/a.c\t\t*\tcrash\t\tfails\n\
                    d/a.c\t\t*\tassertion,race,null\t--no-search\tholds\n";
        let [crash, checked] = &parse(Path::new("s"), text).unwrap()[..] else { panic!() };
        assert_eq!((crash.flags.len(), crash.kinds.join(" ")), (0, CRASHES.join(" ")));
        assert_eq!(checked.flags, ["--no-search", "--check=race,null"]);
        assert_eq!((checked.directory(), &*checked.name()), (Path::new("s"), "d/a.c"));
        assert_eq!(checked.labels[0].model, "rc11");
    }

    #[test]
    fn a_bad_column_is_named() {
        let error = |header| parse(Path::new("s"), header).unwrap_err().to_string();
        assert_eq!(error("file\targs\tline\tpower"), "the column `power` is not understood");
        assert_eq!(error("file\tline\tsc"), "there is no column `args`");
    }

    #[test]
    fn a_bad_row_is_named() {
        let error = suite("a.c\t\t3\tmaybe\t?\t?\t?\t?").unwrap_err();
        assert_eq!(format!("{error:#}"), "line 2: `maybe` is not `holds`, `fails` or `?`");
        assert!(suite("a.c\t3").is_err());
    }
}
