//! Following one thread through the ticket protocol.

use std::collections::BTreeMap;

use espalier_ir::{Order, Reg, RegisterSet, Ty};
use espalier_memory_model::Access;

use super::Counters;
use super::symbols::{Count, Meaning, Symbol, UNKNOWN, meaning};
use crate::code::{Act, Mark, Node};
use crate::term::{Term, Var};

const TICKET: Count = Count(Symbol::Ticket, 0);

/// The thread does something with the counters that the protocol does not allow.
pub struct Breach;

/// What a node is to the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    None,
    /// The thread has just learnt that it is served, from a load with this order.
    Enter(Order),
    Leave,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// No other thread can use the counters yet. They hold these patterns, where known.
    Setup {
        dispenser: Option<u128>,
        display: Option<u128>,
    },
    Idle,
    Waiting,
    Served,
}

/// What is known of one thread at one node.
#[derive(Clone, PartialEq, Eq)]
pub struct Holder {
    pub phase: Phase,
    registers: BTreeMap<Var, Meaning>,
    /// What the dispenser and the display hold, if no other thread has acted since they were read.
    now: [Option<Count>; 2],
    /// What the display was last seen to hold, if the thread has accessed nothing else since.
    seen: Option<(Count, Order)>,
}

impl Holder {
    pub fn new(phase: Phase) -> Holder {
        Holder { phase, registers: BTreeMap::new(), now: [None; 2], seen: None }
    }

    /// Keeps what also holds of `other`, which is in the same phase.
    pub fn meet(&mut self, other: &Holder) {
        self.registers.retain(|var, own| {
            *own = own.common(other.registers.get(var).copied().unwrap_or(UNKNOWN));
            *own != UNKNOWN
        });
        self.now =
            [0, 1].map(|which| self.now[which].filter(|_| self.now[which] == other.now[which]));
        let both = self.seen.zip(other.seen).filter(|(own, theirs)| own.0 == theirs.0);
        self.seen = both.map(|(own, theirs)| (own.0, weaker(own.1, theirs.1)));
    }

    /// Forgets the registers that are not `live`.
    pub fn retain(&mut self, live: &RegisterSet) {
        self.registers.retain(|var, _| live.contains(Reg(var.index)));
    }

    /// False only if the thread cannot get past the node.
    pub fn may_pass(&self, node: &Node, lock: &Counters) -> bool {
        let Act::Assume { condition, holds } = &node.act else { return true };
        !matches!(self.meaning(condition, lock), Meaning::Number(number) if (number != 0) != *holds)
    }

    /// Runs a node. `in_block` says that it is certainly inside an atomic block.
    pub fn run(&mut self, node: &Node, in_block: bool, lock: &Counters) -> Result<Part, Breach> {
        if node.mark.is_some_and(|mark| !mark.cell().is_some_and(|cell| lock.has(cell))) {
            self.seen = None;
        }
        match &node.act {
            Act::Pause if !in_block => self.now = [None; 2],
            Act::Spawn(thread) if lock.users.contains(thread) => self.finish_setup()?,
            Act::Assume { condition, holds } => {
                if let Meaning::Test { equal, low, high } = self.meaning(condition, lock)
                    && equal == *holds
                {
                    self.equate(low);
                    self.equate(high);
                }
            }
            Act::Set { dst, value, .. } if lock.has(*dst) => {
                let leaves = self.store(node, *dst, value.as_ref(), lock)?;
                if leaves {
                    return Ok(Part::Leave);
                }
            }
            // Abandoned tickets would wrap the counters however few threads run at once.
            Act::End if self.phase == Phase::Waiting => return Err(Breach),
            Act::Set { dst, value, .. } if !dst.is_shared() => {
                let value = match node.act.loads().filter(|&cell| lock.has(cell)) {
                    Some(cell) => self.load(node, cell, lock)?,
                    None => value.as_ref().map_or(UNKNOWN, |value| self.meaning(value, lock)),
                };
                self.registers.remove(dst);
                self.registers.extend((value != UNKNOWN).then_some((*dst, value)));
            }
            _ => {}
        }
        match self.seen {
            Some((TICKET, order)) if self.phase == Phase::Waiting => {
                self.phase = Phase::Served;
                Ok(Part::Enter(order))
            }
            _ => Ok(Part::None),
        }
    }

    fn meaning(&self, term: &Term, lock: &Counters) -> Meaning {
        meaning(term, &self.registers, lock.bits())
    }

