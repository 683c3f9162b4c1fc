//! How hard the analysis of a thread tries. It starts at the first level, and drops to the next
//! whenever a run takes too many steps. Every level is sound.

/// The limits of one level.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The steps that a run may take, beyond those that the program's size earns it.
    pub steps: u64,
    /// How many paths are kept apart at one point.
    pub paths: usize,
    /// Whether paths are kept apart for their values, and not only for their locks.
    pub splits_on_values: bool,
    /// How far a loop is unrolled while no other thread runs.
    pub alone: Unrolling,
    /// How far a loop is unrolled among other threads.
    pub concurrent: Unrolling,
    /// The steps that following a recursion call by call may take.
    pub recursion: u64,
    /// The cost up to which a function is analysed anew at each call, if there is a limit.
    pub inlining: Option<u64>,
    /// How many times a loop's invariant is joined before it is widened.
    pub delay: u32,
    /// How many times it is then narrowed.
    pub narrowings: u32,
    /// Whether a loop starts from its last invariant, which makes deep nests and later runs cheap.
    pub resumes_loops: bool,
}

/// How far a loop is unrolled.
#[derive(Clone, Copy, Debug)]
pub struct Unrolling {
    pub iterations: u32,
    pub steps: u64,
}

/// A loop that starts or joins threads is worth unrolling at every level. The limit leaves room for
/// 1,024 threads.
pub const THREAD_LOOPS: Unrolling = Unrolling { iterations: 1100, steps: 120_000 };

const NEVER: Unrolling = Unrolling { iterations: 0, steps: 0 };

/// Unrolls only short loops, so that the cost stays near the size of the inlined code.
const PLAIN: Effort = Effort {
    steps: 250_000,
    paths: 3,
    splits_on_values: false,
    alone: Unrolling { iterations: 16, steps: 1000 },
    concurrent: Unrolling { iterations: 8, steps: 400 },
    recursion: 0,
    inlining: None,
    delay: 1,
    narrowings: 1,
    resumes_loops: false,
};

/// The first level unrolls a loop over 2,048 elements, or 128 among threads. The last two merge
/// ever smaller functions, and the last has no limit on its steps, so that some level always ends.
pub static LEVELS: [Effort; 4] = [
    Effort {
        steps: 250_000,
        paths: 6,
        splits_on_values: true,
        alone: Unrolling { iterations: 2100, steps: 60_000 },
        concurrent: Unrolling { iterations: 130, steps: 8000 },
        recursion: 30_000,
        delay: 2,
        narrowings: 2,
        ..PLAIN
    },
    PLAIN,
    Effort { inlining: Some(2000), resumes_loops: true, ..PLAIN },
    Effort {
        steps: u64::MAX,
        paths: 2,
        alone: NEVER,
        concurrent: NEVER,
        inlining: Some(100),
        narrowings: 0,
        resumes_loops: true,
        ..PLAIN
    },
];
