//! Why a program could not be lowered.

use std::io;
use std::path::PathBuf;

use espalier_budget::Spent;

/// Why a program could not be lowered. Each displays as a whole message for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No usable libclang was found, for the given reason.
    #[error(
        "cannot load libclang: {0}\nInstall libclang 17 or later (on Debian and Ubuntu: \
         `sudo apt-get install libclang-19-dev`), or set LIBCLANG_PATH to where it is."
    )]
    Libclang(String),
    /// A file cannot be read, or is not text.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// Clang rejected the input, with these diagnostics.
    #[error("the program does not compile\n{0}")]
    Compile(String),
    /// The input is no program that can be verified: it has no entry, defines a name twice, is past
    /// a limit, or crashed libclang.
    #[error("{0}")]
    Refused(String),
    /// The budget ran out.
    #[error("{0} while the program was being compiled")]
    Spent(#[from] Spent),
}

impl Error {
    /// The same error, with a further line if it is about the program.
    pub(crate) fn noting(self, note: &str) -> Error {
        match self {
            Error::Compile(message) => Error::Compile(format!("{message}\n{note}")),
            Error::Refused(message) => Error::Refused(format!("{message}\n{note}")),
            other => other,
        }
    }
}
