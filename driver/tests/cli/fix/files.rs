//! Patches for files as users keep them.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use super::has;
use crate::{Folder, MESSAGE};

#[test]
fn encodings_and_line_ends_are_kept() {
    let text = MESSAGE.replace("flag = 1;", "flag = 1; // café");
    let folder = Folder::new().with("clean.c", &text);
    folder.run("fix --model rmo --apply clean.c").exits(0);
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.trim_end().into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for encode in encodings {
        let reset = || fs::write(folder.path("p.c"), encode(&text)).unwrap();
        reset();
        folder.run("fix --model rmo --apply -o p.diff p.c").exits(0);
        for tool in [
            "git apply -R p.diff && git apply p.diff",
            "patch -p1 -R < p.diff && patch -p1 < p.diff",
        ] {
            folder.shell(tool).exits(0);
            assert_eq!(fs::read(folder.path("p.c")).unwrap(), encode(&folder.read("clean.c")));
        }
    }
}

#[test]
fn headers_and_odd_names_are_patched() {
    let (start, end) = (MESSAGE.find("int data").unwrap(), MESSAGE.find("int main").unwrap());
    let header = format!("#ifndef SEND_H\n#define SEND_H\n{}#endif\n", &MESSAGE[start..end]);
    let main = [&MESSAGE[..start], "#include \"the box/sénd.h\"\n", &MESSAGE[end..]].concat();
    for tool in ["git apply", "patch -p1"] {
        let folder = Folder::new().with("a\"b.c", &main);
        fs::create_dir(folder.path("the box")).unwrap();
        let folder = folder.with("the box/sénd.h", &header);
        folder.shell(&format!("$ESPALIER fix --model rmo \"$PWD\"/a*.c | {tool}")).exits(0);
        folder.shell("$ESPALIER check --model rmo a*.c").exits(0);
        has(&folder.read("the box/sénd.h"), "#define SEND_H\n#include <stdatomic.h>\n");
    }
}

#[test]
fn apply_keeps_links_and_permissions_and_spares_a_read_only_file() {
    let folder = Folder::new();
    symlink("mp.c", folder.path("link.c")).unwrap();
    fs::set_permissions(folder.path("mp.c"), Permissions::from_mode(0o444)).unwrap();
    folder.run("fix --model pso --apply link.c").exits(2).logs("read-only");
    assert_eq!(folder.read("mp.c"), MESSAGE);

    fs::set_permissions(folder.path("mp.c"), Permissions::from_mode(0o640)).unwrap();
    folder.run("fix --model pso --apply link.c").exits(0).prints("--- a/mp.c");
    assert!(folder.path("link.c").is_symlink());
    assert_eq!(fs::metadata(folder.path("mp.c")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
    folder.run("check --model pso mp.c").exits(0);
}

#[test]
fn a_file_outside_the_directory_is_named_from_the_root() {
    let folder = Folder::new();
    let script = "mkdir build && cd build && $ESPALIER fix --model pso ../mp.c | patch -d / -p1";
    folder.shell(script).exits(0).logs("patch -d / -p1");
    folder.run("check --model pso mp.c").exits(0);
}
