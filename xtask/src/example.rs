//! `cargo xtask example`: from a fresh machine to a first verdict.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::setup::{self, Consent};
use crate::workspace::{Binary, Profile, root};

const EXAMPLE: &str = "examples/locks/test_and_set.c";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    binary: Binary,
}

pub fn run(args: &Args) -> Result<()> {
    setup::for_running(&args.consent)?;
    let binary = args.binary.get(Profile::Release)?;
    eprintln!("\n$ {} check {EXAMPLE}", binary.strip_prefix(root()).unwrap_or(&binary).display());
    let status = Command::new(binary).current_dir(root()).args(["check", EXAMPLE]).status()?;
    ensure!(status.success(), "the example was not proved ({status})");
    Ok(())
}
