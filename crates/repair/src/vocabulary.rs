//! How each file writes its fences.
//!
//! What a file's own fence means is not guessed: each likely one is written into the program, and
//! read back from what that compiles to.

use std::collections::BTreeSet;

use espalier_budget::Spent;
use espalier_ir::{ExprKind, Fence, FileId, Instr, Order, Pairs, Program, Terminator};
use espalier_memory_model::Model;

use crate::Verifier;
use crate::edit::{Edit, Edited};
use crate::source::{Effects, Lines, Source};
use crate::syntax::{Body, Bounds, Kind, line_break};

/// Parts of the names that fences, and what they are made of, go by.
const HINTS: [&str; 6] = ["asm", "fence", "barrier", "sync", "mb", "membar"];
/// How many calls deep a fence may be wrapped. The limit also ends a recursion.
const WRAPPING: usize = 8;

/// The two ways to write an order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    Builtin,
}

impl Dialect {
    const NAMES: [(&str, Order); 6] = [
        ("relaxed", Order::Relaxed),
        ("acquire", Order::Acquire),
        ("consume", Order::Acquire),
        ("release", Order::Release),
        ("acq_rel", Order::AcqRel),
        ("seq_cst", Order::SeqCst),
    ];

    pub fn read(word: &str) -> Option<(Dialect, Order)> {
        let standard = word.strip_prefix("memory_order_").map(|name| (Dialect::Standard, name));
        let (dialect, name) =
            standard.or(word.strip_prefix("__ATOMIC_").map(|n| (Dialect::Builtin, n)))?;
        let known = Dialect::NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some((dialect, known.1))
    }

    pub fn write(self, order: Order) -> String {
        let name = Dialect::NAMES.iter().find(|known| known.1 == order).map_or("relaxed", |n| n.0);
        match self {
            Dialect::Standard => format!("memory_order_{name}"),
            Dialect::Builtin => format!("__ATOMIC_{}", name.to_ascii_uppercase()),
        }
    }
}

/// One way to write a fence.
#[derive(Clone)]
pub struct Spelling {
    /// Without the semicolon.
    pub text: String,
    pub fence: Fence,
    /// The `#include` that it needs.
    pub include: Option<Edit>,
}

/// The fences of one file.
pub struct Vocabulary {
    /// Those of the language.
    standard: Vec<Spelling>,
    /// Whether the file already writes orders as the language does.
    uses_standard: bool,
    /// Its own, each with the offset from which it is in scope.
    own: Vec<(usize, Spelling)>,
}

/// What a fence orders under `models`, as bits: a stronger fence has more.
pub fn strength(fence: Fence, models: &[Model]) -> u32 {
    let pairs = [Pairs::LOAD_LOAD, Pairs::LOAD_STORE, Pairs::STORE_STORE, Pairs::STORE_LOAD];
    let first = Model::fully_relaxed();
    // A model that the first does not include may give a fence another meaning.
    let second = models.iter().copied().find(|&model| !first.includes(model)).unwrap_or(first);
    let bits = [first, second].into_iter().flat_map(|m| pairs.map(|p| m.fence(fence).contains(p)));
    bits.rev().fold(0, |all, bit| all << 1 | u32::from(bit))
}

pub fn is_full(fence: Fence) -> bool {
    Model::fully_relaxed().fence(fence) == Pairs::ALL
}

