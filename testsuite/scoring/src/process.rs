//! Running a command under a time limit.

use std::io::{self, Read, Seek};
use std::ops::AddAssign;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use wait4::{ResUse, Wait4};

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
    /// What it cost.
    pub cost: Cost,
}

/// What one or more runs cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The time on the wall's clock.
    pub time: Duration,
    /// The processor time, in the program and in the kernel.
    pub cpu: Duration,
    /// The most memory that any one run held, in bytes.
    pub peak: u64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.time += other.time;
        self.cpu += other.cpu;
        self.peak = self.peak.max(other.peak);
    }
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
    let ResUse { status, rusage } = child.wait4()?;
    let cost =
        Cost { time: started.elapsed(), cpu: rusage.utime + rusage.stime, peak: rusage.maxrss };
    errors.rewind()?;
    let timed_out = stdout.is_none();
    let stdout = stdout.transpose()?.unwrap_or_default();
    Ok(Finished { code: status.code(), timed_out, stdout, stderr: text(errors)?, cost })
}

fn text(mut source: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_and_exit_code_are_kept() {
        let mut command = Command::new("sh");
        command.args(["-c", "echo out; echo err >&2; exit 3"]);
        let run = run_within(&mut command, Duration::from_secs(600)).unwrap();
        assert_eq!((run.code, &*run.stdout, &*run.stderr), (Some(3), "out\n", "err\n"));
        assert!(run.cost.peak > 0);
    }

    #[test]
    fn a_command_that_overruns_is_killed() {
        let run = run_within(Command::new("sleep").arg("600"), Duration::ZERO).unwrap();
        assert!(run.timed_out && run.code.is_none());
    }
}
