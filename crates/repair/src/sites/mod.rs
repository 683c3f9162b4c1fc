//! The places where ordering can be added or taken away.

mod accessors;
mod expressions;
mod gaps;
mod orders;

use std::collections::BTreeSet;
use std::ops::Range;

use espalier_budget::Spent;
use espalier_ir::{Fence, FileId};

use self::accessors::Accessors;
use crate::edit::Edit;
use crate::source::Source;
use crate::syntax::Body;
use crate::vocabulary::{self, Spelling, Vocabulary};
use crate::{Task, Verifier};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Strengthen,
    Weaken,
}

/// The kinds of site, from the most welcome change to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// The order of an atomic access.
    Order,
    /// A fence that is already there.
    Fence,
    /// The gap between two statements.
    Gap,
    /// A point inside an expression, where a comma operator can stand.
    Sequence,
    /// A point between a load and its use, which takes a GNU statement expression.
    Use,
}

/// Some bytes of a file.
pub type SourceRange = (FileId, Range<usize>);

pub struct Site {
    pub class: Class,
    /// An index into the sources.
    pub source: usize,
    pub offset: usize,
    /// The function or macro that it is in.
    pub body: Range<usize>,
    /// Whether it is in a macro or an accessor, where it also slows accesses that do not need it.
    pub shared: bool,
    /// How many loops enclose it.
    pub loops: usize,
    /// The code whose accesses it can order before later ones.
    pub follows: Vec<SourceRange>,
    /// The code whose accesses it can order after earlier ones.
    pub precedes: Vec<SourceRange>,
    /// From the weakest to the strongest; no level is stronger than a later one.
    pub levels: Vec<Level>,
    /// The level of the source as it stands.
    pub unchanged: usize,
}

/// One thing that can stand at a site.
#[derive(Default)]
pub struct Level {
    /// The fence or order; `None` for no fence.
    pub name: Option<String>,
    /// A level is at least as strong as another if it has all of its bits.
    pub strength: u32,
    /// Whether it orders a store before a later load, which costs the most on any processor.
    pub heavy: bool,
    pub edits: Vec<Edit>,
}

impl Level {
    pub fn covers(&self, other: &Level) -> bool {
        self.strength & other.strength == other.strength
    }
}

/// A body that is being searched for sites.
struct Scan<'a> {
    task: Task<'a>,
    direction: Direction,
    all: &'a [Source<'a>],
    index: usize,
    source: &'a Source<'a>,
    body: &'a Body<'a>,
    vocabulary: &'a Vocabulary,
    accessors: &'a Accessors<'a>,
    /// For a macro, the code that expands it.
    uses: Vec<SourceRange>,
}

pub fn find(
    task: Task,
    sources: &[Source],
    direction: Direction,
    verifier: &dyn Verifier,
) -> Result<Vec<Site>, Spent> {
    let accessors = &accessors::find(sources);
    let mut sites = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let live = |body| live_uses(source, body, sources).map(|uses| (body, uses));
        let bodies: Vec<_> = source.bodies.iter().filter_map(live).collect();
        if bodies.is_empty() {
            continue;
        }
        let vocabulary = &Vocabulary::of(source, sources, verifier)?;
        for (body, uses) in bodies.into_iter().filter(|(body, _)| !vocabulary.defines(body.name)) {
            let scan = Scan {
                task,
                direction,
                all: sources,
                index,
                source,
                body,
                vocabulary,
                accessors,
                uses,
            };
            sites.extend(scan.orders());
            sites.extend(scan.fences());
            if direction == Direction::Strengthen {
                sites.extend(scan.gaps());
                sites.extend(scan.expressions());
            }
        }
    }
    sites.sort_by_key(|site| (site.source, site.offset, site.class));
    // An expression inside a statement expression is found twice.
    sites.dedup_by(|a, b| {
        a.levels.iter().map(|l| &l.edits).eq(b.levels.iter().map(|l| &l.edits))
            && a.source == b.source
    });
    Ok(sites)
}

