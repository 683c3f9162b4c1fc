//! Many programs: counts of how the verdicts compare, and shrunk examples.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant};

use espalier_oracle::{Family, Models, Program, Truth, generate, shrink};
use espalier_scoring::map_in_parallel;

use crate::comparison::Trial;
use crate::{Contender, Kind};

/// Which programs to try, and on whom.
pub struct Campaign {
    /// The kind of program.
    pub family: Family,
    /// The ways of running the verifier.
    pub contenders: Vec<Contender>,
    /// The kinds of comparison to keep a [`Finding`] of.
    pub sought: Vec<Kind>,
}

/// What a campaign found.
#[derive(Default)]
pub struct Tally {
    programs: usize,
    /// By contender, how many verdicts compared in each way.
    counts: BTreeMap<(&'static str, Kind), usize>,
    /// By contender, how many runs were cut short.
    cuts: BTreeMap<&'static str, usize>,
    times: BTreeMap<&'static str, Duration>,
    /// For each seed and kind that was sought, the first contender that showed it.
    pub findings: Vec<Finding>,
}

/// A program on which a contender did something that was sought.
pub struct Finding {
    /// The program's seed.
    pub seed: u64,
    /// The contender, as it ran on that seed.
    pub contender: Contender,
    /// What it did.
    pub kind: Kind,
    family: Family,
    detail: String,
}

impl Campaign {
    /// Tries the program of each seed, `jobs` at a time, and adds the results to `tally`.
    pub fn run(&self, seeds: Range<u64>, jobs: usize, tally: &mut Tally) {
        for one in map_in_parallel(&Vec::from_iter(seeds), jobs, |&seed| self.try_seed(seed)) {
            tally.programs += one.programs;
            one.counts.into_iter().for_each(|(key, n)| *tally.counts.entry(key).or_default() += n);
            one.cuts.into_iter().for_each(|(key, n)| *tally.cuts.entry(key).or_default() += n);
            one.times.into_iter().for_each(|(key, t)| *tally.times.entry(key).or_default() += t);
            tally.findings.extend(one.findings);
        }
    }

    fn try_seed(&self, seed: u64) -> Tally {
        let (program, truth) = generate(self.family, seed);
        let trial = Trial::new(&program, &truth, is_checked(&program, seed));
        let mut tally = Tally { programs: 1, ..Tally::default() };
        for contender in self.contenders.iter().filter_map(|contender| contender.for_seed(seed)) {
            let started = Instant::now();
            let (all, is_cut) = trial.compare(&contender);
            tally.cuts.insert(contender.name, is_cut.into());
            for compared in all {
                let kind = compared.kind;
                *tally.counts.entry((contender.name, kind)).or_default() += 1;
                if self.sought.contains(&kind) && tally.findings.iter().all(|f| f.kind != kind) {
                    let (contender, family, detail) =
                        (contender.clone(), self.family, compared.detail);
                    tally.findings.push(Finding { seed, contender, kind, family, detail });
                }
            }
            tally.times.insert(contender.name, started.elapsed());
        }
        tally
    }
}

/// Whether to ask for the checks of null and bounds. One seed in five does not, since a crash must
/// also be reported unasked.
fn is_checked(program: &Program, seed: u64) -> bool {
    program.may_crash && !seed.is_multiple_of(5)
}

impl Tally {
    /// How many of a contender's verdicts compared in this way.
    pub fn count(&self, contender: &'static str, kind: Kind) -> usize {
        self.counts.get(&(contender, kind)).copied().unwrap_or(0)
    }

    /// The percentage of what the judge knows to hold that a contender proved.
    pub fn percent_proved(&self, contender: &'static str) -> f64 {
        let count = |kind| self.count(contender, kind) as f64;
        100.0 * count(Kind::Proved)
            / (count(Kind::Proved) + count(Kind::Unproved) + count(Kind::WrongAlarm)).max(1.0)
    }

    /// Whether any verdict was one of [`Kind::DEFECTS`].
    pub fn has_defects(&self) -> bool {
        self.counts.keys().any(|(_, kind)| Kind::DEFECTS.contains(kind))
    }
}

/// A Markdown table.
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Kind::{Confirmed, Fault, Missed, Proved, Unproved, WrongAlarm, WrongProof};
        writeln!(f, "{} programs; verdicts are counted by assertion and model\n", self.programs)?;
        writeln!(
            f,
            "| contender | wrong proofs | wrong alarms | faults | missed | confirmed | proved \
             | unproved | % proved | runs cut short | seconds |\n| --- |{}",
            " ---: |".repeat(10)
        )?;
        for (name, time) in
            Contender::NAMES.iter().filter_map(|name| self.times.get_key_value(name))
        {
            write!(f, "| {name} |")?;
            for kind in [WrongProof, WrongAlarm, Fault, Missed, Confirmed, Proved, Unproved] {
                write!(f, " {} |", self.count(name, kind))?;
            }
            let cut = self.cuts.get(name).copied().unwrap_or(0);
            writeln!(f, " {:.2} | {cut} | {:.1} |", self.percent_proved(name), time.as_secs_f64())?;
        }
        Ok(())
    }
}

impl Finding {
    /// The smallest program that still shows it, as an annotated program.
    pub fn shrunk(&self) -> String {
        // What showed within the cap must show again, though the machine be busier now.
        let contender =
            Contender { cap: self.contender.cap.map(|cap| 10 * cap), ..self.contender.clone() };
        let shown = |program: &Program, truth: &Truth| {
            let (all, _) =
                Trial::new(program, truth, is_checked(program, self.seed)).compare(&contender);
            all.into_iter().find(|compared| compared.kind == self.kind).map(|c| c.detail)
        };
        let (program, truth) = generate(self.family, self.seed);
        let (program, truth) =
            shrink(program, truth, |program, truth| shown(program, truth).is_some());
        let detail = shown(&program, &truth).unwrap_or_else(|| "it did not happen again".into());

        // A regression test of soundness should not also demand precision, nor trust a cut loop.
        let is_endless = program.is_endless();
        let is_lenient = is_endless
            || truth.doubtful() != Models::NONE
            || self.kind != Kind::Unproved && !self.contender.searches();
        let suffix = if is_lenient { " (may be unknown)" } else { "" };
        let (kind, name, detail) = (self.kind, self.contender.name, detail.replace('\n', " "));
        let mut text = format!("// {kind:?} by {name}: {detail}\n");
        if is_endless {
            text += "// The labels count only executions with at most two rounds of each loop.\n";
        }
        if truth.crashing() != Models::NONE {
            text += &format!("// The models under which it crashes: {}.\n", truth.crashing());
        }
        let checks = if is_checked(&program, self.seed) { " --check null,bounds" } else { "" };
        let flags = format!("{}{checks}", self.contender.flags);
        if !flags.is_empty() {
            text += &format!("// flags: {}\n", flags.trim());
        }
        text + &program.source().annotated(&truth, suffix)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Finding { seed, contender, kind, detail, .. } = self;
        write!(f, "seed {seed}: {kind:?} by {}: {detail}", contender.name)
    }
}
