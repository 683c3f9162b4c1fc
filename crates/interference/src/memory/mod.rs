//! Byte-addressed memory as one thread sees it.

mod background;
mod cells;
mod contents;
mod location;
#[cfg(test)]
mod tests;
mod trie;

pub use background::Filler;
pub use contents::Contents;
pub use location::{AbstractLocation, Blend, LIFE, Overlap, Positions, blur};
pub use trie::Trie;

/// The regions that a thread has changed since it started.
pub type Memory = Trie<Contents>;
