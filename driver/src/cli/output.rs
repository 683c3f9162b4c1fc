//! Standard output, standard error and output files.

use std::fs::{self, File, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use clap::ColorChoice;

use super::Refusal;

/// Where a result goes.
pub(super) struct Destination(Option<PathBuf>);

impl Destination {
    /// The file at `path`, or standard output for `-` or none. It refuses now what would fail after
    /// a long run, and what looks like a slip that would cost the user a source file.
    pub fn new(path: Option<&Path>) -> Result<Destination, Refusal> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            return Ok(Destination(None));
        };
        let source = path.extension().is_some_and(|end| end == "c" || end == "h" || end == "i");
        if path.is_dir() {
            Err(cannot_write(path, "it is a directory"))
        } else if !directory(path).is_dir() {
            Err(cannot_write(path, "its directory does not exist"))
        } else if source && path.exists() {
            Err(cannot_write(path, "it would replace a C source file"))
        } else {
            Ok(Destination(Some(path.to_owned())))
        }
    }

    /// Refuses if this is one of `inputs`, under any name.
    pub fn spare<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<(), Refusal> {
        let identity = |path: &Path| {
            let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
            Some((file.dev(), file.ino()))
        };
        let Some((path, own)) = self.0.as_ref().and_then(|path| Some((path, identity(path)?)))
        else {
            return Ok(());
        };
        match inputs.into_iter().any(|input| identity(input) == Some(own)) {
            true => Err(cannot_write(path, "it is an input of this run")),
            false => Ok(()),
        }
    }

    pub fn is_file(&self) -> bool {
        self.0.is_some()
    }

    pub fn wants_colour(&self, choice: ColorChoice) -> bool {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        match choice {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                let declined = !variable("NO_COLOR").is_empty() || variable("TERM") == "dumb";
                !self.is_file() && !declined && io::stdout().is_terminal()
            }
        }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), Refusal> {
        let Some(path) = &self.0 else { return print(bytes) };
        // A device or a pipe has to be written through, not replaced.
        let special = fs::metadata(path).is_ok_and(|file| !file.is_file())
            || path.starts_with("/dev/fd")
            || directory(path) == Path::new("/dev");
        let written = match special {
            true => File::options().append(true).open(path).and_then(|mut to| to.write_all(bytes)),
            false => replace(path, bytes),
        };
        quiet_if_closed(written).map_err(|error| cannot_write(path, error))
    }
}

/// Writes a file whole or not at all. One that exists keeps its permissions, and a symbolic link
/// keeps pointing to it.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut file = tempfile::Builder::new()
        .prefix(".espalier")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(directory(&path))?;
    if let Ok(old) = fs::metadata(&path) {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

/// Writes to standard output.
pub(super) fn print(bytes: &[u8]) -> Result<(), Refusal> {
    let mut stdout = io::stdout().lock();
    quiet_if_closed(stdout.write_all(bytes).and_then(|()| stdout.flush()))
        .map_err(|error| Refusal(format!("cannot write to standard output: {error}")))
}

/// Writes a message of the given severity to standard error.
pub(super) fn say(severity: &str, message: &str) {
    log(&format!("espalier: {severity}: {}\n", message.trim_end()));
}

/// Replaces the line of progress on a terminal.
pub(super) fn status(line: &str) {
    log(&format!("\r\x1b[K{line}"));
}

/// Writes to standard error, past its lock, which a crashed thread may hold. If that fails, there is
/// nowhere left to say so.
pub(super) fn log(text: &str) {
    if let Ok(stderr) = io::stderr().as_fd().try_clone_to_owned() {
        let _ = File::from(stderr).write_all(text.as_bytes());
    }
}

/// A reader that has seen enough, such as `head`, is no error.
fn quiet_if_closed(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|error| (error.kind() == io::ErrorKind::BrokenPipe).then_some(()).ok_or(error))
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn cannot_write(path: &Path, why: impl std::fmt::Display) -> Refusal {
    Refusal(format!("cannot write {}: {why}", path.display()))
}
