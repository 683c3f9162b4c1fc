//! Progress of a long run, on standard error.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicUsize, Ordering};

use espalier_scoring::map_in_parallel;

/// `work` on each item, `jobs` at a time. A terminal shows a running count, and a log one line.
pub fn map<T: Sync, R: Send>(
    title: &str,
    items: &[T],
    jobs: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    if !io::stderr().is_terminal() {
        eprintln!("{title}: {} programs", items.len());
        return map_in_parallel(items, jobs, work);
    }
    let started = AtomicUsize::new(1);
    let results = map_in_parallel(items, jobs, |item| {
        eprint!("\r{title}: {} of {}", started.fetch_add(1, Ordering::Relaxed), items.len());
        work(item)
    });
    eprintln!();
    results
}
