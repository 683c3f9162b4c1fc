//! `cargo xtask fuzz`, `csmith`, `glibc` and `mutate`: random testing. The programs that do it link
//! the verifier, so they live in `testsuite`.

use anyhow::Result;

use crate::workspace::{cargo, execute};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// Build with optimisation and without debug assertions; it must come first
    #[arg(long)]
    release: bool,
    /// What to pass on
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<String>,
}

pub fn run(args: &Args) -> Result<()> {
    pass_on("fuzz", None, args)
}

/// Runs one of the front end's random tests.
pub fn front_end(test: &str, args: &Args) -> Result<()> {
    pass_on("front_end", Some(test), args)
}

fn pass_on(binary: &str, subcommand: Option<&str>, args: &Args) -> Result<()> {
    let mut command = cargo(&format!("run --package espalier-testsuite --bin {binary}"));
    command.args(args.release.then_some("--release")).arg("--").args(subcommand);
    execute(command.args(&args.arguments))
}
