//! Accepts or rejects a claimed execution.
//!
//! The checker shares no logic with the search, and trusts nothing in a claim. It runs each thread
//! alone on the values that the claim says it read, builds the execution graph, and evaluates the
//! model's `.cat` file on it. It names no model, and uses none of the fast forms that the engines do.

mod axioms;
mod causes;
mod claim;
mod lifetimes;
mod memory;
mod reads_from;
mod replay;

use std::fmt;
use std::sync::Arc;

pub use claim::{Claim, Execution, Object, Origin, Run};
use espalier_execution::Graph;
use espalier_ir::{FunctionId, Program, Span};
use espalier_memory_model::{MAX_COMPONENT, Model};

/// An execution that fails its property.
#[derive(Clone, Debug)]
pub struct Accepted {
    /// Its graph. The times are not the claim's, but an order that the model allows.
    pub graph: Graph,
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
    /// The model allows no order of its events.
    Order,
    /// A value justifies itself.
    ThinAir,
    /// The failure rests on a guess at what the named computation or assembly does, at this place.
    Guess(Arc<str>, Span),
    /// This many events lie on cycles with one another, too many to evaluate the model on. It may
    /// still be an execution.
    TooLarge(usize),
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
            Self::TooLarge(events) => {
                return write!(
                    f,
                    "its reorderings span {events} events, and at most {MAX_COMPONENT} can be checked"
                );
            }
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
    let (mut replay, mut graph) = replay::run(program, model, execution)?;
    reads_from::connect(&mut replay, &mut graph)?;
    lifetimes::check(&replay, &mut graph)?;
    axioms::check(model, &mut graph, execution.failing)?;
    causes::mark_needed(&replay, &mut graph)?;
    let has_outside_operand =
        execution.late_step.is_none() && causes::has_outside_operand(&replay, &graph);
    let functions = replay.threads.iter().map(|thread| thread.function).collect();
    Ok(Accepted { graph, functions, has_outside_operand })
}
