//! The texts of the source files, as clang sees them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clang::Unsaved;
use espalier_ir::FileId;
use indexmap::IndexMap;

use crate::{Encoding, Error, SourceText, headers};

/// One name for all the names of a file, if it exists.
pub fn canonical(path: &Path) -> PathBuf {
    fs::canonicalize(path).or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

/// Refuses a name that cannot be handed to clang.
fn check_name(path: &Path) -> Result<(), Error> {
    if path.to_str().is_none_or(|name| name.contains('\0')) {
        let cause = io::Error::other("its name is not valid UTF-8");
        return Err(Error::Read { path: path.into(), cause });
    }
    Ok(())
}

/// A file under the name by which it was first met.
struct Text {
    name: PathBuf,
    text: String,
}

/// The files of a program, by their canonical paths.
#[derive(Default)]
pub struct Files {
    /// What clang reads in place of the disk. It understands only UTF-8.
    overlays: IndexMap<PathBuf, Text>,
    /// The files that spans refer to, in the order of their ids.
    used: IndexMap<PathBuf, Text>,
    stale: bool,
}

impl Files {
    pub fn new(overlays: &[(PathBuf, String)]) -> Result<Files, Error> {
        let mut files = Files::default();
        for (path, text) in headers::all() {
            files.overlay(&path, text.into())?;
        }
        for (path, text) in overlays {
            let decoded = SourceText::decode(text.as_bytes())
                .map_err(|cause| Error::Read { path: path.clone(), cause })?;
            files.overlay(path, decoded.text)?;
        }
        Ok(files)
    }

    fn overlay(&mut self, path: &Path, text: String) -> Result<(), Error> {
        check_name(path)?;
        self.overlays.insert(canonical(path), Text { name: path.into(), text });
        self.stale = true;
        Ok(())
    }

    /// Reads a file that the user named. Clang gets this copy, so a pipe is read only once.
    pub fn add_input(&mut self, path: &Path) -> Result<FileId, Error> {
        check_name(path)?;
        if !self.overlays.contains_key(&canonical(path)) {
            self.overlay(path, SourceText::read(path)?.text)?;
        }
        self.add(path)
    }

    /// The id of a file that clang has read. If clang cannot have read it properly, the next parse
    /// gets its decoded text.
    pub fn add(&mut self, path: &Path) -> Result<FileId, Error> {
        let key = canonical(path);
        if let Some(index) = self.used.get_index_of(&key) {
            return Ok(FileId::new(index));
        }
        let text = match self.overlays.get(&key) {
            Some(overlay) => overlay.text.clone(),
            None => {
                let source = SourceText::read(path)?;
                if source.encoding != (Encoding::Utf8 { marked: false }) {
                    self.overlay(path, source.text.clone())?;
                }
                source.text
            }
        };
        let (index, _) = self.used.insert_full(key, Text { name: path.into(), text });
        Ok(FileId::new(index))
    }

    /// The overlays, for a parse of the file at `main`. That one goes by this name of all that it
    /// has, since clang looks for its headers beside the name.
    pub fn unsaved(&self, main: &Path) -> Vec<Unsaved> {
        let real = canonical(main);
        let overlay = |(key, file): (&PathBuf, &Text)| {
            Unsaved::new(if *key == real { main } else { &file.name }, &file.text)
        };
        self.overlays.iter().map(overlay).collect()
    }

    /// Whether an overlay has been added since the last call. If a parse added it, that parse read
    /// a file in the wrong encoding and must be repeated.
    pub fn take_stale(&mut self) -> bool {
        std::mem::take(&mut self.stale)
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.used[file.index()].text
    }

    /// The name and the text of each file.
    pub fn finish(self) -> (Vec<PathBuf>, Vec<String>) {
        self.used.into_values().map(|file| (file.name, file.text)).unzip()
    }
}
