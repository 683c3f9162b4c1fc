//! Which files are compiled, and with which flags.

mod compiler;
mod database;
mod filter;
mod headers;
mod known;
mod response;

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};

use self::database::{Entry, Language};
use crate::files::canonical;
use crate::{Error, Options};

/// A file to compile, and the flags for it.
#[derive(Clone, PartialEq, Eq)]
pub struct Job {
    pub path: PathBuf,
    /// Those of the build, each as one word, and then the user's.
    pub flags: Vec<String>,
    pub is_preprocessed: bool,
    /// What to install, if the C library's headers for the target were not found.
    pub missing_headers: Option<String>,
}

/// Whether clang understands all of these flags together.
pub type Accepts<'a> = &'a dyn Fn(&[String]) -> bool;

/// For each file, the different ways in which it is compiled. With a compilation database and no
/// files: for all its C files.
pub fn jobs(
    options: &Options,
    accepts: Accepts,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<Job>>, Error> {
    let mut planner = Planner {
        own: response::expand(options.clang_args.clone(), Path::new(""))?,
        accepts,
        dropped: IndexMap::new(),
        foreign: IndexSet::new(),
    };
    let database = options.compile_commands.as_deref().map(database::read).transpose()?;
    let mut jobs = Vec::new();
    let mut seen = IndexSet::new();
    for path in options.files.iter().filter(|path| seen.insert(canonical(path))) {
        let entries = database.as_ref().map(|database| database.get(&canonical(path)));
        if matches!(entries, Some(None)) {
            warnings.push(format!(
                "{} is not in the compilation database, so it gets no flags from there",
                path.display()
            ));
        }
        jobs.push(match entries.flatten() {
            Some(entries) => planner.follow(entries, Some(path))?,
            None => vec![planner.job(path, Vec::new(), None)],
        });
    }
    if let Some(database) = database.filter(|_| options.files.is_empty()) {
        for entries in database.values() {
            jobs.push(planner.follow(entries, None)?);
        }
        jobs.retain(|jobs| !jobs.is_empty());
    }
    if !planner.foreign.is_empty() {
        let files = some_of(&planner.foreign);
        warnings.push(format!("what the build does not compile as C is left out: {files}"));
    }
    warnings.extend(planner.dropped.iter().map(|(words, files)| {
        let files = some_of(files);
        format!("`{words}` in the command for {files} is ignored, and may change the program")
    }));
    if jobs.iter().flatten().any(Job::disables_assert) {
        warnings.push("NDEBUG is defined, which removes every `assert`; add `-- -UNDEBUG`".into());
    }
    if jobs.is_empty() {
        Err(Error::Refused("there is no C file to verify".into()))
    } else {
        Ok(jobs)
    }
}

struct Planner<'a> {
    /// The user's flags, which follow those of the build and so override them.
    own: Vec<String>,
    accepts: Accepts<'a>,
    /// What was left out of the build's commands, and of which files'.
    dropped: IndexMap<String, IndexSet<PathBuf>>,
    /// The files that the build compiles as another language.
    foreign: IndexSet<PathBuf>,
}

impl Planner<'_> {
    /// The different jobs of one file's entries. `named` is the user's name for it, if they gave it.
    fn follow(&mut self, entries: &[Entry], named: Option<&Path>) -> Result<Vec<Job>, Error> {
        let mut jobs = Vec::new();
        for entry in entries {
            // Through a link in another directory, `#include "..."` would find other headers.
            let folder = |path: &Path| canonical(&path.with_file_name("."));
            let path = named.filter(|path| folder(path) == folder(&entry.path));
            let (path, command) = (path.unwrap_or(&entry.path), entry.command()?);
            match command.language {
                Language::Header if named.is_none() => continue,
                Language::Other => {
                    self.foreign.insert(path.into());
                    continue;
                }
                _ => {}
            }
            let (flags, rejected) = filter::understood(command.flags, self.accepts);
            for words in command.dropped.into_iter().chain(rejected) {
                self.dropped.entry(words).or_default().insert(path.into());
            }
            let mut job = self.job(path, flags, Some(&command.compiler));
            job.is_preprocessed = command.language == Language::Preprocessed;
            if !jobs.contains(&job) {
                jobs.push(job);
            }
        }
        match named.filter(|_| jobs.is_empty()).map(Path::display) {
            Some(path) => Err(Error::Refused(format!("the build does not compile {path} as C"))),
            None => Ok(jobs),
        }
    }

    fn job(&self, path: &Path, built: Vec<String>, compiler: Option<&Path>) -> Job {
        let compiler = compiler.filter(|_| headers::target(&self.own).is_none());
        let flags = [built, self.own.clone()].concat();
        let headers = headers::find(&flags, compiler);
        Job {
            path: path.into(),
            flags: [headers.flags, flags].concat(),
            is_preprocessed: Language::of_file(path) == Language::Preprocessed,
            missing_headers: headers.advice,
        }
    }
}

/// The first of `files`, and how many more there are.
fn some_of(files: &IndexSet<PathBuf>) -> String {
    match files.len() - 1 {
        0 => files[0].display().to_string(),
        more => format!("{} and {more} more", files[0].display()),
    }
}

impl Job {
    /// Whether signed arithmetic wraps.
    pub fn wraps(&self) -> bool {
        let last = |on: &str, off: &str| {
            self.flags.iter().rfind(|flag| *flag == on || *flag == off).map(|flag| flag == on)
        };
        last("-fwrapv", "-fno-wrapv").or(last("-fno-strict-overflow", "-fstrict-overflow"))
            == Some(true)
    }

    fn disables_assert(&self) -> bool {
        let joined = self.flags.join(" ").replace("-D ", "-D").replace("-U ", "-U");
        let mut names = joined.split([' ', '=', ',']);
        names.rfind(|name| matches!(*name, "-DNDEBUG" | "-UNDEBUG")) == Some("-DNDEBUG")
    }

    /// The flags that choose the machine, for compiling the models of library functions.
    pub fn machine_flags(&self) -> Vec<String> {
        let is_machine = |flag: &&String| {
            matches!(flag.as_str(), "-m16" | "-m32" | "-m64" | "-mx32")
                || flag.starts_with("-mabi=")
                || flag.starts_with("-f") && flag.ends_with("signed-char")
        };
        self.flags.iter().filter(is_machine).cloned().collect()
    }
}
