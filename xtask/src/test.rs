//! `cargo xtask test`: every lint and test.

use std::process::Command;
use std::time::Instant;
use std::{env, iter};

use anyhow::{Result, ensure};
use espalier_scoring::cores;

use crate::corpus::Corpus;
use crate::score;
use crate::setup::{self, Consent, python_tools};
use crate::workspace::{capture, cargo, execute, root, target};

type Step = (&'static str, fn() -> Result<()>);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    consent: Consent,
}

/// Runs every step, so that one run shows all that is wrong.
pub fn run(args: &Args) -> Result<()> {
    setup::for_tests(&args.consent)?;
    let steps: [Step; 5] = [
        ("format", || execute(&mut cargo("fmt --all --check"))),
        ("clippy", || execute(&mut cargo("clippy --workspace --all-targets -- -D warnings"))),
        ("python", lint_python),
        ("tests", cargo_test),
        // The tests have built this binary, with debug assertions.
        ("corpus", || score::gate(&target().join("debug/espalier"), &Corpus::default(), cores())),
    ];
    let mut failed = Vec::new();
    for (name, step) in steps {
        eprintln!("== {name}");
        let started = Instant::now();
        if let Err(error) = step() {
            eprintln!("error: {error:#}");
            failed.push(name);
        }
        eprintln!("== {name} took {} s", started.elapsed().as_secs());
    }
    ensure!(failed.is_empty(), "these steps failed: {}", failed.join(", "));
    eprintln!("Every step passed.");
    Ok(())
}

fn cargo_test() -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths(iter::once(python_tools()).chain(env::split_paths(&path)))?;
    execute(cargo("test --workspace --no-fail-fast").env("PATH", &path))?;
    execute(cargo("test --workspace --test cli -- --ignored benchexec").env("PATH", &path))
}

fn lint_python() -> Result<()> {
    let tool = |name: &str| {
        let mut command = Command::new(python_tools().join(name));
        command.current_dir(root());
        command
    };
    let listed = capture(tool("ruff").args(["check", "--no-cache", "--show-files", "."]))?;
    let files: Vec<&str> = listed.lines().filter(|file| file.ends_with(".py")).collect();
    if files.is_empty() {
        return Ok(());
    }
    execute(tool("ruff").args(["check", "--no-cache"]).args(&files))?;
    execute(tool("mypy").arg("--cache-dir").arg(target().join("mypy")).args(&files))
}
