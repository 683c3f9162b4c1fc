//! Statements. All positions here count tokens.

use std::ops::Range;

use super::Tokens;

/// Statements that nest deeper than this are not looked into. The parser recurses.
const MAX_DEPTH: usize = 200;

/// Statements that run one after another.
pub struct Block {
    pub statements: Vec<Statement>,
    pub bounds: Bounds,
    /// How many blocks enclose it.
    pub depth: usize,
    /// How many loops enclose it.
    pub loops: usize,
}

/// What holds a block together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bounds {
    Braces,
    /// The braces of a statement expression, whose last statement gives its value.
    Value,
    /// Nothing: it is the one statement under the `if`, `else` or loop that starts at `owner`.
    Unbraced {
        owner: usize,
    },
    /// Nothing: it is all of a macro.
    Macro,
}

pub struct Statement {
    pub tokens: Range<usize>,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An expression or a declaration.
    Simple,
    /// `return`, `break`, `continue` or `goto`.
    Jump,
    /// A label, `case` or `default`, without the statement that follows it.
    Label,
    Compound,
}

type Expressions = Vec<(Range<usize>, usize)>;

struct Parser<'a> {
    tokens: &'a Tokens<'a>,
    blocks: Vec<Block>,
    expressions: Expressions,
}

/// Where the parser is.
#[derive(Clone, Copy)]
struct Scope {
    end: usize,
    depth: usize,
    loops: usize,
}

/// The blocks of a body, the outermost last, and its expressions.
pub fn parse(tokens: &Tokens, is_macro: bool) -> (Vec<Block>, Expressions) {
    let mut parser = Parser { tokens, blocks: Vec::new(), expressions: Vec::new() };
    let bounds = if is_macro { Bounds::Macro } else { Bounds::Braces };
    parser.block(0, bounds, Scope { end: tokens.len(), depth: 0, loops: 0 });
    (parser.blocks, parser.expressions)
}

impl Parser<'_> {
    /// Reads a block that starts at `at`, and says where it ends.
    fn block(&mut self, mut at: usize, bounds: Bounds, outer: Scope) -> usize {
        let scope = Scope { depth: outer.depth + 1, ..outer };
        let mut statements = Vec::new();
        while at < scope.end {
            let (end, kind) = self.statement(at, scope);
            let end = end.clamp(at + 1, scope.end);
            statements.push(Statement { tokens: at..end, kind });
            at = end;
            if matches!(bounds, Bounds::Unbraced { .. }) && kind != Kind::Label {
                break;
            }
        }
        self.blocks.push(Block { statements, bounds, depth: scope.depth, loops: scope.loops });
        at
    }

    /// The bracket that closes the `bracket` at `at`.
    fn closing(&self, at: usize, bracket: &str, scope: Scope) -> Option<usize> {
        self.tokens
            .partner(at)
            .filter(|close| self.tokens.text(at) == bracket && *close < scope.end)
    }

    /// Reads the statement that the one at `owner` governs.
    fn body(&mut self, at: usize, owner: usize, scope: Scope) -> usize {
        match self.closing(at, "{", scope) {
            Some(end) => self.block(at + 1, Bounds::Braces, Scope { end, ..scope }) + 1,
            None => self.block(at, Bounds::Unbraced { owner }, scope),
        }
    }

    fn expression(&mut self, range: Range<usize>, scope: Scope) {
        let (tokens, mut at) = (self.tokens, range.start);
        while at < range.end {
            if let Some(end) = self.closing(at, "{", scope).filter(|_| tokens.before(at) == "(") {
                at = self.block(at + 1, Bounds::Value, Scope { end, ..scope });
            }
            at += 1;
        }
        if !range.is_empty() {
            self.expressions.push((range, scope.loops));
        }
    }

    fn statement(&mut self, at: usize, scope: Scope) -> (usize, Kind) {
        if scope.depth > MAX_DEPTH {
            return (scope.end, Kind::Jump);
        }
        let tokens = self.tokens;
        let looping = Scope { loops: scope.loops + 1, ..scope };
        let until = |text: &str| {
            let found = tokens.outermost(at..scope.end).find(|at| tokens.text(*at) == text);
            found.map_or(scope.end, |at| at + 1)
        };
        let word = tokens.text(at);
        let end = match (word, self.closing(at + 1, "(", scope)) {
            ("{", _) if self.closing(at, "{", scope).is_some() => self.body(at, at, scope),
            ("if", Some(close)) => {
                self.expression(at + 1..close + 1, scope);
                match self.body(close + 1, at, scope) {
                    end if end >= scope.end || tokens.text(end) != "else" => end,
                    end => self.body(end + 1, end, scope),
                }
            }
            ("do", _) => {
                let end = self.body(at + 1, at, looping);
                let Some(close) = self.closing(end + 1, "(", scope) else {
                    return (scope.end, Kind::Jump);
                };
                self.expression(end + 1..close + 1, looping);
                close + 2
            }
            ("case", _) => return (until(":"), Kind::Label),
            ("return" | "break" | "continue" | "goto", _) => {
                let end = until(";");
                self.expression(at..end, scope);
                return (end, Kind::Jump);
            }
            // Any other word with a head and a block is a macro for a loop.
            (_, Some(close))
                if matches!(word, "while" | "for" | "switch") || tokens.text(close + 1) == "{" =>
            {
                let scope = if word == "switch" { scope } else { looping };
                self.expression(at + 1..close + 1, scope);
                self.body(close + 1, at, scope)
            }
            // This label starts a thread with the statement after it, so nothing may come between.
            _ if tokens.text(at + 1) == ":" && !word.starts_with("__CPROVER_ASYNC") => {
                return (at + 2, Kind::Label);
            }
            _ => {
                let end = until(";");
                self.expression(at..end, scope);
                return (end, Kind::Simple);
            }
        };
        (end, Kind::Compound)
    }
}
