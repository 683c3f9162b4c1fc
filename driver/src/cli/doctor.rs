//! `espalier doctor`.

use super::{REFUSED, Refusal, output, watchdog};
use crate::{Budget, Input, Settings, Status};

/// It needs the C library's headers and clang's own.
const SAMPLE: &str = "#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x;
void *set(void *unused) { x = 1; return unused; }
int main(void) { pthread_t t; pthread_create(&t, 0, set, 0); assert(x < 2); }
";

/// Prints a line on each thing that a run needs. It fails if `check` would.
pub(super) fn run() -> Result<u8, Refusal> {
    let libclang = espalier_frontend_c::libclang()
        .map(|found| format!("{} ({})", found.path.display(), found.version))
        .map_err(Refusal::from);
    let apron = crate::numeric::apron_location().map(|path| path.display().to_string()).map_err(
        |missing| Refusal(format!("{missing}\nEspalier works without it, and proves less.")),
    );
    let trial = libclang.is_ok().then(trial);
    let works = matches!(trial, Some(Ok(_)));
    let memory = format!("a run may use {} MiB by default", watchdog::default_memory() >> 20);

    let mut text = format!("espalier {}\n", env!("CARGO_PKG_VERSION"));
    let findings = [("libclang", libclang), ("Apron", apron), ("memory", Ok(memory))];
    for (subject, finding) in findings.into_iter().chain(trial.map(|trial| ("trial", trial))) {
        let finding = finding.unwrap_or_else(|Refusal(why)| why);
        text += &format!("{subject:10}{}\n", finding.trim_end().replace('\n', "\n          "));
    }
    output::print(text.as_bytes())?;
    Ok(if works { 0 } else { REFUSED })
}

fn trial() -> Result<String, Refusal> {
    let overlays = vec![("trial.c".into(), SAMPLE.into())];
    let input = Input { files: vec!["trial.c".into()], overlays, ..Input::default() };
    let compiled = crate::compile(&input, &Budget::default()).map_err(|error| {
        Refusal(format!("{error}\nAre the C headers installed (on Debian: libc6-dev)?"))
    })?;
    let outcome = crate::verify(&compiled.program, &Settings::default(), &Budget::default())?;
    match outcome.status() {
        Status::Proved => Ok("a small threaded program compiles and is proved".into()),
        status => Err(Refusal(format!("a small correct program came out {}", status.name()))),
    }
}
