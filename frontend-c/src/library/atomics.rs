//! The `__c11_atomic`, `__atomic` and `__sync` built-ins. `<stdatomic.h>` expands to them.

use espalier_ir::{BinaryOp, Expr, Fence, Order, Source, Terminator, Ty, UpdateOp};

use super::{memory, success};
use crate::ast::{Operator, Slot, TypeId, Types};
use crate::lower::builder::constant;
use crate::lower::{Argument, Lower};

/// The orders by their numbers in C. `consume` is read as `acquire`.
const ORDERS: [Order; 6] =
    [Order::Relaxed, Order::Acquire, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];

/// The object that a built-in works on.
struct Object {
    address: Expr,
    ty: TypeId,
    word: Ty,
}

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let (is_c11, operation) = match name.strip_prefix("__c11_atomic_") {
        Some(operation) => (true, operation),
        None => (false, name.strip_prefix("__atomic_").or(name.strip_prefix("__sync_"))?),
    };
    match (operation, arguments) {
        ("thread_fence", [order]) => {
            return Some(with_order(lower, &order.value, Ty::I32, &mut |lower, order| {
                if order != Order::Relaxed {
                    lower.code.fence(Fence::Atomic(order));
                }
                success()
            }));
        }
        ("signal_fence", _) => return Some(success()),
        ("synchronize", _) => {
            lower.code.fence(Fence::Atomic(Order::SeqCst));
            return Some(success());
        }
        ("is_lock_free", _) => {
            return Some(lower.any_within(Ty::U8, Source::Outside(name.into()), 0, 1));
        }
        _ => {}
    }
    let (pointer, rest) = arguments.split_first()?;
    let pointee = match operation {
        "test_and_set" | "clear" => Types::BYTE,
        _ => lower.types.pointee(pointer.ty)?,
    };
    let lvalue = lower.part(pointer.value.clone(), Slot::whole(pointee));
    let Some(word) = lower.word(pointee) else { return Some(lower.zero(ty)) };
    let object = Object { address: lower.checked_address(&lvalue), ty: pointee, word };
    let result = match name.starts_with("__sync_") {
        true => legacy(
            lower,
            operation.trim_end_matches(|c: char| c == '_' || c.is_numeric()),
            &object,
            rest,
        ),
        false => modern(lower, operation, is_c11, &object, rest),
    };
    Some(result.unwrap_or_else(|| lower.unsupported(&format!("`{name}`"), ty)))
}

/// Lowers `access` with the order that `order` stands for. One that is not constant is tested.
fn with_order<'l, 'm>(
    lower: &mut Lower<'l, 'm>,
    order: &Expr,
    ty: Ty,
    access: &mut dyn FnMut(&mut Lower<'l, 'm>, Order) -> Expr,
) -> Expr {
    // The higher bits are hints for lock elision. Compilers take an invalid order as the strongest.
    let number = lower.code.with(BinaryOp::And, order.clone().cast(Ty::I32), 0xffff);
    if let Some(number) = constant(&number) {
        return access(lower, ORDERS[(number as usize).min(5)]);
    }
    let (result, after) = (lower.code.register(ty, None), lower.code.block());
    for (bound, order) in ORDERS.into_iter().enumerate().filter(|&(number, _)| number != 1) {
        let applies = match order {
            Order::SeqCst => Expr::constant(Ty::I32, 1),
            _ => lower.code.with(BinaryOp::Le, number.clone(), bound as i128),
        };
        lower.when(applies, |lower| {
            let value = access(lower, order);
            lower.code.assign(result, value);
            lower.code.end(Terminator::Jump(after));
        });
    }
    lower.code.end_then(Terminator::Halt, after);
    lower.code.read(result)
}

/// What a load or a store keeps of an order that may be invalid for it.
fn restricted(order: Order, own: Order) -> Order {
    match order {
        Order::AcqRel => own,
        Order::Acquire | Order::Release if order != own => Order::Relaxed,
        _ => order,
    }
}

