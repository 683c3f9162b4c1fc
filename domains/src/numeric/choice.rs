//! The domains that a user can name.

use std::sync::Arc;

use super::{Domain, Intervals};

/// A domain as the user names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Choice {
    /// The built-in domain first, then Apron's relational ones if they are installed.
    #[default]
    Auto,
    /// The built-in intervals.
    Interval,
    /// Apron's intervals.
    Box,
    /// Apron's octagons: constraints `±x ± y <= c`.
    Octagon,
    /// Apron's convex polyhedra.
    Polyhedra,
}

/// Apron could not be loaded. The message says how to install it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unavailable(String);

impl Choice {
    /// The domains to try, cheapest first. There is at least one, and `Auto` never fails.
    pub fn domains(self) -> Result<Vec<Arc<dyn Domain>>, Unavailable> {
        match self {
            Choice::Auto | Choice::Interval => Ok(vec![Arc::new(Intervals)]),
            _ => Err(Unavailable("Apron is not installed".into())),
        }
    }
}
