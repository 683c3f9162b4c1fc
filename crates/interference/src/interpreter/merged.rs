//! Functions that are analysed once for all their calls in a thread.
//!
//! A pass analyses such a function at its first call, from the join of all entries so far. A later
//! call that adds to the entry has it analysed again, a few times at most, and asks for another
//! pass. So in the last pass every entry is covered, and no function is analysed twice.

use espalier_domains::RegionId;
use espalier_ir::{BlockId, FunctionId};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::Interpreter;
use super::calls::{Call, RESULT, convert};
use crate::engine::{Iteration, Semantics, Stop};
use crate::id_set::IdSet;
use crate::log::{Action, Effect, Log};
use crate::memory::{AbstractLocation, Memory};
use crate::merge::{Growth, Merge};
use crate::state::{ATOMIC, State};
use crate::world::{ContextId, Point};

/// How often one pass may analyse a function. Without a limit, nested calls would multiply.
const ANALYSES: u32 = 4;
/// How many views an exit hands to the caller. If it has more, they are left to the pool. Every
/// call pays for each.
const MAX_VIEWS: usize = 64;

/// What is known of all calls of one function.
#[derive(Debug, Default)]
pub(super) struct Summary<'p> {
    entry: Growing<'p>,
    exit: Growing<'p>,
    footprint: Footprint,
    /// The pass in which it was last analysed, how often, and what the last analysis recorded.
    pass: u32,
    analyses: u32,
    log: Log<'p>,
    /// Whether that analysis is still going on.
    running: bool,
    /// Whether a call has used it since that analysis began.
    used: bool,
}

#[derive(Debug, Default)]
struct Growing<'p> {
    state: Option<State<'p>>,
    growth: Growth,
}

/// What a function may change. All else is after a call as it was before.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Footprint {
    regions: FixedBitSet,
    /// The locks that it may give up.
    locks: IdSet,
    /// Whether it may lead to a recursion, and so be called again before it returns.
    pub recurs: bool,
}

