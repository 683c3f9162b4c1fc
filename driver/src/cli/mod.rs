//! The `espalier` command line.

mod args;
mod check;
mod doctor;
mod fix;
mod os;
mod output;
mod phases;
mod svcomp;
mod watchdog;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use self::args::{Cli, Command};
use crate::{Input, Settings, Status};

/// The exit code for wrong usage, and for input that cannot be read or compiled.
const REFUSED: u8 = 2;

/// Why a command gives up with [`REFUSED`], as the user reads it.
struct Refusal(String);

impl<E: std::error::Error> From<E> for Refusal {
    fn from(error: E) -> Refusal {
        Refusal(error.to_string())
    }
}

/// Runs the command line of this process, and ends the process. It takes over signals and sets
/// environment variables, so call it before starting any thread.
pub fn main() -> ! {
    os::keep_libclang_in_thread();
    let ending = match Cli::parse().command {
        Command::Check(args) => check::run(&args),
        Command::Fix(args) => fix::run(&args),
        Command::Svcomp(args) => svcomp::run(&args),
        Command::Doctor => doctor::run(),
        Command::Completions { shell } => completions(shell),
    };
    os::exit(ending.unwrap_or_else(|Refusal(message)| {
        output::say("error", &message);
        REFUSED
    }))
}

/// What the words after `espalier check` ask for. The error is the message that a user would see.
pub fn parse(
    words: impl IntoIterator<Item = impl Into<OsString>>,
) -> Result<(Input, Settings), String> {
    let command = ["espalier", "check"].map(OsString::from);
    let words = command.into_iter().chain(words.into_iter().map(Into::into));
    match Cli::try_parse_from(words).map_err(|error| error.to_string())?.command {
        Command::Check(args) => Ok((args.common.input(), args.settings())),
        _ => unreachable!("the subcommand is given above"),
    }
}

fn exit_code(status: Status) -> u8 {
    match status {
        Status::Proved => 0,
        Status::Violated => 1,
        Status::Unknown => 3,
    }
}

fn completions(shell: clap_complete::Shell) -> Result<u8, Refusal> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "espalier", &mut script);
    output::print(&script)?;
    Ok(0)
}
