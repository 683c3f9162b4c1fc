//! `espalier check`.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use espalier_verdict::Ledger;

use super::args::{CheckArgs, Format, Limits};
use super::output::{self, Destination};
use super::{Refusal, exit_code, os, watchdog};
use crate::engines::{self, Teardown};
use crate::{Compiled, Error, Input, Outcome, Report, Settings, Spent, Stop, TextStyle};

pub(super) fn run(args: &CheckArgs) -> Result<u8, Refusal> {
    let (input, settings) = (args.common.input(), args.settings());
    let destination = Destination::new(args.common.output.as_deref())?;
    let database = input.compile_commands.as_ref().map(|path| path.join("compile_commands.json"));
    destination.spare(input.files.iter().chain(&input.compile_commands).chain(&database))?;

    let run = Run::supervised(input, settings, &args.common.limits)?;
    destination.spare(run.files())?;
    let report = Report { explain: args.explain, ..run.report() };
    let colour = destination.wants_colour(args.common.color);
    let rendered = match args.format {
        Format::Text => report.text(TextStyle { colour, quiet: args.quiet }),
        Format::Json => report.json(),
        Format::Sarif => report.sarif(),
        Format::Html => report.html(),
    };
    destination.write(rendered.as_bytes())?;
    if destination.is_file() {
        output::log(&format!("{}\n", report.summary()));
    }
    Ok(exit_code(run.outcome.status()))
}

/// A run that has ended, or has been abandoned.
pub(super) struct Run {
    /// Empty if the run was stopped before the program was compiled.
    known: Arc<OnceLock<(Compiled, Ledger)>>,
    pub outcome: Outcome,
}

impl Run {
    /// Compiles and verifies within `limits`, and prints the warnings.
    pub fn supervised(input: Input, settings: Settings, limits: &Limits) -> Result<Run, Refusal> {
        let known = Arc::new(OnceLock::<(Compiled, Ledger)>::new());
        let (shared, nothing) = (Arc::clone(&known), Ledger::new(&settings.distinct_models(), 0));
        let progress = || known.get().map_or_else(String::new, |(c, ledger)| progress(c, ledger));
        let ending = watchdog::supervise(limits, progress, move |budget| {
            settings.validate()?;
            let compiled = crate::compile(&input, budget)?;
            let ledger = settings.ledger(&compiled.program);
            let (compiled, ledger) = shared.get_or_init(|| (compiled, ledger));
            Ok(engines::run(&compiled.program, &settings, ledger, budget, Teardown::Skip))
        })?;
        let stopped = match ending {
            Ok(Ok(stopped)) => stopped,
            Ok(Err(Error::Spent(why))) => Some(Stop::Spent(why)),
            Ok(Err(error)) => return Err(error.into()),
            Err(Stop::Fault(what)) if known.get().is_none() => {
                return Err(Refusal(format!(
                    "libclang or the C front end {what}; the input may be nested too deeply"
                )));
            }
            Err(stop) => Some(stop),
        };
        // Abandoned work may still finish compiling, and the report has to fit the outcome.
        let known = if known.get().is_some() { known } else { Arc::default() };
        let advice = stopped.as_ref().and_then(|stop| advice(stop, limits));
        let mut outcome = Outcome::of(known.get().map_or(&nothing, |(_, ledger)| ledger), stopped);
        outcome.advice.extend(advice);
        if let Some((compiled, _)) = known.get() {
            compiled.warnings.iter().for_each(|warning| output::say("warning", warning));
            if compiled.program.properties.is_empty() && outcome.crashes.is_empty() {
                output::say("warning", "the program has no assertion or other property to verify");
            }
        }
        Ok(Run { known, outcome })
    }

    /// The source files that the program was compiled from.
    pub fn files(&self) -> &[PathBuf] {
        self.compiled().map_or(&[], |compiled| &compiled.program.files)
    }

    fn compiled(&self) -> Option<&Compiled> {
        self.known.get().map(|(compiled, _)| compiled)
    }

    pub fn report(&self) -> Report<'_> {
        let outcome = &self.outcome;
        match self.compiled() {
            Some(compiled) => crate::report(compiled, outcome),
            None => Report { sources: <_>::default(), properties: &[], outcome, explain: false },
        }
    }
}

/// What the user can do about `stop`.
fn advice(stop: &Stop, limits: &Limits) -> Option<String> {
    match stop {
        Stop::Spent(Spent::Time) => {
            Some(format!("--timeout raises the limit of {} s", limits.timeout.as_secs_f64()))
        }
        Stop::Spent(Spent::Memory) => {
            let budget = limits.memory.unwrap_or_else(watchdog::default_memory) >> 20;
            let cap = os::address_space_cap().map_or_else(String::new, |cap| {
                format!(", and `ulimit -v` the cap of {} MiB on address space", cap >> 20)
            });
            Some(format!("--memory raises the budget of {budget} MiB{cap}"))
        }
        Stop::Spent(Spent::Interrupted) => None,
        Stop::Fault(_) => Some("this is a defect in Espalier; please report it".into()),
    }
}

fn progress(compiled: &Compiled, ledger: &Ledger) -> String {
    let total = compiled.program.properties.len() * ledger.models().len();
    let explored = ledger.progress().map_or_else(String::new, |it| format!("; {}: {it}", it.model));
    format!("({} of {total} verdicts known{explored})", total.saturating_sub(engines::open(ledger)))
}
