//! The JSON report. `docs/output.md` describes its fields, which scripts rely on.

use espalier_ir::{Property, Span};
use espalier_verdict::{Action, Engine, Explanation, Note, Trace, Verdict};
use serde::Serialize;
use serde_json::{Value, json};

use crate::row::engine_name;
use crate::{Report, Status, narrate};

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    stopped: Option<String>,
    results: Vec<Results<'a>>,
    assumptions: Vec<Value>,
    advice: &'a [String],
}

#[derive(Serialize)]
struct Results<'a> {
    model: &'static str,
    properties: Vec<Entry<'a>>,
}

/// There may be hundreds of thousands of these, so they borrow what they can.
#[derive(Serialize)]
struct Entry<'a> {
    file: &'a str,
    line: u32,
    column: u32,
    kind: &'static str,
    text: &'a str,
    verdict: &'static str,
    #[serde(flatten)]
    evidence: Evidence<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Evidence<'a> {
    Proof {
        by: &'static str,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        unreachable: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        explanation: Option<Value>,
    },
    Violation {
        by: &'static str,
        trace: Value,
    },
    Doubt {
        reason: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        at: Option<Value>,
        #[serde(skip_serializing_if = "Option::is_none")]
        combination: Option<Value>,
    },
}

impl Report<'_> {
    /// The report as a JSON document.
    pub fn json(&self) -> String {
        let rows: Vec<_> = self.rows().collect();
        let results = self.outcome.results.iter().enumerate().map(|(index, (model, _))| Results {
            model: model.name(),
            properties: rows
                .iter()
                .map(|row| self.entry(row.property, row.verdicts[index].1))
                .collect(),
        });
        let assumptions = self.outcome.assumptions.iter().map(|assumption| {
            let fields = json!({"subject": assumption.subject, "text": assumption.text});
            self.located(assumption.span, fields)
        });
        pretty(&Document {
            schema: 1,
            verdict: self.outcome.status().name(),
            stopped: self.outcome.stopped.as_ref().map(ToString::to_string),
            results: results.collect(),
            assumptions: assumptions.collect(),
            advice: &self.outcome.advice,
        })
    }

    fn entry<'a>(&'a self, property: &'a Property, verdict: &'a Verdict) -> Entry<'a> {
        let evidence = match verdict {
            Verdict::Proved(proof) => Evidence::Proof {
                by: engine_name(proof.by),
                unreachable: proof.unreachable,
                explanation: self.explain.then(|| self.explanation(&proof.explanation)),
            },
            Verdict::Violated(trace) => {
                Evidence::Violation { by: engine_name(Engine::Search), trace: self.trace(trace) }
            }
            Verdict::Unknown(doubt) => Evidence::Doubt {
                reason: &doubt.reason,
                at: doubt.span.map(|span| self.located(Some(span), json!({}))),
                combination: self.explain.then(|| self.notes(&doubt.combination)),
            },
        };
        Entry {
            file: self.sources.name(property.span.file),
            line: property.span.line,
            column: property.span.column,
            kind: property.kind.name(),
            text: &property.text,
            verdict: Status::of(verdict).name(),
            evidence,
        }
    }

    fn explanation(&self, explanation: &Explanation) -> Value {
        let cases = explanation.cases.iter().map(|case| {
            let cycle = case.cycle.iter().map(|link| {
                self.located(link.event.span, json!({"text": link.event.text, "rule": link.rule}))
            });
            json!({"choices": self.notes(&case.choices), "cycle": cycle.collect::<Value>()})
        });
        json!({
            "summary": explanation.summary,
            "facts": self.notes(&explanation.facts),
            "cases": cases.collect::<Value>(),
        })
    }

    fn notes(&self, notes: &[Note]) -> Value {
        notes.iter().map(|note| self.located(note.span, json!({"text": note.text}))).collect()
    }

    fn trace(&self, trace: &Trace) -> Value {
        let steps = trace.steps.iter().enumerate().map(|(index, step)| {
            let fields = json!({
                "step": index + 1,
                "thread": trace.threads[step.thread].name,
                "position": step.position,
                "text": narrate::step(trace, step),
            });
            merge(self.located(Some(step.span), fields), action(trace, &step.action))
        });
        let reordered = trace.reordered.iter().map(|&pair| {
            let text = narrate::reordering(&self.sources, trace, pair);
            json!({"overtaken": pair.0 + 1, "by": pair.1 + 1, "text": text})
        });
        let inputs = trace.steps.iter().enumerate().filter_map(|(index, step)| {
            let Action::Input { name, value } = &step.action else { return None };
            Some(json!({"step": index + 1, "name": name, "value": value}))
        });
        json!({
            "threads": trace.threads.iter().map(|thread| &*thread.name).collect::<Value>(),
            "steps": steps.collect::<Value>(),
            "reordered": reordered.collect::<Value>(),
            "inputs": inputs.collect::<Value>(),
            "rests_on": trace.rests_on.iter().map(|name| &**name).collect::<Value>(),
            "omitted": trace.omitted,
        })
    }

    /// `fields`, with the place of `span` if it has one.
    fn located(&self, span: Option<Span>, fields: Value) -> Value {
        let Some(Span { file, line: line @ 1.., column }) = span else { return fields };
        merge(fields, json!({"file": self.sources.name(file), "line": line, "column": column}))
    }
}

fn action(trace: &Trace, action: &Action) -> Value {
    let number = |from: &Option<usize>| from.map(|index| index + 1);
    let name = |order: &_| narrate::order_name(*order);
    match action {
        Action::Load { variable, value, order, from } => json!({
            "action": "load", "variable": variable, "value": value, "order": name(order),
            "from": number(from),
        }),
        Action::Store { variable, value, order } => {
            json!({"action": "store", "variable": variable, "value": value, "order": name(order)})
        }
        Action::Update { variable, old, new, order, from } => json!({
            "action": "update", "variable": variable, "old": old, "value": new,
            "order": name(order), "from": number(from),
        }),
        Action::Fence(fence) => json!({"action": "fence", "order": narrate::fence_name(*fence)}),
        Action::Lock { variable } => json!({"action": "lock", "variable": variable}),
        Action::Unlock { variable } => json!({"action": "unlock", "variable": variable}),
        Action::Spawn { thread } => {
            json!({"action": "spawn", "other": trace.threads[*thread].name})
        }
        Action::Join { thread } => json!({"action": "join", "other": trace.threads[*thread].name}),
        Action::Input { name, value } => json!({"action": "input", "name": name, "value": value}),
        Action::Fail => json!({"action": "fail"}),
    }
}

/// The fields of two objects.
pub(crate) fn merge(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

pub(crate) fn pretty(document: &impl Serialize) -> String {
    serde_json::to_string_pretty(document).expect("every key is a string") + "\n"
}
