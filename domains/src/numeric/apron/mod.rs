//! Safe wrappers for Apron's box, octagon and polyhedra domains, over exact rationals.

#![allow(unsafe_code, reason = "this module wraps a foreign library")]

mod convert;
mod element;
mod manager;

use std::fmt;
use std::sync::Arc;

use apron_sys::Libraries;

use super::{Domain, Element};
use element::Abstract;
pub(super) use manager::Kind;
use manager::Manager;

/// One of Apron's domains. Its elements share a manager, so only one thread works on them at once.
pub(super) struct Apron {
    manager: Arc<Manager>,
    kind: Kind,
}

impl Apron {
    pub fn new(libraries: Arc<Libraries>, kind: Kind) -> Apron {
        Apron { manager: Arc::new(Manager::new(libraries, kind)), kind }
    }
}

impl Domain for Apron {
    fn name(&self) -> &str {
        match self.kind {
            Kind::Box => "box",
            Kind::Octagon => "octagon",
            Kind::Polyhedra => "polyhedra",
        }
    }

    fn top(&self, dims: usize) -> Box<dyn Element> {
        Box::new(Abstract::top(&self.manager, dims))
    }

    fn bottom(&self, dims: usize) -> Box<dyn Element> {
        Box::new(Abstract::bottom(&self.manager, dims))
    }
}

impl fmt::Debug for Apron {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Apron({})", self.name())
    }
}
