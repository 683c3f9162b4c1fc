//! Running a command under a time limit.

use std::io::{self, Read, Seek};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

/// What a command did.
#[derive(Debug)]
pub struct Finished {
    /// Its exit code, or `None` if a signal or the time limit ended it.
    pub code: Option<i32>,
    /// Whether the time limit ended it.
    pub timed_out: bool,
    /// Its standard output; empty if the time limit ended it.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
    /// How long it took, by the clock on the wall.
    pub time: Duration,
}

/// Runs `command`, and kills it if its output has not ended within `limit`.
pub fn run_within(command: &mut Command, limit: Duration) -> Result<Finished> {
    let mut errors = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors.try_clone()?);
    let started = Instant::now();
    let program = command.get_program().display().to_string();
    let mut child = command.spawn().with_context(|| format!("cannot run {program}"))?;
    let pipe = child.stdout.take().expect("standard output is a pipe");
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(text(pipe)));
    let stdout = receiver.recv_timeout(limit).ok();
    if stdout.is_none() {
        child.kill()?;
    }
    let code = child.wait()?.code();
    let time = started.elapsed();
    errors.rewind()?;
    let timed_out = stdout.is_none();
    let stdout = stdout.transpose()?.unwrap_or_default();
    Ok(Finished { code, timed_out, stdout, stderr: text(errors)?, time })
}

fn text(mut source: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