impl Object {
    fn word_of(&self, lower: &mut Lower, argument: &Argument) -> Option<Expr> {
        let value = lower.convert(argument.value.clone(), argument.ty, self.ty);
        lower.word_of_value(value, self.ty)
    }

    /// The word that `pointer` points to.
    fn fetch(&self, lower: &mut Lower, pointer: &Argument) -> Expr {
        memory::read(lower, &pointer.value, self.word)
    }

    fn deliver(&self, lower: &mut Lower, pointer: &Argument, word: Expr) -> Expr {
        memory::write(lower, &pointer.value, word);
        success()
    }

    fn load(&self, lower: &mut Lower, order: &Argument) -> Expr {
        with_order(lower, &order.value, self.word, &mut |lower, order| {
            lower.code.load(self.word, self.address.clone(), restricted(order, Order::Acquire))
        })
    }

    fn store(&self, lower: &mut Lower, word: Expr, order: &Argument) -> Expr {
        with_order(lower, &order.value, Ty::I32, &mut |lower, order| {
            lower.code.store(self.address.clone(), word.clone(), restricted(order, Order::Release));
            success()
        })
    }

    fn exchange(&self, lower: &mut Lower, word: Expr, order: &Argument) -> Expr {
        with_order(lower, &order.value, self.word, &mut |lower, order| {
            lower.update(self.address.clone(), UpdateOp::Exchange, word.clone(), order, false).0
        })
    }

    /// Applies the operation `name`, and gives the old value or, if `gives_new`, the new one.
    fn compute(
        &self,
        lower: &mut Lower,
        name: &str,
        operand: &Argument,
        gives_new: bool,
        order: Order,
    ) -> Option<Expr> {
        let op = match name {
            "add" => UpdateOp::Add,
            "sub" => UpdateOp::Sub,
            "and" => UpdateOp::And,
            "or" => UpdateOp::Or,
            "xor" => UpdateOp::Xor,
            "nand" => UpdateOp::Nand,
            "min" => UpdateOp::Min,
            "max" => UpdateOp::Max,
            _ => return None,
        };
        let (address, ty) = (self.address.clone(), self.ty);
        if lower.types.is_floating(ty) {
            let op = [(UpdateOp::Add, Operator::Add), (UpdateOp::Sub, Operator::Sub)]
                .into_iter()
                .find(|pair| pair.0 == op)?
                .1;
            let operand = lower.convert(operand.value.clone(), operand.ty, ty);
            let compute =
                |lower: &mut Lower, old| lower.arithmetic(op, (old, ty), (operand, ty), ty);
            let (old, new) = lower.update_by_loop(address, self.word, order, compute);
            return Some(if gives_new { new } else { old });
        }
        let value = operand.value.clone().cast(self.word);
        let (old, new) = lower.update(address, op, value, order, lower.types.pointee(ty).is_some());
        Some(if gives_new { new } else { old })
    }

    /// A compare-and-swap that writes what it found to `*expected` when it fails.
    fn compare_exchange(
        &self,
        lower: &mut Lower,
        expected: &Argument,
        desired: Expr,
        weak: bool,
        orders: [&Argument; 2],
    ) -> Expr {
        let wanted = self.fetch(lower, expected);
        with_order(lower, &orders[0].value, Ty::U8, &mut |lower, order| {
            with_order(lower, &orders[1].value, Ty::U8, &mut |lower, failure| {
                let (values, orders) = (
                    (wanted.clone(), desired.clone()),
                    (order, restricted(failure, Order::Acquire)),
                );
                let (old, swapped) = lower.compare_swap(self.address.clone(), values, orders, weak);
                // `passes::write_back` knows this shape, and removes the branch where it can.
                let failed = lower.code.with(BinaryOp::Eq, swapped.clone(), 0);
                lower.when(failed, |lower| {
                    lower.code.store(expected.value.clone(), old, Order::Plain)
                });
                swapped
            })
        })
    }
}

