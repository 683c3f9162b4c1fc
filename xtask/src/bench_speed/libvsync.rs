//! The harnesses of libvsync, turn about with GenMC.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use espalier_scoring::{Case, Cost, Outcome, Runner, Truth, run_within};
use serde_json::Value;

use crate::table::{Table, row, seconds};
use crate::workspace::on_path;
use crate::{progress, score};

/// The seconds that each tool gets for a harness.
const TIMEOUT: u64 = 10;

/// Each of our models, and GenMC's option for the nearest of its own.
const MODELS: [(&str, &str); 2] = [("tso", "-tso"), ("armv8", "-imm")];

/// What a run cost, if it decided its harness rightly.
type Decided = Option<Cost>;

/// Adds the wrong verdicts and errors to `faults`.
pub fn measure(runner: &Runner, cases: &[Case], faults: &mut usize) -> Result<Table> {
    ensure!(cases.iter().any(|case| case.path.is_file()), "found no harness of libvsync");
    let (runner, genmc) = (Runner { timeout: TIMEOUT, ..runner.clone() }, on_path("genmc"));
    let columns = [
        "model",
        "harnesses",
        "espalier decides",
        "genmc decides",
        "both decide",
        "espalier on those, CPU s",
        "genmc on those, CPU s",
        "ratio",
        "median ratio",
    ];
    let mut table = Table::new(format!("libvsync, with {TIMEOUT} s for a harness"), columns);
    for (model, option) in MODELS {
        let narrowed = cases.iter().map(|case| case.narrowed(|label| label.model == model));
        let cases: Vec<Case> = narrowed.filter(|case| !case.labels.is_empty()).collect();
        let turn = |case: &Case| {
            let peer = genmc.as_ref().map(|genmc| ask_genmc(genmc, option, case)).transpose();
            (runner.run(case), peer)
        };
        let mut pairs = Vec::new();
        for (case, (run, peer)) in cases.iter().zip(progress::map(model, &cases, 1, turn)) {
            score::list(case, &run, false);
            *faults += run.count(Outcome::is_fault);
            let is_decided = run.count(Outcome::is_right) == run.scores.len();
            pairs.push([is_decided.then_some(run.cost), peer?.flatten()]);
        }
        let decided = |tool: usize| pairs.iter().filter(|pair| pair[tool].is_some()).count();
        let mut cells = row![model, pairs.len(), decided(0)];
        cells.extend(genmc.iter().flat_map(|_| [row![decided(1)], comparison(&pairs)].concat()));
        cells.resize(columns.len(), Value::Null);
        table.add(cells);
    }
    Ok(table)
}

/// The cells that compare the tools on the harnesses which both decide.
fn comparison(pairs: &[[Decided; 2]]) -> Vec<Value> {
    let both = pairs.iter().filter_map(|[own, peer]| Some([own.as_ref()?.cpu, peer.as_ref()?.cpu]));
    let both: Vec<[Duration; 2]> = both.collect();
    let [own, peer] = [0, 1].map(|tool| both.iter().map(|times| times[tool]).sum::<Duration>());
    let mut ratios: Vec<f64> = both.iter().map(|[own, peer]| own.div_duration_f64(*peer)).collect();
    ratios.sort_by(f64::total_cmp);
    let median = ratios.get(ratios.len() / 2).copied();
    row![both.len(), seconds(own), seconds(peer), own.div_duration_f64(peer), median]
}

fn ask_genmc(genmc: &Path, model: &str, case: &Case) -> Result<Decided> {
    // With its own detection of spin loops it explores no complete execution of these harnesses.
    let options = [model, "-disable-spin-assume", "-disable-estimation", "--"];
    // It hands clang's options to a shell.
    let quoted = case.clang_args.iter().map(|argument| argument.replace('"', "\\\""));
    let mut command = Command::new(genmc);
    command.current_dir(case.directory()).args(options).args(quoted).arg(case.name());
    let run = run_within(&mut command, Duration::from_secs(TIMEOUT))?;
    let fails = case.labels.iter().any(|label| label.truth == Truth::Fails);
    Ok((run.code == Some(if fails { FOUND_AN_ERROR } else { 0 })).then_some(run.cost))
}

/// GenMC's exit code for a program that fails.
const FOUND_AN_ERROR: i32 = 42;
