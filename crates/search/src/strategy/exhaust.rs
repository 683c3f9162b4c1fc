//! Depth-first exploration of every choice.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::digest::Digest;
use crate::judge::Judge;
use crate::machine::choice::{About, Trail};
use crate::machine::{Machine, Mark, Mode, Outcome, ThreadId};

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// [`Mode::Graphs`] builds each execution once; [`Mode::States`] visits each state once.
    pub mode: Mode,
    /// The machine's work at which to stop.
    pub until: u64,
    /// How many choices in a run may be other than the most ordinary.
    pub deviations: u32,
    /// Whether to stop as soon as no proof can come of it.
    pub only_for_proof: bool,
}

/// How an exploration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    /// Every run was followed, as far as the machine's limits and its findings say.
    Exhausted,
    /// Every run with few enough deviations was.
    Narrowed,
    /// No proof can come of it.
    Hopeless,
    /// The work ran out, or nothing is left to decide.
    Stopped,
}

/// A step with options that have not been tried.
struct Fork {
    mark: Mark,
    trail: Trail,
    /// The deviations before it.
    deviations: u32,
}

/// Explores until the table of sharing, and the division of memory, no longer change.
pub(crate) fn exhaust(machine: &mut Machine, judge: &mut Judge, plan: Plan) -> End {
    machine.chooser.random = None;
    loop {
        machine.configure(judge.model(), plan.mode);
        machine.reset();
        if let Some(end) = pass(machine, judge, plan) {
            return end;
        }
    }
}

/// One exploration, which gives nothing if what it learned calls for another.
fn pass(machine: &mut Machine, judge: &mut Judge, plan: Plan) -> Option<End> {
    let (first_version, start) = (machine.sharing.version, machine.work());
    let (mut version, mut learned_at) = (first_version, start);
    let mut states = FxHashSet::default();
    let mut forks: Vec<Fork> = Vec::new();

    let (mut script, mut deviations, mut narrowed) = (Trail::new(), 0, false);
    loop {
        if machine.work() > plan.until || judge.is_over(machine) {
            return Some(End::Stopped);
        }
        let (mark, failures) = (machine.mark(), machine.failures.len());
        let is_retry = !script.is_empty();
        machine.chooser.follow(std::mem::take(&mut script));
        let outcome = match plan.mode {
            Mode::States => step_states(machine, (!is_retry).then_some(&mut states)),
            _ => step_graphs(machine),
        };
        // A failure may have rested on a load that was still pending when it happened.
        judge.examine(
            machine,
            if outcome.is_none() && plan.mode == Mode::Graphs { 0 } else { failures },
        );
        if machine.findings.restart {
            return None;
        }
        if plan.only_for_proof && !judge.may_prove(&machine.findings) {
            // Something that the table did not yet know may have led there.
            return (machine.sharing.version == first_version).then_some(End::Hopeless);
        }

        let trail = &machine.chooser.trail[..machine.chooser.made];
        if trail.iter().any(|(taken, options)| taken + 1 < *options) {
            forks.push(Fork { mark, trail: trail.into(), deviations });
        }
        deviations += count_deviations(trail);

        if outcome.is_some_and(|outcome| outcome != Outcome::Dead) {
            continue;
        }

        machine.findings.runs += u64::from(outcome.is_none());
        if machine.sharing.version != version {
            (version, learned_at) = (machine.sharing.version, machine.work());
        } else if version != first_version
            && machine.work() - learned_at > (learned_at - start) / 2 + 2000
        {
            return None;
        }
        while script.is_empty() {
            let Some(fork) = forks.pop() else {
                return (version == first_version).then_some(if narrowed {
                    End::Narrowed
                } else {
                    End::Exhausted
                });
            };
            (script, deviations) = (fork.trail, fork.deviations);
            while advance(&mut script) && deviations + count_deviations(&script) > plan.deviations {
                narrowed = true;
                script.pop();
            }
            if !script.is_empty() {
                machine.rewind(&fork.mark);
            }
        }
    }
}

fn count_deviations(trail: &[(u32, u32)]) -> u32 {
    trail.iter().filter(|(taken, _)| *taken > 0).count() as u32
}

/// Moves on to the next combination of options, if there is one.
fn advance(trail: &mut Trail) -> bool {
    while let Some((taken, options)) = trail.pop() {
        if taken + 1 < options {
            trail.push((taken + 1, options));
            return true;
        }
    }
    false
}

/// The threads, starting from the one that took the last step.
fn in_turn(machine: &Machine) -> impl Iterator<Item = ThreadId> + use<> {
    (machine.current()..machine.threads.next()).chain(0..machine.current())
}

/// The order of threads is no choice: a load that is too early for its store waits for it.
fn step_graphs(machine: &mut Machine) -> Option<Outcome> {
    let Some((skipped, thread)) = in_turn(machine).enumerate().find(|&(_, t)| machine.can_run(t))
    else {
        machine.charge(machine.threads.len() / 4);
        return machine.ready_item().map(|item| machine.resume(item));
    };
    machine.charge(skipped / 4);
    Some(machine.step(thread))
}

/// A thread that is not about to race runs on, as the others cannot tell when it does. Otherwise any
/// thread may go next, unless the state is among those `seen`.
fn step_states(machine: &mut Machine, seen: Option<&mut FxHashSet<Digest>>) -> Option<Outcome> {
    // Each option is a thread, and whether it flushes a store rather than runs.
    let mut options = SmallVec::<[(ThreadId, bool); 8]>::new();
    for thread in in_turn(machine) {
        options.extend((machine.threads[thread].buffered > 0).then_some((thread, true)));
        if machine.can_run(thread) {
            if !machine.threads[thread].poised {
                return Some(machine.step(thread));
            }
            options.push((thread, false));
        }
    }
    machine.charge(6 + machine.threads.len() / 4);
    if options.is_empty() || seen.is_some_and(|seen| !seen.insert(machine.fingerprint())) {
        return None;
    }
    let (thread, flushes) = options[machine.chooser.choose(About::Anything, options.len())];
    Some(if flushes { machine.flush(thread) } else { machine.step(thread) })
}
