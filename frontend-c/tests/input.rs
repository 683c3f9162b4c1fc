//! Several files, flags, encodings, and input that must be refused.

use std::fs;
use std::process::Command;
use std::time::Duration;

use espalier_budget::{Budget, Spent};
use espalier_frontend_c::{Compiled, Encoding, Error, Options, compile};
use espalier_ir::Ty;
use tempfile::TempDir;

/// A directory, with a space and an accent in its name, that holds some files.
struct Project(TempDir);

impl Project {
    fn of<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Project {
        let directory = tempfile::Builder::new().prefix("mon été ").tempdir().unwrap();
        for (name, contents) in files {
            let path = directory.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents).unwrap();
        }
        Project(directory)
    }

    fn options(&self, files: &[&str]) -> Options {
        Options {
            files: files.iter().map(|name| self.0.path().join(name)).collect(),
            ..Options::default()
        }
    }

    fn compile(&self, files: &[&str]) -> Result<Compiled, Error> {
        compile(&self.options(files), &Budget::default())
    }
}

fn text(options: &Options) -> String {
    compile(options, &Budget::default()).unwrap().program.to_string()
}

fn refusal(source: &str) -> String {
    Project::of(&[("main.c", source)]).compile(&["main.c"]).unwrap_err().to_string()
}

#[test]
fn files_are_linked_by_their_external_names() {
    let project = Project::of(&[
        (
            "shared.h",
            "static inline void check(int n) { __VERIFIER_assert(n); }\nextern int total; int common;",
        ),
        (
            "a.c",
            "#include \"shared.h\"\nstatic int own = 1; __attribute__((weak)) int hook(void) { return 5; }\nint main(void) { check(own); total = common; return hook(); }",
        ),
        (
            "b.c",
            "#include \"shared.h\"\nstatic int own = 2; int total = 3; int hook(void) { check(common); return own; }",
        ),
    ]);
    let program = project.compile(&["a.c", "b.c", "a.c"]).unwrap().program;
    let mut names: Vec<&str> = program.globals.iter().map(|global| &*global.name).collect();
    names.sort_unstable();
    assert_eq!(names, ["common", "own", "own", "total"]);
    assert_eq!(program.properties.len(), 1);
    let text = program.to_string();
    assert!(
        text.contains("total[4] = 0: i32 3")
            && !text.contains("return 5")
            && !text.contains("outside"),
        "{text}"
    );
}

#[test]
fn a_name_is_defined_once() {
    let project = Project::of(&[("a.c", "int x = 1; int main(void) {}"), ("b.c", "\nint x = 2;")]);
    let message = project.compile(&["a.c", "b.c"]).unwrap_err().to_string();
    assert!(message.starts_with("`x` is defined twice") && message.ends_with("b.c:2"), "{message}");
}

#[test]
fn another_entry_gets_any_arguments() {
    let project = Project::of(&[("a.c", "static int start(int n) { return n; }")]);
    let options = Options { entry: Some("start".into()), ..project.options(&["a.c"]) };
    assert!(text(&options).contains("any (input n)"));
    assert!(project.compile(&["a.c"]).unwrap_err().to_string().contains("no function `main`"));
}

#[test]
fn a_compilation_database_gives_flags_and_files() {
    let commands = r#"[
        {"directory": "..", "file": "a.c", "command": "gcc -I 'my headers' -DA=\"1 + 1\" -fno-such -MF a.d -o a.o -c a.c"},
        {"directory": "..", "file": "b.c", "arguments": ["cc", "-D", "NDEBUG", "-fwrapv", "b.c"]}]"#;
    let project = Project::of(&[
        ("build/compile_commands.json", commands),
        ("my headers/b.h", "int b(int);"),
        ("a.c", "#include <b.h>\nint main(void) { return b(A); }"),
        ("b.c", "int b(int n) { return n + 1; }"),
    ]);
    let options =
        Options { compile_commands: Some(project.0.path().join("build")), ..Options::default() };
    let Compiled { program, warnings, .. } = compile(&options, &Budget::default()).unwrap();
    assert!(program.to_string().contains("call b(2)") && program.to_string().contains("n%0 + 1"));
    assert!(warnings[0].starts_with("`-fno-such`") && warnings[1].starts_with("NDEBUG is defined"));
    assert!(!project.0.path().join("a.d").exists());
}

#[test]
fn flags_choose_the_machine() {
    let project =
        Project::of(&[("a.c", "long size = sizeof(long); int main(void) { return size; }")]);
    let options =
        Options { clang_args: vec!["--target=i686-linux-gnu".into()], ..project.options(&["a.c"]) };
    let program = compile(&options, &Budget::default()).unwrap().program;
    assert_eq!(program.target.pointer, Ty::U32);
    assert!(program.to_string().contains("size[4] = 0: i32 4"));
}

