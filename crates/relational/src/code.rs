//! The program in a handful of primitive acts, over registers and the cells of shared memory.
//!
//! A thread runs from one [`Act::Pause`] to the next without another thread acting, so a
//! read-modify-write is just a read and a write with no pause between them. What the memory models
//! need to know is kept apart, in [`Mark`]s.

use espalier_domains::Ints;
use espalier_ir::{Fence, Order, PropertyId, Span};
use espalier_memory_model::Access;
use smallvec::SmallVec;

use crate::term::{Term, Var};

/// Threads, indexed as in the thread graphs, and the cells that they share.
pub struct Code {
    pub threads: Vec<Thread>,
    pub cells: Vec<Cell>,
}

/// One thread, or any number that run the same graph.
pub struct Thread {
    pub many: bool,
    /// The graph, which starts with a pause at node 0.
    pub nodes: Vec<Node>,
    /// The source's name for each register.
    pub names: Vec<Option<String>>,
}

/// Bytes of one object that are accessed as a whole.
#[derive(Clone, Debug)]
pub struct Cell {
    pub var: Var,
    pub name: String,
    pub initial: Known,
    pub role: Role,
    /// Whether it may be written in part, or as part of something larger.
    pub torn: bool,
    /// The cell that is its less significant half, if there is one.
    pub low_half: Option<Var>,
}

/// What a cell is used for. Of several uses, the last one listed counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It has only plain and relaxed loads and stores.
    #[default]
    Data,
    /// It has read-modify-writes, acquiring loads or releasing stores.
    Atomic,
    /// It is the word of a library lock.
    Mutex,
    /// It is the word of a library lock that readers share.
    ReadWriteLock,
    /// It stands for a ticket lock, as 1 while a thread is served and 0 otherwise.
    Tickets,
}

/// What the interference analysis knows of a value.
#[derive(Clone, Debug)]
pub enum Known {
    Constant(Term),
    Among(Option<Box<Ints>>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub act: Act,
    pub mark: Option<Mark>,
    pub next: SmallVec<[usize; 2]>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Act {
    Skip,
    /// Other threads may act, unless this one is inside an atomic block.
    Pause,
    /// `dst = value`, or anything without one; the result is `among` these numbers. A cell is read
    /// only as a whole `value`, up to a cast.
    Set {
        dst: Var,
        value: Option<Term>,
        among: Option<Box<Ints>>,
    },
    /// Goes on only if `condition` is non-zero exactly when `holds`.
    Assume {
        condition: Term,
        holds: bool,
    },
    /// Goes on only if `address` is `location`, the address of `var`, exactly when `hits`.
    Aim {
        address: Term,
        location: Term,
        var: Var,
        hits: bool,
    },
    Spawn(usize),
    /// Waits for a thread that has one instance.
    Join(usize),
    AtomicBegin,
    AtomicEnd,
    End,
    Fail(PropertyId),
}

/// What a node is to a memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    Fence(Fence),
    /// An access to `cell`, or to memory that is not followed.
    Access {
        access: Access,
        order: Order,
        cell: Option<Var>,
    },
    /// A store that may or may not change some of the cell's bytes. If it is certain to be a store
    /// to a whole other cell, that is `by`.
    Clobber {
        order: Order,
        cell: Var,
        by: Option<Var>,
    },
}

impl Mark {
    pub fn cell(self) -> Option<Var> {
        match self {
            Mark::Fence(_) => None,
            Mark::Access { cell, .. } => cell,
            Mark::Clobber { cell, .. } => Some(cell),
        }
    }

    pub fn reads(self) -> bool {
        matches!(self, Mark::Access { access, .. } if access != Access::Store)
    }

    pub fn writes(self) -> bool {
        use Access::{Store, Update};
        matches!(self, Mark::Access { access: Store | Update, .. } | Mark::Clobber { .. })
    }

    /// What is left of the mark when its cell is not followed: nothing, unless it can order others.
    pub fn without_cell(self) -> Option<Mark> {
        match self {
            Mark::Fence(_) => Some(self),
            Mark::Access { access: Access::Load, .. } | Mark::Clobber { .. } => None,
            Mark::Access { access: Access::Store, order, .. } if !order.releases() => None,
            Mark::Access { access, order, .. } => Some(Mark::Access { access, order, cell: None }),
        }
    }
}

impl Act {
    pub fn any(dst: Var) -> Act {
        Act::Set { dst, value: None, among: None }
    }

    pub fn assign(dst: Var, value: Term) -> Act {
        Act::Set { dst, value: Some(value.cast(dst.ty)), among: None }
    }

    /// Calls `visit` on each variable that this reads.
    pub fn for_each_input(&self, visit: &mut impl FnMut(Var)) {
        if let Act::Set { value: Some(term), .. }
        | Act::Assume { condition: term, .. }
        | Act::Aim { address: term, .. } = self
        {
            term.for_each_var(visit);
        }
    }

    /// The cell that this reads.
    pub fn loads(&self) -> Option<Var> {
        let mut cell = None;
        self.for_each_input(&mut |var| cell = cell.or(var.is_shared().then_some(var)));
        cell
    }

    /// The cell that this reads or writes.
    pub fn accesses(&self) -> Option<Var> {
        self.loads().or(self.stores())
    }

    /// The cell that this writes.
    pub fn stores(&self) -> Option<Var> {
        if let Act::Set { dst, .. } = self { dst.is_shared().then_some(*dst) } else { None }
    }
}

impl Known {
    /// The act that gives `dst` such a value.
    pub fn into_act(self, dst: Var) -> Act {
        match self {
            Known::Constant(value) => Act::assign(dst, value),
            Known::Among(among) => Act::Set { dst, value: None, among },
        }
    }
}

impl Node {
    /// The cell that its mark names.
    pub fn cell(&self) -> Option<Var> {
        self.mark.and_then(Mark::cell)
    }

    /// Stops following the value of the cell that this reads or writes.
    pub fn ignore_value(&mut self) {
        match &mut self.act {
            Act::Set { dst, .. } if dst.is_shared() => self.act = Act::Skip,
            Act::Set { value, .. } => *value = None,
            _ => {}
        }
    }

    /// Stops following the cell that this reads or writes.
    pub fn ignore_cell(&mut self) {
        self.ignore_value();
        self.mark = self.mark.and_then(Mark::without_cell);
    }
}

impl Code {
    pub fn cell(&self, var: Var) -> &Cell {
        &self.cells[var.index as usize]
    }
}
