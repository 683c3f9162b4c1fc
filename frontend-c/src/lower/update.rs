//! Read-modify-writes, for `_Atomic` operators, built-in functions and assembly alike.

use espalier_ir::{BinaryOp, Expr, Instr, Order, Ty, UpdateOp};

use super::Lower;

impl Lower<'_, '_> {
    /// Emits a read-modify-write, and gives the old value and the new one.
    pub fn update(
        &mut self,
        address: Expr,
        op: UpdateOp,
        value: Expr,
        order: Order,
        is_pointer: bool,
    ) -> (Expr, Expr) {
        let (address, value) = (address.cast(self.code.pointer), self.code.snapshot(value));
        let operand = value.clone();
        let old =
            self.code.define(value.ty, |dst| Instr::Update { dst, address, op, value, order });
        (old.clone(), self.updated(op, old, operand, is_pointer))
    }

    /// What a read-modify-write stores.
    pub fn updated(&mut self, op: UpdateOp, old: Expr, operand: Expr, is_pointer: bool) -> Expr {
        let mut apply = |op| self.code.binary(op, old.clone(), operand.clone());
        match op {
            UpdateOp::Add if is_pointer => apply(BinaryOp::Offset),
            UpdateOp::Add => apply(BinaryOp::Add),
            UpdateOp::Sub => apply(BinaryOp::Sub),
            UpdateOp::And => apply(BinaryOp::And),
            UpdateOp::Or => apply(BinaryOp::Or),
            UpdateOp::Xor => apply(BinaryOp::Xor),
            UpdateOp::Nand => {
                let both = apply(BinaryOp::And);
                self.code.with(BinaryOp::Xor, both, -1)
            }
            UpdateOp::Exchange => operand,
            UpdateOp::Min | UpdateOp::Max => {
                // Without a branch, which would order later stores: `old` or `operand`, by a mask.
                let (is_less, difference) =
                    (apply(BinaryOp::Lt).cast(old.ty), apply(BinaryOp::Xor));
                let mask = self.code.with(BinaryOp::Sub, is_less, 1);
                let change = self.code.binary(BinaryOp::And, difference, mask);
                self.code.binary(
                    BinaryOp::Xor,
                    if op == UpdateOp::Min { old } else { operand },
                    change,
                )
            }
        }
    }

    /// Emits a compare-and-swap, and gives the old value and whether it swapped.
    pub fn compare_swap(
        &mut self,
        address: Expr,
        (expected, desired): (Expr, Expr),
        (order, failure): (Order, Order),
        weak: bool,
    ) -> (Expr, Expr) {
        let (address, desired) = (address.cast(self.code.pointer), desired.cast(expected.ty));
        let (dst, swapped) =
            (self.code.register(expected.ty, None), self.code.register(Ty::U8, None));
        self.code.emit(Instr::CompareSwap {
            dst,
            swapped,
            address,
            expected,
            desired,
            order,
            failure,
            weak,
            keeps_expected: false,
        });
        (self.code.read(dst), self.code.read(swapped))
    }

    /// Atomically replaces a value by what `compute` makes of it, and gives the old and the new one.
    ///
    /// A compiler makes this a loop around a compare-and-swap. Its failed rounds only load, so no
    /// outcome is lost by keeping just the last round.
    pub fn update_by_loop(
        &mut self,
        address: Expr,
        ty: Ty,
        order: Order,
        compute: impl FnOnce(&mut Self, Expr) -> Expr,
    ) -> (Expr, Expr) {
        let old = self.code.load(ty, address.clone(), Order::Relaxed);
        let new = compute(self, old.clone());
        let (old, swapped) =
            self.compare_swap(address, (old, new.clone()), (order, Order::Relaxed), false);
        self.code.assume(swapped);
        (old, new)
    }
}
