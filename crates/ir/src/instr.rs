//! Instructions and terminators.

use std::sync::Arc;

use crate::{BlockId, Expr, Fence, Order, PropertyId, Reg, Shape};

/// The value of a lock word that is held exclusively. A free one is 0; any other counts its readers.
pub const LOCKED: u32 = u32::MAX;

/// One step of a thread. An access has the size of the register or value that it moves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Instr {
    /// `dst = value`.
    Assign { dst: Reg, value: Expr },
    /// Gives `dst` any value of its type.
    Any { dst: Reg, source: Source },
    /// `dst = *address`.
    ///
    /// A load and the `unsequenced` loads that follow it in its block, with only [`Instr::Assign`]
    /// and [`Instr::Check`] between them, are a *group* whose order C leaves open. They run in any
    /// order in which each comes after the loads that its address is computed from.
    Load { dst: Reg, address: Expr, order: Order, unsequenced: bool },
    /// `*address = value`.
    Store { address: Expr, value: Expr, order: Order },
    /// Atomically, `dst = *address; *address = op(dst, value)`.
    Update { dst: Reg, address: Expr, op: UpdateOp, value: Expr, order: Order },
    /// Atomically, `dst = *address`, and if that equals `expected`, `*address = desired`. `swapped`
    /// becomes 1 if it stored and 0 if not; a `weak` one may fail for no reason. The store depends
    /// on `expected` and `desired`, and `swapped` on the load and `expected`. If it stores and
    /// `keeps_expected`, `dst` is a copy of `expected`, and only a branch on it depends on the load.
    CompareSwap {
        dst: Reg,
        swapped: Reg,
        address: Expr,
        expected: Expr,
        desired: Expr,
        order: Order,
        failure: Order,
        weak: bool,
        keeps_expected: bool,
    },
    /// A fence.
    Fence(Fence),
    /// Copies `bytes` bytes with plain accesses of any size and order. The ranges may overlap.
    Copy { to: Expr, from: Expr, bytes: Expr },
    /// Sets `bytes` bytes to the 8-bit `value`, with plain stores of any size and order.
    Fill { to: Expr, value: Expr, bytes: Expr },
    /// May write anything to any of `bytes` bytes; with `None`, up to the end of the object.
    Scramble { to: Expr, bytes: Option<Expr>, source: Source },
    /// Makes a new object that holds anything, and gives `dst` its address. If it is `zeroed`, the
    /// thread then fills it with zeros, as [`Instr::Fill`] does. `name` and `shape` serve only to
    /// describe it; a heap object may be an array of its shape.
    Allocate {
        dst: Reg,
        bytes: Expr,
        storage: Storage,
        zeroed: bool,
        name: Arc<str>,
        shape: Arc<Shape>,
    },
    /// Makes a new heap object that starts with the contents of the one at `old`, which it frees.
    /// `old` may be null.
    Reallocate { dst: Reg, old: Expr, bytes: Expr },
    /// Ends the life of a heap object, which is a plain store to all of it. So is the end of a stack
    /// object or a thread-local. Does nothing for null.
    Free { address: Expr },
    /// Calls a function. Arguments and the result are converted to the types that receive them;
    /// extra arguments are dropped, and missing ones, or a missing result, hold anything.
    Call { dst: Option<Reg>, callee: Expr, arguments: Vec<Expr> },
    /// A full fence that starts a thread as a call of `function(argument)`. `dst` gets its handle:
    /// pointer-sized, not zero, and unlike every other thread's.
    Spawn { dst: Reg, function: Expr, argument: Expr },
    /// Waits for a thread to end, as a full fence. `dst` gets its pointer-sized result.
    Join { dst: Option<Reg>, handle: Expr },
    /// Gives `dst` the running thread's handle.
    ThisThread { dst: Reg },
    /// Takes the 32-bit lock word at `address` (see [`LOCKED`]) with an acquiring read-modify-write,
    /// which has a [`Fence::Mutex`] on either side if the lock is a `mutex`. With `taken` it does not
    /// wait: it sets `taken` to 1, or finds the word unavailable with a bare load and sets it to 0.
    Lock { address: Expr, mode: LockMode, taken: Option<Reg>, mutex: bool },
    /// Gives up the lock word at `address` with a read-modify-write of [`Order::Giving`], which has a
    /// [`Fence::Mutex`] on either side if the lock is a `mutex`: [`LOCKED`] and 0 become 0, and a
    /// count goes down by one.
    Unlock { address: Expr, mutex: bool },
    /// A full fence, after which no other thread acts until the matching end. Blocks nest. If the
    /// thread halts inside a block, no other thread acts again; if it ends there, so does the block.
    AtomicBegin,
    /// The end of an atomic block, and a full fence. Outside a block it is only the fence.
    AtomicEnd,
    /// Marks where an assertion begins, so that an unreachable one can be told. It does nothing.
    Visit(PropertyId),
    /// Marks the end of a round of a loop which, the user says, only waits unless it `leaves`. It
    /// does nothing, and carries no dependency. An engine that trusts it has to say so.
    SpinEnd { leaves: Expr },
    /// Fails `property` unless `condition` is met. Unlike a branch, it carries no dependency.
    Check { property: PropertyId, condition: Condition },
}

