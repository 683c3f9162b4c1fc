//! Lowers the sites of a proved program until none can go lower.

use espalier_budget::Spent;

use crate::Patch;
use crate::sites::{Class, Site};
use crate::trials::{Levels, Trials};

/// How many tries go to putting one new fence in the place of two. Each costs a verification.
const MERGE_TRIES: usize = 16;

struct Lowering<'a, 'b> {
    trials: &'a mut Trials<'b>,
    /// The program is always proved at these.
    levels: Levels,
}

/// `preferred` lists the sites from the one where ordering is most welcome to the one where it is
/// least. The program must be proved at `levels`.
pub fn lower(trials: &mut Trials, levels: Levels, preferred: &[usize]) -> Result<Patch, Spent> {
    if levels != trials.unchanged() {
        trials.improves(&levels)?;
    }
    let unwelcome: Vec<usize> = preferred.iter().rev().copied().collect();
    let (orders, fences): (Vec<usize>, Vec<usize>) =
        unwelcome.iter().partition(|site| trials.sites[**site].class == Class::Order);
    let mut lowering = Lowering { trials, levels };
    // Fences go while the rest are strongest, so that few remain. Orders first stop being
    // sequentially consistent, or one such access would be kept in place of a cheap release.
    lowering.lower_all(&fences, &|_| 0)?;
    lowering.trade_for_orders(&fences, &orders)?;
    lowering.lower_all(&orders, &strongest_light)?;
    lowering.lower_all(&orders, &|_| 0)?;
    lowering.merge()?;
    // A verifier that is not monotonic may prove now what it could not before.
    loop {
        let before = lowering.levels.clone();
        unwelcome.iter().try_for_each(|site| lowering.weaken(*site))?;
        if lowering.levels == before {
            return Ok(lowering.trials.patch(&before));
        }
    }
}

/// The strongest level that is not heavy.
fn strongest_light(site: &Site) -> usize {
    site.levels.iter().rposition(|level| !level.heavy).unwrap_or(0)
}

impl Lowering<'_, '_> {
    fn is_raised(&self, site: usize) -> bool {
        self.levels[site] > self.trials.sites[site].unchanged
    }

    /// Replaces fences by orders on atomics that no counterexample pointed to.
    fn trade_for_orders(&mut self, fences: &[usize], orders: &[usize]) -> Result<(), Spent> {
        let light = orders.iter().map(|&site| (site, strongest_light(&self.trials.sites[site])));
        let raises: Vec<_> = light.filter(|&(site, level)| level > self.levels[site]).collect();
        let raised: Vec<_> = fences.iter().copied().filter(|site| self.is_raised(*site)).collect();
        for fence in raised.into_iter().filter(|_| !raises.is_empty()) {
            self.attempt(raises.iter().copied().chain([(fence, 0)]))?;
        }
        Ok(())
    }

    /// Makes these changes if the program stays proved.
    fn attempt(
        &mut self,
        changes: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<bool, Spent> {
        let mut levels = self.levels.clone();
        changes.into_iter().for_each(|(site, level)| levels[site] = level);
        let proved = self.trials.improves(&levels)?;
        if proved {
            self.levels = levels;
        }
        Ok(proved)
    }

    /// Lowers as many of `sites` as it can to their `target`, the first ones first. Halving finds
    /// the few that must stay in a logarithmic number of tries.
    fn lower_all(&mut self, sites: &[usize], target: &dyn Fn(&Site) -> usize) -> Result<(), Spent> {
        let changes = sites.iter().map(|&site| (site, target(&self.trials.sites[site])));
        let changes: Vec<_> = changes.filter(|&(site, level)| level < self.levels[site]).collect();
        let sites: Vec<usize> = changes.iter().map(|change| change.0).collect();
        if !sites.is_empty() && !self.attempt(changes)? && sites.len() > 1 {
            let (first, second) = sites.split_at(sites.len() / 2);
            self.lower_all(first, target)?;
            self.lower_all(second, target)?;
        }
        Ok(())
    }

    /// Moves `site` to the lowest weaker level that serves.
    fn weaken(&mut self, site: usize) -> Result<(), Spent> {
        let current = self.levels[site];
        let levels = &self.trials.sites[site].levels;
        let weaker: Vec<usize> =
            (0..current).filter(|at| levels[current].covers(&levels[*at])).collect();
        // If the level just below fails, all that it covers are known to fail without a try.
        if let [_, _, .., below] = weaker[..] {
            self.attempt([(site, below)])?;
        }
        for level in weaker {
            if level == self.levels[site] || self.attempt([(site, level)])? {
                break;
            }
        }
        Ok(())
    }

    /// Tries one fence between two neighbouring new ones, in place of both.
    fn merge(&mut self) -> Result<(), Spent> {
        let sites = &self.trials.sites;
        let gaps: Vec<usize> =
            (0..sites.len()).filter(|site| sites[*site].class == Class::Gap).collect();
        let fenced: Vec<usize> =
            gaps.iter().copied().filter(|site| self.levels[*site] > 0).collect();
        let mut merges = Vec::new();
        for pair in fenced.windows(2) {
            let (first, second) = (&sites[pair[0]], &sites[pair[1]]);
            let between = gaps.iter().copied().filter(|site| (pair[0] + 1..pair[1]).contains(site));
            if (first.source, &first.body) == (second.source, &second.body) {
                let shallow =
                    between.filter(|site| sites[*site].loops <= first.loops.max(second.loops));
                merges.extend(shallow.map(|site| {
                    [(pair[0], 0), (pair[1], 0), (site, sites[site].levels.len() - 1)]
                }));
            }
        }
        for changes in merges.into_iter().take(MERGE_TRIES) {
            if self.levels[changes[0].0] > 0 && self.levels[changes[1].0] > 0 {
                self.attempt(changes)?;
            }
        }
        Ok(())
    }
}
