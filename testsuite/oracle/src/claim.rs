//! Assertions made to measure: from what a program can do, claims that are only just true or false.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::Models;
use crate::ast::{Expr, Operator};

/// The values that some variables can have together, each with the models that allow it.
pub type Outcomes = BTreeMap<Vec<i32>, Models>;

/// A claim about the variables of an outcome, which it names by index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The variables do not all have these values.
    Never(Vec<(usize, i32)>),
    /// The first variable compares so with the sum of the second, if any, and a constant.
    Compares(usize, Operator, Option<usize>, i32),
}

impl Claim {
    fn holds(&self, values: &[i32]) -> bool {
        match *self {
            Claim::Never(ref parts) => parts.iter().any(|&(index, value)| values[index] != value),
            Claim::Compares(left, operator, right, constant) => {
                operator.apply(values[left], right.map_or(0, |right| values[right]) + constant) == 1
            }
        }
    }

    /// The models that allow an outcome of which it is false.
    pub fn failing(&self, outcomes: &Outcomes) -> Models {
        let failing = outcomes.iter().filter(|(values, _)| !self.holds(values));
        failing.fold(Models::NONE, |models, (_, &more)| models | more)
    }

    /// The claim as an expression, given one for each variable.
    pub fn condition(&self, variable: impl Fn(usize) -> Expr) -> Expr {
        match *self {
            Claim::Never(ref parts) => {
                let tests = parts.iter().map(|&(i, value)| Operator::Equal.of(variable(i), value));
                let all = tests.reduce(|left, right| Expr::Both(left.into(), right.into()));
                Operator::Equal.of(all.unwrap_or(1.into()), 0)
            }
            Claim::Compares(left, operator, None, k) => operator.of(variable(left), k),
            Claim::Compares(left, operator, Some(right), 0) => {
                operator.of(variable(left), variable(right))
            }
            Claim::Compares(left, operator, Some(right), k) => {
                operator.of(variable(left), Operator::Add.of(variable(right), k))
            }
        }
    }
}

/// At most `count` different claims about `variables`. Those that the models disagree on come
/// first; then, turn about, those that hold and those that fail.
pub fn choose(rng: &mut Rng, outcomes: &Outcomes, variables: &[usize], count: usize) -> Vec<Claim> {
    if outcomes.is_empty() || variables.is_empty() {
        return Vec::new();
    }
    let varies =
        |&&index: &&usize| BTreeSet::from_iter(outcomes.keys().map(|o| o[index])).len() > 1;
    let varying: Vec<usize> = variables.iter().filter(varies).copied().collect();
    let mut all: Vec<(&Vec<i32>, &Models)> = outcomes.iter().collect();
    rng.shuffle(&mut all);
    let mut claims = Vec::new();
    if !varying.is_empty() {
        let borders = all.iter().filter(|(_, models)| models.is_border());
        for (values, _) in borders.take(count).chain(all.iter().take(2)) {
            claims.push(never(rng, outcomes, &varying, values));
        }
        for _ in 0..4 * count {
            let parents = [(); 3].map(|()| all[rng.usize(..all.len())].0);
            let mix: Vec<i32> = (0..all[0].0.len()).map(|i| parents[rng.usize(..3)][i]).collect();
            if !outcomes.contains_key(&mix) {
                claims.push(never(rng, outcomes, &varying, &mix));
            }
        }
    }
    claims.extend((0..3).map(|_| comparison(rng, outcomes, variables)));
    rng.shuffle(&mut claims);

    let mut seen: BTreeMap<Models, usize> = BTreeMap::new();
    let mut ranked: Vec<(usize, Claim)> = Vec::new();
    for claim in claims {
        if ranked.iter().all(|(_, other)| *other != claim) {
            let failing = claim.failing(outcomes);
            let alike = seen.entry(failing).or_default();
            ranked.push((*alike + usize::from(!failing.is_border()), claim));
            *alike += if failing == Models::ALL { 2 } else { 1 };
        }
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().take(count).map(|(_, claim)| claim).collect()
}

/// That `values` never occur, without most of the parts that make no difference to any model.
fn never(rng: &mut Rng, outcomes: &Outcomes, variables: &[usize], values: &[i32]) -> Claim {
    let mut parts: Vec<(usize, i32)> = variables.iter().map(|&i| (i, values[i])).collect();
    let failing = Claim::Never(parts.clone()).failing(outcomes);
    rng.shuffle(&mut parts);
    // An outcome that every model allows is hardest to find when it is spelled out.
    let least = if failing == Models::ALL { 5 } else { 1 };
    for index in (0..parts.len()).rev() {
        let mut fewer = parts.clone();
        fewer.remove(index);
        if fewer.len() >= least && Claim::Never(fewer.clone()).failing(outcomes) == failing {
            parts = fewer;
        }
    }
    parts.sort_unstable();
    Claim::Never(parts)
}

/// A bound on a variable or a difference: the tightest that holds under SC, or one tighter.
fn comparison(rng: &mut Rng, outcomes: &Outcomes, variables: &[usize]) -> Claim {
    let [left, right] = [(); 2].map(|()| variables[rng.usize(..variables.len())]);
    let right = (right != left).then_some(right);
    let under_sc = outcomes.iter().filter(|(_, models)| **models == Models::ALL);
    let differences = under_sc.map(|(values, _)| values[left] - right.map_or(0, |r| values[r]));
    let differences = BTreeSet::from_iter(differences);
    let greatest = differences.last().copied().unwrap_or(0);
    let operator = match differences.len() {
        1 => Operator::Equal,
        _ if rng.u8(..3) == 0 => Operator::Below,
        _ => Operator::AtMost,
    };
    Claim::Compares(left, operator, right, greatest)
}
