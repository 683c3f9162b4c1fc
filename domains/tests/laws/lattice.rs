//! The laws that every domain obeys.

use std::fmt::Debug;

use espalier_domains::numeric::{Machine, State};
use espalier_domains::{Ints, Value};
use espalier_ir::Ty;

const THRESHOLDS: [i128; 5] = [-100, -1, 0, 10, 1000];

/// The type of the values that the laws are tried on.
pub const TY: Ty = Ty::I64;

pub trait Lattice: Clone + Debug {
    fn leq(&self, other: &Self) -> bool;
    fn join(&self, other: &Self) -> Self;
    fn widen(&self, other: &Self) -> Self;
}

macro_rules! lattice {
    ($($ty:ty),+: |$a:ident, $b:ident| $join:expr, $widen:expr) => {$(
        impl Lattice for $ty {
            fn leq(&self, other: &Self) -> bool {
                <$ty>::leq(self, other)
            }
            fn join(&self, $b: &Self) -> Self {
                let $a = self;
                $join
            }
            fn widen(&self, $b: &Self) -> Self {
                let $a = self;
                $widen
            }
        }
    )+};
}

/// A copy of `value` after `change`.
pub fn changed<T: Clone>(value: &T, change: impl FnOnce(&mut T)) -> T {
    let mut copy = value.clone();
    change(&mut copy);
    copy
}

lattice!(Ints, Value: |a, b| a.join(b), a.widen(b, TY, &THRESHOLDS));
lattice!(State, Machine: |a, b| changed(a, |a| a.join(b)), changed(a, |a| a.widen(b, &THRESHOLDS)));

pub fn check<T: Lattice>(bottom: &T, mut random: impl FnMut() -> T) {
    let (a, b, c) = (random(), random(), random());
    let same = |x: &T, y: &T| x.leq(y) && y.leq(x);
    assert!(bottom.leq(&a) && a.leq(&a.clone()), "{a:?}");
    assert!(same(&a.join(bottom), &a) && same(&bottom.join(&a), &a), "{a:?}");
    assert!(same(&a.join(&a.clone()), &a), "{a:?}");

    let joined = a.join(&b);
    assert!(a.leq(&joined) && b.leq(&joined), "{a:?} and {b:?} gave {joined:?}");
    assert!(same(&joined, &b.join(&a)), "{a:?} and {b:?}");
    assert!(same(&joined.join(&a), &joined), "{a:?} and {b:?}");
    assert!(a.leq(&joined.join(&c)), "{a:?}, {b:?} and {c:?}");

    let mut widened = a;
    for _ in 0..4 {
        let next = random();
        let wider = widened.widen(&next);
        assert!(widened.leq(&wider) && next.leq(&wider), "{widened:?}, {next:?} gave {wider:?}");
        assert!(wider.widen(&next).leq(&wider), "{wider:?} is stable under {next:?}");
        widened = wider;
    }
}

/// Widening along an endless chain of `step`s comes to rest.
pub fn check_termination<T: Lattice>(start: T, step: impl Fn(&T) -> T) {
    let mut state = start;
    for _ in 0..40 {
        let next = step(&state);
        if next.leq(&state) {
            return;
        }
        state = state.widen(&next);
    }
    panic!("still growing at {state:?}");
}
