//! Writes out a choice of levels, has it verified, and remembers the answer.

use std::collections::BTreeMap;
use std::path::PathBuf;

use espalier_budget::Spent;
use espalier_ir::{FileId, Program, Span};
use espalier_verdict::Action;
use tracing::info;

use crate::edit::Edited;
use crate::sites::{self, Direction, Site};
use crate::source::{Lines, Source};
use crate::{Change, Finding, Patch, Task, Verifier};

/// For each site, an index into its levels.
pub type Levels = Vec<usize>;

/// A byte of an unchanged file.
pub type Position = (FileId, usize);

/// Two accesses of one thread that took effect out of order. One that is in a file that cannot be
/// changed has no position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reordering {
    pub first: Option<Position>,
    pub second: Option<Position>,
    pub first_is_load: bool,
}

#[derive(Clone)]
pub enum Answer {
    Proved,
    Violated(Vec<Reordering>),
    Unknown,
    /// The text does not compile.
    Invalid,
}

pub struct Trials<'a> {
    pub sites: Vec<Site>,
    pub sources: Vec<Source<'a>>,
    original: &'a Program,
    verifier: &'a dyn Verifier,
    answers: BTreeMap<Levels, Answer>,
}

impl<'a> Trials<'a> {
    pub fn new(
        task: Task<'a>,
        direction: Direction,
        verifier: &'a dyn Verifier,
    ) -> Result<Trials<'a>, Spent> {
        let source = |(index, text): (usize, &Option<&'a str>)| {
            Some(Source::new(task.program, FileId::new(index), (*text)?))
        };
        let sources: Vec<_> = task.texts.iter().enumerate().filter_map(source).collect();
        let sites = sites::find(task, &sources, direction, verifier)?;
        info!(sites = sites.len(), "found the places that can change");
        Ok(Trials { sites, sources, original: task.program, verifier, answers: BTreeMap::new() })
    }

    /// The levels of the source as it stands.
    pub fn unchanged(&self) -> Levels {
        self.sites.iter().map(|site| site.unchanged).collect()
    }

    fn edited(&self, levels: &Levels) -> Vec<Edited> {
        let edited = |(index, source): (usize, &Source)| {
            let own = self.sites.iter().zip(levels).filter(|(site, _)| site.source == index);
            Edited::new(
                source.text,
                own.flat_map(|(site, level)| &site.levels[*level].edits).collect(),
            )
        };
        self.sources.iter().enumerate().map(edited).collect()
    }

    fn texts(&self, edited: &[Edited]) -> Vec<(PathBuf, String)> {
        let changed = self.sources.iter().zip(edited).filter(|(old, new)| old.text != new.text);
        changed.map(|(old, new)| (old.path.into(), new.text.clone())).collect()
    }

    pub fn patch(&self, levels: &Levels) -> Patch {
        let changed =
            self.sites.iter().zip(levels).filter(|(site, level)| site.unchanged != **level);
        let change = |(site, level): (&Site, &usize)| Change {
            span: self.sources[site.source].span(site.offset),
            old: site.levels[site.unchanged].name.clone(),
            new: site.levels[*level].name.clone(),
        };
        Patch { texts: self.texts(&self.edited(levels)), changes: changed.map(change).collect() }
    }

    /// `None` if it does not compile, or has lost a property.
    fn compile(&self, edited: &[Edited]) -> Result<Option<Program>, Spent> {
        let program = self.verifier.compile(&self.texts(edited))?;
        Ok(program.filter(|program| program.properties.len() >= self.original.properties.len()))
    }

    pub fn compiles(&self, levels: &Levels) -> Result<bool, Spent> {
        Ok(self.compile(&self.edited(levels))?.is_some())
    }

    pub fn ask(&mut self, levels: &Levels) -> Result<Answer, Spent> {
        if let Some(answer) = self.answers.get(levels) {
            return Ok(answer.clone());
        }
        let edited = self.edited(levels);
        let answer = match self.compile(&edited)? {
            Some(program) => self.interpret(self.verifier.verify(&program)?, &program, &edited),
            None => Answer::Invalid,
        };
        let changes =
            self.sites.iter().zip(levels).filter(|(site, level)| site.unchanged != **level);
        info!(
            changes = changes.count(),
            proved = matches!(answer, Answer::Proved),
            "tried a patch"
        );
        self.answers.insert(levels.clone(), answer.clone());
        Ok(answer)
    }

    /// Records what is known of the source as it stands.
    pub fn start_from(&mut self, finding: Finding) {
        let answer = self.interpret(finding, self.original, &self.edited(&self.unchanged()));
        self.answers.insert(self.unchanged(), answer);
    }

    /// Whether the program is proved at `levels`, which are then reported as the best so far.
    pub fn improves(&mut self, levels: &Levels) -> Result<bool, Spent> {
        // An execution that stronger orders allow is allowed by weaker ones too.
        let covers = |stronger: &Levels| {
            let mut pairs = self.sites.iter().zip(stronger.iter().zip(levels));
            pairs.all(|(site, (a, b))| site.levels[*a].covers(&site.levels[*b]))
        };
        let fails = |(known, answer)| matches!(answer, &Answer::Violated(_)) && covers(known);
        let proved = !self.answers.iter().any(fails) && matches!(self.ask(levels)?, Answer::Proved);
        if proved {
            self.verifier.improved(self.patch(levels));
        }
        Ok(proved)
    }

    fn interpret(&self, finding: Finding, program: &Program, edited: &[Edited]) -> Answer {
        let traces = match finding {
            Finding::Proved => return Answer::Proved,
            Finding::Unknown => return Answer::Unknown,
            Finding::Violated(traces) => traces,
        };
        let lines: Vec<_> = edited.iter().map(|edited| Lines::of(&edited.text)).collect();
        let position = |span: Span| {
            let path = program.files.get(span.file.index())?;
            let index = self.sources.iter().position(|source| source.path == path)?;
            Some((self.sources[index].id, edited[index].origin(lines[index].offset(span)?)))
        };
        let mut pairs = Vec::new();
        for trace in &traces {
            pairs.extend(trace.reordered.iter().map(|&(first, second)| Reordering {
                first: position(trace.steps[first].span),
                second: position(trace.steps[second].span),
                first_is_load: !matches!(trace.steps[first].action, Action::Store { .. }),
            }));
        }
        pairs.sort();
        pairs.dedup();
        Answer::Violated(pairs)
    }
}
