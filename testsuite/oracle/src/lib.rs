//! Random concurrent programs, and a naive judge of what they can do.
//!
//! The judge lists every execution of a program and tests each against the axioms of the five
//! models. It works on the generator's own syntax tree and shares no code with the verifier.
//!
//! It is exact but for three things, and in each it can only miss executions:
//!
//! 1. An endless loop runs at most twice. [`Program::is_endless`] tells such programs.
//! 2. No value is computed from itself. ARMv8's axioms would let one be, through a relaxed load
//!    that reads its own thread's read-modify-write early.
//! 3. Memory that holds any value is given one, and an execution that crashes fails no assertion.
//!    [`Truth::doubtful`] tells the models under which that matters.

mod ast;
mod axioms;
mod claim;
mod events;
mod explore;
mod generate;
mod interpret;
#[cfg(test)]
mod litmus;
mod model;
mod print;
mod relation;
mod run;
mod shrink;
mod truth;
mod visit;

pub use ast::{AssertionId, Program};
pub use explore::{Refusal, judge};
pub use generate::{Family, generate};
pub use model::{Model, Models};
pub use print::Source;
pub use shrink::shrink;
pub use truth::{Crash, Truth};
