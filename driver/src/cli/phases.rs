//! Logging, and the time that each phase takes. A phase is any `tracing` span of level `INFO`.

use std::fmt::Write;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::span::Id;
use tracing::{Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::fmt;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

use super::args::Limits;

/// The phases so far, in the order in which they first began.
#[derive(Clone, Default)]
pub(super) struct Phases(Arc<Mutex<Vec<Phase>>>);

struct Phase {
    /// Its name after those of the phases around it, such as `analysis/joined`.
    path: String,
    /// The time that it ran for before `since`.
    spent: Duration,
    /// How many threads are in it. Their time counts once.
    threads: usize,
    /// When `threads` last changed.
    since: Instant,
}

impl Phase {
    fn time(&self) -> Duration {
        self.spent + if self.threads > 0 { self.since.elapsed() } else { Duration::ZERO }
    }
}

impl Phases {
    /// Starts the tracing that `limits` or the display of progress needs. With none, spans are free.
    pub fn trace(limits: &Limits, for_progress: bool) -> Phases {
        let phases = Phases::default();
        if limits.verbose > 0 || limits.timings || for_progress {
            let level = match limits.verbose {
                0 | 1 => LevelFilter::INFO,
                2 => LevelFilter::DEBUG,
                _ => LevelFilter::TRACE,
            };
            let log = fmt::layer().with_timer(fmt::time::uptime()).log_internal_errors(false);
            let log = (limits.verbose > 0).then(|| log.with_writer(io::stderr));
            let subscriber = tracing_subscriber::registry().with(phases.clone()).with(log);
            // It fails only if an embedding program has a subscriber, which then stays.
            let _ = tracing::subscriber::set_global_default(subscriber.with(level));
        }
        phases
    }

    /// The outermost phase that is running.
    pub fn current(&self) -> String {
        let phases = self.lock();
        let running = phases.iter().find(|phase| phase.threads > 0);
        running.map_or_else(String::new, |phase| phase.path.clone())
    }

    /// One line for each phase and one for the `total`: the name, a tab and the seconds.
    pub fn table(&self, total: Duration) -> String {
        let mut table = String::new();
        for phase in self.lock().iter() {
            let _ = writeln!(table, "{}\t{:.6}", phase.path, phase.time().as_secs_f64());
        }
        table + &format!("total\t{:.6}\n", total.as_secs_f64())
    }

    fn update<S>(&self, id: &Id, context: &Context<'_, S>, entering: isize)
    where
        S: Subscriber + for<'a> LookupSpan<'a>,
    {
        let span = context.span(id).filter(|span| *span.metadata().level() == Level::INFO);
        let Some(span) = span else { return };
        let path = span.scope().from_root().map(|span| span.name()).collect::<Vec<_>>().join("/");
        let mut phases = self.lock();
        let index = phases.iter().position(|phase| phase.path == path).unwrap_or_else(|| {
            phases.push(Phase { path, spent: Duration::ZERO, threads: 0, since: Instant::now() });
            phases.len() - 1
        });
        let phase = &mut phases[index];
        (phase.spent, phase.since) = (phase.time(), Instant::now());
        phase.threads = phase.threads.saturating_add_signed(entering);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Phase>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Phases {
    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        self.update(id, &context, 1);
    }

    fn on_exit(&self, id: &Id, context: Context<'_, S>) {
        self.update(id, &context, -1);
    }
}
