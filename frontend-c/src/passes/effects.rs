//! What a piece of code may do, as far as its order against other code can matter.

use espalier_ir::{Function, Instr, Reg};

/// A set of objects. Several share a bit, which can only make two sets seem to meet.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Objects {
    pub named: u128,
    /// Whether one of the named ones can also be reached through a pointer.
    pub exposed: bool,
    /// Whether it has whatever a pointer can reach.
    pub unknown: bool,
}

impl Objects {
    const ALL: Objects = Objects { named: u128::MAX, exposed: true, unknown: true };
    pub const UNKNOWN: Objects = Objects { named: 0, exposed: true, unknown: true };

    fn union(self, other: Objects) -> Objects {
        Objects {
            named: self.named | other.named,
            exposed: self.exposed | other.exposed,
            unknown: self.unknown | other.unknown,
        }
    }

    fn meets(self, other: Objects) -> bool {
        self.named & other.named != 0
            || (self.unknown && other.exposed)
            || (self.exposed && other.unknown)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Effects {
    pub reads: Objects,
    pub writes: Objects,
    /// Whether it touches what another thread may touch, or orders such accesses.
    pub shared: bool,
    /// Whether it may fail an assertion, or meet what is not modelled.
    pub fails: bool,
    /// Whether it may fail a check.
    pub checks: bool,
    /// Whether it may never finish.
    pub stops: bool,
    /// The register variables that it reads and assigns. Several share a bit.
    pub uses: u128,
    pub assigns: u128,
}

impl Effects {
    pub const ALL: Effects = Effects {
        reads: Objects::ALL,
        writes: Objects::ALL,
        shared: true,
        fails: true,
        checks: true,
        stops: true,
        uses: 0,
        assigns: 0,
    };

    pub fn union(self, other: Effects) -> Effects {
        Effects {
            reads: self.reads.union(other.reads),
            writes: self.writes.union(other.writes),
            shared: self.shared | other.shared,
            fails: self.fails | other.fails,
            checks: self.checks | other.checks,
            stops: self.stops | other.stops,
            uses: self.uses | other.uses,
            assigns: self.assigns | other.assigns,
        }
    }

    /// What an instruction does to the register variables of its function.
    pub fn on_variables(instr: &Instr, function: &Function) -> Effects {
        let bit = |reg: Reg| {
            u128::from(function.registers[reg.index()].name.is_some()) << (reg.index() % 128)
        };
        let mut effects = Effects {
            assigns: instr.results().fold(0, |all, reg| all | bit(reg)),
            ..Effects::default()
        };
        instr.for_each_operand(|operand| operand.for_each_reg(&mut |reg| effects.uses |= bit(reg)));
        effects
    }

    /// Whether it assigns a register variable that `other` reads or assigns.
    pub fn assigns_for(self, other: Effects) -> bool {
        self.assigns & (other.uses | other.assigns) != 0
    }

    /// Whether it can matter which of the two comes first. Of two failing checks it does not: the
    /// run is outside every verdict from the first.
    pub fn conflicts(self, other: Effects) -> bool {
        let one_way = |a: Effects, b: Effects| {
            let hides =
                a.stops && (b.fails || b.checks || (b.shared && b.writes != Objects::default()));
            a.writes.meets(b.reads.union(b.writes)) || hides || a.assigns_for(b)
        };
        (self.shared && other.shared) || one_way(self, other) || one_way(other, self)
    }
}
