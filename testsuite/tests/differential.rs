//! The verifier against the naive judge, on a few hundred random programs.

use std::time::Duration;

use espalier::Strategy;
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

/// A slower machine examines less, but no verdict on a run that was cut short counts as a miss.
/// The strategies that only hunt spend all the time that they get, and prove nothing with it.
fn capped(mut contenders: Vec<Contender>) -> Vec<Contender> {
    for contender in &mut contenders {
        let only_hunts =
            matches!(contender.settings.strategy, Some(Strategy::Random | Strategy::BoundedGraphs));
        contender.cap = Some(Duration::from_millis(if only_hunts { 20 } else { 200 }));
    }
    contenders
}

#[test]
fn no_method_domain_or_strategy_gives_a_wrong_verdict() {
    let tally = run(Family::All, capped(Contender::all()), 300);
    assert!(tally.percent_proved("search") >= 99.0, "{tally}");
    assert!(tally.count("search", Kind::Confirmed) > 1000, "{tally}");
}

#[test]
fn the_strategies_that_prove_agree_on_loops_calls_crashes_and_twins() {
    for family in [Family::Loops, Family::Calls, Family::Crashes, Family::Twins] {
        let provers = ["graphs", "states"].map(|name| Contender::named(name).unwrap());
        let tally = run(family, capped(provers.into()), 150);
        assert!(tally.percent_proved("graphs") >= 95.0, "{family:?}: {tally}");
    }
}

#[test]
fn the_analysis_proves_what_holds_in_programs_without_loops() {
    let tally = run(Family::LoopFree, vec![Contender::named("full").unwrap()], 200);
    assert!(tally.percent_proved("full") >= 99.0, "{tally}");
}
