//! Verifies the C files that it is given, and says on which processors each assertion holds.
//!
//! `cargo run --example embed -- examples/peterson.c`

use std::time::Duration;

use espalier::{Budget, Error, Input, Model, Settings, Verdict};

fn main() -> Result<(), Error> {
    let files = std::env::args_os().skip(1).map(Into::into).collect();
    let budget = Budget::of(Duration::from_secs(60));
    let program = espalier::compile(&Input { files, ..Input::default() }, &budget)?.program;

    let settings = Settings { models: vec![Model::Sc, Model::Tso], ..Settings::default() };
    let outcome = espalier::verify(&program, &settings, &budget)?;

    for (model, verdicts) in &outcome.results {
        for (property, verdict) in program.properties.iter().zip(verdicts) {
            let finding = match verdict {
                Verdict::Proved(_) => "holds".to_owned(),
                Verdict::Violated(trace) => format!("fails after {} steps", trace.steps.len()),
                Verdict::Unknown(doubt) => format!("is unknown: {}", doubt.reason),
            };
            println!("{model}: line {}: `{}` {finding}", property.span.line, property.text);
        }
    }
    Ok(())
}
