//! `cargo xtask bench-svcomp`: the tables of Kusano and Wang's paper, or a score by SV-COMP's rules.

mod competition;
mod paper;
mod task;

use anyhow::{Result, ensure};
use espalier_scoring::{MODELS, Runner, own_programs};

use crate::corpus::{Corpus, HOW_TO_GET};
use crate::table::Output;
use crate::workspace::{Binary, Profile, root};

#[derive(clap::Args)]
#[command(
    after_help = "If --corpus names an sv-benchmarks checkout, its tasks are scored instead."
)]
pub struct Args {
    #[command(flatten)]
    corpus: Corpus,
    /// The models of the litmus tables
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_values = MODELS, value_parser = MODELS)]
    models: Vec<String>,
    /// The model of the drivers' table
    #[arg(long, value_name = "MODEL", default_value = "tso", value_parser = MODELS)]
    driver_model: String,
    /// In sv-benchmarks, a .set file or its name; may be repeated [default: Concurrency*]
    #[arg(long = "set", value_name = "SET")]
    sets: Vec<String>,
    /// Seconds for one program
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u64,
    /// How many programs to check at once
    #[arg(long, default_value_t = 1)]
    jobs: usize,
    #[command(flatten)]
    binary: Binary,
    #[command(flatten)]
    output: Output,
}

impl Args {
    fn runner(&self) -> Result<Runner> {
        Ok(Runner {
            binary: self.binary.get(Profile::Release)?,
            flags: Vec::new(),
            timeout: self.timeout,
        })
    }
}

pub fn run(args: &Args) -> Result<()> {
    let folder = args.corpus.folder()?;
    if let Some(sets) = folder.as_deref().and_then(task::folder_of_sets) {
        return competition::run(args, &sets);
    }
    ensure!(args.sets.is_empty(), "--set needs --corpus to name an sv-benchmarks checkout");
    let (title, litmus) = if folder.is_some() {
        ("Litmus tests", args.corpus.cases("litmus")?)
    } else {
        eprintln!("There is no corpus, so this runs the project's own programs; {HOW_TO_GET}.");
        let mut own = own_programs(root())?;
        own.retain(|case| case.flags.is_empty() && args.corpus.takes(&case.path));
        ("The project's own programs", own)
    };
    let drivers = args.corpus.cases("drivers")?;
    ensure!(litmus.len() + drivers.len() > 0, "found no litmus test and no driver; {HOW_TO_GET}");
    let mut bench = paper::Bench { runner: args.runner()?, jobs: args.jobs, faults: 0 };
    let mut tables = bench.litmus(title, &litmus, &args.models);
    tables.extend((!drivers.is_empty()).then(|| bench.drivers(&drivers, &args.driver_model)));
    args.output.write(&tables)?;
    ensure!(bench.faults == 0, "{} bogus proofs, wrong violations or errors", bench.faults);
    Ok(())
}
