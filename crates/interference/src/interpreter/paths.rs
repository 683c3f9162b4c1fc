//! The interpreter as the engine sees it: which paths are kept apart, and how loops are treated.

use espalier_domains::Value;
use espalier_ir::BlockId;

use super::Interpreter;
use crate::effort::THREAD_LOOPS;
use crate::engine::{Iteration, Outgoing, Semantics, Stop};
use crate::log::Action;
use crate::merge::Merge;
use crate::state::State;
use crate::world::{ContextId, Point};

/// Up to this many statements, a program's sequential paths are kept apart for any difference. A
/// small one can afford it.
const SMALL_PROGRAM: u64 = 2500;
/// A loop that was this often too costly to unroll is not tried again, since each try is wasted.
const MAX_FAILED_UNROLLINGS: u32 = 2;

/// A moment of a pass.
pub struct Mark {
    lengths: [usize; 3],
    steps: u64,
    thread_steps: u64,
}

impl<'p> Interpreter<'_, 'p> {
    fn join_paths(&mut self, into: &mut State<'p>, from: State<'p>) {
        self.merge(into, &from, &Merge::Join);
        let known = into.tails.last().copied();
        into.tails.extend(from.tails.into_iter().filter(|&tail| Some(tail) != known));
    }

    /// Whether later branches are likely to tell the two states apart.
    fn differ(&self, a: &State<'p>, b: &State<'p>) -> bool {
        let eager = self.task.setup.size <= SMALL_PROGRAM && self.is_first(a) && self.is_first(b);
        let disjoint = |a: &Value, b: &Value| {
            (eager || is_singleton(a) || is_singleton(b))
                && a != b
                && !a.is_bottom()
                && !b.is_bottom()
                && a.meet(b).is_bottom()
        };
        let in_registers = a.frame().slots().iter().any(|own| {
            b.frame().get(own.reg).is_some_and(|theirs| disjoint(&own.value, &theirs.value))
        });
        let in_memory = |region| {
            let initial = &self.world.regions[region].initial;
            let [a, b] = [a, b].map(|state| state.memory.get(region).unwrap_or(initial));
            [(a, b), (b, a)].iter().any(|(own, theirs)| {
                own.cells()
                    .unshared(theirs.cells())
                    .any(|(at, value)| disjoint(value, &theirs.read(at)))
            })
        };
        in_registers
            || a.sync.joined != b.sync.joined
            || eager && a.memory.differences(&b.memory).into_iter().any(in_memory)
    }
}

/// Whether `value` is one number or one pointer.
fn is_singleton(value: &Value) -> bool {
    let offsets = value.pointers().map(|(_, offsets)| offsets.count());
    offsets.fold(value.numbers().count(), u128::saturating_add) == 1
}

impl<'p> Semantics for Interpreter<'_, 'p> {
    type State = State<'p>;
    type Context = ContextId;
    type Mark = Mark;

    fn execute(
        &mut self,
        context: ContextId,
        block: BlockId,
        states: Vec<State<'p>>,
        outgoing: &mut Outgoing<State<'p>>,
    ) -> Result<Option<u64>, Stop> {
        self.run_block(context, block, states, outgoing)
    }

    fn add(&mut self, states: &mut Vec<State<'p>>, state: State<'p>) {
        let effort = self.task.effort;
        let same_locks = |other: &State| other.sync.holds_the_same(&state.sync);
        let alike = states.iter().position(|other| {
            same_locks(other) && !(effort.splits_on_values && self.differ(other, &state))
        });
        let nearest = || states.iter().rposition(same_locks).unwrap_or(states.len() - 1);
        match alike.or_else(|| (states.len() >= effort.paths).then(nearest)) {
            Some(index) => self.join_paths(&mut states[index], state),
            None => states.push(state),
        }
    }

    fn absorb(&mut self, into: &mut State<'p>, from: &State<'p>, round: u32, since: &Mark) -> bool {
        let thresholds = &self.log.thresholds[since.lengths[2]..];
        self.merge(into, from, &Merge::at(round, self.task.effort.delay, thresholds))
    }

    fn mark(&self) -> Mark {
        let log = &self.log;
        let lengths = [log.steps.len(), log.effects.len(), log.thresholds.len()];
        Mark { lengths, steps: self.steps, thread_steps: self.thread_steps }
    }

    fn undo(&mut self, mark: &Mark) {
        self.log.steps.truncate(mark.lengths[0]);
        self.log.effects.truncate(mark.lengths[1]);
        self.log.thresholds.truncate(mark.lengths[2]);
    }

    fn iteration(&mut self, outer: ContextId, head: BlockId, iteration: Iteration) -> ContextId {
        self.world.contexts.iteration(Point::start(outer).part(head.index()), Some(head), iteration)
    }

    fn tries_unrolling(&self, outer: ContextId, head: BlockId) -> bool {
        let failures = self.memo.loops.costly.get(&(self.world.contexts[outer].function, head));
        !self.memo.loops.uncounted.contains(&(outer, head))
            && failures.is_none_or(|&count| {
                count < MAX_FAILED_UNROLLINGS && !self.task.effort.resumes_loops
            })
    }

    fn affords(&self, since: &Mark, iterations: u32, states: &[State<'p>]) -> bool {
        let limits = if self.thread_steps > since.thread_steps {
            THREAD_LOOPS
        } else if states.iter().all(|state| self.is_alone(state)) {
            self.task.effort.alone
        } else {
            self.task.effort.concurrent
        };
        iterations <= limits.iterations && self.steps - since.steps <= limits.steps
    }

    fn gave_up(&mut self, outer: ContextId, head: BlockId, cost: bool) {
        self.memo.loops.uncounted.insert((outer, head));
        if cost || self.task.effort.resumes_loops {
            *self
                .memo
                .loops
                .costly
                .entry((self.world.contexts[outer].function, head))
                .or_default() += 1;
        }
    }

    fn open(&mut self, body: ContextId, states: Vec<State<'p>>) -> Vec<State<'p>> {
        let context = self.world.contexts[body];
        let liveness = &self.task.setup.liveness;
        let mut entries: Vec<State> = Vec::new();
        for mut state in states {
            if let Some(head) = context.head {
                state.frame_mut().settle(liveness.before(context.function, head, 0));
            }
            state.links.clear();
            match entries.iter_mut().find(|entry| entry.sync.holds_the_same(&state.sync)) {
                Some(entry) => self.join_paths(entry, state),
                None => entries.push(state),
            }
        }
        for entry in &mut entries {
            self.record(entry, Point::start(body), Action::Skip);
            if let Some(last) =
                self.memo.loops.invariants.get(&(body, entry.sync.held.clone())).cloned()
            {
                self.merge(entry, &last, &Merge::Join);
            }
        }
        entries
    }

    fn close(&mut self, body: ContextId, invariant: State<'p>, back: Vec<State<'p>>) {
        for mut state in back {
            self.record(&mut state, Point::start(body), Action::Skip);
        }
        if self.task.effort.resumes_loops {
            self.memo.loops.invariants.insert((body, invariant.sync.held.clone()), invariant);
        }
    }

    fn narrowings(&self) -> u32 {
        self.task.effort.narrowings
    }
}
