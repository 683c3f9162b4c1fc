//! The source files that spans point into.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::path::Path;

use espalier_ir::{FileId, Span};

/// How many bytes of a long line are quoted on either side of the column. A preprocessed line can
/// be megabytes.
const REACH: usize = 100;

/// The names and texts of a program's files.
#[derive(Debug, Default)]
pub struct Sources<'a> {
    files: Vec<File<'a>>,
}

#[derive(Debug)]
struct File<'a> {
    name: Cow<'a, str>,
    text: &'a str,
    /// Most files are headers that no report quotes, so they are split only on demand.
    lines: OnceCell<Vec<Range<usize>>>,
}

/// The part of a line around a column.
pub(crate) struct Excerpt {
    pub before: String,
    pub after: String,
}

impl<'a> Sources<'a> {
    /// The files with these names and texts, in the order of their ids.
    pub fn new(files: impl IntoIterator<Item = (&'a Path, &'a str)>) -> Sources<'a> {
        let file = |(path, text): (&'a Path, &'a str)| File {
            name: path.to_string_lossy(),
            text,
            lines: OnceCell::new(),
        };
        Sources { files: files.into_iter().map(file).collect() }
    }

    pub(crate) fn name(&self, file: FileId) -> &str {
        self.files.get(file.index()).map_or("<unknown>", |file| &file.name)
    }

    /// The line of `file` with this number, from 1.
    pub(crate) fn line(&self, file: FileId, number: u32) -> Option<&'a str> {
        let file = self.files.get(file.index())?;
        let lines = file.lines.get_or_init(|| split_lines(file.text));
        Some(&file.text[lines.get((number as usize).checked_sub(1)?)?.clone()])
    }

    /// The line of `span`, before its column and from there on.
    pub(crate) fn split(&self, span: Span) -> Option<(&'a str, &'a str)> {
        let line = self.line(span.file, span.line)?;
        Some(line.split_at(boundary(line, (span.column as usize).saturating_sub(1))))
    }

    /// The line of `span`, without its far ends if it is very long.
    pub(crate) fn excerpt(&self, span: Span) -> Option<Excerpt> {
        let (before, after) = self.split(span)?;
        let before = match boundary(before, before.len().saturating_sub(REACH)) {
            0 => before.to_owned(),
            start => format!("...{}", &before[start..]),
        };
        Some(Excerpt { before, after: shorten(after.trim_end()).into_owned() })
    }

    /// `file:line:column`.
    pub(crate) fn place(&self, span: Span) -> String {
        format!("{}:{}:{}", self.name(span.file), span.line, span.column)
    }

    /// The line of `span` for a reader who is looking at the file `home`.
    pub(crate) fn near(&self, span: Span, home: Option<FileId>) -> String {
        match span.line {
            0 => "library".to_owned(),
            line if Some(span.file) == home => format!("line {line}"),
            line => format!("{}:{line}", self.name(span.file)),
        }
    }
}

/// `text`, cut short if it would fill more than a line.
pub(crate) fn shorten(text: &str) -> Cow<'_, str> {
    match boundary(text, REACH) {
        end if end == text.len() => text.into(),
        end => format!("{}...", &text[..end]).into(),
    }
}

/// The last character boundary of `text` that is not after `offset`.
fn boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// Lines as a C compiler counts them: each ends at LF, CRLF or a lone CR.
fn split_lines(text: &str) -> Vec<Range<usize>> {
    let (mut lines, mut start) = (Vec::new(), 0);
    while start < text.len() {
        let end = text[start..].find(['\n', '\r']).map_or(text.len(), |length| start + length);
        lines.push(start..end);
        start = end + if text[end..].starts_with("\r\n") { 2 } else { 1 };
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excerpt(text: &str, line: u32, column: u32) -> Option<(String, String)> {
        let sources = Sources::new([(Path::new("a.c"), text)]);
        sources.excerpt(Span { file: FileId(0), line, column }).map(|e| (e.before, e.after))
    }

    #[test]
    fn every_line_ending_ends_one_line() {
        assert_eq!(split_lines("a\r\nb\rc\n\nd"), [0..1, 3..4, 5..6, 7..7, 8..9]);
    }

    #[test]
    fn places_outside_the_text_are_harmless() {
        assert_eq!(excerpt("é", 1, 2), Some((String::new(), "é".into())));
        assert_eq!(excerpt("ab", 1, 99), Some(("ab".into(), String::new())));
        assert_eq!(excerpt("ab", 0, 1), None);
        assert_eq!(excerpt("ab", 2, 1), None);
    }

    #[test]
    fn a_long_line_is_quoted_around_the_column() {
        let (before, after) = excerpt(&format!("{0}X{0}", "é".repeat(500)), 1, 1001).unwrap();
        assert_eq!(before, format!("...{}", "é".repeat(50)));
        assert_eq!(after, format!("X{}...", "é".repeat(49)));
    }
}
