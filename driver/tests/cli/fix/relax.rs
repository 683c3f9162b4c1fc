//! `espalier fix --relax`.

use super::ATOMIC;
use crate::{Folder, MESSAGE};

#[test]
fn default_orders_become_explicit_and_weak() {
    let strong = ATOMIC.replace("_explicit", "").replace(", memory_order_relaxed", "");
    let folder = Folder::new().with("p.c", &strong);
    let listed = "p.c:7:3: `memory_order_seq_cst` can be `memory_order_release`";
    folder.run("fix --relax --model rmo p.c").exits(0).prints(listed);
    assert_eq!(folder.read("p.c"), strong);
    folder.shell("$ESPALIER fix --relax --model rmo p.c | git apply").exits(0);
    let expected = ATOMIC
        .replace("&flag, 1, memory_order_relaxed", "&flag, 1, memory_order_release")
        .replace("&flag, memory_order_relaxed", "&flag, memory_order_acquire");
    assert_eq!(folder.read("p.c"), expected);
    let again = folder.run("fix --relax --model rmo p.c").exits(0);
    assert_eq!(again.logs("no fence or order can be weaker").out, "");
}

#[test]
fn fences_are_removed_or_weakened() {
    let fenced = MESSAGE
        .replace("  data = 5;\n", "  __sync_synchronize();\n  data = 5;\n  __sync_synchronize();\n")
        .replace("  return unused", "  if (unused) __sync_synchronize();\n  return unused");
    let folder = Folder::new().with("p.c", &fenced);
    let ran = folder.run("fix --relax --apply --model pso p.c").exits(0);
    ran.prints("p.c:5:3: `__sync_synchronize()` is not needed");
    let expected = MESSAGE
        .replace("  flag = 1", "  __atomic_thread_fence(__ATOMIC_RELEASE);\n  flag = 1")
        .replace("  return unused", "  if (unused) ;\n  return unused");
    assert_eq!(folder.read("p.c"), expected);
}

#[test]
fn only_a_proof_can_be_relaxed() {
    let folder = Folder::new().with("empty.c", "int main(void) { __sync_synchronize(); }");
    folder.run("fix --relax --model pso mp.c").exits(1).logs("only a program that is proved");
    folder.run("fix --relax empty.c").refuses("no assertion");
}

#[test]
fn a_macro_that_does_more_than_fence_stays() {
    let text = MESSAGE
        .replace("int data", "#define finish() (unused = 0, __sync_synchronize())\nint data")
        .replace("  return unused", "  finish();\n  return unused");
    assert_eq!(
        Folder::new().with("p.c", &text).run("fix --relax --model tso p.c").exits(0).out,
        ""
    );
}
