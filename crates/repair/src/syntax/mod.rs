//! A rough reading of C as it is written, before preprocessing: enough to tell where a statement
//! begins and ends. What it cannot follow, it skips.

mod lex;
mod parse;

use std::ops::Range;

pub use lex::{Directive, Tokens, lex, line_break};
pub use parse::{Block, Bounds, Kind, Statement};

/// The body of a function or a macro.
pub struct Body<'a> {
    pub name: &'a str,
    pub is_macro: bool,
    /// Whether it is called with nothing between the parentheses.
    pub takes_nothing: bool,
    pub tokens: Tokens<'a>,
    /// Every list of statements in it. The last is the body itself.
    pub blocks: Vec<Block>,
    /// Its simple statements and the heads of its compound ones, each with its depth in loops.
    pub expressions: Vec<(Range<usize>, usize)>,
}

impl<'a> Body<'a> {
    fn new(name: &'a str, takes_nothing: bool, is_macro: bool, tokens: Tokens<'a>) -> Body<'a> {
        let (blocks, expressions) = parse::parse(&tokens, is_macro);
        Body { name, is_macro, takes_nothing, tokens, blocks, expressions }
    }

    /// The bytes that it takes up. It must not be empty.
    pub fn bytes(&self) -> Range<usize> {
        self.tokens.bytes(&(0..self.tokens.len()))
    }

    /// Its outermost statements.
    pub fn statements(&self) -> &[Statement] {
        self.blocks.last().map_or(&[], |block| &block.statements)
    }
}

fn is_empty_list(tokens: &Tokens, open: usize) -> bool {
    tokens.text(open + 1) == ")" || tokens.text(open + 1) == "void" && tokens.text(open + 2) == ")"
}

/// The functions that `code` defines.
pub fn functions<'a>(code: &Tokens<'a>) -> Vec<Body<'a>> {
    let (mut bodies, mut parameters, mut at) = (Vec::new(), None, 0);
    while at < code.len() {
        let (before, close) = (code.before(at), code.partner(at));
        match (code.text(at), close) {
            ("(", _) if code.is_word(at.wrapping_sub(1)) && !before.starts_with("__attr") => {
                parameters = Some(at);
            }
            ("=", _) => parameters = None,
            // A semicolon ends the parameters of an old-style definition.
            ("{", Some(close)) if matches!(before, ")" | ";") => {
                if let Some(open) = parameters.take() {
                    let (name, tokens) = (code.before(open), code.slice(at + 1..close));
                    bodies.push(Body::new(name, is_empty_list(code, open), false, tokens));
                }
            }
            _ => {}
        }
        at = close.map_or(at, |close| close.max(at)) + 1;
    }
    bodies
}

/// The macro that `directive` defines, if it does.
pub fn definition<'a>(directive: &Directive<'a>) -> Option<Body<'a>> {
    let tokens = &directive.tokens;
    if tokens.text(0) != "define" || !tokens.is_word(1) {
        return None;
    }
    let called = tokens.text(2) == "(" && tokens.end(1) == tokens.start(2);
    let first = if called { tokens.partner(2)? + 1 } else { 2 };
    let takes_nothing = called && is_empty_list(tokens, 2);
    Some(Body::new(tokens.text(1), takes_nothing, true, tokens.slice(first..tokens.len())))
}
