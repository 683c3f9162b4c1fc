//! Accepts or rejects a claimed execution.
//!
//! The checker shares no logic with the search, and trusts nothing in a claim. It runs each thread
//! alone on the values that the claim says it read, works out which store each load reads, and tests
//! the model's axioms. It takes no more than the models' names from the crate that defines them.
//!
//! A claim numbers its events with [times](Claim::time). A relation has no cycle if all of it points
//! forward in time, so the axioms come down to comparing times.

mod axioms;
mod claim;
mod event;
mod flow;
mod lifetimes;
mod memory;
mod replay;

use std::fmt;
use std::sync::Arc;

pub use claim::{Claim, Execution, Object, Origin, Run};
use espalier_ir::{FunctionId, Program, Span};
use espalier_memory_model::Model;
pub use event::{Access, Event, Kind, Role};

/// An execution that fails its property.
#[derive(Clone, Debug)]
pub struct Accepted {
    /// The events, thread by thread, in program order.
    pub events: Vec<Event>,
    /// The function that each thread runs.
    pub functions: Vec<FunctionId>,
    /// Whether it fails a check on an operand that code outside the program may have chosen.
    pub has_outside_operand: bool,
}

/// Why a claim is not an execution that fails its property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// A thread does not do what the claim says.
    Mismatch,
    /// The execution has undefined behaviour, or an instruction that is not modelled.
    Undefined,
    /// A load or a join does not get the value that the claim gives it.
    Value,
    /// The accesses to one address are not coherent.
    Coherence,
    /// Something comes between the halves of a read-modify-write, or into an atomic block.
    Atomicity,
    /// A pair that the model keeps in order is out of order.
    Order,
    /// A value justifies itself.
    ThinAir,
    /// The failure rests on a guess at what the named computation or assembly does, at this place.
    Guess(Arc<str>, Span),
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mismatch => "a thread does not do what is claimed",
            Self::Undefined => "it has undefined behaviour",
            Self::Value => "a load does not get the claimed value",
            Self::Coherence => "it is not coherent",
            Self::Atomicity => "it interrupts an atomic step",
            Self::Order => "it breaks the model's order",
            Self::ThinAir => "a value justifies itself",
            Self::Guess(name, _) => return write!(f, "it rests on {name}, which is not modelled"),
        })
    }
}

impl std::error::Error for Rejection {}

fn ensure(condition: bool, otherwise: Rejection) -> Result<(), Rejection> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Accepts `execution` if it is one of `program` under `model` and fails its property.
pub fn check(
    program: &Program,
    model: Model,
    execution: &Execution,
) -> Result<Accepted, Rejection> {
    let mut replay = replay::run(program, model, execution)?;
    memory::connect(&mut replay)?;
    lifetimes::check(&mut replay)?;
    axioms::check(model, &replay)?;
    flow::mark_needed(&mut replay)?;
    let has_outside_operand = execution.late_step.is_none() && flow::has_outside_operand(&replay);
    let functions = replay.threads.iter().map(|thread| thread.function).collect();
    Ok(Accepted { events: replay.events, functions, has_outside_operand })
}
