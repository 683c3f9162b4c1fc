//! The test of the project's own annotated programs.

use std::fmt;
use std::path::Path;

use anyhow::Result;

use crate::{Case, Outcome, Runner, Scored, Truth, annotated, map_in_parallel};

/// The annotated programs of the checkout at `root`.
pub fn own_programs(root: &Path) -> Result<Vec<Case>> {
    let places = ["testsuite/programs", "examples"].map(|place| root.join(place));
    let found = places.iter().filter(|place| place.exists()).map(|place| annotated(place));
    Ok(found.collect::<Result<Vec<_>>>()?.concat())
}

/// Where the verifier departed from the annotations, as one line for each place.
#[derive(Debug, Default)]
pub struct Findings {
    programs: usize,
    lines: Vec<(Outcome, String)>,
}

/// Checks each program with its own options, and for wrong proofs also with each method alone.
pub fn check_programs(runner: &Runner, cases: &[Case], jobs: usize) -> Findings {
    let mut lines = map_in_parallel(cases, jobs, |case| check(runner, case)).concat();
    lines.sort_by_key(|&(outcome, _)| outcome);
    Findings { programs: cases.len(), lines }
}

fn check(runner: &Runner, case: &Case) -> Vec<(Outcome, String)> {
    let searches = !case.has_flag("--no-search");
    let mut scores = runner.run(case).scores;
    scores.retain(|score| match score.outcome {
        Outcome::Unproved => !score.label.may_be_unknown,
        Outcome::Unconfirmed => searches && !score.label.may_be_unknown,
        outcome => outcome.is_fault(),
    });
    let mut lines = describe(case, "", &scores);
    if case.has_flag("--method") || scores.iter().any(|score| score.outcome == Outcome::Error) {
        return lines;
    }
    // A search that fails a property first would hide the analysis's wrong proof of it.
    let methods = if searches { &["mine", "paper", "full"][..] } else { &["mine", "paper"] };
    for method in methods {
        let mut failing = case.narrowed(|label| label.truth == Truth::Fails);
        failing.flags.push(format!("--method={method}"));
        failing.flags.extend(searches.then(|| "--no-search".into()));
        let mut scores = runner.run(&failing).scores;
        scores.retain(|score| score.outcome.is_fault());
        lines.extend(describe(case, &format!(" with --method {method} --no-search"), &scores));
    }
    lines
}

/// One line for each run of scores that differ only in the model. `setting` follows the models.
pub fn describe(case: &Case, setting: &str, scores: &[Scored]) -> Vec<(Outcome, String)> {
    let alike = |a: &Scored, b: &Scored| {
        a.outcome == b.outcome
            && a.reason == b.reason
            && (a.label.line == b.label.line || a.outcome == Outcome::Error)
    };
    let line = |group: &[Scored]| {
        let Scored { label, outcome, reason } = &group[0];
        let here = group.iter().filter(|score| score.label.line == label.line);
        let models = here.map(|score| score.label.model).collect::<Vec<_>>().join(" ");
        let place = label.line.map(|line| format!(":{line}")).unwrap_or_default();
        let reason = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        let (path, name) = (case.path.display(), outcome.name());
        (*outcome, format!("{path}{place}: {name} under {models}{setting}{reason}"))
    };
    scores.chunk_by(alike).map(line).collect()
}

impl Findings {
    /// Whether there were programs, and each met its annotations.
    pub fn is_clean(&self) -> bool {
        self.programs > 0 && self.lines.is_empty()
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|(_, line)| writeln!(f, "{line}"))?;
        let count = |kinds: &[Outcome]| self.lines.iter().filter(|l| kinds.contains(&l.0)).count();
        write!(
            f,
            "{} programs: {} soundness failures, {} errors, {} precision failures",
            self.programs,
            count(&[Outcome::WrongProof, Outcome::WrongAlarm]),
            count(&[Outcome::Error]),
            count(&[Outcome::Unproved, Outcome::Unconfirmed]),
        )
    }
}
