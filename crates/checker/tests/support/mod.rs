//! Programs in which `main` starts two straight-line threads, joins them and fails.

#![allow(dead_code, reason = "each test file uses a part of this")]

use std::sync::Arc;

use espalier_checker::{Claim, Execution, Object, Origin, Rejection, Run, check};
use espalier_ir::{
    BinaryOp, Block, Condition, Contents, Expr, ExprKind, Function, FunctionId, Global, GlobalId,
    Instr, Order, Program, Property, PropertyId, PropertyKind, Reg, Register, Shape, Span,
    Statement, Storage, Target, Terminator, Ty,
};
use espalier_memory_model::Model;

pub const X: GlobalId = GlobalId(0);
pub const Y: GlobalId = GlobalId(1);
/// The register that loads go to.
pub const R: Reg = Reg(0);
/// A register of one byte.
pub const BYTE: Reg = Reg(3);
/// The address of the one object that can be allocated.
pub const HEAP: u64 = 0x9000;

pub fn at(global: GlobalId) -> Expr {
    Expr { ty: Ty::U64, kind: ExprKind::Global(global) }
}

pub fn pointer(address: i128) -> Expr {
    Expr::constant(Ty::U64, address)
}

pub fn constant(number: i128) -> Expr {
    Expr::constant(Ty::I32, number)
}

pub fn register() -> Expr {
    Expr::reg(Ty::I32, R)
}

pub fn load(global: GlobalId) -> Instr {
    Instr::Load { dst: R, address: at(global), order: Order::Relaxed, unsequenced: false }
}

pub fn store(global: GlobalId, value: Expr) -> Instr {
    Instr::Store { address: at(global), value, order: Order::Relaxed }
}

/// The thread goes on only if [`R`] holds `number`.
pub fn expect(number: i128) -> Instr {
    let equal = Expr::binary(Ty::I32, BinaryOp::Eq, register(), constant(number));
    Instr::Check { property: PropertyId(1), condition: Condition::NonZero(equal) }
}

pub fn allocate(storage: Storage) -> Instr {
    let (name, shape) = ("object".into(), Arc::new(Shape::Opaque));
    Instr::Allocate { dst: Reg(1), bytes: pointer(4), storage, zeroed: false, name, shape }
}

pub fn allocated() -> Expr {
    Expr::reg(Ty::U64, Reg(1))
}

fn function(code: Vec<Instr>, terminator: Terminator) -> Function {
    let span = Span::default();
    let statements = code.into_iter().map(|instr| Statement { instr, span }).collect();
    let registers =
        [Ty::I32, Ty::U64, Ty::U64, Ty::U8].map(|ty| Register { ty, name: None }).into();
    let blocks = vec![Block { statements, terminator, span }];
    Function { name: "f".into(), span, parameters: Vec::new(), registers, blocks }
}

fn claim(time: u32, value: u128) -> Claim {
    Claim { time, load_time: time, bytes: 4, value, ..Claim::default() }
}

/// A thread's code, and for each of its accesses a time from 1 and the value that it reads.
pub type Thread = (Vec<Instr>, Vec<(u32, u128)>);

pub struct Case {
    pub program: Program,
    pub execution: Execution,
}

impl Case {
    /// The accesses get 10 more than the times given, so that they come after the spawns.
    pub fn new(threads: [Thread; 2]) -> Case {
        let spawn = |id| {
            let function = Expr { ty: Ty::U64, kind: ExprKind::Function(FunctionId(id)) };
            Instr::Spawn { dst: Reg(id), function, argument: pointer(0) }
        };
        let join = |id| Instr::Join { dst: None, handle: Expr::reg(Ty::U64, Reg(id)) };
        let main = vec![spawn(1), spawn(2), join(1), join(2)];
        let mut functions = vec![function(main, Terminator::Fail(PropertyId(0)))];
        let claims = [5, 6, 1_000_000, 1_000_001].map(|time| claim(time, 0)).into();
        let mut runs = vec![Run { steps: 5, choices: vec![1, 2], claims, ends: Vec::new() }];
        for (code, accesses) in threads {
            let claims =
                accesses.into_iter().map(|(time, value)| claim(10 + time, value)).collect();
            runs.push(Run { steps: code.len() as u64 + 1, claims, ..Run::default() });
            functions.push(function(code, Terminator::Return(Some(pointer(0)))));
        }

        let global = |name: &str| Global {
            name: name.into(),
            bytes: Some(4),
            shape: Arc::new(Shape::Opaque),
            contents: Contents::Values(Vec::new()),
            thread_local: false,
            constant: false,
        };
        let property =
            Property { kind: PropertyKind::Assertion, span: Span::default(), text: "".into() };
        let program = Program {
            target: Target { pointer: Ty::U64, big_endian: false },
            files: Vec::new(),
            globals: vec![global("x"), global("y")],
            functions,
            properties: vec![property; 2],
            implicit_checks: Vec::new(),
            block_variable: None,
            entry: FunctionId(0),
        };
        let objects = [
            (0x1000, 4, Origin::Global(X)),
            (0x2000, 4, Origin::Global(Y)),
            (0x3000, 0, Origin::Thread(1)),
            (0x4000, 0, Origin::Thread(2)),
            (HEAP, 4, Origin::Allocated),
        ];
        let objects =
            objects.map(|(address, bytes, origin)| Object { address, bytes, origin }).into();
        Case {
            program,
            execution: Execution {
                property: PropertyId(0),
                failing: 0,
                late_step: None,
                objects,
                threads: runs,
            },
        }
    }

    /// The claim about one access of the first thread or the second.
    pub fn claim(&mut self, thread: usize, access: usize) -> &mut Claim {
        &mut self.execution.threads[1 + thread].claims[access]
    }

    pub fn check(&self, model: Model) -> Result<(), Rejection> {
        check(&self.program, model, &self.execution).map(drop)
    }

    /// The accesses of the two threads, as a thread and a place among its events, in the accepted order.
    pub fn shown(&self, model: Model) -> Vec<(usize, usize)> {
        let graph = check(&self.program, model, &self.execution).unwrap().graph;
        let mut order: Vec<usize> = (0..graph.events.len()).collect();
        order.retain(|&event| graph.events[event].access().is_some());
        order.sort_by_key(|&event| graph.events[event].time);
        let place = |event: usize| {
            let thread = graph.events[event].thread;
            (thread - 1, event - graph.thread(thread).start)
        };
        order.into_iter().map(place).collect()
    }

    /// Makes `main` run `instr`, with this time and value, when it has run `position` statements.
    pub fn add_to_main(&mut self, position: usize, instr: Instr, (time, value): (u32, u128)) {
        let statement = Statement { instr, span: Span::default() };
        self.program.functions[0].blocks[0].statements.insert(position, statement);
        self.execution.threads[0].claims.insert(position, claim(time, value));
        self.execution.threads[0].steps += 1;
    }

    /// Claims instead that the first thread or the second fails a check within `steps`, and that
    /// `main` only starts them.
    pub fn fail_in(&mut self, thread: usize, steps: u64) {
        (self.execution.property, self.execution.failing) = (PropertyId(1), 1 + thread);
        (self.execution.threads[0].steps, self.execution.threads[1 + thread].steps) = (2, steps);
    }

    pub fn accepted_by(&self) -> String {
        let accepting = Model::ALL.into_iter().filter(|&model| self.check(model).is_ok());
        accepting.map(Model::name).collect::<Vec<_>>().join(" ")
    }
}
