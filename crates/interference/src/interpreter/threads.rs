//! Starting, ending and joining threads.

use espalier_domains::{RegionId, Value};
use espalier_ir::{BlockId, Expr, Reg};
use espalier_thread_graph::ThreadId;

use super::calls::{RESULT, convert};
use super::outside::Given;
use super::{Computed, Interpreter};
use crate::engine::Stop;
use crate::id_set::IdSet;
use crate::log::{Action, Effect, Trust};
use crate::memory::{AbstractLocation, Positions, blur};
use crate::state::{ATOMIC, State, Synchronisation};
use crate::world::{Arrival, Ending, Kind, Point, Question, Start, Viewpoint};

/// After this many runs that stopped at a join, a run goes on past threads that are not yet known
/// to end. That only adds paths, and spares a long row of threads one run for each.
const PATIENCE: u32 = 8;

impl<'p> Interpreter<'_, 'p> {
    pub(super) fn run_thread(&mut self) -> Result<(), Stop> {
        let (thread, pointer) = (self.task.thread, self.pointer());
        let id = self.world.threads[thread].function;
        let function = &self.task.setup.program.functions[id.index()];
        let context = self.world.contexts.root(thread, id, false, function.span);
        let Arrival { argument, speculative, joined } = self.inputs.arrival.clone();
        let mut state = State::new(false, Synchronisation::inheriting(joined));
        self.span = function.span;
        self.record(&mut state, Point::start(context), Action::Skip);
        let returned = if function.is_outside() {
            let mut given = Given::default();
            given.add(&argument, true);
            let at = Point::new(context, BlockId(0), 0);
            vec![self.run_outside(at, Trust::Function(id), &given, state)?]
        } else {
            for (index, &reg) in function.parameters.iter().enumerate() {
                let ty = self.type_of(context, reg);
                let value = if index == 0 { argument.cast(pointer, ty) } else { Value::any(ty) };
                let point = Point::start(context).part(index + 1);
                self.record(&mut state, point, Action::Any((context, reg))).result = value.clone();
                self.assign(&mut state, context, reg, Computed::new(value, speculative));
            }
            self.run_body(context, vec![state])?
        };
        for state in returned {
            let result = convert(state.frame().get(RESULT), pointer).value;
            self.end_thread(Point::end(context), state, result);
        }
        Ok(())
    }

    pub(super) fn end_thread(&mut self, at: Point, mut state: State<'p>, result: Value) {
        if self.task.setup.tracks_life {
            let objects = state.frames.iter().flat_map(|frame| frame.objects.iter().map(RegionId));
            let copies = self.world.regions.copies(self.task.thread).into_iter().map(|(_, id)| id);
            let exits = at != Point::end(at.context);
            let dying: Vec<_> = objects.filter(|_| exits).chain(copies).collect();
            dying.into_iter().for_each(|region| self.kill(&mut state, region));
        }
        self.release(&mut state, &IdSet::of(ATOMIC));
        self.record(&mut state, at, Action::End);
        let outside = self.world.regions.outside;
        result.pointers().for_each(|(region, _)| self.note(Effect::Links(outside, region)));
        self.note(Effect::Ends(Box::new((result, self.whole_memory(&state), state.sync))));
    }

    pub(super) fn handle(&self, thread: ThreadId) -> Value {
        self.world.regions.address(self.world.threads[thread].handle)
    }

    pub(super) fn spawn(
        &mut self,
        at: Point,
        dst: Reg,
        function: &Expr,
        given: &Expr,
        state: &mut State<'p>,
    ) {
        self.thread_steps += 1;
        let pointer = self.evaluate(state, function);
        let (functions, unknown) = self.callees(&pointer);
        if unknown {
            let construct = "a thread whose function is a pointer of unknown origin";
            self.note(Effect::Unsupported(construct.into(), self.span));
        }
        if functions.is_empty() {
            return self.choose(state, at, dst, Value::bottom());
        }
        let argument = self.evaluate(state, given).cast(given.ty, self.pointer());
        argument.pointers().for_each(|(region, _)| self.note(Effect::Shares(region)));
        let (speculative, joined) = (self.is_speculative(state, given), state.sync.joined.clone());
        let arrival = Arrival { argument, speculative, joined };
        let (mut handles, tails) = (Value::bottom(), state.tails.clone());
        for function in functions {
            let world = &mut *self.world;
            let site = (at, &world.contexts[at.context]);
            let thread = world.threads.spawn(self.task.thread, site, function, &mut world.regions);
            let start = Start { arrival: arrival.clone(), memory: self.whole_memory(state) };
            self.note(Effect::Starts(thread, Box::new(start)));
            state.sync.started.insert(thread.0);
            handles = handles.join(&self.handle(thread));
            state.tails.clone_from(&tails);
            self.record(state, at, Action::Spawn(dst, thread)).result = handles.clone();
        }
        self.assign(state, at.context, dst, handles.into());
    }

    /// Gives the state after the join, unless no thread that it may wait for can end.
    pub(super) fn join(
        &mut self,
        at: Point,
        dst: Option<Reg>,
        handle: &Expr,
        mut state: State<'p>,
    ) -> Option<State<'p>> {
        self.thread_steps += 1;
        let (handle, pointer) = (self.evaluate(&state, handle), self.pointer());
        let (mut threads, mut unknown) = (Vec::new(), !handle.numbers().is_empty());
        for (region, _) in handle.pointers() {
            match self.world.regions[region].kind {
                Kind::Handle(thread) => threads.push(thread),
                _ => unknown = true,
            }
        }
        let endings: Vec<_> =
            threads.iter().filter_map(|&thread| self.inputs.ending(self.world, thread)).collect();
        let mut result = if unknown { Value::any(pointer) } else { Value::bottom() };
        if unknown && dst.is_some() {
            // Any thread may be meant, so the pointers that threads return must be exposed.
            self.note(Effect::Exposes(self.world.regions.outside));
        }
        if !unknown && endings.is_empty() {
            self.waited = true;
            if self.memo.waits < PATIENCE {
                return None;
            }
            result = Value::constant(0);
        }
        result = endings.iter().fold(result, |all, ending| all.join(&ending.result));
        let certain = match threads[..] {
            [thread] if !unknown && !self.world.threads[thread].many => Some(thread),
            _ => None,
        };
        if let Some(thread) = certain
            && self.task.setup.settings.synchronisation
            && !state.sync.joined.contains(thread.0)
        {
            endings.iter().for_each(|ending| self.take_over(&mut state, thread, ending));
            state.sync.joined.insert(thread.0);
        }
        let step = self.record(&mut state, at, Action::Join(dst, certain));
        if let Some(dst) = dst {
            step.result = result.clone();
            let speculative = !self.is_alone(&state);
            self.assign(&mut state, at.context, dst, Computed::new(result, speculative));
        }
        Some(state)
    }

    /// Takes over the last view of `thread`, whose stores then no longer count as interference.
    ///
    /// Where this thread's view stands for no store that could overlap `thread`, the other view is
    /// the later one and replaces it. Elsewhere either may be.
    fn take_over(&mut self, state: &mut State<'p>, thread: ThreadId, ending: &Ending) {
        self.note(Effect::Joins(thread));
        state.links.clear();
        let joined = ending.earlier.clone();
        let viewpoint = Viewpoint { thread, started: IdSet::all(), joined, ..Viewpoint::default() };
        let ours =
            Question::KnownTo { thread: self.task.thread, joined: state.sync.joined.clone() };
        for &AbstractLocation { region, at } in &ending.written {
            let info = &self.world.regions[region];
            let gone = info.is_allocated()
                && info.owner == Some(self.task.thread)
                && state.memory.get(region).is_none()
                && !self.is_in_pool(state, region);
            let Some(theirs) = ending.views.get(&region).filter(|_| !gone) else { continue };
            let span = if at.is_exact() { at } else { Positions::bytes(at.hull()) };
            let location = AbstractLocation { region, at: span };
            let rivals =
                &self.inputs.ask(self.world, location, viewpoint.clone(), ours.clone()).values;
            let (uncontested, torn) = (rivals.is_empty(), rivals.is_torn());
            let torn = if at.is_exact() {
                torn
            } else {
                let location = AbstractLocation { region, at };
                self.inputs
                    .ask(self.world, location, viewpoint.clone(), ours.clone())
                    .values
                    .is_torn()
            };
            let replaces = uncontested && self.world.is_single(region);
            self.touch(region);
            let view = self.view_mut(state, region);
            if replaces {
                view.paste(at.first, theirs, &at.hull());
            } else if torn {
                view.add(at, &blur(&view.read(&at).join(&theirs.read(&at)), at.ty));
            } else {
                view.add(at, &theirs.read(&at));
            }
        }
        state.sync.started = state.sync.started.union(&ending.started);
        state.sync.joined = state.sync.joined.union(&ending.joined);
    }
}
