//! How two values become one.

use espalier_domains::Value;
use espalier_ir::Ty;

/// How many times a value may stop at a threshold before it goes to the limits of its type. Each
/// stop costs a pass.
const THRESHOLD_ROUNDS: u32 = 5;
/// Among more thresholds than this, the next few are unlikely to be the right ones.
const MANY_THRESHOLDS: usize = 64;

/// A join, or a widening with ascending thresholds.
#[derive(Clone, Debug)]
pub enum Merge {
    Join,
    Widen(Vec<i128>),
}

impl Merge {
    /// The merge for something that has grown `round` times: it joins `delay` times, then widens
    /// to `thresholds` a few times, and then only to zero and the limits.
    pub fn at(round: u32, delay: u32, thresholds: &[i128]) -> Merge {
        if round < delay {
            return Merge::Join;
        }
        let mut stops = vec![0];
        if round < delay + THRESHOLD_ROUNDS {
            stops.extend(thresholds);
            stops.sort_unstable();
            stops.dedup();
        }
        if stops.len() > MANY_THRESHOLDS && round > delay {
            stops = vec![0];
        }
        Merge::Widen(stops)
    }

    /// This merge, or if `hurried` the one that is stable soonest.
    pub fn unless(self, hurried: bool) -> Merge {
        if hurried { Merge::Widen(vec![0]) } else { self }
    }

    /// Makes `into` cover `from`, and tells whether it had to change.
    pub fn absorb(&self, into: &mut Value, from: &Value, ty: Ty) -> bool {
        if from.leq(into) {
            return false;
        }
        *into = match self {
            Merge::Join => into.join(from),
            Merge::Widen(thresholds) => into.widen(from, ty, thresholds),
        };
        true
    }
}

/// In how many passes something has grown that many places add to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    passes: u32,
    last: u32,
}

impl Growth {
    /// In how many passes it is joined before it is widened. That keeps small sets exact.
    const DELAY: u32 = 3;

    /// The merge for it in `pass`.
    pub fn merge(self, pass: u32, thresholds: &[i128]) -> Merge {
        Merge::at(self.passes - u32::from(self.last == pass), Growth::DELAY, thresholds)
    }

    /// It has grown in `pass`, which counts from 1.
    pub fn note(&mut self, pass: u32) {
        self.passes += u32::from(std::mem::replace(&mut self.last, pass) != pass);
    }
}
