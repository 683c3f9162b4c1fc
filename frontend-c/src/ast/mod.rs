//! The linked program as a typed tree: what is reachable of libclang's trees, with every name
//! resolved and all that libclang leaves implicit spelled out.

mod types;

use std::ops::Range;
use std::sync::Arc;

use espalier_ir::{FunctionId, GlobalId, Property, PropertyId, Span, Target, Ty, index_type};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
pub use types::{BitField, Kind, Length, Member, Record, Signature, Slot, Type, TypeId, Types};

index_type!(/** An index into [`Body::locals`]. */ pub LocalId);
index_type!(/** An index into [`Body::labels`]. */ pub LabelId);

/// A program. Its ids index its own tables; lowering numbers things afresh.
pub struct Module {
    pub target: Target,
    /// Whether assembly is x86's, in AT&T syntax.
    pub is_x86: bool,
    /// Whether `pthread_exit` would run some variable's `cleanup`, as with `-fexceptions`.
    pub unwinds: bool,
    /// Whether some string literal has a `%n`.
    pub has_counting_format: bool,
    /// The library's functions and constants that are used in a way that their simple models do not
    /// cover.
    pub demanding: FxHashSet<String>,
    /// The type `time_t`, if it is declared.
    pub time: Option<Ty>,
    pub types: Types,
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    pub properties: Properties,
    pub entry: FunctionId,
    /// The functions that run before the entry, in order.
    pub constructors: Vec<FunctionId>,
    /// The functions that run at exit, in order.
    pub destructors: Vec<FunctionId>,
}

impl Module {
    /// Whether the program refers to a library function of this name.
    pub fn uses(&self, name: &str) -> bool {
        self.functions.iter().any(|function| *function.name == *name && !function.is_users())
    }
}

/// The properties found so far. One place in the source is one property, however often it is met.
#[derive(Clone, Default)]
pub struct Properties(IndexMap<(Span, String, espalier_ir::PropertyKind), ()>);

impl Properties {
    pub fn add(&mut self, property: Property) -> PropertyId {
        PropertyId::new(self.0.insert_full((property.span, property.text, property.kind), ()).0)
    }

    pub fn into_vec(self) -> Vec<Property> {
        self.0.into_keys().map(|(span, text, kind)| Property { kind, span, text }).collect()
    }
}

pub struct Global {
    pub name: Arc<str>,
    pub ty: TypeId,
    pub span: Span,
    /// `None` if it is defined outside the program.
    pub initialiser: Option<Initialiser>,
    pub thread_local: bool,
    pub constant: bool,
    /// Whether it is weak and undefined, so that its address may be null.
    pub optional: bool,
}

pub struct Function {
    pub name: Arc<str>,
    pub signature: Signature,
    pub span: Span,
    pub body: Option<Body>,
    /// Whether it has no definition, and is declared never to return.
    pub never_returns: bool,
    /// Whether it is named other than in a call of it.
    pub address_taken: bool,
    /// Whether it is weak and undefined, so that its address may be null.
    pub optional: bool,
}

impl Function {
    /// Whether the user defined it.
    pub fn is_users(&self) -> bool {
        self.body.as_ref().is_some_and(|body| !body.is_model)
    }
}

#[derive(Default)]
pub struct Body {
    /// The parameters come first.
    pub locals: Vec<Local>,
    pub labels: Vec<Label>,
    pub statements: Vec<Stmt>,
    /// The functions that it names.
    pub references: Vec<FunctionId>,
    /// The closing brace.
    pub end: Span,
    /// Whether signed arithmetic wraps.
    pub wraps: bool,
    /// Whether it is our model of a library function.
    pub is_model: bool,
}

pub struct Local {
    pub name: Arc<str>,
    pub ty: TypeId,
    pub address_taken: bool,
    pub used: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Label {
    /// How many [`StmtKind::Defer`] are in force here.
    pub deferred: usize,
    pub address_taken: bool,
    /// Whether the user named it; otherwise it is a `case`.
    pub named: bool,
}

/// The values of some parts of an object, in the order written. The rest of it is zero.
pub type Initialiser = Vec<(Slot, Expr)>;

#[derive(Clone)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum StmtKind {
    Expr(Expr),
    Declare(LocalId, Option<Initialiser>),
    /// Calls this when the enclosing block is left: a `cleanup` attribute.
    Defer(Expr),
    Block(Vec<Stmt>),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    Loop {
        condition: Option<Expr>,
        step: Option<Expr>,
        body: Vec<Stmt>,
        tests_first: bool,
    },
    Switch {
        value: Expr,
        cases: Vec<Case>,
        body: Vec<Stmt>,
    },
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(Expr),
    Break,
    Continue,
    Return(Option<Expr>),
    Asm(Asm),
    /// Runs as a new thread.
    Async(Vec<Stmt>),
}

