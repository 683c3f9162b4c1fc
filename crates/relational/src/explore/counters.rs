//! Cells that count threads, such as the readers of a lock.
//!
//! If every store to a cell changes it by a known amount, the cell is a base plus each running
//! thread's *share*: the sum of that thread's changes, which is part of its local state. A thread
//! that looks at the cell finds either that nobody in the environment has a share, which rules
//! those local states out, or that the environment adds at least its smallest share. The
//! environment is assumed to add less than a quarter of the type's range. A cell that does not
//! behave so is no counter.

use std::collections::BTreeSet;

use espalier_domains::Ints;
use espalier_ir::{BinaryOp, Ty};

use super::{Explorer, Local, State, Stop};
use crate::code::{Act, Known, Mark, Role};
use crate::facts::Facts;
use crate::graph::{self, Inside};
use crate::slice::{Slice, Template};
use crate::term::{Slot, Term, Var, signed};

/// A cell is no counter if it has more different shares and bases than this. Each multiplies the
/// states.
const MOST_AMOUNTS: usize = 6;

/// Nor is it one if the assumption that it does not wrap allows fewer threads than this. Real
/// programs may have that many.
const FEWEST_THREADS: i128 = 1000;
/// A cell of fewer bits wraps among so few threads that it cannot be assumed away.
const NARROWEST: u8 = 32;

/// The cells that are taken for counters, with the shares and bases that each has had.
pub struct Counters(Vec<(Var, BTreeSet<i128>)>);

/// What the running thread knows of one counter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tally {
    base: Option<i128>,
    share: i128,
    /// Whether anybody in the environment has a share, once the thread has looked.
    environment_shares: Option<bool>,
}

/// A [`Tally`] for each counter.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tallies(Vec<Tally>);

/// The most that the environment is assumed to add to a counter, or take from it.
pub fn most_added(ty: Ty) -> i128 {
    (1 << (ty.bits - 2)) - 1
}

fn wrapped(cell: Var, number: i128) -> i128 {
    signed(cell.ty, cell.ty.pattern(number))
}

/// The cells that the template changes atomically to something computed.
fn computed_cells(template: &Template) -> impl Iterator<Item = Var> {
    let nodes = template.nodes.iter().zip(graph::inside_blocks(&template.nodes));
    nodes.filter_map(|(node, inside)| match &node.act {
        Act::Set { dst, value: Some(value), .. } if dst.is_shared() && !value.is_constant() => {
            (inside == Inside::Always || node.mark.is_some_and(Mark::reads)).then_some(*dst)
        }
        _ => None,
    })
}

