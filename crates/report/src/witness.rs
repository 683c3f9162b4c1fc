//! A counterexample as a violation witness in SV-COMP's GraphML format, version 1.0.
//!
//! The automaton is one path, with an edge for each step. A validator stays in a state until the next
//! edge matches, so it fills in what the trace leaves out.

use std::fmt::{self, Write};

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

/// The data of an edge.
type Edge = Vec<(&'static str, String)>;

impl Task<'_> {
    /// The witness that `trace`, which must be sequentially consistent, violates this task.
    pub fn witness(&self, trace: &Trace) -> String {
        render(|out| self.write(out, &edges(trace)))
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

fn edges(trace: &Trace) -> Vec<Edge> {
    let mut edges = Vec::new();
    let mut previous: Option<&Step> = None;
    for step in trace.steps.iter().filter(|step| step.span.line > 0) {
        let line = ("startline", step.span.line.to_string());
        let mut edge = vec![("threadId", step.thread.to_string()), line];
        // A validator takes a statement as one move, however many accesses it makes.
        let repeats =
            previous.is_some_and(|p| (p.thread, p.span.line) == (step.thread, step.span.line));
        previous = Some(step);
        match &step.action {
            Action::Spawn { thread } => {
                edge.push(("createThread", thread.to_string()));
                edges.push(edge);
                let function = identifier(&trace.threads[*thread].name).to_owned();
                edge = vec![("threadId", thread.to_string()), ("enterFunction", function)];
            }
            Action::Input { name, value }
                if name.starts_with("__VERIFIER_nondet_") && value.parse::<i128>().is_ok() =>
            {
                edge.push(("assumption", format!("\\result == {value};")));
                edge.push(("assumption.resultfunction", identifier(name).to_owned()));
            }
            Action::Fence(_) => continue,
            _ if repeats => continue,
            _ => {}
        }
        edges.push(edge);
    }
    edges
}

/// The C identifier that `name` begins with.
fn identifier(name: &str) -> &str {
    name.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(name)
}
