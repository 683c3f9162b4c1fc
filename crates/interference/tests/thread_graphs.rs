//! The shape of the thread graphs, and what the analysis reports besides its verdicts.

use std::time::Duration;

use espalier_budget::{Budget, Spent};
use espalier_frontend_c::{Options, compile};
use espalier_interference::{Settings, Status, solve};
use espalier_ir::{Instr, Program};
use espalier_thread_graph::{Node, NodeId, Op, Region, Thread, ThreadGraphs, ThreadId};

const FULL: Settings = Settings { synchronisation: true, explain: true };
const BASELINE: Settings = Settings { synchronisation: false, explain: false };

fn program(text: &str) -> Program {
    let prelude = "#include <assert.h>\n#include <pthread.h>\nint __VERIFIER_nondet_int(void);\n\
                   #define input __VERIFIER_nondet_int\n";
    let overlays = vec![("test.c".into(), format!("{prelude}{text}"))];
    let options = Options { files: vec!["test.c".into()], overlays, ..Options::default() };
    compile(&options, &Budget::default()).unwrap().program
}

fn build_graphs(text: &str, settings: Settings) -> ThreadGraphs {
    let program = program(text);
    let run = move || solve(&program, &settings, &Budget::default()).unwrap().thread_graphs();
    std::thread::Builder::new().stack_size(64 << 20).spawn(run).unwrap().join().unwrap()
}

fn stores(thread: &Thread) -> Vec<String> {
    let is_store = |node: &&Node| matches!(node.op, Op::Do(Instr::Store { .. }));
    thread.nodes.iter().filter(is_store).map(|node| node.stored.to_string()).collect()
}

fn has_cycle(thread: &Thread) -> bool {
    let jumps_back = |(index, node): (usize, &Node)| node.next.iter().any(|n| n.index() <= index);
    thread.nodes.iter().enumerate().any(jumps_back)
}

fn region<'u>(graphs: &'u ThreadGraphs, name: &str) -> &'u Region {
    graphs.regions.iter().rfind(|region| &*region.name == name).unwrap()
}

#[test]
fn counted_loops_are_unrolled_and_dead_code_is_gone() {
    let graphs = build_graphs(
        "int g, never;
         void put(int value) { do g = value; while (0); }
         int main(void) {
             while (never) g = 9;
             for (int i = 0; i < 3; i++) if (i != 1) put(i);
         }",
        FULL,
    );
    assert_eq!(stores(&graphs.threads[0]), ["0", "2"]);
    assert!(!has_cycle(&graphs.threads[0]));
}

#[test]
fn a_loop_of_unknown_length_is_one_cycle() {
    let graphs = build_graphs("int g; int main(void) { while (input()) g = 1; }", FULL);
    assert_eq!(stores(&graphs.threads[0]), ["1"]);
    assert!(has_cycle(&graphs.threads[0]));
}

#[test]
fn a_decided_branch_keeps_its_dependency() {
    let graphs = build_graphs("int x, y; int main(void) { if (x == 0) y = 1; }", FULL);
    let assumes = graphs.threads[0].nodes.iter().filter(|n| matches!(n.op, Op::Assume { .. }));
    assert_eq!(assumes.count(), 1);
}

#[test]
fn paths_that_are_kept_apart_share_their_nodes() {
    let text = "int g; int main(void) { int n = 1; if (input()) n = 2; g = n; }";
    assert_eq!(stores(&build_graphs(text, FULL).threads[0]), ["{1, 2}"]);
}

#[test]
fn joins_are_resolved_and_many_is_exact_with_and_without_synchronisation() {
    let text = "void *leaf(void *p) { return p; }
        void *branch(void *p) { pthread_t t; pthread_create(&t, 0, leaf, 0); return p; }
        int main(void) {
            pthread_t t[2], last;
            for (int i = 0; i < 2; i++) pthread_create(&t[i], 0, leaf, 0);
            pthread_join(t[1], 0);
            do pthread_create(&last, 0, branch, 0); while (input());
            pthread_join(last, 0);
        }";
    for settings in [FULL, BASELINE] {
        let threads = build_graphs(text, settings).threads;
        let kinds: Vec<_> =
            threads[1..].iter().map(|thread| (&*thread.name, thread.many)).collect();
        assert_eq!(kinds, [("leaf", false), ("leaf", false), ("branch", true), ("leaf", true)]);
        let joins = threads[0].nodes.iter().filter_map(|node| match node.op {
            Op::Join { thread, .. } => Some(thread),
            _ => None,
        });
        assert_eq!(joins.collect::<Vec<_>>(), [Some(ThreadId(2)), None]);
    }
}

