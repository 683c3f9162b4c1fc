//! Values, and the evaluation of expressions.

use espalier_ir::{BinaryOp, Expr, ExprKind, Ty, UnaryOp, UpdateOp};
use smallvec::SmallVec;

use super::{Flow, Interpreter, Note, ObjectId, Question, Run, UNDEFINED};
use crate::sets::EventSet;
use crate::solver::{Constraint, Term, TermId};

const ADDRESS_BITS: &str = "a use of an address as a number";
pub(crate) const TOO_HARD: &str = "a condition on the inputs that is too hard to solve";
pub(crate) const TOO_MANY: &str =
    "an index, a size or a truncated float that depends on the inputs";

/// No object lies in the first page of memory, or in the last.
pub(super) const PAGE: u128 = 4096;

/// A number, or a term over unknowns.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    pub bits: u128,
    pub term: TermId,
    /// The object that it points into.
    pub object: ObjectId,
    /// The loads that it depends on.
    pub deps: EventSet,
}

impl Value {
    pub fn of(bits: impl Into<u128>) -> Value {
        Value { bits: bits.into(), ..Value::default() }
    }

    /// Whether the two are one value, whatever they depend on.
    pub fn is_same(self, other: Value) -> bool {
        (self.bits, self.term, self.object) == (other.bits, other.term, other.object)
    }
}

impl Interpreter<'_> {
    /// The unknown with this name.
    pub fn symbol(&mut self, name: u64, ty: Ty) -> Value {
        Value { term: self.solver.terms.make(ty, Term::Symbol(name)), ..Value::default() }
    }

    /// `value` as a term of type `ty`. Memory keeps widths, but not signs.
    pub fn term(&mut self, value: Value, ty: Ty) -> TermId {
        match value.term {
            0 => self.solver.terms.make(ty, Term::Constant(value.bits)),
            term => self.solver.terms.cast(term, ty),
        }
    }

    /// At most `most` of the answers to a question about a symbol that `path` allows, the most
    /// ordinary first; and what stands in the way if there may be more.
    pub fn answers_to(
        &mut self,
        path: &[Constraint],
        question: &Question,
        most: usize,
    ) -> (SmallVec<[u128; 4]>, Result<(), &'static str>) {
        let (solver, mut answers, mut is_exact) = (&mut self.solver, SmallVec::new(), Ok(()));
        match *question {
            Question::Decide { term, is_assumed, .. } => {
                for outcome in [true, false] {
                    if answers.is_empty() || (most > 1 && !is_assumed) {
                        match solver.is_feasible(path, (term, outcome)) {
                            Ok(is_feasible) => {
                                answers.extend(is_feasible.then_some(outcome.into()))
                            }
                            Err(_) => is_exact = Err(TOO_HARD),
                        }
                    }
                }
            }
            Question::Concretize(term) => {
                let mut path = path.to_vec();
                is_exact = loop {
                    match solver.example(&path, term) {
                        Ok(None) => break Ok(()),
                        Ok(Some(_)) if answers.len() == most => break Err(TOO_MANY),
                        Ok(Some(bits)) => {
                            answers.push(bits);
                            path.push((solver.terms.equals(term, bits), false));
                        }
                        Err(_) => break Err(TOO_HARD),
                    }
                };
                answers.sort_unstable();
            }
            _ => {}
        }
        (answers, is_exact)
    }

    /// The term that says whether `a` and `b` are equal.
    pub fn equality(&mut self, a: Value, b: Value, ty: Ty) -> TermId {
        let equal = Term::Binary(BinaryOp::Eq, self.term(a, ty), self.term(b, ty));
        self.solver.terms.make(Ty::U8, equal)
    }

    pub(super) fn cast(&mut self, from: Ty, to: Ty, a: Value) -> Value {
        if a.term == 0 {
            return Value { bits: from.convert(a.bits, to), ..a };
        }
        let term = self.term(a, from);
        Value { term: self.solver.terms.cast(term, to), ..a }
    }

    /// The `bytes` bytes that lie `offset` bytes into a value of `size` bytes in memory.
    pub(super) fn slice(&mut self, value: Value, size: u8, offset: u8, bytes: u8) -> Value {
        if bytes == size {
            return value;
        }
        let (whole, part) = (Ty::unsigned(8 * size), Ty::unsigned(8 * bytes));
        let moved = self.shifted(BinaryOp::Shr, whole, value, self.shift(size, offset, bytes));
        self.cast(whole, part, moved)
    }

    /// Adds `part` to a value of `size` bytes that is zero there: the reverse of [`Self::slice`].
    pub(super) fn splice(
        &mut self,
        value: Value,
        size: u8,
        offset: u8,
        bytes: u8,
        part: Value,
    ) -> Value {
        if bytes == size {
            return part;
        }
        if value.object != 0 && part.object != 0 && value.object != part.object {
            self.findings.note_inexact(Default::default(), ADDRESS_BITS);
        }
        let whole = Ty::unsigned(8 * size);
        let wide = self.cast(Ty::unsigned(8 * bytes), whole, part);
        let moved = self.shifted(BinaryOp::Shl, whole, wide, self.shift(size, offset, bytes));
        let (object, deps) =
            (value.object.max(part.object), self.sets.union(value.deps, part.deps));
        if value.term | moved.term == 0 {
            return Value { object, deps, ..Value::of(value.bits | moved.bits) };
        }
        let or = Term::Binary(BinaryOp::Or, self.term(value, whole), self.term(moved, whole));
        Value { term: self.solver.terms.make(whole, or), object, deps, bits: 0 }
    }

    fn shift(&self, size: u8, offset: u8, bytes: u8) -> u8 {
        8 * if self.program.target.big_endian { size - offset - bytes } else { offset }
    }

    fn shifted(&mut self, op: BinaryOp, ty: Ty, value: Value, count: u8) -> Value {
        if value.term == 0 {
            return Value { bits: op.apply(ty, value.bits, count.into()).unwrap_or(0), ..value };
        }
        let shift = Term::Binary(op, self.term(value, ty), self.term(Value::of(count), Ty::U8));
        Value { term: self.solver.terms.make(ty, shift), ..value }
    }
}

