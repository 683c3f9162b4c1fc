//! Unified diffs that `patch -p1` and `git apply` take.

use std::path::Path;

use diffy::{DiffOptions, PatchFormatter};

/// The diff between two versions of the file at the relative `path`. It is made of the file's own
/// bytes, so it keeps any encoding and line ending.
pub fn unified_diff(path: &Path, old: &[u8], new: &[u8]) -> Vec<u8> {
    let patch = DiffOptions::new().create_patch_bytes(old, new);
    let mut body = Vec::new();
    let formatter = PatchFormatter::new().suppress_blank_empty(false);
    formatter.write_patch_into(&patch, &mut body).expect("a vector takes any bytes");
    let hunks = body.splitn(3, |byte| *byte == b'\n').nth(2).unwrap_or_default();
    [&header("--- ", "a/", path), &header("+++ ", "b/", path), hunks].concat()
}

/// Names a file as git does.
fn header(mark: &str, prefix: &str, path: &Path) -> Vec<u8> {
    let name = [prefix.as_bytes(), path.as_os_str().as_encoded_bytes()].concat();
    let special = |byte: &u8| byte.is_ascii_control() || b"\"\\".contains(byte);
    let mut line = mark.as_bytes().to_vec();
    if name.iter().any(special) {
        let escape = |b: &u8| if special(b) { format!("\\{b:03o}").into_bytes() } else { vec![*b] };
        line.push(b'"');
        line.extend(name.iter().flat_map(escape));
        line.push(b'"');
    } else {
        line.extend(&name);
        line.extend(name.contains(&b' ').then_some(b'\t'));
    }
    line.push(b'\n');
    line
}
