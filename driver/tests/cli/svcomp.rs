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
