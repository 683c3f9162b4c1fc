//! `espalier fix`.

mod demands;
mod files;
mod work;

use std::fmt::Write;
use std::sync::Arc;

use clap::Args;
use espalier_repair::{Change, Failure, Patch};

use self::files::Rewrites;
use self::work::{Ending, Progress};
use super::args::Common;
use super::output::{self, Destination};
use super::{Refusal, exit_code, watchdog};
use crate::{Compiled, Error, Outcome, Status, Stop, TextStyle};

pub(super) const EXAMPLES: &str = "\
Examples:
  espalier fix --model arm64 lock.c            print a patch for `git apply` or `patch -p1`
  espalier fix --model arm64 --apply lock.c    change the files
  espalier fix --model x86,arm64 --relax q.c   list the fences and orders that could be weaker

Exit codes:
  0  the patch gets every property proved   2  wrong usage, or input that cannot be compiled
  1  no ordering repairs the program        3  neither a repair nor its absence was shown";

#[derive(Args)]
pub(super) struct FixArgs {
    #[command(flatten)]
    common: Common,
    /// Also write the changes to the source files
    #[arg(long, help_heading = "Repair")]
    apply: bool,
    /// List the fences and orders that are stronger than the proof needs, and weaken them
    #[arg(long, help_heading = "Repair")]
    relax: bool,
}

pub(super) fn run(args: &FixArgs) -> Result<u8, Refusal> {
    let (input, settings, relax) = (args.common.input(), args.common.settings(), args.relax);
    let destination = Destination::new(args.common.output.as_deref())?;
    let database = input.compile_commands.as_ref().map(|path| path.join("compile_commands.json"));
    destination.spare(input.files.iter().chain(&input.compile_commands).chain(&database))?;
    let models = settings.distinct_models().iter().map(|m| m.name()).collect::<Vec<_>>().join(", ");

    let progress = Arc::new(Progress::default());
    let shared = Arc::clone(&progress);
    let ending = watchdog::supervise(
        &args.common.limits,
        || format!("({} patches tried)", progress.trials()),
        move |budget| work::run(&input, &settings, relax, budget, &shared),
    )?;
    let ending = match ending {
        Ok(Err(Error::Spent(why))) => Ending::Stopped(Stop::Spent(why)),
        Ok(ending) => ending?,
        Err(stop) => Ending::Stopped(stop),
    };
    let Some(compiled) = progress.compiled() else {
        return match ending {
            Ending::Stopped(Stop::Spent(why)) => {
                Ok(give_up(Status::Unknown, &Error::Spent(why).to_string()))
            }
            _ => Err(Refusal(
                "libclang or the C front end crashed; the input may be nested too deeply".into(),
            )),
        };
    };
    destination.spare(&compiled.program.files)?;
    compiled.warnings.iter().for_each(|warning| output::say("warning", warning));

    let patch = match ending {
        Ending::Patched(patch) => patch,
        Ending::NoProperty if relax => {
            return Err(Refusal(format!("{NO_PROPERTY}, so nothing says what must stay ordered")));
        }
        Ending::NoProperty => {
            output::say("warning", NO_PROPERTY);
            return destination.write(b"").map(|()| 0);
        }
        Ending::NotProved(outcome) => return Ok(not_proved(compiled, &outcome, relax)),
        Ending::Failed(failure) => {
            let status =
                if failure == Failure::StillViolated { Status::Violated } else { Status::Unknown };
            return Ok(give_up(status, &format!("no repair was found: {failure}")));
        }
        Ending::Stopped(stop) => {
            let why = match &stop {
                Stop::Spent(why) => why.to_string(),
                Stop::Fault(what) => format!("the verifier {what}"),
            };
            // Whoever interrupts a run does not want their files changed.
            let interrupted = stop == Stop::Spent(crate::Spent::Interrupted);
            match progress.best().filter(|_| !(interrupted && args.apply)) {
                Some(patch) => {
                    output::say("warning", &format!("{why}: the patch is proved, but not minimal"));
                    patch
                }
                None => {
                    return Ok(give_up(Status::Unknown, &format!("nothing was changed: {why}")));
                }
            }
        }
    };
    if progress.was_cut_short() {
        output::say("warning", "some patches ran out of time, so a weaker one may exist");
    }
    if let unproved @ 1.. = progress.unproved_checks() {
        let checks = if unproved == 1 { "1 check".into() } else { format!("{unproved} checks") };
        let warning = format!(
            "{checks} for a crash could not be proved, so a failure there was only searched for"
        );
        output::say("warning", &warning);
    }
    deliver(args, compiled, &patch, &destination, &models).map(|()| 0)
}

const NO_PROPERTY: &str = "the program has no assertion or other property to verify";

fn give_up(status: Status, message: &str) -> u8 {
    output::say("error", message);
    exit_code(status)
}

fn not_proved(compiled: &Compiled, outcome: &Outcome, relax: bool) -> u8 {
    output::log(&crate::report(compiled, outcome).text(TextStyle { colour: false, quiet: true }));
    let message = match outcome.status() {
        _ if relax => "only a program that is proved can be relaxed; try `espalier fix` first",
        Status::Violated => "the program fails even under sc, so no fence or order can repair it",
        _ => "the program is not proved even under sc, so no fence or order would get it proved",
    };
    give_up(outcome.status(), message)
}

fn deliver(
    args: &FixArgs,
    compiled: &Compiled,
    patch: &Patch,
    destination: &Destination,
    models: &str,
) -> Result<(), Refusal> {
    let rewrites = Rewrites::of(compiled, patch)?;
    let mut list = String::new();
    for change in &patch.changes {
        let (file, at) = (compiled.program.files[change.span.file.index()].display(), change.span);
        let _ =
            writeln!(list, "{file}:{}:{}: {}", at.line, at.column, describe(change, args.relax));
    }
    // Both `patch` and `git apply` skip the text before a diff.
    let preamble = if args.relax { std::mem::take(&mut list) } else { String::new() };
    destination.write(&[preamble.into_bytes(), rewrites.diff()].concat())?;
    if args.apply {
        rewrites.apply()?;
    }
    let changes = match (patch.changes.len(), args.relax) {
        (0, true) => "no fence or order can be weaker".into(),
        (0, false) => "nothing to repair".into(),
        (1, _) => "1 change".into(),
        (count, _) => format!("{count} changes"),
    };
    let applied = if args.apply && !patch.changes.is_empty() { " applied" } else { "" };
    output::log(&format!("{list}{changes}{applied}; every property is proved under {models}\n"));
    if rewrites.starts_at_root() && !args.apply {
        output::say("note", "a file lies outside this directory, so apply with `patch -d / -p1`");
    }
    Ok(())
}

fn describe(change: &Change, relax: bool) -> String {
    match (&change.old, change.new.as_deref().unwrap_or_default()) {
        (None, new) => format!("add `{new}`"),
        (Some(old), "") => format!("`{old}` is not needed"),
        (Some(old), new) if relax => format!("`{old}` can be `{new}`"),
        (Some(old), new) => format!("strengthen `{old}` to `{new}`"),
    }
}