impl Run<'_, '_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Flow<Value> {
        match &expr.kind {
            ExprKind::Constant(bits) => Ok(Value::of(*bits)),
            ExprKind::Reg(reg) => Ok(self.registers[reg.index()]),
            ExprKind::Global(id) => Ok(self.global(*id)),
            ExprKind::Function(id) => Ok(self.shared.objects.function(*id)),
            ExprKind::Unary(op, operand) => {
                let value = self.evaluate(operand)?;
                self.unary(*op, operand.ty, expr.ty, value)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                self.binary(*op, [left.ty, right.ty, expr.ty], a, b)
            }
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, from: Ty, to: Ty, a: Value) -> Flow<Value> {
        if op != UnaryOp::Cast && a.object != 0 {
            self.inexact(ADDRESS_BITS);
        }
        self.note_partial_pointer(a, to);
        if op == UnaryOp::Cast {
            return Ok(self.shared.cast(from, to, a));
        }
        if a.term != 0 && op != UnaryOp::FloatToInt {
            let term = Term::ToFloat(op, self.shared.term(a, from));
            return Ok(Value { term: self.shared.solver.terms.make(to, term), ..a });
        }
        let bits = op.apply(from, to, self.concrete(a, from)?).or(Err(UNDEFINED))?;
        Ok(Value { bits, term: 0, ..a })
    }

    /// Notes a value of `ty` that is only a part of a pointer.
    pub(super) fn note_partial_pointer(&mut self, value: Value, ty: Ty) {
        if value.object != 0 && ty.bits < self.shared.program.target.pointer.bits {
            self.inexact(ADDRESS_BITS);
        }
    }

