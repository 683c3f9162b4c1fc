//! A counterexample as an SVG graph. The page's style sheet gives it its colours.

use std::fmt::{self, Write};

use espalier_verdict::{Action, Step, Trace};

use super::layout::{Arrow, Layout, Relation};
use crate::markup::Escaped;
use crate::{Sources, narrate};

// In pixels.
const ROW: usize = 34;
const BOX: usize = 26;
const HEADER: usize = 36;
const LANE: usize = 10;
const GUTTER: usize = 30;
const CHARACTER: usize = 8;
/// Room in a box for the step's number and its line.
const TRIMMINGS: usize = 96;
/// Room for a label beside the first and last columns.
const MARGIN: usize = 64;

/// In characters. One long caption would otherwise widen its whole column.
const LONGEST_CAPTION: usize = 40;

pub(super) fn draw(out: &mut String, trace: &Trace, sources: &Sources) -> fmt::Result {
    let graph = Graph::of(trace);
    let (width, height) = (graph.width(), HEADER + ROW * trace.steps.len());
    write!(out, r#"<svg class="graph" width="{width}" height="{height}" role="img" "#)?;
    // A wide graph shrinks to fit the page, but scrolls rather than become unreadable.
    write!(out, r#"style="min-width:{}px" "#, width * 2 / 3)?;
    writeln!(out, r#"viewBox="0 0 {width} {height}" aria-label="The steps of each thread">"#)?;
    for (thread, &(left, right)) in trace.threads.iter().zip(&graph.columns) {
        let (x, name) = (left.midpoint(right), clip(&thread.name));
        writeln!(out, r#"<path class="thread" d="M{x} 26V{height}"/>"#)?;
        writeln!(out, r#"<text class="name" x="{x}" y="14">{}</text>"#, Escaped(&name))?;
    }
    graph.layout.arrows.iter().try_for_each(|arrow| graph.arrow(out, arrow))?;
    for (index, marked) in narrate::marked(trace).into_iter().enumerate() {
        graph.step(out, index, marked, sources)?;
    }
    graph.layout.arrows.iter().try_for_each(|arrow| graph.label(out, arrow))?;
    writeln!(out, "</svg>")
}

struct Graph<'a> {
    trace: &'a Trace,
    layout: Layout,
    /// The left and right edges of each thread's boxes.
    columns: Vec<(usize, usize)>,
}

impl Graph<'_> {
    fn of(trace: &Trace) -> Graph<'_> {
        let layout = Layout::of(trace);
        let length = |text: &str| clip(text).chars().count();
        let mut lengths: Vec<usize> = trace.threads.iter().map(|t| length(&t.name)).collect();
        for step in &trace.steps {
            lengths[step.thread] = lengths[step.thread].max(length(&caption(trace, step)));
        }
        let mut right = 0;
        let columns = lengths.iter().zip(&layout.lanes).map(|(length, lanes)| {
            let margin = if right == 0 && *lanes > 0 { MARGIN } else { 0 };
            let left = right + margin + GUTTER + LANE * lanes;
            right = left + TRIMMINGS + CHARACTER * length;
            (left, right)
        });
        Graph { trace, columns: columns.collect(), layout }
    }

    fn width(&self) -> usize {
        self.gutter(self.columns.len()).1 + MARGIN
    }

    /// The left and right edges of a gutter.
    fn gutter(&self, gutter: usize) -> (usize, usize) {
        let width = GUTTER + LANE * self.layout.lanes[gutter];
        let left = match self.columns.get(gutter) {
            Some((column, _)) => column - width,
            None => self.columns.last().map_or(0, |&(_, right)| right),
        };
        (left, left + width)
    }

    fn middle(&self, step: usize) -> usize {
        HEADER + ROW * self.layout.rows[step] + BOX / 2
    }

    fn step(&self, out: &mut String, index: usize, marked: bool, sources: &Sources) -> fmt::Result {
        let step = &self.trace.steps[index];
        let class = match step.action {
            Action::Fail => "failure",
            _ if marked => "reordered",
            Action::Spawn { .. } | Action::Join { .. } | Action::Fence(_) => "minor",
            _ => "access",
        };
        let ((left, right), y) = (self.columns[step.thread], self.middle(index));
        let (top, width) = (y - BOX / 2, right - left);
        let title =
            format!("{}: {}", sources.near(step.span, None), narrate::step(self.trace, step));
        write!(out, r#"<g class="step {class}"><title>{}</title>"#, Escaped(&title))?;
        write!(out, r#"<rect x="{left}" y="{top}" width="{width}" height="{BOX}" rx="5"/>"#)?;
        write!(out, r#"<text class="number" x="{}" y="{y}">{}</text>"#, left + 25, index + 1)?;
        let caption = clip(&caption(self.trace, step));
        write!(out, r#"<text x="{}" y="{y}">{}</text>"#, left + 33, Escaped(&caption))?;
        if let line @ 1.. = step.span.line {
            write!(out, r#"<text class="number" x="{}" y="{y}">line {line}</text>"#, right - 7)?;
        }
        writeln!(out, "</g>")
    }

    /// Where an arrow meets a step's box. Each relation leaves at its own height, so that the labels
    /// stay apart.
    fn port(&self, arrow: &Arrow, step: usize) -> (usize, usize) {
        let thread = self.trace.steps[step].thread;
        let (left, right) = self.columns[thread];
        let height = match (arrow.relation, step == arrow.steps.0) {
            (Relation::Overtakes, true) => 3,
            (Relation::ReadBy | Relation::OverwrittenBy, false) => 8,
            (Relation::ReadBy, true) => 14,
            (Relation::Overtakes, false) => 18,
            (Relation::OverwrittenBy, true) => 24,
        };
        (if arrow.gutter > thread { right } else { left }, self.middle(step) - BOX / 2 + height)
    }

    fn arrow(&self, out: &mut String, arrow: &Arrow) -> fmt::Result {
        let (x, y) = self.port(arrow, arrow.steps.0);
        let (tip, level) = self.port(arrow, arrow.steps.1);
        let lane = self.gutter(arrow.gutter).0 + (GUTTER + LANE) / 2 + LANE * arrow.lane;
        let base = if tip > lane { tip - 8 } else { tip + 8 };
        let (class, _) = names(arrow.relation);
        write!(out, r#"<g class="arrow {class}"><path d="M{x} {y}H{lane}V{level}H{base}"/>"#)?;
        let (above, below) = (level - 4, level + 4);
        writeln!(out, r#"<polygon points="{tip},{level} {base},{above} {base},{below}"/></g>"#)
    }

    /// Labels an arrow beyond its first corner, where its row is empty.
    fn label(&self, out: &mut String, arrow: &Arrow) -> fmt::Result {
        let ((start, y), (left, right)) =
            (self.port(arrow, arrow.steps.0), self.gutter(arrow.gutter));
        let (x, anchor) = if start <= left { (right - 14, "start") } else { (left + 14, "end") };
        let (class, label) = names(arrow.relation);
        let place = format!(r#"x="{x}" y="{y}" text-anchor="{anchor}""#);
        writeln!(out, r#"<text class="label {class}" {place}>{label}</text>"#)
    }
}

/// The class and the label of an arrow.
fn names(relation: Relation) -> (&'static str, &'static str) {
    match relation {
        Relation::ReadBy => ("reads-from", "read by"),
        Relation::OverwrittenBy => ("overwrite", "overwritten by"),
        Relation::Overtakes => ("overtakes", "overtakes"),
    }
}

/// What a step does, without what the arrows show.
fn caption(trace: &Trace, step: &Step) -> String {
    match &step.action {
        Action::Load { variable, value, .. } => format!("read {variable} = {value}"),
        Action::Store { variable, value, .. } => format!("write {variable} = {value}"),
        Action::Update { variable, old, new, .. } => format!("update {variable}: {old} → {new}"),
        Action::Fence(fence) => format!("fence ({})", narrate::fence_name(*fence)),
        Action::Lock { variable } => format!("lock {variable}"),
        Action::Unlock { variable } => format!("unlock {variable}"),
        Action::Spawn { thread } => format!("start {}", trace.threads[*thread].name),
        Action::Join { thread } => format!("join {}", trace.threads[*thread].name),
        Action::Input { name, value } => format!("{name} = {value}"),
        Action::Fail => "property fails".to_owned(),
    }
}

fn clip(text: &str) -> String {
    match text.char_indices().nth(LONGEST_CAPTION) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
