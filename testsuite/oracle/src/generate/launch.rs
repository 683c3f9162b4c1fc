//! The `main` that starts and joins the threads, in one of many ways.

use super::builder::{Body, Builder, element, load, register, store};
use crate::ast::{ARGUMENT, COUNTER, Expr, MemoryOperand, Operator, Order, Role, Stmt, Type};

/// The register of `main` that holds how many threads a loop starts.
const HOW_MANY: usize = 3;

/// How a thread is started, and how it is then joined.
struct Launch {
    start: Vec<Stmt>,
    join: Vec<Stmt>,
}

impl Builder {
    /// Writes `main`. If it `has_twins`, one body is run by several threads with one argument.
    pub fn launch(&mut self, mut bodies: Vec<Body>, has_twins: bool) {
        self.rng.shuffle(&mut bodies);
        let (mut handles, mut launches) = (0, Vec::new());
        let (count, mut has_repeated) = (bodies.len(), false);
        for (index, body) in bodies.into_iter().enumerate() {
            let repeats = !has_repeated && (has_twins || self.chance(body.repeats));
            has_repeated |= repeats;
            let code = self.with_results(body, repeats);
            launches.push(if repeats && has_twins {
                self.twins(code, &mut handles)
            } else if repeats {
                self.several(code, &mut handles)
            } else if index + 1 == count && !has_repeated && self.chance(15) {
                Launch { start: code, join: Vec::new() }
            } else {
                self.once(code, index as i32, &mut handles)
            });
        }
        if self.chance(8) {
            let Launch { start, join } = &mut launches[0];
            start.append(join);
        }
        let (mut main, mut joins): (Vec<_>, Vec<_>) =
            launches.into_iter().map(|l| (l.start, l.join)).unzip();
        self.rng.shuffle(&mut joins);
        if self.chance(5) {
            joins.pop();
        }
        if self.chance(8) {
            let place = self.program.cell(0);
            let position = self.rng.usize(..=main.len());
            main.insert(position, vec![store(&place, self.rng.i32(0..2), Order::Plain)]);
        }
        if self.chance(15) {
            let look = Stmt::Assign(0, load(&self.program.cell(0), Order::Plain));
            let position = self.rng.usize(..=joins.len());
            joins.insert(position, vec![look, self.open_assertion()]);
        }
        self.program.functions[0].body =
            [self.prologue.clone(), main.concat(), joins.concat()].concat();
    }

    /// The code, and then stores of what it saw. Several threads store to different elements.
    fn with_results(&mut self, Body { mut code, results, .. }: Body, repeats: bool) -> Vec<Stmt> {
        for result in 0..results {
            let seen = self.variable("seen", Type::Int, repeats, 0);
            let place = if repeats {
                element(seen, register(ARGUMENT))
            } else {
                MemoryOperand::Variable(seen)
            };
            code.push(store(&place, register(result), Order::Plain));
        }
        code
    }

    fn once(&mut self, code: Vec<Stmt>, argument: i32, handles: &mut i32) -> Launch {
        let mut function = self.function(Role::Thread, code);
        if self.chance(6) {
            let mut parent = vec![Stmt::Spawn(function, 0.into(), register(ARGUMENT))];
            parent.extend(self.chance(80).then(|| Stmt::Join(0.into())));
            function = self.function(Role::Thread, parent);
        }
        let handle = Expr::from(take(handles, 1));
        Launch {
            start: vec![Stmt::Spawn(function, handle.clone(), argument.into())],
            join: vec![Stmt::Join(handle)],
        }
    }

    /// Two or three threads, which `main` sometimes tells apart by what it does between them.
    fn twins(&mut self, code: Vec<Stmt>, handles: &mut i32) -> Launch {
        let (function, count) = (self.function(Role::Thread, code), 2 + i32::from(self.chance(30)));
        let all = (0..count).map(|_| Expr::from(take(handles, 1)));
        let (mut start, mut join): (Vec<_>, Vec<_>) =
            all.map(|it| (Stmt::Spawn(function, it.clone(), 0.into()), Stmt::Join(it))).unzip();
        let place = self.program.cell(0);
        self.rng.shuffle(&mut join);
        match self.rng.u8(..12) {
            0 => start.insert(1, store(&place, 1, Order::Plain)),
            1 => drop(join.splice(
                1..1,
                [Stmt::Assign(0, load(&place, Order::Plain)), self.open_assertion()],
            )),
            2 => drop(join.pop()),
            _ => {}
        }
        Launch { start, join }
    }

    fn several(&mut self, code: Vec<Stmt>, handles: &mut i32) -> Launch {
        let function = self.function(Role::Thread, code);
        let first = take(handles, 2);
        let spawn = |handle: Expr, argument: Expr| Stmt::Spawn(function, handle, argument);
        let handle = Operator::Add.of(register(COUNTER), first);
        let in_loops = |bound: Expr| Launch {
            start: vec![Stmt::Repeat(
                bound.clone(),
                vec![spawn(handle.clone(), register(COUNTER))],
            )],
            join: vec![Stmt::Repeat(bound, vec![Stmt::Join(handle.clone())])],
        };
        match if self.has_loops { self.rng.u8(..10) } else { 0 } {
            0 | 1 => Launch {
                start: [0, 1].map(|n| spawn((first + n).into(), n.into())).into(),
                join: [0, 1].map(|n| Stmt::Join((first + n).into())).into(),
            },
            2 => in_loops(2.into()),
            3..6 => {
                let mut launch = in_loops(register(HOW_MANY));
                launch.start.insert(0, Stmt::Assign(HOW_MANY, Expr::Input(3)));
                launch
            }
            6 => {
                let in_turn = vec![spawn(first.into(), Expr::Input(2)), Stmt::Join(first.into())];
                Launch { start: vec![Stmt::Endless(in_turn)], join: Vec::new() }
            }
            _ => {
                let argument = if self.chance(30) { Expr::Input(2) } else { 0.into() };
                Launch {
                    start: vec![Stmt::Endless(vec![spawn(first.into(), argument)])],
                    join: Vec::new(),
                }
            }
        }
    }
}

/// The first of `count` fresh handles. The judge refuses a program that has more than fit.
fn take(handles: &mut i32, count: i32) -> i32 {
    *handles += count;
    *handles - count
}
