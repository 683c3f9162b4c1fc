//! Reads `compile_commands.json`.

use std::io;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;

use super::compiler::Compiler;
use super::filter::Filter;
use super::response;
use crate::files::canonical;
use crate::{Error, SourceText};

/// One run of a compiler on one file.
#[derive(Deserialize)]
pub struct Entry {
    directory: PathBuf,
    #[serde(rename = "file")]
    pub path: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// What an entry's command means.
pub struct Command {
    pub compiler: PathBuf,
    pub language: Language,
    /// The flags that bear on the program, each as one word, with absolute paths.
    pub flags: Vec<String>,
    /// What is neither among those nor known to be harmless.
    pub dropped: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    Preprocessed,
    /// A header that is precompiled, or listed for an editor. It adds no object to the program.
    Header,
    Other,
}

impl Language {
    pub fn of_file(path: &Path) -> Language {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("c") => Language::C,
            Some("h") => Language::Header,
            Some("i") => Language::Preprocessed,
            _ => Language::Other,
        }
    }
}

/// The entries of the database at `path`, or in that directory, by their files' canonical paths.
pub fn read(path: &Path) -> Result<IndexMap<PathBuf, Vec<Entry>>, Error> {
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path.into() };
    let entries: Vec<Entry> = serde_json::from_str(&SourceText::read(&path)?.text)
        .map_err(|cause| Error::Read { path: path.clone(), cause: io::Error::other(cause) })?;
    let mut files = IndexMap::<_, Vec<_>>::new();
    for mut entry in entries {
        entry.directory = canonical(&path.with_file_name(".").join(&entry.directory));
        entry.path = entry.locate(&entry.path);
        files.entry(canonical(&entry.path)).or_default().push(entry);
    }
    Ok(files)
}

impl Entry {
    /// The absolute path of a file. If it is a link it stays one, since its headers are beside it.
    fn locate(&self, file: &Path) -> PathBuf {
        let path = self.directory.join(file);
        match path.parent().zip(path.file_name()) {
            Some((folder, name)) => canonical(folder).join(name),
            None => path,
        }
    }

    pub fn command(&self) -> Result<Command, Error> {
        let refuse = |why: &str| {
            Error::Refused(format!("the compile command of {} {why}", self.path.display()))
        };
        let words = self.arguments.clone().or_else(|| shlex::split(self.command.as_ref()?));
        let words =
            words.filter(|words| !words.is_empty()).ok_or_else(|| refuse("is malformed"))?;
        let (compiler, arguments) = Compiler::split(&words);
        let mut filter = Filter::new(&self.directory);
        let in_context = |error: Error| refuse(&format!("cannot be followed: {error}"));
        let arguments = response::expand(arguments.into(), &self.directory).map_err(in_context)?;
        let arguments = [&compiler.before[..], &arguments, &compiler.after].concat();
        filter
            .read(arguments, &|word| self.locate(word.as_ref()) == self.path)
            .map_err(in_context)?;
        let language = match filter.language.as_deref() {
            Some("c") => Language::C,
            Some("c-header") => Language::Header,
            Some("cpp-output") => Language::Preprocessed,
            None | Some("none") if !compiler.is_for_cpp => Language::of_file(&self.path),
            _ => Language::Other,
        };
        let (flags, dropped) = filter.finish(language == Language::Preprocessed);
        Ok(Command {
            compiler: compiler.locate(&self.directory),
            language,
            flags,
            dropped: [compiler.dropped, dropped].concat(),
        })
    }
}