impl Vocabulary {
    pub fn of(
        source: &Source,
        all: &[Source],
        verifier: &dyn Verifier,
    ) -> Result<Vocabulary, Spent> {
        let uses = |prefix: &str| source.words().any(|word| word.starts_with(prefix));
        let standard = uses("memory_order_") || source.include_of("stdatomic.h").is_some();
        let own = probe(source, candidates(source, all), verifier)?;
        // A file with `atomic_` names of its own might clash with the header.
        let builtin = uses("__atomic_") || uses("__sync_") || uses("atomic_") || !own.is_empty();
        let include = (!standard && !builtin).then(|| include(source)).flatten();
        let usable = match &include {
            Some(edit) => {
                let text = Edited::new(source.text, vec![edit]).text;
                verifier.compile(&[(source.path.into(), text)])?.is_some()
            }
            None => standard,
        };
        let spell = |order| {
            let text = match order {
                _ if usable => format!("atomic_thread_fence({})", Dialect::Standard.write(order)),
                Order::SeqCst if uses("__sync_") && !uses("__ATOMIC_") => {
                    "__sync_synchronize()".into()
                }
                _ => format!("__atomic_thread_fence({})", Dialect::Builtin.write(order)),
            };
            Spelling {
                text,
                fence: Fence::Atomic(order),
                include: include.clone().filter(|_| usable),
            }
        };
        Ok(Vocabulary {
            standard: [Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst]
                .map(spell)
                .into(),
            uses_standard: standard || uses("__ATOMIC_"),
            own,
        })
    }

    /// The language's fences, which are expressions.
    pub fn standard(&self) -> &[Spelling] {
        &self.standard
    }

    /// The fences to write as a statement at `offset`. A file that has both light and full fences
    /// of its own, and no others, gets only those.
    pub fn at(&self, offset: usize) -> Vec<&Spelling> {
        let own = self.own.iter().filter(|(from, _)| *from <= offset).map(|(_, fence)| fence);
        let has = |full: bool| own.clone().any(|spelling| is_full(spelling.fence) == full);
        let complete = has(true) && has(false) && !self.uses_standard;
        own.clone().chain(self.standard.iter().filter(|_| !complete)).collect()
    }

    /// Whether the function or macro `name` is one of the file's own fences.
    pub fn defines(&self, name: &str) -> bool {
        self.own.iter().any(|(_, spelling)| spelling.text.strip_suffix("()") == Some(name))
    }
}

/// Includes `<stdatomic.h>` after the includes that open the file.
fn include(source: &Source) -> Option<Edit> {
    if source.code.len() == 0 || source.path.extension().is_some_and(|end| end == "i") {
        return None;
    }
    let first = source.code.start(0);
    // The directives since each `#if` that is still open.
    let mut open = vec![Vec::new()];
    for directive in source.directives.iter().take_while(|line| line.range.start < first) {
        match directive.tokens.text(0) {
            "if" | "ifdef" | "ifndef" => open.push(Vec::new()),
            "endif" => drop(open.pop()),
            _ => open.last_mut()?.push(directive),
        }
    }
    let guarded = open.len() == 2 && source.path.extension().is_some_and(|end| end == "h");
    let lines = open.last().filter(|_| open.len() == 1 || guarded)?;
    let newline = source.newline(first);
    match lines.iter().rfind(|line| line.tokens.text(0) == "include").or(lines.last()) {
        Some(line) => {
            let end = line_break(source.text, line.range.end)?;
            Some(Edit::close(end, 0, format!("{newline}#include <stdatomic.h>")))
        }
        None => Some(Edit::open(0, 0, format!("#include <stdatomic.h>{newline}"))),
    }
}

