//! Room to recurse, and a net under panics.

use std::panic::{self, AssertUnwindSafe};
use std::thread;

use crate::{Error, Stop};

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;

/// A thread whose stack holds the deepest nesting that the front end lets through.
pub(crate) fn deep_thread() -> thread::Builder {
    thread::Builder::new().name("espalier".into()).stack_size(STACK_BYTES)
}

/// Runs `work` on a [`deep_thread`], and waits for it.
pub(crate) fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    let span = tracing::Span::current();
    thread::scope(|scope| {
        let worker = deep_thread().spawn_scoped(scope, || span.in_scope(work));
        Ok(worker.map_err(Error::Thread)?.join().unwrap_or_else(|p| panic::resume_unwind(p)))
    })
}

/// Runs `work`, and turns a panic into a fault. The caller must not use what `work` left half done.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let literal = payload.downcast_ref::<&str>().copied();
        let message = literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        Stop::Fault(format!("panicked: {}", message.unwrap_or("no message")))
    })
}
