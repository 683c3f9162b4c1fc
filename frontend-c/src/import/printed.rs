//! Reads from clang's pretty-printed declarations what its syntax trees do not tell: which parts of
//! a `for` are there, the strings of an `asm`, the types of a `_Generic`, and attributes. That text
//! has its macros expanded and a fixed layout.

use crate::ast::{Asm, Constraint};

/// The characters of `text` that are outside literals, each with its position and with the number
/// of brackets that are open around it.
fn structure(text: &str) -> impl Iterator<Item = (usize, char, i32)> {
    let (mut quote, mut escaped, mut depth) = (None, false, 0);
    text.char_indices().filter_map(move |(at, c)| {
        match (quote, c) {
            (Some(_), _) if escaped => escaped = false,
            (Some(_), '\\') => escaped = true,
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '"' | '\'') => quote = Some(c),
            (None, _) => {
                depth -= i32::from(matches!(c, ')' | ']' | '}'));
                let around = depth;
                depth += i32::from(matches!(c, '(' | '[' | '{'));
                return Some((at, c, around));
            }
        }
        None
    })
}

/// What stands between the first parenthesis of `text` and its match.
pub fn parenthesised(text: &str) -> Option<&str> {
    let text = &text[text.find('(')?..];
    let (end, ..) = structure(text).find(|&(_, c, depth)| c == ')' && depth == 0)?;
    Some(&text[1..end])
}

/// Splits `text` at each `separator` that is outside brackets and literals, and trims the parts.
pub fn split(text: &str, separator: char) -> Vec<&str> {
    let ends = structure(text).filter(|&(_, c, depth)| c == separator && depth == 0);
    let mut start = 0;
    let ends = ends.map(|(at, ..)| at).chain([text.len()]);
    ends.map(|end| text[std::mem::replace(&mut start, end + 1)..end].trim()).collect()
}

/// The positions, outside literals, at which `word` starts a word.
fn occurrences<'t>(text: &'t str, word: &'t str) -> impl Iterator<Item = usize> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let positions = structure(text).map(|(at, ..)| at);
    positions.filter(move |&at| text[at..].starts_with(word) && !text[..at].ends_with(in_word))
}

/// What stands in the parentheses of each construct that begins with `opening`, in order. A
/// statement is told from a declaration's `asm` label by starting its line.
pub fn constructs(text: &str, opening: &str, is_statement: bool) -> Vec<String> {
    occurrences(text, opening)
        .filter(|&at| !is_statement || text[..at].trim_end_matches(' ').ends_with('\n'))
        .filter_map(|at| parenthesised(&text[at..]).map(str::to_owned))
        .collect()
}

/// The arguments of the attribute `name` in a printed declaration, if it has that attribute.
pub fn attribute<'t>(declaration: &'t str, name: &str) -> Option<&'t str> {
    occurrences(declaration, name).find_map(|at| {
        let (before, after) = (&declaration[..at], &declaration[at + name.len()..]);
        if !before.ends_with("__attribute__((") && !before.ends_with("[[gnu::") {
            None
        } else if after.starts_with('(') {
            parenthesised(after)
        } else {
            after.starts_with([')', ']']).then_some("")
        }
    })
}

/// The code units of a printed string literal.
pub fn string_units(literal: &str) -> Option<Vec<u32>> {
    let mut rest = literal.split_once('"')?.1.strip_suffix('"')?;
    let mut units = Vec::new();
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            // Clang closes and reopens the literal to end a hexadecimal escape.
            '"' => continue,
            '\\' => {}
            _ => {
                units.push(c.into());
                continue;
            }
        }
        let escape = rest.chars().next()?;
        let (skip, radix, most) = match escape {
            '0'..='7' => (0, 8, 3),
            'x' => (1, 16, 8),
            'u' => (1, 16, 4),
            'U' => (1, 16, 8),
            _ => {
                let control = "abtnvfr".find(escape).map(|index| index as u32 + 7);
                units.push(control.unwrap_or(escape.into()));
                rest = &rest[escape.len_utf8()..];
                continue;
            }
        };
        let digits = rest[skip..].chars().take(most).take_while(|c| c.is_digit(radix)).count();
        units.push(u32::from_str_radix(&rest[skip..skip + digits], radix).ok()?);
        rest = &rest[skip + digits..];
    }
    Some(units)
}

/// The text of a printed narrow string literal.
pub fn string(literal: &str) -> Option<String> {
    let bytes: Vec<u8> = string_units(literal)?.into_iter().map(|unit| unit as u8).collect();
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// From what stands in its parentheses: an `asm` without its operands and labels, the constraints
/// of its operands, and the names of its labels.
pub fn asm(inside: &str) -> Option<(Asm, Vec<Constraint>, Vec<&str>)> {
    let sections = split(inside, ':');
    let items = |section: usize| {
        let items = split(sections.get(section).copied().unwrap_or(""), ',');
        items.into_iter().filter(|item| !item.is_empty())
    };
    let constraint = |operand: &str| {
        let mut parts = operand.split('"');
        let name = parts.next()?.trim().trim_matches(['[', ']']).to_owned();
        Some(Constraint { name, letters: parts.next()?.to_owned() })
    };
    let template = string(sections.first()?)?;
    let clobbers = items(3).map(string).collect::<Option<_>>()?;
    let constraints = items(1).chain(items(2)).map(constraint).collect::<Option<_>>()?;
    Some((Asm { template, clobbers, ..Asm::default() }, constraints, items(4).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_hide_what_is_in_them() {
        let text = "{\n    for (; f(\";)\", ';');)\n        g(\"\\\"\n for (;;)\");\n}";
        let headers = constructs(text, "for (", true);
        assert_eq!(headers.len(), 1);
        assert_eq!(split(&headers[0], ';'), ["", "f(\";)\", ';')", ""]);
    }

    #[test]
    fn escapes_are_decoded() {
        let units = string_units(r#"L"a\n\000\x1234""5\u00e9\\\"""#);
        assert_eq!(units, Some(vec![97, 10, 0, 0x1234, 53, 0xe9, 92, 34]));
    }

    #[test]
    fn an_asm_has_its_strings() {
        let (asm, constraints, labels) =
            asm(r#""a:\n" : [o] "=r" (c ? x : y) :  : "memory", "cc" : out"#).unwrap();
        assert_eq!((asm.template.as_str(), asm.clobbers.len(), labels), ("a:\n", 2, vec!["out"]));
        assert_eq!(constraints, [Constraint { name: "o".into(), letters: "=r".into() }]);
    }

    #[test]
    fn only_attributes_are_attributes() {
        let text =
            "void weak(int cleanup) __attribute__((constructor(101))) __attribute__((weakref))";
        assert_eq!(attribute(text, "constructor"), Some("101"));
        assert_eq!(attribute(text, "weakref"), Some(""));
        assert_eq!(attribute(text, "weak").or(attribute(text, "cleanup")), None);
    }
}