/// Where an arbitrary value comes from. A proof covers every value, whatever the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// An input, described for the user. Every value can really occur.
    Input(Arc<str>),
    /// The named variable, before it is initialised.
    Uninitialised(Arc<str>),
    /// A choice that a library leaves open.
    Choice,
    /// Which operand takes the next step, where C leaves that open. It is only branched on, and
    /// either way every operand is evaluated.
    Order,
    /// What the named outside function did. A counterexample that uses it says so.
    Outside(Arc<str>),
    /// A guess at what the quoted assembly did. No counterexample may rest on it.
    Assembly(Arc<str>),
    /// A stand-in for the named computation, which has one true result that is not modelled. No
    /// counterexample may rest on it.
    Approximation(Arc<str>),
}

/// How a read-modify-write computes what it stores. Arithmetic wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UpdateOp {
    /// The operand.
    Exchange,
    /// The sum.
    Add,
    /// The old value less the operand.
    Sub,
    /// Bitwise and.
    And,
    /// Bitwise or.
    Or,
    /// Bitwise exclusive or.
    Xor,
    /// The complement of bitwise and.
    Nand,
    /// The lesser.
    Min,
    /// The greater.
    Max,
}

/// How long an object lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    /// Until the function that made it returns.
    Stack,
    /// Until it is freed.
    Heap,
}

/// How a lock is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LockMode {
    /// By one thread: the word goes from 0 to [`LOCKED`].
    Exclusive,
    /// By any number of readers: the word is not [`LOCKED`], and goes up by one.
    Shared,
}

/// What an [`Instr::Check`] demands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Condition {
    /// The value is not zero.
    NonZero(Expr),
    /// The outermost operation of the expression is not undefined.
    Defined(Expr),
    /// The `bytes` bytes at `address` lie inside the object that the address belongs to, and the
    /// thread's next access to them takes effect before that object ends. With no bytes, that goes
    /// for its next access to any part of the object. It says nothing of one after a spawn. The first
    /// check of a new object also covers its zeros.
    InBounds { address: Expr, bytes: Expr },
    /// The address is where a heap object starts, whether or not that is still alive.
    HeapStart(Expr),
    /// The address is null, or a plain load of the byte there would be in bounds. It stands for what a
    /// library function reads, and a thread goes on even where that cannot be told.
    Readable(Expr),
    /// Something that is not modelled. It is never proved, and never fails.
    Unknown,
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Terminator {
    /// Goes to another block.
    Jump(BlockId),
    /// Goes to `then` if `condition` is not zero, and to `otherwise` if it is.
    Branch { condition: Expr, then: BlockId, otherwise: BlockId },
    /// Returns. From a thread's first function, this ends the thread.
    Return(Option<Expr>),
    /// Ends the running thread with this result.
    ExitThread(Expr),
    /// The thread takes no further step and can never be joined: `exit`, `abort`, a false
    /// assumption. Other threads might have run for any time before it, so they run on.
    Halt,
    /// Fails an assertion, and halts.
    Fail(PropertyId),
    /// The described construct is not modelled. If it can be reached, nothing is proved.
    Unsupported(Arc<str>),
}

