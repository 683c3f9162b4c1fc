//! Makes terms, each with the range that follows from its operands.

use espalier_domains::{RegionId, Value};
use espalier_ir::{BinaryOp, Expr, ExprKind, Reg, Ty, UnaryOp};
use smallvec::SmallVec;

use super::Lowering;
use crate::ranges;
use crate::ssa::{Form, Term, TermId};

impl Lowering<'_> {
    /// Lets this step pass only if `condition` is non-zero exactly when `holds`.
    pub(super) fn guard(&mut self, condition: TermId, holds: bool) {
        let Term { ty, ref form, .. } = *self.ssa.term(condition);
        let truth = if matches!(form, Form::Binary(op, ..) if op.is_comparison()) {
            condition
        } else {
            let zero = self.constant(ty, 0);
            self.term(ty, Form::Binary(BinaryOp::Ne, condition, zero))
        };
        self.step().guard = Some(self.narrowed(truth, &ranges::constant(ty, holds.into())));
    }

    /// The value of `term`, known from this step on to lie in `range`.
    pub(super) fn narrowed(&mut self, mut id: TermId, range: &Value) -> TermId {
        let Term { ty, step, range: ref old, .. } = *self.ssa.term(id);
        let new = old.meet(&range.wrap(ty));
        if new != *old {
            if step != self.here() {
                id = self.term(ty, Form::Unary(UnaryOp::Cast, id));
            }
            let term = &mut self.ssa.terms[id.index()];
            (term.range, term.constrains) = (new, true);
        }
        id
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> TermId {
        let ty = expr.ty;
        match &expr.kind {
            ExprKind::Constant(pattern) => {
                self.leaf(ty, Form::Leaf, ranges::constant(ty, *pattern))
            }
            ExprKind::Reg(reg) => match self.registers.get(*reg) {
                Some(term) => term,
                None => self.leaf(ty, Form::Leaf, Value::any(ty)),
            },
            ExprKind::Global(id) => self.address_of(self.graphs.global(self.ssa.thread, *id)),
            ExprKind::Function(id) => self.address_of(self.graphs.function(*id)),
            ExprKind::Unary(op, operand) => {
                let operand = self.expr(operand);
                self.term(ty, Form::Unary(*op, operand))
            }
            ExprKind::Binary(op, left, right) => {
                let form = Form::Binary(*op, self.expr(left), self.expr(right));
                self.term(ty, form)
            }
        }
    }

    fn address_of(&mut self, region: RegionId) -> TermId {
        self.leaf(self.graphs.target.pointer, Form::Leaf, ranges::start_of(region))
    }

    pub(super) fn constant(&mut self, ty: Ty, value: u32) -> TermId {
        self.leaf(ty, Form::Leaf, ranges::constant(ty, value.into()))
    }

    pub(super) fn term(&mut self, ty: Ty, form: Form) -> TermId {
        let terms = &self.ssa.terms;
        let range = ranges::evaluate(self.graphs, terms, ty, &form, |id| &terms[id.index()].range);
        self.leaf(ty, form, range)
    }

    pub(super) fn leaf(&mut self, ty: Ty, form: Form, range: Value) -> TermId {
        let (id, step) = (TermId::new(self.ssa.terms.len()), self.here());
        for operand in form.operands() {
            self.ssa.terms[operand.index()].users.push(id);
        }
        let users = SmallVec::new();
        self.ssa.terms.push(Term { ty, step, form, range, constrains: false, users });
        id
    }

    pub(super) fn ty(&self, reg: Reg) -> Ty {
        self.thread.registers[reg.index()].ty
    }
}
