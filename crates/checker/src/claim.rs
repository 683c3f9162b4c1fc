//! What the checker is asked to believe.

use espalier_ir::{FunctionId, GlobalId, PropertyId};

/// A claimed execution. It need only go as far as the failure needs.
#[derive(Clone, Debug, Default)]
pub struct Execution {
    /// The property that fails.
    pub property: PropertyId,
    /// The thread that fails it.
    pub failing: usize,
    /// If it fails by an access that takes effect after its object has ended, the step of that
    /// access, from 1. The thread may go on: its later steps can take effect first. Any other
    /// failure is the thread's last step.
    pub late_step: Option<u64>,
    /// Everything that has an address, by ascending address.
    pub objects: Vec<Object>,
    /// The threads. The first runs the entry, and each other comes after the one that starts it.
    pub threads: Vec<Run>,
}

/// A range of addresses.
#[derive(Clone, Copy, Debug)]
pub struct Object {
    /// The first address.
    pub address: u64,
    /// The size.
    pub bytes: u64,
    /// What it is.
    pub origin: Origin,
}

/// What an [`Object`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A global that is not thread-local.
    Global(GlobalId),
    /// One thread's copy of a thread-local global.
    Local(GlobalId, usize),
    /// A function.
    Function(FunctionId),
    /// A thread: the address is its handle.
    Thread(usize),
    /// What some instruction allocates.
    Allocated,
}

/// What one thread does.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// How many statements and terminators it executes.
    pub steps: u64,
    /// What the program leaves open, in the order met:
    ///
    /// - an arbitrary value: the value;
    /// - an allocation: the address, and if it is zeroed, 1 if the stores of zeros are claimed;
    /// - a check that something is readable: 1 if its load is claimed, else 0;
    /// - a spawn: the new thread's index;
    /// - a weak compare-and-swap: 1 if it may succeed, else 0;
    /// - each statement of a group of unsequenced loads: its position in the group;
    /// - a scramble, and each argument of an outside call: 1 if it overwrites, else 0.
    pub choices: Vec<u128>,
    /// Its accesses, spawns and joins, in program order. A copy is all its loads, then its stores.
    pub claims: Vec<Claim>,
    /// When each object that it ends does so, by address. No other thread may use one that is left out.
    pub ends: Vec<(u64, u32)>,
}

/// What is claimed of one access, spawn or join.
#[derive(Clone, Copy, Debug, Default)]
pub struct Claim {
    /// When it takes effect, above zero and unlike every other time. Stores are in coherence order by
    /// time, and an access is late if its time follows that of its object's end. Otherwise times only
    /// suggest the order of display, and give the reads-from that is not stated.
    pub time: u32,
    /// When the load of a read-modify-write takes effect, under a model that splits it: before `time`,
    /// above zero and unlike every other time.
    pub load_time: u32,
    /// The time of the store that it reads, or 0 for the initial value. If it reads several, this is the
    /// latest, and each other byte comes from the last store to it before that.
    ///
    /// With `None`, it reads its thread's last store if that is still to take effect, and otherwise the
    /// latest store before it. That is right wherever the times are a global order.
    pub reads_from: Option<u32>,
    /// The size of one piece of a copy, fill or scramble.
    pub bytes: u8,
    /// What a load or join gets, or what a scramble writes.
    pub value: u128,
}
