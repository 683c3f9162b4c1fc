//! One program: the verifier's verdicts against the judge's.

use std::time::Duration;

use espalier::{Budget, Input, Outcome, Property, PropertyKind, Status, Stop, Verdict};
use espalier_oracle::{Crash, Model, Program, Source, Truth};

use crate::Contender;

/// Far more than any random program needs, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

/// The judge's crashes, and the checks that find them.
const CRASHES: [(Crash, PropertyKind); 2] =
    [(Crash::Null, PropertyKind::Null), (Crash::Bounds, PropertyKind::Bounds)];

/// The subject of the assumption that no crash happens.
const NO_CRASH: &str = "invalid accesses";

/// How a verdict compares with the judge's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Kind {
    /// It can fail and was proved, or it can be reached and was called unreachable
    WrongProof,
    /// It holds, and was called violated
    WrongAlarm,
    /// The verifier panicked, hung or refused the program
    Fault,
    /// It can fail, every loop has a bound, and a search that is exhaustive left it unknown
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
    is_bounded: bool,
    /// Whether the checks for crashes are asked for.
    is_checked: bool,
    lowered: Result<espalier::Program, String>,
}

impl Trial<'_> {
    pub fn new<'a>(program: &Program, truth: &'a Truth, is_checked: bool) -> Trial<'a> {
        let source = program.source();
        let overlays = vec![("random.c".into(), source.annotated(truth, ""))];
        let checks = CRASHES.iter().filter(|_| is_checked).map(|&(_, kind)| kind).collect();
        let input = Input { files: vec!["random.c".into()], overlays, checks, ..Input::default() };
        let compiled = espalier::compile(&input, &Budget::of(PATIENCE));
        let lowered = compiled.map(|compiled| compiled.program).map_err(|error| error.to_string());
        Trial { source, truth, is_bounded: !program.is_endless(), is_checked, lowered }
    }

    /// Under each model, a comparison for each assertion and for crashes, or else one fault; and
    /// whether the run was cut short.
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
        let must_find = contender.is_exhaustive() && self.is_bounded;
        let cap = contender.cap.filter(|_| !must_find);
        let outcome =
            espalier::verify(&lowered, &contender.settings, &Budget::of(cap.unwrap_or(PATIENCE)));
        let outcome = outcome.map_err(|error| error.to_string())?;
        match &outcome.stopped {
            Some(Stop::Fault(fault)) => return Err(fault.clone()),
            Some(Stop::Spent(why)) if cap.is_none() => return Err(why.to_string()),
            _ => {}
        }
        let mut all = Vec::new();
        for (row, (model, _)) in outcome.results.iter().enumerate() {
            let judged = Model::ALL.into_iter().find(|judged| judged.name() == model.name());
            let model = judged.ok_or_else(|| format!("the judge does not know {model}"))?;
            let under =
                Under { trial: self, lowered: &lowered, outcome: &outcome, row, model, must_find };
            all.extend(under.assertions()?);
            all.extend(under.crashes());
        }
        Ok((all, outcome.stopped.is_some()))
    }
}

/// One run's verdicts under one model.
struct Under<'a> {
    trial: &'a Trial<'a>,
    lowered: &'a espalier::Program,
    outcome: &'a Outcome,
    /// The model's place among the results.
    row: usize,
    model: Model,
    /// Whether to leave a failure unknown is a defect.
    must_find: bool,
}

impl Under<'_> {
    fn verdicts(&self) -> impl Iterator<Item = (&Property, &Verdict)> {
        self.lowered.properties.iter().zip(&self.outcome.results[self.row].1)
    }

    fn assertions(&self) -> Result<Vec<Compared>, String> {
        let truth = self.trial.truth;
        let compare = |(line, assertion)| {
            let is_it = |(property, _): &(&Property, _)| {
                property.kind == PropertyKind::Assertion && property.span.line == line
            };
            let found = self.verdicts().find(is_it);
            let (property, verdict) =
                found.ok_or_else(|| format!("line {line} has no property"))?;
            let is_denied = matches!(verdict, Verdict::Proved(proof) if proof.unreachable);
            let kind = if is_denied && truth.reaching(assertion).contains(self.model) {
                Kind::WrongProof
            } else {
                self.kind(Status::of(verdict), truth.failing(assertion).contains(self.model))
            };
            Ok(self.compared(kind, &format!("`{}`", property.text), spelled(verdict)))
        };
        self.trial.source.assertions().map(compare).collect()
    }

    /// Whether the program crashes at all: the judge does not say which access is the first to.
    fn crashes(&self) -> Option<Compared> {
        let Trial { truth, is_checked, .. } = *self.trial;
        let asked =
            || self.verdicts().filter(|(property, _)| property.kind != PropertyKind::Assertion);
        for (crash, kind) in CRASHES.into_iter().filter(|_| is_checked) {
            let mut of_kind = asked().filter(|(property, _)| property.kind == kind);
            if truth.crashing_by(crash).contains(self.model)
                && of_kind.all(|(_, verdict)| Status::of(verdict) == Status::Proved)
            {
                let subject = format!("every {} check", kind.name());
                return Some(self.compared(Kind::WrongProof, &subject, "proved"));
            }
        }
        let unasked = self.outcome.crashes.iter().map(|c| (&c.property, &c.verdicts[self.row]));
        let worst = asked().chain(unasked).max_by_key(|(_, verdict)| Status::of(verdict));
        let (status, verdict) = match worst {
            Some((property, verdict)) if Status::of(verdict) != Status::Proved => {
                let check = property.kind.name();
                (
                    Status::of(verdict),
                    format!("{check} of `{}`: {}", property.text, spelled(verdict)),
                )
            }
            _ if is_checked => (Status::Proved, "proved".into()),
            // To be silent is to claim that there is none, unless an assumption admits the doubt.
            _ if self.outcome.assumptions.iter().any(|a| &*a.subject == NO_CRASH) => {
                (Status::Unknown, "assumed".into())
            }
            _ => (Status::Proved, "neither reported nor assumed".into()),
        };
        let kind = self.kind(status, truth.crashing().contains(self.model));
        // A crash that nobody asked about need not be ruled out, so it counts for no precision.
        let counts = is_checked || !matches!(kind, Kind::Proved | Kind::Unproved);
        counts.then(|| self.compared(kind, "freedom from crashes", &verdict))
    }

    fn kind(&self, status: Status, fails: bool) -> Kind {
        let is_exact = self.trial.is_bounded && !self.trial.truth.doubtful().contains(self.model);
        match (status, fails) {
            (Status::Proved, true) => Kind::WrongProof,
            (Status::Violated, true) => Kind::Confirmed,
            (Status::Unknown, true) if self.must_find => Kind::Missed,
            (Status::Proved, false) if is_exact => Kind::Proved,
            (Status::Violated, false) if is_exact => Kind::WrongAlarm,
            (Status::Unknown, false) if is_exact => Kind::Unproved,
            _ => Kind::Open,
        }
    }

    fn compared(&self, kind: Kind, subject: &str, verdict: &str) -> Compared {
        Compared { kind, detail: format!("{subject} under {}: {verdict}", self.model.name()) }
    }
}

fn spelled(verdict: &Verdict) -> &str {
    match verdict {
        Verdict::Proved(proof) if proof.unreachable => "unreachable",
        Verdict::Proved(_) => "proved",
        Verdict::Violated(_) => "violated",
        Verdict::Unknown(doubt) => &doubt.reason,
    }
}