/// `None` if the program runs nothing of `body`. For a macro, the code that expands it.
fn live_uses(source: &Source, body: &Body, all: &[Source]) -> Option<Vec<SourceRange>> {
    if body.expressions.is_empty() || body.is_macro && body.tokens.len() < 3 {
        return None;
    }
    if !body.is_macro {
        return source.is_active(&body.bytes()).then(Vec::new);
    }
    let bodies =
        || all.iter().flat_map(|source| source.bodies.iter().map(move |body| (source, body)));
    let mut names = BTreeSet::from([body.name]);
    while let Some((_, outer)) = bodies().find(|(_, outer)| {
        outer.is_macro
            && !names.contains(outer.name)
            && outer.tokens.all().any(|w| names.contains(w))
    }) {
        names.insert(outer.name);
    }
    let mut uses = Vec::new();
    for (source, function) in bodies().filter(|(_, body)| !body.is_macro) {
        for (range, _) in &function.expressions {
            let bytes = function.tokens.bytes(range);
            if source.is_active(&bytes)
                && function.tokens.texts(range.clone()).any(|word| names.contains(word))
            {
                uses.push((source.id, bytes));
            }
        }
    }
    (!uses.is_empty()).then_some(uses)
}

impl Scan<'_> {
    /// The code that these tokens account for; none if they touch no memory.
    fn places(&self, tokens: &Range<usize>) -> Vec<SourceRange> {
        let bytes = self.body.tokens.bytes(tokens);
        if self.body.is_macro {
            return self.uses.clone();
        }
        if !self.source.is_active(&bytes) {
            return Vec::new();
        }
        let called =
            self.body.tokens.texts(tokens.clone()).filter_map(|word| self.accessors.get(word));
        [(self.source.id, bytes)].into_iter().chain(called.cloned()).collect()
    }

    /// A site that belongs to the code in `around`, if `others` offer a change in the direction.
    fn site(
        &self,
        class: Class,
        (offset, loops): (usize, usize),
        around: [Vec<SourceRange>; 2],
        current: Level,
        others: impl IntoIterator<Item = Level>,
    ) -> Option<Site> {
        let mut levels = vec![current];
        for level in others {
            let allowed = match self.direction {
                Direction::Strengthen => level.covers(&levels[0]),
                Direction::Weaken => levels[0].covers(&level),
            };
            if allowed && levels.iter().all(|known| known.strength != level.strength) {
                levels.push(level);
            }
        }
        levels.sort_by_key(|level| level.strength.count_ones());
        let unchanged = levels.iter().position(|level| level.edits.is_empty())?;
        let [follows, precedes] = around;
        let body = self.body.bytes();
        let source = self.index;
        (levels.len() > 1 && !(follows.is_empty() && precedes.is_empty())).then_some(Site {
            class,
            source,
            offset,
            body,
            shared: self.body.is_macro || self.accessors.contains_key(self.body.name),
            loops,
            follows,
            precedes,
            levels,
            unchanged,
        })
    }

    /// The level of a fence that is written as `text`.
    fn fence_level(&self, text: &str, fence: Fence, edits: Vec<Edit>) -> Level {
        let strength = vocabulary::strength(fence, self.task.models);
        Level { name: Some(text.into()), strength, heavy: vocabulary::is_full(fence), edits }
    }

    /// The level where `edits` write `spelling`.
    fn spelled(&self, spelling: &Spelling, mut edits: Vec<Edit>) -> Level {
        edits.extend(spelling.include.clone());
        self.fence_level(&spelling.text, spelling.fence, edits)
    }

    /// The definitions of the macro `name`.
    fn macros(&self, name: &str) -> impl Iterator<Item = &Body<'_>> {
        let bodies = self.all.iter().flat_map(|source| &source.bodies);
        bodies.filter(move |body| body.is_macro && body.name == name)
    }
}
