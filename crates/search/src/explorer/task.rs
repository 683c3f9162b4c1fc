//! Parts of an exploration, in terms that any worker can follow.

use espalier_checker::Execution;
use espalier_ir::PropertyId;

use super::load_buffering::Race;
use crate::interpreter::{Findings, Reliance};
use crate::knowledge::Lesson;

/// The choices of a fork that are still to be explored: from the one that is `taken`, up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    pub taken: u32,
    pub end: u32,
}

/// The rest of a depth-first walk: the turn at each fork on the way to its next graph.
pub(super) type Task = Vec<Turn>;

/// How much work a task gets at a time.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    /// After this it stops at the end of a graph, and after that in the middle of one.
    pub share: u64,
    pub limit: u64,
}

/// What came of working on a task.
#[derive(Default)]
pub(super) struct Outcome {
    /// What is left of it.
    pub rest: Option<Task>,
    pub work: u64,
    /// Whether it has passed the limit of its quota.
    pub has_overrun: bool,
    /// How many graphs were completed, and how many of those are executions in which no thread waits.
    pub graphs: u64,
    pub executions: u64,
    /// The share of the whole exploration that was covered, if all choices of a fork are worth the same.
    pub covered: f64,
    /// Whether some choice was left out for having too many deviations.
    pub is_narrowed: bool,
    pub claims: Vec<(PropertyId, Option<Execution>)>,
    pub findings: Findings,
    pub lessons: Vec<Lesson>,
    pub races: Vec<Race>,
    /// Whether a guess may have been recorded for a thread under another of its numbers.
    pub may_miss_guesses: bool,
    /// What idle rounds have relied on, and what is known to be false.
    pub relied_on: Vec<Reliance>,
    pub refuted: Vec<Reliance>,
}

/// Splits tasks until there are `count`, each time at the earliest fork with a choice left. The
/// tasks stay in the order of the walk.
pub(super) fn split(tasks: &mut Vec<Task>, count: usize) {
    let first_open = |task: &Task| task.iter().position(|turn| turn.taken + 1 < turn.end);
    while tasks.len() < count {
        let open =
            tasks.iter().enumerate().filter_map(|(index, task)| Some((first_open(task)?, index)));
        let Some((depth, index)) = open.min() else { return };
        let mut later = tasks[index][..=depth].to_vec();
        later[depth].taken += 1;
        tasks[index][depth].end = later[depth].taken;
        tasks.insert(index + 1, later);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_gives_each_choice_to_one_task() {
        let task = |turns: &[(u32, u32)]| -> Task {
            turns.iter().map(|&(taken, end)| Turn { taken, end }).collect()
        };
        let mut tasks = vec![task(&[(1, 2), (0, 3), (0, 2)])];
        split(&mut tasks, 9);
        let expected = [
            task(&[(1, 2), (0, 1), (0, 1)]),
            task(&[(1, 2), (0, 1), (1, 2)]),
            task(&[(1, 2), (1, 2)]),
            task(&[(1, 2), (2, 3)]),
        ];
        assert_eq!(tasks, expected);
    }
}
