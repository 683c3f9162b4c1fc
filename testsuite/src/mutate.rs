//! Feeds the front end random mutations of the annotated programs. Each must be refused with a
//! message or lowered to a valid program, and nothing may panic.

use std::fs;
use std::panic::catch_unwind;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use espalier::{Budget, Input, PropertyKind, Settings, Stop};
use fastrand::Rng;

/// Words that can often stand for each other, so that many mutants still compile.
const FAMILIES: &[&str] = &[
    "+ - * / % & | ^ << >> < > <= >= == != && || , = += -= *= /= <<= |= ?:",
    "++ -- ! ~ - * & sizeof",
    "int char short long unsigned float double _Bool __int128 void _Atomic(int) _Atomic(char*) \
     _Complex long\tdouble _BitInt(9) volatile\tint int* struct{int\ta:3,b;} union{char\tc[3];}",
    "0 1 2 -1 3 31 64 255 2147483647 4294967296 0x8000000000000000 1.5 1e40L \"s\" 'c' (void*)0 \
     ({1;}) (int){0} &&out",
    "static extern _Thread_local const volatile _Atomic register inline",
    "break continue return goto\tout __builtin_unreachable()",
    "if while switch",
];

/// The programs that mutants are made from.
pub struct Originals(Vec<Vec<String>>);

impl Originals {
    /// Reads the programs in the subdirectories of `directory`.
    pub fn read(directory: &Path) -> Result<Originals> {
        let mut paths = Vec::new();
        for area in fs::read_dir(directory)? {
            paths.extend(
                fs::read_dir(area?.path())?
                    .collect::<Result<Vec<_>, _>>()?
                    .iter()
                    .map(|file| file.path()),
            );
        }
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
        paths.sort();
        ensure!(!paths.is_empty(), "no programs in {}", directory.display());
        Ok(Originals(
            paths
                .iter()
                .map(|path| Ok(tokens(&fs::read_to_string(path)?)))
                .collect::<Result<_>>()?,
        ))
    }

    /// The mutant of this seed. A long program is chosen more often than a short one.
    pub fn mutant(&self, seed: u64) -> String {
        let mut random = Rng::with_seed(seed);
        let candidates = [(); 4].map(|()| &self.0[random.usize(..self.0.len())]);
        let mut tokens =
            candidates.into_iter().max_by_key(|tokens| tokens.len()).cloned().unwrap_or_default();
        for _ in 0..random.usize(1..4) {
            while !tokens.is_empty() && !mutate(&mut tokens, &mut random) {}
        }
        tokens.join(" ")
    }
}

/// Words, runs of operator characters, and single characters. A directive is one token.
fn tokens(source: &str) -> Vec<String> {
    let class = |c: char| match c {
        _ if c.is_alphanumeric() || c == '_' => 1,
        _ if "+-<>=!&|*/%^.".contains(c) => 2,
        _ => 0,
    };
    let mut tokens = Vec::new();
    for line in source.replace("\\\n", " ").lines() {
        if line.starts_with('#') {
            tokens.push(format!("\n{line}\n"));
            continue;
        }
        let mut rest = line.split("//").next().unwrap_or(line).trim();
        while let Some(first) = rest.chars().next() {
            let length = match first {
                '"' | '\'' => rest[1..].find(first).map_or(1, |end| end + 2),
                '0'..='9' => rest.find(|c| class(c) != 1 && c != '.').unwrap_or(rest.len()),
                _ if class(first) == 0 => first.len_utf8(),
                _ => rest.find(|c| class(c) != class(first)).unwrap_or(rest.len()),
            };
            tokens.push(rest[..length].to_owned());
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Changes the tokens at a random place, if something can be changed there.
fn mutate(tokens: &mut [String], random: &mut Rng) -> bool {
    let (at, other) = (random.usize(..tokens.len()), random.usize(..tokens.len()));
    let is_name = |token: &str| token.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let statement = |from: usize| {
        Some(from + 1..from + 2 + tokens[from + 1..].iter().position(|token| token == ";")?)
    };
    let families =
        FAMILIES.iter().filter(|family| family.split(' ').any(|word| word == tokens[at]));
    let replacement = if let Some(family) = random.choice(families.collect::<Vec<_>>()) {
        random.choice(family.split(' ').collect::<Vec<_>>()).map(str::to_owned)
    } else if tokens[at].starts_with('"') && tokens[at].len() > 3 && tokens[at].is_ascii() {
        let mut text = tokens[at].clone();
        text.remove(random.usize(1..text.len() - 1));
        Some(text)
    } else if is_name(&tokens[at]) && is_name(&tokens[other]) && at.abs_diff(other) < 60 {
        Some(tokens[other].clone())
    } else if tokens[at] == ";" && tokens[other] == ";" {
        statement(other).map(|copied| format!("; {}", tokens[copied].join(" ")))
    } else {
        None
    };
    replacement.map(|replacement| tokens[at] = replacement).is_some()
}

/// Compiles a mutant with every check and, if `verify`, gives the verifier a moment with it. Tells
/// whether it compiled.
pub fn survives(mutant: &str, verify: bool) -> Result<bool> {
    let path = Path::new("mutant.c");
    let input = Input {
        files: vec![path.into()],
        checks: vec![
            PropertyKind::Overflow,
            PropertyKind::Division,
            PropertyKind::Bounds,
            PropertyKind::Null,
        ],
        overlays: vec![(path.into(), mutant.into())],
        ..Input::default()
    };
    let compiled = catch_unwind(|| espalier::compile(&input, &Budget::default()));
    let Ok(compiled) = compiled.map_err(|_| anyhow!("the front end panicked"))? else {
        return Ok(false);
    };
    compiled.program.validate()?;
    if verify {
        let outcome = espalier::verify(
            &compiled.program,
            &Settings::default(),
            &Budget::of(Duration::from_secs(2)),
        )?;
        if let Some(Stop::Fault(fault)) = outcome.stopped {
            bail!("internal error: {fault}");
        }
    }
    Ok(true)
}
