//! `cargo xtask package`: an archive of the binary and its manual, tried outside the checkout.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::workspace::{Binary, Profile, capture, execute, root, target};

/// What the archive takes from the checkout.
const CONTENTS: [&str; 5] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs", "examples"];
/// Each shell, and where it looks for completions under a prefix.
const COMPLETIONS: [(&str, &str, &str); 3] = [
    ("bash", "share/bash-completion/completions", "espalier"),
    ("fish", "share/fish/vendor_completions.d", "espalier.fish"),
    ("zsh", "share/zsh/site-functions", "_espalier"),
];

pub fn run(binary: &Binary) -> Result<()> {
    let binary = binary.get(Profile::Release)?;
    let name = format!("espalier-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let staging = tempfile::tempdir()?;
    stage(&binary, &staging.path().join(&name))?;
    fs::create_dir_all(target())?;
    let archive = target().join(format!("{name}.tar.gz"));
    let mut pack = Command::new("tar");
    execute(
        pack.current_dir(&staging)
            .args(["--owner=0", "--group=0", "-czf"])
            .arg(&archive)
            .arg(&name),
    )?;

    let elsewhere = tempfile::tempdir()?;
    execute(Command::new("tar").current_dir(&elsewhere).arg("-xzf").arg(&archive))?;
    let prefix = elsewhere.path().join(&name);
    let mut check = Command::new(prefix.join("bin/espalier"));
    check.current_dir(prefix.join("share/doc/espalier"));
    execute(check.args(["check", "--quiet", "--model", "sc", "examples/peterson.c"]))?;
    println!("{}", archive.display());
    Ok(())
}

/// Lays the package out as under `/usr/local`.
fn stage(binary: &Path, prefix: &Path) -> Result<()> {
    let folder = |name| fs::create_dir_all(prefix.join(name)).map(|()| prefix.join(name));
    fs::copy(binary, folder("bin")?.join("espalier"))?;
    for (shell, directory, file) in COMPLETIONS {
        let script = capture(Command::new(binary).args(["completions", shell]))?;
        fs::write(folder(directory)?.join(file), script)?;
    }
    let manual = folder("share/doc/espalier")?;
    execute(Command::new("cp").current_dir(root()).arg("-R").args(CONTENTS).arg(manual))
}
