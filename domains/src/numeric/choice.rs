//! The domains that a user can name.

use std::path::PathBuf;
use std::sync::Arc;

use apron_sys::{Libraries, NotFound};

use super::apron::{Apron, Kind};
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

/// Apron could not be loaded. The message says why, and how to install it.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Unavailable(NotFound);

/// The file that Apron loads from.
pub fn apron_location() -> Result<PathBuf, Unavailable> {
    Libraries::load().map(|libraries| libraries.path).map_err(Unavailable)
}

impl Choice {
    /// The domains to try, cheapest first. There is at least one, and `Auto` never fails.
    pub fn domains(self) -> Result<Vec<Arc<dyn Domain>>, Unavailable> {
        let built_in: Arc<dyn Domain> = Arc::new(Intervals);
        match self {
            Choice::Auto => {
                let relational = apron(&[Kind::Octagon, Kind::Polyhedra]).unwrap_or_default();
                Ok([built_in].into_iter().chain(relational).collect())
            }
            Choice::Interval => Ok(vec![built_in]),
            Choice::Box => apron(&[Kind::Box]),
            Choice::Octagon => apron(&[Kind::Octagon]),
            Choice::Polyhedra => apron(&[Kind::Polyhedra]),
        }
    }
}

fn apron(kinds: &[Kind]) -> Result<Vec<Arc<dyn Domain>>, Unavailable> {
    let libraries = Arc::new(Libraries::load().map_err(Unavailable)?);
    Ok(kinds.iter().map(|kind| Arc::new(Apron::new(libraries.clone(), *kind)) as _).collect())
}
