//! Recognising ticket locks by what the code does, and replacing each by a plain lock.
//!
//! Two counters, which may be the halves of one word, are a ticket lock if they start equal and
//!
//! - the *dispenser* changes only when a thread atomically adds one, and so draws the old value;
//! - the *display* changes only when a thread that has read its own ticket there adds one.
//!
//! By atomicity the tickets differ, and by coherence the display counts up. So under every model
//! the threads are served one at a time, each after reading what the one before it stored. That is
//! a lock which is taken by that load and given up by that store, with their orders. It is assumed
//! that no thread mistakes another ticket for its own because the counters have wrapped.

mod holder;
mod symbols;

use std::collections::{BTreeMap, BTreeSet};

use espalier_ir::{BinaryOp, Order, Ty};
use espalier_memory_model::Access;
use holder::{Breach, Holder, Part, Phase, weaker};

use crate::code::{Act, Code, Known, Mark, Node, Role, Thread};
use crate::facts::Comparison;
use crate::graph::{self, Inside};
use crate::meter::{Exhausted, ITEMS_PER_STEP, Meter};
use crate::slice::{Index, live_registers};
use crate::term::{Slot, Term, Var};

/// Narrower counters wrap among so few threads that it cannot be assumed away.
const NARROWEST: u8 = 16;
/// How many variables back a compared value is traced to a cell. It bounds the walk, and a miss
/// only loses a candidate.
const TRACED: usize = 24;

/// Two cells that may be a ticket lock.
pub struct Counters {
    dispenser: Var,
    display: Var,
    /// Whether `display` is the low half of `dispenser`, whose high half is the real dispenser.
    packed: bool,
    /// The threads that access them, or start a thread that does.
    users: BTreeSet<usize>,
}

impl Counters {
    fn has(&self, cell: Var) -> bool {
        cell == self.dispenser || cell == self.display
    }

    fn bits(&self) -> u8 {
        self.display.ty.bits
    }
}

/// A ticket lock, and the part that each node of its users plays in it.
pub struct TicketLock {
    counters: Counters,
    parts: BTreeMap<usize, Vec<Option<Part>>>,
}

/// The ticket locks of the code. No two share a cell.
pub fn find(index: &Index, meter: &Meter) -> Result<Vec<TicketLock>, Exhausted> {
    let mut locks: Vec<TicketLock> = Vec::new();
    'pairs: for (dispenser, display, packed) in candidates(index, meter)? {
        if locks.iter().any(|lock| lock.counters.has(dispenser) || lock.counters.has(display)) {
            continue;
        }
        let accesses = |thread: &usize| {
            [dispenser, display].into_iter().any(|cell| {
                !index.readers(*thread, cell).is_empty()
                    || index.setters(*thread, cell).iter().any(|site| site.0 == *thread)
            })
        };
        let users = index.with_ancestors((0..index.code.threads.len()).filter(accesses));
        let (counters, mut parts) =
            (Counters { dispenser, display, packed, users }, BTreeMap::new());
        for &thread in &counters.users {
            let Ok(found) = follow(index.code, thread, &counters, meter)? else { continue 'pairs };
            parts.insert(thread, found);
        }
        if parts.values().flatten().any(|part| matches!(part, Some(Part::Enter(_)))) {
            locks.push(TicketLock { counters, parts });
        }
    }
    Ok(locks)
}

/// The pairs of counting cells whose values a thread tests for equality, and whether they overlap.
fn candidates(index: &Index, meter: &Meter) -> Result<BTreeSet<(Var, Var, bool)>, Exhausted> {
    let code = index.code;
    let computed =
        |site| matches!(index.act(site), Act::Set { value: Some(v), .. } if !v.is_constant());
    let counts = |cell: Var| index.setters(0, cell).iter().copied().any(computed);
    let dispensers = code.cells.iter().map(|cell| cell.var);
    let dispensers: BTreeSet<Var> =
        dispensers.filter(|&c| index.synchronises(c) && counts(c)).collect();
    let mut pairs = BTreeSet::new();
    for (thread, graph) in code.threads.iter().enumerate().filter(|_| !dispensers.is_empty()) {
        for node in &graph.nodes {
            let Act::Assume { condition, holds } = &node.act else { continue };
            if !Comparison::of(condition, *holds).equality {
                continue;
            }
            meter.charge(2)?;
            let cells = sources(index, thread, condition);
            for &dispenser in cells.intersection(&dispensers) {
                let alike =
                    |other: &&Var| **other != dispenser && other.ty.bits == dispenser.ty.bits;
                pairs
                    .extend(cells.iter().filter(alike).map(|&display| (dispenser, display, false)));
                pairs.extend(code.cell(dispenser).low_half.map(|half| (dispenser, half, true)));
            }
        }
    }
    let suits = |cell: Var| code.cell(cell).role <= Role::Atomic && counts(cell);
    pairs.retain(|&(dispenser, display, _)| {
        (NARROWEST..=64).contains(&display.ty.bits) && suits(dispenser) && suits(display)
    });
    Ok(pairs)
}

