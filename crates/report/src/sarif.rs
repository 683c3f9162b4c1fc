//! The report in SARIF 2.1.0. It has a result for each property that is violated or unknown.

use std::collections::BTreeSet;

use espalier_ir::{PropertyKind, Span};
use espalier_memory_model::Model;
use espalier_verdict::Trace;
use serde_json::{Value, json};

use crate::json::{merge, pretty};
use crate::row::{Row, list};
use crate::{Report, Status, narrate};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

impl Report<'_> {
    /// The report as a SARIF log, with each counterexample as a code flow.
    pub fn sarif(&self) -> String {
        let kinds: BTreeSet<_> = self.rows().map(|row| row.property.kind).collect();
        let rules = kinds
            .into_iter()
            .map(|kind| json!({"id": kind.name(), "shortDescription": message(demand(kind))}));
        let results = self.rows().filter(|row| row.status() != Status::Proved);
        pretty(&json!({
            "$schema": SCHEMA,
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {
                    "name": "Espalier",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": rules.collect::<Value>(),
                }},
                "invocations": [self.invocation()],
                "columnKind": "unicodeCodePoints",
                "results": results.map(|row| self.result(&row)).collect::<Value>(),
                "properties": {"verdict": self.outcome.status().name(), "summary": self.summary()},
            }],
        }))
    }

    fn invocation(&self) -> Value {
        let outcome = self.outcome;
        let notice = |level, text: &str| json!({"level": level, "message": message(text)});
        let stopped = outcome.stopped.iter().map(|why| notice("error", &why.to_string()));
        let advice = outcome.advice.iter().map(|advice| notice("note", advice));
        let assumptions = outcome.assumptions.iter().map(|assumption| {
            let text = format!("assumed of {}: {}", assumption.subject, assumption.text);
            let places = assumption.span.filter(|span| span.line > 0).map(|s| self.location(s));
            merge(notice("note", &text), json!({"locations": Value::from_iter(places)}))
        });
        json!({
            "executionSuccessful": outcome.stopped.is_none(),
            "toolExecutionNotifications": Value::from_iter(stopped.chain(assumptions).chain(advice)),
        })
    }

    fn result(&self, row: &Row) -> Value {
        let (status, property) = (row.status(), row.property);
        let mut text = format!("{}: {}", row.headline(), property.text);
        for (models, doubt) in row.doubts() {
            text += &format!("\nunknown under {}: {}", list(&models), doubt.reason);
        }
        let verdicts = row.verdicts.iter().map(|(m, v)| (m.name(), Status::of(v).name()));
        let mut result = json!({
            "ruleId": property.kind.name(),
            "level": if status == Status::Violated { "error" } else { "warning" },
            "message": message(&text),
            "locations": [self.location(property.span)],
            "properties": {"verdicts": Value::from_iter(verdicts)},
        });
        if status == Status::Violated {
            let flows = row.traces().into_iter().map(|(models, t)| self.code_flow(&models, t));
            result["codeFlows"] = flows.collect();
        }
        result
    }

    fn code_flow(&self, models: &[Model], trace: &Trace) -> Value {
        let marked = narrate::marked(trace);
        let threads = trace.threads.iter().zip(narrate::program_order(trace));
        let flows = threads.filter(|(_, steps)| !steps.is_empty()).map(|(thread, steps)| {
            let locations = steps.into_iter().map(|index| {
                let step = &trace.steps[index];
                let text = format!("step {}: {}", index + 1, narrate::step(trace, step));
                let essential = marked[index] || index + 1 == trace.steps.len();
                json!({
                    "location": merge(self.location(step.span), json!({"message": message(&text)})),
                    "executionOrder": index + 1,
                    "importance": if essential { "essential" } else { "important" },
                })
            });
            json!({"id": thread.name, "locations": locations.collect::<Value>()})
        });
        let mut lines = vec![format!("counterexample {}", narrate::scope(models, trace))];
        let pairs = trace.reordered.iter();
        lines.extend(pairs.map(|&pair| narrate::reordering(&self.sources, trace, pair)));
        lines.extend(narrate::omission(trace));
        json!({"message": message(&lines.join("; ")), "threadFlows": flows.collect::<Value>()})
    }

    fn location(&self, span: Span) -> Value {
        if span.line == 0 {
            return json!({});
        }
        let before = self.sources.split(span).map_or(0, |(before, _)| before.chars().count());
        json!({"physicalLocation": {
            "artifactLocation": {"uri": uri(self.sources.name(span.file))},
            "region": {"startLine": span.line, "startColumn": before + 1},
        }})
    }
}

fn demand(kind: PropertyKind) -> &'static str {
    match kind {
        PropertyKind::Assertion => "No execution fails the assertion.",
        PropertyKind::Overflow => "Signed arithmetic does not overflow, and shifts are in range.",
        PropertyKind::Division => "A divisor is not zero.",
        PropertyKind::Bounds => "An access stays inside its object.",
        PropertyKind::Null => "A pointer that is followed is not null.",
    }
}

/// A single brace in a message would begin a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}

/// A relative path stays relative, as code-scanning services want.
fn uri(path: &str) -> String {
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "" });
    for byte in path.strip_prefix("./").unwrap_or(path).bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri
}

#[cfg(test)]
mod tests {
    #[test]
    fn paths_become_uris() {
        assert_eq!(super::uri("./src/a b#é.c"), "src/a%20b%23%C3%A9.c");
        assert_eq!(super::uri("/tmp/c:d.c"), "file:///tmp/c%3Ad.c");
    }
}
