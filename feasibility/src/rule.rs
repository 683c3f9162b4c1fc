//! The names of the rules, and why each is sound.

/// A reason why one event comes before another.
///
/// All but [`Rule::NoThinAir`] place events in the *global order*: the relation that the model
/// demands to have no cycle. It contains coherence order, so for two stores to one location
/// "before" and "overwritten by" are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Creating a thread is a full fence, and comes before all that the thread does.
    Create,
    /// Joining a thread is a full fence, and comes after all that the thread did.
    Join,
    /// The model keeps such a pair of one thread's accesses in order (the paper's NoReorder).
    ProgramOrder,
    /// An acquiring access is kept before all later ones, and a releasing one after all earlier.
    MemoryOrder,
    /// A fence for such a pair lies on every path between the two.
    Fence,
    /// A store comes before another thread's load of it. Inside one thread it need not, since the
    /// load may be served from the store buffer.
    ReadsFrom,
    /// The initial value of a location is overwritten by every store to it.
    Initial,
    /// A load comes before every store that overwrites what it read.
    Overwrite,
    /// By coherence, a load reads its thread's last store to the location or a later one, and what
    /// it reads is overwritten by its thread's next store there.
    OwnStore,
    /// A store that is before a load, or was seen by an earlier load of the thread, is overwritten
    /// by what the load reads. Otherwise [`Rule::Overwrite`] would put the load before it.
    Observed,
    /// No store falls between what a read-modify-write read and what it wrote.
    Atomicity,
    /// No other thread acts during an atomic block, so its accesses stand together in the order.
    AtomicBlock,
    /// ARMv8 keeps a load before the accesses that depend on it in certain ways.
    Dependency,
    /// On ARMv8, of two loads of one address, the first comes before another thread's store that
    /// overwrites what the second read.
    SameAddressLoads,
    /// Dependencies and reads-from form no cycle: no value justifies itself.
    NoThinAir,
    /// Two stores to one location are ordered one way or the other, and this case takes this way.
    Case,
}

impl Rule {
    /// The rule's name in explanations and in the manual.
    pub fn name(self) -> &'static str {
        match self {
            Rule::Create => "create",
            Rule::Join => "join",
            Rule::ProgramOrder => "program-order",
            Rule::MemoryOrder => "memory-order",
            Rule::Fence => "fence",
            Rule::ReadsFrom => "reads-from",
            Rule::Initial => "initial",
            Rule::Overwrite => "overwrite",
            Rule::OwnStore => "own-store",
            Rule::Observed => "observed",
            Rule::Atomicity => "atomicity",
            Rule::AtomicBlock => "atomic-block",
            Rule::Dependency => "dependency",
            Rule::SameAddressLoads => "same-address-loads",
            Rule::NoThinAir => "no-thin-air",
            Rule::Case => "case",
        }
    }
}
