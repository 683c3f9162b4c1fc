//! Lowers the library functions of which only the effects are known. `effects.txt` lists them.

use std::sync::LazyLock;

use espalier_ir::{BinaryOp, Expr, ExprKind, Instr, Order, Source, Storage};
use rustc_hash::FxHashMap;

use super::memory::{scramble, scramble_pointee, unless_null};
use crate::ast::{self, TypeId, Types};
use crate::lower::{Argument, Lower};

/// A line of the table.
#[derive(Clone, Copy)]
pub struct Effects {
    arguments: &'static str,
    result: &'static str,
    source: &'static str,
}

pub fn find(name: &str) -> Option<Effects> {
    static TABLE: LazyLock<FxHashMap<&str, Effects>> = LazyLock::new(|| {
        let (mut table, mut current) = (FxHashMap::default(), None);
        for line in include_str!("effects.txt").lines().filter(|line| !line.starts_with('#')) {
            let (head, names) = line.split_once(':').unwrap_or(("", line));
            if let [arguments, result, source] = head.split(' ').collect::<Vec<_>>()[..] {
                current = Some(Effects { arguments: arguments.trim_matches('-'), result, source });
            }
            table.extend(names.split_whitespace().filter_map(|name| Some((name, current?))));
        }
        table
    });
    TABLE.get(name).copied()
}

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let effects = find(name).filter(|effects| arguments.len() >= effects.arguments.len())?;
    let source = match effects.source {
        "input" => Source::Input(format!("{name}()").into()),
        "outside" => Source::Outside(name.into()),
        _ => Source::Approximation(format!("`{name}`").into()),
    };
    let size =
        |index: usize, lower: &Lower| arguments[index].value.clone().cast(lower.code.pointer);
    for (index, (letter, argument)) in effects.arguments.chars().zip(arguments).enumerate() {
        let (later, source) = (&arguments[index + 1..], source.clone());
        match letter {
            'w' | 'W' => {
                let mut bytes = size(index + 1, lower);
                if letter == 'W' {
                    bytes = lower.code.binary(BinaryOp::Mul, bytes, size(index + 2, lower));
                }
                if let Some(to) = outbox(lower) {
                    let from = size(index, lower);
                    lower.code.emit(Instr::Copy { to, from, bytes });
                }
            }
            'o' => scramble_pointee(lower, argument, source),
            'n' | 'm' => {
                let mut bytes = size(index + 1, lower);
                if letter == 'm' {
                    bytes = lower.code.binary(BinaryOp::Mul, bytes, size(index + 2, lower));
                }
                unless_null(lower, &argument.value, |lower| {
                    scramble(lower, &argument.value, Some(bytes), source)
                });
            }
            'e' => unless_null(lower, &argument.value, |lower| {
                let length = lower.any_within(lower.code.pointer, source, 0, i32::MAX.into());
                let end = lower.code.offset(size(0, lower), length);
                lower.code.store(argument.value.clone(), end, Order::Plain);
            }),
            's' => scanned(lower, argument, later, &source),
            'p' | 'v' => printed(lower, argument, later, letter == 'v', name),
            _ => {}
        }
    }
    super::may_set_errno(lower, name, |_| true);
    Some(result(lower, effects, name, arguments, ty, source))
}

/// Where to put what the program sends out, if it can read that back: memory of the library's own.
/// A pointer that is stored there has left the program, and so may return as a mere number.
fn outbox(lower: &mut Lower) -> Option<Expr> {
    let reads_back = lower.program.library_uses.reads_back;
    reads_back.then(|| lower.program.hidden_global("(output)", None, false))
}

/// The text of the string literal at `address`.
pub fn literal(lower: &Lower, address: &Expr) -> Option<String> {
    let ExprKind::Global(id) = address.kind else { return None };
    let global = lower
        .module
        .globals
        .get(id.index())
        .filter(|global| global.constant && global.name.starts_with('"'))?;
    let character = |(_, value): &(_, ast::Expr)| match value.kind {
        ast::ExprKind::Constant(code) => Some(char::from(code as u8)),
        _ => None,
    };
    global.initialiser.as_ref()?.iter().map(character).collect()
}

