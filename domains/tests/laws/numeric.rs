//! Every numeric domain against concrete valuations. These need Apron: `cargo xtask setup`.

use std::sync::Arc;

use espalier_domains::numeric::{Bounds, Choice, Constraint, Dim, Domain, Linear, State};
use fastrand::Rng;

use crate::for_seeds;
use crate::lattice::{self, changed};
use crate::random::pick;

const X: Dim = Dim(0);
const Y: Dim = Dim(1);

pub fn domain(choice: Choice) -> Arc<dyn Domain> {
    choice.domains().unwrap_or_else(|error| panic!("{error}")).remove(0)
}

pub fn domains() -> [Arc<dyn Domain>; 4] {
    [Choice::Interval, Choice::Box, Choice::Octagon, Choice::Polyhedra].map(domain)
}

fn value(linear: &Linear, point: &[i128]) -> i128 {
    linear.terms().iter().map(|(dim, k)| k * point[dim.index()]).sum::<i128>() + linear.constant()
}

fn within(number: i128, bounds: Bounds) -> bool {
    Bounds::between(number, number).leq(bounds)
}

fn linear(rng: &mut Rng, dims: usize) -> Linear {
    let constant = if rng.u8(..10) == 0 { rng.i64(..).into() } else { rng.i128(-9..10) };
    (0..rng.usize(..=dims.min(3))).fold(constant.into(), |sum: Linear, _| {
        sum + Linear::from(Dim::new(rng.usize(..dims))) * pick(rng, &[1, 1, 1, -1, -1, 2, -3])
    })
}

/// A constraint that `point` meets.
fn constraint(rng: &mut Rng, point: &[i128]) -> Constraint {
    let linear = linear(rng, point.len());
    let value = value(&linear, point);
    match rng.u8(..4) {
        0 => Constraint::equal(linear, value),
        _ => Constraint::at_most(linear, value + rng.i128(0..4)),
    }
}

fn around(rng: &mut Rng, domain: &dyn Domain, point: &[i128]) -> State {
    let constraints: Vec<_> = (0..rng.u8(1..7)).map(|_| constraint(rng, point)).collect();
    changed(&State::top(domain, point.len()), |state| state.assume(constraints))
}

fn point(rng: &mut Rng, dims: usize) -> Vec<i128> {
    (0..dims).map(|_| rng.i128(-5..6)).collect()
}

fn state(rng: &mut Rng, domain: &dyn Domain, dims: usize) -> State {
    let point = point(rng, dims);
    around(rng, domain, &point)
}

#[test]
fn lattice_laws() {
    for domain in domains() {
        for_seeds(300, |rng| {
            let dims = rng.usize(..4);
            lattice::check(&State::bottom(&*domain, dims), || state(rng, &*domain, dims));
            let (a, b) = (state(rng, &*domain, dims), state(rng, &*domain, dims));
            let met = changed(&a, |a| a.meet(&b));
            assert!(met.leq(&a) && met.leq(&b) && a.leq(&State::top(&*domain, dims)), "{domain:?}");
            assert!(changed(&a, State::clear).is_bottom(), "{domain:?}");
        });
    }
}

#[test]
fn widening_comes_to_rest() {
    for domain in domains() {
        for_seeds(100, |rng| {
            let body: Vec<_> = (0..2).map(|_| (Dim(rng.u32(..3)), linear(rng, 3))).collect();
            let step =
                |state: &mut State| body.iter().for_each(|(x, value)| state.assign(*x, value));
            lattice::check_termination(state(rng, &*domain, 3), |state| changed(state, step));
        });
    }
}

#[test]
fn operations_keep_a_concrete_valuation() {
    for domain in domains() {
        for_seeds(600, |rng| {
            let mut point = point(rng, 3);
            let mut state = around(rng, &*domain, &point);
            for _ in 0..10 {
                let before = state.clone();
                let step = step(rng, &*domain, &mut state, &mut point);
                let case =
                    format_args!("{domain:?}: {step} made {state:?} of {before:?}, {point:?}");
                assert!(!state.is_bottom() && state.dims() == point.len(), "{case}");
                let at = |dim: Dim| Bounds::between(point[dim.index()], point[dim.index()]);
                let met = |c: &Constraint| !c.linear().evaluate(at).meet(c.allowed()).is_empty();
                assert!(state.constraints().iter().all(met), "{case}");
                let probe = linear(rng, point.len());
                assert!(within(value(&probe, &point), state.bounds(&probe)), "{case}: {probe:?}");
            }
        });
    }
}

