//! Splits a file into tokens.

use std::fmt;

const SYMBOLS: [&str; 14] =
    ["^-1", "|", ";", "\\", "&", "*", "+", "?", "~", "=", "(", ")", "[", "]"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'t> {
    /// A name or a keyword.
    Word(&'t str),
    /// What stands between double quotes.
    Text(&'t str),
    Symbol(&'static str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Token::Word(text) | Token::Symbol(text) => write!(f, "`{text}`"),
            Token::Text(text) => write!(f, "\"{text}\""),
            Token::End => f.write_str("the end of the file"),
        }
    }
}

/// Each token with its line, the last being [`Token::End`]; or the line of an error and its message.
pub(crate) fn tokens(mut rest: &str) -> Result<Vec<(Token<'_>, usize)>, (usize, String)> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    while let Some(first) = rest.chars().next() {
        let unclosed = |what: &str| (line, format!("this {what} is not closed"));
        let (token, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("(*") {
            (None, comment_length(rest).ok_or_else(|| unclosed("comment"))?)
        } else if first == '"' {
            let (text, _) = rest[1..].split_once('"').ok_or_else(|| unclosed("string"))?;
            (Some(Token::Text(text)), text.len() + 2)
        } else if first.is_ascii_alphabetic() || first == '_' {
            let is_in_name = |it: char| it.is_ascii_alphanumeric() || "_-.".contains(it);
            let length = rest.find(|it| !is_in_name(it)).unwrap_or(rest.len());
            (Some(Token::Word(&rest[..length])), length)
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|it| rest.starts_with(it)) {
            (Some(Token::Symbol(symbol)), symbol.len())
        } else {
            return Err((line, format!("`{first}` is not understood")));
        };
        tokens.extend(token.map(|token| (token, line)));
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    tokens.push((Token::End, line));
    Ok(tokens)
}

/// The length of the comment that starts `text`. Comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut length) = (1, 2);
    while depth > 0 {
        (depth, length) = match text.as_bytes().get(length..length + 2)? {
            b"(*" => (depth + 1, length + 2),
            b"*)" => (depth - 1, length + 2),
            _ => (depth, length + 1),
        };
    }
    Some(length)
}
