//! What gets a message and exit code 2.

use crate::{Folder, Ran};

#[test]
fn wrong_usage_names_what_is_right() {
    let folder = Folder::new();
    folder.run("check").refuses("<FILE>");
    folder.run("check mp.c --model power").refuses("the models are sc, tso");
    folder.run("check mp.c --check leaks").refuses("overflow, division, bounds, null");
    folder.run("check mp.c --timeout 0").refuses("above zero");
    folder.run("check mp.c --memory lots").refuses("such as 500M");
}

#[test]
fn input_that_is_no_program_says_why() {
    let folder =
        Folder::new().with("bad.c", "int main(void) { return y; }").with("lib.c", "int x;");
    folder.run("check missing.c").refuses("cannot read missing.c");
    folder.run("check bad.c").refuses("bad.c:1:25: error: use of undeclared identifier 'y'");
    folder.run("check lib.c").refuses("`main`");
    folder.run("check mp.c --entry begin").refuses("`begin`");
}

#[test]
fn a_missing_libclang_names_its_package() {
    let folder = Folder::new();
    let without = |words| {
        Ran::from(folder.command(words).env("LIBCLANG_PATH", folder.path("")).output().unwrap())
    };
    without("check mp.c").refuses("libclang-19-dev");
    without("doctor").exits(2).prints("libclang-19-dev");
}

#[test]
fn only_a_named_domain_needs_apron() {
    let folder = Folder::new();
    let without = |words| folder.shell(&format!("APRON_PREFIX=nowhere $ESPALIER {words}"));
    without("check mp.c --domain octagon").refuses("cargo xtask setup");
    without("check mp.c --model sc").exits(0);
    without("doctor").exits(0).prints("works without it");
}

#[test]
fn a_crash_inside_libclang_is_a_message() {
    let folder = Folder::new().with("crash.c", "#pragma clang __debug parser_crash\n");
    folder.run("check crash.c").refuses("crashed");
}

#[test]
fn a_stack_overflow_inside_libclang_is_a_message() {
    let deep = format!("int main(void) {{ return {}1; }}", "!".repeat(2_000_000));
    Folder::new().with("deep.c", &deep).run("check deep.c").refuses("nested too deeply");
}
