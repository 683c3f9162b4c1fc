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
