//! Set-up, tests and benchmarks. Each subcommand is one module.

mod apron;
mod bullseye;
mod example;
mod fuzz;
mod programs;
mod setup;
mod test;
mod workspace;

use std::process::ExitCode;

use clap::Parser;

/// Set-up, tests and benchmarks for Espalier.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Install what is missing, then verify an example
    Example(example::Args),
    /// Install what is missing, then run every lint and test
    Test(test::Args),
    /// Install what is missing
    Setup(setup::Args),
    /// Hold the verifier against the annotated programs
    Programs(programs::Args),
    /// Regenerate the bindings to Apron
    ApronBindings,
    /// Hold the verifier against a naive judge on random programs
    Fuzz(fuzz::Args),
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Example(args) => example::run(&args),
        Task::Test(args) => test::run(&args),
        Task::Setup(args) => setup::run(&args),
        Task::Programs(args) => programs::run(&args),
        Task::ApronBindings => apron::regenerate_bindings(),
        Task::Fuzz(args) => fuzz::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
