//! `cargo xtask bench-speed`: time and memory, against the cost of parsing alone.
//!
//! Each file gets one process of each tool, turn about, so that all meet the same machine.

mod libvsync;
mod scaling;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use espalier_scoring::{Case, Cost, MODELS, Outcome, Run, Runner, Truth};
use serde_json::Value;

use crate::corpus::{Corpus, HOW_TO_GET};
use crate::table::{Output, Table, row, seconds};
use crate::workspace::{Binary, Profile, on_path};
use crate::{progress, score};

/// The phases that `espalier check --timings` reports.
const PHASES: [&str; 6] =
    ["compile", "analysis", "quick-search", "small-search", "escalation", "search"];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    Litmus,
    Drivers,
    Locks,
    /// Generated programs, at one and ten times the size
    Scaling,
    /// The harnesses of libvsync, beside GenMC if that is on the PATH; needs --root
    Libvsync,
}

#[derive(clap::Args)]
pub struct Args {
    /// What to measure
    #[arg(default_values = ["litmus", "drivers", "locks", "scaling"])]
    parts: Vec<Part>,
    /// Seconds for one program
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u64,
    /// Seconds for one program in CBMC; 0 leaves CBMC out
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    cbmc_timeout: u64,
    /// The checkout of libvsync
    #[arg(long, value_name = "DIR", required_if_eq("parts", "libvsync"))]
    root: Option<PathBuf>,
    /// Keep the generated programs in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    corpus: Corpus,
    #[command(flatten)]
    binary: Binary,
    #[command(flatten)]
    output: Output,
}

/// The tools that are measured.
struct Tools {
    espalier: Runner,
    clang: PathBuf,
    cbmc: Option<(PathBuf, Duration)>,
}

/// What the tools did on one or more programs.
#[derive(Default)]
struct Measured {
    programs: usize,
    floor: Cost,
    espalier: Cost,
    phases: BTreeMap<String, f64>,
    right: usize,
    labels: usize,
    faults: usize,
}

pub fn run(args: &Args) -> Result<()> {
    let clang = on_path("clang-19")
        .context("clang-19 is missing; `cargo xtask setup --tests` installs it")?;
    let cbmc = on_path("cbmc").filter(|_| args.cbmc_timeout > 0);
    let cbmc = cbmc.map(|path| (path, Duration::from_secs(args.cbmc_timeout)));
    let binary = args.binary.get(Profile::Release)?;
    let tools = Tools {
        espalier: Runner { binary, flags: vec!["--timings".into()], timeout: args.timeout },
        clang,
        cbmc,
    };

    let (mut rows, mut peer_rows) = (Vec::new(), Vec::new());
    let all = MODELS.join(",");
    let suites = [
        (Part::Litmus, "litmus", &*all),
        (Part::Drivers, "drivers", &all),
        (Part::Locks, "locks", "tso,armv8"),
    ];
    for (_, suite, models) in suites.into_iter().filter(|suite| args.parts.contains(&suite.0)) {
        let mut cases = args.corpus.cases(suite)?;
        if cases.is_empty() {
            eprintln!("found no program of {suite}; {HOW_TO_GET}");
            continue;
        }
        cases.iter_mut().for_each(|case| case.flags = vec![format!("--model={models}")]);
        let (mut total, mut peer) = (Measured::default(), Vec::new());
        for turn in
            progress::map(suite, &cases, 1, |case| (tools.measure(case), tools.ask_cbmc(case)))
        {
            total.add(turn.0?);
            peer.extend(turn.1?);
        }
        peer_rows.extend((!peer.is_empty()).then(|| peer_row(suite, &peer, total.floor)));
        rows.push((suite.to_owned(), total));
    }
    let mut growth = None;
    if args.parts.contains(&Part::Scaling) {
        growth = Some(scaling::measure(&tools, args.keep.as_deref(), &mut rows)?);
    }
    let (mut tables, mut faults) = (Vec::new(), 0);
    if !rows.is_empty() {
        tables.extend([speed_table(&rows), phase_table(&rows)]);
    }
    tables.extend(growth);
    if args.parts.contains(&Part::Libvsync) {
        let cases = args.corpus.cases_below("libvsync", args.root.as_deref())?;
        tables.push(libvsync::measure(&tools.espalier, &cases, &mut faults)?);
    }
    ensure!(!tables.is_empty(), "there was nothing to measure");
    if !peer_rows.is_empty() {
        let columns = [
            "suite",
            "right",
            "wrong",
            "errors",
            "out of time",
            "seconds",
            "times the floor",
            "peak MB",
        ];
        let mut table =
            Table::new("CBMC under tso alone, with loops unrolled three times", columns);
        peer_rows.into_iter().for_each(|row| table.add(row));
        tables.push(table);
    }
    args.output.write(&tables)?;
    faults += rows.iter().map(|(_, measured)| measured.faults).sum::<usize>();
    ensure!(faults == 0, "{faults} wrong verdicts or errors");
    Ok(())
}

