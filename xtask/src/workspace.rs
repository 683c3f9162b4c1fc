//! The checkout, and the commands that every task runs in it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// Where cargo puts what it builds.
pub fn target() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// `cargo` with the given space-separated arguments, at the top of the checkout.
pub fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(root()).args(arguments.split_whitespace());
    // `cargo run` describes xtask in these. Build scripts that watch them would run again.
    let describes_xtask =
        |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(describes_xtask)) {
        command.env_remove(name);
    }
    command
}

/// A command as a user would type it.
pub fn spelled(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    let words = [program].into_iter().chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}

/// Runs a command on the user's terminal. It must succeed.
pub fn execute(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run `{}`", spelled(command)))?;
    ensure!(status.success(), "`{}` failed ({status})", spelled(command));
    Ok(())
}

/// The standard output of a command that must succeed.
pub fn capture(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot run `{}`", spelled(command)))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "`{}` failed: {}", spelled(command), errors.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Where the PATH has `program`.
pub fn on_path(program: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|dir| dir.join(program)).find(|path| path.is_file())
}

/// How to build.
#[derive(Clone, Copy)]
pub enum Profile {
    /// Quick to build, with debug assertions.
    Dev,
    /// Quick to run.
    Release,
}

/// Which `espalier` a task runs.
#[derive(clap::Args, Default)]
pub struct Binary {
    /// Run this espalier instead of building one
    #[arg(long, value_name = "FILE")]
    pub binary: Option<PathBuf>,
}

impl Binary {
    /// The absolute path of the binary that was named, or else of one built now.
    pub fn get(&self, profile: Profile) -> Result<PathBuf> {
        if let Some(path) = &self.binary {
            return path.canonicalize().with_context(|| format!("cannot find {}", path.display()));
        }
        let (name, folder) = match profile {
            Profile::Dev => ("dev", "debug"),
            Profile::Release => ("release", "release"),
        };
        execute(&mut cargo(&format!("build --package espalier --profile {name}")))?;
        Ok(target().join(folder).join("espalier"))
    }
}
