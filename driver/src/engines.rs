//! The phases of a run, cheapest first, each on what is still open.

use espalier_analysis::Analysis;
use espalier_search::{Effort, search};
use espalier_verdict::Ledger;
use tracing::{Span, info, info_span};

use crate::{Budget, Engines, Outcome, Program, Settings, Status, Stop, guard};

/// What becomes of the analysis's state at the end.
#[derive(PartialEq)]
pub(crate) enum Teardown {
    Free,
    /// The process is about to end, which frees it faster.
    Skip,
}

/// Writes what can be decided into `ledger`, and says what kept the run from deciding more.
pub(crate) fn run(
    program: &Program,
    settings: &Settings,
    ledger: &Ledger,
    budget: &Budget,
    teardown: Teardown,
) -> Option<Stop> {
    let (analyses, searches) =
        (settings.engines != Engines::Search, settings.engines != Engines::Analysis);
    let for_analysis = settings.analysis();
    let mut run = Run { ledger, budget, until_violation: settings.until_violation, fault: None };
    let search = |effort| search(program, effort, settings.strategy, ledger, budget);
    let mut analysis = None;
    if analyses {
        let start = || Analysis::start(program, &for_analysis, ledger, budget);
        analysis = run.phase(info_span!("analysis"), start);
    }
    if searches {
        run.phase(info_span!("quick-search"), || search(Effort::Quick));
    }
    if let Some(analysis) = &analysis {
        run.phase(info_span!("escalation"), || analysis.escalate());
    }
    if searches {
        run.phase(info_span!("search"), || search(Effort::Thorough));
    }
    if teardown == Teardown::Skip {
        std::mem::forget(analysis);
    }
    run.fault.or_else(|| budget.check().err().filter(|_| open(ledger) > 0).map(Stop::Spent))
}

/// How many verdicts are unknown, over all models.
pub(crate) fn open(ledger: &Ledger) -> usize {
    ledger.models().iter().map(|&model| ledger.open(model).len()).sum()
}

struct Run<'a> {
    ledger: &'a Ledger,
    budget: &'a Budget,
    until_violation: bool,
    /// The first panic.
    fault: Option<Stop>,
}

impl Run<'_> {
    fn is_finished(&self) -> bool {
        let violated = || Outcome::of(self.ledger, None).status() == Status::Violated;
        open(self.ledger) == 0 || (self.until_violation && violated())
    }

    /// Runs `work` if there is anything to do and time to do it. If it panics, the other phases still
    /// run: they share only the ledger, whose entries are written whole.
    fn phase<T>(&mut self, span: Span, work: impl FnOnce() -> T) -> Option<T> {
        if self.is_finished() || self.budget.check().is_err() {
            return None;
        }
        let _phase = span.entered();
        let result = guard::catch(work);
        info!(unknown = open(self.ledger), "done");
        result.map_err(|fault| self.fault.get_or_insert(fault)).ok()
    }
}
