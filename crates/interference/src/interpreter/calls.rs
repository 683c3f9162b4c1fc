//! Calls, each analysed in its own context where that can be afforded.

use std::rc::Rc;

use espalier_domains::{RegionId, Value};
use espalier_ir::{Expr, ExprKind, FunctionId, Reg, RegisterSet, Ty};

use super::is_wild;
use super::{Computed, Interpreter};
use crate::engine::{self, MAX_NESTING, Semantics, Stop};
use crate::log::{Action, Effect, Trust};
use crate::state::{Origin, Slot, State};
use crate::world::{ContextId, Kind, Point};

/// How deeply calls may nest, each counted with its function's nest of loops. Each takes stack.
const MAX_CALLS: usize = 4000;
/// How deeply calls may nest while a recursion is followed call by call. A deeper one is unlikely
/// to end soon.
const MAX_RECURSION: usize = 250;
/// Among other threads, a recursion gets this part of the steps, since it enlarges their graphs.
const CONCURRENT_SHARE: u64 = 5;

/// The register in which a call that has returned holds its result.
pub(super) const RESULT: Reg = Reg(u32::MAX);

/// One call of one function.
#[derive(Clone, Copy)]
pub(super) struct Call<'p> {
    pub at: Point,
    pub callee: FunctionId,
    pub dst: Option<Reg>,
    pub arguments: &'p [Expr],
    pub route: Route,
}

/// How a call comes to its callee.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Name,
    Pointer,
    /// From an outside function, which gets the result.
    Callback,
}

