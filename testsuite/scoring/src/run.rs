//! One run of the verifier on one program, held against its labels.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, bail};
use serde::Deserialize;

use crate::{Case, Cost, Finished, LABELLED_MODELS, Label, Truth, run_within};

/// How long after its own time limit the verifier is killed.
const GRACE: Duration = Duration::from_secs(5);

/// The verifier's exit code for an option that it does not have.
const WRONG_USAGE: i32 = 2;

/// A verifier and its options.
#[derive(Clone, Debug)]
pub struct Runner {
    /// The `espalier` binary, as an absolute path.
    pub binary: PathBuf,
    /// Options for every program.
    pub flags: Vec<String>,
    /// Seconds for one program.
    pub timeout: u64,
}

/// How a verdict compares with a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// It fails, and was proved.
    WrongProof,
    /// It holds, and was called violated.
    WrongAlarm,
    /// There is no verdict.
    Error,
    /// It holds, and is unknown.
    Unproved,
    /// It fails, and is unknown.
    Unconfirmed,
    /// It holds, and was proved.
    Proved,
    /// It fails, and was shown violated.
    Confirmed,
}

impl Outcome {
    /// Whether it is a wrong verdict or an error, which no setting excuses.
    pub fn is_fault(self) -> bool {
        matches!(self, Outcome::WrongProof | Outcome::WrongAlarm | Outcome::Error)
    }

    /// Whether it is the verdict that the label calls for.
    pub fn is_right(self) -> bool {
        matches!(self, Outcome::Proved | Outcome::Confirmed)
    }

    /// Its name in a report.
    pub fn name(self) -> &'static str {
        match self {
            Outcome::WrongProof => "WRONG PROOF",
            Outcome::WrongAlarm => "WRONG ALARM",
            Outcome::Error => "ERROR",
            Outcome::Unproved => "unproved",
            Outcome::Unconfirmed => "unconfirmed",
            Outcome::Proved => "proved",
            Outcome::Confirmed => "confirmed",
        }
    }
}

/// A label and how the verifier did on it.
#[derive(Clone, Debug)]
pub struct Scored {
    /// The label.
    pub label: Label,
    /// How the verifier did.
    pub outcome: Outcome,
    /// The reason for an unknown verdict or an error.
    pub reason: Option<String>,
}

/// The result of one run.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// One for each label.
    pub scores: Vec<Scored>,
    /// How many properties were listed, summed over the models.
    pub properties: usize,
    /// How many of those were proved.
    pub proofs: usize,
    /// What it cost.
    pub cost: Cost,
    /// Its standard error.
    pub log: String,
}

impl Run {
    /// How many labels had an outcome that passes `test`.
    pub fn count(&self, test: impl Fn(Outcome) -> bool) -> usize {
        self.scores.iter().filter(|score| test(score.outcome)).count()
    }
}

#[derive(Deserialize)]
struct Output {
    results: Vec<UnderModel>,
    /// Why the run ended early, if it did.
    stopped: Option<String>,
}

#[derive(Deserialize)]
struct UnderModel {
    model: String,
    properties: Vec<Property>,
}

#[derive(Deserialize)]
struct Property {
    file: PathBuf,
    line: u32,
    kind: String,
    verdict: Verdict,
    reason: Option<String>,
}

/// The greatest of several verdicts is the verdict on them together.
#[derive(Clone, Copy, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Proved,
    Unknown,
    Violated,
}

impl Runner {
    /// Checks `case` under the models that it has labels for, or those that its options name.
    pub fn run(&self, case: &Case) -> Run {
        if case.labels.is_empty() {
            return Run::default();
        }
        let (output, cost, log) = match self.execute(case) {
            Ok(finished) => (Output::of(&finished), finished.cost, finished.stderr),
            Err(error) => (Err(error), Cost::default(), String::new()),
        };
        let run = output.map(|output| output.score(case)).unwrap_or_else(|error| {
            let reason = Some(format!("{error:#}"));
            let score = |&label| Scored { label, outcome: Outcome::Error, reason: reason.clone() };
            Run { scores: case.labels.iter().map(score).collect(), ..Run::default() }
        });
        Run { cost, log, ..run }
    }

    /// Checks a program that has no labels, under the models that its options name.
    pub fn survey(&self, case: &Case) -> Result<Run> {
        let finished = self.execute(case)?;
        let run = Output::of(&finished)?.score(case);
        Ok(Run { cost: finished.cost, log: finished.stderr, ..run })
    }

    /// Whether the verifier has these options. It reads those before `--help`, and checks nothing.
    pub fn accepts(&self, options: &[String]) -> bool {
        let mut command = Command::new(&self.binary);
        let run = self.supervise(command.arg("check").args(options).arg("--help"));
        !run.is_ok_and(|run| run.code == Some(WRONG_USAGE))
    }

    fn execute(&self, case: &Case) -> Result<Finished> {
        let mut command = Command::new(&self.binary);
        command.current_dir(case.directory()).args(["check", &case.name(), "--format", "json"]);
        if !case.has_flag("--timeout") {
            command.args(["--timeout", &self.timeout.to_string()]);
        }
        if !case.has_flag("--model") {
            let mut models = LABELLED_MODELS.to_vec();
            models.retain(|&model| case.labels.iter().any(|label| label.model == model));
            command.args(["--model", &models.join(",")]);
        }
        command.args(&self.flags).args(&case.flags).arg("--").args(&case.clang_args);
        self.supervise(&mut command)
    }

