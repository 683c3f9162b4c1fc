//! The verifier against the naive judge, on a few hundred random programs.

use std::time::Duration;

use espalier_oracle::Family;
use espalier_scoring::cores;
use espalier_testsuite::{Campaign, Contender, Kind, Tally};

fn run(family: Family, contenders: Vec<Contender>, programs: u64) -> Tally {
    let mut tally = Tally::default();
    Campaign { family, contenders, sought: Kind::DEFECTS.into() }.run(
        0..programs,
        cores(),
        &mut tally,
    );
    if let Some(finding) = tally.findings.first() {
        panic!("{tally}\n{finding}\n\n{}", finding.shrunk());
    }
    tally
}

#[test]
fn no_method_or_domain_proves_what_can_fail_and_the_search_agrees() {
    // A slower machine examines less, but no verdict on a run that was cut short counts as a miss.
    let capped = |contender| Contender { cap: Some(Duration::from_millis(200)), ..contender };
    let tally = run(Family::All, Contender::all().into_iter().map(capped).collect(), 300);
    assert!(tally.percent_proved("search") >= 99.0, "{tally}");
    assert!(tally.count("search", Kind::Confirmed) > 1000, "{tally}");
}

#[test]
fn the_analysis_proves_what_holds_in_programs_without_loops() {
    let tally = run(Family::LoopFree, vec![Contender::named("full").unwrap()], 200);
    assert!(tally.percent_proved("full") >= 99.0, "{tally}");
}
