//! `espalier fix`: what it chooses, and what it answers when there is no repair.

mod files;
mod harm;
mod relax;
mod syntax;

use std::fs;

use crate::{Folder, MESSAGE};

const ATOMIC: &str = "#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int data, flag;
void *send(void *unused) {
  atomic_store_explicit(&data, 5, memory_order_relaxed);
  atomic_store_explicit(&flag, 1, memory_order_relaxed);
  return unused;
}
int main(void) {
  pthread_t sender;
  pthread_create(&sender, 0, send, 0);
  if (atomic_load_explicit(&flag, memory_order_relaxed))
    assert(atomic_load_explicit(&data, memory_order_relaxed) == 5);
}
";

const PETERSON: &str = "#include <assert.h>
#include <pthread.h>
volatile long want[2], turn, inside;
void *work(void *id) {
  long me = (long)id;
  want[me] = 1;
  turn = 1 - me;
  while (want[1 - me] && turn == 1 - me) {}
  inside = me;
  assert(inside == me);
  want[me] = 0;
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, work, (void *)1);
  work(0);
}
";

/// Each order, with those just below it.
const WEAKER: [(&str, &[&str]); 4] = [
    ("memory_order_seq_cst", &["memory_order_acq_rel"]),
    ("memory_order_acq_rel", &["memory_order_acquire", "memory_order_release"]),
    ("memory_order_acquire", &["memory_order_relaxed"]),
    ("memory_order_release", &["memory_order_relaxed"]),
];

/// The text after `git apply` of its repair, which must compile, be proved, and lose its proof
/// when any standard order in it is weakened.
#[track_caller]
fn repaired(model: &str, text: &str) -> String {
    let folder = Folder::new().with("p.c", text);
    folder.run(&format!("fix --model {model} -o p.diff p.c")).exits(0);
    assert_eq!(folder.read("p.c"), text);
    folder.shell("git apply p.diff && cc -fsyntax-only p.c").exits(0);
    folder.run(&format!("check --model {model} p.c")).exits(0);
    let patched = folder.read("p.c");
    for (order, weaker) in WEAKER {
        for (at, _) in patched.match_indices(order) {
            for weaker in weaker {
                let text = [&patched[..at], weaker, &patched[at + order.len()..]].concat();
                fs::write(folder.path("weaker.c"), &text).unwrap();
                let ran = folder.run(&format!("check --model {model} weaker.c"));
                assert_ne!(ran.code, Some(0), "this is proved too:\n{text}");
            }
        }
    }
    patched
}

#[track_caller]
fn has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in\n{text}");
}

#[test]
fn the_weakest_fence_is_added_with_its_include() {
    let expected = "--- a/mp.c
+++ b/mp.c
@@ -1,8 +1,10 @@
 #include <assert.h>
 #include <pthread.h>
+#include <stdatomic.h>
 int data, flag;
 void *send(void *unused) {
   data = 5;
+  atomic_thread_fence(memory_order_release);
   flag = 1;
   return unused;
 }
";
    let ran = Folder::new().run("fix --model pso mp.c").exits(0);
    assert_eq!(ran.logs("mp.c:6:3: add `atomic_thread_fence(memory_order_release)`").out, expected);
}

#[test]
fn orders_are_strengthened_before_fences_are_added() {
    let expected = ATOMIC
        .replace("&flag, 1, memory_order_relaxed", "&flag, 1, memory_order_release")
        .replace("&flag, memory_order_relaxed", "&flag, memory_order_acquire");
    for model in ["rmo", "armv8", "sc,tso,pso,rmo,armv8"] {
        assert_eq!(repaired(model, ATOMIC), expected);
    }
}

#[test]
fn an_atomic_flag_orders_plain_data() {
    let text = ATOMIC
        .replace("atomic_int data, flag;", "atomic_int flag;\nint data, mail;")
        .replace("atomic_store_explicit(&data, 5, memory_order_relaxed)", "data = mail = 5")
        .replace(
            "atomic_load_explicit(&data, memory_order_relaxed) == 5",
            "data == 5 && mail == 5",
        );
    assert!(!repaired("armv8", &text).contains("fence"));
}

#[test]
fn peterson_gets_one_fence_on_x86_and_is_repaired_everywhere() {
    let patched = repaired("tso", PETERSON);
    has(&patched, "turn = 1 - me;\n  atomic_thread_fence(memory_order_seq_cst);\n  while");
    assert_eq!(patched.matches("fence").count(), 1);
    repaired("rmo,armv8", PETERSON);
}

#[test]
fn an_endless_spinlock_gets_its_release() {
    let text =
        include_str!("../../../../testsuite/programs/traps/forever_spinlock_relaxed_unlock.c");
    assert_eq!(repaired("armv8", text), text.replace("order_relaxed", "order_release"));
}

#[test]
fn a_compare_and_swap_keeps_a_valid_failure_order() {
    let swap = "if (!atomic_compare_exchange_strong_explicit(&flag, &(int){0}, 0, \
                memory_order_relaxed, memory_order_relaxed))";
    let text = ATOMIC.replace("if (atomic_load_explicit(&flag, memory_order_relaxed))", swap);
    let folder = Folder::new().with("p.c", &text);
    folder
        .run("fix --model rmo p.c")
        .exits(0)
        .prints("memory_order_acquire, memory_order_acquire))");
}

#[test]
fn the_files_own_style_is_kept() {
    let with = |prelude: &str| MESSAGE.replace("int data", &format!("{prelude}\nint data"));
    let own = "void sync_all(void) { asm volatile(\"sync\" ::: \"memory\"); }\n\
               #define light() asm volatile(\"lwsync\" ::: \"memory\")";
    let patched = repaired("pso", &with(own));
    assert_eq!(patched, with(own).replace("  flag = 1", "  light();\n  flag = 1"));

    let builtin = with("int next(int *n) { return __sync_add_and_fetch(n, 1); }");
    let fence = "  __atomic_thread_fence(__ATOMIC_RELEASE);\n  flag = 1";
    assert_eq!(repaired("pso", &builtin), builtin.replace("  flag = 1", fence));
}

#[test]
fn a_fence_that_is_too_weak_is_strengthened() {
    let text = PETERSON.replace("  while", "  __atomic_thread_fence(__ATOMIC_RELEASE);\n  while");
    assert_eq!(repaired("tso", &text), text.replace("RELEASE", "SEQ_CST"));
}

#[test]
fn it_works_without_counterexamples() {
    let folder = Folder::new();
    folder.run("fix --no-search --model rmo --apply mp.c").exits(0).logs("2 changes applied");
    folder.run("check --no-search --model rmo mp.c").exits(0);
}

#[test]
fn a_proved_program_gets_an_empty_patch() {
    assert_eq!(
        Folder::new().run("fix --model tso mp.c").exits(0).logs("nothing to repair").out,
        ""
    );
}

#[test]
fn a_program_that_fails_under_sc_gets_its_counterexample() {
    let text = MESSAGE.replace("data == 5", "data == 4");
    let folder = Folder::new().with("p.c", &text);
    let ran = folder.run("fix --model rmo --apply p.c").exits(1);
    assert_eq!(ran.logs("fails even under sc").logs("data == 4").out, "");
    assert_eq!(folder.read("p.c"), text);
    folder.run("fix --no-search p.c").exits(3).logs("not proved even under sc");
}

#[test]
fn bad_input_is_refused() {
    let folder = Folder::new().with("broken.c", "int main( {");
    folder.run("fix broken.c").refuses("broken.c");
    folder.run("fix absent.c").refuses("absent.c");
    folder.run("fix -o mp.c mp.c").refuses("mp.c");
}
