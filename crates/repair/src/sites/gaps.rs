//! Fences as statements: those that can be added, and those that are there.

use std::ops::Range;

use espalier_ir::{Fence, Order};

use super::{Class, Level, Scan, Site};
use crate::edit::Edit;
use crate::syntax::{Block, Bounds, Kind, Statement, line_break};
use crate::vocabulary::{Dialect, sole_fence};

/// Where and how a statement is written into a gap.
struct Slot {
    offset: usize,
    /// Whether it goes with the code before it.
    trails: bool,
    before: String,
    after: String,
}

impl Scan<'_> {
    pub(super) fn gaps(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for block in &self.body.blocks {
            let Some(braces) = self.braces(block) else { continue };
            let count = block.statements.len();
            let gaps = match block.bounds {
                Bounds::Macro => 1..count,
                Bounds::Value => 0..count,
                _ => 0..count + 1,
            };
            sites.extend(gaps.filter_map(|index| self.gap(block, index, &braces)));
        }
        sites
    }

    /// The site before statement `index` of `block`.
    fn gap(&self, block: &Block, index: usize, braces: &[Edit]) -> Option<Site> {
        let (previous, next) =
            (block.statements.get(index.wrapping_sub(1)), block.statements.get(index));
        if previous.is_some_and(|statement| statement.kind == Kind::Jump) {
            return None;
        }
        let [previous, next] = [previous, next].map(|s| s.filter(|s| s.kind != Kind::Label));
        let around = [previous, next].map(|s| s.map_or_else(Vec::new, |s| self.places(&s.tokens)));
        // A neighbour that touches no memory may be in a branch of an `#if` that is not taken.
        let slot = match next {
            Some(next) if !around[1].is_empty() => self.slot_before(next),
            _ => self.slot_after(previous?),
        };
        let levels = self.vocabulary.at(slot.offset).into_iter().map(|spelling| {
            let text = format!("{}{};{}", slot.before, spelling.text, slot.after);
            let insert = if slot.trails { Edit::close } else { Edit::open };
            self.spelled(
                spelling,
                [braces, &[insert(slot.offset, 2 * block.depth + 1, text)]].concat(),
            )
        });
        self.site(Class::Gap, (slot.offset, block.loops), around, Level::default(), levels)
    }

    /// Starts a new line that is indented like the one of `offset`.
    fn new_line(&self, offset: usize) -> String {
        let splice = if self.body.is_macro { " \\" } else { "" };
        [splice, self.source.newline(offset), self.source.indentation(offset)].concat()
    }

    fn slot_before(&self, statement: &Statement) -> Slot {
        let offset = self.body.tokens.start(statement.tokens.start);
        let after =
            if self.source.starts_line(offset) { self.new_line(offset) } else { " ".into() };
        Slot { offset, trails: false, before: String::new(), after }
    }

    fn slot_after(&self, statement: &Statement) -> Slot {
        let bytes = self.body.tokens.bytes(&statement.tokens);
        let (offset, before) = match self.own_lines(&bytes) {
            Some(end) => (end, self.new_line(bytes.start)),
            None => (bytes.end, " ".into()),
        };
        Slot { offset, trails: true, before, after: String::new() }
    }

    /// Where the last line of these bytes ends, if they share their lines with no other code.
    fn own_lines(&self, bytes: &Range<usize>) -> Option<usize> {
        let alone = !self.body.is_macro && self.source.starts_line(bytes.start);
        line_break(self.source.text, bytes.end).filter(|_| alone)
    }

    /// The braces that `block` needs before it can take another statement. `None` if they could
    /// change what it governs.
    fn braces(&self, block: &Block) -> Option<Vec<Edit>> {
        let Bounds::Unbraced { owner } = block.bounds else { return Some(Vec::new()) };
        let tokens = &self.body.tokens;
        let last = block.statements.last()?;
        let inside = block.statements[0].tokens.start..last.tokens.end;
        let (head, owner, bytes) =
            (tokens.end(inside.start - 1), tokens.start(owner), tokens.bytes(&inside));
        let several = |word| self.macros(word).any(|body| body.statements().len() > 1);
        let else_if = tokens.before(inside.start) == "else" && tokens.text(inside.start) == "if";
        if else_if
            || !matches!(tokens.before(inside.end), ";" | "}")
            || self.source.has_directive(head..bytes.end)
            || tokens.texts(inside.clone()).any(several)
        {
            return None;
        }
        let depth = 2 * block.depth;
        let Some(end) = self.own_lines(&bytes) else {
            return Some(vec![Edit::open(head, depth, " {"), Edit::close(bytes.end, depth, " }")]);
        };
        let continues = inside.end < tokens.len()
            && (tokens.text(inside.end) == "else" || tokens.before(inside.start) == "do")
            && self.source.indentation(tokens.start(inside.end)) == self.source.indentation(owner)
            && !self.source.has_directive(end..tokens.start(inside.end));
        let close = Edit::close(end, depth, self.new_line(owner) + "}");
        Some(match line_break(self.source.text, head).filter(|_| self.source.braces_start_lines) {
            Some(line_end) => vec![Edit::open(line_end, depth, self.new_line(owner) + "{"), close],
            None if continues => {
                vec![
                    Edit::open(head, depth, " {"),
                    Edit::open(tokens.start(inside.end), depth, "} "),
                ]
            }
            None => vec![Edit::open(head, depth, " {"), close],
        })
    }

    pub(super) fn fences(&self) -> Vec<Site> {
        let statements = |block: &'_ Block| {
            let simple = block.statements.iter().filter(|statement| statement.kind == Kind::Simple);
            simple.filter_map(|statement| self.fence(block, statement)).collect::<Vec<_>>()
        };
        self.body.blocks.iter().flat_map(statements).collect()
    }

    /// The site of a statement that is a fence and nothing else.
    fn fence(&self, block: &Block, statement: &Statement) -> Option<Site> {
        let (tokens, range) = (&self.body.tokens, &statement.tokens);
        let bytes = tokens.bytes(range);
        let words: Vec<_> = tokens.texts(range.clone()).collect();
        let call =
            bytes.start..tokens.end(range.end.checked_sub(2).filter(|at| *at >= range.start)?);
        let compiled = || sole_fence(self.task.program, self.source.effects.within(&bytes));
        let (fence, literal) = match words[..] {
            [name, "(", order, ")", ";"] if name.ends_with("thread_fence") => {
                match Dialect::read(order) {
                    Some((dialect, order)) => (Fence::Atomic(order), Some((name, dialect))),
                    None => (compiled()?, None),
                }
            }
            [_, "(", ")", ";"] | [_, ";"] => (compiled()?, None),
            [first, .., ")", ";"] if first.contains("asm") => (compiled()?, None),
            _ => return None,
        };
        let replace = |text: &str| vec![Edit::replace(call.clone(), text)];
        let mut levels: Vec<Level> = match literal {
            Some((name, dialect)) => [Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst]
                .map(|order| (format!("{name}({})", dialect.write(order)), Fence::Atomic(order)))
                .map(|(text, fence)| self.fence_level(&text, fence, replace(&text)))
                .into(),
            None => (self.vocabulary.at(bytes.start).into_iter())
                .map(|spelling| self.spelled(spelling, replace(&spelling.text)))
                .collect(),
        };
        levels.push(Level { edits: vec![self.removal(block, statement)], ..Level::default() });
        let text = self.source.text[call].split_whitespace().collect::<Vec<_>>().join(" ");
        let (current, places) = (self.fence_level(&text, fence, Vec::new()), self.places(range));
        self.site(
            Class::Fence,
            (bytes.start, block.loops),
            [places.clone(), places],
            current,
            levels,
        )
    }

    fn removal(&self, block: &Block, statement: &Statement) -> Edit {
        let (text, bytes) = (self.source.text, self.body.tokens.bytes(&statement.tokens));
        if block.bounds != Bounds::Braces || self.body.tokens.before(statement.tokens.start) == ":"
        {
            return Edit::replace(bytes, ";");
        }
        let rest = text[bytes.end..].trim_start_matches([' ', '\t']);
        let end = text.len() - rest.len();
        let newline = self.source.newline(bytes.end);
        match self.source.starts_line(bytes.start) && rest.starts_with(newline) {
            true => Edit::replace(self.source.line_start(bytes.start)..end + newline.len(), ""),
            false => Edit::replace(bytes.start..end, ""),
        }
    }
}
