//! `-p`: the program that is verified is the one that is built.

use std::fs;

use serde_json::{Value, json};

use crate::{Folder, MESSAGE, Ran};

/// Holds exactly when `N` is 1.
const ONE: &str = "#ifndef N\n#define N 0\n#endif\nint main(void) { __VERIFIER_assert(N == 1); }\n";

/// A folder with these files, and `build/compile_commands.json` with these commands. Each runs in
/// `build`, and ends in its file.
fn project(files: &[(&str, &str)], commands: &[&str]) -> Folder {
    let entry = |command: &&str| json!({"directory": ".", "file": command.rsplit(' ').next(), "command": command});
    let database = commands.iter().map(entry).collect::<Value>().to_string();
    let files = files.iter().copied().chain([("build/compile_commands.json", &*database)]);
    files.fold(Folder::new(), |folder, (name, text)| {
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.with(name, text)
    })
}

fn check(files: &[(&str, &str)], commands: &[&str]) -> Ran {
    project(files, commands).run("check --model sc -p build")
}

#[test]
fn every_way_of_defining_a_macro_counts() {
    let files = [
        ("a.c", ONE),
        ("build/one.h", "#define N 1"),
        ("build/stale.h", "#define N 1"),
        ("build/stale.h.pch", "not a precompiled header"),
        ("build/my headers/far.h", "#define N 1"),
        ("far.h", "#define N 2"),
        ("build/deep/outer.rsp", "-c @inner.rsp"),
        ("build/inner.rsp", "\u{feff}-Wall\r\n'-DN=2 - 1'\r\n"),
    ];
    for command in [
        "cc @deep/outer.rsp",
        "cc -Wp,-MD,a.d,-DN=1 -UN",
        "cc -Xpreprocessor -D -Xpreprocessor N",
        "cc --define-macro=N=1",
        "clang -Xclang -include -Xclang one.h",
        "clang -Xclang -include-pch -Xclang stale.h.pch -Xclang -include -Xclang stale.h",
        "cc --imacros one.h",
        "cc -include far.h -I'my headers'",
        "env CPATH='my headers' ccache gcc-12 -include far.h",
        "cc -O2 -DN=__OPTIMIZE__",
        "cc -pthread -DN=_REENTRANT",
        "cc -fpic -DN=__PIC__",
        "cc -fshort-enums '-DN=sizeof(enum {A})'",
        "cc -fpack-struct '-DN=_Alignof(struct {int a;})'",
        "aarch64-linux-gnu-gcc-12 -march=armv8.1-a -DN=__ARM_FEATURE_ATOMICS",
        "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb '-DN=(sizeof(enum {A}) * __thumb__)'",
    ] {
        let ran = check(&files, &[&format!("{command} ../a.c")]);
        assert_eq!((ran.code, &*ran.err), (Some(0), ""), "{command}: {}", ran.out);
    }
    check(&files, &["cc ../a.c"]).exits(1);
}

#[test]
fn the_users_flags_override_and_may_be_in_a_response_file() {
    let folder = project(&[("a.c", ONE), ("mine", "-UN -DN=1")], &["cc -Wp,-DN=2 ../a.c"]);
    folder.run("check -p build a.c").exits(1);
    folder.run("check -p build a.c -- @mine").exits(0);
    folder.run("check a.c -- @mine").exits(0);
}

#[test]
fn a_bad_response_file_is_named() {
    let files = [("a.c", ONE), ("build/x", "@y"), ("build/y", "@./x"), ("build/z", "-D'N")];
    check(&files, &["cc @absent ../a.c"]).refuses("build/absent cannot be read");
    check(&files, &["cc @x ../a.c"]).refuses("x includes itself");
    check(&files, &["cc @z ../a.c"]).refuses("z has an unclosed quote");
}

#[test]
fn what_is_dropped_draws_a_warning() {
    let commands = ["cc -DN -fplan9-extensions -mof-no-compiler ../a.c", "c++ ../b.cpp"];
    let ran = check(&[("a.c", ONE)], &commands).exits(0);
    ran.logs("`-fplan9-extensions` in").logs("`-mof-no-compiler` in").logs("b.cpp");
}

