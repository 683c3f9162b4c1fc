//! Which flags each file is compiled with.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::Deserialize;

use crate::{Error, Options, SourceText};

/// A file to compile, and the user's flags for it.
pub struct Job {
    pub path: PathBuf,
    pub flags: Vec<String>,
}

/// An entry of `compile_commands.json`.
#[derive(Deserialize)]
struct Command {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// Flags whose value, attached or in the next word, is a path.
const PATH_FLAGS: &[&str] =
    &["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-isysroot", "--sysroot"];

/// Other flags with a value that is attached or in the next word.
const VALUE_FLAGS: &[&str] = &["-D", "-U", "-target", "--target"];

/// The beginnings of the remaining flags that change what a program means. A build's other flags
/// are dropped: they may be for another compiler, or write files.
const MEANING_FLAGS: &str = "-std= -ansi -O -pthread -nostdinc -undef -trigraphs -m16 -m32 -m64 \
    -mx32 -march= -mcx16 -mbig-endian -mlittle-endian -mms-bitfields -malign-double -fwrapv \
    -fno-wrapv -fno-strict-overflow -fstrict-overflow -fsigned-char -funsigned-char \
    -fno-signed-char -fno-unsigned-char -fshort-enums -fno-short-enums -fshort-wchar -fpack-struct \
    -fms-extensions -ffreestanding -fgnu89-inline -fexceptions -fopenmp";

/// The files to compile, each once. With a compilation database and no files: all its C files.
pub fn jobs(options: &Options, warnings: &mut Vec<String>) -> Result<Vec<Job>, Error> {
    let commands = options.compile_commands.as_deref().map(database).transpose()?;
    let listed = commands.iter().flatten().map(|command| command.directory.join(&command.file));
    let listed: Vec<PathBuf> = listed.map(|path| canonical(&path)).collect();
    let is_c = |path: &&PathBuf| path.extension().is_some_and(|end| end == "c" || end == "i");
    let files: Vec<&PathBuf> = match options.files.as_slice() {
        [] => listed.iter().filter(is_c).collect(),
        files => files.iter().collect(),
    };
    let (mut jobs, mut seen) = (Vec::new(), Vec::new());
    for path in files {
        let real = canonical(path);
        if seen.contains(&real) {
            continue;
        }
        let mut flags = Vec::new();
        if let Some(commands) = &commands {
            match listed.iter().position(|file| *file == real) {
                Some(index) => flags = commands[index].flags()?,
                None => warnings.push(format!(
                    "{} is not in the compilation database, so it gets no flags from there",
                    path.display()
                )),
            }
        }
        flags.extend(options.clang_args.iter().cloned());
        jobs.push(Job { path: path.clone(), flags });
        seen.push(real);
    }
    if jobs.iter().any(Job::disables_assert) {
        warnings.push("NDEBUG is defined, which removes every `assert`; add `-- -UNDEBUG`".into());
    }
    if jobs.is_empty() {
        Err(Error::Refused("there is no C file to verify".into()))
    } else {
        Ok(jobs)
    }
}

/// One name for all the names of a file, if it exists.
pub fn canonical(path: &Path) -> PathBuf {
    fs::canonicalize(path).or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

fn database(path: &Path) -> Result<Vec<Command>, Error> {
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path.into() };
    let mut commands: Vec<Command> = serde_json::from_str(&SourceText::read(&path)?.text)
        .map_err(|cause| Error::Read { path: path.clone(), cause: io::Error::other(cause) })?;
    for command in &mut commands {
        command.directory = path.with_file_name("").join(&command.directory);
    }
    Ok(commands)
}

impl Command {
    fn flags(&self) -> Result<Vec<String>, Error> {
        let words = self.arguments.clone().or_else(|| shlex::split(self.command.as_ref()?));
        let Some(words) = words else {
            let file = self.file.display();
            return Err(Error::Refused(format!("the compile command of {file} is malformed")));
        };
        let mut words = words.into_iter().skip(1);
        let mut flags = Vec::new();
        while let Some(word) = words.next() {
            let valued = PATH_FLAGS.iter().chain(VALUE_FLAGS).find(|flag| word.starts_with(**flag));
            if matches!(&*word, "-o" | "-MF" | "-MT" | "-MQ" | "-Xclang" | "-include-pch") {
                words.next();
            } else if let Some(&flag) = valued {
                let attached = word[flag.len()..].trim_start_matches('=').to_owned();
                let Some(mut value) =
                    Some(attached).filter(|v| !v.is_empty()).or_else(|| words.next())
                else {
                    break;
                };
                let located = self.directory.join(&value);
                if PATH_FLAGS.contains(&flag) && located.exists() {
                    value = located.to_string_lossy().into_owned();
                }
                flags.extend([flag.replace("--target", "-target"), value]);
            } else if MEANING_FLAGS.split_whitespace().any(|flag| word.starts_with(flag)) {
                flags.push(word);
            }
        }
        Ok(flags)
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
        let mut names = joined.split([' ', '=']);
        names.rfind(|name| matches!(*name, "-DNDEBUG" | "-UNDEBUG")) == Some("-DNDEBUG")
    }

    /// The flags that choose the machine, for compiling the models of library functions.
    pub fn machine_flags(&self) -> Vec<String> {
        let is_machine = |flag: &&String| {
            matches!(flag.as_str(), "-m16" | "-m32" | "-m64" | "-mx32")
                || flag.ends_with("signed-char")
        };
        self.flags.iter().filter(is_machine).cloned().collect()
    }
}
