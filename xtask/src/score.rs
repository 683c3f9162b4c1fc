//! `cargo xtask score`: the verifier's verdicts against the corpus's labels.

use std::path::Path;

use anyhow::{Result, ensure};
use espalier_scoring::{Case, MODELS, Outcome, Run, Runner, Truth, cores, describe};
use serde_json::Value;

use crate::corpus::{Corpus, HOW_TO_GET};
use crate::progress;
use crate::table::{Output, Table, row, seconds};
use crate::workspace::{Binary, Profile};

#[derive(clap::Args)]
pub struct Args {
    /// The suites to score [default: all]
    suites: Vec<String>,
    /// The models to score under
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_values = MODELS, value_parser = MODELS)]
    models: Vec<String>,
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
    #[arg(long, conflicts_with_all = ["suites", "models", "flags", "timeout", "json"])]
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
    let flags = args.flags.split_whitespace().map(str::to_owned).collect();
    let runner =
        Runner { binary: args.binary.get(Profile::Release)?, flags, timeout: args.timeout };
    let setting = if args.flags.is_empty() { "default options" } else { &args.flags };
    let (mut table, mut faults, mut programs) = (table(setting), 0, 0);
    for suite in if args.suites.is_empty() { &known } else { &args.suites } {
        let asked =
            |case: &Case| case.narrowed(|label| args.models.iter().any(|m| m == label.model));
        let cases: Vec<Case> = args.corpus.cases(suite)?.iter().map(asked).collect();
        let score = Score::of(suite, &cases, &runner, args.jobs, args.verbose);
        (faults, programs) = (faults + score.faults(), programs + cases.len());
        table.add(score.row(suite));
    }
    ensure!(programs > 0, "no program matches");
    args.output.write(&[table])?;
    ensure!(faults == 0, "{faults} wrong verdicts or errors");
    Ok(())
}

/// A run that `cargo xtask test` makes, and the least it must prove and confirm, in percent, under
/// each model.
struct Gate {
    suite: &'static str,
    searches: bool,
    proved: usize,
    confirmed: usize,
}

const GATES: &[Gate] = &[
    Gate { suite: "litmus", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "litmus", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "litmus-cprover", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "generated", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "generated", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "drivers", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "drivers", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "goblint-sequential", searches: false, proved: 70, confirmed: 0 },
    Gate { suite: "goblint-sequential", searches: true, proved: 92, confirmed: 0 },
    Gate { suite: "goblint-threads", searches: false, proved: 90, confirmed: 0 },
    Gate { suite: "svcomp", searches: true, proved: 70, confirmed: 85 },
    Gate { suite: "locks", searches: true, proved: 90, confirmed: 90 },
];

/// The verifier counts steps to decide when to give up, and this is far more time than they take.
/// So what it decides does not depend on the machine's speed.
const GATE_TIMEOUT: u64 = 600;

/// Holds `binary` to the gates of the suites that are there.
pub fn gate(binary: &Path, corpus: &Corpus, jobs: usize) -> Result<()> {
    if corpus.suites()?.is_empty() {
        eprintln!("There is no corpus to score; {HOW_TO_GET}.");
        return Ok(());
    }
    let (mut table, mut failed) = (table("the gates' options"), Vec::new());
    for gate in GATES {
        let cases = corpus.cases(gate.suite)?;
        if cases.is_empty() {
            continue;
        }
        let flags = Vec::from_iter((!gate.searches).then(|| "--no-search".to_owned()));
        let name = [&[gate.suite.to_owned()], &flags[..]].concat().join(" ");
        let runner = Runner { binary: binary.into(), flags, timeout: GATE_TIMEOUT };
        let score = Score::of(&name, &cases, &runner, jobs, false);
        let reaches = |truth, percent| {
            MODELS
                .iter()
                .map(|model| score.decided(model, truth))
                .all(|(n, of)| 100 * n >= percent * of)
        };
        table.add(score.row(&name));
        if score.faults() > 0
            || !reaches(Truth::Holds, gate.proved)
            || !reaches(Truth::Fails, gate.confirmed)
        {
            failed.push(format!(
                "{name} (to prove {}% and confirm {}%)",
                gate.proved, gate.confirmed
            ));
        }
    }
    println!("{table}");
    ensure!(
        failed.is_empty(),
        "wrong verdicts, errors or too few decided in: {}",
        failed.join(", ")
    );
    Ok(())
}

fn table(setting: &str) -> Table {
    let title = format!("Proved of what holds, and confirmed of what fails, with {setting}");
    Table::new(title, [&["suite", "wrong or error"][..], &MODELS, &["seconds"]].concat())
}

/// The runs of one suite.
struct Score(Vec<Run>);

impl Score {
    /// Runs the cases, and lists the faults on standard error.
    fn of(title: &str, cases: &[Case], runner: &Runner, jobs: usize, verbose: bool) -> Score {
        let runs = progress::map(title, cases, jobs, |case| runner.run(case));
        for (case, run) in cases.iter().zip(&runs) {
            list(case, run, verbose);
        }
        Score(runs)
    }

    fn faults(&self) -> usize {
        self.0.iter().map(|run| run.count(Outcome::is_fault)).sum()
    }

    /// How many of the labels with this model and truth got their verdict, and of how many.
    fn decided(&self, model: &str, truth: Truth) -> (usize, usize) {
        let all = self.0.iter().flat_map(|run| &run.scores);
        let meant = all.filter(|score| score.label.model == model && score.label.truth == truth);
        (meant.clone().filter(|score| score.outcome.is_right()).count(), meant.count())
    }

    fn row(&self, name: &str) -> Vec<Value> {
        let cell =
            |model| match [Truth::Holds, Truth::Fails].map(|truth| self.decided(model, truth)) {
                [(_, 0), (_, 0)] => Value::Null,
                [(proved, holds), (confirmed, fails)] => {
                    format!("{proved}/{holds}, {confirmed}/{fails}").into()
                }
            };
        let time = self.0.iter().map(|run| run.cost.time).sum();
        [row![name, self.faults()], MODELS.map(cell).into(), row![seconds(time)]].concat()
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
