//! The execution graph: what the threads did, and the relations that memory models speak of.
//!
//! | relation | where it is |
//! | --- | --- |
//! | `po` | the order of [`Graph::events`], which lists them thread by thread |
//! | `co` | [`Location::stores`] |
//! | `rf`, `fr` | [`Part::reads`] |
//! | `rmw` | an [`Access`] that both reads and writes |
//! | `addr`, `data`, `ctrl` | the three [`Flow`]s of an [`Event`] |
//! | creation and joining | [`Kind::Spawn`] and [`Kind::Join`] |
//! | atomic blocks | [`Graph::block`] |
//!
//! None of them is stored pair by pair, so a graph's size is linear in its execution. This crate knows
//! no memory model.

mod components;
mod event;
mod flow;
mod graph;
mod sort;

pub use components::Component;
pub use event::{Access, Event, Kind, Part, Role};
pub use flow::{Flow, Flows, Term};
pub use graph::{Graph, Location, Moment};
pub use sort::topological_order;
