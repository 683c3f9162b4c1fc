//! Holds the models of the C library against glibc, on random sequences of the calls in `calls.txt`.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use espalier::Budget;
use fastrand::Rng;

use crate::native::{self, Values, aside};

const CALLS: &str = include_str!("calls.txt");

/// How many of its topic's lines a program has.
const LENGTH: usize = 30;

/// Judges the verifier on the program of one seed. Gives an error if it rules out what glibc did,
/// or finds another result for a call that is modelled exactly.
pub fn judge(seed: u64) -> Result<Values> {
    native::verify(&native::compile(&asserting(seed)?, &[])?, &Budget::default())
}

/// The program of one seed, with assertions on what its native run gave.
pub fn asserting(seed: u64) -> Result<String> {
    let program = generate(seed)?;
    let printing = observe(&program, |place, _| native::print(place, "v"));
    // Without built-ins, gcc leaves every call to the library.
    let printed = native::run(&printing, &["-fno-builtin", "-pthread", "-lm"])?
        .context("the native run crashed or blocked")?;
    Ok(observe(&program, |place, is_exact| {
        let Some([known, ..]) = printed.get(&place).map(Vec::as_slice) else {
            return String::new();
        };
        let (same, differs) = (format!("v == {known}ull"), format!("v != {known}ull"));
        let only = if is_exact { aside(&same) } else { String::new() };
        // Going on only with glibc's result makes the verifier allow the sequence as a whole.
        format!("{}{only} __VERIFIER_assume({same});", aside(&differs))
    }))
}

/// A program whose observations are still marked as in the table. Seeds take the topics in turn.
fn generate(seed: u64) -> Result<String> {
    let (mut pools, mut topics) = (BTreeMap::new(), Vec::<Vec<&str>>::new());
    for line in CALLS.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some((name, values)) = line.strip_prefix('$').and_then(|it| it.split_once(": ")) {
            pools.insert(name, values.split(" | ").collect::<Vec<_>>());
        } else if line.starts_with('[') {
            topics.push(Vec::new());
        } else {
            topics.last_mut().context("a call before the first topic")?.push(line);
        }
    }
    let (topic, mut random) = (&topics[seed as usize % topics.len()], Rng::with_seed(seed));
    // Which model serves a call depends on what else the program uses, so some lines are left out.
    let lines: Vec<&str> = topic[1..].iter().copied().filter(|_| random.u8(..4) > 0).collect();
    let chosen: Vec<&str> = (0..LENGTH).filter_map(|_| random.choice(&lines).copied()).collect();
    let body = [&topic[..1], &chosen].concat().join("\n  ");
    let mut pieces = body.split('$');
    let mut text = format!("{}\nint main(void) {{\n  ", include_str!("state.c"));
    text.extend(pieces.next());
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_lowercase).count());
        let value = pools.get(name).and_then(|values| random.choice(values));
        text.extend([value.with_context(|| format!("no values for `${name}`"))?, rest]);
    }
    Ok(text + "\n  return 0;\n}\n")
}

/// Turns each observation into an assignment to `v`, followed by what `then` gives for its number
/// and for whether it is exact.
fn observe(program: &str, then: impl Fn(usize, bool) -> String) -> String {
    let expand = |(place, piece): (usize, &str)| match piece.strip_prefix('~') {
        _ if place.is_multiple_of(2) => piece.to_owned(),
        Some(value) => format!("{{ v = (long long)({value}); {} }}", then(place, false)),
        None => format!("{{ v = (long long)({piece}); {} }}", then(place, true)),
    };
    program.split('`').enumerate().map(expand).collect()
}
