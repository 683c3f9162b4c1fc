//! One property across the models, with the models that share their evidence put together.

use espalier_ir::Property;
use espalier_memory_model::Model;
use espalier_verdict::{Doubt, Engine, Proof, Trace, Verdict};

use crate::{Report, Status};

/// A property and its verdict under each model.
pub(crate) struct Row<'a> {
    pub property: &'a Property,
    pub verdicts: Vec<(Model, &'a Verdict)>,
}

/// Evidence, and the models that it stands for.
pub(crate) type Shared<'a, T> = (Vec<Model>, &'a T);

impl<'a> Report<'a> {
    /// The properties and the crashes, in source order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let results = &self.outcome.results;
        let properties = self.properties.iter().enumerate().map(|(index, property)| Row {
            property,
            verdicts: results.iter().map(|(model, verdicts)| (*model, &verdicts[index])).collect(),
        });
        let crashes = self.outcome.crashes.iter().map(|crash| Row {
            property: &crash.property,
            verdicts: results.iter().map(|(model, _)| *model).zip(&crash.verdicts).collect(),
        });
        let mut rows: Vec<Row> = crashes.chain(properties).collect();
        if !self.outcome.crashes.is_empty() {
            rows.sort_by_key(|row| row.property.span);
        }
        rows.into_iter()
    }

    /// The whole run in one sentence.
    pub fn summary(&self) -> String {
        let models: Vec<Model> = self.outcome.results.iter().map(|(model, _)| *model).collect();
        let statuses: Vec<Status> = self.rows().map(|row| row.status()).collect();
        let counts = [Status::Proved, Status::Violated, Status::Unknown].map(|status| {
            let count = statuses.iter().filter(|&&other| other == status).count();
            (count > 0).then(|| format!("{count} {}", status.name()))
        });
        let counts = counts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        match (statuses.len(), &self.outcome.stopped) {
            (0, Some(why)) => format!("nothing was verified: {why}"),
            (0, None) => "nothing to verify: the program has no property".to_owned(),
            (1, _) => format!("1 property under {}: {counts}", list(&models)),
            (total, _) => format!("{total} properties under {}: {counts}", list(&models)),
        }
    }
}

impl<'a> Row<'a> {
    /// The worst of its verdicts.
    pub fn status(&self) -> Status {
        let statuses = self.verdicts.iter().map(|(_, verdict)| Status::of(verdict));
        statuses.max().unwrap_or(Status::Unknown)
    }

    /// Its worst verdict and the models that it has it under.
    pub fn headline(&self) -> String {
        let status = self.status();
        let worst = self.verdicts.iter().filter(|(_, verdict)| Status::of(verdict) == status);
        let models: Vec<Model> = worst.map(|(model, _)| *model).collect();
        format!("{} under {}", self.finding(), list(&models))
    }

    /// What was found, such as "assertion violated".
    pub fn finding(&self) -> String {
        let kind = self.property.kind;
        let check = if kind == espalier_ir::PropertyKind::Assertion { "" } else { " check" };
        format!("{}{check} {}", kind.name(), self.status().name())
    }

    pub fn proofs(&self) -> Vec<Shared<'a, Proof>> {
        share(self.verdicts.iter().filter_map(|&(model, verdict)| match verdict {
            Verdict::Proved(proof) => Some((model, proof)),
            _ => None,
        }))
    }

    /// An execution of a stronger model is one of the weaker too, so one trace serves both.
    pub fn traces(&self) -> Vec<Shared<'a, Trace>> {
        let traces = self.verdicts.iter().filter_map(|&(model, verdict)| match verdict {
            Verdict::Violated(trace) => Some((model, &**trace)),
            _ => None,
        });
        share(traces.clone().filter_map(|(model, _)| {
            let serving = traces.clone().filter(|&(other, _)| model.includes(other));
            let best = serving.min_by_key(|&(other, trace)| (trace.rests_on.len(), other))?;
            Some((model, best.1))
        }))
    }

    pub fn doubts(&self) -> Vec<Shared<'a, Doubt>> {
        share(self.verdicts.iter().filter_map(|&(model, verdict)| match verdict {
            Verdict::Unknown(doubt) => Some((model, doubt)),
            _ => None,
        }))
    }
}

fn share<'a, T: PartialEq>(each: impl Iterator<Item = (Model, &'a T)>) -> Vec<Shared<'a, T>> {
    let mut groups: Vec<Shared<'a, T>> = Vec::new();
    for (model, evidence) in each {
        match groups.iter_mut().find(|(_, other)| *other == evidence) {
            Some((models, _)) => models.push(model),
            None => groups.push((vec![model], evidence)),
        }
    }
    groups
}

/// The word for a verdict, which tells an empty proof from another.
pub(crate) fn label(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Proved(proof) if proof.unreachable => "proved (unreachable)",
        _ => Status::of(verdict).name(),
    }
}

pub(crate) fn engine_name(engine: Engine) -> &'static str {
    match engine {
        Engine::Analysis => "analysis",
        Engine::Search => "search",
    }
}

/// "a, b and c".
pub(crate) fn list(items: &[impl ToString]) -> String {
    let words: Vec<String> = items.iter().map(ToString::to_string).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}
