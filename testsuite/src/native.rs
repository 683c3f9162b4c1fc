//! What the tests share that hold the verifier against a program's native run.
//!
//! The program prints values. It is then verified with two assertions in place of a print: that the
//! value differs, which must never be proved, and that it is the same, which must never be violated.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use espalier::{Budget, Input, Model, Settings, Stop, Verdict};
use espalier_ir::Program;

/// How much the verifier could tell of one program's values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Values {
    /// The values that were asserted to be the only possible ones.
    pub compared: usize,
    /// Those that it proved to be exactly what the native run gave.
    pub exact: usize,
}

/// The statement that prints `value` for [`run`], under the number `place`.
pub(crate) fn print(place: usize, value: &str) -> String {
    format!("printf(\"{place} %llu\\n\", (unsigned long long){value});")
}

/// The statement that checks `condition` and lets the program go on whether or not it holds.
pub(crate) fn aside(condition: &str) -> String {
    format!(" if (__VERIFIER_nondet_int()) __VERIFIER_assert({condition});")
}

/// Compiles a program with gcc and runs it. Gives what each place printed, if it ends normally.
pub(crate) fn run(source: &str, flags: &[&str]) -> Result<Option<BTreeMap<usize, Vec<u64>>>> {
    let directory = tempfile::tempdir()?;
    fs::write(directory.path().join("native.c"), source)?;
    let mut gcc = Command::new("gcc");
    gcc.current_dir(&directory).args(["-w", "native.c", "-o", "native"]).args(flags);
    let compiled = gcc.output().context("cannot run gcc")?;
    ensure!(compiled.status.success(), "gcc: {}", String::from_utf8_lossy(&compiled.stderr));
    let ran = Command::new(directory.path().join("native")).current_dir(&directory).output()?;
    if !ran.status.success() {
        return Ok(None);
    }
    let mut printed: BTreeMap<usize, Vec<u64>> = BTreeMap::new();
    for (place, value) in
        str::from_utf8(&ran.stdout)?.lines().filter_map(|line| line.split_once(' '))
    {
        printed.entry(place.parse()?).or_default().push(value.parse()?);
    }
    Ok(Some(printed))
}

pub(crate) fn compile(source: &str, flags: &[&str]) -> Result<Program> {
    let path = Path::new("generated.c");
    let input = Input {
        files: vec![path.into()],
        clang_args: flags.iter().map(|&flag| flag.into()).collect(),
        overlays: vec![(path.into(), source.into())],
        ..Input::default()
    };
    Ok(espalier::compile(&input, &Budget::default())?.program)
}

/// Verifies a program that does not crash, in which `v != …` fails and every other assertion holds.
pub(crate) fn verify(program: &Program, budget: &Budget) -> Result<Values> {
    let settings = Settings { models: vec![Model::Sc], ..Settings::default() };
    let outcome = espalier::verify(program, &settings, budget)?;
    if let Some(Stop::Fault(fault)) = &outcome.stopped {
        bail!("internal error: {fault}");
    }
    if let Some(crash) = outcome.crashes.first() {
        bail!("line {}: `{}` is said to crash", crash.property.span.line, crash.property.text);
    }
    let mut values = Values::default();
    for (property, verdict) in program.properties.iter().zip(outcome.verdicts(Model::Sc)) {
        let (text, line) = (&property.text, property.span.line);
        let (fails, is_compared) = (text.starts_with("v != "), text.starts_with("v == "));
        match verdict {
            Verdict::Proved(_) if fails => bail!("line {line}: `{text}` is proved, but fails"),
            Verdict::Violated(_) if !fails => bail!("line {line}: `{text}` is violated, but holds"),
            _ => {}
        }
        values.compared += usize::from(is_compared);
        values.exact += usize::from(is_compared && matches!(verdict, Verdict::Proved(_)));
    }
    Ok(values)
}
