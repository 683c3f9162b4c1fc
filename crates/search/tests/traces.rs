//! What a counterexample tells its reader, and what the search refuses to conclude.

use std::sync::Arc;

use espalier_budget::{Budget, Spent};
use espalier_frontend_c::{Options, compile};
use espalier_ir::{Program, PropertyKind};
use espalier_memory_model::Model;
use espalier_search::{Effort, Search};
use espalier_verdict::{Action, Ledger, Trace, Verdict};

fn program(text: &str, checks: &[PropertyKind]) -> Program {
    let text = format!("#include <assert.h>\n#include <pthread.h>\n#include <stdlib.h>\n{text}");
    let (files, overlays) = (vec!["test.c".into()], vec![("test.c".into(), text)]);
    let options = Options { files, overlays, checks: checks.to_vec(), ..Options::default() };
    compile(&options, &Budget::default()).unwrap().program
}

fn verdicts(program: &Program, model: Model, effort: Effort) -> Vec<Verdict> {
    let ledger = Ledger::new(&[model], program.properties.len());
    Search::new(program, (None, std::num::NonZeroUsize::MIN), &ledger, &Budget::default())
        .run(effort);
    ledger.verdicts(model)
}

fn quick_verdict(text: &str) -> Verdict {
    verdicts(&program(text, &[]), Model::Sc, Effort::Quick).remove(0)
}

fn trace(text: &str, model: Model) -> Arc<Trace> {
    match verdicts(&program(text, &[]), model, Effort::Thorough).remove(0) {
        Verdict::Violated(trace) => trace,
        other => panic!("not violated: {other:?}"),
    }
}

/// The steps that are loads, stores or inputs, each as a few words.
fn told(trace: &Trace, steps: impl IntoIterator<Item = usize>) -> Vec<String> {
    let tell = |step: usize| match &trace.steps[step].action {
        Action::Load { variable, value, .. } => Some(format!("{variable} is {value}")),
        Action::Store { variable, value, .. } => Some(format!("{variable} = {value}")),
        Action::Input { name, value } => Some(format!("{name} gives {value}")),
        _ => None,
    };
    steps.into_iter().filter_map(tell).collect()
}

const MESSAGE: &str = "
    struct { int body[3]; } letter;
    int sent, noise;
    void *chatter(void *_) { noise++; return 0; }
    void *send(void *_) { letter.body[2] = -5; sent = 1; return 0; }
    int main(void) {
      pthread_t t;
      pthread_create(&t, 0, chatter, 0);
      pthread_create(&t, 0, send, 0);
      if (sent) assert(letter.body[2] == -5);
    }";

#[test]
fn a_trace_names_the_overtaken_store_and_leaves_out_the_rest() {
    let trace = trace(MESSAGE, Model::Pso);
    let names: Vec<&str> = trace.threads.iter().map(|thread| &*thread.name).collect();
    assert_eq!(names, ["main", "send"]);
    let steps = ["sent = 1", "sent is 1", "letter.body[2] is 0", "letter.body[2] = -5"];
    assert_eq!(told(&trace, 0..trace.steps.len()), steps);
    let [(first, second)] = trace.reordered[..] else { panic!("{:?}", trace.reordered) };
    assert_eq!(told(&trace, [first, second]), ["letter.body[2] = -5", "sent = 1"]);
    assert!(
        matches!(trace.steps[second + 1].action, Action::Load { from, .. } if from == Some(second))
    );
    assert_eq!(trace.steps.last().map(|step| &step.action), Some(&Action::Fail));
}

#[test]
fn the_same_program_gives_the_same_trace() {
    assert_eq!(trace(MESSAGE, Model::Armv8), trace(MESSAGE, Model::Armv8));
}