#[derive(Clone)]
pub struct Case {
    /// Nothing for `default`, one value, or the two ends of a range.
    pub values: Vec<Expr>,
    pub label: LabelId,
}

#[derive(Clone, Default)]
pub struct Asm {
    pub template: String,
    /// The outputs, then the inputs.
    pub operands: Vec<(Constraint, Expr)>,
    pub clobbers: Vec<String>,
    /// The functions that the template may call by name.
    pub callees: Vec<FunctionId>,
    /// Where an `asm goto` may go.
    pub labels: Vec<LabelId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    /// The `name` of `[name]`, or empty.
    pub name: String,
    pub letters: String,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
    /// Its bytes in the file of `span`. Known only when checks were asked for.
    pub text: Range<u32>,
}

/// The first six forms are *lvalues*. Used as a value, an lvalue is read.
#[derive(Clone)]
pub enum ExprKind {
    Local(LocalId),
    Global(GlobalId),
    Function(FunctionId),
    Deref(Box<Expr>),
    Member(Box<Expr>, Slot),
    /// A compound literal.
    Literal(LocalId, Initialiser),
    /// The bit pattern of a scalar.
    Constant(u128),
    AddressOf(Box<Expr>),
    Convert(Box<Expr>),
    Negate(Box<Expr>),
    Complement(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Comma(Box<Expr>, Box<Expr>),
    /// With no second operand, it is `a ?: b`.
    Conditional(Box<Expr>, Option<Box<Expr>>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    /// A compound assignment, `++` or `--`. A postfix one gives the old value.
    Modify {
        op: Operator,
        lvalue: Box<Expr>,
        value: Box<Expr>,
        postfix: bool,
    },
    Call(Box<Expr>, Vec<Expr>),
    /// A statement expression and its last expression.
    Block(Vec<Stmt>, Option<Box<Expr>>),
    /// The next argument from the `va_list` at this address.
    VaArg(Box<Expr>),
    /// Gives the variable-length array type this length.
    SetLength(TypeId, Box<Expr>),
    /// The size of a type of variable length.
    SizeOf(TypeId),
    LabelAddress(LabelId),
    /// An assertion. With no property, failing it only halts.
    Assert(Option<PropertyId>, Claim),
    /// An unknown value that stands for the named computation.
    Approximate(Arc<str>),
    Unsupported(Arc<str>),
}

/// What an assertion claims.
#[derive(Clone)]
pub enum Claim {
    True(Box<Expr>),
    Unreachable,
    /// The same, where it is the failing branch of an `assert` that has been expanded.
    BranchNotTaken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Expr {
    pub fn new(kind: ExprKind, ty: TypeId, span: Span) -> Expr {
        Expr { kind, ty, span, text: 0..0 }
    }

    pub fn is_place(&self) -> bool {
        use ExprKind::{Deref, Function, Global, Literal, Local, Member};
        matches!(
            self.kind,
            Local(_) | Global(_) | Function(_) | Deref(_) | Member(..) | Literal(..)
        )
    }

    /// This without the conversions around it.
    pub fn unconverted(&self) -> &Expr {
        match &self.kind {
            ExprKind::Convert(operand) => operand.unconverted(),
            _ => self,
        }
    }

    /// The function that this designates or points to, if it names one.
    pub fn named_function(&self) -> Option<FunctionId> {
        match &self.kind {
            ExprKind::Function(function) => Some(*function),
            ExprKind::Convert(inner) | ExprKind::AddressOf(inner) | ExprKind::Deref(inner) => {
                inner.named_function()
            }
            _ => None,
        }
    }
}

impl Constraint {
    pub fn is_output(&self) -> bool {
        self.letters.starts_with(['=', '+'])
    }

    /// Whether the operand is in memory, and cannot be in a register instead.
    pub fn is_memory(&self) -> bool {
        let letters = self.letters.trim_start_matches(['=', '+', '&', '%']);
        !letters.is_empty()
            && letters.chars().all(|letter| "moVQAZ<>".contains(letter))
            && letters != "A"
    }
}
