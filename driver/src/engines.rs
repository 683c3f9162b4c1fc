//! The phases of a run, cheapest first, each on what is still open.

use espalier_analysis::Analysis;
use espalier_ir::Instr;
use espalier_search::{Effort, Search};
use espalier_verdict::{Assumption, Ledger};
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
    let mut search = Search::new(program, (settings.strategy, settings.jobs()), ledger, budget);
    assume_lifetimes(program, ledger);
    let begin = || {
        let mut analysis = Analysis::new(program, &for_analysis, ledger, budget);
        (searches && analysis.is_costly(), analysis)
    };
    let begun = analyses.then(|| run.phase(info_span!("analysis"), begin)).flatten();
    // To explore a small harness in full costs less than a long analysis does, so that goes first.
    let searches_first = begun.as_ref().is_some_and(|(is_costly, _)| *is_costly);
    let mut analysis = begun.map(|(_, analysis)| analysis);
    if searches_first {
        run.phase(info_span!("small-search"), || search.run(Effort::Tentative));
    }
    if let Some(started) = &mut analysis
        && run.phase(info_span!("analysis"), || started.start()).is_none()
    {
        analysis = None;
    }
    if searches {
        run.phase_watching(info_span!("quick-search"), || search.run(Effort::Quick));
    }
    if let Some(analysis) = &analysis {
        if searches && !analysis.has_unbounded_threads() {
            run.phase(info_span!("small-search"), || search.run(Effort::Exhaustive));
        }
        run.phase(info_span!("escalation"), || analysis.escalate());
    }
    if searches {
        run.phase(info_span!("search"), || search.run(Effort::Thorough));
        if settings.persists {
            run.phase(info_span!("search"), || search.run(Effort::Persistent));
        }
        search.explain_unknowns();
    }
    if teardown == Teardown::Skip {
        std::mem::forget(analysis);
    }
    run.fault.or_else(|| budget.check().err().filter(|_| open(ledger) > 0).map(Stop::Spent))
}

/// Lists where objects live otherwise than on a real machine: no engine gives the address of a freed
/// one out again, or ends a variable before its function returns.
fn assume_lifetimes(program: &Program, ledger: &Ledger) {
    let frees = |instr| matches!(instr, &Instr::Free { .. } | &Instr::Reallocate { .. });
    if program.instructions().any(frees) {
        ledger.assume(Assumption {
            subject: "address reuse".into(),
            text: "no pointer to a freed object is compared with one to a newer object, which may \
                   lie at the same address"
                .into(),
            span: None,
        });
    }
    if let span @ Some(_) = program.block_variable {
        let text =
            "it is not used after its block has ended, nor is any other such variable".into();
        ledger.assume(Assumption { subject: "a variable of an inner block".into(), text, span });
    }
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
    /// Runs `work` if some property is open.
    fn phase<T>(&mut self, span: Span, work: impl FnOnce() -> T) -> Option<T> {
        (open(self.ledger) > 0).then(|| self.phase_watching(span, work))?
    }

    /// Runs `work` if some property or implicit check is open, and there is time. If it panics, the
    /// other phases still run: they share only the ledger, whose entries are written whole.
    fn phase_watching<T>(&mut self, span: Span, work: impl FnOnce() -> T) -> Option<T> {
        let ledger = self.ledger;
        let is_watching = || ledger.models().iter().any(|&model| !ledger.watched(model).is_empty());
        let is_violated = || Outcome::of(ledger, None).status() == Status::Violated;
        if !(open(ledger) > 0 || is_watching())
            || (self.until_violation && is_violated())
            || self.budget.check().is_err()
        {
            return None;
        }
        let _phase = span.entered();
        let result = guard::catch(work);
        info!(unknown = open(self.ledger), "done");
        result.map_err(|fault| self.fault.get_or_insert(fault)).ok()
    }
}
