//! A patch keeps the checks that nobody asked for.

use crate::Folder;

const COUNT: &str = include_str!("../../../../testsuite/programs/lifetimes/relaxed_count.c");

/// Applies the command to `text`, after which every check must be proved.
#[track_caller]
fn patched(command: &str, text: &str) -> String {
    let folder = Folder::new().with("p.c", text);
    folder.run(&format!("{command} --apply p.c")).exits(0);
    folder.run("check --check null,bounds,division,overflow p.c").exits(0);
    folder.read("p.c")
}

#[test]
fn a_repair_covers_the_pointer_too() {
    let repaired = patched("fix", include_str!("programs/repair_pointer_and_length.c"));
    assert!(repaired.contains("buffer = text;\n  atomic_thread_fence"), "{repaired}");
    patched("fix --relax", &repaired);
}

#[test]
fn a_pair_that_only_prevents_a_crash_stays() {
    let text = include_str!("programs/repair_needed_pair.c");
    assert_eq!(patched("fix --relax", text), text);
}

#[test]
fn a_reference_count_is_repaired_and_not_relaxed_into_a_crash() {
    assert_ne!(patched("fix", COUNT), COUNT);
    let strong = COUNT.replace("1, memory_order_relaxed", "1, memory_order_seq_cst");
    assert_ne!(patched("fix --relax", &strong), strong);
}

#[test]
fn a_crash_is_repaired_in_a_program_with_no_assertion() {
    let text = COUNT.replace("assert(bits == 256);", "");
    assert_ne!(patched("fix", &text), text);
}

#[test]
fn an_order_that_only_prevents_an_overflow_stays() {
    let text = include_str!("programs/repair_needed_pair.c")
        .replace("int value = 42, *p;", "int value = 2147483647;")
        .replace("p = &value;", "value = 0;")
        .replace("assert(*p == 42);", "assert(value + 1 != 0);");
    assert_eq!(patched("fix --relax", &text), text);
}

#[test]
fn a_crash_under_sc_has_no_repair() {
    let text = "#include <assert.h>\nint *p;\nint main(void) { assert(1); return *p; }";
    let ran = Folder::new().with("p.c", text).run("fix p.c").exits(1);
    ran.logs("null check violated").logs("fails even under sc");
}
