//! Response files: `@file` stands for the words in the file.

use std::path::{Path, PathBuf};

use crate::files::canonical;
use crate::{Error, SourceText};

/// The most response files that one command may read. They can name each other in a cycle.
const MAX_FILES: usize = 1000;

/// Replaces each `@file` among `words`. As in GCC and clang, a name inside a response file starts
/// from the compiler's `directory` too, and not from that of the file.
pub fn expand(words: Vec<String>, directory: &Path) -> Result<Vec<String>, Error> {
    let (mut expanded, mut count) = (Vec::new(), 0);
    let mut open = vec![(PathBuf::new(), words.into_iter())];
    while let Some((_, words)) = open.last_mut() {
        let Some(word) = words.next() else {
            open.pop();
            continue;
        };
        let Some(name) = word.strip_prefix('@') else {
            expanded.push(word);
            continue;
        };
        let path = directory.join(name);
        let refuse = |why| Error::Refused(format!("the response file {} {why}", path.display()));
        let real = canonical(&path);
        if open.iter().any(|(outer, _)| *outer == real) {
            return Err(refuse("includes itself".into()));
        }
        count += 1;
        if count > MAX_FILES {
            return Err(refuse(format!("is over the limit of {MAX_FILES} for one command")));
        }
        let text = SourceText::read(&path).map_err(|error| match error {
            Error::Read { cause, .. } => refuse(format!("cannot be read: {cause}")),
            other => other,
        })?;
        let words = split(&text.text).ok_or_else(|| refuse("has an unclosed quote".into()))?;
        open.push((real, words.into_iter()));
    }
    Ok(expanded)
}

/// The words of a response file. Unlike a shell, it has no comments, and a backslash escapes the
/// next character inside either kind of quotes too.
fn split(text: &str) -> Option<Vec<String>> {
    let text = text.replace("\r\n", "\n");
    let (mut words, mut quote) = (vec![String::new()], None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let word = words.last_mut()?;
        match character {
            '\\' => word.extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if quote.is_none() && character.is_ascii_whitespace() => words.push(String::new()),
            _ => word.push(character),
        }
    }
    words.retain(|word| !word.is_empty());
    quote.is_none().then_some(words)
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn words_are_split_as_by_gcc() {
        let words = split("-DA=\"1 + 'x'\"\r\n\t-I'my dir' -DB=a\\ b # '-DC=\\'c\\''\n").unwrap();
        assert_eq!(words, ["-DA=1 + 'x'", "-Imy dir", "-DB=a b", "#", "-DC='c'"]);
        assert_eq!(split("-DA=\"1"), None);
    }
}
