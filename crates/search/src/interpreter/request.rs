//! What a thread asks of the strategy that runs it, and what it is told.

use espalier_ir::{Fence, FunctionId, LOCKED, LockMode, Order, PropertyId, Ty};

use super::{LocationId, ObjectId, Site, ThreadId, Value};
use crate::code::Pc;
use crate::sets::EventSet;
use crate::solver::TermId;

/// Where a thread has come to.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Asks(Question),
    Stops(Stop),
}

/// An event that a thread is about to make.
#[derive(Clone, Copy)]
pub(crate) enum Question {
    /// Answered by the value. If it is part of a read-modify-write, the store may be asked for next.
    Load(Access),
    Store(Access, Value),
    /// Ends the life of an object, through a pointer with these dependencies.
    End(ObjectId, EventSet),
    /// Answered by the new thread's number.
    Spawn(FunctionId, Ty, Value),
    /// Answered by the thread's result. The handle has these dependencies.
    Join(ThreadId, EventSet),
    /// Ends the thread, with this result.
    Exit(Value),
    /// Answered by a number below `options`. If it `is_odd`, real runs seldom take any but 0.
    Choose {
        options: u32,
        is_odd: bool,
    },
    /// Answered by whether `term` is other than zero. If it `is_assumed`, nothing follows a zero.
    Decide {
        term: TermId,
        is_odd: bool,
        is_assumed: bool,
    },
    /// Answered by a value that `term` can have.
    Concretize(TermId),
    /// Fails a property, or else has undefined behaviour.
    Fault(Option<PropertyId>),
}

/// Why a thread does not go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// It has ended, and can be joined.
    Ended,
    /// By `exit`, a false assumption or a fault.
    Halted,
    /// It has read that the lock which it waits for is held.
    LockedOut,
    /// It has been round a loop to no effect. It goes on if it is run again.
    Idle,
    /// It has been round a loop that an annotation says only waits. It goes on if it is run again.
    Spun,
    /// It was asked to. It goes on if it is run again.
    Paused,
    /// At a limit, or at something that is not modelled. The findings say which.
    Abandoned,
    /// The address of an object from this site leaves its thread or its call, so it is not private.
    Escapes(Site),
}

/// What a thread is told.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answer {
    /// What was asked for, with the event itself as its dependency if the model has any.
    pub value: Value,
    /// For a load, that its weak compare-and-swap fails spuriously. For a join, that no other thread is left.
    pub flag: bool,
}

impl Answer {
    pub fn of(bits: impl Into<u128>) -> Answer {
        Answer { value: Value::of(bits), flag: false }
    }
}

/// A load or a store of one location.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub location: LocationId,
    pub order: Order,
    pub role: Role,
    pub part: Part,
    pub pc: Pc,
    /// Whether it is one of several loads whose order C leaves open.
    pub is_unsequenced: bool,
    /// The loads that its address depends on.
    pub address: EventSet,
    /// Whether its object is private. Such an access is asked for only when recording.
    pub is_private: bool,
}

/// The instruction that an access belongs to.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// A load or a store.
    Plain,
    /// A read-modify-write that always stores.
    Update,
    /// A compare-and-swap. `expected` is given unless it is symbolic, and depends on the loads `from`.
    Swap {
        expected: Option<u128>,
        from: EventSet,
        failure: Order,
        weak: bool,
    },
    Lock {
        mode: LockMode,
        waits: bool,
        mutex: bool,
    },
    Unlock {
        mutex: bool,
    },
    /// Atomic blocks take and give up one lock of their own, each time as a full fence.
    BeginBlock,
    EndBlock,
}

/// How much of its instruction's memory an access covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Whole,
    /// A piece of a copy or a fill. A real one may use pieces of any size and order.
    Bulk,
    /// The first and the later locations of an access that has several. They take effect at once.
    First,
    Later,
}

/// Something that needs no answer.
#[derive(Clone, Copy)]
pub(crate) enum Note {
    Fence(Fence),
    /// When recording: a bounds check that has passed as far as place goes, of the addresses from `start` to `end`.
    Check {
        property: PropertyId,
        start: u64,
        end: u64,
    },
    /// When recording: an outside function is given an address. No check covers what it does there.
    Lent,
    /// A new object is filled with zeros.
    Zeroed,
    /// The address of an object that can end is compared with that of another.
    Compared(ObjectId),
    /// When recording: something that the program leaves open; a thread that is started; an object
    /// that is used; and the end of an access, a spawn or a join, with its size and value.
    Input(Value),
    Started(ThreadId),
    Object(ObjectId),
    Claim(u8, Value),
}

/// What taking a lock in `mode` makes of its word, if it is available.
pub(super) fn taken(mode: LockMode, word: u128) -> Option<u32> {
    match mode {
        LockMode::Exclusive => (word == 0).then_some(LOCKED),
        LockMode::Shared => (word as u32).checked_add(1),
    }
}

impl Access {
    /// Whether its instruction both loads and stores, or may.
    pub fn updates(&self) -> bool {
        !matches!(self.role, Role::Plain | Role::EndBlock)
    }

    /// Whether its thread goes on even if its instruction does not store.
    pub fn may_not_store(&self) -> bool {
        matches!(self.role, Role::Swap { .. } | Role::Lock { waits: false, .. })
    }

    /// The loads that the value which it expects depends on.
    pub fn expected_from(&self) -> EventSet {
        if let Role::Swap { from, .. } = self.role { from } else { EventSet::EMPTY }
    }

    /// Whether its instruction goes on to store if this load gets `answer`, where that can be told.
    pub fn stores_after(&self, answer: Answer) -> Option<bool> {
        let bits =
            (answer.value.term == 0 && self.part == Part::Whole).then_some(answer.value.bits);
        match self.role {
            Role::Plain | Role::EndBlock => Some(false),
            Role::Update | Role::Unlock { .. } => Some(true),
            Role::Swap { .. } if answer.flag => Some(false),
            Role::Swap { expected, .. } => Some(expected? == bits?),
            Role::Lock { mode, .. } => Some(taken(mode, bits?).is_some()),
            Role::BeginBlock => Some(bits? == 0),
        }
    }

    /// Whether this load, if it gets `value`, may fail a compare-and-swap spuriously.
    pub fn may_fail_spuriously(&self, value: Value) -> bool {
        matches!(self.role, Role::Swap { weak: true, .. })
            && self.part != Part::Later
            && self.stores_after(Answer { value, flag: false }) != Some(false)
    }

    /// Whether it takes a lock by waiting for it, or gives one up.
    pub fn is_blind_to_locking(&self) -> bool {
        !matches!(
            self.role,
            Role::Plain | Role::Update | Role::Swap { .. } | Role::Lock { waits: false, .. }
        )
    }
}
