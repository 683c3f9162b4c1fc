//! Runs that are cut short. Each would otherwise never end, so none of these tests is a race.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::{Folder, Ran};

/// A program that keeps libclang busy for days, with `leaf` as what its macros expand to.
fn explosive(leaf: &str) -> Folder {
    let doubling = (0..50).map(|level| format!("#define M{} M{level} M{level}\n", level + 1));
    let macros: String = doubling.collect();
    Folder::new().with("big.c", &format!("#define M0 {leaf}\n{macros}int x; int main() {{ M50 }}"))
}

#[test]
fn the_time_limit_holds_inside_libclang() {
    let folder = explosive("");
    let document = folder.run("check big.c --timeout 0.3 --format json").exits(3).json();
    assert_eq!(document["verdict"], "unknown");
    assert_eq!(document["stopped"], "the time limit passed");
    folder.run("check big.c --timeout 0.001").exits(3).prints("nothing was verified");
}

#[test]
fn the_memory_budget_gives_unknown() {
    explosive("x++;").run("check big.c --memory 120M").exits(3).prints("budget of 120 MiB");
}

#[test]
fn a_cap_on_address_space_gives_unknown() {
    let folder = explosive("x = x + x + x + x + x + x + x + x + x + x + x + x;");
    folder.shell("ulimit -v 1150000; $ESPALIER check mp.c").exits(1);
    folder.shell("ulimit -v 1150000; $ESPALIER check big.c").exits(3).prints("memory budget");
}

#[test]
fn an_interrupt_prints_what_is_known() {
    let folder = explosive("");
    let mut command = folder.command("check big.c -v");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The first line of the log comes after the handlers are in place.
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    folder.shell(&format!("kill -INT {}", child.id())).exits(0);
    Ran::from(child.wait_with_output().unwrap()).exits(3).prints("the run was interrupted");
}
