//! `cargo xtask fetch-corpus`: the litmus tests and the drivers, from pinned commits.
//!
//! The programs belong to their authors, so only their labels are kept here, in `xtask/labels`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::corpus;
use crate::workspace::capture;

const LITMUS_LABELS: &str = include_str!("../labels/litmus.tsv");
const DRIVER_LABELS: &str = include_str!("../labels/drivers.tsv");
const LITMUS_ARCHIVE: &str = "regression/goto-instrument-wmm-full.tgz";

#[derive(clap::Args)]
pub struct Args {
    /// Where to put the suites [default: corpus, which git ignores]
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
    /// The repository of the litmus tests
    #[arg(
        long,
        value_name = "URL",
        default_value = "https://github.com/pkesseli-archive/cbmc-legacy"
    )]
    litmus_repository: String,
    /// Its commit
    #[arg(long, value_name = "HASH", default_value = "81f06d59850db7fc2603f06d54a8736d8c596194")]
    litmus_commit: String,
    /// The repository of the drivers
    #[arg(long, value_name = "URL", default_value = "https://github.com/markus-kusano/watts")]
    drivers_repository: String,
    /// Its commit
    #[arg(long, value_name = "HASH", default_value = "05b3469da4ff447866bf543fd57daf4cc65c54e0")]
    drivers_commit: String,
}

/// A suite appears whole or not at all, and one that is there is left alone.
pub fn run(args: &Args) -> Result<()> {
    let into = args.into.clone().unwrap_or_else(corpus::fetched);
    fs::create_dir_all(&into).with_context(|| format!("cannot create {}", into.display()))?;
    let scratch = tempfile::tempdir_in(std::path::absolute(&into)?)?;
    let lacks = |suite: &str| !into.join(suite).exists();
    let install = |suite: &str, labels: &str, source: &dyn Fn(&str) -> Result<Vec<u8>>| {
        if !lacks(suite) {
            return Ok(());
        }
        let folder = scratch.path().join(suite);
        fs::create_dir(&folder)?;
        fs::write(folder.join("expected.tsv"), labels)?;
        for name in names(labels) {
            let text = source(name).with_context(|| format!("cannot get {name} of {suite}"))?;
            fs::write(folder.join(format!("{name}.c")), text)?;
        }
        anyhow::Ok(fs::rename(folder, into.join(suite))?)
    };
    if lacks("litmus") || lacks("litmus-cprover") {
        let clone = scratch.path().join("cbmc");
        check_out(&clone, &args.litmus_repository, &args.litmus_commit, &[LITMUS_ARCHIVE.into()])?;
        capture(Command::new("tar").current_dir(&clone).args(["-xzf", LITMUS_ARCHIVE]))?;
        let pattern =
            format!("{}/**/*_SC_SAFE/*.c", glob::Pattern::escape(&clone.to_string_lossy()));
        let files: Vec<PathBuf> = glob::glob(&pattern)?.collect::<Result<_, _>>()?;
        let original = |name: &str| {
            let folder = format!("{name}_SC_SAFE");
            let file =
                files.iter().find(|file| file.parent().is_some_and(|p| p.ends_with(&folder)));
            anyhow::Ok(fs::read_to_string(file.context("the archive does not have it")?)?)
        };
        install("litmus-cprover", LITMUS_LABELS, &|name| Ok(original(name)?.into()))?;
        install("litmus", LITMUS_LABELS, &|name| Ok(with_pthreads(&original(name)?)?.into()))?;
    }
    if lacks("drivers") {
        let (clone, path) =
            (scratch.path().join("watts"), |name: &str| format!("test/{name}/main.c"));
        let paths: Vec<String> = names(DRIVER_LABELS).map(path).collect();
        check_out(&clone, &args.drivers_repository, &args.drivers_commit, &paths)?;
        install("drivers", DRIVER_LABELS, &|name| Ok(fs::read(clone.join(path(name)))?))?;
    }
    eprintln!("litmus, litmus-cprover and drivers are in {}", into.display());
    Ok(())
}

fn names(labels: &str) -> impl Iterator<Item = &str> {
    labels.lines().filter_map(|row| row.split('\t').next()?.strip_suffix(".c"))
}

/// Gets `paths` of one commit, and no more of the repository than that needs.
fn check_out(folder: &Path, repository: &str, commit: &str, paths: &[String]) -> Result<()> {
    eprintln!("fetching {commit} of {repository}");
    fs::create_dir(folder)?;
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.current_dir(folder).env("GIT_TERMINAL_PROMPT", "0").env_remove("GIT_DIR");
        git.args(["-c", "core.autocrlf=false"]).args(arguments);
        git
    };
    let local = Path::new(repository).canonicalize().ok();
    capture(&mut git(&["init", "--quiet"]))?;
    capture(git(&["remote", "add", "--", "origin"]).arg(local.unwrap_or(repository.into())))?;
    capture(&mut git(&["fetch", "--depth=1", "--filter=blob:none", "--", "origin", commit]))?;
    capture(git(&["checkout", "FETCH_HEAD", "--"]).args(paths)).map(drop)
}

/// A litmus test with POSIX threads, where CBMC's has asynchronous calls and a count of those done.
fn with_pthreads(original: &str) -> Result<String> {
    let mut text = String::from("#include <assert.h>\n#include <pthread.h>\n\n");
    let original = original.replace("__unbuffered_", "");
    let mut lines = original.lines();
    let mut threads = Vec::new();
    while let Some(line) = lines.next() {
        let code = line.trim();
        if code == "// Instrumentation for CPROVER" {
            lines.find(|line| line.trim() == "cnt++;");
            text += "  return 0;\n";
        } else if code.starts_with("__CPROVER_ASYNC_") {
            let call = code.split_once(": ").and_then(|(_, call)| call.strip_suffix("(0);"));
            threads.push(call.context("a thread is started in an unknown way")?);
        } else if code.starts_with("__CPROVER_assume(cnt==") {
            let assertion = lines.find_map(|line| line.trim().strip_prefix("__CPROVER_assert("));
            let (condition, _) = assertion
                .and_then(|rest| rest.split_once(", \""))
                .context("it has no assertion")?;
            let handles: Vec<String> = (0..threads.len()).map(|n| format!("t{n}")).collect();
            text += &format!("  pthread_t {};\n", handles.join(", "));
            for (handle, thread) in handles.iter().zip(&threads) {
                text += &format!("  pthread_create(&{handle}, 0, {thread}, 0);\n");
            }
            text.extend(handles.iter().map(|handle| format!("  pthread_join({handle}, 0);\n")));
            text += &format!("  assert({condition});\n");
        } else if code != "int cnt=0;" {
            text += &format!("{line}\n");
        }
    }
    ensure!(!threads.is_empty() && !text.contains("__CPROVER"), "it has an unknown form");
    Ok(text)
}
