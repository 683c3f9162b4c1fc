//! A parsed file, with its includes read and its names resolved.

/// A model's definitions and axioms.
#[derive(Clone, Debug, Default)]
pub struct File {
    /// Each `let`, and each name that is left to the caller. One refers only to those before it.
    pub(crate) bindings: Vec<Binding>,
    pub(crate) checks: Vec<Check>,
}

impl File {
    /// The names that the file uses without binding them, which the caller must supply.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.bindings.iter().filter(|it| it.definition.is_none()).map(|it| it.name.as_str())
    }

    /// The latest binding of `name`, which hides the earlier ones.
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.bindings.iter().rposition(|binding| binding.name == name)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub name: String,
    pub definition: Option<Expression>,
}

/// An axiom, which must hold, or a flag, which is raised if it holds.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    pub is_flag: bool,
    pub is_negated: bool,
    pub test: Test,
    pub operand: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Acyclic,
    Irreflexive,
    Empty,
}

impl Test {
    pub fn keyword(self) -> &'static str {
        match self {
            Test::Acyclic => "acyclic",
            Test::Irreflexive => "irreflexive",
            Test::Empty => "empty",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Test> {
        [Test::Acyclic, Test::Irreflexive, Test::Empty].into_iter().find(|it| it.keyword() == word)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    /// An index into the file's bindings.
    Name(usize),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unary {
    Identity,
    Complement,
    Inverse,
    Optional,
    Plus,
    Star,
}

impl Unary {
    pub fn symbol(self) -> &'static str {
        match self {
            Unary::Identity => "[]",
            Unary::Complement => "~",
            Unary::Inverse => "^-1",
            Unary::Optional => "?",
            Unary::Plus => "+",
            Unary::Star => "*",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Binary {
    Union,
    Sequence,
    Difference,
    Intersection,
    Product,
}

impl Binary {
    pub fn symbol(self) -> &'static str {
        match self {
            Binary::Union => "|",
            Binary::Sequence => ";",
            Binary::Difference => "\\",
            Binary::Intersection => "&",
            Binary::Product => "*",
        }
    }
}
