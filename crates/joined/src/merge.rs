//! How two values become one.

use espalier_domains::Value;
use espalier_ir::Ty;

/// How many times a value may stop at a threshold before it goes to the limits of its type.
const THRESHOLD_ROUNDS: u32 = 5;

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
        Merge::Widen(stops)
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
