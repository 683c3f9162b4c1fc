//! A differential campaign of any length. `cargo xtask fuzz` runs it.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use espalier_oracle::{Family, generate};
use espalier_scoring::cores;
use espalier_testsuite::{Campaign, Contender, Finding, Kind, Tally};

/// How many programs are tried between two reports of progress.
const BATCH: u64 = 100;

/// Holds the verifier against a naive judge on random programs, and shrinks what they disagree on.
#[derive(Parser)]
#[command(bin_name = "cargo xtask fuzz")]
struct Args {
    /// How many programs to try
    #[arg(long, default_value_t = 2000)]
    count: u64,
    /// The first program's seed
    #[arg(long, default_value_t = 1000)]
    seed: u64,
    /// all, cycles, free, locks, handovers, loops, calls, crashes, loop-free or twins
    #[arg(long, default_value = "all")]
    family: Family,
    /// Some of mine, paper, full, interval, box, octagon, polyhedra, search, random, graphs,
    /// bounded-graphs and states [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = Contender::named)]
    contenders: Vec<Contender>,
    /// The kinds of verdict to list and shrink
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_values = ["wrong-proof", "wrong-alarm", "fault", "missed"])]
    seek: Vec<Kind>,
    /// How many findings of each contender and kind to shrink
    #[arg(long, value_name = "COUNT", default_value_t = 3)]
    shrink: usize,
    /// Where to write the shrunk programs
    #[arg(long, value_name = "DIR", default_value = "target/fuzz")]
    output: PathBuf,
    /// Fail unless each contender proves this percentage of what holds
    #[arg(long, value_name = "PERCENT", default_value_t = 0.0)]
    proved: f64,
    /// Cut a run short after this time, unless it must find every failure; 0 never does
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 60)]
    cap: u64,
    /// How many programs to try at once
    #[arg(long, default_value_t = cores())]
    jobs: usize,
    /// Only print the first seed's program, annotated by the judge
    #[arg(long)]
    print: bool,
}

fn main() -> Result<()> {
    let args = Args::parse();
    if args.print {
        let (program, truth) = generate(args.family, args.seed);
        print!("{}", program.source().annotated(&truth, ""));
        return Ok(());
    }
    let end = args.seed.checked_add(args.count).context("the seeds do not fit in 64 bits")?;
    let mut contenders =
        if args.contenders.is_empty() { Contender::all() } else { args.contenders.clone() };
    let cap = (args.cap > 0).then(|| Duration::from_millis(args.cap));
    contenders.iter_mut().for_each(|contender| contender.cap = cap);
    let campaign = Campaign { family: args.family, contenders, sought: args.seek.clone() };
    let mut tally = Tally::default();
    for first in (args.seed..end).step_by(BATCH as usize) {
        let (known, last) = (tally.findings.len(), end.min(first.saturating_add(BATCH)));
        campaign.run(first..last, args.jobs, &mut tally);
        for (index, finding) in tally.findings.iter().enumerate().skip(known) {
            eprintln!("{finding}");
            let is_alike = |other: &&Finding| {
                other.kind == finding.kind && other.contender.name == finding.contender.name
            };
            if tally.findings[..index].iter().filter(is_alike).count() < args.shrink {
                save(finding, &args)?;
            }
        }
        eprintln!(
            "{} of {} programs, {} findings",
            last - args.seed,
            args.count,
            tally.findings.len()
        );
    }
    print!("{tally}");
    ensure!(!tally.has_defects(), "the verifier and the judge disagree");
    for Contender { name, .. } in campaign.contenders {
        ensure!(
            tally.percent_proved(name) >= args.proved,
            "{name} proved less than {}%",
            args.proved
        );
    }
    Ok(())
}

fn save(finding: &Finding, args: &Args) -> Result<()> {
    let name = format!(
        "{}-{:?}-{:?}-{}.c",
        finding.contender.name, finding.kind, args.family, finding.seed
    );
    let path = args.output.join(name.to_lowercase());
    let written =
        fs::create_dir_all(&args.output).and_then(|()| fs::write(&path, finding.shrunk()));
    written.with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("  shrunk to {}", path.display());
    Ok(())
}
