//! Repairs in awkward C.

use super::{ATOMIC, has, repaired};
use crate::MESSAGE;

const RELEASE: &str = "atomic_thread_fence(memory_order_release)";
const ACQUIRE: &str = "atomic_thread_fence(memory_order_acquire)";

fn sending(code: &str) -> String {
    MESSAGE.replace("  data = 5;\n  flag = 1;\n", code)
}

fn receiving(code: &str) -> String {
    MESSAGE.replace("  if (flag)\n    assert(data == 5);\n", code)
}

#[test]
fn an_unbraced_body_gets_braces() {
    let expected = format!("  if (flag) {{\n    {ACQUIRE};\n    assert(data == 5);\n  }}\n");
    has(&repaired("rmo", MESSAGE), &expected);

    let text = receiving("  if (flag)\n    assert(data == 5); // sent\n  else\n    return 1;\n");
    has(&repaired("rmo", &text), "    assert(data == 5); // sent\n  } else\n");

    let text = receiving("  if (flag) assert(data == 5); else return 1;\n");
    has(&repaired("rmo", &text), &format!("if (flag) {{ {ACQUIRE}; assert(data == 5); }} else"));
}

#[test]
fn a_fence_stands_after_a_waiting_loop_and_not_in_it() {
    let text = receiving("  while (!flag)\n    ;\n  assert(data == 5);\n");
    has(&repaired("rmo", &text), &format!("    ;\n  {ACQUIRE};\n  assert"));
}

#[test]
fn labels_comments_and_dead_branches_are_stepped_over() {
    let text = sending(
        "  data = 5; /* } */ goto done;\n#if 0\n  don't();\n#endif\ndone:\n\tflag = 1; // {\n",
    );
    repaired("pso", &text);
    let text = sending("  switch (unused == 0) {\n  case 1: data = 5;\n  case 2: flag = 1;\n  }\n");
    repaired("pso", &text);
}

#[test]
fn a_macro_is_repaired_in_its_definition() {
    let define =
        "#define PUBLISH(v) do { \\\n    data = (v); \\\n    flag = 1; \\\n  } while (0)\nint data";
    let text = sending("  PUBLISH(5);\n").replace("int data", define);
    has(&repaired("pso", &text), &format!("(v); \\\n    {RELEASE}; \\\n    flag = 1; \\\n"));
}

#[test]
fn an_order_behind_a_macro_is_strengthened() {
    let text = ATOMIC
        .replace("atomic_int", "#define RLX memory_order_relaxed\natomic_int")
        .replace("&flag, 1, memory_order_relaxed", "&flag, 1, RLX");
    assert_eq!(repaired("pso", &text), text.replace("1, RLX", "1, memory_order_release"));
}

#[test]
fn two_accesses_in_one_statement_are_kept_apart() {
    has(
        &repaired("pso", &sending("  data = 5, flag = 1;\n")),
        &format!("5, ({RELEASE}, flag = 1);"),
    );
    let text = receiving("  assert(!flag || data == 5);\n");
    has(&repaired("rmo", &text), &format!("assert(!flag || ({ACQUIRE}, data == 5));"));
}

#[test]
fn a_pointer_is_loaded_before_it_is_followed() {
    let text = "#include <assert.h>
#include <pthread.h>
struct box { int n; } first = {5}, second, *current = &first;
void *send(void *unused) {
  second.n = 5;
  current = &second;
  return unused;
}
int main(void) {
  pthread_t sender;
  pthread_create(&sender, 0, send, 0);
  int n = current->n;
  assert(n == 5);
}
";
    has(&repaired("rmo", text), &format!("ordered = current; {ACQUIRE}; ordered; }})->n"));
}

#[test]
fn a_fence_goes_to_the_caller_of_an_accessor() {
    let text = sending("  set(&data, 5);\n  set(&flag, 1);\n")
        .replace("void *send", "static void set(int *p, int n) { *p = n; }\nvoid *send");
    has(&repaired("pso", &text), &format!("5);\n  {RELEASE};\n  set(&flag"));
}
