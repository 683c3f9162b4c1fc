//! Putting a proof in the terms of the source.

use std::collections::{BTreeMap, BTreeSet};

use espalier_domains::numeric::{Constraint, Dim, Machine};
use espalier_ir::{BinaryOp, PropertyId, Span};
use espalier_memory_model::Model;
use espalier_verdict::{Assumption, Note};

use crate::code::Role;
use crate::explore::{Exploration, most_added};
use crate::facts::Facts;
use crate::order::Split;
use crate::slice::Slice;
use crate::term::{Slot, Term, Var};

/// A note lists at most this many relations. More would hide the one that matters.
const MOST_RELATIONS: usize = 8;
/// The invariants of a synchronising cell are shown if it takes at most this many values. Each is a
/// note.
const MOST_CASES: usize = 4;

/// A proof that no interleaving of a slice fails a property, and that a model has nothing else.
pub struct Argument<'a> {
    pub slice: &'a Slice<'a>,
    pub found: &'a Exploration,
    pub split: &'a Split,
    pub model: Model,
}

fn list(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

impl Argument<'_> {
    fn name(&self, cell: Var) -> &str {
        &self.slice.code.cell(cell).name
    }

    fn names<'v>(&self, cells: impl IntoIterator<Item = &'v Var>) -> String {
        list(cells.into_iter().map(|&cell| format!("`{}`", self.name(cell))).collect())
    }

    /// The first place where a thread other than the first accesses the cell, or else any does.
    fn first_access(&self, cell: Var) -> Option<Span> {
        let nodes = self.slice.templates.iter().rev().flat_map(|template| &template.nodes);
        nodes.filter(|node| node.cell() == Some(cell)).map(|node| node.span).next()
    }

    pub fn assumptions(&self) -> Vec<Assumption> {
        let assume = |cell: Var, text| Assumption {
            subject: self.name(cell).to_owned(),
            text,
            span: self.first_access(cell),
        };
        let counters = self.found.counted.union(&self.split.counted).map(|&cell| {
            let most = most_added(cell.ty);
            assume(
                cell,
                format!("the threads that it counts at one time change it by at most {most}"),
            )
        });
        let role = |cell: &&Var| self.slice.code.cell(**cell).role == Role::Tickets;
        let tickets = self.slice.cells.iter().filter(role).map(|&cell| {
            let bits = cell.ty.bits;
            assume(
                cell,
                format!(
                    "no thread's ticket is 2^{bits} or more ahead of the one that it sees served"
                ),
            )
        });
        counters.chain(tickets).collect()
    }

    pub fn summary(&self) -> String {
        let environment = self.slice.templates.iter().any(|template| template.many);
        match (self.slice.cells.is_empty(), environment) {
            (true, _) => "it follows from the relations between the thread's own variables",
            (false, false) => {
                "it follows from an invariant of the threads, for any number of steps"
            }
            (false, true) => "it follows from an invariant that holds for any number of threads",
        }
        .to_owned()
    }

    /// The locks, their invariants, and why the model respects them.
    pub fn invariants(&self) -> Vec<Note> {
        let mut notes = Vec::new();
        for &cell in &self.slice.cells {
            if self.slice.code.cell(cell).role == Role::Tickets {
                let name = self.name(cell);
                let text = format!("`{name}` is a ticket lock: it serves one thread at a time");
                notes.push(Note { span: self.first_access(cell), text });
            }
            notes.extend(self.invariants_of(cell));
        }
        notes.extend(self.ordering().into_iter().map(|text| Note { span: None, text }));
        notes
    }

    /// What is known where the property is tested, if that was recorded.
    pub fn reason(&self, property: PropertyId) -> Option<Note> {
        let (template, known) = self.found.reasons.get(&property)?;
        let relations = self.relations(known, Some(self.slice.templates[*template].thread), true);
        let text = format!("where it is tested, {}", list(relations.clone()));
        (!relations.is_empty()).then_some(Note { span: None, text })
    }

    fn ordering(&self) -> Vec<String> {
        let (model, protocol) = (self.model, &self.split.protocol);
        let data: Vec<&Var> = self.slice.cells.iter().filter(|c| !protocol.contains(c)).collect();
        let kept = (!model.is_sequentially_consistent() && protocol.len() > 1)
            .then(|| format!("{model} keeps the accesses to {} in order", self.names(protocol)));
        let means = match protocol.is_empty() {
            true => "starting and joining threads".to_owned(),
            false => self.names(protocol),
        };
        let owned = (!data.is_empty()).then(|| {
            format!(
                "a thread that writes {} has it to itself: {model} keeps each access between the \
                 events that hand it over through {means}",
                self.names(data.iter().copied()).replace(" and ", " or "),
            )
        });
        kept.into_iter().chain(owned).collect()
    }

    /// What holds of the other cells for each value of a cell that synchronises.
    fn invariants_of(&self, cell: Var) -> Vec<Note> {
        let role = self.slice.code.cell(cell).role;
        let mut cases: BTreeMap<Option<i128>, Facts> = BTreeMap::new();
        for facts in self.found.invariants().filter(|_| role != Role::Data) {
            let (value, mut facts) = (facts.value(cell).as_number(), facts.clone());
            facts.retain(|var| var.is_shared() && var != cell);
            cases.entry(value).and_modify(|known| known.join(&facts)).or_insert(facts);
        }
        if cases.len() > MOST_CASES || cases.contains_key(&None) {
            return Vec::new();
        }
        let note = |(value, facts): (Option<i128>, Facts)| {
            let state = match (role >= Role::Mutex, value?) {
                (true, 0) => "is free".to_owned(),
                (true, _) => return None,
                (false, value) => format!("is {value}"),
            };
            let relations = Some(self.relations(&facts, None, role >= Role::Mutex))
                .filter(|all| !all.is_empty())?;
            let text = format!("whenever `{}` {state}, {}", self.name(cell), list(relations));
            Some(Note { span: self.first_access(cell), text })
        };
        cases.into_iter().filter_map(note).collect()
    }

    /// What `facts` say of the variables that the source names, with or without mere `bounds`.
    fn relations(&self, facts: &Facts, thread: Option<usize>, bounds: bool) -> Vec<String> {
        let name = |var: Var| match var.slot {
            Slot::SHARED if self.slice.code.cell(var).role >= Role::Mutex => None,
            Slot::SHARED => Some(self.name(var).to_owned()),
            Slot::OWN => self.slice.code.threads[thread?].names[var.index as usize].clone(),
            _ => None,
        };
        let mut facts = facts.clone();
        facts.retain(|var| name(var).is_some());
        let definitions = facts.definitions().iter().filter_map(|(var, value)| {
            let (left, right) = (name(*var)?, show(value, &name)?);
            (left != right).then(|| format!("{left} == {right}"))
        });
        let dim = |dim: Dim| name(facts.dims()[dim.index()]).unwrap_or_default();
        let constraints = essential(facts.numbers());
        let shown = constraints
            .iter()
            .filter(|c| bounds || c.is_equality() || c.linear().terms().len() > 1);
        let all = definitions.chain(shown.map(|constraint| constraint.describe(dim)));
        let mut seen = BTreeSet::new();
        let distinct = all.filter(|text| seen.insert(text.clone()));
        distinct.take(MOST_RELATIONS).map(|text| format!("`{text}`")).collect()
    }
}

