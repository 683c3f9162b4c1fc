//! Which files a patch may touch, and their bytes before and after it.

use std::fs;
use std::path::{Path, PathBuf};

use espalier_frontend_c::SourceText;
use espalier_repair::{Patch, unified_diff};

use crate::cli::{Refusal, output};
use crate::{Compiled, Input};

/// Headers under these belong to the system, unless the user works there.
const SYSTEM: [&str; 6] = ["/usr", "/lib", "/opt", "/nix", "/Library", "/Applications"];

/// The text of each file of the program that is the user's to change.
pub(super) fn editable<'a>(compiled: &'a Compiled, input: &Input) -> Vec<Option<&'a str>> {
    let real = |path: &PathBuf| fs::canonicalize(path).ok().filter(|path| path.is_file());
    let is_c = |path: &&PathBuf| path.extension().is_some_and(|end| end == "c");
    let listed = compiled.program.files.iter().filter(is_c).filter(|_| input.files.is_empty());
    let homes: Vec<PathBuf> = (input.files.iter().chain(listed).filter_map(real))
        .filter_map(|file| Some(file.parent()?.to_owned()))
        .chain(fs::canonicalize(".").ok())
        .filter(|folder| folder.components().count() > 2)
        .collect();
    let mut seen = Vec::new();
    let mut is_users = |path: &PathBuf| {
        let Some(path) = real(path).filter(|path| !seen.contains(path)) else { return false };
        let system = SYSTEM.iter().any(|folder| path.starts_with(folder));
        let at_home = homes.iter().any(|folder| path.starts_with(folder));
        seen.push(path);
        at_home || !system
    };
    let files = compiled.program.files.iter().zip(&compiled.sources);
    files.map(|(path, text)| is_users(path).then_some(&**text)).collect()
}

struct Rewrite {
    /// Absolute, and through no symbolic link.
    path: PathBuf,
    old: Vec<u8>,
    new: Vec<u8>,
}

pub(super) struct Rewrites {
    files: Vec<Rewrite>,
    /// The directory that the diff's paths start from, unless that is the root.
    base: Option<PathBuf>,
}

impl Rewrites {
    pub fn of(compiled: &Compiled, patch: &Patch) -> Result<Rewrites, Refusal> {
        let mut files = Vec::new();
        for (path, text) in &patch.texts {
            let now = SourceText::read(path)?;
            let verified = compiled.program.files.iter().zip(&compiled.sources);
            if !verified.into_iter().any(|(file, text)| file == path && *text == now.text) {
                return Err(Refusal(format!("{} changed during the run", path.display())));
            }
            let (old, new) = (now.encoding.encode(&now.text), now.encoding.encode(text));
            files.push(Rewrite { path: fs::canonicalize(path)?, old, new });
        }
        let holds_all = |base: &PathBuf| files.iter().all(|file| file.path.starts_with(base));
        Ok(Rewrites { base: fs::canonicalize(".").ok().filter(holds_all), files })
    }

    pub fn starts_at_root(&self) -> bool {
        self.base.is_none() && !self.files.is_empty()
    }

    pub fn diff(&self) -> Vec<u8> {
        let base = self.base.as_deref().unwrap_or(Path::new("/"));
        let diff = |file: &Rewrite| {
            unified_diff(file.path.strip_prefix(base).unwrap_or(&file.path), &file.old, &file.new)
        };
        self.files.iter().flat_map(diff).collect()
    }

    /// Replaces every file, each in one step. If one cannot be replaced, the others are put back.
    pub fn apply(&self) -> Result<(), Refusal> {
        let read_only =
            |file: &&Rewrite| fs::metadata(&file.path).is_ok_and(|m| m.permissions().readonly());
        if let Some(file) = self.files.iter().find(read_only) {
            return Err(Refusal(format!(
                "{} is read-only; nothing was changed",
                file.path.display()
            )));
        }
        for (index, file) in self.files.iter().enumerate() {
            let Err(error) = output::replace(&file.path, &file.new) else { continue };
            let mut message = format!("cannot write {}: {error}", file.path.display());
            for done in &self.files[..index] {
                if let Err(error) = output::replace(&done.path, &done.old) {
                    message += &format!("; {} stays patched: {error}", done.path.display());
                }
            }
            return Err(Refusal(message));
        }
        Ok(())
    }
}
