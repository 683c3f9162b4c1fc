//! A program under construction, and the random parts that every family uses.

use fastrand::Rng;

use super::OPEN;
use crate::ast::{
    Expr, Fence, Function, INSTRUCTIONS, MemoryOperand, Operator, Order, Program, Register, Role,
    Stmt, Swap, Type, Update, Variable,
};

pub struct Builder {
    pub rng: Rng,
    pub program: Program,
    /// Whether the program may have loops.
    pub has_loops: bool,
    /// How many assertions it has.
    pub assertions: usize,
    /// What `main` does before it starts any thread.
    pub prologue: Vec<Stmt>,
}

/// The code of a thread.
pub struct Body {
    pub code: Vec<Stmt>,
    /// How many registers hold what it saw.
    pub results: usize,
    /// The chance in a hundred that it is started several times.
    pub repeats: u8,
}

impl Builder {
    /// A program with an empty `main`.
    pub fn new(rng: Rng, has_loops: bool) -> Builder {
        let program = Program { functions: vec![Function::default()], ..Program::default() };
        Builder { rng, program, has_loops, assertions: 0, prologue: Vec::new() }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    pub fn variable(&mut self, name: &str, ty: Type, is_array: bool, initial: i32) -> usize {
        let index = self.program.variables.len();
        let is_taken = self.program.variables.iter().any(|variable| variable.name == name);
        let name = if is_taken { format!("{name}{index}") } else { name.into() };
        self.program.variables.push(Variable { name, ty, is_array, initial });
        index
    }

    pub fn scalar(&mut self, name: &str, ty: Type, initial: i32) -> MemoryOperand {
        MemoryOperand::Variable(self.variable(name, ty, false, initial))
    }

    /// `count` integers that start as 0: scalars, and elements of arrays.
    pub fn integers(&mut self, count: usize) -> Vec<MemoryOperand> {
        let mut places = Vec::new();
        while places.len() < count {
            let name = ["x", "y", "z", "u", "v"][places.len()];
            if self.chance(30) {
                let array = self.variable(name, Type::Int, true, 0);
                places.extend([0, 1].map(|index| element(array, index)));
            } else {
                places.push(self.scalar(name, Type::Int, 0));
            }
        }
        places.truncate(count);
        places
    }

    pub fn function(&mut self, role: Role, body: Vec<Stmt>) -> usize {
        self.program.functions.push(Function { role, body });
        self.program.functions.len() - 1
    }

    /// A call of a new helper.
    pub fn call(&mut self, body: Vec<Stmt>, argument: impl Into<Expr>) -> Expr {
        Expr::Call(self.function(Role::Helper, body), Box::new(argument.into()))
    }

    pub fn assertion(&mut self, condition: Expr) -> Stmt {
        self.assertions += 1;
        Stmt::Assert(self.assertions - 1, condition)
    }

    /// An assertion on the data registers, to be chosen once their values are known.
    pub fn open_assertion(&mut self) -> Stmt {
        self.assertion(OPEN)
    }

    /// A waiting loop, or what stands for it.
    pub fn wait(&mut self, mut body: Vec<Stmt>, condition: Expr) -> Vec<Stmt> {
        if self.has_loops && self.chance(90) {
            return vec![Stmt::Wait(body, condition)];
        }
        body.push(Stmt::Assume(condition));
        body
    }

    /// `body`, at times in a loop.
    pub fn perhaps_looped(&mut self, percent: u8, body: Vec<Stmt>) -> Vec<Stmt> {
        match self.has_loops && self.chance(percent) {
            true if self.chance(50) => vec![Stmt::Endless(body)],
            true => vec![Stmt::Repeat(2.into(), body)],
            false => body,
        }
    }

    fn order(&mut self, strong: &[Order]) -> Order {
        if self.chance(35) { self.pick(strong) } else { self.pick(&[Order::Plain, Order::Relaxed]) }
    }

    pub fn load_order(&mut self) -> Order {
        use Order::{Acquire, Consume, SeqCst};
        self.order(&[Acquire, Acquire, Consume, SeqCst, SeqCst])
    }

    pub fn store_order(&mut self) -> Order {
        self.order(&[Order::Release, Order::Release, Order::SeqCst])
    }

    pub fn update_order(&mut self) -> Order {
        use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
        self.pick(&[Relaxed, Relaxed, Acquire, Release, AcqRel, SeqCst])
    }

    pub fn fence(&mut self) -> Stmt {
        use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
        Stmt::Fence(match self.rng.u8(..20) {
            0..9 => Fence::Thread(
                self.pick(&[SeqCst, SeqCst, Acquire, Release, AcqRel, Acquire, Release, Relaxed]),
            ),
            9 | 10 => Fence::Synchronize,
            11 => Fence::Signal,
            _ => {
                let (text, pairs) = self.pick(&INSTRUCTIONS);
                Fence::Instruction(text, pairs)
            }
        })
    }

    /// A compare-and-swap that says whether it stored, with any order on failure that C allows.
    pub fn swap(
        &mut self,
        place: &MemoryOperand,
        expected: Expr,
        desired: Expr,
        success: Order,
    ) -> Swap {
        let failure = match success {
            _ if self.chance(50) => Order::Relaxed,
            Order::SeqCst => self.pick(&[Order::SeqCst, Order::SeqCst, Order::Acquire]),
            Order::Acquire | Order::AcqRel => Order::Acquire,
            _ => Order::Relaxed,
        };
        let (place, is_weak) = (place.clone(), self.chance(25));
        Swap {
            place,
            expected,
            desired,
            success,
            failure,
            is_weak,
            gives_old: false,
            writes_back: false,
        }
    }
}

pub fn register(register: Register) -> Expr {
    Expr::Register(register)
}

pub fn element(array: usize, index: impl Into<Expr>) -> MemoryOperand {
    MemoryOperand::Element(array, Box::new(index.into()))
}

pub fn load(place: &MemoryOperand, order: Order) -> Expr {
    Expr::Load(place.clone(), order)
}

pub fn store(place: &MemoryOperand, value: impl Into<Expr>, order: Order) -> Stmt {
    Stmt::Store(place.clone(), value.into(), order)
}

pub fn update(
    place: &MemoryOperand,
    update: Update,
    operand: impl Into<Expr>,
    order: Order,
) -> Expr {
    Expr::Update(place.clone(), update, Box::new(operand.into()), order)
}

/// `place = place + amount`, with plain accesses.
pub fn increase(place: &MemoryOperand, amount: i32) -> Stmt {
    store(place, Operator::Add.of(load(place, Order::Plain), amount), Order::Plain)
}

pub fn not(condition: Expr) -> Expr {
    Operator::Equal.of(condition, 0)
}

pub fn when(condition: Expr, then: Vec<Stmt>) -> Stmt {
    Stmt::If(condition, then, Vec::new())
}

/// `value`, computed so that it depends on a register.
pub fn depending(on: Register, value: impl Into<Expr>) -> Expr {
    Operator::Add.of(Operator::Xor.of(register(on), register(on)), value)
}

impl From<Swap> for Expr {
    fn from(swap: Swap) -> Expr {
        Expr::Swap(Box::new(swap))
    }
}
