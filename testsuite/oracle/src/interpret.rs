//! Runs each thread alone, with the values that its loads were given.
//!
//! A load that has no value yet does not stop its thread, which is how a load can come to read a
//! store that follows it. Only a branch on it does: no model lets a store pass that.

mod access;
mod library;
mod loops;

use crate::Refusal;
use crate::ast::{
    ARGUMENT, Expr, Fence, HANDLES, Jump, MemoryOperand, NULL, POINTER, Program, REGISTERS, Stmt,
};
use crate::relation::Set;
use crate::run::{Action, Cell, Decisions, HEAP, Run, Thread};

/// More than any thread's count of children or of allocations.
const BROOD: i32 = 8;

/// A value, if it is decided, and the loads that it was computed from.
#[derive(Clone, Copy)]
struct Value {
    known: Option<i32>,
    from: Set,
    /// The swaps that left it as it was. Only a branch on it depends on those.
    confirmed_by: Set,
}

impl Value {
    fn constant(value: i32) -> Value {
        Value { known: Some(value), from: 0, confirmed_by: 0 }
    }

    fn with(self, other: Value, operation: impl Fn(i32, i32) -> i32) -> Value {
        let known = self.known.zip(other.known).map(|(left, right)| operation(left, right));
        Value {
            known,
            from: self.from | other.from,
            confirmed_by: self.confirmed_by | other.confirmed_by,
        }
    }
}

/// Why a statement does not reach its end.
enum Stop {
    /// Its thread failed, waits for ever, or waits for a decision.
    Short,
    Jump(Jump),
    Refused(Refusal),
}

type Step<T = ()> = Result<T, Stop>;

const INVALID: Stop = Stop::Refused(Refusal::Invalid);

/// What the program does under `decisions`.
pub fn interpret(program: &Program, decisions: &Decisions) -> Result<Run, Refusal> {
    let mut run = Run::default();
    run.is_over = run_thread(program, decisions, &mut run, 0, 0, Value::constant(0))?;
    Ok(run)
}

/// Whether the thread reaches its end.
fn run_thread(
    program: &Program,
    decisions: &Decisions,
    run: &mut Run,
    thread: Thread,
    function: usize,
    argument: Value,
) -> Result<bool, Refusal> {
    let (registers, state) = ([Value::constant(0); REGISTERS.len()], State::default());
    match (Interpreter { program, decisions, run, thread, registers, state })
        .call(function, argument)
    {
        Ok(_) => Ok(true),
        Err(Stop::Short) => Ok(false),
        Err(Stop::Jump(_)) => Err(Refusal::Invalid),
        Err(Stop::Refused(refusal)) => Err(refusal),
    }
}

struct Interpreter<'a> {
    program: &'a Program,
    decisions: &'a Decisions,
    run: &'a mut Run,
    thread: Thread,
    registers: [Value; REGISTERS.len()],
    state: State,
}

#[derive(Default)]
struct State {
    actions: usize,
    choices: usize,
    children: i32,
    allocations: i32,
    control_from: Set,
    block: Option<usize>,
    /// Each thread that can be joined, and whether it ends.
    handles: [Option<(Thread, bool)>; HANDLES],
    held: Vec<Cell>,
    /// Counts what may have changed a register, or memory other than a lock.
    traces: usize,
}

