//! Loading libclang, and the little of it that the `clang` crate does not wrap.
#![allow(unsafe_code, reason = "this module is the wrapper of a foreign library")]

pub mod raw;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{env, fs};

use clang::Clang;
use clang_sys::SharedLibrary;

use crate::Error;

const PATH_VARIABLE: &str = "LIBCLANG_PATH";

/// The loaded library. The `clang` crate allows one [`Clang`] in a process, so all threads share it.
pub struct Library {
    clang: Clang,
    shared: Arc<SharedLibrary>,
}

// SAFETY: `Clang` holds no data. It is `!Send` and `!Sync` because `clang-sys` keeps the library in
// a thread-local, which `Library::load` sets for each thread that gets a reference. Libclang is
// thread-safe as long as no index is shared, and an `Index` stays on its thread.
unsafe impl Send for Library {}
// SAFETY: as above.
unsafe impl Sync for Library {}

impl Library {
    /// Loads libclang, once for the process, and makes it usable on this thread.
    pub fn load() -> Result<&'static Library, Error> {
        static LIBRARY: OnceLock<Result<Library, String>> = OnceLock::new();
        let library = LIBRARY.get_or_init(open).as_ref().map_err(|e| Error::Libclang(e.clone()))?;
        clang_sys::set_library(Some(Arc::clone(&library.shared)));
        Ok(library)
    }

    pub fn clang(&self) -> &Clang {
        &self.clang
    }

    pub fn path(&self) -> &Path {
        self.shared.path()
    }

    /// The directory above clang's own headers, such as `stddef.h`. Libclang often looks for it in
    /// the wrong place.
    pub fn resource_directory(&self) -> Option<PathBuf> {
        let version = clang::get_version();
        let major = version.split("version ").nth(1)?.split('.').next()?;
        let packaged = PathBuf::from(format!("/usr/lib/llvm-{major}/lib"));
        [self.path().parent()?, &packaged, Path::new("/usr/lib")]
            .into_iter()
            .map(|directory| directory.join("clang").join(major))
            .find(|directory| directory.join("include/stddef.h").is_file())
    }
}

fn open() -> Result<Library, String> {
    // Left to itself, `clang-sys` walks all of /usr/lib, which takes longer than most whole runs.
    // The environment is the only way to point it at a file.
    let hint = env::var_os(PATH_VARIABLE).is_none().then(packaged_library).flatten();
    if let Some(path) = &hint {
        // SAFETY: Rust's own uses of the environment take a lock, and libclang is not loaded yet.
        // `crate::libclang` tells programs with other C threads to load it before they start those.
        unsafe { env::set_var(PATH_VARIABLE, path) };
    }
    let clang = Clang::new();
    if hint.is_some() {
        // SAFETY: as above.
        unsafe { env::remove_var(PATH_VARIABLE) };
    }
    let clang = clang?;
    let shared = clang_sys::get_library().ok_or("it did not stay loaded")?;
    if !clang_sys::clang_getCursorBinaryOperatorKind::is_loaded() {
        return Err(format!("{} is too old", shared.path().display()));
    }
    Ok(Library { clang, shared })
}

/// Where Debian and Ubuntu put a recent libclang. Version 19 is the one that is tested.
fn packaged_library() -> Option<PathBuf> {
    [19, 20, 21, 22, 18, 17]
        .into_iter()
        .flat_map(|major| {
            ["libclang.so", "libclang.so.1"].map(|file| format!("/usr/lib/llvm-{major}/lib/{file}"))
        })
        .find(|path| fs::exists(path).unwrap_or(false))
        .map(PathBuf::from)
}
