//! The accesses, guards and terms that each instruction makes.

use espalier_domains::Value;
use espalier_ir::{
    BinaryOp, Condition, Expr, Fence, Instr, LOCKED, LockMode, Order, Reg, Ty, UnaryOp,
};
use espalier_thread_graph::Node;

use super::Lowering;
use crate::ranges;
use crate::ssa::{Access, Effect, Form, TermId};

impl Lowering<'_> {
    pub(super) fn instr(&mut self, node: &Node, instr: &Instr, succeeds: bool) {
        match instr {
            Instr::Assign { dst, value } => {
                let value = self.expr(value);
                let value = self.narrowed(value, &node.result);
                self.registers.set(*dst, Some(value));
            }
            Instr::Load { dst, address, order, .. } => {
                let access = self.load(node, address, self.ty(*dst), *order);
                self.registers.set(*dst, access.loaded);
                self.step().effect = Effect::Access(access);
            }
            Instr::Store { address, value, order } => {
                let access = self.access(node, address, value.ty, *order);
                let value = self.expr(value);
                let (stored, data) =
                    (Some(self.narrowed(value, &node.stored)), [Some(value), None]);
                self.step().effect = Effect::Access(Access { stored, data, ..access });
            }
            Instr::Update { dst, address, op, value, order } => {
                let operand = self.expr(value);
                let access = self.load(node, address, self.ty(*dst), *order);
                let stored =
                    access.loaded.map(|old| self.term(access.ty, Form::Update(*op, old, operand)));
                self.registers.set(*dst, access.loaded);
                let data = [Some(operand), None];
                self.step().effect = Effect::Access(Access { stored, data, ..access });
            }
            Instr::CompareSwap {
                dst,
                swapped,
                address,
                expected,
                desired,
                order,
                failure,
                weak,
                keeps_expected,
            } => {
                let (expected, desired) = (self.expr(expected), self.expr(desired));
                let order = if succeeds { *order } else { *failure };
                let mut access = self.load(node, address, self.ty(*dst), order);
                let (Some(old), flag) = (access.loaded, self.ty(*swapped)) else { return };
                let mut equal = self.term(flag, Form::Binary(BinaryOp::Eq, old, expected));
                if succeeds {
                    (access.stored, access.data) = (Some(desired), [Some(expected), Some(desired)]);
                } else if *weak {
                    let zero = self.constant(flag, 0);
                    equal = self.term(flag, Form::Binary(BinaryOp::And, equal, zero));
                }
                self.guard(equal, succeeds);
                self.registers
                    .set(*dst, Some(if succeeds && *keeps_expected { expected } else { old }));
                self.registers.set(*swapped, Some(equal));
                self.step().effect = Effect::Access(Access { failed_swap: !succeeds, ..access });
            }
            Instr::Lock { address, mode, taken, .. } => {
                self.lock(node, address, *mode, *taken, succeeds)
            }
            Instr::Unlock { address, .. } => self.unlock(node, address),
            Instr::Fence(fence) => self.step().fence = Some(*fence),
            Instr::AtomicBegin | Instr::AtomicEnd => self.step().fence = Some(Fence::FULL),
            // The last term of the step, which a goal narrows to zero.
            Instr::Check { condition: Condition::NonZero(value), .. } => {
                let value = self.expr(value);
                self.term(self.ssa.term(value).ty, Form::Unary(UnaryOp::Cast, value));
            }
            Instr::Check { .. } | Instr::Visit(_) | Instr::SpinEnd { .. } => {}
            _ => unreachable!("a thread graph has no such instruction: {instr:?}"),
        }
    }

    fn lock(
        &mut self,
        node: &Node,
        word: &Expr,
        mode: LockMode,
        taken: Option<Reg>,
        succeeds: bool,
    ) {
        let order = if succeeds { Order::Acquire } else { Order::Relaxed };
        let (mut access, old) = self.lock_word(node, word, order);
        let [free, one, locked] = [0, 1, LOCKED].map(|value| self.constant(Ty::U32, value));
        let (available, stored) = match mode {
            LockMode::Exclusive => (Form::Binary(BinaryOp::Eq, old, free), locked),
            LockMode::Shared => (
                Form::Binary(BinaryOp::Ne, old, locked),
                self.term(Ty::U32, Form::Binary(BinaryOp::Add, old, one)),
            ),
        };
        let available = self.term(Ty::U32, available);
        self.guard(available, succeeds);
        if let Some(taken) = taken {
            let flag = self.constant(self.ty(taken), succeeds.into());
            self.registers.set(taken, Some(flag));
        }
        access.stored = succeeds.then_some(stored);
        self.step().effect = Effect::Access(access);
    }

    /// Stores `(old - 1) * (old != LOCKED && old != 0)`, which is 0 wherever no reader is left.
    fn unlock(&mut self, node: &Node, word: &Expr) {
        let (mut access, old) = self.lock_word(node, word, Order::Giving);
        let [one, limit] = [1, LOCKED - 1].map(|value| self.constant(Ty::U32, value));
        let fewer = self.term(Ty::U32, Form::Binary(BinaryOp::Sub, old, one));
        let counts = self.term(Ty::U32, Form::Binary(BinaryOp::Lt, fewer, limit));
        access.stored = Some(self.term(Ty::U32, Form::Binary(BinaryOp::Mul, fewer, counts)));
        self.step().effect = Effect::Access(access);
    }

    fn lock_word(&mut self, node: &Node, word: &Expr, order: Order) -> (Access, TermId) {
        let access = self.access(node, word, Ty::U32, order);
        let old = self.leaf(Ty::U32, Form::Loaded, Value::any(Ty::U32));
        (Access { loaded: Some(old), ..access }, old)
    }

    fn access(&mut self, node: &Node, address: &Expr, ty: Ty, order: Order) -> Access {
        let computed = self.expr(address);
        let range = ranges::addresses(&node.address).meet(&self.ssa.term(computed).range);
        let address = self.leaf(address.ty, Form::Address(computed), range);
        Access {
            address,
            loaded: None,
            stored: None,
            data: [None; 2],
            ty,
            order,
            failed_swap: false,
        }
    }

    fn load(&mut self, node: &Node, address: &Expr, ty: Ty, order: Order) -> Access {
        let access = self.access(node, address, ty, order);
        let loaded = self.leaf(ty, Form::Loaded, node.result.wrap(ty));
        // The initial value that it can read depends on where it reads.
        self.ssa.terms[access.address.index()].users.push(loaded);
        Access { loaded: Some(loaded), ..access }
    }
}