/// Statements that may be fences, each with the offset in `source` from which it is in scope.
fn candidates(source: &Source, all: &[Source]) -> Vec<(usize, String)> {
    let hinted = |word: &str| HINTS.iter().any(|hint| word.to_ascii_lowercase().contains(hint));
    let wraps = |body: &&Body| {
        body.takes_nothing && body.statements().len() == 1 && body.tokens.all().any(hinted)
    };
    let mut found = Vec::new();
    for other in all {
        let name = other.path.file_name().unwrap_or_default().to_string_lossy();
        for body in other.bodies.iter().filter(wraps) {
            let own = (other.id == source.id).then(|| body.tokens.end(body.tokens.len() - 1));
            let from = own.or_else(|| source.include_of(&name));
            found.extend(from.map(|from| (from, format!("{}()", body.name))));
        }
    }
    for body in source.bodies.iter().filter(|body| !body.is_macro) {
        for (range, _) in &body.expressions {
            let words: Vec<_> = body.tokens.texts(range.clone()).collect();
            let bytes = body.tokens.bytes(range);
            let fences = match words[..] {
                [name, "(", ")", ";"] => hinted(name) && name != "__sync_synchronize",
                [first, .., "\"memory\"", ")", ";"] => {
                    hinted(first) && words.iter().filter(|word| **word == "(").count() == 1
                }
                _ => false,
            };
            let text = source.text[bytes.clone()].trim_end_matches([';', ' ']);
            if fences && source.is_active(&bytes) && !text.contains(['\r', '\n']) {
                found.push((0, text.to_owned()));
            }
        }
    }
    let mut seen = BTreeSet::new();
    found.retain(|(_, text)| seen.insert(text.clone()));
    found
}

/// Writes the candidates before the last statement that runs, and keeps those that are fences.
fn probe(
    source: &Source,
    mut candidates: Vec<(usize, String)>,
    verifier: &dyn Verifier,
) -> Result<Vec<(usize, Spelling)>, Spent> {
    let functions = source.bodies.iter().filter(|body| !body.is_macro);
    let statements = functions.flat_map(|body| {
        let braced = body.blocks.iter().filter(|block| block.bounds == Bounds::Braces);
        let statements =
            braced.flat_map(|block| &block.statements).filter(|s| s.kind != Kind::Label);
        statements.map(|statement| body.tokens.bytes(&statement.tokens))
    });
    let running = statements.filter(|bytes| source.is_active(bytes));
    let Some(at) = running.map(|bytes| bytes.start).max() else { return Ok(Vec::new()) };
    candidates.retain(|(from, _)| *from <= at);
    if candidates.is_empty() {
        return Ok(Vec::new());
    }
    let written: String = candidates.iter().map(|(_, text)| format!("{text};")).collect();
    let text = [&source.text[..at], &written, &source.text[at..]].concat();
    let lines = Lines::of(&text);
    let Some(program) = verifier.compile(&[(source.path.into(), text)])? else {
        return Ok(Vec::new());
    };
    let Some(file) = program.files.iter().position(|path| path == source.path) else {
        return Ok(Vec::new());
    };
    let (effects, mut end) = (Effects::of(&program, FileId::new(file), &lines), at);
    let confirm = |(from, text): (usize, String)| {
        let bytes = end..end + text.len() + 1;
        end = bytes.end;
        let fence = sole_fence(&program, effects.within(&bytes))?;
        Some((from, Spelling { text, fence, include: None }))
    };
    Ok(candidates.into_iter().filter_map(confirm).collect())
}

/// The fence that `instrs` amount to, if they do nothing else.
pub fn sole_fence<'a>(
    program: &'a Program,
    instrs: impl Iterator<Item = &'a Instr>,
) -> Option<Fence> {
    let mut instrs: Vec<_> = instrs.collect();
    for _ in 0..WRAPPING {
        let callee = match instrs[..] {
            [Instr::Fence(fence)] => {
                return Some(*fence).filter(|f| Model::fully_relaxed().fence(*f) != Pairs::NONE);
            }
            [Instr::Call { callee, .. }] => callee,
            _ => return None,
        };
        let ExprKind::Function(callee) = callee.kind else { return None };
        let blocks = &program.functions[callee.index()].blocks;
        if !blocks
            .iter()
            .all(|b| matches!(b.terminator, Terminator::Jump(_) | Terminator::Return(_)))
        {
            return None;
        }
        instrs = blocks.iter().flat_map(|block| &block.statements).map(|s| &s.instr).collect();
        instrs.retain(|instr| !matches!(instr, Instr::Assign { .. } | Instr::Any { .. }));
    }
    None
}
