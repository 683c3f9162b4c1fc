//! The paper's tables: alarms and proofs on the litmus tests, and proofs on the drivers.

use std::collections::BTreeMap;
use std::time::Duration;

use espalier_scoring::{Case, Outcome, Run, Runner, Truth};
use serde_json::Value;

use crate::table::{Table, row, seconds};
use crate::{progress, score};

struct Method {
    name: &'static str,
    flags: &'static str,
    /// Whether it assumes SC whatever the model. Its proofs that are bogus only under a weaker model
    /// are what the table is there to show, and no fault.
    assumes_sc: bool,
}

const METHODS: [Method; 5] = [
    Method { name: "Miné", flags: "--no-search --method mine", assumes_sc: false },
    Method { name: "Watts", flags: "--no-search --method paper", assumes_sc: true },
    Method { name: "paper", flags: "--no-search --method paper", assumes_sc: false },
    Method { name: "full", flags: "--no-search", assumes_sc: false },
    Method { name: "full with search", flags: "", assumes_sc: false },
];

pub struct Bench {
    pub runner: Runner,
    pub jobs: usize,
    /// How many wrong verdicts and errors there have been.
    pub faults: usize,
}

impl Bench {
    /// One table for each of `models` that has labels.
    pub fn litmus(&mut self, title: &str, cases: &[Case], models: &[String]) -> Vec<Table> {
        let mut known = BTreeMap::new();
        let mut tables = Vec::new();
        for model in models {
            if cases.iter().flat_map(|case| &case.labels).all(|label| label.model != model) {
                continue;
            }
            let columns =
                ["method", "true alarms", "bogus alarms", "true proofs", "bogus proofs", "seconds"];
            let mut table = Table::new(format!("{title} under {model}"), columns);
            for method in &METHODS {
                let runs = known
                    .entry((method.flags, method.model(model)))
                    .or_insert_with(|| self.run(title, cases, method, model));
                let counts = alarms_and_proofs(cases, runs, model).map(Value::from);
                table.add([row![method.name], counts.into(), row![seconds(time(runs))]].concat());
            }
            tables.push(table);
        }
        tables
    }

    pub fn drivers(&mut self, cases: &[Case], model: &str) -> Table {
        let runs = METHODS.each_ref().map(|method| self.run("Drivers", cases, method, model));
        let mut columns = vec!["driver".to_owned(), "assertions".into()];
        columns.extend(
            METHODS
                .iter()
                .flat_map(|m| [format!("{}: proofs", m.name), format!("{}: seconds", m.name)]),
        );
        let mut table = Table::new(format!("Drivers under {model}"), columns);
        let mut add = |name: &str, range: std::ops::Range<usize>| {
            let sum = |runs: &[Run], count: fn(&Run) -> usize| {
                runs[range.clone()].iter().map(count).sum::<usize>()
            };
            let cells = runs.iter().flat_map(|runs| {
                row![sum(runs, |run| run.proofs), seconds(time(&runs[range.clone()]))]
            });
            table.add(
                row![name, sum(&runs[0], |run| run.properties)].into_iter().chain(cells).collect(),
            );
        };
        cases.iter().enumerate().for_each(|(index, case)| add(&case.name(), index..index + 1));
        add("total", 0..cases.len());
        table
    }

    fn run(&mut self, title: &str, cases: &[Case], method: &Method, model: &str) -> Vec<Run> {
        let model = method.model(model);
        let flags = method.flags.split_whitespace().chain(["--model", model]).map(str::to_owned);
        let flags: Vec<String> = flags.collect();
        let title = format!("{title}, {}", flags.join(" "));
        let runs = progress::map(&title, cases, self.jobs, |case| {
            self.runner.run(&Case { flags: flags.clone(), ..case.clone() })
        });
        for (case, run) in cases.iter().zip(&runs) {
            score::list(case, run, false);
            self.faults += run.count(Outcome::is_fault);
        }
        runs
    }
}

impl Method {
    fn model<'a>(&self, asked: &'a str) -> &'a str {
        if self.assumes_sc { "sc" } else { asked }
    }
}

/// True alarms, bogus alarms, true proofs and bogus proofs. As in the paper, whatever is not proved
/// is an alarm.
fn alarms_and_proofs(cases: &[Case], runs: &[Run], model: &str) -> [usize; 4] {
    let mut counts = [0; 4];
    for (case, run) in cases.iter().zip(runs) {
        for label in case.labels.iter().filter(|label| label.model == model) {
            let mut here = run.scores.iter().filter(|score| score.label.line == label.line);
            let is_proved =
                here.any(|s| matches!(s.outcome, Outcome::Proved | Outcome::WrongProof));
            counts[match (is_proved, label.truth) {
                (false, Truth::Fails) => 0,
                (false, Truth::Holds) => 1,
                (true, Truth::Holds) => 2,
                (true, Truth::Fails) => 3,
            }] += 1;
        }
    }
    counts
}

fn time(runs: &[Run]) -> Duration {
    runs.iter().map(|run| run.cost.time).sum()
}
