//! The headers of other verifiers, for a harness that includes one which is not installed.

use std::path::{Path, PathBuf};

/// Where clang is told that they are. It is searched last, and need not exist.
pub const FOLDER: &str = "/espalier-headers";

/// The path and the text of each.
pub fn all() -> [(PathBuf, &'static str); 2] {
    [("genmc.h", include_str!("genmc.h")), ("dat3m.h", include_str!("dat3m.h"))]
        .map(|(name, text)| (Path::new(FOLDER).join(name), text))
}
