//! The engine on toy graphs, whose one variable is an interval.

use super::*;

type Interval = (i64, i64);

/// A block adds to the variable, and goes to each successor whose range it then lies in.
struct ToyBlock {
    add: i64,
    next: Vec<(u32, Interval)>,
}

struct Toy {
    blocks: Vec<ToyBlock>,
    iterations: u32,
    /// Each block that ran, with its context and the interval at its start.
    log: Vec<(Vec<Iteration>, u32, Interval)>,
    contexts: Vec<Vec<Iteration>>,
}

const ALL: Interval = (i64::MIN, i64::MAX);

fn below(bound: i64) -> Interval {
    (i64::MIN, bound - 1)
}

fn from(bound: i64) -> Interval {
    (bound, i64::MAX)
}

impl Semantics for Toy {
    type State = Interval;
    type Context = usize;
    type Mark = usize;

    fn execute(
        &mut self,
        context: usize,
        block: BlockId,
        states: Vec<Interval>,
        outgoing: &mut Outgoing<Interval>,
    ) -> Result<Option<u64>, Stop> {
        let Some(&state) = states.first() else { return Ok(None) };
        self.log.push((self.contexts[context].clone(), block.0, state));
        let ToyBlock { add, next } = &self.blocks[block.index()];
        let moved = |end: i64| if [ALL.0, ALL.1].contains(&end) { end } else { end + add };
        let (lo, hi) = (moved(state.0), moved(state.1));
        let arms = next.iter().map(|&(to, (a, b))| (Some(BlockId(to)), (lo.max(a), hi.min(b))));
        outgoing.extend(arms.filter(|(_, (lo, hi))| lo <= hi));
        if next.is_empty() {
            outgoing.push((None, (lo, hi)));
        }
        Ok((next.len() > 1 && outgoing.len() == 1).then_some(lo as u64))
    }

    fn add(&mut self, states: &mut Vec<Interval>, state: Interval) {
        match states.first_mut() {
            Some(known) => drop(self.absorb(known, &state, 0, &0)),
            None => states.push(state),
        }
    }

    fn absorb(&mut self, into: &mut Interval, from: &Interval, round: u32, _: &usize) -> bool {
        let (before, reach) = (*into, if round == 0 { *from } else { ALL });
        into.0 = if from.0 < into.0 { reach.0 } else { into.0 };
        into.1 = if from.1 > into.1 { reach.1 } else { into.1 };
        *into != before
    }

    fn mark(&self) -> usize {
        self.log.len()
    }

    fn undo(&mut self, mark: &usize) {
        self.log.truncate(*mark);
    }

    fn iteration(&mut self, outer: usize, _: BlockId, iteration: Iteration) -> usize {
        self.contexts.push([&self.contexts[outer][..], &[iteration]].concat());
        self.contexts.len() - 1
    }

    fn tries_unrolling(&self, _: usize, _: BlockId) -> bool {
        true
    }

    fn affords(&self, _: &usize, iterations: u32, _: &[Interval]) -> bool {
        iterations <= self.iterations
    }

    fn gave_up(&mut self, _: usize, _: BlockId, _: bool) {}

    fn open(&mut self, _: usize, states: Vec<Interval>) -> Vec<Interval> {
        states
    }

    fn close(&mut self, _: usize, _: Interval, _: Vec<Interval>) {}

    fn narrowings(&self) -> u32 {
        1
    }
}

/// Runs `blocks` from 0, unrolling up to so many `iterations`.
fn solve(blocks: &[(i64, &[(u32, Interval)])], iterations: u32) -> (Toy, Option<Interval>) {
    let blocks: Vec<_> =
        blocks.iter().map(|&(add, next)| ToyBlock { add, next: next.to_vec() }).collect();
    let graph: Vec<Successors> = blocks
        .iter()
        .map(|block| block.next.iter().map(|&(to, _)| BlockId(to)).collect())
        .collect();
    let order = Order::new(&graph, |_| false).unwrap();
    let mut toy = Toy { blocks, iterations, log: Vec::new(), contexts: vec![Vec::new()] };
    let exits = run(&mut toy, &order, 0, vec![(0, 0)]).unwrap();
    (toy, exits.first().copied())
}

