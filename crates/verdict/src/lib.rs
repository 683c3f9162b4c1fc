//! Verdicts, with their explanations and counterexamples, in the terms of the source.
//!
//! The analysis and the search write them into a [`Ledger`]; reports and repairs read them.

mod explanation;
mod ledger;
mod progress;
mod trace;

use std::sync::Arc;

use espalier_ir::Span;
pub use explanation::{Case, Explanation, Link, Note};
pub use ledger::Ledger;
pub use progress::Progress;
pub use trace::{Action, Step, Trace, TraceThread};

/// What is known of one property under one model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// No execution fails it.
    Proved(Proof),
    /// This execution fails it, and the checker accepted the execution.
    Violated(Arc<Trace>),
    /// Neither.
    Unknown(Doubt),
}

/// The part of Espalier that reached a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The static analysis.
    Analysis,
    /// The search for executions.
    Search,
}

/// How a property was proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    /// What proved it.
    pub by: Engine,
    /// Whether no execution reaches the property at all.
    pub unreachable: bool,
    /// Why it holds.
    pub explanation: Arc<Explanation>,
}

/// Why a property is neither proved nor violated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    /// The reason, as a lower-case phrase.
    pub reason: String,
    /// The construct that the reason speaks of.
    pub span: Option<Span>,
    /// The combination that could not be ruled out, where there is one.
    pub combination: Vec<Note>,
}

impl Doubt {
    /// A doubt that has only a reason.
    pub fn because(reason: impl ToString) -> Doubt {
        Doubt { reason: reason.to_string(), span: None, combination: Vec::new() }
    }
}

/// Something that the verdicts of a run take for granted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assumption {
    /// The function, assembly or variable that it is about.
    pub subject: String,
    /// What is taken for granted, as a lower-case phrase.
    pub text: String,
    /// Where the subject is used or declared.
    pub span: Option<Span>,
}

impl Assumption {
    /// That the store at `span`, which may land in a constant, does not.
    pub fn constant_is_not_written(span: Span) -> Assumption {
        Assumption {
            subject: "a string literal or a constant".into(),
            text: "is not written, which would crash".into(),
            span: Some(span).filter(|span| span.line > 0),
        }
    }
}
