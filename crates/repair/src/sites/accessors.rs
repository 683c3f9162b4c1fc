//! Functions such as `load(int *p)`, whose accesses are best ordered where they are called.

use std::collections::{BTreeMap, BTreeSet};

use super::SourceRange;
use crate::source::Source;
use crate::syntax::{Body, Kind};

/// The body of each accessor, by name.
pub type Accessors<'a> = BTreeMap<&'a str, SourceRange>;

/// An accessor is one simple statement, and is called with different first arguments. That tells it
/// from an `unlock`, which is the right place for its own fence.
pub fn find<'a>(sources: &[Source<'a>]) -> Accessors<'a> {
    let simple = |body: &&Body| {
        !body.is_macro && matches!(body.statements(), [only] if only.kind != Kind::Compound)
    };
    let mut accessors = Accessors::new();
    for source in sources {
        for body in source.bodies.iter().filter(simple) {
            accessors.insert(body.name, (source.id, body.bytes()));
        }
    }
    let mut arguments = BTreeMap::<&str, BTreeSet<Vec<&str>>>::new();
    for tokens in sources.iter().flat_map(|source| &source.bodies).map(|body| &body.tokens) {
        for at in (0..tokens.len()).filter(|at| accessors.contains_key(tokens.text(*at))) {
            if let Some(close) = tokens.partner(at + 1).filter(|_| tokens.text(at + 1) == "(") {
                let first = tokens.split(at + 2..close, ",").swap_remove(0);
                arguments.entry(tokens.text(at)).or_default().insert(tokens.texts(first).collect());
            }
        }
    }
    accessors.retain(|name, _| arguments.get(name).is_some_and(|seen| seen.len() > 1));
    accessors
}
