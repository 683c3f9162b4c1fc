//! The IR's expressions as linear forms. What is not linear becomes a temporary variable.

use espalier_ir::{BinaryOp, Expr, ExprKind, Reg, Ty, UnaryOp};

use super::{Machine, Variable, is_tracked};
use crate::Ints;
use crate::numeric::{Constraint, Dim, Linear};

/// The numbers in a linear form stay below this, so that one more operation cannot overflow.
const LARGE: u128 = 1 << 90;

/// What a register stands for.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    /// A variable of the register's width.
    Dim(Dim),
    /// Any of these numbers.
    Values(Ints),
}

/// Says what each register stands for.
pub type Operands<'a> = &'a dyn Fn(Reg) -> Operand;

/// An expression's value is congruent to `linear`, and equal to it if `exact`.
struct Form {
    linear: Linear,
    exact: bool,
}

fn size(linear: &Linear) -> u128 {
    let coefficients = linear.terms().iter().map(|term| term.1.unsigned_abs());
    coefficients.fold(linear.constant().unsigned_abs(), u128::max)
}

/// Whether the expression is 0 or 1 by its form.
fn is_test(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Unary(UnaryOp::Cast, operand) => is_test(operand),
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) => is_test(a) && is_test(b),
        ExprKind::Binary(op, ..) => op.is_comparison(),
        _ => false,
    }
}

impl Machine {
    /// Sets `dim` to `value`, converted to its type. Valuations where it is undefined may go.
    pub fn assign(&mut self, dim: Dim, value: &Expr, operands: Operands) {
        let ty = self.ty(dim);
        if !is_tracked(ty) || !is_tracked(value.ty) {
            return self.set(dim, &self.evaluate(value, operands));
        }
        self.with_temporaries(|this| {
            let form = this.converted(value, ty, operands);
            let exact = form.exact || this.fits(&form.linear, ty);
            this.state.assign(dim, &form.linear);
            this.variables[dim.index()].exact = exact;
        });
    }

    /// Keeps the valuations where `condition` is not zero, or where it is if `truth` is false.
    pub fn assume(&mut self, condition: &Expr, truth: bool, operands: Operands) {
        use BinaryOp::{And, Eq, Ne, Or};
        match &condition.kind {
            _ if self.is_bottom() => {}
            ExprKind::Unary(UnaryOp::Cast, operand)
                if operand.ty.bits <= condition.ty.bits || is_test(operand) =>
            {
                self.assume(operand, truth, operands);
            }
            ExprKind::Binary(op @ (Eq | Ne), a, b) if b.kind == ExprKind::Constant(0) => {
                self.assume(a, truth == (*op == Ne), operands);
            }
            ExprKind::Binary(op @ (And | Or), a, b) if is_test(condition) => {
                let mut other = ((*op == And) != truth).then(|| self.clone());
                self.assume(a, truth, operands);
                other.as_mut().unwrap_or(self).assume(b, truth, operands);
                other.inspect(|other| self.join(other));
            }
            ExprKind::Binary(op, a, b) if op.is_comparison() => {
                self.compare(*op, a, b, truth, operands);
            }
            _ => self.compare(Ne, condition, &Expr::constant(condition.ty, 0), truth, operands),
        }
    }

    /// Covers the values of `expr`, from each variable's values alone.
    pub fn evaluate(&self, expr: &Expr, operands: Operands) -> Ints {
        match &expr.kind {
            ExprKind::Constant(pattern) => Ints::constant(expr.ty.number(*pattern)),
            ExprKind::Reg(reg) => match operands(*reg) {
                Operand::Dim(dim) => self.values(dim).wrap(expr.ty),
                Operand::Values(values) => values.wrap(expr.ty),
            },
            ExprKind::Global(_) | ExprKind::Function(_) => Ints::any(expr.ty).without(0),
            ExprKind::Unary(op, a) => self.evaluate(a, operands).unary(*op, a.ty, expr.ty),
            ExprKind::Binary(op, a, b) => {
                self.evaluate(a, operands).binary(*op, a.ty, &self.evaluate(b, operands))
            }
        }
    }

    fn with_temporaries(&mut self, work: impl FnOnce(&mut Machine)) {
        let dims = self.dims();
        work(self);
        self.remove_dims(&self.all_dims().skip(dims).collect::<Vec<_>>());
    }

    fn compare(&mut self, op: BinaryOp, a: &Expr, b: &Expr, holds: bool, operands: Operands) {
        let (left, right) = (self.evaluate(a, operands), self.evaluate(b, operands));
        if left.compared(op, a.ty, &right, holds).0.is_empty() {
            return self.state.clear();
        }
        if !is_tracked(a.ty) {
            return;
        }
        let equality =
            matches!(op, BinaryOp::Eq | BinaryOp::Ne).then_some((op == BinaryOp::Eq) == holds);
        if let Some(equal) = equality
            && let Some(are_equal) = self.clone().congruent(a, b, operands)
        {
            if are_equal != equal {
                self.state.clear();
            }
            return;
        }
        self.with_temporaries(|this| {
            let (left, right) = (this.exact(a, operands), this.exact(b, operands));
            match (equality, op == BinaryOp::Lt, holds) {
                (Some(true), ..) => this.assume_exact(Constraint::equal(left, right)),
                (Some(false), ..) => this.assume_different(left - right),
                (None, true, true) => this.assume_exact(Constraint::less(left, right)),
                (None, false, true) => this.assume_exact(Constraint::at_most(left, right)),
                (None, true, false) => this.assume_exact(Constraint::at_most(right, left)),
                (None, false, false) => this.assume_exact(Constraint::less(right, left)),
            }
        });
    }

