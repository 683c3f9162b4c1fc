//! The fixpoint engine. It sees only an [`Order`] of blocks and their [`Semantics`].
//!
//! Blocks run in order. A loop is unrolled while its exits are decided by values that change;
//! otherwise it is iterated with widening and narrowing. Whatever a discarded attempt recorded is
//! undone, so what remains of a loop is the one pass that showed its invariant to be stable.

mod order;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use espalier_budget::Spent;
use espalier_ir::BlockId;
pub use order::{MAX_NESTING, Order, Successors};

/// Why a run ends early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The whole analysis must end.
    Spent(Spent),
    /// This attempt took too many steps, and a cheaper one should be made.
    Steps,
}

/// Which iterations of a loop are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Iteration {
    /// This one, from 0.
    Nth(u32),
    /// All of them.
    Every,
}

/// Where each state goes after a block. `None` is out of the graph.
pub type Outgoing<S> = Vec<(Option<BlockId>, S)>;

/// A domain, the meaning of blocks in it, and a policy for loops.
pub trait Semantics {
    /// A set of configurations.
    type State: Clone;
    /// Tells apart the times that one block runs.
    type Context: Copy;
    /// A moment in whatever the semantics records.
    type Mark;

    /// Runs a block. If it ends in a branch that each state decides, gives a digest of the values
    /// that decided it.
    fn execute(
        &mut self,
        context: Self::Context,
        block: BlockId,
        states: Vec<Self::State>,
        outgoing: &mut Outgoing<Self::State>,
    ) -> Result<Option<u64>, Stop>;

    /// Adds `state` to `states`, on its own or joined with one of them.
    fn add(&mut self, states: &mut Vec<Self::State>, state: Self::State);

    /// Makes `into` cover `from`, and tells whether it had to change. Round 0 joins; as rounds go
    /// on it must widen, and may take thresholds from what ran `since`.
    fn absorb(
        &mut self,
        into: &mut Self::State,
        from: &Self::State,
        round: u32,
        since: &Self::Mark,
    ) -> bool;

    /// The present moment.
    fn mark(&self) -> Self::Mark;

    /// Forgets what was recorded since `mark`.
    fn undo(&mut self, mark: &Self::Mark);

    /// The context of the body of the loop at `head`.
    fn iteration(
        &mut self,
        outer: Self::Context,
        head: BlockId,
        iteration: Iteration,
    ) -> Self::Context;

    /// Whether to try to unroll this loop.
    fn tries_unrolling(&self, outer: Self::Context, head: BlockId) -> bool;

    /// Whether to go on unrolling a loop that has taken so many `iterations` `since` it began.
    fn affords(&self, since: &Self::Mark, iterations: u32, states: &[Self::State]) -> bool;

    /// Unrolling was given up: for its `cost`, or else because the count is not known.
    fn gave_up(&mut self, outer: Self::Context, head: BlockId, cost: bool);

    /// Turns the states that enter a loop into those to iterate from, each on its own.
    fn open(&mut self, body: Self::Context, states: Vec<Self::State>) -> Vec<Self::State>;

    /// A loop is stable: `invariant` covers the states that came `back`.
    fn close(&mut self, body: Self::Context, invariant: Self::State, back: Vec<Self::State>);

    /// How many times to try to narrow an invariant.
    fn narrowings(&self) -> u32;
}

/// Runs the graph from block 0, and gives the states that leave it.
pub fn run<S: Semantics>(
    semantics: &mut S,
    order: &Order,
    context: S::Context,
    states: Vec<S::State>,
) -> Result<Vec<S::State>, Stop> {
    let mut waiting = Waiting::from([(0, states)]);
    Walk { order }.range(semantics, context, 0, OUT, &mut waiting)?;
    Ok(waiting.remove(&OUT).unwrap_or_default())
}

/// Finds an invariant that covers `entry` and whatever `pass` sends back from it. `pass` also gives
/// a result; that of the last pass is returned.
pub fn stabilise<S: Semantics, T>(
    semantics: &mut S,
    body: S::Context,
    entry: S::State,
    mut pass: impl FnMut(&mut S, S::State) -> Result<(Vec<S::State>, T), Stop>,
) -> Result<T, Stop> {
    let mark = semantics.mark();
    let mut invariant = entry.clone();
    // The last stable invariant, while a smaller one is on trial.
    let mut fallback = None;
    let (mut round, mut narrowings) = (0, semantics.narrowings());
    loop {
        let (back, result) = pass(semantics, invariant.clone())?;
        let mut next = entry.clone();
        for state in &back {
            semantics.absorb(&mut next, state, 0, &mark);
        }
        // Joins need not be associative, so stability is judged by the states themselves.
        let stable =
            back.iter().all(|state| !semantics.absorb(&mut invariant.clone(), state, 0, &mark));
        if stable {
            let smaller = round > 1
                && narrowings > 0
                && semantics.absorb(&mut next.clone(), &invariant, 0, &mark);
            if !smaller {
                semantics.close(body, invariant, back);
                return Ok(result);
            }
            narrowings -= 1;
            fallback = Some(std::mem::replace(&mut invariant, next));
        } else if let Some(stable) = fallback.take() {
            (invariant, narrowings) = (stable, 0);
        } else {
            for state in &back {
                semantics.absorb(&mut invariant, state, round, &mark);
            }
            round += 1;
        }
        semantics.undo(&mark);
    }
}

/// The position of states that have left the graph.
const OUT: u32 = u32::MAX;

