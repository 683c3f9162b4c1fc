//! Lowers assignments, `++` and `--`.

use espalier_ir::{Expr, Order, UpdateOp};

use super::builder::Operands;
use super::{Lower, Lvalue};
use crate::ast::{self, Kind, Operator, TypeId};

/// Which value of an assignment's lvalue the enclosing expression uses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    None,
    Old,
    New,
}

impl<'m> Lower<'_, 'm> {
    pub(super) fn assign(
        &mut self,
        lvalue: &'m ast::Expr,
        value: &'m ast::Expr,
        used: Use,
    ) -> Expr {
        let mut open = self.code.first_operand();
        let to = self.lvalue(lvalue);
        self.code.next_operand(&mut open);
        let mut value = self.value_as(value, lvalue.ty);
        // A struct is read as part of its own operand, which may come before the other.
        if open.have_code() && self.types.is_aggregate(lvalue.ty) {
            value = self.copied(value, lvalue.ty);
        }
        self.code.next_operand(&mut open);
        self.store_result(open, &to, value, used)
    }

    /// `lvalue op= value`.
    pub(super) fn modify(
        &mut self,
        op: Operator,
        lvalue: &'m ast::Expr,
        value: &'m ast::Expr,
        used: Use,
    ) -> Expr {
        let mut open = self.code.first_operand();
        let to = self.lvalue(lvalue);
        let old = (!self.types[lvalue.ty].atomic).then(|| self.read(&to));
        self.code.next_operand(&mut open);
        let operand = (self.value(value), value.ty);
        let Some(old) = old else {
            self.code.end_operands(open);
            let (old, new) = self.modify_atomic(op, &to, operand);
            return if used == Use::Old { old } else { new };
        };
        self.code.next_operand(&mut open);
        let old = if used == Use::Old { self.code.snapshot(old) } else { old };
        let new = self.combine(op, (old.clone(), lvalue.ty), operand);
        let new = self.store_result(open, &to, new, used);
        if used == Use::Old { old } else { new }
    }

    /// Ends an assignment with its store. That comes after the values of the operands are known,
    /// but not necessarily after their own stores, as in `slots[tail++] = item`.
    fn store_result(
        &mut self,
        open: Operands,
        lvalue: &Lvalue,
        mut value: Expr,
        used: Use,
    ) -> Expr {
        if used != Use::None && !lvalue.is_register() && self.types.scalar(lvalue.ty).is_some() {
            value = self.code.loose_value(value);
        }
        let result = self.write(lvalue, value);
        self.code.end_with_store(open);
        result
    }

    /// What `old op= operand` stores. Clang has converted the operand to the type of the operation.
    fn combine(
        &mut self,
        op: Operator,
        (old, ty): (Expr, TypeId),
        operand: (Expr, TypeId),
    ) -> Expr {
        let is_own =
            matches!(op, Operator::Shl | Operator::Shr) || self.types.pointee(ty).is_some();
        let via = self.types.promoted(if is_own { ty } else { operand.1 });
        let left = self.convert(old, ty, via);
        let operand = if is_own { operand } else { (self.convert(operand.0, operand.1, via), via) };
        let result = self.arithmetic(op, (left, via), operand, via);
        self.convert(result, via, ty)
    }

    fn modify_atomic(
        &mut self,
        op: Operator,
        lvalue: &Lvalue,
        (operand, via): (Expr, TypeId),
    ) -> (Expr, Expr) {
        let (address, ty) = (self.checked_address(lvalue), self.machine_type(lvalue.ty));
        let is_integer =
            |id: TypeId| matches!(self.types[id].kind, Kind::Int { ty, width } if ty.bits == width);
        let is_pointer = self.types.pointee(lvalue.ty).is_some();
        let update = match op {
            Operator::Add => Some(UpdateOp::Add),
            Operator::Sub => Some(UpdateOp::Sub),
            Operator::And => Some(UpdateOp::And),
            Operator::Or => Some(UpdateOp::Or),
            Operator::Xor => Some(UpdateOp::Xor),
            _ => None,
        };
        let Some(op) = update.filter(|_| (is_pointer || is_integer(lvalue.ty)) && is_integer(via))
        else {
            let combine = |this: &mut Self, old| this.combine(op, (old, lvalue.ty), (operand, via));
            return self.update_by_loop(address, ty, Order::SeqCst, combine);
        };
        let value = if is_pointer { self.scaled(operand, lvalue.ty) } else { operand.cast(ty) };
        self.update(address, op, value, Order::SeqCst, is_pointer)
    }
}
