//! What the formats of `printf` and `scanf` write, and which pointers they let out.

use espalier_ir::{Order, Source};

use super::effects::{literal, outbox};
use super::memory::{scramble, scramble_pointee};
use crate::ast::Types;
use crate::lower::{Argument, Lower};

/// What follows each `%` of a format, up to and with its conversion letter.
fn conversions(format: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), format);
    while let Some((_, after)) = rest.split_once('%') {
        let flags = after
            .trim_start_matches(|c: char| c.is_ascii_digit() || "-+ #'.*$hlLqjztZI".contains(c));
        let end = after.len() - flags.len() + flags.chars().next().map_or(0, char::len_utf8);
        found.push(&after[..end]);
        rest = &after[end..];
    }
    found
}

/// Whether a format has a `%n`.
pub fn counts_characters(format: &str) -> bool {
    conversions(format).iter().any(|conversion| conversion.ends_with('n'))
}

/// Whether a format that is not a literal may have a `%n` for this argument: it is a pointer to a
/// number wider than a character, or any pointer if some literal has a `%n`.
fn may_receive_count(lower: &Lower, argument: &Argument) -> bool {
    let Some(pointee) = lower.types.pointee(argument.ty) else { return false };
    let is_number = lower.types.scalar(pointee).is_some_and(|ty| ty.bits > 8);
    (is_number || lower.module.has_counting_format) && literal(lower, &argument.value).is_none()
}

/// Lets the pointers among `arguments` come back as numbers.
fn show_pointers(lower: &mut Lower, arguments: &[Argument]) {
    for argument in arguments {
        if lower.types.pointee(argument.ty).is_some()
            && literal(lower, &argument.value).is_none()
            && let Some(to) = outbox(lower)
        {
            lower.code.store(to, argument.value.clone(), Order::Plain);
        }
    }
}

/// Checks the arguments of each `%s`. Glibc prints a null one, and may read nothing of one with a precision.
fn check_strings(lower: &mut Lower, format: &str, later: &[Argument]) {
    let mut later = later.iter();
    for conversion in conversions(format).into_iter().filter(|it| !it.ends_with(['%', 'm'])) {
        let argument = later.nth(conversion.matches('*').count());
        if let Some(argument) =
            argument.filter(|_| conversion.ends_with('s') && !conversion.contains('.'))
        {
            lower.check_readable(&argument.value);
        }
    }
}

/// What `%n` and `%p` do with the arguments `later`. Those in a `va_list` are left to [`pass_on`].
pub fn printed(lower: &mut Lower, format: &Argument, later: &[Argument], name: &str) {
    let text = literal(lower, &format.value);
    let shows = text.as_ref().is_none_or(|text| conversions(text).iter().any(|c| c.ends_with('p')));
    if shows && (name != "printf" || lower.program.library_uses.redirects) {
        show_pointers(lower, later);
    }
    check_strings(lower, text.as_deref().filter(|text| !text.contains('$')).unwrap_or(""), later);
    if text.is_none_or(|text| counts_characters(&text)) {
        for argument in later {
            if may_receive_count(lower, argument) {
                let source = Source::Approximation(format!("`{name}`").into());
                scramble_pointee(lower, argument, source);
            }
        }
    }
}

/// Covers the `extra` arguments of one of the program's functions, which may hand them to
/// `vprintf` or its like. The format is one of the `fixed` ones, if any of those is a string.
pub fn pass_on(lower: &mut Lower, fixed: &[Argument], extra: &[Argument]) {
    if !lower.program.library_uses.prints_lists {
        return;
    }
    let is_string = |argument: &&Argument| {
        lower.types.pointee(argument.ty).is_some_and(|ty| lower.types[ty].bytes == Some(1))
    };
    let texts: Option<Vec<String>> =
        fixed.iter().filter(is_string).map(|string| literal(lower, &string.value)).collect();
    let is_known = texts.is_some_and(|texts| !texts.is_empty());
    if (lower.module.has_counting_format || !is_known)
        && extra.iter().any(|argument| may_receive_count(lower, argument))
    {
        lower.unsupported("a pointer that may reach a `%n` in a `va_list`", Types::VOID);
    }
    show_pointers(lower, extra);
}

/// What `scanf` writes. A pointer to bytes stands for the rest of its object, unless the format
/// shows that it gets one character or a bounded string.
pub fn scanned(lower: &mut Lower, format: &Argument, later: &[Argument], source: &Source) {
    let text =
        literal(lower, &format.value).filter(|text| !text.contains(['$', '['])).unwrap_or_default();
    let mut conversions = conversions(&text).into_iter().filter(|c| !c.starts_with(['*', '%']));
    for argument in later {
        let conversion = conversions.next();
        let bytes = conversion.and_then(|conversion| {
            match conversion.split_at_checked(conversion.len().checked_sub(1)?)? {
                ("", "c") | ("hh", _) => Some(1),
                (width, "c") => width.parse().ok(),
                (width, "s") => width.parse::<u64>().ok()?.checked_add(1),
                _ => None,
            }
        });
        match bytes {
            Some(bytes) => {
                scramble(lower, &argument.value, Some(lower.code.size(bytes)), source.clone())
            }
            // A string of wide characters goes on past the first.
            None if conversion.is_some_and(|conversion| conversion.ends_with(['s', 'c', 'S'])) => {
                scramble(lower, &argument.value, None, source.clone())
            }
            None => scramble_pointee(lower, argument, source.clone()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversions_end_at_their_letter() {
        assert_eq!(conversions("%5.2f%% n %hhn%"), ["5.2f", "%", "hhn", ""]);
    }
}
