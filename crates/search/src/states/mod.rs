//! Visits every state that a program can reach, once: under sequential consistency, or with store
//! buffers. Unlike execution graphs, states cover loops that never end.
//!
//! A thread runs on until it is about to race, since the others cannot tell when it does. States are
//! compared by 128-bit fingerprints.

mod buffer;
mod machine;
mod memory;
mod robustness;
mod sharing;

use espalier_memory_model::Model;
use machine::{Machine, Mark, Move, Outcome};
use rustc_hash::FxHashSet;
use sharing::Sharing;

use crate::digest::Digest;
use crate::interpreter::{Findings, Interpreter, Options};
use crate::judge::Judge;
use crate::solver::Solver;
use crate::{End, Limits, Setting};

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub model: Model,
    pub limits: Limits,
    /// Whether to stop as soon as no proof can come of it.
    pub proves: bool,
}

/// Explores states, and keeps what it learns of which accesses race.
pub(crate) struct States<'p> {
    machine: Machine<'p>,
}

/// A state with moves that have not been tried.
struct Fork {
    mark: Mark,
    /// The next is the last.
    moves: Vec<Move>,
}

/// Whether the states of `model` can be explored.
pub(crate) fn has_states(model: Model) -> bool {
    model.has_total_store_order()
}

impl<'p> States<'p> {
    pub fn new(setting: &Setting<'p>) -> States<'p> {
        let solver = Solver::new(setting.allowance, setting.budget.clone());
        let interpreter =
            Interpreter::new(setting.code, Options::default(), setting.knowledge.clone(), solver);
        States { machine: Machine::new(interpreter, Sharing::default()) }
    }

    pub fn work(&self) -> u64 {
        self.machine.work()
    }

    pub fn findings(&self) -> &Findings {
        &self.machine.interpreter.findings
    }

    /// How many states the last exploration visited.
    pub fn count(&self) -> usize {
        self.machine.states
    }

    /// The watched models that add no execution to those of the last exploration.
    pub fn robust_models(&self) -> &[Model] {
        &self.machine.robust
    }

    /// Whether one thread ends an object while another uses it.
    pub fn has_racing_lifetimes(&self) -> bool {
        self.machine.has_racing_lifetimes
    }

    /// Explores for about `work`, starting again whenever what is known of sharing has changed. It
    /// finds out which of the `watched` models add nothing to sequential consistency.
    pub fn explore(
        &mut self,
        setting: &mut Setting,
        judge: &mut Judge,
        (plan, watched): (Plan, &[Model]),
        work: u64,
    ) -> End {
        let until = self.work() + work;
        loop {
            self.machine.start(plan, watched, &setting.knowledge, judge.asks_for_lifetimes());
            let end = self.pass(judge, plan, until);
            self.machine.lessons.drain(..).for_each(|lesson| setting.knowledge.learn(lesson));
            if let Some(end) = end {
                return end;
            }
        }
    }

    /// One exploration, which gives nothing if what it learned calls for another.
    fn pass(&mut self, judge: &mut Judge, plan: Plan, until: u64) -> Option<End> {
        let machine = &mut self.machine;
        let (first_version, start) = (machine.sharing.version, machine.work());
        let (mut version, mut learned_at) = (first_version, start);
        let (mut seen, mut forks) = (FxHashSet::<Digest>::default(), Vec::<Fork>::new());
        let mut moves = vec![Move::Run(0)];
        loop {
            let Some(next) = moves.pop() else {
                if machine.sharing.version != version {
                    (version, learned_at) = (machine.sharing.version, machine.work());
                } else if version != first_version
                    && machine.work() - learned_at > (learned_at - start) / 2 + PATIENCE
                {
                    return None;
                }
                let Some(fork) = forks.pop() else {
                    return (version == first_version).then_some(End::Exhausted);
                };
                machine.rewind(&fork.mark);
                moves = fork.moves;
                continue;
            };
            if machine.work() > until || judge.is_over_at(machine.work()) {
                return Some(End::Stopped);
            }
            if !moves.is_empty() {
                forks.push(Fork { mark: machine.mark(), moves: std::mem::take(&mut moves) });
            }
            let outcome = machine.make(next);
            if !machine.lessons.is_empty() {
                return None;
            }
            machine.report_failures(judge);
            let findings = &machine.interpreter.findings;
            let has_purpose = judge.is_asked() || !machine.robust.is_empty();
            if plan.proves && (findings.bounded || findings.inexact.is_some() || !has_purpose) {
                // Something that the table did not yet know may have led there.
                return (machine.sharing.version == first_version).then_some(End::Hopeless);
            }
            match outcome {
                Outcome::Dead => {}
                Outcome::Chooses(options) => moves = options,
                Outcome::Paused => match machine.free_thread() {
                    Some(thread) => moves.push(Move::Run(thread)),
                    None if seen.insert(machine.fingerprint()) => {
                        machine.states += 1;
                        machine.list_moves(&mut moves);
                    }
                    None => {}
                },
            }
        }
    }
}

/// How much work a pass does at least after it has last learned something, before it starts again.
const PATIENCE: u64 = 2000;