    fn finish_setup(&mut self) -> Result<(), Breach> {
        if let Phase::Setup { dispenser, display } = self.phase {
            self.phase = Phase::Idle;
            return if dispenser.is_some() && dispenser == display { Ok(()) } else { Err(Breach) };
        }
        Ok(())
    }

    fn rewrite(&mut self, change: impl Fn(Count) -> Option<Count> + Copy) {
        self.registers.values_mut().for_each(|value| *value = value.map(change));
        self.now = self.now.map(|count| count.and_then(change));
        self.seen = self.seen.and_then(|(count, order)| Some((change(count)?, order)));
    }

    /// Learns that two counts are equal. The ticket keeps its name.
    fn equate(&mut self, counts: [Option<Count>; 2]) {
        let [Some(a), Some(b)] = counts else { return };
        let (kept, gone) = if a.0 < b.0 { (a, b) } else { (b, a) };
        if kept.0 != gone.0 {
            self.rewrite(|own| if own.0 == gone.0 { kept.plus(own.1 - gone.1) } else { Some(own) });
        }
    }

    fn read(&mut self, display: bool) -> Option<Count> {
        if self.now[usize::from(display)].is_none() {
            self.rewrite(|count| match count.0 {
                Symbol::Read { display: same, age } if same == display => {
                    (age == 0).then_some(Count(Symbol::Read { display, age: 1 }, count.1))
                }
                _ => Some(count),
            });
            // Only the thread that is served changes the display.
            let own = display && self.phase == Phase::Served;
            let fresh = Count(Symbol::Read { display, age: 0 }, 0);
            self.now[usize::from(display)] = Some(if own { TICKET } else { fresh });
        }
        self.now[usize::from(display)]
    }

    fn load(&mut self, node: &Node, cell: Var, lock: &Counters) -> Result<Meaning, Breach> {
        self.finish_setup()?;
        if cell == lock.dispenser && !lock.packed {
            return Ok(Meaning::Counts { low: self.read(false), high: None });
        }
        let high = if cell == lock.dispenser { self.read(false) } else { None };
        let low = self.read(true);
        // The load of a read-modify-write has no mark, and gets its order at the store.
        let order =
            if let Some(Mark::Access { order, .. }) = node.mark { order } else { Order::Relaxed };
        self.seen = low.map(|count| (count, order));
        Ok(Meaning::Counts { low, high })
    }

    /// Tells whether the store gives up the lock.
    fn store(
        &mut self,
        node: &Node,
        cell: Var,
        value: Option<&Term>,
        lock: &Counters,
    ) -> Result<bool, Breach> {
        let Some((value, Mark::Access { access, order, .. })) = value.zip(node.mark) else {
            // A store to one of two overlapping cells also clobbers the other.
            let echo =
                matches!(node.mark, Some(Mark::Clobber { by: Some(by), .. }) if lock.has(by));
            return if lock.packed && echo { Ok(false) } else { Err(Breach) };
        };
        let value = self.meaning(value, lock);
        if let (Phase::Setup { dispenser, display }, Meaning::Number(pattern)) =
            (&mut self.phase, value)
        {
            let half = |shift| Some((pattern >> shift) & Ty::unsigned(lock.bits()).mask());
            match (cell == lock.dispenser, lock.packed) {
                (true, true) => (*dispenser, *display) = (half(lock.bits()), half(0)),
                (true, false) => *dispenser = half(0),
                (false, _) => *display = half(0),
            }
            return Ok(false);
        }
        let (low, high) = value.halves();
        if cell == lock.display && self.phase == Phase::Served && low == TICKET.plus(1) {
            *self = Holder::new(Phase::Idle);
            return Ok(true);
        }
        let (next, old) = (if lock.packed { high } else { low }, self.now[0].ok_or(Breach)?);
        let keeps_display = !lock.packed || low.is_some() && low == self.now[1];
        let draws =
            cell == lock.dispenser && next.is_some() && next == old.plus(1) && keeps_display;
        if !draws || self.phase != Phase::Idle {
            return Err(Breach);
        }
        if lock.packed && access == Access::Update {
            self.seen = self.seen.map(|(count, _)| (count, order));
        }
        self.now[0] = None;
        self.equate([Some(TICKET), Some(old)]);
        self.phase = Phase::Waiting;
        Ok(false)
    }
}

/// An order that promises no more of a load than either does.
pub fn weaker(one: Order, other: Order) -> Order {
    if one.acquires() && other.acquires() { Order::Acquire } else { Order::Relaxed }
}
