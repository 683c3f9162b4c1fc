//! Fences between two accesses of one statement.

use std::ops::Range;

use super::{Class, Level, Scan, Site};
use crate::edit::Edit;

const ASSIGNMENTS: [&str; 11] = ["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="];
/// Words that take an operand, and are not part of it.
const KEYWORDS: [&str; 8] = ["return", "if", "else", "while", "for", "do", "switch", "sizeof"];
/// An expression of more tokens than this is left alone. Nobody could review its patch.
const MAX_TOKENS: usize = 400;

/// How a fence joins an operand.
#[derive(Clone, Copy)]
enum Join {
    /// `(fence, operand)`.
    Before,
    /// `({ __auto_type value = operand; fence; value; })`.
    After,
}

impl Scan<'_> {
    pub(super) fn expressions(&self) -> Vec<Site> {
        let tokens = &self.body.tokens;
        let mut sites = Vec::new();
        for (range, loops) in
            self.body.expressions.iter().filter(|(range, _)| range.len() <= MAX_TOKENS)
        {
            let mut operands = self.loop_parts(range);
            if self.body.is_macro || self.source.effects.accesses(&tokens.bytes(range)).count() > 1
            {
                operands.extend(range.clone().filter_map(|at| self.operand(at, range)));
            }
            operands.retain(|(operand, _)| operand.clone().any(|at| tokens.is_word(at)));
            sites.extend(
                operands
                    .iter()
                    .filter_map(|(operand, join)| self.wrap(operand, *join, range, *loops)),
            );
        }
        sites
    }

    /// The condition and step of a loop, which follow accesses that no statement stands between.
    fn loop_parts(&self, head: &Range<usize>) -> Vec<(Range<usize>, Join)> {
        let tokens = &self.body.tokens;
        let skipped = match tokens.before(head.start) {
            "while" => 0,
            "for" => 1,
            _ => return Vec::new(),
        };
        let parts = tokens.split(head.start + 1..head.end - 1, ";").into_iter().skip(skipped);
        parts.map(|part| (part, Join::Before)).collect()
    }

    /// The operand that C evaluates strictly before or after the operator at `at`.
    fn operand(&self, at: usize, within: &Range<usize>) -> Option<(Range<usize>, Join)> {
        let tokens = &self.body.tokens;
        let until = |stops: &[&str]| {
            let ends = |at: &usize| {
                stops.contains(&tokens.text(*at))
                    || [")", "]", "}", ";", ","].contains(&tokens.text(*at))
            };
            at + 1..tokens.outermost(at + 1..within.end).find(ends).unwrap_or(within.end)
        };
        let has_conditional =
            |range: Range<usize>| tokens.outermost(range).any(|at| tokens.text(at) == "?");
        Some(match tokens.text(at) {
            "&&" if self.ends_operand(at.wrapping_sub(1)) => {
                (until(&["&&", "||", "?", ":"]), Join::Before)
            }
            "||" => (until(&["||", "?", ":"]), Join::Before),
            "?" if !has_conditional(until(&[":"])) => (until(&[":"]), Join::Before),
            ":" if has_conditional(self.group_start(at, within)..at) => {
                (until(&["?", ":"]), Join::Before)
            }
            "," if self.is_comma_operator(at, within) => (until(&[]), Join::Before),
            "[" if self.ends_operand(at.checked_sub(1)?) => {
                (at + 1..tokens.partner(at)?, Join::After)
            }
            "->" => (self.postfix_start(at, within)?..at, Join::After),
            "*" if !self.ends_operand(at.wrapping_sub(1)) && tokens.before(at) != "*" => {
                (at + 1..self.postfix_end(at + 1, within)?, Join::After)
            }
            op if ASSIGNMENTS.contains(&op) && tokens.text(at + 1) != "{" => {
                let operand = until(&[]);
                // In the middle of a conditional, the value ends at a colon that is not its own.
                (
                    if has_conditional(operand.clone()) { operand } else { until(&[":"]) },
                    Join::After,
                )
            }
            _ => return None,
        })
    }

    fn ends_operand(&self, at: usize) -> bool {
        let text = self.body.tokens.text(at);
        let literal = text.starts_with(|c: char| c.is_alphanumeric() || "_\"'".contains(c));
        literal && !KEYWORDS.contains(&text) || matches!(text, ")" | "]" | "++" | "--")
    }

    /// The first token inside the brackets around `at`.
    fn group_start(&self, mut at: usize, within: &Range<usize>) -> usize {
        while at > within.start {
            match self.body.tokens.partner(at - 1) {
                Some(partner) if partner >= at => break,
                partner => at = partner.unwrap_or(at - 1),
            }
        }
        at
    }

    /// Whether the comma is neither between arguments nor between declarators.
    fn is_comma_operator(&self, at: usize, within: &Range<usize>) -> bool {
        let (tokens, start) = (&self.body.tokens, self.group_start(at, within));
        let declares =
            tokens.is_word(start) && (tokens.is_word(start + 1) || tokens.text(start + 1) == "*");
        let grouped = tokens.before(start) == "(" && !self.ends_operand(start.wrapping_sub(2));
        (start == within.start || grouped) && (!declares || tokens.text(start) == "return")
    }

    /// Where the postfix expression that ends before `end` starts.
    fn postfix_start(&self, end: usize, within: &Range<usize>) -> Option<usize> {
        let (tokens, mut at) = (&self.body.tokens, end);
        loop {
            let last = at.checked_sub(1).filter(|last| *last >= within.start)?;
            at = tokens.partner(last).filter(|open| *open < last).unwrap_or(last);
            match tokens.before(at) {
                "." | "->" => at -= 1,
                // A parenthesis before a parenthesis may close a cast.
                ")" if tokens.text(at) == "(" => return Some(at),
                _ if at < last && at > within.start && self.ends_operand(at - 1) => {}
                _ => return Some(at),
            }
        }
    }

    /// Where the postfix expression that starts at `start` ends. `None` if it may be a cast.
    fn postfix_end(&self, start: usize, within: &Range<usize>) -> Option<usize> {
        let tokens = &self.body.tokens;
        let mut at = match tokens.text(start) {
            "(" => Some(tokens.partner(start)? + 1).filter(|next| {
                !tokens.is_word(*next)
                    && !matches!(tokens.text(*next), "(" | "&" | "*" | "++" | "--")
            })?,
            _ => tokens.is_word(start).then_some(start + 1)?,
        };
        while at < within.end {
            at = match tokens.text(at) {
                "(" | "[" => tokens.partner(at)? + 1,
                "." | "->" => at + 2,
                "++" | "--" => at + 1,
                _ => break,
            };
        }
        Some(at).filter(|end| *end <= within.end)
    }

    fn wrap(
        &self,
        operand: &Range<usize>,
        join: Join,
        within: &Range<usize>,
        loops: usize,
    ) -> Option<Site> {
        let bytes = self.body.tokens.bytes(operand);
        let name = &self.source.temporary;
        // Deeper than any statement, and the shorter the deeper.
        let depth = usize::MAX / 2 - 2 * operand.len() + join as usize;
        let levels = self.vocabulary.standard().iter().map(|spelling| {
            let fence = &spelling.text;
            let (open, close) = match join {
                Join::Before => (format!("({fence}, "), ")".to_owned()),
                Join::After => {
                    (format!("({{ __auto_type {name} = "), format!("; {fence}; {name}; }})"))
                }
            };
            let edits =
                vec![Edit::open(bytes.start, depth, open), Edit::close(bytes.end, depth, close)];
            self.spelled(spelling, edits)
        });
        let places =
            Some(self.places(within)).filter(|_| !self.source.has_directive(bytes.clone()))?;
        let (class, at) = match join {
            Join::Before => (Class::Sequence, bytes.start),
            Join::After => (Class::Use, bytes.end),
        };
        self.site(class, (at, loops), [places.clone(), places], Level::default(), levels)
    }
}
