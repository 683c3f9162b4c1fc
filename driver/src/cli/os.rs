//! What the command needs of the operating system beyond `std`: signals, limits and a quick exit.

#![allow(unsafe_code, reason = "this is the driver's one wrapper of the C library")]

use std::io::{self, Read, Write};
use std::os::fd::IntoRawFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;
use std::{fs, mem, ptr};

use libc::c_int;

/// Where the signal handlers write. A handler can reach nothing but a static.
static WIRE: AtomicI32 = AtomicI32::new(-1);

/// The bytes on the wire that are not the number of a signal.
const DONE: u8 = 0;
const OUT_OF_MEMORY: u8 = u8::MAX;

/// How long a process with a crashed thread may live, in case that thread holds a lock that
/// reporting needs.
const SECONDS_AFTER_CRASH: u32 = 10;

const CRASHES: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "a segmentation fault or stack overflow"),
    (libc::SIGBUS, "a bus error"),
    (libc::SIGILL, "an illegal instruction"),
    (libc::SIGTRAP, "a trap"),
    (libc::SIGFPE, "an arithmetic fault"),
    (libc::SIGABRT, "an abort"),
];

/// What wakes the watchdog.
pub(super) enum Wakeup {
    /// The work is finished.
    Done,
    /// Ctrl-C, or a request to terminate. A second one ends the process.
    Interrupt,
    /// An allocation failed, and its thread is stopped for good.
    OutOfMemory,
    /// A thread crashed in the way described, and is stopped for good.
    Crash(&'static str),
}

/// The receiving end of [`Wakeup`]s.
pub(super) struct Wakeups(UnixStream);

/// Sends [`Wakeup::Done`] when it is dropped.
pub(super) struct Finish(UnixStream);

/// Turns this process's interrupts and crashes into events.
pub(super) fn wakeups() -> io::Result<(Wakeups, Finish)> {
    let (receiver, sender) = UnixStream::pair()?;
    WIRE.store(sender.try_clone()?.into_raw_fd(), Ordering::SeqCst);
    for signal in [libc::SIGINT, libc::SIGTERM] {
        handle(signal, on_interrupt, libc::SA_RESETHAND | libc::SA_RESTART);
    }
    for (signal, _) in CRASHES {
        // Each thread that `std` starts has a spare stack, so this works after an overflow too.
        handle(signal, on_crash, libc::SA_ONSTACK);
    }
    Ok((Wakeups(receiver), Finish(sender)))
}

impl Wakeups {
    /// The next event, if one comes within `patience`.
    pub fn next(&mut self, patience: Duration) -> Option<Wakeup> {
        let mut byte = [0];
        self.0.set_read_timeout(Some(patience)).ok()?;
        self.0.read_exact(&mut byte).ok()?;
        let crash = CRASHES.iter().find(|(signal, _)| *signal == c_int::from(byte[0]));
        Some(match (byte[0], crash) {
            (DONE, _) => Wakeup::Done,
            (OUT_OF_MEMORY, _) => Wakeup::OutOfMemory,
            (_, Some((_, how))) => Wakeup::Crash(how),
            (_, None) => Wakeup::Interrupt,
        })
    }
}

impl Drop for Finish {
    fn drop(&mut self) {
        // It fails only if the watchdog has stopped listening.
        let _ = self.0.write_all(&[DONE]);
    }
}

fn handle(signal: c_int, handler: extern "C" fn(c_int), flags: c_int) {
    // SAFETY: all zeroes is a valid action, and both handlers call only async-signal-safe functions.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = flags;
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

fn send(byte: u8) {
    // SAFETY: the buffer is one byte long, and the descriptor is never closed.
    unsafe { libc::write(WIRE.load(Ordering::SeqCst), ptr::from_ref(&byte).cast(), 1) };
}

extern "C" fn on_interrupt(signal: c_int) {
    send(signal as u8);
}

extern "C" fn on_crash(signal: c_int) {
    // Rust, C++ and LLVM all abort when an allocation fails, and leave its error number behind.
    let starved = io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM);
    send(if starved && signal == libc::SIGABRT { OUT_OF_MEMORY } else { signal as u8 });
    // SAFETY: neither call touches memory.
    unsafe {
        libc::alarm(SECONDS_AFTER_CRASH);
        loop {
            libc::pause();
        }
    }
}

/// Makes libclang parse on its caller's stack and leave crashes to [`wakeups`]. Its own thread has
/// a small stack and no spare one, so that deep nesting there kills the process.
pub(super) fn keep_libclang_in_thread() {
    for name in ["LIBCLANG_NOTHREADS", "LIBCLANG_DISABLE_CRASH_RECOVERY"] {
        // SAFETY: `cli::main` calls this before any other thread exists.
        unsafe { std::env::set_var(name, "1") };
    }
}

/// Ends the process at once. The C library's exit handlers would spend milliseconds on LLVM's
/// statics, and pull them from under a thread that the watchdog has abandoned.
pub(super) fn exit(code: u8) -> ! {
    // SAFETY: it has no precondition. All output is flushed where it is written.
    unsafe { libc::_exit(code.into()) }
}

/// Amounts of memory, in bytes.
pub(super) struct Memory {
    pub resident: u64,
    pub address_space: u64,
}

/// What this process uses now, where the system tells.
pub(super) fn memory_used() -> Option<Memory> {
    let counts = fs::read_to_string("/proc/self/statm").ok()?;
    let mut bytes = counts.split(' ').map(|pages| Some(pages.parse::<u64>().ok()? * page_size()));
    Some(Memory { address_space: bytes.next()??, resident: bytes.next()?? })
}

/// The memory of the machine, or of this process's control group if that is less.
pub(super) fn memory_installed() -> u64 {
    // SAFETY: it has no precondition.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    let machine = u64::try_from(pages).map_or(u64::MAX, |pages| pages * page_size());
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let limits = std::path::Path::new(group).ancestors().filter_map(|group| {
        let limit = fs::read_to_string(format!("/sys/fs/cgroup{}/memory.max", group.display()));
        limit.ok()?.trim().parse().ok()
    });
    limits.fold(machine, u64::min)
}

/// The cap of `ulimit -v`, if there is one.
pub(super) fn address_space_cap() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
}

fn page_size() -> u64 {
    // SAFETY: it has no precondition.
    u64::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(4096)
}
