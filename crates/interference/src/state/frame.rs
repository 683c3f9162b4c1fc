//! The registers of one call.

use espalier_domains::Value;
use espalier_ir::{Expr, Reg, RegisterSet, Ty};

use super::relation::{Orderings, Relation};
use crate::id_set::IdSet;
use crate::merge::Merge;

/// How many assignments back the operands of a live register are kept, for branches to refine. More
/// would enlarge every state.
const ORIGIN_DEPTH: u32 = 3;

/// How many relations are remembered. Each assignment and join goes through them.
const MAX_RELATIONS: usize = 6;

/// The live registers of a call, and its objects on the stack.
#[derive(Clone, Debug, Default)]
pub struct Frame<'p> {
    /// Ascending by register.
    slots: Vec<Slot<'p>>,
    /// What still holds of the comparisons that were branched on, the oldest first.
    relations: Vec<Relation<'p>>,
    /// The regions of the objects that die when the call returns.
    pub objects: IdSet,
    /// Greater than the time of every assignment.
    clock: u64,
}

/// A register.
#[derive(Clone, Debug)]
pub struct Slot<'p> {
    pub reg: Reg,
    pub ty: Ty,
    pub value: Value,
    /// Whether the value depends on a load that another thread may feed. See `interpreter::stores`.
    pub speculative: bool,
    origin: Option<Origin<'p>>,
    assigned: u64,
}

/// What a register was computed from.
#[derive(Clone, Copy, Debug)]
pub enum Origin<'p> {
    /// An expression of the same call.
    Local(&'p Expr),
    /// An argument, which is an expression of the caller.
    Argument(&'p Expr),
}

impl Origin<'_> {
    fn address(self) -> *const Expr {
        let (Origin::Local(expr) | Origin::Argument(expr)) = self;
        expr
    }
}

impl<'p> Slot<'p> {
    pub fn new(
        reg: Reg,
        ty: Ty,
        value: Value,
        speculative: bool,
        origin: Option<Origin<'p>>,
    ) -> Self {
        Slot { reg, ty, value, speculative, origin, assigned: 0 }
    }
}

impl<'p> Frame<'p> {
    fn position(&self, reg: Reg) -> Result<usize, usize> {
        self.slots.binary_search_by_key(&reg, |slot| slot.reg)
    }

    pub fn slots(&self) -> &[Slot<'p>] {
        &self.slots
    }

    pub fn get(&self, reg: Reg) -> Option<&Slot<'p>> {
        self.position(reg).ok().map(|index| &self.slots[index])
    }

    pub fn assign(&mut self, mut slot: Slot<'p>) {
        self.relations.retain(|r| !mentions(r.left, slot.reg) && !mentions(r.right, slot.reg));
        slot.assigned = self.clock;
        self.clock += 1;
        match self.position(slot.reg) {
            Ok(index) => self.slots[index] = slot,
            Err(index) => self.slots.insert(index, slot),
        }
    }

    /// Says more of the value that `reg` already has.
    pub fn refine(&mut self, reg: Reg, value: Value) {
        if let Ok(index) = self.position(reg) {
            self.slots[index].value = value;
        }
    }

    pub fn relate(&mut self, relation: Relation<'p>) {
        if self.relations.len() == MAX_RELATIONS {
            self.relations.remove(0);
        }
        self.relations.push(relation);
    }

    /// Whether the relations allow `left` to compare to `right` in one of these ways.
    pub fn allows(&self, left: &Expr, right: &Expr, orderings: Orderings) -> bool {
        let known = self.relations.iter().filter_map(|relation| relation.between(left, right));
        known.fold(orderings, Orderings::intersection).is_possible()
    }

    /// The origin of `slot`, if none of its operands has been assigned since.
    pub fn origin(&self, slot: &Slot<'p>) -> Option<Origin<'p>> {
        let mut intact = true;
        if let Origin::Local(expr) = slot.origin? {
            expr.for_each_reg(&mut |reg| {
                intact &= self.get(reg).is_some_and(|operand| operand.assigned < slot.assigned);
            });
        }
        slot.origin.filter(|_| intact)
    }

    /// Drops the origins that a loop could outdate, and the registers that were kept for them.
    pub fn settle(&mut self, live: &RegisterSet) {
        self.slots.retain(|slot| live.contains(slot.reg));
        self.drop_dead_relations();
        for slot in &mut self.slots {
            slot.origin.take_if(|origin| matches!(origin, Origin::Local(_)));
        }
    }

    pub fn has_only(&self, live: &RegisterSet) -> bool {
        self.slots.iter().all(|slot| live.contains(slot.reg))
    }

    /// Drops the registers, but for the `live` ones and their origins.
    pub fn keep(&mut self, live: &RegisterSet) {
        let mut kept = vec![false; self.slots.len()];
        live.iter().for_each(|reg| self.mark(reg, ORIGIN_DEPTH, &mut kept));
        let mut kept = kept.into_iter();
        self.slots.retain(|_| kept.next() == Some(true));
        self.drop_dead_relations();
    }

    /// Whether each register of `expr` has a value.
    pub fn can_evaluate(&self, expr: &Expr) -> bool {
        let mut all = true;
        expr.for_each_reg(&mut |reg| all &= self.get(reg).is_some());
        all
    }

    fn drop_dead_relations(&mut self) {
        let mut relations = std::mem::take(&mut self.relations);
        relations.retain(|r| self.can_evaluate(r.left) && self.can_evaluate(r.right));
        self.relations = relations;
    }

    fn mark(&self, reg: Reg, depth: u32, kept: &mut [bool]) {
        let Ok(index) = self.position(reg) else { return };
        kept[index] = true;
        if let (1.., Some(Origin::Local(expr))) = (depth, self.origin(&self.slots[index])) {
            expr.for_each_reg(&mut |operand| self.mark(operand, depth - 1, kept));
        }
    }

    /// Covers `other` too, and tells whether that changed anything. A register that one side lacks
    /// is dropped, and reads as any value from then on.
    pub fn absorb(&mut self, other: &Frame<'p>, merge: &Merge) -> bool {
        let shared_origin = |own: &Slot<'p>| {
            let theirs = other.origin(other.get(own.reg)?)?;
            self.origin(own).filter(|origin| origin.address() == theirs.address())
        };
        let origins: Vec<_> = self.slots.iter().map(shared_origin).collect();
        let mut origins = origins.into_iter();
        let objects = self.objects.union(&other.objects);
        let mut changed = std::mem::replace(&mut self.objects, objects) != self.objects;
        self.relations.retain_mut(|own| {
            let theirs = other.relations.iter().filter_map(|r| r.between(own.left, own.right));
            let joined = own.orderings.union(theirs.fold(Orderings::ALL, Orderings::intersection));
            changed |= std::mem::replace(&mut own.orderings, joined) != joined;
            joined != Orderings::ALL
        });
        self.clock = self.clock.max(other.clock);
        self.slots.retain_mut(|own| {
            let origin = origins.next().flatten();
            let Some(theirs) = other.get(own.reg) else {
                changed = true;
                return false;
            };
            changed |= merge.absorb(&mut own.value, &theirs.value, own.ty);
            changed |=
                theirs.speculative && !own.speculative || own.origin.is_some() && origin.is_none();
            own.speculative |= theirs.speculative;
            own.origin = origin;
            own.assigned = own.assigned.max(theirs.assigned);
            true
        });
        changed
    }
}

/// Whether `expr` reads `reg`.
pub fn mentions(expr: &Expr, reg: Reg) -> bool {
    let mut found = false;
    expr.for_each_reg(&mut |own| found |= own == reg);
    found
}
