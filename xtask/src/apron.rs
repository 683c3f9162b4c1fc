//! Installs Apron for the user, and regenerates the bindings to it.

use std::fs;

use anyhow::{Context, Result, bail};

use crate::bullseye;
use crate::workspace::{cargo, execute, on_path};

/// Puts Apron in the user's folder, unless it is already found. Without apt it only says how.
pub fn install() -> Result<()> {
    let Err(missing) = apron_sys::Libraries::load() else { return Ok(()) };
    if std::env::var_os(apron_sys::PREFIX_VARIABLE).is_some_and(|prefix| !prefix.is_empty()) {
        bail!("{missing}");
    }
    if on_path("apt-get").is_none() {
        eprintln!("note: {missing}");
        return Ok(());
    }
    let prefix = apron_sys::user_prefix().context("there is no home folder to put Apron in")?;
    eprintln!("Installing Apron in {}", prefix.display());
    fs::create_dir_all(&prefix).with_context(|| format!("cannot make {}", prefix.display()))?;
    let scratch = tempfile::tempdir_in(&prefix)?;
    bullseye::unpack(&["libapron"], scratch.path())?;
    let libraries = prefix.join("lib");
    if libraries.exists() {
        fs::remove_dir_all(&libraries)?;
    }
    fs::rename(scratch.path().join("usr/lib"), libraries)?;
    // The licence travels with the libraries.
    fs::copy(scratch.path().join("usr/share/doc/libapron/copyright"), prefix.join("copyright"))?;
    apron_sys::Libraries::load()?;
    Ok(())
}

/// `cargo xtask apron-bindings`. GMP's and MPFR's headers must be installed.
pub fn regenerate_bindings() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    bullseye::unpack(&["libapron-dev"], scratch.path())?;
    let mut generate = cargo("run --package apron-sys --features generate --example generate --");
    execute(generate.arg(scratch.path().join("usr/include")))
        .context("the bindings need libclang, libgmp-dev and libmpfr-dev")?;
    execute(&mut cargo("fmt --package apron-sys"))
}
