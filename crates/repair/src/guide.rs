//! Raises the sites that counterexamples point to, until the program is proved.

use std::cmp::Reverse;

use espalier_budget::Spent;

use crate::sites::{Class, Site, SourceRange};
use crate::trials::{Answer, Levels, Position, Reordering, Trials};
use crate::{Failure, Finding};

/// After this many counterexamples, every site is raised at once. Each round costs a verification.
const GUIDED_ROUNDS: usize = 8;
/// The score of a site that lies between the two accesses. It outweighs custom, which scores one.
const IN_POSITION: usize = 3;

/// Levels at which the program is proved, and the sites from the most wanted to the least.
pub fn raise_until_proved(
    trials: &mut Trials,
    finding: Finding,
) -> Result<(Levels, Vec<usize>), Failure> {
    trials.start_from(finding);
    let mut levels = trials.unchanged();
    let mut tried = vec![false; levels.len()];
    let mut merit = vec![0; levels.len()];
    for round in 0.. {
        let (pairs, failure) = match trials.ask(&levels)? {
            Answer::Proved => break,
            Answer::Violated(pairs) if round < GUIDED_ROUNDS => (pairs, Failure::StillViolated),
            Answer::Violated(_) => (Vec::new(), Failure::StillViolated),
            Answer::Unknown | Answer::Invalid => (Vec::new(), Failure::StillUnknown),
        };
        let score = |site: &Site| {
            let file = trials.sources[site.source].id;
            pairs.iter().map(|pair| relevance(site, (file, site.offset), pair)).sum()
        };
        let scores: Vec<usize> = trials.sites.iter().map(score).collect();
        merit.iter_mut().zip(&scores).for_each(|(merit, score)| *merit += score);

        // Sites that a counterexample points to come first, and rewriting an expression comes last.
        let rank = |site: usize| (scores[site] == 0, trials.sites[site].class >= Class::Sequence);
        let untried = || (0..tried.len()).filter(|site| !tried[*site]);
        let best = untried().map(rank).min().ok_or(failure)?;
        let chosen: Vec<usize> = untried().filter(|site| rank(*site) == best).collect();
        chosen.iter().for_each(|site| tried[*site] = true);
        let raised = raised(trials, &levels, &chosen);
        match trials.ask(&raised)? {
            Answer::Invalid => raise_what_compiles(trials, &mut levels, &chosen)?,
            _ => levels = raised,
        }
    }
    Ok((levels, by_preference(&trials.sites, &merit)))
}

fn raised(trials: &Trials, levels: &Levels, sites: &[usize]) -> Levels {
    let mut raised = levels.clone();
    sites.iter().for_each(|site| raised[*site] = trials.sites[*site].levels.len() - 1);
    raised
}

/// Raises those of `sites` that do not break the program, as all together do.
fn raise_what_compiles(trials: &Trials, levels: &mut Levels, sites: &[usize]) -> Result<(), Spent> {
    if sites.len() > 1 {
        let (first, second) = sites.split_at(sites.len() / 2);
        for half in [first, second] {
            let raised = raised(trials, levels, half);
            if trials.compiles(&raised)? {
                *levels = raised;
            } else {
                raise_what_compiles(trials, levels, half)?;
            }
        }
    }
    Ok(())
}

/// How likely `site`, which is `at`, is to keep `pair` in order: 0 if it cannot.
fn relevance(site: &Site, at: Position, pair: &Reordering) -> usize {
    let within = |places: &[SourceRange], access: Option<Position>| {
        access.is_some_and(|(file, at)| places.iter().any(|p| p.0 == file && p.1.contains(&at)))
    };
    let (follows, precedes) =
        (within(&site.follows, pair.first), within(&site.precedes, pair.second));
    let local =
        |access: Option<Position>| access.filter(|a| a.0 == at.0 && site.body.contains(&a.1));
    let between = match (local(pair.first), local(pair.second)) {
        _ if !matches!(site.class, Class::Fence | Class::Gap) => false,
        (Some(first), Some(second)) if first < second => first < at && at <= second,
        // The way from one to the other leaves the function, or goes round a loop.
        (first, second) => {
            first.is_some_and(|first| first < at) || second.is_some_and(|second| at <= second)
        }
    };
    // By custom a fence stands right after the load that acquires, or before the store that releases.
    let customary = if pair.first_is_load { follows } else { precedes };
    IN_POSITION * usize::from(between || follows || precedes) + usize::from(customary)
}

/// The sites, from the one where ordering is most welcome to the one where it is least.
pub fn by_preference(sites: &[Site], merit: &[usize]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sites.len()).collect();
    order.sort_by_key(|&site| {
        (sites[site].class, sites[site].shared, sites[site].loops, Reverse(merit[site]))
    });
    order
}
