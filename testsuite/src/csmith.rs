//! Holds the verifier against gcc, on the random sequential programs that Csmith writes. The values
//! that are compared are those that the variables end with.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use espalier::Budget;

use crate::native::{self, Values, aside};

const INCLUDES: &str = "-I/usr/include/csmith";

/// Keeps a program small enough to run and to verify in about a second.
const SHAPE: &str =
    "--no-argc --max-funcs 3 --max-block-depth 3 --max-array-dim 2 --max-array-len-per-dim 4";

/// Where Csmith's `main` adds a variable to its checksum.
const REPORT: &str = "transparent_crc(";

/// Judges the verifier on the program of one seed. Gives `None` if that program runs for too long,
/// and an error if the verifier rules out what happened, or claims that something else can.
pub fn judge(seed: u64) -> Result<Option<Values>> {
    let directory = tempfile::tempdir()?;
    let mut csmith = Command::new("csmith");
    csmith.current_dir(&directory).args(SHAPE.split(' ')).arg("--seed").arg(seed.to_string());
    let source = String::from_utf8(csmith.output().context("cannot run csmith")?.stdout)?;
    ensure!(source.contains("int main"), "csmith wrote no program");

    let printing = rewrite(&source, "alarm(2);", native::print);
    let Some(printed) = native::run(&printing, &["-include", "unistd.h", INCLUDES])? else {
        return Ok(None);
    };
    let asserting = rewrite(&source, "", |line, value| {
        assertions(value, printed.get(&line).map_or(&[], Vec::as_slice))
    });
    let program = native::compile(&asserting, &[INCLUDES])?;
    ensure!(!program.to_string().contains("unsupported"), "a construct is not supported");
    native::verify(&program, &Budget::of(Duration::from_secs(20))).map(Some)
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
fn assertions(value: &str, printed: &[u64]) -> String {
    let mut text = format!("{{ unsigned long long v = {value};");
    for known in printed.first().into_iter().chain(printed.last().filter(|_| printed.len() > 1)) {
        text += &aside(&format!("v != {known}ull"));
    }
    let mut all = printed.to_vec();
    all.sort_unstable();
    all.dedup();
    let any_of: Vec<String> = all.iter().map(|known| format!("v == {known}ull")).collect();
    if !any_of.is_empty() {
        text += &aside(&any_of.join(" || "));
    }
    text + " }"
}
