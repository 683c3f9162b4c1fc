//! Loops, and why a thread that only waits in one need not be followed.

use super::{Interpreter, Step, Stop, Value};
use crate::Refusal;
use crate::ast::{COUNTER, Expr, Form, Jump, Operator, Stmt};
use crate::run::{Cell, Writes};

/// How often an endless loop runs at most.
const ENDLESS_ROUNDS: i32 = 2;
/// A loop that runs more often than this is taken to have no end.
const MOST_ROUNDS: usize = 6;

impl Interpreter<'_> {
    /// Runs a loop's body once, and says whether the loop may go on.
    fn round(&mut self, body: &[Stmt]) -> Step<bool> {
        match self.block(body) {
            Ok(()) | Err(Stop::Jump(Jump::Continue)) => Ok(true),
            Err(Stop::Jump(Jump::Break)) => Ok(false),
            Err(stop) => Err(stop),
        }
    }

    pub(super) fn repeat(&mut self, bound: &Expr, body: &[Stmt]) -> Step {
        self.state.traces += 1;
        self.registers[COUNTER] = Value::constant(0);
        let more = Operator::Below.of(Expr::Register(COUNTER), bound.clone());
        while self.branch(&more)? && self.round(body)? {
            self.registers[COUNTER] =
                self.registers[COUNTER].with(Value::constant(1), |a, b| a + b);
        }
        Ok(())
    }

    pub(super) fn endless(&mut self, body: &[Stmt]) -> Step {
        for _ in 0..self.choose(ENDLESS_ROUNDS + 1)? {
            if !self.round(body)? {
                break;
            }
        }
        Ok(())
    }

    /// A round that leaves no trace can be left out of an execution, so the thread stops after one.
    /// But if it gives up a lock that it started with, others can run only thanks to it. Then it is
    /// a second such round that adds nothing: they could all have run during the first.
    pub(super) fn run_loop(&mut self, form: Form, condition: &Expr, body: &[Stmt]) -> Step {
        let mut reopened_before = None;
        for _ in 0..MOST_ROUNDS {
            let (traces, held, first) =
                (self.state.traces, self.state.held.clone(), self.run.actions.len());
            let goes_on = match form {
                Form::Do => self.round(body)? && self.branch(condition)?,
                _ => self.branch(condition)? && self.round(body)?,
            };
            if !goes_on {
                return Ok(());
            }
            let is_idle = self.state.traces == traces && self.state.held == held;
            let stores = self.run.actions[first..].iter().filter(|a| a.writes == Writes::Yes);
            let is_reopened = |cell: &Cell| stores.clone().any(|store| store.cell == Some(*cell));
            reopened_before = match Vec::from_iter(held.into_iter().filter(is_reopened))[..] {
                [] if is_idle => return Err(Stop::Short),
                [lock] if is_idle && reopened_before == Some(lock) => return Err(Stop::Short),
                [lock] if is_idle => Some(lock),
                _ => None,
            };
        }
        Err(Stop::Refused(Refusal::TooLarge))
    }
}
