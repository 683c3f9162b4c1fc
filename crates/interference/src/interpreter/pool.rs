//! The memory of merged functions.
//!
//! Handing all memory into and out of each merged call would cost its size every time. So a thread
//! has one *pool*, which covers its views at every such call and return. A state that has been
//! through one is *pooled*: what it lacks, it reads from there.

use std::collections::BTreeSet;
use std::rc::Rc;

use espalier_domains::RegionId;
use rustc_hash::FxHashMap;

use super::Interpreter;
use crate::memory::{AbstractLocation, Contents, Memory};
use crate::merge::{Growth, Merge};
use crate::state::State;

/// A thread's pool. It only grows, and a pass in which it does is not the last.
#[derive(Debug, Default)]
pub(super) struct Pool {
    /// A region that is not here is as the thread inherited it.
    memory: Memory,
    /// For each region, how it has grown, and the view that was added last.
    history: FxHashMap<RegionId, (Growth, Rc<Contents>)>,
    /// The regions that every state had changed before it was pooled. The inherited view of any
    /// other is part of the pool.
    preset: Option<BTreeSet<RegionId>>,
    /// Where merged functions store, other than by the protocol of a lock.
    pub stores: BTreeSet<AbstractLocation>,
}

impl<'p> Interpreter<'_, 'p> {
    /// The thread's view of `region`.
    pub(super) fn view<'s>(&'s mut self, state: &'s State, region: RegionId) -> &'s Rc<Contents> {
        let pooled = || self.memo.pool.memory.get(region).filter(|_| state.pooled);
        let own = state.memory.get(region).or_else(pooled);
        own.unwrap_or_else(|| self.inputs.inherited(self.world, region))
    }

    pub(super) fn view_mut<'s>(
        &mut self,
        state: &'s mut State,
        region: RegionId,
    ) -> &'s mut Contents {
        let pooled = self.memo.pool.memory.get(region).filter(|_| state.pooled);
        let view = || pooled.unwrap_or_else(|| self.inputs.inherited(self.world, region)).clone();
        Rc::make_mut(state.memory.get_or_insert(region, view))
    }

    /// Whether `state` has a view of `region` from the pool alone.
    pub(super) fn is_in_pool(&self, state: &State, region: RegionId) -> bool {
        state.pooled && self.memo.pool.memory.get(region).is_some()
    }

    /// Makes `into` cover `from`, and tells whether it had to change.
    pub(super) fn merge(&mut self, into: &mut State<'p>, from: &State<'p>, merge: &Merge) -> bool {
        let changed = from.pooled && !into.pooled;
        if into.pooled != from.pooled {
            self.pool_unchanged(if changed { &into.memory } else { &from.memory });
            into.pooled = true;
        }
        let pool = into.pooled.then_some(&self.memo.pool.memory);
        let absent = &mut |region| {
            let pooled = pool.and_then(|pool| pool.get(region)).cloned();
            pooled.or_else(|| self.inputs.absent(self.world, region))
        };
        into.absorb(from, merge, absent) || changed
    }

    /// All that `state` has changed since the thread started, for another thread to take over.
    pub(super) fn whole_memory(&self, state: &State) -> Memory {
        if !state.pooled {
            return state.memory.clone();
        }
        let mut whole = self.memo.pool.memory.clone();
        state.memory.for_each(&mut |region, view| whole.insert(region, view.clone()));
        whole
    }

    /// Makes the pool cover every view of `state`.
    pub(super) fn pool(&mut self, state: &mut State) {
        if !std::mem::replace(&mut state.pooled, true) {
            self.pool_unchanged(&state.memory);
        }
        state.memory.for_each(&mut |region, view| {
            if self.memo.pool.memory.get(region).is_none() {
                self.pool_inherited(region);
            }
            self.pool_view(region, view);
        });
    }

    /// Makes the pool cover what the thread inherits now, which may be more than in the last pass.
    pub(super) fn refresh_pool(&mut self) {
        self.memo.pool.memory.clone().for_each(&mut |region, _| self.pool_inherited(region));
    }

    /// Makes the pool cover the inherited views of the regions that `memory` lacks.
    fn pool_unchanged(&mut self, memory: &Memory) {
        let preset = self.memo.pool.preset.get_or_insert_with(|| {
            let mut regions = BTreeSet::new();
            memory.for_each(&mut |region, _| regions.extend([region]));
            regions
        });
        let lacking: Vec<_> = preset.iter().copied().filter(|&r| memory.get(r).is_none()).collect();
        preset.retain(|region| lacking.binary_search(region).is_err());
        lacking.into_iter().for_each(|region| self.pool_inherited(region));
    }

    fn pool_inherited(&mut self, region: RegionId) {
        if !self.memo.pool.preset.as_ref().is_some_and(|preset| preset.contains(&region))
            && let Some(view) = self.inputs.absent(self.world, region)
        {
            self.pool_view(region, &view);
        }
    }

    fn pool_view(&mut self, region: RegionId, view: &Rc<Contents>) {
        let (pool, pass) = (&mut self.memo.pool, self.memo.pass);
        let Some(((growth, last), known)) =
            pool.history.get_mut(&region).zip(pool.memory.get(region))
        else {
            pool.history.insert(region, (Growth::default(), view.clone()));
            pool.memory.insert(region, view.clone());
            self.inputs.outdated = true;
            return;
        };
        if Rc::ptr_eq(&std::mem::replace(last, view.clone()), view) || known == view {
            return;
        }
        let mut merged = Contents::clone(known);
        if merged.clone().absorb(view, &Merge::Join) {
            merged
                .absorb(view, &growth.merge(pass, &self.log.thresholds).unless(self.task.hurried));
            growth.note(pass);
            pool.memory.insert(region, Rc::new(merged));
            self.inputs.outdated = true;
        }
    }
}