#[test]
fn regions_say_who_can_reach_them() {
    let graphs = build_graphs(
        "int *published;
         void touch(int *p) { *p = *(volatile int *)0x8000; }
         void *worker(void *p) { int kept, lent; touch(&kept); published = &lent; return p; }
         int main(void) { pthread_t t; while (input()) pthread_create(&t, 0, worker, 0); }",
        FULL,
    );
    let facts = |name| {
        let region = region(&graphs, name);
        [region.single, region.private, region.one_per_thread, region.volatile]
    };
    assert_eq!(facts("published"), [true, false, false, false]);
    assert_eq!(facts("kept"), [false, true, true, false]);
    assert_eq!(facts("lent"), [false; 4]);
    let addresses = graphs.threads[1].nodes.iter().flat_map(|node| node.address.pointers());
    assert_eq!(addresses.filter(|(id, _)| graphs.regions[id.index()].volatile).count(), 1);
}

#[test]
fn a_caller_gets_its_registers_back_after_a_recursive_call() {
    let graphs = build_graphs(
        "int g;
         void down(int n) { if (n > 0) { down(n - 1); g = n; } }
         int main(void) { down(input()); }",
        FULL,
    );
    let nodes = &graphs.threads[0].nodes;
    let stores = (0..nodes.len()).filter(|&n| matches!(nodes[n].op, Op::Do(Instr::Store { .. })));
    // One store is in the outermost call, which has its own registers, and one in all the others.
    let restored = stores.map(|store| {
        let mut before = nodes.iter().filter(|node| node.next.contains(&NodeId::new(store)));
        before.all(|node| matches!(node.op, Op::Any { .. }) && !node.result.may_be_zero())
    });
    assert_eq!(restored.collect::<Vec<_>>(), [false, true]);
}

#[test]
fn the_baseline_knows_only_what_a_thread_starts_with() {
    let program = program(
        "int before, after;
         void *worker(void *p) { assert(before == 1); after = 1; return p; }
         int main(void) {
             pthread_t t;
             before = 1;
             pthread_create(&t, 0, worker, 0);
             pthread_join(t, 0);
             assert(after == 1);
         }",
    );
    let holds = |settings| {
        let solution = solve(&program, &settings, &Budget::default()).unwrap();
        solution.properties.iter().map(|status| *status != Status::MayFail).collect::<Vec<_>>()
    };
    assert_eq!((holds(BASELINE), holds(FULL)), (vec![true, false], vec![true, true]));
}

#[test]
fn proofs_name_their_values_and_assumptions() {
    let program = program(
        "int limit = 7;
         void used(void), unused(void);
         int main(void) {
             int n = input() & 3;
             used();
             assert(n < limit);
             if (n > 3) { unused(); assert(0); }
         }",
    );
    let solution = solve(&program, &FULL, &Budget::default()).unwrap();
    let [Status::Holds(notes), Status::Unreachable] = &solution.properties[..] else {
        panic!("{:?}", solution.properties)
    };
    let notes: Vec<_> = notes.iter().map(|note| &*note.text).collect();
    assert_eq!(notes, ["`limit` is 7", "`n` is in {0, 1, 2, 3}"]);
    assert_eq!(solution.assumptions.iter().map(|a| &*a.subject).collect::<Vec<_>>(), ["used"]);
}

#[test]
fn a_spent_budget_gives_no_solution() {
    let program = program("int main(void) { assert(1); }");
    assert_eq!(solve(&program, &FULL, &Budget::of(Duration::ZERO)).err(), Some(Spent::Time));
}
