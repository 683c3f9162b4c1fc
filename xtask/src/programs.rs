//! `cargo xtask programs`: the annotated programs, or some of them.

use std::path::Path;

use anyhow::{Result, ensure};
use espalier_scoring::{Runner, annotated, check_programs, cores, own_programs};

use crate::workspace::{Binary, Profile, root};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, or parts of the paths of the project's own programs [default: all]
    patterns: Vec<String>,
    /// How many programs to check at once
    #[arg(long, default_value_t = cores())]
    jobs: usize,
    #[command(flatten)]
    binary: Binary,
}

pub fn run(args: &Args) -> Result<()> {
    let mut cases = if args.patterns.is_empty() { own_programs(root())? } else { Vec::new() };
    for pattern in &args.patterns {
        let found = if pattern.contains(['/', '.']) && Path::new(pattern).exists() {
            annotated(Path::new(pattern))?
        } else {
            let mut own = own_programs(root())?;
            own.retain(|case| {
                let inside = case.path.strip_prefix(root()).unwrap_or(&case.path);
                inside.to_string_lossy().contains(pattern)
            });
            own
        };
        ensure!(!found.is_empty(), "no annotated program matches `{pattern}`");
        cases.extend(found);
    }
    let runner = Runner {
        binary: args.binary.get(Profile::Dev)?,
        flags: vec!["--fixed-effort".into()],
        timeout: 120,
    };
    let findings = check_programs(&runner, &cases, args.jobs);
    println!("{findings}");
    ensure!(findings.is_clean(), "some verdicts depart from the annotations");
    Ok(())
}