impl<'p> Interpreter<'_, 'p> {
    /// The functions that `pointer` may point to, and whether it may be one that is not known.
    pub(super) fn callees(&self, pointer: &Value) -> (Vec<FunctionId>, bool) {
        let regions = &self.world.regions;
        let mut targets: Vec<RegionId> = pointer.pointers().map(|(region, _)| region).collect();
        if is_wild(pointer) {
            targets.extend(regions.exposed());
            targets.sort_unstable();
            targets.dedup();
        }
        let functions = targets.into_iter().filter_map(|region| match regions[region].kind {
            Kind::Function(function) => Some(function),
            _ => None,
        });
        (functions.collect(), !pointer.numbers().is_within(0, 0))
    }

    pub(super) fn call(
        &mut self,
        at: Point,
        dst: Option<Reg>,
        callee: &'p Expr,
        arguments: &'p [Expr],
        states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        if let ExprKind::Function(callee) = callee.kind {
            return self
                .call_function(Call { at, callee, dst, arguments, route: Route::Name }, states);
        }
        // `None` stands for a function outside the program that has no name.
        let mut groups = std::collections::BTreeMap::<_, Vec<State>>::new();
        for state in states {
            let pointer = self.evaluate(&state, callee);
            let (known, unknown) = self.callees(&pointer);
            if known.is_empty() && !unknown {
                self.note(Effect::Undefined);
            }
            for function in known.into_iter().map(Some).chain(unknown.then_some(None)) {
                groups.entry(function).or_default().push(state.clone());
            }
        }
        let (span, mut returned) = (self.span, Vec::new());
        for (function, states) in groups {
            self.span = span;
            let states = match function {
                Some(callee) => self.call_function(
                    Call { at, callee, dst, arguments, route: Route::Pointer },
                    states,
                )?,
                None => self.call_outside(at, Trust::UnknownCallee, dst, arguments, states)?,
            };
            states.into_iter().for_each(|state| self.add(&mut returned, state));
        }
        Ok(returned)
    }

    pub(super) fn call_function(
        &mut self,
        call: Call<'p>,
        states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        let (setup, effort) = (self.task.setup, self.task.effort);
        if setup.program.functions[call.callee.index()].is_outside() {
            let trust = Trust::Function(call.callee);
            return self.call_outside(call.at, trust, call.dst, call.arguments, states);
        }
        let contexts = &self.world.contexts;
        let recursive = contexts.frames(call.at.context).any(|f| f.function == call.callee);
        let costly = |limit| !setup.costs().is_cheap(call.callee, call.route == Route::Name, limit);
        let merges = match recursive {
            true => {
                effort.recursion == 0
                    || contexts[call.at.context].merged
                    || self.memo.too_deep.contains(&call.callee)
            }
            false => effort.inlining.is_some_and(costly),
        };
        if merges {
            self.call_merged(call, states)
        } else if recursive && !self.recursing {
            self.try_recursion(call, states)
        } else {
            self.call_in_context(call, states)
        }
    }

    /// Follows a recursion call by call if that ends soon, and merges its calls if not.
    fn try_recursion(
        &mut self,
        call: Call<'p>,
        states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        let alone = states.iter().all(|state| self.is_alone(state));
        let allowance = self.task.effort.recursion / if alone { 1 } else { CONCURRENT_SHARE };
        let (mark, limit, span) = (self.mark(), self.limit, self.span);
        (self.limit, self.recursing) = (limit.min(self.steps + allowance), true);
        let outcome = self.call_in_context(call, states.clone());
        (self.limit, self.recursing, self.span) = (limit, false, span);
        if outcome.as_ref().err() != Some(&Stop::Steps) {
            return outcome;
        }
        self.count(0)?;
        self.undo(&mark);
        self.memo.too_deep.insert(call.callee);
        self.call_merged(call, states)
    }

    fn call_in_context(
        &mut self,
        call: Call<'p>,
        mut states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        let context = self.world.contexts.call(call.at, call.callee, call.dst, self.span);
        let caller = self.world.contexts[call.at.context].frame;
        for state in &mut states {
            let values = self.arguments(call, state);
            state.frames.push(Rc::default());
            for (index, (reg, mut computed)) in values.into_iter().enumerate() {
                let argument = call.arguments.get(index);
                let action = argument.map_or(Action::Any((context, reg)), |value| Action::Pass {
                    to: (context, reg),
                    from: caller,
                    value,
                });
                let point = Point::start(context).part(index);
                self.record(state, point, action).result = computed.value.clone();
                computed.origin = argument.map(Origin::Argument);
                self.assign(state, context, reg, computed);
            }
        }
        let mut returned = Vec::new();
        for mut state in self.run_body(context, states)? {
            let result = state.frames.pop().and_then(|frame| frame.get(RESULT).cloned());
            self.hand_out(call, result.as_ref());
            let depth = state.depth();
            state.links.retain(|link| link.depth <= depth);
            if let Some(dst) = call.dst {
                let result = convert(result.as_ref(), self.type_of(caller, dst));
                self.assign(&mut state, caller, dst, result);
            }
            self.add(&mut returned, state);
        }
        Ok(returned)
    }

    /// Exposes what a callback returns.
    pub(super) fn hand_out(&mut self, call: Call, result: Option<&Slot>) {
        if let (Route::Callback, Some(slot)) = (call.route, result) {
            slot.value.pointers().for_each(|(region, _)| self.note(Effect::Exposes(region)));
        }
    }

    /// The callee's parameters, with their values.
    pub(super) fn arguments(
        &mut self,
        call: Call<'p>,
        state: &State<'p>,
    ) -> Vec<(Reg, Computed<'p>)> {
        let callee = &self.task.setup.program.functions[call.callee.index()];
        let bind = |(index, &reg): (usize, &Reg)| {
            let ty = callee.registers[reg.index()].ty;
            let Some(argument) = call.arguments.get(index) else {
                return (reg, Value::any(ty).into());
            };
            let value = self.evaluate(state, argument).cast(argument.ty, ty);
            (reg, Computed::new(value, self.is_speculative(state, argument)))
        };
        callee.parameters.iter().enumerate().map(bind).collect()
    }

    /// Runs the function of `context`, and gives the states in which it returns.
    pub(super) fn run_body(
        &mut self,
        context: ContextId,
        states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        if self.recursing && self.nesting >= MAX_RECURSION {
            return Err(Stop::Steps);
        }
        let function_info = self.task.setup.function_info(self.world.contexts[context].function);
        let Some(function_info) = function_info.filter(|_| self.nesting < MAX_CALLS) else {
            let construct = match function_info {
                Some(_) => format!("a chain of more than {MAX_CALLS} calls and loops"),
                None => format!("a nest of more than {MAX_NESTING} loops"),
            };
            self.note(Effect::Unsupported(construct.into(), self.function(context).span));
            return Ok(Vec::new());
        };
        self.nesting += 1 + function_info.depth;
        let returned = engine::run(self, &function_info.order, context, states);
        self.nesting -= 1 + function_info.depth;
        returned
    }

    /// Returns `value` from the innermost call, whose frame then holds only the [`RESULT`].
    pub(super) fn give_back(&mut self, at: Point, value: Option<&'p Expr>, state: &mut State<'p>) {
        let context = self.world.contexts[at.context];
        let function_info = self.task.setup.function_info(context.function);
        let result = value.zip(function_info).map(|(expr, function_info)| {
            let value = self.evaluate(state, expr).cast(expr.ty, function_info.result);
            Slot::new(RESULT, function_info.result, value, self.is_speculative(state, expr), None)
        });
        if let Some(to) = context.caller.zip(context.result) {
            let pass = |value| Action::Pass { to, from: context.frame, value };
            let received = convert(result.as_ref(), self.type_of(to.0, to.1)).value;
            self.record(state, at, value.map_or(Action::Any(to), pass)).result = received;
        }
        state.keep(&RegisterSet::default());
        if let Some(result) = result {
            state.frame_mut().assign(result);
        }
        // Other threads may run for any time before the first function of the program returns.
        if context.caller.is_some() || context.merged || self.task.thread != crate::world::MAIN {
            self.leave_objects(state, context.merged);
        }
    }
}

/// The result of a call as a `ty`. A missing one is any value.
pub(super) fn convert<'p>(result: Option<&Slot>, ty: Ty) -> Computed<'p> {
    match result {
        Some(slot) => Computed::new(slot.value.cast(slot.ty, ty), slot.speculative),
        None => Value::any(ty).into(),
    }
}
