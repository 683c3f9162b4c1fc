//! How far an exploration has come.

use espalier_memory_model::Model;

/// The state of a running exploration of executions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The model that is being explored.
    pub model: Model,
    /// How many executions have been explored.
    pub executions: u64,
    /// An estimate of the share of the exploration that is done, from 0 to 1.
    pub covered: f64,
}

impl Progress {
    /// The progress of an exploration of `model`.
    pub fn new(model: Model, executions: u64, covered: f64) -> Progress {
        Progress { model, executions, covered }
    }
}

impl std::fmt::Display for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} executions", self.executions)?;
        // The estimate is rough, so it shows one digit.
        match self.executions as f64 / self.covered {
            total if total.is_normal() && total > self.executions as f64 => {
                let unit = 10f64.powf(total.log10().floor());
                match (total / unit).ceil() * unit {
                    rounded if rounded < 1e7 => write!(f, " of about {rounded:.0}"),
                    rounded => write!(f, " of about {rounded:.0e}"),
                }
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_is_rounded_up_and_left_out_if_there_is_none() {
        let shown = |executions, covered| {
            Progress::new(Model::strongest(), executions, covered).to_string()
        };
        assert_eq!(shown(120, 0.05), "120 executions of about 3000");
        assert_eq!(shown(120, 1e-9), "120 executions of about 2e11");
        assert_eq!(shown(0, 0.0), "0 executions");
    }
}
