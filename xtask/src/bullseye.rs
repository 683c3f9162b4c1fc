//! Unpacks packages that Debian last had in release 11, and leaves the system's apt as it is.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace::{capture, execute};

const KEYRING: &str = "/usr/share/keyrings/debian-archive-keyring.gpg";

/// Downloads `packages`, without their dependencies, and unpacks them under `folder`.
pub fn unpack(packages: &[&str], folder: &Path) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let at = |name: &str| scratch.path().join(name);
    for name in ["lists/partial", "cache", "parts", "debs"] {
        fs::create_dir_all(at(name))?;
    }
    let source = format!("deb [signed-by={KEYRING}] {} bullseye main\n", mirror()?);
    fs::write(at("sources.list"), source)?;
    fs::write(at("status"), "")?;
    let apt = |verb: &str| {
        let mut command = Command::new("apt-get");
        let places = [
            ("Etc::sourcelist", "sources.list"),
            ("Etc::sourceparts", "parts"),
            ("State::lists", "lists"),
            ("State::status", "status"),
            ("Cache", "cache"),
        ];
        for (option, name) in places {
            command.arg(format!("-oDir::{option}={}", at(name).display()));
        }
        command.current_dir(at("debs")).args(["-oAcquire::Languages=none", "--quiet", verb]);
        command
    };
    capture(apt("update").arg("--error-on=any"))?;
    capture(apt("download").args(packages))?;
    for package in fs::read_dir(at("debs"))? {
        execute(Command::new("dpkg-deb").arg("--extract").arg(package?.path()).arg(folder))?;
    }
    Ok(())
}

/// `DEBIAN_MIRROR`, or else the Debian mirror that the system's apt uses.
fn mirror() -> Result<String> {
    if let Ok(mirror) = std::env::var("DEBIAN_MIRROR") {
        return Ok(mirror);
    }
    let mut query = Command::new("apt-get");
    query.args(["indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"]);
    let sources = capture(&mut query)?;
    let releases =
        ["bullseye", "bookworm", "trixie", "forky", "sid", "stable", "testing", "unstable"];
    let mut mirrors: Vec<&str> = (sources.lines().filter_map(|line| line.split_once(' ')))
        .filter_map(|(release, mirror)| releases.contains(&release).then_some(mirror))
        .collect();
    // Vendors name their suites after Debian's, too.
    mirrors.sort_by_key(|mirror| !mirror.trim_end_matches('/').ends_with("/debian"));
    let mirror = mirrors.first().context("apt uses no Debian mirror: name one in DEBIAN_MIRROR")?;
    Ok((*mirror).to_owned())
}
