//! The subcommands and their options.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};

use super::fix::{self, FixArgs};
use super::svcomp::SvcompArgs;
use crate::numeric::Choice;
use crate::{Engines, Input, Method, Model, PropertyKind, Settings};

const EXAMPLES: &str = "\
Examples:
  espalier check lock.c                      verify every assertion under all five models
  espalier check --model arm64 a.c b.c       link two files, and ask about Arm only
  espalier check --explain lock.c -- -DN=3   say why each proof holds; pass a flag to clang
  espalier check -p build                    verify what build/compile_commands.json compiles
  espalier check --check null,bounds lock.c  also rule out bad pointers
  espalier check --format html -o report.html lock.c
  espalier fix --model x86 lock.c            print the fences that x86 needs, as a patch

Exit codes:
  0  every property is proved       2  wrong usage, or input that cannot be compiled
  1  some property is violated      3  none is violated, and some is unknown";

/// Verifies the assertions of multithreaded C under weak memory models
#[derive(Parser)]
#[command(name = "espalier", version, after_help = EXAMPLES)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Prove each assertion, or show an execution that fails it
    #[command(after_help = EXAMPLES)]
    Check(CheckArgs),
    /// Print the cheapest fences and memory orders that get every assertion proved, as a patch
    #[command(after_help = fix::EXAMPLES)]
    Fix(FixArgs),
    /// Answer one task of SV-COMP with true, false(unreach-call) or unknown
    #[command(after_help = "Example:\n  espalier svcomp --property unreach-call.prp --data-model \
                            ILP32 --witness witness.graphml task.i")]
    Svcomp(SvcompArgs),
    /// Say which libclang and Apron were found, and whether they work
    Doctor,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(espalier completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    pub common: Common,
    /// The form of the report
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = "Output")]
    pub format: Format,
    /// Say why each property is proved, and what could not be ruled out for the rest
    #[arg(long, help_heading = "Output")]
    pub explain: bool,
    /// Leave proved properties out of the text report
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,
    /// Stop the search after a fixed number of steps, so that no verdict depends on the clock
    #[arg(long, hide = true)]
    pub fixed_effort: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
    Sarif,
    Html,
}

/// What every command that verifies a program is told.
#[derive(Args)]
pub(super) struct Common {
    /// The C files, which are linked into one program [default with -p: all that it lists]
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(required_unless_present = "compile_commands")]
    files: Vec<PathBuf>,
    /// Arguments for clang, such as -DN=3, -Iinclude or -m32
    #[arg(last = true)]
    clang_args: Vec<String>,

    /// The function where the program starts [default: main]
    #[arg(long, value_name = "NAME", help_heading = "Program")]
    entry: Option<String>,
    /// Take the files' flags from this compile_commands.json, or the one in this directory
    #[arg(short = 'p', value_name = "PATH", help_heading = "Program")]
    compile_commands: Option<PathBuf>,
    /// More properties, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Program")]
    #[arg(value_parser = one_of(CHECKS))]
    check: Vec<PropertyKind>,
    /// Let malloc, calloc and realloc return null
    #[arg(long, help_heading = "Program")]
    malloc_may_fail: bool,

    /// Memory models, separated by commas: sc, tso (x86), pso, rmo, armv8 (arm64) [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Verification")]
    model: Vec<Model>,
    /// The static analysis: Miné's baseline, the published method, or everything
    #[arg(long, default_value = "full", value_parser = one_of(METHODS))]
    #[arg(help_heading = "Verification")]
    method: Method,
    /// The numerical domain; box, octagon and polyhedra need Apron
    #[arg(long, default_value = "auto", value_parser = one_of(DOMAINS))]
    #[arg(help_heading = "Verification")]
    domain: Choice,
    /// Static analysis only: explore no execution, so that nothing is violated
    #[arg(long, help_heading = "Verification")]
    no_search: bool,

    #[command(flatten)]
    pub limits: Limits,

    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// When to use colour; auto means on a terminal, unless NO_COLOR is set
    #[arg(long, value_name = "WHEN", default_value_t, help_heading = "Output")]
    pub color: ColorChoice,
}

/// How much a run may use, and what it tells of itself.
#[derive(Args)]
#[command(next_help_heading = "Run")]
pub(super) struct Limits {
    /// Stop after this long, and call what is left unknown
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
    /// Stop at this much memory, such as 500M or 8G [default: 4G, or 3/4 of a smaller machine]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    /// How many threads may work at once; the report does not depend on it [default: every core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<std::num::NonZeroUsize>,
    /// Log to standard error; repeat for more
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
    /// Print the seconds that each phase took to standard error, tab-separated
    #[arg(long)]
    pub timings: bool,
}

impl Common {
    pub fn input(&self) -> Input {
        Input {
            files: self.files.clone(),
            clang_args: self.clang_args.clone(),
            entry: self.entry.clone(),
            checks: self.check.clone(),
            compile_commands: self.compile_commands.clone(),
            malloc_may_fail: self.malloc_may_fail,
            ..Input::default()
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            models: if self.model.is_empty() { Model::ALL.into() } else { self.model.clone() },
            method: self.method,
            domain: self.domain.into(),
            engines: if self.no_search { Engines::Analysis } else { Engines::Both },
            jobs: self.limits.jobs,
            ..Settings::default()
        }
    }
}

impl CheckArgs {
    pub fn settings(&self) -> Settings {
        let explain = self.explain || matches!(self.format, Format::Html);
        Settings { explain, persists: !self.fixed_effort, ..self.common.settings() }
    }
}

const CHECKS: &[(&str, PropertyKind)] = &[
    ("overflow", PropertyKind::Overflow),
    ("division", PropertyKind::Division),
    ("bounds", PropertyKind::Bounds),
    ("null", PropertyKind::Null),
];

const METHODS: &[(&str, Method)] =
    &[("mine", Method::Mine), ("paper", Method::Paper), ("full", Method::Full)];

const DOMAINS: &[(&str, Choice)] = &[
    ("auto", Choice::Auto),
    ("interval", Choice::Interval),
    ("box", Choice::Box),
    ("octagon", Choice::Octagon),
    ("polyhedra", Choice::Polyhedra),
];

/// Reads a word of `table`, for a type whose crate knows nothing of the command line.
fn one_of<T: Copy + Send + Sync>(
    table: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|(word, _)| word)).try_map(move |given| {
        let entry = table.iter().find(|(word, _)| *word == given);
        entry.map(|&(_, value)| value).ok_or("not a possible value")
    })
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds above zero"),
    }
}

/// Reads bytes from a number of binary megabytes or gigabytes. A bare number counts megabytes.
fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_uppercase().as_str() {
        "" | "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    match (number.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * (1u64 << shift) as f64) as u64),
        _ => Err("expected a size such as 500M or 8G"),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        Cli::command().debug_assert();
    }

    #[test]
    fn sizes_and_times_are_positive() {
        assert_eq!(size("1.5g"), Ok(3 << 29));
        assert_eq!(size("200"), Ok(200 << 20));
        assert_eq!(seconds("0.25"), Ok(Duration::from_millis(250)));
        assert_eq!(seconds("1e99"), Ok(Duration::MAX));
        for wrong in ["", "0", "-1", "nan", "4X", "G"] {
            assert!(size(wrong).is_err() && seconds(wrong).is_err(), "{wrong}");
        }
    }
}
