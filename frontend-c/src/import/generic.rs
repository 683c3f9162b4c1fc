//! Works out which association a `_Generic` selects, which libclang does not say.

use clang::Entity;
use espalier_ir::Span;

use super::call::unsupported;
use super::{Importer, cursor, printed};
use crate::Error;
use crate::ast::{Expr, TypeId};

const TYPE_WORDS: &str = "void char short int long signed unsigned float double _Bool bool \
    _Complex __int128 const volatile restrict __restrict _Atomic";

impl<'tu> Importer<'tu, '_> {
    pub(super) fn generic(
        &mut self,
        entity: Entity<'tu>,
        ty: TypeId,
        span: Span,
    ) -> Result<Expr, Error> {
        let operands = cursor::operands(entity);
        let mut candidates = operands.iter().skip(1).filter(|e| e.get_type() == entity.get_type());
        let selected = match (candidates.next(), candidates.next()) {
            (Some(&only), None) => Some(only),
            _ => self.select(entity, &operands),
        };
        match selected {
            Some(selected) => self.expr(selected),
            // Only literals are folded, because clang's evaluation ignores side effects.
            None if operands.iter().skip(1).all(|&e| cursor::bare(e).get_children().is_empty()) => {
                let kind =
                    self.evaluate(entity, ty).unwrap_or_else(|| unsupported("this `_Generic`"));
                Ok(Expr::new(kind, ty, span))
            }
            None => Ok(Expr::new(unsupported("this `_Generic`"), ty, span)),
        }
    }

    /// The association whose type is spelled like the controlling one. It is `default` only if all
    /// the others are so plain that another spelling means another type.
    fn select(&mut self, entity: Entity<'tu>, operands: &[Entity<'tu>]) -> Option<Entity<'tu>> {
        let text = self.hidden(entity)?;
        let associations = printed::split(&text, ',');
        if associations.len() != operands.len() {
            return None;
        }
        let controlling = operands.first()?.get_type()?;
        let wanted = controlling.get_canonical_type().get_display_name().replace(' ', "");
        let is_plain =
            |spelling: &str| !spelling.contains(['(', '[']) && !spelling.contains("enum");
        let (mut default, mut all_plain) = (None, is_plain(&wanted));
        for (association, &operand) in associations.iter().zip(operands).skip(1) {
            let written = printed::split(association, ':')[0];
            if written == "default" {
                default = Some(operand);
                continue;
            }
            match self.canonical_spelling(written) {
                Some(spelling) if spelling.replace(' ', "") == wanted => return Some(operand),
                Some(spelling) => all_plain &= is_plain(&spelling),
                None => all_plain = false,
            }
        }
        default.filter(|_| all_plain)
    }

    /// A printed type with its `typedef` resolved, where that can be done on the text.
    fn canonical_spelling(&self, written: &str) -> Option<String> {
        let words = written.split(|c: char| !c.is_alphanumeric() && c != '_');
        let words: Vec<&str> =
            words.filter(|word| word.starts_with(|c: char| !c.is_numeric())).collect();
        let is_name = |&(index, word): &(usize, &&str)| {
            let is_tag = |word: &str| matches!(word, "struct" | "union" | "enum");
            let tagged = is_tag(word) || (index > 0 && is_tag(words[index - 1]));
            !tagged && !TYPE_WORDS.split_whitespace().any(|known| known == *word)
        };
        let names: Vec<&str> =
            words.iter().enumerate().filter(is_name).map(|(_, word)| *word).collect();
        let [name] = names[..] else { return names.is_empty().then(|| written.to_owned()) };
        let typedef = self.linker.typedef(self.scope.definition.unit, name)?;
        let meaning = typedef.get_type()?.get_canonical_type().get_display_name();
        let (before, after) = written.split_once(name)?;
        let is_simple = !meaning.contains(['*', '(', '['])
            && !meaning.contains("const")
            && !meaning.contains("volatile");
        let stays_valid = before.is_empty() && (after.is_empty() || !meaning.contains(['(', '[']));
        (is_simple || stays_valid).then(|| format!("{before}{meaning}{after}"))
    }
}
