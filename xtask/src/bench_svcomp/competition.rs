//! Scores sv-benchmarks by SV-COMP's rules. No validator sees the witnesses, so a right answer
//! counts as confirmed.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use espalier_scoring::{Outcome, Runner};
use serde_json::Value;

use super::Args;
use super::task::{self, Task};
use crate::progress;
use crate::table::{Table, row, seconds};

/// Each column, the outcomes that it counts, and the points for one.
const COLUMNS: [(&str, &[Outcome], i64); 6] = [
    ("correct true", &[Outcome::Proved], 2),
    ("correct false", &[Outcome::Confirmed], 1),
    ("wrong true", &[Outcome::WrongProof], -32),
    ("wrong false", &[Outcome::WrongAlarm], -16),
    ("unknown", &[Outcome::Unproved, Outcome::Unconfirmed], 0),
    ("errors", &[Outcome::Error], 0),
];

pub fn run(args: &Args, folder: &Path) -> Result<()> {
    let mut categories = Vec::new();
    for set in sets(&args.sets, folder)? {
        let mut tasks = task::of_set(&set)?;
        tasks.retain(|task| args.corpus.takes(&task.definition));
        let name = set.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        categories.extend((!tasks.is_empty()).then_some((name, tasks)));
    }
    ensure!(!categories.is_empty(), "these sets have no task with a verdict on unreach-call");

    let runner = args.runner()?;
    let columns = [&["set", "tasks"][..], &COLUMNS.map(|column| column.0), &["score", "seconds"]];
    let mut table = Table::new("SV-COMP's score for unreach-call", columns.concat());
    let (mut all, mut sum_of_means) = (Vec::new(), 0.0);
    for (name, tasks) in &categories {
        let results = progress::map(name, tasks, args.jobs, |task| attempt(&runner, task));
        let results = results.into_iter().collect::<Result<Vec<_>>>()?;
        table.add(summary(name, &results, score(&results).into()));
        sum_of_means += score(&results) as f64 / tasks.len() as f64;
        all.extend(results);
    }
    if categories.len() > 1 {
        // The rule for a category of several sets: each set weighs the same, whatever its size.
        let normalised = sum_of_means * all.len() as f64 / categories.len() as f64;
        table.add(summary("all, normalised", &all, normalised.into()));
    }
    args.output.write(&[table])?;
    let wrong = count(&all, &[Outcome::WrongProof, Outcome::WrongAlarm]);
    ensure!(wrong == 0, "{wrong} wrong verdicts");
    Ok(())
}

fn sets(names: &[String], folder: &Path) -> Result<Vec<PathBuf>> {
    let default = ["Concurrency*".to_owned()];
    let mut sets = Vec::new();
    for name in if names.is_empty() { &default } else { names } {
        let found = match Path::new(name).is_file() {
            true => vec![std::path::absolute(name)?],
            false => task::matching(folder, &format!("{}.set", name.trim_end_matches(".set")))?,
        };
        ensure!(!found.is_empty(), "{} has no set {name}; name one with --set", folder.display());
        sets.extend(found);
    }
    Ok(sets)
}

fn attempt(runner: &Runner, task: &Task) -> Result<(Outcome, Duration)> {
    let mut command = Command::new(&runner.binary);
    command.args([
        "svcomp",
        "--data-model",
        &task.data_model,
        "--timeout",
        &runner.timeout.to_string(),
    ]);
    let run = runner.supervise(command.arg("--property").arg(&task.property).args(&task.inputs))?;
    let outcome = match (run.stdout.lines().last(), task.holds) {
        (Some("true"), true) => Outcome::Proved,
        (Some("true"), false) => Outcome::WrongProof,
        (Some("false(unreach-call)"), true) => Outcome::WrongAlarm,
        (Some("false(unreach-call)"), false) => Outcome::Confirmed,
        (Some("unknown"), true) => Outcome::Unproved,
        (Some("unknown"), false) => Outcome::Unconfirmed,
        _ => Outcome::Error,
    };
    if outcome.is_fault() {
        eprintln!("{}: {}", task.definition.display(), outcome.name());
    }
    Ok((outcome, run.cost.time))
}

fn count(results: &[(Outcome, Duration)], outcomes: &[Outcome]) -> i64 {
    results.iter().filter(|(outcome, _)| outcomes.contains(outcome)).count() as i64
}

fn score(results: &[(Outcome, Duration)]) -> i64 {
    COLUMNS.iter().map(|(_, outcomes, points)| points * count(results, outcomes)).sum()
}

fn summary(name: &str, results: &[(Outcome, Duration)], score: Value) -> Vec<Value> {
    let counts = COLUMNS.map(|(_, outcomes, _)| count(results, outcomes).into());
    let time = results.iter().map(|&(_, time)| time).sum();
    [row![name, results.len()], counts.into(), row![score, seconds(time)]].concat()
}
