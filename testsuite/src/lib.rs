//! Differential testing: the verifier against a naive judge, on random programs.

mod campaign;
mod comparison;
mod contender;
pub mod csmith;
pub mod glibc;
pub mod mutate;
mod native;

pub use campaign::{Campaign, Finding, Tally};
pub use comparison::Kind;
pub use contender::Contender;
pub use native::Values;
