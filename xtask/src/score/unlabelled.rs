//! A suite without labels, which shows how much is proved and whether the verifier breaks.

use anyhow::{Result, ensure};
use espalier_scoring::{Case, Runner};
use serde_json::Value;

use super::Args;
use crate::progress;
use crate::table::{Table, row, seconds};

/// A row for each program, and how many of them ended in an error.
pub fn survey(suite: &str, cases: &[Case], runner: &Runner, args: &Args) -> Result<(Table, usize)> {
    let is_had = |model: &&str| runner.accepts(&[format!("--model={model}")]);
    let models = Vec::from_iter(args.models.iter().map(String::as_str).filter(is_had)).join(",");
    ensure!(!models.is_empty(), "the verifier has none of the models {}", args.models.join(", "));
    let runs = progress::map(suite, cases, args.jobs, |case| {
        runner.survey(&Case { flags: vec![format!("--model={models}")], ..case.clone() })
    });
    let title = format!("The properties of {suite}, which has no labels, summed over {models}");
    let mut table = Table::new(title, ["program", "properties", "proved", "seconds"]);
    for (case, run) in cases.iter().zip(&runs) {
        table.add(match run {
            Ok(run) => row![case.name(), run.properties, run.proofs, seconds(run.cost.time)],
            Err(error) => {
                eprintln!("{}: ERROR: {error:#}", case.path.display());
                row![case.name(), Value::Null, Value::Null, Value::Null]
            }
        });
    }
    Ok((table, runs.iter().filter(|run| run.is_err()).count()))
}
