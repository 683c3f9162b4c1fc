//! Running clang on one file.

use std::cell::RefCell;
use std::fmt::Write;
use std::path::Path;

use clang::diagnostic::{Diagnostic, Severity};
use clang::{Index, SourceError, TranslationUnit, Unsaved};
use rustc_hash::FxHashMap;

use crate::files::Files;
use crate::flags::Job;
use crate::{Error, headers};

/// How many of clang's errors are shown. Later ones mostly follow from the first.
const MAX_ERRORS: usize = 10;

/// The most brackets that may open with no `;`, `,` or `}` among them. Clang's parser recurses on
/// each.
const MAX_BRACKETS: usize = 50_000;

/// Lets clang read what GCC's preprocessor makes of glibc's headers.
const GCC_FLOATS: &[&str] = &[
    "-D_Float32=float",
    "-D_Float32x=double",
    "-D_Float64=double",
    "-D_Float64x=long double",
    "-D_Float128=long double",
];
/// An error quotes no longer line than this, since a preprocessed one can be megabytes.
const LONGEST_QUOTED_LINE: usize = 200;

/// How clang warns that a flag has no effect.
const IGNORING: [&str; 3] = ["argument unused", "not supported", "ignoring"];

/// Parses files with the flags that all of them need.
pub struct Parser<'i> {
    index: &'i Index<'i>,
    common: Vec<String>,
    accepted: RefCell<FxHashMap<Vec<String>, bool>>,
}

impl<'i> Parser<'i> {
    pub fn new(index: &'i Index<'i>, resource_directory: Option<&Path>) -> Parser<'i> {
        let mut common = vec!["-xc".to_owned(), "-fno-spell-checking".to_owned()];
        common.extend(resource_directory.map(|path| format!("-resource-dir={}", path.display())));
        Parser { index, common, accepted: RefCell::default() }
    }

    /// Parses one of the user's files. Without a `-std` flag, a file that is not C17 may be C23.
    pub fn input(&self, job: &Job, files: &mut Files) -> Result<TranslationUnit<'i>, Error> {
        let file = files.add(&job.path)?;
        refuse_early(job, files.text(file))?;
        let mut flags = Vec::new();
        if job.is_preprocessed {
            flags.extend(["-undef", "-D__malloc__(...)=__malloc__"].map(String::from));
            if !files.text(file).contains("typedef float _Float32;") {
                flags.extend(GCC_FLOATS.iter().copied().map(String::from));
            }
        }
        flags.extend(job.flags.iter().cloned());
        flags.push(format!("-idirafter{}", headers::FOLDER));
        let unsaved = &files.unsaved(&job.path);
        let unit = self.run(&job.path, &flags, unsaved)?;
        let Some(message) = describe_errors(&unit, files) else { return Ok(unit) };
        if !flags.iter().any(|flag| flag.starts_with("-std=") || flag == "-ansi") {
            flags.push("-std=gnu2x".into());
            if let Ok(unit) = self.run(&job.path, &flags, unsaved)
                && errors(&unit).next().is_none()
            {
                return Ok(unit);
            }
        }
        let advice = job.missing_headers.as_ref().filter(|_| message.contains("file not found"));
        Err(advice.into_iter().fold(Error::Compile(message), |error, note| error.noting(note)))
    }

    /// Whether clang takes these flags, and ignores none of them.
    pub fn accepts(&self, flags: &[String]) -> bool {
        let path = Path::new("espalier-empty.c");
        let try_them = || {
            let (mut parser, empty) = (self.index.parser(path), [Unsaved::new(path, "")]);
            let unit = parser.arguments(&[&self.common, flags].concat()).unsaved(&empty).parse();
            let is_complaint = |diagnostic: &Diagnostic| {
                let text = diagnostic.get_text();
                diagnostic.get_severity() >= Severity::Error
                    || IGNORING.iter().any(|words| text.contains(words))
            };
            unit.is_ok_and(|unit| !unit.get_diagnostics().iter().any(is_complaint))
        };
        !flags.iter().any(|flag| flag.contains('\0'))
            && *self.accepted.borrow_mut().entry(flags.into()).or_insert_with(try_them)
    }

    /// Parses a model of library functions.
    pub fn model(&self, text: &str, flags: &[String]) -> Result<TranslationUnit<'i>, Error> {
        let path = Path::new("espalier-library.c");
        let flags = [flags, &["-fno-builtin".into()]].concat();
        let unit = self.run(path, &flags, &[Unsaved::new(path, text)])?;
        let error = errors(&unit).next().map(|error| error.to_string());
        match error {
            Some(error) => Err(Error::Refused(format!("this target is not supported: {error}"))),
            None => Ok(unit),
        }
    }

    fn run(
        &self,
        path: &Path,
        flags: &[String],
        unsaved: &[Unsaved],
    ) -> Result<TranslationUnit<'i>, Error> {
        if flags.iter().any(|flag| flag.contains('\0')) {
            return Err(Error::Refused("an argument for clang contains a zero byte".into()));
        }
        // The last flag also admits what recent clang rejects by default and old C is full of:
        // implicit declarations, implicit `int` and loose pointer conversions.
        let arguments: Vec<&str> = self
            .common
            .iter()
            .chain(flags)
            .map(String::as_str)
            .chain(["-U_FORTIFY_SOURCE", "-Wno-everything"])
            .collect();
        let dashed = path.to_string_lossy().starts_with('-');
        let mut parser =
            self.index.parser(if dashed { Path::new(".").join(path) } else { path.into() });
        parser.visit_implicit_attributes(true);
        parser.arguments(&arguments).unsaved(unsaved).parse().map_err(|error| {
            Error::Refused(match error {
                SourceError::Crash => format!("libclang crashed on {}", path.display()),
                _ => format!(
                    "clang cannot compile {} with the arguments `{}`",
                    path.display(),
                    flags.join(" ").replace(&format!(" -idirafter{}", headers::FOLDER), "")
                ),
            })
        })
    }
}

