//! Random runs, in which the facts must always admit the concrete valuations.

use espalier_domains::numeric::{Choice, Domain};
use espalier_ir::BinaryOp::{self, Add, AddExact, And, Eq, Le, Lt, Mul, Ne, Sub};
use espalier_ir::Ty;
use fastrand::Rng;

use super::{Facts, Growing};
use crate::term::{Slot, Term, Var};

const TYPES: [Ty; 4] = [Ty::U8, Ty::U8, Ty::signed(8), Ty::signed(16)];
const NUMBERS: [i128; 8] = [0, 0, 1, 1, 2, -1, 127, -128];

type Valuation = [u128; 4];

fn var(index: usize) -> Var {
    Var { slot: Slot::SHARED, index: index as u32, ty: TYPES[index] }
}

fn number(rng: &mut Rng, ty: Ty) -> u128 {
    ty.pattern(NUMBERS[rng.usize(..NUMBERS.len())])
}

fn term(rng: &mut Rng, ty: Ty, depth: u32) -> Term {
    let ops = [Add, Sub, Mul, And, if ty.signed { AddExact } else { Add }];
    match rng.u8(0..if depth == 0 { 3 } else { 5 }) {
        0 => Term::Number(ty, number(rng, ty)),
        1 | 2 => Term::Var(var(rng.usize(..4))).cast(ty),
        _ => Term::apply(ops[rng.usize(..5)], term(rng, ty, depth - 1), term(rng, ty, depth - 1)),
    }
}

fn value(term: &Term, valuation: &Valuation) -> Option<u128> {
    match term {
        Term::Number(_, pattern) => Some(*pattern),
        Term::Address(..) => None,
        Term::Var(var) => Some(valuation[var.index as usize]),
        Term::Unary(ty, op, operand) => {
            op.apply(operand.ty(), *ty, value(operand, valuation)?).ok()
        }
        Term::Binary(_, op, sides) => {
            op.apply(sides[0].ty(), value(&sides[0], valuation)?, value(&sides[1], valuation)?).ok()
        }
    }
}

fn admits(facts: &Facts, valuation: &Valuation) -> bool {
    let mut facts = facts.clone();
    (0..4).all(|index| {
        let number = Term::Number(TYPES[index], valuation[index]);
        facts.assume(&Term::apply(Eq, facts.value(var(index)), number), true)
    })
}

/// Takes one random step, unless it is undefined.
fn step(rng: &mut Rng, facts: &mut Facts, valuation: &mut Valuation) {
    let index = rng.usize(..4);
    let (ty, left) = (TYPES[index], term(rng, TYPES[index], 2));
    match rng.u8(0..8) {
        0 => {
            facts.forget(var(index));
            valuation[index] = number(rng, ty);
        }
        1 => facts.make_root(var(index)),
        2..5 => {
            if let Some(pattern) = value(&left, valuation) {
                facts.set(var(index), facts.over_roots(&left));
                valuation[index] = pattern;
            }
        }
        _ => {
            let op: BinaryOp = [Eq, Ne, Lt, Le][rng.usize(..4)];
            let test = Term::apply(op, left, term(rng, ty, 1));
            if let Some(truth) = value(&test, valuation) {
                assert!(facts.assume(&facts.over_roots(&test), truth != 0), "{test:?}");
            }
        }
    }
}

fn check(domain: &dyn Domain, runs: u64) {
    for seed in 0..runs {
        let rng = &mut Rng::with_seed(seed);
        let (mut facts, mut valuation) = (Facts::top(domain), TYPES.map(|ty| number(rng, ty)));
        let (mut all, mut seen) = (None::<Growing>, Vec::new());
        for _ in 0..6 {
            (0..4).for_each(|_| step(rng, &mut facts, &mut valuation));
            assert!(admits(&facts, &valuation), "{}, seed {seed}", domain.name());
            let all = all.get_or_insert_with(|| Growing::new(facts.clone()));
            all.add(&facts, rng.bool(), &[0, 2]);
            seen.push(valuation);
            assert!(
                seen.iter().all(|one| admits(&all.facts, one)),
                "{}, seed {seed}",
                domain.name()
            );
            if rng.bool() {
                (facts, valuation) = (all.facts.clone(), seen[rng.usize(..seen.len())]);
            }
        }
    }
}

#[test]
fn no_valuation_is_lost_in_any_domain() {
    for (index, domain) in Choice::Auto.domains().unwrap().iter().enumerate() {
        check(&**domain, if index == 0 { 1500 } else { 100 });
    }
}

#[test]
fn a_test_of_a_copy_is_a_test_of_the_original() {
    let mut facts = Facts::top(&espalier_domains::numeric::Intervals);
    facts.set(var(1), var(0).into());
    let small = Term::apply(Lt, var(1).into(), Term::Number(Ty::U8, 3));
    assert!(facts.assume(&facts.over_roots(&small), true));
    facts.forget(var(1));
    assert_eq!(facts.values(&facts.value(var(0))).bounds(), Some((0, 2)));
}
