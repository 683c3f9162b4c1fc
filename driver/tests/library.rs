//! The library, as a program that embeds it sees it.

use std::sync::Arc;

use espalier::feasibility::{Facts, Oracle, Ruling};
use espalier::verdict::Engine;
use espalier::{
    Budget, Engines, Error, Input, Model, Outcome, Settings, Spent, Status, Stop, Verdict,
};

/// Store buffering, which holds under sc alone.
const TEXT: &str = "#include <assert.h>
#include <pthread.h>
int x, y, seen;
void *other(void *unused) { y = 1; seen = x; return unused; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, other, 0);
  x = 1;
  int mine = y;
  pthread_join(t, 0);
  assert(mine || seen);
}";

fn verify(settings: &Settings, budget: &Budget) -> Result<Outcome, Error> {
    verify_text(TEXT, settings, budget)
}

fn verify_text(text: &str, settings: &Settings, budget: &Budget) -> Result<Outcome, Error> {
    let overlays = vec![("a.c".into(), text.into())];
    let input = Input { files: vec!["a.c".into()], overlays, ..Input::default() };
    espalier::verify(&espalier::compile(&input, &Budget::default())?.program, settings, budget)
}

#[test]
fn each_engine_can_run_alone() {
    for (engines, by, under_tso) in [
        (Engines::Analysis, Engine::Analysis, Status::Unknown),
        (Engines::Search, Engine::Search, Status::Violated),
    ] {
        let outcome =
            verify(&Settings { engines, ..Settings::default() }, &Budget::default()).unwrap();
        assert!(matches!(outcome.verdicts(Model::Sc), [Verdict::Proved(proof)] if proof.by == by));
        assert_eq!(Status::of(&outcome.verdicts(Model::Tso)[0]), under_tso);
    }
}

#[test]
fn a_panic_leaves_the_verdict_to_the_other_engine() {
    struct Broken;
    impl Oracle for Broken {
        fn rule_on(&self, _: &Facts) -> Ruling {
            panic!("broken on purpose")
        }
    }
    let run = |engines| {
        let settings = Settings { engines, oracle: Arc::new(Broken), ..Settings::default() };
        verify(&settings, &Budget::default()).unwrap()
    };
    let alone = run(Engines::Analysis);
    let [Verdict::Unknown(doubt)] = alone.verdicts(Model::Tso) else { panic!("{alone:?}") };
    assert!(doubt.reason.starts_with("internal error: panicked: broken on purpose"), "{doubt:?}");
    assert_eq!(run(Engines::Both).status(), Status::Violated);
}

#[test]
fn a_run_can_end_at_the_first_violation() {
    // Only the relational step proves the first assertion, and it comes after the quick search.
    let text = "#include <assert.h>
        int main(void) {
          unsigned a = 0, b = 0;
          while (__VERIFIER_nondet_int()) a++, b++;
          assert(a == b);
          assert(a != 1);
        }";
    let statuses = |until_violation| {
        let settings = Settings { models: vec![Model::Sc], until_violation, ..Settings::default() };
        let outcome = verify_text(text, &settings, &Budget::default()).unwrap();
        outcome.verdicts(Model::Sc).iter().map(Status::of).collect::<Vec<_>>()
    };
    assert_eq!(statuses(false), [Status::Proved, Status::Violated]);
    assert_eq!(statuses(true), [Status::Unknown, Status::Violated]);
}

#[test]
fn a_spent_budget_proves_nothing() {
    let budget = Budget::default();
    budget.stop(Spent::Interrupted);
    let outcome = verify(&Settings::default(), &budget).unwrap();
    assert_eq!(outcome.status(), Status::Unknown);
    assert_eq!(outcome.stopped, Some(Stop::Spent(Spent::Interrupted)));
}

#[test]
fn no_model_is_an_error_and_not_an_empty_proof() {
    let settings = Settings { models: Vec::new(), ..Settings::default() };
    assert!(matches!(verify(&settings, &Budget::default()), Err(Error::Settings(_))));
}

#[test]
fn the_report_does_not_depend_on_the_number_of_jobs() {
    // There are 34,650 orders of the updates, so the tasks are split. One gives the second hash.
    let text = "#include <assert.h>
#include <pthread.h>
_Atomic unsigned tickets;
unsigned owners[12];
void *draw(void *id) {
  for (int round = 0; round < 4; round++) owners[tickets++] = (long)id;
  return 0;
}
int main(void) {
  pthread_t threads[3];
  for (long id = 0; id < 3; id++) pthread_create(&threads[id], 0, draw, (void *)id);
  for (long id = 0; id < 3; id++) pthread_join(threads[id], 0);
  unsigned long hash = 0;
  for (int ticket = 0; ticket < 12; ticket++) hash = 10 * hash + owners[ticket];
  assert(hash != 0);
  assert(hash != 210012201120);
}";
    let overlays = vec![("a.c".into(), text.into())];
    let input = Input { files: vec!["a.c".into()], overlays, ..Input::default() };
    let compiled = espalier::compile(&input, &Budget::default()).unwrap();
    let report = |jobs: usize| {
        let settings = Settings {
            models: vec![Model::Armv8],
            engines: Engines::Search,
            strategy: Some(espalier::Strategy::Graphs),
            jobs: jobs.try_into().ok(),
            ..Settings::default()
        };
        let outcome = espalier::verify(&compiled.program, &settings, &Budget::default()).unwrap();
        espalier::Report { explain: true, ..espalier::report(&compiled, &outcome) }
            .json()
            .to_string()
    };
    let alone = report(1);
    assert!(alone.contains("34650 in all") && alone.contains("violated"), "{alone}");
    assert_eq!([report(2), report(5)], [alone.clone(), alone]);
}