impl<'p> Interpreter<'_, 'p> {
    /// Notes that the merged function in progress, if any, may change `region`.
    pub(super) fn touch(&mut self, region: RegionId) {
        if let Some(footprint) = &mut self.footprint {
            footprint.regions.grow_and_insert(region.index());
        }
    }

    /// Notes that the merged function in progress, if any, may give up `locks`.
    pub(super) fn touch_locks(&mut self, locks: &IdSet) {
        if let Some(footprint) = &mut self.footprint {
            footprint.locks = footprint.locks.union(locks);
        }
    }

    fn summary(&mut self, function: FunctionId) -> &mut Summary<'p> {
        self.memo.summaries.entry(function).or_default()
    }

    /// Makes `growing` cover `state`, and tells whether it had to change.
    fn grow(&mut self, growing: &mut Growing<'p>, state: State<'p>, thresholds: &[i128]) -> bool {
        let grew = match &mut growing.state {
            Some(known) => {
                self.merge(&mut known.clone(), &state, &Merge::Join)
                    && self.merge(
                        known,
                        &state,
                        &growing.growth.merge(self.memo.pass, thresholds).unless(self.task.hurried),
                    )
            }
            unknown => unknown.replace(state).is_none(),
        };
        if grew {
            growing.growth.note(self.memo.pass);
        }
        grew
    }

    pub(super) fn call_merged(
        &mut self,
        call: Call<'p>,
        mut states: Vec<State<'p>>,
    ) -> Result<Vec<State<'p>>, Stop> {
        let (callee, span) = (call.callee, self.span);
        let body = self.world.contexts.root(self.task.thread, callee, true, span);
        // The steps around the call need points that differ from those of a call in context.
        let site = Point::end(self.world.contexts.call(call.at, callee, call.dst, span));
        let site = self.world.contexts.iteration(site, None, Iteration::Every);
        self.note(Effect::Merges(callee));
        let (mut entry, mut grew) = (std::mem::take(&mut self.summary(callee).entry), false);
        for state in &mut states {
            self.pool(state);
            let mut entering = State::new(true, state.sync.clone());
            for (index, (reg, computed)) in self.arguments(call, state).into_iter().enumerate() {
                let point = Point::start(site).part(index);
                self.record(state, point, Action::Any((body, reg))).result = computed.value.clone();
                self.assign(&mut entering, body, reg, computed);
            }
            self.record(state, Point::start(body), Action::Skip);
            grew |= self.grow(&mut entry, entering, &[]);
        }
        let pass = self.memo.pass;
        let summary = self.summary(callee);
        summary.entry = entry;
        if std::mem::replace(&mut summary.pass, pass) != pass {
            summary.analyses = 0;
        }
        let first = summary.analyses == 0;
        if first || grew && !summary.running && summary.analyses < ANALYSES {
            summary.analyses += 1;
            self.analyse(callee, body)?;
            self.span = span;
        }
        self.inputs.outdated |= grew && !first;
        let summary = self.summary(callee);
        summary.used = true;
        let (exit, running) = (summary.exit.state.clone(), summary.running);
        let footprint = std::mem::take(&mut summary.footprint);
        if let Some(outer) = &mut self.footprint {
            outer.regions.union_with(&footprint.regions);
            outer.locks = outer.locks.union(&footprint.locks);
            outer.recurs |= footprint.recurs || running;
        }
        let mut returned = Vec::new();
        for (mut state, exit) in states.into_iter().zip(exit.iter().cycle()) {
            state.tails = smallvec![Point::end(body)];
            self.resume(&mut state, exit, &footprint);
            self.restore_registers(&mut state, call, site, exit);
            self.add(&mut returned, state);
        }
        self.summary(callee).footprint = footprint;
        Ok(returned)
    }

    fn analyse(&mut self, function: FunctionId, body: ContextId) -> Result<(), Stop> {
        let summary = self.summary(function);
        (summary.running, summary.used) = (true, false);
        let (mut entry, footprint) = (summary.entry.state.clone(), summary.footprint.clone());
        entry.iter_mut().for_each(|entry| entry.tails = smallvec![Point::start(body)]);
        // The summary outlives any attempt that its first caller is part of.
        let outer_log = std::mem::take(&mut self.log);
        let outer_footprint = self.footprint.replace(footprint);
        let attempt = (self.limit, self.recursing);
        (self.limit, self.recursing) = (self.task.steps, false);
        let mut returned = self.run_body(body, entry.into_iter().collect());
        for state in returned.iter_mut().flatten() {
            self.record(state, Point::end(body), Action::Skip);
            self.pool(state);
            let mut views = 0;
            state.memory.for_each(&mut |_, _| views += 1);
            if views > MAX_VIEWS {
                state.memory = Memory::Empty;
            }
        }
        (self.limit, self.recursing) = attempt;
        let footprint = std::mem::replace(&mut self.footprint, outer_footprint).unwrap_or_default();
        let log = std::mem::replace(&mut self.log, outer_log);

        let (mut exit, mut grew) = (std::mem::take(&mut self.summary(function).exit), false);
        for state in returned? {
            grew |= self.grow(&mut exit, state, &log.thresholds);
        }
        let summary = self.summary(function);
        // Its objects were made in the belief that it does not recur.
        let misled = footprint.recurs && !summary.footprint.recurs;
        let outdated = misled || summary.used && (grew || footprint != summary.footprint);
        (summary.exit, summary.footprint, summary.log) = (exit, footprint, log);
        summary.running = false;
        self.inputs.outdated |= outdated;
        Ok(())
    }

    /// Takes from `exit` what the callee may have changed.
    fn resume(&mut self, state: &mut State<'p>, exit: &State<'p>, footprint: &Footprint) {
        let changes = |region: RegionId| footprint.regions.contains(region.index());
        state.memory.clone().for_each(&mut |region, _| {
            if changes(region) {
                state.memory.remove(region);
            }
        });
        exit.memory.for_each(&mut |region, view| {
            if changes(region) {
                state.memory.insert(region, view.clone());
            }
        });
        state.links.clear();
        let (sync, after) = (&mut state.sync, &exit.sync);
        let disturbed = |&lock: &u32| {
            let word = self.world.locks[lock as usize];
            let stores = self.memo.pool.stores.range(AbstractLocation::least(word.region)..);
            let mut stores = stores.take_while(|location| location.region == word.region);
            footprint.locks.contains(lock)
                || changes(word.region) && stores.any(|p| p.overlaps(&word))
        };
        if disturbed(&ATOMIC) {
            sync.atomic_depth = after.atomic_depth;
        }
        sync.lose(&sync.held.iter().filter(disturbed).collect::<IdSet>());
        sync.forget_settled();
        sync.exclusive = sync.exclusive.union(&after.exclusive);
        sync.held = sync.held.union(&after.held);
        sync.started = sync.started.union(&after.started);
        sync.joined = sync.joined.union(&after.joined);
        sync.pending.clone_from(&after.pending);
        sync.early.clone_from(&after.early);
    }

    /// Gives the caller its result. In the thread graphs all calls of a merged function share their
    /// registers, so a caller that is itself in one may have lost its own, and gets them back.
    fn restore_registers(
        &mut self,
        state: &mut State<'p>,
        call: Call<'p>,
        site: ContextId,
        exit: &State<'p>,
    ) {
        let context = self.world.contexts[call.at.context];
        self.record(state, Point::end(site), Action::Skip);
        if context.merged {
            let owners = self.world.contexts.frames(call.at.context).map(|outer| outer.frame);
            let frames: Vec<_> = owners.zip(state.frames.iter().rev().cloned()).collect();
            for (depth, (owner, frame)) in frames.into_iter().enumerate() {
                for slot in frame.slots() {
                    let point = Point::new(site, BlockId::new(depth), slot.reg.index());
                    self.record(state, point, Action::Any((owner, slot.reg))).result =
                        slot.value.clone();
                }
            }
        }
        self.hand_out(call, exit.frame().get(RESULT));
        if let Some(dst) = call.dst {
            let result = convert(exit.frame().get(RESULT), self.type_of(context.frame, dst));
            let action = Action::Any((context.frame, dst));
            self.record(state, Point::end(site).part(1), action).result = result.value.clone();
            self.assign(state, context.frame, dst, result);
        }
    }

    /// Appends the logs of the merged functions that the thread's log calls.
    pub(super) fn gather_summaries(&mut self) {
        let (mut gathered, mut next) = (FxHashSet::default(), 0);
        while let Some(effect) = self.log.effects.get(next) {
            next += 1;
            if let Effect::Merges(function) = *effect
                && gathered.insert(function)
            {
                let mut log = std::mem::take(&mut self.summary(function).log);
                self.log.steps.append(&mut log.steps);
                self.log.effects.append(&mut log.effects);
                self.log.thresholds.append(&mut log.thresholds);
            }
        }
    }
}
