//! One run of the verifier on one program, held against its labels.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, bail};
use serde::Deserialize;

use crate::{Case, Cost, Finished, Label, MODELS, Truth, run_within};

/// How long after its own time limit the verifier is killed.
const GRACE: Duration = Duration::from_secs(5);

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

    fn execute(&self, case: &Case) -> Result<Finished> {
        let mut command = Command::new(&self.binary);
        command.current_dir(case.directory()).args(["check", &case.name(), "--format", "json"]);
        if !case.has_flag("--timeout") {
            command.args(["--timeout", &self.timeout.to_string()]);
        }
        if !case.has_flag("--model") {
            let mut models = MODELS.to_vec();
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
        let message = run.stderr.lines().find(|line| line.contains("error"));
        let message = message.unwrap_or(run.stderr.trim());
        match run.code {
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
        let scores =
            case.labels.iter().filter(asked).map(|&label| {
                score(label, &case.path, self.under(label.model).unwrap_or_default())
            });
        let all = || self.results.iter().flat_map(|result| &result.properties);
        Run {
            scores: scores.collect(),
            properties: all().count(),
            proofs: all().filter(|property| property.verdict == Verdict::Proved).count(),
            ..Run::default()
        }
    }
}

fn score(label: Label, path: &Path, properties: &[Property]) -> Scored {
    let meant = |property: &&Property| {
        let is_at = |line| property.line == line && property.file.file_name() == path.file_name();
        label.line.is_none_or(is_at)
    };
    let Some(worst) = properties.iter().filter(meant).max_by_key(|p| p.verdict) else {
        let reason = Some("no property is reported there".into());
        return Scored { label, outcome: Outcome::Error, reason };
    };
    let outcome = match (label.truth, worst.verdict) {
        (Truth::Holds, Verdict::Proved) => Outcome::Proved,
        (Truth::Holds, Verdict::Unknown) => Outcome::Unproved,
        (Truth::Holds, Verdict::Violated) => Outcome::WrongAlarm,
        (Truth::Fails, Verdict::Proved) => Outcome::WrongProof,
        (Truth::Fails, Verdict::Unknown) => Outcome::Unconfirmed,
        (Truth::Fails, Verdict::Violated) => Outcome::Confirmed,
    };
    Scored { label, outcome, reason: worst.reason.clone() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(line: Option<u32>, truth: Truth) -> Outcome {
        let properties = r#"[
            {"file": "a.c", "line": 1, "verdict": "proved"},
            {"file": "a.h", "line": 1, "verdict": "violated"},
            {"file": "a.c", "line": 2, "verdict": "proved"},
            {"file": "a.c", "line": 2, "verdict": "unknown", "reason": "imprecise"}]"#;
        let properties: Vec<Property> = serde_json::from_str(properties).unwrap();
        let label = Label { line, model: "sc", truth, may_be_unknown: false };
        score(label, Path::new("suite/a.c"), &properties).outcome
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
