//! The section on one property: its counterexamples, doubts and proofs.

use std::fmt::{self, Write};

use espalier_ir::FileId;
use espalier_verdict::{Doubt, Explanation, Note, Trace};

use super::{Page, graph};
use crate::markup::Escaped;
use crate::narrate;
use crate::row::{Row, engine_name, list};
use crate::source::shorten;

impl Page<'_> {
    pub(super) fn property(&mut self, index: usize, row: &Row) -> fmt::Result {
        let (status, span, text) = (row.status(), row.property.span, shorten(&row.property.text));
        let (class, finding, place) = (status.name(), row.finding(), self.cite(span, None));
        write!(self.out, r#"<section id="p{index}"><h2><span class="{class}">{finding}:</span> "#)?;
        writeln!(self.out, "<code>{}</code> <small>{place}</small></h2>", Escaped(&text))?;
        for (models, trace) in row.traces() {
            writeln!(
                self.out,
                "<h3>Counterexample {}</h3>",
                Escaped(&narrate::scope(&models, trace))
            )?;
            self.trace(trace, span.file)?;
        }
        for (models, doubt) in row.doubts() {
            writeln!(self.out, "<h3>Unknown under {}</h3>", list(&models))?;
            self.doubt(doubt, span.file)?;
        }
        for (models, proof) in row.proofs() {
            writeln!(
                self.out,
                "<h3>Proved under {} by {}</h3>",
                list(&models),
                engine_name(proof.by)
            )?;
            self.explanation(&proof.explanation, span.file)?;
        }
        writeln!(self.out, "</section>")
    }

    fn trace(&mut self, trace: &Trace, home: FileId) -> fmt::Result {
        for &pair in &trace.reordered {
            let text = narrate::reordering(&self.report.sources, trace, pair);
            writeln!(self.out, r#"<p><b class="overtakes">Out of order:</b> {}"#, Escaped(&text))?;
        }
        self.out.push_str(r#"<figure><div class="wide">"#);
        graph::draw(self.out, trace, &self.report.sources)?;
        self.out.push_str(
            "</div><figcaption>Each thread runs down its column in program order. The numbers give the \
             order in which the steps take effect.</figcaption></figure>\n\
             <details><summary>The steps in words</summary><ol>\n",
        );
        for step in &trace.steps {
            let (thread, text) = (&trace.threads[step.thread].name, narrate::step(trace, step));
            let place = self.cite(step.span, Some(home));
            writeln!(self.out, "<li>{place}: <b>{}</b> {}", Escaped(thread), Escaped(&text))?;
        }
        self.out.push_str("</ol></details>\n");
        narrate::omission(trace)
            .iter()
            .try_for_each(|c| writeln!(self.out, "<p>Note: {}", Escaped(c)))
    }

    fn doubt(&mut self, doubt: &Doubt, home: FileId) -> fmt::Result {
        let reason = self.note(&Note { span: doubt.span, text: doubt.reason.clone() }, home);
        writeln!(self.out, "<p>{reason}")?;
        if !doubt.combination.is_empty() {
            self.out.push_str("<p>This combination could not be ruled out:");
        }
        self.notes(&doubt.combination, home)
    }

    fn explanation(&mut self, explanation: &Explanation, home: FileId) -> fmt::Result {
        writeln!(self.out, "<p>{}", Escaped(&explanation.summary))?;
        self.notes(&explanation.facts, home)?;
        if explanation.cases.is_empty() {
            return Ok(());
        }
        let count = explanation.cases.len();
        writeln!(self.out, "<details><summary>Combinations ruled out: {count}</summary>")?;
        for case in &explanation.cases {
            self.out.push_str(r#"<div class="case">"#);
            self.notes(&case.choices, home)?;
            if !case.cycle.is_empty() {
                self.out.push_str("<p>needs this cycle, each event before the next and the last ");
                self.out.push_str("before the first:<ol>\n");
                for link in &case.cycle {
                    let (event, rule) = (self.note(&link.event, home), Escaped(link.rule));
                    writeln!(self.out, r#"<li>{event} <span class="rule">{rule}</span>"#)?;
                }
                self.out.push_str("</ol>");
            }
            self.out.push_str("</div>\n");
        }
        writeln!(self.out, "</details>")
    }

    fn notes(&mut self, notes: &[Note], home: FileId) -> fmt::Result {
        let items: String = notes.iter().map(|n| format!("<li>{}\n", self.note(n, home))).collect();
        if items.is_empty() { Ok(()) } else { writeln!(self.out, "<ul>{items}</ul>") }
    }

    fn note(&mut self, note: &Note, home: FileId) -> String {
        let place = note.span.map(|span| self.cite(span, Some(home)) + ": ");
        format!("{}{}", place.unwrap_or_default(), Escaped(&note.text))
    }
}
