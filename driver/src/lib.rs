//! A verifier for multithreaded C under weak memory models.
//!
//! [`compile`] lowers C files to a program, [`verify`] decides its properties, and [`report`] puts
//! the outcome into words.
//!
//! ```
//! use espalier::{Budget, Input, Model, Settings, Status};
//!
//! let text = "#include <assert.h>\nint main(void) { int x = 1; assert(x + 1 == 2); }";
//! let input = Input {
//!     files: vec!["sum.c".into()],
//!     overlays: vec![("sum.c".into(), text.into())],
//!     ..Input::default()
//! };
//! let budget = Budget::of(std::time::Duration::from_secs(60));
//! let compiled = espalier::compile(&input, &budget)?;
//! let settings = Settings { models: vec![Model::Tso], ..Settings::default() };
//! let outcome = espalier::verify(&compiled.program, &settings, &budget)?;
//! assert_eq!(outcome.status(), Status::Proved);
//! println!("{}", espalier::report(&compiled, &outcome).json());
//! # Ok::<(), espalier::Error>(())
//! ```
//!
//! The library polls its [`Budget`], and installs no signal handler. Only the `espalier` command
//! also stops a libclang that hangs or crashes.

pub mod cli;
mod engines;
mod guard;
mod settings;

pub use espalier_analysis::Method;
pub use espalier_budget::{Budget, Spent};
pub use espalier_domains::numeric;
pub use espalier_feasibility as feasibility;
pub use espalier_frontend_c::{Compiled, Options as Input};
pub use espalier_ir::{Program, Property, PropertyKind};
pub use espalier_memory_model::Model;
pub use espalier_relational::Domains;
pub use espalier_report::{Crash, Outcome, Report, Status, Stop, TextStyle};
#[doc(hidden)]
pub use espalier_search::Strategy;
pub use espalier_verdict::{self as verdict, Verdict};
pub use settings::{Engines, Settings};
use tracing::{info, info_span};

/// Why there is no [`Outcome`]. Each displays as a whole message for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be read or compiled, or libclang is missing.
    #[error(transparent)]
    Input(espalier_frontend_c::Error),
    /// The budget ran out before the program was compiled.
    #[error("{0} before the program was compiled")]
    Spent(Spent),
    /// The settings cannot be met.
    #[error("{0}")]
    Settings(String),
    /// The system would not start a thread.
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
}

impl From<espalier_frontend_c::Error> for Error {
    fn from(error: espalier_frontend_c::Error) -> Error {
        match error {
            espalier_frontend_c::Error::Spent(why) => Error::Spent(why),
            error => Error::Input(error),
        }
    }
}

/// Compiles and links C files into one program.
pub fn compile(input: &Input, budget: &Budget) -> Result<Compiled, Error> {
    let _phase = info_span!("compile").entered();
    info!(files = ?input.files, clang_args = ?input.clang_args);
    let compiled = espalier_frontend_c::compile(input, budget)?;
    let Program { functions, properties, .. } = &compiled.program;
    info!(functions = functions.len(), properties = properties.len(), "done");
    Ok(compiled)
}

/// Decides each property of `program` under each model of `settings`. What is left when `budget`
/// runs out, or when an engine panics, is unknown, and [`Outcome::stopped`] says why.
pub fn verify(program: &Program, settings: &Settings, budget: &Budget) -> Result<Outcome, Error> {
    settings.validate()?;
    let ledger = settings.ledger(program);
    let stopped = guard::on_deep_stack(|| {
        engines::run(program, settings, &ledger, budget, engines::Teardown::Free)
    })?;
    Ok(Outcome::of(&ledger, stopped))
}

/// The report of `outcome`, which must come from verifying `compiled`.
pub fn report<'a>(compiled: &'a Compiled, outcome: &'a Outcome) -> Report<'a> {
    let files = compiled.program.files.iter().zip(&compiled.sources);
    Report {
        sources: espalier_report::Sources::new(files.map(|(path, text)| (&**path, &**text))),
        properties: &compiled.program.properties,
        outcome,
        explain: false,
    }
}