/// Cells from which the value of `term` may be computed.
fn sources(index: &Index, thread: usize, term: &Term) -> BTreeSet<Var> {
    let (mut vars, mut done) = (Vec::new(), 0);
    term.for_each_var(&mut |var| vars.push(var));
    while let Some(&var) = vars.get(done).filter(|_| done < TRACED) {
        done += 1;
        for &site in index.setters(thread, var).iter().filter(|_| !var.is_shared()).take(TRACED) {
            index.act(site).for_each_input(&mut |input| {
                if !vars.contains(&input) {
                    vars.push(input);
                }
            });
        }
    }
    vars.into_iter().filter(|var| var.is_shared()).collect()
}

fn setup(code: &Code, counters: &Counters) -> Phase {
    let initial = |cell: Var, shift: u8| match code.cell(cell).initial {
        Known::Constant(Term::Number(_, pattern)) => {
            Some((pattern >> shift) & Ty::unsigned(counters.bits()).mask())
        }
        _ => None,
    };
    let (dispenser, display) = (counters.dispenser, counters.display);
    match counters.packed {
        true => Phase::Setup {
            dispenser: initial(dispenser, counters.bits()),
            display: initial(dispenser, 0),
        },
        false => Phase::Setup { dispenser: initial(dispenser, 0), display: initial(display, 0) },
    }
}

/// The part that each node of a thread plays, which must be the same on every path to it.
fn follow(
    code: &Code,
    thread: usize,
    counters: &Counters,
    meter: &Meter,
) -> Result<Result<Vec<Option<Part>>, Breach>, Exhausted> {
    let nodes = &code.threads[thread].nodes;
    let (before, inside) = (graph::before(nodes), graph::inside_blocks(nodes));
    let live = live_registers(nodes, meter)?;
    let mut parts = vec![None; nodes.len()];
    let mut met: BTreeMap<(usize, Phase), Holder> = BTreeMap::new();
    let mut stack =
        vec![(0, Holder::new(if thread == 0 { setup(code, counters) } else { Phase::Idle }))];
    while let Some((at, mut holder)) = stack.pop() {
        meter.charge(1 + live[at].len() / ITEMS_PER_STEP)?;
        holder.retain(&live[at]);
        if before[at].len() > 1 {
            if let Some(known) = met.get(&(at, holder.phase)) {
                holder.meet(known);
                if holder == *known {
                    continue;
                }
            }
            met.insert((at, holder.phase), holder.clone());
        }
        if !holder.may_pass(&nodes[at], counters) {
            continue;
        }
        let now = holder.run(&nodes[at], inside[at] == Inside::Always, counters);
        parts[at] = match (parts[at], now) {
            (Some(Part::Enter(one)), Ok(Part::Enter(other))) => {
                Some(Part::Enter(weaker(one, other)))
            }
            (earlier, Ok(now)) if earlier.is_none_or(|earlier| earlier == now) => Some(now),
            _ => return Ok(Err(Breach)),
        };
        stack.extend(nodes[at].next.iter().map(|&next| (next, holder.clone())));
    }
    Ok(Ok(parts))
}

impl TicketLock {
    /// Makes the display a plain lock, and stops following the counters' values. The nodes keep
    /// their numbers.
    pub fn replace(&self, code: &mut Code) {
        let lock = self.counters.display;
        let name = if self.counters.packed { self.counters.dispenser } else { lock };
        let name = code.cell(name).name.clone();
        let cell = &mut code.cells[lock.index as usize];
        (cell.name, cell.role, cell.torn) = (name, Role::Tickets, false);
        cell.initial = Known::Constant(Term::Number(lock.ty, 0));
        for (&thread, parts) in &self.parts {
            let thread = &mut code.threads[thread];
            for (at, part) in parts.iter().enumerate() {
                let node = &mut thread.nodes[at];
                if *part == Some(Part::Leave) {
                    node.act = Act::assign(lock, Term::Number(lock.ty, 0));
                } else if node.act.accesses().is_some_and(|cell| self.counters.has(cell)) {
                    node.ignore_value();
                    node.mark = None;
                }
                if let Some(Part::Enter(order)) = *part {
                    take_after(thread, at, lock, order);
                }
            }
        }
    }
}

/// Makes the thread wait for the lock and take it, in an event that orders as a load does.
fn take_after(thread: &mut Thread, at: usize, lock: Var, order: Order) {
    let held = Var { slot: Slot::OWN, index: thread.names.len() as u32, ty: lock.ty };
    thread.names.push(None);
    let free = Term::binary(Ty::I32, BinaryOp::Eq, held.into(), Term::Number(lock.ty, 0));
    let load = Mark::Access { access: Access::Load, order, cell: Some(lock) };
    let mut last = at;
    for (act, mark) in [
        (Act::assign(held, lock.into()), None),
        (Act::Assume { condition: free, holds: true }, None),
        (Act::assign(lock, Term::Number(lock.ty, 1)), Some(load)),
        (Act::Pause, None),
    ] {
        let new = thread.nodes.len();
        let next = std::mem::replace(&mut thread.nodes[last].next, [new].into_iter().collect());
        thread.nodes.push(Node { act, mark, next, span: thread.nodes[at].span });
        last = new;
    }
}
