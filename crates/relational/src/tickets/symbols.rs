//! What registers hold, in terms of the values of a ticket lock's two counters.

use std::collections::BTreeMap;

use espalier_ir::{BinaryOp, Ty, UnaryOp};

use crate::term::{Term, Var, signed};

/// A value that one of the counters had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symbol {
    /// What the dispenser held when the thread drew its ticket.
    Ticket,
    /// What the thread read from a counter, this many reads of it ago.
    Read { display: bool, age: u8 },
}

/// A symbol plus -1, 0 or 1, modulo the size of the counters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count(pub Symbol, pub i128);

impl Count {
    pub fn plus(self, amount: i128) -> Option<Count> {
        self.1.checked_add(amount).filter(|sum| sum.abs() <= 1).map(|sum| Count(self.0, sum))
    }
}

/// What is known of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Number(u128),
    /// Its lowest bits, as many as the counters have, and as many again above those.
    Counts {
        low: Option<Count>,
        high: Option<Count>,
    },
    /// It is 1 if the two, whose lowest bits are these, are `equal` or are not; otherwise 0.
    Test {
        equal: bool,
        low: [Option<Count>; 2],
        high: [Option<Count>; 2],
    },
}

pub const UNKNOWN: Meaning = Meaning::Counts { low: None, high: None };

impl Meaning {
    pub fn halves(self) -> (Option<Count>, Option<Count>) {
        if let Meaning::Counts { low, high } = self { (low, high) } else { (None, None) }
    }

    pub fn map(self, change: impl Fn(Count) -> Option<Count>) -> Meaning {
        let change = |count: Option<Count>| count.and_then(&change);
        match self {
            Meaning::Number(_) => self,
            Meaning::Counts { low, high } => {
                Meaning::Counts { low: change(low), high: change(high) }
            }
            Meaning::Test { equal, low, high } => {
                Meaning::Test { equal, low: low.map(change), high: high.map(change) }
            }
        }
    }

    /// What holds of a value that has one meaning or the other.
    pub fn common(self, other: Meaning) -> Meaning {
        let ((low, high), theirs) = (self.halves(), other.halves());
        if self == other {
            return self;
        }
        Meaning::Counts {
            low: low.filter(|_| low == theirs.0),
            high: high.filter(|_| high == theirs.1),
        }
    }
}

/// The meaning of `term`, for counters of `bits` bits.
pub fn meaning(term: &Term, registers: &BTreeMap<Var, Meaning>, bits: u8) -> Meaning {
    let of = |term: &Term| meaning(term, registers, bits);
    let found = match term {
        Term::Number(_, pattern) => Meaning::Number(*pattern),
        Term::Var(var) => registers.get(var).copied().unwrap_or(UNKNOWN),
        Term::Unary(ty, UnaryOp::Cast, inner) => match of(inner) {
            Meaning::Number(pattern) => Meaning::Number(inner.ty().convert(pattern, *ty)),
            other => other,
        },
        Term::Binary(_, op, sides) => {
            binary(*op, sides[0].ty(), of(&sides[0]), of(&sides[1]), bits)
        }
        _ => UNKNOWN,
    };
    let fits = |halves: u32| u32::from(term.ty().bits) >= halves * u32::from(bits);
    match found {
        Meaning::Counts { low, high } => {
            Meaning::Counts { low: low.filter(|_| fits(1)), high: high.filter(|_| fits(2)) }
        }
        other => other,
    }
}

fn binary(op: BinaryOp, ty: Ty, left: Meaning, right: Meaning, bits: u8) -> Meaning {
    use BinaryOp::{Add, AddExact, And, Eq, Ne, Shr};
    let (half, (low, high)) = (Ty::unsigned(bits), left.halves());
    match (op, left, right) {
        (_, Meaning::Number(a), Meaning::Number(b)) => {
            op.apply(ty, a, b).map_or(UNKNOWN, Meaning::Number)
        }
        (Eq | Ne, Meaning::Test { equal, low, high }, Meaning::Number(number @ (0 | 1))) => {
            Meaning::Test { equal: equal == ((op == Eq) == (number == 1)), low, high }
        }
        (Eq | Ne, ..) => {
            let theirs = right.halves();
            Meaning::Test { equal: op == Eq, low: [low, theirs.0], high: [high, theirs.1] }
        }
        (Add | AddExact, _, Meaning::Number(added)) => {
            let (below, above) = (added & half.mask(), (added >> bits) & half.mask());
            let plus = |count: Option<Count>, amount| count?.plus(signed(half, amount));
            // A carry out of the low half would change the high one.
            Meaning::Counts {
                low: plus(low, below),
                high: plus(high, above).filter(|_| below == 0),
            }
        }
        (And, _, Meaning::Number(mask)) if mask & half.mask() == half.mask() => {
            Meaning::Counts { low, high: None }
        }
        (Shr, _, Meaning::Number(count)) if count == bits.into() => {
            Meaning::Counts { low: high, high: None }
        }
        _ => UNKNOWN,
    }
}