#[test]
fn a_counted_loop_is_unrolled() {
    let (toy, exit) = solve(&[(0, &[(1, below(9)), (2, from(9))]), (3, &[(0, ALL)]), (0, &[])], 9);
    assert_eq!(exit, Some((9, 9)));
    let body: Vec<_> = toy.log.iter().filter(|step| step.1 == 1).cloned().collect();
    let iteration = |n: u32| (vec![Iteration::Nth(n)], 1, (3 * i64::from(n), 3 * i64::from(n)));
    assert_eq!(body, [iteration(0), iteration(1), iteration(2)]);
}

#[test]
fn a_long_loop_is_widened_and_narrowed_and_leaves_one_pass() {
    let blocks: [(_, &[_]); 3] =
        [(0, &[(1, below(99)), (2, from(99))]), (1, &[(0, ALL)]), (0, &[])];
    let (toy, exit) = solve(&blocks, 9);
    assert_eq!(exit, Some((99, 99)));
    let every = || vec![Iteration::Every];
    assert_eq!(toy.log, [(every(), 0, (0, 99)), (every(), 1, (0, 98)), (vec![], 2, (99, 99))]);
}

#[test]
fn a_loop_that_cannot_repeat_has_one_iteration() {
    let (toy, _) = solve(&[(1, &[(0, below(0)), (1, from(0))]), (0, &[])], 0);
    assert_eq!(toy.log, [(vec![Iteration::Nth(0)], 0, (0, 0)), (vec![], 1, (1, 1))]);
}

#[test]
fn loops_may_nest_only_so_deep() {
    // Block `n` heads a loop that block `2 * depth - 1 - n` closes.
    let nest = |depth: u32| {
        let next = |n: u32| {
            let onward = (n + 1 < 2 * depth).then_some(n + 1);
            onward.into_iter().chain((n >= depth).then(|| 2 * depth - 1 - n)).map(BlockId).collect()
        };
        Order::new(&(0..2 * depth).map(next).collect::<Vec<Successors>>(), |_| false)
    };
    assert!(nest(MAX_NESTING as u32).is_some());
    assert!(nest(MAX_NESTING as u32 + 1).is_none());
}

/// Random graphs, irreducible ones among them, against their concrete runs.
#[test]
fn every_concrete_run_is_covered() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let count = random.u32(1..8);
        let arms = |random: &mut fastrand::Rng| match (random.u32(0..6), random.i64(-6..12)) {
            (0, _) => vec![],
            (1, _) => vec![(random.u32(0..count), ALL)],
            (2, _) => vec![(random.u32(0..count), ALL), (random.u32(0..count), ALL)],
            (_, n) => vec![(random.u32(0..count), below(n)), (random.u32(0..count), from(n))],
        };
        let owned: Vec<_> = (0..count).map(|_| (random.i64(-1..3), arms(&mut random))).collect();
        let blocks: Vec<_> = owned.iter().map(|(add, next)| (*add, &next[..])).collect();
        let (toy, _) = solve(&blocks, random.u32(0..6));

        let (mut seen, mut work) = (std::collections::BTreeSet::new(), vec![(0, 0)]);
        while let Some((block, value)) = work.pop() {
            if !(-30..30).contains(&value) || !seen.insert((block, value)) {
                continue;
            }
            let covers = |(_, own, (lo, hi)): &(_, u32, Interval)| {
                *own == block && (*lo..=*hi).contains(&value)
            };
            assert!(toy.log.iter().any(covers), "{value} at block {block} of {blocks:?}");
            let (add, next) = blocks[block as usize];
            let taken = next.iter().filter(|(_, (lo, hi))| (*lo..=*hi).contains(&(value + add)));
            work.extend(taken.map(|&(to, _)| (to, value + add)));
        }
    }
}
