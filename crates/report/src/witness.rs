//! A counterexample as a violation witness in SV-COMP's GraphML format, version 1.0.
//!
//! The automaton is one path, with an edge for each statement that touches memory, takes an input
//! or starts a thread. A validator stays in a state until the next edge matches, so it fills in the
//! statements on registers, which those determine.

use std::fmt::{self, Write};
use std::mem::discriminant;

use espalier_ir::FileId;
use espalier_verdict::{Action, Step, Trace};

use crate::markup::{Escaped, render};

/// What a witness says of the task that it is for.
#[derive(Clone, Copy, Debug)]
pub struct Task<'a> {
    /// The text of the property.
    pub specification: &'a str,
    /// The program's path.
    pub program_file: &'a str,
    /// The SHA-256 hash of the program's bytes, in hexadecimal.
    pub program_hash: &'a str,
    /// The function where the program starts.
    pub entry: &'a str,
    /// The width of a pointer.
    pub pointer_bits: u8,
    /// When the witness was made, in ISO 8601.
    pub creation_time: &'a str,
}

/// Each key, what it is for, and its type.
const KEYS: [(&str, &str, &str); 16] = [
    ("witness-type", "graph", "string"),
    ("sourcecodelang", "graph", "string"),
    ("producer", "graph", "string"),
    ("specification", "graph", "string"),
    ("programfile", "graph", "string"),
    ("programhash", "graph", "string"),
    ("architecture", "graph", "string"),
    ("creationtime", "graph", "string"),
    ("entry", "node", "boolean"),
    ("violation", "node", "boolean"),
    ("startline", "edge", "int"),
    ("threadId", "edge", "string"),
    ("createThread", "edge", "string"),
    ("enterFunction", "edge", "string"),
    ("assumption", "edge", "string"),
    ("assumption.resultfunction", "edge", "string"),
];

/// How far back in a statement to look for the access that a loop repeats. It keeps the work linear
/// in the trace.
const MAX_ACCESSES: usize = 64;

