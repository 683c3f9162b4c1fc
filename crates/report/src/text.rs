//! The report for a terminal, in the manner of a compiler.

use anstyle::{AnsiColor, Style};
use espalier_ir::{FileId, Span};
use espalier_memory_model::Model;
use espalier_verdict::{Action, Doubt, Note, Proof, Trace};

use crate::row::{Row, engine_name, label, list};
use crate::source::shorten;
use crate::{Report, Status, narrate};

const PLAIN: Style = Style::new();
const BOLD: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
const MARKED: Style = AnsiColor::Magenta.on_default().bold();
/// A column is padded to at most this many characters, so that one long entry does not widen all.
const WIDEST_COLUMN: usize = 60;

/// How the text report looks.
#[derive(Clone, Copy, Debug, Default)]
pub struct TextStyle {
    /// Whether to use ANSI colours.
    pub colour: bool,
    /// Whether to leave out the properties that are proved under every model.
    pub quiet: bool,
}

impl Report<'_> {
    /// The report as text.
    pub fn text(&self, style: TextStyle) -> String {
        let mut page = Page { report: self, colour: style.colour, home: None, out: "".into() };
        for row in self.rows().filter(|row| !style.quiet || row.status() != Status::Proved) {
            page.property(&row);
        }
        page.closing();
        page.out
    }
}

struct Page<'a> {
    report: &'a Report<'a>,
    colour: bool,
    /// The file of the property being written.
    home: Option<FileId>,
    out: String,
}

