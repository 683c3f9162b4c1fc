//! The options, verdicts and exit codes of `espalier check`.

use crate::Folder;

#[test]
fn the_exit_code_is_the_worst_verdict() {
    let folder = Folder::new();
    folder.run("check mp.c --model sc,tso").exits(0);
    folder.run("check mp.c").exits(1);
    folder.run("check mp.c --no-search").exits(3).prints("unknown under");
}

#[test]
fn models_keep_their_order_and_appear_once() {
    let folder = Folder::new();
    let all = "sc proved tso proved pso violated rmo violated armv8 violated";
    assert_eq!(folder.run("check mp.c --format json").each("verdict"), all);
    let some = folder.run("check mp.c --format json --model ARM64,x86 --model tso");
    assert_eq!(some.each("verdict"), "armv8 violated tso proved");
}

#[test]
fn the_baseline_proves_less_than_the_paper() {
    let folder = Folder::new();
    folder.run("check mp.c --no-search --model tso --method mine").exits(3);
    folder.run("check mp.c --no-search --model tso --method paper").exits(0);
}

#[test]
fn text_shows_the_line_the_verdicts_and_the_reordered_pair() {
    (Folder::new().run("check mp.c --model tso,pso"))
        .prints("mp.c:13:5: error: assertion violated: data == 5\n   13 |     assert(data == 5);")
        .prints("  tso: proved  pso: violated\n")
        .prints("in send, the store to flag (line 6, step 2) overtakes the store to data (line 5");
}

#[test]
fn explain_gives_the_cycle() {
    let folder = Folder::new();
    folder.run("check mp.c --model tso --explain").prints("ruled out:").prints("this cycle");
    assert!(!folder.run("check mp.c --model tso").out.contains("ruled out"));
}

#[test]
fn quiet_leaves_only_the_summary_of_a_proof() {
    let ran = Folder::new().run("check mp.c --model sc --quiet");
    assert_eq!(ran.out, "1 property under sc: 1 proved\n");
}

#[test]
fn an_empty_proof_shows() {
    let dead = "#include <assert.h>\nint x;\nint main(void) { if (x) assert(0); assert(!x); }";
    let folder = Folder::new().with("dead.c", dead).with("none.c", "int main(void) {}");
    let ran = folder.run("check dead.c --model sc --format json").exits(0);
    assert_eq!(ran.each("unreachable"), "sc true null");
    folder.run("check none.c").exits(0).logs("warning: the program has no assertion");
}

#[test]
fn options_reach_the_front_end() {
    let text = "#include <assert.h>\n#include <stdlib.h>
        int start(void) { int *p = malloc(sizeof *p); *p = N; assert(*p == 3); return 0; }";
    let folder = Folder::new().with("a.c", text);
    folder.run("check a.c --entry start -- -DN=4").exits(1);
    folder
        .run("check a.c --entry start --check null -- -DN=3")
        .exits(0)
        .prints("null check proved");
    let failing = folder.run("check a.c --entry start --check null --malloc-may-fail -- -DN=3");
    failing.exits(1).prints("null check violated");
}

#[test]
fn an_outside_function_is_an_assumption() {
    let text = "#include <assert.h>\nint ask(void);\nint main(void) { assert(ask() != 7); }";
    let ran = Folder::new().with("a.c", text).run("check a.c").exits(1);
    ran.prints("assumptions:\n  ask").prints("rests on what ask may do");
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let folder = Folder::new();
    for format in ["text", "json", "sarif", "html"] {
        let words = format!("check mp.c --explain --format {format}");
        assert_eq!(folder.run(&words).exits(1).out, folder.run(&words).out);
    }
}

#[test]
fn logs_and_timings_go_to_standard_error() {
    let folder = Folder::new();
    let plain = folder.run("check mp.c --format json");
    assert_eq!(plain.err, "");
    assert_eq!(folder.run("check mp.c --format json -v").logs("INFO compile").out, plain.out);
    let timings = folder.run("check mp.c --timings").err;
    let rows: Vec<_> = timings.lines().map(|line| line.split_once('\t').unwrap()).collect();
    assert!(rows.iter().all(|(_, seconds)| seconds.parse::<f64>().is_ok()));
    assert_eq!((rows[0].0, rows[rows.len() - 1].0), ("compile", "total"));
}

#[test]
fn an_unknown_says_what_stopped_the_search_too() {
    let text = "#include <assert.h>
int main(void) {
  int value = 0;
  assert((unsigned long)&value % 4096 != 1);
}";
    let ran = Folder::new().with("p.c", text).run("check p.c --model sc").exits(3);
    ran.prints("allow it to fail; the search cannot follow");
}

#[test]
fn a_header_of_the_user_wins_over_our_stand_in() {
    let folder = Folder::new()
        .with("genmc.h", "#define OWN 1")
        .with("p.c", "#include <assert.h>\n#include <genmc.h>\nint main(void) { assert(OWN); }");
    folder.run("check p.c -- -I.").exits(0);
    folder.run("check p.c").refuses("OWN");
}

#[test]
fn a_loop_annotation_that_is_trusted_is_an_assumption() {
    // Each round counts, so the proof rests on the annotation alone.
    let text = "#include <assert.h>
#include <genmc.h>
_Atomic int ready;
void *count(void *unused) {
  unsigned rounds = 0;
  for (; !ready; rounds++) __VERIFIER_spin_end(0);
  assert(rounds < 4000000000);
  return 0;
}
int main(void) {
  __VERIFIER_spawn(count, 0);
  ready = 1;
}";
    let ran = Folder::new().with("p.c", text).run("check p.c --model armv8").exits(0);
    ran.prints("a loop marked with __VERIFIER_spin_end (p.c:6)");
}

#[test]
fn an_intrinsic_that_is_not_modelled_gives_unknown() {
    let text =
        "#include <dat3m.h>\nint main(void) { __VERIFIER_disable_irq(); __VERIFIER_assert(1); }";
    Folder::new().with("p.c", text).run("check p.c").exits(3).prints("`__VERIFIER_disable_irq`");
}

#[test]
fn the_number_of_jobs_is_positive() {
    let folder = Folder::new().with("p.c", "#include <assert.h>\nint main(void) { assert(1); }");
    folder.run("check p.c -j 3").exits(0);
    folder.run("check p.c --jobs 0").refuses("--jobs");
}