/// The data of an edge.
type Edge = Vec<(&'static str, String)>;

impl Task<'_> {
    /// The witness that `trace`, which must be whole and sequentially consistent, violates this task.
    pub fn witness(&self, trace: &Trace) -> String {
        render(|out| self.write(out, &edges(trace, self.entry)))
    }

    fn write(&self, out: &mut String, edges: &[Edge]) -> fmt::Result {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        out.push_str(r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns" "#);
        writeln!(out, r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">"#)?;
        for (id, of, ty) in KEYS {
            let default = if ty == "boolean" { "<default>false</default>" } else { "" };
            let attributes = format!(r#"id="{id}" for="{of}" attr.name="{id}" attr.type="{ty}""#);
            writeln!(out, "  <key {attributes}>{default}</key>")?;
        }
        writeln!(out, r#"  <graph edgedefault="directed">"#)?;
        for (key, value) in [
            ("witness-type", "violation_witness"),
            ("sourcecodelang", "C"),
            ("producer", concat!("Espalier ", env!("CARGO_PKG_VERSION"))),
            ("specification", self.specification),
            ("programfile", self.program_file),
            ("programhash", self.program_hash),
            ("architecture", &format!("{}bit", self.pointer_bits)),
            ("creationtime", self.creation_time),
        ] {
            writeln!(out, "    {}", data(key, value))?;
        }
        writeln!(out, r#"    <node id="N0">{}</node>"#, data("entry", "true"))?;
        for (from, edge) in edges.iter().enumerate() {
            let to = from + 1;
            let last = if to == edges.len() { data("violation", "true") } else { String::new() };
            writeln!(out, r#"    <node id="N{to}">{last}</node>"#)?;
            writeln!(out, r#"    <edge source="N{from}" target="N{to}">"#)?;
            edge.iter().try_for_each(|(key, value)| writeln!(out, "      {}", data(key, value)))?;
            writeln!(out, "    </edge>")?;
        }
        writeln!(out, "  </graph>\n</graphml>")
    }
}

fn data(key: &str, value: &str) -> String {
    format!(r#"<data key="{key}">{}</data>"#, Escaped(value))
}

fn edges(trace: &Trace, entry: &str) -> Vec<Edge> {
    let of_thread = |thread: usize| ("threadId", thread.to_string());
    let mut edges =
        vec![vec![of_thread(0), ("createThread", "0".into()), ("enterFunction", entry.into())]];
    // The steps of the last edge, and the last step of each thread.
    let mut statement: Vec<&Step> = Vec::new();
    let mut latest: Vec<Option<&Step>> = vec![None; trace.threads.len()];
    for step in &trace.steps {
        // A line number means a line of the task's own file.
        let has_line = step.span.line > 0 && step.span.file == FileId(0);
        let mut edge = vec![of_thread(step.thread)];
        edge.extend(has_line.then(|| ("startline", step.span.line.to_string())));
        let previous = latest[step.thread].replace(step);
        match &step.action {
            Action::Spawn { thread } => {
                edge.push(("createThread", thread.to_string()));
                edges.push(edge);
                let function = identifier(&trace.threads[*thread].name).to_owned();
                edge = vec![of_thread(*thread), ("enterFunction", function)];
            }
            Action::Input { name, value } if name.starts_with("__VERIFIER_nondet_") => {
                let function = identifier(name);
                if let Some(condition) = result_is(function, value) {
                    edge.push(("assumption", format!("{condition};")));
                    edge.push(("assumption.resultfunction", function.to_owned()));
                }
            }
            Action::Fail => {}
            Action::Store { value, .. } if value == Action::ENDED => continue,
            Action::Fence(_) | Action::Input { .. } => {
                latest[step.thread] = previous;
                continue;
            }
            _ if !has_line || previous.is_some_and(|call| completes(call, step)) => continue,
            _ if continues(&statement, step) => {
                statement.push(step);
                continue;
            }
            _ => {}
        }
        edges.push(edge);
        statement = vec![step];
    }
    edges
}

/// Whether `step` stores the result of the `call` before it, which to a validator is one move even
/// if other threads run meanwhile.
fn completes(call: &Step, step: &Step) -> bool {
    matches!(call.action, Action::Spawn { .. } | Action::Join { .. })
        && matches!(step.action, Action::Store { .. })
        && call.span == step.span
}

/// Whether `step` belongs to the statement whose steps so far are given. A validator takes a
/// statement as one move, however many accesses it makes, and a line may have several or be a loop.
fn continues(statement: &[&Step], step: &Step) -> bool {
    let Some(last) = statement.last() else { return false };
    let only_reads = matches!(last.action, Action::Load { .. } | Action::Input { .. });
    let is_repeated = |earlier: &&Step| {
        (earlier.span, discriminant(&earlier.action), variable(earlier))
            == (step.span, discriminant(&step.action), variable(step))
    };
    (last.thread, last.span.line) == (step.thread, step.span.line)
        && (only_reads || last.span == step.span)
        && !statement.iter().rev().take(MAX_ACCESSES).any(is_repeated)
}

fn variable(step: &Step) -> Option<&str> {
    match &step.action {
        Action::Load { variable, .. }
        | Action::Store { variable, .. }
        | Action::Update { variable, .. }
        | Action::Lock { variable }
        | Action::Unlock { variable } => Some(variable),
        _ => None,
    }
}

/// The condition in C that a call of `function` gives `value`. For a float, that is its bits.
fn result_is(function: &str, value: &str) -> Option<String> {
    let number: i128 = value.parse().ok()?;
    let float = match function.strip_prefix("__VERIFIER_nondet_")? {
        "memory" => return None,
        "float" => Some(f64::from(f32::from_bits(number as u32))),
        "double" => Some(f64::from_bits(number as u64)),
        _ => None,
    };
    let literal = match float {
        Some(float) if float.is_nan() => return Some(r"\result != \result".into()),
        Some(float) if float.is_infinite() => format!("{:?} / 0.0", float.signum()),
        Some(float) => format!("{float:?}"),
        None if number == i64::MIN.into() => format!("{} - 1", number + 1),
        None if i64::try_from(number).is_ok() => value.into(),
        None => format!("{}ULL", u64::try_from(number).ok()?),
    };
    Some(format!(r"\result == {literal}"))
}

/// The C identifier that `name` begins with.
fn identifier(name: &str) -> &str {
    name.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(name)
}
