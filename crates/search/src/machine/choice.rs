//! Where a run's open choices are made.

use smallvec::SmallVec;

/// What a choice is about. Option 0 is always the most ordinary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum About {
    /// Which store a load reads, or where a store goes in coherence order, from the latest back.
    /// The number stands for the cell.
    Store(u32),
    /// Something that real runs seldom do: failing spuriously, overflowing, another order of loads.
    Oddity,
    /// A branch on an input, or which thread runs.
    Anything,
}

/// An option that was taken, and how many there were.
pub(crate) type Trail = SmallVec<[(u32, u32); 2]>;

pub(crate) struct Chooser {
    /// The choices of this step. Those from `made` on are still to be repeated.
    pub trail: Trail,
    pub made: usize,
    pub random: Option<Dice>,
}

/// Makes choices at random. Chances are out of 256.
pub(crate) struct Dice {
    pub rng: fastrand::Rng,
    /// The cells whose accesses may be stale, by their numbers modulo 64.
    pub cells: u64,
    pub stale: u8,
    pub odd: u8,
    pub second: u8,
}

impl Chooser {
    /// Starts a step that repeats `script`, and then takes first options.
    pub fn follow(&mut self, script: Trail) {
        (self.trail, self.made) = (script, 0);
    }

    /// Whether the next choice is met for the first time, rather than repeated.
    pub fn is_new(&self) -> bool {
        self.made >= self.trail.len()
    }

    pub fn choose(&mut self, about: About, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        self.made += 1;
        if let Some(dice) = &mut self.random {
            let chance = match about {
                About::Store(cell) if (dice.cells >> (cell % 64)) & 1 == 1 => dice.stale,
                About::Store(_) => 0,
                About::Oddity => dice.odd,
                About::Anything => dice.second,
            };
            return if dice.rng.u8(..) < chance {
                dice.rng.u32(1..options as u32) as usize
            } else {
                0
            };
        }
        if self.made > self.trail.len() {
            self.trail.push((0, options as u32));
        }
        // There may be fewer options than last time if the table of sharing has changed.
        (self.trail[self.made - 1].0 as usize).min(options - 1)
    }
}
