//! Where things are in the source.

use std::ops::Range;

use clang::Entity;
use clang::source::{Location, SourceLocation};
use espalier_ir::Span;

use super::{Importer, printed};
use crate::Error;

impl<'tu> Importer<'tu, '_> {
    /// Where the user wrote an entity: at the outermost use of a macro.
    pub(super) fn span(&mut self, entity: Entity<'tu>) -> Result<Span, Error> {
        self.locate(entity.get_location())
    }

    /// Where the last character of an entity is.
    pub(super) fn end_span(&mut self, entity: Entity<'tu>) -> Result<Span, Error> {
        let after = self.locate(entity.get_range().map(|range| range.get_end()))?;
        Ok(Span { column: after.column.saturating_sub(1).max(after.line.min(1)), ..after })
    }

    fn locate(&mut self, location: Option<SourceLocation<'tu>>) -> Result<Span, Error> {
        let location = location.filter(|_| !self.in_model()).map(|at| at.get_expansion_location());
        let Some(Location { file: Some(file), line, column, .. }) = location else {
            return Ok(Span::default());
        };
        let file = match self.known_files.get(&file) {
            Some(&id) => id,
            None => {
                let path = file.get_path();
                let id = self.files.add(path.strip_prefix(".").unwrap_or(&path))?;
                *self.known_files.entry(file).or_insert(id)
            }
        };
        Ok(Span { file, line, column })
    }

    /// The bytes that the user wrote for an entity at `span`: its own if they are all in the file,
    /// and otherwise the use of the macro that makes it.
    pub(super) fn extent(&self, entity: Entity<'tu>, span: Span) -> Range<u32> {
        let Some(range) = entity.get_range().filter(|_| span.line > 0) else { return 0..0 };
        let text = self.files.text(span.file);
        let outer = range.get_start().get_expansion_location();
        let (start, end) =
            (range.get_start().get_file_location(), range.get_end().get_file_location());
        let own = text.get(start.offset as usize..end.offset as usize).filter(|own| {
            let balanced = own.matches('(').count() == own.matches(')').count();
            balanced && !own.is_empty() && start.file == outer.file && end.file == outer.file
        });
        if own.is_some() {
            return start.offset..end.offset;
        }
        outer.offset..outer.offset + use_at(text, outer.offset).len() as u32
    }

    /// The line of an entity at `span`, up to and with its first character.
    pub(super) fn line_of(&self, entity: Entity<'tu>, span: Span) -> &str {
        let offset = entity.get_location().map_or(0, |at| at.get_expansion_location().offset);
        let line = offset.saturating_sub(span.column.saturating_sub(1)) as usize..=offset as usize;
        self.files.text(span.file).get(line).unwrap_or("")
    }

    /// The name and the arguments of the call or the macro that the user wrote for an entity.
    pub(super) fn written_use(&self, entity: Entity<'tu>, span: Span) -> &str {
        let location = entity.get_location().filter(|_| span.line > 0);
        location
            .map_or("", |at| use_at(self.files.text(span.file), at.get_expansion_location().offset))
    }
}

/// The name that starts at `offset`, with the arguments that follow it.
fn use_at(text: &str, offset: u32) -> &str {
    let text = text.get(offset as usize..).unwrap_or("");
    let after = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    let call = Some(after.trim_start()).filter(|rest| rest.starts_with('('));
    let rest = call.and_then(|call| Some(call.len() - printed::parenthesised(call)?.len() - 2));
    &text[..text.len() - rest.unwrap_or(after.len())]
}
