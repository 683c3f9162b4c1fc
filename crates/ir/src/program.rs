//! Programs, functions, globals and properties.

use std::path::PathBuf;
use std::sync::Arc;

use crate::{Expr, FileId, FunctionId, Instr, Reg, Shape, Terminator, Ty};

/// A whole, linked program.
#[derive(Clone, Debug)]
pub struct Program {
    /// The machine that it was compiled for.
    pub target: Target,
    /// The source files, named as the user or the `#include` named them.
    pub files: Vec<PathBuf>,
    /// The objects that exist from the start.
    pub globals: Vec<Global>,
    /// The functions, with and without bodies.
    pub functions: Vec<Function>,
    /// What is to be verified, in source order.
    pub properties: Vec<Property>,
    /// Where the first thread starts. It takes no arguments.
    pub entry: FunctionId,
}

/// What matters of the machine once sizes and offsets are resolved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The unsigned type of pointers, sizes and thread handles.
    pub pointer: Ty,
    /// Whether an integer's most significant byte comes first.
    pub big_endian: bool,
}

/// A place in the source: where the user wrote it, so the outermost macro use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The line, from 1. It is 0 in code that models a library: its place is that of its caller.
    pub line: u32,
    /// The column, from 1, in bytes of the line as UTF-8.
    pub column: u32,
}

/// An object with static or thread-local storage.
#[derive(Clone, Debug)]
pub struct Global {
    /// Its name in the source. Names need not be unique.
    pub name: Arc<str>,
    /// Its size, or `None` for an `extern` object of incomplete type.
    pub bytes: Option<u64>,
    /// Its layout, for naming its parts.
    pub shape: Arc<Shape>,
    /// What it holds at the start.
    pub contents: Contents,
    /// Whether each thread has a copy of its own.
    pub thread_local: bool,
    /// Whether writing to it is undefined: a string literal or a `const` object.
    pub constant: bool,
}

/// What a global holds at the start.
#[derive(Clone, Debug)]
pub enum Contents {
    /// Values without registers, at ascending byte offsets and not overlapping. The rest is zero.
    Values(Vec<(u64, Expr)>),
    /// Anything: it is defined outside the program.
    Unknown,
}

/// A function.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its name in the source. Names need not be unique.
    pub name: Arc<str>,
    /// Where it is defined or declared.
    pub span: Span,
    /// The registers that receive its arguments.
    pub parameters: Vec<Reg>,
    /// Its registers.
    pub registers: Vec<Register>,
    /// Its body, which starts at block 0. A function with no blocks is *outside* the program: it
    /// returns any value, may write anything to all that it can reach from its arguments, and may
    /// call any function that it can reach that way.
    pub blocks: Vec<Block>,
}

/// A register of a function.
#[derive(Clone, Debug)]
pub struct Register {
    /// Its type.
    pub ty: Ty,
    /// The variable that it holds, unless it is a temporary.
    pub name: Option<Arc<str>>,
}

/// Instructions that run one after another.
#[derive(Clone, Debug)]
pub struct Block {
    /// The instructions.
    pub statements: Vec<Statement>,
    /// What happens after them.
    pub terminator: Terminator,
    /// The place of the terminator.
    pub span: Span,
}

/// An instruction and its place.
#[derive(Clone, Debug)]
pub struct Statement {
    /// What it does.
    pub instr: Instr,
    /// Where it was written.
    pub span: Span,
}

/// One assertion or check in the source, over all threads and calls that reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    /// What kind of fault it rules out.
    pub kind: PropertyKind,
    /// Where the user wrote it.
    pub span: Span,
    /// The condition or operation, as written.
    pub text: String,
}

/// The kinds of [`Property`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum PropertyKind {
    /// An assertion in the source.
    Assertion,
    /// Signed arithmetic does not overflow, and a shift count is in range.
    Overflow,
    /// A divisor is not zero.
    Division,
    /// An access stays inside its object.
    Bounds,
    /// A pointer that is followed is not null.
    Null,
}

impl PropertyKind {
    /// The word for this kind on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Assertion => "assertion",
            Self::Overflow => "overflow",
            Self::Division => "division",
            Self::Bounds => "bounds",
            Self::Null => "null",
        }
    }
}

impl Function {
    /// Whether the function has no body and no built-in model.
    pub fn is_outside(&self) -> bool {
        self.blocks.is_empty()
    }
}
