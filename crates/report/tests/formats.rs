//! Every format, on one outcome that has each kind of evidence.

use std::path::Path;
use std::sync::Arc;

use espalier_budget::Spent;
use espalier_ir::{FileId, Order, Property, PropertyId, PropertyKind, Span};
use espalier_memory_model::Model;
use espalier_report::{Outcome, Report, Sources, Status, Stop, Task, TextStyle};
use espalier_verdict::{
    Action, Assumption, Case, Doubt, Engine, Explanation, Ledger, Link, Note, Proof, Step, Trace,
    TraceThread,
};
use serde_json::{Value, json};

const SOURCE: &str = "void *put(void *_) { x = 5;
  flag = 1; }
int main(void) { start(put);
\tif (flag) /* é */ assert(x == 5); }
";

/// Text that would break out of each format.
const HOSTILE: &str = "</td><script>\"'&{0}\u{1b}[2J]]>";

fn at(line: u32, column: u32) -> Span {
    Span { file: FileId(0), line, column }
}

/// Message passing, with the two stores swapped.
fn trace(data: &str) -> Trace {
    let order = Order::Plain;
    let store = |name: &str, value: &str| Action::Store {
        variable: name.into(),
        value: value.into(),
        order,
    };
    let load = |name: &str, value: &str, from| Action::Load {
        variable: name.into(),
        value: value.into(),
        order,
        from,
    };
    let steps = [
        (0, 0, 3, Action::Spawn { thread: 1 }),
        (1, 1, 2, store("flag", "1")),
        (0, 1, 4, load("flag", "1", Some(1))),
        (0, 2, 4, load(data, "0", None)),
        (1, 0, 1, store(data, "5")),
        (0, 3, 4, Action::Fail),
    ];
    let step =
        |(thread, position, line, action)| Step { thread, position, span: at(line, 1), action };
    Trace {
        threads: ["main", "put"].map(|name| TraceThread { name: name.into() }).into(),
        steps: steps.map(step).into(),
        reordered: vec![(4, 1)],
        omitted: 2,
        rests_on: Vec::new(),
    }
}

