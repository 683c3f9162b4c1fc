//! Parses and evaluates memory models written in a subset of herd's cat language.
//!
//! | kind | what is understood |
//! | --- | --- |
//! | statements | a title, `include "FILE"`, `let NAME = E`, and `[flag] [~] TEST E [as NAME]` |
//! | tests | `acyclic`, `irreflexive`, `empty` |
//! | infix, loosest first | `\|`, `;`, `\`, `&`, and `*` between two sets |
//! | prefix | `~` |
//! | postfix | `+`, `*`, `?`, `^-1` |
//! | operands | a name, `(E)`, and `[E]` for the identity on a set |
//!
//! Anything else, such as functions and `let rec`, is an error. No name is built in: the caller
//! supplies each one that the file does not bind, so this crate knows nothing of events.
//!
//! ```
//! use espalier_cat::{File, Relation, Value};
//!
//! let file = File::parse("acyclic po | rf as causality", &|_| None)?;
//! let mut evaluation = file.evaluate(2, |name| match name {
//!     "po" => Some(Value::Relation(Relation::from_fn(2, |a, b| a < b))),
//!     "rf" => Some(Value::Relation(Relation::from_fn(2, |a, b| a > b))),
//!     _ => None,
//! });
//! assert_eq!(evaluation.broken_axiom()?, Some("causality"));
//! # Ok::<(), espalier_cat::Error>(())
//! ```

mod evaluate;
mod lexer;
mod parser;
mod relation;
mod set;
mod syntax;

use std::fmt;

pub use evaluate::{Evaluation, Value};
pub use relation::Relation;
pub use set::Set;
pub use syntax::File;

/// Why a file cannot be parsed or evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The text is not in the subset, or includes a file that is not there.
    Syntax {
        /// The included file that has the error; `None` for the outermost one.
        file: Option<String>,
        /// Its line, from 1.
        line: usize,
        /// What is wrong.
        message: String,
    },
    /// Neither the file nor the caller defines this name.
    Undefined(String),
    /// The caller's value for this name is over another number of events.
    Size(String),
    /// This operator or test is given a set for a relation, or a relation for a set.
    Operand(&'static str),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Syntax { file: Some(file), line, message } => {
                write!(f, "{file}, line {line}: {message}")
            }
            Error::Syntax { file: None, line, message } => write!(f, "line {line}: {message}"),
            Error::Undefined(name) => write!(f, "`{name}` is not defined"),
            Error::Size(name) => write!(f, "`{name}` is over another number of events"),
            Error::Operand(operator) => write!(f, "`{operator}` has the wrong kind of operand"),
        }
    }
}

impl std::error::Error for Error {}
