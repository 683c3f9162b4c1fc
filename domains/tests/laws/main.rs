//! Seeded property tests: the lattice laws, and agreement with concrete arithmetic.
//!
//! `ESPALIER_LAW_ROUNDS` multiplies the number of cases.

mod ints;
mod lattice;
mod machine;
mod numeric;
mod pointers;
mod random;

use fastrand::Rng;

/// Runs `case` with one generator for each seed, and names the seed that fails.
fn for_seeds(count: u64, mut case: impl FnMut(&mut Rng)) {
    struct Seed(u64);
    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("failed with seed {}", self.0);
            }
        }
    }
    let rounds = std::env::var("ESPALIER_LAW_ROUNDS").map_or(1.0, |n| n.parse().expect("a number"));
    for seed in 0..(count as f64 * rounds) as u64 {
        let seed = Seed(seed);
        case(&mut Rng::with_seed(seed.0));
    }
}
