//! Programs with known verdicts.

use std::path::{Path, PathBuf};

/// The models, by their names on the command line.
pub const MODELS: [&str; 5] = ["sc", "tso", "pso", "rmo", "armv8"];

/// A program, how to check it, and what is true of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// The source file. The verifier runs in its directory.
    pub path: PathBuf,
    /// Options for `espalier check`.
    pub flags: Vec<String>,
    /// Options for clang.
    pub clang_args: Vec<String>,
    /// What is true of it.
    pub labels: Vec<Label>,
}

/// What is true of one line's properties, or of a whole program, under one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// The line, or `None` for the whole program, which fails if any property does.
    pub line: Option<u32>,
    /// One of [`MODELS`].
    pub model: &'static str,
    /// Whether it holds.
    pub truth: Truth,
    /// Whether an annotated program accepts `unknown` here.
    pub may_be_unknown: bool,
}

/// Whether a property holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// No execution fails it.
    Holds,
    /// Some execution fails it.
    Fails,
}

impl Case {
    /// The file's name, without its directory.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The directory that the verifier runs in.
    pub fn directory(&self) -> &Path {
        self.path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
    }

    /// Whether its own options include `option`, alone or as `option=value`.
    pub fn has_flag(&self, option: &str) -> bool {
        self.flags.iter().any(|flag| flag.split('=').next() == Some(option))
    }

    /// The same program with only the labels that `keep` accepts.
    pub fn narrowed(&self, keep: impl Fn(&Label) -> bool) -> Case {
        let mut case = self.clone();
        case.labels.retain(keep);
        case
    }
}

pub(crate) fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
