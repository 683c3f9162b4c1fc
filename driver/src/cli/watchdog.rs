//! Keeps a run within its time and memory, whatever it is doing.
//!
//! The work runs on a thread of its own, and polls a [`Budget`]. But libclang and the solvers do not
//! poll, and may crash, so the main thread watches, and abandons the work when it must stop.

use std::cell::LazyCell;
use std::hint::black_box;
use std::io::{self, IsTerminal};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::args::Limits;
use super::os::{self, Wakeup, Wakeups};
use super::phases::Phases;
use super::{Refusal, output};
use crate::guard::{self, deep_thread};
use crate::{Budget, Spent, Stop};

/// How often time and memory are looked at. Finished work wakes the watchdog at once.
const TICK: Duration = Duration::from_millis(20);
/// How long a run takes before it shows its progress. A shorter one would only flicker.
const LONG: Duration = Duration::from_secs(1);
/// The memory that a run may use by default, which leaves a laptop usable.
const DEFAULT_MEMORY: u64 = 4 << 30;
/// The address space kept back under a cap, so that the report can still be written.
const RESERVE: usize = 64 << 20;
/// A run stops this part short of a cap on address space, since it grows between two looks.
const HEADROOM_DIVISOR: u64 = 32;
/// On a small machine the default is this many quarters of its memory, so that it need not swap.
const QUARTERS_OF_MEMORY: u64 = 3;

/// Runs `work` within `limits`, and gives its result or why it was abandoned. `progress` says how
/// far it has come, for a terminal.
///
/// Call it once in a process. Abandoned work may stop anywhere, so it must not write files.
pub(super) fn supervise<T: Send + 'static>(
    limits: &Limits,
    progress: impl Fn() -> String,
    work: impl FnOnce(&Budget) -> T + Send + 'static,
) -> Result<Result<T, Stop>, Refusal> {
    let budget = Budget::of(limits.timeout);
    let shows_progress = limits.verbose == 0
        && io::stderr().is_terminal()
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb");
    let phases = Phases::trace(limits, shows_progress);
    let cannot_start = |error| Refusal(format!("cannot start the run: {error}"));
    let (wakeups, finish) = os::wakeups().map_err(cannot_start)?;
    let cap = os::address_space_cap();
    let reserve = black_box(cap.map(|_| Vec::<u8>::with_capacity(RESERVE)));

    let (sender, receiver) = mpsc::channel();
    let shared = budget.clone();
    let worker = move || {
        // Nobody listens any more if the work was abandoned.
        let _ = sender.send(guard::catch(|| work(&shared)));
        drop(finish);
    };
    deep_thread().spawn(worker).map_err(cannot_start)?;

    let (started, mut shown) = (Instant::now(), String::new());
    let stop = watch(wakeups, limits, cap, &budget, || {
        if shows_progress && started.elapsed() > LONG {
            let seconds = started.elapsed().as_secs();
            let line = format!("[{seconds} s] {} {}", phases.current(), progress());
            if line != shown {
                output::status(&line);
                shown = line;
            }
        }
    });
    drop(reserve);
    if !shown.is_empty() {
        output::status("");
    }
    if limits.timings || limits.verbose > 0 {
        output::log(&phases.table(started.elapsed()));
    }
    Ok(match stop {
        None => receiver.recv()?,
        Some(stop) => {
            budget.stop(if let Stop::Spent(why) = stop { why } else { Spent::Interrupted });
            Err(stop)
        }
    })
}

/// Waits until the work is done, or has to stop for the reason returned.
fn watch(
    mut wakeups: Wakeups,
    limits: &Limits,
    cap: Option<u64>,
    budget: &Budget,
    mut tick: impl FnMut(),
) -> Option<Stop> {
    let allowed = LazyCell::new(|| limits.memory.unwrap_or_else(default_memory));
    let too_much = |used: os::Memory| {
        used.resident > *allowed
            || cap.is_some_and(|cap| used.address_space > cap - cap / HEADROOM_DIVISOR)
    };
    let spent = loop {
        match wakeups.next(TICK) {
            Some(Wakeup::Done) => return None,
            Some(Wakeup::Crash(how)) => return Some(Stop::Fault(format!("crashed with {how}"))),
            Some(Wakeup::Interrupt) => break Spent::Interrupted,
            Some(Wakeup::OutOfMemory) => break Spent::Memory,
            None if budget.check() == Err(Spent::Time) => break Spent::Time,
            None if os::memory_used().is_some_and(too_much) => break Spent::Memory,
            None => tick(),
        }
    };
    Some(Stop::Spent(spent))
}

/// The memory budget when none is given.
pub(super) fn default_memory() -> u64 {
    DEFAULT_MEMORY.min(os::memory_installed() / 4 * QUARTERS_OF_MEMORY)
}
