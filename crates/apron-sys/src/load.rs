//! Finds and loads Apron's shared libraries.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fmt, mem};

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

use crate::Functions;

/// The environment variable that names an installation. If it is set, no other is tried.
pub const PREFIX_VARIABLE: &str = "APRON_PREFIX";

/// Debian's Apron does not name what it needs, so all is loaded globally, and in this order.
const DEPENDENCIES: [(&str, u32); 3] = [("m", 6), ("gmp", 10), ("mpfr", 6)];
const LIBRARIES: [&str; 4] = ["apron", "boxMPQ", "octMPQ", "polkaMPQ"];

/// Apron with its box, octagon and polyhedra libraries. They stay loaded until the process ends.
pub struct Libraries {
    /// The functions.
    pub functions: Functions,
    /// The file that Apron itself came from.
    pub path: PathBuf,
}

/// Apron could not be loaded. The message says why, and how to install it.
#[derive(Clone, Debug)]
pub struct NotFound(String);

impl fmt::Display for NotFound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}. To install it on Debian, run `cargo xtask setup` in Espalier's source tree; \
             elsewhere, build Apron and set {PREFIX_VARIABLE} to the folder that holds its lib/",
            self.0
        )
    }
}

impl std::error::Error for NotFound {}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Where set-up installs Apron for this user.
pub fn user_prefix() -> Option<PathBuf> {
    let data = variable("XDG_DATA_HOME").filter(|folder| folder.is_absolute());
    Some(data.or_else(|| Some(variable("HOME")?.join(".local/share")))?.join("espalier/apron"))
}

impl Libraries {
    /// Loads Apron from [`PREFIX_VARIABLE`], or else from [`user_prefix`] or the loader's path.
    pub fn load() -> Result<Libraries, NotFound> {
        if let Some(prefix) = variable(PREFIX_VARIABLE) {
            return Libraries::load_from(&prefix.join("lib")).map_err(|cause| {
                let prefix = prefix.display();
                NotFound(format!("Apron does not load from {PREFIX_VARIABLE}={prefix} ({cause})"))
            });
        }
        let installed = user_prefix().map(|prefix| prefix.join("lib")).filter(|lib| lib.is_dir());
        match installed.map(|folder| Libraries::load_from(&folder)) {
            Some(Ok(libraries)) => Ok(libraries),
            broken => Libraries::load_from(Path::new("")).map_err(|cause| match broken {
                Some(Err(cause)) => NotFound(format!("Apron does not load ({cause})")),
                _ => NotFound(format!("Apron was not found ({cause})")),
            }),
        }
    }

    /// An empty `folder` stands for the loader's path.
    fn load_from(folder: &Path) -> Result<Libraries, String> {
        if !folder.as_os_str().is_empty() && !folder.is_dir() {
            return Err(format!("there is no folder {}", folder.display()));
        }
        for (name, version) in DEPENDENCIES {
            open(folder, name, version).or_else(|_| open(Path::new(""), name, version))?;
        }
        LIBRARIES.into_iter().try_for_each(|name| open(folder, name, 0))?;
        // SAFETY: the symbols have the types of the headers that the bindings were made from.
        let functions = unsafe { Functions::from_library(Library::this()) };
        let functions = functions.map_err(|error| error.to_string())?;
        let path = file_of(functions.ap_manager_free as *const _).unwrap_or(folder.to_owned());
        Ok(Libraries { functions, path })
    }
}

fn open(folder: &Path, name: &str, version: u32) -> Result<(), String> {
    let attempt = |suffix: &str| {
        let file = folder.join(format!("lib{name}{suffix}"));
        // SAFETY: these libraries run no code when they are loaded but GMP's choice of routines.
        unsafe { Library::open(Some(file), RTLD_NOW | RTLD_GLOBAL) }
    };
    let versioned = attempt(&format!(".so.{version}"));
    let library =
        match versioned.or_else(|first| attempt(env::consts::DLL_SUFFIX).map_err(|e| [first, e])) {
            Ok(library) => library,
            // A file that is there but does not load says more than one that is missing.
            Err([_, plain]) if !plain.to_string().contains("No such file") => {
                return Err(plain.to_string());
            }
            Err([versioned, _]) => return Err(versioned.to_string()),
        };
    mem::forget(library);
    Ok(())
}

fn file_of(symbol: *const libc::c_void) -> Option<PathBuf> {
    // SAFETY: `Dl_info` is plain data, and its name lives as long as the library.
    unsafe {
        let mut info: libc::Dl_info = mem::zeroed();
        let found = libc::dladdr(symbol, &mut info) != 0 && !info.dli_fname.is_null();
        found.then(|| OsStr::from_bytes(CStr::from_ptr(info.dli_fname).to_bytes()).into())
    }
}
