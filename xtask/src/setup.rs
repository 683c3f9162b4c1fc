//! `cargo xtask setup`: installs what the verifier and its tests need, and is missing.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use anyhow::{Result, bail, ensure};

use crate::apron;
use crate::workspace::{capture, cargo, execute, on_path, root, spelled, target};

/// Debian packages that building and running the verifier needs.
const TO_RUN: &[&str] =
    &["g++", "libc6-dev", "libclang-19-dev", "libclang-common-19-dev", "libgmp10", "libmpfr6"];

/// Debian packages that only the tests need.
const TO_TEST: &[&str] = &[
    "clang-19",
    "csmith",
    "git",
    "libck-dev",
    "libcsmith-dev",
    "liburcu-dev",
    "patch",
    "python3-venv",
];

/// The Python tools that the tests use.
const REQUIREMENTS: &str = "xtask/requirements.txt";

#[derive(clap::Args)]
pub struct Args {
    /// Also install what the tests need
    #[arg(long)]
    tests: bool,
    #[command(flatten)]
    consent: Consent,
}

/// Whether `sudo` may be used without asking.
#[derive(clap::Args)]
pub struct Consent {
    /// Use sudo without asking (implied where CI is set)
    #[arg(long, short)]
    yes: bool,
}

pub fn run(args: &Args) -> Result<()> {
    if args.tests { for_tests(&args.consent) } else { for_running(&args.consent) }
}

/// Installs what the verifier needs.
pub fn for_running(consent: &Consent) -> Result<()> {
    install_packages(TO_RUN, consent)?;
    // The verifier works without Apron, though it proves less.
    if let Err(error) = apron::install() {
        eprintln!("warning: Apron is not installed: {error:#}");
    }
    Ok(())
}

/// Installs what the verifier and its tests need.
pub fn for_tests(consent: &Consent) -> Result<()> {
    install_packages(&[TO_RUN, TO_TEST].concat(), consent)?;
    apron::install()?;
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if capture(&mut cargo(&format!("{subcommand} --version"))).is_err() {
            execute(Command::new("rustup").args(["component", "add", component]))?;
        }
    }
    install_python_tools()
}

/// The folder of the Python tools' programs.
pub fn python_tools() -> PathBuf {
    target().join("python/bin")
}

fn install_python_tools() -> Result<()> {
    let (environment, requirements) = (target().join("python"), root().join(REQUIREMENTS));
    let installed = environment.join("requirements.txt");
    if fs::read(&installed).ok() != Some(fs::read(&requirements)?) {
        execute(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        let mut pip = Command::new(python_tools().join("pip"));
        pip.args(["install", "--quiet", "--disable-pip-version-check", "--requirement"]);
        execute(pip.arg(&requirements))?;
        fs::copy(&requirements, &installed)?;
    }
    Ok(())
}

fn install_packages(packages: &[&str], consent: &Consent) -> Result<()> {
    if on_path("apt-get").is_none() {
        eprintln!("note: without apt-get, install these yourself: {}", packages.join(" "));
        return Ok(());
    }
    let missing: Vec<&str> = packages.iter().copied().filter(|p| !is_installed(p)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let is_root = capture(Command::new("id").arg("-u"))?.trim() == "0";
    let apt = |arguments: &[&str]| {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]).args(arguments);
        command
    };
    let mut install = apt(&["install", "--yes", "--no-install-recommends"]);
    install.args(&missing);
    eprintln!("These packages are missing: {}", missing.join(" "));
    if !is_root {
        ensure!(on_path("sudo").is_some(), "there is no sudo: install them as root, then retry");
        consent.ask(&spelled(&install))?;
    }
    // One unreachable source fails the update, though the others may have all that is needed.
    if let Err(error) = execute(&mut apt(&["update"])) {
        eprintln!("warning: {error}");
    }
    execute(&mut install)
}

fn is_installed(package: &str) -> bool {
    let mut query = Command::new("dpkg-query");
    query.args(["--show", "--showformat", "${db:Status-Status}\n", package]);
    capture(&mut query).is_ok_and(|states| states.lines().any(|state| state == "installed"))
}

impl Consent {
    fn ask(&self, command: &str) -> Result<()> {
        if self.yes || env::var("CI").is_ok_and(|ci| !matches!(&*ci, "" | "0" | "false")) {
            return Ok(());
        }
        if !io::stdin().is_terminal() {
            bail!("there is no terminal to ask on: pass --yes, or run `{command}` yourself");
        }
        eprint!("Update apt's lists and run `{command}`? [y/N] ");
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        ensure!(matches!(&*answer.trim().to_lowercase(), "y" | "yes"), "nothing was installed");
        Ok(())
    }
}