impl Tools {
    fn measure(&self, case: &Case) -> Result<Measured> {
        let mut clang = Command::new(&self.clang);
        clang.current_dir(case.directory()).args(["-fsyntax-only", "-w", &case.name()]);
        let floor = self.espalier.supervise(clang.args(&case.clang_args))?.cost;
        let run = self.espalier.run(case);
        score::list(case, &run, false);
        Ok(Measured {
            programs: 1,
            floor,
            espalier: run.cost,
            phases: phases(&run),
            right: run.count(Outcome::is_right),
            labels: run.scores.len(),
            faults: run.count(Outcome::is_fault),
        })
    }

    /// How CBMC does under TSO, if it is there and the case has a label for that.
    fn ask_cbmc(&self, case: &Case) -> Result<Option<(Answer, Cost)>> {
        let labels = case.narrowed(|label| label.model == "tso").labels;
        let Some((cbmc, limit)) = self.cbmc.as_ref().filter(|_| !labels.is_empty()) else {
            return Ok(None);
        };
        let mut command = Command::new(cbmc);
        command.current_dir(case.directory()).args([&case.name(), "--mm", "tso", "--unwind", "3"]);
        let run = espalier_scoring::run_within(command.args(&case.clang_args), *limit)?;
        let fails = labels.iter().any(|label| label.truth == Truth::Fails);
        let answer = match (run.code, fails) {
            _ if run.timed_out => Answer::OutOfTime,
            (Some(0), false) | (Some(10), true) => Answer::Right,
            (Some(0 | 10), _) => Answer::Wrong,
            _ => Answer::Error,
        };
        Ok(Some((answer, run.cost)))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Answer {
    Right,
    Wrong,
    Error,
    OutOfTime,
}

fn peer_row(suite: &str, answers: &[(Answer, Cost)], floor: Cost) -> Vec<Value> {
    let mut cost = Cost::default();
    answers.iter().for_each(|&(_, more)| cost += more);
    let count = |kind| answers.iter().filter(|(answer, _)| *answer == kind).count().into();
    let counts = [Answer::Right, Answer::Wrong, Answer::Error, Answer::OutOfTime].map(count);
    let costs =
        row![seconds(cost.time), cost.time.div_duration_f64(floor.time), cost.peak / 1_000_000];
    [row![suite], counts.into(), costs].concat()
}

fn phases(run: &Run) -> BTreeMap<String, f64> {
    let rows = run.log.lines().filter_map(|line| line.split_once('\t'));
    rows.filter_map(|(phase, time)| Some((phase.to_owned(), time.parse().ok()?))).collect()
}

impl Measured {
    fn add(&mut self, other: Measured) {
        self.programs += other.programs;
        self.floor += other.floor;
        self.espalier += other.espalier;
        other.phases.into_iter().for_each(|(phase, t)| *self.phases.entry(phase).or_default() += t);
        self.right += other.right;
        self.labels += other.labels;
        self.faults += other.faults;
    }
}

fn speed_table(rows: &[(String, Measured)]) -> Table {
    let columns = [
        "programs",
        "files",
        "floor, s",
        "espalier, s",
        "ratio",
        "CPU ratio",
        "peak MB",
        "labels decided",
    ];
    let mut table = Table::new("Against the floor, `clang-19 -fsyntax-only`", columns);
    for (name, Measured { programs, floor, espalier, right, labels, .. }) in rows {
        table.add(row![
            name,
            programs,
            seconds(floor.time),
            seconds(espalier.time),
            espalier.time.div_duration_f64(floor.time),
            espalier.cpu.div_duration_f64(floor.cpu),
            espalier.peak / 1_000_000,
            format!("{right}/{labels}"),
        ]);
    }
    table
}

fn phase_table(rows: &[(String, Measured)]) -> Table {
    let mut table =
        Table::new("Seconds by phase", [&["programs"][..], &PHASES, &["other"]].concat());
    for (name, measured) in rows {
        let times = PHASES.map(|phase| measured.phases.get(phase).copied().unwrap_or(0.0));
        let other = measured.espalier.time.as_secs_f64() - times.iter().sum::<f64>();
        table.add([row![name], times.map(Value::from).into(), row![other.max(0.0)]].concat());
    }
    table
}