/// One pattern over an instruction's expressions, for both kinds of borrow.
macro_rules! operands {
    ($instr:expr, $visit:ident) => {
        match $instr {
            Instr::Any { .. }
            | Instr::Fence(_)
            | Instr::ThisThread { .. }
            | Instr::AtomicBegin
            | Instr::AtomicEnd
            | Instr::Visit(_)
            | Instr::Check { condition: Condition::Unknown, .. } => {}
            Instr::Assign { value: a, .. }
            | Instr::Load { address: a, .. }
            | Instr::Scramble { to: a, bytes: None, .. }
            | Instr::Allocate { bytes: a, .. }
            | Instr::Free { address: a }
            | Instr::SpinEnd { leaves: a }
            | Instr::Join { handle: a, .. }
            | Instr::Lock { address: a, .. }
            | Instr::Unlock { address: a, .. }
            | Instr::Check {
                condition: Condition::HeapStart(a) | Condition::Readable(a), ..
            }
            | Instr::Check { condition: Condition::NonZero(a) | Condition::Defined(a), .. } => {
                $visit(a)
            }
            Instr::Store { address: a, value: b, .. }
            | Instr::Update { address: a, value: b, .. }
            | Instr::Scramble { to: a, bytes: Some(b), .. }
            | Instr::Reallocate { old: a, bytes: b, .. }
            | Instr::Spawn { function: a, argument: b, .. }
            | Instr::Check { condition: Condition::InBounds { address: a, bytes: b }, .. } => {
                [a, b].into_iter().for_each($visit)
            }
            Instr::CompareSwap { address: a, expected: b, desired: c, .. }
            | Instr::Copy { to: a, from: b, bytes: c }
            | Instr::Fill { to: a, value: b, bytes: c } => [a, b, c].into_iter().for_each($visit),
            Instr::Call { callee, arguments, .. } => {
                std::iter::once(callee).chain(arguments).for_each($visit)
            }
        }
    };
}

/// One pattern over the registers that an instruction assigns, for both kinds of borrow.
macro_rules! results {
    ($instr:expr) => {
        match $instr {
            Instr::CompareSwap { dst, swapped, .. } => [Some(dst), Some(swapped)],
            Instr::Assign { dst, .. }
            | Instr::Any { dst, .. }
            | Instr::Load { dst, .. }
            | Instr::Update { dst, .. }
            | Instr::Allocate { dst, .. }
            | Instr::Reallocate { dst, .. }
            | Instr::Spawn { dst, .. }
            | Instr::ThisThread { dst }
            | Instr::Call { dst: Some(dst), .. }
            | Instr::Join { dst: Some(dst), .. }
            | Instr::Lock { taken: Some(dst), .. } => [Some(dst), None],
            _ => [None, None],
        }
        .into_iter()
        .flatten()
    };
}

impl Instr {
    /// Calls `visit` on each expression that this evaluates.
    pub fn for_each_operand<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        operands!(self, visit)
    }

    /// Calls `visit` on each expression that this evaluates, to change it.
    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        operands!(self, visit)
    }

    /// The registers that this assigns.
    pub fn results(&self) -> impl Iterator<Item = Reg> {
        results!(self).copied()
    }

    /// Replaces each register, read or assigned, by what `rename` gives for it.
    pub fn rename(&mut self, rename: &mut impl FnMut(Reg) -> Reg) {
        self.for_each_operand_mut(|operand| operand.rename(rename));
        results!(self).for_each(|reg| *reg = rename(*reg));
    }
}

impl Terminator {
    /// The blocks that can come next.
    pub fn successors(&self) -> impl Iterator<Item = BlockId> + use<> {
        match *self {
            Terminator::Jump(target) => [Some(target), None],
            Terminator::Branch { then, otherwise, .. } => [Some(then), Some(otherwise)],
            _ => [None, None],
        }
        .into_iter()
        .flatten()
    }

    /// The expression that this evaluates, if any.
    pub fn operand(&self) -> Option<&Expr> {
        match self {
            Terminator::Branch { condition: value, .. }
            | Terminator::Return(Some(value))
            | Terminator::ExitThread(value) => Some(value),
            _ => None,
        }
    }

    /// The expression that this evaluates, if any, to change it.
    pub fn operand_mut(&mut self) -> Option<&mut Expr> {
        match self {
            Terminator::Branch { condition: value, .. }
            | Terminator::Return(Some(value))
            | Terminator::ExitThread(value) => Some(value),
            _ => None,
        }
    }

    /// Replaces each block that can come next by what `replace` gives for it.
    pub fn retarget(&mut self, mut replace: impl FnMut(BlockId) -> BlockId) {
        match self {
            Terminator::Jump(target) => *target = replace(*target),
            Terminator::Branch { then, otherwise, .. } => {
                (*then, *otherwise) = (replace(*then), replace(*otherwise));
            }
            _ => {}
        }
    }
}
