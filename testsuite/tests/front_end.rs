//! Short runs of the front end's random tests.

use std::path::Path;

use espalier_testsuite::{csmith, glibc, mutate};

#[test]
fn csmith_programs_end_as_they_do_under_gcc() {
    let ended = (1..=3).filter_map(|seed| {
        csmith::judge(seed).unwrap_or_else(|error| panic!("seed {seed}: {error:#}"))
    });
    assert!(ended.map(|values| values.compared).sum::<usize>() > 20);
}

#[test]
fn library_calls_give_what_glibc_gives() {
    for seed in 0..12 {
        let values = glibc::judge(seed).unwrap_or_else(|error| panic!("seed {seed}: {error:#}"));
        assert!(values.compared > 0 && values.exact == values.compared, "seed {seed}: {values:?}");
    }
}

#[test]
fn mutants_are_lowered_or_refused() {
    let originals =
        mutate::Originals::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("programs")).unwrap();
    let survives = |&seed: &u64| {
        let mutant = originals.mutant(seed);
        mutate::survives(&mutant, false).unwrap_or_else(|error| panic!("{error:#}\n{mutant}"))
    };
    assert!((0..100).filter(survives).count() > 20);
}
