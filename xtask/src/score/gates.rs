//! The runs on the corpus that `cargo xtask test` makes, and the least that each must decide.

use std::path::Path;

use anyhow::{Result, ensure};
use espalier_scoring::{MODELS, Runner, Truth};

use super::{Score, table};
use crate::corpus::{Corpus, HOW_TO_GET};

/// A run, and the least it must prove and confirm, in percent, under each of the default models.
struct Gate {
    /// A suite. After a slash, how the names of the programs to take from it start.
    suite: &'static str,
    searches: bool,
    proved: usize,
    confirmed: usize,
}

const GATES: &[Gate] = &[
    Gate { suite: "litmus", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "litmus", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "litmus-cprover", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "generated", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "generated", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "faults/wrong_", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "faults/crash_", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "faults/search_", searches: true, proved: 100, confirmed: 100 },
    // The rows' own options turn the search off, so nothing can be confirmed.
    Gate { suite: "faults/panic_", searches: true, proved: 100, confirmed: 0 },
    Gate { suite: "drivers", searches: false, proved: 100, confirmed: 0 },
    Gate { suite: "drivers", searches: true, proved: 100, confirmed: 100 },
    Gate { suite: "goblint-sequential", searches: false, proved: 70, confirmed: 0 },
    Gate { suite: "goblint-sequential", searches: true, proved: 92, confirmed: 0 },
    Gate { suite: "goblint-threads", searches: false, proved: 90, confirmed: 0 },
    Gate { suite: "svcomp", searches: true, proved: 70, confirmed: 85 },
    Gate { suite: "locks", searches: true, proved: 90, confirmed: 90 },
    // With no bound on the threads, the search would spend all its steps on each program.
    Gate { suite: "unbounded", searches: false, proved: 0, confirmed: 0 },
];

/// With `--fixed-effort` the verifier counts steps to decide when to give up, and this is far more
/// time than they take. So what it decides does not depend on the machine's speed.
const GATE_TIMEOUT: u64 = 600;

/// Holds `binary` to the gates of the suites that are there.
pub fn gate(binary: &Path, corpus: &Corpus, jobs: usize) -> Result<()> {
    if corpus.suites()?.is_empty() {
        eprintln!("There is no corpus to score; {HOW_TO_GET}.");
        return Ok(());
    }
    let (mut table, mut failed) = (table("the gates' options"), Vec::new());
    for gate in GATES {
        let (suite, prefix) = gate.suite.split_once('/').unwrap_or((gate.suite, ""));
        let mut cases = corpus.cases(suite)?;
        cases.retain(|case| case.name().starts_with(prefix));
        if cases.is_empty() {
            continue;
        }
        let flags = Vec::from_iter((!gate.searches).then(|| "--no-search".to_owned()));
        let name = [&[gate.suite.to_owned()], &flags[..]].concat().join(" ");
        let flags = [flags, vec!["--fixed-effort".into()]].concat();
        let runner = Runner { binary: binary.into(), flags, timeout: GATE_TIMEOUT };
        let score = Score::of(&name, &cases, &runner, jobs, false);
        let reaches = |truth, percent| {
            MODELS
                .iter()
                .map(|model| score.decided(model, truth))
                .all(|(n, of)| 100 * n >= percent * of)
        };
        table.add(score.row(&name));
        if score.faults() > 0
            || !reaches(Truth::Holds, gate.proved)
            || !reaches(Truth::Fails, gate.confirmed)
        {
            failed.push(format!(
                "{name} (to prove {}% and confirm {}%)",
                gate.proved, gate.confirmed
            ));
        }
    }
    println!("{table}");
    ensure!(
        failed.is_empty(),
        "wrong verdicts, errors or too few decided in: {}",
        failed.join(", ")
    );
    Ok(())
}