/// The states that wait at each position.
type Waiting<S> = BTreeMap<u32, Vec<S>>;

/// What the branches of one iteration say about whether the loop is counted.
#[derive(Default)]
struct Trail {
    /// Whether some branch that can leave the loop was decided.
    guarded: bool,
    /// A digest of the values that decided branches.
    digest: u64,
}

#[derive(Clone, Copy)]
struct Walk<'a> {
    order: &'a Order,
}

impl Walk<'_> {
    /// Runs the blocks at `start..end` until no state waits at any of them.
    fn range<S: Semantics>(
        self,
        semantics: &mut S,
        context: S::Context,
        start: u32,
        end: u32,
        waiting: &mut Waiting<S::State>,
    ) -> Result<Trail, Stop> {
        let mut trail = Trail::default();
        while let Some((&position, _)) = waiting.range(start..end).next() {
            let Some(loop_end) = self.order.entries[position as usize].loop_end else {
                let around = (start.saturating_sub(1), end);
                self.block(semantics, context, position, around, waiting, &mut trail)?;
                continue;
            };
            // A jump into the middle of the loop first runs on to its head.
            self.range(semantics, context, position + 1, loop_end, waiting)?;
            let states = waiting.remove(&position).unwrap_or_default();
            let exits = match self.unroll(semantics, context, position, loop_end, &states)? {
                Some(exits) => exits,
                None => self.iterate(semantics, context, position, loop_end, states)?,
            };
            deliver(semantics, waiting, exits);
        }
        Ok(trail)
    }

    /// Runs the block at `position`, which lies in the loop that spans `around`.
    fn block<S: Semantics>(
        self,
        semantics: &mut S,
        context: S::Context,
        position: u32,
        around: (u32, u32),
        waiting: &mut Waiting<S::State>,
        trail: &mut Trail,
    ) -> Result<(), Stop> {
        let entry = &self.order.entries[position as usize];
        let (states, mut outgoing) = (waiting.remove(&position).unwrap_or_default(), Vec::new());
        if let Some(digest) = semantics.execute(context, entry.block, states, &mut outgoing)? {
            trail.digest = trail.digest.rotate_left(7) ^ digest;
            trail.guarded |= entry.targets.is_some_and(|(lo, hi)| lo < around.0 || hi >= around.1);
        }
        for (target, state) in outgoing {
            let position = target.map_or(OUT, |block| self.order.positions[block.index()]);
            semantics.add(waiting.entry(position).or_default(), state);
        }
        Ok(())
    }

    /// Runs a loop's body once. The states that come back wait at `head`.
    fn iteration<S: Semantics>(
        self,
        semantics: &mut S,
        body: S::Context,
        (head, end): (u32, u32),
        waiting: &mut Waiting<S::State>,
    ) -> Result<Trail, Stop> {
        let mut first = Trail::default();
        self.block(semantics, body, head, (head, end), waiting, &mut first)?;
        let rest = self.range(semantics, body, head + 1, end, waiting)?;
        let digest = first.digest.rotate_left(31) ^ rest.digest;
        Ok(Trail { guarded: first.guarded || rest.guarded, digest })
    }

    /// Runs iteration after iteration until no state comes back, or else undoes them all.
    fn unroll<S: Semantics>(
        self,
        semantics: &mut S,
        outer: S::Context,
        head: u32,
        end: u32,
        states: &[S::State],
    ) -> Result<Option<Waiting<S::State>>, Stop> {
        let block = self.order.entries[head as usize].block;
        if !semantics.tries_unrolling(outer, block) {
            return Ok(None);
        }
        let mark = semantics.mark();
        let mut waiting = Waiting::from([(head, states.to_vec())]);
        let (mut iterations, mut previous) = (0, None);
        loop {
            let body = semantics.iteration(outer, block, Iteration::Nth(iterations));
            let trail = self.iteration(semantics, body, (head, end), &mut waiting)?;
            let Some(back) = waiting.get(&head) else { return Ok(Some(waiting)) };
            iterations += 1;
            let counted = trail.guarded && previous.replace(trail.digest) != Some(trail.digest);
            if !counted || !semantics.affords(&mark, iterations, back) {
                semantics.undo(&mark);
                semantics.gave_up(outer, block, counted);
                return Ok(None);
            }
        }
    }

    /// Finds a loop's invariants, and gives the states that leave it.
    fn iterate<S: Semantics>(
        self,
        semantics: &mut S,
        outer: S::Context,
        head: u32,
        end: u32,
        states: Vec<S::State>,
    ) -> Result<Waiting<S::State>, Stop> {
        let body =
            semantics.iteration(outer, self.order.entries[head as usize].block, Iteration::Every);
        let mut exits = Waiting::new();
        for entry in semantics.open(body, states) {
            let leaving = stabilise(semantics, body, entry, |semantics, invariant| {
                let mut waiting = Waiting::from([(head, vec![invariant])]);
                self.iteration(semantics, body, (head, end), &mut waiting)?;
                Ok((waiting.remove(&head).unwrap_or_default(), waiting))
            })?;
            deliver(semantics, &mut exits, leaving);
        }
        Ok(exits)
    }
}

fn deliver<S: Semantics>(semantics: &mut S, to: &mut Waiting<S::State>, from: Waiting<S::State>) {
    for (position, states) in from {
        let waiting = to.entry(position).or_default();
        states.into_iter().for_each(|state| semantics.add(waiting, state));
    }
}