/// Renders a property that is proved under sc and tso, violated under pso and rmo, and unknown under
/// armv8. `data` stands in every place where the user's text can.
fn rendered(data: &str, format: impl Fn(&Report) -> String) -> String {
    let note = |line, text: String| Note { span: Some(at(line, 1)), text };
    let link = |line, text, rule| Link { event: note(line, text), rule };
    let explanation = Arc::new(Explanation {
        summary: "no failing combination is possible".into(),
        facts: vec![note(4, format!("{data} is 0 or 5"))],
        cases: vec![Case {
            choices: vec![note(4, format!("{data} is still 0"))],
            cycle: vec![
                link(1, format!("the store to {data}"), "program-order"),
                link(4, format!("the load of {data}"), "from-reads"),
            ],
        }],
    });
    let (ledger, id) = (Ledger::new(&Model::ALL, 1), PropertyId(0));
    ledger.prove(Model::Tso, id, Proof { by: Engine::Analysis, unreachable: false, explanation });
    // This one needs no showing: the next serves rmo too.
    ledger.violate(Model::Rmo, id, Arc::new(trace("elsewhere")));
    ledger.violate(Model::Pso, id, Arc::new(trace(data)));
    let combination = vec![note(4, format!("{data} reads 0"))];
    ledger.doubt(
        Model::Armv8,
        id,
        Doubt { reason: format!("{data} may be 0"), span: None, combination },
    );
    ledger.assume(Assumption {
        subject: data.into(),
        text: "is trusted".into(),
        span: Some(at(3, 18)),
    });
    let (kind, text) = (PropertyKind::Assertion, format!("{data} == 5"));
    let (source, name) = (SOURCE.replace('x', data), format!("{data}.c"));
    format(&Report {
        sources: Sources::new([(Path::new(&name), &*source)]),
        properties: &[Property { kind, span: at(4, 21), text }],
        outcome: &Outcome::of(&ledger, None),
        explain: true,
    })
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn text_shows_shared_evidence_once() {
    let text = rendered("x", |report| report.text(TextStyle::default()));
    assert_eq!(text, include_str!("formats.txt"));
}

#[test]
fn json_has_the_promised_fields() {
    let document = parsed(&rendered("x", |report| report.json()));
    let under = |model: usize| &document["results"][model]["properties"][0];
    assert_eq!((&document["schema"], &document["verdict"]), (&json!(1), &json!("violated")));
    let place = json!([under(0)["file"], under(0)["line"], under(0)["column"], under(0)["by"]]);
    assert_eq!(place, json!(["x.c", 4, 21, "analysis"]));
    assert_eq!(under(1)["explanation"]["cases"][0]["cycle"][1]["rule"], "from-reads");
    let trace = &under(2)["trace"];
    assert_eq!(json!([trace["steps"][2]["from"], trace["steps"][3]["from"]]), json!([2, null]));
    assert_eq!(
        json!([trace["reordered"][0]["overtaken"], trace["reordered"][0]["by"]]),
        json!([5, 2])
    );
    assert_eq!(under(4)["reason"], "x may be 0");
}

#[test]
fn sarif_lists_each_thread_in_program_order() {
    let log = parsed(&rendered("x", |report| report.sarif()));
    let result = &log["runs"][0]["results"][0];
    let region = &result["locations"][0]["physicalLocation"]["region"];
    assert_eq!(*region, json!({"startLine": 4, "startColumn": 20}), "columns count characters");
    assert_eq!(result["codeFlows"].as_array().unwrap().len(), 1);
    let writer = &result["codeFlows"][0]["threadFlows"][1]["locations"];
    assert_eq!(json!([writer[0]["executionOrder"], writer[1]["executionOrder"]]), json!([5, 2]));
}

#[test]
fn the_graph_has_each_kind_of_arrow() {
    let page = rendered(HOSTILE, |report| report.html());
    let svg = &page[page.find("<svg").unwrap()..page.find("</svg>").unwrap() + "</svg>".len()];
    let graph = roxmltree::Document::parse(svg).unwrap();
    let count = |class| graph.descendants().filter(|n| n.attribute("class") == Some(class)).count();
    let classes = ["arrow reads-from", "arrow overwrite", "arrow overtakes", "step reordered"];
    assert_eq!(classes.map(count), [1, 1, 1, 2]);
}

#[test]
fn every_link_of_the_page_has_a_target() {
    let page = rendered("x", |report| report.html());
    let targets: Vec<_> =
        page.split("href=\"#").skip(1).filter_map(|s| s.split('"').next()).collect();
    assert!(targets.len() > 10);
    for target in targets {
        assert!(page.contains(&format!("id=\"{target}\"")), "{target}");
    }
}

#[test]
fn the_users_text_stays_text() {
    let page = rendered(HOSTILE, |report| report.html());
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;&quot;&#39;&amp;"));
    assert!(!rendered(HOSTILE, |report| report.text(TextStyle::default())).contains('\u{1b}'));
    let document = parsed(&rendered(HOSTILE, |report| report.json()));
    assert_eq!(document["assumptions"][0]["subject"], HOSTILE);
    let log = parsed(&rendered(HOSTILE, |report| report.sarif()));
    assert!(log["runs"][0]["results"][0]["message"]["text"].as_str().unwrap().contains("{{0}}"));
}

#[test]
fn a_witness_is_a_path_through_the_threads() {
    let task = Task {
        specification: HOSTILE,
        program_file: "x.c",
        program_hash: "00",
        entry: "main",
        pointer_bits: 32,
        creation_time: "2000-01-01T00:00:00Z",
    };
    let witness = task.witness(&trace("x"));
    let document = roxmltree::Document::parse(&witness).unwrap();
    let edges = document.descendants().filter(|node| node.has_tag_name("edge")).map(|edge| {
        let data = edge.children().filter_map(|data| Some((data.attribute("key")?, data.text()?)));
        data.map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
    });
    let expected = [
        "threadId=0 createThread=0 enterFunction=main",
        "threadId=0 startline=3 createThread=1",
        "threadId=1 enterFunction=put",
        "threadId=1 startline=2",
        "threadId=0 startline=4",
        "threadId=1 startline=1",
        "threadId=0 startline=4",
    ];
    assert_eq!(edges.collect::<Vec<_>>(), expected);
    assert!(witness.contains(r#"<node id="N7"><data key="violation">true</data>"#));
}

#[test]
fn a_run_that_stops_early_proves_nothing_and_says_why() {
    let stop = Some(Stop::Spent(Spent::Time));
    assert_eq!(Outcome::of(&Ledger::new(&Model::ALL, 0), None).status(), Status::Proved);
    assert_eq!(Outcome::of(&Ledger::new(&Model::ALL, 0), stop.clone()).status(), Status::Unknown);
    let outcome = Outcome::of(&Ledger::new(&[Model::Sc], 1), stop);
    assert!(format!("{:?}", outcome.verdicts(Model::Sc)).contains("the time limit passed"));
}
