//! Abstract domains for machine integers and pointers.
//!
//! [`Value`] describes one register or memory cell: a set of numbers ([`Ints`]) and of pointers.
//! [`numeric`] relates several variables, in the built-in intervals, in Apron or in your own domain.

mod ints;
pub mod numeric;
mod value;

pub use ints::Ints;
pub use value::{Region, Regions, Value};

espalier_ir::index_type!(/** Names a set of objects that pointers can point into. */ pub RegionId);
