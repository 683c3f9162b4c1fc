//! Lowers the library functions of which only the effects are known. `effects.txt` lists them.

use std::sync::LazyLock;

use espalier_ir::{BinaryOp, Expr, ExprKind, Instr, Order, Source, Storage};
use rustc_hash::FxHashMap;

use super::errors::scramble_errno;
use super::formats::{printed, scanned};
use super::memory::{scramble, scramble_pointee, unless_null};
use crate::ast::{self, TypeId, Types};
use crate::lower::{Argument, Lower};

/// The size of a `FILE`, which is enough for glibc's.
const STREAM_BYTES: u64 = 256;

/// A line of the table.
#[derive(Clone, Copy)]
pub struct Effects {
    arguments: &'static str,
    result: &'static str,
    source: &'static str,
}

impl Effects {
    fn can_fail(self) -> bool {
        self.result != "zero" && !self.result.starts_with(|c: char| c.is_ascii_digit())
    }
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

/// Whether the function has an argument of one of these kinds.
pub fn has_argument(name: &str, letters: &[char]) -> bool {
    find(name.trim_start_matches("__builtin_")).is_some_and(|it| it.arguments.contains(letters))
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
        // Each of these starts by reading a string.
        if "rpsv".contains(letter) {
            lower.check_not_null(&size(index, lower));
            lower.check_readable(&argument.value);
        }
        match letter {
            'w' | 'W' => {
                let mut bytes = size(index + 1, lower);
                if letter == 'W' {
                    bytes = lower.code.binary(BinaryOp::Mul, bytes, size(index + 2, lower));
                }
                let is_read = lower.code.with(BinaryOp::Ne, bytes.clone(), 0);
                lower.when(is_read, |lower| lower.check_readable(&argument.value));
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
            'N' => {
                let bytes = Some(size(index - 1, lower));
                scramble(lower, &argument.value, bytes, source);
            }
            'e' => unless_null(lower, &argument.value, |lower| {
                let length = lower.any_within(lower.code.pointer, source, 0, i32::MAX.into());
                let end = lower.code.offset(size(0, lower), length);
                lower.code.store(argument.value.clone(), end, Order::Plain);
            }),
            's' => scanned(lower, argument, later, &source),
            'p' => printed(lower, argument, later, name),
            _ => {}
        }
    }
    // These set the variables of the time zone.
    if matches!(name, "mktime" | "strftime") {
        lower.change_outside_variables(name);
    }
    if effects.can_fail() {
        let is_input = matches!(source, Source::Input(_));
        scramble_errno(lower, if is_input { Source::Outside(name.into()) } else { source.clone() });
    }
    Some(result(lower, effects, name, arguments, ty, source))
}

/// Where to put what the program sends out, if it can read that back: memory of the library's own.
/// A pointer that is stored there has left the program, and so may return as a mere number.
pub fn outbox(lower: &mut Lower) -> Option<Expr> {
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
            high.parse().unwrap_or(i128::MAX),
        );
    }
    let certain = |lower: &mut Lower| match effects.result.trim_end_matches('?') {
        "zero" => Expr::constant(machine, 0),
        // With no branch, nothing is left of a result that the program ignores.
        "status" => {
            let choice = lower.choice(source.clone());
            let failed = lower.code.with(BinaryOp::Ne, choice, 0);
            lower.code.binary(BinaryOp::Sub, super::success(), failed)
        }
        "error" => lower.any_within(machine, source.clone(), 0, i128::MAX),
        "stream" => {
            lower.allocate(name, lower.code.size(STREAM_BYTES), Storage::Heap, false, Types::VOID)
        }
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
            assert!(!effects.arguments.starts_with('N'));
            assert!(effects.result != "items" || effects.arguments.len() > 2);
        }
    }
}