    /// Whether the two are equal, if their difference shows that without wrapping either.
    fn congruent(mut self, a: &Expr, b: &Expr, operands: Operands) -> Option<bool> {
        let difference = self.form(a, operands).linear - self.form(b, operands).linear;
        let bounds = self.state.bounds(&difference);
        let differences = Ints::range(bounds.lo?, bounds.hi?).wrap(a.ty);
        if differences.contains(0) { differences.as_constant().map(|_| true) } else { Some(false) }
    }

    fn assume_different(&mut self, difference: Linear) {
        let bounds = self.quick_bounds(&difference);
        if bounds.lo == Some(0) {
            self.assume_exact(Constraint::less(0, difference));
        } else if bounds.hi == Some(0) {
            self.assume_exact(Constraint::less(difference, 0));
        }
    }

    /// A linear form that equals `expr`. It mentions only exact variables, which never move.
    fn exact(&mut self, expr: &Expr, operands: Operands) -> Linear {
        let Form { linear, exact } = self.form(expr, operands);
        if exact {
            return linear;
        }
        linear.terms().iter().for_each(|term| self.make_exact(term.0));
        if self.fits(&linear, expr.ty) {
            return linear;
        }
        let temporary = self.add_dim(expr.ty);
        self.state.assign(temporary, &linear);
        self.variables[temporary.index()] = Variable { ty: expr.ty, exact: false };
        self.make_exact_alone(temporary);
        temporary.into()
    }

    fn converted(&mut self, expr: &Expr, to: Ty, operands: Operands) -> Form {
        if to.bits > expr.ty.bits {
            return Form {
                linear: self.exact(expr, operands),
                exact: to.signed || !expr.ty.signed,
            };
        }
        let form = self.form(expr, operands);
        Form { exact: form.exact && to == expr.ty, ..form }
    }

    /// Every inexact variable in the form is at least as wide as `expr`. So the form stays valid
    /// when making other forms moves such a variable by a multiple of its type's size.
    fn form(&mut self, expr: &Expr, operands: Operands) -> Form {
        let linear = self.linear_form(expr, operands).filter(|form| size(&form.linear) < LARGE);
        linear.unwrap_or_else(|| {
            let values = if is_test(expr) {
                let possible = |truth| {
                    let mut state = self.clone();
                    state.assume(expr, truth, operands);
                    !state.is_bottom()
                };
                Ints::truth(possible(false), possible(true))
            } else {
                self.evaluate(expr, operands)
            };
            let linear = values.as_constant().map_or_else(
                || {
                    let temporary = self.add_dim(expr.ty);
                    self.restrict(temporary, &values);
                    temporary.into()
                },
                Linear::from,
            );
            Form { linear, exact: true }
        })
    }

    fn linear_form(&mut self, expr: &Expr, operands: Operands) -> Option<Form> {
        use BinaryOp::*;
        match &expr.kind {
            ExprKind::Reg(reg) => match operands(*reg) {
                Operand::Dim(dim) if self.ty(dim).bits == expr.ty.bits => {
                    let exact = self.is_exact(dim) && self.ty(dim) == expr.ty;
                    Some(Form { linear: dim.into(), exact })
                }
                _ => None,
            },
            ExprKind::Unary(UnaryOp::Cast, a) if is_tracked(a.ty) => {
                Some(self.converted(a, expr.ty, operands))
            }
            ExprKind::Binary(op @ (Add | Offset | Sub | AddExact | SubExact), a, b) => {
                let exact = matches!(op, AddExact | SubExact);
                let (a, b) = (self.operand(a, exact, operands), self.operand(b, exact, operands));
                Some(Form {
                    linear: if matches!(op, Sub | SubExact) { a - b } else { a + b },
                    exact,
                })
            }
            ExprKind::Binary(op @ (Mul | MulExact | Shl), a, b) => {
                let constant = |expr| self.evaluate(expr, operands).as_constant();
                let (varying, factor) = match (op, constant(b)) {
                    (Shl, Some(count @ 0..64)) => (a, 1 << count),
                    (Shl, _) => return None,
                    (_, Some(factor)) => (a, factor),
                    _ => (b, constant(a)?),
                };
                let exact = *op == MulExact;
                let linear = self.operand(varying, exact, operands);
                let small = size(&linear).saturating_mul(factor.unsigned_abs()) < LARGE;
                small.then(|| Form { linear: linear * factor, exact })
            }
            _ => None,
        }
    }

    fn operand(&mut self, expr: &Expr, exact: bool, operands: Operands) -> Linear {
        if exact {
            return self.exact(expr, operands);
        }
        let linear = self.form(expr, operands).linear;
        // Adding `UINT_MAX` is subtracting one.
        let signed = Ty::signed(expr.ty.bits);
        linear.as_constant().map_or(linear, |n| signed.number(signed.pattern(n)).into())
    }
}
