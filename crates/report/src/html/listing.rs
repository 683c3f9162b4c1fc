//! The source, with each verdict beside its line.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use espalier_ir::FileId;

use super::Page;
use crate::markup::Escaped;
use crate::row::Row;

/// A file with no property, or with more lines than this, is shown only around the cited lines.
/// That keeps the page small.
const WHOLE: u32 = 5000;
/// The lines on either side of a cited one, enough to see its statement.
const CONTEXT: u32 = 4;

/// The properties on each line, with their indices.
type Marks<'a> = BTreeMap<u32, Vec<(usize, &'a Row<'a>)>>;

impl Page<'_> {
    pub(super) fn listings(&mut self, rows: &[Row]) -> fmt::Result {
        let mut marks: BTreeMap<FileId, Marks> = BTreeMap::new();
        for (index, row) in rows.iter().enumerate() {
            let span = row.property.span;
            marks.entry(span.file).or_default().entry(span.line).or_default().push((index, row));
        }
        for (file, cited) in std::mem::take(&mut self.cited) {
            let marks = marks.remove(&file).unwrap_or_default();
            let whole = !marks.is_empty() && self.report.sources.line(file, WHOLE + 1).is_none();
            let around = |&line: &u32| line.saturating_sub(CONTEXT)..=line + CONTEXT;
            let shown =
                if whole { (1..=WHOLE).collect() } else { cited.iter().flat_map(around).collect() };
            self.listing(file, &shown, &marks)?;
        }
        Ok(())
    }

    fn listing(&mut self, file: FileId, shown: &BTreeSet<u32>, marks: &Marks) -> fmt::Result {
        let sources = &self.report.sources;
        writeln!(self.out, "<h2>Source: <code>{}</code></h2>", Escaped(sources.name(file)))?;
        self.out.push_str(r#"<div class="wide"><table class="source">"#);
        let mut previous = 0;
        for &number in shown {
            let Some(text) = sources.line(file, number) else { continue };
            if number != previous + 1 {
                self.out.push_str("<tr><th>⋮<td>\n");
            }
            previous = number;
            let rows = marks.get(&number).map_or(&[][..], Vec::as_slice);
            let worst = rows.iter().map(|(_, row)| row.status()).max();
            let class = worst.map_or_else(String::new, |s| format!(r#" class="{}""#, s.name()));
            write!(self.out, r#"<tr id="f{}l{number}"{class}><th>{number}"#, file.0)?;
            write!(self.out, "<td>{}", Escaped(text))?;
            for (index, row) in rows {
                let (class, verdict) = (row.status().name(), row.headline());
                write!(self.out, r##"<a class="badge {class}" href="#p{index}">{verdict}</a>"##)?;
            }
            self.out.push_str("</td>\n");
        }
        writeln!(self.out, "</table></div>")
    }
}
