//! Replacements in a text, and the way back from the new text to the old.

use std::ops::Range;

/// Replaces `start..end`. Equal edits count once, so two sites can share braces or an `#include`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edit {
    start: usize,
    end: usize,
    nesting: Nesting,
    text: String,
}

/// Orders insertions at one offset: what closes comes first, from the inside out, and then what
/// opens, from the outside in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Nesting {
    Closes(std::cmp::Reverse<usize>),
    Opens(usize),
}

impl Edit {
    pub fn replace(range: Range<usize>, text: impl Into<String>) -> Edit {
        Edit { end: range.end, ..Edit::open(range.start, usize::MAX, text) }
    }

    /// Inserts text that belongs with what follows, `depth` levels in.
    pub fn open(at: usize, depth: usize, text: impl Into<String>) -> Edit {
        Edit { start: at, end: at, nesting: Nesting::Opens(depth), text: text.into() }
    }

    /// Inserts text that belongs with what comes before, `depth` levels in.
    pub fn close(at: usize, depth: usize, text: impl Into<String>) -> Edit {
        Edit { nesting: Nesting::Closes(std::cmp::Reverse(depth)), ..Edit::open(at, depth, text) }
    }
}

/// A text after its edits.
pub struct Edited {
    pub text: String,
    /// For each edit, what it occupies in the new text and what it replaced in the old.
    moves: Vec<(Range<usize>, Range<usize>)>,
}

impl Edited {
    /// An edit that starts inside an earlier one is left out.
    pub fn new(old: &str, mut edits: Vec<&Edit>) -> Edited {
        edits.sort();
        edits.dedup();
        let (mut text, mut moves, mut copied) = (String::new(), Vec::new(), 0);
        for edit in edits {
            let Some(between) = old.get(copied..edit.start) else { continue };
            text += between;
            moves.push((text.len()..text.len() + edit.text.len(), edit.start..edit.end));
            text += &edit.text;
            copied = edit.end;
        }
        text += &old[copied..];
        Edited { text, moves }
    }

    /// Where `offset` was in the old text.
    pub fn origin(&self, offset: usize) -> usize {
        match self.moves[..self.moves.partition_point(|(new, _)| new.start <= offset)].last() {
            Some((new, old)) if offset < new.end => old.start,
            Some((new, old)) => old.end + (offset - new.end),
            None => offset,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn insertions_nest_and_offsets_lead_back() {
        let edits = [
            Edit::close(2, 1, ")"),
            Edit::open(1, 2, "["),
            Edit::replace(2..3, "CC"),
            Edit::close(2, 2, "]"),
            Edit::open(1, 1, "("),
            Edit::open(1, 1, "("),
        ];
        let edited = Edited::new("abcd", edits.iter().collect());
        assert_eq!(edited.text, "a([b])CCd");
        assert_eq!([0, 3, 7, 8].map(|offset| edited.origin(offset)), [0, 1, 2, 3]);
    }
}
