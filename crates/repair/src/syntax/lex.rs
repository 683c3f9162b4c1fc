//! Tokens, and the brackets that pair up among them.

use std::ops::Range;

const OPERATORS: [&str; 23] = [
    "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=",
    "-=", "*=", "/=", "%=", "&=", "|=", "^=", "##",
];

/// A run of tokens. Asking for one that is not there gives an empty text.
#[derive(Clone)]
pub struct Tokens<'a> {
    source: &'a str,
    ranges: Vec<Range<usize>>,
    partners: Vec<Option<usize>>,
}

/// A preprocessor line.
pub struct Directive<'a> {
    /// From the `#` to the end of the last token.
    pub range: Range<usize>,
    /// What follows the `#`.
    pub tokens: Tokens<'a>,
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

impl<'a> Tokens<'a> {
    fn new(source: &'a str, ranges: Vec<Range<usize>>) -> Tokens<'a> {
        let mut partners = vec![None; ranges.len()];
        let mut open = [Vec::new(), Vec::new(), Vec::new()];
        for (index, range) in ranges.iter().enumerate() {
            let text = &source[range.clone()];
            if let Some(kind) = ["(", "[", "{"].iter().position(|bracket| *bracket == text) {
                open[kind].push(index);
            } else if let Some(kind) = [")", "]", "}"].iter().position(|bracket| *bracket == text)
                && let Some(opener) = open[kind].pop()
            {
                (partners[opener], partners[index]) = (Some(index), Some(opener));
            }
        }
        Tokens { source, ranges, partners }
    }

    pub fn slice(&self, range: Range<usize>) -> Tokens<'a> {
        Tokens::new(self.source, self.ranges[range].to_vec())
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    pub fn text(&self, index: usize) -> &'a str {
        self.ranges.get(index).map_or("", |range| &self.source[range.clone()])
    }

    /// The text of the token before `index`.
    pub fn before(&self, index: usize) -> &'a str {
        self.text(index.wrapping_sub(1))
    }

    pub fn texts(&self, range: Range<usize>) -> impl Iterator<Item = &'a str> {
        range.map(|index| self.text(index))
    }

    pub fn all(&self) -> impl Iterator<Item = &'a str> {
        self.texts(0..self.len())
    }

    /// Whether it is an identifier or a keyword.
    pub fn is_word(&self, index: usize) -> bool {
        self.text(index).starts_with(|c: char| is_word_part(c) && !c.is_ascii_digit())
    }

    pub fn start(&self, index: usize) -> usize {
        self.ranges[index].start
    }

    pub fn end(&self, index: usize) -> usize {
        self.ranges[index].end
    }

    /// The bytes that some tokens take up. There must be at least one.
    pub fn bytes(&self, range: &Range<usize>) -> Range<usize> {
        self.start(range.start)..self.end(range.end - 1)
    }

    /// The bracket that pairs with this one.
    pub fn partner(&self, index: usize) -> Option<usize> {
        *self.partners.get(index)?
    }

    /// The tokens of `range` that are not inside brackets; an opening bracket stands for its group.
    pub fn outermost(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let next = |at: &usize| Some(self.partner(*at).map_or(*at, |close| close.max(*at)) + 1);
        std::iter::successors(Some(range.start), next).take_while(move |at| *at < range.end)
    }

    /// Splits `range` at its outermost `separator`s.
    pub fn split(&self, range: Range<usize>, separator: &str) -> Vec<Range<usize>> {
        let ends = self.outermost(range.clone()).filter(|at| self.text(*at) == separator);
        let mut start = range.start;
        ends.chain([range.end]).map(|end| std::mem::replace(&mut start, end + 1)..end).collect()
    }
}

/// The length of the line break that `text` starts with.
fn newline(text: &str) -> Option<usize> {
    ["\r\n", "\n", "\r"].into_iter().find(|ending| text.starts_with(ending)).map(str::len)
}

/// The length of the blank, comment or line splice that `text` starts with. A line break is none.
fn blank(text: &str) -> Option<usize> {
    let splice = |text: &str| {
        let rest = text.strip_prefix('\\')?.trim_start_matches([' ', '\t']);
        Some(text.len() - rest.len() + newline(rest)?)
    };
    if let Some(comment) = text.strip_prefix("/*") {
        return Some(comment.find("*/").map_or(text.len(), |end| end + 4));
    }
    if text.starts_with("//") {
        let mut at = 0;
        while let Some(c) = text[at..].chars().next().filter(|c| !matches!(c, '\r' | '\n')) {
            at += splice(&text[at..]).unwrap_or(c.len_utf8());
        }
        return Some(at);
    }
    text.starts_with([' ', '\t', '\x0b', '\x0c']).then_some(1).or_else(|| splice(text))
}

/// Where the line ends, if only blanks and comments lie between `offset` and there.
pub fn line_break(source: &str, mut offset: usize) -> Option<usize> {
    while let Some(length) = blank(&source[offset..]) {
        offset += length;
    }
    newline(&source[offset..]).map(|_| offset)
}

fn token_length(text: &str, first: char) -> usize {
    if first == '"' || first == '\'' {
        let mut escaped = false;
        let mut ends = |c: char| {
            let ends = !escaped && (c == first || c == '\n');
            escaped = (c == '\\' && !escaped) || (c == '\r' && escaped);
            ends
        };
        // A lone apostrophe, as in `#error don't`, is a token of its own.
        let end = text.char_indices().skip(1).find(|(_, c)| ends(*c));
        return end.filter(|(_, c)| *c == first).map_or(1, |(at, _)| at + 1);
    }
    if is_word_part(first) {
        let part = |c: char| is_word_part(c) || first.is_ascii_digit() && matches!(c, '.' | '\'');
        return text.find(|c| !part(c)).unwrap_or(text.len());
    }
    OPERATORS.into_iter().find(|op| text.starts_with(op)).map_or(first.len_utf8(), str::len)
}

/// The code and the directives of a file.
pub fn lex(source: &str) -> (Tokens<'_>, Vec<Directive<'_>>) {
    let (mut code, mut directives, mut line) = (Vec::new(), Vec::new(), Vec::<Range<usize>>::new());
    let mut at = 0;
    loop {
        let rest = &source[at..];
        if let Some(length) = blank(rest) {
            at += length;
        } else if let Some(first) = rest.chars().next().filter(|c| !matches!(c, '\r' | '\n')) {
            line.push(at..at + token_length(rest, first));
            at = line[line.len() - 1].end;
        } else {
            match (line.first(), line.last()) {
                (Some(hash), Some(last)) if &source[hash.clone()] == "#" => {
                    let range = hash.start..last.end;
                    let tokens = Tokens::new(source, line.drain(..).skip(1).collect());
                    directives.push(Directive { range, tokens });
                }
                _ => code.append(&mut line),
            }
            let Some(length) = newline(rest) else { break };
            at += length;
        }
    }
    (Tokens::new(source, code), directives)
}
