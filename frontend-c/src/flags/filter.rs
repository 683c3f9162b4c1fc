//! Sorts a build's flags into those that bear on the program, the harmless, and the unknown.
//!
//! Only known flags reach clang: the others may be for another compiler, write files or load code.

use std::mem::take;
use std::path::{Path, PathBuf};

use super::known::{self, Value, is_listed};
use super::{Accepts, response};
use crate::Error;
use crate::files::canonical;

/// The flags that name the directories where `#include "..."` looks, in the order in which it does.
const SEARCHED: [&str; 4] = ["-iquote", "-I", "-isystem", "-idirafter"];

pub struct Filter<'a> {
    /// Where the compiler runs.
    directory: &'a Path,
    kept: Vec<(&'static str, String)>,
    dropped: Vec<String>,
    /// What `-x` says of the source file.
    pub language: Option<String>,
    has_met_source: bool,
    for_preprocessor: Vec<String>,
    for_front_end: Vec<String>,
}

impl<'a> Filter<'a> {
    pub fn new(directory: &'a Path) -> Filter<'a> {
        Filter {
            directory,
            kept: Vec::new(),
            dropped: Vec::new(),
            language: None,
            has_met_source: false,
            for_preprocessor: Vec::new(),
            for_front_end: Vec::new(),
        }
    }

    /// Reads a compiler's arguments. What they hand on takes effect after them, wherever it stands.
    pub fn read(
        &mut self,
        words: Vec<String>,
        is_source: &dyn Fn(&str) -> bool,
    ) -> Result<(), Error> {
        self.sort(words, is_source);
        let mut words = response::expand(take(&mut self.for_preprocessor), self.directory)?;
        // To the preprocessor itself, these two name a file.
        for word in words.iter_mut().filter(|word| matches!(word.as_str(), "-MD" | "-MMD")) {
            *word = "-MF".into();
        }
        self.sort(words, is_source);
        let words = response::expand(take(&mut self.for_front_end), self.directory)?;
        self.sort(words, is_source);
        self.dropped.extend(self.for_preprocessor.drain(..).chain(self.for_front_end.drain(..)));
        Ok(())
    }

    fn sort(&mut self, words: Vec<String>, is_source: &dyn Fn(&str) -> bool) {
        let mut words = words.into_iter().filter(|word| word != "--");
        while let Some(word) = words.next() {
            if let Some(list) = word.strip_prefix("-Wp,") {
                self.for_preprocessor.extend(list.split(',').map(String::from));
            } else if let Some((flag, kind, attached)) = valued(&word) {
                let (value, written) = match attached {
                    "" => {
                        let value = words.next().unwrap_or_default();
                        let written = format!("{word} {value}");
                        (value, written)
                    }
                    _ => (attached.into(), word.clone()),
                };
                if value.is_empty() || !self.take_value(flag, kind, value) {
                    self.dropped.push(written.trim_end().into());
                }
            } else if word.starts_with('-') {
                self.take_switch(word);
            } else if is_source(&word) {
                self.has_met_source = true;
            } else if !word.rsplit_once('.').is_some_and(|(_, end)| is_listed(known::INPUTS, end)) {
                self.dropped.push(word);
            }
        }
    }

    /// Says whether the flag is honoured or harmless.
    fn take_value(&mut self, flag: &'static str, kind: Value, value: String) -> bool {
        match kind {
            Value::Text | Value::Header => self.kept.push((flag, value)),
            // These two beginnings stand for the system root.
            Value::Folder if is_listed("=* $SYSROOT*", &value) => {
                self.kept.push((flag, value.replacen("$SYSROOT", "=", 1)));
            }
            Value::Folder if value == "-" => return false,
            Value::Folder => {
                let mut folder = text(canonical(&self.directory.join(&value)));
                folder.extend((flag == "-iprefix" && value.ends_with('/')).then_some('/'));
                self.kept.push((flag, folder));
            }
            Value::Precompiled => {
                let header = self.directory.join(&value).with_extension("");
                if !header.is_file() {
                    return false;
                }
                self.kept.push((flag, text(header)));
            }
            Value::Language if self.has_met_source => {}
            Value::Language => self.language = Some(value),
            Value::ForPreprocessor => self.for_preprocessor.push(value),
            Value::ForFrontEnd => self.for_front_end.push(value),
            Value::ForLinker => return !value.split(',').any(|v| is_listed(known::REBINDING, v)),
            Value::Harmless => {}
            Value::Unknown => return false,
        }
        true
    }

    fn take_switch(&mut self, word: String) {
        let synonym = known::SYNONYMS.iter().find(|(long, _)| *long == word);
        let word = synonym.map_or_else(|| word.replace("--optimize=", "-O"), |s| s.1.into());
        let positive = word.replacen("-fno-", "-f", 1).replacen("-mno-", "-m", 1);
        if is_listed(known::HARMLESS, &positive) {
            return;
        }
        let is_meaningful = is_listed(known::MEANINGFUL, &positive);
        if !is_meaningful || is_listed(known::LOOSE_ARITHMETIC, &word) {
            self.dropped.push(word.clone());
        }
        self.kept.extend(is_meaningful.then_some(("", word)));
    }

    /// The flags for clang, and what was dropped without being known to be harmless.
    pub fn finish(self, is_preprocessed: bool) -> (Vec<String>, Vec<String>) {
        let (mut flags, mut has_precompiled) = (Vec::new(), false);
        for (flag, value) in &self.kept {
            let is_header = matches!(*flag, "--include=" | "--imacros=");
            if is_preprocessed && (is_header || matches!(*flag, "-D" | "-U")) {
                continue;
            }
            let value = if is_header { self.find_header(value) } else { value.clone() };
            let is_precompiled = is_header
                && ["pch", "gch"].iter().any(|end| Path::new(&format!("{value}.{end}")).exists());
            has_precompiled |= is_precompiled;
            // A build may name a header both by itself and in its precompiled form.
            let word = format!("{flag}{value}");
            if !(is_precompiled && flags.contains(&word)) {
                flags.push(word);
            }
        }
        // Clang's driver would read a precompiled header instead, which may be stale or another
        // compiler's. Its front end reads the text.
        for flag in flags.iter_mut().filter(|_| has_precompiled) {
            if let Some(header) = flag.strip_prefix("--include=") {
                *flag = format!("-Xclang=-include{header}");
            }
        }
        (flags, self.dropped)
    }

    /// Where the compiler finds a header that a flag names. Clang would look in our directory first.
    fn find_header(&self, name: &str) -> String {
        let named_by = |by| self.kept.iter().filter(move |(flag, _)| *flag == by);
        let folders = SEARCHED.into_iter().flat_map(named_by).map(|(_, folder)| Path::new(folder));
        let mut places = [self.directory].into_iter().chain(folders).map(|f| f.join(name));
        match places.find(|path| path.is_file()) {
            Some(path) => text(path),
            None if Path::new(name).exists() => text(self.directory.join(name)),
            None => name.into(),
        }
    }
}

fn text(path: PathBuf) -> String {
    path.to_string_lossy().into_owned()
}

/// If `word` is a flag with a value: clang's spelling, the kind, and the value if it is attached.
fn valued(word: &str) -> Option<(&'static str, Value, &str)> {
    known::VALUED.iter().find_map(|&(spellings, flag, kind)| {
        let attached = spellings.split_whitespace().find_map(|spelling| {
            let rest = word.strip_prefix(spelling)?;
            if spelling.starts_with("--") && !rest.is_empty() {
                rest.strip_prefix('=')
            } else {
                Some(rest)
            }
        })?;
        Some((flag, kind, attached))
    })
}

/// Splits `flags` into those that clang understands and the rest, such as GCC's own `-m` flags.
pub fn understood(flags: Vec<String>, accepts: Accepts) -> (Vec<String>, Vec<String>) {
    let is_doubtful = |flag: &&String| is_listed("-m* -f* -O* -std=*", flag);
    let doubtful: Vec<String> = flags.iter().filter(is_doubtful).cloned().collect();
    let target: Vec<String> =
        flags.iter().filter(|f| f.starts_with("--target=")).cloned().collect();
    if doubtful.is_empty() || accepts(&[&target[..], &doubtful].concat()) || !accepts(&target) {
        return (flags, Vec::new());
    }
    // One flag may need another that follows it, so those that fail get a second try.
    let (mut accepted, mut rejected) = (target, doubtful);
    for _ in 0..2 {
        rejected.retain(|flag| {
            let is_accepted = accepts(&[&accepted[..], std::slice::from_ref(flag)].concat());
            accepted.extend(is_accepted.then(|| flag.clone()));
            !is_accepted
        });
    }
    (flags.into_iter().filter(|flag| !rejected.contains(flag)).collect(), rejected)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is kept and what is dropped of some arguments, for a compiler that runs in `/absent`.
    fn sorted(arguments: &str) -> (String, String) {
        let mut filter = Filter::new(Path::new("/absent"));
        filter
            .read(arguments.split(' ').map(String::from).collect(), &|word| word == "a.c")
            .unwrap();
        let (kept, dropped) = filter.finish(false);
        (kept.join(" "), dropped.join("; "))
    }

    #[test]
    fn each_spelling_is_understood() {
        for (arguments, kept) in [
            ("-D A -DB==1 --define-macro C --define-macro=D=1", "-DA -DB==1 -DC -DD=1"),
            (
                "-Xclang -DC -Wp,-DB,-U,E -UB -Xpreprocessor -D -Xpreprocessor F",
                "-UB -DB -UE -DF -DC",
            ),
            ("-Wp,-MMD,a.d,-DA -MD -DB -MF -DC", "-DB -DA"),
            (
                "-Xclang -include -Xclang x.h -Xclang=-DA --include y.h",
                "--include=y.h --include=x.h -DA",
            ),
            (
                "-Ia --include-directory b -I=/c -isystem /d",
                "-I/absent/a -I/absent/b -I=/c -isystem/d",
            ),
            ("--sysroot r -target arm --std c99", "--sysroot=/absent/r --target=arm -std=c99"),
            ("--optimize=2 --unsigned-char -fno-pie -undef", "-O2 -funsigned-char -fno-pie -undef"),
            ("-c a.c -o -DA -g3 -Wall -fno-common -mno-red-zone -mllvm -DB -Wl,-z,now b.o -lm", ""),
        ] {
            assert_eq!(sorted(arguments), (kept.into(), String::new()), "{arguments}");
        }
    }

    #[test]
    fn what_is_not_known_is_reported() {
        let (kept, dropped) = sorted(
            "-fplan9-extensions -specs nano -Wl,--wrap=f /DA -I- -Xclang -load -ffast-math -D",
        );
        assert_eq!(kept, "-ffast-math");
        assert_eq!(
            dropped,
            "-fplan9-extensions; -specs nano; -Wl,--wrap=f; /DA; -I-; -ffast-math; -D; -load"
        );
    }
}
