//! Finds the compiler behind its wrappers, and what its name and environment imply.

use std::env;
use std::path::{Path, PathBuf};

use super::known::is_listed;

/// The words before a compiler that leave its arguments as they are.
const WRAPPERS: &str = "ccache sccache distcc icecc icerun buildcache env time nice nohup exec \
    command xcrun cmake -E -i - -- LANG=* LC_* TMPDIR=* PATH=* CCACHE_* SCCACHE_* DISTCC_* \
    ICECC_* SOURCE_DATE_EPOCH=*";

const C_DRIVERS: &str = "cc gcc clang c89 c99";
const CPP_DRIVERS: &str = "c++ g++ clang++";

/// The processors that a cross compiler may be named after.
const PROCESSORS: &str = "aarch64* alpha arc arm* avr bpf* csky hexagon hppa* i386 i486 i586 \
    i686 ia64 loongarch* m68k microblaze* mips* msp430 nios2 or1k powerpc* ppc* riscv* s390* sh4 \
    sparc* thumb* wasm* x86_64 xtensa";

#[derive(Default)]
pub struct Compiler {
    path: PathBuf,
    /// Whether it takes a `.c` file for C++.
    pub is_for_cpp: bool,
    /// The flags that it implies, to go before and after its arguments.
    pub before: Vec<String>,
    pub after: Vec<String>,
    /// The words up to the compiler whose effect is not known.
    pub dropped: Vec<String>,
}

impl Compiler {
    /// The compiler that `words` run, and its arguments.
    pub fn split(words: &[String]) -> (Compiler, &[String]) {
        let is_wrapper =
            |word: &String| is_listed(WRAPPERS, word) || is_listed(WRAPPERS, stem(word));
        let is_argument = |word: &String| is_listed("-c -o -D* -I* @*", word);
        let is_compiler = |word: &String| !word.contains('=') && driver(word).is_some();
        let mut start = words.iter().take_while(|word| !is_argument(word));
        let at = start.position(is_compiler).unwrap_or_else(|| {
            words.iter().take_while(|word| is_wrapper(word) || assignment(word).is_some()).count()
        });
        let mut compiler = Compiler::default();
        for word in words[..at].iter().filter(|word| !is_wrapper(word)) {
            let (flag, folders) = match assignment(word) {
                Some(("CPATH", folders)) => ("-I", folders),
                Some(("C_INCLUDE_PATH", folders)) => ("-isystem", folders),
                _ => {
                    compiler.dropped.push(word.clone());
                    continue;
                }
            };
            let folders = folders.split_terminator(':').map(|f| if f.is_empty() { "." } else { f });
            compiler.after.extend(folders.map(|folder| format!("{flag}{folder}")));
        }
        // Given no compiler, `distcc` and its like run `cc`.
        let Some(name) = words.get(at).filter(|word| !word.starts_with(['-', '@'])) else {
            return (compiler, &words[at..]);
        };
        compiler.read_name(name);
        (compiler, &words[at + 1..])
    }

    fn read_name(&mut self, name: &str) {
        self.path = name.into();
        let Some((prefix, driver)) = driver(name) else { return self.dropped.push(name.into()) };
        self.is_for_cpp = is_listed(CPP_DRIVERS, driver);
        if matches!(driver, "c89" | "c99") {
            self.before.push(format!("-std={driver}"));
        }
        if is_listed(PROCESSORS, prefix.split('-').next().unwrap_or_default()) {
            self.before.push(format!("--target={prefix}"));
            // On Arm without an operating system, GCC packs enumerations and clang does not.
            if driver != "clang" && is_listed("arm-none-eabi* arm-eabi", prefix) {
                self.before.push("-fshort-enums".into());
            }
        } else if !prefix.is_empty() {
            self.dropped.push(name.into());
        }
    }

    /// Where the compiler is, as far as can be told, for a command that runs in `directory`.
    pub fn locate(&self, directory: &Path) -> PathBuf {
        if self.path.components().count() > 1 {
            return directory.join(&self.path);
        }
        let folders = env::var_os("PATH").unwrap_or_default();
        let mut places = env::split_paths(&folders).map(|folder| folder.join(&self.path));
        places.find(|path| path.is_file()).unwrap_or_default()
    }
}

fn stem(program: &str) -> &str {
    program.rsplit('/').next().unwrap_or(program).trim_end_matches(".exe")
}

fn assignment(word: &str) -> Option<(&str, &str)> {
    word.split_once('=').filter(|(name, _)| !name.contains(['-', '/']))
}

/// Splits a name such as `aarch64-linux-gnu-gcc-12` into what precedes its driver, and the driver.
fn driver(program: &str) -> Option<(&str, &str)> {
    let name = stem(program).trim_end_matches("-posix").trim_end_matches("-win32");
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
    let parts = [name, unversioned].map(|name| name.rsplit_once('-').unwrap_or(("", name)));
    parts.into_iter().find(|(_, last)| is_listed(C_DRIVERS, last) || is_listed(CPP_DRIVERS, last))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The flags of a command, with what its compiler implies, and the dropped words.
    fn read(command: &str) -> (String, String) {
        let words: Vec<String> = command.split(' ').map(String::from).collect();
        let (compiler, arguments) = Compiler::split(&words);
        let flags = [&compiler.before[..], arguments, &compiler.after].concat();
        (flags.join(" "), compiler.dropped.join(" "))
    }

    #[test]
    fn the_compiler_is_found_behind_its_wrappers() {
        for (command, flags, dropped) in [
            ("/usr/bin/cc -c", "-c", ""),
            ("ccache distcc clang-19 -c", "-c", ""),
            ("distcc -DA -o gcc", "-DA -o gcc", ""),
            ("c99 -c", "-std=c99 -c", ""),
            ("env LC_ALL=C CPATH=a:b gcc -Ic", "-Ic -Ia -Ib", ""),
            ("env -i CC=/bin/gcc /bin/gcc-12.2 -c", "-c", "CC=/bin/gcc"),
            ("ccache /x/aarch64-linux-gnu-gcc-12 -c", "--target=aarch64-linux-gnu -c", ""),
            ("x86_64-w64-mingw32-gcc-posix", "--target=x86_64-w64-mingw32", ""),
            ("arm-none-eabi-gcc.exe", "--target=arm-none-eabi -fshort-enums", ""),
            ("launch --fast i686-linux-gnu-cc", "--target=i686-linux-gnu", "launch --fast"),
            ("musl-gcc -c", "-c", "musl-gcc"),
            ("ccache icx -c", "-c", "icx"),
            ("ccache", "", ""),
        ] {
            assert_eq!(read(command), (flags.into(), dropped.into()), "{command}");
        }
    }
}
