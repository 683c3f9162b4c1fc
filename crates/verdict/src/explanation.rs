//! Why a property is proved.

use espalier_ir::Span;

/// The argument of a proof.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Explanation {
    /// The argument in one lower-case phrase.
    pub summary: String,
    /// The values and invariants that mattered.
    pub facts: Vec<Note>,
    /// The combinations that were ruled out.
    pub cases: Vec<Case>,
}

/// A remark about a place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    /// The place, if it has one.
    pub span: Option<Span>,
    /// The remark.
    pub text: String,
}

/// A combination of choices that no execution makes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// The choices, such as which store a load reads.
    pub choices: Vec<Note>,
    /// The cycle of orderings that the choices would need. Each link's event comes before the next
    /// link's, and the last before the first.
    pub cycle: Vec<Link>,
}

/// One event of a cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// The event.
    pub event: Note,
    /// The name of the rule that puts it before the next event.
    pub rule: &'static str,
}
