//! The time and memory that a run may use.
//!
//! Every phase polls a [`Budget`] and gives up with [`Spent`]. Limits that decide *how hard* a phase
//! tries count steps instead, so that a run which is not cut short gives the same bytes every time.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

/// Why a run has to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spent {
    /// The time limit passed.
    Time = 1,
    /// The memory budget was used up.
    Memory,
    /// The user interrupted the run.
    Interrupted,
}

impl fmt::Display for Spent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Spent::Time => "the time limit passed",
            Spent::Memory => "the memory budget was used up",
            Spent::Interrupted => "the run was interrupted",
        })
    }
}

impl std::error::Error for Spent {}

/// A deadline, and a switch that stops every holder of a clone. The default never runs out.
#[derive(Clone, Debug, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    stopped: Arc<AtomicU8>,
}

impl Budget {
    /// A budget that runs out after `time`.
    pub fn of(time: Duration) -> Budget {
        Budget { deadline: Instant::now().checked_add(time), stopped: Arc::default() }
    }

    /// The time that is left, if there is a deadline.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// One of `parts` equal shares of the time that is left. It stops when this budget does.
    pub fn share(&self, parts: u32) -> Budget {
        let deadline = self.remaining().map(|left| Instant::now() + left / parts.max(1));
        Budget { deadline, stopped: Arc::clone(&self.stopped) }
    }

    /// Stops this budget, its clones and its shares.
    pub fn stop(&self, why: Spent) {
        self.stopped.store(why as u8, Ordering::Relaxed);
    }

    /// Whether work may go on. It reads the clock, so poll it every few microseconds at most.
    pub fn check(&self) -> Result<(), Spent> {
        let stopped = self.stopped.load(Ordering::Relaxed);
        match [Spent::Time, Spent::Memory, Spent::Interrupted]
            .into_iter()
            .find(|&s| s as u8 == stopped)
        {
            Some(why) => Err(why),
            None if self.remaining() == Some(Duration::ZERO) => Err(Spent::Time),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_stops_with_its_budget() {
        let budget = Budget::default();
        let share = budget.share(3);
        assert_eq!(share.check(), Ok(()));
        budget.stop(Spent::Memory);
        assert_eq!(share.check(), Err(Spent::Memory));
    }

    #[test]
    fn no_time_is_spent_at_once() {
        assert_eq!(Budget::of(Duration::ZERO).check(), Err(Spent::Time));
        assert_eq!(Budget::of(Duration::MAX).check(), Ok(()));
    }
}
