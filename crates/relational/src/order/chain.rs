//! Which later accesses of a thread a model keeps after a given one, on every path.

use espalier_ir::{Order, Pairs};
use espalier_memory_model::{Access, Event, Model};
use rustc_hash::FxHashMap;

use crate::code::Mark;
use crate::meter::{Exhausted, Meter};
use crate::term::Var;

/// A graph whose vertices may have marks.
pub trait Marked {
    fn next(&self, vertex: usize) -> &[usize];
    fn mark(&self, vertex: usize) -> Option<Mark>;
}

/// Where a chain starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// At the access; at its store, if the model splits it.
    Access,
    /// At the store of another thread that the access reads. A later load of the cell reads that
    /// store or a later one, and so follows it, unless it may read its own thread's store early or
    /// the cell is `torn`.
    Source { torn: bool },
}

/// Whether the parts of an access are kept after the origin.
#[derive(Clone, Copy)]
pub struct Follows {
    pub first_part: bool,
    pub last_part: bool,
}

/// Which loads of the origin's cell follow the origin, whatever the model keeps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Echo {
    None,
    /// The thread's last store to it was half of a read-modify-write whose load follows.
    Acquiring,
    Every,
}

/// What is kept after the origin at some point.
#[derive(Clone, PartialEq, Eq)]
struct Chain {
    model: Model,
    cell: Option<Var>,
    echo: Echo,
    /// Whether every later load is, and every later store.
    loads: bool,
    stores: bool,
    /// The kinds of access so far that are, each with its cell if that is certain.
    links: Vec<(Event, Option<Var>)>,
}

/// The one or two events of an access, and its cell if that is certain.
fn events(model: Model, mark: Mark) -> Option<(Option<Event>, Event, Option<Var>)> {
    match mark {
        Mark::Fence(_) => None,
        Mark::Clobber { order, .. } => Some((None, model.event(Access::Store, order), None)),
        Mark::Access { access: Access::Update, order, cell } if model.splits(order) => {
            let (load, store) = (Access::UpdateLoad, Access::UpdateStore);
            Some((Some(model.event(load, order)), model.event(store, order), cell))
        }
        Mark::Access { access, order, cell } => Some((None, model.event(access, order), cell)),
    }
}

impl Chain {
    fn keeps(&self, event: Event, cell: Option<Var>) -> bool {
        let echoes = match self.echo {
            Echo::None => false,
            Echo::Acquiring => event.before_later,
            Echo::Every => true,
        };
        let after = |&(link, at): &(Event, Option<Var>)| {
            self.model.keeps(link, event, at.is_some() && at == cell).is_some()
        };
        event.reads && (self.loads || echoes && cell == self.cell)
            || event.writes && self.stores
            || self.links.iter().any(after)
    }

    fn link(&mut self, event: Event, cell: Option<Var>) {
        if !self.links.contains(&(event, cell)) {
            self.links.push((event, cell));
        }
        let before =
            |access| self.model.keeps(event, self.model.event(access, Order::Plain), false);
        self.loads |= before(Access::Load).is_some();
        self.stores |= before(Access::Store).is_some();
    }

    fn follow(&mut self, event: Event, cell: Option<Var>) -> bool {
        let kept = self.keeps(event, cell);
        if kept {
            self.link(event, cell);
        }
        kept
    }

    /// Goes past a mark. For an access, tells whether it is kept after the origin.
    fn pass(&mut self, mark: Mark) -> Option<Follows> {
        if let Mark::Fence(fence) = mark {
            let orders = |(link, _): &(Event, _), later: Access| {
                let pairs: Pairs = link.pairs_with(self.model.event(later, Order::Plain));
                self.model.fence(fence).meets(pairs)
            };
            self.loads |= self.links.iter().any(|link| orders(link, Access::Load));
            self.stores |= self.links.iter().any(|link| orders(link, Access::Store));
        }
        let (load, last, cell) = events(self.model, mark)?;
        let load = load.map(|load| self.follow(load, cell));
        // A clobber may not happen at all, so it orders nothing.
        let last_part = match mark {
            Mark::Clobber { .. } => self.keeps(last, cell),
            _ => self.follow(last, cell),
        };
        if mark.writes() && mark.cell() == self.cell {
            let passes_on = self.echo != Echo::None && load == Some(true);
            self.echo = if passes_on { Echo::Acquiring } else { Echo::None };
        }
        Some(Follows { first_part: load.unwrap_or(last_part), last_part })
    }

    /// Keeps what also holds on the path of `other`, and tells whether anything went.
    fn meet(&mut self, other: &Chain) -> bool {
        let before = (self.echo, self.loads, self.stores, self.links.len());
        self.echo = self.echo.min(other.echo);
        self.loads &= other.loads;
        self.stores &= other.stores;
        self.links.retain(|link| other.links.contains(link));
        before != (self.echo, self.loads, self.stores, self.links.len())
    }
}

/// Calls `visit`, perhaps more than once, on each vertex that `start` leads to before everything is
/// kept after the origin. An access that is ever said not to follow does not on some path.
pub fn after(
    graph: &impl Marked,
    (start, origin): (usize, Origin),
    model: Model,
    meter: &Meter,
    mut visit: impl FnMut(usize, Option<Follows>),
) -> Result<(), Exhausted> {
    let Some(mark) = graph.mark(start) else { return Ok(()) };
    let Some((load, last, cell)) = events(model, mark) else { return Ok(()) };
    let echo = match origin {
        Origin::Source { torn: false } if mark.writes() => Echo::Acquiring,
        Origin::Source { torn: false } => Echo::Every,
        _ => Echo::None,
    };
    let echo = if model.keeps_dependencies() && cell.is_some() { echo } else { Echo::None };
    let mut chain = Chain { model, cell, echo, loads: false, stores: false, links: Vec::new() };
    if let Some(load) = load.filter(|_| origin != Origin::Access) {
        chain.link(load, cell);
    }
    chain.link(last, cell);
    let (mut known, mut stack) = (FxHashMap::<usize, Chain>::default(), vec![(start, chain)]);
    while let Some((vertex, chain)) = stack.pop() {
        for &next in graph.next(vertex).iter().filter(|_| !chain.loads || !chain.stores) {
            meter.charge(1)?;
            let mut changed = true;
            let entry = known.entry(next).and_modify(|known| changed = known.meet(&chain));
            let mut chain = entry.or_insert_with(|| chain.clone()).clone();
            if changed {
                visit(next, graph.mark(next).and_then(|mark| chain.pass(mark)));
                stack.push((next, chain));
            }
        }
    }
    Ok(())
}
