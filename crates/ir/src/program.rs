//! Programs, functions, globals and properties.

use std::path::PathBuf;
use std::sync::Arc;

use crate::{Expr, FileId, FunctionId, Instr, PropertyId, Reg, Shape, Source, Terminator, Ty};

/// A whole, linked program.
#[derive(Clone, Debug, PartialEq, Eq)]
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
    /// The checks for crashes that were not asked for, in source order. Their ids follow those of
    /// `properties`. They are reported only if they fail.
    pub implicit_checks: Vec<Property>,
    /// The first variable of an inner block whose address is handed on. Such an object lives until its
    /// function returns here, and in C only until its block ends.
    pub block_variable: Option<Span>,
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
#[derive(Clone, Debug, PartialEq, Eq)]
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Values without registers, at ascending byte offsets and not overlapping. The rest is zero.
    Values(Vec<(u64, Expr)>),
    /// Anything: it is defined outside the program.
    Unknown,
}

/// A function.
#[derive(Clone, Debug, PartialEq, Eq)]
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Register {
    /// Its type.
    pub ty: Ty,
    /// The variable that it holds, unless it is a temporary.
    pub name: Option<Arc<str>>,
}

/// Instructions that run one after another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The instructions.
    pub statements: Vec<Statement>,
    /// What happens after them.
    pub terminator: Terminator,
    /// The place of the terminator.
    pub span: Span,
}

/// An instruction and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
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

impl Program {
    /// The properties and then the implicit checks, in the order of their ids.
    pub fn all_properties(&self) -> impl Iterator<Item = &Property> {
        self.properties.iter().chain(&self.implicit_checks)
    }

    /// How many ids there are of properties and implicit checks.
    pub fn property_count(&self) -> usize {
        self.properties.len() + self.implicit_checks.len()
    }

    /// Whether `id` is that of one of the [`Program::implicit_checks`].
    pub fn is_implicit(&self, id: PropertyId) -> bool {
        id.index() >= self.properties.len()
    }

    /// The property or the implicit check with this id.
    pub fn property(&self, id: PropertyId) -> &Property {
        let implicit = || &self.implicit_checks[id.index() - self.properties.len()];
        self.properties.get(id.index()).unwrap_or_else(implicit)
    }

    /// Every instruction of every function.
    pub fn instructions(&self) -> impl Iterator<Item = &Instr> {
        let blocks = self.functions.iter().flat_map(|function| &function.blocks);
        blocks.flat_map(|block| &block.statements).map(|statement| &statement.instr)
    }
}

impl PropertyKind {
    /// The kinds whose failure crashes a program, so that they are checked even if not asked for.
    pub const CRASHES: [PropertyKind; 3] = [Self::Division, Self::Bounds, Self::Null];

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
    /// How the name of an outside function starts if it stands for assembly that is not understood.
    pub const ASSEMBLY: &str = "asm(";

    /// Where the values come from that this function gives, if it is outside the program.
    pub fn source(&self) -> Source {
        match self.name.starts_with(Function::ASSEMBLY) {
            true => Source::Assembly(self.name.clone()),
            false => Source::Outside(self.name.clone()),
        }
    }

    /// Whether the function has no body and no built-in model.
    pub fn is_outside(&self) -> bool {
        self.blocks.is_empty()
    }
}