#[test]
fn one_reordering_is_enough_to_break_a_peterson_lock() {
    let text = "
        int wants[2], turn, count;
        void *work(void *arg) {
          int me = arg != 0;
          wants[me] = 1;
          turn = !me;
          while (wants[!me] && turn != me) {}
          count++;
          wants[me] = 0;
          return 0;
        }
        int main(void) {
          pthread_t t;
          pthread_create(&t, 0, work, &t);
          work(0);
          pthread_join(t, 0);
          assert(count == 2);
        }";
    let trace = trace(text, Model::Tso);
    assert_eq!(trace.reordered.len(), 1, "{trace:#?}");
}

#[test]
fn a_trace_gives_the_inputs_and_outside_functions_that_matter() {
    let text = "
        int sensor(void), ignored(void);
        int main(void) { ignored(); assert(sensor() != -1234); }";
    let trace = trace(text, Model::Sc);
    assert_eq!(told(&trace, 0..trace.steps.len()), ["sensor gives -1234"]);
    assert_eq!(trace.rests_on, ["sensor".into()]);
    assert!(trace.reordered.is_empty());
}

#[test]
fn a_long_trace_is_shortened() {
    let text = "
        int x;
        void *count(void *_) { for (int i = 0; i < 3000; i++) x++; return 0; }
        int main(void) {
          pthread_t t;
          pthread_create(&t, 0, count, 0);
          pthread_join(t, 0);
          assert(x < 3000);
        }";
    let trace = trace(text, Model::Sc);
    assert!(trace.steps.len() < 100 && trace.omitted > 5000);
}

#[test]
fn what_is_not_followed_exactly_is_never_proved() {
    for text in [
        "int a, b; int main(void) { assert(&a < &b || &a > &b); }",
        "int a, b; int main(void) { int *p = &a; assert(p + 1 != &b); }",
        "int main(void) { void *p = malloc(1); free(p); assert(malloc(1) != p); }",
        "int main(void) { *(volatile int *)0x3f8 = 1; assert(0); }",
        "int *p; void keep(int **); int main(void) { int x = 0; p = &x; keep(&p); assert(x == 0); }",
        "int main(void) { for (unsigned long i = 0;; i++) assert(i != 1ul << 60); }",
        "double sin(double); int main(void) { volatile double x = 0; assert(sin(x) != 7); }",
    ] {
        assert!(matches!(quick_verdict(text), Verdict::Unknown(_)), "{text}");
    }
}

#[test]
fn a_proof_says_whether_the_assertion_is_reached() {
    for (condition, unreachable) in [("x", true), ("!x", false)] {
        let text = format!("volatile int x; int main(void) {{ if ({condition}) assert(!x); }}");
        assert!(
            matches!(quick_verdict(&text), Verdict::Proved(proof) if proof.unreachable == unreachable)
        );
    }
}

#[test]
fn checks_fail_where_the_operation_is_undefined() {
    use PropertyKind::{Bounds, Division, Null, Overflow};
    for (kind, body) in [
        (Overflow, "return n + 1;"),
        (Division, "return 8u / n;"),
        (Null, "int x = 0, *p = n ? &x : 0; return *p;"),
        (Bounds, "int a[4] = {0}; return a[n & 7];"),
        (Bounds, "int *p = malloc(4); if (n) free(p); *p = 1;"),
    ] {
        let text = format!("int input(void); int main(void) {{ int n = input(); {body} }}");
        let verdicts = verdicts(&program(&text, &[kind]), Model::Armv8, Effort::Quick);
        assert!(verdicts.iter().any(|verdict| matches!(verdict, Verdict::Violated(_))), "{body}");
    }
}

#[test]
fn a_spent_budget_decides_nothing() {
    let (program, budget) = (program(MESSAGE, &[]), Budget::default());
    budget.stop(Spent::Interrupted);
    let ledger = Ledger::new(&Model::ALL, 1);
    Search::new(&program, (None, std::num::NonZeroUsize::MIN), &ledger, &budget)
        .run(Effort::Thorough);
    assert!(Model::ALL.iter().all(|&model| ledger.open(model).len() == 1));
}
