//! What a patch must keep of the checks that nobody asked for, so that it does no harm.

use espalier_ir::PropertyId;
use espalier_verdict::Ledger;

use crate::{Program, PropertyKind, Status};

/// What is demanded of one implicit check.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Demand {
    Proof,
    /// That no stage finds it to fail; and the same of the quick search alone.
    NoFailure,
    NoShallowFailure,
    /// An overflow that happens already is not the patch's doing, and `check` does not report it.
    Nothing,
}

/// For each implicit check of a program, what is demanded of it.
#[derive(Clone)]
pub(super) struct Demands(Vec<Demand>);

impl Demands {
    /// That every stage tries every check of `program`.
    pub fn no_failure(program: &Program) -> Demands {
        Demands(vec![Demand::NoFailure; program.implicit_checks.len()])
    }

    /// That what `baseline` has proved stays proved.
    pub fn as_good_as(baseline: &Ledger) -> Demands {
        let demand = |(_, check, verdicts): (_, &crate::Property, Vec<_>)| match verdicts
            .iter()
            .map(Status::of)
            .max()
        {
            Some(Status::Proved) => Demand::Proof,
            Some(Status::Violated) if check.kind == PropertyKind::Overflow => Demand::Nothing,
            _ => Demand::NoShallowFailure,
        };
        Demands(baseline.implicit_checks().into_iter().map(demand).collect())
    }

    /// These demands with every stage at work on the checks that need no proof.
    pub fn thorough(&self) -> Demands {
        self.replacing(Demand::NoShallowFailure, Demand::NoFailure)
    }

    /// These demands less the proofs.
    pub fn without_proofs(&self) -> Demands {
        self.replacing(Demand::Proof, Demand::NoFailure)
    }

    fn replacing(&self, old: Demand, new: Demand) -> Demands {
        Demands(self.0.iter().map(|&demand| if demand == old { new } else { demand }).collect())
    }

    pub fn has_proofs(&self) -> bool {
        self.0.contains(&Demand::Proof)
    }

    /// How many checks a patch may leave unknown.
    pub fn unproved(&self) -> usize {
        self.0
            .iter()
            .filter(|it| matches!(it, Demand::NoFailure | Demand::NoShallowFailure))
            .count()
    }

    /// Each implicit check of `program`, a patched copy of the one that these demands are for. A patch
    /// keeps the checks in order. If it adds or drops one they cannot be matched, so all need proofs.
    fn of(&self, program: &Program) -> impl Iterator<Item = (PropertyId, Demand)> {
        let (first, count) = (program.properties.len(), program.implicit_checks.len());
        let demand = move |index| if count == self.0.len() { self.0[index] } else { Demand::Proof };
        (0..count).map(move |index| (PropertyId::new(first + index), demand(index)))
    }

    /// Tells `ledger`, which is that of `program`, what to work on.
    pub fn impose(&self, program: &Program, ledger: &Ledger) {
        for (check, demand) in self.of(program) {
            match demand {
                Demand::Proof | Demand::NoFailure => ledger.pursue(check),
                Demand::NoShallowFailure => {}
                Demand::Nothing => ledger.waive(check),
            }
        }
    }

    /// Whether `ledger` lacks a proof that is demanded.
    pub fn lack_proof(&self, program: &Program, ledger: &Ledger) -> bool {
        let is_open = |check| ledger.models().iter().any(|&model| ledger.is_open(model, check));
        self.of(program).any(|(check, demand)| demand == Demand::Proof && is_open(check))
    }
}
