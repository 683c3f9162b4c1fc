//! Finds the cheapest fences and orders that make a program correct.
//!
//! The source is scanned for *sites*: places where an order can change or a fence can stand, each
//! with a ladder of strengths. Counterexamples choose sites to raise until the program is proved,
//! and then each is lowered as far as the proof allows. Every candidate is compiled and verified
//! from its text, so the rough reading of C in this crate can cost a repair but not fake a proof.

mod diff;
mod edit;
mod guide;
mod minimise;
mod sites;
mod source;
mod syntax;
mod trials;
mod vocabulary;

use std::path::PathBuf;
use std::sync::Arc;

use espalier_budget::Spent;
use espalier_ir::{Program, Span};
use espalier_memory_model::Model;
use espalier_verdict::Trace;

pub use diff::unified_diff;
use sites::Direction;
use trials::Trials;

/// Compiles and verifies candidates.
pub trait Verifier {
    /// The program with these files' texts replaced, or `None` if it does not compile.
    fn compile(&self, texts: &[(PathBuf, String)]) -> Result<Option<Program>, Spent>;

    /// What is known of all properties under all of [`Task::models`].
    fn verify(&self, program: &Program) -> Result<Finding, Spent>;

    /// Hears of each patch that is proved and better than the last, in case time runs out.
    fn improved(&self, patch: Patch);
}

/// What a [`Verifier`] says of a whole program.
#[derive(Clone, Debug)]
pub enum Finding {
    /// Every property is proved.
    Proved,
    /// These executions fail properties.
    Violated(Vec<Arc<Trace>>),
    /// Neither.
    Unknown,
}

/// A program to change.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The program as it stands.
    pub program: &'a Program,
    /// The text of each of [`Program::files`] that may be changed.
    pub texts: &'a [Option<&'a str>],
    /// The models that it must be proved under.
    pub models: &'a [Model],
}

/// Changes after which the program is proved.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// The new text of each file that changes.
    pub texts: Vec<(PathBuf, String)>,
    /// The changes, in source order.
    pub changes: Vec<Change>,
}

/// One fence or order that a [`Patch`] adds, removes or replaces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// Its place in the unchanged source.
    pub span: Span,
    /// The fence or order that stood there, if any.
    pub old: Option<String>,
    /// The fence or order that stands there now, if any.
    pub new: Option<String>,
}

/// Why there is no [`Patch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The accesses that are out of order lie where no change can be made.
    #[error(
        "the program still fails with a fence in every place that can take one; the accesses that \
         are out of order may be in a system header, a struct copy or a library call"
    )]
    StillViolated,
    /// The verifier cannot decide the program even with every site at its strongest.
    #[error("the program is not proved even with a fence in every place that can take one")]
    StillUnknown,
    /// The budget ran out.
    #[error(transparent)]
    Spent(#[from] Spent),
}

/// Strengthens a program of which `finding` is known until it is proved. If any one change of the
/// result is undone or weakened, it is not proved.
pub fn repair(task: Task, finding: Finding, verifier: &dyn Verifier) -> Result<Patch, Failure> {
    let mut trials = Trials::new(task, Direction::Strengthen, verifier)?;
    let (levels, preferred) = guide::raise_until_proved(&mut trials, finding)?;
    Ok(minimise::lower(&mut trials, levels, &preferred)?)
}

/// Weakens the fences and orders of a proved program as far as it stays proved.
pub fn relax(task: Task, verifier: &dyn Verifier) -> Result<Patch, Spent> {
    let mut trials = Trials::new(task, Direction::Weaken, verifier)?;
    let levels = trials.unchanged();
    let preferred = guide::by_preference(&trials.sites, &vec![0; levels.len()]);
    minimise::lower(&mut trials, levels, &preferred)
}
