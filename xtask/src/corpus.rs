//! Where the labelled programs of other authors are.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use espalier_scoring::{Case, listed, tabulated};

use crate::workspace::root;

/// What to tell a user who has no corpus.
pub const HOW_TO_GET: &str = "`cargo xtask fetch-corpus` gets the litmus tests and the drivers";

/// A suite is a folder with one of these: the labels of its programs, or only their names.
const LABELS: &str = "expected.tsv";
const NAMES: &str = "files.txt";

/// Where `fetch-corpus` puts what it gets.
pub fn fetched() -> PathBuf {
    root().join("corpus")
}

/// A folder of suites, and which of their programs to take.
#[derive(clap::Args, Default)]
pub struct Corpus {
    /// A folder of suites [default: ../shared/corpus, or else what fetch-corpus got]
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// Take only the programs whose name has this text
    #[arg(long = "match", value_name = "TEXT", default_value = "", hide_default_value = true)]
    pattern: String,
}

impl Corpus {
    /// The folder, if there is one. One that the user named must exist.
    pub fn folder(&self) -> Result<Option<PathBuf>> {
        if let Some(named) = &self.corpus {
            ensure!(named.is_dir(), "{} is not a folder; {HOW_TO_GET}", named.display());
            return Ok(Some(named.clone()));
        }
        Ok([root().join("../shared/corpus"), fetched()].into_iter().find(|path| path.is_dir()))
    }

    /// The names of the suites, sorted.
    pub fn suites(&self) -> Result<Vec<String>> {
        let Some(folder) = self.folder()? else { return Ok(Vec::new()) };
        let names =
            fs::read_dir(&folder)?.flatten().flat_map(|entry| entry.file_name().into_string());
        let mut names: Vec<String> = names.filter(|name| is_suite(&folder.join(name))).collect();
        names.sort();
        Ok(names)
    }

    /// The chosen programs of a suite; none if there is no such suite.
    pub fn cases(&self, suite: &str) -> Result<Vec<Case>> {
        self.cases_below(suite, None)
    }

    /// The same, where the programs lie below `root` rather than in the suite's folder.
    pub fn cases_below(&self, suite: &str, root: Option<&Path>) -> Result<Vec<Case>> {
        let folder = self.folder()?.map(|folder| folder.join(suite)).filter(|path| is_suite(path));
        let Some(folder) = folder else { return Ok(Vec::new()) };
        let (labels, root) = (folder.join(LABELS), root.unwrap_or(&folder));
        let mut cases = if labels.is_file() {
            tabulated(&labels, root)
        } else {
            listed(&folder.join(NAMES), root)
        }?;
        cases.retain(|case| case.name().contains(&self.pattern));
        Ok(cases)
    }

    pub fn takes(&self, path: &Path) -> bool {
        path.file_name().is_some_and(|name| name.to_string_lossy().contains(&self.pattern))
    }
}

fn is_suite(folder: &Path) -> bool {
    [LABELS, NAMES].iter().any(|name| folder.join(name).is_file())
}