#[test]
fn what_gcc_has_preprocessed_is_read() {
    let source = "#define _GNU_SOURCE\n#include <assert.h>\n#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n\
        #undef linux\nint linux; int main(void) { __atomic_store_n(&linux, 1, 3); puts(malloc(1)); assert(linux); }";
    let project = Project::of(&[("a.c", source)]);
    let mut preprocess = Command::new("gcc");
    assert!(
        preprocess
            .args(["-E", "a.c", "-o", "a.i"])
            .current_dir(project.0.path())
            .status()
            .unwrap()
            .success()
    );
    let [original, preprocessed] = ["a.c", "a.i"].map(|name| text(&project.options(&[name])));
    // The properties come first, and name their lines.
    assert_eq!(
        original.split_once("global").unwrap().1,
        preprocessed.split_once("global").unwrap().1
    );
}

#[test]
fn every_way_of_saving_gives_the_same_program() {
    let header =
        "// déjà\nstatic void f(int é) {\n\t/* à */ __VERIFIER_assert(é > sizeof \"é\");\n}\n";
    let main = "#include \"f.h\"\n#define TWO \\\n 2\nint main(void) {\n\t/* ü */ __VERIFIER_assert(TWO); f(1);\n}\n";
    let saved = |encoding: Encoding, newline: &str| {
        let files = [("f.h", header), ("a.c", main)]
            .map(|(name, text)| (name, encoding.encode(&text.replace('\n', newline))));
        let program = Project::of(&files).compile(&["a.c"]).unwrap().program;
        (program.to_string(), program.properties)
    };
    let clean = saved(Encoding::Utf8 { marked: false }, "\n");
    assert_eq!(
        clean.1.iter().map(|p| (p.span.line, p.span.column)).collect::<Vec<_>>(),
        [(5, 11), (3, 11)]
    );
    let utf16 = |marked, big_endian| Encoding::Utf16 { marked, big_endian };
    for encoding in [
        Encoding::Utf8 { marked: true },
        Encoding::Latin1,
        utf16(true, false),
        utf16(true, true),
        utf16(false, false),
    ] {
        assert_eq!(saved(encoding, "\r\n"), clean, "{encoding:?}");
    }
}

#[test]
fn overlays_replace_files_or_stand_for_them() {
    let project = Project::of(&[("n.h", "#define N 1")]);
    let mut options = project.options(&["new.c"]);
    let texts = [
        ("new.c", "#include \"n.h\"\nint x = N; int main(void) { return x; }"),
        ("n.h", "#define N 7"),
    ];
    options.overlays = texts.map(|(name, text)| (project.0.path().join(name), text.into())).into();
    assert!(text(&options).contains("x[4] = 0: i32 7"));
}

#[test]
fn in_a_competition_assert_only_aborts() {
    let project = Project::of(&[(
        "a.c",
        "#include <assert.h>\nint x; int main(void) { assert(x); reach_error(); }",
    )]);
    let options = Options { asserts_abort: true, ..project.options(&["a.c"]) };
    let properties = compile(&options, &Budget::default()).unwrap().program.properties;
    assert_eq!(
        properties.iter().map(|property| &property.text).collect::<Vec<_>>(),
        ["reach_error()"]
    );
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    assert!(
        refusal("int main(void) {\n  return missing;\n}")
            .contains("main.c:2:10: error: use of undeclared identifier 'missing'")
    );
    assert!(refusal("#include \"absent.h\"").contains("'absent.h' file not found"));
    assert!(refusal("\u{7f}ELF\0\0").contains("it is not text"));
    assert!(matches!(Project::of::<&str>(&[]).compile(&["absent.c"]), Err(Error::Read { .. })));
    let options = Project::of(&[("a.c", "int main(void) {}")]);
    let late = compile(&options.options(&["a.c"]), &Budget::of(Duration::ZERO));
    assert!(matches!(late, Err(Error::Spent(Spent::Time))));
}

#[test]
fn input_past_a_limit_is_refused() {
    let sum = format!("int x; int main(void) {{ return x{}; }}", "+x".repeat(10_500));
    assert!(refusal(&sum).contains("limit of 10000 levels"));
    let parentheses =
        format!("int main(void) {{ return {}1{}; }}", "(".repeat(20_000), ")".repeat(20_000));
    let tests = format!("int x; int main(void) {{ {} return 1; }}", "if (x) ".repeat(200_000));
    assert!(refusal(&tests).contains("limit of 50000 brackets"));
    assert!(refusal(&parentheses).contains("bracket nesting level exceeded"));
    assert!(
        refusal("int a[9000000] = {[0 ... 8999999] = 1}; int main(void) { return *a; }")
            .contains("over the limit")
    );
}

#[test]
fn embedded_data_is_not_misread() {
    let source = "int all[] = {1,\n#embed \"data\"\n, 2};\nint main(void) { return all[2]; }";
    // A libclang before 19 rejects the directive.
    if let Ok(compiled) = Project::of(&[("a.c", source), ("data", "ABC")]).compile(&["a.c"]) {
        assert!(compiled.program.to_string().contains("unsupported: this initialiser"));
    }
}

#[test]
fn a_huge_array_costs_nothing() {
    let project = Project::of(&[(
        "a.c",
        "char a[1L << 40] = {1}; int main(void) { char b[1 << 30] = {2}; return a[5] + *b; }",
    )]);
    assert!(text(&project.options(&["a.c"])).contains("a[1099511627776] = 0: i8 1"));
}
