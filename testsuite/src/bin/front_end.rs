//! Long runs of the front end's random tests. `cargo xtask csmith`, `glibc` and `mutate` run it.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::Parser;
use espalier_testsuite::mutate::{self, Originals};
use espalier_testsuite::{Values, csmith, glibc};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Hold the verifier against gcc on Csmith's programs
    Csmith(Seeds),
    /// Hold the models of the library against glibc on random calls
    Glibc {
        #[command(flatten)]
        seeds: Seeds,
        /// Only print the first seed's program, with the results of its native run as assertions
        #[arg(long)]
        print: bool,
    },
    /// Feed the front end mutated C
    Mutate {
        #[command(flatten)]
        seeds: Seeds,
        /// Also verify each mutant that compiles
        #[arg(long)]
        verify: bool,
        /// Only print the first seed's mutant
        #[arg(long)]
        print: bool,
    },
}

#[derive(clap::Args)]
struct Seeds {
    /// How many programs to try
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// The first program's seed
    #[arg(long, default_value_t = 100)]
    seed: u64,
}

impl Seeds {
    fn range(&self) -> Range<u64> {
        self.seed..self.seed.saturating_add(self.count)
    }

    /// The result for each seed that passes. Each that fails is reported, and counted.
    fn each<T>(&self, mut test: impl FnMut(u64) -> Result<T>) -> (Vec<T>, u64) {
        let attempt = |seed| {
            let result = test(seed).inspect_err(|error| eprintln!("seed {seed}: {error:#}"));
            if (seed - self.seed + 1).is_multiple_of(100) {
                eprintln!("{} of {} programs", seed - self.seed + 1, self.count);
            }
            result.ok()
        };
        let passed: Vec<T> = self.range().filter_map(attempt).collect();
        let failed = self.range().end - self.seed - passed.len() as u64;
        (passed, failed)
    }
}

fn summarise(agreed: &[Values], with: &str) {
    let compared: usize = agreed.iter().map(|values| values.compared).sum();
    let exact: usize = agreed.iter().map(|values| values.exact).sum();
    println!(
        "{} programs agreed with {with}; of {compared} values, {exact} were proved exactly",
        agreed.len()
    );
}

fn main() -> Result<()> {
    let failed = match Task::parse() {
        Task::Csmith(seeds) => {
            let (passed, failed) = seeds.each(csmith::judge);
            summarise(&passed.into_iter().flatten().collect::<Vec<_>>(), "gcc");
            failed
        }
        Task::Glibc { seeds, print: true } => {
            println!("{}", glibc::asserting(seeds.seed)?);
            return Ok(());
        }
        Task::Glibc { seeds, print: false } => {
            let (passed, failed) = seeds.each(glibc::judge);
            summarise(&passed, "glibc");
            failed
        }
        Task::Mutate { seeds, verify, print } => {
            let originals =
                Originals::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("programs"))?;
            if print {
                println!("{}", originals.mutant(seeds.seed));
                return Ok(());
            }
            let (passed, failed) =
                seeds.each(|seed| mutate::survives(&originals.mutant(seed), verify));
            let lowered = passed.iter().filter(|&&compiled| compiled).count();
            println!("{lowered} mutants were lowered, and {} refused", passed.len() - lowered);
            failed
        }
    };
    ensure!(failed == 0, "{failed} programs failed");
    Ok(())
}
