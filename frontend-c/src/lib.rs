//! Lowers C to Espalier's control-flow graphs. This is the only crate that sees libclang.

mod error;
mod source;

use std::path::PathBuf;

use espalier_budget::Budget;
use espalier_ir::{Program, PropertyKind};

pub use error::Error;
pub use source::{Encoding, SourceText};

/// What to compile, and how.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The C files to link into one program.
    pub files: Vec<PathBuf>,
    /// Arguments for clang, such as `-DN=3` or `-m32`.
    pub clang_args: Vec<String>,
    /// The function where the program starts; `main` if `None`.
    pub entry: Option<String>,
    /// The kinds of property to add to the assertions.
    pub checks: Vec<PropertyKind>,
    /// A `compile_commands.json`, or its directory, that gives each file's flags.
    pub compile_commands: Option<PathBuf>,
    /// Whether allocation can return null.
    pub malloc_may_fail: bool,
    /// Texts that replace the files at these paths, or stand for files that do not exist.
    pub overlays: Vec<(PathBuf, String)>,
}

/// A lowered program.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The program.
    pub program: Program,
    /// The decoded text of each of [`Program::files`], without a byte-order mark.
    pub sources: Vec<String>,
    /// What the user should know about how the input was read.
    pub warnings: Vec<String>,
}

/// The libclang that is in use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Libclang {
    /// The shared library.
    pub path: PathBuf,
    /// Its version, as it states it.
    pub version: String,
}

/// Finds and loads libclang.
pub fn libclang() -> Result<Libclang, Error> {
    Err(Error::Libclang("loading is not implemented".into()))
}

/// Compiles and links C files. It may be called from any thread, any number of times.
pub fn compile(_options: &Options, budget: &Budget) -> Result<Compiled, Error> {
    budget.check()?;
    Err(Error::Libclang("loading is not implemented".into()))
}