    /// Applies `op`. The types are those of `a`, `b` and the result.
    fn binary(&mut self, op: BinaryOp, types: [Ty; 3], a: Value, b: Value) -> Flow<Value> {
        let object = if a.object | b.object == 0 { 0 } else { self.provenance(op, a, b) };
        let deps = self.shared.sets.union(a.deps, b.deps);
        if a.term | b.term == 0 {
            let bits = op.apply(types[0], a.bits, b.bits).or(Err(UNDEFINED))?;
            return Ok(Value { bits, object, deps, term: 0 });
        }
        let defined = self.is_defined(op, types, a, b);
        self.assume(defined)?;
        let (x, y) = (self.shared.term(a, types[0]), self.shared.term(b, types[1]));
        if x == y && matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            return Ok(Value { deps, ..Value::of(op == BinaryOp::Eq) });
        }
        let term = self.shared.solver.terms.make(types[2], Term::Binary(op, x, y));
        Ok(Value { term, object, deps, bits: 0 })
    }

    /// Applies `op` to two values of one type.
    pub(super) fn apply(&mut self, op: BinaryOp, ty: Ty, a: Value, b: Value) -> Flow<Value> {
        self.binary(op, [ty; 3], a, b)
    }

    /// 1 if `op` is defined on the two values, and otherwise 0.
    pub(super) fn is_defined(&mut self, op: BinaryOp, types: [Ty; 3], a: Value, b: Value) -> Value {
        use BinaryOp::*;
        let only_b_matters = match op {
            AddExact | SubExact | MulExact => false,
            Div | Rem => !types[0].signed || b.bits != types[0].mask(),
            Shl | Shr => true,
            _ => return Value::of(true),
        };
        if b.term == 0 && (a.term == 0 || only_b_matters) {
            return Value::of(op.apply(types[0], a.bits, b.bits).is_ok());
        }
        let (x, y) = (self.shared.term(a, types[0]), self.shared.term(b, types[1]));
        let term = self.shared.solver.terms.make(Ty::U8, Term::Defined(op, x, y));
        Value { term, ..Value::default() }
    }

    /// What a read-modify-write stores. It does not depend on what was read.
    pub(super) fn updated(&mut self, op: UpdateOp, ty: Ty, old: Value, by: Value) -> Flow<Value> {
        let old = Value { deps: by.deps, ..old };
        let binary = match op {
            UpdateOp::Exchange => return Ok(by),
            UpdateOp::Add => BinaryOp::Add,
            UpdateOp::Sub => BinaryOp::Sub,
            UpdateOp::And | UpdateOp::Nand => BinaryOp::And,
            UpdateOp::Or => BinaryOp::Or,
            UpdateOp::Xor => BinaryOp::Xor,
            UpdateOp::Min | UpdateOp::Max => {
                let less = self.apply(BinaryOp::Lt, ty, old, by)?;
                return Ok(if self.decide(less)? == (op == UpdateOp::Min) { old } else { by });
            }
        };
        let new = self.apply(binary, ty, old, by)?;
        match op {
            UpdateOp::Nand => self.apply(BinaryOp::Xor, ty, new, Value::of(ty.mask())),
            _ => Ok(new),
        }
    }

    /// The object that the result of `op` points into. A run has one layout of memory, so nothing
    /// is proved once a result could differ in another.
    fn provenance(&mut self, op: BinaryOp, a: Value, b: Value) -> ObjectId {
        use BinaryOp::*;
        let (object, number) = if a.object == 0 { (b.object, a) } else { (a.object, b) };
        let constant = (number.object == 0 && number.term == 0).then_some(number.bits);
        let inverse = constant.map(|bits| !bits & self.shared.program.target.pointer.mask());
        let (objects, program) = (&self.shared.objects, self.shared.program);
        let is_tag = |bits: Option<u128>| {
            bits.is_some_and(|bits| bits < objects[object].alignment(program).into())
        };
        match op {
            Offset | Add | AddExact if number.object == 0 => object,
            Sub | SubExact if b.object == 0 => object,
            Sub | SubExact | Lt | Le | Eq | Ne if a.object == b.object => 0,
            // A pointer that has left its object, or outlived it, might equal one into another.
            Eq | Ne if number.object != 0 && !objects.has_left(a) && !objects.has_left(b) => {
                for object in [a.object, b.object] {
                    if self.shared.objects[object].can_end() {
                        self.note(Note::Compared(object));
                    }
                }
                0
            }
            Eq | Ne if number.object == 0 && number.term != 0 => 0,
            Lt | Le | Eq | Ne if constant.min(inverse).is_some_and(|distance| distance < PAGE) => 0,
            And if is_tag(constant) => 0,
            And if is_tag(inverse) => object,
            Or | Xor if is_tag(constant) => object,
            _ => {
                self.inexact(ADDRESS_BITS);
                0
            }
        }
    }

    /// A new unknown.
    pub(super) fn fresh_symbol(&mut self, ty: Ty) -> Value {
        self.thread.symbols += 1;
        self.shared.symbol(u64::from(self.thread.id) << 32 | u64::from(self.thread.symbols), ty)
    }

    /// A new unknown that the checker will be told the value of.
    pub(super) fn arbitrary(&mut self, ty: Ty) -> Value {
        let value = self.fresh_symbol(ty);
        self.record(Note::Input(value));
        value
    }

    pub(super) fn choose(&mut self, options: usize, is_odd: bool) -> Flow<usize> {
        Ok(self.ask(Question::Choose { options: options as u32, is_odd })?.value.bits as usize)
    }

    /// Whether `value` is other than zero.
    pub(super) fn decide(&mut self, value: Value) -> Flow<bool> {
        if value.term == 0 {
            return Ok(value.bits != 0);
        }
        let question = Question::Decide { term: value.term, is_odd: false, is_assumed: false };
        Ok(self.ask(question)?.value.bits != 0)
    }

    /// Goes on if `value` is other than zero, and otherwise has undefined behaviour.
    pub(super) fn assume(&mut self, value: Value) -> Flow {
        // If a thread that is alone stopped here, no other could run on.
        let (term, is_assumed) = (value.term, self.thread.is_alone);
        let bits = match term {
            0 => value.bits,
            _ => self.ask(Question::Decide { term, is_odd: true, is_assumed })?.value.bits,
        };
        if bits != 0 { Ok(()) } else { Err(UNDEFINED) }
    }

    /// The bits of `value`.
    pub(super) fn concrete(&mut self, value: Value, ty: Ty) -> Flow<u128> {
        if value.term == 0 {
            return Ok(value.bits);
        }
        let term = self.shared.term(value, ty);
        Ok(self.ask(Question::Concretize(term))?.value.bits)
    }
}
