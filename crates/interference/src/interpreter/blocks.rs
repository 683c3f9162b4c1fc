//! Running a block: its statements, and then its terminator.

use espalier_domains::Value;
use espalier_ir::{BlockId, Expr, Instr, Reg, Span, Terminator};

use super::updates::{Swap, both};
use super::{Computed, Interpreter, Site};
use crate::engine::{Outgoing, Semantics, Stop};
use crate::log::{Action, Effect};
use crate::state::{Origin, State};
use crate::world::{ContextId, Point};

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn run_block(
        &mut self,
        context: ContextId,
        id: BlockId,
        mut states: Vec<State<'p>>,
        outgoing: &mut Outgoing<State<'p>>,
    ) -> Result<Option<u64>, Stop> {
        let block = &self.function(context).blocks[id.index()];
        let outer = self.world.contexts[context].span;
        let location = |span: Span| if span.line == 0 { outer } else { span };
        for (index, statement) in block.statements.iter().enumerate() {
            self.count(states.len())?;
            self.span = location(statement.span);
            states = self.statement(Point::new(context, id, index), &statement.instr, states)?;
            if states.is_empty() {
                return Ok(None);
            }
        }
        self.count(states.len())?;
        self.span = location(block.span);
        let at = Point::new(context, id, block.statements.len());
        let mut digest = Some(0u64);
        for mut state in states {
            let mut decided = None;
            match &block.terminator {
                Terminator::Jump(target) => self.go(context, *target, state, outgoing),
                Terminator::Branch { condition, then, otherwise } => {
                    decided = self.branch(at, condition, [*then, *otherwise], state, outgoing);
                }
                Terminator::Return(value) => {
                    self.give_back(at, value.as_ref(), &mut state);
                    outgoing.push((None, state));
                }
                Terminator::ExitThread(value) => {
                    let result = self.evaluate(&state, value).cast(value.ty, self.pointer());
                    self.end_thread(at, state, result);
                }
                Terminator::Halt => drop(self.record(&mut state, at, Action::Skip)),
                Terminator::Fail(property) => {
                    self.record(&mut state, at, Action::Fail(*property));
                    self.note(Effect::MayFail(*property));
                }
                Terminator::Unsupported(construct) => {
                    self.note(Effect::Unsupported(construct.clone(), self.span));
                }
            }
            digest = digest.zip(decided).map(|(all, own)| all.rotate_left(5) ^ own);
        }
        Ok(digest)
    }

    fn statement(
        &mut self,
        at: Point,
        instr: &'p Instr,
        mut states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        match instr {
            Instr::Call { dst, callee, arguments } => {
                return self.call(at, *dst, callee, arguments, states);
            }
            Instr::CompareSwap { .. } | Instr::Lock { .. } | Instr::Join { .. } => {
                for state in std::mem::take(&mut states) {
                    for next in self.fork(at, instr, state).into_iter().flatten() {
                        self.add(&mut states, next);
                    }
                }
            }
            _ => states.iter_mut().for_each(|state| self.step(at, instr, state)),
        }
        Ok(states)
    }

    /// Runs an instruction that may wait for ever, or have two outcomes.
    fn fork(&mut self, at: Point, instr: &'p Instr, state: State<'p>) -> [Option<State<'p>>; 2] {
        match instr {
            Instr::Join { dst, handle } => [self.join(at, *dst, handle, state), None],
            Instr::Lock { address, mode, taken, .. } => {
                self.lock((at, instr), address, *mode, *taken, state)
            }
            &Instr::CompareSwap {
                dst,
                swapped,
                ref address,
                ref expected,
                ref desired,
                order,
                weak,
                ..
            } => {
                let swap = Swap { dst, swapped, address, expected, desired, order, weak };
                self.compare_swap((at, instr), &swap, state)
            }
            _ => unreachable!("other instructions have one outcome"),
        }
    }

    /// Runs an instruction that has one outcome.
    fn step(&mut self, at: Point, instr: &'p Instr, state: &mut State<'p>) {
        match instr {
            Instr::Assign { dst, value } => self.compute((at, instr), *dst, value, state),
            Instr::Any { dst, source } => {
                self.trust(source);
                self.choose(state, at, *dst, Value::any(self.type_of(at.context, *dst)));
            }
            Instr::Load { dst, address, order, .. } => {
                self.run_load((at, instr), *dst, (address, *order), state)
            }
            Instr::Store { address, value, .. } => {
                self.run_store((at, instr), address, value, state);
            }
            Instr::Update { dst, address, op, value, order } => {
                self.update((at, instr), *dst, (*op, *order), [address, value], state);
            }
            Instr::Fence(_) => drop(self.record(state, at, Action::Do(instr))),
            Instr::Copy { to, from, bytes } => self.copy(at, to, from, bytes, state),
            Instr::Fill { to, value, bytes } => self.fill(at, to, value, bytes, state),
            Instr::Scramble { to, bytes, source } => {
                self.scramble(at, to, bytes.as_ref(), source, state);
            }
            Instr::Allocate { dst, bytes, storage, zeroed, name, shape } => {
                let kind = (*storage, *zeroed);
                let address = self.allocate(at, *dst, bytes, kind, (name, shape), state);
                self.choose(state, at, *dst, address);
            }
            Instr::Reallocate { dst, old, bytes } => self.reallocate(at, *dst, old, bytes, state),
            Instr::Free { address } => {
                let address = self.evaluate(state, address);
                self.free(&address, state);
            }
            Instr::Spawn { dst, function, argument } => {
                self.spawn(at, *dst, function, argument, state);
            }
            Instr::ThisThread { dst } => {
                self.choose(state, at, *dst, self.handle(self.task.thread));
            }
            Instr::Unlock { address, .. } => self.unlock((at, instr), address, state),
            Instr::AtomicBegin | Instr::AtomicEnd => {
                self.record(state, at, Action::Do(instr));
                self.atomic(*instr == Instr::AtomicBegin, state);
            }
            Instr::SpinEnd { .. } => {}
            Instr::Visit(property) => {
                self.record(state, at, Action::Do(instr));
                self.note(Effect::Reaches(*property));
                self.subject = Some(*property);
            }
            Instr::Check { property, condition } => {
                self.check((at, instr), *property, condition, state);
            }
            Instr::Call { .. }
            | Instr::CompareSwap { .. }
            | Instr::Lock { .. }
            | Instr::Join { .. } => unreachable!("these need not have one outcome"),
        }
    }

    fn compute(&mut self, (at, instr): Site<'p>, dst: Reg, expr: &'p Expr, state: &mut State<'p>) {
        let value = self.evaluate(state, expr);
        self.observe_registers(at.context, state, expr);
        self.record(state, at, Action::Do(instr)).result = value.clone();
        let (speculative, origin) = (self.is_speculative(state, expr), Some(Origin::Local(expr)));
        self.assign(state, at.context, dst, Computed { value, speculative, origin });
    }

    /// Sends `state` down each arm that it can take. If that is just one, gives a digest of why.
    fn branch(
        &mut self,
        at: Point,
        condition: &'p Expr,
        targets: [BlockId; 2],
        state: State<'p>,
        outgoing: &mut Outgoing<State<'p>>,
    ) -> Option<u64> {
        let value = self.evaluate(&state, condition);
        self.observe_registers(at.context, &state, condition);
        if value.is_bottom() {
            self.note(Effect::Undefined);
        }
        let open = value.may_be_zero() && value.may_be_nonzero();
        let digest = if open { None } else { super::expressions::digest(&state, condition) };
        let arms = both(state, value.may_be_nonzero(), value.may_be_zero());
        for (index, state) in arms.into_iter().enumerate() {
            let (Some(mut state), holds) = (state, index == 0) else { continue };
            if open && !self.assume(&mut state, condition, &value.assume(holds)) {
                continue;
            }
            // A condition without registers carries no dependency.
            if open || digest.is_some() {
                self.record(&mut state, at.part(index), Action::Assume(condition, holds));
            }
            self.go(at.context, targets[index], state, outgoing);
        }
        digest
    }

    fn go(
        &mut self,
        context: ContextId,
        target: BlockId,
        mut state: State<'p>,
        outgoing: &mut Outgoing<State<'p>>,
    ) {
        let function = self.world.contexts[context].function;
        state.keep(self.task.setup.liveness.before(function, target, 0));
        outgoing.push((Some(target), state));
    }
}