/// The built-ins that take an order. GCC's forms without `_n` pass values by pointer.
fn modern(
    lower: &mut Lower,
    operation: &str,
    is_c11: bool,
    object: &Object,
    rest: &[Argument],
) -> Option<Expr> {
    let by_value = is_c11 || operation.ends_with("_n");
    let operand = |lower: &mut Lower, argument| match by_value {
        true => object.word_of(lower, argument),
        false => Some(object.fetch(lower, argument)),
    };
    Some(match (operation.trim_end_matches("_n"), rest) {
        ("init", [value]) => {
            let word = object.word_of(lower, value)?;
            lower.code.store(object.address.clone(), word, Order::Plain);
            success()
        }
        ("load", [order]) => {
            let word = object.load(lower, order);
            lower.value_of_word(word, object.ty)
        }
        ("load", [result, order]) => {
            let word = object.load(lower, order);
            object.deliver(lower, result, word)
        }
        ("store", [value, order]) => {
            let word = operand(lower, value)?;
            object.store(lower, word, order)
        }
        ("clear", [order]) => object.store(lower, Expr::constant(Ty::U8, 0), order),
        ("test_and_set", [order]) => {
            let old = object.exchange(lower, Expr::constant(Ty::U8, 1), order);
            lower.code.with(BinaryOp::Ne, old, 0)
        }
        ("exchange", [value, result @ .., order]) => {
            let word = operand(lower, value)?;
            let old = object.exchange(lower, word, order);
            match result.first() {
                Some(result) => object.deliver(lower, result, old),
                None => lower.value_of_word(old, object.ty),
            }
        }
        (name, [expected, desired, weak @ .., order, failure])
            if name.starts_with("compare_exchange") =>
        {
            let desired = operand(lower, desired)?;
            let swap = |weak| {
                let desired = desired.clone();
                move |lower: &mut Lower| {
                    object.compare_exchange(lower, expected, desired, weak, [order, failure])
                }
            };
            let is_weak = weak
                .first()
                .map_or(Expr::constant(Ty::U8, name.ends_with("weak").into()), |w| w.value.clone());
            match constant(&is_weak) {
                Some(is_weak) => swap(is_weak != 0)(lower),
                None => lower.select(is_weak, Ty::U8, swap(true), swap(false)),
            }
        }
        (name, [value, order]) => {
            let (name, gives_new) = match name.strip_prefix("fetch_") {
                Some(name) => (name, false),
                None => (name.strip_suffix("_fetch")?, true),
            };
            let mut value = value.clone();
            if is_c11 && lower.types.pointee(object.ty).is_some() {
                value.value = lower.scaled(value.value, object.ty);
            }
            with_order(lower, &order.value, object.word, &mut |lower, order| {
                let result = object.compute(lower, name, &value, gives_new, order);
                result.unwrap_or_else(|| lower.unsupported("this atomic operation", object.ty))
            })
        }
        _ => return None,
    })
}

/// The `__sync` built-ins, without the size that clang appends to their names.
fn legacy(lower: &mut Lower, operation: &str, object: &Object, rest: &[Argument]) -> Option<Expr> {
    let address = object.address.clone();
    let word = |argument: &Argument| argument.value.clone().cast(object.word);
    match (operation, rest) {
        ("lock_release", _) => {
            lower.code.store(address, Expr::constant(object.word, 0), Order::Release);
            Some(success())
        }
        ("lock_test_and_set" | "swap", [value, ..]) => {
            let order = if operation == "swap" { Order::SeqCst } else { Order::Acquire };
            Some(lower.update(address, UpdateOp::Exchange, word(value), order, false).0)
        }
        ("val_compare_and_swap" | "bool_compare_and_swap", [expected, desired, ..]) => {
            let values = (word(expected), word(desired));
            let (old, swapped) =
                lower.compare_swap(address, values, (Order::SeqCst, Order::SeqCst), false);
            Some(if operation.starts_with("val") { old } else { swapped })
        }
        (_, [value, ..]) => match operation.strip_prefix("fetch_and_") {
            Some(name) => object.compute(lower, name, value, false, Order::SeqCst),
            None => object.compute(
                lower,
                operation.strip_suffix("_and_fetch")?,
                value,
                true,
                Order::SeqCst,
            ),
        },
        _ => None,
    }
}
