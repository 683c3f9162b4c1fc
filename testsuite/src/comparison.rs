//! One program: the verifier's verdicts against the judge's.

use std::time::Duration;

use espalier::{Budget, Input, Stop, Verdict};
use espalier_oracle::{Model, Program, Source, Truth};

use crate::Contender;

/// Far more than any random program needs, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

/// How a verdict compares with the judge's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Kind {
    /// It can fail and was proved, or it can be reached and was called unreachable
    WrongProof,
    /// It holds, and was called violated
    WrongAlarm,
    /// The verifier panicked, hung or refused the program
    Fault,
    /// It can fail, every loop has a bound, and the search left it unknown
    Missed,
    /// It holds, and is unknown
    Unproved,
    /// It holds, and was proved
    Proved,
    /// It can fail, and was shown violated
    Confirmed,
    /// It can fail and is unknown, or the judge cannot tell that it holds
    Open,
}

impl Kind {
    /// The kinds that fail a campaign.
    pub const DEFECTS: [Kind; 4] = [Kind::WrongProof, Kind::WrongAlarm, Kind::Fault, Kind::Missed];
}

/// A comparison, and what it is about.
pub(crate) struct Compared {
    pub kind: Kind,
    pub detail: String,
}

/// A program, lowered once for all contenders.
pub(crate) struct Trial<'a> {
    source: Source,
    truth: &'a Truth,
    is_exact: bool,
    lowered: Result<espalier::Program, String>,
}

impl Trial<'_> {
    pub fn new<'a>(program: &Program, truth: &'a Truth) -> Trial<'a> {
        let source = program.source();
        let overlays = vec![("random.c".into(), source.annotated(truth, ""))];
        let input = Input { files: vec!["random.c".into()], overlays, ..Input::default() };
        let compiled = espalier::compile(&input, &Budget::of(PATIENCE));
        let lowered = compiled.map(|compiled| compiled.program).map_err(|error| error.to_string());
        Trial { source, truth, is_exact: !program.is_endless(), lowered }
    }

    /// One comparison for each assertion and model, or one fault; and whether the run was cut short.
    pub fn compare(&self, contender: &Contender) -> (Vec<Compared>, bool) {
        self.try_compare(contender)
            .unwrap_or_else(|detail| (vec![Compared { kind: Kind::Fault, detail }], false))
    }

    fn try_compare(&self, contender: &Contender) -> Result<(Vec<Compared>, bool), String> {
        let mut lowered = self.lowered.clone()?;
        if let Some(sabotage) = contender.sabotage {
            let blocks = lowered.functions.iter_mut().flat_map(|function| &mut function.blocks);
            blocks.flat_map(|block| &mut block.statements).for_each(|s| sabotage(&mut s.instr));
        }
        // Where every loop has a bound the search must find every failure, so it is never cut short.
        let cap = contender.cap.filter(|_| !(contender.searches() && self.is_exact));
        let outcome =
            espalier::verify(&lowered, &contender.settings, &Budget::of(cap.unwrap_or(PATIENCE)));
        let outcome = outcome.map_err(|error| error.to_string())?;
        let is_cut = match outcome.stopped {
            Some(Stop::Fault(fault)) => return Err(fault),
            Some(Stop::Spent(why)) if cap.is_none() => return Err(why.to_string()),
            stopped => stopped.is_some(),
        };
        let mut all = Vec::new();
        for (line, assertion) in self.source.assertions() {
            let index = lowered.properties.iter().position(|property| property.span.line == line);
            let index = index.ok_or_else(|| format!("line {line} has no property"))?;
            for (model, verdicts) in &outcome.results {
                let judged = Model::ALL.into_iter().find(|judged| judged.name() == model.name());
                let judged = judged.ok_or_else(|| format!("the judge does not know {model}"))?;
                let fails = self.truth.failing(assertion).contains(judged);
                let is_reached = self.truth.reaching(assertion).contains(judged);
                let kind = match &verdicts[index] {
                    Verdict::Proved(proof) if fails || proof.unreachable && is_reached => {
                        Kind::WrongProof
                    }
                    Verdict::Violated(_) if fails => Kind::Confirmed,
                    _ if !self.is_exact => Kind::Open,
                    Verdict::Proved(_) => Kind::Proved,
                    Verdict::Violated(_) => Kind::WrongAlarm,
                    Verdict::Unknown(_) if !fails => Kind::Unproved,
                    Verdict::Unknown(_) if contender.searches() => Kind::Missed,
                    Verdict::Unknown(_) => Kind::Open,
                };
                let verdict = match &verdicts[index] {
                    Verdict::Proved(proof) if proof.unreachable => "unreachable",
                    Verdict::Proved(_) => "proved",
                    Verdict::Violated(_) => "violated",
                    Verdict::Unknown(doubt) => &doubt.reason,
                };
                let text = &lowered.properties[index].text;
                all.push(Compared { kind, detail: format!("`{text}` under {model}: {verdict}") });
            }
        }
        Ok((all, is_cut))
    }
}
