//! Expressions as C.

use crate::ast::{Expr, Library, MemoryOperand, Operator, Order, Program, REGISTERS, Swap, Update};

impl Program {
    pub(super) fn expression(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            Expr::Register(register) => REGISTERS[*register].into(),
            Expr::Input(bound) => format!("__VERIFIER_nondet_uchar() % {bound}"),
            Expr::Binary(Operator::Equal, left, right)
                if is_test(left) && **right == Expr::Constant(0) =>
            {
                format!("!({})", self.expression(left))
            }
            Expr::Binary(operator, left, right) => {
                format!("{} {} {}", self.operand(left), symbol(*operator), self.operand(right))
            }
            Expr::Both(left, right) => {
                let side = |e| if is_test(e) { self.expression(e) } else { self.operand(e) };
                format!("{} && {}", side(left), side(right))
            }
            Expr::Load(place, Order::Plain) => self.place(place),
            Expr::Load(place, o) => {
                format!("__atomic_load_n(&{}, {})", self.place(place), order(*o))
            }
            Expr::Update(place, update, operand, o) => {
                let name = match update {
                    Update::Exchange => "exchange_n",
                    Update::Add => "fetch_add",
                    Update::Subtract => "fetch_sub",
                    Update::Or => "fetch_or",
                    Update::And => "fetch_and",
                };
                let (place, operand) = (self.place(place), self.expression(operand));
                match (update, o) {
                    (Update::Add, Order::SeqCst) => {
                        format!("__sync_fetch_and_add(&{place}, {operand})")
                    }
                    _ => format!("__atomic_{name}(&{place}, {operand}, {})", order(*o)),
                }
            }
            Expr::Swap(swap) => self.swap(swap),
            Expr::Try(call, place) => format!("{}(&{}) == 0", trying(*call), self.place(place)),
            Expr::Call(function, argument) => {
                format!("{}({})", self.function_name(*function), self.expression(argument))
            }
            Expr::Address(place) => format!("&{}", self.place(place)),
            Expr::Allocate => "calloc(2, sizeof(int))".into(),
            Expr::Null => "(int *)0".into(),
        }
    }

    /// An expression, in parentheses if an operator beside it could split it.
    pub(super) fn operand(&self, expr: &Expr) -> String {
        match expr {
            Expr::Binary(..) | Expr::Both(..) | Expr::Input(_) | Expr::Try(..) => {
                format!("({})", self.expression(expr))
            }
            _ => self.expression(expr),
        }
    }

    pub(super) fn place(&self, place: &MemoryOperand) -> String {
        match place {
            MemoryOperand::Variable(variable) => self.variables[*variable].name.clone(),
            MemoryOperand::Element(array, index) => match **index {
                Expr::Constant(index) => format!("{}[{}]", self.variables[*array].name, index & 1),
                _ => format!("{}[{} & 1]", self.variables[*array].name, self.operand(index)),
            },
            MemoryOperand::Target => "*p".into(),
            MemoryOperand::Second => "p[1]".into(),
        }
    }

    fn swap(&self, swap: &Swap) -> String {
        let place = self.place(&swap.place);
        let (expected, desired) = (self.expression(&swap.expected), self.expression(&swap.desired));
        if swap.is_legacy() {
            let result = if swap.gives_old { "val" } else { "bool" };
            return format!("__sync_{result}_compare_and_swap(&{place}, {expected}, {desired})");
        }
        let (weak, success, failure) =
            (u8::from(swap.is_weak), order(swap.success), order(swap.failure));
        if swap.writes_back {
            return format!(
                "__atomic_compare_exchange_n(&{place}, &{expected}, {desired}, {weak}, {success}, \
                 {failure})"
            );
        }
        let result = if swap.gives_old { ", expected" } else { "" };
        format!(
            "(expected = {expected}, __atomic_compare_exchange_n(&{place}, &expected, {desired}, \
             {weak}, {success}, {failure}){result})"
        )
    }
}

fn trying(call: Library) -> &'static str {
    match call {
        Library::Lock => "pthread_mutex_trylock",
        Library::ReadLock => "pthread_rwlock_tryrdlock",
        Library::WriteLock => "pthread_rwlock_trywrlock",
        Library::SpinLock => "pthread_spin_trylock",
        Library::SemWait => "sem_trywait",
        _ => unreachable!("only a call that takes something can be tried"),
    }
}

fn is_test(expr: &Expr) -> bool {
    matches!(expr, Expr::Both(..) | Expr::Binary(Operator::Equal, ..))
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Xor => "^",
        Operator::Equal => "==",
        Operator::Unequal => "!=",
        Operator::AtMost => "<=",
        Operator::Below => "<",
    }
}

pub(super) fn order(order: Order) -> &'static str {
    match order {
        Order::Plain | Order::Relaxed => "__ATOMIC_RELAXED",
        Order::Consume => "__ATOMIC_CONSUME",
        Order::Acquire => "__ATOMIC_ACQUIRE",
        Order::Release => "__ATOMIC_RELEASE",
        Order::AcqRel => "__ATOMIC_ACQ_REL",
        Order::SeqCst => "__ATOMIC_SEQ_CST",
    }
}
