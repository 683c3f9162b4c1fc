//! What the threads' last runs say of the properties.

use std::collections::BTreeMap;

use espalier_domains::Value;
use espalier_ir::{Program, Span};
use espalier_verdict::{Assumption, Doubt, Note};
use indexmap::IndexMap;

use crate::Status;
use crate::log::{Effect, Trust};
use crate::solver::Solver;

/// The findings of all threads together.
pub struct Verdicts {
    pub properties: Vec<Status>,
    pub unsupported: Option<Doubt>,
    pub assumptions: Vec<Assumption>,
    /// Whether they come from a fixpoint.
    pub stable: bool,
}

impl Verdicts {
    pub fn new(solver: &Solver) -> Verdicts {
        let program = solver.setup.program;
        let mut properties = vec![Status::Unreachable; program.property_count()];
        let (mut unsupported, mut trusted, mut is_cut) = (None, BTreeMap::new(), false);
        let mut observed = IndexMap::<_, Value, rustc_hash::FxBuildHasher>::default();
        for finding in solver.reports().into_iter().flat_map(|(_, report)| &report.findings) {
            match finding {
                Effect::Reaches(id) if properties[id.index()] == Status::Unreachable => {
                    properties[id.index()] = Status::Holds(Vec::new());
                }
                Effect::MayFail(id) => properties[id.index()] = Status::MayFail,
                Effect::Observes(id, seen) => {
                    let all = observed.entry((*id, &seen.0)).or_default();
                    *all = all.join(&seen.1);
                }
                Effect::Unsupported(construct, span) => {
                    unsupported = unsupported.into_iter().chain([(*span, construct)]).min();
                }
                Effect::Assumes(trust, span) => {
                    let first = trusted.entry(trust).or_insert(*span);
                    *first = (*first).min(*span);
                }
                Effect::Undefined => is_cut = true,
                _ => {}
            }
        }
        // What only undefined behaviour keeps a thread from may well run on a real machine.
        for status in properties.iter_mut().filter(|it| is_cut && **it == Status::Unreachable) {
            *status = Status::Holds(Vec::new());
        }
        for ((id, name), value) in observed {
            if let Status::Holds(notes) = &mut properties[id.index()] {
                let values = value.describe(|region| solver.world.regions[region].name.to_string());
                let verb = if values.contains(['{', '[']) { "is in" } else { "is" };
                let span = Some(program.property(id).span);
                notes.push(Note { span, text: format!("{name} {verb} {values}") });
            }
        }
        let assumptions = trusted.into_iter().map(|(trust, span)| assumption(program, trust, span));
        let mut assumptions: Vec<_> = assumptions.collect();
        assumptions.sort();
        let unsupported = unsupported.map(|(span, construct)| Doubt {
            span: known(span),
            ..Doubt::because(format!("{construct} is not modelled"))
        });
        Verdicts { properties, unsupported, assumptions, stable: true }
    }

    /// Verdicts that prove nothing, since no fixpoint was found.
    pub fn unstable(program: &Program) -> Verdicts {
        Verdicts {
            properties: vec![Status::MayFail; program.property_count()],
            unsupported: Some(Doubt::because("the analysis did not reach a fixpoint")),
            stable: false,
            assumptions: Vec::new(),
        }
    }

    /// Whether a more precise analysis could prove more. An implicit check is not worth one.
    pub fn are_open(&self, program: &Program) -> bool {
        let asked = &self.properties[..program.properties.len()];
        self.unsupported.is_some() || asked.contains(&Status::MayFail)
    }

    /// Adds the proofs of an `earlier` analysis that was complete too.
    pub fn include(&mut self, earlier: Verdicts) {
        if self.unsupported.is_some() || earlier.unsupported.is_some() {
            return;
        }
        let mut used = false;
        for (own, theirs) in self.properties.iter_mut().zip(earlier.properties) {
            if *own == Status::MayFail && theirs != Status::MayFail {
                (*own, used) = (theirs, true);
            }
        }
        if used {
            self.assumptions.extend(earlier.assumptions);
            self.assumptions.sort();
            self.assumptions.dedup_by(|a, b| a.subject == b.subject && a.text == b.text);
        }
    }
}

fn known(span: Span) -> Option<Span> {
    (span.line > 0).then_some(span)
}

fn assumption(program: &Program, trust: &Trust, span: Span) -> Assumption {
    const OUTSIDE: &str = "returns any value, and writes to and calls only what it can reach from \
                           its arguments";
    let (subject, text) = match trust {
        Trust::Function(id) => (&*program.functions[id.index()].name, OUTSIDE),
        Trust::UnknownCallee => ("a function called through a pointer of unknown origin", OUTSIDE),
        Trust::Code(name) => (&**name, "gives any values, and writes only to what it is given"),
        Trust::UnknownPointer => (
            "a pointer of unknown origin",
            "points outside the program, or to an object whose address has left the program",
        ),
        Trust::Constant => return Assumption::constant_is_not_written(span),
        Trust::Device => {
            ("memory at a constant address", "is no object of the program, and may hold anything")
        }
    };
    Assumption { subject: subject.to_owned(), text: text.to_owned(), span: known(span) }
}
