//! Labels that stand in the C file: `// holds`, `// fails: MODELS` and `// flags: OPTIONS`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::case::words;
use crate::{Case, Label, MODELS, Truth};

/// The annotated programs at or below `path`, sorted. A C file with no label is not one.
pub fn annotated(path: &Path) -> Result<Vec<Case>> {
    let unreadable = || format!("cannot read {}", path.display());
    if !path.is_dir() {
        let bytes = fs::read(path).with_context(unreadable)?;
        let case = parse(path, &String::from_utf8_lossy(&bytes))?;
        return Ok(Vec::from_iter((!case.labels.is_empty()).then_some(case)));
    }
    let entries = fs::read_dir(path).with_context(unreadable)?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.is_dir() || path.extension().is_some_and(|e| e == "c" || e == "i"));
    paths.sort();
    Ok(paths.iter().map(|path| annotated(path)).collect::<Result<Vec<_>>>()?.concat())
}

fn parse(path: &Path, text: &str) -> Result<Case> {
    let mut case = Case { path: path.into(), ..Case::default() };
    for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        if let Some(flags) = text.trim().strip_prefix("// flags:") {
            let flags = words(flags);
            let mut parts = flags.splitn(2, |word| word == "--");
            case.flags.extend_from_slice(parts.next().unwrap_or_default());
            case.clang_args.extend_from_slice(parts.next().unwrap_or_default());
        } else if let Some((code, comment)) = text.rsplit_once("//")
            && !code.trim().is_empty()
        {
            let labels = labels(line, comment.trim());
            case.labels.extend(labels.with_context(|| format!("{}:{line}", path.display()))?);
        }
    }
    Ok(case)
}

fn labels(line: u32, comment: &str) -> Result<Vec<Label>> {
    let lenient = comment.strip_suffix("(may be unknown)");
    let claim = lenient.unwrap_or(comment).trim();
    let failing = match claim.strip_prefix("fails:").map(str::trim) {
        Some("all") => MODELS.to_vec(),
        Some("") => bail!("`fails:` needs `all` or a list of models"),
        Some(list) => list.split_whitespace().collect(),
        None if claim == "holds" => Vec::new(),
        None if claim == "fails" || claim.starts_with("holds:") || lenient.is_some() => {
            bail!("`{comment}` is neither `holds` nor `fails: MODELS`")
        }
        None => return Ok(Vec::new()),
    };
    for model in &failing {
        ensure!(MODELS.contains(model), "`{model}` is not one of {}", MODELS.join(" "));
    }
    let label = |model| Label {
        line: Some(line),
        model,
        truth: if failing.contains(&model) { Truth::Fails } else { Truth::Holds },
        may_be_unknown: lenient.is_some(),
    };
    Ok(MODELS.map(label).to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn case(text: &str) -> Result<Case> {
        parse(Path::new("a.c"), text)
    }

    #[test]
    fn models_that_are_not_listed_hold() {
        let labels = case("\nassert(x); // fails: pso rmo (may be unknown)\r\n").unwrap().labels;
        let failing = labels.iter().filter(|label| label.truth == Truth::Fails);
        assert_eq!(failing.map(|label| label.model).collect::<Vec<_>>(), ["pso", "rmo"]);
        assert_eq!(labels.len(), 5);
        assert!(labels.iter().all(|label| label.line == Some(2) && label.may_be_unknown));
    }

    #[test]
    fn flags_split_at_the_double_dash() {
        let case = case("// flags: --no-search --check null -- -DX").unwrap();
        assert_eq!(case.flags, ["--no-search", "--check", "null"]);
        assert_eq!(case.clang_args, ["-DX"]);
    }

    #[test]
    fn prose_is_no_label() {
        assert_eq!(case("lock(); // holds the lock\n// holds\n").unwrap().labels, []);
    }

    #[test]
    fn a_mistyped_label_is_an_error() {
        for comment in ["fails: tso, pso", "fails", "fails:", "holds: sc", "hold (may be unknown)"]
        {
            assert!(case(&format!("assert(x); // {comment}")).is_err(), "{comment}");
        }
    }
}