/// What follows each `%` of a format, up to and with its conversion letter.
fn conversions(format: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), format);
    while let Some((_, after)) = rest.split_once('%') {
        let flags =
            after.trim_start_matches(|c: char| c.is_ascii_digit() || "-+ #'.*$hlLqjzt".contains(c));
        let end = after.len() - flags.len() + flags.chars().next().map_or(0, char::len_utf8);
        found.push(&after[..end]);
        rest = &after[end..];
    }
    found
}

/// What `%n` may write. In a format that is not a literal, it goes with a pointer to an integer.
/// Such a format is taken to have none if its arguments are in a `va_list`.
fn printed(lower: &mut Lower, format: &Argument, later: &[Argument], is_list: bool, name: &str) {
    let counts = literal(lower, &format.value)
        .map(|text| conversions(&text).iter().any(|c| c.ends_with('n')));
    if is_list && counts == Some(true) {
        lower.unsupported("`%n` with a `va_list`", Types::VOID);
    }
    let shows_pointers = literal(lower, &format.value).is_some_and(|text| {
        name != "printf" && conversions(&text).iter().any(|c| c.ends_with('p'))
    });
    for argument in later.iter().filter(|_| shows_pointers) {
        if let Some(to) = outbox(lower) {
            lower.code.store(to, argument.value.clone(), Order::Plain);
        }
    }
    for argument in later.iter().filter(|_| !is_list && counts != Some(false)) {
        let pointee =
            lower.types.pointee(argument.ty).and_then(|pointee| lower.types.scalar(pointee));
        if pointee.is_some_and(|ty| counts.is_some() || ty.bits > 8)
            && literal(lower, &argument.value).is_none()
        {
            scramble_pointee(lower, argument, Source::Approximation(format!("`{name}`").into()));
        }
    }
}

/// What `scanf` writes. A pointer to bytes stands for the rest of its object, unless the format
/// shows that it gets one character or a bounded string.
fn scanned(lower: &mut Lower, format: &Argument, later: &[Argument], source: &Source) {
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

fn result(
    lower: &mut Lower,
    effects: Effects,
    name: &str,
    arguments: &[Argument],
    ty: TypeId,
    source: Source,
) -> Expr {
    let machine = lower.machine_type(ty);
    if let Some((low, high)) = effects.result.split_once("..") {
        return lower.any_within(
            machine,
            source,
            low.parse().unwrap_or(0),
            high.parse().unwrap_or(0),
        );
    }
    let certain = |lower: &mut Lower| match effects.result.trim_end_matches('?') {
        "zero" => Expr::constant(machine, 0),

        "stream" => lower.allocate(name, lower.code.size(256), Storage::Heap, false, Types::VOID),
        // Two calls may give one string or two, so only a pointer of unknown origin covers both.
        "string" => lower.any_within(machine, source.clone(), 1, i128::MAX),
        kind @ ("count" | "items") => {
            let limit = effects.arguments.find('n').map_or(2, |buffer| buffer + 1);
            let count =
                lower.any_within(machine, source.clone(), -i128::from(kind == "count"), i128::MAX);
            let fits =
                lower.code.binary(BinaryOp::Le, count.clone(), arguments[limit].value.clone());
            lower.code.assume(fits);
            count
        }
        _ => lower.code.any(machine, source.clone()),
    };
    if !effects.result.ends_with('?') {
        return certain(lower);
    }
    let succeeds = lower.choice(source.clone());
    lower.select(succeeds, machine, certain, |_| Expr::constant(machine, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_that_the_table_refers_to_is_a_required_argument() {
        let names = include_str!("effects.txt").split_whitespace();
        for effects in names.filter_map(find) {
            let after =
                |letter| effects.arguments.find(letter).map(|at| effects.arguments.len() - at - 1);
            assert!(
                after('n').or(after('w')).is_none_or(|count| count >= 1)
                    && after('m').or(after('W')).is_none_or(|count| count >= 2)
            );
            assert!(effects.result != "items" || effects.arguments.len() > 2);
        }
    }

    #[test]
    fn conversions_end_at_their_letter() {
        assert_eq!(conversions("%5.2f%% n %hhn%"), ["5.2f", "%", "hhn", ""]);
    }
}
