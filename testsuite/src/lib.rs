//! Differential testing: the verifier against a naive judge, on random programs.

mod campaign;
mod comparison;
mod contender;
pub mod csmith;
pub mod mutate;

pub use campaign::{Campaign, Finding, Tally};
pub use comparison::Kind;
pub use contender::Contender;
