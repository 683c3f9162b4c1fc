//! Expressions over variables, simplified as they are built.

use std::rc::Rc;

use espalier_domains::RegionId;
use espalier_ir::{BinaryOp, Ty, UnaryOp};

/// Whose variables: the shared memory's, or one thread instance's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u32);

impl Slot {
    /// The cells of shared memory.
    pub const SHARED: Slot = Slot(0);
    /// The registers of whichever instance runs the code that mentions them.
    pub const OWN: Slot = Slot(1);
    /// A value on its way into a variable.
    pub const SCRATCH: Slot = Slot(2);
    /// How much the environment adds to each counter.
    pub const ENVIRONMENT: Slot = Slot(3);

    /// The slot of the thread instance with this number.
    pub fn instance(number: usize) -> Slot {
        Slot(4 + number as u32)
    }
}

/// A register or a memory cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var {
    pub slot: Slot,
    pub index: u32,
    pub ty: Ty,
}

impl Var {
    pub fn is_shared(self) -> bool {
        self.slot == Slot::SHARED
    }

    /// The same register of another instance, if this is one of `from`.
    pub fn moved(self, from: Slot, to: Slot) -> Var {
        if self.slot == from { Var { slot: to, ..self } } else { self }
    }
}

/// A typed expression, with the meaning of the IR's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// A bit pattern.
    Number(Ty, u128),
    /// A byte offset from the start of a region that is one object.
    Address(Ty, RegionId, i64),
    Var(Var),
    Unary(Ty, UnaryOp, Rc<Term>),
    Binary(Ty, BinaryOp, Rc<[Term; 2]>),
}

impl From<Var> for Term {
    fn from(var: Var) -> Term {
        Term::Var(var)
    }
}

/// The pattern as a signed number, whatever the type's own sign.
pub fn signed(ty: Ty, pattern: u128) -> i128 {
    Ty::signed(ty.bits).number(pattern)
}

impl Term {
    pub fn number(ty: Ty, number: i128) -> Term {
        Term::Number(ty, ty.pattern(number))
    }

    pub fn ty(&self) -> Ty {
        match *self {
            Term::Var(var) => var.ty,
            Term::Number(ty, _)
            | Term::Address(ty, ..)
            | Term::Unary(ty, ..)
            | Term::Binary(ty, ..) => ty,
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Term::Number(..) | Term::Address(..))
    }

    pub fn as_number(&self) -> Option<i128> {
        if let Term::Number(ty, pattern) = *self { Some(ty.number(pattern)) } else { None }
    }

    /// Whether this is a comparison, and so 0 or 1.
    pub fn is_test(&self) -> bool {
        matches!(self, Term::Binary(_, op, _) if op.is_comparison())
    }

    /// Whether this is a sum of multiples of variables, up to casts.
    pub fn is_linear(&self) -> bool {
        use BinaryOp::{Add, AddExact, Mul, MulExact, Offset, Sub, SubExact};
        match self {
            Term::Unary(_, op, operand) => *op == UnaryOp::Cast && operand.is_linear(),
            Term::Binary(_, Add | AddExact | Sub | SubExact | Offset, sides) => {
                sides.iter().all(Term::is_linear)
            }
            Term::Binary(_, Mul | MulExact, sides) => {
                sides[0].is_linear() && sides[1].is_constant()
            }
            Term::Binary(..) => false,
            _ => true,
        }
    }

    /// Whether the outermost operation is undefined for some operands.
    pub fn is_partial(&self) -> bool {
        use BinaryOp::{AddExact, Div, MulExact, Rem, Shl, Shr, SubExact};
        match self {
            Term::Binary(ty, Shl | Shr, sides) => {
                !sides[1].as_number().is_some_and(|count| (0..ty.bits.into()).contains(&count))
            }
            Term::Binary(_, Div | Rem, sides) => sides[1].as_number().is_none_or(|by| by <= 0),
            Term::Binary(_, AddExact | SubExact | MulExact, _)
            | Term::Unary(_, UnaryOp::FloatToInt, _) => true,
            _ => false,
        }
    }

    pub fn cast(self, to: Ty) -> Term {
        Term::unary(to, UnaryOp::Cast, self)
    }

    pub fn unary(ty: Ty, op: UnaryOp, operand: Term) -> Term {
        if let Term::Number(from, pattern) = operand
            && let Ok(result) = op.apply(from, ty, pattern)
        {
            return Term::Number(ty, result);
        }
        match &operand {
            _ if op != UnaryOp::Cast => {}
            _ if operand.ty() == ty => return operand,
            Term::Binary(_, test, sides) if test.is_comparison() => {
                return Term::Binary(ty, *test, Rc::clone(sides));
            }
            Term::Address(from, region, offset) if from.bits == ty.bits => {
                return Term::Address(ty, *region, *offset);
            }
            Term::Unary(middle, UnaryOp::Cast, inner) if ty.bits <= middle.bits => {
                return Term::clone(inner).cast(ty);
            }
            _ => {}
        }
        Term::Unary(ty, op, Rc::new(operand))
    }

    /// `left op right`, of the left operand's type.
    pub fn apply(op: BinaryOp, left: Term, right: Term) -> Term {
        Term::binary(left.ty(), op, left, right)
    }

    pub fn binary(ty: Ty, op: BinaryOp, left: Term, right: Term) -> Term {
        use BinaryOp::{Add, AddExact, Eq, Mul, MulExact, Ne};
        if matches!(op, Add | AddExact | Mul | MulExact | Eq | Ne)
            && left.as_number().is_some()
            && right.as_number().is_none()
        {
            return Term::binary(ty, op, right, left);
        }
        Term::simpler(ty, op, &left, &right)
            .unwrap_or_else(|| Term::Binary(ty, op, Rc::new([left, right])))
    }

