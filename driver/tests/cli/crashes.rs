//! What a run says of crashes that no check was asked for.

use crate::Folder;

const LATE_POINTER: &str =
    include_str!("../../../testsuite/programs/lifetimes/pointer_arrives_late.c");

fn with_main(declarations: &str, body: &str) -> Folder {
    let text = format!(
        "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n{declarations} int main(void) {{ {body} }}"
    );
    Folder::new().with("p.c", &text)
}

#[test]
fn a_crash_is_a_violated_property_under_the_models_that_have_it() {
    let folder = Folder::new().with("p.c", LATE_POINTER);
    let ran = folder.run("check p.c --model tso,pso --format json").exits(1);
    assert_eq!(ran.each("kind"), "tso null assertion pso null assertion");
    assert_eq!(ran.each("verdict"), "tso proved proved pso violated proved");
    let ran = folder.run("check p.c --model tso --format json").exits(0);
    assert_eq!(ran.each("kind"), "tso assertion");
    assert_eq!(ran.json()["assumptions"].as_array().unwrap().len(), 0);
    folder.run("check p.c --model pso --format sarif").exits(1).prints("\"ruleId\": \"null\"");
    folder.run("check p.c --model pso --format html").exits(1).prints("null check violated");
}

#[test]
fn each_kind_is_found_in_a_program_with_no_assertion() {
    for (body, finding) in [
        ("int *volatile p = 0; return *p;", "null check violated: *p"),
        ("int a[2] = {0}; volatile int i = 2; return a[i];", "bounds check violated: a[i]"),
        ("volatile int n = 0; return 1 / n;", "division check violated: 1 / n"),
        ("int *p = malloc(4); free(p); *p = 1;", "frees malloc"),
        ("int *p = malloc(4); free(p); free(p);", "bounds check violated: free(p)"),
        ("char *p = malloc(1); *p = 0; free(p); printf(\"%d %s\", 1, p);", "frees malloc"),
        ("char *p = malloc(1); free(p); fwrite(p, 1, 1, stdout);", "frees malloc"),
        ("char *volatile p = 0; puts(p);", "null check violated: puts(p)"),
        ("return *dangling();", "ends the life of local"),
    ] {
        let dangling = "int *dangling(void) { int local = 1, *volatile p = &local; return p; }";
        with_main(dangling, body).run("check p.c").exits(1).prints(finding);
    }
}

#[test]
fn what_outside_code_gives_is_assumed_and_not_blamed() {
    for (declarations, body) in [
        ("int *find(void);", "return *find();"),
        ("int index_of(void), a[4];", "return a[index_of()];"),
        ("extern int *table, size;", "return *table / size;"),
        ("void fill(int **);", "int *p; fill(&p); return *p;"),
        ("long sysconf(int);", "return 100 / sysconf(84);"),
        (
            "size_t strlen(const char *);",
            "char word[4]; scanf(\"%3s\", word); return strlen(word);",
        ),
        ("", "*(volatile int *)0xfee00000 = 1;"),
    ] {
        let ran = with_main(declarations, body).run("check p.c").exits(0);
        ran.prints("invalid accesses (p.c:4)");
    }
    with_main("void log_address(void *);", "int *p = malloc(4); free(p); log_address(p);")
        .run("check p.c")
        .exits(0);
}

#[test]
fn what_a_proof_leaves_unexamined_is_listed() {
    let folder = Folder::new().with("p.c", LATE_POINTER);
    let ran = folder.run("check p.c --model pso --no-search").exits(0);
    ran.prints("invalid accesses (p.c:17)").prints("`--check bounds,null`");
    with_main("", "int *p = malloc(4); assert(p); free(p);")
        .run("check p.c")
        .prints("address reuse");
    let scoped = with_main("int *p;", "{ int x = 1; p = &x; } assert(*p == 1);");
    scoped.run("check p.c").prints("a variable of an inner block (p.c:4)");
    let indexed = with_main("int i;", "{ int x[2] = {0}; assert(!x[i]); }");
    assert!(!indexed.run("check p.c").out.contains("assumptions"));
    let literal = with_main("", "char *volatile text = \"a\"; *text = 0; assert(text);");
    literal.run("check p.c").prints("a string literal or a constant");
    assert!(!Folder::new().run("check mp.c").out.contains("assumptions"));
}

#[test]
fn undefined_behaviour_makes_no_assertion_unreachable() {
    let folder = with_main("int large = 2147483647;", "if (large + 1 < 0) assert(large);");
    for options in ["", "--no-search"] {
        let ran = folder.run(&format!("check p.c --model sc --format json {options}")).exits(0);
        assert_eq!(ran.each("unreachable"), "sc null");
    }
    let ran = with_main("int no;", "if (no) assert(0);").run("check p.c --model sc --format json");
    assert_eq!(ran.each("unreachable"), "sc true");
}

#[test]
fn a_guess_at_assembly_names_the_instruction() {
    with_main("", "unsigned x = 0; __asm__(\"bswap %0\" : \"+r\"(x)); assert(x == 0);")
        .run("check p.c")
        .exits(3)
        .prints("it rests on asm(\"bswap %0\")");
}
