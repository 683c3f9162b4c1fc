//! A file that may be changed: its syntax, its layout, and what the program does where.

use std::ops::Range;
use std::path::Path;

use espalier_ir::{FileId, Instr, Program, Span};

use crate::syntax::{self, Body, Directive, Tokens};

/// Turns lines and columns into byte offsets, and back.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &str) -> Lines {
        let ends = text.match_indices(['\r', '\n']).map(|(at, _)| at);
        let starts = ends.filter(|at| !text[*at..].starts_with("\r\n")).map(|at| at + 1);
        Lines([0].into_iter().chain(starts).collect())
    }

    pub fn offset(&self, span: Span) -> Option<usize> {
        let start = self.0.get((span.line as usize).checked_sub(1)?)?;
        Some(start + (span.column as usize).saturating_sub(1))
    }

    /// The line of `offset`, from 1.
    fn line(&self, offset: usize) -> usize {
        self.0.partition_point(|start| *start <= offset)
    }
}

pub struct Source<'a> {
    pub id: FileId,
    pub path: &'a Path,
    pub text: &'a str,
    pub code: Tokens<'a>,
    pub directives: Vec<Directive<'a>>,
    pub bodies: Vec<Body<'a>>,
    /// Whether it mostly puts the brace of an `if` or a loop on a line of its own.
    pub braces_start_lines: bool,
    /// A name for a temporary that hides nothing.
    pub temporary: String,
    lines: Lines,
    pub effects: Effects<'a>,
}

/// The instructions that stand in one file and change more than a temporary, by ascending offset.
pub struct Effects<'a>(Vec<(usize, &'a Instr)>);

impl<'a> Effects<'a> {
    pub fn of(program: &'a Program, file: FileId, lines: &Lines) -> Effects<'a> {
        let mut effects = Vec::new();
        for function in &program.functions {
            let matters = |instr: &Instr| match instr {
                Instr::Assign { dst, .. } | Instr::Any { dst, .. } => {
                    function.registers[dst.index()].name.is_some()
                }
                _ => true,
            };
            let statements = function.blocks.iter().flat_map(|block| &block.statements);
            let own = statements.filter(|s| s.span.file == file && matters(&s.instr));
            effects.extend(own.filter_map(|s| Some((lines.offset(s.span)?, &s.instr))));
        }
        effects.sort_by_key(|(offset, _)| *offset);
        Effects(effects)
    }

    pub fn within(&self, bytes: &Range<usize>) -> impl Iterator<Item = &'a Instr> + use<'a, '_> {
        let index = |offset| self.0.partition_point(|(at, _)| *at < offset);
        self.0[index(bytes.start)..index(bytes.end)].iter().map(|(_, instr)| *instr)
    }

    /// Those that may touch memory or order it.
    pub fn accesses(&self, bytes: &Range<usize>) -> impl Iterator<Item = &'a Instr> + use<'a, '_> {
        use Instr::{Any, Assign, Check, Visit};
        self.within(bytes)
            .filter(|i| !matches!(i, Assign { .. } | Any { .. } | Visit(_) | Check { .. }))
    }
}

impl<'a> Source<'a> {
    pub fn new(program: &'a Program, id: FileId, text: &'a str) -> Source<'a> {
        let (code, directives) = syntax::lex(text);
        let mut bodies = syntax::functions(&code);
        bodies.extend(directives.iter().filter_map(syntax::definition));
        let (path, lines) = (&*program.files[id.index()], Lines::of(text));
        let effects = Effects::of(program, id, &lines);
        let mut temporary = String::from("ordered");
        while code.all().any(|word| word == temporary) {
            temporary.push('_');
        }
        let alone = |tokens: &Tokens, at| syntax::line_break(text, tokens.end(at - 1)).is_some();
        let functions = bodies.iter().filter(|body| !body.is_macro).map(|body| &body.tokens);
        let votes = functions.flat_map(|tokens| {
            let opens = |at: &usize| tokens.text(*at) == "{" && tokens.before(*at) == ")";
            (0..tokens.len()).filter(opens).map(move |at| if alone(tokens, at) { 1 } else { -1 })
        });
        let braces_start_lines = votes.sum::<i64>() > 0;
        Source {
            id,
            path,
            text,
            code,
            directives,
            bodies,
            braces_start_lines,
            temporary,
            lines,
            effects,
        }
    }

    /// Whether the program touches memory in these bytes.
    pub fn is_active(&self, range: &Range<usize>) -> bool {
        self.effects.accesses(range).next().is_some()
    }

    pub fn span(&self, offset: usize) -> Span {
        let (line, column) = (self.lines.line(offset), offset - self.line_start(offset) + 1);
        Span { file: self.id, line: line as u32, column: column as u32 }
    }

    pub fn line_start(&self, offset: usize) -> usize {
        self.lines.0[self.lines.line(offset) - 1]
    }

    /// The blanks that start the line of `offset`.
    pub fn indentation(&self, offset: usize) -> &'a str {
        let line = &self.text[self.line_start(offset)..offset];
        &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
    }

    pub fn starts_line(&self, offset: usize) -> bool {
        self.line_start(offset) + self.indentation(offset).len() == offset
    }

    /// The line break that ends the line of `offset`, or else the last one.
    pub fn newline(&self, offset: usize) -> &'static str {
        let next = self.lines.0[self.lines.line(offset).min(self.lines.0.len() - 1)];
        let before = &self.text[..next];
        ["\r\n", "\r"].into_iter().find(|ending| before.ends_with(ending)).unwrap_or("\n")
    }

    pub fn has_directive(&self, range: Range<usize>) -> bool {
        let next = self.directives.partition_point(|directive| directive.range.start < range.start);
        self.directives.get(next).is_some_and(|directive| directive.range.start < range.end)
    }

    /// Every token, in code and in directives.
    pub fn words(&self) -> impl Iterator<Item = &'a str> {
        self.code.all().chain(self.directives.iter().flat_map(|directive| directive.tokens.all()))
    }

    /// Where the first `#include` of a file with this name ends.
    pub fn include_of(&self, name: &str) -> Option<usize> {
        let includes = self.directives.iter().filter(|line| line.tokens.text(0) == "include");
        let names = |range: &Range<usize>| {
            let path = self.text[range.clone()].trim_end_matches(['>', '"']);
            path.strip_suffix(name).is_some_and(|rest| rest.ends_with(['<', '"', '/']))
        };
        includes.map(|line| line.range.clone()).find(names).map(|range| range.end)
    }
}