    /// A term with the value of `left op right`, wherever that is defined.
    fn simpler(ty: Ty, op: BinaryOp, left: &Term, right: &Term) -> Option<Term> {
        use BinaryOp::{Add, AddExact, Eq, Le, Lt, Mul, MulExact, Ne, Offset, Sub, SubExact};
        let truth = |holds: bool| Some(Term::Number(ty, holds.into()));
        match (op, left, right) {
            (_, Term::Number(of, a), Term::Number(_, b)) => {
                op.apply(*of, *a, *b).ok().map(|result| Term::Number(ty, result))
            }
            (Add | AddExact | Sub | SubExact | Offset | BinaryOp::Or, _, Term::Number(_, 0))
            | (Mul | MulExact, _, Term::Number(_, 1)) => Some(left.clone()),
            (Sub, _, Term::Number(_, b)) => {
                Some(Term::apply(Add, left.clone(), Term::Number(ty, b.wrapping_neg() & ty.mask())))
            }
            (SubExact, _, Term::Number(_, b)) => {
                let negated = SubExact.apply(ty, 0, *b).ok()?;
                Some(Term::apply(AddExact, left.clone(), Term::Number(ty, negated)))
            }
            (Add | Offset, Term::Address(_, region, offset), Term::Number(_, b)) => {
                let sum = signed(ty, ty.pattern(i128::from(*offset) + signed(ty, *b)));
                Some(Term::Address(ty, *region, sum as i64))
            }
            (Add | AddExact | Offset, Term::Binary(_, inner, sides), Term::Number(_, b))
                if *inner == op =>
            {
                let Term::Number(_, a) = sides[1] else { return None };
                let sum = op.apply(ty, a, *b).ok()?;
                Some(Term::apply(op, sides[0].clone(), Term::Number(ty, sum)))
            }
            (Sub | SubExact, ..) => left.distance(right),
            (Eq | Ne, Term::Address(..), Term::Number(_, 0)) => truth(op == Ne),
            (Eq | Ne, Term::Address(_, a, 0), Term::Address(_, b, 0)) => {
                truth((a == b) == (op == Eq))
            }
            (Eq | Ne, ..) => {
                Some(Term::binary(ty, op, left.distance(right)?, Term::Number(left.ty(), 0)))
            }
            (Lt | Le, ..) if left == right => truth(op == Le),
            _ => None,
        }
    }

    /// The wrapped difference, if the two differ by a number or point into one object.
    pub fn distance(&self, from: &Term) -> Option<Term> {
        let ty = self.ty();
        if let (Some((region, own)), Some((other, theirs))) = (self.pointer(), from.pointer()) {
            return (region == other).then(|| Term::apply(BinaryOp::Sub, own, theirs));
        }
        let ((base, own), (other, theirs)) = (self.summands(), from.summands());
        (base == other).then(|| Term::Number(ty, own.wrapping_sub(theirs) & ty.mask()))
    }

    /// The region that this points into, and the offset, if its form shows them.
    pub fn pointer(&self) -> Option<(RegionId, Term)> {
        match self {
            Term::Address(ty, region, offset) => {
                Some((*region, Term::number(*ty, (*offset).into())))
            }
            Term::Binary(_, BinaryOp::Offset, sides) => {
                let (region, offset) = sides[0].pointer()?;
                Some((region, Term::apply(BinaryOp::Add, offset, sides[1].clone())))
            }
            _ => None,
        }
    }

    /// A term of this width, if one is needed, and a pattern, whose wrapped sum is this term.
    pub fn summands(&self) -> (Option<&Term>, u128) {
        use BinaryOp::{Add, AddExact, Offset};
        match self {
            Term::Number(_, pattern) => (None, *pattern),
            Term::Unary(ty, UnaryOp::Cast, inner) if inner.ty().bits == ty.bits => inner.summands(),
            Term::Binary(ty, Add | AddExact | Offset, sides) => match sides[1] {
                Term::Number(_, added) => {
                    let (base, sum) = sides[0].summands();
                    (base, sum.wrapping_add(added) & ty.mask())
                }
                _ => (Some(self), 0),
            },
            _ => (Some(self), 0),
        }
    }

    /// Calls `visit` on this term and on each one inside it.
    pub fn walk(&self, visit: &mut impl FnMut(&Term)) {
        visit(self);
        match self {
            Term::Unary(_, _, operand) => operand.walk(visit),
            Term::Binary(_, _, sides) => sides.iter().for_each(|side| side.walk(visit)),
            _ => {}
        }
    }

    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }

    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        self.walk(&mut |term| {
            if let Term::Var(var) = term {
                visit(*var);
            }
        });
    }

    pub fn contains(&self, part: &Term) -> bool {
        let mut found = false;
        self.walk(&mut |term| found |= term == part);
        found
    }

    /// Replaces each outermost part for which `replace` gives a term, which must have its type.
    pub fn rewrite(&self, replace: &impl Fn(&Term) -> Option<Term>) -> Term {
        replace(self).unwrap_or_else(|| match self {
            Term::Unary(ty, op, operand) => Term::unary(*ty, *op, operand.rewrite(replace)),
            Term::Binary(ty, op, sides) => {
                Term::binary(*ty, *op, sides[0].rewrite(replace), sides[1].rewrite(replace))
            }
            _ => self.clone(),
        })
    }

    pub fn substitute(&self, value: &impl Fn(Var) -> Term) -> Term {
        self.rewrite(&|term| if let Term::Var(var) = term { Some(value(*var)) } else { None })
    }
}

#[cfg(test)]
mod tests;