impl Interpreter<'_> {
    fn call(&mut self, function: usize, argument: Value) -> Step<Value> {
        let caller = std::mem::replace(&mut self.registers, [Value::constant(0); REGISTERS.len()]);
        self.registers[ARGUMENT] = argument;
        match self.block(&self.program.functions[function].body) {
            // `main` skips its assertions on the final memory.
            Err(Stop::Jump(Jump::Return)) if function == 0 => return Err(Stop::Short),
            Err(Stop::Jump(Jump::Return)) => {}
            end => end?,
        }
        Ok(std::mem::replace(&mut self.registers, caller)[0])
    }

    fn block(&mut self, body: &[Stmt]) -> Step {
        body.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &Stmt) -> Step {
        if matches!(stmt, Stmt::Assign(..) | Stmt::Evaluate(_) | Stmt::Spawn(..) | Stmt::Join(_)) {
            self.state.traces += 1;
        }
        match stmt {
            Stmt::Assign(register, value) => self.registers[*register] = self.evaluate(value)?,
            Stmt::Evaluate(value) => drop(self.evaluate(value)?),
            Stmt::Store(place, value, order) => {
                let (address, value) = (self.address(place)?, self.evaluate(value)?);
                self.store(address, value, *order)?;
            }
            Stmt::Fence(fence) => self.fence(*fence)?,
            Stmt::If(condition, then, otherwise) => {
                let taken = if self.branch(condition)? { then } else { otherwise };
                self.block(taken)?;
            }
            Stmt::Repeat(bound, body) => self.repeat(bound, body)?,
            Stmt::Endless(body) => self.endless(body)?,
            Stmt::Loop(form, condition, body) => self.run_loop(*form, condition, body)?,
            Stmt::Jump(jump) => return Err(Stop::Jump(*jump)),
            // Leaving out the rounds that fail leaves an execution, with fewer edges.
            Stmt::Wait(body, condition) => {
                self.block(body)?;
                self.require(condition)?;
            }
            Stmt::Assume(condition) => self.require(condition)?,
            Stmt::Assert(id, condition) => {
                self.run.reached.push((*id, std::array::from_fn(|r| self.registers[r].known)));
                if !self.branch(condition)? {
                    self.run.failed.push(*id);
                    return Err(Stop::Short);
                }
            }
            Stmt::Atomic(body) => {
                self.run.is_uncountable = true;
                let outer = self.state.block;
                self.state.block = outer.or(Some(self.run.actions.len()));
                self.fence(Fence::Synchronize)?;
                self.block(body)?;
                self.fence(Fence::Synchronize)?;
                self.state.block = outer;
            }
            Stmt::Library(call, place) => self.library(*call, place)?,
            Stmt::Once(control, routine) => self.once(control, *routine)?,
            Stmt::Free => self.free()?,
            Stmt::Spawn(function, handle, argument) => self.spawn(*function, handle, argument)?,
            Stmt::Join(handle) => {
                let (child, ends) = self.handle(handle)?.take().ok_or(INVALID)?;
                if !ends {
                    return Err(Stop::Short);
                }
                self.run.unjoined -= 1;
                self.act(Action { joins: Some(child), ..Action::default() })?;
            }
        }
        Ok(())
    }

    fn spawn(&mut self, function: usize, handle: &Expr, argument: &Expr) -> Step {
        let argument = Value { from: 0, confirmed_by: 0, ..self.evaluate(argument)? };
        let child = self.thread * BROOD + next_of_brood(&mut self.state.children)?;
        self.act(Action { starts: Some(child), ..Action::default() })?;
        self.run.unjoined += 1;
        let ends = run_thread(self.program, self.decisions, self.run, child, function, argument);
        *self.handle(handle)? = Some((child, ends.map_err(Stop::Refused)?));
        Ok(())
    }

    fn handle(&mut self, index: &Expr) -> Step<&mut Option<(Thread, bool)>> {
        let index = self.evaluate(index)?.known.ok_or(INVALID)?;
        self.state.handles.get_mut(index as usize).ok_or(INVALID)
    }

    fn evaluate(&mut self, expr: &Expr) -> Step<Value> {
        Ok(match expr {
            Expr::Constant(value) => Value::constant(*value),
            Expr::Register(register) => self.registers[*register],
            Expr::Input(bound) => {
                self.run.is_uncountable = true;
                Value::constant(self.choose(*bound)?)
            }
            Expr::Binary(operator, left, right) => {
                let is_unsequenced = acts(left) && acts(right);
                self.run.is_uncountable |= is_unsequenced;
                let (left, right) = if is_unsequenced && self.choose(2)? == 1 {
                    let right = self.evaluate(right)?;
                    (self.evaluate(left)?, right)
                } else {
                    (self.evaluate(left)?, self.evaluate(right)?)
                };
                left.with(right, |left, right| operator.apply(left, right))
            }
            Expr::Both(left, right) if self.branch(left)? => {
                self.evaluate(right)?.with(Value::constant(0), |right, zero| (right != zero).into())
            }
            Expr::Both(..) => Value::constant(0),
            Expr::Load(place, order) => self.load(place, *order)?,
            Expr::Update(place, update, operand, order) => {
                let (address, operand) = (self.address(place)?, self.evaluate(operand)?);
                self.update(address, *update, operand, *order)?
            }
            Expr::Swap(swap) => self.swap(swap)?,
            Expr::Try(call, place) => self.try_taking(*call, place)?,
            Expr::Call(function, argument) => {
                let argument = self.evaluate(argument)?;
                self.call(*function, argument)?
            }
            Expr::Address(place) => self.address(place)?,
            Expr::Allocate => {
                let rank = next_of_brood(&mut self.state.allocations)?;
                self.zeroed(HEAP + 2 * (self.thread * BROOD + rank))?
            }
            Expr::Null => Value::constant(NULL),
        })
    }

    fn address(&mut self, place: &MemoryOperand) -> Step<Value> {
        let first = |variable: usize| Value::constant(2 * variable as Cell);
        Ok(match place {
            MemoryOperand::Variable(variable) => first(*variable),
            MemoryOperand::Element(array, index) => {
                first(*array).with(self.evaluate(index)?, |first, index| first + (index & 1))
            }
            MemoryOperand::Target => self.registers[POINTER],
            MemoryOperand::Second => self.heap_pointer()?.with(Value::constant(1), |a, b| a + b),
        })
    }

    /// [`POINTER`], which must not point to a global.
    fn heap_pointer(&self) -> Step<Value> {
        let pointer = self.registers[POINTER];
        if pointer.known.is_some_and(|cell| (0..HEAP).contains(&cell)) {
            Err(INVALID)
        } else {
            Ok(pointer)
        }
    }

    fn branch(&mut self, condition: &Expr) -> Step<bool> {
        let condition = self.evaluate(condition)?;
        Ok(self.branch_on(condition)? != 0)
    }

    fn branch_on(&mut self, value: Value) -> Step<i32> {
        self.state.control_from |= value.from | value.confirmed_by;
        value.known.ok_or_else(|| {
            self.run.stalled.push(self.thread);
            Stop::Short
        })
    }

    fn require(&mut self, condition: &Expr) -> Step {
        let holds = self.branch(condition)?;
        self.run.is_uncountable |= !holds;
        if holds { Ok(()) } else { Err(Stop::Short) }
    }

    fn choose(&mut self, options: i32) -> Step<i32> {
        let mut own = self.decisions.choices.iter().filter(|(thread, _)| *thread == self.thread);
        let Some(&(_, choice)) = own.nth(self.state.choices) else {
            self.run.wanted = Some((self.thread, options));
            return Err(Stop::Short);
        };
        self.state.choices += 1;
        Ok(choice)
    }

    /// Adds an action to the run.
    fn act(&mut self, action: Action) -> Step {
        if self.run.actions.len() >= Set::BITS as usize {
            return Err(Stop::Refused(Refusal::TooLarge));
        }
        let State { actions, control_from, block, .. } = self.state;
        self.run.actions.push(Action { id: (self.thread, actions), control_from, block, ..action });
        self.state.actions += 1;
        Ok(())
    }

    fn fence(&mut self, fence: Fence) -> Step {
        self.act(Action { fence: Some(fence), ..Action::default() })
    }
}

fn next_of_brood(count: &mut i32) -> Step<i32> {
    *count += 1;
    if *count < BROOD { Ok(*count) } else { Err(Stop::Refused(Refusal::TooLarge)) }
}

/// Whether evaluating `expr` may access memory.
fn acts(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(_) | Expr::Register(_) | Expr::Input(_) | Expr::Null => false,
        Expr::Binary(_, left, right) | Expr::Both(left, right) => acts(left) || acts(right),
        _ => true,
    }
}
