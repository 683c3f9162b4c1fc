//! Puts combinations and their refutations into the terms of the source.

use espalier_domains::Value;
use espalier_feasibility::{EventId, Kind, Rule};
use espalier_thread_graph::Node;
use espalier_verdict::{Case, Explanation, Link, Note};

use crate::agenda::Question;
use crate::events::Events;
use crate::scenario::{FrameId, Scenario, Site, Source};

/// An explanation lists this many cases and facts at most. Nobody reads more.
const MAX_LISTED: usize = 24;
/// A set of this many numbers is not shown, since it says little more than the type.
const MAX_TELLING_VALUES: u128 = 1 << 16;
/// An access is named by this many of its targets, so that a note fits on a line.
const MAX_NAMES: usize = 3;

/// The cases of one proof.
#[derive(Default)]
pub(crate) struct Record {
    facts: Vec<Note>,
    cases: Vec<Case>,
    unlisted: bool,
}

impl Record {
    pub fn is_full(&self) -> bool {
        self.unlisted
    }

    /// The choices of `scenario` would need `cycle`.
    pub fn cycle(&mut self, scenario: &Scenario, events: &Events, cycle: &[(EventId, Rule)]) {
        if self.is_full() {
            return;
        }
        let link = |&(event, rule): &(EventId, Rule)| Link {
            event: scenario.describe_event(
                events.sites[event.index()],
                events.facts.events[event.index()].kind,
            ),
            rule: rule.name(),
        };
        let cycle: Vec<Link> = cycle.iter().map(link).collect();
        if !self.cases.iter().any(|case| case.cycle == cycle) {
            self.unlisted = self.cases.len() == MAX_LISTED;
            self.cases.extend(
                (!self.unlisted).then(|| Case { choices: scenario.describe_choices(), cycle }),
            );
        }
    }

    /// The last choice of `scenario` gives values that do not lead to the failure.
    pub fn conflict(&mut self, scenario: &Scenario) {
        if let Some(&(load, source)) = scenario.sources.last() {
            let Note { span, text } = scenario.describe_choice(load, source);
            self.fact(Note {
                span,
                text: format!("where {text}, the values do not lead to the failure"),
            });
        }
    }

    /// Nothing is left that a load could read.
    pub fn no_answer(&mut self, scenario: &Scenario, question: Question) {
        if let Question::Source(load) = question {
            let text = format!(
                "{} would have to read {}, and no store that it can see gives that",
                scenario.thread_name(load.0),
                scenario.reading(load)
            );
            self.fact(scenario.note(load, text));
        }
    }

    /// The values that the failure needs before anything is chosen.
    pub fn needs(&mut self, scenario: &Scenario) {
        for pending in &scenario.agenda {
            if let Question::Source(load) = pending.question {
                let text = format!(
                    "to fail, {} must read {}",
                    scenario.thread_name(load.0),
                    scenario.reading(load)
                );
                self.fact(scenario.note(load, text));
            }
        }
    }

    fn fact(&mut self, note: Note) {
        if self.facts.len() < MAX_LISTED && !self.facts.contains(&note) {
            self.facts.push(note);
        }
    }

    pub fn into_explanation(self) -> Explanation {
        let mut summary = "no combination of stores that the model allows makes it fail".to_owned();
        if self.unlisted {
            summary += &format!(" (the first {MAX_LISTED} cycles are shown)");
        }
        Explanation { summary, facts: self.facts, cases: self.cases }
    }
}

impl Scenario<'_> {
    /// What each load has chosen to read.
    pub fn describe_choices(&self) -> Vec<Note> {
        let chosen = self.sources.iter().filter(|(_, source)| *source != Source::Joined);
        chosen.map(|&(load, source)| self.describe_choice(load, source)).collect()
    }

    fn describe_choice(&self, load: Site, source: Source) -> Note {
        let origin = match source {
            Source::Initial => "its initial value".to_owned(),
            Source::Joined => "one of several stores".to_owned(),
            Source::Store(store) | Source::Part(store) => {
                let line = self.node(store).map_or(0, |node| node.span.line);
                format!("the store by {} on line {line}", self.thread_name(store.0))
            }
        };
        self.note(
            load,
            format!("{} reads {} from {origin}", self.thread_name(load.0), self.reading(load)),
        )
    }

    fn describe_event(&self, site: Site, kind: Kind) -> Note {
        let action = match kind {
            Kind::Initial => {
                return Note {
                    span: None,
                    text: format!("{} is initialised", self.variable(site)),
                };
            }
            Kind::Spawn(child) => format!("starts {}", self.thread_name(FrameId(child.0))),
            Kind::Join(child) => format!("joins {}", self.thread_name(FrameId(child.0))),
            Kind::Access(event) if event.reads && event.writes => {
                format!("updates {}", self.variable(site))
            }
            Kind::Access(event) if event.reads => format!("reads {}", self.reading(site)),
            Kind::Access(_) => format!(
                "writes {}",
                self.holding(site, self.stored(site).map(|slot| self.value(slot)))
            ),
        };
        self.note(site, format!("{} {action}", self.thread_name(site.0)))
    }

    fn reading(&self, load: Site) -> String {
        let loaded = self.access(load).and_then(|access| access.loaded);
        self.holding(load, loaded.map(|term| self.value_in(load.0, term)))
    }

    /// The variable of an access, with its value if that says anything.
    fn holding(&self, site: Site, value: Option<&Value>) -> String {
        let (variable, regions) = (self.variable(site), &self.program.graphs.regions);
        let telling =
            |value: &&Value| !value.is_bottom() && value.numbers().count() < MAX_TELLING_VALUES;
        match value.filter(telling) {
            Some(value) => format!(
                "{variable} = {}",
                value.describe(|id| regions[id.index()].name.to_string())
            ),
            None => variable,
        }
    }

    fn variable(&self, site: Site) -> String {
        let (address, bytes) = match (self.access(site), self.node(site)) {
            (Some(access), _) => (self.value_in(site.0, access.address), access.ty.bytes()),
            (None, Some(node)) => (&node.address, u64::MAX),
            (None, None) => return "memory".to_owned(),
        };
        let names = address.pointers().take(MAX_NAMES).map(|(region, offsets)| {
            let region = &self.program.graphs.regions[region.index()];
            match offsets.as_constant().and_then(|offset| u64::try_from(offset).ok()) {
                Some(offset) => region.shape.part(&region.name, offset, bytes).0,
                None => format!("a part of {}", region.name),
            }
        });
        names.collect::<Vec<_>>().join(" or ")
    }

    fn thread_name(&self, id: FrameId) -> String {
        let frame = self.frame(id);
        let name_of =
            |id: FrameId| &self.program.graphs.threads[self.frame(id).ssa.thread.index()].name;
        let roots =
            self.frames.iter().filter(|other| other.parent.is_none()).map(|other| other.root);
        let namesakes: Vec<FrameId> =
            roots.filter(|&other| name_of(other) == name_of(id)).collect();
        let mut name = name_of(id).to_string();
        if let Some(number) =
            namesakes.iter().position(|&other| other == frame.root).filter(|_| namesakes.len() > 1)
        {
            name += &format!("#{}", number + 1);
        }
        if frame.parent.is_some() { name + " (an earlier iteration)" } else { name }
    }

    fn node(&self, site: Site) -> Option<&Node> {
        Some(self.program.node((self.frame(site.0).ssa.thread, self.step(site).node?)))
    }

    fn note(&self, site: Site, text: String) -> Note {
        Note { span: self.node(site).map(|node| node.span).filter(|span| span.line > 0), text }
    }
}
