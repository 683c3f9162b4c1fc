//! SV-COMP's property files.

/// The property `unreach-call`: from its entry, the program never calls the error function.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct UnreachCall {
    pub entry: String,
    /// The property as one line, for the witness.
    pub text: String,
}

/// The property, token by token.
const PATTERN: &str = "CHECK ( init ( ENTRY ( ) ) , LTL ( G ! call ( ERROR ( ) ) ) )";
/// How many characters of a wrong token are quoted. In the wrong file, one may be of any length.
const LONGEST_QUOTE: usize = 40;
const ERROR_FUNCTIONS: [&str; 2] = ["reach_error", "__VERIFIER_error"];

impl UnreachCall {
    /// Reads a property file, or says what keeps it from being this property.
    pub fn parse(text: &str) -> Result<UnreachCall, String> {
        let text = text.trim_start_matches('\u{feff}');
        let mut tokens = tokens(text);
        let mut entry = "";
        for expected in PATTERN.split(' ') {
            match (expected, tokens.next()) {
                ("ENTRY", Some(name)) if name.starts_with(begins_name) => entry = name,
                ("ERROR", Some(name)) if ERROR_FUNCTIONS.contains(&name) => {}
                ("ENTRY", found) => return Err(mismatch("the name of a function", found)),
                ("ERROR", found) => return Err(mismatch("`reach_error`", found)),
                (_, found) if found == Some(expected) => {}
                (_, found) => return Err(mismatch(&format!("`{expected}`"), found)),
            }
        }
        if let found @ Some(_) = tokens.next() {
            return Err(mismatch("the end of the file", found));
        }
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(UnreachCall { entry: entry.to_owned(), text })
    }
}

fn begins_name(c: char) -> bool {
    c.is_ascii_alphabetic() || c == '_'
}

/// Names, and single other characters.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let name =
            rest.find(|c: char| !begins_name(c) && !c.is_ascii_digit()).unwrap_or(rest.len());
        let token;
        (token, rest) = rest.split_at(name.max(rest.chars().next()?.len_utf8()));
        Some(token)
    })
}

fn mismatch(expected: &str, found: Option<&str>) -> String {
    let quote =
        |token: &str| format!("`{}`", token.escape_debug().take(LONGEST_QUOTE).collect::<String>());
    format!("expected {expected}, found {}", found.map_or("the end of the file".into(), quote))
}

#[cfg(test)]
mod tests {
    use super::*;

    const STANDARD: &str = "CHECK( init(main()), LTL(G ! call(reach_error())) )";

    #[test]
    fn layout_and_a_byte_order_mark_do_not_matter() {
        let saved = format!("\u{feff}{}\r\n\r\n", STANDARD.replace(", ", ",\r\n\t"));
        let expected = UnreachCall { entry: "main".into(), text: STANDARD.into() };
        assert_eq!(UnreachCall::parse(&saved), Ok(expected));
        let old = UnreachCall::parse("CHECK(init(start2()),LTL(G!call(__VERIFIER_error())))");
        assert_eq!(old.map(|property| property.entry), Ok("start2".into()));
    }

    #[test]
    fn other_properties_are_refused() {
        for (text, why) in [
            ("CHECK( init(main()), LTL(G ! data-race) )", "expected `call`, found `data`"),
            ("CHECK( init(main()), LTL(F end) )", "expected `G`, found `F`"),
            (&STANDARD.replace("reach_error", "f"), "expected `reach_error`, found `f`"),
            (&STANDARD.repeat(2), "expected the end of the file, found `CHECK`"),
            ("", "expected `CHECK`, found the end of the file"),
        ] {
            assert_eq!(UnreachCall::parse(text), Err(why.to_owned()));
        }
    }

    #[test]
    fn a_mutated_file_is_accepted_only_if_it_still_says_the_same() {
        let alphabet: Vec<char> = "() ,!G_a1\n\0é\u{feff}\u{2003}💥".chars().collect();
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(7), 0);
        for _ in 0..50_000 {
            let mut text: Vec<char> = STANDARD.chars().collect();
            for _ in 0..random.usize(1..4) {
                let start = random.usize(..=text.len());
                let end = text.len().min(start + random.usize(..3));
                let inserted = random.choice(&alphabet).copied().filter(|_| random.bool());
                text.splice(start..end, inserted);
            }
            let text = String::from_iter(text);
            if let Ok(property) = UnreachCall::parse(&text) {
                let squeeze = |text: &str| text.split_whitespace().collect::<String>();
                let expected = STANDARD.replace("main", &property.entry);
                assert_eq!(squeeze(text.trim_start_matches('\u{feff}')), squeeze(&expected));
                accepted += 1;
            }
        }
        assert!((1000..25_000).contains(&accepted), "{accepted}");
    }
}