impl Counters {
    pub fn of(slice: &Slice) -> Counters {
        let pooled = slice.templates.iter().filter(|template| template.pooled);
        let cells: BTreeSet<Var> = pooled.flat_map(computed_cells).collect();
        let suits = |cell: &Var| {
            let about = slice.code.cell(*cell);
            (NARROWEST..=64).contains(&cell.ty.bits) && about.role != Role::Mutex && !about.torn
        };
        Counters(cells.into_iter().filter(suits).map(|cell| (cell, BTreeSet::new())).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn position(&self, cell: Var) -> Option<usize> {
        self.0.iter().position(|counter| counter.0 == cell)
    }

    pub fn has(&self, cell: Var) -> bool {
        self.position(cell).is_some()
    }

    pub fn initial(&self, slice: &Slice) -> Vec<Option<i128>> {
        let base = |(cell, _): &(Var, _)| match &slice.code.cell(*cell).initial {
            Known::Constant(value) => value.as_number().map(|number| wrapped(*cell, number)),
            Known::Among(_) => None,
        };
        self.0.iter().map(base).collect()
    }

    fn reject(&mut self, counter: usize) -> Stop {
        self.0.remove(counter);
        Stop::Again
    }

    /// Wraps a new share or base.
    fn amount(&mut self, counter: usize, number: i128) -> Result<i128, Stop> {
        let (cell, amounts) = &mut self.0[counter];
        let number = wrapped(*cell, number);
        amounts.insert(number);
        if amounts.len() > MOST_AMOUNTS { Err(self.reject(counter)) } else { Ok(number) }
    }

    /// Accounts for a store. A thread that is `alone` may give a counter its first known value.
    pub(super) fn write(
        &mut self,
        counter: usize,
        tallies: &mut Tallies,
        (old, new): (&Term, Option<&Term>),
        alone: bool,
    ) -> Result<(), Stop> {
        let tally = &mut tallies.0[counter];
        let change = new.and_then(|new| new.distance(old)?.as_number());
        match (tally.base, change, new.and_then(Term::as_number)) {
            (Some(_), Some(change), _) => {
                tally.share = self.amount(counter, tally.share + change)?
            }
            (None, _, Some(first)) if alone => tally.base = Some(self.amount(counter, first)?),
            _ => return Err(self.reject(counter)),
        }
        Ok(())
    }

    /// The bases after a step. A thread that has `ended` leaves its shares to them.
    pub(super) fn bases(
        &mut self,
        tallies: &Tallies,
        ended: bool,
    ) -> Result<Vec<Option<i128>>, Stop> {
        let base = |(counter, tally): (usize, &Tally)| match tally.base {
            Some(base) if ended => self.amount(counter, base + tally.share).map(Some),
            base => Ok(base),
        };
        tallies.0.iter().enumerate().map(base).collect()
    }
}

impl Tallies {
    pub fn new(bases: &[Option<i128>], shares: &[i128]) -> Tallies {
        let tally = |(&base, &share)| Tally { base, share, environment_shares: None };
        Tallies(bases.iter().zip(shares).map(tally).collect())
    }

    pub fn shares(&self) -> Vec<i128> {
        self.0.iter().map(|tally| tally.share).collect()
    }

    /// Whether the counter's cell has its value in the facts.
    pub fn is_open(&self, counter: usize) -> bool {
        self.0[counter].environment_shares.is_some()
    }

    /// Whether the environment can have an instance in this local state.
    pub fn allow(&self, local: &Local) -> bool {
        let allows = |(tally, share): (&Tally, &i128)| {
            *share == 0 || tally.environment_shares != Some(false)
        };
        self.0.iter().zip(&local.shares).all(allows)
    }
}

impl Explorer<'_> {
    /// Gives a counter's cell its value, in one case for each thing that the environment may add.
    pub(super) fn open(
        &mut self,
        counter: usize,
        tallies: &Tallies,
        facts: &Facts,
        others: &State,
    ) -> Result<Vec<(Tallies, Facts)>, Stop> {
        let (cell, Tally { base, share, .. }) = (self.counters.0[counter].0, tallies.0[counter]);
        let case = |environment_shares| {
            let mut tallies = tallies.clone();
            tallies.0[counter].environment_shares = Some(environment_shares);
            (tallies, facts.clone())
        };
        let mut without = case(false);
        let Some(base) = base else { return Ok(vec![without]) };
        let locals = &self.found.locals;
        let members = others.key.members.iter().map(|member| locals[member.local].shares[counter]);
        let certain = Term::number(cell.ty, base + share + members.sum::<i128>());
        without.1.set(cell, certain.clone());

        let environment =
            others.environment.iter().map(|&local| &locals[local]).filter(|l| tallies.allow(l));
        let shares: BTreeSet<i128> =
            environment.map(|l| l.shares[counter]).filter(|s| *s != 0).collect();
        let Some((&low, &high)) = shares.first().zip(shares.last()) else {
            return Ok(vec![without]);
        };
        let most = most_added(cell.ty);
        if low.signum() != high.signum() || low.abs().max(high.abs()) > most / FEWEST_THREADS {
            return Err(self.counters.reject(counter));
        }
        let unit = 1 << shares.iter().map(|share| share.trailing_zeros()).min().unwrap_or(0);
        let (units, mut with) = (Var { slot: Slot::ENVIRONMENT, ..cell }, case(true));
        let possible =
            with.1.restrict(units, &Ints::range(low.abs().min(high.abs()) / unit, most / unit));
        let step = Term::number(cell.ty, unit * low.signum());
        let added = Term::apply(BinaryOp::Mul, with.1.value(units), step);
        with.1.set(cell, Term::apply(BinaryOp::Add, added, certain));
        self.found.counted.insert(cell);
        Ok([without].into_iter().chain(possible.then_some(with)).collect())
    }
}
