//! Where the labelled programs of other authors are.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use espalier_scoring::{Case, Truth, tabulated};

use crate::workspace::root;

/// What to tell a user who has no corpus.
pub const HOW_TO_GET: &str = "`cargo xtask fetch-corpus` gets the litmus tests and the drivers";

/// Labels that we hold to be wrong: suites, file, models, the right label, and why.
const DISPUTED: &str = include_str!("../labels/disputed.tsv");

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
    /// Keep even the labels that xtask/labels/disputed.tsv corrects
    #[arg(long)]
    labels_as_given: bool,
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
        let folder = self.folder()?.map(|folder| folder.join(suite)).filter(|path| is_suite(path));
        let mut cases = folder.map_or(Ok(Vec::new()), |folder| tabulated(&folder))?;
        cases.retain(|case| self.takes(&case.path));
        if !self.labels_as_given {
            match cases.iter_mut().map(|case| correct(suite, case)).sum() {
                0 => {}
                count => {
                    eprintln!("{suite}: {count} labels overridden by xtask/labels/disputed.tsv")
                }
            }
        }
        Ok(cases)
    }

    pub fn takes(&self, path: &Path) -> bool {
        path.file_name().is_some_and(|name| name.to_string_lossy().contains(&self.pattern))
    }
}

fn is_suite(folder: &Path) -> bool {
    folder.join("expected.tsv").is_file()
}

/// Replaces the disputed labels of `case`, and says how many that changed.
fn correct(suite: &str, case: &mut Case) -> usize {
    let (name, mut changed) = (case.name(), 0);
    let has = |list: &str, word| list.split(' ').any(|listed| listed == word);
    for row in DISPUTED.lines().skip(1) {
        let [suites, file, models, verdict, _] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("disputed.tsv has five columns");
        };
        if file == name && has(suites, suite) {
            let truth = if verdict == "holds" { Truth::Holds } else { Truth::Fails };
            for label in case.labels.iter_mut().filter(|label| has(models, label.model)) {
                changed += usize::from(std::mem::replace(&mut label.truth, truth) != truth);
            }
        }
    }
    changed
}
