//! `cargo xtask fuzz`: differential testing. The program that does it links the verifier, so it
//! lives in `testsuite`.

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
    let mut command = cargo("run --package espalier-testsuite --bin fuzz");
    execute(command.args(args.release.then_some("--release")).arg("--").args(&args.arguments))
}
