//! A small part of C.

use crate::claim::Claim;
use crate::visit::Node;

/// A local variable. Integers start as 0, and the pointer as the address of the first global.
pub type Register = usize;
/// How many registers hold what a function reads. A helper returns the first.
pub const DATA_REGISTERS: usize = 4;
/// The function's argument.
pub const ARGUMENT: Register = 4;
/// The counter of a loop.
pub const COUNTER: Register = 5;
/// The one register that is a pointer.
pub const POINTER: Register = 6;
/// The registers, by their names in C.
pub const REGISTERS: [&str; 7] = ["r0", "r1", "r2", "r3", "arg", "i", "p"];
/// The length of each function's array of thread handles.
pub const HANDLES: usize = 6;

/// The null pointer, as a cell.
pub const NULL: i32 = -2;

/// Tells the assertions of one program apart.
pub type AssertionId = usize;

/// A whole program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// The globals. The first is an `int`.
    pub(crate) variables: Vec<Variable>,
    /// The first is `main`. Each calls and starts only those between `main` and itself.
    pub(crate) functions: Vec<Function>,
    /// Assertions on the final memory, by cell. `main` ends by testing any one of them.
    pub(crate) finals: Vec<(AssertionId, Claim)>,
    /// Whether it is meant to be checked for null and dangling pointers.
    pub may_crash: bool,
}

/// A global. Variable `v` is cell `2 * v`, and if it is an array, also the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub is_array: bool,
    /// For a pointer, a cell. For a barrier, how many threads it waits for.
    pub initial: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Byte,
    Pointer,
    Mutex,
    RwLock,
    SpinLock,
    Semaphore,
    Barrier,
    Once,
    Key,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Function {
    pub role: Role,
    pub body: Vec<Stmt>,
}

/// What runs a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Thread,
    /// A call.
    Helper,
    /// `pthread_once`.
    Routine,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stmt {
    Assign(Register, Expr),
    Evaluate(Expr),
    Store(MemoryOperand, Expr, Order),
    Fence(Fence),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// Runs while [`COUNTER`] is below a bound that accesses no memory.
    Repeat(Expr, Vec<Stmt>),
    /// Runs as often as the inputs like.
    Endless(Vec<Stmt>),
    /// `do body while (!condition)`. A round that fails must leave no trace: it changes no value in
    /// memory, and no register that the next round reads.
    Wait(Vec<Stmt>, Expr),
    /// Runs while the condition is met. It must end, or come to a round that leaves no trace.
    Loop(Form, Expr, Vec<Stmt>),
    /// Leaves a loop's round or a function, but no waiting loop or atomic block.
    Jump(Jump),
    Assume(Expr),
    Assert(AssertionId, Expr),
    /// An atomic block. Nothing in it may wait or assert once it has stored.
    Atomic(Vec<Stmt>),
    Library(Library, MemoryOperand),
    /// `pthread_once` of a routine.
    Once(MemoryOperand, usize),
    /// Frees what [`POINTER`] points to.
    Free,
    /// Starts a function, with the index of its handle and its argument.
    Spawn(usize, Expr, Expr),
    /// Joins the thread whose handle has this index.
    Join(Expr),
}

/// How a loop is written. Only `do` runs its first round untested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    While,
    For,
    Do,
    Goto,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

/// An expression. Where both operands of [`Expr::Binary`] access memory, each does so once.
/// Elsewhere, at most one operand accesses memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    Constant(i32),
    Register(Register),
    /// Any value from 0 to just below this.
    Input(i32),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `&&`.
    Both(Box<Expr>, Box<Expr>),
    Load(MemoryOperand, Order),
    Update(MemoryOperand, Update, Box<Expr>, Order),
    Swap(Box<Swap>),
    /// Whether the form of a taking call that does not wait succeeded.
    Try(Library, MemoryOperand),
    Call(usize, Box<Expr>),
    Address(MemoryOperand),
    /// The address of two new `int`s from `calloc`.
    Allocate,
    Null,
}

