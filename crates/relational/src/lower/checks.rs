//! Lowering a check to the branches on which it fails.

use espalier_ir::{BinaryOp, Condition, Expr, ExprKind, PropertyId, Ty};

use super::Builder;
use crate::code::Act;
use crate::term::Term;

/// Ways to fail, each a list of conditions that are all true.
type Faults = Vec<Vec<Term>>;

fn always() -> Faults {
    vec![Vec::new()]
}

fn less(left: &Term, right: &Term) -> Term {
    Term::binary(Ty::I32, BinaryOp::Lt, left.clone(), right.clone())
}

fn equal(term: &Term, number: i128) -> Term {
    Term::binary(Ty::I32, BinaryOp::Eq, term.clone(), Term::number(term.ty(), number))
}

impl Builder<'_> {
    pub(super) fn check(&mut self, property: PropertyId, condition: &Condition) {
        let faults = match condition {
            Condition::NonZero(value) => vec![vec![equal(&self.term(value), 0)]],
            Condition::Defined(expr) => match &expr.kind {
                ExprKind::Binary(op, a, b) => undefined(*op, self.term(a), self.term(b)),
                _ => always(),
            },
            Condition::HeapStart(_) | Condition::Readable(_) | Condition::Unknown => always(),
            Condition::InBounds { address, bytes } => {
                self.outside(address, bytes).unwrap_or_else(always)
            }
        };
        self.choose(faults.into_iter().map(Some).chain([None]), |this, fault| {
            if let Some(conditions) = fault {
                conditions.into_iter().for_each(|condition| this.assume(condition, true));
                this.emit(Act::Fail(property), None);
                this.ends.clear();
            }
        });
    }

    /// Covers an access at an offset from a global, which is always alive.
    fn outside(&mut self, address: &Expr, bytes: &Expr) -> Option<Faults> {
        let (region, offset) = self.term(address).pointer()?;
        let size = self.program.globals.get(region.index())?.bytes?;
        let bytes = self.term(bytes).as_number().filter(|bytes| *bytes >= 0)?;
        let (room, ty) = (i128::from(size) - bytes, self.graphs.target.pointer);
        (room >= 0).then(|| vec![vec![less(&Term::number(ty, room), &offset.cast(ty))]])
    }
}

fn undefined(op: BinaryOp, a: Term, b: Term) -> Faults {
    use BinaryOp::{AddExact, Div, MulExact, Rem, Shl, Shr, SubExact};
    let ty = a.ty();
    let greatest = (ty.mask() >> 1) as i128;
    let (zero, max) = (Term::number(ty, 0), Term::number(ty, greatest));
    let min = Term::number(ty, -greatest - 1);
    let with_b = |op, limit: &Term| Term::apply(op, limit.clone(), b.clone());
    match op {
        AddExact if ty.signed => vec![
            vec![less(&zero, &b), less(&with_b(SubExact, &max), &a)],
            vec![less(&b, &zero), less(&a, &with_b(SubExact, &min))],
        ],
        SubExact if ty.signed => vec![
            vec![less(&b, &zero), less(&with_b(AddExact, &max), &a)],
            vec![less(&zero, &b), less(&a, &with_b(AddExact, &min))],
        ],
        MulExact if ty.signed && ty.bits <= 32 => {
            let product = Term::apply(MulExact, a.cast(Ty::I64), b.cast(Ty::I64));
            vec![vec![less(&max.cast(Ty::I64), &product)], vec![less(&product, &min.cast(Ty::I64))]]
        }
        Div | Rem if ty.signed => {
            vec![vec![equal(&b, 0)], vec![equal(&b, -1), equal(&a, -greatest - 1)]]
        }
        Div | Rem => vec![vec![equal(&b, 0)]],
        Shl | Shr => {
            let last = Term::number(b.ty(), i128::from(ty.bits) - 1);
            vec![vec![less(&b, &Term::number(b.ty(), 0))], vec![less(&last, &b)]]
        }
        _ => always(),
    }
}
