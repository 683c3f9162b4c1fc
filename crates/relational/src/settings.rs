//! What the caller can choose.

use std::sync::Arc;

use espalier_domains::numeric::{Choice, Domain};

/// The numeric domain in which variables are related.
#[derive(Clone, Debug)]
pub enum Domains {
    /// One that a user can name. Apron is loaded only when a proof needs it.
    Named(Choice),
    /// Your own.
    Own(Arc<dyn Domain>),
}

impl Default for Domains {
    fn default() -> Domains {
        Domains::Named(Choice::Auto)
    }
}

impl From<Choice> for Domains {
    fn from(choice: Choice) -> Domains {
        Domains::Named(choice)
    }
}

impl From<Arc<dyn Domain>> for Domains {
    fn from(domain: Arc<dyn Domain>) -> Domains {
        Domains::Own(domain)
    }
}

/// How to look for proofs.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The numeric domain.
    pub domain: Domains,
    /// Whether to follow shared memory. If not, only what one thread alone can access is related.
    pub shared_memory: bool,
    /// Whether to record the locks and invariants behind each proof.
    pub explain: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { domain: Domains::default(), shared_memory: true, explain: false }
    }
}
