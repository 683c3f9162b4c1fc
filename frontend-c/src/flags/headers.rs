//! Finds the C library's headers for another machine than this one.

use std::env::consts::{ARCH, OS};
use std::path::{Path, PathBuf};

use super::known::is_listed;
use crate::files::canonical;

/// Where a toolchain keeps its headers, in the directory that is named after its target.
const LAYOUTS: [&str; 4] =
    ["libc/usr/include", "sysroot/usr/include", "sysroot/include", "include"];

/// Debian's names for the processors whose names differ there.
const DEBIAN: &[(&str, &str)] = &[
    ("aarch64-*", "arm64"),
    ("x86_64-*", "amd64"),
    ("i386-* i486-* i586-* i686-*", "i386"),
    ("arm-linux-gnueabihf", "armhf"),
    ("arm-*", "armel"),
    ("powerpc64le-*", "ppc64el"),
    ("powerpc64-*", "ppc64"),
];

#[derive(Default)]
pub struct Headers {
    /// The flags that make clang use them.
    pub flags: Vec<String>,
    /// What to install, if they were not found.
    pub advice: Option<String>,
}

/// The target that `flags` choose, if they do.
pub fn target(flags: &[String]) -> Option<&str> {
    flags.iter().enumerate().rev().find_map(|(index, flag)| match flag.as_str() {
        "-target" => flags.get(index + 1).map(String::as_str),
        _ => flag.strip_prefix("--target="),
    })
}

/// The headers for the target of `flags`. `compiler` is the build's, if the build chose the target.
pub fn find(flags: &[String], compiler: Option<&Path>) -> Headers {
    let says_where =
        |flag: &String| is_listed("--sysroot* -isysroot* -nostdinc -nostdlibinc", flag);
    let Some(triple) = target(flags).filter(|_| !flags.iter().any(says_where)) else {
        return Headers::default();
    };
    let plain = triple.replace("-unknown-", "-").replace("-pc-", "-");
    // A compiler in `PREFIX/bin` has its own in `PREFIX/TRIPLE`.
    let own = compiler.and_then(|path| Some(canonical(path).parent()?.parent()?.to_owned()));
    let prefixes = own.into_iter().chain(["/usr", "/usr/lib", "/usr/local"].map(PathBuf::from));
    let homes = prefixes.flat_map(|prefix| [triple, &plain].map(|name| prefix.join(name)));
    let mut folders = homes.flat_map(|home| LAYOUTS.map(|layout| home.join(layout)));
    if let Some(folder) = folders.find(|folder| folder.join("stdlib.h").is_file()) {
        let mut flags = vec!["-nostdlibinc".into(), format!("-idirafter{}", folder.display())];
        // As for Debian's cross compilers, other libraries' headers are those of this machine.
        if folder.starts_with("/usr") && plain.contains("-linux-gnu") {
            flags.extend([
                format!("-idirafter/usr/include/{plain}"),
                "-idirafter/usr/include".into(),
            ]);
        }
        return Headers { flags, advice: None };
    }
    let is_native = is_native(&plain);
    if is_native && plain.starts_with(ARCH)
        || Path::new("/usr/include").join(&plain).join("bits").is_dir()
    {
        return Headers::default();
    }
    // Clang would fall back on this machine's headers, whose types are not those of the build.
    let flags =
        compiler.filter(|_| !is_native).map(|_| "-nostdlibinc".into()).into_iter().collect();
    Headers { flags, advice: Some(advice(triple, &plain)) }
}

/// Whether this machine's headers, if it has them all, serve the target too.
fn is_native(triple: &str) -> bool {
    let processor = triple.split('-').next().unwrap_or_default();
    let is_x86 = |name| is_listed("x86 x86_64 i386 i486 i586 i686", name);
    (processor == ARCH || is_x86(processor) && is_x86(ARCH))
        && triple.contains(OS)
        && !triple.contains("android")
}

fn advice(triple: &str, plain: &str) -> String {
    let package = if plain.contains("-linux-gnu") {
        let renamed = DEBIAN.iter().find(|(list, _)| is_listed(list, plain)).map(|entry| entry.1);
        let processor = renamed.or(plain.split('-').next()).unwrap_or_default();
        format!(" (on Debian and Ubuntu: `sudo apt-get install libc6-dev-{processor}-cross`)")
    } else if plain == "arm-none-eabi" {
        " (on Debian and Ubuntu: `sudo apt-get install libnewlib-arm-none-eabi`)".into()
    } else {
        String::new()
    };
    format!(
        "The C library's headers for {triple} are not in /usr/{plain}/include. Install \
         them{package}, or say where they are with `-- --sysroot=DIR`."
    )
}