/// The constraints, equalities first, without the relations that follow from the bounds.
fn essential(numbers: &Machine) -> Vec<Constraint> {
    let all = numbers.constraints();
    let mut kept: Vec<Constraint> = Vec::new();
    for constraint in &all {
        let linear = constraint.linear();
        let implied = linear.evaluate(|dim| numbers.bounds(&dim.into())).leq(constraint.allowed());
        let opposite = |other: &Constraint| *other.linear() == -linear.clone();
        if kept.iter().any(opposite) || implied && linear.terms().len() > 1 {
            continue;
        }
        let tight = all.iter().any(opposite);
        kept.push(if tight { Constraint::equal(linear.clone(), 0) } else { constraint.clone() });
    }
    kept.sort_by_key(|constraint| !constraint.is_equality());
    kept
}

/// Writes a number, or a variable plus a number.
fn show(term: &Term, name: &impl Fn(Var) -> Option<String>) -> Option<String> {
    match term {
        Term::Number(..) => term.as_number().map(|number| number.to_string()),
        Term::Var(var) => name(*var),
        Term::Binary(ty, BinaryOp::Add | BinaryOp::AddExact, sides) => {
            let Term::Number(_, added) = sides[1] else { return None };
            let added = crate::term::signed(*ty, added);
            let sign = if added < 0 { '-' } else { '+' };
            Some(format!("{} {sign} {}", show(&sides[0], name)?, added.unsigned_abs()))
        }
        _ => None,
    }
}
