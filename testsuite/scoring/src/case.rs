//! Programs with known verdicts.

use std::path::{Path, PathBuf};

/// The models that are checked by default, by their names on the command line.
pub const MODELS: [&str; 5] = ["sc", "tso", "pso", "rmo", "armv8"];

/// The models that a suite may have labels for.
pub const LABELLED_MODELS: [&str; 7] = ["sc", "tso", "pso", "rmo", "armv8", "riscv", "rc11"];

/// A program, how to check it, and what is true of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Case {
    /// The source file.
    pub path: PathBuf,
    /// The directory above the file that the verifier runs in, or `None` for the file's own.
    pub root: Option<PathBuf>,
    /// Options for `espalier check`.
    pub flags: Vec<String>,
    /// Options for clang.
    pub clang_args: Vec<String>,
    /// The kinds of property that the labels speak of, or none for every kind.
    pub kinds: Vec<String>,
    /// What is true of it.
    pub labels: Vec<Label>,
}

/// What is true of one line's properties, or of a whole program, under one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// The line, or `None` for the whole program, which fails if any property does.
    pub line: Option<u32>,
    /// One of [`LABELLED_MODELS`].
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
    /// The file's path from [`Case::directory`].
    pub fn name(&self) -> String {
        self.path.strip_prefix(self.directory()).unwrap_or(&self.path).display().to_string()
    }

    /// The directory that the verifier runs in.
    pub fn directory(&self) -> &Path {
        let directory = self.root.as_deref().or(self.path.parent());
        directory.filter(|directory| *directory != Path::new("")).unwrap_or(Path::new("."))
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
