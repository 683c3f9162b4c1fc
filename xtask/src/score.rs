//! `cargo xtask score`: the verifier's verdicts against the corpus's labels.

mod gates;
mod unlabelled;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use espalier_scoring::{
    Case, LABELLED_MODELS, Label, Outcome, Run, Runner, Truth, cores, describe,
};
use serde_json::Value;

use crate::corpus::{Corpus, HOW_TO_GET};
use crate::progress;
use crate::table::{Output, Table, row, seconds};
use crate::workspace::{Binary, Profile};
pub use gates::gate;

#[derive(clap::Args)]
pub struct Args {
    /// The suites to score [default: all]
    suites: Vec<String>,
    /// The models to score under
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_values = LABELLED_MODELS, value_parser = LABELLED_MODELS)]
    models: Vec<String>,
    /// The checkout that has the programs of the one suite named, if its folder does not
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// More options for clang, as in --args=-Iinclude
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    args: String,
    /// Options for `espalier check`, as in --flags="--no-search --method paper"
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    flags: String,
    /// Seconds for one program
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    timeout: u64,
    /// How many programs to check at once
    #[arg(long, default_value_t = cores())]
    jobs: usize,
    /// Make the runs that `cargo xtask test` makes, and hold them to its floors
    #[arg(long, conflicts_with_all = ["suites", "models", "root", "args", "flags", "timeout", "json"])]
    gates: bool,
    /// Also list what stays unknown
    #[arg(long, short)]
    verbose: bool,
    #[command(flatten)]
    corpus: Corpus,
    #[command(flatten)]
    binary: Binary,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Result<()> {
    let known = args.corpus.suites()?;
    ensure!(!known.is_empty(), "there is no corpus; {HOW_TO_GET}");
    if args.gates {
        return gate(&args.binary.get(Profile::Release)?, &args.corpus, args.jobs);
    }
    for suite in &args.suites {
        ensure!(known.contains(suite), "there is no suite `{suite}`, only {}", known.join(", "));
    }
    ensure!(args.root.is_none() || args.suites.len() == 1, "--root needs exactly one suite");
    let runner = Runner {
        binary: args.binary.get(Profile::Release)?,
        flags: args.flags.split_whitespace().map(str::to_owned).collect(),
        timeout: args.timeout,
    };
    let setting = if args.flags.is_empty() { "default options" } else { &args.flags };
    let (mut table, mut surveys, mut faults, mut runs) = (table(setting), Vec::new(), 0, 0);
    for suite in if args.suites.is_empty() { &known } else { &args.suites } {
        let mut cases = args.cases(suite)?;
        if cases.iter().all(|case| case.labels.is_empty()) && !cases.is_empty() {
            let (survey, errors) = unlabelled::survey(suite, &cases, &runner, args)?;
            surveys.push(survey);
            (faults, runs) = (faults + errors, runs + cases.len());
        } else if !cases.is_empty() {
            let is_asked = |label: &Label| args.models.iter().any(|model| model == label.model);
            cases.iter_mut().for_each(|case| case.labels.retain(is_asked));
            let score = Score::of(suite, &cases, &runner, args.jobs, args.verbose);
            (faults, runs) = (faults + score.faults(), runs + score.runs.len());
            table.add(score.row(suite));
        }
    }
    let tables = (!table.is_empty()).then_some(table).into_iter().chain(surveys);
    args.output.write(&Vec::from_iter(tables))?;
    ensure!(runs > 0, "no program matches, or the verifier lacks what each one needs");
    ensure!(faults == 0, "{faults} wrong verdicts or errors");
    Ok(())
}

impl Args {
    /// The chosen programs of a suite; none if they are in a checkout, and it was not asked for.
    fn cases(&self, suite: &str) -> Result<Vec<Case>> {
        let mut cases = self.corpus.cases_below(suite, self.root.as_deref())?;
        if let Some(first) = cases.first().filter(|_| !cases.iter().any(|c| c.path.is_file())) {
            let place = first.directory().display();
            let advice = format!(
                "the programs of {suite} are not in {place}; name their checkout with --root"
            );
            ensure!(self.suites.is_empty(), advice);
            eprintln!("left out: {advice}");
            cases.clear();
        }
        for case in &mut cases {
            case.clang_args.extend(self.args.split_whitespace().map(str::to_owned));
        }
        Ok(cases)
    }
}

fn table(setting: &str) -> Table {
    let title = format!("Proved of what holds, and confirmed of what fails, with {setting}");
    let columns = [&["suite", "wrong or error", "skipped"][..], &LABELLED_MODELS, &["seconds"]];
    Table::new(title, columns.concat())
}

/// How the verifier did on one suite.
struct Score {
    runs: Vec<Run>,
    /// The labels that need a model, a check or an option that the verifier does not have.
    skipped: Vec<Label>,
}

impl Score {
    /// Runs the cases, and lists the faults on standard error.
    fn of(title: &str, cases: &[Case], runner: &Runner, jobs: usize, verbose: bool) -> Score {
        let mut answers: BTreeMap<Vec<String>, bool> = BTreeMap::new();
        let (mut cases, mut skipped) = (cases.to_vec(), Vec::new());
        for Case { flags, labels, .. } in &mut cases {
            skipped.extend(labels.extract_if(.., |label| {
                let options = [&flags[..], &[format!("--model={}", label.model)]].concat();
                !*answers.entry(options).or_insert_with_key(|options| runner.accepts(options))
            }));
        }
        cases.retain(|case| !case.labels.is_empty());
        let runs = progress::map(title, &cases, jobs, |case| runner.run(case));
        for (case, run) in cases.iter().zip(&runs) {
            list(case, run, verbose);
        }
        Score { runs, skipped }
    }

    fn faults(&self) -> usize {
        self.runs.iter().map(|run| run.count(Outcome::is_fault)).sum()
    }

    /// How many of the labels with this model and truth got their verdict, and of how many. One
    /// that was skipped did not.
    fn decided(&self, model: &str, truth: Truth) -> (usize, usize) {
        let is_meant = |label: &Label| label.model == model && label.truth == truth;
        let all = self.runs.iter().flat_map(|run| &run.scores);
        let meant = all.filter(|score| is_meant(&score.label));
        let skipped = self.skipped.iter().filter(|label| is_meant(label)).count();
        (meant.clone().filter(|score| score.outcome.is_right()).count(), meant.count() + skipped)
    }

    fn row(&self, name: &str) -> Vec<Value> {
        let cell =
            |model| match [Truth::Holds, Truth::Fails].map(|truth| self.decided(model, truth)) {
                [(_, 0), (_, 0)] => Value::Null,
                [(proved, holds), (confirmed, fails)] => {
                    format!("{proved}/{holds}, {confirmed}/{fails}").into()
                }
            };
        let time = self.runs.iter().map(|run| run.cost.time).sum();
        let counts = row![name, self.faults(), self.skipped.len()];
        [counts, LABELLED_MODELS.map(cell).into(), row![seconds(time)]].concat()
    }
}

/// Lists a run's wrong verdicts and errors on standard error, and its unknowns if `verbose`.
pub fn list(case: &Case, run: &Run, verbose: bool) {
    let is_shown = |outcome: Outcome| outcome.is_fault() || verbose && !outcome.is_right();
    let setting: String = case.clang_args.iter().map(|argument| format!(" {argument}")).collect();
    for (_, line) in describe(case, &setting, &run.scores).iter().filter(|line| is_shown(line.0)) {
        eprintln!("{line}");
    }
}
