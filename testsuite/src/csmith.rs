//! Holds the verifier against gcc, on the random sequential programs that Csmith writes.
//!
//! Each program is compiled and run, and prints the value that each variable ends with. It is then
//! verified with two assertions in place of each print: that the value differs, which must never be
//! proved, and that it is the same, which must never be violated.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use espalier::{Budget, Input, Model, Settings, Stop, Verdict};

const INCLUDES: &str = "-I/usr/include/csmith";

/// Keeps a program small enough to run and to verify in about a second.
const SHAPE: &str =
    "--no-argc --max-funcs 3 --max-block-depth 3 --max-array-dim 2 --max-array-len-per-dim 4";

/// Where Csmith's `main` adds a variable to its checksum.
const REPORT: &str = "transparent_crc(";

/// How much the verifier could tell of one program's final values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Values {
    /// The values that were compared.
    pub compared: usize,
    /// Those that it proved to be exactly what gcc's code computed.
    pub exact: usize,
}

/// Judges the verifier on the program of one seed. Gives `None` if that program runs for too long,
/// and an error if the verifier rules out what happened, or claims that something else can.
pub fn judge(seed: u64) -> Result<Option<Values>> {
    let directory = tempfile::tempdir()?;
    let run = |command: &mut Command| {
        let output = command.current_dir(&directory).output();
        output.with_context(|| format!("cannot run {}", command.get_program().display()))
    };
    let generated =
        run(Command::new("csmith").args(SHAPE.split(' ')).arg("--seed").arg(seed.to_string()))?;
    let source = String::from_utf8(generated.stdout)?;
    ensure!(source.contains("int main"), "csmith wrote no program");

    let print =
        |line, value: &str| format!("printf(\"{line} %llu\\n\", (unsigned long long){value});");
    fs::write(directory.path().join("native.c"), rewrite(&source, "alarm(2);", print))?;
    let compiled = run(Command::new("gcc")
        .args(["-w", "-include", "unistd.h", INCLUDES, "native.c", "-o", "native"]))?;
    ensure!(compiled.status.success(), "gcc: {}", String::from_utf8_lossy(&compiled.stderr));
    let ran = run(&mut Command::new(directory.path().join("native")))?;
    if !ran.status.success() {
        return Ok(None);
    }
    let mut printed: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for (line, value) in
        str::from_utf8(&ran.stdout)?.lines().filter_map(|line| line.split_once(' '))
    {
        printed.entry(line.parse()?).or_default().push(value);
    }
    verify(&rewrite(&source, "", |line, value| {
        assertions(value, printed.get(&line).map_or(&[], Vec::as_slice))
    }))
    .map(Some)
}

/// The program with `start` at the start of `main`, and each report of a value replaced.
fn rewrite(source: &str, start: &str, report: impl Fn(usize, &str) -> String) -> String {
    let mut text = String::new();
    for (number, line) in source.lines().enumerate() {
        match line.trim_start().strip_prefix(REPORT).and_then(|rest| rest.split_once(", \"")) {
            Some((value, _)) => text += &report(number, value),
            None if line.contains("platform_main_begin") => text += start,
            None if line.contains("crc32_") => {}
            None => text += line,
        }
        text.push('\n');
    }
    text
}

/// A line in a loop over an array prints many values, and its first and last are compared.
fn assertions(value: &str, printed: &[&str]) -> String {
    let mut text = format!("{{ unsigned long long v = {value};");
    for known in printed.first().into_iter().chain(printed.last().filter(|_| printed.len() > 1)) {
        let _ = write!(text, " if (__VERIFIER_nondet_int()) __VERIFIER_assert(v != {known}ull);");
    }
    let mut all = printed.to_vec();
    all.sort_unstable();
    all.dedup();
    let any_of: Vec<String> = all.iter().map(|known| format!("v == {known}ull")).collect();
    if !any_of.is_empty() {
        let _ = write!(
            text,
            " if (__VERIFIER_nondet_int()) __VERIFIER_assert({});",
            any_of.join(" || ")
        );
    }
    text + " }"
}

fn verify(source: &str) -> Result<Values> {
    let path = Path::new("csmith.c");
    let input = Input {
        files: vec![path.into()],
        clang_args: vec![INCLUDES.into()],
        overlays: vec![(path.into(), source.into())],
        ..Input::default()
    };
    let program = espalier::compile(&input, &Budget::default())?.program;
    ensure!(!program.to_string().contains("unsupported"), "a construct is not supported");
    let settings = Settings { models: vec![Model::Sc], ..Settings::default() };
    let outcome = espalier::verify(&program, &settings, &Budget::of(Duration::from_secs(20)))?;
    if let Some(Stop::Fault(fault)) = &outcome.stopped {
        bail!("internal error: {fault}");
    }
    let mut values = Values::default();
    for (property, verdict) in program.properties.iter().zip(outcome.verdicts(Model::Sc)) {
        let (holds, line) = (property.text.contains("=="), property.span.line);
        match verdict {
            Verdict::Proved(_) if !holds => {
                bail!("line {line}: `{}` is proved, but fails", property.text)
            }
            Verdict::Violated(_) if holds => {
                bail!("line {line}: `{}` is violated, but holds", property.text)
            }
            _ => {}
        }
        values.compared += usize::from(holds);
        values.exact += usize::from(holds && matches!(verdict, Verdict::Proved(_)));
    }
    Ok(values)
}
