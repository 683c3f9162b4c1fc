//! Verdicts as text, JSON, SARIF, HTML and witnesses.
//!
//! An [`Outcome`] is what a run found. A [`Report`] puts it beside the source, and renders it.

mod html;
mod json;
mod markup;
mod narrate;
mod outcome;
mod row;
mod sarif;
mod source;
mod text;
mod witness;

use espalier_ir::Property;
pub use outcome::{Crash, Outcome, Status, Stop};
pub use source::Sources;
pub use text::TextStyle;
pub use witness::Task;

/// The outcome of a run, with the source that it speaks of.
#[derive(Debug)]
pub struct Report<'a> {
    /// The program's files.
    pub sources: Sources<'a>,
    /// The program's properties.
    pub properties: &'a [Property],
    /// Their verdicts.
    pub outcome: &'a Outcome,
    /// Whether to say why each property is proved, and what stands in the way of the others.
    pub explain: bool,
}