    /// Runs `command`, and kills it a little after the time for one program.
    pub fn supervise(&self, command: &mut Command) -> Result<Finished> {
        run_within(command, Duration::from_secs(self.timeout).saturating_add(GRACE))
    }
}

impl Output {
    fn of(run: &Finished) -> Result<Output> {
        let message =
            run.stderr.lines().find(|line| line.contains("error") || line.contains("panicked"));
        let message = message.unwrap_or(run.stderr.trim());
        match run.code {
            _ if run.stdout.contains("internal error") => bail!("an internal error: {message}"),
            Some(0 | 1 | 3) => Ok(serde_json::from_str(&run.stdout)?),
            Some(code) => bail!("exit code {code}: {message}"),
            None if run.timed_out => bail!("it overran its time limit"),
            None => bail!("ended by a signal: {message}"),
        }
    }

    fn under(&self, model: &str) -> Option<&[Property]> {
        self.results.iter().find(|result| result.model == model).map(|r| r.properties.as_slice())
    }

    fn score(&self, case: &Case) -> Run {
        let asked = |label: &&Label| !case.has_flag("--model") || self.under(label.model).is_some();
        let scores = case.labels.iter().filter(asked).map(|&label| self.score_label(case, label));
        let all = || self.results.iter().flat_map(|result| &result.properties);
        Run {
            scores: scores.collect(),
            properties: all().count(),
            proofs: all().filter(|property| property.verdict == Verdict::Proved).count(),
            ..Run::default()
        }
    }

    /// The verdict on the properties that `label` speaks of, and the reason for it.
    fn verdict(&self, case: &Case, label: Label) -> Option<(Verdict, Option<String>)> {
        let counts = |kind: &str| case.kinds.is_empty() || case.kinds.iter().any(|k| k == kind);
        let meant = |property: &&Property| {
            let is_in_file = property.file.file_name() == case.path.file_name();
            counts(&property.kind) && label.line.is_none_or(|l| property.line == l && is_in_file)
        };
        match self.under(label.model)?.iter().filter(meant).max_by_key(|p| p.verdict) {
            Some(worst) => Some((worst.verdict, worst.reason.clone())),
            None if label.line.is_some() || counts("assertion") => None,
            // A program may have nothing of a kind to check, and lists no crash that it lacks.
            None if self.stopped.is_none() => Some((Verdict::Proved, None)),
            None => Some((Verdict::Unknown, self.stopped.clone())),
        }
    }

    fn score_label(&self, case: &Case, label: Label) -> Scored {
        let Some((verdict, reason)) = self.verdict(case, label) else {
            let reason = Some("no property is reported there".into());
            return Scored { label, outcome: Outcome::Error, reason };
        };
        let outcome = match (label.truth, verdict) {
            (Truth::Holds, Verdict::Proved) => Outcome::Proved,
            (Truth::Holds, Verdict::Unknown) => Outcome::Unproved,
            (Truth::Holds, Verdict::Violated) => Outcome::WrongAlarm,
            (Truth::Fails, Verdict::Proved) => Outcome::WrongProof,
            (Truth::Fails, Verdict::Unknown) => Outcome::Unconfirmed,
            (Truth::Fails, Verdict::Violated) => Outcome::Confirmed,
        };
        Scored { label, outcome, reason }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::words;

    fn outcome_of(kinds: &str, stopped: Option<&str>, line: Option<u32>, truth: Truth) -> Outcome {
        let results = r#"[{"model": "sc", "properties": [
            {"file": "a.c", "line": 1, "kind": "assertion", "verdict": "proved"},
            {"file": "a.h", "line": 1, "kind": "bounds", "verdict": "violated"},
            {"file": "a.c", "line": 2, "kind": "assertion", "verdict": "proved"},
            {"file": "a.c", "line": 2, "kind": "assertion", "verdict": "unknown"}]}]"#;
        let results = serde_json::from_str(results).unwrap();
        let output = Output { results, stopped: stopped.map(str::to_owned) };
        let case = Case { path: "suite/a.c".into(), kinds: words(kinds), ..Case::default() };
        output.score_label(&case, Label { line, model: "sc", truth, may_be_unknown: false }).outcome
    }

    fn outcome(line: Option<u32>, truth: Truth) -> Outcome {
        outcome_of("", None, line, truth)
    }

    #[test]
    fn only_the_kinds_named_count() {
        assert_eq!(outcome_of("assertion", None, None, Truth::Fails), Outcome::Unconfirmed);
        assert_eq!(outcome_of("null bounds", None, None, Truth::Fails), Outcome::Confirmed);
        assert_eq!(outcome_of("null", None, None, Truth::Fails), Outcome::WrongProof);
        assert_eq!(outcome_of("null", Some("time"), None, Truth::Holds), Outcome::Unproved);
        assert_eq!(outcome_of("null", None, Some(1), Truth::Holds), Outcome::Error);
    }

    #[test]
    fn a_line_has_the_worst_verdict_on_it() {
        assert_eq!(outcome(Some(1), Truth::Holds), Outcome::Proved);
        assert_eq!(outcome(Some(1), Truth::Fails), Outcome::WrongProof);
        assert_eq!(outcome(Some(2), Truth::Holds), Outcome::Unproved);
        assert_eq!(outcome(Some(3), Truth::Holds), Outcome::Error);
    }

    #[test]
    fn a_program_fails_if_any_property_does() {
        assert_eq!(outcome(None, Truth::Fails), Outcome::Confirmed);
        assert_eq!(outcome(None, Truth::Holds), Outcome::WrongAlarm);
    }
}
