//! Random runs. Each draws a temperament first: how threads take turns, and how often loads are stale.

use fastrand::Rng;

use crate::judge::Judge;
use crate::machine::choice::{Dice, Trail};
use crate::machine::{Limits, Machine, Mode, Outcome, ThreadId};

/// When the thread that has the turn loses it.
#[derive(Clone, Copy)]
enum Switching {
    /// With this chance, out of 256, to any thread.
    Random(u8),
    /// After each store that others can see, to the next thread.
    AfterStores,
}

struct Scheduler {
    rng: Rng,
    switching: Switching,
    /// A thread that runs only when no other can.
    starved: Option<ThreadId>,
    /// For each thread, the clock at which it was found to be waiting.
    asleep: Vec<u64>,
    /// Counts the turns that other threads could see.
    clock: u64,
}

/// Makes random runs until the machine's work reaches `until`. The same `rng` gives the same runs.
pub(crate) fn sample(machine: &mut Machine, judge: &mut Judge, rng: &mut Rng, until: u64) {
    machine.configure(judge.model(), Mode::Samples);
    let total = until.saturating_sub(machine.work());
    while machine.work() < until && !judge.is_over(machine) {
        // Mostly short runs, so that a program that never ends gets many.
        let doublings = rng.u32(..).trailing_zeros().min(12);
        let mut pick = |options: &[u8]| options[rng.usize(..options.len())];
        let (stale, odd, second) =
            (pick(&[0, 16, 64, 128, 128]), pick(&[0, 8, 64]), pick(&[32, 128, 128, 224]));
        let switching = match pick(&[0, 8, 32, 96, 160, 255]) {
            0 => Switching::AfterStores,
            chance => Switching::Random(chance),
        };
        let starved = [None, None, Some(0), Some(rng.u32(..4))][rng.usize(..4)];
        machine.limits = Limits {
            copies: rng.u32(2..5) << doublings,
            turns: 48 << doublings,
            steps: (total / 4).min(4000 << (2 * doublings)),
        };
        let cells = rng.u64(..) | rng.u64(..);
        machine.chooser.random = Some(Dice { rng: rng.fork(), cells, stale, odd, second });
        machine.reset();
        Scheduler { rng: rng.fork(), switching, starved, asleep: Vec::new(), clock: 1 }
            .run(machine, judge, until);
    }
}

impl Scheduler {
    fn run(&mut self, machine: &mut Machine, judge: &mut Judge, until: u64) {
        let (mut keeps_turn, mut woken_at) = (true, 0);
        while machine.work() < until && !machine.findings.restart && !judge.is_over(machine) {
            let Some(thread) = self.next(machine, keeps_turn) else {
                // A sleeper may have been unlucky in its choices, so each gets one more try.
                if woken_at == self.clock || !self.asleep.contains(&self.clock) {
                    return;
                }
                self.clock += 1;
                woken_at = self.clock;
                machine.chooser.random.iter_mut().for_each(|dice| dice.stale /= 4);
                continue;
            };
            let (mark, before) = (machine.mark(), machine.threads[thread].last_seen());
            let outcome = turn(machine, judge, thread, until);
            let was_seen =
                outcome != Outcome::Dead && machine.threads[thread].last_seen() != before;
            self.clock += u64::from(was_seen);
            if outcome == Outcome::Dead {
                machine.rewind(&mark);
            }
            if matches!(outcome, Outcome::Dead | Outcome::Idle) {
                self.asleep[thread as usize] = self.clock;
            }
            keeps_turn = match self.switching {
                Switching::Random(chance) => self.rng.u8(..) > chance,
                Switching::AfterStores => !was_seen,
            };
        }
    }

    fn next(&mut self, machine: &mut Machine, keeps_turn: bool) -> Option<ThreadId> {
        let (count, current) = (machine.threads.next(), machine.current());
        self.asleep.resize(count as usize, 0);
        let start = match self.switching {
            _ if keeps_turn => current,
            Switching::AfterStores => current + 1,
            Switching::Random(_) => self.rng.u32(..count),
        };
        let is_awake = |&t: &ThreadId| machine.can_run(t) && self.asleep[t as usize] != self.clock;
        let is_fed = |&t: &ThreadId| Some(t) != self.starved || !machine.threads[t].poised;
        let first = Some(start % count).filter(is_awake).filter(is_fed);
        let start =
            if let Switching::Random(_) = self.switching { self.rng.u32(..count) } else { start };
        let order = (0..count).map(|offset| (start + offset) % count);
        let next = first
            .or_else(|| order.clone().filter(is_awake).find(is_fed))
            .or_else(|| order.clone().find(is_awake));
        machine.charge(if first.is_some() { 2 } else { 2 + count as usize / 8 });
        next
    }
}

/// Runs a thread until it lets others go.
fn turn(machine: &mut Machine, judge: &mut Judge, thread: ThreadId, until: u64) -> Outcome {
    loop {
        let failures = machine.failures.len();
        machine.chooser.follow(Trail::new());
        let outcome = machine.step(thread);
        judge.examine(machine, failures);
        if outcome != Outcome::Continues || machine.work() > until || judge.is_over(machine) {
            return outcome;
        }
    }
}
