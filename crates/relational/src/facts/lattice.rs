//! Comparing and combining sets of valuations.

use espalier_domains::numeric::{Dim, Machine, Slot as Source};

use super::{Comparison, Facts, operand};
use crate::term::{Term, Var};

/// A set is joined this many times around a cycle before it is widened. That lets relations show
/// before bounds are dropped.
const DELAY: u32 = 2;

/// Facts that grow until they are stable.
#[derive(Clone, Debug)]
pub struct Growing {
    pub facts: Facts,
    iterations: u32,
}

impl Growing {
    pub fn new(facts: Facts) -> Growing {
        Growing { facts, iterations: 0 }
    }

    /// Adds the valuations of `more`, and tells whether any was new. Every cycle of a fixpoint must
    /// have a step that says `closes_cycle`.
    pub fn add(&mut self, more: &Facts, closes_cycle: bool, thresholds: &[i128]) -> bool {
        if self.facts.covers(more) {
            return false;
        }
        self.iterations += u32::from(closes_cycle);
        if closes_cycle && self.iterations > DELAY {
            let numbers = self.facts.keep_what_holds_of(more);
            self.facts.numbers.widen(&numbers, thresholds);
        } else {
            self.facts.join(more);
        }
        true
    }
}

impl Facts {
    /// True only if every valuation of `other` is one of these.
    fn covers(&self, other: &Facts) -> bool {
        self.definitions.iter().all(|(var, value)| other.equates(*var, value))
            && self.guards.iter().all(|guard| other.implies(guard))
            && (self.dims.is_empty() || other.numbers_of(&self.dims).leq(&self.numbers))
    }

    /// Adds the valuations of `other`.
    pub fn join(&mut self, other: &Facts) {
        let guards = other.guards.iter().filter(|guard| self.implies(guard));
        let common: Vec<_> = guards.cloned().collect();
        let numbers = self.keep_what_holds_of(other);
        self.numbers.join(&numbers);
        for guard in common {
            self.remember(guard.map(|side| self.over_roots(side)));
        }
    }

    /// Drops the definitions and guards that `other` does not meet, and gives what `other` knows of
    /// the resulting dimensions.
    fn keep_what_holds_of(&mut self, other: &Facts) -> Machine {
        while let Some(&(var, _)) =
            self.definitions.iter().find(|(var, value)| !other.equates(*var, value))
        {
            self.make_root(var);
        }
        self.guards.retain(|guard| other.implies(guard));
        self.had_unknowns |= other.had_unknowns;
        other.numbers_of(&self.dims)
    }

    fn equates(&self, var: Var, value: &Term) -> bool {
        self.value(var) == *value
            || self.implies(&Comparison {
                equality: true,
                left: var.into(),
                right: value.clone(),
                holds: true,
            })
    }

    /// What is known of these variables, as one dimension each.
    fn numbers_of(&self, vars: &[Var]) -> Machine {
        if self.dims == vars {
            return self.numbers.clone();
        }
        let mut facts = self.clone();
        for &var in vars.iter().filter(|var| self.find(**var).is_ok()) {
            let value = facts.expr(&self.value(var));
            let dim = facts.dim(var);
            facts.numbers.assign(dim, &value, &operand);
        }
        let source = |var: &Var| facts.position(*var).map_or(Source::Fresh(var.ty), Source::Copy);
        facts.numbers.select(&vars.iter().map(source).collect::<Vec<_>>())
    }

    /// Adds what `other` knows. The two have no variable in common.
    pub fn extend(&mut self, other: Facts) {
        if !other.dims.is_empty() {
            let own = self.dims.iter().map(|var| Source::Fresh(var.ty));
            let theirs = (0..other.dims.len()).map(|dim| Source::Copy(Dim::new(dim)));
            let numbers = other.numbers.select(&own.chain(theirs).collect::<Vec<_>>());
            for root in other.dims {
                self.dim(root);
            }
            self.numbers.meet(&numbers);
        }
        other.definitions.into_iter().for_each(|(var, value)| self.define(var, value));
        self.guards.extend(other.guards);
        self.had_unknowns |= other.had_unknowns;
    }
}
