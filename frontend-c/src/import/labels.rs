//! The names that `asm` labels and pragmas give to symbols.

use clang::source::SourceRange;
use clang::{Entity, EntityKind};

use super::cursor;

/// What a `#pragma weak` says of a declaration.
pub enum Weak {
    Plain,
    /// It is another name of this symbol.
    Alias(String),
    /// It is another name of a symbol that a `_Pragma` hides.
    Hidden,
}

/// The name that an `asm` label or a `#pragma redefine_extname` gives.
pub fn label(declaration: Entity) -> Option<String> {
    if !declaration.has_attributes() || declaration.is_in_system_header() {
        return None;
    }
    let mut children = declaration.get_children().into_iter();
    children.find(|child| child.get_kind() == EntityKind::AsmLabelAttr)?.get_name()
}

/// Clang prints no attribute that a pragma makes, so those are told by where they stand.
pub fn weak_pragma(declaration: Entity) -> Option<Weak> {
    let (name, place) = (declaration.get_name()?, declaration.get_location()?);
    // The declaration of an alias stands at its target if that is a variable, or else in the pragma.
    if declaration.get_kind() == EntityKind::VarDecl {
        let token = cursor::first_token(declaration);
        if token != name && !token.is_empty() && !token.contains('\\') {
            return Some(Weak::Alias(token));
        }
    } else if declaration.get_range().is_some_and(|range| range.get_start() == place)
        && !declaration.is_definition()
        && let Some(alias) = alias_in_pragma(declaration)
    {
        return Some(alias);
    }
    // The attributes of a built-in function stand at its own name.
    let own = [Some(place), declaration.get_canonical_entity().get_location()];
    let is_from_pragma = |child: Entity| {
        child.get_kind() == EntityKind::UnexposedAttr
            && !own.contains(&child.get_location())
            && ["weak", &name].contains(&&*cursor::first_token(child))
    };
    declaration.get_children().into_iter().any(is_from_pragma).then_some(Weak::Plain)
}

/// Reads `name = target`, unless the function is an ordinary one with an implicit `int`.
fn alias_in_pragma(function: Entity) -> Option<Weak> {
    let start = function.get_location()?;
    let place = start.get_spelling_location();
    let Some(file) = place.file.filter(|_| place == start.get_expansion_location()) else {
        let is_alias = |child: &Entity| child.is_attribute() && child.get_location() == Some(start);
        return function.get_children().iter().any(is_alias).then_some(Weak::Hidden);
    };
    let line = SourceRange::new(start, file.get_location(place.line, u16::MAX.into())).tokenize();
    let words: Vec<String> = line.iter().take(3).map(|token| token.get_spelling()).collect();
    match &words[..] {
        [_, sign, target] if sign == "=" => Some(Weak::Alias(target.clone())),
        [_, sign, ..] if sign == "(" => None,
        _ => Some(Weak::Hidden),
    }
}

/// Whether `label` names one of the C library's versions of the function `name`, as
/// `__isoc99_scanf` and `fopen64` do.
pub fn is_version_of(label: &str, name: &str) -> bool {
    fn stem(name: &str) -> &str {
        let name = name.split(['$', '@']).next().unwrap_or(name).trim_start_matches('_');
        let prefixes = ["isoc99_", "isoc23_", "xpg_", "sysv_", "nldbl_"];
        let name = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
        let suffixes = ["_time64", "64", "ieee128", "_cancel"];
        suffixes.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
    }
    stem(label) == stem(name)
}
