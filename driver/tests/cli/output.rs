//! Files, pipes and terminals.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::{Folder, MESSAGE, Ran};

#[test]
fn a_report_replaces_the_old_one_through_a_link() {
    let folder = Folder::new().with("old.json", "old");
    fs::set_permissions(folder.path("old.json"), Permissions::from_mode(0o640)).unwrap();
    symlink("old.json", folder.path("link.json")).unwrap();
    let ran = folder.run("check mp.c --format json --output link.json").exits(1).logs("1 violated");
    assert_eq!(ran.out, "");
    assert_eq!(folder.read("old.json"), folder.run("check mp.c --format json").out);
    assert_eq!(fs::metadata(folder.path("old.json")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[test]
fn a_refused_run_leaves_the_old_report() {
    let folder = Folder::new().with("old.txt", "old");
    folder.run("check missing.c -o old.txt").exits(2);
    assert_eq!(folder.read("old.txt"), "old");
}

#[test]
fn no_input_is_overwritten() {
    let folder = Folder::new().with("body.inc", MESSAGE).with("a.c", "#include \"body.inc\"");
    symlink("mp.c", folder.path("alias")).unwrap();
    folder.run("check mp.c -o ./mp.c").refuses("cannot write ./mp.c");
    folder.run("check -o mp.c a.c").refuses("it would replace a C source file");
    folder.run("check mp.c -o alias").refuses("it is an input");
    folder.run("check a.c -o body.inc").refuses("it is an input");
    assert_eq!([folder.read("mp.c"), folder.read("body.inc")], [MESSAGE; 2]);

    let commands = r#"[{"directory": ".", "file": "mp.c", "command": "cc -c mp.c"}]"#;
    let folder = folder.with("compile_commands.json", commands);
    folder.run("check mp.c -p . -o compile_commands.json").refuses("it is an input");
}

#[test]
fn an_output_that_cannot_be_written_is_an_error() {
    let folder = Folder::new();
    folder.run("check mp.c -o nowhere/report.txt").refuses("its directory does not exist");
    folder.run("check mp.c -o .").refuses("it is a directory");
    folder.shell("$ESPALIER check mp.c >/dev/full").refuses("cannot write to standard output");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let ran = Ran::from(Folder::new().command("check mp.c").stdout(writer).output().unwrap());
    assert_eq!(ran.exits(1).err, "");
}

#[test]
fn colour_is_for_terminals() {
    let folder = Folder::new();
    let coloured = |ran: Ran| ran.prints("violated").out.contains("\x1b[31m");
    let on_terminal = |variable| {
        folder.shell(&format!("TERM=xterm {variable} script -qc '$ESPALIER check mp.c' /dev/null"))
    };
    assert!(coloured(on_terminal("NO_COLOR=")));
    assert!(!coloured(on_terminal("NO_COLOR=1")));
    assert!(!coloured(folder.run("check mp.c")));
    assert!(coloured(folder.run("check mp.c --color always")));
}