/// Refuses what clang must not be given: another language, or nesting that would take it minutes.
fn refuse_early(job: &Job, text: &str) -> Result<(), Error> {
    let path = job.path.display();
    let mut languages = job.flags.iter().enumerate().filter_map(|(index, flag)| match &**flag {
        "-x" | "--language" => job.flags.get(index + 1).map(String::as_str),
        _ => flag.strip_prefix("-x").or(flag.strip_prefix("--language=")),
    });
    if languages.any(|language| !matches!(language, "c" | "cpp-output")) {
        return Err(Error::Refused(format!("{path} can be read only as C")));
    }
    let brackets = |run: &str| run.bytes().filter(|byte| matches!(byte, b'(' | b'[')).count();
    if text
        .split([';', ',', '}', '#'])
        .any(|run| run.len() > MAX_BRACKETS && brackets(run) > MAX_BRACKETS)
    {
        return Err(Error::Refused(format!(
            "{path} has a statement over the limit of {MAX_BRACKETS} brackets"
        )));
    }
    Ok(())
}

fn errors<'u>(unit: &'u TranslationUnit) -> impl Iterator<Item = Diagnostic<'u>> {
    let diagnostics = unit.get_diagnostics().into_iter();
    diagnostics.filter(|diagnostic| diagnostic.get_severity() >= Severity::Error)
}

/// Clang's errors with their source lines, if there are any. Each file that they name is added to
/// `files`, since its encoding may be the cause.
fn describe_errors(unit: &TranslationUnit, files: &mut Files) -> Option<String> {
    let mut message = String::new();
    for error in errors(unit).take(MAX_ERRORS) {
        let _ = writeln!(message, "{error}");
        if let Some((_, rest)) = error.get_text().split_once("byte order mark detected in '")
            && let Some((path, _)) = rest.rsplit_once("', but")
            && let Err(unreadable) = files.add(Path::new(path))
        {
            let _ = writeln!(message, "{unreadable}");
        }
        let place = error.get_location().get_expansion_location();
        if let Some(Ok(file)) = place.file.map(|file| files.add(&file.get_path()))
            && let Some(line) = files.text(file).lines().nth((place.line as usize).wrapping_sub(1))
            && line.len() <= LONGEST_QUOTED_LINE
        {
            let _ = writeln!(message, "{:5} | {}", place.line, line.replace(char::is_control, " "));
        }
    }
    (!message.is_empty()).then(|| message.trim_end().to_owned())
}
