//! Dependencies: the loads, joins and inputs that a value was computed from.

/// A set of events, as an entry of [`Flows`]. The default is the empty set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flow(usize);

impl Flow {
    /// Its place among the [`Flows`], below [`Flows::count`].
    pub fn index(self) -> usize {
        self.0
    }
}

/// How a [`Flow`] is made up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    /// No event.
    Empty,
    /// This event.
    Event(usize),
    /// The events of two earlier flows.
    Union(Flow, Flow),
}

/// The sets of events that the values of one execution depend on. They share their parts, so each
/// operation of the program adds at most one entry.
#[derive(Clone, Debug)]
pub struct Flows(Vec<Term>);

impl Default for Flows {
    fn default() -> Flows {
        Flows(vec![Term::Empty])
    }
}

impl Flows {
    /// The set of one event.
    pub fn single(&mut self, event: usize) -> Flow {
        self.add(Term::Event(event))
    }

    /// The events of either set.
    pub fn union(&mut self, a: Flow, b: Flow) -> Flow {
        if a == b || a.0 == 0 || b.0 == 0 { a.max(b) } else { self.add(Term::Union(a, b)) }
    }

    /// How many flows there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Every flow, each after its parts.
    pub fn iter(&self) -> impl Iterator<Item = (Flow, Term)> {
        self.0.iter().enumerate().map(|(index, &term)| (Flow(index), term))
    }

    fn add(&mut self, term: Term) -> Flow {
        self.0.push(term);
        Flow(self.0.len() - 1)
    }
}

impl std::ops::Index<Flow> for Flows {
    type Output = Term;

    fn index(&self, flow: Flow) -> &Term {
        &self.0[flow.0]
    }
}
