//! Looks for failures in programs that have too many executions to cover.

use espalier_memory_model::Model;

use super::Portfolio;
use crate::explorer::{self, Exploration, sample};
use crate::states::{self, has_states};
use crate::{End, Limits, Strategy};

/// The most that is spent in a round on short runs of one model, and on its random runs. More seldom finds more.
const HUNTING: u64 = 4_000_000;
const SAMPLING: u64 = 1_200_000;

/// The fewest turns that a thread has among states, and events in a graph. Both double with the depth.
const TURNS: u32 = 12;
const EVENTS: u32 = 32;
const MAX_DOUBLINGS: u32 = 12;

/// How far the short runs of one model have come.
#[derive(Clone, Copy, Default)]
pub(super) struct Hunt {
    /// How many more unusual choices than one a run may have, and how often its length has doubled.
    deviations: u32,
    depth: u32,
    /// Whether every run has been followed as far as it can be.
    is_spent: bool,
}

impl Portfolio<'_> {
    fn is_spent(&self, model: Model) -> bool {
        self.attempts.is_exhausted(model)
            || self.hunts.get(&(model, false)).is_some_and(|hunt| hunt.is_spent)
    }

    pub(super) fn sample(&mut self, work: u64) {
        for model in Model::ALL {
            if self.uses(Strategy::Random) && self.is_open(model) && !self.is_spent(model) {
                let mut judge = self.judge(model);
                self.work += sample(
                    &mut self.setting,
                    &mut judge,
                    model,
                    &mut self.rng,
                    (work / 2).min(SAMPLING),
                );
            }
        }
    }

    pub(super) fn hunt(&mut self, work: u64) {
        for model in Model::ALL {
            if self.uses(Strategy::BoundedGraphs) && self.is_open(model) && !self.is_spent(model) {
                self.deepen(model, false, work.min(HUNTING) / 2);
            }
        }
        for model in Model::ALL.into_iter().filter(|&model| has_states(model)) {
            let is_wanted = if self.ledger.models().contains(&model) {
                self.is_open(model)
            } else {
                self.is_of_use(model)
            };
            if is_wanted
                && self.uses(Strategy::States)
                && self.attempts.are_states_hopeless(model)
                && !self.is_spent(model)
            {
                self.deepen(model, true, work.min(HUNTING));
            }
        }
    }

    /// Explores short runs with few deviations, and then longer ones with more: their graphs, or `by_states`.
    fn deepen(&mut self, model: Model, by_states: bool, work: u64) {
        let (mut judge, mut left) = (self.judge(model), work);
        let mut hunt = self.hunts.get(&(model, by_states)).copied().unwrap_or_default();
        while left > 0 && !hunt.is_spent {
            let events = (if by_states { TURNS } else { EVENTS }) << hunt.depth.min(MAX_DOUBLINGS);
            let limits = Limits { copies: 2 + hunt.depth, events, steps: work / 2 };
            let (end, is_bounded, spent) = if by_states {
                let (plan, start) =
                    (states::Plan { model, limits, proves: false }, self.states.work());
                let end = self.states.explore(&mut self.setting, &mut judge, (plan, &[]), left);
                (end, self.states.findings().bounded, self.states.work() - start)
            } else {
                let deviations = 1 + hunt.deviations;
                let mut graphs = Exploration::new(explorer::Plan {
                    model,
                    limits,
                    deviations,
                    proves: false,
                    counts: false,
                });
                let end = graphs.advance(&mut self.setting, &mut judge, left);
                self.work += graphs.work;
                (end, graphs.findings().bounded, graphs.work)
            };
            tracing::debug!(%model, by_states, ?end, hunt.deviations, hunt.depth, "bounded exploration");
            left = left.saturating_sub(spent.max(1));
            match end {
                End::Exhausted if !is_bounded => hunt.is_spent = true,
                End::Narrowed if !is_bounded || hunt.deviations <= 1 + hunt.depth => {
                    hunt.deviations += 1
                }
                End::Exhausted | End::Narrowed => hunt.depth += 1,
                End::Stopped | End::Overrun | End::Hopeless => break,
            }
        }
        self.hunts.insert((model, by_states), hunt);
    }
}
