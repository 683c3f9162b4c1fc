//! The report as one HTML file, which runs no script and loads nothing.

mod evidence;
mod graph;
mod layout;
mod listing;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use espalier_ir::{FileId, Span};

use crate::markup::{Escaped, render};
use crate::row::{Row, label};
use crate::source::shorten;
use crate::{Report, Status};

impl Report<'_> {
    /// The report as a self-contained HTML page. It always explains.
    pub fn html(&self) -> String {
        render(|out| Page { report: self, out, cited: BTreeMap::new() }.write())
    }
}

struct Page<'a> {
    report: &'a Report<'a>,
    out: &'a mut String,
    /// The lines that the page links to, which the listings must therefore show.
    cited: BTreeMap<FileId, BTreeSet<u32>>,
}

impl Page<'_> {
    fn write(&mut self) -> fmt::Result {
        let rows: Vec<Row> = self.report.rows().collect();
        self.head()?;
        if !rows.is_empty() {
            self.table(&rows)?;
        }
        // What needs attention comes first.
        for status in [Status::Violated, Status::Unknown, Status::Proved] {
            for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.status() == status) {
                self.property(index, row)?;
            }
        }
        self.assumptions()?;
        self.listings(&rows)?;
        let version = env!("CARGO_PKG_VERSION");
        writeln!(self.out, "<footer>Espalier {version}</footer>\n</main></body></html>")
    }

    fn head(&mut self) -> fmt::Result {
        let Report { outcome, sources, properties, .. } = self.report;
        let file = properties.first().map(|property| sources.name(property.span.file));
        let title = file.map_or_else(|| "Espalier".to_owned(), |file| format!("Espalier: {file}"));
        let (title, summary) = (Escaped(&title), self.report.summary());
        writeln!(
            self.out,
            r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{}</style></head><body><main>
<h1>{title}</h1>
<p class="summary {}">{}</p>"#,
            include_str!("style.css"),
            outcome.status().name(),
            Escaped(&summary),
        )?;
        if let Some(why) = &outcome.stopped {
            let why = why.to_string();
            writeln!(
                self.out,
                r#"<p class="unknown">The run is incomplete: {}</p>"#,
                Escaped(&why)
            )?;
        }
        outcome.advice.iter().try_for_each(|a| writeln!(self.out, "<p>Hint: {}</p>", Escaped(a)))
    }

    /// The properties against the models.
    fn table(&mut self, rows: &[Row]) -> fmt::Result {
        self.out.push_str(r#"<div class="wide"><table class="verdicts"><tr><th>property<th>place"#);
        for (model, _) in &self.report.outcome.results {
            write!(self.out, "<th>{model}")?;
        }
        for (index, row) in rows.iter().enumerate() {
            let (kind, text) = (row.property.kind.name(), shorten(&row.property.text));
            let place = self.cite(row.property.span, None);
            write!(self.out, "\n<tr><td><a href=\"#p{index}\">{kind}</a> ")?;
            write!(self.out, "<code>{}</code><td>{place}", Escaped(&text))?;
            for (_, verdict) in &row.verdicts {
                let class = Status::of(verdict).name();
                write!(self.out, r#"<td><span class="badge {class}">{}</span>"#, label(verdict))?;
            }
        }
        writeln!(self.out, "</table></div>")
    }

    fn assumptions(&mut self) -> fmt::Result {
        self.out.push_str(
            "<h2>Assumptions</h2>\n<ul><li>Each access in the source is one access of the machine, in \
             the order written: the compiler reorders and merges none.\n<li>An execution is outside \
             the verdicts once it has undefined behaviour.\n",
        );
        for assumption in &self.report.outcome.assumptions {
            write!(self.out, "<li><code>{}</code>", Escaped(&assumption.subject))?;
            if let Some(span) = assumption.span {
                let place = self.cite(span, None);
                write!(self.out, " ({place})")?;
            }
            writeln!(self.out, ": {}", Escaped(&assumption.text))?;
        }
        writeln!(self.out, "</ul>")
    }

    /// A link to the line of `span`, for a reader who is looking at the file `home`.
    fn cite(&mut self, span: Span, home: Option<FileId>) -> String {
        let sources = &self.report.sources;
        let place = sources.near(span, home);
        if sources.line(span.file, span.line).is_none() {
            return Escaped(&place).to_string();
        }
        self.cited.entry(span.file).or_default().insert(span.line);
        format!(r##"<a href="#f{}l{}">{}</a>"##, span.file.0, span.line, Escaped(&place))
    }
}
