//! `espalier svcomp`.

use crate::Folder;

const ASK: &str = "svcomp task.c --property reach.prp";

fn task(body: &str) -> Folder {
    let text = format!(
        "void __assert_fail(const char *, const char *, unsigned, const char *);
        void reach_error(void) {{ __assert_fail(\"0\", \"task.c\", 2, \"reach_error\"); }}
        int __VERIFIER_nondet_int(void), outside(void);
        int main(void) {{ {body} }}"
    );
    let property = "CHECK( init(main()), LTL(G ! call(reach_error())) )\n";
    Folder::new().with("task.c", &text).with("reach.prp", property)
}

#[test]
fn the_data_model_decides() {
    let folder = task("if (sizeof(long) == 4) reach_error();");
    assert_eq!(folder.run(&format!("{ASK} --data-model LP64 --witness w")).exits(0).out, "true\n");
    assert!(!folder.path("w").exists());
    let narrow = folder.run(&format!("{ASK} --data-model ILP32"));
    assert_eq!(narrow.exits(1).out, "false(unreach-call)\n");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn system_headers_serve_the_narrow_data_model() {
    let text = "#include <stdint.h>\nint main(void) { if (UINTPTR_MAX >> 31 != 1) reach_error(); }";
    task("").with("task.c", text).run(&format!("{ASK} --data-model ILP32")).exits(0);
}

#[test]
#[ignore = "needs BenchExec; `cargo xtask test` runs it"]
fn benchexec_scores_the_answers() {
    let folder = task("if (sizeof(long) == 4) reach_error();");
    let script = format!(
        r#"set -e
        export PATH="$(dirname "$ESPALIER"):$PATH" PYTHONPATH=.
        cp -R '{}/../integrations' .
        tasks=integrations/benchexec/sv-benchmarks
        rm -rf $tasks
        mkdir -p $tasks/c/pthread $tasks/c/properties
        cp task.c $tasks/c/pthread
        cp reach.prp $tasks/c/properties/unreach-call.prp
        task() {{
            echo "{{format_version: '2.0', input_files: task.c,
                options: {{language: C, data_model: $1}},
                properties: [{{property_file: ../properties/unreach-call.prp, expected_verdict: $2}}]
            }}" >$tasks/c/pthread/$1.yml
        }}
        task ILP32 false
        task LP64 true
        benchexec integrations/benchexec/espalier.xml \
            --no-container --timelimit -1 --memorylimit -1 --limitCores -1"#,
        env!("CARGO_MANIFEST_DIR")
    );
    folder.shell(&script).exits(0).prints("3 (max: 3)");
    assert!(folder.read("witness.graphml").contains("violation_witness"));
}

#[test]
fn the_witness_has_the_input_and_the_hash() {
    let folder = task("if (__VERIFIER_nondet_int() == -7)\n reach_error();");
    folder.run(&format!("{ASK} --witness w.graphml")).exits(1);
    let (witness, hash) = (folder.read("w.graphml"), folder.shell("sha256sum task.c").out);
    for part in [">\\result == -7;<", ">__VERIFIER_nondet_int<", ">64bit<", &hash[..64]] {
        assert!(witness.contains(part), "no {part} in\n{witness}");
    }
}

/// The edges of the witness for a task, each as its values. The task's lines count from 1.
fn witness_edges(lines: &[&str]) -> Vec<String> {
    let folder = task("").with("task.c", &lines.join("\n"));
    folder.run(&format!("{ASK} --witness w")).exits(1);
    let values = |edge: &str| {
        let data = edge.split("</edge>").next().unwrap().split("<data key=").skip(1);
        data.map(|data| data.split(['>', '<']).nth(1).unwrap()).collect::<Vec<_>>().join(" ")
    };
    folder.read("w").split("<edge ").skip(1).map(values).collect()
}

#[test]
fn a_long_witness_has_every_input_and_step() {
    let edges = witness_edges(&[
        "int n; int main(void) { for (int i = 0; i < 100; i++) {",
        "  if (__VERIFIER_nondet_int() != i) return 0;",
        "  n++; }",
        "  if (n == 100) reach_error(); }",
    ]);
    let iteration = |i| [format!("0 2 \\result == {i}; __VERIFIER_nondet_int"), "0 3".into()];
    let expected: Vec<_> =
        (0..100).flat_map(iteration).chain(["0 4".into(), "0 4".into()]).collect();
    assert_eq!((&*edges[0], &edges[1..]), ("0 0 main", &expected[..]));
}

#[test]
fn a_witness_has_the_threads_and_inputs_that_do_not_matter() {
    let edges = witness_edges(&[
        "#include <pthread.h>",
        "int own; void *idle(void *_) { return 0; }",
        "void *busy(void *_) { for (int i = 0; i < 3; i++) own++; return 0; }",
        "int main(void) { pthread_t a, b;",
        "  __VERIFIER_nondet_bool();",
        "  pthread_create(&a, 0, idle, 0);",
        "  pthread_create(&b, 0, busy, 0);",
        "  pthread_join(b, 0);",
        "  reach_error(); }",
    ]);
    assert!(edges[1].starts_with("0 5 \\result == "), "{edges:?}");
    assert_eq!(
        edges[2..],
        ["0 6 1", "1 idle", "0 7 2", "2 busy", "2 3", "2 3", "2 3", "0 8", "0 9"]
    );
}

#[test]
fn a_witness_writes_each_input_as_c() {
    let edges = witness_edges(&[
        "float __VERIFIER_nondet_float(void); unsigned long __VERIFIER_nondet_ulong(void);",
        "int main(void) {",
        "  if (__VERIFIER_nondet_float() == 0 && __VERIFIER_nondet_ulong() == -1) reach_error(); }",
    ]);
    assert!(
        edges[1].contains("0.0;") && edges[2].contains("18446744073709551615ULL;"),
        "{edges:?}"
    );
}

#[test]
fn a_failed_assert_only_aborts() {
    let ran = task("__assert_fail(\"0\", \"task.c\", 4, \"main\"); reach_error();").run(ASK);
    assert_eq!(ran.out, "true\n");
}

#[test]
fn a_guess_about_an_outside_function_is_no_answer() {
    assert_eq!(task("if (outside()) reach_error();").run(ASK).exits(3).out, "unknown\n");
}

#[test]
fn another_property_is_refused() {
    let folder = task("").with("reach.prp", "CHECK( init(main()), LTL(G valid-free) )");
    folder.run(ASK).refuses("unreach-call");
}