#[test]
fn the_command_decides_the_language() {
    check(&[("a.inc", ONE)], &["cc -DN -x c ../a.inc"]).exits(0);
    for command in ["g++ ../a.c", "cc -xc++ ../a.c"] {
        project(&[("a.c", ONE)], &[command]).run("check -p build a.c").refuses("a.c as C");
    }
}

#[test]
fn a_cross_compiler_has_its_own_headers() {
    let source = ("a.c", "#include <stdlib.h>\nint main(void) { __VERIFIER_assert(OWN); }");
    let header = ("build/tools/riscv32-board-elf/include/stdlib.h", "#define OWN __riscv");
    let command = ["tools/bin/riscv32-board-elf-gcc ../a.c"];
    check(&[source, header], &command).exits(0);
    check(&[source], &command).refuses("headers for riscv32-board-elf are not in");
}

#[test]
fn a_linked_source_has_the_headers_beside_the_link() {
    let files = [("a.c", &*format!("#include \"n.h\"\n{ONE}")), ("n.h", "#define N 1")];
    let folder = project(&files, &["cc a.c"]).with("build/n.h", "#define N 2");
    std::os::unix::fs::symlink("../a.c", folder.path("build/a.c")).unwrap();
    folder.run("check -p build a.c").exits(1);
}

#[test]
fn every_configuration_is_verified() {
    let (good, bad) = ("cc -DN=1 ../a.c", "cc -DN=2 ../a.c");
    for commands in [[good, bad], [bad, good]] {
        let ran = check(&[("a.c", ONE)], &commands).exits(1).prints("the configuration");
        ran.prints("1 property").logs("2 configurations").logs("a.c with `-DN=2`");
    }
    let same = [good, "cc -g -DN=1 -o other.o ../a.c", "cc -fPIC -DN=1 ../a.c"];
    assert_eq!(check(&[("a.c", ONE)], &same).exits(0).err, "");
    let divides =
        [("a.c", "int n = N; int main(void) { __VERIFIER_assert(n < 2); return 1 / n; }")];
    check(&divides, &[good, "cc -DN=0 ../a.c"]).exits(1).prints("division");
    let sized = [("a.c", "long n; int main(void) { __VERIFIER_assert(!n); }")];
    let machines = ["i686-linux-gnu-gcc ../a.c", "aarch64-linux-gnu-gcc ../a.c"];
    check(&sized, &machines).refuses("different machines");
}

#[test]
fn files_change_configuration_together_if_their_flags_do() {
    let main = "extern int n; int main(void) { __VERIFIER_assert(n == N); }";
    let files = [("a.c", main), ("b.c", "int n = N;")];
    let run =
        |last| check(&files, &["cc -DN=1 ../a.c", "cc -DN=2 ../a.c", "cc -DN=2 ../b.c", last]);
    run("cc -DN=1 ../b.c").exits(0).logs("2 configurations");
    run("cc -DN=3 ../b.c").exits(1).logs("4 configurations");
}

#[test]
fn a_file_with_other_names_each_time_is_linked_each_time() {
    let main =
        "int one(void), two(void); int main(void) { __VERIFIER_assert(one() + two() == 3); }";
    let files = [("a.c", main), ("b.c", "static int n = N; int NAME(void) { return n; }")];
    let commands = ["cc ../a.c", "cc -DNAME=one -DN=1 ../b.c", "cc -DNAME=two -DN=2 ../b.c"];
    check(&files, &commands).exits(0).logs("linked 2 times");
}

#[test]
fn a_repair_needs_no_file_and_covers_every_configuration() {
    let source = MESSAGE.replace("  flag = 1;", "#if A\n  flag = 1;\n#else\n  flag = 2;\n#endif");
    let folder = project(&[("a.c", &source)], &["cc -DA ../a.c", "cc ../a.c"]);
    let script = r#"top=$PWD; cd /; "$ESPALIER" fix --model pso --apply -p "$top/build""#;
    folder.run("check --model pso -p build").exits(1);
    folder.shell(script).exits(0);
    folder.run("check --model pso a.c").exits(0);
    folder.run("check --model pso a.c -- -DA").exits(0);
}
