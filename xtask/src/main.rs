//! Set-up, tests and benchmarks. Each subcommand is one module.

mod apron;
mod bench_speed;
mod bench_svcomp;
mod bullseye;
mod corpus;
mod example;
mod fetch_corpus;
mod fuzz;
mod package;
mod programs;
mod progress;
mod score;
mod setup;
mod table;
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
    /// Build an archive of the binary and its manual, and try it outside the checkout
    Package(workspace::Binary),
    /// Hold the verifier against the annotated programs
    Programs(programs::Args),
    /// Regenerate the bindings to Apron
    ApronBindings,
    /// Hold the verifier against a naive judge on random programs
    Fuzz(fuzz::Args),
    /// Hold the verifier against gcc on Csmith's programs
    Csmith(fuzz::Args),
    /// Hold the models of the library against glibc on random calls
    Glibc(fuzz::Args),
    /// Feed the front end mutated C
    Mutate(fuzz::Args),
    /// Hold the verifier against the corpus's labels
    Score(score::Args),
    /// Print the paper's tables, or score an sv-benchmarks checkout
    BenchSvcomp(bench_svcomp::Args),
    /// Measure time and memory against the cost of parsing
    BenchSpeed(bench_speed::Args),
    /// Get the litmus tests and the drivers from their public sources
    FetchCorpus(fetch_corpus::Args),
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Example(args) => example::run(&args),
        Task::Test(args) => test::run(&args),
        Task::Setup(args) => setup::run(&args),
        Task::Package(binary) => package::run(&binary),
        Task::Programs(args) => programs::run(&args),
        Task::ApronBindings => apron::regenerate_bindings(),
        Task::Fuzz(args) => fuzz::run(&args),
        Task::Csmith(args) => fuzz::front_end("csmith", &args),
        Task::Glibc(args) => fuzz::front_end("glibc", &args),
        Task::Mutate(args) => fuzz::front_end("mutate", &args),
        Task::Score(args) => score::run(&args),
        Task::BenchSvcomp(args) => bench_svcomp::run(&args),
        Task::BenchSpeed(args) => bench_speed::run(&args),
        Task::FetchCorpus(args) => fetch_corpus::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
