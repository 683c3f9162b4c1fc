//! The tasks from outside: `fetch-corpus` on a local repository, set-up on stand-ins for the
//! system's tools, and the benchmarks on a stand-in for the verifier whose answers are known.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// Proves whatever it is given, but lacks a model, a check and an option.
const CREDULOUS: &str = r#"
[ "$1" = svcomp ] && { echo true; exit; }
case "$*" in *riscv*|*race*|*--target*) exit 2;; *broken.c*) exit 101;; esac
printf 'compile\t0.001\n' >&2
for word; do
  [ "$previous" = --model ] && models=$word
  case $word in --model=*) models=${word#*=};; esac
  previous=$word
done
for model in $(echo "$models" | tr , ' '); do
  all="$all${all:+,}{\"model\": \"$model\", \"properties\": [{\"file\": \"$2\", \"line\": 1, \"kind\": \"assertion\", \"verdict\": \"proved\"}]}"
done
echo "{\"results\": [$all]}"
"#;

const HEADER: &str = "file\targs\tline\tsc\ttso\tpso\trmo\tarmv8\n";

struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Sandbox {
        let sandbox = Sandbox(TempDir::new().unwrap());
        sandbox.script("espalier", CREDULOUS);
        sandbox
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn script(&self, name: &str, text: &str) {
        self.write(name, &format!("#!/bin/sh\n{text}"));
        fs::set_permissions(self.path().join(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn shell(&self, script: &str) -> String {
        let output =
            Command::new("sh").current_dir(self.path()).args(["-ec", script]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    /// Whether the task succeeded, and its standard error.
    fn xtask(&self, arguments: &str) -> (bool, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
        let output = command.current_dir(self.path()).args(arguments.split(' ')).output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    }

    /// Whether the benchmark succeeded, and its tables.
    fn bench(&self, arguments: &str) -> (bool, Value) {
        let (passed, log) =
            self.xtask(&format!("{arguments} --binary espalier --corpus c --json out"));
        assert!(self.path().join("out").exists(), "{log}");
        (passed, serde_json::from_str::<Value>(&self.read("out")).unwrap()["tables"].take())
    }

    fn litmus(rows: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("c/litmus/expected.tsv", &format!("{HEADER}{rows}"));
        sandbox.write("c/litmus/a.c", "int main(void) {}");
        sandbox
    }
}

#[test]
fn a_bogus_proof_fails_the_benchmark_and_the_score() {
    let sandbox = Sandbox::litmus("a.c\t\t*\tholds\tfails\t?\t?\t?\n");
    let (passed, tables) = sandbox.bench("bench-svcomp");
    assert!(!passed);
    assert_eq!(tables[0]["rows"][3]["true proofs"], 1);
    assert_eq!(tables[1]["title"], "Litmus tests under tso");
    assert_eq!([1, 3].map(|method| &tables[1]["rows"][method]["bogus proofs"]), [1, 1]);
    assert!(sandbox.bench("bench-svcomp --models sc").0);

    let (passed, tables) = sandbox.bench("score");
    assert!(!passed);
    assert_eq!(tables[0]["rows"][0]["wrong or error"], 1);
    assert_eq!(tables[0]["rows"][0]["sc"], "1/1, 0/0");
}

#[test]
fn what_the_verifier_lacks_is_skipped_and_passes_no_gate() {
    let sandbox = Sandbox::new();
    let rows = "file\targs\tline\tkinds\tflags\tsc\triscv\n\
                a.c\t\t*\tassertion\t\tholds\tholds\n\
                a.c\t\t*\trace\t\tholds\t?\n\
                a.c\t\t*\tassertion\t--target arm\tfails\t?\n";
    sandbox.write("c/litmus/expected.tsv", rows);
    sandbox.write("c/litmus/a.c", "");
    let (passed, tables) = sandbox.bench("score");
    let cells = ["skipped", "sc", "riscv"].map(|column| tables[0]["rows"][0][column].clone());
    assert!(passed);
    assert_eq!(cells, [json!(3), json!("1/2, 0/1"), json!("0/1, 0/0")]);
    assert!(!sandbox.bench("score --models riscv").0);
    let (passed, log) = sandbox.xtask("score --gates --binary espalier --corpus c");
    assert!(!passed && log.contains("too few decided"), "{log}");
}

#[test]
fn a_crash_that_is_not_reported_is_a_wrong_proof() {
    let sandbox = Sandbox::litmus("");
    sandbox.write("c/litmus/expected.tsv", "file\targs\tline\tkinds\tsc\na.c\t\t*\tcrash\tfails\n");
    let (passed, log) = sandbox.xtask("score --binary espalier --corpus c");
    assert!(!passed && log.contains("WRONG PROOF"), "{log}");
}

#[test]
fn programs_may_lie_in_a_checkout_and_have_no_labels() {
    let sandbox = Sandbox::litmus("a.c\t\t*\tholds\t?\t?\t?\t?\n");
    sandbox.write("c/library/expected.tsv", "file\targs\tline\ttso\nsrc/a.c\t\t*\tholds\n");
    sandbox.write("c/whole/files.txt", "src/a.c\nsrc/broken.c\n");
    sandbox.write("checkout/src/a.c", "");
    let (passed, log) = sandbox.xtask("score --binary espalier --corpus c");
    assert!(passed && log.matches("left out").count() == 2, "{log}");
    let (passed, log) = sandbox.xtask("score library --binary espalier --corpus c");
    assert!(!passed && log.contains("--root"), "{log}");

    let (passed, tables) = sandbox.bench("score library --root checkout");
    assert!(passed && tables[0]["rows"][0]["tso"] == "1/1, 0/0");
    let (passed, tables) = sandbox.bench("score whole --root checkout --models sc,tso,riscv");
    assert!(!passed);
    assert_eq!([0, 1].map(|row| tables[0]["rows"][row]["proved"].clone()), [json!(2), Value::Null]);
}

#[test]
fn speed_is_measured_beside_the_floor() {
    let sandbox = Sandbox::litmus("a.c\t\t*\tholds\tholds\t?\t?\t?\n");
    let (passed, tables) = sandbox.bench("bench-speed litmus --cbmc-timeout 0");
    assert!(passed && tables[0]["rows"][0]["ratio"].is_f64());
    assert_eq!(tables[0]["rows"][0]["labels decided"], "2/2");
    assert_eq!(tables[1]["rows"][0]["compile"], 0.001);
}

#[test]
fn sv_benchmarks_are_scored_by_the_competitions_rules() {
    let sandbox = Sandbox::new();
    let task = |name: &str, property: &str, verdict: bool| {
        let text = format!(
            "format_version: '2.0'\ninput_files: 'p.i'\nproperties:\n  - property_file: \
             ../properties/{property}.prp\n    expected_verdict: {verdict}\noptions:\n  data_model: LP64\n"
        );
        sandbox.write(&format!("c/c/tasks/{name}.yml"), &text);
    };
    task("a1", "unreach-call", true);
    task("a2", "unreach-call", true);
    task("a3", "no-data-race", false);
    task("b", "unreach-call", false);
    sandbox.write("c/c/tasks/p.i", "");
    sandbox.write("c/c/Concurrency-A.set", "# A comment\r\n\r\ntasks/a*.yml\r\n");
    sandbox.write("c/c/Concurrency-B.set", "tasks/b.yml\n");
    let (passed, tables) = sandbox.bench("bench-svcomp");
    assert!(!passed);
    let scores = [0, 1, 2].map(|row| tables[0]["rows"][row]["score"].clone());
    assert_eq!(scores, [json!(4), json!(-32), json!(-45.0)]);
    assert!(sandbox.bench("bench-svcomp --set Concurrency-A").0);

    sandbox.write("c/c/tasks/b.yml", "format_version: [");
    let (passed, log) = sandbox.xtask("bench-svcomp --corpus c --binary espalier");
    assert!(!passed && log.contains("b.yml"), "{log}");
}

#[test]
fn a_missing_corpus_is_named() {
    let (passed, log) = Sandbox::new().xtask("bench-svcomp --corpus nowhere");
    assert!(!passed && log.contains("nowhere is not a folder") && log.contains("fetch-corpus"));
}

#[test]
fn set_up_uses_sudo_only_with_consent() {
    let calls = |user: u32, arguments: &[&str]| {
        let sandbox = Sandbox::new();
        sandbox.write("calls", "");
        sandbox.script("bin/id", &format!("echo {user}"));
        sandbox.script("bin/dpkg-query", r#"[ "$4" != libclang-19-dev ] && echo installed"#);
        for tool in ["sudo", "env", "apt-get"] {
            // Failing ends the set-up before it turns to Apron.
            sandbox.script(&format!("bin/{tool}"), &format!("echo {tool} \"$@\" >> calls; exit 1"));
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
        command.current_dir(sandbox.path()).env_clear().env("PATH", sandbox.path().join("bin"));
        assert!(!command.arg("setup").args(arguments).output().unwrap().status.success());
        sandbox.read("calls").lines().last().map(str::to_owned)
    };
    let install = "DEBIAN_FRONTEND=noninteractive apt-get --quiet install --yes \
                   --no-install-recommends libclang-19-dev";
    assert_eq!(calls(1000, &[]), None);
    assert_eq!(calls(1000, &["--yes"]), Some(format!("sudo {install}")));
    assert_eq!(calls(0, &[]), Some(format!("env {install}")));
}

const CPROVER_TEST: &str = "int __unbuffered_cnt=0;
int __unbuffered_r=0;
void * P0(void * arg) {
  __unbuffered_r = 1;
  // Instrumentation for CPROVER
  fence();
  __unbuffered_cnt++;
}
int main() {
  __CPROVER_ASYNC_0: P0(0);
  __CPROVER_assume(__unbuffered_cnt==1);
  fence();
  __CPROVER_assert(!(__unbuffered_r==0), \"why\");
}
";

const PTHREAD_TEST: &str = "#include <assert.h>
#include <pthread.h>

int r=0;
void * P0(void * arg) {
  r = 1;
  return 0;
}
int main() {
  pthread_t t0;
  pthread_create(&t0, 0, P0, 0);
  pthread_join(t0, 0);
  assert(!(r==0));
}
";

#[test]
fn the_corpus_is_fetched_at_its_pinned_commit() {
    let sandbox = Sandbox::new();
    let names =
        |labels: &'static str| labels.lines().filter_map(|row| Some(row.split_once(".c\t")?.0));
    for name in names(include_str!("../labels/litmus.tsv")) {
        sandbox.write(&format!("tests/{name}_SC_SAFE/test.c"), CPROVER_TEST);
    }
    for name in names(include_str!("../labels/drivers.tsv")) {
        sandbox.write(&format!("upstream/test/{name}/main.c"), name);
    }
    let pinned = sandbox.shell(
        "mkdir upstream/regression; tar -czf upstream/regression/goto-instrument-wmm-full.tgz tests
         cd upstream; git init -q; git config uploadpack.allowFilter true
         git config uploadpack.allowAnySHA1InWant true
         commit() { git add .; git -c user.name=t -c user.email=t@t -c commit.gpgsign=false commit -qm t; }
         commit; git rev-parse HEAD; echo later > test/wdt/main.c; commit",
    );
    let fetch = |drivers: &str| {
        sandbox.xtask(&format!(
            "fetch-corpus --into c --litmus-repository upstream --litmus-commit {pinned} \
             --drivers-repository upstream --drivers-commit {drivers}"
        ))
    };
    let (passed, log) = fetch(&"1".repeat(40));
    assert!(!passed && log.contains("fetch"), "{log}");
    assert_eq!(sandbox.shell("ls -A c"), "litmus\nlitmus-cprover");

    let (passed, log) = fetch(&pinned);
    assert!(passed, "{log}");
    assert_eq!(sandbox.read("c/drivers/wdt.c"), "wdt");
    assert_eq!(sandbox.read("c/litmus-cprover/x86_mix000.c"), CPROVER_TEST);
    assert_eq!(sandbox.read("c/litmus/x86_mix000.c"), PTHREAD_TEST);
    assert_eq!(sandbox.shell("ls c/litmus/*.c c/drivers/*.c | wc -l"), "400");
}