/// Does one thing to the state and to the valuation, and says what.
fn step(rng: &mut Rng, domain: &dyn Domain, state: &mut State, point: &mut Vec<i128>) -> String {
    let (dims, linear) = (point.len(), linear(rng, point.len()));
    let dim = Dim::new(rng.usize(..dims.max(1)));
    let action = rng.u8(..9);
    match action {
        0 | 1 if dims > 0 => {
            state.assign(dim, &linear);
            point[dim.index()] = value(&linear, point);
        }
        2 if dims > 0 => {
            state.forget(dim);
            point[dim.index()] = rng.i128(-99..99);
        }
        4 => state.join(&self::state(rng, domain, dims)),
        5 => state.widen(&self::state(rng, domain, dims), &[0, 7]),
        6 => state.meet(&around(rng, domain, point)),
        7 => {
            let length = rng.u8(..5);
            let source = |_| Some(rng.usize(..=dims)).filter(|n| *n < dims).map(Dim::new);
            let sources: Vec<_> = (0..length).map(source).collect();
            *state = state.select(&sources);
            *point = sources.iter().map(|s| s.map_or(77, |dim| point[dim.index()])).collect();
        }
        _ => state.assume([constraint(rng, point)]),
    }
    format!("action {action} with {dim:?} and {linear:?}")
}

#[test]
fn each_domain_keeps_the_relations_of_its_kind() {
    let found = domains().map(|domain| {
        [1, 2].map(|speed| {
            let mut state = State::top(&*domain, 2);
            state.assume([Constraint::equal(X, 0), Constraint::equal(Y, 0)]);
            for _ in 0..4 {
                let mut next = state.clone();
                next.assume([Constraint::less(X, 100)]);
                next.assign(X, &(Linear::from(X) + 1));
                next.assign(Y, &(Linear::from(Y) + speed));
                state.widen(&next, &[100]);
            }
            assert_eq!(state.bounds(&X.into()), Bounds::between(0, 100), "{domain:?}");
            state.entails(&Constraint::equal(Linear::from(X) * speed, Y))
        })
    });
    assert_eq!(found, [[false, false], [false, false], [true, false], [true, true]]);
}

#[test]
fn an_exception_in_apron_loses_only_precision() {
    let mut state = State::top(&*domain(Choice::Polyhedra), 2);
    state.assume([Constraint::at_most(1, X), Constraint::at_most(X, 2), Constraint::equal(Y, 5)]);
    // The coefficients outgrow their limit.
    for round in 0..40 {
        state.assign(X, &(Linear::from(X) * (i128::MAX - round) + Y));
        state.join(&changed(&state, |other| other.assign(Y, &(Linear::from(Y) + 1))));
        assert!(!state.is_bottom());
    }
    assert_eq!(state.bounds(&Y.into()), Bounds::ALL);
    state.assume([Constraint::equal(Y, 3)]);
    assert_eq!(state.bounds(&Y.into()), Bounds::between(3, 3));
}

#[test]
fn apron_leaves_the_rounding_mode_alone() {
    let _domains = domains();
    assert_eq!(std::hint::black_box(1.0f64) + std::hint::black_box(1e-30), 1.0);
}

#[test]
fn constraints_read_well() {
    let text = |c: Constraint| c.describe(|dim| ["x", "y"][dim.index()].into());
    assert_eq!(text(Constraint::less(X, Linear::from(Y) + 9)), "x <= y + 8");
    assert_eq!(text(Constraint::at_most(3, Linear::from(X) * 2)), "x >= 2");
    assert_eq!(text(Constraint::at_most(Linear::from(X) + Y, -1)), "x + y <= -1");
    assert_eq!(text(Constraint::equal(Linear::from(X) * 2, Y)), "y == 2*x");
}
