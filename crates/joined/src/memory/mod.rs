//! Byte-addressed memory as one thread sees it.

mod cells;
mod contents;
mod ground;
mod place;
#[cfg(test)]
mod tests;
mod trie;

pub use contents::Contents;
pub use ground::Filler;
pub use place::{Blend, LIFE, Overlap, Place, Positions, blur};
pub use trie::Trie;

/// The regions that a thread has changed since it started.
pub type Memory = Trie<Contents>;