impl Page<'_> {
    fn property(&mut self, row: &Row) {
        let (status, span) = (row.status(), row.property.span);
        self.home = Some(span.file);
        let severity = match status {
            Status::Proved => "note",
            Status::Unknown => "warning",
            Status::Violated => "error",
        };
        self.put(BOLD, &format!("{}: ", self.report.sources.place(span)));
        self.put(tint(status), &format!("{severity}: "));
        self.line(BOLD, &format!("{}: {}", row.finding(), shorten(&row.property.text)));
        self.quote(span, tint(status));
        for &(model, verdict) in &row.verdicts {
            self.put(PLAIN, &format!("  {model}: "));
            self.put(tint(Status::of(verdict)), label(verdict));
        }
        self.out.push('\n');
        for (models, trace) in row.traces() {
            self.trace(&models, trace);
        }
        for (models, doubt) in row.doubts() {
            self.doubt(&models, doubt);
        }
        if self.report.explain {
            for (models, proof) in row.proofs() {
                self.proof(&models, proof);
            }
        }
        self.out.push('\n');
    }

    fn quote(&mut self, span: Span, style: Style) {
        let Some(excerpt) = self.report.sources.excerpt(span) else { return };
        let [before, after] = [excerpt.before, excerpt.after].map(|s| s.replace('\t', "    "));
        let number = format!("{:>5}", span.line);
        self.put(FAINT, &format!("{number} | "));
        self.line(PLAIN, &format!("{before}{after}"));
        self.put(FAINT, &format!("{:1$} | ", "", number.len()));
        self.out.push_str(&" ".repeat(before.chars().count()));
        self.line(style, "^");
    }

    fn trace(&mut self, models: &[Model], trace: &Trace) {
        let sources = &self.report.sources;
        self.heading(&format!("counterexample {}:", narrate::scope(models, trace)), "");
        let places: Vec<_> = trace.steps.iter().map(|s| sources.near(s.span, self.home)).collect();
        let names = widest(trace.steps.iter().map(|step| &trace.threads[step.thread].name));
        let (digits, width) = (trace.steps.len().to_string().len(), widest(&places));
        let marked = narrate::marked(trace);
        for (index, (step, place)) in trace.steps.iter().zip(&places).enumerate() {
            let (mark, style) = match step.action {
                Action::Fail => (' ', tint(Status::Violated)),
                _ if marked[index] => ('*', MARKED),
                _ => (' ', PLAIN),
            };
            let thread = &trace.threads[step.thread].name;
            self.put(style, &format!("  {mark} {:>digits$}  {thread:names$}  ", index + 1));
            self.put(FAINT, &format!("{place:width$}  "));
            self.line(style, &narrate::step(trace, step));
        }
        for &pair in &trace.reordered {
            self.put(MARKED, "  * out of order: ");
            self.line(PLAIN, &narrate::reordering(sources, trace, pair));
        }
        if let Some(omission) = narrate::omission(trace) {
            self.line(FAINT, &format!("    ({omission})"));
        }
    }

    fn doubt(&mut self, models: &[Model], doubt: &Doubt) {
        let place = doubt.span.map(|span| self.report.sources.near(span, self.home));
        let place = place.map_or_else(String::new, |place| format!(" ({place})"));
        self.heading(
            &format!("unknown under {}: ", list(models)),
            &(doubt.reason.clone() + &place),
        );
        if self.report.explain && !doubt.combination.is_empty() {
            self.line(PLAIN, "    this combination could not be ruled out:");
            doubt.combination.iter().for_each(|note| self.note(6, note));
        }
    }

    fn proof(&mut self, models: &[Model], proof: &Proof) {
        let explanation = &proof.explanation;
        let title = format!("proved under {} by {}: ", list(models), engine_name(proof.by));
        self.heading(&title, &explanation.summary);
        explanation.facts.iter().for_each(|fact| self.note(4, fact));
        for case in &explanation.cases {
            self.line(PLAIN, "    ruled out:");
            case.choices.iter().for_each(|choice| self.note(6, choice));
            let Some(first) = case.cycle.first() else { continue };
            self.line(PLAIN, "      which needs this cycle, each event before the next:");
            for link in &case.cycle {
                self.note(8, &link.event);
                self.line(FAINT, &format!("          | {}", link.rule));
            }
            self.note(8, &first.event);
        }
    }

    fn note(&mut self, indent: usize, note: &Note) {
        self.out.push_str(&" ".repeat(indent));
        if let Some(span) = note.span {
            self.put(FAINT, &format!("{}: ", self.report.sources.near(span, self.home)));
        }
        self.line(PLAIN, &note.text);
    }

    fn closing(&mut self) {
        let Report { outcome, sources, properties, .. } = self.report;
        if !outcome.assumptions.is_empty() {
            self.line(BOLD, "assumptions:");
            for assumption in &outcome.assumptions {
                self.put(BOLD, &format!("  {}", shorten(&assumption.subject)));
                if let Some(span) = assumption.span.filter(|span| span.line > 0) {
                    self.put(FAINT, &format!(" ({}:{})", sources.name(span.file), span.line));
                }
                self.line(PLAIN, &format!(": {}", assumption.text));
            }
            self.out.push('\n');
        }
        for advice in &outcome.advice {
            self.put(BOLD, "hint: ");
            self.line(PLAIN, advice);
        }
        if let Some(why) = outcome.stopped.as_ref().filter(|_| !properties.is_empty()) {
            self.put(tint(Status::Unknown), "warning: ");
            self.line(PLAIN, &format!("the run is incomplete: {why}"));
        }
        self.line(tint(outcome.status()), &self.report.summary());
    }

    fn heading(&mut self, title: &str, rest: &str) {
        self.out.push_str("\n  ");
        self.put(BOLD, title);
        self.line(PLAIN, rest);
    }

    fn line(&mut self, style: Style, text: &str) {
        self.put(style, text);
        self.out.push('\n');
    }

    /// Writes `text`, in which the user's source may not steer the terminal.
    fn put(&mut self, style: Style, text: &str) {
        let style = if self.colour && !text.is_empty() { style } else { PLAIN };
        let harmless = |c: char| match c {
            '\t' | '\n' | '\r' => ' ',
            _ if c.is_control() => char::REPLACEMENT_CHARACTER,
            _ => c,
        };
        self.out.push_str(&style.render().to_string());
        self.out.extend(text.chars().map(harmless));
        self.out.push_str(&style.render_reset().to_string());
    }
}

fn tint(status: Status) -> Style {
    let colour = match status {
        Status::Proved => AnsiColor::Green,
        Status::Unknown => AnsiColor::Yellow,
        Status::Violated => AnsiColor::Red,
    };
    colour.on_default().bold()
}

fn widest<'a>(texts: impl IntoIterator<Item = &'a String>) -> usize {
    texts.into_iter().map(|text| text.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
}
