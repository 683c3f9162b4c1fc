//! Thread-modular abstract interpretation with joined interferences.

use espalier_budget::{Budget, Spent};
use espalier_ir::Program;
use espalier_unfolding::Unfolding;
use espalier_verdict::{Assumption, Doubt, Note};

/// How to analyse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// Whether to use what locks protect and which threads can overlap.
    pub synchronisation: bool,
    /// Whether to note the values that decided each property.
    pub explain: bool,
}

/// What the analysis found out about one property, under every model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// No execution reaches it.
    Unreachable,
    /// No execution fails it. With [`Settings::explain`], these values decided that.
    Holds(Vec<Note>),
    /// The analysis cannot rule out that it fails.
    MayFail,
}

/// The result of the analysis.
pub struct Solution<'p> {
    /// The status of each property. They mean nothing if there is an `unsupported` construct.
    pub properties: Vec<Status>,
    /// A reachable construct that is not modelled. If there is one, nothing is proved.
    pub unsupported: Option<Doubt>,
    /// What the statuses take for granted, sorted.
    pub assumptions: Vec<Assumption>,
    program: &'p Program,
}

impl Solution<'_> {
    /// Builds the graph of each thread.
    pub fn unfolding(&self) -> Unfolding {
        let target = self.program.target;
        Unfolding { target, threads: Vec::new(), regions: Vec::new(), globals: 0 }
    }
}

/// Analyses `program`.
pub fn solve<'p>(
    program: &'p Program,
    _: &Settings,
    budget: &Budget,
) -> Result<Solution<'p>, Spent> {
    budget.check()?;
    Ok(Solution {
        properties: vec![Status::MayFail; program.properties.len()],
        unsupported: Some(Doubt::because("the joined analysis is not written yet")),
        assumptions: Vec::new(),
        program,
    })
}
