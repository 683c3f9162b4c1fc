//! `espalier svcomp`: one task of the Competition on Software Verification.

mod property;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use espalier_frontend_c::SourceText;
use espalier_report::Task;
use espalier_verdict::Trace;
use sha2::{Digest, Sha256};

use self::property::UnreachCall;
use super::args::Limits;
use super::check::Run;
use super::output::{self, Destination};
use super::{Refusal, exit_code};
use crate::{Input, Model, Settings, Status, TextStyle, Verdict};

/// Debian's 64-bit headers serve 32-bit code too. They lack only `gnu/stubs-32.h`, which lists the
/// functions that the C library leaves unimplemented.
const X86_HEADERS: &str = "/usr/include/x86_64-linux-gnu";

#[derive(Args)]
pub(super) struct SvcompArgs {
    /// The task's C file
    file: PathBuf,
    /// Arguments for clang
    #[arg(last = true)]
    clang_args: Vec<String>,
    /// The property file, which must state unreach-call
    #[arg(long, value_name = "FILE")]
    property: PathBuf,
    /// The sizes of long and of pointers
    #[arg(long, value_enum, default_value = "LP64", ignore_case = true)]
    data_model: DataModel,
    /// Write a violation witness here, if the verdict is false
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
}

/// Each stands for its width of a pointer.
#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "UPPER")]
enum DataModel {
    Ilp32 = 32,
    Lp64 = 64,
}

pub(super) fn run(args: &SvcompArgs) -> Result<u8, Refusal> {
    let property = read_property(&args.property)?;
    let witness = Destination::new(args.witness.as_deref())?;
    witness.spare([&args.file, &args.property])?;
    let input = args.input(&property);
    // The competition's tasks assume sequential consistency.
    let model = Model::strongest();
    let settings = Settings {
        models: vec![model],
        until_violation: true,
        jobs: args.limits.jobs,
        persists: true,
        whole_traces: args.witness.is_some(),
        ..Settings::default()
    };
    let run = Run::supervised(input, settings, &args.limits)?;
    output::log(&run.report().text(TextStyle { colour: false, quiet: true }));

    // What an unknown function may do is a guess, and a wrong answer costs more than none.
    let trace = run.outcome.verdicts(model).iter().find_map(|verdict| match verdict {
        Verdict::Violated(trace) if trace.rests_on.is_empty() => Some(trace),
        _ => None,
    });
    let (status, word) = match (trace, run.outcome.status()) {
        (Some(_), _) => (Status::Violated, "false(unreach-call)\n"),
        (None, Status::Proved) => (Status::Proved, "true\n"),
        (None, _) => (Status::Unknown, "unknown\n"),
    };
    if let Some(trace) = trace.filter(|_| args.witness.is_some()) {
        witness.spare(run.files())?;
        witness.write(graphml(args, &property, trace)?.as_bytes())?;
    }
    output::print(word.as_bytes())?;
    Ok(exit_code(status))
}

impl SvcompArgs {
    fn input(&self, property: &UnreachCall) -> Input {
        let width = format!("-m{}", self.data_model as u8);
        let target = ["--target=x86_64-linux-gnu", &width, "-idirafter", X86_HEADERS];
        let stubs = Path::new(X86_HEADERS).join("gnu/stubs-32.h");
        Input {
            files: vec![self.file.clone()],
            clang_args: [&target.map(String::from), &self.clang_args[..]].concat(),
            entry: Some(property.entry.clone()),
            asserts_abort: true,
            overlays: (!stubs.exists()).then(|| (stubs, String::new())).into_iter().collect(),
            ..Input::default()
        }
    }
}

fn read_property(path: &Path) -> Result<UnreachCall, Refusal> {
    UnreachCall::parse(&SourceText::read(path)?.text).map_err(|why| {
        Refusal(format!(
            "{}: {why}\nThe one property that is supported is unreach-call: \
             CHECK( init(main()), LTL(G ! call(reach_error())) )",
            path.display()
        ))
    })
}

fn graphml(args: &SvcompArgs, property: &UnreachCall, trace: &Trace) -> Result<String, Refusal> {
    let name = args.file.to_string_lossy();
    let bytes =
        fs::read(&args.file).map_err(|why| Refusal(format!("cannot read {name}: {why}")))?;
    let hash: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    let task = Task {
        specification: &property.text,
        program_file: &name,
        program_hash: &hash,
        entry: &property.entry,
        pointer_bits: args.data_model as u8,
        creation_time: &humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
    };
    Ok(task.witness(trace))
}