/// A compare-and-swap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Swap {
    pub place: MemoryOperand,
    pub expected: Expr,
    pub desired: Expr,
    pub success: Order,
    pub failure: Order,
    pub is_weak: bool,
    /// Whether its value is what it read, rather than whether it stored.
    pub gives_old: bool,
    /// Whether `expected` is a plain load, of a place to which a failure stores what it read.
    pub writes_back: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MemoryOperand {
    Variable(usize),
    /// The element of an array that the lowest bit of the index names.
    Element(usize, Box<Expr>),
    /// What [`POINTER`] points to.
    Target,
    /// The `int` after that, on the heap.
    Second,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Xor,
    Equal,
    Unequal,
    AtMost,
    Below,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Exchange,
    Add,
    Subtract,
    Or,
    And,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Plain,
    Relaxed,
    Consume,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fence {
    Thread(Order),
    Signal,
    Synchronize,
    /// Assembly without operands, from [`INSTRUCTIONS`].
    Instruction(&'static str, Pairs),
    /// A statement that calls the library, and orders nothing.
    Call(&'static str),
}

/// Whether a fence orders load-load, load-store, store-load and store-store.
pub type Pairs = [bool; 4];

/// Instructions, and the pairs that they order under every model.
pub const INSTRUCTIONS: [(&str, Pairs); 17] = [
    ("mfence", [true; 4]),
    ("sync", [true; 4]),
    ("dmb ish", [true; 4]),
    ("lwsync", [true, true, false, true]),
    ("dmb ishld", [true, true, false, false]),
    ("dmb ishst", [false, false, false, true]),
    ("membar #LoadLoad", [true, false, false, false]),
    ("membar #LoadStore", [false, true, false, false]),
    ("membar #StoreLoad", [false, false, true, false]),
    ("membar #StoreStore", [false, false, false, true]),
    ("membar #LoadLoad | #StoreLoad", [true, false, true, false]),
    ("fence rw,w", [false, true, false, true]),
    ("fence r,rw", [true, true, false, false]),
    ("fence w,r", [false, false, true, false]),
    ("isync", [false; 4]),
    ("isb", [false; 4]),
    ("", [false; 4]),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    Lock,
    Unlock,
    ReadLock,
    WriteLock,
    RwUnlock,
    SpinLock,
    SpinUnlock,
    SemWait,
    SemPost,
    /// This and the next two are on the condition variable that goes with a mutex.
    CondWait,
    Signal,
    Broadcast,
    BarrierWait,
    GetSpecific,
    SetSpecific,
}

impl Swap {
    /// Whether it is written with `__sync`, which takes `expected` by value.
    pub fn is_legacy(&self) -> bool {
        (self.success, self.failure) == (Order::SeqCst, Order::SeqCst)
            && !self.is_weak
            && !self.writes_back
    }
}

impl Operator {
    pub fn apply(self, left: i32, right: i32) -> i32 {
        match self {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Xor => left ^ right,
            Operator::Equal => (left == right).into(),
            Operator::Unequal => (left != right).into(),
            Operator::AtMost => (left <= right).into(),
            Operator::Below => (left < right).into(),
        }
    }

    pub fn of(self, left: impl Into<Expr>, right: impl Into<Expr>) -> Expr {
        Expr::Binary(self, Box::new(left.into()), Box::new(right.into()))
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Expr {
        Expr::Constant(value)
    }
}

impl Program {
    /// It without the assertions on the final memory, among which an input chooses.
    pub fn without_finals(self) -> Program {
        Program { finals: Vec::new(), ..self }
    }

    /// Whether it has a loop without a bound. Then it may fail more than the judge finds.
    pub fn is_endless(&self) -> bool {
        let mut found = false;
        self.clone().visit(&mut |node| found |= matches!(node, Node::Stmt(Stmt::Endless(_))));
        found
    }

    /// Whether a `break` or `continue` stands outside every loop, so that it is not C.
    pub(crate) fn has_stray_jump(&self) -> bool {
        fn strays(stmt: &Stmt) -> bool {
            match stmt {
                Stmt::Jump(jump) => *jump != Jump::Return,
                Stmt::If(_, then, otherwise) => then.iter().chain(otherwise).any(strays),
                _ => false,
            }
        }
        self.functions.iter().flat_map(|function| &function.body).any(strays)
    }
}
